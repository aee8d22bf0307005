"""The BdG eigenproblem of one channel, in the normal modes near its Fermi level."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from sfmpi.arrays import Array
from sfmpi.bdg.modes import NormalSpectrum
from sfmpi.bdg.overlaps import Overlaps
from sfmpi.model.stack import SPINS, Stack, trapezoid_weights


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
    """Eigenstates of one channel: ``u`` and ``v`` are (mode, state) over the given modes of a band."""

    energies: Array
    u: Array
    v: Array
    up: slice
    down: slice


class Band:
    """The modes of one parity that a run of neighbouring channels needs, and Δ_nm between them."""

    def __init__(self, spectrum: NormalSpectrum, parity: int, transverse: Array, outer: float, z: Array) -> None:
        low, high = -transverse.max() - outer, -transverse.min() + outer
        self.up, self.down = (spectrum.modes(spin, parity, low, high) for spin in SPINS)
        self._z, self._weights = z, trapezoid_weights(z)
        self.coupling = np.zeros((len(self.up.energies), len(self.down.energies)))

    @cached_property
    def overlaps(self) -> Overlaps:
        return Overlaps(self.up, self.down, self._z)

    def pair(self, pair_potential: Array) -> None:
        """Set Δ(Z), in units of E_FS."""
        self.coupling = self.overlaps.matrix(self._weights * pair_potential)
        # The Euler-Maclaurin term of the trapezoid rule at Z = 0, where Δ jumps.
        up, down = (np.array([modes.values[-2], modes.slopes[-2]]) for modes in (self.up, self.down))
        self.coupling += (self._weights[1] ** 2 / 12 * pair_potential[0] * up.T) @ down[::-1]

    def states(self, transverse: float, window: Window, *, exact_phases: bool = False) -> States:
        """Diagonalise one channel.

        The outer modes enter each eigenvector to first order. With ``exact_phases`` they also act back on
        the core modes, which the energies need if they are to fix the phase of a reflected wave.
        """
        (up, xi_u, core_u, far_u), (down, xi_v, core_v, far_v) = (
            _split(modes.energies + transverse, window) for modes in (self.up, self.down)
        )
        delta = self.coupling[up, down]
        n = core_u.stop - core_u.start
        matrix = np.diag(np.concatenate([xi_u[core_u], -xi_v[core_v]]))
        matrix[n:, :n] = delta[core_u, core_v].T
        to_v, to_u = delta[core_u, far_v].T, delta[far_u, core_v]
        if exact_phases and len(matrix):
            # Rayleigh-Ritz in core modes that are dressed with their response at ε = 0.
            dress_v, dress_u = to_v / xi_v[far_v, None], -to_u / xi_u[far_u, None]
            matrix[:n, :n] += to_v.T @ dress_v
            matrix[n:, n:] += to_u.T @ dress_u
            matrix[n:, :n] += dress_u.T @ delta[far_u][:, far_v] @ dress_v
            metric = np.eye(len(matrix))
            metric[:n, :n] += dress_v.T @ dress_v
            metric[n:, n:] += dress_u.T @ dress_u
            energies, vectors = eigh(matrix, metric, driver="gvd", check_finite=False)
        else:
            energies, vectors = np.linalg.eigh(matrix)
        kept = slice(*np.searchsorted(energies, [-window.kept, window.kept]))
        energies, vectors = energies[kept], vectors[:, kept]
        u, v = np.empty((len(xi_u), len(energies))), np.empty((len(xi_v), len(energies)))
        u[core_u], v[core_v] = vectors[:n], vectors[n:]
        u[far_u] = to_u @ vectors[n:] / (energies - xi_u[far_u, None])
        v[far_v] = to_v @ vectors[:n] / (energies + xi_v[far_v, None])
        return States(energies, u, v, up, down)


def _split(xi: Array, window: Window) -> tuple[slice, Array, slice, Array]:
    """Return the modes within the outer window, their ξ, and which of them are core and which not."""
    first, start, stop, last = np.searchsorted(xi, [-window.outer, -window.core, window.core, window.outer])
    far = np.arange(last - first - (stop - start))
    far[start - first :] += stop - start
    return slice(first, last), xi[first:last], slice(start - first, stop - first), far


def runs(transverse: Array, span: float) -> Iterator[slice]:
    """Cut ascending transverse energies into runs no wider than the span; each run shares one band."""
    start = 0
    while start < len(transverse):
        stop = int(np.searchsorted(transverse, transverse[start] + span, side="right"))
        yield slice(start, stop)
        start = stop


def cost(stack: Stack, transverse: Array, core: Array | float, outer: Array | float) -> Array:
    """Estimate the seconds that ``Band.states`` takes for each channel, on one core of about 2.5 GHz."""
    rows, modes = stack.mode_count(transverse, core), stack.mode_count(transverse, outer)
    return 3e-4 + rows * (1.1e-5 + 6e-8 * rows + 2.7e-10 * rows**2 + 6e-11 * modes**2)


class Bands:
    """Bands of a fixed Δ(Z), on fixed bins of ε⊥. Each is built when first needed, unless it is handed in."""

    def __init__(self, spectrum: NormalSpectrum, outer: float, z: Array, pair_potential: Array) -> None:
        self._spectrum, self._outer, self._z, self._pair_potential = spectrum, outer, z, pair_potential
        self._span = outer / 2
        self._built: dict[tuple[int, int], Band] = {}
        self.couplings: dict[tuple[int, int], Array] = {}

    def key(self, parity: int, transverse: float) -> tuple[int, int]:
        return parity, int(transverse / self._span)

    def __getitem__(self, key: tuple[int, int]) -> Band:
        if key not in self._built:
            parity, index = key
            band = Band(self._spectrum, parity, self._span * np.array([index, index + 1]), self._outer, self._z)
            if key in self.couplings:
                band.coupling = self.couplings[key]
            else:
                band.pair(self._pair_potential)
                del band.overlaps  # by far its largest part, and Δ(Z) will not change
            self._built[key] = band
        return self._built[key]

    def at(self, parity: int, transverse: float) -> Band:
        return self[self.key(parity, transverse)]
