"""Rough costs in core seconds, counted in Newton's steps at one frequency. They are within about a factor of 2."""

from sfmpi.model.problem import Problem
from sfmpi.theories.diffusive.usadel.algebra import Algebra
from sfmpi.theories.diffusive.usadel.chain import Chain
from sfmpi.theories.diffusive.usadel.equation import differ
from sfmpi.theories.interface import Estimate

_NODE = 6e-7  # seconds for one node with one unknown; with more, they go as that number to the power below
_POWER = 1.3
_COMPLEX = 2.0  # a real energy costs so many times as much
_SERIAL = 0.3  # the share that goes into calls, however few frequencies a rank has
_MEMORY = 1.2e8  # bytes, nearly all of them for the program itself
_ITERATED = 50  # steps for one Δ(z), with its second resolution
_SEARCHED = 60  # and more for each finite S, for the free energies and the other signs
_SURVEYED = 20  # phases that a critical current takes, beside those that are asked for
_PER_JUNCTION = 0.3  # seconds beside its steps
_AT_PHASE = {False: 3, True: 10}  # steps, by whether Δ is iterated
_FOR_CONDUCTANCE = 2000  # steps at real energies
_TRANSITION = {False: 0.01, True: 0.2}  # seconds, by whether there is a field in the plane


def _step(chain: Chain, *, has_phases: bool) -> float:
    unknowns = len(Algebra(chain.axes, has_phases=has_phases).turns)
    return float(_NODE * chain.network.size * unknowns**_POWER)


def _shared(seconds: float, chain: Chain) -> Estimate:
    return Estimate(seconds, _SERIAL * seconds, _MEMORY, chain.resolution.frequencies, "frequencies")


def of_transition(problem: Problem) -> Estimate:
    seconds = _TRANSITION[bool(problem.stack.field)]
    return Estimate(seconds, seconds, _MEMORY, 1, "points")


def of_supercurrent(problem: Problem, chain: Chain, phases: int) -> Estimate:
    steps = (_SURVEYED + phases / 2) * _AT_PHASE[problem.iterates] * chain.resolution.frequencies
    return _shared(_PER_JUNCTION + steps * _step(chain, has_phases=True), chain)


def of_run(problem: Problem, chain: Chain) -> Estimate:
    superconductors = problem.layout.superconductors
    finite = sum(not slab.is_bulk for slab in superconductors)
    steps = 1.0
    if problem.iterates:
        steps += (_ITERATED + _SEARCHED * finite) * chain.resolution.frequencies
    if problem.layout.conducts:
        steps += _COMPLEX * _FOR_CONDUCTANCE
    return _shared(steps * _step(chain, has_phases=differ([slab.phase for slab in superconductors])), chain)
