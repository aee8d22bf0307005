"""From rows in the order of measurement to sweeps, and from those to one value for each bias."""

from typing import NamedTuple

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.errors import InputError
from sfmpi.measured.messages import option
from sfmpi.measured.notes import note, warn
from sfmpi.measured.subsets import finite

# A measured bias jitters, so a sweep ends only where it turns back by this fraction of the full range.
TURN_FRACTION = 0.05
# Rows in random order turn about every third row, and a sweep needs three to show its noise.
MIN_SWEEP_ROWS = 4
# Fewer biases than this are no curve; they are usually a setting read as the bias.
MIN_POINTS = 3
# Sweeps that differ by this many times their noise are not repeats of one measurement.
DIFFERENCE_LIMIT = 3.0
# More than any instrument resolves, and few enough to remove the rounding left by a change of unit.
SIGNIFICANT_DIGITS = 12
# Powers of ten up to this one are finite, with room to multiply them by a bias.
MAX_DECADES = 256


class Curve(NamedTuple):
    """A signal against a bias, with the standard errors of the signal. They are 0 if they were not measured."""

    bias: Array
    signal: Array
    errors: Array


class Merged(NamedTuple):
    """A `Curve` that is the mean of sweeps, with the `deviations` of each (sweep, point) from it.

    They have no rows if the biases were not measured again, and are NaN where a sweep lacks one.
    """

    bias: Array
    signal: Array
    errors: Array
    deviations: Array

    def at(self, points: Indices) -> "Merged":
        return Merged(self.bias[points], self.signal[points], self.errors[points], self.deviations[:, points])


def find_sweeps(values: Array, rows: Indices) -> list[Indices]:
    """Cut some `rows` where a column of biases turns or jumps back. Rows in no order count as one sweep."""
    if not rows.size:
        return []
    bias = values[rows]
    tolerance = TURN_FRACTION * np.ptp(bias)
    # Between these rows the bias goes one way, so no others need be looked at.
    signs = np.sign(np.diff(bias))
    bends = np.flatnonzero(np.diff(signs)) + 1
    cuts = []
    extreme = 0  # The row at which this sweep has gone farthest.
    direction = 0
    for row in [*bends.tolist(), rows.size - 1]:
        change = bias[row] - bias[extreme]
        if direction * change < -tolerance:
            extreme = _after_rest(bias, extreme)
            cuts.append(extreme)
            direction = 0
            change = bias[row] - bias[extreme]
        if not direction and abs(change) > tolerance:
            direction = np.sign(change)
        if direction * change > 0:
            extreme = row
    if rows.size < MIN_SWEEP_ROWS * (len(cuts) + 1):
        return [rows]
    return np.split(rows, cuts)


def _after_rest(bias: Array, turn: int) -> int:
    """The first row of the next sweep. Where each bias is recorded several times, that at the `turn` is too."""
    repeats = 1
    while bias[turn + repeats] == bias[turn] and bias[max(turn - repeats - 1, 0)] == bias[turn - 1]:
        repeats += 1
    return turn + repeats


def turns(values: Array) -> int:
    """Return how often the values change direction."""
    directions = np.sign(np.diff(values))
    return np.flatnonzero(np.diff(directions[directions != 0])).size


def typical_step(bias: Array) -> float:
    """Return the median distance between neighbouring biases."""
    steps = np.diff(np.unique(bias))
    return np.median(steps) if steps.size else 0.0


def merged(sweeps: list[Curve]) -> Merged:
    """Return ascending, distinct biases and the mean signal at each, with a warning if the sweeps are no repeats."""
    if len(sweeps) > 1:
        _compare([averaged(*sweep) for sweep in sweeps])
    bias, signal, errors = map(np.concatenate, zip(*sweeps, strict=True))
    curve = averaged(rounded(bias), signal, errors)
    if curve.bias.size < bias.size:
        note(f"averaged rows of equal bias: {bias.size} rows give {curve.bias.size} points")
    if curve.bias.size < MIN_POINTS:
        raise InputError(
            f"found only {curve.bias.size} different bias(es), too few for a spectrum; see {option('columns')}"
        )
    return Merged(*curve, _deviations(sweeps, curve.bias))


def _deviations(sweeps: list[Curve], biases: Array) -> Array:
    """Row k has the kth pass over each of the `biases`, less the mean of all rows. So 0 → 3 → −3 → 0 gives two."""
    ends = np.cumsum([sweep.bias.size for sweep in sweeps])
    own_biases = np.split(rounded(np.concatenate([sweep.bias for sweep in sweeps])), ends[:-1])
    passes = [averaged(bias, sweep.signal, sweep.errors) for bias, sweep in zip(own_biases, sweeps, strict=True)]
    places = [np.searchsorted(biases, each.bias) for each in passes]
    usual = int(np.median(np.bincount(np.concatenate(places))))
    values = np.full((usual, biases.size), np.nan)
    visits = np.zeros(biases.size, dtype=np.intp)
    for each, place in zip(passes, places, strict=True):
        fits = visits[place] < usual
        values[visits[place[fits]], place[fits]] = each.signal[fits]
        visits[place] += 1
    if np.array_equal(np.nanmin(values, axis=0), np.nanmax(values, axis=0)):  # One pass, or copies of it.
        return np.empty((0, biases.size))
    return values - np.nanmean(values, axis=0)


def averaged(bias: Array, signal: Array, errors: Array) -> Curve:
    """Return one point for each bias, in ascending order."""
    distinct, first, group, counts = np.unique(bias, return_index=True, return_inverse=True, return_counts=True)
    # Averaging the deviations from the first of each group returns identical repeats exactly.
    start = signal[first]
    mean = start + np.bincount(group, signal - start[group]) / counts
    return Curve(distinct, mean, np.sqrt(np.bincount(group, errors**2)) / counts)


def resolution(values: Array) -> float:
    """Return the size below which a difference between these values comes from arithmetic."""
    return 10.0**-SIGNIFICANT_DIGITS * abs(values).max()


def rounded(bias: Array) -> Array:
    """Make biases equal that differ only by arithmetic, such as 0 and 4e-16."""
    kept = abs(bias) > resolution(bias)
    decades = np.floor(np.log10(np.where(kept, abs(bias), 1)))
    scale = 10.0 ** np.minimum(SIGNIFICANT_DIGITS - 1 - decades, MAX_DECADES)
    return np.where(kept, np.round(bias * scale) / scale, 0.0)


def _compare(sweeps: list[Curve]) -> None:
    """Warn if a sweep differs from the longest by much more, in rms, than noise from point to point would give."""
    grid, reference, _ = max(sweeps, key=lambda sweep: sweep.bias.size)
    curvature = np.concatenate([np.diff(sweep.signal, 2) for sweep in sweeps])
    if not curvature.size:
        return
    # For white noise of variance s², a second difference has variance 6 s² and a difference of sweeps 2 s².
    expected = max(rms(curvature) / np.sqrt(3), resolution(reference))
    differences = (signal - np.interp(bias, grid, reference, left=np.nan, right=np.nan) for bias, signal, _ in sweeps)
    worst = max(rms(overlap) for overlap in map(finite, differences) if overlap.size)
    if expected and worst > DIFFERENCE_LIMIT * expected:
        warn(
            f"the sweeps differ by {worst / expected:.2g} times their noise; "
            f"see {option('sweep')}, {option('where')} and {option('also')}"
        )


def rms(values: Array) -> float:
    return np.sqrt(np.mean(values**2))
