"""Results as tidy tables, their columns' twins in real units, and tables as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.model import units
from sfmpi.model.description import DIFFUSIVE_KINDS, KINDS, is_diffusive
from sfmpi.model.problem import SETTINGS_KEYS
from sfmpi.model.scales import SCALE_KEYS, Scales
from sfmpi.model.stack import Stack
from sfmpi.results import Result
from sfmpi.results.parts import PARTS, parts_of
from sfmpi.storage.labels import RING_WIDTHS, is_label, key_of, varying

CONTENTS = tuple(dict.fromkeys(table for parts in PARTS.values() for part in parts for table in part.tables))

_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run text that starts like this
_ALWAYS_NAMED = ("profile", "method")  # of the settings
_TEXTS = {"material": "", "layer": ""}  # in a point that lacks them; any other column has NaN
_REAL_DIGITS = 10  # two fewer than a converted number has
_CURRENT = units.Kind("a supercurrent", "A_per_um2", "", "supercurrent")
_RESISTANCE = units.Kind("a resistance times an area", "fohm_m2", "", "resistance")
_CURRENTS = (
    *("current", "critical_current", "current_error", "critical_current_positive", "critical_current_negative"),
    *("first_harmonic", "second_harmonic", "first_harmonic_cosine", "second_harmonic_cosine", "harmonic_error"),
    "transition_current",
)
# A column whose kind has a scale gets a twin.
_KINDS = KINDS | {
    "z": units.LENGTH,
    "bias": units.BIAS,
    "icrn": units.BIAS,
    "energy": units.BROADENING,
    "delta": units.BROADENING,
    "critical_temperature": units.TEMPERATURE,
    "crossing_temperature": units.TEMPERATURE,
    "normal_resistance": _RESISTANCE,
    **dict.fromkeys(_CURRENTS, _CURRENT),
}
# A diffusive stack's columns are in these units already, and have no other name than with theirs at the end.
_ENDINGS = {
    **{key: kind.suffix for key, kind in DIFFUSIVE_KINDS.items()},
    **dict.fromkeys(("z", "free_energy"), "nm"),
    **dict.fromkeys(("bias", "icrn"), "mV"),
    **dict.fromkeys(("energy", "delta", "delta_error"), "meV"),
    **dict.fromkeys(("crossing_temperature", "critical_temperature_error"), "K"),
    **dict.fromkeys(_CURRENTS, _CURRENT.unit),
    "normal_resistance": _RESISTANCE.unit,
    **dict.fromkeys(("conductance", "normal_state", "conductance_error"), "S_per_um2"),
}
_BARE = {f"{key}_{ending}": key for key, ending in _ENDINGS.items()}


def tidy(results: Sequence[Result], content: str = "conductance") -> dict[str, Array]:
    """Stack the results' columns, each row labelled with its junction and whatever else varies."""
    parameters = [result.problem.parameters for result in results]
    if len(set(map(is_diffusive, parameters))) > 1:
        raise InputError("some of these results are clean and others diffusive, so one table cannot hold them")
    if not any(content in part.tables for part in parts_of(results[0].problem)):
        raise InputError(f"the table {content} belongs to the clean regime, and this stack is diffusive")
    named = [key for key in _ALWAYS_NAMED if key in parameters[0]]
    described = [key for point in parameters for key in point if key not in SETTINGS_KEYS]
    labels = dict.fromkeys([*described, *named, *varying(parameters)])
    blocks = [_block(result, labels, content) for result in results]
    shapes = [np.broadcast_shapes(*map(np.shape, block.values())) for block in blocks]
    table = {}
    for name in dict.fromkeys(name for block in blocks for name in block):
        missing = _TEXTS.get(name, np.nan)
        columns = [np.full(shape, block.get(name, missing)) for block, shape in zip(blocks, shapes, strict=True)]
        table[name] = np.concatenate(columns, axis=None)
    return real_columns(table)


def _block(result: Result, labels: Iterable[str], content: str) -> dict[str, Any]:
    """Return one result's labels and columns, before they are broadcast against each other."""
    block: dict[str, Any] = {}
    for name in labels:
        value = result.problem.parameters.get(name, _TEXTS.get(key_of(name), np.nan))
        if name == "ring_widths":
            block |= zip(RING_WIDTHS, value, strict=True)
        else:
            block[name] = value
    for part in parts_of(result.problem):
        if content in part.tables:
            block |= part.columns(result, content)
    return block


def of_sweep(results: Sequence[Result]) -> dict[str, Array]:
    """Return the table of G, or that of Δ(Z) if no stack has a lead."""
    return tidy(results, "conductance" if any(x.problem.layout.conducts for x in results) else "pair-potential")


def real_columns(columns: Mapping[str, Any], scales: Scales | None = None) -> dict[str, Any]:
    """Return a table, or one row, with a twin in real units after each column that has them, such as ``bias_mV``.

    If the table has the columns of its own scales, such as ``gap``, each row is converted by those.
    The columns of a diffusive stack are only renamed.
    """
    if is_diffusive(columns):
        return {with_ending(name): column for name, column in columns.items()}
    distinct = [scales or Scales()]
    which: Any = 0  # of the distinct scales, for each row
    keys = [each.name for each in fields(Scales) if each.name in columns]
    if set(keys) & set(SCALE_KEYS):
        rows = np.nan_to_num(np.column_stack([columns[key] for key in keys]).astype(float))
        rows, which = np.unique(rows, axis=0, return_inverse=True)
        which = which.reshape(np.shape(columns[keys[0]]))
        own: list[Any] = [{key: x or None for key, x in zip(keys, row, strict=True)} for row in rows]
        distinct = [replace(distinct[0], **changes) for changes in own]
    found: dict[str, Any] = {}
    for name, column in columns.items():
        found.setdefault(name, column)  # a twin that was read from a file has been made afresh
        kind = _KINDS.get(key_of(name))
        if kind and kind.scale:
            factors = np.array([getattr(each, kind.scale) for each in distinct], float)
            if not np.isnan(factors).all():
                found[f"{name}_{kind.unit}"] = _tidied(np.asarray(column, float) * factors[which])
    return found


def twinned(columns: Mapping[str, Any], stack: Stack) -> dict[str, Any]:
    """Return some columns of one stack, and their twins in real units. Those of a diffusive stack equal them."""
    if stack.is_diffusive:
        return {**columns, **{with_ending(name): np.asarray(column) for name, column in columns.items()}}
    return real_columns(columns, stack.scales)


def with_ending(name: str) -> str:
    """Return the heading of a diffusive stack's column, which ends in its unit if it has one."""
    ending = _ENDINGS.get(key_of(name))
    return f"{name}_{ending}" if ending else name


def without_ending(heading: str) -> str:
    key = key_of(heading)
    return heading.removesuffix(key) + _BARE.get(key, key)


def shortened(table: Mapping[str, Array]) -> dict[str, Array]:
    """Leave out the parameters that have one value throughout, and the columns that are empty."""
    labels = {name for name in table if is_label(without_ending(name))}
    labels |= {f"{name}_{_KINDS[key_of(name)].unit}" for name in labels if key_of(name) in _KINDS}
    kept = {}
    for name, column in table.items():
        cells = set(map(cell, np.unique(column).tolist()))
        is_idle = len(cells) == 1 and (name in labels or cells <= {"", "nan"})
        if not is_idle:
            kept[name] = column
    return kept


def _tidied(values: Array) -> Any:
    """Round off what converting there and back has added, so that 2 nm is 2 again."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{x:.{_REAL_DIGITS}g}") for x in distinct.tolist()])[places.reshape(np.shape(values))]


def as_csv(table: Mapping[str, Iterable[Any]]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(cell, table))
    writer.writerows(map(cell, row) for row in zip(*table.values(), strict=True))
    return stream.getvalue()


def cell(value: Any) -> str:
    if not isinstance(value, str):
        return f"{value:.12g}"
    return f"'{value}" if value.startswith(_FORMULA) else value


def uncell(text: str) -> str:
    """Return the text that ``cell`` was given."""
    bare = text.removeprefix("'")
    return bare if bare.startswith(_FORMULA) else text


def as_stored(value: Any) -> Any:
    """Round a number as a table does."""
    return value if isinstance(value, str) else float(cell(value + 0.0))
