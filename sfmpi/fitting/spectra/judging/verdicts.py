"""What may be claimed of P, in words: the second line of a report."""

from collections.abc import Iterable, Iterator

import numpy as np

from sfmpi.errors import option
from sfmpi.fitting.spectra.models.interface import VAGUE_POLARISATION
from sfmpi.fitting.spectra.models.rivals import RIVALS, Rival
from sfmpi.fitting.spectra.models.tunnel.spin_split import SpinSplit
from sfmpi.fitting.spectra.outcome import Fit, Models, Range, RivalFit, trusted
from sfmpi.fitting.spectra.report import outwards
from sfmpi.fitting.wording import listed, percent
from sfmpi.inference.noise import CLEARLY_BETTER, LIMIT_99
from sfmpi.model.materials import BOLTZMANN

# A magnet differs from a leak mostly within a tenth of the gap from its edge, which k_B T must not blur.
_COLD = 0.09  # k_B T/Δ: 1.5 K for Nb
_WORTH_COOLING = 1.5  # times that temperature; from nearer to it, cooling gains little


def verdict(found: Fit, *, tunnelling: bool) -> str:
    return " ".join([*_on_models(found, tunnelling), *_on_rivals(found, tunnelling)])


def _on_models(found: Fit, tunnelling: bool) -> Iterator[str]:
    usable = found.usable_models
    alone = found.without_rivals
    if not usable or not alone:
        yield _on_failure(found)
    if tunnelling and found.advice.get("model") != SpinSplit.name:
        yield "A tunnel junction can draw this curve, and tunnelling without a field says nothing of P."
    if not usable or not alone:
        return
    if tunnelling:
        if not alone.says_nothing:
            yield f"Taken at face value, and without rivals, {listed(usable)} would give {outwards(alone)}."
    elif found.contenders and not found.gap_alone:
        yield f"Without rivals, P = {outwards(alone)} by {listed(usable)}."
    else:
        yield f"The data are described by {listed(usable)}, {_what_they_show(usable, alone)}."
    if misfit := min(model.misfit for model in usable.values()):
        yield (
            f"The model holds to {percent(misfit)} of G_N, and does not reach the noise: the intervals are widened "
            "for that, and may be quoted with it."
        )


def _on_failure(found: Fit) -> str:
    if others := trusted(found.models):
        return (
            f"{listed(others)} describes the data, but its I is not a P at this angle average, and no "
            f"model that gives a P does: for one, use {option('average', 'hemisphere')} or {option('superconductor')}."
        )
    closest = found.models[found.closest]
    cause = f"does not reach the noise, and {closest.flaw}" if closest.misfit else f"fails as {closest.flaw}"
    return f"No model describes the data: the best, {found.closest}, {cause}. Its numbers should not be quoted."


def _what_they_show(models: Models, overall: Range) -> str:
    intervals = [model.polarisation for model in models.values()]
    width = overall.high - overall.low
    if width == 0:
        return "with P fixed"
    if overall.says_nothing:
        return "but say nothing about P"
    if not overall.shows_magnet:
        return f"and give only {'limits' if overall.low < 0 else 'an upper limit'}: they do not exclude P = 0"
    if max(interval.low for interval in intervals) > min(interval.high for interval in intervals):
        return "which disagree on P: quote the whole range, or justify one model"
    if width > VAGUE_POLARISATION:
        return "and show a polarisation, but determine it only loosely"
    return f"and determine P to within {width / 2:.2g} either way"


def _causes(rivals: Iterable[Rival | RivalFit]) -> str:
    return listed((rival.cause for rival in rivals), "or")


def _on_rivals(found: Fit, tunnelling: bool) -> Iterator[str]:
    standing = list(found.contenders.values())
    is_other_contact = "tip_gap_mev" in found.advice or found.advice.get("model") == SpinSplit.name
    if is_other_contact and not trusted(found.models):  # then the rivals are as wrong as the models
        return
    if not found.rivals:
        yield f"No rival was fitted: this assumes that the contact does not have {_causes(RIVALS)}."
    elif found.gap_alone:
        if standing:
            yield f"A contact with {_causes(standing)} fits clearly better, so the gap may be off."
    elif standing:
        names = listed(found.contenders)
        opening = f"The rival {names} stands" if len(standing) == 1 else f"The rivals {names} stand"
        yield f"{opening}: {_why_they_stand(standing)}."
        if not tunnelling and _is_tie(found, standing):
            yield _what_decides(found)
    elif not tunnelling:
        yield _on_fallen(found)


def _why_they_stand(standing: list[RivalFit]) -> str:
    plain = [rival for rival in standing if rival.needs_no_magnet]
    if not plain:
        first = standing[0]
        return f"a magnet with {first.cause} fits better, and has P = {outwards(first.polarisation)}"
    better = [rival for rival in plain if rival.behind < -CLEARLY_BETTER]
    how = "fits clearly better" if better else "cannot be ruled out"
    return f"a contact with {_causes(better or plain)} and no magnet {how}, so the data do not exclude P = 0"


def _is_tie(found: Fit, standing: list[RivalFit]) -> bool:
    """Whether a model shows a magnet, and a rival does as well without one, but not clearly better."""
    return (
        any(model.polarisation.low > 0 for model in trusted(found.models).values())
        and any(rival.needs_no_magnet for rival in standing)
        and not any(rival.is_ahead for rival in standing)
    )


def _what_decides(found: Fit) -> str:
    best = min(trusted(found.models).values(), key=lambda model: model.rms)
    kelvin = min(spectrum.temperature.value for spectrum in best.spectra)
    cold = _COLD * best.shared["gap"].value / BOLTZMANN
    blur = np.hypot(best.shared["broadening"].low, best.shared["smearing"].low)
    if kelvin > _WORTH_COOLING * cold and blur < BOLTZMANN * kelvin:
        return f"A colder spectrum, at {cold:.2g} K or below, would decide, alone or in a joint fit with this one."
    return "A spectrum with less noise and less smearing would decide, or a joint fit of several contacts."


def _on_fallen(found: Fit) -> str:
    """A rival with a free P says how far P could move with a cause for which there is no evidence."""
    text = "No rival stands"
    for rival in found.rivals.values():
        if found.usable_models and len(rival.profile) and rival.lead > -LIMIT_99:
            text += f", but a magnet with {rival.cause} could have {outwards(rival.polarisation)}"
    return f"{text}."
