"""What a fit is asked to do."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

DEFAULT_STARTS = 32


@dataclass(frozen=True)
class Request:
    """The arguments of ``sfmpi.fit``, less the spectra and the communicator."""

    gap_mev: float
    kelvin: float
    coherence_length: float = 50.0
    average: str = "forward"
    profile: str = "self-consistent"
    fix: Mapping[str, float] = field(default_factory=dict)
    free: Iterable[str] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    starts: int = DEFAULT_STARTS
    seed: int = 0
