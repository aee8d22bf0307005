"""The residuals of all tables, for any values of the parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.fitting.tables import predictions
from sfmpi.fitting.tables.data.measurement import AMPERES, Measurement
from sfmpi.fitting.tables.memory import Memory
from sfmpi.fitting.tables.parameters import AREA
from sfmpi.fitting.tables.predictions import Effort, Prediction, Task
from sfmpi.fitting.tables.request import Request, Series
from sfmpi.fitting.tables.scatter import Scatter, reach
from sfmpi.inference.minimum import Minimum
from sfmpi.inference.noise import Noise
from sfmpi.inference.objective import Objective

_NODE = 0.05  # of the lobes beside a node: a current below this share of them is no longer judged by its logarithm
_ROUGH_NODE = 0.3  # the same for the survey, in which a node must be free to pass a row
_MOST_ROUGH_ROWS = 40  # of a table; more do not change where the valleys of χ² are
_STEP = 1e-3  # of a finite difference in the cube: far above the solvers' noise, and far below a valley's width
_FAINTEST = 1e-15  # of the largest current, so that 0 has a logarithm
_UNSOLVED = 1e9  # the weighted residual of a row that cannot be solved, which so loses to any that can
_TINY = 1e-150
# Until a fit shows the scatter it is taken as usual, and it never counts as less than the solvers' precision.
# These are shares of I_c, and of the range of T_c.
_USUAL_SCATTER = {True: 0.05, False: 0.015}
_LEAST_SCATTER = {True: 1e-3, False: 3e-4}
_LEAST_RANGE = 1e-3  # of T_c, for a table that has one value throughout


def softened(currents: Array, groups: list[Indices], share: float) -> Array:
    """Return √(I² + s²), with s a share of the lower of the two lobes beside a row, or of the row if it is in no dip.

    At a node ln I has a pole. That would wall in a search, and give a row beside it all the weight, although the least
    error of its thickness changes it by a factor. Data and model are softened alike, so a true model still fits.
    """
    lobes = np.zeros(len(currents))
    for rows in groups:
        before = np.maximum.accumulate(currents[rows])
        behind = np.maximum.accumulate(currents[rows][::-1])[::-1]
        lobes[rows] = np.minimum(before, behind)
    return np.hypot(currents, share * lobes) + _FAINTEST * currents.max() + _TINY


@dataclass(eq=False)
class Part:
    """One table in a fit: its ``rows`` among all residuals, the effort for each, and its scatter so far."""

    series: Series
    rows: slice
    efforts: list[Effort]
    node: float
    scatter: float = 1.0

    def __post_init__(self) -> None:
        data = self.data
        is_current = data.observable.is_current
        size = 1.0 if is_current else max(np.ptp(data.y), _LEAST_RANGE * data.y.max())
        self.least = _LEAST_SCATTER[is_current] * size
        self.measured = self.compared(data.y)
        self.errors = np.ones(len(data))
        if data.errors is None:
            self.scatter = _USUAL_SCATTER[is_current] * size
        else:
            self.least = 0.0
            self.errors = data.errors / np.exp(self.measured) if is_current else data.errors

    @property
    def data(self) -> Measurement:
        return self.series.data

    @property
    def weights(self) -> Array:
        return 1 / (self.scatter * self.errors)

    def compared(self, values: Array) -> Array:
        """Return T_c itself, or the logarithm of a current."""
        if self.data.observable.is_current:
            return np.log(softened(values, self.data.groups, self.node))
        return values


class TableObjective(Objective):
    """A minimum's ``correction`` is the logarithm of the full model over the one with less effort, for each row."""

    is_dear = True

    def __init__(self, request: Request, memory: Memory, *, rough: bool = False) -> None:
        self.request = request
        self.memory = memory
        self.unknowns = [parameter.unknown for parameter in request.parameters]
        self.linear = {index for index, unknown in enumerate(self.unknowns) if unknown.name == AREA}
        self.parts: list[Part] = []
        self.size = 0
        for whole in request.series:
            series = replace(whole, data=_thinned(whole.data)) if rough else whole
            count = len(series.data)
            efforts = [Effort.ROUGH if rough else Effort.ONE_HARMONIC] * count
            self.parts.append(
                Part(series, slice(self.size, self.size + count), efforts, _ROUGH_NODE if rough else _NODE)
            )
            self.size += count
        self._is_bound = np.concatenate([part.data.is_bound for part in self.parts])
        self._has_area = np.concatenate([np.full(len(part.data), part.data.unit == AMPERES) for part in self.parts])
        self._seconds: dict[Effort, float] = {}

    def values(self, point: Array) -> dict[str, float]:
        """Return that of each parameter, in its unit."""
        triples = zip(self.request.parameters, self.unknowns, point, strict=True)
        return {parameter.name: parameter.sign * unknown.at(x) for parameter, unknown, x in triples}

    def area(self, values: Mapping[str, float]) -> float:
        return values.get(AREA, self.request.fixed.get(AREA, 1.0))

    def task(self, series: Series, values: Mapping[str, float], x: Array, effort: Effort, near: float = 0.0) -> Task:
        data = series.data
        description = series.sample.description(self.request.changes(series, values, x), data.observable)
        return Task(description, data.observable, bool(data.unit), effort, near if effort == Effort.ROUGH else 0.0)

    def seconds(self, effort: Effort) -> float:
        """Return the rough cost of one row."""
        if effort not in self._seconds:
            costs = [predictions.seconds(one.series.typical, one.data.observable, effort) for one in self.parts]
            self._seconds[effort] = float(np.average(costs, weights=[len(part.data) for part in self.parts]))
        return self._seconds[effort]

    def solved(self, tasks: list[Task]) -> list[Prediction]:
        return self.memory.predicted(tasks, self.seconds(max(task.effort for task in tasks)))

    def tasks(self, point: Array, efforts: Sequence[Effort] | None = None) -> list[Task]:
        """Return that of each row, with its own effort unless others are given."""
        values = self.values(point)
        found = []
        for part in self.parts:
            own = efforts[part.rows] if efforts else part.efforts
            for x, y, effort in zip(part.data.x, part.data.y.tolist(), own, strict=True):
                found.append(self.task(part.series, values, x, effort, y))
        return found

    def curves(self, points: Sequence[Array], efforts: Sequence[Effort] | None = None) -> Array:
        """Return the model as (point, row), without the area. All of it is shared over the ranks at once."""
        tasks = [task for point in points for task in self.tasks(point, efforts)]
        return np.reshape([prediction.value for prediction in self.solved(tasks)], (len(points), self.size))

    @property
    def weights(self) -> Array:
        return np.concatenate([part.weights for part in self.parts])

    def excess(self, curve: Array, point: Array) -> Array:
        """Return model less data, as they are compared, and weighted."""
        found = np.concatenate([part.compared(curve[part.rows]) - part.measured for part in self.parts])
        found[self._has_area] += np.log(self.area(self.values(point)))
        return np.nan_to_num(self.weights * found, nan=_UNSOLVED)

    def counts(self, excess: Array) -> Array:
        """Say which rows count. An upper bound does only while the model is above it."""
        return ~(self._is_bound & (excess <= 0))

    def _along_area(self, index: int) -> Array:
        """Return the derivative of the excess along the area's coordinate, which is linear in its logarithm."""
        unknown = self.unknowns[index]
        return np.where(self._has_area, np.log(unknown.high / unknown.low) * self.weights, 0)

    def fitted(self, curve: Array, point: Array, correction: Array, solved: set[int]) -> Minimum:
        """Return the fit of a curve, with the best area if that is among the ``solved``."""
        point = point.copy()
        excess = self.excess(curve * np.exp(correction), point)
        for index in solved:
            counts = ~self._is_bound
            for _ in range(self._is_bound.sum() + 1):  # each pass may meet another upper bound
                slope = self._along_area(index)
                shift = -(slope * counts) @ excess / ((slope * counts) @ slope)
                shift = np.clip(shift, -point[index], 1 - point[index])
                point[index] += shift
                excess = excess + shift * slope
                counts = self.counts(excess)
        return Minimum(point, np.where(self.counts(excess), excess, 0), correction)

    def linearised(self, point: Array, correction: Array, moving: list[int], solved: set[int]) -> tuple[Minimum, Array]:
        steps = _steps(point)
        neighbours = (point + np.diag(steps))[moving]
        curve, *others = self.curves([point, *neighbours])
        fit = self.fitted(curve, point, correction, solved)
        factors = np.exp(correction)
        excess = self.excess(curve * factors, point)
        counts = self.counts(self.excess(curve * factors, fit.point))
        jacobian = np.zeros((len(moving), self.size))
        for row, index in enumerate(moving):
            jacobian[row] = counts * (self.excess(others[row] * factors, neighbours[row]) - excess) / steps[index]
        jacobian[abs(jacobian) > _UNSOLVED] = 0  # a step to a stack that cannot be solved tells no slope
        for index in solved:
            if 0 < fit.point[index] < 1:  # the area follows each step
                slope = counts * self._along_area(index)
                jacobian -= np.outer(jacobian @ slope, slope) / (slope @ slope)
        return fit, jacobian

    def jacobian(self, best: Minimum) -> Array:
        _, jacobian = self.linearised(best.point, best.correction, list(range(len(best.point))), set())
        return jacobian

    def logarithmic_slopes(self, point: Array) -> tuple[Array, Array]:
        """Return ∂ ln I as (coordinate, row), and the data over the model. Rows without a current have NaN."""
        steps = _steps(point)
        curve, *others = self.curves([point, *(point + np.diag(steps))])
        is_current = np.concatenate([np.full(len(part.data), part.data.observable.is_current) for part in self.parts])
        curve = np.where(is_current & (curve > 0), curve, np.nan)
        measured = np.concatenate([part.data.y for part in self.parts])
        areas = np.where(self._has_area, self.area(self.values(point)), 1)
        return (others / curve - 1) / steps[:, None], measured / (areas * curve)

    def scatters(self, best: Minimum) -> list[Scatter]:
        """Return that of each table."""
        _, strengths, directions = np.linalg.svd(self.jacobian(best), full_matrices=False)
        basis = directions[strengths**2 > best.variance]  # along the others, the whole cube is within the noise
        counts = self.counts(best.residuals)
        found = []
        for part in self.parts:
            own = np.flatnonzero(counts[part.rows])
            rows = part.rows.start + own
            least = (part.least / part.scatter) ** 2
            is_stated = part.data.errors is not None
            scatter = Scatter.of(
                best.residuals[rows], basis[:, rows], part.data.is_repeat[own], least, is_stated=is_stated
            )
            if scatter.outlier is not None:
                scatter = replace(scatter, outlier=int(own[scatter.outlier]))
            found.append(scatter)
        return found

    def noise(self, best: Minimum) -> Noise:
        scatters = self.scatters(best)

        def of_change(change: Array) -> float:
            return reach(scatters, [float(np.sum(change[part.rows] ** 2)) for part in self.parts])

        return Noise(best, self.jacobian(best), of_change)


def _steps(point: Array) -> Array:
    """Return that of a finite difference along each coordinate, which stays in the cube."""
    return np.where(point > 1 - _STEP, -_STEP, _STEP)


def _thinned(data: Measurement) -> Measurement:
    rows = np.linspace(0, len(data) - 1, min(len(data), _MOST_ROUGH_ROWS)).round().astype(int)
    return data.only(np.union1d(rows, np.argmin(data.is_bound)))
