"""The clean theory: the Bogoliubov-de Gennes equations. Its two solvers differ only in how they find F(Z)."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from sfmpi.arrays import Array
from sfmpi.doubts import Doubt
from sfmpi.equilibrium.equation import Currents, GapEquation, Grid
from sfmpi.equilibrium.iteration import Iterate
from sfmpi.equilibrium.mixing import Gain
from sfmpi.model import bulk
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Team
from sfmpi.results import Result
from sfmpi.theories.clean import cautions, checks, continuation, cost, link_resistance
from sfmpi.theories.clean.conductance.run import with_conductance
from sfmpi.theories.clean.contour.current import Ammeter
from sfmpi.theories.clean.gain import bulk_gain
from sfmpi.theories.clean.local.stage import with_densities
from sfmpi.theories.clean.settings import idle_settings, trials
from sfmpi.theories.interface import DensityRequest, Estimate, Quantity, Theory, Trial

_OF_PROFILE = ("channels", "window", "z_step", "ring_widths")
_BATCHES = 16  # of the supercurrent's points, in one call
_DEPAIRING = 0.42  # × (Δ/Δ0)³: the current that breaks the pairs of a clean S, in eΔ0/ħ for each channel


class CleanTheory(Theory):
    has_coarse_grid = True

    def __init__(self, problem: Problem, team: Team) -> None:
        super().__init__(problem, team)
        mapped = partial(team.map_over, "contour", batch=_BATCHES)
        self._ammeter = lru_cache(maxsize=1)(partial(Ammeter, problem, mapped=mapped))  # of the last temperature

    def check(self, quantity: Quantity, values: Array) -> None:
        checks.check(self.problem, quantity, values)

    def cautions(self, quantity: Quantity) -> list[Doubt]:
        return cautions.cautions(self.problem, quantity)

    def estimate(self, quantity: Quantity, values: Array) -> Estimate:
        if quantity == Quantity.TRANSITION:
            return cost.of_transition(self.problem)
        if quantity == Quantity.SUPERCURRENT:
            return cost.of_supercurrent(self.problem, len(values))
        return cost.with_conductance(self._cost_of_pair_potential(), self.problem, values)

    @abstractmethod
    def _cost_of_pair_potential(self) -> Estimate: ...

    def idle_settings(self, quantity: Quantity) -> dict[str, str]:
        return idle_settings(self.problem, quantity)

    def trials(self) -> list[Trial]:
        return trials(self.problem)

    def refined(self, state: Iterate) -> tuple[Theory, Iterate] | None:
        """Δ(Z) is resolved twice as finely. A step needs no resolving."""
        if not self.problem.iterates:
            return None
        tightened = {trial.setting: trial.problem.settings for trial in self.trials()}
        problem = self.problem.with_settings(**{name: getattr(tightened[name], name) for name in _OF_PROFILE})
        finer = type(self)(problem, self.team)
        return finer, state.moved_to(GapEquation.of(finer))

    def first_guess(self, solved: Sequence[tuple[Problem, Iterate]]) -> Iterate | None:
        return continuation.first_guess(self.problem, solved)

    @property
    def coupling(self) -> float:
        return 2 / np.pi / bulk.susceptibility(self.problem.unit, self.problem.debye, 0)

    @property
    def energy_scale(self) -> float:
        return 2 * np.pi * bulk.sharp_susceptibility(self.problem.unit, self.problem.debye)

    def bulk_gaps(self, temperature: float) -> Array:
        unit = self.problem.unit
        return np.array([bulk.bulk_gap(*x, temperature * unit) for x in self.problem.layout.materials]) / unit

    def gain(self, temperature: float, grid: Grid) -> Gain:
        gap = 0.0 if grid == Grid.LINEAR else self.bulk_gaps(temperature)[0]
        return bulk_gain(self.problem, self.mesh, gap, temperature)

    def currents(self, delta: Array, temperature: float, phases: Sequence[float]) -> Currents:
        return self._ammeter(temperature).currents(self.team.broadcast(delta), phases)

    def link_conductance(self) -> tuple[float, list[str]]:
        return link_resistance.normal_conductance(self.problem.layout, self.team)

    def depairing_current(self, gaps: Array) -> float:
        return float(_DEPAIRING * gaps.min() ** 3)

    def with_conductance(self, result: Result, bias: Array) -> Result:
        return with_conductance(result, bias, self.team)

    def with_densities(self, result: Result, asked: DensityRequest, progress: Callable[[float], None]) -> Result:
        return with_densities(result, asked, self.team, progress)
