"""From the bounds to every good minimum: a survey with a rough model, and then descents with the true one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.fitting.tables.objective import TableObjective
from sfmpi.fitting.tables.predictions import Effort
from sfmpi.inference.minimum import Minimum, distinct
from sfmpi.inference.noise import LIMIT_95
from sfmpi.inference.search import SETTLED, Search
from sfmpi.parallel.team import Team

TRIED_FOR_EACH = 8
"""The survey tries so many points for each one that it descends from."""

_APART = 0.12  # in the cube: two starts that are closer would mostly end in one valley
_SAME = 0.015  # and two minima that are closer are one. Those of a fast oscillation lie only twice as far apart
_MOST_MINIMA = 6  # that are followed; this bounds the time
_ROUGH_MARGIN = 3.0  # a rough χ² this many times the lowest, beyond the usual scatter, may still win
_HOPELESS = 6 * LIMIT_95  # a rise that neither a correction nor new weights will undo
_GOOD_ENOUGH = 0.005  # an effort that is this close to the full I_c is close in its derivatives too
_STEADY = 0.05  # a change of a table's weight that moves no value by a tenth of its error
_MOST_WEIGHINGS = 6
_RIDGE = 0.25  # the rise between two minima that makes them two; less may be a descent's tolerance


def default_starts(objective: TableObjective) -> int:
    count = len(objective.unknowns) - len(objective.linear)
    return 3 * count


def survey(objective: TableObjective, starts: int, seed: int) -> list[Array]:
    """Try points all over the cube, and descend from the first guess and from the best that lie apart."""
    search = Search(objective, Team(), starts)
    guess = np.array([unknown.coordinate(unknown.value) for unknown in objective.unknowns])
    tried = [guess, *(start.point for start in search.hypercube(TRIED_FOR_EACH * starts, seed))] if starts else [guess]
    fits = []
    for curve, point in zip(objective.curves(tried), tried, strict=True):
        fits.append(objective.fitted(curve, point, np.zeros(objective.size), objective.linear))
    sound = [fit for fit in fits if math.isfinite(fit.chi_squared)]
    if not sound:
        causes = [found.doubts[0] for found in objective.solved(objective.tasks(guess)) if math.isnan(found.value)]
        raise InputError(f"the stack cannot be solved anywhere within the bounds. At the first guess, {causes[0]}")
    chosen = distinct(sound, _APART)[:starts]
    found = distinct(search.descend([*chosen, sound[0]], rough=True), _SAME)
    highest = _ROUGH_MARGIN * found[0].chi_squared + objective.size
    return [fit.point for fit in found[:_MOST_MINIMA] if fit.chi_squared < highest]


@dataclass
class TableSearch(Search):
    """It starts from the survey's points. All ranks take every step, as the objective shares its own work."""

    objective: TableObjective

    resolution = _SAME

    def minima(self, known: Sequence[Array]) -> list[Minimum]:
        found = self.hopeful(self._weighed(self.descend(list(map(self.objective.start, known)))))
        self._choose_efforts(found)
        found = self.hopeful(self._weighed(self.admit(found, [])))
        return self.in_own_valleys(found)

    def admit(self, new: list[Minimum], known: list[Minimum]) -> list[Minimum]:
        """Correct new minima by the full model, and descend again."""
        if self._full_efforts:
            new = self.descend(list(map(self._corrected, new)))
        return self.hopeful([*known, *new])

    def hopeful(self, minima: list[Minimum], blur: float = 0.0) -> list[Minimum]:
        minima = distinct(minima, _SAME)
        noise = self.noise(minima[0])
        return noise.within(minima, _HOPELESS)[:_MOST_MINIMA]

    @property
    def _full_efforts(self) -> list[Effort]:
        """Those that give the full model's values, or none if each row's own already does, as for T_c."""
        parts = self.objective.parts
        if not any(part.data.observable.is_current for part in parts):
            return []
        return [Effort.FULL if part.data.observable.is_current else each for part in parts for each in part.efforts]

    def _corrected(self, minimum: Minimum) -> Minimum:
        [full] = self.objective.curves([minimum.point], self._full_efforts)
        [cheap] = self.objective.curves([minimum.point])
        correction = np.zeros(len(full))
        is_known = (full > 0) & (cheap > 0)
        correction[is_known] = np.log(full[is_known] / cheap[is_known])
        return replace(minimum, correction=correction)

    def _choose_efforts(self, minima: list[Minimum]) -> None:
        """Give each row of currents the least effort that comes close to the full model at all these minima."""
        if not self._full_efforts:
            return
        for effort in (Effort.TWO_HARMONICS, Effort.FIVE_HARMONICS, Effort.FULL):
            errors = np.abs([self._corrected(minimum).correction for minimum in minima]).max(axis=0)
            for part in self.objective.parts:
                for row in np.flatnonzero(errors[part.rows] > _GOOD_ENOUGH):
                    part.efforts[row] = effort

    def _weighed(self, minima: list[Minimum]) -> list[Minimum]:
        """Weight each table by the scatter that the likeliest minimum shows, until the two agree."""
        objective = self.objective
        for _ in range(_MOST_WEIGHINGS):
            minima = distinct(minima, _SAME)
            scatters = objective.scatters(min(minima, key=self._deviance))
            before = objective.weights
            factors = [math.sqrt(scatter.variance) for scatter in scatters]
            for part, factor in zip(objective.parts, factors, strict=True):
                if part.data.errors is None:
                    part.scatter *= factor
            ratios = objective.weights / before
            minima = [replace(minimum, residuals=minimum.residuals * ratios) for minimum in minima]
            minima = self.descend(minima)
            if ratios.max() < (1 + _STEADY) * ratios.min():
                break
        return minima

    def _deviance(self, minimum: Minimum) -> float:
        """Return -2 ln L, up to a constant, with each unknown scatter at its best value."""
        total = 0.0
        for part in self.objective.parts:
            residuals = minimum.residuals[part.rows]
            if part.data.errors is None:
                total += len(residuals) * math.log(np.mean(residuals**2) + (part.least / part.scatter) ** 2)
            else:
                total += residuals @ residuals
        return total

    def in_own_valleys(self, minima: list[Minimum]) -> list[Minimum]:
        """Leave out each minimum that a flat valley joins to a better one, as the walks will pass it."""
        noise = self.noise(minima[0])
        kept = minima[:1]
        for minimum in noise.within(minima[1:], LIMIT_95 + SETTLED):
            other = min(kept, key=minimum.distance)
            index = int(np.abs(minimum.point - other.point).argmax())
            middle = replace(minimum, point=(minimum.point + other.point) / 2)
            [ridge] = self.hold([(middle, {index: middle.point[index]})])
            if noise.rise(ridge) > noise.rise(minimum) + _RIDGE:
                kept.append(minimum)
        return kept
