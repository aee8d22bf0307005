"""A superconductor between its faces: its stiffness there, and from the Green function there its pair amplitude inside.

S is blind to spin, and in its own phase it is real. So all blocks are 2 × 2 over the charges (u, v), and K = H - ε is
symmetric. Energies are in E_FS, with a positive imaginary part however small.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfmpi.arrays import Array
from sfmpi.numerics.compilation import compiled
from sfmpi.theories.clean.contour.chain_mesh import Chain
from sfmpi.theories.clean.contour.kernel import rows
from sfmpi.theories.clean.contour.path import Points

_KERNEL = "sfmpi.theories.clean.contour.kernel.sweep"
_NO_SUMS = np.zeros((2, 0))


@dataclass(frozen=True)
class FilledChain:
    """A chain with the values of Δ that it holds."""

    chain: Chain
    values: Array

    def reduced(self, transverse: Array, energies: Array) -> Array:
        """Return K as (face, face, charge, charge, point)."""
        faces = self._faces(transverse, energies)
        if len(self.chain.is_cell):
            unused_weights = energies
            self._sweep([1 - transverse, energies, unused_weights], faces, _NO_SUMS)
        near, across, far, _ = faces
        near[1, 0] = near[0, 1]  # the kernel leaves out the vu of a symmetric block
        far[1, 0] = far[0, 1]
        if self.chain.faces == 2:
            return np.array([[near, across], [across.swapaxes(0, 1), far]])
        return near[None, None]

    def amplitude(self, points: Points, green: Array) -> Array:
        """Return Im Σ weight K⁻¹_uv where Δ is held, given the symmetric K⁻¹ on the faces as ``reduced`` has K."""
        faces = self._faces(points.transverse, points.energies)
        faces[1:] = green[-1, -1], green[0, -1], green[0, 0]
        sums = np.zeros((2, len(self.chain.nodes)))
        self._sweep([1 - points.transverse, points.energies, points.weights], faces, sums)
        at_nodes, in_links = sums[:, ::-1]  # the kernel counts from the far end, and there is one link less than nodes
        return self.chain.gathered(at_nodes, in_links[1:], 0)

    def _faces(self, transverse: Array, energies: Array) -> Array:
        """Return room for (matrix, charge, charge, point). The first of a semi-infinite S is the bulk's, τ_z √-k²."""
        faces = np.zeros((4, 2, 2, len(energies)), complex)
        if self.chain.faces == 1:
            gap = self.values[-1]
            both = summed_decays(transverse, energies, gap)
            faces[0] = [both / 2 - energies / both, gap / both], [gap / both, -both / 2 - energies / both]
        return faces

    @cached_property
    def _links(self) -> Array:
        return self.chain.links(self.values)

    def _sweep(self, points: list[Array], faces: Array, sums: Array) -> None:
        chain = np.array([[self.chain.nodes[1], np.abs(self.values).max(), self.chain.faces]])
        room = np.empty((1 + max(sums.shape[1], 1), rows.LINE))
        room[0] = 0
        compiled(_KERNEL)(self._links, chain, np.array(points, complex), faces.reshape(16, -1), sums, room)


def summed_decays(transverse: Array | float, energies: Array, gap: float) -> Array:
    """Return κ₊ + κ₋ of the bulk, where κ± = √(ε⊥ - 1 ∓ Ω) and Ω = √(ε² - Δ²)."""
    omega = np.sqrt(energies - gap) * np.sqrt(energies + gap)
    return np.sqrt(transverse - 1 - omega) + np.sqrt(transverse - 1 + omega)


def compile_kernel() -> None:
    """Load the kernel now, and not in the first sum. Without a cache that takes some seconds."""
    compiled(_KERNEL)
