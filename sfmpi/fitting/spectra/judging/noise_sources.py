"""The noise of a spectrum, from the data alone: a model's residuals would teach it that model's misfit.

Three things hold nothing but noise and a few smooth trends. The first that a spectrum has is taken:

1. the differences between repeated sweeps;
2. those between the two signs of the bias, or only those beyond the gap if the peaks are uneven;
3. the range beyond the gap.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sfmpi.arrays import Array
from sfmpi.inference.scatter import MEDIAN_DEVIATION, TINY, Scatter, orthonormal
from sfmpi.measured.curves.sweeps import rms

_LARGEST_OFFSET = 0.25  # of the shorter side of the biases
_MOST_CENTRES = 200  # that are tried in a round; this bounds the time
_ROUNDS = 2
# The gap ends a little beyond the bias that holds nearly all of (G - G_N)².
_NEARLY_ALL = 0.95
_MARGIN = 1.3
_LEAST_BEYOND = 0.3  # of the points are taken to lie beyond it, however narrow the range is
_FEWEST_POINTS = 6  # that show a noise at all
_POINTS_PER_TREND = 3
# The powers of the bias that G has beyond the gap, from its tail and from a background, the commonest first.
_EVEN_TAILS = (0, -2, 1, -4, 2)
_ODD_TAILS = (-3, 1, -6)
_LEAST_SHARE = 0.5  # of the points must have a repeat, or a partner at the other sign
_UNEVEN = 0.01  # a smaller chance than this, in any band, shows that the two signs differ by more than noise
_STANDS_OUT = 4.0  # in standard deviations: beyond the gap, such a point belongs to a dip and not to the noise
_FOOT = 2  # points on either side of those, which belong to it too
_MASKINGS = 3  # each finds the trends anew without the dips
_ORDER = 6  # of the differences that compare the noise within the gap and beyond; they leave little of a smooth curve
_STEADY_ORDER = 2  # these leave more of a curve, but vary less by chance, as a test needs
_LOCAL_POINTS = 5.0  # the width over which their squares are averaged
_BY_CHANCE = 0.7  # about the standard deviation of such an average, over its mean
_LOUDEST = 10.0  # within the gap, over beyond: more is the curve's own roughness, between points that are far apart


class Series(NamedTuple):
    """Values with their errors, at ascending distances from the centre, and trends that they may hold as rows."""

    distances: Array
    values: Array
    errors: Array
    trends: Array

    @property
    def weighted(self) -> Array:
        return self.values / self.errors

    @property
    def basis(self) -> Array:
        """Orthonormal rows for as many of the first trends as there are points for."""
        trends = self.trends[: len(self.values) // _POINTS_PER_TREND] / self.errors
        return orthonormal(trends / (abs(trends).max(axis=1, keepdims=True) + TINY))

    def scatter(self) -> Scatter:
        return Scatter.of(self.weighted, self.basis)

    def at(self, points: Array) -> "Series":
        return Series(self.distances[points], self.values[points], self.errors[points], self.trends[:, points])


@dataclass(frozen=True, eq=False)
class DataNoise:
    """The ``scatter`` of a spectrum's weighted points, its ``source`` in words, and the points ``in_gap``."""

    scatter: Scatter
    source: str
    in_gap: Array


def noise_of(bias: Array, data: Array, errors: Array, repeats: Array | None) -> DataNoise:
    """Return the noise of G at ascending biases. ``errors`` are relative, and ``repeats`` as in ``Spectrum``."""
    places = bias - centre_of(bias, data)
    distances = abs(places)
    edge = _edge(distances, data)
    in_gap = distances < edge

    if repeats is not None and (series := _between_sweeps(places, data, errors, repeats)):
        envelope_at = places
        source = "repeated sweeps"
        scatter = series.scatter()
    elif series := _between_signs(places, data, errors):
        envelope_at = distances
        source = "the two signs of the bias"
        edge = max(edge, _edge_of_unevenness(series))
        if _is_noise(series, edge):
            scatter = series.scatter()
        else:
            scatter = _beyond(series, edge, _ODD_TAILS)
            source += ", beyond the gap"
    else:
        envelope_at = distances
        source = "the range beyond the gap"
        series = _longer_side(places, data, errors)
        scatter = _beyond(series, edge, _EVEN_TAILS)
    envelope = np.interp(envelope_at, series.distances, scatter.envelope)
    return DataNoise(replace(scatter, envelope=envelope), source, in_gap)


def centre_of(bias: Array, data: Array) -> float:
    """Return the bias about which the data are most nearly even, or 0 if they have one sign."""
    reach = min(-bias[0], bias[-1])
    if reach <= 0:
        return 0.0
    distances = np.linspace(0, (1 - _LARGEST_OFFSET) * reach, len(bias))
    centre = 0.0
    spread = _LARGEST_OFFSET * reach
    for _ in range(_ROUNDS):
        centres = centre + spread * np.linspace(-1, 1, _MOST_CENTRES + 1)[:, None]
        odd = np.interp(centres + distances, bias, data) - np.interp(centres - distances, bias, data)
        tilts = odd @ distances / (distances @ distances)
        centre = centres.item(((odd - tilts[:, None] * distances) ** 2).sum(axis=1).argmin())
        spread *= 2 / _MOST_CENTRES
    return centre


def _edge(distances: Array, data: Array) -> float:
    """Return the distance from the centre within which the gap shapes the curve."""
    order = distances.argsort()
    ascending = distances[order]
    normal = np.median(data[ascending[-1] / 2 <= distances])
    edge = _end_of(data[order] - normal, ascending)
    return float(np.clip(edge, ascending[_FEWEST_POINTS], np.quantile(distances, 1 - _LEAST_BEYOND)))


def _end_of(feature: Array, distances: Array) -> float:
    total = np.cumsum(feature**2 * np.gradient(distances))
    return _MARGIN * distances[total.searchsorted(_NEARLY_ALL * total[-1])]


def _edge_of_unevenness(odd: Series) -> float:
    """Return where the two signs cease to differ, if they clearly do: a weak outer peak may lie past the gap."""
    outermost = odd.distances >= np.quantile(odd.distances, 1 - _LEAST_BEYOND)
    if rms(odd.weighted) < _STANDS_OUT * rms(odd.weighted[outermost]):
        return 0.0
    return _end_of(odd.weighted, odd.distances)


def _slope(places: Array, values: Array, step: float) -> Array:
    return (np.interp(places + step, places, values) - np.interp(places - step, places, values)) / (2 * step)


def _between_sweeps(places: Array, data: Array, errors: Array, repeats: Array) -> Series | None:
    """The first of k sweeps departs from their mean by √(k - 1) times that mean's noise, and by a lag and a drift."""
    counts = np.isfinite(repeats).sum(axis=0)
    repeated = counts > 1
    if repeated.mean() < _LEAST_SHARE:
        return None
    scale = errors * np.sqrt(np.maximum(counts - 1, 1))
    slope = _slope(places, data, np.ptp(places) / len(places))
    trends = np.array([slope, data, np.ones(len(data)), places])
    return Series(places, repeats[0] - data, scale, trends).at(repeated)


def _between_signs(places: Array, data: Array, errors: Array) -> Series | None:
    """Return G(V) - G(-V). Points are paired as they are, since interpolation would smooth their noise."""
    [right] = (places > 0).nonzero()
    left = np.flatnonzero(places < 0)[::-1]
    if min(len(left), len(right)) < _FEWEST_POINTS:
        return None
    nearest = np.rint(np.interp(places[right], -places[left], np.arange(len(left)))).astype(int)
    is_near = abs(places[right] + places[left[nearest]]) <= np.gradient(places[right])
    partners, first = np.unique(nearest[is_near], return_index=True)
    right = right[is_near][first]
    left = left[partners]
    if 2 * len(right) < _LEAST_SHARE * len(places) or len(right) < _FEWEST_POINTS:
        return None

    distances = (places[right] - places[left]) / 2
    even = (data[right] + data[left]) / 2
    step = distances[-1] / len(distances)
    slope = _slope(distances, even, step)
    odd = data[right] - data[left] - slope * (places[right] + places[left])
    # An error of the centre, a tilt, and the error of the slope itself.
    trends = np.array([slope, distances * even, _slope(distances, even, 2 * step)])
    return Series(distances, odd, np.hypot(errors[right], errors[left]), trends)


def _longer_side(places: Array, data: Array, errors: Array) -> Series:
    side = max(np.flatnonzero(places >= 0), np.flatnonzero(places <= 0)[::-1], key=len)
    return Series(abs(places), data, errors, np.ones((1, len(data)))).at(side)


def _without_dips(series: Series) -> Series:
    """Leave out what stands out from the trends."""
    usual = np.ones(len(series.values), bool)
    trends = series.trends[: len(usual) // _POINTS_PER_TREND] / series.errors
    for _ in range(_MASKINGS):
        factors, *_ = np.linalg.lstsq(trends[:, usual].T, series.weighted[usual])
        sizes = abs(series.weighted - factors @ trends)
        stands_out = sizes > _STANDS_OUT * np.median(sizes[usual]) / MEDIAN_DEVIATION
        rest = ~ndimage.binary_dilation(stands_out, iterations=_FOOT)
        if rest.sum() < max(len(rest) / 2, _POINTS_PER_TREND * len(trends)):
            break
        usual = rest
    return series.at(usual)


def _loudness(values: Array, first: int, order: int) -> Array:
    """Return how much rougher values are around each point than from the first on, where that is no chance."""
    if len(values) - first <= order:
        return np.ones(len(values))
    squares = np.pad(np.diff(values, order) ** 2, order // 2, "symmetric")
    local = ndimage.gaussian_filter1d(squares, _LOCAL_POINTS) / (squares[first:].mean() + TINY)
    return np.sqrt(np.clip(local - _BY_CHANCE, 1, _LOUDEST**2))


def _beyond(series: Series, edge: float, powers: tuple[int, ...], order: int = _ORDER) -> Scatter:
    """Return the noise of a whole series, as the part beyond the gap's edge shows it."""
    fewest = max(_FEWEST_POINTS, round(_LEAST_BEYOND * len(series.values)))
    first = max(min(int(series.distances.searchsorted(edge)), len(series.values) - fewest), 1)
    outer = series.at(np.arange(first, len(series.values)))
    scaled = outer.distances / outer.distances.mean()
    clean = _without_dips(outer._replace(trends=scaled ** np.array(powers)[:, None]))
    scatter = clean.scatter()
    envelope = np.interp(series.distances, clean.distances, scatter.envelope)
    envelope[:first] = rms(scatter.envelope) * _loudness(series.weighted, first, order)[:first]
    return replace(scatter, envelope=envelope)


def _is_noise(odd: Series, edge: float) -> bool:
    """Whether the differences between the signs are no larger within the gap than the noise beyond it allows."""
    in_gap = odd.distances < edge
    if not in_gap.any():
        return True
    scatter = _beyond(odd, edge, _ODD_TAILS, _STEADY_ORDER)
    return all(excess.chance > _UNEVEN for excess in scatter.excesses(odd.weighted, in_gap, odd.basis))
