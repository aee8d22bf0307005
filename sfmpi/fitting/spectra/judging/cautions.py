"""The warnings of a fit, each a reason not to take its numbers at face value, and the notes on what it assumed."""

from collections.abc import Iterator, Sequence

import numpy as np

from sfmpi.errors import option
from sfmpi.fitting.spectra.outcome import Fit, ModelFit, trusted
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.request import Request
from sfmpi.fitting.spectra.trial import Trial, Trials
from sfmpi.fitting.wording import percent
from sfmpi.inference.unknowns import Interval
from sfmpi.measured.curves.sweeps import rms
from sfmpi.measured.notes import WARNING

_VAGUE_SHARE = 0.25  # an interval wider than this share of the bounds does not determine a parameter
_AT_BOUND = 2e-3  # in the unit cube: closer than the walk to an interval's end resolves
_NEAR = 0.05  # an inadequate model's P within this of the range misleads nobody
_FAR_GAP = 0.2  # share of the superconductor's gap; those of contacts commonly lie a tenth below it
_OTHER_CONTACTS = {"model", "tip_gap_mev"}  # keywords of advice
_UNDERSTATED = 1.5  # residual over the given errors; chance gives this with 15 points once in 300 times


def warnings(found: Fit, trials: Trials, advice: Sequence[str] = ()) -> tuple[str, ...]:
    """Warn of the best model, and of the primary one unless a better has displaced it. The rest show in the table."""
    best = found.models[found.best]
    trial = trials[found.best]
    texts = [*_on_adequacy(found), *advice]
    if found.advice.keys() & _OTHER_CONTACTS and not best.quotable:  # then the details of this fit would only mislead
        return (*texts, *_on_data(trial))
    texts += [*_on_gap(best, trial.objective.request), *_on_data(trial), *_on_trial(trial)]
    is_displaced = best.quotable and found.primary not in trusted(found.models)
    if found.primary != found.best and not is_displaced:
        texts += _on_trial(trials[found.primary])
    return tuple(texts)


def _on_adequacy(found: Fit) -> Iterator[str]:
    primary = found.models[found.primary]
    overall = found.without_rivals
    best = found.models[found.best]
    if not best.quotable:
        closest = found.models[found.closest]
        yield (
            f"even the best model, {found.closest}, does not describe the data: {closest.flaw}. "
            "No interval can cover a wrong model"
        )
        return
    if best.misfit:
        yield (
            f"{found.best} holds only to {percent(best.misfit)} of G_N, which is more than the noise. "
            "The intervals allow for a systematic error of that size: state it with them"
        )
    if overall and found.primary not in trusted(found.models):
        value = primary.polarisation.value
        if not overall.low - _NEAR < value < overall.high + _NEAR:
            yield f"do not quote the {value:.2f} of {found.primary}, which fits worse than another model"


def _on_trial(trial: Trial) -> list[str]:
    objective = trial.objective
    texts = []
    if trial.alternatives:
        other = trial.alternatives[0]
        places = zip(objective.unknowns, other.point, strict=True)
        where = ", ".join(f"{p.label} = {p.at(place):.3g}" for p, place in places if _is_published(p))
        texts.append(
            f"another minimum fits as well (Δχ² = {trial.noise.rise(other):.1f}): {where}. The intervals span both"
        )
    for p in objective.unknowns:
        texts += _on_interval(p, trial.intervals[p], is_gross=trial.noise.is_gross)
    widest_mv = max(contact.widest_mv for contact in objective.contacts)
    texts += objective.first.model.cautions(objective.first.values(trial.best.point), widest_mv)
    return [f"{objective.model.name}: {text}" for text in texts + trial.doubts]


def _is_published(p: Parameter) -> bool:
    return p.name == "gap" or p.vague not in (None, np.inf)


def _on_interval(p: Parameter, found: Interval, *, is_gross: bool) -> Iterator[str]:
    """After a gross misfit an interval may be all of its bounds, while one of those is still the cause."""
    low, best, high = map(p.coordinate, (found.low, found.value, found.high))
    is_unbounded = max(low, 1 - high) < _AT_BOUND
    cuts = []
    for side, bound, to_end, to_best in (("lower", p.low, low, best), ("upper", p.high, 1 - high, 1 - best)):
        if bound == p.neutral == 0 or to_end >= _AT_BOUND:
            continue
        is_physical = bound == 0 or (p.name == "polarisation" and abs(bound) == 1)  # then it cuts nothing off
        words = f"its {side} bound, {bound:.4g}"
        if to_best < _AT_BOUND and (not is_unbounded or (is_gross and not is_physical)):
            yield f"{p.label} sits on {words}, so its interval is one-sided"
        elif not is_physical:
            cuts.append(words)
    cut = " and ".join(cuts)

    is_vague = high - low > _VAGUE_SHARE if p.vague is None else found.high - found.low > p.vague * max(found.low, 1)
    if is_unbounded or is_vague:
        beyond = f", and that is cut off by {cut}" if cut else ""
        yield f"the data do not determine {p.label}: anything from {found.low:.3g} to {found.high:.3g} may fit{beyond}"
    elif cut:
        yield f"the interval of {p.label} is cut off by {cut}"


def gap_excess(model: ModelFit, request: Request) -> float:
    """Return the share by which the gap exceeds the named superconductor's, if it is far from that; and else 0."""
    gap = model.shared["gap"]
    named = request.named
    if named is None or gap.low <= named.gap_mev <= gap.high:
        return 0.0
    excess = gap.value / named.gap_mev - 1
    return 0.0 if abs(excess) < _FAR_GAP else excess


def _on_gap(model: ModelFit, request: Request) -> Iterator[str]:
    if excess := gap_excess(model, request):
        causes = ", or whether the surface is degraded, the contact heated, or a field applied"
        if excess > 0:
            causes = f", unless this is a thin film with a gap of its own, or the tip superconducts ({option('tip')})"
        yield (
            f"the gap, {model.shared['gap'].value:.3g} meV, is far from {request.superconductor}'s, by {excess:+.0%}. "
            f"Check the unit and any gain of the bias{causes}"
        )


def _on_data(trial: Trial) -> Iterator[str]:
    objective = trial.objective
    for curve, misfit in zip(objective.curves, trial.noise.misfits, strict=True):
        contact = curve.contact
        for note in contact.whole.notes:
            if note.startswith(WARNING):
                yield f"{contact.name}: {note.removeprefix(WARNING)}"
        ratio = rms(trial.best.residuals[curve.part])
        if contact.whole.errors is not None and ratio > _UNDERSTATED and misfit.reaches_noise:
            yield f"{contact.name}: the noise, which sets the intervals, is {ratio:.1f} times the given errors"
        if contact.mirrored and curve.parameters["polarisation"].least < 0:
            yield (
                f"{contact.name} is symmetrised, which removes all sign of P, and lets an offset of the bias shift the "
                "splitting beyond its interval: fit both signs of the bias as measured"
            )
    if objective.request.exclude and all(contact.kept.all() for contact in objective.contacts):
        yield f"{option('exclude')} leaves out no point: its biases are in mV"


def assumptions(request: Request, trials: Trials) -> Iterator[str]:
    if named := request.named:
        yield f"{named.name}: T_c = {named.critical_kelvin:g} K, and a bulk gap of {named.gap_mev:g} meV"
    for name, trial in trials.items():
        for text in trial.objective.model.assumptions(request):
            yield f"{name}: {text}"
    if not request.rivals:
        yield "without rivals it is assumed, untested, that only a magnet can draw this curve"
