"""How far χ² may rise within an interval.

A fit is plain least squares. Moving it to another curve, by a in weighted residuals, changes χ² by |a|² + 2 a·e for
the noise e. So a rise of χ² counts in units of the variance of a·e/|a|, whatever the noise is like.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfmpi.arrays import Array
from sfmpi.inference.minimum import Minimum

LIMIT_95 = 3.841
"""The rise of a properly scaled χ² that bounds a 95% interval on one parameter."""

LIMIT_99 = 6.635
"""The same for 99%."""

CLEARLY_BETTER = 11.0
"""In scaled χ². The true model loses by more than this in about one fit of a thousand."""

_BEYOND_REASON = 1e30  # stands for the χ² of a curve that is no number


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of the data, about the best fit.

    Attributes
    ----------
    jacobian
        The derivatives of the best fit's residuals, as (coordinate, datum).
    reach
        For a change a of the residuals, the square of what a·e stays below in 95% of trials.
    """

    best: Minimum
    jacobian: Array
    reach: Callable[[Array], float]

    @cached_property
    def covariance(self) -> Array:
        """Of the coordinates. The cube's own size bounds the directions in which χ² is flat."""
        return np.linalg.inv(self.jacobian @ self.jacobian.T / self.best.variance + np.eye(len(self.jacobian)))

    @property
    def correlation(self) -> Array:
        deviations = np.sqrt(np.diag(self.covariance))
        return self.covariance / np.outer(deviations, deviations)

    def between(self, lower: Minimum, upper: Minimum) -> float:
        """Return the rise of χ² from one fit to another, scaled so that 3.84 bounds a 95% interval."""
        change = upper.residuals - lower.residuals
        size = change @ change
        if size == 0:
            return 0.0
        if not size < _BEYOND_REASON:
            return _BEYOND_REASON
        limit = self.reach(change) / size
        return float(LIMIT_95 * (upper.chi_squared - lower.chi_squared) / limit)

    def rise(self, other: Minimum) -> float:
        """Return the scaled Δχ² from the best fit."""
        return self.between(self.best, other)

    def within(self, fits: list[Minimum], limit: float = LIMIT_95) -> list[Minimum]:
        """Keep those whose rise is below a limit."""
        return [fit for fit in fits if self.rise(fit) < limit]
