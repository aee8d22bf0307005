"""From the two chosen columns to the sweeps that were measured, and what their numbers mean."""

from itertools import chain

import numpy as np

from sfmpi.arrays import Indices
from sfmpi.errors import InputError
from sfmpi.measured.curves.conductance import Meaning
from sfmpi.measured.curves.sweeps import MIN_SWEEP_ROWS, TURN_FRACTION, Curve, find_sweeps
from sfmpi.measured.keywords import Options
from sfmpi.measured.messages import line_list, option
from sfmpi.measured.notes import note, warn
from sfmpi.measured.roles.bias_unit import bias_unit
from sfmpi.measured.roles.column_choice import companion, with_repeats
from sfmpi.measured.roles.settings import note_settings, rows_where
from sfmpi.measured.roles.signal_quantity import against_current, against_voltage, note_modulation, signal_size
from sfmpi.measured.roles.supercurrent import check_supercurrent
from sfmpi.measured.tables.bad_rows import usable_rows, without_bad
from sfmpi.measured.tables.cells import COMMENT, split_cells
from sfmpi.measured.tables.numbers import OVERLOAD, check_decimal
from sfmpi.measured.tables.table import Column, Table

# The inverse of anything smaller would count as an overload.
SMALLEST = 1 / OVERLOAD
# One lost row doubles a step of the bias. A measured bias jitters by less than half a step.
HOLE_STEPS = 1.5
# A first or last row is suspect if it is this many times farther from its neighbour than is usual.
# The steps of a grid that is finer within the gap differ by less.
STRAY_STEPS = 20.0


def measured_sweeps(table: Table, bias: Column, signal: Column, options: Options) -> tuple[list[Curve], Meaning]:
    """Return each sweep of the signal and of its repeats, in the numbers of the file."""
    pairs = with_repeats(table, bias, signal, options.also)
    errors = [] if options.errors is None else [companion(table, pairs, options.errors, "errors")]
    read = [*chain(*pairs), *errors]
    check_decimal(table, read)

    skip = options.skip_bad_rows
    chosen = rows_where(table, bias, options.where)
    usable = [usable_rows(table, chosen, [*pair, *errors], skip) for pair in pairs]
    rows = usable[0]
    meaning = _meaning(table, bias, signal, rows, options)
    if options.sweep is not None:
        [rows] = chosen_sweeps(table, bias, rows, options.sweep)
    check_supercurrent(table, bias, signal, rows, meaning)

    curves = []
    for pair, own in zip(pairs, usable, strict=True):
        rows = own
        if meaning.quantity in ("resistance", "V/I", "I/V"):
            is_zero = abs(pair.signal.values) < SMALLEST
            rows = without_bad(table, rows, pair.signal, is_zero, "which has no inverse", skip)
        for column in errors:
            rows = without_bad(table, rows, column, column.values < SMALLEST, "but an error must be positive", skip)
        sweeps = chosen_sweeps(table, pair.bias, rows, options.sweep)
        _note_stray_ends(table, pair.bias, np.concatenate(sweeps))
        _note_holes(table, pair.bias, sweeps)
        if pair.signal is signal:
            numbers = [column.number for column in read]
            note_settings(table, [column for column in table.columns if column.number not in numbers], bias, sweeps)
        for sweep in sweeps:
            spread = errors[0].values[sweep] if errors else np.zeros(sweep.size)
            curves.append(Curve(pair.bias.values[sweep], pair.signal.values[sweep], spread))
    return curves, meaning


def _meaning(table: Table, bias: Column, signal: Column, rows: Indices, options: Options) -> Meaning:
    """The questions about the bias and about the signal go into one message."""
    if not signal.values[rows].any():
        raise InputError(
            f"the signal, column {signal}, is 0 in every row, as from an unused channel or from formulas that were "
            f"never computed. Recalculate and save it, or choose other {option('columns')}."
        )
    questions = []
    reach = abs(bias.values[rows] * options.scale_bias).max()
    try:
        unit = bias_unit(table, bias, signal, reach, options)
        driven = unit.base == "A"
    except InputError as question:
        questions.append(str(question))
        driven = bias.kind == "current"
    try:
        if driven:
            quantity = against_current(bias, signal, rows, options)
        else:
            quantity = against_voltage(table, bias, signal, rows, options)
        size = signal_size(signal, rows, quantity, driven, options)
    except InputError as question:
        questions.append(str(question))
    if questions:
        raise InputError(" Also, ".join(questions))
    note_modulation(table, signal, rows)
    return Meaning(unit, driven, quantity, size)


def chosen_sweeps(table: Table, bias: Column, rows: Indices, wanted: int | None) -> list[Indices]:
    """Return the rows of each sweep, or of the `wanted` one alone."""
    sweeps = find_sweeps(bias.values, rows)
    count = len(sweeps)
    if wanted is None:
        if count > 1:
            note(f"merged {count} sweeps; {option('sweep')} chooses one")
        return sweeps
    if wanted not in range(1, count + 1):
        raise InputError(f"{option('sweep', wanted)} does not exist; found {count} sweep(s), counted from 1")
    rows = sweeps[int(wanted) - 1]
    lines = table.lines[rows]
    note(f"kept only sweep {wanted} of {count}, lines {lines[0]} to {lines[-1]}")
    return [rows]


def _note_stray_ends(table: Table, bias: Column, rows: Indices) -> None:
    """Warn if the first or the last bias lies too far from its neighbour to be data."""
    if rows.size <= MIN_SWEEP_ROWS:
        return
    values = bias.values[rows]
    steps = abs(np.diff(values))
    usual = np.median(steps)
    for end in (0, -1):
        if usual and steps[end] > max(STRAY_STEPS * usual, TURN_FRACTION * np.ptp(values)):
            warn(
                f"line {table.lines[rows[end]]}, at a bias of {values[end]:g}, lies far from the row "
                "next to it; if it is not data, begin it with #"
            )


def _note_holes(table: Table, bias: Column, sweeps: list[Indices]) -> None:
    """Warn where a sweep passes over empty lines and misses biases there. A workbook may show an error in them."""
    lost = []
    for rows in sweeps:
        if rows.size <= MIN_SWEEP_ROWS:
            continue
        steps = abs(np.diff(bias.values[rows]))
        usual = np.median(steps)
        # The steps may be finer in one part of a sweep, so a jump is also compared with the steps beside it.
        padded = np.pad(steps, 1).clip(usual)
        beside = np.maximum(padded[:-2], padded[2:])
        lines = table.lines[rows]
        strides = np.diff(lines)
        for jump in np.flatnonzero((usual > 0) & (strides > strides.min()) & (steps > HOLE_STEPS * beside)):
            for line in range(lines[jump] + 1, lines[jump + 1]):
                text = table.text[line]
                if not (COMMENT.match(text) or bias.cell(split_cells(text, table.separator))):
                    lost.append(line)
    if lost:
        warn(
            f"{line_list(lost)} within a sweep gave no number, and the bias jumps there; "
            "look for cells that were deleted or that show an error"
        )
