"""Walking along the profile of each unknown, to the ends of its 95% interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from operator import attrgetter

import numpy as np

from sfmpi.arrays import Array
from sfmpi.inference.descent import descend
from sfmpi.inference.minimum import Minimum
from sfmpi.inference.noise import LIMIT_95, Noise
from sfmpi.inference.objective import Objective
from sfmpi.inference.search import Search

_MOST_STEPS = 16  # enough to cross the cube in the longest strides, and then to bisect
_CLOSE_ENOUGH = 0.02  # in the level, and so as a share of an interval's width
_LONGEST_STRIDE = 0.2  # in the cube; after a longer one, a descent may land in another valley
_MOST_GROWTH = 2.5  # of a walk's distance in one step, for the same reason
_OVERSHOOT = 1.01  # the level that a stride aims at, so that the end gets bracketed
_OFF_THE_ENDS = 0.1  # a bracket shrinks by at least this share, however lopsided the profile is


@dataclass(frozen=True)
class _Probe:
    """A fit at some distance from the best one.

    Its level is the square root of Δχ² over its limit, with the sign of Δχ². That is about linear in the distance.
    """

    fit: Minimum
    distance: float
    level: float


@dataclass(eq=False)
class _Walk:
    """Along one coordinate, in the ``direction`` 1 or -1 from its best value, the ``origin``.

    ``valleys`` are the minima that may fit as well.
    """

    objective: Objective
    noise: Noise
    valleys: list[Minimum]
    index: int
    direction: int
    origin: float
    reached: float = -1.0

    def distance(self, fit: Minimum) -> float:
        return abs(fit.point[self.index] - self.origin)

    def outermost(self, fits: list[Minimum]) -> Minimum:
        return max(fits, key=lambda fit: self.direction * fit.point[self.index])

    def _measured(self, fit: Minimum, distance: float) -> _Probe:
        rise = self.noise.rise(fit)
        return _Probe(fit, distance, np.sign(rise) * np.sqrt(abs(rise) / LIMIT_95))

    def _probe(self, distance: float, start: Minimum) -> _Probe:
        coordinate = np.clip(self.origin + self.direction * distance, 0, 1)
        if self.objective.is_dear:
            shift = (coordinate - start.point[self.index]) * self._tangent
            if abs(shift).max() < _LONGEST_STRIDE:
                start = replace(start, point=np.clip(start.point + shift, 0, 1))
        return self._measured(descend(self.objective, start, {self.index: coordinate}), distance)

    @property
    def _tangent(self) -> Array:
        """How all coordinates follow this one along the floor of the valley, at the best fit."""
        return self.noise.covariance[self.index] / self.noise.covariance[self.index, self.index]

    def _first_distance(self) -> float:
        """Return where the interval would end if χ² were a parabola."""
        change = self._tangent @ self.noise.jacobian
        if self.objective.is_dear and change.any():
            return float(np.sqrt(self.noise.reach(change)) / (change @ change))
        return float(np.sqrt(LIMIT_95 * self.noise.covariance[self.index, self.index]))

    def _lowest(self, distance: float, start: Minimum) -> _Probe:
        """Before a fit counts as the end, another minimum's valley may prove to be the lower one there."""
        probe = self._probe(distance, start)
        if abs(probe.level - 1) < _CLOSE_ENOUGH and len(self.valleys) > 1:
            others = [self._probe(distance, valley) for valley in self.valleys]
            return min(probe, *others, key=attrgetter("fit.chi_squared"))
        return probe

    def end(self, start: Minimum) -> Minimum:
        """Go outwards to the limit or the bound, or to a point that is far better than the best."""
        room = 1 - self.origin if self.direction > 0 else self.origin
        inside = self._measured(start, self.distance(start))
        outside = None
        if inside.distance >= room:
            return start
        distance = min(self._first_distance(), _LONGEST_STRIDE / 4)
        for _ in range(_MOST_STEPS):
            distance = _next_distance(distance, inside, outside)
            probe = self._lowest(distance, inside.fit)
            if abs(probe.level - 1) < _CLOSE_ENOUGH or (probe.level < 1 and distance >= room) or probe.level < -1:
                return probe.fit
            if probe.level < 1:
                inside = probe
            else:
                outside = replace(probe, distance=min(distance, room))
            if outside and outside.distance - inside.distance < _CLOSE_ENOUGH / 2 * outside.distance:
                # A jump, which a restart from close by may remove.
                outside = self._probe(outside.distance, inside.fit)
                if outside.level > 1 - _CLOSE_ENOUGH:
                    break
                inside = outside
                outside = None
        if outside is None:
            return self._probe(np.inf, inside.fit).fit
        point = inside.fit.point.copy()  # only this one coordinate is taken to reach as far as the point outside
        point[self.index] = outside.fit.point[self.index]
        return replace(inside.fit, point=point)


def _next_distance(last: float, inside: _Probe, outside: _Probe | None) -> float:
    """Interpolate to the level 1 once that is bracketed, and until then extrapolate with care."""
    level = max(inside.level, 0)
    if outside:
        share = np.clip((1 - level) / (outside.level - level), _OFF_THE_ENDS, 1 - _OFF_THE_ENDS)
        return inside.distance + share * (outside.distance - inside.distance)
    if inside.distance > last / 2:
        growth = min(_OVERSHOOT / max(level, 1e-9), _MOST_GROWTH)
        return min(inside.distance * growth, inside.distance + _LONGEST_STRIDE)
    return last


def add_ends(search: Search, minima: list[Minimum], inside: list[Minimum], walked: Sequence[int]) -> None:
    """To some fits inside the intervals add those at their ends, walking from the outermost one that is known."""
    noise = search.noise(minima[0])
    valleys = noise.within(minima, 2 * LIMIT_95)
    walks = []
    for index, direction in product(walked, (-1, 1)):
        walks.append(_Walk(search.objective, noise, valleys, index, direction, noise.best.point[index]))
    # A walk along one coordinate may carry another past the end of its own walk, which then goes on from there.
    for _ in range(2):
        due = [walk for walk in walks if walk.distance(walk.outermost(inside)) > walk.reached * (1 + _CLOSE_ENOUGH)]
        ends = search.each(due, lambda walk: walk.end(walk.outermost(inside)))
        for walk, end in zip(due, ends, strict=True):
            walk.reached = walk.distance(end)
        inside.extend(ends)
