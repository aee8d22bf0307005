"""The search for every good minimum of χ², with its descents shared over the ranks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sfmpi.arrays import Array
from sfmpi.inference.descent import Held, descend
from sfmpi.inference.minimum import DISTINCT, Minimum, distinct
from sfmpi.inference.noise import Noise
from sfmpi.inference.objective import Objective
from sfmpi.parallel.team import Team

Task = TypeVar("Task")

Say = Callable[[str], None]
"""Hears what a fit does next."""

SETTLED = 1.0
"""A refit that gains less scaled χ² than this has moved by less than a standard error."""

_HOPELESS = 40.0  # scaled Δχ² past which a minimum is not followed further: ten times an interval's limit
_MOST_MINIMA = 4  # that are followed; χ² seldom has more valleys
_SPECIAL_STARTS = 2  # the best minima, from which each simpler model is searched
_LOST = 1e100  # the residual of a model that gave no number, which so loses to every other point


def silent(_: str) -> None:
    """Say nothing."""


@dataclass
class Search:
    """A search from so many seeded ``starts``. Every step is the same on all ranks, and for any number of them."""

    objective: Objective
    team: Team
    starts: int
    seed: int = 0
    say: Say = silent
    _noise: Noise | None = None

    resolution = DISTINCT  # within which two minima are one

    def noise(self, best: Minimum) -> Noise:
        if self._noise is None or self._noise.best is not best:
            self._noise = self.objective.noise(best)
        return self._noise

    def each(self, tasks: Sequence[Task], work: Callable[[Task], Minimum]) -> list[Minimum]:
        """Share some optimisations over the ranks."""
        if not tasks:
            return []

        def row(task: Task) -> Array:
            found = work(task)
            return np.concatenate([found.point, np.nan_to_num(found.residuals, nan=_LOST), found.correction])

        rows = self.team.map_over("fit", tasks, lambda own: np.array(list(map(row, own))))
        size = self.objective.size
        return list(map(Minimum, *np.hsplit(rows, [-2 * size, -size])))

    def descend(self, starts: Sequence[Minimum], *, rough: bool = False) -> list[Minimum]:
        return self.each(starts, lambda start: descend(self.objective, start, {}, rough=rough))

    def hold(self, tasks: Sequence[tuple[Minimum, Held]], lowest: float = math.inf) -> list[Minimum]:
        """Descend from each point with some coordinates held."""
        return self.each(tasks, lambda task: descend(self.objective, *task, lowest=lowest))

    def hypercube(self, count: int, seed: int) -> list[Minimum]:
        """Return a Latin hypercube over the likely part of the cube."""
        rng = np.random.default_rng(seed)
        unknowns = self.objective.unknowns
        cells = rng.permuted(np.tile(np.arange(count), (len(unknowns), 1)), axis=1)
        uniform = (cells + rng.random(cells.shape)) / count
        coordinates = [unknown.starting_coordinates(row) for unknown, row in zip(unknowns, uniform, strict=True)]
        return list(map(self.objective.start, np.transpose(coordinates)))

    def descend_from_starts(self, known: Sequence[Array], polished: int) -> list[Minimum]:
        """Descend roughly from all starts, and then to the end from so many of the best and from the known points."""
        rough = distinct(self.descend(self.hypercube(self.starts, self.seed), rough=True))
        return distinct(self.descend([*rough[:polished], *map(self.objective.start, known)]))

    def minima(self, known: Sequence[Array]) -> list[Minimum]:
        """Return the distinct minima that may matter, best first. The first is no worse than any known point."""
        found = self.descend_from_starts(known, 2 * _MOST_MINIMA)  # a rough descent can misjudge the lowest
        # A simpler model is searched too, so that the fit cannot end worse than a special case of itself.
        tasks = [(start, case) for case in self._special_cases() for start in found[:_SPECIAL_STARTS]]
        lowest = found[0].chi_squared
        highest = lowest * (1 + _HOPELESS / self.objective.size)
        special = distinct(minimum for minimum in self.hold(tasks, lowest) if minimum.chi_squared < highest)
        found = distinct([*found, *self.descend(special)])
        return self.admit(found[:_MOST_MINIMA], [])

    def _special_cases(self) -> list[Held]:
        """Unknowns of one name take their neutral value together."""
        cases: dict[str, dict[int, float]] = {}
        for index, unknown in enumerate(self.objective.unknowns):
            if unknown.neutral is not None and unknown.low <= unknown.neutral <= unknown.high:
                cases.setdefault(unknown.name, {})[index] = unknown.coordinate(unknown.neutral)
        return list(cases.values())

    def admit(self, new: list[Minimum], known: list[Minimum]) -> list[Minimum]:
        """Add new minima to the known ones. A search with a quick stand-in for its model corrects them here."""
        return self.hopeful([*known, *new])

    def hopeful(self, minima: list[Minimum], blur: float = 0.0) -> list[Minimum]:
        """Keep the distinct minima that might fit as well as the best, if χ² may be off by the blur."""
        minima = distinct(minima)
        noise = self.noise(minima[0])
        highest = noise.best.chi_squared + blur
        kept = [minimum for minimum in minima if minimum.chi_squared <= highest or noise.rise(minimum) < _HOPELESS]
        return kept[:_MOST_MINIMA]
