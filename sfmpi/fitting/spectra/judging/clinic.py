"""Quick fits, with no intervals, that try what might help a fit which falls short."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sfmpi.errors import InputError, is_command_line, option
from sfmpi.fitting.spectra.choices import build_objective
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.judging import adequacy
from sfmpi.fitting.spectra.judging.adequacy import JudgedNoise
from sfmpi.fitting.spectra.models import MODELS
from sfmpi.fitting.spectra.models.interface import Changes
from sfmpi.fitting.spectra.objective import SpectraObjective
from sfmpi.fitting.spectra.request import Request
from sfmpi.fitting.spectra.trial import Trial, Trials
from sfmpi.fitting.wording import listed
from sfmpi.inference.noise import CLEARLY_BETTER
from sfmpi.inference.search import Search
from sfmpi.measured.curves.sweeps import rms
from sfmpi.parallel.team import Team

_STARTS = 8  # besides the trial's own best point, which is usually near
_POLISHED = 2  # of those, the best are descended to the end
# The most of the rms residual that a remedy may leave, and still be worth a word.
_HELPS = 0.85  # if a misfit remains
_CURES = 0.95  # if none does
_BEYOND_DOUBT = 0.4  # this little decides even if the features fill the range, and so have swollen the noise
_PRICE = 4.0  # in χ², of each parameter, so that of two cures the simpler is named (twice Akaike's)


@dataclass(frozen=True)
class Remedy:
    """Parameters to free, ranges of |V| to leave out, another model, the reciprocal of the data, or a tip's gap."""

    free: tuple[str, ...] = ()
    exclude: tuple[tuple[float, float], ...] = ()
    model: str = ""
    inverted: bool = False
    tip_gap_mev: float = 0.0

    def __add__(self, other: "Remedy") -> "Remedy":
        return Remedy(
            self.free + other.free,
            self.exclude + other.exclude,
            self.model or other.model,
            self.inverted or other.inverted,
            self.tip_gap_mev or other.tip_gap_mev,
        )

    def applied(self, request: Request) -> Request:
        return replace(
            request,
            fix={label: value for label, value in request.fix.items() if label not in self.free},
            free=[*request.free, *self.free],
            exclude=[*request.exclude, *self.exclude],
            model=self.model or request.model,
            tip_gap_mev=self.tip_gap_mev or request.tip_gap_mev,
        )


class Attempt:
    """A fit with a remedy. Its ``rms`` is in units of each spectrum's typical G."""

    def __init__(self, remedy: Remedy, objective: SpectraObjective, noise: JudgedNoise, absurd: str) -> None:
        self.remedy = remedy
        self.objective = objective
        self.noise = noise
        self.absurd = bool(absurd)
        self.adequate = noise.reaches_noise and not absurd
        self.quotable = not (noise.is_gross or absurd)
        errors = [contact.errors / contact.whole.conductance.mean() for contact in objective.contacts]
        self.rms = rms(noise.best.residuals * np.concatenate(errors))

    @classmethod
    def untreated(cls, trial: Trial) -> "Attempt":
        return cls(Remedy(), trial.objective, trial.objective.noise(trial.plausible), trial.absurd)

    @property
    def values(self) -> dict[str, float]:
        return self.objective.first.values(self.noise.best.point)

    def rank(self) -> tuple[bool, bool, bool, float]:
        """The lowest is the best. Leaving data out always lowers the residual, so a cure without that goes first."""
        price = _PRICE * len(self.objective.unknowns) / self.objective.size
        cures_by_excluding = self.adequate and bool(self.remedy.exclude)
        return self.absurd, not self.adequate, cures_by_excluding, self.rms**2 * (1 + price)

    def has_data_of(self, other: "Attempt") -> bool:
        return self.remedy.exclude == other.remedy.exclude and self.remedy.inverted == other.remedy.inverted

    def lead_over(self, other: "Attempt") -> float:
        """Return the scaled Δχ² by which it fits the same data better."""
        return self.noise.rise(other.noise.best)

    def beats(self, other: "Attempt") -> bool:
        """Whether it fits the same data clearly better."""
        if not self.has_data_of(other):
            return False
        return self.lead_over(other) > CLEARLY_BETTER or self.rms < _BEYOND_DOUBT * other.rms

    def improves(self, other: "Attempt") -> bool:
        """Whether it is better by a share that shows, and where only noise is left also by more than chance."""
        if self.absurd:
            return False
        if self.adequate and self.has_data_of(other):
            return self.rms <= _CURES * other.rms and self.beats(other)
        return self.rms < _HELPS * other.rms

    def advice(self, request: Request) -> tuple[dict[str, Any], str]:
        """Return the keywords that change from a request, each with all of its new value; and in words."""
        remedy = self.remedy
        after = remedy.applied(request)
        named = [name for name in ("model", "tip_gap_mev", "free", "exclude") if getattr(remedy, name)]
        keywords = {name: getattr(after, name) for name in named}
        if remedy.inverted:
            keywords["quantity"] = "resistance"

        dropped = {}
        known = {label for p in self.objective.parameters for label in p.labels}
        for name in ("fix", "free", "bounds"):
            chosen = getattr(after, name)
            kept = [label for label in chosen if label in known or not (remedy.model or remedy.tip_gap_mev)]
            if gone := sorted(set(getattr(request, name)).difference(kept)):
                dropped[name] = gone
                keywords[name] = kept if name == "free" else {label: chosen[label] for label in kept}

        words = " and ".join(_typed(name, keywords[name]) for name in (*named, "quantity") if name in keywords)
        for name, labels in dropped.items():
            flag = "bound" if name == "bounds" and is_command_line() else name
            words += f" and leaving {listed(labels)} out of {option(flag)}"
        if remedy.inverted:
            words += " (or conductance, if it was read as a resistance)"
        return keywords, words


def _typed(keyword: str, value: Any) -> str:
    if keyword == "exclude" and is_command_line():  # that flag is given once for each range
        return " ".join(option(keyword, span) for span in value)
    return option(keyword, value)


class Clinic:
    """Its attempts begin from the trials. Each is made once."""

    def __init__(self, trials: Trials, team: Team) -> None:
        self._trials = trials
        self._team = team
        self._first = next(iter(trials.values()))
        self.objective = self._first.objective
        self._made: dict[Remedy, Attempt | None] = {}

    def is_new(self, remedy: Remedy) -> bool:
        """Whether it is not in use already."""
        fitted = {label for p in self.objective.unknowns for label in p.labels}
        return remedy.model not in self._trials and fitted.isdisjoint(remedy.free)

    def attempt(self, remedy: Remedy, changes: Changes | None = None) -> Attempt | None:
        """Return the best of the quick models' fits with a remedy, or None if it cannot be applied."""
        if remedy not in self._made:
            try:
                attempts = [self._fitted(remedy, objective) for objective in self._objectives(remedy, changes)]
            except InputError:
                attempts = []
            self._made[remedy] = min(attempts, key=Attempt.rank, default=None)
        return self._made[remedy]

    def _objectives(self, remedy: Remedy, changes: Changes | None) -> list[SpectraObjective]:
        request = remedy.applied(self.objective.request)
        quick = [name for name in self._trials if not MODELS[name].approximate]
        names = [remedy.model] if remedy.model else quick or list(self._trials)
        if remedy.tip_gap_mev:
            names = names[:1]  # most models have the same tunnelling limit
        contacts = self.objective.contacts
        if remedy.inverted or remedy.exclude:
            spectra = [each.inverted() if remedy.inverted else each.spectrum for each in contacts]
            contacts = [Contact(spectrum, request.exclude) for spectrum in spectra]
        return [build_objective(MODELS[name], contacts, request, changes) for name in names]

    def _fitted(self, remedy: Remedy, objective: SpectraObjective) -> Attempt:
        trial = self._trials.get(objective.model.name, self._first)
        search = Search(objective, self._team, _STARTS, objective.request.seed)
        best = search.descend_from_starts([trial.carried_to(objective)], _POLISHED)[0]
        _, absurd = adequacy.plausible(search, objective.unknowns, best)
        return Attempt(remedy, objective, objective.noise(best), absurd)
