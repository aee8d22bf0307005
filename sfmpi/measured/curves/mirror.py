"""Points of opposite bias: averaging them, and noticing where they are copies of each other."""

from itertools import compress, pairwise

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.errors import InputError
from sfmpi.measured.curves.sweeps import Merged, rms, typical_step
from sfmpi.measured.messages import option, span
from sfmpi.measured.notes import note

# Biases within this fraction of a step are the same set point: instruments log 4.98999 for 4.99.
SAME_BIAS_STEPS = 0.01
# On an even grid the nearest mirror image is at most half a step away. The rest allows for jitter.
PARTNER_STEPS = 0.6
# Fewer pairs than this can agree by chance, and are no spectrum.
MIN_PAIRS = 3
# Relative differences below this come from arithmetic, not from measurement.
ROUNDING = 1e-9
# Independent points differ by less than this fraction of the noise in only 6% of pairs.
MIRROR_NOISE_FRACTION = 0.1
# The share of pairs that must agree. Below 1, so that a few edited points do not hide a mirror.
MIRROR_SHARE = 0.9
# Median of |fourth difference| for white noise of unit variance: 0.6745 √70.
FOURTH_DIFFERENCE_MEDIAN = 5.64


def symmetrised(curve: Merged) -> Merged:
    """Replace G(V) by [G(V) + G(−V)] / 2.

    Each point is paired with at most one point of the other sign. Where the grid is not symmetric,
    the pair stands at the mean of its two ``|V|``. Points without a partner are dropped, with a note.
    """
    bias, conductance, errors, deviations = curve
    negative, positive = _pairs(bias, SAME_BIAS_STEPS, PARTNER_STEPS)
    if negative.size < MIN_PAIRS:
        raise InputError(
            f"{option('symmetrise', value=True)} needs matching points on both sides of zero bias; "
            f"the data run {span(bias)} and have {negative.size} such pairs"
        )
    # A point at zero bias is its own partner.
    zero = np.flatnonzero(_side(bias) == 0)
    points = np.concatenate([negative, zero, positive])
    partners = np.concatenate([positive, zero, negative])
    odd = rms(conductance[positive] - conductance[negative]) / 2
    note(f"symmetrised {negative.size} pairs of points, removing an odd part of rms {odd:.2g}")
    if dropped := bias.size - points.size:
        note(f"dropped {dropped} point(s) with no partner at the opposite bias")
    # The mean of a point and its own copy is no more precise than the point.
    copied = np.isin(points, np.append(zero, mirror_images(bias, conductance)))
    even = (deviations[:, points] + deviations[:, partners]) / 2
    even[:, np.any(np.isnan(deviations[:, points]) != np.isnan(deviations[:, partners]), axis=0)] = np.nan
    return Merged(
        (bias[points] - bias[partners]) / 2,
        (conductance[points] + conductance[partners]) / 2,
        np.hypot(errors[points], errors[partners]) / np.where(copied, np.sqrt(2), 2),
        even,
    )


def mirror_images(bias: Array, conductance: Array) -> Indices:
    """Return those of the `_pairs` whose points copy each other; none unless the data are mirrored."""
    pairs = _pairs(bias, SAME_BIAS_STEPS)
    tolerance = ROUNDING * abs(conductance).max()
    roughness = abs(np.diff(conductance, 4))
    if roughness.size:
        tolerance = max(tolerance, MIRROR_NOISE_FRACTION * np.median(roughness) / FOURTH_DIFFERENCE_MEDIAN)
    same = np.ptp(conductance[pairs], axis=0) <= tolerance
    if same.sum() < max(MIN_PAIRS, MIRROR_SHARE * same.size):
        same[:] = False
    return pairs[:, same]


def _pairs(bias: Array, *reaches: float) -> Indices:
    """Pair negative with positive biases, using each once, within each reach (in steps) in turn.

    The first row has the points at −V, and the second their partners.
    """
    side = _side(bias)
    by_size = np.argsort(abs(bias), kind="stable")
    free = side != 0
    pairs = []
    for reach in reaches:
        order = by_size[free[by_size]]
        close = (np.diff(side[order]) != 0) & (np.diff(abs(bias[order])) <= reach * typical_step(bias))
        for first, second in compress(pairwise(order), close):
            if free[first]:
                free[first] = free[second] = False
                pairs.append(sorted((first, second)))
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T


def _side(bias: Array) -> Array:
    return np.where(abs(bias) > ROUNDING * abs(bias).max(), np.sign(bias), 0)
