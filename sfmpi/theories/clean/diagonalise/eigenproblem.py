"""The BdG eigenproblem of one channel, in the normal modes near its Fermi level.

With u = Σ u_n φ_n and v = iσ_y Σ v_m χ_m over modes of electrons, it is

    ξ_n u_n + Σ_m Δ_nm v_m = ε u_n,    Σ_n Δ_nm u_n - ξ_m v_m = ε v_m,    Δ_nm = ∫ Δ φ_n·iσ_y χ_m dZ.

If all fields are parallel, φ has spin up and χ spin down. If not, both are the same two-component modes, and Δ_nm
is antisymmetric. Either way half of the states are found: each has a mirror image at -ε, with u_n and v_m exchanged.
"""

from dataclasses import dataclass

import numpy as np

from sfmpi.arrays import Array
from sfmpi.model.layout import SPINS, Layout
from sfmpi.numerics.mesh import Mesh
from sfmpi.theories.clean.diagonalise.box import Box
from sfmpi.theories.clean.diagonalise.levels import Family
from sfmpi.theories.clean.diagonalise.modes import Modes
from sfmpi.theories.clean.diagonalise.overlaps import Overlaps


@dataclass(frozen=True)
class Window:
    """Three energies, in ascending order, that size the eigenproblem.

    States with |ε| < ``kept`` are wanted. Modes with |ξ| < ``core`` are diagonalised, and those with
    |ξ| < ``outer`` are folded in.
    """

    kept: float
    core: float
    outer: float


@dataclass(frozen=True)
class States:
    """Eigenstates of one channel: ``u`` and ``v`` are (mode, state) over these parts of a band's modes."""

    energies: Array
    u: Array
    v: Array
    electrons: slice
    holes: slice


class _Chosen:
    """The modes of one charge that a channel takes: ``all`` within the outer window, as ``core`` and ``far``."""

    def __init__(self, modes: Modes, transverse: float, window: Window) -> None:
        xi = modes.energies + transverse
        first, start, stop, last = xi.searchsorted([-window.outer, -window.core, window.core, window.outer]).tolist()
        self.all = slice(first, last)
        self.core = slice(start, stop)
        self.far = np.concatenate([np.arange(first, start), np.arange(stop, last)])
        self.core_xi = xi[self.core]
        self.far_xi = xi[self.far]
        self._below = start - first

    def joined(self, core: Array, far: Array) -> Array:
        return np.concatenate([far[: self._below], core, far[self._below :]])


def families(box: Box) -> list[Family]:
    return [Family(box, (spin,)) for spin in SPINS] if box.layout.is_collinear else [Family(box, SPINS)]


class Band:
    """The modes of one box that its channels from ε⊥ = ``low`` to ``high`` need."""

    def __init__(self, box: Box, low: float, high: float, outer: float) -> None:
        modes = [Modes(family, -high - outer, -low + outer) for family in families(box)]
        self.box = box
        self.electrons = modes[0]
        self.holes = modes[-1]
        self.mixes_spins = not box.layout.is_collinear
        self._slowest = 1 - high - outer

    def overlaps(self, mesh: Mesh, ripple_range: float) -> Overlaps:
        """Return the products φ↑ χ↓ in S."""
        up = self.electrons.in_superconductor[0]
        down = self.holes.in_superconductor[-1]
        return Overlaps(up, down, mesh, ripple_range, self._slowest)

    def singlet(self, matrix: Array) -> Array:
        """Turn a matrix for the products φ↑χ↓ into one for φ↑χ↓ - φ↓χ↑, or back."""
        return matrix - matrix.T if self.mixes_spins else matrix

    def states(self, coupling: Array, transverse: float, window: Window, *, exact_phases: bool = True) -> States:
        """Diagonalise one channel, given the band's Δ_nm.

        The far modes enter each eigenvector to first order. With ``exact_phases`` they also act back on
        the core modes, which the energies need if they are to fix the phase of a reflected wave.
        """
        electrons = _Chosen(self.electrons, transverse, window)
        holes = _Chosen(self.holes, transverse, window)
        to_far_u = coupling[electrons.far, holes.core]
        to_far_v = coupling[electrons.core, holes.far].T

        # The core's matrix is [[upper, pairing], [pairingᵀ, -lower]].
        pairing = coupling[electrons.core, holes.core]
        if exact_phases:
            dress_v, shrink_u, upper = _dressed(electrons.core_xi, to_far_v, holes.far_xi)
            if self.mixes_spins:  # the holes have the same modes, and Δ_nm is antisymmetric
                dress_u = -dress_v
                shrink_v = shrink_u
                lower = upper
            else:
                dress_u, shrink_v, lower = _dressed(holes.core_xi, to_far_u, electrons.far_xi)
            outside = coupling[electrons.far][:, holes.far]
            pairing = pairing - dress_v.T @ (outside.T @ dress_u) - pairing @ shrink_v - shrink_u @ pairing
        else:
            upper = np.diag(electrons.core_xi)
            lower = np.diag(holes.core_xi)
        if self.mixes_spins:
            energies, vectors = _by_symmetry(upper, pairing)
        else:
            energies, vectors = np.linalg.eigh(_lower_half(upper, pairing, lower))
        kept = slice(*energies.searchsorted([-window.kept, window.kept]))
        energies = energies[kept]
        core_u = vectors[: len(upper), kept]
        core_v = vectors[len(upper) :, kept]
        if exact_phases:
            core_u -= shrink_u @ core_u
            core_v -= shrink_v @ core_v

        # For the far modes, u_n = Σ_m Δ_nm v_m/(ε - ξ_n) and v_m = Σ_n Δ_nm u_n/(ε + ξ_m).
        response_u = 1 / (energies - electrons.far_xi[:, None])
        response_v = 1 / (energies + holes.far_xi[:, None])
        far_u = to_far_u @ core_v * response_u
        far_v = to_far_v @ core_u * response_v
        if exact_phases:  # a second pass, with the far modes in those sums too
            more_v = outside.T @ far_u * response_v
            far_u += outside @ far_v * response_u
            far_v += more_v
        return States(energies, electrons.joined(core_u, far_u), holes.joined(core_v, far_v), electrons.all, holes.all)


def _dressed(core: Array, to_far: Array, far: Array) -> tuple[Array, Array, Array]:
    """Dress core modes of energies ξ_n with their response at ε = 0 in the far modes of the other charge.

    Mode n takes on ±D_mn = ±Δ_mn/ξ_m of far mode m. Dressed modes overlap as 1 + 2S with S = DᵀD/2, so 1 - S makes
    them orthonormal (Löwdin). Return D, S, and the Hamiltonian between them: ξ + ΔᵀD - S_nn' (ξ_n + ξ_n').
    """
    dress = to_far / far[:, None]
    shrink = dress.T @ dress / 2
    return dress, shrink, np.diag(core) + to_far.T @ dress - shrink * (core + core[:, None])


def _lower_half(upper: Array, pairing: Array, lower: Array) -> Array:
    """Return [[upper, 0], [pairingᵀ, -lower]], which is all that ``eigh`` reads."""
    size = len(upper)
    matrix = np.zeros((size + len(lower), size + len(lower)))
    matrix[:size, :size] = upper
    matrix[size:, :size] = pairing.T
    matrix[size:, size:] = -lower
    return matrix


def _by_symmetry(upper: Array, pairing: Array) -> tuple[Array, Array]:
    """Return the states with ε > 0 of [[A, B], [-B, -A]], for a symmetric A and an antisymmetric B.

    They obey (A + B)(u + v) = ε (u - v) and (A + B)ᵀ(u - v) = ε (u + v), which is a singular value decomposition.
    """
    left, energies, right = np.linalg.svd(upper + pairing)
    vectors = np.vstack([right.T + left, right.T - left]) / 2
    return energies[::-1], vectors[:, ::-1]  # singular values descend


def cost(layout: Layout, rows: Array, modes: Array) -> Array:
    """Estimate the seconds that ``Band.states`` takes on one core, for so many core and outer modes of both spins.

    The coefficients are rough timings, which enter no result.
    """
    factor = 1.0 if layout.is_collinear else 2.1
    return 2.5e-4 + factor * rows * (4e-6 + 1e-7 * rows + 1e-10 * rows**2 + 2e-11 * modes**2)
