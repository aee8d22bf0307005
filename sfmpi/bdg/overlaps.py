"""Between fields on the Z grid in S and matrices over pairs of modes.

The modes near one energy share a carrier wave exp(iq₀Z), and their envelopes are slow. Products of
envelopes are interpolated from a few Chebyshev nodes per panel, so the cost follows the number of modes
and not the length of the grid.
"""

from functools import lru_cache

import numpy as np

from sfmpi.arrays import Array
from sfmpi.bdg.modes import Modes

_NODES = 64
_PHASE = 76.0  # 64 nodes interpolate a wave to 1e-9 if it turns by no more than this across the panel


@lru_cache(maxsize=128)
def _panel(points: int) -> tuple[Array, Array]:
    """Return nodes on [0, points - 1], and the matrix that interpolates from them to the integers."""
    if points <= _NODES:
        return np.arange(points, dtype=float), np.eye(points)
    nodes = np.polynomial.chebyshev.chebpts1(_NODES)
    basis = np.polynomial.chebyshev.chebvander
    analysis = basis(nodes, _NODES - 1).T * (2 / _NODES)
    analysis[0] /= 2
    return (nodes + 1) * (points - 1) / 2, basis(np.linspace(-1, 1, points), _NODES - 1) @ analysis


class Overlaps:
    """Products φ_n(Z) χ_m(Z) of spin-up modes φ and spin-down modes χ in the superconductor."""

    def __init__(self, up: Modes, down: Modes, z: Array) -> None:
        k2 = np.concatenate([up.wave_number_squared(-1), down.wave_number_squared(-1)])
        k = np.sqrt(np.abs(k2)) if len(k2) else np.zeros(1)
        carrier = (k.min() + k.max()) / 2 if len(k2) and k2.min() > 0 else 0.0
        step = z[1] - z[0]
        panels = int(2 * np.abs(k - carrier).max() * step * len(z) / _PHASE) + 1
        points = -(-len(z) // panels)
        nodes, self._interpolation = _panel(points)
        # The last panel is moved back to end with the grid; the points it then shares count once.
        starts = np.minimum(np.arange(panels) * points, len(z) - points)
        self._index = starts[:, None] + np.arange(points)
        self._owned = self._index >= np.arange(panels)[:, None] * points
        coarse = (starts[:, None] + nodes).ravel() * step
        # φ(Z) = Σ_a wave_a(Z) envelope_a(Z), over cos and sin of the carrier, or over 1 alone.
        waves = np.array([np.cos(carrier * z), np.sin(carrier * z)] if carrier else [np.ones(len(z))])
        self._waves = (waves[:, None] * waves)[:, :, self._index] * self._owned
        self._up, self._down = (_envelopes(modes, coarse, carrier) for modes in (up, down))

    def matrix(self, weighted: Array) -> Array:
        """Return Σ_Z φ_n χ_m f for a field f that already holds its quadrature weights."""
        count = len(self._waves)
        coarse = ((self._waves * weighted[self._index]) @ self._interpolation).reshape(count, count, -1, 1)
        return sum(
            (self._up[a].T @ sum(coarse[a, b] * self._down[b] for b in range(count)) for a in range(count)),
            start=np.zeros(()),
        )

    def field(self, matrix: Array) -> Array:
        """Return Σ_nm φ_n(Z) M_nm χ_m(Z) on the grid."""
        coarse = np.einsum("apm,bpm->abp", self._up @ matrix, self._down)
        fine = coarse.reshape(*self._waves.shape[:3], -1) @ self._interpolation.T
        return (fine * self._waves).sum(axis=(0, 1))[self._owned]


def _envelopes(modes: Modes, z: Array, carrier: float) -> Array:
    if not carrier:
        return modes.at(z)[None]
    c = modes.amplitudes(-1)
    phase = (np.sqrt(modes.wave_number_squared(-1)) - carrier) * z[:, None] + np.angle(c)
    return np.abs(c) * np.array([np.cos(phase), -np.sin(phase)])
