"""The scatter of one table about a fit, and whether that is only noise.

The rows are samples of their own, so their noise is taken to be independent. There are few, so its size is uncertain,
and an interval takes Student's t.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from sfmpi.arrays import Array
from sfmpi.inference.noise import LIMIT_95

FEWEST_TESTED = 4
"""Degrees of freedom, below which no trend can show."""

_FALSE_ALARM = 0.01  # the chance that noise alone is taken for a trend
_SMOOTH_COUNTS = (1, 2, 3, 5, 8, 13, 21, 34)  # of the smoothest modes that are held against all others
_MOST_SMOOTH = 0.7  # of the modes
_UNDERSTATED = 0.025  # stated errors are doubted if noise of their size gives so high a χ² less often than this
_REFUTED = 0.001  # and they refute the model below this
_OUTLYING = 0.002  # the chance that noise alone gives a table an outlier
_ABSORBED = 0.5  # a direction of which a table holds more than this share is that table's to fit
_LEAST_FREEDOM = 1.0
_LEAST_ROOM = 0.05  # of a row's noise that the fit leaves in its residual


@dataclass(frozen=True)
class Scatter:
    """In the units of the weighted residuals.

    Attributes
    ----------
    variance, freedom
        Of one row, and the degrees of freedom with which that is known. They are infinite for stated errors.
    chi_squared, spare
        The table's own, and how many rows it has beyond those that the fit absorbs.
    trend
        The χ² in the smooth modes of the residuals, if that is more than noise gives, and else 0.
    chance
        How often noise alone gives residuals that are as smooth.
    refutes_errors
        Whether the residuals are far beyond the stated errors.
    outlier
        The index of a row that lies far off all others.
    """

    variance: float
    freedom: float
    chi_squared: float
    spare: float
    trend: float
    chance: float
    refutes_errors: bool
    outlier: int | None

    @classmethod
    def of(cls, residuals: Array, basis: Array, is_repeat: Array, least: float, *, is_stated: bool) -> "Scatter":
        """Take the residuals in the table's order, and its part of an orthonormal basis of what the fit can move.

        The basis is (direction, row). The variance is at least ``least``, which stands for the model's own precision.
        """
        chi_squared = float(residuals @ residuals)
        spare = max(len(residuals) - float(np.sum(basis**2)), _LEAST_FREEDOM)
        variance = max(chi_squared / spare, least)
        freedom = spare
        of_size = special.chdtrc(spare, chi_squared) if is_stated else 1.0
        if is_stated and of_size > _UNDERSTATED:
            variance = 1.0
            freedom = np.inf
        floor = 1.0 if is_stated else least  # what stays within stated errors does no harm
        smooth, chance = _trend(residuals[~is_repeat], basis[:, ~is_repeat], floor)
        trend = smooth if chance < _FALSE_ALARM else 0.0
        outlier = _outlier(residuals, basis, spare, floor)
        return cls(variance, freedom, chi_squared, spare, trend, chance, bool(of_size < _REFUTED), outlier)


def _trend(residuals: Array, basis: Array, least: float) -> tuple[float, float]:
    """Return the χ² in the smoothest cosine modes, and the chance that noise puts as large a share there.

    Several numbers of modes are held against the others, by Fisher's F. The modes are made orthogonal to what the fit
    has absorbed, so that noise gives each the same variance.
    """
    _, shares, directions = np.linalg.svd(basis, full_matrices=False)
    absorbed = directions[shares**2 > _ABSORBED]
    cosines = fft.dct(np.eye(len(residuals)), norm="ortho", axis=0)
    modes, _ = np.linalg.qr(np.vstack([absorbed, cosines]).T)
    powers = (residuals @ modes[:, len(absorbed) :]) ** 2
    if len(powers) < FEWEST_TESTED:
        return 0.0, 1.0
    counts = [count for count in _SMOOTH_COUNTS if count <= _MOST_SMOOTH * len(powers)]
    chances = []
    for count in counts:
        ratio = powers[:count].mean() / max(powers[count:].mean(), least)
        chances.append(special.fdtrc(count, len(powers) - count, ratio))
    return float(powers[: counts[np.argmin(chances)]].sum()), min(float(min(chances)) * len(counts), 1.0)


def _outlier(residuals: Array, basis: Array, spare: float, least: float) -> int | None:
    """Hold the worst row against the scatter of all the others."""
    if spare < FEWEST_TESTED:
        return None
    gains = residuals**2 / np.maximum(1 - np.sum(basis**2, axis=0), _LEAST_ROOM)  # of χ², were the row left out
    worst = int(gains.argmax())
    others = max((residuals @ residuals - gains[worst]) / (spare - 1), least)
    chance = special.fdtrc(1, spare - 1, gains[worst] / others)
    return worst if chance * len(residuals) < _OUTLYING else None


def reach(scatters: list[Scatter], sizes: list[float]) -> float:
    """Return the square of what a·e stays below in 95% of trials, for noise e, and a change a of these sizes |a|².

    Tables join by Satterthwaite's rule. The rise of χ² that a trend may hide counts as noise.
    """
    variances = np.array([each.variance * size for each, size in zip(scatters, sizes, strict=True)])
    doubt = sum(variance**2 / each.freedom for each, variance in zip(scatters, variances, strict=True))
    limit = special.stdtrit(variances.sum() ** 2 / doubt, 0.975) ** 2 if doubt else LIMIT_95
    hidden = sum(each.trend * size for each, size in zip(scatters, sizes, strict=True))
    return float(max(limit * variances.sum(), hidden))
