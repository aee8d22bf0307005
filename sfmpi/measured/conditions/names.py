"""What the name of a column or of a setting says of a temperature or a field."""

import re

from sfmpi.measured.tables.names import BRACKETS, Unit, words

# Each unit and its spellings. A field H stands for μ0 H. Case tells T from t, which is time, and G is a conductance.
SPELLINGS = {
    Unit("mK", "K", 1e-3): r"(?i:m[ _]?k(?:elvins?)?|milli[ _-]?k(?:elvins?)?)",
    Unit("μK", "K", 1e-6): r"[uμ]K",
    Unit("K", "K", 1.0): r"(?:°|deg ?)?(?:(?i:kelvins?)|K|k|К)",
    Unit("mT", "T", 1e-3): r"mT|mt|(?i:(?:m|milli)[ _-]?teslas?)",
    Unit("μT", "T", 1e-6): r"[uμ]T",
    Unit("T", "T", 1.0): r"(?i:teslas?)|T",
    Unit("kOe", "T", 0.1): r"(?i:koe)|kG(?:auss|s)?",
    Unit("Oe", "T", 1e-4): r"(?i:oe(?:rsteds?)?|gauss)|Gs",
}
UNIT = "|".join(SPELLINGS.values())
KELVIN = Unit("K", "K", 1.0)
GAUSS = Unit("G", "T", 1e-4)

TEMPERATURE = re.compile(
    r"^T(\d*|[_ ./].*|(?i:m?k|set|sample|samp|bath|mx?c|meas|cryo|e|el))$|"
    r"(?<![A-Za-z])(?i:temp)(?i:era\w*|s|set|m?k)?(?![a-z])|Temp(?!l|or)|(?i:temperatur|kelvin)|[ _]T$"
)
FIELD = re.compile(r"(?i:field|magnet)|^(μ_?0 ?|mu_?0 ?)?[BH]_?([xyz]|par|perp|ext|app|sample|ip|oop)?($|[_ ])")
# These are in kelvin or tesla, but are not the conditions of the sample.
ELSEWHERE = re.compile(
    r"^[tbh] ?c\d?\b|^(d|δ|delta ?|1 ?/ ?)[tbh]\b|"
    r"\b(err|error|std|stdev|rate|step|status|critical|noise|coef\w*|current|min|max|start|stop|end|tolerance)\b"
)
OTHER_STAGE = re.compile(r"\b(still|magnet|pot|room|shield|plate|flange|sorb|ambient|pt ?[12]|\d+ ?k)\b")
# Whatever is stepped like one of these is worth a note.
CONDITION = re.compile(
    r"(?i:field|magnet|(?<![a-z])temp)|[(\[/_](m?[TK]|k?Oe)[)\]]?$|"
    r"^(μ_?0 ?)?[BHT]_?([xyz]|par|perp|ext|mc|sample)?( ?\(k?G\))?$"
)


def parse_unit(text: str) -> Unit | None:
    """Return the unit of temperature or of field that `text` spells, if any."""
    return next((unit for unit, spelling in SPELLINGS.items() if re.fullmatch(spelling, text)), None)


def stated_unit(name: str) -> Unit | None:
    """Return the unit in "T [mk]", "B_mT", "Temp in K" or "TmK". With a factor, as in "T (10 mK)", there is none."""
    if re.search(r"[x×*/] ?10|10\^|1e-?\d|1 ?/|/ ?(s|min)\b|/ ?[TBH]_?c", name):
        return None
    bare = BRACKETS.sub(" ", name).strip()
    _, *later = re.split(r"[\s_/,:]+", re.sub(r"(?<=[a-zTBH])(?=m[KT]$)|(?<=^T)(?=K$)|(?<=emp)(?=K$)", " ", bare))
    texts = [text.strip().removeprefix("in ") for text in BRACKETS.findall(name)]
    if "G" in texts + later and FIELD.search(bare):
        return GAUSS
    if not any(map(parse_unit, texts)):
        texts = later
    if not TEMPERATURE.search(bare):  # A small k alone is more often kilo.
        texts = [text for text in texts if text != "k"]
    units = set(filter(None, map(parse_unit, texts)))
    return units.pop() if len(units) == 1 else None


def base_of(name: str) -> str:
    """Return "K" for the name of the sample's temperature, "T" for that of a field, or nothing."""
    bare = BRACKETS.sub(" ", name).strip()
    if ELSEWHERE.search(words(bare)):
        return ""
    unit = stated_unit(name)
    is_at_sample = re.search(r"(?i)sample|mx?c|mixing|bath|cryo|fridge|puck", bare)
    is_thermometer = is_at_sample and name.endswith("T") and not FIELD.search(name)  # As in "sample_T".
    if bare.lower() in ("kelvin", "tesla"):
        return bare[0].upper()
    if unit and not is_thermometer:
        base = unit.base
    elif re.search(r"(?i)ohm|Ω|[(\[][mu]?[svaw][)\]]|time|sec\b|[_/]m?s$", name):
        base = ""
    elif TEMPERATURE.search(bare):
        base = "K"
    else:
        base = "T" if FIELD.search(bare) else ""
    is_other_stage = base == "K" and OTHER_STAGE.search(words(bare)) and not is_at_sample
    return "" if is_other_stage else base


def is_condition(name: str) -> bool:
    """Whether this is the name of a field or a temperature, of the sample or not."""
    return bool(CONDITION.search(name) or base_of(name)) and "status" not in name.lower()
