"""Rows that lack a usable number: they are refused, or on request left out with a warning."""

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.errors import InputError
from sfmpi.measured.messages import line_list, option, quoted
from sfmpi.measured.notes import note, warn
from sfmpi.measured.tables.forms import Form
from sfmpi.measured.tables.table import Column, Table

# Origin fills the end of a short column with "--".
VACANT = ("", "--")


def usable_rows(table: Table, rows: Indices, columns: list[Column], skip: bool) -> Indices:
    """Return those `rows` that have a number in each of the `columns`. Others are refused, unless `skip` is set."""

    def is_vacant(form: Form) -> bool:
        """Whether a row is sound but has nothing in these columns, as where another channel was measured."""
        return len(form.cells) in table.widths and all(column.cell(form.cells) in VACANT for column in columns)

    vacant = table.forms.each(is_vacant)[rows]
    if vacant.any() and not vacant.all():
        note(f"skipped {line_list(table.lines[rows[vacant]])} with nothing in the chosen columns")
        rows = rows[~vacant]
    for column in columns:
        rows = without_bad(table, rows, column, np.isnan(column.values), "no usable number", skip)
    return rows


def without_bad(table: Table, rows: Indices, column: Column, is_bad: Array, reason: str, skip: bool) -> Indices:
    """Refuse, or if `skip` is set leave out, those `rows` whose cell in a column `is_bad` for this `reason`."""
    bad = rows[is_bad[rows]]
    if not bad.size:
        return rows
    lines = table.lines[bad]
    width = len(table.forms[bad[0]].cells)
    cause = f"column {column} holds {quoted(table.cell(bad[0], column))}, {reason}"
    if width not in table.widths:
        cause = f"{quoted(table.text[lines[0]])} has {width} cell(s), not {table.widths[-1]}"
    cause = f"line {lines[0]}: {cause}"
    if bad.size == rows.size or not skip:
        if not table.is_editable:
            raise InputError(
                f"{cause} ({bad.size} of {rows.size} rows are unusable). {option('skip_bad_rows', value=True)} leaves "
                f"them out. If most are unusable, check {option('columns')}."
            )
        raise InputError(
            f"{cause} ({bad.size} of {rows.size} rows are unusable). Correct the line, begin it with #, or give "
            f"{option('skip_bad_rows', value=True)}. "
            f"If most are unusable, check {option('columns')} and {option('decimal')}."
        )
    warn(f"skipped {line_list(lines)} as unusable; {cause}")
    return rows[~is_bad[rows]]
