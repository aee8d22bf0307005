"""Whether a matrix is a map, with a sweep in each row or column, or a table, with a quantity in each."""

import re
from dataclasses import replace

import numpy as np

from sfmpi.measured.arrays.variable import Variable, as_unit
from sfmpi.measured.tables.names import Vocabulary

# A table has no more columns than this, unless the file names them.
MAX_COLUMNS = 60
# Text of such a name may list the names of the columns, or their units.
NAMES = re.compile(r"(?i)col|name|label|head|chan|items|fields|var|key")
UNITS = re.compile(r"(?i)unit")


def with_tables_split(variables: list[Variable], vocabulary: Vocabulary) -> list[Variable]:
    """Return the variables, with the columns of each table in place of it and of the text that names them."""
    lists = [variable for variable in variables if variable.is_text and variable.values.ndim == 1]
    numeric = {variable: variable.kind(vocabulary) for variable in variables if not variable.is_text}
    used = set()
    split = []
    for matrix in variables:
        if matrix.is_text or matrix.values.ndim < 2 or _has_partner(matrix, numeric):
            split.append(matrix)
            continue
        own = [text for text in lists if _axis_of(text, matrix) is not None]
        own.sort(key=lambda text: text.path[: len(matrix.path) - 1] != matrix.path[:-1])  # Its own group is first.
        units = next((text for text in own if UNITS.search(text.name)), None)
        names = next((text for text in own if text is not units and _are_names(text, matrix)), None)
        axis = _axis_of(names, matrix) if names else _bare_axis(matrix, list(numeric))
        if axis is None:
            split.append(matrix)
        else:
            split += _columns(matrix, axis, names, units if units and _axis_of(units, matrix) == axis else None)
            used |= {names, units}
    return [variable for variable in split if variable not in used]


def _has_partner(matrix: Variable, kinds: dict[Variable, str]) -> bool:
    """Whether it is named as one quantity, and another that is wanted runs along it, as the bias along a map of G."""
    if not kinds[matrix]:
        return False
    others = [other for other, kind in kinds.items() if kind not in ("", kinds[matrix]) and other.values.ndim]
    return any(set(other.values.shape) <= set(matrix.values.shape) for other in others)


def _axis_of(vector: Variable, matrix: Variable) -> int | None:
    """The axis of a matrix along which a vector may run. Of several, it is the one whose slices differ most."""
    [name] = vector.dimensions
    values = matrix.values
    axes = [axis for axis, other in enumerate(matrix.dimensions) if name == other or not (name and other)]
    axes = [axis for axis in axes if values.shape[axis] == vector.values.size]
    if len(axes) > 1 and vector.is_text:
        sizes = np.log(abs(np.nan_to_num(values)) + np.finfo(float).tiny)
        axes.sort(key=lambda axis: np.median(np.moveaxis(sizes, axis, 0).reshape(len(vector.values), -1), axis=1).std())
    return axes[-1] if axes else None


def _are_names(text: Variable, matrix: Variable) -> bool:
    is_coordinate = text.dimensions[0] in filter(None, matrix.dimensions) and text.name != "group"
    is_short = text.values.size < max(matrix.values.shape)
    return bool(is_short and (NAMES.search(" ".join(text.path[-2:])) or is_coordinate))


def _bare_axis(matrix: Variable, numeric: list[Variable]) -> int | None:
    """The shortest axis along which no numbers run. A map has none."""
    shape = matrix.values.shape
    for other in numeric:
        if other is not matrix and other.values.shape == shape and _is_mesh(other) != _is_mesh(matrix):
            return None
    taken = {_axis_of(vector, matrix) for vector in numeric if vector.values.ndim == 1}
    if len(shape) == 2 and int(np.argmax(shape)) not in taken:  # A vector as long as a row is there by chance.
        taken.clear()
    bare = [axis for axis in range(len(shape)) if axis not in taken and shape[axis] <= MAX_COLUMNS]
    axis = min(reversed(bare), key=shape.__getitem__, default=None)
    is_rows = axis is not None and matrix.dimensions[axis].startswith("records")
    return None if is_rows or (axis is not None and shape[axis] == max(shape) and taken) else axis


def _is_mesh(matrix: Variable) -> bool:
    """Whether it repeats one vector, as meshgrid makes the axes of a map do."""
    values = matrix.values
    return any(np.all(values == values.take([0], axis)) for axis in range(values.ndim))


def _columns(matrix: Variable, axis: int, names: Variable | None, units: Variable | None) -> list[Variable]:
    columns = []
    for place, values in enumerate(np.moveaxis(matrix.values, axis, 0)):
        name = names.values[place] if names else ""
        column = replace(
            matrix,
            values=values,
            unit=as_unit(units.values[place]) if units else "",
            label="",
            dimensions=matrix.dimensions[:axis] + matrix.dimensions[axis + 1 :],
            path=(*matrix.path, name or str(place + 1)),
            matrix="" if name else f"{matrix.full_name} {matrix.label} {matrix.unit}".strip() or "the array",
        )
        columns.append(column)
    return columns
