"""The 0-π transitions between the points of a table of supercurrents, along the one key that was swept."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sfmpi.equilibrium.harmonics import Survey
from sfmpi.errors import InputError, NotConvergedError
from sfmpi.model.description import unit_of
from sfmpi.model.problem import SETTINGS_KEYS, Problem
from sfmpi.parallel.team import Team
from sfmpi.quantities import supercurrent
from sfmpi.quantities.zero_pi import Sample, exchange_phase, locate
from sfmpi.storage.labels import RING_WIDTHS, implied, key_of, labels_of, some
from sfmpi.storage.point_table import (
    OF_TRANSITION,
    SHAPE,
    SHAPE_DECIMALS,
    SUPERCURRENTS,
    TRANSITION,
    TRANSITION_KEY,
    Row,
    shape_of,
)
from sfmpi.storage.tables import as_stored

Varied = Callable[[str, float], Problem]
"""Gives a sweep's problem with another value of one key, which is in the unit of a table's column."""

_NOT_CONTINUOUS = (*SETTINGS_KEYS, *RING_WIDTHS, "sublayers")
_SAME = 1e-9  # two labels that differ by a smaller share of themselves were only rounded differently
_WIDEST_STEP = 0.75 * math.pi  # in the exchange phase; barriers may bring two transitions nearer than π
_DEEP_DIP = 0.25  # of the lower shoulder: between the points, such a dip may well reach 0


@dataclass(frozen=True)
class _Point:
    row: Row
    sample: Sample
    problem: Problem


class Bracket(NamedTuple):
    """Two points in opposite states, with none between them whose state is known."""

    low: _Point
    high: _Point


class Line:
    """The solved points of a table that differ from a sweep's problem only in one key, in ascending order."""

    def __init__(self, rows: Sequence[Row], key: str, varied: Varied) -> None:
        """``rows`` has one for each point of the table."""
        self._key = key
        self._varied = varied
        self._points: list[_Point] = []
        for row in rows:
            if problem := self._problem_of(row):
                self._points.append(_Point(row, Sample(row.get(key, implied(key)), _preference(row)), problem))
        self._points.sort(key=lambda point: point.sample.x)

    def _problem_of(self, row: Row) -> Problem | None:
        x = row.get(self._key, implied(self._key))
        if key_of(self._key) in _NOT_CONTINUOUS or not isinstance(x, float | int) or not math.isfinite(x):
            return None
        if not SUPERCURRENTS.is_solved(row):
            return None
        try:
            problem = self._varied(self._key, x)
        except InputError:
            return None
        return problem if _are_alike(labels_of(row), labels_of(SUPERCURRENTS.labels(problem))) else None

    @property
    def rows(self) -> list[Row]:
        return [point.row for point in self._points]

    def _stretches(self) -> Iterator[list[_Point]]:
        """Give the runs of points whose state is known. A run ends at a stack that is no junction, as above T_c."""
        stretch: list[_Point] = []
        for point in self._points:
            if math.isnan(point.sample.preference):
                yield stretch
                stretch = []
            elif point.sample.preference:
                stretch.append(point)
        yield stretch

    def brackets(self) -> list[Bracket]:
        neighbours = [pair for stretch in self._stretches() for pair in pairwise(stretch)]
        return [Bracket(*pair) for pair in neighbours if not _are_in_one_state(*pair)]

    def stored(self, bracket: Bracket) -> Row | None:
        """Return the cells of the transition in a bracket, if an earlier run has located it."""
        low, high = (point.sample.x for point in bracket)
        for row in self.rows:
            if row.get(TRANSITION_KEY) == self._key and low <= row[TRANSITION] <= high:
                return {heading: row[heading] for heading in OF_TRANSITION}
        return None

    def located(self, bracket: Bracket, team: Team) -> Row:
        """Return those cells by further solves, or raise NotConvergedError with the words of a warning."""

        def solve(x: float) -> supercurrent.CurrentPhase:
            problem = self._varied(self._key, x)
            supercurrent.check(problem)
            return supercurrent.current_phase(problem, np.zeros(0), team)

        limits = (self._points[0].sample.x, self._points[-1].sample.x)
        try:
            found = locate(solve, bracket.low.sample, bracket.high.sample, limits)
        except (InputError, NotConvergedError) as error:
            text = f"the state changes between {self._between(*bracket)}, but no transition was located: {error}"
            raise NotConvergedError(text) from None
        numbers = map(as_stored, (found.x, found.error, found.critical_current))
        return dict(zip(OF_TRANSITION, [*numbers, self._key, found.passage.value], strict=True))

    def doubts(self) -> list[str]:
        """Warn where two transitions may lie between neighbouring points, which would then not show them."""
        found = []
        wide = []
        for low, high in pairwise(self._points):
            step = abs(exchange_phase(high.problem) - exchange_phase(low.problem))
            if step > _WIDEST_STEP and low.row["critical_current"] and high.row["critical_current"]:
                wide.append((step, self._between(low, high)))
        if wide:
            step, where = max(wide)
            others = f", and in {len(wide) - 1} more of the steps" if len(wide) > 1 else ""
            found.append(
                f"two 0-π transitions may hide between {where}{others}: the current can change sign twice in so "
                f"long a step. Make the steps {math.ceil(step / _WIDEST_STEP)} times shorter to see them all"
            )
        dips = []
        for stretch in self._stretches():
            for three in zip(stretch, stretch[1:], stretch[2:], strict=False):
                if _is_deep_dip(*three):
                    dips.append(self._between(three[0], three[-1]))
        if dips:
            found.append(
                f"two 0-π transitions may hide between {some(dips)}: the current dips there, and has one sign at the "
                "points. Add points there to tell"
            )
        return found

    def _between(self, low: _Point, high: _Point) -> str:
        return f"{self._key} = {low.sample.x:g} and {high.sample.x:g}{unit_of(self._key, low.row)}"


def _are_alike(one: Row, other: Row) -> bool:
    if one.keys() != other.keys():
        return False
    differences = [(x, other[key]) for key, x in one.items() if x != other[key]]
    return all(not isinstance(x, str) and math.isclose(x, y, rel_tol=_SAME) for x, y in differences)


def _preference(row: Row) -> float:
    """Return a point's preference for 0 over π: 0 if it cannot be told, and NaN if the stack is no junction."""
    critical = row["critical_current"]
    error = row["current_error"]
    ground = row["ground_phase"]
    if not critical:
        return 0.0 if error > 0 else math.nan
    if math.isnan(ground):
        return math.nan
    if not row.get(SHAPE):  # an earlier release's row, whose I_c will do to start a search
        return {0: critical, 180: -critical}.get(ground, 0.0)
    survey = Survey(critical * shape_of(row[SHAPE]))
    is_known = abs(survey.preference) > survey.error_of_preference(error + critical * 10**-SHAPE_DECIMALS)
    return survey.preference if is_known else 0.0


def _are_in_one_state(*points: _Point) -> bool:
    return len({point.sample.preference > 0 for point in points}) == 1


def _is_deep_dip(*three: _Point) -> bool:
    """Say whether the parabola through three preferences of one sign comes near 0 between them."""
    sizes = [abs(point.sample.preference) for point in three]
    before, middle, after = sizes
    shoulder = min(before, after)
    if middle >= shoulder or not _are_in_one_state(*three):
        return False
    curvature, slope, _ = np.polyfit([point.sample.x - three[1].sample.x for point in three], sizes, 2)
    return bool(middle - slope**2 / (4 * curvature) < _DEEP_DIP * shoulder)
