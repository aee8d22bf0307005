"""What a fit returns."""

from dataclasses import asdict, dataclass
from typing import Any

from sfmpi.arrays import Array


@dataclass(frozen=True)
class Estimate:
    """A best value and its 95% interval. All three are equal for a fixed parameter."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    """One spectrum's own parameters, and the fit at its independent points. ``rms`` is in the data's units."""

    name: str
    barrier: Estimate
    normalisation: Estimate
    offset: Estimate
    rms: float
    noise: float
    bias_mv: Array
    data: Array
    model: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of ``fit``.

    Attributes
    ----------
    shared
        Estimates of mismatch, exchange, gap (meV), broadening (meV) and temperature (K).
    spectra
        One entry for each spectrum.
    free, correlation
        The labels of the free parameters, and their correlation matrix.
    exchange_profile
        Rows (I, Δχ²), scaled so that Δχ² < 3.84 is the 95% interval.
    usual
        What Λ = 1 and a step profile give, with no ``usual`` of its own.
    warnings
        In words, each reason not to take the numbers at face value.
    """

    shared: dict[str, Estimate]
    spectra: tuple[SpectrumFit, ...]
    free: tuple[str, ...]
    correlation: Array
    exchange_profile: Array
    usual: "Fit | None"
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Return everything but the curves, in types that JSON holds."""
        curves = ("bias_mv", "data", "model")
        exchange, rise = self.exchange_profile.T.tolist()
        return {
            "shared": {name: asdict(estimate) for name, estimate in self.shared.items()},
            "spectra": [
                {key: value for key, value in asdict(one).items() if key not in curves} | {"points": len(one.data)}
                for one in self.spectra
            ],
            "free": list(self.free),
            "correlation": self.correlation.tolist(),
            "exchange_profile": {"exchange": exchange, "delta_chi_squared": rise},
            "usual": self.usual and self.usual.as_dict(),
            "warnings": list(self.warnings),
        }
