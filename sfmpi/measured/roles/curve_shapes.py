"""What the numbers of a column say about its meaning, whatever it is called."""

import numpy as np

from sfmpi.arrays import Array
from sfmpi.measured.curves.integrals import running_integral
from sfmpi.measured.curves.sweeps import find_sweeps
from sfmpi.measured.subsets import finite_rows, sample

# A curve is judged by its medians over this many parts: enough to show two peaks, and few enough to average noise.
PARTS = 12
# Fewer rows may rise, or agree, by chance.
MIN_ROWS = 6
# A current may fall back by this fraction of its range from one part to the next, through noise within a gap.
SETBACK = 0.02
# The line through an I(V) meets zero bias within this fraction of its largest current. That through a G does not.
INTERCEPT = 0.5
# One meaning wins if the next misses the file's own V and I by this many times as much. Noise adds alike to both.
MARGIN = 2.0
# Misses below this fraction come from rounding, and decide nothing: a plain resistor fits every meaning.
ROUNDING = 1e-7
# A channel explains the shape of I(V) if it beats a straight line by so many standard deviations,
SIGNIFICANT = 6.0
# and leaves this fraction of that shape, as a modulation's rounding may, besides so many standard deviations of noise.
UNEXPLAINED = 0.1
CHANCE = 3.5
# So many sweeps of a map are compared, since some may lie where the contact is normal.
COMPARED_SWEEPS = 8
# They are looked for in as many pieces of a large file, each long enough for a few sweeps.
PIECE_ROWS = 20_000


def rises_with(bias: Array, signal: Array) -> bool:
    """Whether a signal goes through zero and one way with the bias, as a current does. Its sign does not matter."""
    order = finite_rows(np.argsort(bias, kind="stable"), bias, signal)
    if order.size < MIN_ROWS or not np.ptp(bias[order]):
        return False
    parts = np.array_split(order, min(PARTS, order.size))
    x = np.array([np.median(bias[part]) for part in parts])
    y = np.array([np.median(signal[part]) for part in parts])
    direction = np.sign(y[-1] - y[0])
    one_way = direction and min(direction * np.diff(y)) >= -SETBACK * np.ptp(y)
    # Between two superconductors the current falls back after a peak, but keeps the sign of the bias.
    with_bias = direction * y * np.sign(x)
    is_odd = x[0] < 0 < x[-1] and min(with_bias) >= -SETBACK * np.ptp(y)
    if is_odd and min(with_bias[0], with_bias[-1]) > INTERCEPT * max(with_bias):
        return True
    intercept = y.mean() - _slope(x, y) * x.mean()
    return bool(one_way and abs(intercept) < INTERCEPT * max(abs(y)))


def relation(voltage: Array, current: Array, signal: Array, meanings: tuple[str, ...]) -> tuple[str, float]:
    """Return which of the `meanings` a signal s has by the file's own V and I, up to a factor, if one clearly wins.

    They are "V/I" (V = s I), "resistance" (V = ∫ s dI), "I/V" (I = s V) and "conductance" (I = ∫ s dV).
    The number is the rms miss of the best one, relative to the spread of V or I.
    """
    misses = dict.fromkeys(meanings, ROUNDING**2)
    compared = 0
    for v, i, s in _some_sweeps(voltage, current, signal):
        compared += 1
        for meaning in meanings:
            cause, effect = (i, v) if meaning in ("V/I", "resistance") else (v, i)
            predicted = s * cause if meaning in ("V/I", "I/V") else running_integral(cause, s)
            misses[meaning] += np.var(_residual(predicted, effect)) / np.var(effect)
    if not compared:
        return "", np.inf
    best, second, *_ = sorted(misses, key=misses.__getitem__)
    is_clear = misses[second] > MARGIN**2 * misses[best]
    return best if is_clear else "", np.sqrt(misses[best] / compared)


def slope_meaning(voltage: Array, current: Array, signal: Array) -> str:
    """Return "conductance" or "resistance" if a signal of which nothing is known is that slope, up to a factor.

    Its integral must explain how I(V) departs from a straight line, and leave little but noise. An offset fails that.
    """
    sweeps = _some_sweeps(voltage, current, signal)
    for meaning in ("conductance", "resistance"):
        by_line = by_signal = with_offset = noise = 0.0
        for v, i, s in sweeps:
            cause, effect = (v, i) if meaning == "conductance" else (i, v)
            integral = running_integral(cause, s)
            curved = _residual(cause, effect)
            left = _residual(integral, effect)
            by_line += np.sum(curved**2)
            by_signal += np.sum(left**2)
            with_offset += np.sum(_residual(_residual(cause, integral), curved) ** 2)
            noise += np.sum(np.diff(left) ** 2) / 2 + ROUNDING**2 * np.var(effect) * effect.size
        rows = sum(v.size for v, _, _ in sweeps)
        if not rows or by_line - by_signal <= SIGNIFICANT**2 * by_signal / rows:
            continue
        allowed = UNEXPLAINED**2 * by_line
        is_noise = by_signal - noise < allowed + CHANCE * noise / np.sqrt(rows)
        if is_noise and by_signal - with_offset < allowed + CHANCE**2 * noise / rows:
            return meaning
    return ""


def _some_sweeps(voltage: Array, current: Array, signal: Array) -> list[tuple[Array, Array, Array]]:
    """The three columns along a few sweeps in which V and I change, with the voltage rising."""
    pieces = np.array_split(np.arange(voltage.size), COMPARED_SWEEPS)
    rows = finite_rows(np.concatenate([piece[:PIECE_ROWS] for piece in pieces]), voltage, current, signal)
    sweeps = [sweep for sweep in find_sweeps(voltage, rows) if sweep.size >= MIN_ROWS]
    orders = [sweep[np.argsort(voltage[sweep], kind="stable")] for sweep in sample(sweeps, COMPARED_SWEEPS)]
    return [(voltage[o], current[o], signal[o]) for o in orders if np.ptp(voltage[o]) and np.ptp(current[o])]


def _residual(x: Array, y: Array) -> Array:
    """What is left of y by the line that fits it."""
    return y - y.mean() - _slope(x, y) * (x - x.mean())


def _slope(x: Array, y: Array) -> float:
    """Of the line that fits by least squares."""
    centred = x - x.mean()
    spread = np.dot(centred, centred)
    return np.dot(centred, y) / spread if spread else 0.0
