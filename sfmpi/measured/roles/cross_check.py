"""What a column is by the voltage and the current of the same file: their slope, or merely their ratio."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from sfmpi.measured.conditions.names import is_condition
from sfmpi.measured.messages import option, quoted
from sfmpi.measured.notes import note, warn
from sfmpi.measured.roles.column_names import INVERSES, kind_of
from sfmpi.measured.roles.curve_shapes import relation, slope_meaning
from sfmpi.measured.tables.cells import BEGINS_AS_NUMBER
from sfmpi.measured.tables.table import Column, Table

RATIOS = ("V/I", "I/V")
# The meanings between which a file's own V and I decide, for each kind of name.
MEANINGS = {
    "resistance": ("resistance", "V/I"),
    "conductance": ("conductance", "I/V"),
    "unclear": ("resistance", "conductance", *RATIOS),
}
SYMBOLS = {"resistance": "dV/dI", "conductance": "dI/dV"}
# A set value, a reading and a repeat. Every pair of so many voltages and currents is tried.
MAX_CANDIDATES = 3
# A ratio that was computed from two columns, and saved with five digits or more, misses them by less than this.
EXACT = 1e-4


class Relation(NamedTuple):
    """What a column is in terms of a voltage and a current; see `curve_shapes.relation`."""

    meaning: str
    voltage: Column
    current: Column


def cross_checked(table: Table, column: Column, quantity: str | None) -> tuple[Column, Relation | None]:
    """Return the column with the kind that the file's own V and I give it, and those two if it is merely their ratio.

    `quantity` is what the user says that the signal is.
    """
    meanings = MEANINGS.get(column.kind or quantity or "")
    found = own_relation(table, column, meanings) if meanings else None
    if not found:
        return column if column.kind or quantity else _as_slope(table, column), None
    meaning, voltage, current = found
    fact = f"column {column} is {SYMBOLS.get(meaning, meaning)} by the numbers of columns {voltage} and {current}"
    if meaning not in RATIOS:
        note(fact)
        return replace(column, kind=meaning), None
    if quantity in INVERSES:
        pair = option("columns", (voltage.number, current.number))
        warn(f"{fact}, and no slope; give {pair} with {option('quantity', 'current')}")
        return column, None
    note(f"{fact}, and no slope")
    return column, None if quantity == meaning else found


def _as_slope(table: Table, column: Column) -> Column:
    """A channel whose name says nothing is G or dV/dI if it follows the slope of I(V), as a lock-in does."""
    if is_condition(column.name):
        return column
    voltages = beside(table, column, "voltage")[:MAX_CANDIDATES]
    currents = beside(table, column, "current")[:MAX_CANDIDATES]
    for voltage, current in product(voltages, currents):
        if meaning := slope_meaning(voltage.values, current.values, column.values):
            note(
                f"column {column} follows the slope of columns {voltage} and {current}, so it is taken as "
                f"{SYMBOLS[meaning]}; {option('columns', (voltage.number, current.number))} would differentiate I(V)"
            )
            return replace(column, kind=meaning)
    return column


def own_relation(table: Table, signal: Column, meanings: tuple[str, ...]) -> Relation | None:
    """Return which of the `meanings` a signal has by the voltage and the current that explain it best."""
    unnamed = [column for column in beside(table, signal, "") if not is_condition(column.name)]
    voltages = beside(table, signal, "voltage") + unnamed
    currents = beside(table, signal, "current") + [column for column in unnamed if not column.unit]
    best = None
    least = np.inf
    for voltage, current in product(voltages[:MAX_CANDIDATES], currents[:MAX_CANDIDATES]):
        if voltage is current:
            continue
        meaning, miss = relation(voltage.values, current.values, signal.values, meanings)
        # A column whose name says nothing is believed only as part of an exact ratio.
        is_believed = (voltage.kind and current.kind) or (meaning in RATIOS and miss < EXACT)
        if is_believed and miss < least:
            best = Relation(meaning, replace(voltage, kind="voltage"), replace(current, kind="current"))
            least = miss
    return best if best and best.meaning else None


def beside(table: Table, signal: Column, kind: str) -> list[Column]:
    """Return the other columns of one kind that vary, and are filled in most rows that the signal is."""
    others = [column for column in table.columns if column.kind == kind and column.number != signal.number]
    return [column for column in others if not column.spare and column.varies() and _accompanies(column, signal)]


def _accompanies(column: Column, signal: Column) -> bool:
    measured = np.isfinite(signal.values)
    both = measured & np.isfinite(column.values)
    return bool(2 * np.count_nonzero(both) > np.count_nonzero(measured))


def note_unreadable(table: Table, bias: Column, signal: Column) -> None:
    """Warn of a voltage or a current that was passed over for the way its numbers are written, as "6-" or "6 V"."""
    if signal.kind not in MEANINGS:
        return
    for column in table.columns:
        if column is bias or _accompanies(column, signal) or kind_of(column.name) not in ("voltage", "current"):
            continue
        for form in table.forms.distinct:
            cell = column.cell(form.cells)
            if BEGINS_AS_NUMBER.match(cell) and column.number - 1 not in form.numeric:
                warn(
                    f"column {column} holds {quoted(cell)} on line {form.line}, no usable number, so it could not "
                    "show whether the signal is a slope or a ratio; if it was measured, write it as plain numbers"
                )
                break
