"""Nodes in a row that are joined by conductances, and the linear equations on them.

An element joins all its points with one another, and an interface resistance joins two nodes. Both are cells with a
matrix K whose rows sum to 0: K = (1/ρ) ∫ u′v′ dz for the first, and [[1, -1], [-1, 1]]/R for the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfmpi.arrays import Array, Indices

# A change of phase mixes the components of g, so one that seems to vanish may be only rounded to 0. This share of their
# squares therefore counts among the terms of a flow.
_MIXED = 1e-3
_ENDS = 2  # the nodes that a cell shares with its neighbours


@dataclass(frozen=True)
class Cell:
    """Consecutive nodes from ``start`` on, with their K in S/nm²."""

    start: int
    conductances: Array

    @property
    def nodes(self) -> Indices:
        return self.start + np.arange(len(self.conductances))

    def flow(self, g: Array, table: Array) -> Array:
        """Return -Σ_j K_ij g_i·table·g_j for its first node i at each frequency, and the size of the terms in that."""
        first = g[:, self.start] @ table
        others = g[:, self.nodes[1:]]
        terms = -self.conductances[0, 1:, None] * first[:, None] * others
        mixed = _MIXED * self.conductances[0, 0] * (first**2).sum(axis=1)
        return np.array([terms.sum(axis=(1, 2)), np.abs(terms).sum(axis=(1, 2)) + mixed])


@dataclass(frozen=True, eq=False)
class _Group:
    """Cells of one size, with their ``places`` in the row. The two ends of each come before its inner nodes."""

    places: Indices
    nodes: Indices
    conductances: Array


class Network:
    """Cells in a row, each of which starts on the last node of the one before."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells = cells
        self.size = int(cells[-1].nodes[-1]) + 1
        self._joints = np.array([*(cell.start for cell in cells), self.size - 1])

    @cached_property
    def _groups(self) -> list[_Group]:
        sizes = np.diff(self._joints) + 1
        groups = []
        for size in sorted(set(sizes.tolist())):
            places = np.flatnonzero(sizes == size)
            order = np.array([0, size - 1, *range(1, size - 1)])
            conductances = np.array([self.cells[place].conductances[np.ix_(order, order)] for place in places.tolist()])
            groups.append(_Group(places, self._joints[places, None] + order, conductances))
        return groups

    def applied(self, values: Array) -> Array:
        """Return Σ_j K_ij v_j for values as (frequency, node, component). Only differences enter, to spare digits."""
        result = np.zeros_like(values)
        for group in self._groups:
            own = values[:, group.nodes]
            flows = group.conductances @ (own - own[:, :, :1])
            result[:, group.nodes[:, 0]] += flows[:, :, 0]
            result[:, group.nodes[:, 1:]] += flows[:, :, 1:]
        return result

    def solved(self, left: Array, right: Array, local: Array, source: Array) -> Array:
        """Return the x with Σ_j K_ij (left_i right_jᵀ) x_j + local_i x_i = source_i, at each frequency.

        All start with the axes (frequency, node, unknown). Each cell's inner nodes are eliminated first. That leaves
        a block tridiagonal system on the joints, so the cost is in proportion to the number of cells.
        """
        count, _, unknowns = source.shape
        ends = _ENDS * unknowns
        # What is left of each cell's equations on its two ends, with the source as a last column.
        reduced = np.empty((count, len(self.cells), ends, ends + 1), source.dtype)
        inner_parts = []
        for group in self._groups:
            matrix = _cell_matrices(group, left, right, local)
            sources = source[:, group.nodes[:, _ENDS:]].reshape(count, len(group.places), -1, 1)
            inner = np.linalg.solve(matrix[..., ends:, ends:], np.concatenate([matrix[..., ends:, :ends], sources], -1))
            remainder = -(matrix[..., :ends, ends:] @ inner)
            remainder[..., :ends] += matrix[..., :ends, :ends]
            reduced[:, group.places] = remainder
            inner_parts.append(inner)

        x = np.empty_like(source)
        x[:, self._joints] = _along_joints(reduced, local[:, self._joints], source[:, self._joints])
        for group, inner in zip(self._groups, inner_parts, strict=True):
            at_ends = x[:, group.nodes[:, :_ENDS]].reshape(count, -1, ends, 1)
            inside = inner[..., ends:] - inner[..., :ends] @ at_ends
            x[:, group.nodes[:, _ENDS:]] = inside.reshape(count, len(group.places), -1, unknowns)
        return x


def _cell_matrices(group: _Group, left: Array, right: Array, local: Array) -> Array:
    """Return each cell's equations, with the local terms of its inner nodes."""
    count, _, unknowns, components = left.shape
    cells, nodes = group.nodes.shape
    rows = np.take(left, group.nodes, axis=1).reshape(count, cells, -1, components)
    columns = np.take(right, group.nodes, axis=1).reshape(rows.shape)
    matrix = rows @ columns.swapaxes(-1, -2)
    matrix *= group.conductances.repeat(unknowns, axis=1).repeat(unknowns, axis=2)
    diagonal = np.einsum("wcnanb->wcnab", matrix.reshape(count, cells, nodes, unknowns, nodes, unknowns))  # a view
    diagonal[:, :, _ENDS:] += local[:, group.nodes[:, _ENDS:]]
    return matrix


def _along_joints(reduced: Array, local: Array, source: Array) -> Array:
    """Solve the block tridiagonal system by elimination from the first joint to the last, and substitution back."""
    unknowns = source.shape[-1]
    first = slice(unknowns)
    second = slice(unknowns, 2 * unknowns)
    own = np.concatenate([local, source[..., None]], axis=-1)  # each joint's diagonal block, and its source
    passed = []
    behind = own[:, 0]
    for place in range(reduced.shape[1]):
        upper = reduced[:, place, first]
        lower = reduced[:, place, second]
        upper[..., -1] += behind[..., -1]
        # x_place = its last column - its other columns x_(place + 1)
        passed.append(np.linalg.solve(upper[..., first] + behind[..., first], upper[..., unknowns:]))
        behind = own[:, place + 1] + lower[..., unknowns:] - lower[..., first] @ passed[-1]
    x = [np.linalg.solve(behind[..., first], behind[..., -1:])]
    for each in reversed(passed):
        x.append(each[..., -1:] - each[..., first] @ x[-1])
    return np.stack(x[::-1], axis=1)[..., 0]
