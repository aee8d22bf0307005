"""The fitted model between the rows of a table, for a plot."""

from collections.abc import Mapping

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.tables.data.measurement import AMPERES
from sfmpi.fitting.tables.objective import Part, TableObjective
from sfmpi.fitting.tables.outcome import Curve
from sfmpi.fitting.tables.predictions import Effort

_POINTS = 49  # spread evenly over a table's curves, before any is refined
_FEWEST_POINTS = 13  # of each
_REFINEMENTS = 4
_KINK = 0.004  # of a plot's height: a point this far off the line between its neighbours shows as a corner


def smooth_curves(objective: TableObjective, part: Part, values: Mapping[str, float]) -> list[Curve]:
    """Return one for each group of rows along which the first key varies."""
    data = part.data
    effort = max(*part.efforts, Effort.TWO_HARMONICS) if data.observable.is_current else part.efforts[0]
    area = objective.area(values) if data.unit == AMPERES else 1.0
    groups = [rows for rows in data.groups if np.ptp(data.x[rows, 0])]

    def model(x: Array, others: Array) -> Array:
        tasks = [objective.task(part.series, values, np.array([first, *others]), effort) for first in x]
        return area * np.array([found.value for found in objective.solved(tasks)])

    def drawn(y: Array) -> Array:
        """A logarithmic axis ends not far below the lowest row."""
        return np.log(np.maximum(y, data.y.min() / 10)) if data.observable.is_current else y

    curves = []
    for rows in groups:
        own = data.x[rows, 0]
        others = data.x[rows[0], 1:]
        x = np.unique(own)
        if not data.keys[0].rule.whole:
            x = np.linspace(x[0], x[-1], max(_POINTS // len(groups), _FEWEST_POINTS))
            for _ in range(_REFINEMENTS):
                x = _refined(x, drawn(model(x, others)))
        curves.append(Curve(rows, x, model(x, others)))
    return curves


def _refined(x: Array, y: Array) -> Array:
    """Halve the steps on both sides of each corner."""
    straight = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    corners = np.flatnonzero(abs(y[1:-1] - straight) > _KINK * np.ptp(np.nan_to_num(y, nan=np.nanmean(y))))
    middles = (x[:-1] + x[1:]) / 2
    return np.union1d(x, middles[np.union1d(corners, corners + 1)])
