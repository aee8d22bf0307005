"""Read a file of any format as a table."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from sfmpi.measured.arrays.formats import read_arrays
from sfmpi.measured.notes import note
from sfmpi.measured.tables.headers import contradiction, convert_segments
from sfmpi.measured.tables.names import NAME_LENGTH, Vocabulary
from sfmpi.measured.tables.numbers import read_numbers
from sfmpi.measured.tables.row_finding import find_rows
from sfmpi.measured.tables.sheet import MAX_FILE_MB, Layout, TableOptions
from sfmpi.measured.tables.table import Table
from sfmpi.measured.tables.text import read_text
from sfmpi.measured.tables.workbook import formula_fault, read_workbook
from sfmpi.storage.text import read_bytes

# Each takes the bytes of a file and the `TableOptions`. It returns a `Sheet`, or None for a file of another format.
# Text is last, as it takes any file. Files of arrays have their own list, in `arrays.formats`.
FORMATS = (read_workbook, read_text)


def read_table(
    path: str,
    options: TableOptions,
    vocabulary: Vocabulary,
    layouts: Iterable[Callable[[list[str]], Layout | None]] = (),
) -> Table:
    """Return the table of a file. Call it within `notes.collected_notes`.

    `layouts` read the headers of particular programs; see `sfmpi.measured.instruments`.
    Errors are worded to follow the name of the file.
    """
    raw = read_bytes(Path(path), MAX_FILE_MB)
    if table := read_arrays(raw, Path(path), options, vocabulary):
        return table
    sheet = next(filter(None, (read(raw, options) for read in FORMATS)))
    layout = next(filter(None, (read(sheet.lines) for read in layouts)), Layout())
    if layout.program:
        note(f"read as a file of {layout.program}")
    table = find_rows(sheet, layout, vocabulary)
    table.mark = options.decimal or layout.mark
    numbers = read_numbers(table)
    for column in table.columns:
        if not column.number:  # A setting has its values already.
            continue
        place = column.number - 1
        name = column.name[:NAME_LENGTH]
        column.unit = vocabulary.stated_unit(name)
        column.base = vocabulary.stated_base(name)
        if place in numbers:
            column.kind = column.kind or vocabulary.kind_of(name)
            column.values = numbers[place]
        else:
            column.kind = "text"
            column.values = np.broadcast_to(np.nan, table.lines.size)
        column.fault = (
            formula_fault(sheet, place, table.lines)
            or contradiction(column, table.later_headers, vocabulary)
            or convert_segments(column, table.lines, layout.later, vocabulary)
        )
        column.name = name
    return table
