"""Tunnel spectra by plain sums and a plain iteration. This shares no code with the fit."""

import numpy as np
from scipy import ndimage, signal, special

from tests.fitting.contacts import BOLTZMANN


def maki(energies, gap, splitting=0.0, spin_orbit=0.0, depairing=0.0, broadening=0.0):
    """N₊ and N₋, by iterating the self-energies: slow, but it cannot leave the physical solution."""
    bare = broadening - 1j * (energies + splitting * np.array([[1], [-1]]))
    cos, sin = np.ones_like(bare), np.zeros_like(bare)
    todo = np.arange(len(energies))
    while len(todo):
        old_cos, old_sin = cos[:, todo], sin[:, todo]
        omega = bare[:, todo] + depairing / 2 * old_cos + spin_orbit / 4 * old_cos[::-1]
        delta = gap - depairing / 2 * old_sin + spin_orbit / 4 * old_sin[::-1]
        root = np.sqrt(omega**2 + delta**2)
        root *= np.sign((omega / root).real)
        cos[:, todo], sin[:, todo] = omega / root, delta / root
        todo = todo[np.abs(cos[:, todo] - old_cos).max(axis=0) > 1e-9]
    return cos.real


def tunnel_curve(bias, *, kelvin, polarisation=0.0, smearing=0.0, offset=0.0, tip=None, step=1e-3, **film):
    """G/G_N at biases in mV. A ``tip`` is its gap and its broadening."""
    thermal = BOLTZMANN * kelvin
    half = round((np.abs(bias).max() + 25 * thermal + 8 * smearing + 0.3) / step)
    energies = step * np.arange(-half, half + 1)
    up, down = maki(energies, **film)
    states = (1 + polarisation) / 2 * up + (1 - polarisation) / 2 * down
    probe = np.ones(len(energies)) if tip is None else maki(energies, tip[0], broadening=tip[1])[0]
    fermi = special.expit(-energies / thermal)
    current = signal.correlate(states, probe * fermi, "same") - signal.correlate(states * fermi, probe, "same")
    g = -np.convolve(current, [1 / 12, -8 / 12, 0, 8 / 12, -1 / 12], "same")
    if smearing:
        g = ndimage.gaussian_filter1d(g, smearing / step, truncate=6)
    return np.interp(bias - offset, energies, g)
