"""What a fit is asked to do."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sfmpi.errors import InputError, option
from sfmpi.mistakes import Mistakes
from sfmpi.model.fields import Rule, ruled, settle
from sfmpi.model.materials import SUPERCONDUCTORS

DEFAULT_STARTS = 32  # a few for each valley of χ², of which there are seldom more than four
AVERAGES = ("normal", "forward", "angular", "hemisphere")
PROFILES = ("self-consistent", "step")
LARGEST = 1e3
"""In meV, mV or K: far beyond any superconductor's, so a larger number is in another unit."""
GAP_LIMITS = (1e-4, LARGEST)

Span = Sequence[float]
"""The low and the high end of a range."""

_MODEL_COHERENCE_LENGTH = 50.0  # the paper's, for a superconductor with no name


@dataclass(kw_only=True)
class Request:
    """The arguments of ``sfmpi.fit`` that decide the result, less the spectra. It checks them and fills in defaults.

    ``kelvin`` and ``exclude`` become lists. ``named`` and ``named_tip`` are the superconductors, if they were named.
    The names of models and of parameters are checked where those are known, in choices.py.
    """

    kelvin: Any
    superconductor: str | None = ruled(None, Rule("", choices=tuple(SUPERCONDUCTORS)))
    gap_mev: float = ruled(None, Rule("", *GAP_LIMITS))
    model: Any = None
    coherence_length: float = ruled(None, Rule("", 5, 1e6))
    average: str = ruled(None, Rule("", choices=AVERAGES))
    profile: str = ruled("self-consistent", Rule("", choices=PROFILES))
    fix: Mapping[str, float] = field(default_factory=dict)
    free: Sequence[str] = ()
    bounds: Mapping[str, Span] = field(default_factory=dict)
    exclude: Any = ()
    starts: int = ruled(DEFAULT_STARTS, Rule("", 1, 10_000, whole=True))
    seed: int = ruled(0, Rule("", 0, 2**63, whole=True))
    rivals: bool = True
    tip: str | None = ruled(None, Rule("", choices=tuple(SUPERCONDUCTORS)))
    tip_gap_mev: float | None = ruled(None, Rule("", *GAP_LIMITS))

    def __post_init__(self) -> None:
        mistakes = Mistakes(settle(self))
        self.named = named = SUPERCONDUCTORS.get(str(self.superconductor))
        if named is None and self.gap_mev is None:
            names = ", ".join(SUPERCONDUCTORS)
            mistakes.append(f"give {option('superconductor')} ({names}), or the gap with {option('gap_mev')}")
        self.kelvin = [] if self.kelvin is None else list(np.array(self.kelvin, object).flat)
        for kelvin in self.kelvin:
            if problem := Rule("", 0, LARGEST).problem("kelvin", kelvin):
                mistakes.append(problem)
        with mistakes.noted():
            self.exclude = _ranges(self.exclude)
        if not isinstance(self.rivals, bool | np.bool_):
            mistakes.append(f"rivals must be True or False, not {self.rivals!r}")
        mistakes.raise_any()

        self.critical_kelvin = named.critical_kelvin if named else None
        if named and not self.gap_mev:
            self.gap_mev = named.gap_mev
        self.named_tip = SUPERCONDUCTORS.get(str(self.tip))
        if self.named_tip and not self.tip_gap_mev:
            self.tip_gap_mev = self.named_tip.gap_mev
        if not self.coherence_length:
            self.coherence_length = named.coherence_length if named else _MODEL_COHERENCE_LENGTH
        if not self.average:
            self.average = "hemisphere" if named else "forward"

    @property
    def chosen(self) -> list[str]:
        """The labels that are fixed, freed or bounded. The narrower come later, and win: "barrier.2" over "barrier"."""
        return sorted({*self.bounds, *self.fix, *self.free}, key=lambda label: ("." in str(label), str(label)))

    def for_spectra(self, count: int) -> "Request":
        """Give each of so many spectra its temperature."""
        given = len(self.kelvin)
        if not given:
            raise InputError(
                f"give {option('kelvin')}, the temperature of the measurement as a plain number. "
                f"A file's own is used only with {option('each', value=True)}, if it has one"
            )
        if given not in (1, count):
            raise InputError(f"kelvin has {given} values for {count} spectra: give one for all, or one for each")
        return replace(self, kelvin=np.resize(self.kelvin, count))


def _ranges(given: Any) -> list[Span]:
    """Take one pair of biases, or several."""
    with suppress(TypeError, ValueError):
        pairs = np.array(list(given), dtype=float, ndmin=2)
        if not pairs.size:
            return []
        if all(low < high for low, high in pairs):
            return pairs.tolist()
    raise InputError(f"{option('exclude')} takes two biases in mV, the lower first, not {given}")
