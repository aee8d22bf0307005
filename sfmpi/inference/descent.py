"""Levenberg and Marquardt's method in the unit cube, with Nielsen's rule for the damping.

A fit is some hundred small descents, most of which end on a bound. SciPy's ``least_squares`` finds the same minima,
but only creeps up to a bound, and makes a whole fit take about 1.6 times as long.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg import lapack

from sfmpi.arrays import Array
from sfmpi.inference.minimum import Minimum
from sfmpi.inference.objective import Objective

Held = Mapping[int, float]
"""Coordinates that are not fitted, by their index."""

_MOST_STEPS = 80  # a descent takes about ten; one that crawls along a valley is taken up by the next restart
_ROUGH_STEPS = 12  # enough to tell which valley a start is in
_ROUGH_GAIN = 0.01  # the share of χ² that a step of a rough descent must promise
_PATIENCE = 2.0  # it is given up if so many such steps would not bring it down to a known χ²

# A damping is in χ² per squared step.
_FIRST_DAMPING = 0.3  # it lets a step cross the cube only if that removes most of χ²
_LEAST_DAMPING = 1e-4
_MOST_DAMPING = 1e8
_AFTER_FAILURE = 1e-2  # the least damping that visibly shortens a step
_RELEASE = 30.0  # three of these lead from the first damping to the least


def _step(x: Array, gradient: Array, matrix: Array) -> Array:
    """Solve matrix δ = -gradient, and again with each coordinate that would leave the cube put on its face."""
    step = np.zeros(len(x))
    [loose] = np.where(gradient > 0, x > 0, x < 1).nonzero()
    while len(loose):
        step[loose] = 0
        rows = matrix[loose]
        _, _, step[loose], _ = lapack.dgesv(rows[:, loose], -gradient[loose] - rows @ step)
        allowed = step.clip(-x, 1 - x)
        [outside] = (abs(allowed) < abs(step)).nonzero()
        if not len(outside):
            break
        first = outside[(allowed[outside] / step[outside]).argmin()]
        step[first] = allowed[first]
        loose = loose[loose != first]
    return step


def descend(
    objective: Objective, start: Minimum, held: Held, *, rough: bool = False, lowest: float = math.inf
) -> Minimum:
    """Descend from a point, with some coordinates moved and held. Points far above the lowest χ² get less care."""
    point = start.point.copy()
    point[list(held)] = list(held.values())
    loose = set(range(len(point))).difference(held)
    moving = sorted(loose - objective.linear)
    solved = loose & objective.linear
    identity = np.eye(len(moving))

    best, jacobian = objective.linearised(point, start.correction, moving, solved)
    damping = _FIRST_DAMPING
    failures = 0
    for _ in range(_ROUGH_STEPS if rough else _MOST_STEPS):
        if not 0 < best.chi_squared < np.inf or damping > _MOST_DAMPING or not np.isfinite(jacobian).all():
            break
        x = best.point[moving]
        gradient = jacobian @ best.residuals
        curvature = jacobian @ jacobian.T
        step = _step(x, gradient, curvature + damping * best.chi_squared * identity)
        promised = -step @ (2 * gradient + curvature @ step)
        if rough and promised < max(_ROUGH_GAIN * best.chi_squared, (best.chi_squared - lowest) / _PATIENCE):
            break
        if not promised >= best.tolerance(lowest):
            if failures or damping <= _LEAST_DAMPING or rough:
                break
            # Little gain under heavy damping may be a long flat valley, so look once along all of it.
            damping = max(damping / _RELEASE, _LEAST_DAMPING)
            continue
        point[moving] = (x + step).clip(0, 1)
        tried, slopes = objective.linearised(point, start.correction, moving, solved)
        kept = (best.chi_squared - tried.chi_squared) / promised  # the share of the promise
        if kept > 0:
            best = tried
            jacobian = slopes
            damping = max(damping * max(0.1, 1 - (2 * kept - 1) ** 3), _LEAST_DAMPING)
            failures = 0
        else:
            failures += 1
            damping = max(damping, _AFTER_FAILURE) * 2 ** (failures + 1)
    return best
