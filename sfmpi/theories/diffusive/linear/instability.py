"""T_c of a diffusive problem at the accuracy that it asks for, with what a user should know about it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfmpi.equilibrium.equation import Instability
from sfmpi.errors import option
from sfmpi.model.problem import Problem
from sfmpi.theories.diffusive.films import Multilayer
from sfmpi.theories.diffusive.linear.onset import deficit_at, onset

_FINENESS = {"draft": 0.6, "normal": 1.0, "high": 1.5}
_TOLERANCE = {"draft": 1e-2, "normal": 1e-4, "high": 1e-5}  # of T_c


def _with_phases(problem: Problem, phases: Sequence[float]) -> Multilayer:
    stack = Multilayer.of(problem)
    films = list(stack.films)
    for index, phase in zip(problem.layout.regions, phases, strict=True):
        films[index] = replace(films[index], phase=phase)
    return replace(stack, films=tuple(films))


def deficit(problem: Problem, temperature: float, phases: Sequence[float]) -> float:
    return deficit_at(_with_phases(problem, phases), temperature, _FINENESS[problem.settings.accuracy])


def instability(problem: Problem, phases: Sequence[float]) -> Instability:
    """Return it for these phases of the superconductors. It takes milliseconds, so each rank finds it alone."""
    stack = _with_phases(problem, phases)
    accuracy = problem.settings.accuracy
    found = onset(stack, _FINENESS[accuracy])

    doubts = []
    if found.error > _TOLERANCE[accuracy] * found.temperature:
        advice = "" if accuracy == "high" else f": try {option('accuracy', 'high')}"
        doubts.append(
            f"T_c is uncertain by {problem.words.temperature(found.error, '.1e')}, which is more than the tolerance "
            f"of {_TOLERANCE[accuracy]:g} of it{advice}"
        )
    can_search = problem.layout.is_film and not stack.perpendicular_field
    if found.may_jump and not can_search:
        obstacle = "in a perpendicular field" if stack.perpendicular_field else "with a semi-infinite S"
        doubts.append(
            "the spins in S are split so strongly that a transition of first order may come before this T_c, "
            f"at which the normal state turns unstable. None is looked for {obstacle}"
        )
    may_jump = found.may_jump and can_search
    return Instability(found.temperature, np.array(found.signs), may_jump, found.error, tuple(doubts))
