"""Δ(Z) at any Λ, I and H_B, interpolated between cheap self-consistent solves.

Along the valleys of χ², G changes as much through Δ(Z) as it does directly. A search that held Δ(Z) quite
still would settle slowly, miss minima, and get the intervals wrong.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import RBFInterpolator

from sfmpi.arrays import Array
from sfmpi.model.junction import Junction
from sfmpi.model.problem import Problem
from sfmpi.model.settings import Settings

_COHERENCE_LENGTH = 30.0  # what the profile adds to G hardly depends on Ξ0, and a short one is cheap
_SETTINGS = Settings(channels=90, window=0.7, tolerance=3e-4)
_DEPTH = 9.0  # in Ξ0; Δ(Z) is at its bulk value beyond
_SMOOTHING = 1e-5  # lets the interpolation pass by the solves' own noise
_STENCIL = 0.07  # in the coordinates below: wide against that noise, narrow against the curvature
_WARMEST = 0.5  # in Δ0; the shape at this temperature stands in for warmer ones


def coordinates(mismatch: float, exchange: float, barrier: float) -> Array:
    """Return the Fermi wave numbers of F, and the barrier's phase shift. Δ(Z) is smooth in these."""
    up, down = np.sqrt(mismatch * np.array([1 + exchange, 1 - exchange]))
    return np.array([up, down, np.arctan(barrier * np.sqrt(mismatch))])


def stencil(centre: Array) -> Array:
    """Return a place and its neighbours along each axis, moved inside the range of the coordinates."""
    places = centre + _STENCIL * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    places[:, :2] = np.sort(np.maximum(places[:, :2], 0), axis=1)[:, ::-1]
    return np.column_stack([np.maximum(places[:, 0], 0.15), places[:, 1], np.clip(places[:, 2], 0, 1.45)])


@dataclass(frozen=True)
class Profiles:
    """Solved profiles, as Δ(Z) over the bulk gap, at ``places`` in the coordinates above."""

    template: Problem
    places: Array
    shapes: Array

    @classmethod
    def empty(cls, junction: Junction) -> "Profiles":
        length = min(junction.coherence_length, _COHERENCE_LENGTH)
        debye = junction.debye and min(junction.debye * junction.coherence_length / length, 0.3)
        cheap = Junction(coherence_length=length, debye=debye, temperature=min(junction.temperature, _WARMEST))
        template = Problem.resolve(cheap, _SETTINGS)
        return cls(template, np.zeros((0, 3)), np.zeros((0, int(np.sum(template.z <= _DEPTH * length)))))

    @property
    def z(self) -> Array:
        return self.template.z[: self.shapes.shape[1]]

    def problem_at(self, place: Array) -> Problem:
        up, down = place[:2] ** 2
        mismatch = float(np.clip((up + down) / 2, 0.01, 10))
        barrier = min(np.tan(place[2]) / np.sqrt(mismatch), 100)
        junction = replace(
            self.template.junction, mismatch=mismatch, exchange=(up - down) / (up + down), barrier=barrier
        )
        return Problem(junction, self.template.settings)

    def missing(self, wanted: Array) -> Array:
        """Return the wanted places that have no solved profile, and no earlier one of them, close by."""
        known = self.places
        for place in wanted:
            if np.linalg.norm(known - place, axis=1).min(initial=1) > 0.6 * _STENCIL:
                known = np.vstack([known, place])
        return known[len(self.places) :]

    def extended(self, places: Array, shapes: Array) -> "Profiles":
        return Profiles(self.template, np.vstack([self.places, places]), np.vstack([self.shapes, shapes]))

    def interpolator(self) -> RBFInterpolator:
        # Δ(Z) is the same with the spins exchanged, and the mirror images make it even in I.
        apart = self.places[:, 0] - self.places[:, 1] > _STENCIL / 4
        places = np.vstack([self.places, self.places[apart][:, [1, 0, 2]]])
        return RBFInterpolator(
            places, np.vstack([self.shapes, self.shapes[apart]]), kernel="cubic", smoothing=_SMOOTHING
        )
