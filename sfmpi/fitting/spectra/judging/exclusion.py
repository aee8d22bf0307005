"""The range of biases whose exclusion may help a fit. It never holds the gap's own peaks."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.judging.clinic import Attempt, Clinic, Remedy
from sfmpi.fitting.spectra.objective import SpectraObjective

_CLEAR_OF_GAP = 1.3  # in the gap plus the smearing: nearer to zero lies the spectrum itself, which is never excluded
_SMOOTHED_PARTS = 50  # residuals are averaged over one of so many parts, so that a single point is no feature
_STANDS_OUT = 5.0  # a feature's peak, in median residuals: 3.4 σ
_FADED = 1.5  # and its ends: 1 σ
_MARGIN = 0.2  # of a feature's width, added on either side for its tails
_MOST_EXCLUDED = 0.3  # of the points: a wider misfit is no feature, and what is left would fit anything
_REFINEMENTS = 3  # of the range to exclude, which moves less each time


def excluding(clinic: Clinic, start: Attempt) -> Attempt | None:
    """Leave out the feature that stands out most. Its range is found anew from each fit without it."""
    found = None
    for _ in range(_REFINEMENTS):
        latest = found or start
        span = _feature(start.objective.contacts, latest)
        if span is None or span in latest.remedy.exclude:
            break
        found = clinic.attempt(start.remedy + Remedy(exclude=(span,)))
        if found is None:
            break
    return found


def _end_of_peaks(contact: Contact) -> float:
    """Return the largest |V| at which the data stand half as high as their peak does on that side.

    It is taken from the data, since a wrong model may put its gap well within the outer peaks.
    """
    heights = ndimage.median_filter(contact.data, 3) - np.median(contact.data)
    ends = [0.0]
    for side in (contact.bias_mv < 0, contact.bias_mv > 0):
        if side.any():
            ends += list(abs(contact.bias_mv[side & (heights >= heights[side].max() / 2)]))
    return max(ends)


def _feature(contacts: Sequence[Contact], attempt: Attempt) -> tuple[float, float] | None:
    """Return the range of |V|, beyond the gap, over which the contacts' data depart most from an attempt's curve."""
    fitted = attempt.objective
    point = attempt.noise.best.point
    whole = SpectraObjective(fitted.model, contacts, fitted.parameters, fitted.request)
    fit, _ = whole.linearised(point, np.zeros(whole.size), [], set())
    residuals = fit.residuals
    values = whole.first.values(point)
    biases = abs(np.concatenate([contact.bias_mv for contact in contacts]))
    order = biases.argsort()
    outermost_edge = sum(values.get(name, 0) for name in ("gap", "splitting", "tip_gap", "smearing"))
    lowest = max(_CLEAR_OF_GAP * outermost_edge, *map(_end_of_peaks, contacts))
    order = order[biases[order] > lowest]
    if len(order) < 2:
        return None
    biases = biases[order]
    smooth = ndimage.uniform_filter1d(residuals[order], max(2, len(order) // _SMOOTHED_PARTS))
    peak = abs(smooth).argmax()
    usual = np.median(abs(residuals))
    if abs(smooth[peak]) < _STANDS_OUT * usual:
        return None
    faded = np.flatnonzero(smooth * np.sign(smooth[peak]) < _FADED * usual)
    first = biases[max(faded[faded < peak], default=0)]
    last = biases[min(faded[faded > peak], default=-1)]
    margin = _MARGIN * (last - first)
    low = max(first - margin, biases[0])
    high = last + margin
    if np.sum((biases >= low) & (biases <= high)) > _MOST_EXCLUDED * whole.size:
        return None
    # Rounded outwards to two digits, or to three if the range is narrow.
    digits = 3 if high - low < high / 5 else 2
    scale = 10 ** (digits - 1 - math.floor(math.log10(high)))
    return max(math.floor(low * scale), math.ceil(lowest * scale)) / scale, math.ceil(high * scale) / scale
