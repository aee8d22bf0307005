"""Where a junction turns between 0 and π as one parameter x varies: there φ = 0 and φ = π have the same energy."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from sfmpi.errors import NotConvergedError
from sfmpi.model.diffusive import HBAR
from sfmpi.model.layout import Slab
from sfmpi.model.problem import Problem
from sfmpi.quantities.supercurrent import CurrentPhase

_PRECISION = 1e-4  # of x, which is finer than any sample is known
_OF_BRACKET = 0.01  # so that a sweep in yet finer steps gains too
_MARGIN = 1.5  # on the distance at which the preference should first stand out from its error
_WIDENING = 3.0  # of that distance, each time that it does not


class Passage(StrEnum):
    """How the ground state gets from 0 to π."""

    NODE = "node"  # no second harmonic shows, so I_c may well vanish within the error of x
    JUMP = "jump"  # a positive second harmonic keeps both states stable, and carries a current
    PHI = "phi"  # a negative one leads it through ±φ
    PHI0 = "phi0"  # I(φ) is not odd, so the ground state is tied to neither


@dataclass(frozen=True)
class Sample:
    """The ``preference`` for 0 over π at one x, as a ``Survey`` gives it. It is 0 if it is below its error."""

    x: float
    preference: float


@dataclass(frozen=True)
class ZeroPi:
    """A transition, with the I_c there. Solves within ``error`` on either side of x have shown the two states."""

    x: float
    error: float
    critical_current: float
    passage: Passage


def _error(found: CurrentPhase) -> float:
    return found.survey.error_of_preference(found.current_error)


def locate(solve: Callable[[float], CurrentPhase], low: Sample, high: Sample, limits: tuple[float, float]) -> ZeroPi:
    """Find the transition between two samples of opposite signs, or raise NotConvergedError.

    The samples only guide the search. No x beyond the ``limits`` is solved.
    """
    from scipy.optimize import brentq  # slow to import, but it keeps a bracket where the current spans decades

    solve = cache(solve)
    solved: dict[float, float] = {}

    def preference(x: float) -> float:
        found = solve(x)
        if not (found.critical_current or found.current_error):
            raise NotConvergedError("the stack carries no supercurrent somewhere between them")
        solved[x] = found.survey.preference if abs(found.survey.preference) > _error(found) else 0.0
        return solved[x]

    ends = {low.x: low.preference, high.x: high.preference}
    tolerance = min(_PRECISION * max(map(abs, ends)), _OF_BRACKET * (high.x - low.x))
    root = float(brentq(lambda x: ends.get(x) or preference(x), low.x, high.x, xtol=tolerance))
    preference(root)
    there = solve(root)
    slope = abs(high.preference - low.preference) / (high.x - low.x)

    def confirmed(side: int, sign: float) -> float:
        """Return the nearest x on one side of the root at which a solve has shown this sign."""
        reach = max(tolerance, _MARGIN * _error(there) / slope)
        while True:
            x = min(max(root + side * reach, limits[0]), limits[1])
            inside = [each for each in solved if min(root, x) <= each <= max(root, x) and solved[each] * sign > 0]
            if inside:
                return min(inside, key=lambda each: abs(each - root))
            if preference(x) * sign > 0:
                return x
            if x in limits:
                raise NotConvergedError("further solves do not show both states")
            reach *= _WIDENING

    before = confirmed(-1, low.preference)
    after = confirmed(1, high.preference)
    passage = _passage(there, max(abs(solved[before]), abs(solved[after])))
    return ZeroPi(root, max(root - before, after - root), there.critical_current, passage)


def _passage(found: CurrentPhase, blur: float) -> Passage:
    """``blur`` is how much the first harmonic changes within the error of x. A smaller term changes nothing visible."""
    if max(abs(found.first_harmonic_cosine), abs(found.second_harmonic_cosine)) > blur:
        return Passage.PHI0
    if abs(found.second_harmonic) <= blur:
        return Passage.NODE
    return Passage.JUMP if found.second_harmonic > 0 else Passage.PHI


def exchange_phase(problem: Problem) -> float:
    """Return roughly the phase that a pair gathers in the link's magnets. Transitions are about π apart in it.

    Between two magnets at an angle to it, a third is crossed by pairs of equal spin, which gather none.
    """
    layout = problem.layout
    first, last = layout.regions
    magnets = [slab for slab in layout.slabs[first + 1 : last] if slab.exchange]
    if not layout.is_collinear:
        magnets = [slab for slab in magnets if slab in (magnets[0], magnets[-1])]
    return sum(slab.width * _pair_wavenumber(problem, slab) for slab in magnets)


def _pair_wavenumber(problem: Problem, slab: Slab) -> float:
    """Return k↑ - k↓ of a clean magnet, and Im √(2(πT + ih)/ħD) of a diffusive one."""
    if problem.stack.is_diffusive:
        diffusion = HBAR * (problem.stack.layers[slab.layer].diffusion or math.inf)
        return cmath.sqrt(2 * complex(math.pi * problem.temperature, slab.exchange) / diffusion).imag
    if min(slab.depth(1), slab.depth(-1)) <= 0:  # in a half metal or an insulator, pairs only decay
        return 0.0
    return math.sqrt(slab.depth(1)) - math.sqrt(slab.depth(-1))
