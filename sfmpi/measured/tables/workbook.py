"""From a workbook to the lines of one sheet, with tabs between the cells."""

import io

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sfmpi.arrays import Indices
from sfmpi.errors import InputError
from sfmpi.measured.messages import line_list, listed, option
from sfmpi.measured.notes import note, warn
from sfmpi.measured.tables.cells import numeric
from sfmpi.measured.tables.sheet import Sheet, TableOptions
from sfmpi.measured.tables.text import plain
from sfmpi.measured.tables.workbook_xml import Survey, surveyed

ZIP = b"PK\x03\x04"
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
# A sheet holds data if this many rows have two numbers. Fewer are a page of notes.
DATA_ROWS = 5


def read_workbook(raw: bytes, options: TableOptions) -> Sheet | None:
    """Read the sheet that is asked for, or the only visible one with data. Formulas without a result stand as 0."""
    if not raw.startswith((ZIP, COMPOUND_FILE)):
        return None
    try:
        surveys = surveyed(raw) if raw.startswith(ZIP) else []
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        name = _chosen(book, options.sheet)
        rows = _sheet(book, name).to_python(skip_empty_area=False)
        odd = surveys[book.sheet_names.index(name)] if surveys else Survey()
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine is no Exception, and has no class to import.
        raise InputError(
            f"is a damaged or protected workbook, or another kind of archive ({error}); save the table as .xlsx or CSV"
        ) from None

    shown = {(line, place): "0" for place, lines in odd.uncomputed.items() for line in lines}
    for (line, place), text in (shown | odd.errors).items():
        while len(rows) < line:
            rows.append([])
        cells = rows[line - 1]
        while len(cells) <= place:
            cells.append("")
        cells[place] = text
    mark = options.decimal or "."
    lines = ["\t".join([_text(cell, mark) for cell in cells]) for cells in rows]
    if odd.hidden:
        warn(
            f"the sheet hides or filters out {line_list(sorted(odd.hidden))}, and hidden rows are read too; "
            "delete them if they are not wanted"
        )
    return Sheet(lines or [""], "\t", odd.uncomputed)


def formula_fault(sheet: Sheet, place: int, data: Indices) -> str:
    """Return a fault if a column has formulas without a result on the lines of the `data`."""
    lines = data[np.isin(data, sheet.uncomputed.get(place, []))]
    if not lines.size:
        return ""
    return (
        f"holds formulas that were never computed, in {line_list(lines)}. Open the workbook, recalculate it "
        f"(Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it; or choose {option('columns')} without them."
    )


def _sheet(book: CalamineWorkbook, name: str) -> CalamineSheet:
    """Newer versions of calamine ask whether to load the ranges of merged cells, and older ones do not know of it."""
    try:
        return book.get_sheet_by_name(name, load_merged_cells=False)
    except TypeError:
        return book.get_sheet_by_name(name)


def _chosen(book: CalamineWorkbook, wanted: int | str | None) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
    listing = "The sheets are " + listed([f"{number} {name!r}" for number, name in enumerate(names, 1)])
    if hidden:
        listing += f"; hidden: {listed(hidden)}"
    if wanted is not None:
        # A sheet may be called "2", as after a temperature. Only text can mean that name.
        matches = [
            name for name in names if isinstance(wanted, str) and name.strip().casefold() == wanted.strip().casefold()
        ]
        matches = matches or [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
        problem = f"{option('sheet', wanted)} fits {len(matches)} sheets"
    else:
        matches = names
        if len(names) > 1:
            matches = [name for name in names if name not in hidden and _has_data(_sheet(book, name))]
        problem = f"{len(matches)} visible sheets hold data"
    if len(matches) != 1:
        raise InputError(f"{problem}. {listing}. Give {option('sheet')}, by name or number.")
    [name] = matches
    note(f"read sheet {name!r}; its rows count as lines. {listing}")
    if name in hidden and name != wanted:
        warn("that sheet is hidden")
    return name


def _text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return " ".join(plain(str(cell)).replace('"', " ").split())


def _has_data(sheet: CalamineSheet) -> bool:
    found = 0
    for cells in sheet.to_python():
        if len(numeric([_text(cell, ".") for cell in cells])) > 1:
            found += 1
        if found == DATA_ROWS:
            return True
    return False
