"""A fit of a stack, from the request to the outcome."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import NotConvergedError
from sfmpi.fitting.tables import cautions, combinations
from sfmpi.fitting.tables.curves import smooth_curves
from sfmpi.fitting.tables.data.measurement import AMPERES
from sfmpi.fitting.tables.memory import Memory
from sfmpi.fitting.tables.objective import Part, TableObjective
from sfmpi.fitting.tables.outcome import Estimate, StackFit, TableFit
from sfmpi.fitting.tables.predictions import Effort, Prediction
from sfmpi.fitting.tables.request import Request, at_row
from sfmpi.fitting.tables.sample import problem_of
from sfmpi.fitting.tables.scatter import Scatter
from sfmpi.fitting.tables.search import TableSearch
from sfmpi.fitting.tables.survey import TRIED_FOR_EACH, default_starts, survey
from sfmpi.inference.intervals import Inference, infer
from sfmpi.inference.minimum import Minimum
from sfmpi.parallel.team import Team

Progress = Callable[[str, float], None]
"""Hears what the fit does next, and the share of it that is done."""

# Typical counts of steps, each of which solves every row once for the point and once for each moving parameter.
_ROUGH_STEPS = 6  # from each start
_STEPS_TO_MINIMUM = 8
_STEPS_TO_ENDS = 16  # of each interval
_NUDGE = 1e-6  # in the cube, for the slope of a value against its coordinate


class Cost(NamedTuple):
    """About how many stacks a fit solves, the seconds of one core that they take, and how many are solved at a time."""

    stacks: int
    seconds: float
    at_a_time: int


def cost(request: Request) -> Cost:
    objective = TableObjective(request, Memory(Team()))
    rough = TableObjective(request, objective.memory, rough=True)
    count = len(objective.unknowns)
    per_step = count - len(objective.linear) + 1
    starts = request.starts or default_starts(objective)
    surveyed = rough.size * (starts * (TRIED_FOR_EACH + _ROUGH_STEPS * per_step) + 1)
    fitted = objective.size * (_STEPS_TO_MINIMUM * per_step + _STEPS_TO_ENDS * count * (per_step - 1))
    seconds = surveyed * rough.seconds(Effort.ROUGH) + fitted * objective.seconds(Effort.ONE_HARMONIC)
    seconds += objective.size * objective.seconds(Effort.FULL)
    return Cost(surveyed + fitted, seconds, objective.size * per_step)


def fit_tables(request: Request, memory: Memory, progress: Progress) -> StackFit:
    """Return the same on all ranks of the memory's team."""
    rough = TableObjective(request, memory, rough=True)
    starts = request.starts or default_starts(rough)
    progress(f"surveying the bounds, from {starts + 1} starts", 0.0)
    known = survey(rough, starts, request.seed)

    progress("finding the minima, and the profile of χ² along each parameter", 0.4)
    objective = TableObjective(request, memory)
    search = TableSearch(objective, Team(), len(known))
    inference = infer(search, known, range(len(objective.unknowns)), None)

    progress("checking the best fit with the full model", 0.95)
    return _outcome(objective, inference, search.in_own_valleys([inference.best, *inference.alternatives])[1:])


def _outcome(objective: TableObjective, inference: Inference, alternatives: list[Minimum]) -> StackFit:
    parameters = objective.request.parameters
    best = inference.best
    values = objective.values(best.point)
    inside = np.array([list(objective.values(point).values()) for point in inference.points])
    estimates = {}
    for parameter, reached in zip(parameters, inside.T.tolist(), strict=True):
        estimates[parameter.name] = Estimate(values[parameter.name], min(reached), max(reached), parameter.key.unit)
    slopes = _slopes(objective, best.point)
    covariance = inference.noise.covariance * np.outer(slopes, slopes)
    determined = combinations.determined(parameters, np.array(list(values.values())), covariance, inside)

    predictions = objective.solved(objective.tasks(best.point, [Effort.FULL] * objective.size))
    tables = []
    warnings = []
    for part, scatter in zip(objective.parts, objective.scatters(best), strict=True):
        own = predictions[part.rows]
        tables.append(_table_fit(objective, part, values, own, scatter))
        warnings += [f"{part.data.name}: {text}" for text in cautions.on_table(part.data, scatter, tables[-1])]
        warnings += cautions.of_model(part.data, own)
    warnings += cautions.on_parameters(parameters, estimates, determined)
    if alternatives:
        warnings.append(
            f"{len(alternatives) + 1} separate minima fit as well, and the intervals span them all. "
            "Bounds from what else you know, or more rows, can tell them apart"
        )
    correlation = inference.noise.correlation * np.outer(np.sign(slopes), np.sign(slopes))
    others = [objective.values(minimum.point) for minimum in alternatives]
    return StackFit(estimates, correlation, others, determined, tables, tuple(dict.fromkeys(warnings)))


def _slopes(objective: TableObjective, point: Array) -> Array:
    """Return the derivative of each value along its coordinate."""
    ends = np.clip([point - _NUDGE, point + _NUDGE], 0, 1)
    below, above = (np.array(list(objective.values(end).values())) for end in ends)
    return (above - below) / (ends[1] - ends[0])


def _table_fit(
    objective: TableObjective, part: Part, values: dict[str, float], predictions: list[Prediction], scatter: Scatter
) -> TableFit:
    data = part.data
    for line, prediction in zip(data.lines, predictions, strict=True):
        if math.isnan(prediction.value):
            raise NotConvergedError(
                f"{data.name}, line {line} cannot be solved at the best fit: {prediction.doubts[0]}"
            )
    model = np.array([prediction.value for prediction in predictions])
    if data.unit == AMPERES:
        model *= objective.area(values)
    residuals = part.measured - part.compared(model)
    residuals[data.is_bound] = np.minimum(residuals[data.is_bound], 0)
    counts = ~data.is_bound | (residuals < 0)

    request = objective.request
    sample = part.series.sample
    changes = request.changes(part.series, values)
    varied = at_row(data, data.x[-1])
    rows = [request.changes(part.series, values, x) for x in np.unique(data.x, axis=0)]
    # A layer needs some thickness, even if the user gave it none.
    thicknesses = {key: rows[-1][key] for key in varied if key.endswith(".thickness") and key not in sample.values}
    remarks = [f"Fitted to {data.name} by sfmpi, with a point for each row."]
    remarks += request.remarks(values)
    flaw = cautions.flaw(data, scatter, part.measured, residuals)
    if flaw:
        remarks.append(f"The fit is not adequate: {flaw}.")
    return TableFit(
        name=data.name,
        x={key.label: column for key, column in zip(data.keys, data.x.T, strict=True)},
        x_units={key.label: key.unit for key in data.keys},
        y=data.observable.value,
        unit=data.unit,
        data=data.y,
        errors=data.errors,
        is_upper_bound=data.is_bound,
        lines=data.lines,
        model=model,
        residuals=residuals,
        rms=float(np.sqrt(np.mean(residuals[counts] ** 2))),
        flaw=flaw,
        notes=data.notes,
        stack=problem_of(sample.description(changes | thicknesses)).stack,
        toml=sample.as_toml(changes, [{key: row[key] for key in varied} for row in rows], remarks),
        curves=partial(smooth_curves, objective, part, values),
    )
