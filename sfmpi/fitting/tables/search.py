"""From the survey's points to the minima of the true model, with each table weighted by its own scatter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.tables.objective import TableObjective
from sfmpi.fitting.tables.predictions import Effort
from sfmpi.fitting.tables.survey import MOST_MINIMA, hops
from sfmpi.inference.minimum import Minimum, distinct
from sfmpi.inference.noise import LIMIT_95
from sfmpi.inference.profile import beats
from sfmpi.inference.search import Search

_SAME = 0.001  # in the cube. A node on this side of a row, or on that, may be only a little further apart
_MOST_HOPPINGS = 4
_HOPELESS = 6 * LIMIT_95  # a rise that neither a correction nor new weights will undo
_GOOD_ENOUGH = 0.005  # an effort that is this close to the full I_c is close in its derivatives too
_STEADY = 0.05  # a change of a table's weight that moves no value by a tenth of its error
_MOST_WEIGHINGS = 6
_RIDGE = 0.25  # the rise between two minima that makes them two; less may be a descent's tolerance


@dataclass
class TableSearch(Search):
    """It starts from the survey's points. All ranks take every step, as the objective shares its own work."""

    objective: TableObjective

    resolution = _SAME

    def minima(self, known: Sequence[Array]) -> list[Minimum]:
        found = distinct(self.descend(list(map(self.objective.start, known))), _SAME)
        found = self.hopeful(self._weighed(self._with_hops(found)))
        found = self.in_own_valleys(found, _HOPELESS)
        self._choose_efforts(found)
        return self.hopeful(self._weighed(self.admit(found, [])))

    def _with_hops(self, minima: list[Minimum]) -> list[Minimum]:
        """Add those that have a node on the other side of a row, and go on from any that is better."""
        for _ in range(_MOST_HOPPINGS):
            best = minima[0]
            highest = best.chi_squared + _HOPELESS * best.variance
            minima = distinct([*minima, *self.descend(hops(self.objective, best, highest))], _SAME)
            if not beats(minima[0], best):
                break
        return minima

    def admit(self, new: list[Minimum], known: list[Minimum]) -> list[Minimum]:
        """Correct new minima by the full model, and descend again."""
        if self._full_efforts:
            new = self.descend(list(map(self._corrected, new)))
        return self.hopeful([*known, *new])

    def hopeful(self, minima: list[Minimum], blur: float = 0.0) -> list[Minimum]:
        minima = distinct(minima, _SAME)
        noise = self.noise(minima[0])
        return noise.within(minima, _HOPELESS)[:MOST_MINIMA]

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

    def in_own_valleys(self, minima: list[Minimum], limit: float = LIMIT_95) -> list[Minimum]:
        """Leave out those that rise past a limit, and those on the flat floor of a better one: the walks pass them."""
        noise = self.noise(minima[0])
        kept = minima[:1]
        for minimum in noise.within(minima[1:], limit):
            other = min(kept, key=minimum.distance)
            index = int(np.abs(minimum.point - other.point).argmax())
            middle = replace(minimum, point=(minimum.point + other.point) / 2)
            [ridge] = self.hold([(middle, {index: middle.point[index]})])
            if noise.rise(ridge) > noise.rise(minimum) + _RIDGE:
                kept.append(minimum)
        return kept
