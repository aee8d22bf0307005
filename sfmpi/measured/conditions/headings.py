"""The values in headings such as "G at 4.2 K", "G_4p2K" or "B=-0,2T".

A heading that can be read in two ways, as "G_4_2K" can, gives a value only if the other headings settle it.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

from sfmpi.measured.conditions.names import GAUSS, KELVIN, UNIT, parse_unit
from sfmpi.measured.tables.names import NAME_LENGTH, Unit

# No spectrum is taken outside these limits, in K and in T. They decide between two readings of one number.
PLAUSIBLE = {"K": (0.01, 400.0), "T": (0.0, 100.0)}
# No refrigerator reaches so few mK, so a temperature without a unit that is lower is in kelvin.
COLDEST_MK = 6
# Nobody steps the temperature of a contact below so many mK, since its electrons do not follow.
COLDEST_SERIES_MK = 30

DECIMAL_MARK = r"[.,·pPd]|pt|dot|point"
# Each of these may stand for a decimal mark, or end another number.
JOINT = r"[-_ ']"
DIGITS = rf"(?:(?<![\w.])\.)?\d+(?:(?:{DECIMAL_MARK}|{JOINT})\d+)*"
VALUE = re.compile(
    rf"(?P<digits>{DIGITS})(?P<power>[eE][-+]?\d\d?)?(?P<gap>[ _-]? ?[(\[]?)(?P<unit>{UNIT}|G(?![\w/(]))"
    r"(?:(?P<tail>\d\d?)(?![A-Za-z\d]|[._,-]\d| [mKT])|(?=[BHT]=?-?\d)|(?![A-Za-zΩ]| ?(?i:ohm|Ω|hz)|\s*[=:]))"
)
# The unit may come first, as in "T(mK)=300", or be left out.
NAMED = re.compile(
    rf"(?<![A-Za-z\d])(?:T|(?i:temp(?:erature)?))[ _]?[(\[]?(?P<unit>m?K)?[)\]]?[ _=:]*(?P<digits>{DIGITS})(?![\w.])"
)
# What stands before a number says that it counts something, that it is the value, or that it is another quantity.
COUNTER = re.compile(
    r"(?i)(#|(?<![a-z])(ch|chan|channel|run|sample|sweep|scan|no|nr|lockin|input|dev|device|contact|junction))[ _.]?$"
)
INTRODUCED = re.compile(r"([=@:]|(?<![A-Za-z])([TBH]|at|(?i:temp|temperature|field)))[ _]?[-+]?$")
CRITICAL = re.compile(r"(?<![A-Za-z])[TBH]_?[cC]\d?[ _=:~]*$")
MINUS = re.compile(r"((?<![A-Za-z\d])-|(?<![A-Za-z])[BH]?(m|n|neg|minus)_?)$")


@dataclass
class Value:
    """A value in a text.

    Attributes
    ----------
    readings
        The numbers that it may mean, in its `unit`. The first takes its `joint` as a decimal mark.
    joint
        What stands between its `whole` number and a `part`, if that is no sure decimal mark.
    has_hyphen
        Whether a hyphen stands between a word and the number, which may be a sign.
    """

    unit: Unit
    readings: list[float]
    joint: str = ""
    whole: int = 0
    part: int = 0
    has_hyphen: bool = False

    @property
    def is_sure(self) -> bool:
        return len(self.readings) == 1

    @property
    def in_base_unit(self) -> float:
        return rounded(self.readings[0] * self.unit.size)


def rounded(number: float) -> float:
    """Remove what a change of unit leaves in the last digits, so that 4200 mK is 4.2 K."""
    return float(f"{number:.12g}")


def values_in(headings: list[str]) -> list[dict[str, Value]]:
    """Return the temperature ("K") and the field ("T") of each heading, as far as it has them."""
    headings = [heading[:NAME_LENGTH] for heading in headings]
    found = [_stated(heading) for heading in headings]
    for base in PLAUSIBLE:
        _settle([values[base] for values in found if base in values])
    bare = {n: match for n, heading in enumerate(headings) if "K" not in found[n] and (match := NAMED.search(heading))}
    numbers = [_value(match["digits"], KELVIN, "=") for match in bare.values()]
    is_kelvin = are_kelvin([value.readings[0] for value in numbers if value.readings])
    for (n, match), value in zip(bare.items(), numbers, strict=True):
        if not (is_kelvin and re.search(r"[=:]|\d\D\d", match[0])):  # "T2" may be a name.
            value.readings = []
        found[n]["K"] = value
    return found


def are_kelvin(temperatures: list[float]) -> bool:
    """Whether temperatures with no unit can only be in kelvin."""
    if not temperatures or min(temperatures) <= 0 or max(temperatures) > PLAUSIBLE["K"][1]:
        return False
    is_series = len(set(map(round, temperatures))) > 1
    return min(temperatures) < COLDEST_MK or (is_series and max(temperatures) <= COLDEST_SERIES_MK)


def _stated(heading: str) -> dict[str, Value]:
    heading = NAMED.sub(lambda match: f"T={match['digits']}{match['unit']}" if match["unit"] else match[0], heading)
    found: dict[str, Value] = {}
    for match in VALUE.finditer(heading):
        before = heading[: match.start()]
        unit = parse_unit(match["unit"]) or GAUSS
        if CRITICAL.search(before) or _is_name(match, before):
            continue
        value = _matched(match, unit, before)
        if unit.base in found and found[unit.base].readings != value.readings:  # As in the ratio of two spectra.
            value.readings = []
        found[unit.base] = value
    return found


def _is_name(match: re.Match[str], before: str) -> bool:
    """Whether the letter is no unit, as in "Ch2 T 4K", "G_1_T_4K" and "run 3 G"."""
    if match["unit"] == "G":
        return not re.search(r"(?<![A-Za-z])([BH]|(?i:field))[ _=:]*[-+]?$", before)
    if match["unit"] != "T" or not match["digits"].isdecimal():
        return False
    is_before_number = re.match(r"[ _]?\d", match.string[match.end("unit") :])
    is_counted = COUNTER.search(before) or before[-1:].isalpha() or match["gap"] == "_"
    return bool(match["gap"] and is_before_number and is_counted and not INTRODUCED.search(before))


def _matched(match: re.Match[str], unit: Unit, before: str) -> Value:
    digits = match["digits"]
    if match["tail"] and digits.isdecimal():
        value = Value(
            unit, [float(f"{digits}.{match['tail']}"), float(digits)], "unit", int(digits), int(match["tail"])
        )
    else:
        value = _value(digits, unit, before)
    value.readings = [float(f"{number}{match['power'] or ''}") for number in value.readings]
    if match["unit"] == "k" and not INTRODUCED.search(before):  # It may be kilo.
        value.readings = []
    if unit.base == "T":
        if MINUS.search(before):
            value.readings = [-number for number in value.readings]
        else:
            value.has_hyphen = before.endswith("-")
    return value


def _value(digits: str, unit: Unit, before: str) -> Value:
    """Read the last number of a chain such as "3_4.2"."""
    *earlier, last = re.split(f"({JOINT})", digits)
    whole, *parts = re.split(r"\D+", last)
    if len(parts) > 1:
        return Value(unit, [])
    readings = [float(".".join([whole, *parts]))]
    if parts and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", last) and ("," in last or not _is_plausible(readings[0], unit)):
        return Value(unit, [*readings, float(whole + parts[0])], "thousands")
    if not earlier:
        return Value(unit, readings)
    *_, leading, joint = earlier
    is_first = len(earlier) == 2
    is_counted = is_first and (COUNTER.search(before) or (joint == " " and before[-1:].isalpha()))
    if is_counted or len(leading) > len("999.9"):  # The long one is a date.
        return Value(unit, readings)
    if parts or not leading.isdecimal():
        return Value(unit, [] if joint == "-" else readings)  # That is a range.
    joined = float(f"{leading}.{last}")
    if len(last) == len("000") and leading != "0":
        return Value(unit, [joined, *readings, float(leading + last)])
    if is_first and joint == "_" and INTRODUCED.search(before):
        return Value(unit, [joined])
    return Value(unit, list(dict.fromkeys([joined, *readings])), joint, int(leading), int(last))


def _is_plausible(number: float, unit: Unit) -> bool:
    low, high = PLAUSIBLE[unit.base]
    return low <= abs(number) * unit.size <= high


def _settle(values: list[Value]) -> None:
    """Drop the readings that are implausible, or that the way in which the other headings are written rules out."""
    joints = {value.joint for value in values}
    decimal = {joint for joint in joints if _is_decimal(joint, values)}
    has_signs = not all(value.has_hyphen for value in values)
    for value in values:
        if value.joint in decimal:
            del value.readings[1:]
        if value.is_sure:  # It may be colder than is plausible, if it says so plainly.
            is_possible = value.unit.base == "T" or 0 < value.in_base_unit <= PLAUSIBLE["K"][1]
            value.readings = value.readings if is_possible else []
        else:
            value.readings = [number for number in value.readings if _is_plausible(number, value.unit)]
        if value.has_hyphen and has_signs:
            value.readings = [-number for number in value.readings]


def _is_decimal(joint: str, values: list[Value]) -> bool:
    """Whether a joint must be a decimal mark, since neither of the numbers around it can be a counter."""
    own = [value for value in values if value.joint == joint]
    wholes = [value.whole for value in own]
    parts = [value.part for value in own]
    are_distinct = len(set(wholes)) == len(wholes)
    if joint in ("", "thousands"):
        return False
    if joint == "unit":  # As in 4K2.
        is_counter = len(parts) > 1 and {later - earlier for earlier, later in pairwise(parts)} in ({0}, {1})
        return are_distinct and not is_counter
    is_zero_kelvin = own[0].unit.base == "K" and 0 in parts
    return is_zero_kelvin or wholes.count(0) > 1
