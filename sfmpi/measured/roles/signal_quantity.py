"""What the signal is, from its name, its unit and its numbers together.

Every decision gets a note, and a question that is left open is an `InputError`.
"""

import re

import numpy as np

from sfmpi.arrays import Indices
from sfmpi.errors import InputError
from sfmpi.measured.keywords import Options
from sfmpi.measured.messages import option, quoted
from sfmpi.measured.notes import note, warn
from sfmpi.measured.roles.column_choice import slope_advice
from sfmpi.measured.roles.column_names import KINDS, is_side_output
from sfmpi.measured.roles.cross_check import own_relation
from sfmpi.measured.roles.curve_shapes import rises_with
from sfmpi.measured.roles.supercurrent import critical_current
from sfmpi.measured.subsets import finite
from sfmpi.measured.tables.names import BRACKETS, words
from sfmpi.measured.tables.table import Column, Table

# The median of a normalised spectrum lies between these, since most of its points are outside the gap.
BELOW_ONE = 0.7
ABOVE_ONE = 1.4
# A modulation that varies by less than this fraction changes G by less than a lock-in's usual noise.
STEADY = 0.005
BASES = {"conductance": "S", "I/V": "S", "resistance": "Ω", "V/I": "Ω", "current": "A", "voltage": "V"}
SPELLED = {"S": "siemens", "Ω": "ohms", "A": "amperes", "V": "volts"}

# "LatmResist=1000000" or "R_N: 12 Ohm" gives one value, and says nothing of what a column holds. "dV/dI = 3" may.
SETTING = re.compile(
    r"(?<![\w/])(?!(?i:dvdi))\w+ ?([(\[]\w+[)\]])? *[=:\t] *[-+]?\d[\d.,]*([eE][-+]?\d+)?( ?[kMm]?(?i:ohms?|Ω))?"
)
# A remark is searched this far, which is several lines of a terminal.
REMARK_LENGTH = 1000
DIFFERENTIAL = re.compile(r"[d∂δ] ?[viu]|diff|dyn|^r ?d\b")
NORMALISED = re.compile(r"norm|arb|\ba\.? ?u\b|/ ?[grσ]|\b[gr] ?n\b")


def against_voltage(table: Table, bias: Column, signal: Column, rows: Indices, options: Options) -> str:
    """Return the quantity of a signal whose bias is a voltage: a key of `BASES`."""
    rises = _rises(bias, signal, rows)
    if quantity := _named_quantity(signal, options.quantity):
        if quantity == "current" and not rises:
            warn(f"the signal does not rise with the bias as a current would; check {option('quantity')}")
        elif rises and not options.quantity:
            warn(f"the signal rises with the bias as a current would; see {option('quantity', 'current')}")
        return quantity
    if rises:
        if signal.kind == "current":
            return "current"
        raise _like_current(bias, signal)
    _check_unnamed_slope(table, signal, options)
    return "conductance"


def _check_unnamed_slope(table: Table, signal: Column, options: Options) -> None:
    """Ask about a slope that is named neither as G nor as dV/dI, unless it can be taken as G."""
    is_lock_in = signal.kind == "lock-in"
    if is_lock_in and signal.base == "A":
        note("the signal is a lock-in's current, which is proportional to G")
        return
    if signal.kind == "current":
        doubt = "is named as a current, but does not rise with the bias; the modulation current is a conductance"
    elif signal.base == "V" or signal.kind == "voltage" or (is_lock_in and not options.columns):
        doubt = "is in volts, or from a lock-in. That is G if the voltage was modulated, and dV/dI if the current was"
        if found := own_relation(table, signal, ("conductance", "resistance")):
            doubt += f"; the slope of column {found.current} suggests {found.meaning}"
    elif signal.kind and not is_lock_in:
        doubt = "has a name that leaves open what it holds"
    elif remark := table.remark(_mentions_resistance):
        doubt = f"is not named as G or dV/dI, and {remark} suggests dV/dI"
    else:
        fact = "the signal is not named as G or dV/dI and was taken as G"
        note(f"{fact}; {option('quantity', 'resistance')} says otherwise", doubtful=is_lock_in)
        return
    raise InputError(
        f"the signal, column {signal}, {doubt}. Give {slope_advice()}; {option('quantity', 'V/I')} or I/V for a ratio "
        f"of DC values; {option('quantity', 'current')} for I(V); or other {option('columns')}."
    )


def _mentions_resistance(remark: str) -> bool:
    return bool(re.search(KINDS["resistance"], words(SETTING.sub("", remark[:REMARK_LENGTH]))))


def against_current(bias: Column, signal: Column, rows: Indices, options: Options) -> str:
    """Return the quantity of a signal whose bias is a current: a key of `BASES`."""
    quantity = _named_quantity(signal, options.quantity)
    if quantity and quantity != "current":
        return quantity
    rises = _rises(bias, signal, rows)
    if rises and signal.base == "V" and not quantity:
        return "voltage"
    if rises or quantity or signal.kind == "current":
        raise _like_current(bias, signal)
    raise InputError(
        f"the bias is a current, and column {signal} is not named as dV/dI or G. Give {slope_advice()}, "
        f"and for a lock-in's volts {option('scale_signal')}, the ohms for each unit of the column."
    )


def _like_current(bias: Column, signal: Column) -> InputError:
    return InputError(
        f"the signal, column {signal}, seems to be I(V) or V(I). Give {option('quantity', 'current')} to differentiate "
        f"it, with {option('columns', (signal.number, bias.number))} and the voltage's {option('unit')} if the current "
        f"comes first. If it is a slope already, give {slope_advice()}."
    )


def _named_quantity(signal: Column, given: str | None) -> str:
    """What the user or the header calls the signal, if that leaves no doubt."""
    kind = signal.kind
    name = quoted(signal.name)
    if given:
        if kind in BASES and BASES[kind] not in ("V", BASES[given]):
            warn(f"{option('quantity', given)} overrides the header {name}, a {kind}")
        return given
    if kind == "resistance" and not DIFFERENTIAL.search(words(signal.name)):
        note(f"took {name} as dV/dI; if it is the ratio of V to I, give {option('quantity', 'V/I')}")
    return kind if kind in ("conductance", "resistance", "V/I") else ""


def _rises(bias: Column, signal: Column, rows: Indices) -> bool:
    # Along a supercurrent the voltage is only noise, so it cannot put the rows in order.
    return rises_with(bias.values[rows], signal.values[rows]) or critical_current(signal, bias, rows) > 0


def signal_size(signal: Column, rows: Indices, quantity: str, driven: bool, options: Options) -> float:
    """Return the unit of the scaled signal in SI units, or 1 if it has none.

    The voltage depends on it if the contact was `driven` by a current, or has a resistance in series.
    """
    base = BASES[quantity]
    if signal.unit and signal.base == base:
        return signal.unit.size
    if not (driven or options.series_ohm):
        return 1.0
    need = "finding the voltage" if driven else option("series_ohm")
    units = SPELLED[base]
    advice = f"{option('scale_signal')} gives the {units} for each unit of the column"
    scale = options.scale_signal
    is_foreign = signal.unit or BRACKETS.search(signal.name) or NORMALISED.search(words(signal.name))
    if is_foreign and not scale:
        raise InputError(f"{need} needs the signal in {units}, and column {signal} is not; {advice}.")
    seems_normalised = BELOW_ONE < np.median(abs(signal.values[rows])) < ABOVE_ONE
    is_doubtful = scale in (None, -1) and bool(is_foreign or seems_normalised)
    note(f"{need} took the signal as {units}; if it is in arbitrary units, {advice}", doubtful=is_doubtful)
    return 1.0


def note_modulation(table: Table, signal: Column, rows: Indices) -> None:
    """With both dI and dV recorded, either alone is the slope only if the other is constant."""
    for other in table.columns:
        is_partner = other.kind == signal.kind == "lock-in" and {other.base, signal.base} == {"V", "A"}
        if is_partner and not is_side_output(other.name):
            values = abs(finite(other.values[rows]))
            if values.size and values.std() > STEADY * values.mean():
                warn(
                    f"column {other} varies too, by {values.std() / values.mean():.0%}; if it is the "
                    "modulation at the contact, the slope is the ratio of the two columns, and not this one alone"
                )
