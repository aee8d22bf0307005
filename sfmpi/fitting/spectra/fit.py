"""A fit from start to finish: check the input, try each model and each rival, judge them, and advise."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sfmpi.errors import InputError, option
from sfmpi.fitting.spectra import report
from sfmpi.fitting.spectra.choices import build_objective, chosen_models, idle_choices
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.judging import cautions, contest, remedies, verdicts
from sfmpi.fitting.spectra.models.rivals import NO_MAGNET, Rival, rivals_for
from sfmpi.fitting.spectra.objective import SpectraObjective
from sfmpi.fitting.spectra.outcome import ANYTHING, Fit, Range, trusted
from sfmpi.fitting.spectra.request import Request
from sfmpi.fitting.spectra.trial import Trial, Trials
from sfmpi.inference.search import Say
from sfmpi.measured.spectrum import Spectrum
from sfmpi.parallel.team import Team

Listener = Callable[[str, float], None]
"""Hears, on every rank, what a fit does next and about what share of it is done. The last share is 1."""

# Of the largest bias over the gap. Outside this range, the unit or the gap is surely wrong.
_LEAST_REACH = 0.5
_MOST_REACH = 100.0
_USUAL_STARTS = 8  # a simplified model has fewer minima, and its fit is only for comparison
_APPROXIMATE_COST = 12  # of a model that needs exact curves, in fits of one that does not
_STAGE_SHARE = 0.25  # of what is left of a stage, which each of its messages is taken to begin
_NO_ADVICE = remedies.Advice()


@dataclass
class _Progress:
    """Turns the messages of a fit's stages into shares of its ``total`` cost."""

    listener: Listener
    total: float
    _end: float = 0.0

    def stage(self, prefix: str, cost: float = 1.0) -> Say:
        self._end += cost
        left = cost

        def say(text: str) -> None:
            nonlocal left
            self.listener(prefix + text, (self._end - left) / self.total)
            left *= 1 - _STAGE_SHARE

        return say


def fit_spectra(spectra: Sequence[Spectrum], request: Request, team: Team, listener: Listener) -> Fit:
    """Fit on all ranks, each of which must hold the spectra."""
    request = request.for_spectra(len(spectra))
    contacts = [Contact(spectrum, request.exclude) for spectrum in spectra]
    objectives = [build_objective(model, contacts, request) for model in chosen_models(request)]
    _check(objectives, request)
    rivals = rivals_for(request)
    costs = [_APPROXIMATE_COST if objective.model.approximate else 1 for objective in objectives]
    progress = _Progress(listener, sum(costs) + len(rivals) + 1)  # the last stage is the advice

    trials = {}
    usual = None
    for objective, cost in zip(objectives, costs, strict=True):
        name = objective.model.name
        say = progress.stage(f"{name}: ", cost)
        known = []
        if simplified := _simplified(objective, team, say):
            trial, usual = simplified
            known.append(trial)
        trials[name] = Trial.run(objective, team, say, known)

    best = contest.leader(trials)
    contested: Trials = {}
    for rival in rivals:
        say = progress.stage(f"the rival {rival.name}: ")
        known = [best, *contested.values()]
        contested[rival.name] = Trial.run(_rival_objective(rival, best.objective), team, say, known, rival.cause)

    found = _judged(trials, contested, request)
    advice = remedies.advise(found, trials, contested, team, progress.stage(""))
    found = _judged(trials, contested, request, advice)
    listener("done", 1.0)
    return replace(found, usual=usual, warnings=cautions.warnings(found, trials, advice.warnings))


def _check(objectives: list[SpectraObjective], request: Request) -> None:
    contacts = objectives[0].contacts
    gap = objectives[0].first.parameters["gap"].expected
    material = option("superconductor" if request.superconductor else "gap_mev")
    problems = list(idle_choices(objectives, request))
    for index, contact in enumerate(contacts):
        widest = abs(contact.bias_mv).max()
        if not _LEAST_REACH <= widest / gap <= _MOST_REACH:
            problems.append(
                f"the biases of {contact.name} reach {widest:.4g} mV, which is {widest / gap:.3g} times the gap; "
                f"a fit takes {_LEAST_REACH:g} to {_MOST_REACH:g} times. Check the file's {option('unit')} and "
                f"{material}, or read it with {option('bias_range')}"
            )
        if any(np.array_equal(contact.data, other.data) for other in contacts[:index]):
            problems.append(f"{contact.name} repeats an earlier spectrum, which would count its data twice")
    if not all(objective.unknowns for objective in objectives):
        problems.append("every parameter is fixed, so there is nothing to fit")
    if problems:
        raise InputError(*problems)


def _simplified(whole: SpectraObjective, team: Team, say: Say) -> tuple[Trial, Fit] | None:
    """Fit a model as it is commonly simplified, if it is."""
    model = whole.model
    if model.usual is None:
        return None
    request = replace(whole.request, starts=_USUAL_STARTS, **model.usual.settings)
    objective = build_objective(model, whole.contacts, request, model.usual.changes)
    if not objective.unknowns:
        return None
    say(f"for comparison, fitting with {model.usual.words}")
    trial = Trial.run(objective, team)
    trials = {model.name: trial}
    found = _judged(trials, {}, request)
    return trial, replace(found, warnings=cautions.warnings(found, trials), simplification=model.usual.words)


def _rival_objective(rival: Rival, best: SpectraObjective) -> SpectraObjective:
    """What is fixed or bounded in terms that are peculiar to the best model does not bind a rival."""

    def binding(choices: Mapping[str, Any]) -> dict[str, Any]:
        return {label: choice for label, choice in choices.items() if label.split(".")[0] not in best.model.peculiar}

    request = replace(best.request, fix=binding(best.request.fix), bounds=binding(best.request.bounds))
    changes = rival.changes
    asked = best.first.parameters["polarisation"]
    if not asked.free and asked.value == 0:  # then only the gap is contested
        changes = changes | NO_MAGNET
    return build_objective(rival.model, best.contacts, request, changes)


def _judged(trials: Trials, contested: Trials, request: Request, advice: remedies.Advice = _NO_ADVICE) -> Fit:
    if advice.is_tunnelling:  # then a P that was read from Andreev reflection means nothing
        trials = {
            name: one if one.objective.model.is_tunnel else one.with_any("polarisation") for name, one in trials.items()
        }
    models = contest.judged(trials, advice.better)
    best = contest.leader(trials)
    rivals = {name: contest.judged_rival(trial, best) for name, trial in contested.items()}
    alone = contest.span(models)
    overall = alone and contest.widened(alone, rivals.values())
    suspects = [best, *(contested[name] for name, rival in rivals.items() if rival.is_ahead)]
    is_mimicked = advice.is_tunnelling and not best.objective.model.is_tunnel
    tunnelling = False
    if overall and alone and alone.low < alone.high and (is_mimicked or any(map(contest.tunnelling, suspects))):
        tunnelling = True
        overall = Range(min(overall.low, ANYTHING.low), ANYTHING.high)
    primary = max(trials, key=lambda name: trials[name].objective.model.leads)  # or the first, if none leads
    first = models[primary]
    found = Fit(
        shared=first.shared,
        spectra=first.spectra,
        free=first.free,
        correlation=first.correlation,
        exchange_profile=first.profile,
        usual=None,
        warnings=(),
        models=models,
        polarisation=overall,
        notes=tuple(cautions.assumptions(request, trials)),
        settings={
            "superconductor": request.superconductor,
            "profile": request.profile,
            "average": request.average,
            "coherence_length": request.coherence_length,
            "exclude": request.exclude,
            "tip": request.tip,
            "tip_gap_mev": request.tip_gap_mev,
        },
        rivals=rivals,
        without_rivals=alone,
        advice=advice.keywords,
        primary=primary,
        best=min(trusted(models) or models, key=lambda name: trials[name].best.chi_squared),
    )
    found = replace(found, verdict=verdicts.verdict(found, tunnelling=tunnelling))
    return replace(found, summary=report.summary(found))
