"""Reading a table of T_c or I_c, as a laboratory saved it."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.errors import InputError
from sfmpi.fitting.tables.data import column_units
from sfmpi.fitting.tables.data.column_units import OF_STACKS, Conversion
from sfmpi.fitting.tables.data.columns import Role, chosen, conversions
from sfmpi.fitting.tables.data.measurement import Key, Measurement, Observable
from sfmpi.measured.instruments import LAYOUTS
from sfmpi.measured.messages import line_list, option
from sfmpi.measured.notes import WARNING, collected_notes, note, warn
from sfmpi.measured.tables.bad_rows import usable_rows, without_bad
from sfmpi.measured.tables.cells import lone_value
from sfmpi.measured.tables.formats import read_table
from sfmpi.measured.tables.numbers import check_decimal
from sfmpi.measured.tables.sheet import TableOptions
from sfmpi.measured.tables.table import Column, Table
from sfmpi.model import units

MOST_ROWS = 2000
"""Each row is solved some hundred times. A longer table is more likely an R(T) or an I(V) curve."""

_UPPER_BOUND = re.compile(r"(?:<=?|≤|⩽) ?(\S+)")
_DIGITISING = 0.02  # of the largest thickness: a point that is read off a figure may miss its axis by so much
_PERCENT = Conversion("%", 0.01)


@dataclass(frozen=True)
class Source:
    """A file or a mapping of columns, and what the user says about it. See ``sfmpi.fit_stack`` for the rest."""

    data: Any
    name: str
    keys: tuple[Key, ...]
    observable: Observable
    columns: Sequence[int | str]
    units: Sequence[str]
    errors: int | str | None
    options: TableOptions
    skip_bad_rows: bool


def read_measurement(source: Source, *, is_clean: bool, has_real_units: bool) -> Measurement:
    """Return the rows for a stack of this kind, or raise InputError."""
    roles = [Role(key.label, key.rule.kind, is_clean, has_real_units) for key in source.keys]
    roles.append(Role(source.observable.value, source.observable, is_clean, has_real_units))
    try:
        for keyword, given in (("columns", source.columns), ("units", source.units)):
            if given and len(given) != len(roles):
                names = ", ".join(role.name for role in roles)
                raise InputError(f"{option(keyword)} needs one entry for each of {names}, and has {len(given)}")
        with collected_notes() as notes, _as_file(source.data) as path:
            found = _measurement(read_table(path, source.options, OF_STACKS, LAYOUTS), roles, source)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    return replace(
        found,
        notes=tuple(text for text in notes if not text.startswith(WARNING)),
        warnings=tuple(text.removeprefix(WARNING) for text in notes if text.startswith(WARNING)),
    )


@contextmanager
def _as_file(data: Any) -> Iterator[str]:
    """Give the path of a file. Columns from Python go through one too, and so are read by the same rules."""
    if isinstance(data, str | os.PathLike):
        yield os.fspath(data)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.txt")
        path.write_text(_as_text(data), "utf-8")
        yield str(path)


def _as_text(data: Mapping[Any, Any]) -> str:
    columns = []
    for name in data.keys():  # noqa: SIM118, as to iterate over a table may give its rows
        values = data[name]
        heading = str(name)
        if units.is_quantity(values):
            unit = f"{values.units:~P}" if hasattr(values, "m_as") else values.unit
            heading += f" ({unit})"
            values = values.magnitude if hasattr(values, "m_as") else values.value
        columns.append([heading, *map(str, np.atleast_1d(values).tolist())])
    if len(set(map(len, columns))) != 1:
        raise InputError("must have columns of one length")
    return "\n".join("\t".join(" ".join(cell.split()) for cell in row) for row in zip(*columns, strict=True))


def _measurement(table: Table, roles: list[Role], source: Source) -> Measurement:
    if table.lines.size > MOST_ROWS:
        raise InputError(f"has {table.lines.size} rows, past the limit of {MOST_ROWS}: a fit solves each many times")
    of_errors = _column_of_errors(table, source)
    columns = chosen(table, roles, source.columns, of_errors)
    for column in columns:
        column.check()
    scales = conversions(table, roles, columns, source.units)
    note("read " + " and ".join(f"{role.name} from column {one}" for role, one in zip(roles, columns, strict=True)))
    check_decimal(table, columns)
    *varied, measured = columns
    is_bound = _take_bounds(table, measured)

    skip = source.skip_bad_rows
    rows = usable_rows(table, np.arange(table.lines.size), columns, skip)
    *x, y = (scale.zero + scale.size * column.values for scale, column in zip(scales, columns, strict=True))
    rows = without_bad(table, rows, measured, y < 0, f"but {source.observable.symbol} cannot be negative", skip)
    for key, column, values in zip(source.keys, varied, x, strict=True):
        if key.is_thickness:
            rows = _without_negative(table, rows, column, values, skip=skip)
    is_bound |= y == 0
    if is_bound[rows].all():
        raise InputError(f"has only upper bounds on {source.observable.symbol}, and no value to fit")
    _bound_zeros(table, rows, y, source.observable, scales[-1].unit)

    errors = None
    if source.errors is not None:
        errors = _errors(source, of_errors, y, scales[-1])
        errors[is_bound & ~(errors > 0)] = np.median(errors[rows][errors[rows] > 0]) if (errors[rows] > 0).any() else 0
        rows = without_bad(table, rows, of_errors or measured, ~(errors > 0), "which is no positive error", skip)
    keys = tuple(replace(key, unit=scale.unit) for key, scale in zip(source.keys, scales, strict=False))
    whole = Measurement(
        source.name, keys, np.transpose(x), source.observable, y, scales[-1].unit, errors, is_bound, table.lines
    )
    found = whole.only(rows).ordered()
    repeats = found.lines[found.is_repeat & ~found.is_bound]
    if repeats.size:
        note(f"an earlier row is repeated on {line_list(np.sort(repeats))}; each counts as a measurement of its own")
    return found


def _take_bounds(table: Table, column: Column) -> Array:
    """Put the number of each cell such as "<1.4" among the column's values, and say which rows have one."""
    column.values = column.values.copy()
    is_bound = np.zeros(table.lines.size, bool)
    for row in np.flatnonzero(np.isnan(column.values)).tolist():
        if match := _UPPER_BOUND.fullmatch(table.cell(row, column)):
            column.values[row] = lone_value(match[1])
            is_bound[row] = True
    return is_bound


def _without_negative(table: Table, rows: Indices, column: Column, values: Array, *, skip: bool) -> Indices:
    """Refuse negative thicknesses, but set those to 0 that are only just so."""
    least = -_DIGITISING * values[rows].max()
    rows = without_bad(table, rows, column, values < min(least, 0), "which is a negative thickness", skip)
    negative = rows[values[rows] < 0]
    if negative.size:
        warn(f"the thickness on {line_list(table.lines[negative])} is just below 0, and is taken as 0: no such layer")
        values[negative] = 0
    return rows


def _bound_zeros(table: Table, rows: Indices, y: Array, observable: Observable, unit: str) -> None:
    """A 0 says that nothing was seen. All that is known of the instrument's reach is the lowest value that it saw."""
    zeros = rows[y[rows] == 0]
    if zeros.size:
        y[zeros] = y[rows][y[rows] > 0].min()
        lowest = f"{y[zeros[0]]:.4g} {unit}".strip()
        note(
            f"{observable.symbol} = 0 on {line_list(table.lines[zeros])} is taken as less than {lowest}, the lowest in "
            'the table. If you could have seen less, write that limit in place of the 0, as in "<1.4"'
        )


def _uniform_error(source: Source) -> Conversion | None:
    """Return the error if it is given as one value for all rows, such as "0.05 K" or "3%"."""
    number, label = units.split(str(source.errors))
    if not (number and label):
        return None
    if label == "%":
        return Conversion("%", _PERCENT.size * float(number))
    return column_units.conversion(str(source.errors), source.observable)


def _column_of_errors(table: Table, source: Source) -> Column | None:
    if source.errors is None or _uniform_error(source):
        return None
    return table.find(source.errors, "errors")


def _errors(source: Source, column: Column | None, y: Array, of_values: Conversion) -> Array:
    """Return them in the unit of y. A column that states no unit has that of the values."""
    if column is None:
        scale = _uniform_error(source) or of_values
        numbers = np.ones(len(y))
    else:
        scale = column_units.stated(column.name, source.observable) or of_values
        if "%" in column.name:
            scale = _PERCENT
        elif column.unit and scale is of_values:
            raise InputError(f"column {column} of {option('errors')} is in {column.unit.label}, unlike the values")
        numbers = column.values
    if scale.unit == "%":
        return scale.size * numbers * y
    if scale.unit != of_values.unit:
        raise InputError(f"{option('errors')} has another kind of unit than the values")
    return scale.size * numbers
