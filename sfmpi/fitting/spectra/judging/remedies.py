"""When the models fall short: what might help, named only if it clearly does."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from operator import attrgetter
from typing import Any

import numpy as np

from sfmpi.errors import option
from sfmpi.fitting.spectra.judging.cautions import gap_excess
from sfmpi.fitting.spectra.judging.clinic import Attempt, Clinic, Remedy
from sfmpi.fitting.spectra.judging.exclusion import excluding
from sfmpi.fitting.spectra.models import MODELS
from sfmpi.fitting.spectra.models.mixtures import TwoGaps
from sfmpi.fitting.spectra.models.rivals import RIVALS
from sfmpi.fitting.spectra.models.tunnel.spin_split import SpinSplit
from sfmpi.fitting.spectra.outcome import Fit
from sfmpi.fitting.spectra.trial import Trials
from sfmpi.fitting.wording import percent
from sfmpi.inference.noise import CLEARLY_BETTER, LIMIT_99
from sfmpi.inference.search import Say
from sfmpi.parallel.team import Team

_FREEABLE = ("background", "series", "temperature", "leak", "gap", "broadening", "smearing", "offset")
_POLARISATION = ("polarisation", "exchange")  # to free it is never advised, as any misfit could then pass for a magnet
_COMBINED = 3  # the most helpful remedies, which are also tried together
_DEEP_GAP = 0.5  # of the typical G: between two superconductors, G falls at least this low
_LEAST_TIP = 0.15  # of the peaks' bias; a smaller share of it is the width of the peaks, and no second gap
_TIP_RANGE = 2.0  # about the first guess of a tip's gap, either way
_HOPELESS = (
    "no remedy that was tried helps clearly (a background, a series resistance, a leak, a second gap, a spin "
    "splitting, another temperature, leaving out a range). Look at the plot: the given temperature may be wrong, the "
    "contact heated, the gap anisotropic, or the data smoothed"
)


@dataclass(frozen=True)
class Advice:
    """The ``keywords`` that clearly improve a fit, and the ``warnings`` that say so.

    ``better`` names another kind of contact that fits clearly better than the models. ``is_tunnelling`` is whether
    a tunnel junction describes the data as well as those of them that have a barrier, even after any cure.
    """

    keywords: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    better: str = ""
    is_tunnelling: bool = False


class _Treatment:
    """The search for what improves on the ``plain`` attempt. ``rivals`` are those that describe the data."""

    def __init__(self, clinic: Clinic, plain: Attempt, rivals: Trials) -> None:
        self._clinic = clinic
        self._plain = plain
        self._rivals = rivals

    def tried(self, remedies: list[Remedy]) -> list[Attempt]:
        attempts = map(self._clinic.attempt, filter(self._clinic.is_new, remedies))
        return [attempt for attempt in attempts if attempt and not attempt.absurd]

    def helps(self, attempt: Attempt) -> bool:
        """Where a rival describes the data, a remedy that does clearly worse has the wrong cause."""
        if not attempt.improves(self._plain):
            return False
        if not self._rivals:
            return True
        if not attempt.has_data_of(self._plain):
            return attempt.adequate and not attempt.remedy.exclude
        return all(rival.noise.rise(attempt.noise.best) < CLEARLY_BETTER for rival in self._rivals.values())

    def with_tip(self) -> list[Attempt]:
        """Try a superconducting tip if the gap is deep. Its gap is at first what the peaks lie beyond the sample's."""
        objective = self._clinic.objective
        contact = objective.contacts[0]
        if objective.request.tip_gap_mev or contact.data.min() > _DEEP_GAP * contact.level:
            return []
        peak = abs(contact.bias_mv[contact.data.argmax()])
        expected = objective.first.parameters["gap"].expected
        guess = peak - expected if peak - expected > _LEAST_TIP * peak else peak / 2
        wide = {"tip_gap": {"low": guess / _TIP_RANGE, "high": guess * _TIP_RANGE}}
        rough = self._clinic.attempt(Remedy(free=("tip_gap",), tip_gap_mev=guess), wide) if guess else None
        if not rough or not rough.improves(self._plain):
            return []
        # The curve is the same if the two change places. The sample's gap is the one that is nearer to the expected.
        gaps = np.array([rough.values["gap"], rough.values["tip_gap"]])
        tip_gap = gaps[abs(gaps - expected).argmax()]
        return self.tried([replace(rough.remedy, tip_gap_mev=float(f"{tip_gap:.3g}"))])

    def everything(self, tunnels: list[Attempt]) -> list[Attempt]:
        """Return all remedies that clearly help, and if none of them is a cure, the pairs that do."""
        clinic = self._clinic
        plain = self._plain
        fixed = [label for label in clinic.objective.request.fix if label not in _POLARISATION]
        remedies = [Remedy(free=(name,)) for name in dict.fromkeys([*fixed, *_FREEABLE])]
        if not any(contact.named_quantity for contact in clinic.objective.contacts):
            remedies.append(Remedy(inverted=True))
        for name, model in MODELS.items():
            is_the_same = model.by_default and clinic.objective.request.tip_gap_mev
            if not (model.approximate or model.is_tunnel or is_the_same):
                remedies.append(Remedy(model=name))
        singles = [*self.tried(remedies), *tunnels, *filter(None, [excluding(clinic, plain)])]
        helpful = list(filter(self.helps, singles))
        if self._rivals or any(attempt.adequate for attempt in helpful):
            return helpful

        halves = [attempt for attempt in singles if attempt.rms < plain.rms and not attempt.absurd]
        halves = sorted(halves, key=attrgetter("rms"))[:_COMBINED]
        pairs = [(clinic.attempt(better.remedy + worse.remedy), better) for better, worse in combinations(halves, 2)]
        if halves and not halves[0].remedy.exclude:
            pairs.append((excluding(clinic, halves[0]), halves[0]))
        # Each half of a pair must earn its place, which it does if the pair clearly beats the better half.
        return helpful + [pair for pair, better in pairs if pair and pair.improves(better)]


def _chosen(attempts: list[Attempt]) -> Attempt:
    """Two gaps can draw the four peaks of a spin-split film, so they are named only if they do so clearly better."""
    cure = min(attempts, key=Attempt.rank)
    if cure.remedy.model == TwoGaps.name:
        splits = [one for one in attempts if one.remedy.model == SpinSplit.name and one.has_data_of(cure)]
        return min((one for one in splits if not cure.beats(one)), key=Attempt.rank, default=cure)
    return cure


def _advice(cure: Attempt, plain: Attempt) -> Advice:
    remedy = cure.remedy
    name = cure.objective.model.name
    keywords, words = cure.advice(plain.objective.request)
    outcome = "though it stays above the noise"
    if cure.adequate:
        outcome = f"and {name} then describes the data"
    text = f"try {words}: the residual falls to {percent(cure.rms / plain.rms)}, {outcome}"
    better = remedy.model
    if remedy.tip_gap_mev:
        better = "a superconducting tip"
        text += (
            ". The peaks stand at the sum of two gaps, which the data tell apart less well. If you know the tip's, "
            f"give it with {option('tip_gap_mev')} or {option('tip')}, and do not free it"
        )
    if remedy.inverted:
        return Advice(keywords, (text,), f"{name} of 1/G")
    return Advice(keywords, (text,), better if cure.beats(plain) else "")


def advise(found: Fit, trials: Trials, rivals: Trials, team: Team, say: Say) -> Advice:
    """Try tunnel junctions, and if there is cause to, whatever else may improve the fit."""
    best = found.models[found.best]
    ahead = [name for name, rival in found.rivals.items() if rival.is_ahead]
    describing = {name: rivals[name] for name in ahead if found.rivals[name].adequate}
    candidates = [trials[found.best]] if best.adequate else trials.values()
    plain = min(map(Attempt.untreated, candidates), key=attrgetter("rms"))
    treatment = _Treatment(Clinic(trials, team), plain, describing)

    say("trying tunnel junctions")
    tunnels = treatment.tried([Remedy(model=SpinSplit.name)]) + treatment.with_tip()
    if best.adequate:
        remedies = [Remedy(**rival.keywords) for rival in RIVALS if rival.name in ahead and rival.keywords]
        if gap_excess(best, plain.objective.request) > 0:
            remedies.append(Remedy(free=("series",)))
        attempts = [one for one in treatment.tried(remedies) + tunnels if one.adequate and treatment.helps(one)]
    else:
        say("no model reaches the noise, so trying remedies")
        attempts = treatment.everything(tunnels)

    advice = Advice()
    closest = plain
    if attempts:
        cure = _chosen(attempts)
        advice = _advice(cure, plain)
        if cure.objective.model.is_tunnel:
            tunnels.append(cure)
        elif cure.has_data_of(plain):
            closest = cure
    elif describing:
        name = min(describing, key=lambda name: found.rivals[name].rms)
        text = f"the rival {name} describes the data clearly better than any model, whose gap may therefore be off"
        advice = Advice(warnings=(text,))
    elif not best.quotable:
        advice = Advice(warnings=(_HOPELESS,))
    drawing = [one for one in tunnels if one.quotable and one.has_data_of(plain)]
    return replace(advice, is_tunnelling=any(closest.lead_over(one) < LIMIT_99 for one in drawing))
