"""Transfer matrices of short runs of the Z grid, or *pieces*, in units of E_FS.

A piece's matrix takes (u, v, u', v') from its right end to its left. It is an entire function of ε⊥, with few
oscillations. So it is integrated in some thirty channels, and interpolated for the thousands that are open in S.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from sfmpi.arrays import Array
from sfmpi.numerics.quadrature import batches

LONGEST = 32.0
"""The longest piece."""

LAST_OPEN = 1.016
"""The largest ε⊥ that is interpolated. A wave there grows by exp(4) across a piece, which the error does too."""

_SPARE_NODES = 14  # cos(kd) takes d/2 nodes in k², and with so many more it is within 1e-11
_ERROR = 1e-12  # of the interpolation in energy; some tens of pieces then add far less than the error of a slice
_AT_ONCE = 3000  # pieces × channels × energies: enough to hide Python, and few enough for the cache


@dataclass(frozen=True)
class Pieces:
    """Pieces of equal length at some energies. ``kicks`` is Δ dZ as (point, piece)."""

    kicks: Array
    step: float
    energies: Array

    @property
    def width(self) -> float:
        return self.step * (len(self.kicks) - 1)

    def matrices(self, transverse: Array) -> Array:
        """Return them as (piece, channel, energy, 4, 4), for channels that are all open or all closed."""
        if transverse[0] > LAST_OPEN:
            found = self._integrated(transverse)
        else:
            found = chebyshev.chebvander(2 * transverse / LAST_OPEN - 1, self._series.shape[1] - 1) @ self._series
        return found.reshape(*found.shape[:2], -1, 4, 4)

    @cached_property
    def _series(self) -> Array:
        """Chebyshev's coefficients over ε⊥, as (piece, order, energy × element)."""
        nodes = chebyshev.chebpts1(math.ceil(self.width / 2) + _SPARE_NODES)
        values = self._integrated(LAST_OPEN * (nodes + 1) / 2)
        return _to_series(nodes) @ values

    def _integrated(self, transverse: Array) -> Array:
        """Integrate at fewer energies, and interpolate. With n nodes, cos(d √ε) is off by 2 (d² ε/2)ⁿ/(2n)!."""
        scale = np.abs(self.energies).max()
        count = 2
        while (self.width**2 * scale / 2) ** count / math.factorial(2 * count) > _ERROR:
            count += 1
        nodes = chebyshev.chebpts1(count)
        groups = batches(self.kicks.shape[1], _AT_ONCE // (len(transverse) * count))
        found = np.concatenate([_kicked(self.kicks[:, each], self.step, transverse, scale * nodes) for each in groups])
        return (interpolation(nodes, self.energies / scale) @ found).reshape(len(found), len(transverse), -1)


def interpolation(nodes: Array, wanted: Array) -> Array:
    """Return the matrix that takes a polynomial from Chebyshev's nodes to the wanted points."""
    return chebyshev.chebvander(wanted, len(nodes) - 1) @ _to_series(nodes)


def _to_series(nodes: Array) -> Array:
    """Return the matrix that takes a polynomial's values at the nodes to Chebyshev's coefficients."""
    return np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))


def _kicked(kicks: Array, step: float, transverse: Array, energies: Array) -> Array:
    """Return the matrices as (piece, channel, energy, 16).

    Between the points u and v run free. At each point u' jumps by kick × v and v' by -kick × u, with half a kick at
    the ends, so u(Z - dZ) + u(Z + dZ) = 2 cos(k dZ) u + sin(k dZ)/k × kick × v. The trapezoid rule's O(dZ²) error, to
    which the gap edge is sensitive, is a term at each end (Euler-Maclaurin): it mixes u with v, and u' with v', by
    Δ dZ²/12. The waves are (u or v, column of the matrix, piece, channel × energy), so [::-1] exchanges u and v.
    """
    pieces = kicks.shape[1]
    sign = np.array([1, -1])[:, None, None, None]
    k = np.sqrt(1 - transverse[:, None] + sign * energies + 0j).reshape(2, 1, 1, -1)
    cosine = np.cos(k * step).real
    sine = step * np.sinc(k * step / np.pi).real  # over k
    right, *inner, left = sign * kicks[::-1, None, None, :, None]
    start = np.eye(4)[:, :, None, None] + np.zeros((pieces, k.size // 2))
    previous, slope = _mixed(start[:2], start[2:], -right * step / 12)
    value = cosine * previous - sine * (slope - right / 2 * previous[::-1])
    twice_cosine = 2 * cosine + np.zeros_like(value)  # in full, since broadcasting would slow the loop down
    work = np.empty_like(value)
    for kick in inner:
        np.subtract(np.multiply(twice_cosine, value, out=work), previous, out=previous)
        previous += np.multiply(sine * kick, value[::-1], out=work)
        previous, value = value, previous
    slope = (previous - cosine * value) / sine - left / 2 * value[::-1]
    matrices = np.concatenate(_mixed(value, slope, left * step / 12))
    return np.ascontiguousarray(matrices.transpose(2, 3, 0, 1)).reshape(pieces, len(transverse), -1, 16)


def _mixed(value: Array, slope: Array, amount: Array) -> tuple[Array, Array]:
    """Turn u into v by a small amount, and the slopes the other way. Normalised, that conserves the flux."""
    norm = 1 / np.sqrt(1 + amount**2)
    return norm * (value + amount * value[::-1]), norm * (slope - amount * slope[::-1])
