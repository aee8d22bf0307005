"""F(Z) from the Green function on a contour in the complex energy plane. It takes every stack."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from sfmpi.arrays import Array
from sfmpi.equilibrium.equation import Grid
from sfmpi.model.problem import Problem
from sfmpi.numerics.regions import Regions
from sfmpi.parallel.team import Team
from sfmpi.theories.clean import cost
from sfmpi.theories.clean.contour import chain, faces
from sfmpi.theories.clean.contour.amplitude import Contour
from sfmpi.theories.clean.local import singlet_outside
from sfmpi.theories.clean.theory import CleanTheory
from sfmpi.theories.interface import Estimate


class ByContour(CleanTheory):
    def __init__(self, problem: Problem, team: Team) -> None:
        super().__init__(problem, team)
        self._contour = lru_cache(maxsize=2)(partial(_prepared, problem, team))  # of a temperature and a grid

    def amplitude(self, delta: Array, temperature: float, phases: Sequence[float], grid: Grid) -> Array:
        return self._summed(Contour.amplitude, self._contour(temperature, grid), delta, phases)

    def amplitude_outside(self, delta: Array, phases: Sequence[float]) -> Array:
        z = singlet_outside.outside(self.problem)
        if not len(z):
            return np.zeros((0, 2))
        contour = self._contour(self.problem.stack.temperature, Grid.FULL)
        values = self._summed(partial(singlet_outside.amplitude_outside, z=z), contour, delta, phases)
        return np.column_stack([z, values])

    def _summed(self, term: Callable[..., Array], contour: Contour, delta: Array, phases: Sequence[float]) -> Array:
        """Rank 0 broadcasts Δ(Z), each rank sums its share of the points (ε⊥, ε), and an Allreduce adds them."""
        of_part = partial(term, contour, self.team.broadcast(delta), phases)
        return self.team.sum_over("contour", range(contour.size), of_part, batch=faces.BATCH)

    @cached_property
    def mesh(self) -> Regions:
        return Contour(self.problem).mesh

    def _cost_of_pair_potential(self) -> Estimate:
        return cost.of_contour(self.problem)


def _prepared(problem: Problem, team: Team, temperature: float, grid: Grid) -> Contour:
    team.on_root("compile", chain.compile_kernel)  # the others then find it in the cache
    with team.together("compile"):
        chain.compile_kernel()
    return Contour.of_amplitude(problem, temperature, grid)
