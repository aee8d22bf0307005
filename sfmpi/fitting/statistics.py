"""How far χ² may rise within an interval, given the residuals and the model's own error."""

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.objective import Minimum, Objective

LIMIT_95 = 3.841
"""The rise of a properly scaled χ² that bounds a 95% interval on one parameter."""

# The part of a self-consistent G's numerical error, rms over biases, that mimics any one parameter.
_SOLVER_ERROR = 6e-5
_SIGNIFICANT = 3.5  # standard errors of an autocorrelation


def correlation_length(residuals: Array) -> float:
    """Return how many neighbouring points count as one: 1, unless they are clearly correlated."""
    count = len(residuals)
    lags = np.correlate(residuals, residuals, "full")[count:] / (residuals @ residuals + 1e-300)
    # A slow wave under much noise shows better in the first few lags together than in one.
    if max(lags[0], lags[:8].sum() / np.sqrt(8)) < _SIGNIFICANT / np.sqrt(count):
        return 1.0
    return float(1 + 2 * lags[: np.argmax(np.append(lags, -1) < 0)].sum())


def variance_scale(objective: Objective, minimum: Minimum, profile: str) -> float:
    """Return the rise of χ² that one standard error stands for.

    The noise is taken from the residuals, with correlated points counted as fewer. The solver's error is the
    same from point to point, so it does not average away.
    """
    parts = objective.split(objective.residuals(minimum.point, minimum.correction))
    freedom = max(objective.size - len(minimum.point), 1)
    scatter = sum(part @ part * correlation_length(part) for part in parts) / freedom
    solver = sum(
        len(part) * (_SOLVER_ERROR * objective.space.values(minimum.point, index)["normalisation"] / contact.noise) ** 2
        for index, (contact, part) in enumerate(zip(objective.contacts, parts, strict=True))
    )
    return float(max(scatter, 0.01) + solver * (profile != "step"))
