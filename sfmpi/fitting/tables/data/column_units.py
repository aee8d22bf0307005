"""The unit that the name of a column states, and how it converts to the unit that a fit holds."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from sfmpi.errors import InputError
from sfmpi.fitting.tables.data.measurement import AMPERES, Observable
from sfmpi.measured import electrical_units
from sfmpi.measured.roles.column_names import SCALE_FACTOR
from sfmpi.measured.tables.names import BRACKETS, Unit, Vocabulary
from sfmpi.model import units
from sfmpi.model.diffusive.keys import FIELD

MODEL = "model"
"""What a user gives as the unit of a column that is in the model's units, or has none."""

_NM_IN_UM = 1e3
_MV_IN_V = 1e3
_PREFIXES = {"k": 1e3, "M": 1e6}  # of a current density; those of a current are the reader's
_DENSITY = re.compile(r"([kM]?)(\w*?A) ?(?:/ ?(\w+?) ?\^?2|[ *.·](\w+?) ?\^?-2)")
_SEPARATOR = re.compile(r" in |[ _/,]+")
_USUAL_KINDS = (units.LENGTH, units.CRITICAL_TEMPERATURE, FIELD.kind, units.ANGLE)


@dataclass(frozen=True)
class Conversion:
    """A number of the file is worth zero + size × that, in ``unit``. With no unit it is in the model's."""

    unit: str
    size: float = 1.0
    zero: float = 0.0


def conversion(label: str, wanted: units.Kind | Observable) -> Conversion | None:
    """Return it if a label is a unit of what is wanted. The label may begin with a factor, as "7.2 K" does."""
    number, label = units.split(label)
    factor = float(number or 1)
    if isinstance(wanted, units.Kind):
        found = _of_kind(label, wanted)
    elif wanted == Observable.CRITICAL_TEMPERATURE:
        found = _of_kind(label, units.CRITICAL_TEMPERATURE)
    elif wanted == Observable.CRITICAL_CURRENT:
        found = _electrical(label, "A", AMPERES, 1.0) or _of_density(label)
    else:
        found = _electrical(label, "V", "mV", _MV_IN_V)
    if found is None or not factor:
        return None
    return Conversion(found.unit, factor * found.size, found.zero)


def _of_kind(label: str, kind: units.Kind) -> Conversion | None:
    with suppress(InputError):
        zero = units.read("", f"0 {label}", kind)
        return Conversion(kind.unit, units.read("", f"1 {label}", kind) - zero, float(zero))
    return None


def _electrical(label: str, base: str, ours: str, worth: float) -> Conversion | None:
    unit = electrical_units.parse_unit(label)
    return Conversion(ours, worth * unit.size) if unit and unit.base == base else None


def _of_density(label: str) -> Conversion | None:
    match = _DENSITY.fullmatch(label)
    if not match:
        return None
    current = _electrical(match[2], "A", AMPERES, _PREFIXES.get(match[1], 1.0))
    length = _of_kind(match[3] or match[4], units.LENGTH)
    if not (current and length):
        return None
    return Conversion("A/um^2", current.size / (length.size / _NM_IN_UM) ** 2)


def labels_in(name: str) -> Iterator[str]:
    """Give what may be the unit in "d (nm)", "d_F_nm", "d/nm" or "nm", the likeliest first.

    Beside a factor there is none, since it could go either way. A lone letter is a name: "T" is seldom tesla.
    """
    if SCALE_FACTOR.search(name):
        return
    candidates = BRACKETS.findall(name)[::-1]
    bare = BRACKETS.sub("", name).strip().replace("_per_", "/")
    if not candidates:
        candidates = [bare[match.end() :] for match in _SEPARATOR.finditer(bare)]
    if len(bare) > 1:
        candidates.append(bare)
    for candidate in candidates:
        label = candidate.replace("_", " ").strip().removeprefix("in ")
        number, _ = units.split(label)
        if label and not number:
            yield label


def stated(name: str, wanted: units.Kind | Observable) -> Conversion | None:
    """Return the conversion for a column of this name, if that states a unit of what is wanted."""
    return next(filter(None, (conversion(label, wanted) for label in labels_in(name))), None)


def _any_unit(label: str) -> Unit | None:
    if units.split(label)[0]:
        return None
    for wanted in (*Observable, *filter(None, _USUAL_KINDS)):
        if found := conversion(label, wanted):
            return Unit(label, found.unit, found.size)
    return None


def stated_unit(name: str) -> Unit | None:
    """Return the unit that a name states, if it is of a kind that such tables usually have."""
    return next(filter(None, map(_any_unit, labels_in(name))), None)


def _stated_base(name: str) -> str:
    unit = stated_unit(name)
    return unit.base if unit else ""


def _is_unit_of(name: str, cell: str) -> bool:
    """Below a title, a lone T or A is the name of a column."""
    return bool(_any_unit(cell)) and (len(cell) > 1 or cell in "KÅ°")


# The unit is all that a name tells of its kind.
OF_STACKS = Vocabulary(_any_unit, stated_unit, _stated_base, _stated_base, [_is_unit_of], set())
