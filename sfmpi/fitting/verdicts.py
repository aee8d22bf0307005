"""Saying in words what is wrong with a fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from sfmpi.fitting.objective import Minimum, Objective
from sfmpi.fitting.outcome import Estimate, SpectrumFit
from sfmpi.fitting.parameters import Parameter
from sfmpi.fitting.statistics import correlation_length

_VAGUE = {"exchange": 0.1, "mismatch": 0.2, "barrier": 0.2}  # wider intervals do not determine these
_VAGUE_SHARE = 0.25  # nor, for the others, do those wider than this share of the bounds
_AT_BOUND = 2e-3  # in the unit cube
_NEAR_BAND_BOTTOM = 1.5
_EXCESS = 1.5  # residual over noise
_HARMLESS = 5e-4  # of the typical G: residuals this small are within the solver's accuracy


def on_parameters(free: Sequence[Parameter], estimates: dict[Parameter, Estimate]) -> Iterator[str]:
    for p in free:
        e = estimates[p]
        reaches = [p.to_unit(e.low) < _AT_BOUND, p.to_unit(e.high) > 1 - _AT_BOUND]
        if p.name in _VAGUE:
            vague = e.high - e.low > _VAGUE[p.name]
        else:
            vague = p.to_unit(e.high) - p.to_unit(e.low) > _VAGUE_SHARE
        if vague or all(reaches):
            yield f"the data do not determine {p.label}: anything from {e.low:.3g} to {e.high:.3g} may fit"
        for bound, side, reached in zip((p.low, p.high), ("lower", "upper"), reaches, strict=True):
            if abs(p.to_unit(e.value) - p.to_unit(bound)) < _AT_BOUND:
                yield f"{p.label} sits on its {side} bound, {bound:.4g}, so its interval is one-sided"
            elif reached and bound != 0 and (p.name, bound) != ("exchange", 1):
                yield f"the interval of {p.label} is cut off by its {side} bound, {bound:.4g}"


def on_minima(objective: Objective, minima: Sequence[Minimum], limit: float, scale: float) -> Iterator[str]:
    for other in minima[1:]:
        if other.chi_squared < limit:
            pairs = zip(objective.space.free, other.point, strict=True)
            where = ", ".join(f"{p.label} = {p.from_unit(u):.3g}" for p, u in pairs if p.name != "normalisation")
            rise = (other.chi_squared - minima[0].chi_squared) / scale
            yield f"another minimum fits as well (Δχ² = {rise:.1f}): {where}. The intervals span both"


def on_band_bottom(objective: Objective, best: Minimum, unit: float) -> Iterator[str]:
    """``unit`` is Δ0 in E_FS. A band bottom makes a kink in G, at a bias that is proportional to Ξ0."""
    values = objective.space.values(best.point, 0)
    depth = values["mismatch"] * (1 - values["exchange"]) / unit * values["gap"]
    widest = max(np.abs(contact.spectrum.bias_mv).max() for contact in objective.contacts)
    if depth < _NEAR_BAND_BOTTOM * widest:
        yield (
            f"the minority band of this fit is only {depth:.3g} meV deep, against biases up to {widest:.3g} mV. "
            "The fit may lean on that band's edge, which moves with --coherence-length: give the material's true value"
        )


def on_residuals(spectra: Sequence[SpectrumFit]) -> Iterator[str]:
    for one in spectra:
        length = correlation_length(one.data - one.model)
        # The noise is itself an estimate, and a loose one from few points.
        excess = one.rms > one.noise * (_EXCESS + 3 / np.sqrt(len(one.data)))
        if (length > 1 or excess) and one.rms > _HARMLESS * one.data.mean():
            yield (
                f"the model does not describe {one.name}, or its noise is filtered: the residual is "
                f"{one.rms / one.noise:.1f} times the scatter between neighbouring points, and runs together over "
                f"about {length:.0f} of them. The intervals are widened for that, but cannot cover a wrong model"
            )
