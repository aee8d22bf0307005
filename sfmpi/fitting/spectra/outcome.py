"""What a fit returns."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.inference.unknowns import Interval
from sfmpi.measured.curves.sweeps import rms

_ESTIMATES = ("shared", "spectra", "free", "correlation")


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    @property
    def says_nothing(self) -> bool:
        return self.low <= 0 and self.high >= 1

    @property
    def shows_magnet(self) -> bool:
        return not self.low <= 0 <= self.high

    @classmethod
    def over(cls, intervals: list[Interval]) -> "Range":
        return cls(min(interval.low for interval in intervals), max(interval.high for interval in intervals))


ANYTHING = Range(0.0, 1.0)
"""The range of P if the data say nothing of it. That of a signed P is wider still."""


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    """One spectrum's own parameters, and the fit at its independent points.

    ``rms`` and ``noise``, the scatter between neighbours, are in the data's units. ``gap_at_temperature`` is in meV,
    and ``measured_gap`` is the same with its interval. ``excluded`` has the rows (bias, G) that were left out. ``own``
    has the numbers that only this model has. ``misfit`` is the rms of what the residuals have beyond the noise, within
    the gap and as a share of G_N. ``noise_source`` says which part of the data showed that noise.
    """

    name: str
    barrier: Interval
    normalisation: Interval
    offset: Interval
    rms: float
    noise: float
    bias_mv: Array
    data: Array
    model: Array
    series: Interval
    tilt: Interval
    curvature: Interval
    temperature: Interval
    gap_at_temperature: float
    excluded: Array
    leak: Interval
    measured_gap: Interval
    own: dict[str, Interval]
    misfit: float = 0.0
    noise_source: str = ""

    def as_dict(self) -> dict[str, Any]:
        """Return everything but the curves."""
        numbers = {key: value for key, value in vars(self).items() if not isinstance(value, np.ndarray | dict)}
        return _as_json(numbers | self.own | {"points": len(self.data)})


@dataclass(frozen=True, eq=False)
class ModelFit:
    """The fit of one model.

    Attributes
    ----------
    polarisation, is_polarisation
        P, or the model's nearest number, such as an exchange field; and whether that number is a P.
    flaw
        Why the model is not adequate, or "".
    shared, spectra, free, correlation
        As in ``Fit``.
    profile
        Rows (P, Δχ²), scaled so that Δχ² < 3.84 is the 95% interval.
    parameters, intervals
        As they were declared and chosen, and their intervals. One spectrum's that are fixed at no effect are left out.
    absurd
        A value that the fit needs and no experiment has, or "".
    quotable
        Whether it is adequate, or would be but for a small misfit. The intervals allow for that.
    results
        The shared parameters that are quoted with the gap.
    """

    polarisation: Interval
    is_polarisation: bool
    flaw: str
    shared: dict[str, Interval]
    spectra: tuple[SpectrumFit, ...]
    free: tuple[str, ...]
    correlation: Array
    profile: Array
    intervals: dict[Parameter, Interval]
    absurd: str
    quotable: bool
    results: tuple[str, ...]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(self.intervals)

    def interval(self, p: Parameter) -> Interval:
        return self.intervals[p]

    @property
    def adequate(self) -> bool:
        """Whether the residuals are noise, the values plausible, and no other model fits clearly better."""
        return not self.flaw

    @property
    def has_barrier(self) -> bool:
        return any(p.name == "barrier" for p in self.intervals)

    @property
    def misfit(self) -> float:
        """The largest of the spectra's, as a share of G_N. It is 0 if the residuals are noise."""
        return max(spectrum.misfit for spectrum in self.spectra)

    @property
    def rms(self) -> float:
        """The residual over all spectra, in the data's units."""
        return float(rms(np.concatenate([spectrum.data - spectrum.model for spectrum in self.spectra])))

    def as_dict(self) -> dict[str, Any]:
        places, rise = self.profile.T
        head = _picked(self, "polarisation", "is_polarisation", "rms", "adequate", "quotable", "misfit", "flaw")
        head |= _picked(self, *_ESTIMATES)
        return _as_json(head | {"profile": {"polarisation": places, "delta_chi_squared": rise}})


Models = dict[str, ModelFit]


def trusted(models: Models) -> Models:
    """Return the adequate ones, or if there is none, those that may be quoted with a misfit."""
    adequate = {name: model for name, model in models.items() if model.adequate}
    return adequate or {name: model for name, model in models.items() if model.quotable}


@dataclass(frozen=True, eq=False)
class RivalFit(ModelFit):
    """The fit of one rival. Only P has an interval; for any other free parameter, ``low`` and ``high`` are its bounds.

    Attributes
    ----------
    cause
        What it has in place of a magnet.
    stands, needs_no_magnet
        Whether the data leave it open; and whether they do so with P = 0.
    behind
        The scaled Δχ² by which it fits worse than the best model, with P = 0.
    lead, is_ahead
        That by which it fits better, with its best P; and whether that is clearly better.
    """

    cause: str
    stands: bool
    needs_no_magnet: bool
    behind: float
    lead: float
    is_ahead: bool

    def as_dict(self) -> dict[str, Any]:
        return {"stands": self.stands, "behind": self.behind, **super().as_dict()}


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of ``fit``. It prints as a short summary.

    Attributes
    ----------
    polarisation
        What may be claimed: ``without_rivals``, widened to span the rivals that stand.
    without_rivals
        The range of P over the adequate models whose number is a P; or else over the quotable ones, or else all.
        Both are None if there is no such model.
    verdict, summary
        Why that may be claimed; and the opening of the report.
    models, rivals
        Each one's fit, by name.
    primary, best
        The names of the model that the next four attributes describe, and of the adequate one that fits best.
    shared
        The parameters that all spectra share: the model's, smearing (mV) and temperature (K).
    spectra
        One entry for each spectrum.
    free, correlation
        The labels of the free parameters, and their correlation matrix.
    exchange_profile
        Rows (I or P, Δχ²), scaled so that Δχ² < 3.84 is the 95% interval.
    usual
        The fit of a model as it is commonly simplified, in the way that its ``simplification`` says; or None.
    warnings
        In words, each reason not to take the numbers at face value.
    advice
        The keywords that a warning advises, with their new values. "quantity" is one of ``read_spectrum``.
    notes
        What was assumed.
    settings
        The superconductor, profile, average, coherence length and tip that were used, and the excluded ranges.
    """

    shared: dict[str, Interval]
    spectra: tuple[SpectrumFit, ...]
    free: tuple[str, ...]
    correlation: Array
    exchange_profile: Array
    usual: "Fit | None"
    warnings: tuple[str, ...]
    models: Models = field(default_factory=dict)
    polarisation: Range | None = None
    verdict: str = ""
    notes: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    rivals: dict[str, RivalFit] = field(default_factory=dict)
    without_rivals: Range | None = None
    advice: dict[str, Any] = field(default_factory=dict)
    primary: str = ""
    best: str = ""
    simplification: str = ""
    summary: str = ""

    @property
    def adequate_models(self) -> Models:
        return {name: model for name, model in self.models.items() if model.adequate}

    @property
    def usable_models(self) -> Models:
        """The adequate models whose number is a P, or else the quotable ones."""
        return trusted({name: model for name, model in self.models.items() if model.is_polarisation})

    @property
    def established(self) -> bool:
        """Whether ``polarisation`` comes from models that describe the data, and is less than all of 0 to 1."""
        return bool(self.usable_models and self.polarisation and not self.polarisation.says_nothing)

    @property
    def gap_alone(self) -> bool:
        """Whether P was fixed at 0, so that the gap is the result."""
        return all(model.polarisation == Interval(0, 0, 0) for model in self.models.values())

    @property
    def contenders(self) -> dict[str, RivalFit]:
        """The rivals that stand. With P fixed at 0 each contains a model, and counts only if it is clearly better."""
        if self.gap_alone:
            return {name: rival for name, rival in self.rivals.items() if rival.is_ahead}
        return {name: rival for name, rival in self.rivals.items() if rival.stands}

    @property
    def closest(self) -> str:
        """The model with the least residual, adequate or not."""
        return min(self.models, key=lambda name: self.models[name].rms)

    @property
    def quoted(self) -> str:
        """The first trusted model, or else the best. In a series of fits, chance changes this less than the best."""
        return next(iter(trusted(self.models)), self.best)

    def spanned(self, chosen: Callable[[ModelFit], Interval]) -> Interval:
        """Return the quoted model's value of something, with an interval that spans all trusted models."""
        first = chosen(self.models[self.quoted])
        span = Range.over([first, *map(chosen, trusted(self.models).values())])
        return Interval(first.value, span.low, span.high)

    def spanned_shared(self, name: str) -> Interval:
        """Models that lack the parameter are passed over."""
        quoted = self.models[self.quoted].shared[name]
        return self.spanned(lambda model: model.shared.get(name, quoted))

    def measured_gap(self, index: int = 0) -> Interval:
        """Return one spectrum's gap at its temperature, in meV."""
        return self.spanned(lambda model: model.spectra[index].measured_gap)

    def as_dict(self) -> dict[str, Any]:
        """Return everything but the curves, in types that JSON holds."""
        exchange, rise = self.exchange_profile.T
        head = _picked(
            self, "polarisation", "established", "verdict", "models", "rivals", "without_rivals", *_ESTIMATES
        )
        head["exchange_profile"] = {"exchange": exchange, "delta_chi_squared": rise}
        return _as_json(head | _picked(self, "usual", "warnings", "advice", "notes") | self.settings)

    def columns(self) -> dict[str, Array]:
        """Return the fitted points of all spectra as one table: the data, and each curve and its residual."""
        table = {
            "spectrum": np.concatenate([[spectrum.name] * len(spectrum.data) for spectrum in self.spectra]),
            "bias_mV": np.concatenate([spectrum.bias_mv for spectrum in self.spectra]),
            "data": np.concatenate([spectrum.data for spectrum in self.spectra]),
        }
        rivals = {f"rival_{name}": rival for name, rival in self.rivals.items()}
        for name, model in (self.models | rivals).items():
            table[name] = np.concatenate([spectrum.model for spectrum in model.spectra])
            table[f"{name}_residual"] = table["data"] - table[name]
        return table

    def __repr__(self) -> str:
        if self.warnings:
            return f"{self.summary}\n{len(self.warnings)} warning(s): see .warnings"
        return self.summary


def _picked(fit: Fit | ModelFit, *names: str) -> dict[str, Any]:
    return {name: getattr(fit, name) for name in names}


def _as_json(content: dict[str, Any]) -> dict[str, Any]:
    """Copy nested results into the types that JSON holds."""

    def encoded(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return vars(value) if isinstance(value, Interval | Range) else value.as_dict()

    return json.loads(json.dumps(content, default=encoded))
