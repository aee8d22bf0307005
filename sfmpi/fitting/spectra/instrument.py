"""From a model's G(ε) to what is recorded: a leak, the averages, a series resistance, an offset and a background."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.averaging import Part, Splines
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.models.gap_curve import WARMEST, highest_critical_kelvin
from sfmpi.fitting.spectra.models.interface import Values
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.request import LARGEST, Request
from sfmpi.inference.unknowns import LOGARITHMIC
from sfmpi.model.materials import BOLTZMANN

_COLDEST = 0.5  # of the bath's temperature: electrons are never colder than it, and no thermometer is that far off
_WIDEST_SMEARING = 2.0  # in gaps: beyond, the whole spectrum is one bump, and any contact draws it

_effect = partial(Parameter, value=0.0, free=False, neutral=0.0)  # which is absent unless a user frees it


def _temperature(request: Request, kelvin: float) -> Parameter:
    warmest = WARMEST * (request.critical_kelvin or highest_critical_kelvin(request.gap_mev))
    plausible = (_COLDEST * kelvin, math.inf)
    return Parameter(
        "temperature", kelvin, 0.0, warmest, free=False, unit="K", limits=(0, LARGEST), spread=0.25, plausible=plausible
    )


def shared_parameters(request: Request) -> list[Parameter]:
    gap = request.gap_mev
    smearing = Parameter(
        "smearing",
        0.0,
        0.0,
        3 * gap,
        unit="mV",
        limits=(0, LARGEST),
        warp=(0, gap),
        starts=(0.4, 4),
        neutral=0.0,
        vague=math.inf,  # it and the broadening often stand in for each other, which is no fault of a fit
        plausible=(0, _WIDEST_SMEARING * gap),
    )
    return [smearing, _temperature(request, request.kelvin[0])]


def own_parameters(request: Request, contact: Contact, number: int) -> list[Parameter]:
    """Return those of one spectrum. It has a temperature of its own only if that may differ from the others'."""
    gap = request.gap_mev
    level = contact.level
    own = [
        # A model in e²/h passes as little as a millionth of that at a high barrier.
        Parameter("normalisation", level, level / 100, level * 1e6, limits=(1e-100, 1e100), warp=LOGARITHMIC),
        Parameter("offset", 0.0, -gap / 2, gap / 2, unit="mV", limits=(-LARGEST, LARGEST), odd=True),
        _effect("leak", low=-0.2, high=1.0, starts=(0.95, 1)),
        _effect("series", low=0.0, high=3.0, limits=(0, 100), spread=0.1),
        _effect("tilt", low=-1.0, high=1.0, limits=(-10, 10), group="background", odd=True),
        _effect("curvature", low=-1.0, high=2.0, limits=(-10, 10), group="background"),
    ]
    if len(set(request.kelvin)) > 1 or f"temperature.{number + 1}" in request.chosen:
        own.append(_temperature(request, request.kelvin[number]))
    return own


def recorded(terms: Sequence[Part], values: Values, bias_mv: Array, widest_mv: float) -> Array:
    """Return G as (row, bias), before the normalisation.

    A leak makes g = G/G_N into (1 - leak) g + leak. With r = R_s/R_N, the contact and its series resistance then show
    (1 + r) g/(1 + r g) at the voltage V + r ∫ g dV. The background is 1 + tilt·u + curvature·u², where u is the bias
    over the widest one.
    """
    voltages = bias_mv - values["offset"]
    leak = values["leak"]
    series = values["series"]
    in_series = bool(series.any())
    thermal = BOLTZMANN * values["temperature"]
    reach = abs(voltages[0]).max()
    averages = [term.averaged(thermal, values["smearing"], reach, fine=in_series) for term in terms]
    normal = sum(term.normal for term in terms)
    if in_series:
        (inner, current), *others = map(Splines.integral, averages)  # inner is the voltage across the contact alone
        current = current + sum(_interpolated(inner, *other) for other in others)
        outer = inner + series * ((1 - leak) * current / normal + leak * inner)
        voltages = _interpolated(voltages, outer, inner)
    g = (1 - leak) * sum(average(voltages) for average in averages) + leak * normal
    if in_series:
        g *= (1 + series) / (1 + series * g / normal)
    u = bias_mv / widest_mv
    return g * (1 + u * (values["tilt"] + u * values["curvature"]))


def _interpolated(wanted: Array, known: Array, values: Array) -> Array:
    return np.array(list(map(np.interp, wanted, known, values)))
