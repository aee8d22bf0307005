"""The transfer method for one stack and its Δ(Z), over any number of channels and energies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sfmpi.arrays import Array
from sfmpi.model.layout import SPINS
from sfmpi.model.problem import Problem
from sfmpi.numerics.quadrature import batches
from sfmpi.theories.clean.transport.slices import Profile
from sfmpi.theories.clean.transport.transfer import Waves

_POINTS = 8192  # (channel, energy) pairs at a time: enough to hide Python, and few enough for the cache
_MOST_ENERGIES = 2048  # at a time; each such part integrates across S anew
_MOST_CHANNELS = 128  # at a time; the integration across S has 16 energies of its own for each


@dataclass(frozen=True)
class Scatterer:
    """The methods take k⊥ and energies in Δ0, and return arrays as (channel, part, spin, energy)."""

    problem: Problem
    profiles: Sequence[Profile]

    @property
    def outcomes(self) -> int:
        return 4 if self.problem.layout.transmits else 2

    def probabilities(self, k_perp: Array, energies: Array) -> Array:
        """The parts are A and B, and with a second lead T_e and T_h."""
        return self.evaluate(Waves.probabilities, self.outcomes, k_perp, energies)

    def evaluate(self, quantity: Callable[[Waves], Array], parts: int, k_perp: Array, energies: Array) -> Array:
        """Return any quantity of the waves that has so many parts."""
        problem = self.problem
        broadening = problem.stack.broadening * problem.unit
        result = np.empty((len(k_perp), parts, len(SPINS), len(energies)))
        order = np.argsort(k_perp)  # neighbours are sliced alike
        for columns in batches(len(energies), _MOST_ENERGIES):
            at = energies[columns] * problem.unit
            for batch in batches(len(k_perp), min(_POINTS // len(at), _MOST_CHANNELS)):
                rows = order[batch]
                waves = Waves(problem.layout, self.profiles, k_perp[rows] ** 2, at, broadening)
                result[rows, ..., columns] = np.moveaxis(quantity(waves), 2, 0)
        return result


def conductances(probabilities: Array) -> Array:
    """Return g = 1 + A - B, and any T_e and T_h, as (channel, part, spin, energy)."""
    result = probabilities[:, 1:].copy()
    result[:, 0] = 1 + probabilities[:, 0] - probabilities[:, 1]
    return result
