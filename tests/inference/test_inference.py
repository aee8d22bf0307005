"""The search and its intervals, on problems whose answers are known in closed form."""

from dataclasses import astuple
from functools import partial

import numpy as np
import pytest
from scipy import stats

from sfmpi.inference.intervals import infer
from sfmpi.inference.minimum import Minimum
from sfmpi.inference.noise import LIMIT_95, Noise
from sfmpi.inference.objective import Objective
from sfmpi.inference.search import Search
from sfmpi.inference.unknowns import LOGARITHMIC, Unknown
from sfmpi.parallel.team import Team
from tests.test_imports import imports, package

X = np.linspace(1, 4, 12)
NOISE = np.random.default_rng(0).normal(size=len(X))
WALK = 0.025  # of the distance to an interval's end: the walk stops within 2% of it
anywhere = partial(Unknown, spread=1)
SLOPE = anywhere("slope", 1.0, -5.0, 5.0)


class WhiteNoise(Objective):
    """Residuals over their errors. If none are given, the residuals give the size of the noise."""

    size = len(X)

    def __init__(self, function, unknowns, errors):
        self.function = function
        self.unknowns = unknowns
        self.errors = errors
        self.linear = set()

    def residuals(self, point):
        values = [unknown.at(x) for unknown, x in zip(self.unknowns, point, strict=True)]
        return self.function(values) / (1e-9 if self.errors is None else self.errors)

    def linearised(self, point, correction, moving, solved):
        residuals = self.residuals(point)
        shifts = np.diag(np.where(point < 0.5, 1e-7, -1e-7))[moving]
        slopes = [(self.residuals(point + shift) - residuals) / shift.sum() for shift in shifts]
        return Minimum(point.copy(), residuals, correction), np.reshape(slopes, (-1, self.size))

    def noise(self, best):
        freedom = self.size - len(self.unknowns)
        limit = best.chi_squared / freedom * stats.t.ppf(0.975, freedom) ** 2 if self.errors is None else LIMIT_95
        _, jacobian = self.linearised(best.point, best.correction, list(range(len(best.point))), set())
        return Noise(best, jacobian, lambda change: limit * (change @ change))


def inferred(function, unknowns, profiled=None, starts=8, errors=None):
    return infer(Search(WhiteNoise(function, unknowns, errors), Team(), starts), [], range(len(unknowns)), profiled)


def assert_interval(interval, value, reach):
    assert astuple(interval) == pytest.approx([value, value - reach, value + reach], abs=WALK * reach)


def slope_of(data):
    """Return the least-squares slope of a line through zero, and the reach of its interval by Student's t."""
    slope = X @ data / (X @ X)
    deviation = np.sqrt(np.sum((data - slope * X) ** 2) / (len(X) - 1) / (X @ X))
    return slope, stats.t.ppf(0.975, len(X) - 1) * deviation


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("has_errors", [True, False])
def test_a_straight_line_gets_the_intervals_of_linear_regression(has_errors, unit):
    errors = 0.05 * X if has_errors else np.full(len(X), 0.1)
    data = 0.5 + 2 * X + errors * NOISE
    design = np.column_stack([X, np.ones(len(X))]) / errors[:, None]
    values, [chi_squared], *_ = np.linalg.lstsq(design, data / errors)
    covariance = np.linalg.inv(design.T @ design)
    deviations = np.sqrt(np.diag(covariance))
    freedom = len(X) - 2
    factor = 1.96 if has_errors else stats.t.ppf(0.975, freedom) * np.sqrt(chi_squared / freedom)

    found = inferred(
        lambda line: unit * (data - np.polyval(line, X)),
        [SLOPE, anywhere("intercept", 0.0, -5.0, 5.0)],
        errors=unit * errors if has_errors else None,
    )
    for interval, value, deviation in zip(found.intervals.values(), values, deviations, strict=True):
        assert_interval(interval, value, factor * deviation)
    assert found.noise.correlation[0, 1] == pytest.approx(covariance[0, 1] / deviations.prod(), abs=1e-3)
    assert found.alternatives == []


def test_an_interval_is_a_profile_and_so_follows_a_change_of_variable():
    data = 2 * X + 2 * NOISE
    slope, reach = slope_of(data)
    length = anywhere("length", 1.0, 0.1, 10.0, warp=LOGARITHMIC)
    found = inferred(lambda values: data - X / values[0], [length], profiled=0)
    value, low, high = astuple(found.intervals[length])
    assert [1 / value, 1 / high, 1 / low] == pytest.approx([slope, slope - reach, slope + reach], abs=WALK * reach)
    slopes = np.array([1 / length.at(fit.point[0]) for fit in found.profile])
    rises = list(map(found.noise.rise, found.profile))
    assert rises == pytest.approx(3.841 * ((slopes - slope) / reach) ** 2, rel=1e-3, abs=0.01)


@pytest.mark.parametrize(
    ("noise", "search"), [(0.01, {"starts": 16}), (0.8, {"starts": 1, "profiled": 0})], ids=["starts", "profile"]
)
def test_every_minimum_of_an_oscillation_is_found_and_the_interval_spans_them(noise, search):
    data = 0.5 * X + noise * NOISE
    slope, reach = slope_of(data)
    phase = anywhere("phase", 1.0, 0.0, 3 * np.pi)
    found = inferred(lambda values: data - np.cos(values[0]) * X, [phase], **search)
    angle = np.arccos(slope)
    places = sorted(phase.at(fit.point[0]) for fit in (found.best, *found.alternatives))
    assert places == pytest.approx([angle, 2 * np.pi - angle, 2 * np.pi + angle], abs=0.05 * reach)
    interval = found.intervals[phase]
    assert interval.low < min(places) < max(places) < interval.high
    ends = [np.arccos(slope + reach), 2 * np.pi + np.arccos(slope - reach)]
    assert [interval.low, interval.high] == pytest.approx(ends, abs=WALK * np.pi)


def test_unknowns_that_only_count_as_a_ratio_reach_their_bounds():
    data = X + 0.01 * NOISE
    upper = anywhere("upper", 1.0, 0.5, 2.0, warp=LOGARITHMIC)
    lower = anywhere("lower", 1.0, 0.1, 10.0, warp=LOGARITHMIC)
    found = inferred(lambda values: data - X * values[0] / values[1], [upper, lower])
    assert (found.intervals[upper].low, found.intervals[upper].high) == (0.5, 2)
    assert [found.intervals[lower].low, found.intervals[lower].high] == pytest.approx([0.5, 2], rel=0.01)
    assert found.noise.correlation[0, 1] > 0.999


def test_a_best_value_beyond_a_bound_ends_on_it():
    found = inferred(lambda values: (6 - values[0]) * X + NOISE, [SLOPE])
    assert found.intervals[SLOPE].low < found.intervals[SLOPE].value == found.intervals[SLOPE].high == 5


def test_where_the_model_has_no_value_is_passed_over():
    data = 2 * X + 0.1 * NOISE
    found = inferred(lambda values: data - X * (values[0] if values[0] > 0 else np.nan), [SLOPE], profiled=0)
    assert_interval(found.intervals[SLOPE], *slope_of(data))


def test_it_knows_no_physics():
    used = {name for module, names in imports().items() if package(module) == "inference" for name in names}
    ours = {package(name) for name in used if name.startswith("sfmpi.")}
    assert ours == {"arrays", "inference", "parallel"}
