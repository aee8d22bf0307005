"""Maki's equation for a thin film with a Zeeman splitting h, spin-orbit scattering ħ/τ_so and a depairing Γ.

With u = cot θ and ω = -iε, it is Usadel's equation of a uniform film, for each spin:

    F± = Δ cos θ± - (ω ∓ ih) sin θ± - Γ sin θ± cos θ± - (ħ/4τ_so) sin(θ± - θ∓) = 0,    N± = Re cos θ±.

Above the real axis of ε, just one solution has N± > 0 for both spins.
"""

import math
from typing import NamedTuple

import numpy as np

from sfmpi.arrays import Array

_SPINS = np.array([1, -1])[:, None, None]
_DESCENTS = (6.0, 1.5)  # by which Im ε falls from one Newton step to the next; the second is for where the first fails
_LONGEST_STEP = 0.7  # in θ: a longer one may reach another solution
_TOLERANCE = 1e-5  # of a step in θ, which then leaves an error of its square
_MOST_STEPS = 20


class Film(NamedTuple):
    """Δ, h, ħ/τ_so and Γ in one unit, each as a column."""

    gap: Array
    splitting: Array
    spin_orbit: Array
    depairing: Array


def _newton_step(film: Film, energies: Array, cos: Array, sin: Array) -> Array:
    """Return the change of θ± from a 2 × 2 system, whose matrix is [[a₊, c], [c, a₋]]."""
    frequencies = -1j * (energies + _SPINS * film.splitting)
    flips = film.spin_orbit / 4
    mixing = flips * (sin[0] * cos[1] - cos[0] * sin[1])
    residual = film.gap * cos - (frequencies + film.depairing * cos) * sin - _SPINS * mixing
    c = flips * (cos[0] * cos[1] + sin[0] * sin[1])
    a = -film.gap * sin - frequencies * cos - film.depairing * (2 * cos * cos - 1) - c
    return (c * residual[::-1] - a[::-1] * residual) / (a[0] * a[1] - c * c)


def _turned(cos: Array, sin: Array, step: Array) -> tuple[Array, Array]:
    """Add 2 arctan(step/2) to θ. That is as good a step, and needs no complex sine, which is dear."""
    longest = np.abs(step).max(axis=0)
    half = step * (_LONGEST_STEP / 2 / np.maximum(longest, _LONGEST_STEP))
    shrink = 2 / (1 + half * half)
    step_cos = shrink - 1
    step_sin = shrink * half
    return cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin


def _converged(film: Film, energies: Array, cos: Array, sin: Array) -> tuple[Array, Array]:
    """Return cos θ± and sin θ±, which are NaN where Newton's method fails."""
    for _ in range(_MOST_STEPS):
        step = _newton_step(film, energies, cos, sin)
        if np.abs(step).max() < _TOLERANCE:
            return cos - sin * step, sin + cos * step
        cos, sin = _turned(cos, sin, step)
    return np.where(np.abs(step) < _TOLERANCE, cos, np.nan), sin


def _descended(film: Film, energies: Array, descent: float) -> tuple[Array, Array]:
    """Follow the solution down from a large Im ε, where it is nearly that of BCS."""
    height = energies.imag.min()
    top = max((film.gap + film.depairing / 2).item(), height)
    frequencies = top - 1j * (energies.real + _SPINS * film.splitting)
    roots = np.sqrt(frequencies**2 + film.gap**2)
    cos = frequencies / roots
    sin = film.gap / roots
    stages = math.ceil(math.log(top / height, descent))
    for lift in np.geomspace(top, height, stages + 1)[:-1] - height:
        cos, sin = _turned(cos, sin, _newton_step(film, energies + 1j * lift, cos, sin))
    return _converged(film, energies, cos, sin)


def cosines(film: Film, energies: Array) -> Array:
    """Return cos θ± as (spin, row, energy), or NaN where it was not found. Im ε must be positive.

    The further rows start from the first, and so must be near it, as those of a derivative are.
    """
    first = Film(*(column[:1] for column in film))
    for descent in _DESCENTS:
        cos, sin = _descended(first, energies[:1], descent)
        if np.all(cos.real > 0):
            break
    cos, _ = _converged(film, energies, np.where(cos.real > 0, cos, np.nan), sin)
    return cos
