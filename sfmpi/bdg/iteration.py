"""The state of the self-consistency loop, which is all that a checkpoint holds."""

from dataclasses import dataclass, replace

import numpy as np

from sfmpi.arrays import Array
from sfmpi.bdg.mixing import Mixer
from sfmpi.model.problem import Problem

COARSE, FULL, CONVERGED = range(3)

_COARSE_TOLERANCE = 3e-3  # the coarse map itself is off by about 0.01
_MOST_COARSE_ITERATIONS = 12


@dataclass(frozen=True)
class Iterate:
    """Δ(Z)/Δ0 for the next iteration, or the final one, and how it was reached.

    ``amplitude`` is the pair amplitude on the normal side as rows (Z, F/F_bulk), once converged.
    """

    stage: int
    delta: Array
    residuals: Array
    mixer: Mixer
    amplitude: Array
    coarse_iterations: int = 0

    @classmethod
    def step(cls, problem: Problem) -> "Iterate":
        """Start from the bulk gap throughout S."""
        size = len(problem.z)
        delta = np.full(size, problem.gap / problem.unit)
        return cls(COARSE if problem.iterates else CONVERGED, delta, np.zeros(0), Mixer.empty(size), np.zeros((0, 2)))

    def advanced(self, output: Array, tolerance: float, gain: Array) -> "Iterate":
        """Mix in the Δ(Z) that this one gave, and move on a stage if they are close enough."""
        residual = output - self.delta
        residuals = np.append(self.residuals, np.abs(residual).max())
        mixer = self.mixer.added(self.delta, residual)
        following = replace(self, delta=mixer.proposal(gain), residuals=residuals, mixer=mixer)
        if self.stage == COARSE:
            following = replace(following, coarse_iterations=len(residuals))
            done = residuals[-1] < _COARSE_TOLERANCE or len(residuals) >= _MOST_COARSE_ITERATIONS
        else:
            done = residuals[-1] < tolerance
        return replace(following, stage=self.stage + 1, mixer=mixer.next_stage(gain)) if done else following
