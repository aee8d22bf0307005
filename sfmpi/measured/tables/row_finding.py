"""Which lines of a sheet are the rows of its table, and what stands above and among them."""

import re
from collections import Counter

import numpy as np

from sfmpi.arrays import Indices
from sfmpi.errors import InputError
from sfmpi.measured.messages import line_list, quoted
from sfmpi.measured.notes import note
from sfmpi.measured.subsets import sample
from sfmpi.measured.tables.cells import (
    BEGINS_AS_NUMBER,
    ERROR_VALUE,
    NUMBER,
    cell_at,
    find_separator,
    is_filled,
    numeric,
    row_cells,
)
from sfmpi.measured.tables.forms import Form, Forms, find_forms
from sfmpi.measured.tables.headers import block_settings, column_names, header_cells, listed_names, without_padding
from sfmpi.measured.tables.names import NAME_LENGTH, Vocabulary, unbracketed
from sfmpi.measured.tables.numbers import check_count
from sfmpi.measured.tables.sheet import Layout, Sheet
from sfmpi.measured.tables.table import Column, Table, named_columns

# Names, units, comments and two parameters, as Origin writes them, and one line for a rule or a marker.
HEADER_DEPTH = 6
# So many of them may label the columns, below the names and the units.
LABEL_ROWS = HEADER_DEPTH - 2
# A header may have this many lines that are shaped like data. More would be a sweep of their own.
HEADER_ROWS = 2
# A list of the columns stands within so many lines above the rows.
LIST_DEPTH = 200
# So many lines show how long a typical one is.
SAMPLED_LINES = 50

NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
# What stands in place of a lost number, unlike the key of a "key, value" line.
DAMAGED = re.compile(r"$|[^a-z]|(n/?a|null|none|err\w*|over\w*|ovld)$|.*\s[+-]?\d[\d.,]*$", re.IGNORECASE)


def find_rows(sheet: Sheet, layout: Layout, vocabulary: Vocabulary) -> Table:
    """Return a table whose columns have only their names yet. Text that is left out gets a note."""
    separator = sheet.separator or find_separator(sheet.lines)
    by_length = sorted(sample(sheet.lines, SAMPLED_LINES), key=len)
    typical = by_length[len(by_length) // 2]
    check_count(len(numeric(row_cells(typical, separator))) * len(sheet.lines))

    text = ["", *sheet.lines]  # So that the index of a line is its number.
    forms = find_forms(text, separator)
    usual = _usual_places(forms)
    least = usual[-1] + 1
    sound = forms.where(lambda form: _is_sound(form, usual))
    usual_width = np.bincount(forms.each(lambda form: len(form.cells))[sound]).argmax()
    width = max(int(usual_width), len(layout.columns))
    inner = _extent(forms, sound, usual, vocabulary)
    start = inner[0]
    end = inner[-1]

    is_aside = forms.each(lambda form: is_filled(form.text))
    preamble = [text[line] for line in np.flatnonzero(is_aside[:start])]
    known = set(map(_outline, preamble))  # A line among the rows that looks like these repeats the header.
    is_row = forms.each(lambda form: _resembles_row(form, usual) or _outline(form.text) not in known)
    rows = inner[is_row[inner]]
    is_aside[rows] = False
    asides = np.flatnonzero(is_aside)
    if preamble and not layout.columns:
        note(f"the data begin on line {start}, after {quoted(preamble[-1])}")
    for skipped, reason in (
        (_between(asides, start, end), "as comments or repeats of the header"),
        (asides[asides > end], "after the data"),
    ):
        if skipped.size:
            note(f"skipped {line_list(skipped)} {reason}, beginning {quoted(text[skipped[0]])}")

    candidates = [header_cells(line, separator, least, width) for line in reversed(preamble[-HEADER_DEPTH:])]
    headers = [row for row in candidates if row and not (len(row) == 2 and numeric(row))]  # Not "key, 1.5".
    listed = listed_names(preamble[-LIST_DEPTH:], range(least, width + 1), vocabulary)
    if listed and not _names_a_row(preamble[-1], listed, headers, vocabulary):
        headers = [listed]
    if headers and not layout.columns:  # A last column of remarks may be empty, and so cut off, in most rows.
        width = max(width, len(headers[0]))
    remarks = []
    later_headers = {}
    for form in forms.distinct:
        without_padding(form.cells, width)
        remarks.append(form.text)
        if start < form.line < end and not form.numeric and _outline(form.text) not in known:
            later_headers[form.line] = header_cells(form.text, separator, least, width)
    columns = layout.columns or named_columns(column_names(headers, vocabulary)[:width])
    columns += map(Column, range(len(columns) + 1, width + 1))
    forms = forms.only(rows)
    columns = [column for column in columns if any(column.cell(form.cells) for form in forms.distinct)]
    columns += block_settings(text, rows, asides)
    return Table(text, separator, rows, forms, range(least, width + 1), remarks, later_headers, columns)


def _names_a_row(line: str, listed: list[str], headers: list[list[str]], vocabulary: Vocabulary) -> bool:
    """Whether the last line of a header is no part of a list, and says more of the columns than the list does."""

    def told(names: list[str]) -> int:
        kinds = {vocabulary.kind_of(name[:NAME_LENGTH]) for name in names}
        return len(kinds - {""}) + len(list(filter(None, map(vocabulary.stated_unit, names))))

    return bool(headers) and listed[-1] not in line and told(column_names(headers, vocabulary)) >= told(listed)


def _usual_places(forms: Forms) -> tuple[int, ...]:
    """The places at which most rows have their numbers."""
    patterns = Counter[tuple[int, ...]]()
    for form, count in zip(forms.distinct, np.bincount(forms.index).tolist(), strict=True):
        if len(form.numeric) > 1:
            patterns[form.numeric] += count
    if not patterns:
        raise InputError(
            "found no rows with two plain numbers separated by commas, semicolons, tabs or spaces; "
            f"one line is {quoted(forms.distinct[-1].text)}"
        )
    return max(patterns, key=patterns.__getitem__)


def _extent(forms: Forms, sound: Indices, usual: tuple[int, ...], vocabulary: Vocabulary) -> Indices:
    """The lines with cells between the header and the footer. The `sound` ones have all the usual numbers."""
    written = forms.where(lambda form: bool(form.cells))
    # The first sound rows, such as "Range -3 3", belong to the header if a line of names is still to come.
    for count in range(min(HEADER_ROWS, sound.size - HEADER_ROWS - 1), 0, -1):
        above = written[written < sound[count]][-1]
        if not forms[above].numeric:
            note(f"skipped {line_list(sound[:count])} as part of the header, though shaped like data")
            sound = sound[count:]
            break
    # Damaged rows at either end belong to the table, where they are reported, not to the text around it.
    prose = forms.where(lambda form: bool(form.cells) and not _resembles_row(form, usual))
    header = prose[prose < sound[0]].max(initial=0)
    footer = prose[prose > sound[-1]].min(initial=forms.index.size)
    # But under the names may stand labels of the columns: "1.7 K", or under units a bare number for each column.
    if header:
        has_units = any(vocabulary.parse_unit(unbracketed(cell)) for cell in forms[header].cells)
        for line in _between(written, header, sound[0])[:LABEL_ROWS]:
            form = forms[line]
            is_data = form.numeric and (form.cells[0] or not has_units)
            if is_data or any(map(ERROR_VALUE.match, form.cells)):
                break
            header = line
    return _between(written, header, footer)


def _between(lines: Indices, above: int, below: int) -> Indices:
    return lines[(above < lines) & (lines < below)]


def _is_sound(form: Form, usual: tuple[int, ...]) -> bool:
    return set(usual).issubset(form.numeric)


def _resembles_row(form: Form, usual: tuple[int, ...]) -> bool:
    """Whether a line is a row, though perhaps a damaged one."""
    cells = [cell_at(form.cells, place) for place in usual]
    if _is_sound(form, usual) or all(map(ERROR_VALUE.match, cells)):
        return True
    first, *rest = cells
    if NUMBER.fullmatch(first) or NOT_FINITE.fullmatch(first):
        return len(form.cells) > 1
    return bool(DAMAGED.match(first)) and any(map(BEGINS_AS_NUMBER.match, rest))


def _outline(line: str) -> str:
    """A line without its numbers, so that "Sweep 2" repeats "Sweep 1"."""
    return re.sub(r"[-+]?\d[\d.]*", "0", line.strip())
