"""A minimum of χ², and when two of them are the same."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfmpi.arrays import Array

LEAST_VARIANCE = 0.01
"""Of the weighted residuals, for data without noise."""

_FINE = 3e-3  # a gain in χ², in units of one datum's share, that moves a value by a twentieth of its error
_EXCESS_GAIN = 1e-3  # of the height above the best fit: a point of a profile needs no more digits than are printed

DISTINCT = 0.04
"""Minima closer than this in the unit cube are usually one. It is about a step of a profile."""


@dataclass(frozen=True, eq=False)
class Minimum:
    """A point of the unit cube, and its weighted residuals.

    ``correction`` is what an exact model adds near it to a quick stand-in. It is zero if the model needs none.
    """

    point: Array
    residuals: Array
    correction: Array

    @cached_property
    def chi_squared(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def variance(self) -> float:
        """One datum's share of χ²."""
        return max(self.chi_squared / len(self.residuals), LEAST_VARIANCE)

    def tolerance(self, lowest: float) -> float:
        """Return the gain in χ² that is not worth another step, if the best fit has the lowest χ²."""
        return max(_FINE * self.variance, _EXCESS_GAIN * (self.chi_squared - lowest))

    def distance(self, other: "Minimum") -> float:
        """Return the largest difference of a coordinate."""
        return np.abs(self.point - other.point).max()

    def is_among(self, others: Iterable["Minimum"], resolution: float = DISTINCT) -> bool:
        return any(self.distance(other) < resolution for other in others)


def height(minimum: Minimum) -> float:
    return minimum.chi_squared


def distinct(minima: Iterable[Minimum], resolution: float = DISTINCT) -> list[Minimum]:
    """Keep the best of each cluster, best first."""
    kept: list[Minimum] = []
    for minimum in sorted(minima, key=height):
        if not minimum.is_among(kept, resolution):
            kept.append(minimum)
    return kept
