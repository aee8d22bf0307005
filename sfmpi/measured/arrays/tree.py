"""From the tree of a file to a list of variables.

A tree is made of dicts, lists, arrays, `Variable`s and single values. A list of records becomes one array for each key,
with a new first axis. So a list of sweeps becomes a map, as do groups that are named after a temperature or a field.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from sfmpi.measured.arrays.variable import LABEL_KEYS, UNIT_KEYS, Variable, as_text, as_unit, in_double
from sfmpi.measured.conditions.headings import values_in
from sfmpi.measured.conditions.names import is_condition
from sfmpi.measured.notes import note
from sfmpi.measured.tables.cells import cell_value
from sfmpi.measured.tables.names import NAME_LENGTH
from sfmpi.measured.tables.numbers import check_count

Path = tuple[str, ...]

# An array of such a name stands for its group, as in {"bias": {"unit": "mV", "values": [...]}}.
ANONYMOUS = ("data", "values", "value")
# Groups of these names may list the units of the arrays in others.
METADATA = ("meta", "metadata", "info", "header", "attrs", "settings")
BRANCHES = (dict, list, np.ndarray, Variable)


def variables_of(tree: object, apart: set[str]) -> list[Variable]:
    """Return the variables that are not empty. Groups are not stacked if one has a name among `apart`."""
    variables = [variable for variable in _flat(tree, (), apart) if variable.values.size]
    texts = {variable.path: variable for variable in variables if variable.is_text}
    numeric = defaultdict[Path, list](list)
    for variable in variables:
        if not variable.is_text:
            numeric[variable.path[:-1]].append(variable)
    for group, members in numeric.items():
        for variable in members:
            _complete(variable, texts, stands_for_group=bool(group) and _stands_for_group(variable, members))
    kept = set(texts.values())
    return [variable for variable in variables if not variable.is_text or variable in kept]


def with_conditions(variable: Variable, attributes: Mapping[str, Any]) -> object:
    """Return a variable, or a group of it and those of its attributes that are a temperature or a field."""
    conditions = {key: value for key, value in attributes.items() if is_condition(key) and np.size(value) == 1}
    return {ANONYMOUS[0]: variable, **conditions} if conditions else variable


def _flat(node: object, path: Path, apart: set[str]) -> Iterator[Variable]:
    if isinstance(node, dict):
        family = [] if apart & node.keys() else _family(node)
        for key, child in node.items():
            if key not in family:
                yield from _flat(child, (*path, as_text(key)[:NAME_LENGTH]), apart)
        if family:
            note(f"stacked the {len(family)} groups from {as_text(family[0])!r} to {as_text(family[-1])!r} as a map")
            yield from _listed([node[key] | {"group": key} for key in family], path, apart)
    elif isinstance(node, list):
        yield from _listed(node, path, apart)
    elif isinstance(node, Variable):
        yield from _typed(replace(node, path=path))
    elif node is not None:
        yield from _typed(Variable(np.asarray(node), path=path))


def _typed(variable: Variable) -> Iterator[Variable]:
    """The variable as floats, complex numbers or text; or each of its fields."""
    values = variable.values
    if fields := values.dtype.names:
        for name in fields:
            yield from _typed(replace(variable, values=values[name], path=(*variable.path, as_text(name))))
    elif values.dtype.kind in "iufc":
        yield replace(variable, values=in_double(values))
    elif values.dtype.kind in "OSU":
        texts = np.array(["" if item is None else as_text(item) for item in values.flat], dtype=object)
        numbers = np.array([cell_value(text, ".") for text in texts])
        if values.ndim == 1 and 2 * np.isfinite(numbers).sum() > numbers.size:
            yield replace(variable, values=numbers, cells=texts)
        else:
            yield replace(variable, values=texts.reshape(values.shape))


def _family(group: dict) -> list[str]:
    """The names of those groups with the same members that were measured at different temperatures or fields."""
    families = defaultdict[frozenset, list](list)
    for name, child in group.items():
        if isinstance(child, dict) and any(np.size(_bare(member)) > 1 for member in child.values()):
            families[frozenset(child)].append(name)
    for keys, names in families.items():
        conditions = [key for key in keys if is_condition(key)]
        settings = {tuple(_setting(group[name][key]) for key in conditions) for name in names}
        if len(settings) > 1 or (len(names) > 1 and all(values_in(names)) and not keys.intersection(ANONYMOUS)):
            return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    return []


def _bare(node: object) -> Any:
    if isinstance(node, list):
        return range(len(node))
    return node.values if isinstance(node, Variable) else node


def _setting(node: object) -> str:
    return str(_bare(node))[:NAME_LENGTH]


def _listed(items: list, path: Path, apart: set[str]) -> Iterator[Variable]:
    """The variables of a list, each with a new first axis. That is named, so that no other is taken for it."""
    present = [item for item in items if item is not None]
    if not any(isinstance(item, BRANCHES) for item in present):
        yield from _typed(Variable(_plain_array(items), path=path))
    elif all(isinstance(item, dict) for item in present) and _are_alike(present):
        keys = dict.fromkeys(chain.from_iterable(present))
        check_count(len(keys) * len(present))
        for key in keys:
            for variable in _listed([item.get(key) for item in present], (*path, as_text(key)), apart):
                if variable.values.shape[:1] == (len(present),):
                    variable.dimensions = (f"records of {path}", *variable.dimensions[1:])
                yield variable
    elif (matrix := _plain_matrix(items)) is not None:
        yield Variable(matrix, path=path)
    else:
        yield from _stacked([list(_flat(item, path, apart)) for item in items], path)


def _are_alike(records: list[dict]) -> bool:
    return len(records) > 1 and all(record.keys() & records[0].keys() for record in records)


def _plain_array(items: list) -> Any:
    try:
        return np.array(items, dtype=complex if any(isinstance(item, complex) for item in items) else float)
    except (TypeError, ValueError):
        return np.array(items, dtype=object)


def _plain_matrix(rows: list) -> Any:
    """Lists of numbers of one length, or None. It is the quick way for the rows of a long table."""
    try:
        return np.array(rows, dtype=float) if all(isinstance(row, list) for row in rows) else None
    except (TypeError, ValueError):
        return None


def _stacked(items: list[list[Variable]], path: Path) -> Iterator[Variable]:
    """Stack the variables of the items of a list, and pad the shorter with NaN. Unlike ones are numbered instead."""
    firsts = [variables[0] for variables in items if variables]
    outlines = {(variable.path, variable.values.ndim, variable.is_text) for variable in firsts}
    if len(outlines) != 1 or max(map(len, items)) > 1:
        for number, variables in enumerate(items, 1):
            for variable in variables:
                yield replace(variable, path=(*path, str(number), *variable.path[len(path) :]))
        return
    first = firsts[0]
    shape = (len(items), *map(max, zip(*(variable.values.shape for variable in firsts), strict=True)))
    check_count(int(np.prod(shape, dtype=float)))
    dtype = np.result_type(*{variable.values.dtype for variable in firsts})
    values = np.full(shape, "" if first.is_text else np.nan, dtype=dtype)
    for place, variables in enumerate(items):
        for variable in variables:
            corner = tuple(map(slice, variable.values.shape))
            values[place, ...][corner] = variable.values[corner]
    fault = _unit_fault({variable.unit for variable in firsts})
    yield Variable(values, first.unit, first.label, path=first.path, fault=fault)


def _unit_fault(units: set[str]) -> str:
    return f"changes its unit between {' and '.join(sorted(units))}; save those parts apart" if len(units) > 1 else ""


def _stands_for_group(variable: Variable, members: list[Variable]) -> bool:
    others = [other for other in members if other is not variable and other.values.ndim]
    return variable.name.lower() in ANONYMOUS and not others


def _complete(variable: Variable, texts: dict[Path, Variable], stands_for_group: bool) -> None:
    """Take a variable's unit and label from the `texts` that stand beside it, and remove them from those."""
    group = variable.path[:-1]
    name = variable.name
    units = [(*group, f"{name}{joint}{key}") for key in ("unit", "units", "Unit", "Units") for joint in ("_", "")]
    owners: tuple[Path, ...] = (group, (), *((key,) for key in METADATA))
    units += [(*owner, key, name) for owner in owners for key in ("units", "Units", "unit")]
    if stands_for_group:
        variable.path = group
        owners = (group, (*group, "attrs"))
        units += [(*owner, spelled) for owner in owners for key in UNIT_KEYS for spelled in (key, key.title())]
        for place in [(*owner, key) for owner in owners for key in (*LABEL_KEYS, "name")]:
            if place in texts and not texts[place].values.ndim:
                variable.label = variable.label or texts.pop(place).values.item()
    for place in filter(texts.__contains__, units):
        stated = set(map(as_unit, texts[place].values.flat))
        if len(stated) > 1 and stands_for_group:  # They are the units of the columns of a matrix.
            continue
        del texts[place]
        variable.fault = variable.fault or _unit_fault(stated)
        variable.unit = variable.unit or min(stated)
