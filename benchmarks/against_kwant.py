"""The transfer method and the supercurrent beside Kwant, on the same stack and at the same accuracy."""

import json
import time
import tomllib
import warnings
from pathlib import Path
from typing import Any

import kwant
import numpy as np
import scipy.linalg
import scipy.sparse

import sfmpi
from benchmarks.harness import report
from sfmpi.model.description import parse
from sfmpi.model.layout import Slab
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Team
from sfmpi.theories.clean.conductance.by_eigenvectors import ByEigenvectors
from sfmpi.theories.clean.contour.current import first_grid
from sfmpi.theories.clean.contour.faces import BATCH
from sfmpi.theories.clean.contour.path import Points
from sfmpi.theories.clean.transport.scatterer import conductances

ACCURACY = 0.002
K_PERP = np.array([0.0, 0.3, 0.45])
ENERGIES = np.array([0.1, 0.5, 0.9, 1.2, 2.5])
PAULI_Z, PAULI_X = np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
# Each spacing divides the thicknesses, so that every interface falls on a site.
SPACINGS = (0.5, 1 / 3, 0.25, 0.2, 0.125, 0.1, 0.0625, 0.05, 0.04)
JUNCTION, CURRENT_ACCURACY = Path(__file__).parents[1] / "tests/data/beyond/josephson-films.toml", 0.01
SAMPLED = 200
CASES = {
    "plain junction": sfmpi.Junction(mismatch=0.5, exchange=0.5, barrier=0.3),
    "valve at 90°": sfmpi.Stack(
        [
            sfmpi.Layer(exchange=0.5, barrier=0.2),
            sfmpi.Layer(thickness=4),
            sfmpi.Layer(thickness=5, exchange=0.3, angle=90, barrier=0.1),
            sfmpi.Layer(superconductor=True),
        ]
    ),
}


def _chain(problem: Problem, delta: Any, spacing: float, transverse: float) -> Any:
    """Build the stack as a chain, over (u or v, spin). Its entries are constants, so that Kwant calls no Python.

    With parallel fields one spin is enough, and Kwant is given only that.
    """
    layout = problem.layout
    spins = 1 if layout.is_collinear else 2
    tau_z, tau_x = (np.kron(pauli, np.eye(spins)) for pauli in (PAULI_Z, PAULI_X))
    lattice, hop = kwant.lattice.chain(spacing, norbs=2 * spins), -tau_z / spacing**2

    def bulk(slab: Slab) -> Any:
        direction = (np.cos(slab.angle) * PAULI_Z + np.sin(slab.angle) * PAULI_X)[:spins, :spins]
        field = slab.fermi_energy * slab.exchange * np.kron(np.eye(2), direction)
        return (2 / spacing**2 + transverse - slab.fermi_energy) * tau_z - field

    system, faces = kwant.Builder(), np.round(layout.faces[1:-1] / spacing)
    for site in range(int(faces[0]) - 1, int(problem.depth / spacing)):
        left, right = (np.searchsorted(faces, site, side) for side in ("left", "right"))
        before, after = layout.slabs[left], layout.slabs[right]
        gap = np.interp(site * spacing, problem.z, delta) * problem.unit * (np.sign(site) + 1) / 2
        barrier = sum(layout.barriers[left:right]) / spacing
        system[lattice(site)] = (bulk(before) + bulk(after)) / 2 + gap * tau_x + barrier * tau_z
    system[lattice.neighbors()] = hop
    ends = (-1, bulk(layout.lead), np.diag(np.arange(2.0 * spins))), (1, bulk(Slab(1)) + problem.gap * tau_x, None)
    for direction, onsite, law in ends:
        end = kwant.Builder(kwant.TranslationalSymmetry([direction * spacing]), conservation_law=law)
        end[lattice(0)] = onsite
        end[lattice.neighbors()] = hop
        system.attach_lead(end)
    return system.finalized()


def _compare(described: sfmpi.Junction | sfmpi.Stack) -> None:
    result = sfmpi.solve(described, sfmpi.Settings(method="transfer"), bias=0)
    problem, delta = result.problem, result.pair_potential.delta
    method = ByEigenvectors(problem, problem.z, delta, 3, Team())
    truth = conductances(method.probabilities(method.prepared(K_PERP), ENERGIES))[:, 0, 0]
    ours = conductances(method.scatterer.probabilities(K_PERP, ENERGIES))[:, 0, 0]
    report("  transfer, from the eigenvector method", np.abs(ours - truth).max(), most=ACCURACY)
    signs = np.repeat([-1, 1], 1 if problem.layout.is_collinear else 2)  # electrons, then holes
    for spacing in SPACINGS:
        systems = [_chain(problem, delta, spacing, k * k) for k in K_PERP]
        start = time.process_time()
        matrices = [kwant.smatrix(system, energy * problem.unit) for system in systems for energy in ENERGIES]
        theirs = (time.process_time() - start) / len(matrices)
        g = [1 + sum(sign * s.transmission((0, out), (0, 0)) for out, sign in enumerate(signs)) for s in matrices]
        if (error := np.abs(g - truth.ravel()).max()) < ACCURACY:
            break
    report(f"  Kwant, on its coarsest good lattice ({spacing:.3g})", error, most=ACCURACY)
    report("  Kwant, per (ε, k⊥), without building the system", 1e3 * theirs, "ms")
    k_perp, energies = np.linspace(0, 0.8, 20), np.linspace(0, 3, 301)
    start = time.process_time()
    method.scatterer.probabilities(k_perp, energies)
    each = (time.process_time() - start) / k_perp.size / energies.size
    report("  transfer, per (ε, k⊥) of a 301 × 20 grid, both spins", 1e6 * each, "µs")
    report("  transfer against Kwant", theirs / each, "× faster", least=1000)


def compare() -> None:
    for name, described in CASES.items():
        print(name)
        _compare(described)


def _lattice_current(problem: Problem, spacing: float, phase: float) -> tuple[float, float]:
    """Return I and its seconds, from Kwant's Green function across the one bond that carries the phase.

    Kwant is given sfmpi's own points (ε⊥, iω), and one spin. Its matrix is built once, and shifted for each ε⊥.
    Kwant itself solves a sample of the points, whose time is scaled up, and a banded solver that agrees does all.
    """
    layout, lattice = problem.layout, kwant.lattice.chain(spacing, norbs=2)
    faces, hop = np.round(layout.faces / spacing).astype(int), -PAULI_Z / spacing**2
    cut, turned = (faces[1] + faces[2]) // 2, hop @ np.diag(np.exp(0.5j * phase * np.diag(PAULI_Z)))
    system = kwant.Builder()
    for site in range(faces[0] + 1, faces[-1]):
        left, right = (np.searchsorted(faces[1:-1], site, side) for side in ("left", "right"))
        onsite = (2 / spacing**2 + sum(layout.barriers[left:right]) / spacing) * PAULI_Z
        for slab in (layout.slabs[left], layout.slabs[right]):
            gap = problem.gap * slab.is_superconductor
            onsite = onsite + (gap * PAULI_X - slab.fermi_energy * (PAULI_Z + slab.exchange * np.eye(2))) / 2
        system[lattice(site)] = onsite
    system[lattice.neighbors()] = hop
    system[lattice(cut), lattice(cut + 1)] = turned
    system.leads.append(kwant.builder.SelfEnergyLead(lambda *_: np.zeros((4, 4)), [lattice(cut), lattice(cut + 1)], []))
    finalised, grid = system.finalized(), first_grid(problem, problem.stack.temperature, 1.0)
    batches = [frequency.points(start) for frequency in grid for start in range(0, frequency.size, BATCH)]
    points = Points(*map(np.concatenate, zip(*batches, strict=True)))
    matrix = finalised.hamiltonian_submatrix(sparse=True)
    size, slope = matrix.shape[0], 0.5j * turned @ PAULI_Z
    charges, rows = np.tile([1.0, -1.0], size // 2), 2 * finalised.id_by_site[lattice(cut)] + np.arange(4)
    bands = np.array([np.pad(matrix.diagonal(x), (max(x, 0), max(-x, 0))) for x in range(3, -4, -1)])
    total, seconds, sources = 0.0, [], np.eye(size)[:, rows]
    for index, (transverse, energy) in enumerate(zip(points.transverse, points.energies, strict=True)):
        shifted = -bands
        shifted[3] += energy - transverse * charges
        green = scipy.linalg.solve_banded((3, 3), shifted, sources)[rows]
        total -= 2 * points.weights[index] * np.trace(green[2:, :2] @ slope + green[:2, 2:] @ slope.conj().T).real
        if not index % SAMPLED:
            built = (matrix + scipy.sparse.diags(transverse * charges)).tocoo(), *[np.full(size // 2, 2)] * 2
            finalised.hamiltonian_submatrix = lambda *_, built=built, **__: built
            start = time.process_time()
            theirs = kwant.greens_function(finalised, energy, check_hermiticity=False).data
            seconds.append(time.process_time() - start)
            np.testing.assert_allclose(theirs, green, atol=1e-8)
    return total, len(points.energies) * float(np.median(seconds))


def supercurrent() -> None:
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    stack, expected = (
        parse(tomllib.loads(JUNCTION.read_text()))[0],
        json.loads(JUNCTION.with_suffix(".json").read_text()),
    )
    settings, phase, exact = sfmpi.Settings(profile="step"), expected["phase"][2], expected["step"][2]
    for _ in range(2):  # the first loads the kernel
        start = time.process_time()
        table = sfmpi.josephson(stack, settings, phase=expected["phase"])
        ours = time.process_time() - start
    report("sfmpi, relative error", abs(table["current"][2] / exact - 1), most=CURRENT_ACCURACY)
    report("sfmpi, the whole I(φ) with I_c and R_N", ours, "s")
    for spacing in (0.5, 1 / 3, 0.25, 0.2, 0.125):
        current, theirs = _lattice_current(Problem.resolve(stack, settings), spacing, np.radians(phase))
        if abs(current / exact - 1) < CURRENT_ACCURACY:
            break
    report(f"Kwant, on its coarsest good lattice ({spacing:.3g})", abs(current / exact - 1), most=CURRENT_ACCURACY)
    report("Kwant, one phase, without building the system", theirs, "s")
    report(f"{len(expected['phase'])} phases against Kwant", len(expected["phase"]) * theirs / ours, "× faster")
