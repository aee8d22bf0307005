"""The keywords of `read_spectrum`, checked before the file is opened."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np

from sfmpi.errors import InputError
from sfmpi.measured.electrical_units import parse_unit
from sfmpi.measured.messages import option
from sfmpi.measured.spectrum import Spectrum
from sfmpi.measured.tables.names import Unit
from sfmpi.measured.tables.sheet import TableOptions
from sfmpi.measured.tables.text import plain
from sfmpi.model.units import BIAS, Kind, converted

QUANTITIES = ("conductance", "resistance", "current", "V/I", "I/V")
DECIMAL_MARKS = {"point": ".", "comma": ","}
# Beyond the gain of any amplifier chain, and far enough from the ends of floating point to square the result.
LARGEST_SCALE = 1e30
CONDITION = re.compile(".+=.+")
RESISTANCE = Kind("a resistance", "ohm", "3 ohm")


@dataclass(kw_only=True)
class Options(TableOptions):
    """The keywords of `read_spectrum`, each in one form. A list that was not given is empty."""

    unit: Unit | None
    quantity: str | None
    sweep: int | None
    bias_range: list[float]
    skip_bad_rows: bool
    errors: int | str | None
    where: list[str]
    also: list[int | str]
    scale_bias: float
    scale_signal: float | None
    series_ohm: float | None


def checked_options(keywords: dict[str, Any]) -> Options:
    """Return the keywords of `read_spectrum` as `Options`, or raise one `InputError` for all that are wrong.

    Those that name a sheet, a column, a sweep or an encoding are refused later, if they fit none.
    """
    options = Options(**{field.name: keywords[field.name] for field in fields(Options)})
    options.unit = parse_unit(plain(str(options.unit)))
    options.decimal = DECIMAL_MARKS.get(str(options.decimal))
    options.columns = _items(options.columns)
    options.also = _items(options.also)
    where = keywords["where"]
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, value in where.items()]
    options.where = list(map(str, _items(where)))
    options.bias_range = _items(converted("bias_range", options.bias_range, BIAS))
    ohms = converted("series_ohm", options.series_ohm, RESISTANCE)
    options.series_ohm = ohms
    scale = "a finite number other than 0"
    rules = (
        ("unit", options.unit and options.unit.base in "VA", "V, mV, uV or nV, or for a current A, mA, uA, nA or pA"),
        ("columns", len(options.columns) == 2, "two names or numbers"),
        ("quantity", str(options.quantity) in QUANTITIES, f"one of {', '.join(QUANTITIES)}"),
        ("bias_range", [isinstance(limit, Real) for limit in options.bias_range] == [True, True], "two numbers"),
        ("background", isinstance(keywords["background"], Spectrum), "a Spectrum"),
        ("decimal", options.decimal, "point or comma"),
        ("where", all(map(CONDITION.fullmatch, options.where)), "NAME=VALUE"),
        ("scale_bias", _is_scale(options.scale_bias), scale),
        ("scale_signal", _is_scale(options.scale_signal), scale),
        ("series_ohm", isinstance(ohms, Real) and 0 <= float(ohms) < math.inf, "0 or more, and finite"),
    )
    faults = [
        f"{option(name).rstrip('=')} must be {wanted}, not {keywords[name]!r}"
        for name, is_right, wanted in rules
        if keywords[name] is not None and not is_right
    ]
    if faults:
        raise InputError("; ".join(faults))
    options.scale_bias = options.scale_bias or 1.0
    return options


def _items(value: object) -> list:
    if value is None:
        return []
    return list(value) if isinstance(value, tuple | list | range | np.ndarray) else [value]


def _is_scale(value: object) -> bool:
    return isinstance(value, Real) and 1 / LARGEST_SCALE <= abs(float(value)) <= LARGEST_SCALE
