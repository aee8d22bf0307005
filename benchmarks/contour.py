"""Δ(Z) for semi-infinite F and S, by a contour integral of the Green's function.

It uses no basis, ring or soft cutoff and none of sfmpi's code, so it can check sfmpi at any parameters.
"""

import numba
import numpy as np

DEPTH = 16  # in Ξ0


@numba.njit(fastmath=True, inline="always")
def _advance(y: tuple, u: tuple, v: tuple) -> tuple:
    """Carry a 2 × 2 log-derivative one free step. u and v are (cos kh, sin(kh)/k, k²)."""
    p, q, r, s = u[0] + u[1] * y[0], u[1] * y[1], v[1] * y[2], v[0] + v[1] * y[3]
    a, b, c, d = u[0] * y[0] - u[2] * u[1], u[0] * y[1], v[0] * y[2], v[0] * y[3] - v[2] * v[1]
    inverse = 1 / (p * s - q * r)
    return (a * s - b * r) * inverse, (b * p - a * q) * inverse, (c * s - d * r) * inverse, (d * p - c * q) * inverse


@numba.njit(fastmath=True)
def _anomalous(
    kicks: np.ndarray, step: float, gap: float, energy: complex, transverse: float, layers: np.ndarray
) -> np.ndarray:
    """Return G_uv(Z, Z). ``layers`` has rows (width, up depth, down depth, barrier), the lead first."""
    ke, kh = np.sqrt(1 - transverse + energy), np.sqrt(1 - transverse - energy)
    u, v = (np.cos(ke * step), np.sin(ke * step) / ke, ke**2), (np.cos(kh * step), np.sin(kh * step) / kh, kh**2)
    omega = np.sqrt(energy - gap) * np.sqrt(energy + gap)
    plus, minus = 1j * np.sqrt(1 - transverse + omega), -1j * np.sqrt(1 - transverse - omega)
    mean, split = (plus + minus) / 2, (plus - minus) / (2 * omega)
    y = (-mean - split * energy, split * gap, -split * gap, -mean + split * energy)
    right = np.empty((len(kicks), 4), np.complex128)
    for j in range(len(kicks) - 1, -1, -1):
        y = (y[0], y[1] + kicks[j], y[2] - kicks[j], y[3])
        right[j, 0], right[j, 1], right[j, 2], right[j, 3] = y
        y = _advance(y, u, v)
    slopes = np.empty(2, np.complex128)
    for i, sign in enumerate((1, -1)):
        slopes[i] = -1j * sign * np.sqrt(layers[0, 1 + i] - transverse + sign * energy) + layers[0, 3]
        for layer in layers[1:]:
            k = np.sqrt(layer[1 + i] - transverse + sign * energy)
            slopes[i] = (slopes[i] - k * np.tan(k * layer[0])) / (1 + slopes[i] * np.tan(k * layer[0]) / k) + layer[3]
    y, result = (slopes[0], 0j, 0j, slopes[1]), np.empty(len(kicks), np.complex128)
    for j in range(len(kicks)):
        a, b, c, d = y[0] + right[j, 0], y[1] + right[j, 1], y[2] + right[j, 2], y[3] + right[j, 3]
        result[j] = -b / (a * d - b * c)
        y = _advance((y[0], y[1] + kicks[j], y[2] - kicks[j], y[3]), u, v)
    return result


def _graded(count: int) -> tuple[np.ndarray, np.ndarray]:
    x, w = np.polynomial.legendre.leggauss(count)
    return ((x + 1) / 2) ** 2, w * (x + 1) / 2


def pair_potential(p: dict, gap: float, guess: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return Z and Δ/Δ0 for the parameters p, with the bulk gap in Δ0. The guess only saves iterations."""
    unit, debye = 2 / (np.pi * p["coherence_length"]), p["debye"]
    # The kicks raise the bulk by about 0.15 (step/Ξ0)², which G(1) feels behind a high barrier.
    step = 0.5 / np.ceil(70 / p["coherence_length"])
    z = np.arange(0, DEPTH * p["coherence_length"], step)
    x, w = _graded(30 if 0 < p["temperature"] < 0.2 else 12)  # the poles of tanh then lie close to the path
    apex = debye * (1 + 1j) / 2  # the path runs from 0 up to here and down to ω_D, and its mirror image
    energies, lengths = np.append(apex * x, debye + (apex - debye) * x), np.append(apex * w, (debye - apex) * w)
    energies, lengths = np.append(energies, -energies.conj()), np.append(lengths, -lengths.conj())
    thermal = np.tanh(np.sign(energies.real) * energies / (2 * unit * p["temperature"])) if p["temperature"] else 1
    count, top = max(500, int(z[-1] / 2)), 1 + 1.5 * debye
    k, (x, w) = (np.arange(count) + 0.5) / count * top**0.5, _graded(30)
    transverse, weights = np.append(top - k * k, top + 3 * x), np.append(2 * k * top**0.5 / count, 3 * w)
    magnet = [
        p["f_layer"],
        *(p["mismatch"] * (1 + s * p["exchange"]) for s in (1, -1)),
        2 * p["barrier"] * p["mismatch"] ** 0.5,
    ]
    electrode = [0, *[p["electrode_mismatch"]] * 2, 2 * p["electrode_barrier"] * p["electrode_mismatch"] ** 0.5]
    layers = np.array([electrode, magnet] if p["f_layer"] else [magnet], float)
    omega, mu = np.sqrt(energies - unit) * np.sqrt(energies + unit), 1 - transverse[:, None]
    bulk = (weights @ (unit / (4j * omega) * (1 / np.sqrt(mu + omega) + 1 / np.sqrt(mu - omega))) @ lengths).imag
    inputs, residuals = [np.interp(z, *guess, right=gap)], []
    while not residuals or np.abs(residuals[-1]).max() > 1e-5:
        kicks = inputs[-1] * unit * step
        kicks[[0, -1]] /= 2
        total = sum(
            weight * length * _anomalous(kicks, step, gap * unit, energy, value, layers)
            for value, weight in zip(transverse, weights, strict=True)
            for energy, length in zip(energies, lengths * thermal, strict=True)
        )
        residuals.append(total.imag / bulk - inputs[-1])
        steps, changes = np.diff(inputs, axis=0).T, np.diff(residuals, axis=0).T
        inputs.append(inputs[-1] + residuals[-1] - (steps + changes) @ np.linalg.lstsq(changes, residuals[-1])[0])
    return z, inputs[-1]
