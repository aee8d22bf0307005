"""Sweeps whose points are rows of one table: critical temperatures, and supercurrents against the phase."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError, NotConvergedError, StoppedError, option
from sfmpi.mistakes import Mistakes
from sfmpi.model.fields import values_of
from sfmpi.model.problem import Problem
from sfmpi.model.scales import as_degrees
from sfmpi.parallel.team import Team
from sfmpi.quantities import critical_temperature as onset
from sfmpi.quantities import supercurrent
from sfmpi.storage import point_table
from sfmpi.storage.labels import identity
from sfmpi.storage.point_table import (
    BETWEEN_POINTS,
    CROSSING,
    PHASE,
    SHAPE,
    SIGNS,
    TC_ERROR,
    TRANSITION_KEY,
    TRANSITION_KIND,
    WARNINGS,
    PointTable,
    Row,
    TableKind,
    TableShare,
)
from sfmpi.storage.store import DONE, Outcome
from sfmpi.storage.tables import as_stored
from sfmpi.studies.forecast import counted
from sfmpi.studies.idle_keys import of_sweep
from sfmpi.studies.sweep import ALONE, Study, Task, extent, share_of
from sfmpi.studies.table_summary import in_words
from sfmpi.studies.zero_pi import Line, Varied
from sfmpi.theories.interface import Quantity

DEFAULT_PHASES = "0:360:13"

_MOST_PHASES = 1000  # each is a solve of its own, and I(φ) has no features as fine as a third of a degree
_TC_DECIMALS = 6  # more would show how the sum was split over the ranks
_KELVIN_DECIMALS = 9  # of a diffusive stack's, which one rank finds
_NO_TRANSITION = dict.fromkeys(BETWEEN_POINTS, math.nan) | {TRANSITION_KEY: "", TRANSITION_KIND: ""}


class Tabulation(Study):
    """A point has one row for each of the ``values``, which are phases, or a single row if there are none."""

    kind: TableKind
    store: PointTable
    check: Callable[[Problem], None]  # raises InputError if a point cannot be computed
    afterthoughts: Sequence[str] = ()  # warnings that ``finish`` finds in the whole table, and that no row holds

    def __init__(
        self, problems: Sequence[Problem], output: Path | None, swept: Collection[str] = (), task: Task = ALONE
    ) -> None:
        if output and output.suffix.lower() != ".csv":
            raise InputError(f"the output {output} must end in .csv")
        distinct = list({identity(self.kind.labels(problem)): problem for problem in problems}.values())
        mistakes = Mistakes()
        for problem in distinct:
            with mistakes.noted():
                self.check(problem)
        mistakes.raise_any()
        labels = [self.kind.labels(problem) for problem in distinct]
        self.swept = point_table.swept(labels)
        self.doubts = of_sweep(distinct, [*self.swept, *swept])
        share = share_of(len(distinct), task)
        self.problems = distinct[share]
        self._labels = labels[share]
        self.names = [point_table.name_of(labels, self.swept) for labels in self._labels]
        self.output = output
        places = [{PHASE: phase} for phase in self.values.tolist()] or [{}]
        blank = dict.fromkeys(self.kind.results, math.nan)
        self._wanted = [[labels | place | blank for place in places] for labels in self._labels]
        form = PointTable if task == ALONE else TableShare
        self.store = form(self.kind, self._wanted, output)

    @abstractmethod
    def _found(self, problem: Problem, crew: Team) -> tuple[list[Row], Sequence[str]]:
        """Return a point's results, one mapping for each of its rows, and the warnings about them."""

    @property
    def rows(self) -> list[Row]:
        """The whole table so far, on rank 0."""
        return self.store.rows

    @property
    def is_whole(self) -> bool:
        return self.store.is_whole

    def described(self, index: int, outcome: Outcome) -> str:
        return in_words(self.kind, outcome.data[0]) if outcome.data else outcome.status

    def parameters(self, index: int) -> dict[str, Any]:
        return self._labels[index]

    def earlier_warnings(self) -> list[str]:
        """Return the warnings in the rows that earlier runs wrote, unless the cautions have said it all."""
        said = set("; ".join(self.cautions()).split("; "))
        unsaid = {id(row) for row in self.store.earlier if not said.issuperset(row[WARNINGS].split("; "))}
        return point_table.warnings_of([row if id(row) in unsaid else row | {WARNINGS: ""} for row in self.rows])

    def solve(self, index: int, plan: Any, crew: Team) -> Outcome:
        found, doubts = self._found(self.problems[index], crew)
        notes = list(dict.fromkeys([*doubts, *self.doubts]))
        rows = []
        for blank, results in zip(self._wanted[index], found, strict=True):
            rows.append(blank | {key: as_stored(x) for key, x in results.items()} | {WARNINGS: "; ".join(notes)})
        crew.on_root("write (rank 0)", lambda: self.store.add(rows))
        return Outcome(DONE, notes, rows)


class Transitions(Tabulation):
    """T_c at each point."""

    kind = point_table.TRANSITIONS
    quantity = Quantity.TRANSITION
    check = staticmethod(onset.check)

    def _found(self, problem: Problem, crew: Team) -> tuple[list[Row], Sequence[str]]:
        found = onset.critical_temperature(problem, crew)
        degree = problem.words.degree
        decimals = _KELVIN_DECIMALS if problem.stack.is_diffusive else _TC_DECIMALS
        row = {
            "critical_temperature": round(found.temperature / degree, decimals),
            CROSSING: round((found.crossing or math.nan) / degree, decimals),
            SIGNS: "".join("+" if sign > 0 else "-" for sign in found.signs),
        }
        if found.error is not None:
            row[TC_ERROR] = float(f"{found.error / degree:.2g}")
        return [row], found.doubts


class Supercurrents(Tabulation):
    """I(φ) at each point, for the same phases in degrees."""

    kind = point_table.SUPERCURRENTS
    quantity = Quantity.SUPERCURRENT
    check = staticmethod(supercurrent.check)

    def __init__(
        self,
        problems: Sequence[Problem],
        output: Path | None,
        phases: Array,
        swept: Collection[str] = (),
        task: Task = ALONE,
        *,
        varied: Varied,
    ) -> None:
        self.values = phases
        self._varied = varied
        super().__init__(problems, output, swept, task)
        if named := [layer.name for problem in problems for layer in problem.stack.layers if layer.phase]:
            idle = f"the phase of layer {named[0]!r} plays no part here: {option(PHASE)} gives the phase differences"
            self.doubts = [*self.doubts, idle]

    def _found(self, problem: Problem, crew: Team) -> tuple[list[Row], Sequence[str]]:
        found = supercurrent.current_phase(problem, self.values, crew)
        results = values_of(found, [key for key in self.kind.results if key not in BETWEEN_POINTS])
        results[SHAPE] = point_table.as_shape(found.survey.currents / (found.critical_current or 1))
        return [results | {"current": current} for current in found.current], found.doubts

    def finish(self, team: Team, say: Callable[[str], None]) -> None:
        """Locate the 0-π transitions along the one key of this sweep, or else of the table. Each is kept at once."""
        rows = team.tell(point_table.one_for_each_point(self.rows) if self.is_whole else [])
        keys = self.swept or point_table.swept(rows)
        if not rows or len(keys) != 1:
            return
        line = Line(rows, keys[0], self._varied)
        self.afterthoughts = line.doubts()

        def keep(changes: list[tuple[Row, Row]]) -> None:
            team.on_root("write (rank 0)", lambda: self.store.amend(changes))

        stored = [(bracket, line.stored(bracket)) for bracket in line.brackets()]
        if outdated := [row for row in line.rows if row.get(TRANSITION_KEY) == keys[0]]:
            moved = [(bracket.low.row, cells) for bracket, cells in stored if cells]  # new points may lie before them
            keep([(row, _NO_TRANSITION) for row in outdated] + moved)
        missing = [bracket for bracket, cells in stored if not cells]
        if missing:
            say(f"locating {counted(len(missing), '0-π transition')} by further solves")
        for bracket in missing:
            try:
                keep([(bracket.low.row, line.located(bracket, team))])
            except NotConvergedError as error:
                self.afterthoughts = [*self.afterthoughts, str(error)]
            except StoppedError as error:
                advice = f"All points are in the table: go on with {option('resume', value=True)}"
                raise StoppedError(f"{error} while locating a 0-π transition. {advice}") from None

    def parameters(self, index: int) -> dict[str, Any]:
        return super().parameters(index) | {PHASE: extent(self.values)}


def as_phases(given: Any) -> Array:
    """Return the ascending phases in degrees of numbers, angles with a unit, ranges, or a list of those."""
    degrees = as_degrees(option(PHASE), DEFAULT_PHASES if given is None else given)
    phases = np.unique([as_stored(phase) for phase in degrees])
    if len(phases) > _MOST_PHASES:
        raise InputError(f"{option(PHASE)} has {len(phases)} values, past the limit of {_MOST_PHASES}")
    return phases
