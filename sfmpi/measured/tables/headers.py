"""What headers say about the columns: their names, later changes of their units, and the settings of each block."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from sfmpi.arrays import Indices
from sfmpi.measured.messages import quoted
from sfmpi.measured.notes import note
from sfmpi.measured.tables.cells import COMMENT, lone_value, split_cells
from sfmpi.measured.tables.names import NAME_LENGTH, Vocabulary, unbracketed, without_unit
from sfmpi.measured.tables.table import Column

# "B = 0.2 T" or "Field (T): 0.2", in a line above each block of rows.
SETTING = re.compile(r"([^\W\d]\w{0,30}(?: ?\([^()]{1,9}\))?) ?[=:]\s{0,9}([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?)")
# Its unit, and any more of a number such as 4p2 or 4K2.
AFTER_NUMBER = re.compile(r"([^\s,;]|,\d)*( \d{3})?( [^\s,;=:]+(?![^\s,;]| ?[=:]))?")
# As in "Vg=5 V" or "gate 5 V", whose unit is not that of a column.
VALUE = re.compile(r"(^|[\s=:])[-+]?\d")
# A space that is not between a name and its unit, as in "d (nm)", "d / nm" and "d in nm".
BETWEEN_NAMES = re.compile(r"(?<! in)(?<!/) (?![(\[/]|in )")
# The number before a name in a list of columns: "1:", "2.", "[3]", "(4)", "Column 5 -" or "col 6".
NUMBERED = re.compile(
    r"(?i)(?:^|[\s,;]+)(?:col(?:umn)?\.? ?#?(?=\d)|[(\[](?=\d+[)\]] )|\$?(?=\d+ ?(?:[:=)]|[.-] ))|^(?=\d+\s+[^\W\d]))"
    r"(\d{1,3})(?!\d)(?<!\^\d)[)\]]?\s*[:=.-]?\s*"
)
ONE_NAME = re.compile(r"[^\s,;:=()\[\]]+( [a-z]+)? ?[(\[][^()\[\]]+[)\]]|[^\s,;:=]+")
# A list of columns on one line is no longer than this.
LIST_LENGTH = 2000


def header_cells(line: str, separator: str, least: int, width: int) -> list[str]:
    """Split a line of a header into one cell for each column, or into none if that cannot be done."""
    if comment := COMMENT.match(line):
        line = line[comment.end() :]
    line = re.sub(r"(?i)^(columns|fields)\s*[:=]\s*", "", line)
    cells = split_cells(line, separator)
    if separator != " " and len(cells) >= least:
        return without_padding(cells, width)
    # Names may hold spaces, and a comment need not use the separator of the data.
    line = line.strip()
    splits = [split_cells(line, other) for other in "\t;,"]
    splits += [re.split(r"\s{2,}", line), split_cells(line, " "), BETWEEN_NAMES.split(" ".join(line.split()))]
    return next((cells for cells in splits if len(cells) == width), [])


def listed_names(preamble: list[str], widths: range, vocabulary: Vocabulary) -> list[str]:
    """Return the names of the columns if a header lists them one to a line, or with their numbers; or else none."""
    lines = [line.lstrip("#%!/ \t").rstrip(",;\t ")[:LIST_LENGTH] for line in preamble]
    names: list[str] = []
    first = 0
    for line in lines:
        before, *entries = NUMBERED.split(line)
        if before and not before.endswith(":"):
            continue
        for number, name in zip(entries[::2], entries[1::2], strict=True):
            if int(number) != first + len(names):
                names = []
                first = int(number)
            names.append(name.strip(",; \t"))
    kinds = {vocabulary.kind_of(name[:NAME_LENGTH]) for name in names}
    if first <= 1 and len(names) in widths and kinds - {"", "other"}:
        return names
    # Without numbers, each line must be one name with its unit, and two must be known.
    width = widths[0]
    names = [re.sub(r"^[xyXY] ?[:=] *", "", line) for line in lines[-width:]]
    kinds = {vocabulary.kind_of(name[:NAME_LENGTH]) for name in names}
    is_list = len(names) == width and all(map(ONE_NAME.fullmatch, names))
    return names if is_list and len(kinds - {"", "other"}) > 1 else []


def without_padding(cells: list[str], width: int) -> list[str]:
    """Remove the empty cells at the end of a line that is too wide, and return it."""
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


def column_names(headers: list[list[str]], vocabulary: Vocabulary) -> list[str]:
    """Return the name of each column, with its unit if there is a row of units. `headers` run upwards."""
    for is_unit_of in vocabulary.unit_tests:
        for lower, names in pairwise(headers):
            units = [unbracketed(cell) for cell in lower]
            if any(map(is_unit_of, names, units)):
                return [*map(vocabulary.with_unit, names, units), *names[len(units) :]]

    def score(cells: list[str]) -> int:
        """A row of comments may mention a field, but the row of names tells more."""
        kinds = {vocabulary.kind_of(cell[:NAME_LENGTH]) for cell in cells}
        return sum(1 if kind == "other" else 2 for kind in kinds if kind)

    return max(headers, key=score, default=[])


def contradiction(column: Column, later_headers: dict[int, list[str]], vocabulary: Vocabulary) -> str:
    """Return a fault if text among the rows of a plain table reads as another unit or quantity for a column.

    Nothing says that such text is a header, so the numbers are not converted.
    """
    unit = column.unit
    for line, cells in later_headers.items():
        name = column.cell(cells)
        if name == without_unit(column.name) or VALUE.search(name):
            continue
        later = vocabulary.stated_unit(name) or vocabulary.parse_unit(name)
        is_rescaled = unit and later and unit.base == later.base and unit != later
        if is_rescaled or {vocabulary.kind_of(column.name), vocabulary.kind_of(name)} == vocabulary.inverses:
            return f"changes at line {line}: there it is {quoted(name)}. If that is a header, split the file there."
    return ""


def convert_segments(column: Column, lines: Indices, later: dict[int, list[str]], vocabulary: Vocabulary) -> str:
    """Bring the values below the `later` headers of a layout to the unit of the first, or return a fault."""
    unit = column.unit
    _, *segments = np.split(column.values, np.searchsorted(lines, list(later), "right"))
    for line, values in zip(later, segments, strict=True):
        name = column.cell(later[line])
        if name == column.name or np.isnan(values).all():
            continue
        other = vocabulary.stated_unit(name)
        if not (unit and other and unit.base == other.base and without_unit(name) == without_unit(column.name)):
            return f"is {quoted(name)} after line {line}, in a segment with other channels; split the file there"
        values[:] *= other.size / unit.size
        note(f"converted the segments with {quoted(name)} to {unit.label}")
    return ""


def block_settings(lines: list[str], rows: Indices, asides: Indices) -> list[Column]:
    """Return the values that the lines of `asides` state above the first row, and again below it."""
    stated = defaultdict[str, dict](dict)
    texts = defaultdict[str, dict](dict)
    for line in asides:
        for match in SETTING.finditer(lines[line]):
            name, number = match.groups()
            stated[name][line] = lone_value(number)
            rest = AFTER_NUMBER.match(lines[line], match.end())
            texts[name][line] = match[0] + rest[0] if rest else match[0]
    columns = []
    for name, by_line in stated.items():
        starts, values = zip(*by_line.items(), strict=True)
        if starts[0] < rows[0] < starts[-1]:
            blocks = np.searchsorted(starts, rows) - 1
            columns.append(Column(0, name, "other", np.take(values, blocks), spare=True, labels=texts[name]))
    return columns
