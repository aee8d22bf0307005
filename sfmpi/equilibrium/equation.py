"""The gap equation Δ = Δ0 F[Δ]/F_bulk, as a map that knows neither how F is found nor on how many ranks.

Under MPI every rank runs the code of this package, and gets the same sums from the theory.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from sfmpi.arrays import Array
from sfmpi.equilibrium.mixing import Gain
from sfmpi.model.problem import Problem
from sfmpi.numerics.regions import Regions


class Grid(StrEnum):
    """How finely the sum over states is taken."""

    COARSE = "coarse"  # for the first iterations
    FULL = "full"
    LINEAR = "linear"  # for a vanishing Δ, which broadens no resonance


@dataclass(frozen=True)
class Currents:
    """The supercurrent through each link between two superconductors, and its estimated error.

    That includes the rounding floor, below which a current cannot be told from 0.
    """

    values: Array
    errors: Array
    floors: Array


@dataclass(frozen=True)
class Instability:
    """The highest k_B T at which the normal state is unstable, or 0, and the sign of the leading mode in each region.

    Unless ``may_jump``, no transition of first order comes before it. ``error`` is None if the theory estimates none.
    """

    temperature: float
    signs: Array
    may_jump: bool
    error: float | None = None
    doubts: tuple[str, ...] = ()


class Pairing(ABC):
    """What the gap equation needs of a theory. Δ and k_B T are in Δ0, and each region's phase is in radians."""

    problem: Problem

    pins_bulk = True
    """Whether a semi-infinite S is given the bulk's gap at its far end, so that it may be too short to heal."""

    has_coarse_grid = False
    """Whether ``Grid.COARSE`` is cheaper than the full one."""

    has_smooth_current = False
    """Whether I(φ) is so free of noise that a few phases may give its whole sine series."""

    keeps_digits = False
    """Whether Δ_out in each region is accurate relative to itself, however faint it is beside the others."""

    @property
    def is_reciprocal(self) -> bool:
        """Whether I(-φ) = -I(φ). Magnets that span space may break that."""
        return self.problem.layout.is_coplanar

    def is_surely_normal(self, temperature: float, phases: Sequence[float]) -> bool:
        """Say whether the theory knows, without iterating, that Δ = 0 is the only solution."""
        return False

    def ray_points(self, temperature: float, *, has_barrier: bool) -> int:
        """Return how many points the free energy's integral from 0 to Δ needs, if a few may not do."""
        return 0

    def other_shapes(self) -> list[Array]:
        """Return factors on a uniform Δ, from which a descent may end on a solution that it would otherwise miss."""
        return []

    @property
    def gap_scale(self) -> float:
        """The largest gap at T = 0, by which each constant that is meant as a share of Δ0 is multiplied."""
        return 1.0

    @property
    @abstractmethod
    def mesh(self) -> Regions:
        """Where Δ is held. Its weights make the linearised gap equation symmetric."""

    @property
    @abstractmethod
    def coupling(self) -> float:
        """λ, the slope of the bulk's F/Δ against -ln T in units of the gap equation. Of several, the largest."""

    @property
    @abstractmethod
    def energy_scale(self) -> float:
        """The c with which the gradient of the free energy is c (Δ - Δ_out), under the mesh's weights."""

    @abstractmethod
    def bulk_gaps(self, temperature: float) -> Array:
        """Return the gap that the material of each region has in the bulk."""

    @abstractmethod
    def amplitude(self, delta: Array, temperature: float, phases: Sequence[float], grid: Grid) -> Array:
        """Return Δ_out = Re[F exp(-i phase)]/F_bulk on the mesh."""

    @abstractmethod
    def currents(self, delta: Array, temperature: float, phases: Sequence[float]) -> Currents:
        """Return (2e/ħ) ∂Ω/∂φ of each link, as all phases behind it turn by φ. All states count, with no Debye cut."""

    @abstractmethod
    def gain(self, temperature: float, grid: Grid) -> Gain:
        """Return a preconditioner for profiles near the bulk's gap, or near 0 on the linear grid."""

    @abstractmethod
    def instability(self, phases: Sequence[float]) -> Instability:
        """Return where the gap equation, linearised in Δ, first has a solution as the stack cools."""


@dataclass(frozen=True)
class GapEquation:
    """The map from one Δ(Z)/Δ0 to the next. The bulk behind a semi-infinite S has no weight, and keeps its value."""

    theory: Pairing
    temperature: float
    phases: tuple[float, ...]
    grid: Grid = Grid.FULL

    @classmethod
    def of(cls, theory: Pairing) -> "GapEquation":
        problem = theory.problem
        return cls(theory, problem.temperature, tuple(slab.phase for slab in problem.layout.superconductors))

    @property
    def problem(self) -> Problem:
        return self.theory.problem

    @property
    def mesh(self) -> Regions:
        return self.theory.mesh

    @cached_property
    def bulk_gaps(self) -> Array:
        return self.theory.bulk_gaps(self.temperature)

    @property
    def step(self) -> Array:
        """The profile that has the bulk's gap throughout each region."""
        return self.mesh.spread(self.bulk_gaps)

    @property
    def is_surely_normal(self) -> bool:
        return self.theory.is_surely_normal(self.temperature, self.phases)

    @cached_property
    def gain(self) -> Gain:
        return self.theory.gain(self.temperature, self.grid)

    def __call__(self, delta: Array) -> Array:
        output = self.theory.amplitude(delta, self.temperature, self.phases, self.grid)
        return np.where(self.mesh.weights > 0, output, delta)

    def currents(self, delta: Array) -> Currents:
        return self.theory.currents(delta, self.temperature, self.phases)

    def frustrated(self, delta: Array) -> Array:
        """Say of each link whether a change of sign across it would lower the energy, however weak the link is.

        To first order in its coupling, that is the sign of its current at a further 90°.
        """
        turned = [phase + index * np.pi / 2 for index, phase in enumerate(self.phases)]
        found = self.theory.currents(delta, self.temperature, turned)
        return found.values < -found.floors
