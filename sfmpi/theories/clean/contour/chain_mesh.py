"""A superconductor as a chain of links, on which the gap equation looks for Δ(Z).

Near a face, where Δ(Z) has 2k_F ripples, the links are short and free, and each node between them gets a *kick* Δ dZ.
Further in, a link is a *cell* of constant Δ, which is solved exactly however wide it is.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfmpi.arrays import Array
from sfmpi.numerics.mesh import from_each_face
from sfmpi.numerics.quadrature import middles

FINE_RANGE = 200.0
"""How far from a face the ripples are resolved by default. They fall as 1/2Z or faster, so are then below 0.0025."""

_CELLS_PER_E_FOLD = 6.0  # over the step; at 0.5 that holds a logarithmic Δ(Z) to 2e-4
_FEWEST_CELLS = 100.0  # over the step; this bounds the width of a cell in a very thick S
_WORTH_CELLS = 1.2  # fine ranges from a face; in a thinner S a few cells would save nothing


@dataclass(frozen=True, eq=False)
class Chain:
    """Ascending distances of the nodes from the first face, which links between them are cells, and its 1 or 2 faces.

    Δ is held at each node of a free link and in each cell. An S with one face goes on beyond the last node with one
    more value, that of the bulk, which has no weight.
    """

    nodes: Array
    is_cell: Array
    faces: int

    @classmethod
    def build(cls, width: float, faces: int, step: float, fine_range: float, widest: float) -> "Chain":
        """``step`` divides the width. No cell is wider than ``widest``, unless that would take hundreds."""
        fine = step * np.arange(math.ceil(fine_range / step) + 1)
        if width / faces < _WORTH_CELLS * fine[-1]:
            count = round(width / step)
            return cls(np.linspace(0, width, count + 1), np.zeros(count, bool), faces)
        z = np.geomspace(fine[-1], width / faces, 1000)
        passed = _CELLS_PER_E_FOLD / step * np.log(z / z[0]) + (z - z[0]) / max(widest, width * step / _FEWEST_CELLS)
        coarse = np.interp(np.linspace(0, passed[-1], math.ceil(passed[-1]) + 1), passed, z)
        is_cell = np.repeat([False, True], [len(fine) - 1, len(coarse) - 1])
        nodes = from_each_face(np.append(fine, coarse[1:]), width, faces)
        return cls(nodes, np.pad(is_cell, (0, len(nodes) - 1 - len(is_cell)), "symmetric"), faces)

    @classmethod
    def uniform(cls, width: float, faces: int) -> "Chain":
        """Return the chain for a constant Δ: its only nodes are its faces."""
        return cls(np.array([0.0, width])[:faces], np.ones(faces - 1, bool), faces)

    @cached_property
    def _is_free(self) -> Array:
        """Which links are free, with one that is not before the first node and behind the last."""
        return np.pad(~self.is_cell, 1)

    @cached_property
    def _is_held(self) -> Array:
        """For each node, whether it has a value, and whether what follows it has one: a link, or at last the bulk."""
        return np.column_stack([self._is_free[:-1] | self._is_free[1:], np.append(self.is_cell, self.faces == 1)])

    def gathered(self, at_nodes: Array, in_links: Array, in_bulk: float) -> Array:
        """Pick the held values."""
        return np.column_stack([at_nodes, np.append(in_links, in_bulk)])[self._is_held]

    @cached_property
    def z(self) -> Array:
        return self.gathered(self.nodes, middles(self.nodes), self.nodes[-1])

    @cached_property
    def weights(self) -> Array:
        widths = np.diff(self.nodes)
        halves = np.where(self._is_free, np.pad(widths / 2, 1), 0)
        return self.gathered(halves[:-1] + halves[1:], widths, 0)

    @cached_property
    def _plain(self) -> Array:
        """How many links, from each one towards the first face, are free and lie between free ones."""
        is_plain = self._is_free[:-2] & self._is_free[1:-1] & self._is_free[2:]
        index = np.arange(len(is_plain))
        return index - np.maximum.accumulate(np.where(is_plain, -1, index))

    def links(self, values: Array) -> Array:
        """Return one row for each link from the far end in, as the kernel takes them.

        The columns are its width, 1 for a cell, Δ at its far and its near end, Δ dZ²/12 at each if the kicks end
        there, and how many free links without such an end follow, itself included.
        """
        spread = np.zeros(self._is_held.shape)
        spread[self._is_held] = values
        at_nodes, in_links = spread.T
        widths = np.diff(self.nodes)
        near = np.where(self.is_cell, in_links[:-1], at_nodes[:-1])
        far = np.where(self.is_cell, in_links[:-1], at_nodes[1:])
        near_edge = np.where(self.is_cell | self._is_free[:-2], 0, near * widths**2 / 12)
        far_edge = np.where(self.is_cell | self._is_free[2:], 0, far * widths**2 / 12)
        return np.column_stack([widths, self.is_cell, far, near, far_edge, near_edge, self._plain])[::-1].copy()
