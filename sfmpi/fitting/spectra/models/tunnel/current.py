"""G(V) of a tunnel junction, from densities of states N = Re g(ε) whose g is analytic above the real axis.

A peak of N may lie anywhere and be of any sharpness. So g is taken on a line at some height y above the axis, where it
is smooth. That has damped its Fourier transform by exp(-qy), which is undone once the heat and the smearing have
removed the large q.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.averaging import FERMI_DEVIATION, FINER, TAIL, Splines, kernel

_HEIGHT = 2.0  # the least Im ε, in steps of the grid: aliasing is then exp(-4π), or 3e-6
# The step at which the part of G that the grid cannot hold is below 1e-4 G_N.
_STEP_IN_WIDTHS = 0.5  # of k_B T, or of a Gaussian's σ
_STEP_IN_BROADENINGS = 0.2
_STEPS_PER_OCTAVE = 4  # steps come from a ladder, so that nearby parameters share a grid
_MOST_POINTS = 2**12  # on either side of zero; only a very cold and sharp curve over a wide range needs more
_TAPER_ORDER = 16  # the filter exp(-36 (q/q_max)^16) is flat to half of q_max, and reaches rounding at its end
_TAPER_POINTS = 32  # its range in real space

Green = Callable[[Array], tuple[Array, Array]]
"""From energies as (row, point) with Re ε ≥ 0 and Im ε > 0, to g(ε) and the conjugate of g(-ε*)."""


@dataclass(frozen=True)
class Electrode:
    """Its ``green`` function without the Dynes ``broadening``, which is a column in meV."""

    green: Green
    broadening: Array

    def density(self, step: float, half: int, blur: Array | float = 1.0) -> Array:
        """Return N as (row, point) at the energies step × (-half, ..., half - 1). ``blur`` filters it in q."""
        lift = max(_HEIGHT * step - self.broadening.item(0), 0)
        above, below = self.green(step * np.arange(half + 1) + 1j * (self.broadening + lift))
        g = np.hstack([below[:, :0:-1].conj(), above[:, :-1]])
        phases = 2 * np.pi * fft.fftfreq(2 * half)
        return fft.ifft(fft.fft(g) * (blur * _taper(phases) * np.exp(phases * (lift / step)))).real


def _taper(phases: Array) -> Array:
    return np.exp(-36 * (phases / np.pi) ** _TAPER_ORDER)


def _spline_response(phases: Array) -> Array:
    """Return the Fourier transform of a cubic B-spline."""
    return np.sinc(phases / (2 * np.pi)) ** 4


@dataclass(frozen=True)
class Junction:
    """A term of G/G_N: a ``sample``, and a ``tip`` if the other electrode is not normal."""

    sample: Electrode
    tip: Electrode | None
    normal = 1.0
    doubts = ()

    def resolving_step(self, thermal: float, smearing: float) -> float:
        """Return the step in meV that the curve needs. Heat does not blur the peaks of two superconductors."""
        broadening = self.sample.broadening.item(0)
        if self.tip is None:
            return _STEP_IN_WIDTHS * math.hypot(thermal, smearing) + _STEP_IN_BROADENINGS * broadening
        peaks = _STEP_IN_WIDTHS * smearing + _STEP_IN_BROADENINGS * (broadening + self.tip.broadening.item(0))
        return min(peaks, _STEP_IN_WIDTHS * thermal)

    def averaged(self, thermal: Array, smearing: Array, reach: float, *, fine: bool) -> Splines:
        """Return G at k_B T and with a Gaussian of some σ, both columns in meV, for |eV| ≤ reach."""
        extent = reach + TAIL * math.hypot(FERMI_DEVIATION * thermal.item(0), smearing.item(0))
        wanted = self.resolving_step(thermal.item(0), smearing.item(0)) / (FINER if fine else 1)
        octaves = math.log2(max(wanted, finest_step(extent)))
        step = 2 ** (math.floor(_STEPS_PER_OCTAVE * octaves) / _STEPS_PER_OCTAVE)
        half = fft.next_fast_len(math.ceil(extent / step) + 2 * _TAPER_POINTS, real=True)
        if self.tip is None:
            phases = 2 * np.pi * fft.fftfreq(2 * half)
            blur = kernel(abs(phases) / step, thermal, smearing) / _spline_response(phases)
            return Splines(self.sample.density(step, half, blur), step)
        return Splines(_between_superconductors(self.sample, self.tip, thermal, smearing, step, half), step)


def finest_step(extent: float) -> float:
    """Return that of a grid which reaches so far on either side."""
    return extent / _MOST_POINTS


def _between_superconductors(
    sample: Electrode, tip: Electrode, thermal: Array, smearing: Array, step: float, half: int
) -> Array:
    """Return the spline coefficients of G = d/dV ∫ N_t(ε - eV) N(ε) [f(ε - eV) - f(ε)] dε.

    The integral is a difference of two correlations, whose parts beyond the grid cancel.
    """
    fermi = special.expit(-step * np.arange(-half, half) / (thermal + 1e-100))
    states = sample.density(step, half)
    tip_states = tip.density(step, half)
    size = 4 * half  # padded, so that the correlations do not wrap around
    transforms = fft.rfft([states, states * fermi, tip_states, tip_states * fermi], size)
    whole, occupied, tip_whole, tip_occupied = transforms
    current = whole * tip_occupied.conj() - occupied * tip_whole.conj()
    phases = 2 * np.pi * fft.rfftfreq(size)
    slope = 1j * phases * _taper(phases) / _spline_response(phases)
    coefficients = fft.irfft(current * (slope * kernel(phases / step, 0.0, smearing)), size)
    return np.hstack([coefficients[:, -half:], coefficients[:, :half]])
