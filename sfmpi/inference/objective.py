"""What the search needs of a least-squares problem."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from sfmpi.arrays import Array
from sfmpi.inference.minimum import Minimum
from sfmpi.inference.noise import Noise
from sfmpi.inference.unknowns import Unknown


class Objective(ABC):
    """Weighted residuals, ``size`` of them, over the unit cube of the ``unknowns``."""

    unknowns: Sequence[Unknown]
    size: int

    linear: set[int]
    """The indices of the unknowns that need no search, as ``linearised`` can solve for them."""

    is_dear = False
    """Whether each point costs so much that a walk should aim its steps by the best fit's covariance."""

    @abstractmethod
    def linearised(self, point: Array, correction: Array, moving: list[int], solved: set[int]) -> tuple[Minimum, Array]:
        """Return the fit at a point, and its residuals' derivatives as (coordinate, datum).

        Those are along the ``moving`` coordinates. The ``solved`` ones take their best values.
        """

    @abstractmethod
    def noise(self, best: Minimum) -> Noise:
        """Return the noise that the best fit shows."""

    def start(self, point: Array) -> Minimum:
        """Return a point to descend from, with no residuals yet."""
        return Minimum(point, *np.zeros((2, self.size)))
