"""What the three methods for G have in common, and what each must supply."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from sfmpi.arrays import Array
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Table, Team
from sfmpi.results import Channels
from sfmpi.results.profile import split_profile
from sfmpi.theories.clean.transport.quadratures import QuadratureError, Quadratures
from sfmpi.theories.clean.transport.scatterer import Scatterer
from sfmpi.theories.clean.transport.slices import Profile


class Transport(NamedTuple):
    """G and I as (those two, part, average, spin, bias), with the ``difference`` that the method's check found."""

    curves: Array
    error: QuadratureError
    channels: Channels
    difference: float
    warnings: list[str]


class Method(ABC):
    """G for |ε| ≤ reach, from Δ/Δ0 along the layout's Z. Tables and energies are in Δ0."""

    check = "transfer"
    """What the method is checked by."""

    uses_eigenvectors = True

    is_general = True
    """Whether it takes more than the paper's junction at T = 0."""

    channel_cost = 1
    """The time of a channel over that of its eigenvector set."""

    angle_panels = 10
    """To begin with, over the whole range. A plain junction then needs few rounds."""

    def __init__(self, problem: Problem, z: Array, delta: Array, reach: float, team: Team) -> None:
        self.problem = problem
        self.z = z
        self.delta = delta
        self.team = team
        self.rules = Quadratures.first(problem, reach, self.angle_panels)
        regions = split_profile(problem.layout, z, delta * problem.unit)
        gaps = [problem.gap if slab.is_infinite else None for slab in problem.layout.superconductors]
        profiles = [Profile(*region, gap, reach * problem.unit) for region, gap in zip(regions, gaps, strict=True)]
        self.scatterer = Scatterer(problem, profiles)

    def resume(self, stored: Channels) -> Table | None:
        """Return rank 0's table of an earlier result's channels if it serves again, and take over its panels."""
        return None

    def prepared(self, k_perp: Array) -> Table:
        """Return, on rank 0 at least, what these ascending channels need at every energy. It is collective."""
        return {"k_perp": k_perp}

    @abstractmethod
    def probabilities(self, table: Table, energies: Array) -> Array:
        """Return A and B, and with a second lead T_e and T_h, as (channel, outcome, spin, energy)."""

    def filled(self, k_perp: Array, conductances: Array) -> Array:
        """Return the g of all ascending channels, with any that the method could not find filled in."""
        return conductances

    @abstractmethod
    def transport(self, bias: Array, stored: Table | None) -> Transport:
        """Compute and check the curves, collectively. It leaves ``rules`` settled for the spin currents."""
