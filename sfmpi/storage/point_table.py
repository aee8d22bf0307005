"""The tables of `sfmpi tc` and `sfmpi josephson`, and the folder that holds their rows until a table is whole."""

import csv
import hashlib
import io
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.equilibrium.harmonics import PHASES
from sfmpi.errors import InputError, SfmpiError
from sfmpi.model.description import is_diffusive, unit_of
from sfmpi.model.problem import SETTINGS_KEYS, Problem
from sfmpi.model.stack import LAYER_KEYS
from sfmpi.storage import claims, files
from sfmpi.storage.labels import (
    RING_WIDTHS,
    attributed,
    identity,
    implied,
    is_label,
    key_of,
    labels_of,
    outline,
    varying,
)
from sfmpi.storage.store import DONE, FAILED, NOT_CONVERGED, PENDING, SKIPPED, STOPPED, Outcome, Store
from sfmpi.storage.tables import as_csv, as_stored, cell, real_columns, uncell, without_ending
from sfmpi.storage.text import marked_encoding, read_bytes

Row = dict[str, Any]
"""The numbers and texts under each heading: a point's labels, and what was found there."""

PHASE = "phase"
CROSSING = "crossing_temperature"
TC_ERROR = "critical_temperature_error"  # of a diffusive stack only
SIGNS = "signs"
WARNINGS = "warnings"
SHAPE = "current_shape"  # I/I_c at the phases of a survey, as one text
SHAPE_DECIMALS = 4  # which is less than the error of most currents, and than a figure shows
TRANSITION = "transition"
TRANSITION_KEY = "transition_key"
TRANSITION_KIND = "transition_kind"
BETWEEN_POINTS = (TRANSITION, "transition_error", "transition_current")
"""The numbers of a 0-π transition, which stand in the rows of the last point before it."""
OF_TRANSITION = (*BETWEEN_POINTS, TRANSITION_KEY, TRANSITION_KIND)

_MAX_MB = 200
_PART = "[0-9a-f]" * 32 + ".csv"  # the names that ``add`` gives; any other file in the folder is a user's
_TEXTS = ("profile", "material", SIGNS, SHAPE, TRANSITION_KEY, TRANSITION_KIND, WARNINGS)
_OF_RUNS = ("bias", "method", "spin", "state", "profile")  # keys that a table has no use for, unless it says so
_TRICRITICAL = 0.33  # k_B T/Δ0, or 0.56 of the bulk's T_c; above it no exchange field makes a transition first order
_UNEXAMINED = "this T_c is from sfmpi 1.1, which did not look for a first-order transition above it"
_UNESTIMATED = (
    "the rows without a current_error are from an earlier release, whose faint currents may be tens of per cent off. "
    "Resuming keeps them: for the right numbers, solve those points again into a new output"
)


@dataclass(frozen=True)
class TableKind:
    """What a table holds. ``results`` are its numbers, and they depend on the ``settings`` but not on the ``unused``.

    A file is known by the ``required`` headings. It may lack any other result, which its rows then have as NaN.
    An unused key that starts with a dot is that key of every layer.
    """

    command: str
    results: tuple[str, ...]
    required: tuple[str, ...]
    settings: tuple[str, ...]
    unused: tuple[str, ...]

    @property
    def idle(self) -> tuple[str, ...]:
        """The keys of a run that play no part, so that one description serves for both."""
        return tuple(key for key in self.unused + _OF_RUNS if key not in self.settings)

    def labels(self, problem: Problem) -> Row:
        """Return all that a point's results depend on."""
        given = problem.parameters
        others = {*SETTINGS_KEYS, *RING_WIDTHS, *self.unused}.difference(self.settings)
        if problem.stack.is_diffusive:
            others.remove("accuracy")  # which sets its grids
        else:
            given = given | dict(zip(RING_WIDTHS, problem.numerics.ring_widths, strict=True))
        return {key: as_stored(x) for key, x in given.items() if key not in others and f".{key_of(key)}" not in others}

    def is_solved(self, row: Row) -> bool:
        """A point that failed has a row too, with its cause among the warnings."""
        return not math.isnan(row[self.results[0]])


TRANSITIONS = TableKind(
    "tc",
    results=("critical_temperature", CROSSING),
    required=("critical_temperature",),
    settings=("channels", "window", "z_step", "ring_width_f"),
    unused=("temperature", "broadening"),
)
SUPERCURRENTS = TableKind(
    "josephson",
    results=(
        *("current", "critical_current", "icrn", "ground_phase", "current_error", "normal_resistance"),
        *("critical_current_positive", "critical_current_negative", "diode_efficiency", "diode_efficiency_error"),
        *("first_harmonic", "second_harmonic", "first_harmonic_cosine", "second_harmonic_cosine", "harmonic_error"),
        *BETWEEN_POINTS,
    ),
    required=(PHASE, "current", "critical_current", "icrn", "ground_phase"),
    settings=("profile", "channels", "window", "z_step", "tolerance", "ring_width_s"),
    unused=("broadening", ".phase"),
)


def as_shape(ratios: Array) -> str:
    return " ".join(f"{x + 0.0:g}" for x in np.round(ratios, SHAPE_DECIMALS))


def shape_of(text: str) -> Array:
    """Return the numbers that ``as_shape`` was given, or NaN for each if the text is another."""
    with suppress(ValueError):
        return np.array(text.split(), float).reshape(len(PHASES))
    return np.full(len(PHASES), np.nan)


def one_for_each_point(rows: Iterable[Row]) -> list[Row]:
    """Return the first of a point's rows that has the most results, as its phases may come from several runs."""
    found: dict[Any, list[Row]] = {}
    for row in rows:
        found.setdefault(identity(row), []).append(row)
    return [min(own, key=_count_of_blanks) for own in found.values()]


def _count_of_blanks(row: Row) -> int:
    return sum(isinstance(x, float) and math.isnan(x) for x in row.values())


def _phase(row: Row) -> float:
    """Return what tells the rows of one point apart."""
    return row.get(PHASE, 0)


def swept(rows: Sequence[Row]) -> list[str]:
    """Name the parameters that differ between rows."""
    return _in_order(varying([labels_of(row) for row in rows]), rows)


def _in_order(headings: Iterable[str], rows: Sequence[Row]) -> list[str]:
    """Sort each layer's keys first, then the other parameters, then the results, and the warnings last."""
    first = rows[0] if rows else {}
    layers = [heading.rpartition(".")[0] for heading in outline(first)]
    found = dict.fromkeys(headings)
    of_layers = [f"{name}.{key}" for name in layers for key in LAYER_KEYS if f"{name}.{key}" in found]
    others = sorted(found, key=lambda heading: (not is_label(heading), heading == WARNINGS, heading == SHAPE))
    return list(dict.fromkeys(of_layers + others))


def as_columns(rows: Sequence[Row]) -> dict[str, Array]:
    """Return the columns, and their twins in real units. One that goes without saying in every row is left out."""
    said = (key for row in rows for key, x in row.items() if x != implied(key))
    columns = {}
    for key in _in_order(said, rows):
        is_text = any(isinstance(row.get(key), str) for row in rows)
        cells = [row.get(key, implied(key)) for row in rows]
        columns[key] = np.array([x or "" for x in cells], str) if is_text else np.array(cells, float)
    return real_columns(columns)


def name_of(row: Row, keys: Iterable[str]) -> str:
    """Name a row's point by these parameters."""
    values = {key: row.get(key, implied(key)) for key in keys}
    return ", ".join(f"{key} = {'none' if x is None else cell(x) + unit_of(key, row)}" for key, x in values.items())


def warnings_of(rows: Sequence[Row]) -> list[str]:
    """Return each distinct warning, after the first point that has it."""
    keys = swept(rows)
    found = attributed((name_of(row, keys), row[WARNINGS]) for row in rows if row[WARNINGS])
    if any(math.isnan(row.get("current_error", 0)) and SUPERCURRENTS.is_solved(row) for row in rows):
        found.append(_UNESTIMATED)
    return found


def read(path: Path) -> tuple[TableKind, list[Row]]:
    """Return the rows of a table's file, or raise InputError."""
    try:
        raw = read_bytes(path, _MAX_MB)
        return _parsed(raw.decode(marked_encoding(raw) or "utf-8").lstrip("\ufeff"))
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not a table as `sfmpi tc` or `sfmpi josephson` writes it: {error}") from None


def _parsed(text: str) -> tuple[TableKind, list[Row]]:
    lines = [line for line in csv.reader(io.StringIO(text, newline="")) if any(map(str.strip, line))]
    if lines and "regime" in lines[0]:
        lines[0] = list(map(without_ending, lines[0]))
    kinds = [kind for kind in (TRANSITIONS, SUPERCURRENTS) if len(lines) > 1 and set(kind.required) <= set(lines[0])]
    if not kinds:
        raise ValueError(
            f"it has no rows under critical_temperature, or under {', '.join(SUPERCURRENTS.required)}, "
            "with commas between the cells"
        )
    kind = kinds[0]
    for number, line in enumerate(lines):
        if len(line) != len(lines[0]):
            raise ValueError(f"its row {number} has {len(line)} cells, under {len(lines[0])} headings")
    rows: list[Row] = [{} for _ in lines[1:]]
    for heading, *cells in zip(*lines, strict=True):
        key = uncell(heading)
        for row, value in zip(rows, _values(key, cells, kind), strict=True):
            if not (is_label(key) and cell(value) in ("", "nan")):
                row[key] = value
    for row in rows:
        _complete(row, kind)
    return kind, rows


def _values(heading: str, cells: Sequence[str], kind: TableKind) -> list[Any]:
    """Return a column's numbers. A column that a user has added may be text."""
    if key_of(heading) not in _TEXTS and not isinstance(implied(heading), str):
        try:
            return [as_stored(float(text.strip() or "nan")) for text in cells]
        except ValueError as error:
            if is_label(heading) or heading in (PHASE, *kind.results):
                raise ValueError(f"under {heading}, {error}") from None
    return [uncell(text) for text in cells]


def _complete(row: Row, kind: TableKind) -> None:
    """Add what the tables of earlier releases lack."""
    row.setdefault(WARNINGS, "")
    is_magnetic = any(x for key, x in row.items() if key.endswith("exchange"))
    if kind is TRANSITIONS and CROSSING not in row and is_magnetic and row["critical_temperature"] < _TRICRITICAL:
        row[WARNINGS] = "; ".join(filter(None, [row[WARNINGS], _UNEXAMINED]))
    for key in kind.results:
        row.setdefault(key, math.nan)
    if kind is TRANSITIONS:
        row.setdefault(SIGNS, "+")  # those stacks had one superconductor


def is_table(path: Path) -> bool:
    """Whether a path has the name of a table, or of the folder of an unfinished one."""
    return path.name.lower().endswith(f".csv{files.CHECKPOINT}" if path.is_dir() else ".csv")


def _part_files(table: Path) -> list[Path]:
    return sorted(files.checkpoint_of(table).glob(_PART))


def load(path: Path) -> tuple[TableKind, list[Row], list[str]]:
    """Return the rows of a table, or those that an unfinished one has so far, and all warnings about them."""
    table = path.with_suffix("") if path.is_dir() else path
    parts = _part_files(table)
    if parts and not path.is_file():
        found = [read(part) for part in parts]
        kind, _ = found[0]
        rows = [row for other, own in found if other is kind for row in own]
        rows.sort(key=lambda row: (identity(row), _phase(row)))
        return kind, rows, [*warnings_of(rows), f"{table} is unfinished, and these are its points so far"]
    kind, rows = read(table)
    warnings = warnings_of(rows)
    if parts:
        warnings.append(f"{table} is from an earlier run, as the run that was to replace or extend it has not finished")
    return kind, rows, warnings


def _write(path: Path, rows: Sequence[Row]) -> None:
    files.write_whole(path, as_csv(as_columns(rows)).encode())


class PointTable(Store):
    """A table, in memory alone if it has no path. Rows of other points that it already has stay in it.

    ``wanted`` has the rows of each point of this run, without their results.
    """

    def __init__(self, kind: TableKind, wanted: Sequence[Sequence[Row]], path: Path | None) -> None:
        self._kind = kind
        self._wanted = wanted
        self._path = path
        self._points: dict[Any, dict[float, Row]] = {}  # the rows by their identity and their phase
        self._spent: list[Path] = []  # the parts that were there at the start; any later one may be another job's
        self._is_afresh = False
        self.earlier: list[Row] = []
        self.is_whole = False  # whether every point has been tried, and some have results

    @property
    def rows(self) -> list[Row]:
        """The whole table so far: the rows of other points, then those of this run."""
        return [own[phase] for own in self._points.values() for phase in sorted(own)]

    def outputs(self) -> list[Path]:
        return [self._path, *self._claims_on_points(self._path)] if self._path else []

    def _claims_on_points(self, table: Path) -> list[Path]:
        """Return a name for each point, beside the table, as the folder of the parts comes and goes."""
        return [table.with_name(f"{table.name}, point {_digest(identity(rows[0]))}") for rows in self._wanted]

    def plan(self, *, resume: bool, force: bool) -> list[Outcome]:
        self._is_afresh = not resume
        outcomes = super().plan(resume=resume, force=force)
        self._merge(outcomes)
        return outcomes

    def gathered(self, *, resume: bool, force: bool) -> list[Outcome] | None:
        """Return where each point stands once the tasks of an array have tried them all, and None until then.

        The flags are the tasks'. Without ``resume``, only the parts of the wanted points count.
        """
        earlier = self.earlier_files()
        if force and not resume:
            own = set(self._own_parts())
            earlier = [path for path in earlier if path in own]
        self._take_up_all(earlier, force=force)
        outcomes = []
        for wanted in self._wanted:
            rows = [self._points.get(identity(row), {}).get(_phase(row), {}) for row in wanted]
            if not all(rows):
                return None
            outcomes.append(Outcome(SKIPPED if all(map(self._kind.is_solved, rows)) else FAILED, data=rows))
        return outcomes

    def has_new_parts(self) -> bool:
        """Say whether a task has kept one of the wanted points since the table was written."""
        return any(path.exists() for path in self._own_parts())

    def earlier_files(self) -> list[Path]:
        if not self._path:
            return []
        files.check_writable(self._path)
        parts = files.checkpoint_of(self._path)
        if parts.is_file():
            raise InputError(f"{parts} is in the way, and is not a folder: rename it, or use another output")
        self._spent = _part_files(self._path)  # listed first, as another job moves rows from them into the table
        return [self._path, *self._spent] if self._path.exists() else self._spent

    def take_up(self, path: Path) -> None:
        try:
            kind, rows = read(path)
        except InputError:
            if path.exists() or not self._path:
                raise
            kind, rows = read(self._path)  # into which another job has just moved that part
        if kind is not self._kind:
            raise InputError(f"{path} is a table of `sfmpi {kind.command}`")
        if is_diffusive(rows[0]) != is_diffusive(self._wanted[0][0]):
            raise InputError(f"{path} is for a stack of the other regime")
        if outline(rows[0]) != outline(self._wanted[0][0]):
            raise InputError(f"{path} is for a stack with other layers")
        self.earlier += rows
        for row in rows:
            self._put(row)

    def _put(self, row: Row) -> None:
        """A row without results never takes the place of one that has them."""
        own = self._points.setdefault(identity(row), {})
        if self._kind.is_solved(row) or not self._kind.is_solved(own.get(_phase(row), row)):
            own[_phase(row)] = row

    def standing(self) -> list[Outcome]:
        outcomes = []
        for wanted in self._wanted:
            own = self._points.get(identity(wanted[0]), {})
            rows = [own.get(_phase(row), row) for row in wanted]
            outcomes.append(Outcome(SKIPPED, data=rows) if all(map(self._kind.is_solved, rows)) else Outcome(PENDING))
        return outcomes

    def _merge(self, outcomes: Sequence[Outcome]) -> None:
        for wanted, outcome in zip(self._wanted, outcomes, strict=True):
            key = identity(wanted[0])
            self._points[key] = self._points.pop(key, {})  # which moves it to the end
            for row in outcome.data or _with_cause(wanted, outcome):
                self._put(row)

    def _part_of(self, table: Path, rows: Sequence[Row], *, is_solved: bool) -> Path:
        """A failure has a name of its own, so that nobody who has read it deletes the result that follows."""
        content: tuple[Any, ...] = (identity(rows[0]), [row.get(PHASE) for row in rows])
        if not is_solved:
            content += (FAILED,)
        return files.checkpoint_of(table) / f"{_digest(content)}.csv"

    def _own_parts(self) -> list[Path]:
        """Return the files that the wanted points may have."""
        if not self._path:
            return []
        return [self._part_of(self._path, rows, is_solved=each) for rows in self._wanted for each in (True, False)]

    def add(self, rows: Sequence[Row]) -> None:
        """Keep the rows of one point at once, in a file of their own. Any rank may do so."""
        if not self._path:
            return
        claims.verify(self._path)
        part = self._part_of(self._path, rows, is_solved=self._kind.is_solved(rows[0]))
        files.make_folder(part.parent)
        try:
            _write(part, rows)
        except SfmpiError:  # another job may have removed the folder just then, as it was empty
            files.make_folder(part.parent)
            _write(part, rows)

    def record(self, outcomes: Sequence[Outcome]) -> None:
        """Write the table once every point has been tried, unless none has a result."""
        self._merge(outcomes)
        statuses = {outcome.status for outcome in outcomes}
        self.is_whole = statuses.isdisjoint({PENDING, STOPPED}) and not statuses.isdisjoint({DONE, SKIPPED})
        if not self._path:
            return
        if self.is_whole:
            _write(self._path, self.rows)
        if self.is_whole or self._is_afresh:
            self._discard_parts(self._path, [outcome.data for outcome in outcomes if outcome.status == DONE])
        self._is_afresh = False

    def _discard_parts(self, table: Path, solved_here: Sequence[Sequence[Row]]) -> None:
        """Delete those that were read or written here, and what a killed run left half written of them."""
        folder = files.checkpoint_of(table)
        parts = {*self._spent, *(self._part_of(table, rows, is_solved=True) for rows in solved_here)}
        names = {path.name for path in parts}
        halves = [path for path in folder.glob(f"{_PART}*.partial") if f"{path.name.partition('.')[0]}.csv" in names]
        for path in [*parts, *halves]:
            path.unlink(missing_ok=True)
        self._spent = []
        with suppress(OSError):  # it is absent, or holds a user's files or another job's
            folder.rmdir()

    def amend(self, changes: Iterable[tuple[Row, Row]]) -> None:
        """Give all rows of some points other cells, and write the whole table again. A point is given by any row."""
        for point, cells in changes:
            own = self._points[identity(point)]
            for row in own.values():
                row.update(cells)
        if self._path:
            _write(self._path, self.rows)


class TableShare(PointTable):
    """The points of one task of a job array. It only adds parts, which ``gathered`` then puts into the table."""

    def outputs(self) -> list[Path]:
        return self._claims_on_points(self._path) if self._path else []

    def plan(self, *, resume: bool, force: bool) -> list[Outcome]:
        return super().plan(resume=resume, force=force) if self._wanted else []

    def earlier_files(self) -> list[Path]:
        """A fresh start is no concern of the parts of other tasks."""
        found = super().earlier_files()
        if not self._is_afresh:
            return found
        own = {self._path, *self._own_parts()}
        return [path for path in found if path in own]

    def record(self, outcomes: Sequence[Outcome]) -> None:
        """Keep the failures too, so that the other tasks know these points to have been tried."""
        if self._is_afresh:
            for path in self._own_parts():
                path.unlink(missing_ok=True)
        self._is_afresh = False
        for wanted, outcome in zip(self._wanted, outcomes, strict=True):
            if outcome.status in (FAILED, NOT_CONVERGED):
                self.add(_with_cause(wanted, outcome))


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:32]


def _with_cause(wanted: Sequence[Row], outcome: Outcome) -> list[Row]:
    """Return the rows of a point that has no results."""
    return [row | {WARNINGS: ": ".join([outcome.status, *outcome.notes])} for row in wanted]
