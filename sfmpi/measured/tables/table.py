"""A table and its columns, and finding a column as a user names it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.errors import InputError
from sfmpi.measured.messages import listed, option, quoted
from sfmpi.measured.tables.cells import cell_at, row_cells
from sfmpi.measured.tables.forms import Forms
from sfmpi.measured.tables.names import Unit, without_unit, words


@dataclass(eq=False)
class Column:
    """One quantity of a file.

    Attributes
    ----------
    number
        Its place in a row, from 1; or 0 for a setting that stands above each block of rows.
    name
        With its unit. It may be empty.
    kind
        As the layout or else the vocabulary says, or "text" if it has no numbers.
    values
        The number in each row, or NaN.
    unit, base
        The unit that the name states, and the SI unit of its dimension, which may be known without it.
    spare
        Whether it is read only on request.
    backward
        The number of the column that holds its backward sweep, if the layout says so.
    implied
        Whether the unit is only the default of the file's format, and is not written in the file.
    fault
        Why its numbers cannot be used, if they cannot. It matters only if the column is read.
    labels
        For a setting that is written with a unit, that text by the line from which it holds.
    aliases
        Other names by which a user may choose it.
    """

    number: int
    name: str = ""
    kind: str = ""
    values: Array = field(default_factory=lambda: np.empty(0))
    unit: Unit | None = None
    base: str = ""
    spare: bool = False
    backward: int | None = None
    implied: bool = False
    fault: str = ""
    labels: dict[int, str] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()

    def __str__(self) -> str:
        if not self.number:
            return quoted(self.name)
        return f"{self.number} {quoted(self.name)}" if self.name else str(self.number)

    @property
    def title(self) -> str:
        return self.name or f"column {self}"

    @property
    def key(self) -> str:
        """What a user can give to choose it."""
        return str(self.number or self.name)

    def cell(self, row: list[str]) -> str:
        """Return its cell among those of a row, or nothing if the row is too short."""
        return cell_at(row, self.number - 1)

    def check(self) -> None:
        if self.fault:
            raise InputError(f"column {self} {self.fault}")

    def varies(self) -> bool:
        return np.fmax.reduce(self.values) > np.fmin.reduce(self.values)


def named_columns(names: list[str]) -> list[Column]:
    return [Column(number, name) for number, name in enumerate(names, 1)]


class Text(Protocol):
    """Lines by their numbers."""

    def __getitem__(self, line: int, /) -> str: ...


@dataclass
class Table:
    """The rows and the columns of a file. Rows count from 0, and lines from 1.

    Attributes
    ----------
    text
        Every line of the file, by its number.
    separator
        What stands between the cells.
    lines, forms
        The line and the form of each row.
    widths
        How many cells a sound row may have.
    remarks
        One line of each form, in which to look for words: above, among, beside and below the rows.
    later_headers
        The cells of other text among the rows, by its line.
    columns
        Those that are not empty, and then the settings that stand above each block of rows.
    mark
        The decimal mark, if the user or the layout gives it.
    is_editable
        Whether a user can correct a line of the file.
    """

    text: Text
    separator: str
    lines: Indices
    forms: Forms
    widths: range
    remarks: list[str]
    later_headers: dict[int, list[str]]
    columns: list[Column]
    mark: str | None = None
    is_editable: bool = True

    def row(self, row: int) -> list[str]:
        """Return the cells of one row."""
        return row_cells(self.text[self.lines[row]], self.separator)

    def cell(self, row: int, column: Column) -> str:
        if column.labels:
            return column.labels[max(line for line in column.labels if line < self.lines[row])]
        return column.cell(self.row(row))

    def remark(self, test: Callable[[str], object]) -> str:
        """Return the first remark that passes a test, in quotes, or nothing."""
        return next((quoted(line.lstrip("# ")) for line in self.remarks if test(line)), "")

    @property
    def listing(self) -> str:
        return "The columns are " + listed(self.columns)

    def find(self, wanted: int | str, keyword: str) -> Column:
        """Return the column with this number or this name, with or without its unit, as given to `keyword`."""
        text = str(wanted).strip()
        loose = words(text)
        tests = (
            lambda column: column.number and text == column.key,
            lambda column: text == column.name,
            lambda column: text in column.aliases,
            lambda column: text == without_unit(column.name),
            lambda column: loose == words(column.name),
            lambda column: loose == words(without_unit(column.name)),
            lambda column: loose == words(re.sub(r"[_/ ]+\w{1,3}$", "", column.name)),
        )
        for test in tests:
            matches = list(filter(test, self.columns))
            if matches:
                break
        if len(matches) != 1:
            count = "more than one column; give its number" if matches else "no column"
            raise InputError(f"{text!r} of {option(keyword)} fits {count}. {self.listing}.")
        [found] = matches
        found.check()
        return found
