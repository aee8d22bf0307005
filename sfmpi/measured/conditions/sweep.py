"""One sweep of a map, and its temperature and field from what the file says of them."""

import re
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from sfmpi.measured.conditions.headings import COLDEST_MK, are_kelvin, rounded, values_in
from sfmpi.measured.conditions.names import base_of, stated_unit

# Two thermometers of one sample agree within this fraction.
SAME_TEMPERATURE = 0.1


@dataclass(frozen=True)
class Sweep:
    """One spectrum of a file. ``selection`` has the keywords of `read_spectrum` that choose it.

    ``kelvin`` is its temperature if the file has that, and ``settings`` are the field or whatever else is stepped.
    ``tesla`` is the field, if the file gives its unit. ``doubt`` is what the file says of the temperature, where
    that can be read in several ways. The user must then be asked.
    """

    name: str
    selection: dict[str, Any] = field(default_factory=dict)
    kelvin: float | None = None
    settings: dict[str, float] = field(default_factory=dict)
    tesla: float | None = None
    doubt: str = ""

    @property
    def is_set_point(self) -> bool:
        """Whether its conditions were set, and not read, so that even a small step between them was meant."""
        return bool(self.selection) and "sweep" not in self.selection


def with_columns(sweeps: list[Sweep], readings: list[dict[str, float]]) -> list[Sweep]:
    """Add the values of some columns, by their names: a temperature as such, and the rest as settings."""
    names = list(dict.fromkeys(chain(*readings)))
    thermometers = [name for name in names if base_of(name) == "K"]
    at_sample = [name for name in thermometers if "sample" in name.lower()]
    sizes = {name: _size(name, [own[name] for own in readings if name in own]) for name in at_sample or thermometers}
    usable = {name: size for name, size in sizes.items() if size}
    fields = {name: unit.size for name in names if base_of(name) == "T" and (unit := stated_unit(name))}
    in_kelvin = [name for name in names if (unit := stated_unit(name)) and unit.base == "K"]
    completed = []
    for sweep, own in zip(sweeps, readings, strict=True):
        settings = {name: value for name, value in own.items() if name not in thermometers + in_kelvin}
        kelvins = [rounded(own[name] * size) for name, size in usable.items() if name in own]
        kelvins = [kelvin for kelvin in kelvins if kelvin > 0]  # A thermometer out of its range reads 0.
        teslas = [rounded(own[name] * size) for name, size in fields.items() if name in own]
        changes: dict[str, Any] = {"settings": settings | sweep.settings}
        if kelvins and np.ptp(kelvins) <= SAME_TEMPERATURE * max(kelvins):
            changes |= {"kelvin": kelvins[0], "doubt": ""}
        elif sweep.kelvin is None and not sweep.doubt:
            changes["doubt"] = " and ".join(f"{name} = {own[name]:.3g}" for name in sizes if name in own)
        if sweep.tesla is None and teslas:  # Several are the components of a vector.
            changes["tesla"] = teslas[0] if len(teslas) == 1 else float(np.linalg.norm(teslas))
        completed.append(replace(sweep, **changes))
    return completed


def _size(thermometer: str, values: list[float]) -> float | None:
    """The unit of a column of temperatures in K, if that is sure."""
    if unit := stated_unit(thermometer):
        # So few mK are kelvin under a wrong label, or have lost their thousands, as "4,200" may.
        is_too_cold = unit.label == "mK" and (are_kelvin(values) or 0 < min(values) < COLDEST_MK)
        return None if is_too_cold else unit.size
    has_other_unit = re.search(r"[(\[/*×°]|[ _](deg ?)?[CF]$|(?i:celsius)|x ?10", thermometer)
    return 1.0 if are_kelvin(values) and not has_other_unit else None


def with_headings(sweeps: list[Sweep], headings: list[str]) -> list[Sweep]:
    """Add the temperature and the field that a heading states for each. Fields are in the unit of the first."""
    completed = []
    unit = None
    for sweep, heading, values in zip(sweeps, headings, values_in(headings), strict=True):
        changes: dict[str, Any] = {}
        if temperature := values.get("K"):
            changes = {"kelvin": temperature.in_base_unit} if temperature.is_sure else {"doubt": heading}
        magnet = values.get("T")
        if magnet and magnet.is_sure:
            unit = unit or magnet.unit
            number = magnet.readings[0] * (magnet.unit.size / unit.size)
            changes |= {"tesla": magnet.in_base_unit, "settings": {f"field ({unit.label})": number}}
        completed.append(replace(sweep, **changes))
    return completed
