"""The trials against each other: which models are adequate, which rivals stand, and the range of P that is left."""

from collections.abc import Iterable

from sfmpi.fitting.spectra.outcome import Models, Range, RivalFit, trusted
from sfmpi.fitting.spectra.trial import Trial, Trials
from sfmpi.inference.noise import CLEARLY_BETTER, LIMIT_99

# From this Z on, Andreev reflection is a twentieth of G_N or less, as a leak or a lock-in's zero may be. All that is
# left to tell P by is the shape of the peaks, which a small error in the temperature changes as much.
_TUNNEL_BARRIER = 3.0


def _height(trial: Trial) -> float:
    return trial.plausible.chi_squared


def leader(trials: Trials) -> Trial:
    """Return the one that fits best with plausible values."""
    return min(trials.values(), key=_height)


def judged(trials: Trials, better: str = "") -> Models:
    """A model is adequate if it has no flaw of its own, and neither another nor something ``better`` beats it."""
    first = leader(trials)
    models = {}
    for name, trial in trials.items():
        winner = better
        if first.noise.between(first.plausible, trial.best) > CLEARLY_BETTER:
            winner = better or first.objective.model.name
        models[name] = trial.outcome(f"{winner} fits clearly better" if winner else "")
    return models


def judged_rival(trial: Trial, best: Trial) -> RivalFit:
    """A rival stands if the best model does not rule it out at P = 0. What that model misses counts for the rival.

    It is ruled out at 99%, so that a true one loses in at most one fit of 200, whatever the model.

    One that has P free contains a model, and so is never worse than that. With a magnet it is no rival to that model
    unless it rules the model out: then it stands too, with a P of its own.
    """
    no_magnet = trial.profile[0] if trial.profile else trial.best
    noise = min(trial, best, key=_height).noise
    if no_magnet.chi_squared > _height(best):
        behind = best.noise.between(best.plausible, no_magnet)
    elif trial.absurd:
        behind = 0.0
    else:
        behind = noise.between(best.plausible, no_magnet)
    lead = noise.between(trial.plausible, best.plausible)
    return RivalFit(
        **vars(trial.outcome()),
        cause=trial.cause,
        stands=behind < LIMIT_99 or lead > LIMIT_99,
        needs_no_magnet=behind < LIMIT_99,
        behind=behind,
        lead=lead,
        is_ahead=lead > CLEARLY_BETTER,
    )


def tunnelling(trial: Trial) -> bool:
    """Whether the intervals hold a point at which every contact is a tunnel junction, and none is spin-split."""
    if "splitting" in trial.objective.first.parameters:
        return False
    for point in trial.points:
        values = [item for curve in trial.objective.curves for item in curve.values(point).items()]
        if all(value >= _TUNNEL_BARRIER for name, value in values if name.endswith("barrier")):
            return True
    return False


def span(models: Models) -> Range | None:
    """Return the range of P over the trusted models whose number is a P, or over all such if none is trusted."""
    candidates = {name: model for name, model in models.items() if model.is_polarisation}
    if not candidates:
        return None
    return Range.over([model.polarisation for model in (trusted(candidates) or candidates).values()])


def widened(alone: Range, rivals: Iterable[RivalFit]) -> Range:
    """Return a range that also spans the rivals that stand."""
    for rival in rivals:
        if rival.stands:
            low = 0.0 if rival.needs_no_magnet else rival.polarisation.low
            alone = Range(min(alone.low, low), max(alone.high, rival.polarisation.high))
    return alone
