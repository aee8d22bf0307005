"""Transfer matrices of the BdG equations across slices of one superconductor, in units of E_FS.

The equations are u'' = -k_e² u + Δv and v'' = -k_h² v - Δu. A *piece* is a short run of the Z grid near a face, where
Δ(Z) ripples, or a cell of constant Δ further in. Its matrix takes (u, v, u', v') from its right end to its left. A
*slice* is a product of pieces. Its matrix is an entire function of the energy, so it is found at a few real energies
and interpolated, and a slice is as long as that allows. A cell that is much longer scatters in closed form.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from sfmpi.arrays import Array
from sfmpi.numerics.blocks import inverse, shifted
from sfmpi.numerics.cells import Cells
from sfmpi.numerics.quadrature import batches, running_integral
from sfmpi.theories.clean.transport import pieces
from sfmpi.theories.clean.transport.pieces import Pieces
from sfmpi.theories.clean.transport.sections import Scattering

SPLIT = np.array([[1j, 0, 1, 0], [0, -1j, 0, 1], [-1j, 0, 1, 0], [0, 1j, 0, 1]])
"""From (u, v, u', v') to (in, out)."""

_NODES = chebyshev.chebpts1(16)  # in energy; with the two phases below they interpolate a slice to about 1e-8
_FAST_PHASE = 4.2  # the largest slice length × change of k_z with the energy
_GRAZING_PHASE = 8.0  # the slice length × √|ε| that any channel may have
_MOST_DECAY = 40.0  # slice length × rate of decay, in a channel that is closed in S; far more would overflow
_UNSEEN = 12.0  # a closed channel does not see what lies this many decay lengths into S: it returns as exp(-24)
_SPARE = 1.001  # on the reach, so that rounding puts no energy beyond it
_KEPT_RUNS = 32  # a few for each depth that closed channels see; it trades memory for time
_RIPPLE_RANGE = 500.0  # the 2k_F ripples fall as 1/Z, and past this they move G by less than 1e-4
_CELL_ERROR = 2e-5  # how far ∫ Δ dZ may stray in a cell; cells then move G by less than 1e-4
_LONG = 3.0  # slices; the closed form of a cell costs about as much as these
_OFF_THE_EDGE = 1e-6  # the least |Ω/ε|; the difference quotients in Ω then lose no more than 6 digits
_AT_ONCE = 600  # cells × channels that are solved together: enough to hide Python, and few enough for the cache
_TO_SPLIT = np.kron(SPLIT, np.linalg.inv(SPLIT).T)

# From the right to the left, each with its width: a matrix as (channel, node, 4, 4), or how a long cell scatters.
_Pieces = Iterator[tuple[float, Array | Scattering]]


class _Run(NamedTuple):
    """An even grid from ``start``, with so many steps in all and in a piece, for energies up to ``scale``."""

    start: float
    steps: int
    step: float
    in_piece: int
    scale: float


@dataclass(frozen=True)
class Profile:
    """Δ at ascending distances ``z`` from the first face of S, which are evenly spaced near a face.

    A semi-infinite S goes on beyond them with its ``bulk_gap``. A film has none, and ends at a second face.
    All energies up to ``reach`` share their pieces.
    """

    z: Array
    pair_potential: Array
    bulk_gap: float | None = None
    reach: float = 0.0
    _cells: dict[tuple[float, float], Cells] = field(default_factory=dict, repr=False)

    def slices(self, transverse: Array, energies: Array) -> Iterator[tuple[Array, Iterator[Array | Scattering]]]:
        """Yield groups of channels, each with its slices from the right to the left, as (4, 4, channel, energy).

        The matrices act on (in, out). How a channel is sliced does not depend on the other channels.
        """
        if np.all(self.pair_potential == self.bulk_gap):
            return
        # Off the real axis the polynomials grow, so a broadening needs a wider range of nodes.
        reach = max(np.abs(energies.real).max() / _SPARE, self.reach) * _SPARE
        scale = max(reach + 3 * energies.imag.max(), np.abs(self.pair_potential).max(), 1e-9)
        kinds = np.array([*self._extents(transverse, scale), transverse > pieces.LAST_OPEN])
        for kind in np.unique(kinds, axis=1).T:
            group = (kind == kinds.T).all(axis=1)
            length, depth, _ = kind
            slicer = _Slicer(length, transverse[group], energies, scale)
            yield group, slicer.merged(self._pieces(slicer, depth))

    def _extents(self, transverse: Array, scale: float) -> tuple[Array, Array]:
        """Return how long each channel's slices may be, and how far into S it looks. Both take few values."""
        whole = self.z[-1]
        kinetic = np.abs(1 - transverse)
        change = scale / (np.sqrt(kinetic + scale) + np.sqrt(np.maximum(kinetic - scale, 0)))  # of k_z with ε
        fastest_decay = np.sqrt(np.maximum(transverse - 1 + scale, 1e-30))
        slowest_decay = np.sqrt(np.maximum(transverse - 1 - np.sqrt(2) * scale, 1e-30))
        grazing = _GRAZING_PHASE / np.sqrt(scale)
        lengths = np.minimum(np.maximum(_FAST_PHASE / change, grazing), _MOST_DECAY / fastest_decay)
        lengths = grazing * 2 ** np.floor(np.log2(np.minimum(lengths, 2 * whole) / grazing))
        return lengths, np.minimum(2 ** np.ceil(np.log2(_UNSEEN / slowest_decay)), whole)

    def _pieces(self, slicer: "_Slicer", depth: float) -> _Pieces:
        """Keep the grid near each face that the channels see, and cut the rest into cells."""
        if not np.ptp(self.pair_potential):
            yield depth, slicer.long_cell(depth, self.pair_potential[0])
            return
        step = min(self.z[1] - self.z[0], 1.0)
        faces = 2 if self.bulk_gap is None and depth == self.z[-1] else 1
        steps = round(depth / step)
        near = round(_RIPPLE_RANGE / step)
        shortest = min(slicer.length, _GRAZING_PHASE / np.sqrt(slicer.scale))  # of the slices that share these pieces
        in_piece = max(1, int(shortest / np.ceil(shortest / pieces.LONGEST) / step))

        def runs(start: float, count: int) -> _Pieces:
            return slicer.runs(self._cut_run(_Run(start, count, step, in_piece, slicer.scale)))

        if steps <= (faces + 1) * near:
            yield from runs(0.0, steps)
            return
        if faces == 2:
            depth -= near * step
            yield from runs(depth, near)
        yield from slicer.cells(self._cut(near * step, depth))
        yield from runs(0.0, near)

    @cached_property
    def _cut_run(self) -> Callable[[_Run], list[Pieces]]:
        return lru_cache(_KEPT_RUNS)(partial(_in_pieces, self.z, self.pair_potential))

    def at(self, z: Array) -> Array:
        return np.interp(z, self.z, self.pair_potential)

    def _cut(self, start: float, end: float) -> Cells:
        if (start, end) not in self._cells:
            z = np.unique(np.clip(self.z, start, end))
            self._cells[start, end] = Cells.cut(z, running_integral(z, self.at(z)), _CELL_ERROR)
        return self._cells[start, end]


def _in_pieces(z: Array, pair_potential: Array, run: _Run) -> list[Pieces]:
    """Cut a run into pieces, from the right to the left. The first may be shorter than the others."""
    start, steps, step, in_piece, scale = run
    kicks = step * np.interp(start + step * np.arange(steps + 1), z, pair_potential)
    count, left_over = divmod(steps, in_piece)
    groups = []
    if left_over:
        groups.append(kicks[count * in_piece :, None])
    if count:
        groups.append(kicks[np.arange(in_piece + 1)[:, None] + in_piece * np.arange(count)[::-1]])
    return [Pieces(group, step, scale * _NODES) for group in groups]


@dataclass(frozen=True)
class _Slicer:
    """Makes slices of at most one ``length`` for some channels. The nodes in energy span ±``scale``."""

    length: float
    transverse: Array
    energies: Array
    scale: float

    def merged(self, parts: _Pieces) -> Iterator[Array | Scattering]:
        """Multiply the pieces that fit into one slice."""
        interpolation = pieces.interpolation(_NODES, self.energies / self.scale).T

        def finished(total: Array | Scattering) -> Array | Scattering:
            if isinstance(total, Scattering):
                return total
            split = _TO_SPLIT @ total.reshape(-1, 16).T
            return (split.reshape(-1, len(_NODES)) @ interpolation).reshape(4, 4, len(total), -1)

        filled, total = next(parts)
        for width, matrix in parts:
            filled += width
            if filled > self.length * (1 + 1e-9):
                yield finished(total)
                filled = width
                total = matrix
            else:
                total = np.matmul(matrix, total)
        yield finished(total)

    def runs(self, parts: list[Pieces]) -> _Pieces:
        for part in parts:
            for matrix in part.matrices(self.transverse):
                yield part.width, matrix

    def cells(self, cells: Cells) -> _Pieces:
        """Cut cells into equal pieces that fit into a slice, unless they are long."""
        widths = np.diff(cells.edges)
        counts = np.where(widths > _LONG * self.length, 1, np.ceil(widths / self.length)).astype(int)
        widths, gaps = np.repeat([widths / counts, cells.gaps], counts, axis=1)[:, ::-1]
        for batch in batches(len(widths), _AT_ONCE // len(self.transverse)):
            is_short = widths[batch] <= _LONG * self.length
            matrices = iter(self._short_cells(widths[batch][is_short], gaps[batch][is_short]))
            for width, gap, fits in zip(widths[batch], gaps[batch], is_short, strict=True):
                yield width, next(matrices) if fits else self.long_cell(width, gap)

    def _short_cells(self, widths: Array, gaps: Array) -> Array:
        """Return [[cos kd, -sin kd/k], [k sin kd, cos kd]] as (piece, channel, node, 4, 4)."""
        cell = _Uniform(gaps[:, None, None], self.transverse, self.scale * _NODES)
        wave = np.exp(1j * cell.k * widths[:, None, None])
        sine = (wave - 1 / wave) / 2j
        result = np.empty((4, 4, *wave.shape[1:]))
        result[:2, :2] = result[2:, 2:] = cell.matrix((wave + 1 / wave) / 2).real
        result[:2, 2:] = cell.matrix(-sine / cell.k).real
        result[2:, :2] = cell.matrix(sine * cell.k).real
        return np.ascontiguousarray(result.transpose(2, 3, 4, 0, 1))

    def long_cell(self, width: float, gap: float) -> Scattering:
        """Return the scattering of a cell of any width.

        Its even waves have ψ' = Lψ on its left face with L = k tan(kd/2), and its odd ones L = -k cot(kd/2).
        Each has out/in = 1 - 2i (Lτ_z + i)⁻¹.
        """
        cell = _Uniform(gap, self.transverse, self.energies)
        tangent = np.tan(cell.k * (width / 2))
        parities = []
        for values in (cell.k * tangent, -cell.k / tangent):
            slope = cell.matrix(values)
            slope[:, 1] *= -1
            parities.append(shifted(-2j * inverse(shifted(slope, 1j)), 1))
        return Scattering.symmetric(*parities)


class _Uniform:
    """With a constant Δ, ψ'' = -k²ψ for k² = 1 - ε⊥ + A, where A = [[ε, -Δ], [Δ, -ε]] and A² = Ω².

    ``k`` holds the two wave numbers √(1 - ε⊥ ± Ω), as (sign, ..., channel, energy).
    """

    def __init__(self, gap: Array | float, transverse: Array, energies: Array) -> None:
        squared = energies**2 - gap**2
        least = (_OFF_THE_EDGE * energies) ** 2
        self._omega = np.sqrt(np.where(np.abs(squared) < np.abs(least), least, squared) + 0j)
        self._energies = energies
        self._gap = gap
        kinetic = 1 - transverse[:, None]
        self.k = np.sqrt([kinetic + self._omega, kinetic - self._omega])

    def matrix(self, values: Array) -> Array:
        """Return f(k) = (f₊ + f₋)/2 + A (f₊ - f₋)/2Ω, given the values of an even function at the wave numbers."""
        plus, minus = values
        even = (plus + minus) / 2
        odd = (plus - minus) * (0.5 / self._omega)
        diagonal = odd * self._energies
        mixing = odd * self._gap
        return np.array([[even + diagonal, -mixing], [mixing, even - diagonal]])
