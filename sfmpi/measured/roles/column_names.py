"""What the name of a column says in a spectrum's file: the kind of its quantity, and its unit."""

import re
from functools import lru_cache

from sfmpi.measured.electrical_units import parse_unit
from sfmpi.measured.tables.names import BRACKETS, NAME_LENGTH, Unit, Vocabulary, words

# Meters add to a unit how they measured, as in "mVrms" and "Volts DC".
MEASURE = re.compile(r"(?i)[ _-]?(rms|[ad]c|pk|pp|peak)$")
SCALE_FACTOR = re.compile(r"(?i)10\^|10-|1e-?\d|[x×*/] ?10|[×*] ?\d|\d ?\w?[VA]/[VA]|\b1 ?: ?10|gain\W*\d")

# The name of a voltage has one of these words or a unit of voltage, and otherwise only qualifiers.
VOLTAGE_WORDS = {"u", "e", "vb", "vsd", "vds", "vdc", "udc", "vpc", "vset", "vmeas", "voltage", "energy", "spannung"}
QUALIFIERS = {"b", "sd", "ds", "dc", "pc", "sample", "junction", "contact", "applied", "measured", "meas", "in"}
QUALIFIERS |= {"set", "source"}

# The first pattern that matches a name, in lower case and with its words apart, gives its kind.
KINDS = {
    "other": r"\b(err|error|std|stdev|uncertainty|time|index|temperature|field|gate|magnet|heater|(?<!in.)phase)\b|"
    r"d\^?2 ?[iv]",
    "unclear": r"^1 ?/|^inv|^\w[\w ]*/ ?\(d[iv]|^g ?n ?/ ?g\b|\b[vu] ?([ad]c)? ?/ ?i ?([ad]c)?\b|"
    r"\bi ?([ad]c)? ?/ ?[vu] ?([ad]c)?\b|(d[iv]|\b[gr])\)?\^?-1",
    "conductance": r"[d∂δ] ?i ?/? ?[d∂δ] ?[vu]|\bconduct|\bcond\b|^(norm\w* )?(g(n|norm|diff)?\b|sigma|σ)|leitwert",
    "resistance": r"[d∂δ] ?[vu] ?/? ?[d∂δ] ?i|\bresist|widerstand|^r ?(d|diff)\b|(?<!/)(?<!/[km])(ohms?|ω)\b(?!\^?-)",
    "lock-in": r"(?<!b)lock.?in|\bli[axyr]?\d?\b|demod|\b[viu]?ac\b|^[dδ][viu]\b|\bsr ?8\d\d|in.phase|quadrature",
    "current": r"\bcurrent|\bcurr\b|\bstrom\b|^i(b|bias|d|dc|ds|sd|pc|set|meas|\d)?\b",
}
KIND_OF_UNIT = {"A": "current", "Ω": "resistance", "S": "conductance"}
# A wrong choice between these two turns the spectrum upside down.
INVERSES = {"conductance", "resistance"}
# With volts or amperes, these are the outputs of a lock-in amplifier. A bare R may also be a resistance.
OUTPUT = re.compile(r"[vi]? ?[xyr]\d?\b")
BARE_R = re.compile(r"\br(n|norm|xx|ac|pc|\d)?\b")
SIDE_OUTPUT = re.compile(r"(\b|\bli|\b[vi]|\d)[yr]\d?\b|quadrature|theta|\b(2nd|second|2 ?f|2 ?omega|demod [2-9])\b")


def stated_unit(name: str) -> Unit | None:
    """Return the unit in "Bias (V)", "bias_V", "I/mA", "BiasmV" or "mV". A leading V is a name, not a unit.

    Beside a factor there is none, since it could go either way.
    """
    units = _units(name)
    has_factor = SCALE_FACTOR.search(name.replace("**", "^"))
    return units[0] if len(set(units)) == 1 and not has_factor else None


def stated_base(name: str) -> str:
    """Return the SI unit of a column's dimension, which is known even if a factor leaves the size of its unit open.

    Volts come last, since any quantity reaches a converter as a voltage.
    """
    return min((unit.base for unit in _units(name)), key="SΩAV".index, default="")


@lru_cache
def _units(name: str) -> list[Unit]:
    bare = _trailing_unit(BRACKETS.sub("", name).strip())
    brackets = BRACKETS.findall(name)
    units = list(filter(None, [parse_unit(MEASURE.sub("", text)) for text in brackets]))
    if not bare:
        return units
    # The V of "Bias V (mV)" is a name, but the mV of "Bias_mV (V)" is a second unit.
    is_second = bare.size != 1 and any(unit.base == bare.base for unit in units)
    if is_second or not brackets:
        units.append(bare)
    return units


def _trailing_unit(name: str) -> Unit | None:
    joined = re.sub(r"(?<![a-z])(m|u|μ|mu|micro|milli)[ _-](?=[vV])", r"\1", name)
    *before, last = re.split(r"[\s_/,.:-]+", joined)
    compound = parse_unit(re.split(r"[\s_,:]+", joined)[-1])
    if before and compound and "/" in compound.label:
        return compound
    if prefixed := re.search(r"(?:[bB]ias|[vV]oltage|V|[cC]urrent|I)([muμn][VA])$", last):
        return parse_unit(prefixed[1])
    if last in ("A", "S") and _named_kind(name) not in (KIND_OF_UNIT[last], "lock-in"):  # As in "Sample A".
        return None
    if last == "G0" or (last == "V" and _named_kind(name) == "unclear"):  # "G/G0" and "I/V" are ratios.
        return None
    if name.casefold() in ("v", "ev"):
        return None
    return parse_unit(last)


def kind_of(name: str) -> str:
    """Return a key of `KINDS`, or "voltage", or nothing if the name does not tell."""
    kind = _named_kind(name)
    base = stated_base(name)
    text = words(name)
    by_units = [KIND_OF_UNIT.get(unit.base) for unit in _units(name)]
    if INVERSES.issubset([kind, *by_units]):
        return "unclear"
    if kind and not (kind == "lock-in" and base in ("S", "Ω")):
        return kind
    if base in ("V", "A") and OUTPUT.match(text):
        return "lock-in"
    if base in KIND_OF_UNIT:
        return KIND_OF_UNIT[base]
    essential = set(re.findall(r"\w+", BRACKETS.sub("", text))) - QUALIFIERS
    if "bias" in text or (essential and all(map(_says_voltage, essential))):
        return "voltage"
    return "unclear" if BARE_R.search(text) else ""


def _says_voltage(word: str) -> bool:
    unit = parse_unit(word)
    return unit.base == "V" if unit else word in VOLTAGE_WORDS


def _named_kind(name: str) -> str:
    text = words(name)
    return next((kind for kind, pattern in KINDS.items() if re.search(pattern, text)), "")


def is_side_output(name: str) -> bool:
    """Whether this output of a lock-in is its quadrature, its magnitude or a higher harmonic."""
    return bool(SIDE_OUTPUT.search(words(name)))


def _is_unit_of(name: str, cell: str) -> bool:
    unit = parse_unit(cell)
    if not unit:
        return False
    # A lone V, A or S is a unit only below a name that suits it. Below a title it is the name itself.
    return len(cell) > 1 or kind_of(name[:NAME_LENGTH]) in ("voltage", KIND_OF_UNIT.get(unit.base))


def _stands_for_unit(name: str, cell: str) -> bool:
    """Whether a cell below a name is "a.u.", or a unit with a factor such as "10^-6 V", and no name itself."""
    is_unit = re.fullmatch(r"(?i)a\.? ?u\.?|arb.*", cell) or (SCALE_FACTOR.match(cell) and cell[-1] in "VA")
    return bool(is_unit and kind_of(name[:NAME_LENGTH]))


ELECTRICAL = Vocabulary(parse_unit, stated_unit, stated_base, kind_of, [_is_unit_of, _stands_for_unit], INVERSES)
