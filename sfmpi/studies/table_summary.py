"""A point of a table of T_c or of supercurrents, in words."""

import math
from collections.abc import Sequence

from sfmpi.model.description import is_diffusive, unit_of
from sfmpi.quantities.zero_pi import Passage
from sfmpi.storage.point_table import (
    CROSSING,
    SIGNS,
    TRANSITION,
    TRANSITION_KEY,
    TRANSITION_KIND,
    TRANSITIONS,
    Row,
    TableKind,
    name_of,
    one_for_each_point,
    swept,
)
from sfmpi.storage.tables import real_columns

_PROMISED = 0.01  # of I_c; a larger error is shown
_MOST_DIGITS = 4
_STATES = {0: "a 0 junction", 180: "a π junction"}
_PASSAGES = {
    Passage.NODE: "a node, where I_c falls to {} or less",
    Passage.JUMP: "the ground state jumps, and the second harmonic keeps I_c at {}",
    Passage.PHI: "this is the middle of a gradual turn through a φ state, and the second harmonic keeps I_c at {}",
    Passage.PHI0: "a φ0 junction has no 0-π transition, as its ground state is tied to neither. I_c is {}",
}


def in_words(kind: TableKind, row: Row) -> str:
    """Give a point's main results, from any of its rows."""
    if not kind.is_solved(row):
        return "no result"
    row = row | real_columns(row)
    return _of_transition(row) if kind is TRANSITIONS else _of_junction(row)


def _of_transition(row: Row) -> str:
    text = f"{'T_c' if is_diffusive(row) else 'k_B T_c'} = {_temperature(row, 'critical_temperature')}"
    signs = row[SIGNS]
    if len(signs) > 1:
        text += f", in a {'π' if '-' in signs else '0'} state: Δ has the signs {' '.join(signs)}"
    if not math.isnan(row[CROSSING]):
        text += f"; first order: the free energies cross at {_temperature(row, CROSSING)}"
    return text


def _temperature(row: Row, key: str) -> str:
    return f"{row[key]:.4f} K" if is_diffusive(row) else f"{row[key]:.4f} Δ0{_real(row, key, 'K')}"


def _unit_of_current(row: Row) -> str:
    return "A/µm²" if is_diffusive(row) else "eΔ0/ħ per channel"


def _of_junction(row: Row) -> str:
    unit = _unit_of_current(row)
    critical = row["critical_current"]
    error = row["current_error"]
    ground = row["ground_phase"]
    if math.isnan(ground) and error and not critical:
        return f"I_c is below the rounding floor of {error:.1e} {unit}"
    if not critical:
        return "no supercurrent"
    spread = f" ± {error:.2g}" if error > _PROMISED * critical else ""
    state = _STATES.get(round(ground, 1) % 360, f"ground state at φ = {ground:.1f}°")
    if math.isnan(ground):
        state = "neither a 0 nor a π junction"
    product = f"e I_c R_N = {row['icrn']:.4g} Δ0{_real(row, 'icrn', 'mV')}"
    if is_diffusive(row):
        product = f"I_c R_N = {row['icrn']:.4g} mV"
    text = f"I_c = {critical:.4g}{spread} {unit}, {product}, {state}"
    if math.isnan(row["harmonic_error"]):  # an earlier release's row
        return text
    return f"{text}\n  {_resistance(row)}; {_series(row)}; {_diode(row)}"


def _resistance(row: Row) -> str:
    if is_diffusive(row):
        return f"R_N A = {row['normal_resistance']:.4g} fΩ m²"
    real = row.get("normal_resistance_fohm_m2", math.nan)
    text = f"R_N = {row['normal_resistance']:.4g} ħ/e² per channel"
    return text if math.isnan(real) else f"{text} (R_N A = {real:.4g} fΩ m²)"


def _series(row: Row) -> str:
    """Give the harmonics that stand out from their error, and a bound on each that does not."""
    error = row["harmonic_error"]
    terms = []
    bounds = []
    for name, angle in (("first", "φ"), ("second", "2φ")):
        parts = {"sin": row[f"{name}_harmonic"], "cos": row[f"{name}_harmonic_cosine"]}
        terms += [f"{_rounded(x, error)} {function} {angle}" for function, x in parts.items() if x]
        if not any(parts.values()):
            bounds.append(f"{name} harmonic below {error:.2g}")
    series = " + ".join(terms).replace("+ -", "- ")
    return ", ".join([f"harmonics {series}", *bounds] if terms else bounds)


def _diode(row: Row) -> str:
    efficiency = row["diode_efficiency"]
    error = row["diode_efficiency_error"]
    if not error:
        return "no diode effect, by symmetry"
    if not efficiency:
        return f"diode efficiency below {100 * error:.2g}%"
    directions = f"I_c+ = {row['critical_current_positive']:.4g}, I_c- = {row['critical_current_negative']:.4g}"
    return f"{directions}, diode efficiency ({_with_error(100 * efficiency, 100 * error)})%"


def _rounded(value: float, error: float) -> str:
    """Write up to four digits, and none past the first of the error."""
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return f"{value:.{min(digits, _MOST_DIGITS)}g}"


def _with_error(value: float, error: float) -> str:
    """Round both at the second digit of the error."""
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{round(value, decimals) + 0.0:.{decimals}f} ± {error:.{decimals}f}"


def zero_pi_lines(rows: Sequence[Row]) -> list[str]:
    """Give a line to each 0-π transition that a table holds."""
    points = [row for row in one_for_each_point(rows) if row.get(TRANSITION_KIND) in _PASSAGES and row[TRANSITION_KEY]]
    if not points:
        return []
    keys = swept(rows)
    lines = []
    for row in sorted(points, key=lambda row: row[TRANSITION]):
        others = name_of(row, [key for key in keys if key != row[TRANSITION_KEY]])
        lines.append(f"{others}: {_of_zero_pi(row)}" if others else _of_zero_pi(row))
    return lines


def _of_zero_pi(row: Row) -> str:
    key = row[TRANSITION_KEY]
    kind = row[TRANSITION_KIND]
    place = f"{key} = {_with_error(row[TRANSITION], row['transition_error'])}{unit_of(key, row)}"
    if not is_diffusive(row):
        value = real_columns(row | {key: row[TRANSITION]})
        error = real_columns(row | {key: row["transition_error"]})
        for unit in ("nm", "K", "meV"):
            if error.get(f"{key}_{unit}", 0) > 0:
                place += f" ({_with_error(value[f'{key}_{unit}'], error[f'{key}_{unit}'])} {unit})"
    how = _PASSAGES[kind].format(f"{row['transition_current']:.3g} {_unit_of_current(row)}")
    if kind == Passage.PHI0:
        return f"0 and π have equal energies at {place}, but {how}"
    starts_at_zero = math.cos(math.radians(row["ground_phase"])) > 0
    return f"transition from {'0 to π' if starts_at_zero else 'π to 0'} at {place}: {how}"


def _real(row: Row, key: str, unit: str) -> str:
    value = row.get(f"{key}_{unit}", math.nan)
    return "" if math.isnan(value) else f" ({value:.4g} {unit})"
