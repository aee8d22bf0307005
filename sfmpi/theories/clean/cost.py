"""Rough time and memory of a point, from its parameters alone."""

from dataclasses import replace

import numpy as np

from sfmpi.arrays import Array
from sfmpi.equilibrium.equation import Grid
from sfmpi.model.problem import Problem
from sfmpi.parallel.partition import SERIAL_SECONDS
from sfmpi.theories.clean.conductance.channel_grid import MOST_KEPT
from sfmpi.theories.clean.conductance.choose import method_of
from sfmpi.theories.clean.contour.amplitude import Contour
from sfmpi.theories.clean.contour.current import first_grid
from sfmpi.theories.clean.diagonalise.plan import Plan
from sfmpi.theories.clean.transport import angles
from sfmpi.theories.clean.transport.eigenvector_sets import Boxes
from sfmpi.theories.interface import Estimate

# Typical figures of the default junction and of the example stacks. Each is good to a factor of about 2.
_ITERATIONS = 4.0  # of diagonalisation; all coarse ones and the bands together count as one
_SUMS_BESIDE_BULK = 8  # over the contour, with the amplitude outside S
_SUMS_PER_FILM = 20  # with the free energy
_TEMPERATURES = 4  # of a search for T_c
_THIN = 1.5  # in Ξ0; for a thinner film the search goes cold
_TEMPERATURES_IF_THIN = 13
_SUMS_PER_TEMPERATURE = 3  # for each S
_TYPICAL_TEMPERATURE = 0.6  # of the bulk's T_c, in that search
_OWN_PHASES = 18  # of the survey of I(φ) and its peak
_FINER_SUMS = 25  # for the error of Δ(Z), on a grid that costs six times as much
_CURRENT_GRIDS = 2.5  # the fineness of one grid that costs as much as its two, once they are refined
_SUMS_PER_PHASE = 5  # to converge Δ(Z)
_REFINEMENT = 2.0  # final over initial number of angles
_ROUNDS = 5  # of refinement, each of which waits for its slowest channel
_ENERGIES = 110
_RESONANT = 2.5  # for the memory: how many times more angles finite layers may need, and U² more for each barrier U
_MIXED_SPINS = 1.5  # the cost of a fit if the magnets are not parallel

_SECONDS_PER_LINK = 9e-9  # for one point of the contour, and a free link of S
_SECONDS_PER_CELL = 8e-8
_SECONDS_PER_FACE = 8e-7
_SECONDS_PER_SLAB = 5e-7  # for one point of the contour
_SECONDS_PER_FITTED_SLAB = 2.5e-7
_SECONDS_PER_FIT = 5e-6  # for one (ε, k⊥) of both spins, by eigenvectors
_SECONDS_PER_TRANSFER = 1e-6  # the same by the transfer method
_SECONDS_PER_SEARCH = 0.4  # for T_c or a peak, apart from its sums
_SECONDS_PER_STEP = 2e-6  # of the Z grid, to cross-check one channel and to write the profile

_START_UP_BYTES = 90e6
_KERNEL_BYTES = 80e6  # with LLVM, which loads it, and a batch of points
_BYTES_PER_ELEMENT = 100.0  # of the largest band's Δ_nm, with the overlaps and the matrices around it
_BYTES_PER_BIN_ELEMENT = 80.0  # of every bin of the gap equation, with its two bands
_BYTES_PER_POINT = 400.0  # of the contour, for each S
_BYTES_PER_KEPT = 35.0  # of each probability, with the copies that are averaged and written
_MOST_KEPT_BYTES = 300e6

_NOTHING = Estimate(0.0, SERIAL_SECONDS, _START_UP_BYTES, 0, "eigenproblems")


def _of_sums(contour: Contour, sums: float, grids: float = 1) -> Estimate:
    """Estimate so many sums over a contour. The normal layers are solved only once for each grid."""
    per_point = grids * _SECONDS_PER_SLAB * len(contour.problem.layout.slabs)
    for chain in contour.chains:
        along = _SECONDS_PER_LINK * len(chain.is_cell) + _SECONDS_PER_CELL * chain.is_cell.sum()
        per_point += sums * (chain.faces * _SECONDS_PER_FACE + along)
    kept = min(_BYTES_PER_POINT * contour.size * len(contour.chains), _MOST_KEPT_BYTES)
    memory = _START_UP_BYTES + _KERNEL_BYTES + kept
    return Estimate(per_point * contour.size, SERIAL_SECONDS, memory, contour.size, "points (ε⊥, ε)")


def of_contour(problem: Problem) -> Estimate:
    if not problem.iterates:
        return _NOTHING
    films = sum(not slab.is_infinite for slab in problem.layout.superconductors)
    contour = Contour.of_amplitude(problem, problem.stack.temperature)
    return _of_sums(contour, _SUMS_PER_FILM * films or _SUMS_BESIDE_BULK)


def of_diagonalisation(plan: Plan) -> Estimate:
    modes = plan.mode_count(plan.window.outer)
    kept = min(_BYTES_PER_BIN_ELEMENT * len(set(plan.bins)) * np.mean(modes**2), _MOST_KEPT_BYTES)
    memory = _START_UP_BYTES + kept + _BYTES_PER_ELEMENT * modes.max() ** 2
    return replace(_NOTHING, seconds=_ITERATIONS * plan.costs.sum(), memory=memory, items=len(plan.costs))


def with_conductance(before: Estimate, problem: Problem, bias: Array) -> Estimate:
    """Add the cost of G to that of Δ(Z)."""
    layout = problem.layout
    seconds = before.seconds
    serial = before.serial + _SECONDS_PER_STEP * len(problem.z)
    memory = before.memory
    if layout.conducts:
        method = method_of(problem)
        reach = problem.reach(bias) * problem.unit
        transverse = angles.channels(angles.first_panels(layout, reach, method.angle_panels)) ** 2
        fits = _REFINEMENT * len(transverse) * (_ENERGIES + len(bias))
        per_fit = _SECONDS_PER_FIT if method.uses_eigenvectors else _SECONDS_PER_TRANSFER
        per_fit += _SECONDS_PER_FITTED_SLAB * len(layout.slabs)
        seconds += fits * per_fit * (1 if layout.is_collinear else _MIXED_SPINS)
        kept = fits * (8 if layout.transmits else 4)  # outcomes × spins
        if layout.finite:
            insulators = [(1 - slab.fermi_energy) * slab.width for slab in layout.finite if slab.fermi_energy < 0]
            kept *= _RESONANT + np.square([*layout.barriers, *insulators]).sum()
        memory += _BYTES_PER_KEPT * min(kept, MOST_KEPT)
        if method.uses_eigenvectors:
            boxes = Boxes(problem, reach)
            costs = boxes.costs(transverse) * method.channel_cost
            seconds += _REFINEMENT * costs.sum()
            serial += _ROUNDS * costs.max()
            modes = boxes.mode_count(transverse, boxes.window.outer).max()
            memory = max(memory, _START_UP_BYTES + _BYTES_PER_ELEMENT * modes**2)
    return replace(before, seconds=float(seconds), serial=float(serial), memory=float(memory))


def of_transition(problem: Problem) -> Estimate:
    if not problem.layout.is_film:
        return replace(_NOTHING, seconds=SERIAL_SECONDS)
    contour = Contour.of_amplitude(problem, _TYPICAL_TEMPERATURE * problem.critical_temperature, Grid.LINEAR)
    thickest = max(slab.width for slab in problem.layout.superconductors)
    is_thin = thickest < _THIN * problem.stack.coherence_length
    temperatures = _TEMPERATURES_IF_THIN if is_thin else _TEMPERATURES
    found = _of_sums(contour, temperatures * _SUMS_PER_TEMPERATURE * len(contour.chains), temperatures)
    return replace(found, seconds=found.seconds + _SECONDS_PER_SEARCH)


def of_supercurrent(problem: Problem, phases: int) -> Estimate:
    count = (_OWN_PHASES + phases / 2) * (1 if problem.layout.is_coplanar else 2)
    grid = first_grid(problem, problem.stack.temperature, _CURRENT_GRIDS)
    contour = Contour(problem, [frequency.rule for frequency in grid])
    if not problem.iterates:  # one solve then serves every phase
        found = _of_sums(contour, 1)
        seconds = found.seconds / 2 + 2 * _SECONDS_PER_SEARCH
        return replace(found, seconds=seconds, memory=_START_UP_BYTES + _KERNEL_BYTES)
    found = _of_sums(contour, count / 2, count)  # the current takes half the work of the amplitude
    iterating = _of_sums(
        Contour.of_amplitude(problem, problem.stack.temperature), count * _SUMS_PER_PHASE + _FINER_SUMS
    )
    return replace(found, seconds=found.seconds + iterating.seconds)
