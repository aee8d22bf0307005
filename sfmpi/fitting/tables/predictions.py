"""What a stack gives for one row of a table, with more or less effort."""

import hashlib
import json
import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sfmpi.equilibrium.equation import GapEquation
from sfmpi.equilibrium.josephson import Link
from sfmpi.errors import InputError, NotConvergedError
from sfmpi.fitting.tables.data.measurement import Observable
from sfmpi.fitting.tables.sample import Values, problem_of
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Team
from sfmpi.quantities import critical_temperature as onset
from sfmpi.quantities import supercurrent
from sfmpi.theories.choose import theory_of
from sfmpi.theories.interface import Quantity


class Effort(IntEnum):
    """From a guide for the search to what `sfmpi tc` and `sfmpi josephson` give.

    Between those, T_c is already exact and lacks only its warnings, and I_c comes from so many harmonics of I(φ).
    """

    ROUGH = 0
    ONE_HARMONIC = 1
    TWO_HARMONICS = 2
    FIVE_HARMONICS = 5
    FULL = 100


_FINE_PHASES = 7200  # at which a series of harmonics gives its peak to 1e-7
# The cost of each effort, as a share of the theory's estimate for a whole point.
_OF_TRANSITION = {Effort.ROUGH: 0.1, Effort.FULL: 1.0}
_OF_INSTABILITY = 0.5
_OF_PHASE = 0.1


class Prediction(NamedTuple):
    """A value with the model's warnings. If there is none, it is NaN, and the warning tells why."""

    value: float
    doubts: list[str]


@dataclass(frozen=True)
class Task:
    """One stack, to be solved on one rank. The value is in K, A/µm² or mV if it ``is_real``, else in the model's unit.

    A rough T_c is extrapolated from the measured one, which is ``near``.
    """

    description: Values
    observable: Observable
    is_real: bool
    effort: Effort
    near: float = 0.0

    @cached_property
    def identity(self) -> str:
        text = json.dumps([self.description, self.observable, self.is_real, self.effort, self.near])
        return hashlib.blake2b(text.encode(), digest_size=12).hexdigest()


def check(problem: Problem, observable: Observable, *, is_real: bool) -> None:
    """Raise InputError if the observable cannot be computed."""
    if observable.is_current:
        supercurrent.check(problem)
    else:
        onset.check(problem)
    if is_real:
        _real_unit(problem, observable)


def _real_unit(problem: Problem, observable: Observable) -> float:
    """Return the unit in which the solvers give an observable, in K, A/µm² or mV."""
    if problem.stack.is_diffusive:
        return 1.0 if observable.is_current else 1 / problem.words.degree
    scale = {"critical_temperature": "kelvin", "critical_current": "supercurrent", "icrn": "mev"}[observable]
    size = getattr(problem.stack.scales, scale, None)
    if not size:
        raise InputError(f'{observable.symbol} has a unit, which needs a material, as in material = "Nb"')
    return float(size)


def seconds(problem: Problem, observable: Observable, effort: Effort) -> float:
    """Return the rough cost of one task."""
    quantity = Quantity.SUPERCURRENT if observable.is_current else Quantity.TRANSITION
    whole = theory_of(problem).estimate(quantity, np.zeros(0)).seconds
    if observable.is_current:
        return whole * min(_OF_PHASE * max(effort, 1), 1)
    return whole * _OF_TRANSITION.get(effort, _OF_INSTABILITY)


def predict(task: Task) -> Prediction:
    """A search may try stacks that cannot exist or do not converge, so that is no error."""
    description = task.description
    if task.effort == Effort.ROUGH:
        description = {**description, "accuracy": "draft"}
    try:
        problem = problem_of(description)
        check(problem, task.observable, is_real=task.is_real)
        unit = _real_unit(problem, task.observable) if task.is_real else 1.0
        if task.observable.is_current:
            value, doubts = _critical_current(problem, task)
        else:
            value, doubts = _critical_temperature(problem, task.effort, task.near / unit)
    except (InputError, NotConvergedError) as error:
        return Prediction(math.nan, [str(error)])
    return Prediction(float(value * unit), doubts)


def _critical_temperature(problem: Problem, effort: Effort, near: float) -> Prediction:
    if effort == Effort.FULL:
        found = onset.critical_temperature(problem, Team())
        return Prediction(found.temperature, list(found.doubts))
    theory = theory_of(problem)
    phases = GapEquation.of(theory).phases
    if effort == Effort.ROUGH:  # it takes no search for a root, and still has a slope where T_c is 0
        return Prediction(near * math.exp(-theory.deficit(near, phases)), [])
    return Prediction(theory.instability(phases).temperature, [])


def _critical_current(problem: Problem, task: Task) -> Prediction:
    is_product = task.observable == Observable.ICRN
    if task.effort == Effort.FULL:
        found = supercurrent.current_phase(problem, np.zeros(0), Team())
        return Prediction(found.icrn if is_product else found.critical_current, list(found.doubts))
    theory = theory_of(problem)
    equation = GapEquation.of(theory)
    link = Link(equation, None if problem.iterates else equation.step)
    # 2n + 2 even phases give n harmonics. As I(-φ) = -I(φ) in most stacks, only n of them are solved.
    count = 2 * max(task.effort, 1) + 2
    harmonics = np.fft.rfft([link.current(360 * step / count) for step in range(count)], norm="forward")[:-1]
    largest = float(np.abs(np.fft.irfft(harmonics, _FINE_PHASES, norm="forward")).max())
    if is_product:
        conductance, _ = theory.link_conductance()
        largest = largest / conductance if conductance else 0.0
    return Prediction(largest, [])
