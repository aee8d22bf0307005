"""The search of the whole range for valleys of χ², with a rough model."""

import math

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.fitting.tables.objective import TableObjective
from sfmpi.inference.descent import descend
from sfmpi.inference.minimum import Minimum, distinct, height
from sfmpi.inference.search import Search
from sfmpi.parallel.team import Team

TRIED_FOR_EACH = 9
"""So many points are tried for each one that a descent starts from."""

MOST_MINIMA = 6
"""That are followed. This bounds the time."""

_STARTS_FOR_EACH = 4  # parameter that must be searched
_SAME = 0.015  # in the cube: rough minima that are closer are one. A fast oscillation has them twice as far apart
_APART = 0.1  # in the cube: two starts that are closer would mostly end in one valley
_MARGIN = 3.0  # a rough χ² this many times the lowest, beyond the usual scatter, may still win
_POOR = 4.0  # of the usual variance: a fit that is worse may have missed the right valley, so the survey goes on
_BAD = 25.0  # and one that is worse than this is not trusted even if a second round finds no better
_MOST_ROUNDS = 4
_MOST_HOPS = 3  # from each minimum
_GAIN = 0.9  # a χ² below this share of the lowest is that of a new valley


def default_starts(objective: TableObjective) -> int:
    return _STARTS_FOR_EACH * (len(objective.unknowns) - len(objective.linear))


def survey(objective: TableObjective, starts: int, seed: int) -> list[Array]:
    """Return the points of the minima that may prove best. Each round has so many ``starts``."""
    search = Search(objective, Team(), starts)
    guess = np.array([unknown.coordinate(unknown.value) for unknown in objective.unknowns])
    found = [descend(objective, objective.start(guess), {}, rough=True)]
    for number in range(_MOST_ROUNDS if default_starts(objective) else 0):
        tried = [start.point for start in search.hypercube(TRIED_FOR_EACH * starts, _MOST_ROUNDS * seed + number)]
        before = found[0].chi_squared
        found = _with_hops(objective, _with_descents(objective, found, _promising(objective, tried, starts)))
        is_confirmed = number > 0 and _GAIN * before < found[0].chi_squared < _BAD * objective.size
        if found[0].chi_squared < _POOR * objective.size or is_confirmed:
            break
    if causes := [
        each.doubts[0] for each in objective.solved(objective.tasks(found[0].point)) if math.isnan(each.value)
    ]:
        raise InputError(f"no values within the bounds give a stack that can be solved at every row: {causes[0]}")
    return [fit.point for fit in found[:MOST_MINIMA] if fit.chi_squared < _highest(objective, found[0])]


def _highest(objective: TableObjective, best: Minimum) -> float:
    return _MARGIN * best.chi_squared + objective.size


def _promising(objective: TableObjective, points: list[Array], count: int) -> list[Minimum]:
    """Choose starts that lie apart: in turn the best point, and the best but for the slope and level of its curve.

    A descent easily mends those two, but not the period of an oscillation.
    """
    fits = []
    for curve, point in zip(objective.curves(points), points, strict=True):
        fits.append(objective.fitted(curve, point, np.zeros(objective.size), objective.linear))
    measures = [{fit: fit.chi_squared for fit in fits}, {fit: _without_slopes(objective, fit) for fit in fits}]
    chosen: list[Minimum] = []
    while fits and len(chosen) < count:
        chosen.append(min(fits, key=measures[len(chosen) % 2].__getitem__))
        fits = [fit for fit in fits if fit.distance(chosen[-1]) > _APART]
    return chosen


def _without_slopes(objective: TableObjective, fit: Minimum) -> float:
    """Return the χ² that a straight line through each table's residuals leaves."""
    total = 0.0
    for part in objective.parts:
        line = np.vander(part.data.x[:, 0], 2) * part.weights[:, None]
        residuals = fit.residuals[part.rows]
        total += np.sum((residuals - line @ np.linalg.lstsq(line, residuals)[0]) ** 2)
    return total


def _with_descents(objective: TableObjective, found: list[Minimum], starts: list[Minimum]) -> list[Minimum]:
    """Add the end of a descent from each start, and return all, best first. One that cannot win is given up early."""
    for start in starts:
        end = descend(objective, start, {}, rough=True, lowest=_highest(objective, found[0]))
        found = distinct([*found, end], _SAME)
    return found


def _with_hops(objective: TableObjective, found: list[Minimum]) -> list[Minimum]:
    """Add the minima next to the best, and go on from any that is better."""
    lowest = math.inf
    while found[0].chi_squared < _GAIN * lowest:
        lowest = found[0].chi_squared
        found = _with_descents(objective, found, hops(objective, found[0], _highest(objective, found[0])))
    return found


def hops(objective: TableObjective, best: Minimum, highest: float) -> list[Minimum]:
    """Return starts at which a node of the current has passed to the other side of a row, with a χ² below a limit.

    A table has only |I|, so χ² has a valley for each side. With g = ∂ ln I of that row, its current is mirrored by a
    step δ with g·δ = -1 - data/model. Of those steps, take the one that the other rows' linearised χ² likes best.
    """
    if not any(part.data.observable.is_current for part in objective.parts):
        return []
    jacobian = objective.jacobian(best)
    slopes, ratios = objective.logarithmic_slopes(best.point)
    starts = []
    for row in np.flatnonzero(np.isfinite(slopes).all(axis=0) & slopes.any(axis=0)):
        others = np.delete(jacobian, row, axis=1)
        residuals = np.delete(best.residuals, row)
        inverse = np.linalg.inv(others @ others.T + np.eye(len(others)))
        slope = slopes[:, row]
        step = -inverse @ others @ residuals
        step -= inverse @ slope * (1 + ratios[row] + slope @ step) / (slope @ inverse @ slope)
        starts.append(Minimum(np.clip(best.point + step, 0, 1), residuals + step @ others, best.correction))
    return [start for start in sorted(starts, key=height)[:_MOST_HOPS] if start.chi_squared < highest]
