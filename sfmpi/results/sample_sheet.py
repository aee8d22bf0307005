"""A diffusive stack as papers quote it: each layer's lengths, and γ and γ_B of each face."""

import math
from itertools import pairwise

from sfmpi.model.diffusive import HBAR, OHM_NM, OHM_NM2, diffusion_of, thermal_length
from sfmpi.model.stack import Layer, Stack
from sfmpi.results.text import aligned, value

_RARER = {  # shown if any layer has them
    "critical_temperature": "T_c (K)",
    "debye": "ω_D (meV)",
    "exchange_energy": "h (meV)",
    "spin_orbit_length": "l_so (nm)",
    "spin_flip_length": "l_sf (nm)",
} | {key: key for key in ("angle", "azimuth", "angle_step", "azimuth_step", "phase")}


def sample_sheet(stack: Stack) -> str:
    tables = [_layers(stack), "ξ = √(ħD/2πk_B T_c), with the highest T_c outside S, and ξ_h = √(ħD/|h|)"]
    if faces := _faces(stack):
        tables += [faces, "at the face 1 | 2, γ = ρ₁ξ₁/ρ₂ξ₂ and γ_B = RA/ρ₂ξ₂"]
        if len({layer.critical_temperature for layer in stack.layers if layer.superconductor}) > 1:
            tables.append("γ and γ_B take both ξ at the T_c of layer 1 of that face, if it is an S")
    return "\n".join(tables)


def _layers(stack: Stack) -> str:
    layers = stack.layers
    columns = {
        "layer": [f"{layer.name} (S)" if layer.superconductor else str(layer.name) for layer in layers],
        "d (nm)": list(map(_thickness, layers)),
        "ρ (µΩ cm)": [_cell(layer.resistivity) for layer in layers],
        "D (cm²/s)": [_cell(diffusion_of(layer) / HBAR) for layer in layers],
    }
    for key, heading in _RARER.items():
        if any(getattr(layer, key) for layer in layers):
            columns[heading] = [_cell(getattr(layer, key)) for layer in layers]
    if any(layer.sublayers > 1 for layer in layers):
        columns["sublayers"] = [str(layer.sublayers) for layer in layers]
    highest = stack.highest_critical_temperature
    columns["ξ (nm)"] = [_cell(thermal_length(layer, layer.critical_temperature or highest)) for layer in layers]
    if any(layer.exchange_energy for layer in layers):
        columns["ξ_h (nm)"] = [_cell(_magnetic_length(layer)) for layer in layers]
    return aligned(columns)


def _thickness(layer: Layer) -> str:
    if layer.thickness is not None:
        return value(layer.thickness)
    return "semi-infinite" if layer.superconductor else "lead"


def _cell(number: float | None) -> str:
    return f"{number:.4g}" if number else ""


def _magnetic_length(layer: Layer) -> float | None:
    return math.sqrt(diffusion_of(layer) / abs(layer.exchange_energy)) if layer.exchange_energy else None


def _resistance_of_length(layer: Layer, kelvin: float) -> float:
    """Return ρξ in Ω nm². A lead has none."""
    return OHM_NM * (layer.resistivity or 0) * thermal_length(layer, kelvin)


def _faces(stack: Stack) -> str:
    """As Kupriyanov and Lukichev do, name the superconductor first, and take both lengths at its T_c."""
    present = [index for index, layer in enumerate(stack.layers) if layer.thickness != 0]
    columns: dict[str, list[str]] = {"face": [], "RA (fΩ m²)": [], "γ": [], "γ_B": []}
    for left, right in pairwise(present):
        touching = stack.layers[left : right + 1]  # an absent layer leaves its resistances
        resistance = sum(one.resistance_after + other.resistance_before for one, other in pairwise(touching))
        first, second = sorted([touching[0], touching[-1]], key=lambda layer: -(layer.critical_temperature or 0))
        kelvin = first.critical_temperature or stack.highest_critical_temperature
        near = _resistance_of_length(first, kelvin)
        far = _resistance_of_length(second, kelvin)
        columns["face"].append(f"{first.name} | {second.name}")
        columns["RA (fΩ m²)"].append(f"{resistance:.4g}")
        columns["γ"].append(f"{near / far:.3g}" if far else "")
        columns["γ_B"].append(f"{OHM_NM2 * resistance / far:.3g}" if far else "")
    return aligned(columns) if columns["face"] else ""
