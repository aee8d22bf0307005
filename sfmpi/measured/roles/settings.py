"""The field, the temperature and other settings of a map: choosing rows by them, and noting what they were."""

from collections import Counter

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.errors import InputError
from sfmpi.measured.conditions.headings import values_in
from sfmpi.measured.conditions.names import base_of, is_condition
from sfmpi.measured.curves.sweeps import find_sweeps
from sfmpi.measured.messages import listed, option, quoted
from sfmpi.measured.notes import WARNING, note, warn
from sfmpi.measured.subsets import finite, finite_rows
from sfmpi.measured.tables.cells import lone_value
from sfmpi.measured.tables.names import without_unit
from sfmpi.measured.tables.numbers import check_decimal
from sfmpi.measured.tables.table import Column, Table
from sfmpi.measured.tables.text import plain

# A thermometer or a magnet reads within this fraction of its set point,
NEAR_VALUE = 0.02
# or near zero within this fraction of its whole range.
NEAR_ZERO = 1e-3
# A set point that is typed with three digits is off by less than this fraction.
SAME_VALUE = 2e-3
# A column holds set points if one value stands beside this share of the biases of a sweep. Readings scatter.
SET_POINT_SHARE = 0.9
# A setting jumps between sweeps by more than this many times its drift within one. A clock gives 1.
STEP_LIMIT = 2.0
# A field or a temperature that changes by this fraction within the chosen rows was not held: a controller does better.
DRIFT_LIMIT = 0.1


def rows_where(table: Table, bias: Column, conditions: list[str]) -> Indices:
    """Return the rows in which each of the conditions NAME=VALUE holds."""
    rows = np.arange(table.lines.size)
    for condition in conditions:
        name, _, value = condition.rpartition("=")
        text = plain(value).strip()
        column = table.find(name, "where")
        rows = _labelled(table, rows, column, text) if column.kind == "text" else _nearest(rows, bias, column, text)
    return rows


def _labelled(table: Table, rows: Indices, column: Column, text: str) -> Indices:
    labels = [table.cell(row, column) for row in rows]
    if text not in labels:
        known = listed(sorted(set(map(quoted, labels))))
        raise InputError(f"column {column} of {option('where')} is never {text!r}. Its values are {known}.")
    note(f"kept the {labels.count(text)} of {rows.size} rows where column {column} is {text!r}")
    return rows[[label == text for label in labels]]


def _nearest(rows: Indices, bias: Column, column: Column, text: str) -> Indices:
    """The rows at the set point nearest to a value. A reading that scatters selects whole sweeps, by their medians."""
    wanted = lone_value(text)
    values = column.values
    known = finite_rows(rows, bias.values, values)
    if not (np.isfinite(wanted) and known.size):
        raise InputError(
            f"{option('where')} needs a plain number in the unit of column {column}, and such numbers beside the "
            f"biases; it got {text!r}"
        )
    sweeps = find_sweeps(bias.values, known)
    levels = values[known]
    near_zero = NEAR_ZERO * np.ptp(levels)

    found = levels[np.argmin(abs(levels - wanted))]
    keep = values == found
    scatter = 0.0
    host = max(sweeps, key=lambda sweep: np.count_nonzero(keep[sweep]))
    biases = bias.values[host]
    is_set_point = _count(biases[keep[host]]) >= SET_POINT_SHARE * _count(biases)
    if not (is_set_point or is_inner_loop(column, bias, host)):
        levels = np.array([np.median(values[sweep]) for sweep in sweeps])
        best = np.argmin(abs(levels - wanted))
        found = levels[best]
        scatter = np.median(abs(values[sweeps[best]] - found))
        keep[:] = False
        for sweep, level in zip(sweeps, levels, strict=True):
            keep[sweep[0] : sweep[-1] + 1] = abs(level - found) <= scatter

    miss = abs(found - wanted)
    if miss > max(NEAR_VALUE * abs(wanted), near_zero, scatter):
        raise InputError(
            f"column {column} of {option('where')} is never {wanted:g}; the nearest is {found:g}. "
            f"Its values are {_levels(levels)}."
        )
    kept = rows[keep[rows]]
    fact = f"kept the {kept.size} of {rows.size} rows where column {column} is {found:g}, the nearest to {wanted:g}"
    note(fact, doubtful=not scatter and miss > SAME_VALUE * max(abs(wanted), near_zero))
    return kept


def note_settings(table: Table, others: list[Column], bias: Column, sweeps: list[Indices]) -> None:
    """Say at which field and temperature the `sweeps` were measured, and warn if any setting changes among them."""
    rows = np.concatenate(sweeps)
    for column, labels in conditions_in_text(table, sweeps):
        if column.number and len(set(labels)) > 1:
            warn(
                f"column {column} is {listed(list(map(quoted, dict.fromkeys(labels))))}, so different "
                f"measurements have been averaged; choose one with {option('sweep')}"
            )
    bare_names = Counter(without_unit(column.name) for column in others)
    for column in others:
        values = finite(column.values[rows])
        condition = is_condition(column.name)
        if not values.size or not (column.number or condition):
            continue
        if condition and column.number:
            _note_decimal(table, column)
        name = without_unit(column.name)
        if not name.isidentifier() or bare_names[name] > 1:
            name = column.key
        levels = steps_between(column, sweeps)
        if levels or is_inner_loop(column, bias, rows):
            place = "between the sweeps" if levels else "among the rows of each bias"
            warn(
                f"column {column} steps {place}, so different measurements may have been averaged; "
                f"choose one with {option('sweep')}, or with {option('where', name + '=VALUE')} "
                f"from {_levels(levels or values)}"
            )
        elif condition:
            _note_condition(column, values)


def conditions_in_text(table: Table, sweeps: list[Indices]) -> list[tuple[Column, list[str]]]:
    """Return the columns whose text states a temperature or a field for every sweep, as "4.2 K", with those texts."""
    found = []
    for column in table.columns:
        if column.kind == "text" or (column.labels and base_of(column.name)):
            labels = [table.cell(rows[rows.size // 2], column) for rows in sweeps]
            if all(values_in(labels)):
                found.append((column, labels))
    return found


def _note_decimal(table: Table, column: Column) -> None:
    try:
        check_decimal(table, [column])
    except InputError as question:
        warn(f"in column {column}, {question}")


def _note_condition(column: Column, values: Array) -> None:
    fact = f"measured at {column.name} = {np.median(values):g}"
    if np.ptp(values):
        fact += f", from {values.min():g} to {values.max():g}"
        # A field that is held at zero scatters by all of its size, but has no trend.
        # The medians of the two halves differ by half of a steady drift.
        half = values.size // 2
        trend = abs(np.median(values[:half]) - np.median(values[half:]))
        drifts = 2 * trend > DRIFT_LIMIT * np.nanmax(abs(column.values)) and trend > values.std()
        if drifts and len(column.name) > 1:  # B may be just a letter.
            fact = f"{WARNING}not held, but {fact}"
    note(fact)


def steps_between(column: Column, sweeps: list[Indices]) -> list[float]:
    """Return the mean over each sweep if a column is steady within the sweeps and jumps between them; else nothing."""
    if len(sweeps) < 2:
        return []
    levels = []
    drift = 0.0
    for rows in sweeps:
        values = finite(column.values[rows[1:-1]])  # A turning point may carry the setting of either sweep.
        if values.size:
            levels.append(values[0] + np.mean(values - values[0]))  # This is exact for a constant.
            drift = max(drift, np.ptp(values))
    return levels if any(abs(np.diff(levels)) > STEP_LIMIT * drift) else []


def is_inner_loop(column: Column, bias: Column, rows: Indices) -> bool:
    """Whether a setting takes a few values, and changes whenever the bias rests."""
    values = column.values[rows]
    biases = bias.values[rows]
    changes = np.diff(values)[np.diff(biases) == 0]
    return changes.size > 0 and abs(changes).min() > 0 and _count(values) * _count(biases) <= rows.size


def _count(values: Array) -> int:
    return np.unique(values).size


def _levels(values: Array | list[float]) -> str:
    return listed(list(dict.fromkeys(f"{value:g}" for value in np.unique(values))))
