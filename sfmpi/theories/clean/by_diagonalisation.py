"""F(Z) from the eigenstates of each channel. It takes a lone semi-infinite S, at the problem's own temperature."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from sfmpi.arrays import Array
from sfmpi.equilibrium.equation import Grid
from sfmpi.equilibrium.mixing import Gain
from sfmpi.model.problem import Problem
from sfmpi.numerics.regions import Regions
from sfmpi.parallel.team import Team
from sfmpi.theories.clean import cost
from sfmpi.theories.clean.diagonalise.amplitude import PairAmplitude
from sfmpi.theories.clean.diagonalise.plan import Plan
from sfmpi.theories.clean.gain import bulk_gain
from sfmpi.theories.clean.local.singlet_outside import outside
from sfmpi.theories.clean.theory import CleanTheory
from sfmpi.theories.interface import Estimate


class ByDiagonalisation(CleanTheory):
    def __init__(self, problem: Problem, team: Team) -> None:
        super().__init__(problem, team)
        self._plan = cache(partial(Plan, problem))  # of a grid
        self._share = cache(PairAmplitude)  # this rank's, of each plan

    def amplitude(self, delta: Array, temperature: float, phases: Sequence[float], grid: Grid) -> Array:
        return self._summed(PairAmplitude.diagonalise, delta, self._plan(grid))

    def amplitude_outside(self, delta: Array, phases: Sequence[float]) -> Array:
        z = outside(self.problem)
        return np.column_stack([z, self._summed(partial(PairAmplitude.at, z=z), delta, self._plan(Grid.FULL))])

    def _summed(self, term: Callable[..., Array], delta: Array, plan: Plan) -> Array:
        """Rank 0 broadcasts Δ(Z), each rank diagonalises its share of the ε⊥ grid, and an Allreduce adds them."""
        delta = self.team.broadcast(delta)
        items = range(len(plan.costs))
        return self.team.sum_over(
            "diagonalise", items, lambda own: term(self._share(plan, own), delta), costs=plan.costs
        )

    @cached_property
    def mesh(self) -> Regions:
        mesh = self._plan(Grid.FULL).mesh
        return Regions.of([mesh.z], [mesh.weights], [True])

    def gain(self, temperature: float, grid: Grid) -> Gain:
        plan = self._plan(grid)
        gap = self.bulk_gaps(temperature)[0]
        return bulk_gain(self.problem, self.mesh, gap, temperature, cutoff=plan.window.outer, local=plan.local_share)

    def _cost_of_pair_potential(self) -> Estimate:
        return cost.of_diagonalisation(self._plan(Grid.FULL))
