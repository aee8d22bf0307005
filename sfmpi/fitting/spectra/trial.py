"""One model tried on the contacts: its search, its intervals, and what its residuals say."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.judging import adequacy
from sfmpi.fitting.spectra.judging.adequacy import JudgedNoise, Misfit
from sfmpi.fitting.spectra.models.interface import HIGHEST_BARRIER
from sfmpi.fitting.spectra.objective import Curve, SpectraObjective
from sfmpi.fitting.spectra.outcome import ModelFit, SpectrumFit
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.settling import SettlingSearch
from sfmpi.inference.intervals import Inference, infer
from sfmpi.inference.minimum import Minimum
from sfmpi.inference.noise import CLEARLY_BETTER
from sfmpi.inference.search import Say, silent
from sfmpi.inference.unknowns import Interval
from sfmpi.measured.curves.sweeps import rms
from sfmpi.parallel.team import Team

_CLEARLY_SPLIT = 16.0  # in scaled χ²; three idle parameters gain more in one fit of a thousand
_SPECTRUM_FIELDS = {field.name for field in fields(SpectrumFit)}


@dataclass(frozen=True, eq=False)
class Trial(Inference):
    """``absurd`` names a value that the best fit needs and no experiment has. ``plausible`` is the best with none.

    A rival has a ``cause`` in place of a magnet. Of its parameters, only P gets an interval.
    """

    noise: JudgedNoise
    plausible: Minimum
    absurd: str
    objective: SpectraObjective
    doubts: list[str]
    cause: str

    @classmethod
    def run(
        cls,
        objective: SpectraObjective,
        team: Team,
        say: Say = silent,
        known: Sequence["Trial"] = (),
        cause: str = "",
    ) -> "Trial":
        """Fit, also from the best points of known trials."""
        search = SettlingSearch(objective, team, objective.request.starts, objective.request.seed, say)
        points = [trial.carried_to(objective) for trial in known]
        profiled = objective.first.indices.get("polarisation")
        walked = [index for index in range(len(objective.unknowns)) if index == profiled or not cause]
        found = infer(search, points, walked, profiled)
        plausible, absurd = adequacy.plausible(search, objective.unknowns, found.best)
        doubts = list(dict.fromkeys(search.doubts(found.best)))
        trial = cls(**vars(found), plausible=plausible, absurd=absurd, objective=objective, doubts=doubts, cause=cause)
        trial = trial._wary_of_splittings(search)
        if profiled is None:
            return trial
        return trial.with_any("polarisation") if trial.noise.is_gross else trial._wary_of_magnets(search, profiled)

    def _stretched(self, name: str, *further: float) -> "Trial":
        """Stretch the interval of a shared parameter, if that is free, to hold further values."""
        p = self.objective.first.parameters[name]
        if not p.free:
            return self
        return replace(self, intervals=self.intervals | {p: _spanning([*astuple(self.intervals[p]), *further])})

    def with_any(self, name: str) -> "Trial":
        """Claim nothing of a shared parameter."""
        p = self.objective.first.parameters[name]
        return self._stretched(name, p.low, p.high)

    def _wary_of_splittings(self, search: SettlingSearch) -> "Trial":
        """Keep a splitting of 0 in the interval unless it is clearly ruled out.

        Without one, P and the spin-orbit scattering do nothing. So with one, noise has three parameters to fit it.
        """
        index = self.objective.first.indices.get("splitting")
        if index is None or self.objective.unknowns[index].low > 0:
            return self
        [unsplit] = search.hold([(self.best, {index: 0.0})])
        if self.noise.rise(unsplit) > _CLEARLY_SPLIT:
            return self
        trial = self.with_any("polarisation").with_any("spin_orbit")
        for name, value in self.objective.first.values(unsplit.point).items():
            trial = trial._stretched(name, value)
        return replace(trial, points=np.vstack([self.points, unsplit.point]))

    def _wary_of_magnets(self, search: SettlingSearch, index: int) -> "Trial":
        """Keep P = 0 in the interval unless it is clearly ruled out, where a plain interval would too often miss it.

        That of a signed P misses it on either side, and one that is widened by a misfit knows only that misfit's size.
        """
        p = self.objective.unknowns[index]
        if not p.low <= 0 <= p.high or (p.low == 0 and self.noise.reaches_noise):
            return self
        zero = p.coordinate(0)
        nearest = min(self.profile, key=lambda fit: abs(fit.point[index] - zero))
        [no_magnet] = search.hold([(nearest, {index: zero})])
        return self._stretched("polarisation", 0.0) if self.noise.rise(no_magnet) < CLEARLY_BETTER else self

    def carried_to(self, other: SpectraObjective) -> Array:
        """Return another objective's point that is nearest to the best one. Its further parameters stay as given."""
        known = {(p.name, p.spectrum): self.interval(p).value for p in self.objective.parameters}
        return np.array([p.coordinate(known.get((p.name, p.spectrum), p.value)) for p in other.unknowns])

    def interval(self, p: Parameter) -> Interval:
        value = float(p.value)
        return self.intervals.get(p, Interval(value, value, value))

    def _derived(self, curve: Curve) -> dict[str, Interval]:
        """Their intervals are the extremes at the ends of the parameters', so a rival gives none."""
        if self.cause:
            return {}
        rows = [curve.model.derived(curve.values(point)) for point in (self.best.point, *self.points)]
        return {name: _spanning([row[name] for row in rows]) for name in rows[0]}

    def _spectrum(self, curve: Curve, misfit: Misfit) -> SpectrumFit:
        contact = curve.contact
        common: dict[str, Any] = {"barrier": _spanning([HIGHEST_BARRIER])}
        own = self._derived(curve)
        for name, p in curve.parameters.items():
            if name in _SPECTRUM_FIELDS:
                common[name] = self.interval(p)
            elif p.each:
                own[name] = self.interval(p)

        gap = self.interval(curve.parameters["gap"])
        kelvin = common["temperature"]
        states = [(gap.value, kelvin.value), *product((gap.low, gap.high), (kelvin.low, kelvin.high))]
        measured_gap = _spanning([float(curve.model.gap_at(*state)) for state in states])
        residuals = self.best.residuals[curve.part] * contact.errors
        return SpectrumFit(
            name=contact.name,
            rms=float(rms(residuals)),
            noise=contact.noise,
            bias_mv=contact.bias_mv,
            data=contact.data,
            model=contact.data - residuals,
            gap_at_temperature=measured_gap.value,
            measured_gap=measured_gap,
            excluded=np.column_stack([contact.whole.bias_mv, contact.whole.conductance])[~contact.kept],
            own=own,
            misfit=0.0 if misfit.reaches_noise else misfit.share,
            noise_source=contact.data_noise.source,
            **common,
        )

    def outcome(self, beaten: str = "") -> ModelFit:
        """``beaten`` says why it is not adequate even if it has no flaw of its own."""
        objective = self.objective
        first = objective.first
        profile = [(first.values(fit.point)["polarisation"], max(self.noise.rise(fit), 0)) for fit in self.profile]
        otherwise = f"it needs {self.absurd}, which is not plausible" if self.absurd else beaten
        return ModelFit(
            polarisation=self.interval(first.parameters["polarisation"]),
            is_polarisation=first.model.gives_polarisation,
            flaw=self.noise.flaw if self.noise.is_gross or not otherwise else otherwise,
            shared={p.label: self.interval(p) for p in objective.parameters if p.spectrum is None},
            spectra=tuple(map(self._spectrum, objective.curves, self.noise.misfits)),
            free=tuple(p.label for p in objective.unknowns),
            correlation=self.noise.correlation,
            profile=np.reshape(profile, (-1, 2)),
            intervals={
                p: self.interval(p) for p in objective.parameters if p.free or p.value != p.neutral or not p.each
            },
            absurd=self.absurd,
            quotable=not (self.noise.is_gross or otherwise),
            results=objective.model.results,
        )


Trials = dict[str, Trial]
"""By the name of the model or the rival."""


def _spanning(values: list[float]) -> Interval:
    """The first value is the best."""
    return Interval(values[0], min(values), max(values))
