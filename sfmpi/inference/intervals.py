"""From a search to the best values and their 95% intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sfmpi.arrays import Array
from sfmpi.inference.minimum import Minimum, distinct, height
from sfmpi.inference.noise import Noise
from sfmpi.inference.profile import Profile, beats, with_dips
from sfmpi.inference.search import SETTLED, Search
from sfmpi.inference.unknowns import Interval, Unknown
from sfmpi.inference.walk import add_ends

_RESTARTS = 3  # each begins at a better minimum than the last; this bounds the time


@dataclass(frozen=True, eq=False)
class Inference:
    """What the data say of the unknowns.

    Attributes
    ----------
    best, alternatives
        The lowest minimum, and the others that fit as well, best first.
    intervals
        They span all those minima. Nothing is claimed of an unknown that was not walked, so it has its bounds.
    points
        Rows of the cube, whose extremes are the walked intervals.
    profile
        The fits along the profiled unknown, ascending in it.
    """

    best: Minimum
    alternatives: list[Minimum]
    noise: Noise
    intervals: dict[Unknown, Interval]
    points: Array
    profile: list[Minimum]


def infer(search: Search, known: Sequence[Array], walked: Sequence[int], profiled: int | None) -> Inference:
    """Find the minima, also from known points, and then the intervals; anew if that turns up a better minimum.

    ``profiled`` is the index of an unknown whose profile is taken over its whole range, which also finds minima
    that the starts have missed, if they are about as broad as its grid. ``walked`` are the indices of those that get an
    interval.
    """
    search.say(f"searching from {search.starts} starts")
    minima = search.minima(known)

    search.say("taking the profiles of χ²")
    profile = None if profiled is None else Profile(search, profiled)
    grid = []
    for attempt in range(_RESTARTS + 1):
        if profile:
            grid = profile.take(minima)
            minima = with_dips(search, minima, grid)
        best = minima[0]
        noise = search.noise(best)
        inside = noise.within(minima + grid)
        is_last = attempt == _RESTARTS
        if is_last or not beats(min(inside, key=height), best):  # else the walks would be in vain
            add_ends(search, minima, inside, walked)
        lowest = min(inside, key=height)
        if is_last or not beats(lowest, best):
            break
        [moved] = search.descend([lowest])
        is_near = noise.between(moved, best) < SETTLED  # then its correction still holds
        minima = distinct([moved, *minima], search.resolution) if is_near else search.admit([moved], minima)

    points = np.array([minimum.point for minimum in inside])
    intervals = {}
    for index, unknown in enumerate(search.objective.unknowns):
        reached = points[:, index] if index in walked else (0, 1)
        intervals[unknown] = Interval(*map(unknown.at, (best.point[index], min(reached), max(reached))))
    fits = profile.closed_up(best, inside) if profile else []
    return Inference(best, noise.within(minima[1:]), noise, intervals, points, fits)
