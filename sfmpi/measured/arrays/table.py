"""From the variables of a file to a table, with a row for each point of their grid."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfmpi.errors import InputError
from sfmpi.measured.arrays.grids import Grid, chosen_grid
from sfmpi.measured.arrays.variable import Variable
from sfmpi.measured.conditions.headings import values_in
from sfmpi.measured.conditions.names import base_of, is_condition
from sfmpi.measured.messages import option
from sfmpi.measured.notes import note
from sfmpi.measured.tables.cells import cell_value, numeric, row_cells
from sfmpi.measured.tables.forms import Form, Forms
from sfmpi.measured.tables.names import NAME_LENGTH, Vocabulary
from sfmpi.measured.tables.numbers import OVERLOAD, check_count
from sfmpi.measured.tables.sheet import TableOptions
from sfmpi.measured.tables.table import Column, Table

# A lock-in whose phase is off by more than this, in degrees, mixes a sixth of its quadrature into the signal.
PHASE_LIMIT = 10.0


class Lines:
    """The rows of some columns as lines of text, from 1. Each is written only when a message needs it."""

    def __init__(self, columns: list[NDArray[Any]]) -> None:
        self.columns = columns

    def __getitem__(self, line: int) -> str:
        cells = [str(values[line - 1]) for values in self.columns]
        return "\t".join("" if cell == "nan" else re.sub(r'["#%!]|^//', "", cell) for cell in cells)


def as_table(variables: list[Variable], options: TableOptions, vocabulary: Vocabulary) -> Table:
    """Return the table of the variables that are chosen. Single values are its settings, and texts its remarks."""
    grid = chosen_grid(variables, options, vocabulary)
    check_count(math.prod(grid.shape) * len(grid.places))
    swept = _swept_axis(grid, options, vocabulary)
    rows = _in_rows(grid, swept)

    def order(each: Variable) -> tuple[bool, int, bool]:
        """The bias comes first if it is an axis, or a coordinate of NetCDF, and the settings of a map come last."""
        return swept not in grid.places[each], each.values.ndim, each.dimensions[0].lstrip("/") != each.full_name

    members = sorted(grid.places, key=order)
    columns: list[Column] = []
    cells = []
    for variable, name in zip(members, _names(members, vocabulary), strict=True):
        for column in _columns(variable, name, rows[variable], vocabulary):
            column.number = len(columns) + 1
            column.spare |= swept not in grid.places[variable]
            columns.append(column)
            if variable.cells is not None and len(grid.shape) == 1:
                cells.append(variable.cells)
            else:
                cells.append(rows[variable] if variable.is_text else column.values)
    size = columns[0].values.size
    places = {each.path[:depth] for each in variables if each.values.ndim for depth in range(len(each.path))}
    others = [each for each in variables if each not in grid.places and _applies(each, grid, places)]
    singles = [each for each in others if not each.values.ndim]
    remarks = [f"{each.name}: {' '.join(each.values.flat)}"[:NAME_LENGTH] for each in others if each.is_text]
    remarks += dict.fromkeys(each.matrix.replace("_", " ") for each in members if each.matrix)
    text = Lines(cells)
    widths = range(len(columns) + 1)
    forms = _forms(columns, text)
    columns += _settings(singles, columns, size, vocabulary)
    return Table(text, "\t", np.arange(1, size + 1), forms, widths, remarks, {}, columns, ".", is_editable=False)


def _swept_axis(grid: Grid, options: TableOptions, vocabulary: Vocabulary) -> int:
    """The axis along which the first column asked for runs, or a wanted quantity, or no setting; else the longest."""
    first = str(options.columns[0]) if options.columns else None
    vectors: dict[int, list[Variable]] = {axis: [] for axis in range(len(grid.shape))}
    for variable, axes in grid.places.items():
        values = variable.values
        changing = [axis for own, axis in enumerate(axes) if np.any(values != values.take([0], own))]
        if len(changing) == 1:
            vectors[changing[0]].append(variable)

    def rank(axis: int) -> tuple[bool, bool, bool, int]:
        own = vectors[axis]
        is_asked = any(first in (each.name, each.label, each.full_name) for each in own)
        is_stepped = any(each.is_text or is_condition(each.title(vocabulary)) for each in own)
        return is_asked, any(each.kind(vocabulary) for each in own), not is_stepped, grid.shape[axis]

    return max(reversed(vectors), key=rank)


def _in_rows(grid: Grid, swept: int) -> dict[Variable, NDArray[Any]]:
    """Each variable at every point, sweep after sweep. Points of a map at which nothing was measured are left out."""
    rows = {}
    for variable, axes in grid.places.items():
        lengths = [length if axis in axes else 1 for axis, length in enumerate(grid.shape)]
        values = variable.values.transpose(np.argsort(axes)).reshape(lengths)
        rows[variable] = np.moveaxis(np.broadcast_to(values, grid.shape), swept, -1).ravel()
    is_empty = np.all([np.isnan(rows[variable]) for variable in grid.filling], axis=0)
    if is_empty.all():
        raise InputError(f"the arrays {grid} hold no numbers, only gaps")
    if len(grid.shape) == 1 or not is_empty.any():
        return rows
    note(f"left out {is_empty.sum()} of the map's {is_empty.size} points, at which nothing was measured")
    return {variable: values[~is_empty] for variable, values in rows.items()}


def _names(members: list[Variable], vocabulary: Vocabulary) -> list[str]:
    """The title of each, with its groups where two are alike. The columns of a single matrix have none."""
    matrices = {variable.matrix for variable in members} - {""}
    titles = [variable.title(vocabulary) for variable in members]
    counts = Counter(titles)
    names = []
    for variable, title in zip(members, titles, strict=True):
        if variable.matrix and len(matrices) == 1:
            names.append(vocabulary.with_unit("", variable.unit))
        elif variable.matrix or counts[title] > 1:
            names.append(vocabulary.with_unit(" ".join(variable.path), variable.unit)[:NAME_LENGTH])
        else:
            names.append(title)
    return names


def _columns(variable: Variable, name: str, values: NDArray[Any], vocabulary: Vocabulary) -> Iterator[Column]:
    """The column of a variable, or the three of a complex one. Their places in a row are not set yet."""
    title = vocabulary.with_unit("", variable.unit) if variable.matrix else variable.title(vocabulary)
    column = Column(
        0,
        name,
        vocabulary.kind_of(title),
        unit=vocabulary.stated_unit(title),
        base=vocabulary.stated_base(title),
        fault=variable.fault,
        aliases=(variable.full_name, variable.name, variable.label) if not variable.matrix else (variable.full_name,),
    )
    if variable.is_text:
        known = {text: cell_value(text, ".") for text in set(values)}
        values = np.array([known[text] for text in values])
        if np.isnan(values).all():
            column.kind = "text"
    values = np.where(abs(values) < OVERLOAD, values, np.nan)
    yield replace(column, values=values.real)
    if np.iscomplexobj(values) and np.isfinite(values).any():
        # The signal changes along the long axis of the cloud of its values. A stray capacitance only shifts that.
        phase = np.angle(np.nanmean((values - np.nanmean(values)) ** 2)) / 2
        is_set = abs(np.degrees(phase)) < PHASE_LIMIT
        note(
            f"{name!r} is complex, and changes at a phase of {np.degrees(phase):.0f} degrees; that name gives its real "
            f"part, and {option('columns')} may choose 'imaginary {name}' or 'rotated {name}'"
        )
        rotated = (values * np.exp(-1j * phase)).real
        rotated *= np.copysign(1, np.nanmean(rotated))
        for word, part in (("imaginary", values.imag), ("rotated", rotated)):
            aliases = tuple(f"{word} {alias}" for alias in column.aliases)
            yield replace(column, name=f"{word} {name}", values=part, spare=is_set, aliases=aliases)


def _applies(single: Variable, grid: Grid, places: set[tuple[str, ...]]) -> bool:
    """Whether a value stands beside or above the chosen arrays, or in a group that is none of the `places` of any."""
    group = single.path[:-1]
    while group and group not in places:
        group = group[:-1]
    return any(each.path[: len(group)] == group for each in grid.places)


def _settings(singles: list[Variable], columns: list[Column], size: int, vocabulary: Vocabulary) -> list[Column]:
    """A temperature or a field that holds for all rows, unless a column gives that. Text may, as in "4.2 K"."""
    measured = {base_of(column.name) for column in columns}
    settings: dict[tuple[str, float], Column] = {}
    for single in singles:
        name = single.title(vocabulary)
        base = base_of(name)
        if not base or base in measured:
            continue
        if single.is_text:
            stated = values_in([f"{name}={single.values}"])[0].get(base)
            if not (stated and stated.is_sure):
                continue
            name = vocabulary.with_unit(single.name, stated.unit.label)
            value = stated.readings[0]
        else:
            value = float(single.values.real)
        if any(other == name and number != value for other, number in settings):
            name = vocabulary.with_unit(f"{single.name} of {'/'.join(single.path[:-1])}", single.unit)
        settings[name, value] = Column(0, name, "other", np.broadcast_to(value, size), spare=True)
    return list(settings.values())


def _forms(columns: list[Column], text: Lines) -> Forms:
    """Rows have one form if they lack numbers in the same columns."""
    index = np.zeros(columns[0].values.size, dtype=np.intp)
    firsts = np.zeros(1, dtype=np.intp)
    for column in columns:
        is_missing = np.isnan(column.values)
        if is_missing.any():
            _, firsts, index = np.unique(
                np.where(is_missing, -1 - index, index), return_index=True, return_inverse=True
            )
    distinct = []
    for line in (firsts + 1).tolist():
        cells = row_cells(text[line], "\t")
        distinct.append(Form(line, text[line], cells, numeric(cells)))
    return Forms(distinct, index)
