"""From the sweeps of a file, whatever they measure, to G against the voltage of the contact."""

from typing import NamedTuple

import numpy as np

from sfmpi.arrays import Array
from sfmpi.measured.curves.derivative import differentiated
from sfmpi.measured.curves.integrals import integrated_to_voltage, without_series
from sfmpi.measured.curves.sweeps import Curve, Merged, merged, rounded
from sfmpi.measured.keywords import Options
from sfmpi.measured.messages import option
from sfmpi.measured.notes import note, warn
from sfmpi.measured.tables.names import Unit

# From volts and amperes to the mV and mA in which the calculus is done.
MILLI = 1e3
# Superconducting gaps lie between about 0.1 and 50 meV, and a spectrum reaches a few times the gap.
# The same spectra in V or in µV nearly always fall outside this range of the largest |V|.
LEAST_REACH_MV = 0.1
MOST_REACH_MV = 200.0
# This share of the points at each end shows the level beyond the gap, and so many show that at zero bias.
END_SHARE = 0.1
CENTRE_POINTS = 3
# An offset below this fraction of the level beyond the gap is usual, and a fit's leak takes it up.
NEGLIGIBLE = 0.05


class Meaning(NamedTuple):
    """How to understand the two columns.

    Attributes
    ----------
    unit, driven
        The unit of the bias, and whether that is a current and no voltage.
    quantity, size
        What the signal is, and its unit in SI units. A unit that is unknown is 1, which only scales G.
    """

    unit: Unit
    driven: bool
    quantity: str
    size: float


def is_plausible(reach_mv: float) -> bool:
    return LEAST_REACH_MV < reach_mv < MOST_REACH_MV


def conductance_curve(sweeps: list[Curve], meaning: Meaning, options: Options) -> tuple[Merged, int]:
    """Return G against ascending bias in mV, from sweeps in the numbers of the file.

    The number is that of the rows in the widest window over which I(V) was differentiated, or else 0.
    """
    gain = options.scale_signal or 1.0
    for name, scale in (("bias", options.scale_bias), ("signal", gain)):
        if scale != 1:
            note(f"multiplied the {name} by {scale:g}")
    to_milli = options.scale_bias * (meaning.unit.size * MILLI)
    sweeps = [Curve(bias * to_milli, signal * gain, errors * abs(gain)) for bias, signal, errors in sweeps]

    if meaning.quantity in ("conductance", "resistance"):
        curve = _from_slopes(sweeps, meaning, options.series_ohm)
        window = 0
    else:
        curve, window = _from_currents(sweeps, meaning, options.series_ohm)
    bias, conductance, _, _ = curve
    if options.series_ohm:
        note(f"removed {options.series_ohm:g} ohms in series, from G and from the bias")

    reach = np.abs(bias).max()
    if not is_plausible(reach):
        warn(
            f"the bias reaches {reach:g} mV, odd for an Andreev spectrum; check {option('unit')} and "
            f"{option('scale_bias')}, and for a current bias {option('scale_signal')}"
        )
    _note_negative(bias, conductance)
    order = np.argsort(bias, kind="stable")  # Removing a series resistance may have changed it.
    return curve._replace(bias=rounded(bias)).at(order), window


def _note_negative(bias: Array, conductance: Array) -> None:
    """G may be negative within a gap: by noise, or truly between two superconductors. At zero bias it cannot be."""
    negative = np.sum(conductance < 0)
    if not negative:
        return
    fact = f"G is negative at {negative} of {bias.size} points"
    count = max(round(END_SHARE * bias.size), 1)
    ends = [np.median(conductance[:count]), np.median(conductance[-count:])]
    noise = np.median(abs(np.diff(conductance)))
    floor = -(NEGLIGIBLE * max(ends) + noise)
    nearest = np.argsort(abs(bias))[:CENTRE_POINTS]
    if conductance.mean() <= 0 or min(ends) < floor:
        warn(
            f"{fact}; check the lock-in phase and {option('columns')}, "
            f"or invert it with a negative {option('scale_signal')}"
        )
    elif bias[0] <= 0 <= bias[-1] and conductance[nearest].max() < floor:
        warn(f"{fact}, and at zero bias, which no contact gives; check the offset and the phase of the lock-in")
    else:
        note(f"{fact}, as noise in a gap or a superconducting tip can make it")


def _from_slopes(sweeps: list[Curve], meaning: Meaning, series_ohm: float | None) -> Merged:
    siemens = meaning.size
    if meaning.quantity == "resistance":
        note("the signal is dV/dI, and G is its inverse")
        sweeps = [Curve(bias, 1 / signal, errors / signal**2) for bias, signal, errors in sweeps]
        siemens = 1 / siemens
    curve = merged(sweeps)
    if meaning.driven:
        curve = integrated_to_voltage(curve, siemens)
        note("the bias is a current, and the voltage is the integral of dV/dI from zero current")
    return without_series(curve, siemens, series_ohm) if series_ohm else curve


def _from_currents(sweeps: list[Curve], meaning: Meaning, series_ohm: float | None) -> tuple[Merged, int]:
    traces = [_trace(sweep, meaning) for sweep in sweeps]
    slopes, window = differentiated(traces, meaning.driven)
    curve = merged(slopes)
    if not series_ohm:
        return curve, window
    # The measured current needs no integral, and so no data at zero bias.
    voltage, current, _ = np.hstack(traces)
    order = np.argsort(voltage)
    return without_series(curve, 1.0, series_ohm, np.interp(curve.bias, voltage[order], current[order])), window


def _trace(sweep: Curve, meaning: Meaning) -> Curve:
    """I in mA against V in mV, with the errors of the response: the one that is not the bias."""
    bias, signal, errors = sweep
    _, driven, quantity, size = meaning
    response_over_bias = "V/I" if driven else "I/V"
    if quantity in ("current", "voltage"):
        gain: Array | float = size * MILLI
        response = signal * gain
    else:
        response = bias * (signal * size) if quantity == response_over_bias else bias / (signal * size)
        gain = response / signal
    errors = errors * abs(gain)
    return Curve(response, bias, errors) if driven else Curve(bias, response, errors)
