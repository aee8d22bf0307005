"""From I(V) to G(V), with no more smoothing than the noise needs.

Over a window of rows j, with k_j the distance of a row from the middle,

    G = Σ k_j I_j / Σ k_j V_j,    at the bias  Σ k_j V_j²/2 / Σ k_j V_j.

On even steps this is the slope of a fitted line, and for two rows their difference quotient. Because k counts
rows, it does not matter whether V or I was driven, and noise in V does not flatten the slope. The bias is the
centre of the weights, so a linear G is exact on any steps.

Windows overlap by half at most. Neighbouring values of G then have noise of correlation −0.25 to −0.5, and
others none, so a fit that takes them as independent errs towards wider intervals.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sfmpi.arrays import Array, Indices
from sfmpi.errors import InputError
from sfmpi.measured.curves.sweeps import Curve, averaged, resolution, rms, turns
from sfmpi.measured.messages import option
from sfmpi.measured.notes import note, warn

# Windows stop growing once the noise of G is this fraction of G, as in a good lock-in measurement.
QUIET = 0.005
# Above this fraction the noise hides an Andreev signal.
LOUD = 0.05
# Windows stop growing when a sweep would give fewer points than this, a few for each parameter of a fit.
MIN_WINDOWS = 30
# Each width that is tried is this many times the last, which changes the noise of G by about a quarter.
GROWTH = 1.2
# Doubling a window changes G by three times its rounding. So at this many standard deviations, which noise alone
# seldom reaches, the rounding at the sharpest point is about one. A peak that is both narrower than the window and
# lower than this cannot be told from noise, and is rounded more.
ROUNDING_LIMIT = 4.0
# The rounding is tested at this many places within a window, so that none misses a narrow peak.
PLACES = 6
# Noise that a filter has correlated is larger over a window than from row to row. This factor is allowed for it.
COLOUR_LIMIT = 2.0
# For white noise of unit variance, the rms of the smaller 80% of fourth differences: 0.6616 √70.
# The others are left out because they hold the gap edge and any spikes.
CALM_SHARE = 0.8
CALM_RMS = 5.535
# The noise is also found in parts of a sweep with at least so many rows, which gives it to a third.
PART_ROWS = 25
MAX_PARTS = 16
# The median of |eighth difference| for white noise of unit variance: 0.6745 √12870.
EIGHTH_DIFFERENCE_MEDIAN = 76.5
# By chance alone, the loudest part of n rows is seldom 1 + this / √n times as loud as the quietest.
CHANCE_RATIO = 25.0
# Steps within this of a whole number of the smallest step come from counting, not from noise.
WHOLE = 0.01
# The median of |x| for unit normal x.
NORMAL_MEDIAN = 0.6745
# Rows whose voltage correlates less with their place are not in the order of measurement.
ORDERED = 0.9
# The variance of rounding to a step of 1.
ROUNDING_VARIANCE = 1 / 12
# The narrowest window is a difference quotient, which smooths nothing.
NO_SMOOTHING = 2


def differentiated(traces: list[Curve], errors_of_voltage: bool) -> tuple[list[Curve], int]:
    """Return dI/dV against V for each sweep of I(V), and the rows in the widest window.

    The sweeps are kept apart, as an offset would look like noise.
    The errors of the `traces` are those of the current, or else `errors_of_voltage`.
    """
    voltage, current, _ = max(traces, key=_length)
    by_current = _roughness(current) < _roughness(voltage)
    traces = [_steps(trace, by_current) for trace in traces]
    voltage, current, _ = max(traces, key=_length)
    drive, response = (current, voltage) if by_current else (voltage, current)
    averaging = np.sqrt(sum(map(_length, traces)) / drive.size)  # Merging the sweeps lowers the noise by this.
    width, noise = _width(drive, response, QUIET * averaging)

    curves = []
    lost = 0
    for trace in traces:
        if _length(trace) >= width:
            starts = _starts(_length(trace), width)
            rising = starts[_sums(trace.bias, starts, width) > 0]
            lost += starts.size - rising.size
            if rising.size:
                curves.append(_slope(trace, rising, width, errors_of_voltage))
    if not curves:
        raise InputError(f"the voltage does not change along I(V), so it has no slope; check {option('columns')}")
    if width == NO_SMOOTHING:
        note("differentiated I(V) between neighbouring rows, with no smoothing")
    else:
        span = np.median(abs(np.diff(voltage[::width])))
        note(f"differentiated I(V) over windows of {width} rows, about {span:.2g} mV, for noise of {noise:.1%} in G")
    if noise > LOUD * averaging:
        warn(f"the noise of I(V) leaves {noise:.0%} in G, and more smoothing would round its features")
    if lost:
        warn(f"left out {lost} point(s) where the voltage stands still or falls back along I(V)")
    return curves, width


def _length(trace: Curve) -> int:
    return trace.bias.size


def _roughness(values: Array) -> tuple[int, float]:
    """Smaller for the driven quantity than for the measured one."""
    return turns(values), abs(np.diff(values, 2)).sum() / (np.ptp(values) or 1)


def _steps(trace: Curve, by_current: bool) -> Curve:
    """One row for each step of the drive, with the voltage rising."""
    voltage, current, errors = trace
    order = np.arange(voltage.size)
    trend = np.corrcoef(order, voltage)[0, 1] if np.ptp(voltage) else 0.0
    if abs(trend) <= ORDERED:
        order = np.argsort(voltage, kind="stable")
    elif trend < 0:
        order = np.flip(order)
    drive = current if by_current else voltage
    step = np.cumsum(np.diff(drive[order], prepend=np.nan) != 0)
    _, voltage, _ = averaged(step, voltage[order], errors[order])
    _, current, errors = averaged(step, current[order], errors[order])
    return Curve(voltage, current, errors)


def _width(drive: Array, response: Array, quiet: float) -> tuple[int, float]:
    """The rows in a window, and the relative noise of the slope that they leave.

    It is the narrowest window that makes the slope `quiet`, or failing that the widest that rounds no feature.
    """
    widest = 2 * drive.size // (MIN_WINDOWS + 1)  # They overlap by half.
    if widest <= NO_SMOOTHING or not (np.ptp(drive) and np.ptp(response)):
        return NO_SMOOTHING, 0.0
    typical = np.ptp(response) / np.ptp(drive)
    scatter = _scatter(drive, response, widest)
    overall = rms(scatter)
    width = NO_SMOOTHING
    best = None
    while width <= widest:
        # Each window is compared with one of twice its width, about the same middle.
        margin = (width + 1) // 2
        wide = width + 2 * margin
        starts = np.arange(0, drive.size - wide + 1, max(width // PLACES, 1))
        run = _sums(drive, starts + margin, width)
        wide_run = _sums(drive, starts, wide)
        moving = (run != 0) & (wide_run != 0)
        if moving.any():
            slope = _sums(response, starts + margin, width)[moving] / run[moving]
            wide_slope = _sums(response, starts, wide)[moving] / wide_run[moving]
            change = abs(slope - wide_slope)
            # Noise s in each row gives the slope the noise s √Σk² / |Σ k_j x_j|, where x is the drive.
            gain = np.linalg.norm(_weights(width)) / abs(run[moving])
            local = scatter[starts[moving] + wide // 2]
            loud = local >= min(overall, local.max())
            colour = np.median((change / (gain * local))[loud]) / NORMAL_MEDIAN if local.max() else 1.0
            gain *= np.clip(colour, 1, COLOUR_LIMIT)
            sigma = gain * np.maximum(local, overall)
            noise = np.median(gain) * overall / typical
            # A spike also fails this test, but only in narrow windows. So wider ones are still tried.
            if not best or np.all(change <= ROUNDING_LIMIT * sigma):
                best = width, noise
            if noise <= quiet:
                break
        width = max(width + 1, round(GROWTH * width))
    return best or (NO_SMOOTHING, 0.0)


def _scatter(drive: Array, response: Array, span: int) -> Array:
    """The noise of the response in each row, apart from what uneven steps of the drive explain.

    It is one number unless it clearly changes along the sweep, as where it grows with the current beyond a gap.
    """
    middle = np.arange(2, drive.size - 2)  # Of each fourth difference.
    low, high = np.clip([middle - span // 2, middle + span // 2], 0, drive.size - 1)
    run = drive[high] - drive[low]
    chord = (response[high] - response[low]) / np.where(run, run, np.inf)
    differences = np.diff(response, 4) - chord * np.diff(drive, 4)
    calm = np.sort(abs(differences))[: round(CALM_SHARE * differences.size)]
    everywhere = max(rms(calm) / CALM_RMS, _last_digit(response) * np.sqrt(ROUNDING_VARIANCE))
    # Four more differences remove peaks that are only a few rows wide, which would pass for noise in their part.
    sizes = abs(np.diff(differences, 4))
    parts = np.array_split(np.arange(sizes.size), np.clip(sizes.size // PART_ROWS, 1, MAX_PARTS))
    levels = np.array([np.median(sizes[part]) for part in parts]) / EIGHTH_DIFFERENCE_MEDIAN
    if levels.max() <= max(everywhere, (1 + CHANCE_RATIO / np.sqrt(parts[0].size)) * levels.min()):
        return np.full(drive.size, everywhere)
    # The noise may jump within a part, as where a meter changes its range. So each takes the loudest beside it.
    levels = sliding_window_view(np.pad(levels.clip(everywhere), 1), 3).max(axis=1)
    return np.pad(levels.repeat([part.size for part in parts]), (drive.size - sizes.size) // 2, "edge")


def _last_digit(values: Array) -> float:
    """The last digit that was saved, or the step of a converter, if it shows. Its sawtooth is not white."""
    steps = abs(np.diff(values, 2))
    steps = steps[steps > resolution(values)]
    if not steps.size:
        return 0.0
    counts = steps / steps.min()
    return float(steps.min()) if abs(counts - counts.round()).max() < WHOLE else 0.0


def _slope(trace: Curve, starts: Indices, width: int, errors_of_voltage: bool) -> Curve:
    """G in the windows that begin at these rows, by the formulas at the top."""
    voltage, current, errors = trace
    weights = _weights(width)
    run = _sums(voltage, starts, width)
    conductance = _sums(current, starts, width) / run
    windows = sliding_window_view(voltage, width)[starts]
    mean = windows.mean(axis=1)  # Taking it out of the squares keeps their digits.
    centre = mean + (windows - mean[:, None]) ** 2 / 2 @ weights / run
    errors = np.sqrt(sliding_window_view(errors**2, width)[starts] @ weights**2) / run
    if errors_of_voltage:
        errors *= abs(conductance)
    return Curve(centre.clip(windows.min(axis=1), windows.max(axis=1)), conductance, errors)


def _starts(rows: int, width: int) -> Indices:
    """The first row of each window. They lie alike from both ends, so that an odd I(V) gives an even G."""
    last = rows - width
    gaps = last // ((width + 1) // 2)
    window = np.arange(gaps + 1)
    starts = window * last // max(gaps, 1)
    return np.where(2 * window <= gaps, starts, last - np.flip(starts))


def _weights(width: int) -> Array:
    """k_j."""
    return np.arange(width) - (width - 1) / 2


def _sums(values: Array, starts: Indices, width: int) -> Array:
    """Σ k_j x_j over each window. Its first value is taken out, so that a constant gives exactly 0."""
    windows = sliding_window_view(values, width)[starts]
    windows -= values[starts, None]
    return windows @ _weights(width)
