"""The sweeps of a map: how to read each apart, and the temperature and the field at which it was taken."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from sfmpi.arrays import Indices
from sfmpi.errors import InputError
from sfmpi.measured.conditions.headings import values_in
from sfmpi.measured.conditions.names import base_of, is_condition
from sfmpi.measured.conditions.sweep import Sweep, with_columns, with_headings
from sfmpi.measured.curves.sweeps import find_sweeps
from sfmpi.measured.instruments import LAYOUTS
from sfmpi.measured.keywords import Options, checked_options
from sfmpi.measured.notes import collected_notes
from sfmpi.measured.reader import read_spectrum
from sfmpi.measured.roles.column_choice import choose_columns
from sfmpi.measured.roles.column_names import ELECTRICAL
from sfmpi.measured.roles.measurement import chosen_sweeps
from sfmpi.measured.roles.settings import conditions_in_text, is_inner_loop, rows_where, steps_between
from sfmpi.measured.subsets import finite, finite_rows
from sfmpi.measured.tables.formats import read_table
from sfmpi.measured.tables.table import Column, Table


def sweeps_of(path: str | os.PathLike[str], *, repeats_apart: bool, **keywords: Any) -> list[Sweep]:
    """Return the sweeps that `read_spectrum` would merge. Those that no column tells apart count as repeats.

    A file that cannot be read is one sweep, so that reading that gives the reason.
    """
    options = checked_options((read_spectrum.__kwdefaults__ or {}) | keywords)
    name = os.fspath(path)
    sweeps = []
    with suppress(InputError), collected_notes():
        table = read_table(name, options, ELECTRICAL, LAYOUTS)
        if not options.columns:
            sweeps = _side_by_side(name, table)
        sweeps = sweeps or _stacked(name, table, options, repeats_apart)
    return sweeps or [Sweep(name)]


def _side_by_side(name: str, table: Table) -> list[Sweep]:
    """A wide map has columns that are each headed by a temperature or a field, and one bias or one for each."""
    columns = [column for column in table.columns if column.number and not column.spare and column.kind != "text"]
    is_headed = list(map(bool, values_in([column.name for column in columns])))
    plain = [column for column, headed in zip(columns, is_headed, strict=True) if not headed]
    if not any(is_headed):
        return []
    bias = (plain or columns)[0]
    kind = bias.kind
    sweeps = []
    headings = []
    for column, headed in zip(columns, is_headed, strict=True):
        is_copy = np.array_equal(column.values, bias.values, equal_nan=True)
        if is_copy or (kind and column.kind == kind and not headed) or _is_own_bias(column, bias):
            bias = column
        elif headed:
            sweeps.append(Sweep(f"{name}, {column.name}", {"columns": [bias.number, column.number]}))
            headings.append(column.name)
        else:
            return []
    if len(sweeps) < 2:
        return []
    held = {column.name: column.values[0] for column in table.columns if not column.number and not column.varies()}
    sweeps = with_headings(sweeps, headings)
    if any(sweep.kelvin or sweep.doubt for sweep in sweeps):
        held = {name: value for name, value in held.items() if base_of(name) != "K"}
    return with_columns(sweeps, [held] * len(sweeps))


def _is_own_bias(column: Column, bias: Column) -> bool:
    """Whether two columns have one name but for their numbers, as "V_2K" and "V_4.2K" have."""
    first, second = (re.match(r"[^\d=]*", each.name) for each in (column, bias))
    return bool(first and second and first[0].strip("_ -") and first[0].strip("_ -") == second[0].strip("_ -"))


def _stacked(name: str, table: Table, options: Options, repeats_apart: bool) -> list[Sweep]:
    """The sweeps stand one below another, or the settings change in an inner loop."""
    bias, signal = choose_columns(table, options)
    rows = finite_rows(rows_where(table, bias, options.where), bias.values)
    if not rows.size:
        return []
    others = [
        column
        for column in table.columns
        if column.number not in (bias.number, signal.number) and column.kind in ("", "other", "voltage")
    ]
    parts = find_sweeps(bias.values, rows)
    inner_loops = [column for column in others if is_inner_loop(column, bias, rows)]
    if inner_loops:
        stepped = inner_loops[:1]
        keys = stepped
    else:
        stepped = [column for column in others if steps_between(column, parts)]
        keys = _set_points(stepped, parts)
    shown = stepped + [column for column in others if is_condition(column.name) and column not in stepped]

    is_labelled = any(len(set(labels)) > 1 for _, labels in conditions_in_text(table, parts))
    has_several = stepped or is_labelled or (repeats_apart and len(parts) > 1)
    if options.sweep is not None or not has_several:
        chosen = [(Sweep(name), np.concatenate(chosen_sweeps(table, bias, rows, options.sweep)))]
    elif keys:
        chosen = _at_set_points(name, keys, rows, options)
    else:
        chosen = _by_number(name, bias, signal, rows, options)
    return _with_conditions(table, chosen, shown)


def _at_set_points(name: str, keys: list[Column], rows: Indices, options: Options) -> list[tuple[Sweep, Indices]]:
    rows = finite_rows(rows, *[column.values for column in keys])
    points = np.column_stack([column.values[rows] for column in keys])
    chosen = []
    for point in dict.fromkeys(map(tuple, points.tolist())):
        where = list(options.where)
        suffix = ""
        for column, value in zip(keys, point, strict=True):
            where.append(f"{column.key}={value}")
            suffix += f", {column.title} = {value:g}"
        chosen.append((Sweep(name + suffix, {"where": where}), rows[np.all(points == point, axis=1)]))
    return chosen


def _by_number(name: str, bias: Column, signal: Column, rows: Indices, options: Options) -> list[tuple[Sweep, Indices]]:
    # Sweeps are counted among the usable rows of the whole file, so one that has no bad row must skip the others'.
    chosen = []
    for number, own in enumerate(find_sweeps(bias.values, finite_rows(rows, signal.values)), 1):
        is_clean = not np.isnan(signal.values[own[0] : own[-1]]).any()
        selection = {"sweep": number, "skip_bad_rows": options.skip_bad_rows or is_clean}
        chosen.append((Sweep(f"{name}, sweep {number}", selection), own))
    return chosen


def _with_conditions(table: Table, chosen: list[tuple[Sweep, Indices]], shown: list[Column]) -> list[Sweep]:
    """Complete each sweep from its rows. Text such as "T = 300 mK" says more than the number in it."""
    sweeps = [sweep for sweep, _ in chosen]
    parts = [rows for _, rows in chosen]
    headings = [""] * len(parts)
    for column, labels in conditions_in_text(table, parts):
        headings = [f"{heading}; {label}".lstrip("; ") for heading, label in zip(headings, labels, strict=True)]
        if base_of(column.name) == "K":
            shown = [other for other in shown if other is not column]
    sweeps = with_headings(sweeps, headings)
    if any(column.labels and base_of(column.name) == "T" for column in shown):  # That column is the setting.
        sweeps = [replace(sweep, settings={}) for sweep in sweeps]
    readings = []
    for rows in parts:
        known = {column.title: finite(column.values[rows]) for column in shown}
        readings.append({title: float(np.median(values)) for title, values in known.items() if values.size})
    return with_columns(sweeps, readings)


def _set_points(stepped: list[Column], sweeps: list[Indices]) -> list[Column]:
    """The columns that are constant within each sweep, unless their values come back, as in a field loop."""
    insides = [rows[1:-1] for rows in sweeps if rows.size > 2]  # A turning point may carry the setting of either sweep.
    exact = [column for column in stepped if all(np.ptp(column.values[rows]) == 0 for rows in insides)]
    points = [tuple(column.values[rows[0]] for column in exact) for rows in insides]
    visits = len(list(groupby(points)))
    comes_back = len(set(points)) < visits
    # Sweeps at one set point must not differ in a setting that is only read.
    drifts_apart = visits < len(points) and exact != stepped
    return [] if comes_back or drifts_apart else exact
