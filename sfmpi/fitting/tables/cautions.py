"""Why a fit of a stack, or one of its numbers, may mislead."""

import math
import re
from collections.abc import Iterator

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import option
from sfmpi.fitting.tables.combinations import Combination
from sfmpi.fitting.tables.data.measurement import Measurement
from sfmpi.fitting.tables.outcome import Estimate, TableFit
from sfmpi.fitting.tables.parameters import AREA, Parameter
from sfmpi.fitting.tables.predictions import Prediction
from sfmpi.fitting.tables.scatter import FEWEST_TESTED, Scatter
from sfmpi.fitting.wording import listed
from sfmpi.measured.messages import line_list
from sfmpi.model.units import ANGLE

_WIDER = 10.0  # the factor by which a bound is advised to move
_NUMBERS = re.compile(r"\d[\d.]*(e[-+]?\d+)?")
_HINT = 0.05  # the chance below which a trend is mentioned
_GROSS = 0.7  # of the data's own spread: a model that leaves more explains less than half of their variance
_LARGE_FACTOR = 1.3  # a curve with its nodes in the wrong places may scatter so, and show no trend
_GROSS_FACTOR = 2.0  # junctions of one wafer do not scatter by such a factor


def flaw(data: Measurement, scatter: Scatter, compared: Array, residuals: Array) -> str:
    """Say how the model fails to describe a table, if it does. ``compared`` are its values as they are fitted."""
    if scatter.refutes_errors:
        return f"the residuals are {math.sqrt(scatter.chi_squared / scatter.spare):.2g} times the stated errors"
    if scatter.trend:
        return f"the residuals show a trend along {data.keys[0].label}"
    if data.errors is not None:
        return ""
    values = ~data.is_bound
    left = math.sqrt(residuals @ residuals / scatter.spare)
    if data.observable.is_current and left > math.log(_GROSS_FACTOR):
        return f"the rows miss the curve by a factor of {math.exp(left):.2g}"
    if np.std(residuals[values]) > _GROSS * np.std(compared[values]) > 0:
        return f"the fit explains less than half of how {data.observable.symbol} varies"
    return ""


def on_table(data: Measurement, scatter: Scatter, fit: TableFit) -> Iterator[str]:
    yield from data.warnings
    if not fit.adequate:
        yield (
            f"the fit is not adequate: {fit.flaw}. Its values should not be quoted. Free what the stack may have wrong "
            "or lack, such as dead_layer, a spin_flip_length or the critical_temperature of S"
        )
    elif scatter.chance < _HINT:
        yield (
            f"the residuals hint at a trend, such as noise gives in {scatter.chance:.0%} of tables. If it is real, the "
            "stack lacks something, and the intervals are too narrow"
        )
    elif data.errors is not None and math.isfinite(scatter.freedom):
        yield (
            f"the residuals are {math.sqrt(scatter.variance):.2g} times the stated errors, "
            "so the intervals take the scatter from the residuals"
        )
    elif data.errors is None and scatter.spare < FEWEST_TESTED:
        yield f"too few rows are left to show a trend, so the model is not tested: add rows, or give {option('errors')}"
    if fit.adequate and fit.is_current and fit.rms > math.log(_LARGE_FACTOR):
        yield (
            f"the rows scatter by a factor of {math.exp(fit.rms):.2g} about the fit. If your junctions repeat better "
            f"than that, the stack lacks something, or the search has missed a minimum: try more {option('starts')}"
        )
    if scatter.outlier is not None:
        row = scatter.outlier
        yield (
            f"line {data.lines[row]} lies far off the others, at {data.y[row]:.4g} where the fit has "
            f"{f'{fit.model[row]:.4g} {data.unit}'.strip()}. If it is a mistake, begin the line with #"
        )


def of_model(data: Measurement, predictions: list[Prediction]) -> Iterator[str]:
    """Repeat the model's warnings. Those that differ only in their numbers are given once, with their rows."""
    kinds: dict[str, dict[int, str]] = {}
    for line, prediction in sorted(zip(data.lines.tolist(), predictions, strict=True)):
        for text in prediction.doubts:
            names = re.findall(r"'[^']*'", text)
            kinds.setdefault(_NUMBERS.sub("", text) + str(names), {})[line] = text
    for texts in kinds.values():
        first, *_ = texts.values()
        if len(set(texts.values())) > 1:
            yield f"{data.name}, {line_list(list(texts))}, as on the first of them: {first}"
        elif len(texts) > len(data) / 2:
            yield first
        else:
            yield f"{data.name}, {line_list(list(texts))}: {first}"


def on_parameters(
    parameters: list[Parameter], estimates: dict[str, Estimate], combinations: list[Combination]
) -> Iterator[str]:
    for found in combinations:
        yield (
            f"the data cannot separate {listed(found.parameters)}. They determine {found.formula} = {found.value:.4g}, "
            f"from {found.low:.4g} to {found.high:.4g}, with each in its unit: fix all but one of them"
        )
    combined = {name for found in combinations for name in found.parameters}
    for parameter in parameters:
        if parameter.name not in combined:
            yield from _on_bounds(parameter, estimates[parameter.name])


def _on_bounds(parameter: Parameter, found: Estimate) -> Iterator[str]:
    """A bound at 0, or at the end of what the model takes, is no choice of the search."""
    reaches_low = found.low <= parameter.low
    reaches_high = found.high >= parameter.high
    if reaches_low and reaches_high:
        span = f"{parameter.low:.4g} to {parameter.worded(parameter.high)}"
        yield f"the data do not determine {parameter.name}: any value from {span} fits, so fix it"
        return
    end = parameter.low if reaches_low else parameter.high
    if not (reaches_low or reaches_high) or end in (0, *parameter.limits):
        return
    text = f"{parameter.name} {'is at' if found.value == end else 'may be beyond'} its bound of {parameter.worded(end)}"
    text += ", so its interval is cut off there"
    if parameter.name != AREA:
        text += f": try {parameter.as_bound(*_widened(parameter, end))}"
    yield text


def _widened(parameter: Parameter, end: float) -> tuple[float, float]:
    other = parameter.high if end == parameter.low else parameter.low
    if parameter.key.rule.kind == ANGLE or end * other <= 0:
        moved = 2 * end - other
    else:
        moved = end * _WIDER if abs(end) > abs(other) else end / _WIDER
    low, high = sorted((other, float(np.clip(moved, *parameter.limits))))
    return low, high
