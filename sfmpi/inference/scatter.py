"""Noise that is correlated along a sweep, or varies in size along it, as a sample of that noise shows it.

Its power spectrum is a mixture of candidate filters, weighted by their likelihood. Its size follows an envelope.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from sfmpi.arrays import Array
from sfmpi.inference.minimum import LEAST_VARIANCE

MEDIAN_DEVIATION = 0.6745
"""The median size of a normal variate, in σ."""

TINY = 1e-300
"""Added to a denominator that is zero for data without noise."""

# A candidate spectrum is a filter with its knee, and a white floor under it.
_KNEES = 16
_LOWEST_KNEE = 1.5  # in modes
_HIGHEST_KNEE = 4.0  # in radians per point
_LOCK_IN = (1, 1)  # (order, stages); with no floor, this is AR(1)
_FILTERS = (_LOCK_IN, (1, 2), (1, 8), (2, 1), (4, 1), (10, 1))  # further lock-ins, smoothing, and sharp cuts
_FLOORS = (1e-5, 1e-4, 1e-3, 1e-2, 0.05, 0.2, 0.5)  # as shares of the peak, from none to nearly white
_DERIVATIVE_FLOORS = (1e-4, 1e-2)
_DIFFERENTIATED = 0.15  # the power at zero frequency that is allowed for in a derivative, over that at the knee
_PRIOR = {"white": 0.25, "lock-in": 0.3, "other": 0.45}  # the two commonest kinds must not drown among hundreds
_SLIGHT_RISE = 2.0  # of the power, which any spectrum may have among the modes that are hidden

_JITTER = 1e-5  # of the mean power, added to every mode so that a filter's zeros do not count
_RIDGE = 1e-12  # keeps the normal equations regular
_MOST_MODES = 128  # that the spectrum is fitted to; it is taken as flat beyond, where parameters feel little
_DISTINCT = 1e-9  # of the strongest trend: weaker combinations of them are rounding errors
_ENVELOPE_POINTS = 4.0  # the least width of the envelope's kernel
_ENVELOPE_SHARE = 0.025  # and its least share of all points
_LAGS = range(1, 5)  # at which what is left of the correlation is counted
_FLATTENED = 0.25  # what an envelope's peaks lose in variance, as it is smoothed and each point is part of its own
_NEGLIGIBLE = 1e-4  # of the likeliest spectrum's weight: the rest are dropped, for speed
_LEAST_ROOM = 0.1  # of a point's noise that a fit leaves in its residual; less would divide by almost nothing
_FEWEST_FREEDOMS = 4.0  # Student's tails are heavier below this than those of the mixture that they stand for
_FIRST_BAND = 4  # modes; each further band has twice as many


def roughness(values: Array) -> float:
    """Return the scatter between neighbours. A third difference has 20 σ², and the median ignores the cusps."""
    return float(np.median(abs(np.diff(values, 3))) / MEDIAN_DEVIATION / np.sqrt(20))


def cosine_modes(values: Array) -> Array:
    return fft.dct(values, norm="ortho")


@lru_cache(maxsize=8)
def _candidates(count: int, modes: int) -> tuple[Array, Array]:
    """Return spectra as (candidate, mode) for the lowest cosine modes of this many points, and their prior weights."""
    frequency = 2 * np.sin(np.pi / 2 * np.arange(modes) / count)
    rows = [(np.ones(modes), "white")]
    for knee in np.geomspace(np.pi * _LOWEST_KNEE / count, _HIGHEST_KNEE, _KNEES):
        derivative = _DIFFERENTIATED + (frequency / min(knee, 1)) ** 2
        for order, stages in _FILTERS:
            is_lock_in = (order, stages) == _LOCK_IN
            passed = (1 + (frequency / knee) ** (2 * order) / stages) ** -stages
            for floor in _FLOORS:
                kind = "lock-in" if is_lock_in and floor == _FLOORS[0] else "other"
                rows.append((floor + (1 - floor) * passed, kind))
            if not is_lock_in:
                rows += [(floor + passed * derivative, "other") for floor in _DERIVATIVE_FLOORS]
    shapes, kinds = zip(*rows, strict=True)
    shares = {kind: weight / kinds.count(kind) for kind, weight in _PRIOR.items()}
    return np.array(shapes), np.array([shares[kind] for kind in kinds])


def orthonormal(rows: Array, least: float = 0.0) -> Array:
    """Return orthonormal rows for the directions in which some rows are longer than the least."""
    _, strengths, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[strengths > max(least, _DISTINCT * strengths.max(initial=0))]


def _envelope(residuals: Array, basis: Array, width: float) -> tuple[Array, float]:
    """Return the noise's relative size at each point, and the share of its local estimate that was kept.

    The local variance is that of what the previous point does not predict. It is shrunk towards a constant by as
    much as chance explains of its variation (James and Stein's rule).
    """
    memory = _autocorrelation(residuals, 1)
    fresh = np.append(residuals[0] * np.sqrt(1 - memory**2), residuals[1:] - memory * residuals[:-1])
    leverage = (basis**2).sum(axis=0) * (1 - abs(memory))  # how far the fit follows the noise at each point
    room = np.maximum(1 - leverage, _LEAST_ROOM)
    local = ndimage.gaussian_filter1d(fresh**2, width) / ndimage.gaussian_filter1d(room, width) + TINY
    local /= local.mean()
    by_chance = (1 + 2 * sum(_autocorrelation(fresh, lag) ** 2 for lag in _LAGS)) / (np.sqrt(np.pi) * width)
    kept = max(1 - by_chance / (local.var() + TINY), 0.0)
    return np.sqrt(1 + kept * (local - 1)), kept


def _autocorrelation(values: Array, lag: int) -> float:
    return values[lag:] @ values[:-lag] / (values @ values + TINY)


def _likelihoods(shapes: Array, sample: Array, trends: Array) -> tuple[Array, Array]:
    """Return each spectrum's log likelihood and best scale s², for a sample and its trends in cosine modes.

    The noise along the trends B is unknown, and is mostly the slow noise that matters. The restricted likelihood of
    a spectrum S allows for that. For a sample r with ν degrees of freedom,

        -2 ln L = ν ln s² + ln|S| + ln|N|,    N = B S⁻¹ Bᵀ,    ν s² = r S⁻¹ r - p N⁻¹ p,    p = B S⁻¹ r.
    """
    rank, modes = trends.shape
    inverse = 1 / shapes
    pairs = (trends[:, None] * trends).reshape(rank * rank, modes)
    normal = (inverse @ pairs.T).reshape(len(inverse), rank, rank)
    normal += _RIDGE * np.eye(rank) * inverse.max(axis=1)[:, None, None]
    projected = inverse @ (trends * sample).T
    absorbed = (projected * np.linalg.solve(normal, projected[..., None])[..., 0]).sum(axis=1)

    power = sample**2
    freedom = modes - rank
    left = np.maximum(inverse @ power - absorbed, 0) + _JITTER * power.mean() * inverse.sum(axis=1)
    scales = (left + TINY) / freedom
    deviance = freedom * np.log(scales) + np.log(shapes).sum(axis=1) + np.linalg.slogdet(normal).logabsdet
    return -deviance / 2, scales


class Excess(NamedTuple):
    """By how much a sum of squares exceeds that of noise, and the chance that noise does so."""

    chi_squared: float
    chance: float


@dataclass(frozen=True, eq=False)
class Scatter:
    """The noise of some points. With another ``envelope``, it is that of other points of the same sweep.

    Attributes
    ----------
    envelope
        Its relative size at each point.
    powers, weights
        The likely spectra as (candidate, mode), and their weights.
    count, freedom
        The points of the sample that it was learnt from, and the degrees of freedom of its scale.
    kept
        The share of the envelope's variation that is no chance.
    """

    envelope: Array
    powers: Array
    weights: Array
    count: int
    freedom: int
    kept: float

    @classmethod
    def of(cls, sample: Array, trends: Array) -> "Scatter":
        """Learn it from noise to which any multiples of some rows, the ``trends``, have been added."""
        count = len(sample)
        basis = orthonormal(trends)
        sample = sample - basis.T @ (basis @ sample)
        envelope, kept = _envelope(sample, basis, _envelope_width(count))
        modes = min(count, _MOST_MODES)
        basis = cosine_modes(orthonormal(basis / envelope))[:, :modes]
        shapes, prior = _candidates(count, modes)
        # The trends hide the slowest modes. A spectrum may not rise by more there than it is seen to rise elsewhere.
        last_hidden = shapes[:, len(basis)]
        prior = np.where(shapes[:, 0] / last_hidden <= np.maximum(last_hidden / shapes[:, -1], _SLIGHT_RISE), prior, 0)
        likelihoods, scales = _likelihoods(shapes, cosine_modes(sample / envelope)[:modes], basis)
        weights = prior * np.exp(likelihoods - likelihoods.max())
        likely = weights > _NEGLIGIBLE * weights.max()
        powers = np.maximum(scales[likely, None] * shapes[likely] * (1 + _FLATTENED * kept), TINY)
        return cls(envelope, powers, weights[likely] / weights[likely].sum(), count, modes - len(basis), kept)

    def _sample_modes(self) -> Array:
        """Return, for each cosine mode of the points, the mode of the sample that has its frequency."""
        size = len(self.envelope)
        return np.minimum(np.arange(size) * self.count // size, self.powers.shape[1] - 1)

    def _variances(self, power: Array) -> Array:
        """Return the variance by each candidate, of a product with the noise that has this power in each mode."""
        return self.powers @ np.bincount(self._sample_modes(), power, self.powers.shape[1])

    def _doubt(self, squares: Array) -> float:
        """Return 1/ν for the doubt about the noise's size, at points that have these weights."""
        shares = squares / squares.sum()
        points = min(self.count / len(shares), 1) / (shares @ shares)
        return 1 / self.freedom + self.kept / np.hypot(points, 2 * np.sqrt(np.pi) * _envelope_width(self.count))

    def reach(self, change: Array) -> float:
        """Return the square of what the noise's product with a change of the curve stays below in 95% of trials.

        That is a variance times Student's t², whose degrees of freedom count the doubt about the scale, the
        spectrum and the envelope (Satterthwaite's rule).
        """
        size = change @ change
        if not size:
            return 0.0
        weighted = change * self.envelope
        logs = np.log(self._variances(cosine_modes(weighted) ** 2) + TINY)
        mean = self.weights @ logs
        variance = max(np.exp(mean), LEAST_VARIANCE * size)
        freedom = 1 / (self._doubt(weighted**2) + self.weights @ (logs - mean) ** 2 / 2)
        return variance * special.stdtrit(max(freedom, _FEWEST_FREEDOMS), 0.975) ** 2

    def excesses(self, values: Array, window: Array, fitted: Array) -> list[Excess]:
        """Compare values with the noise in a window of the points: in its slowest modes, and in ever more.

        ``fitted`` are orthonormal rows, along which the values count for nothing. A band's sum of squares is taken
        as χ² with ν = (tr C)²/tr C² degrees of freedom, for the covariance C of the noise in its modes.
        """
        size = int(window.sum())
        most = min(size, _MOST_MODES)
        rows = np.zeros((most, len(values)))
        rows[:, window] = fft.idct(np.eye(most, size), norm="ortho")
        rows -= (rows @ fitted.T) @ fitted
        squares = (rows @ values) ** 2
        modes = cosine_modes(rows * self.envelope)
        covariance = (modes * (self.weights @ self.powers)[self._sample_modes()]) @ modes.T
        doubt = self._doubt(self.envelope**2 * window)

        found = []
        bands = [_FIRST_BAND * 2**doublings for doublings in range(most.bit_length())]
        for band in sorted({min(band, most) for band in bands}):
            own = covariance[:band, :band] / (covariance.trace() + TINY)
            freedom = max(own.trace() ** 2 / (np.sum(own**2) + TINY), 1)
            expected = self._variances((modes[:band] ** 2).sum(axis=0)) + LEAST_VARIANCE
            total = squares[:band].sum()
            chance = self.weights @ special.fdtrc(freedom, 1 / doubt, total / expected)
            found.append(Excess(float(total - np.exp(self.weights @ np.log(expected))), chance))
        return found


def _envelope_width(count: int) -> float:
    return max(_ENVELOPE_POINTS, _ENVELOPE_SHARE * count)
