"""What sweeps, commands and quantities ask of a theory. ``choose.theory_of`` gives the one for a problem."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from sfmpi.arrays import Array
from sfmpi.doubts import Doubt
from sfmpi.equilibrium.equation import GapEquation, Instability, Pairing
from sfmpi.equilibrium.iteration import Iterate
from sfmpi.equilibrium.linear import leading_mode
from sfmpi.equilibrium.transition import linear_transition
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Team
from sfmpi.results import Result


class Quantity(StrEnum):
    """What is asked of a stack. The values are its name in a message."""

    RUN = "G"  # with Δ(Z)
    TRANSITION = "T_c"
    SUPERCURRENT = "I"


@dataclass(frozen=True)
class Estimate:
    """Core seconds in all, those of them that more ranks do not shorten, and bytes on a rank that works alone.

    One iteration splits so many ``items`` over the ranks, and ``item`` says what they are.
    """

    seconds: float
    serial: float
    memory: float
    items: int
    item: str


@dataclass(frozen=True, eq=False)
class DensityRequest:
    """The local quantities that are asked for, checked and in the model's units, named as in ``LocalDensity``."""

    z: Array
    energy: Array
    smearing: float
    time: float


@dataclass(frozen=True)
class Trial:
    """A problem with one ``setting`` tightened, or with another choice for it. ``meaning`` names it in a few words."""

    setting: str
    meaning: str
    problem: Problem


class Theory(Pairing):
    """One problem in one theory, on a team of ranks. To make one costs nothing.

    The methods up to ``first_guess`` need no team. All ranks call the others together, and those of ``Pairing``.
    """

    def __init__(self, problem: Problem, team: Team) -> None:
        self.problem = problem
        self.team = team

    @abstractmethod
    def check(self, quantity: Quantity, values: Array) -> None:
        """Raise InputError for whatever cannot be computed. ``values`` are the biases, or the phases."""

    @abstractmethod
    def cautions(self, quantity: Quantity) -> list[Doubt]:
        """Return the warnings that follow from the parameters alone."""

    @abstractmethod
    def estimate(self, quantity: Quantity, values: Array) -> Estimate:
        """Return the rough cost, by which sweeps are balanced."""

    @abstractmethod
    def idle_settings(self, quantity: Quantity) -> dict[str, str]:
        """Return the settings that do nothing for this problem, each with the words that follow "plays no part"."""

    @abstractmethod
    def trials(self) -> list[Trial]:
        """Return one for each numerical setting, to test convergence by. Each value stays within its range."""

    @property
    def promised_current(self) -> float:
        """The share of the critical current past which its error is warned of."""
        return 0.01

    @abstractmethod
    def refined(self, state: Iterate) -> "tuple[Theory, Iterate] | None":
        """Return the theory at a second resolution with a state moved to it, unless ``currents`` has all the error."""

    def error_of_profile(self, state: Iterate) -> tuple[float | None, list[str]]:
        """Return the error of a converged Δ, if the theory estimates one, and any warning of it."""
        return None, []

    def sampled(self, delta: Array, region: int, z: Array) -> Array:
        """Interpolate a Δ on the mesh to any Z within one region."""
        part = np.sort(self.mesh.parts[region])
        return np.interp(z, self.mesh.z[part], delta[part])

    def amplitude_inside(self, delta: Array, region: int) -> Array:
        """Return the F/F_bulk that goes with a converged Δ in one region."""
        return delta

    def first_guess(self, solved: Sequence[tuple[Problem, Iterate]]) -> Iterate | None:
        """Return a start from the last few points of a sweep, if they give a better one than the usual."""
        return None

    def instability(self, phases: Sequence[float]) -> Instability:
        """Find it from the full gap equation at a small Δ, unless the theory has a better way."""
        return linear_transition(GapEquation(self, self.problem.temperature, tuple(phases)))

    def deficit(self, temperature: float, phases: Sequence[float]) -> float:
        """Return (1 - eigenvalue)/λ of the linearised gap equation. It is 0 at T_c, and ln(T/T_c) in the bulk."""
        if not self.problem.layout.is_film:
            return float(np.log(temperature / self.problem.critical_temperature))
        return (1 - leading_mode(GapEquation(self, temperature, tuple(phases))).value) / self.coupling

    @abstractmethod
    def amplitude_outside(self, delta: Array, phases: Sequence[float]) -> Array:
        """Return rows (Z of the layout, F/F_bulk) outside the superconductors, for a converged Δ on the mesh."""

    @abstractmethod
    def with_conductance(self, result: Result, bias: Array) -> Result:
        """Return the result with the G(V) of its Δ(Z), all that goes with it, and the warnings about it added."""

    @abstractmethod
    def with_densities(self, result: Result, asked: DensityRequest, progress: Callable[[float], None]) -> Result:
        """Return the result with its local quantities."""

    @abstractmethod
    def link_conductance(self) -> tuple[float, list[str]]:
        """Return 1/R_N of a junction, in the unit of its current over that of Δ/e, and any doubts about it."""

    @abstractmethod
    def depairing_current(self, gaps: Array) -> float:
        """Return the least current that breaks the pairs of a superconductor, given |Δ| in each."""
