"""The junction as a stack of uniform layers, in units with E_FS = k_FS = 1."""

from dataclasses import dataclass

import numpy as np

from sfmpi.arrays import Array

SPINS = (1, -1)
"""ρ for spin up and down, in the order of every spin axis."""


@dataclass(frozen=True)
class Layer:
    """A uniform layer, and the barrier U δ(Z) on its face towards the superconductor."""

    width: float
    fermi_energy: float
    exchange: float = 0.0
    barrier: float = 0.0

    def depth(self, spin: int) -> float:
        """Return the Fermi energy of one spin band, Λ(1 + ρI)."""
        return self.fermi_energy * (1 + spin * self.exchange)


@dataclass(frozen=True)
class Stack:
    """Half of the ring: from the middle of the lead that electrons come from, to the middle of S.

    The last layer is the superconductor, which begins at Z = 0.
    """

    layers: tuple[Layer, ...]

    @property
    def lead(self) -> Layer:
        return self.layers[0]

    @property
    def superconductor(self) -> Layer:
        return self.layers[-1]

    @property
    def faces(self) -> Array:
        """Z of both ends and of each interface."""
        behind = np.cumsum([layer.width for layer in self.layers[-2::-1]])
        return np.array([*-behind[::-1], 0.0, self.superconductor.width])

    def mode_count(self, transverse: Array, window: Array | float) -> Array:
        """Estimate how many modes of one parity, of both spins together, have |ξ| within the window."""
        count = np.zeros(np.shape(transverse))
        for layer in self.layers:
            for spin in SPINS:
                low, high = (np.maximum(layer.depth(spin) - transverse + s * window, 0) for s in (-1, 1))
                count += layer.width / np.pi * (np.sqrt(high) - np.sqrt(low))
        return count

    def grid(self, step: float) -> Array:
        """Return Z from the interface to the middle of S, whose width is a multiple of the step."""
        return step * np.arange(round(self.superconductor.width / step) + 1)


def trapezoid_weights(z: Array) -> Array:
    """Return the weights of the trapezoid rule on a uniform grid."""
    weights = np.full(len(z), z[1] - z[0])
    weights[[0, -1]] /= 2
    return weights
