"""The energies at which a model is evaluated, and the average over a Fermi function and a Gaussian.

Grids are in units of the energy at which G is singular, so that edge never moves across one, and χ² is smooth in
every parameter.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from sfmpi.arrays import Array, Indices

# Panels in s, where ε = cos s for s < 0 and cosh s for s > 0. That takes the square root out of the gap edge. They
# shrink towards it, as a barrier Z leaves structure on the scale s = 1/Z², and a broadening on the scale √Γ.
_FURTHEST = 5.5  # in s: 120 gaps, where G is within 3e-5 of its limit
_INSIDE = (-np.pi / 2, -1, -0.55, -0.2, -0.06, -0.016, -0.004)
_BREAKS = (*_INSIDE, 0, 0.004, 0.016, 0.06, 0.2, 0.55, 1.1, 1.9, 3, _FURTHEST)
_POINTS_PER_WIDTH = 3  # of the even grid, in a standard deviation of the kernel; the error is then below 1e-4
FINER = 4  # for a grid on which the integral may be taken as straight from point to point
_MOST_POINTS = 2**13  # reached only near T = 0 with no smearing
FERMI_DEVIATION = np.pi / np.sqrt(3)  # the standard deviation of -f', in k_B T
TAIL = 7.0  # standard deviations that hold all but 3e-6 of either kernel
_CUBIC_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6  # (power, knot)
_KNOTS = np.arange(-1, 3)[:, None]
_TWO_SPLINES = np.array([2416, 2382, 240, 2]) / 5040  # cosine series of a cubic B-spline convolved with itself


def _energy(s: Array) -> Array:
    return np.where(s < 0, np.cos(s), np.cosh(s))


def _place(energy: Array) -> Array:
    return np.arccosh(np.maximum(energy, 1)) - np.arccos(np.minimum(energy, 1))


class Nodes:
    """Gauss nodes of one order, with each panel cut into some pieces.

    ``positive`` are the energies above zero. A model's values are at these, and then at their negatives.
    """

    def __init__(self, order: int = 6, pieces: int = 1) -> None:
        self.order = order
        panels = len(_BREAKS) - 1
        self.breaks = np.interp(np.arange(panels * pieces + 1) / pieces, range(panels + 1), _BREAKS)
        self._widths = np.diff(self.breaks)
        x, _ = legendre.leggauss(order)
        self._places = self.breaks[:-1, None] + self._widths[:, None] * (x + 1) / 2
        self._to_legendre = np.linalg.inv(legendre.legvander(x, order - 1))
        self.positive = _energy(self._places).ravel()

    def interpolation(self, energies: Array) -> sparse.csr_array:
        """Return the matrix from values at the nodes to those at any energies. G is flat beyond the last panel."""
        s = np.minimum(_place(abs(energies)), _FURTHEST)
        panel = self.breaks[1:-1].searchsorted(s)
        local = 2 * (s - self.breaks[panel]) / self._widths[panel] - 1
        weights = legendre.legvander(local, self.order - 1) @ self._to_legendre
        # A tunnel junction's G goes as 1/s, so the polynomial stands for G tanh s, except right at the edge.
        away = abs(s) > self.breaks[self.breaks > 0][0]
        weights[away] *= np.tanh(self._places[panel[away]]) / np.tanh(s[away, None])
        count = len(self.positive)
        first = panel * self.order + np.where(energies < 0, count, 0)
        columns = first[:, None] + np.arange(self.order)
        starts = self.order * np.arange(len(s) + 1)
        return sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(s), 2 * count))


def _spline(positions: Array) -> tuple[Indices, Array]:
    """Return the four knots around each position and their cubic B-splines there, both as (knot, position)."""
    whole = np.floor(positions)
    t = positions - whole
    return whole.astype(np.intp) + _KNOTS, _CUBIC_SPLINE.T @ np.array([np.ones(len(t)), t, t * t, t * t * t])


@dataclass(eq=False)
class Splines:
    """Rows of G as cubic splines on an even grid, with ε = 0 at its middle. The ``step`` is in meV, or a column."""

    coefficients: Array
    step: Array | float

    def __call__(self, energies_mev: Array) -> Array:
        """Return each row's G at that row of energies."""
        rows, size = self.coefficients.shape
        zeros = size * (np.arange(rows)[:, None] + 0.5)  # where ε = 0 is, with the rows end to end
        index, weights = _spline((energies_mev / self.step + zeros).ravel())
        return (self.coefficients.take(index, mode="clip") * weights).sum(axis=0).reshape(energies_mev.shape)

    def integral(self) -> tuple[Array, Array]:
        """Return each row's ascending energies in meV, and its ∫ G dε from zero to them.

        From the knot j to the next, a cubic spline has the area (c[j-1] + 11 c[j] + 11 c[j+1] + c[j+2]) step/24.
        """
        c = self.coefficients
        size = c.shape[1]
        total = np.cumsum((c[:, :-3] + 11 * (c[:, 1:-2] + c[:, 2:-1]) + c[:, 3:]) * (self.step / 24), axis=1)
        knots = np.arange(2, size - 1) - size // 2
        return np.broadcast_to(self.step * knots, total.shape), total - total[:, knots == 0]


def kernel(q: Array, thermal: Array | float, smearing: Array) -> Array:
    """Return the transform of -f' convolved with a Gaussian: (x/sinh x) exp(-q² σ²/2), with x = π q k_B T ≥ 0."""
    x = q * (-np.pi * thermal) - 1e-100  # below zero, where nothing overflows or is 0/0
    return 2 * x * np.exp(x - (q * smearing) ** 2 / 2) / np.expm1(2 * x)


class Part(Protocol):
    """A part of G before any average. ``normal`` is what it is in the normal state."""

    @property
    def normal(self) -> Array | float: ...

    @property
    def doubts(self) -> tuple[str, ...]: ...

    def averaged(self, thermal: Array, smearing: Array, reach: float, *, fine: bool) -> Splines:
        """Return it at k_B T and with a Gaussian of some σ, both columns in meV, for |ε| ≤ reach."""


@dataclass(frozen=True)
class Term:
    """A part of G(ε), before any average, that is singular only at ε = ±``edge``, a column in meV.

    ``values`` are (row, node), at ``edge`` times ``nodes.positive``, and then at the negatives of those unless G is
    even. ``normal`` is this part of G in the normal state.
    """

    edge: Array
    nodes: Nodes
    values: Array
    normal: Array | float = 1.0
    doubts: tuple[str, ...] = ()

    def averaged(self, thermal: Array, smearing: Array, reach: float, *, fine: bool) -> Splines:
        return _Averaged(self, thermal, smearing, reach, fine=fine)


@lru_cache(maxsize=256)
def _projection(nodes: Nodes, step: float, size: int, even: bool) -> tuple[sparse.csr_array, Array, Array]:
    """Return the matrix of ∫ G B_j dε/step for the splines B_j, the grid's wave numbers, and the splines' filter."""
    knots = _place(step * np.arange(size // 2 + 1))
    cuts = np.union1d(knots, nodes.breaks[nodes.breaks < knots[-1]])
    x, w = legendre.leggauss(nodes.order)
    half = np.diff(cuts)[:, None] / 2
    s = (cuts[:-1, None] + half * (x + 1)).ravel()
    slope = np.where(s < 0, -np.sin(s), np.sinh(s))  # dε/ds
    measure = np.tile((half * w).ravel() * slope / step, 2)
    energies = np.append(_energy(s), -_energy(s))
    index, weights = _spline(energies / step + size // 2)
    columns = np.tile(np.arange(len(energies)), len(index))
    splines = sparse.csr_array(((weights * measure).ravel(), (index.ravel() % size, columns)), (size, len(energies)))
    matrix = splines @ nodes.interpolation(energies)
    if even:
        count = len(nodes.positive)
        matrix = matrix[:, :count] + matrix[:, count:]
    phases = 2 * np.pi * np.fft.rfftfreq(size)
    return matrix, phases / step, np.cos(phases[:, None] * np.arange(4)) @ _TWO_SPLINES


class _Averaged(Splines):
    """A term convolved with -f' and a Gaussian."""

    def __init__(self, term: Term, thermal: Array, smearing: Array, reach: float, *, fine: bool) -> None:
        self._term = term
        thermal = thermal / term.edge
        smearing = smearing / term.edge
        widths = np.hypot(FERMI_DEVIATION * thermal, smearing)

        # The first row sets the grid. Its step and size are powers of two, so that few grids are ever needed.
        width = max(widths.item(0), 1e-300)
        length = 2 * (reach / term.edge.item(0) + TAIL * width + 1)
        wanted = math.floor(math.log2(width / _POINTS_PER_WIDTH / (FINER if fine else 1)))
        finest = math.ceil(math.log2(length / _MOST_POINTS))
        step = 2.0 ** max(wanted, finest)
        size = 2 ** math.ceil(math.log2(length / step))

        is_even = term.values.shape[1] == len(term.nodes.positive)
        matrix, q, response = _projection(term.nodes, step, size, is_even)
        transform = np.fft.rfft((matrix @ term.values.T).T) * (kernel(q, thermal, smearing) / response)
        super().__init__(np.fft.irfft(transform), step * term.edge)
        # A kernel that is narrower than the finest grid gives way to no average at all.
        self._bare = np.maximum(1 - (widths / step) ** 2, 0)

    def __call__(self, energies_mev: Array) -> Array:
        term = self._term
        result = super().__call__(energies_mev)
        for row in np.flatnonzero(self._bare):
            both_signs = np.resize(term.values[row], 2 * len(term.nodes.positive))
            bare = term.nodes.interpolation(energies_mev[row] / term.edge[row]) @ both_signs
            result[row] += self._bare[row] * (bare - result[row])
        return result
