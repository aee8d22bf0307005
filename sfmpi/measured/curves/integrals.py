"""From G against a current, or against a voltage that includes the leads, to G against the contact's voltage.

Voltages are in mV and currents in mA, so that their ratios are ohms and siemens.
"""

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.measured.curves.sweeps import Merged, typical_step
from sfmpi.measured.messages import option

# An integral may be continued to zero bias over this many steps, in which the signal hardly changes.
GAP_STEPS = 2.0


def running_integral(x: Array, y: Array) -> Array:
    """Return ∫ y dx from the first point to each, by trapezoids."""
    return np.append(0.0, np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2))


def integrated_to_voltage(curve: Merged, siemens: float) -> Merged:
    """Return G(V) from G(I), by V = ∫ dI / G from zero current. G is in units of `siemens`."""
    _check_positive(curve)
    return curve._replace(bias=_from_zero(curve.bias, 1 / (siemens * curve.signal)))


def without_series(curve: Merged, siemens: float, ohms: float, current: Array | None = None) -> Merged:
    """Remove a resistance R in series: G → G / (1 − R G), at V − R I.

    G is in units of `siemens`. Unless the `current` is given, it is I = ∫ G dV from zero bias.
    """
    bias, conductance, errors, deviations = curve
    share = ohms * siemens * conductance
    if share.max() >= 1:
        raise InputError(
            f"{option('series_ohm', ohms)} is not less than the measured dV/dI, "
            f"which falls to {ohms / share.max():g} ohms at {bias[share.argmax()]:g} mV. "
            f"Check it, and {option('scale_signal')}."
        )
    if np.median(share) < 0:
        _check_positive(curve)
    if current is None:
        current = _from_zero(bias, siemens * conductance)
    gain = 1 / (1 - share)
    return Merged(bias - ohms * current, conductance * gain, errors * gain**2, deviations * gain**2)


def _check_positive(curve: Merged) -> None:
    bad = curve.bias[curve.signal <= 0]
    if bad.size:
        raise InputError(
            f"the signal is not positive at {bad.size} point(s), first at a bias of {bad[0]:g} (mV or mA), "
            f"so the contact's voltage cannot be found from a current or for {option('series_ohm')}. "
            f"Remove those rows, or give a negative {option('scale_signal')} for an inverted lock-in."
        )


def _from_zero(x: Array, y: Array) -> Array:
    """∫ y dx from x = 0 to each ascending x."""
    if max(x[0], -x[-1]) > GAP_STEPS * typical_step(x):
        raise InputError(
            "the contact's voltage needs an integral from zero bias, "
            f"but the data run from {x[0]:g} to {x[-1]:g} (mV or mA). Choose sweeps that reach zero."
        )
    integral = running_integral(x, y)
    nearest = abs(x).argmin()
    to_nearest = x[nearest] * (y[nearest] + np.interp(0, x, y)) / 2
    return integral - integral[nearest] + to_nearest
