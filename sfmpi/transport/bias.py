"""From G(ε) to G(V) and I(V). Energies, biases and temperatures are all in Δ0."""

import numpy as np

from sfmpi.arrays import Array
from sfmpi.model.quadrature import Panels

_PIECES = 48  # straight pieces per panel; they follow its polynomial to 1e-4
_PANELS_IN_GAP = 4
_PANELS_OUTSIDE = 5
_CHUNK = 256  # biases at a time, to bound the memory
_SMALLEST_SCALE = 0.3  # the current's error is weighed against I ≈ V, or this at lower bias


def first_panels(reach: float, gap: float) -> Panels:
    """Cover |ε| ≤ reach, with breaks at the cusps of the gap edges."""
    if not gap:
        return Panels.between(np.array([-reach, 0, reach]), np.full(2, _PANELS_OUTSIDE))
    counts = [_PANELS_OUTSIDE, _PANELS_IN_GAP, _PANELS_IN_GAP, _PANELS_OUTSIDE]
    return Panels.between(np.array([-reach, -gap, 0, gap, reach]), np.array(counts))


def smear(energies: Array, values: Array, bias: Array, temperature: float) -> Array:
    """Return -∫ y(ε) f'(ε - V) dε for y(..., ε) that is straight between its nodes and flat beyond them.

    The integral is exact, so that the nodes need not resolve the Fermi function.
    """
    slopes = np.diff(values) / np.maximum(np.diff(energies), 1e-300)
    parts = []
    for start in range(0, len(bias), _CHUNK):
        excess = bias[start : start + _CHUNK] - energies[:, None]
        ramp = np.maximum(excess, 0)  # ∫ f(ε' - V) dε' from ε upwards
        if temperature:
            ramp += temperature * np.log1p(np.exp(-np.minimum(np.abs(excess), 40 * temperature) / temperature))
        parts.append(values[..., :1] - slopes @ np.diff(ramp, axis=0))
    return np.concatenate(parts, axis=-1)


def conductance(panels: Panels, energies: Array, values: Array, bias: Array, temperature: float) -> Array:
    """Return G(V) from G(..., ε) at energies that include the panels' nodes."""
    return smear(*panels.resample(values[..., panels.index(energies)], _PIECES), bias, temperature)


def current(panels: Panels, energies: Array, values: Array, bias: Array, temperature: float) -> Array:
    """Return I(V) = ∫ G(ε) [f(ε - V) - f(ε)] dε, integrated by parts."""
    x, y = panels.resample(values[..., panels.index(energies)], _PIECES)
    x = np.concatenate([2 * x[:1], x, 2 * x[-1:]])
    y = np.concatenate([y[..., :1], y, y[..., -1:]], axis=-1)
    steps = (y[..., 1:] + y[..., :-1]) / 2 * np.diff(x)
    integral = np.concatenate([0 * y[..., :1], np.cumsum(steps, axis=-1)], axis=-1)
    smeared = smear(x, integral, np.append(bias, 0), temperature)
    return smeared[..., :-1] - smeared[..., -1:]


def errors(panels: Panels, energies: Array, values: Array, temperature: float) -> Array:
    """Estimate what each panel's interpolation does to any G(V), or to I(V)/V at T = 0, from G(curve, ε)."""
    local = values[:, panels.index(energies)]
    # The part of the interpolation that the highest order adds, at its largest within the panel.
    defect = np.abs(np.diff(local, 4)[..., 0]).max(axis=0) / 6
    width = np.ptp(panels.points, axis=1)
    scale = 4 * temperature if temperature else np.maximum(np.abs(panels.points).max(axis=1), _SMALLEST_SCALE)
    return defect * width / np.maximum(width, scale)
