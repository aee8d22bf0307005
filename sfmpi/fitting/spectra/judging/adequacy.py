"""Whether a model describes the data. Two things are judged apart.

Does it reach the noise? That is known from the data alone. Whatever the residuals have beyond it is the misfit.

How large is the misfit against the gap's features? A small one is a systematic error, which widens the intervals. One
that is about as large as the features establishes nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.wording import percent
from sfmpi.inference.minimum import Minimum
from sfmpi.inference.noise import LIMIT_95, Noise
from sfmpi.inference.scatter import TINY, orthonormal
from sfmpi.inference.search import Search
from sfmpi.measured.curves.sweeps import rms

_FALSE_ALARM = 2e-3  # for each of about ten bands, which overlap: so under one fit of a hundred calls noise a misfit
_HARMLESS = 3e-4  # of G_N: a misfit this small is within the models' own accuracy
# In a very uneven spectrum, no range holds only noise, and its features would pass for that. But they are smoother than
# any filter leaves noise: its rms is at most so many times the scatter between neighbours.
_SMOOTHEST = 20.0


@dataclass(frozen=True, eq=False)
class Misfit:
    """What one spectrum's residuals have beyond its noise.

    Attributes
    ----------
    sizes
        Its rms around each point, in units of the errors.
    share, of_features
        Its rms within the gap: over G_N, and over that of G - G_N there.
    tolerated
        The most of the features that the model may miss.
    """

    sizes: Array
    share: float
    of_features: float
    tolerated: float

    @property
    def reaches_noise(self) -> bool:
        return self.share < _HARMLESS

    @property
    def is_gross(self) -> bool:
        return self.of_features > self.tolerated and not self.reaches_noise

    def reach(self, change: Array) -> float:
        """Return the square of its largest product with a change of the curve: it may have the worst sign anywhere."""
        return float(abs(change) @ self.sizes) ** 2


def misfit_of(contact: Contact, residuals: Array, jacobian: Array, tolerated: float) -> Misfit:
    """Judge weighted residuals, whose derivatives are (coordinate, datum), within the gap and over all biases."""
    noise = contact.data_noise
    fitted = orthonormal(jacobian, rms(residuals))  # the directions in which the fit can move by more than them

    def excess(window: Array) -> float:
        """Return the rms of the misfit there."""
        if rms((residuals * contact.errors)[window]) > _SMOOTHEST * contact.noise:
            return rms(residuals[window])
        bands = noise.scatter.excesses(residuals, window, fitted)
        largest = max((band.chi_squared for band in bands if band.chance < _FALSE_ALARM), default=0)
        return math.sqrt(max(largest, 0) / window.sum())

    overall = excess(np.ones(len(residuals), bool))
    within = max(excess(noise.in_gap), overall)
    curve = contact.data - residuals * contact.errors
    normal = np.median(curve[~noise.in_gap])
    size = within * rms(contact.errors[noise.in_gap])
    features = rms(curve[noise.in_gap] - normal)
    sizes = np.where(noise.in_gap, within, overall)
    return Misfit(sizes, size / max(normal, contact.level), size / (features + TINY), tolerated)


@dataclass(frozen=True, eq=False)
class JudgedNoise(Noise):
    """The noise, with a misfit for each spectrum. Its ``reach`` counts both."""

    misfits: tuple[Misfit, ...]

    @property
    def reaches_noise(self) -> bool:
        return all(misfit.reaches_noise for misfit in self.misfits)

    @property
    def is_gross(self) -> bool:
        return any(misfit.is_gross for misfit in self.misfits)

    @property
    def flaw(self) -> str:
        """Say how the worst of the spectra is missed, if any is."""
        if self.reaches_noise:
            return ""
        number, worst = max(enumerate(self.misfits, 1), key=lambda pair: (pair[1].is_gross, pair[1].share))
        whose = f" of spectrum {number}" if len(self.misfits) > 1 else ""
        if worst.is_gross:
            return f"its misfit{whose} is {percent(worst.of_features)} of the gap's features"
        return f"its misfit{whose} is {percent(worst.share)} of G_N"


def plausible(search: Search, unknowns: list[Parameter], best: Minimum) -> tuple[Minimum, str]:
    """Return the best fit and "", unless it needs an absurd value: then the best without, and what it needs."""
    held = {}
    needs = []
    for index, p in enumerate(unknowns):
        value = p.at(best.point[index])
        nearest = np.clip(value, *p.plausible)
        if nearest != value:
            held[index] = p.coordinate(nearest)
            needs.append(f"{p.label} = {value:.2g} {p.unit}".strip())
            if not p.low <= nearest <= p.high:
                return best, needs[-1]
    if held:
        [sane] = search.hold([(best, held)])
        if search.noise(best).rise(sane) > LIMIT_95:
            return sane, needs[0]
    return best, ""
