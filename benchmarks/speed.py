"""What runs cost, against a dense solve and against each other."""

import cProfile
import pstats
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.linalg import eigh

import sfmpi
from benchmarks.harness import CHECKOUT, DENSE_ROWS, cpu_seconds, dense_solve, measure, report, symmetric, two_at_once
from sfmpi.theories.clean.diagonalise.plan import Plan

SWEEP = np.round(np.linspace(0.1, 2, 20), 10)
REFERENCES = Path(__file__).parents[1] / "tests/data/stacks"
BEYOND = REFERENCES.with_name("beyond")
TURNED_BEHIND = """
layers = [
    {exchange = 0.4, barrier = 0.2},
    {superconductor = true, thickness = 100},
    {thickness = 6, exchange = 0.3, angle = 90},
    {barrier = 0.3},
]
"""
THICK_FILM = "layers = [{exchange = 0.3}, {superconductor = true, thickness = 10000}]"
CONE = """
coherence_length = 30
layers = [
    {thickness = 60, exchange = 0.2, angle = 80, sublayers = 120, azimuth_step = 30},
    {superconductor = true, thickness = 60},
]
"""


def printed_method_seconds(result: sfmpi.Result, transverse: float) -> float:
    """Time one diagonalisation of the whole ring in sines and cosines. Building the matrix is not counted."""
    junction, half = result.junction, result.pair_potential
    delta = np.concatenate([half.delta[:-1], half.delta[:0:-1]]) * 2 / (np.pi * junction.coherence_length)
    z = half.z[1] * np.arange(-len(delta), len(delta))
    k = 2 * np.pi * np.arange(1, DENSE_ROWS // 4 + 1) / (len(z) * half.z[1])
    basis = np.hstack([np.cos(np.outer(z, k - k[0])), np.sin(np.outer(z, k))])
    basis /= np.linalg.norm(basis, axis=0)
    in_f, in_s = np.split(basis, 2)
    kinetic = np.diag(np.concatenate([k - k[0], k]) ** 2 + transverse - 1)
    up, down = (kinetic + (1 - junction.mismatch * (1 + s * junction.exchange)) * in_f.T @ in_f for s in (1, -1))
    pairing = (in_s.T * delta) @ in_s
    return cpu_seconds(eigh, np.block([[up, pairing], [pairing, -down]]))


def default_run() -> None:
    # Interleaved, and the median taken, since a shared machine's speed drifts.
    pairs = [(dense_solve(), measure(timings=True)) for _ in range(3)]
    dense, cpu = np.median([(unit, run.cpu) for unit, run in pairs], axis=0)
    last = pairs[-1][1]
    report("a dense solve", dense, "s")
    report("default run, CPU", cpu, "s")
    report("default run", cpu / dense, "dense solves", most=1.5)
    report("default run, memory", last.megabytes, "MB", most=500)
    for phase, seconds in {"start-up": last.ranks[0]["start_up"], **last.ranks[0]["own"]}.items():
        report(f"  {phase}", 100 * seconds / last.cpu, "%")
    result = sfmpi.solve()
    grid = Plan(result.problem).grid.energies
    each = np.mean([printed_method_seconds(result, transverse) for transverse in grid[:: len(grid) // 3]])
    iterations = len(result.pair_potential.residuals)
    name = f"printed method, scaled up to {len(grid)} ε⊥ × {iterations} iterations"
    report(name, each * len(grid) * iterations / cpu, "× slower", least=350)


def _in_dense_solves(name: str, *arguments: object, most: float | None, megabytes: float, config: str = "") -> None:
    before, run, after = dense_solve(), measure(*arguments, config=config), dense_solve()
    report(name, 2 * run.cpu / (before + after), "dense solves", most=most)
    report(f"{name}, CPU", run.cpu, "s")
    report(f"{name}, memory", run.megabytes, "MB", most=megabytes)


def warm_up(source: Path = CHECKOUT) -> None:
    """Have the kernel's cache filled, so that no measured run compiles."""
    measure("--solver", "contour", "--coherence-length", 20, "--accuracy", "draft", source=source)


def long_coherence() -> None:
    _in_dense_solves("Ξ0 = 500", "--coherence-length", 500, most=5, megabytes=600)
    _in_dense_solves("Ξ0 = 2000", "--coherence-length", 2000, most=None, megabytes=600)


def stacks() -> None:
    warm_up()
    cases = {"valve-90": 8, "fsf-0": 12, "fsf-90": 12, "electrodes-400": 12, "valve-thin-s": 6}
    for name, most in cases.items():
        _in_dense_solves(name, REFERENCES / f"{name}.toml", most=most, megabytes=1000)
    _in_dense_solves("T_c of tc-valve-90", "tc", REFERENCES / "tc-valve-90.toml", most=4, megabytes=1000)


def films() -> None:
    warm_up()
    _in_dense_solves("a film between leads, a turned magnet behind it", config=TURNED_BEHIND, most=5, megabytes=1000)
    _in_dense_solves("film-niobium", BEYOND / "film-niobium.toml", most=20, megabytes=800)
    _in_dense_solves("Ξ0 = 40,000", "--coherence-length", 40_000, most=8, megabytes=800)
    _in_dense_solves("T_c of a film 10,000 thick", "tc", config=THICK_FILM, most=5, megabytes=800)


def devices() -> None:
    warm_up()
    for profile, most in (("step", 2), ("self-consistent", 15)):
        arguments = ("josephson", BEYOND / "josephson-pi.toml", "--profile", profile, "-o", "current.csv")
        _in_dense_solves(f"13 phases of josephson-pi, {profile}", *arguments, most=most, megabytes=800)
    _in_dense_solves("T_c with a cone of 120 sublayers", "tc", config=CONE, most=10, megabytes=800)


def two_ranks() -> None:
    ratio, ceiling = np.median([(measure().wall / measure(ranks=2).wall, two_at_once()) for _ in range(3)], axis=0)
    report("default run, 2 ranks against 1", ratio, "× faster", least=1.4)
    report("  for comparison, two separate runs at once", ceiling, "× faster")


def features() -> None:
    base = np.median([measure().cpu for _ in range(3)])
    for flags in (
        "--mismatch 0.5 --exchange 0.5 --barrier 0.3 --temperature 0.3",
        "--temperature 0.54",
        "--mismatch 0.8 --exchange 0.3 --barrier 0.25 --f-layer 12",
        "--exchange 0.145 --barrier 0.5 --f-layer 30",
        "--broadening 0.1",
    ):
        report(flags, measure(*flags.split()).cpu / base, "default runs", most=3)
    with tempfile.TemporaryDirectory() as folder:
        measure("-o", path := Path(folder, "r.h5"))
        report("ldos", measure("ldos", shutil.copy(path, Path(folder, "l.h5"))).cpu / base, "default runs", most=3)
    for accuracy in ("draft", "high"):
        report(f"--accuracy {accuracy}", measure("--accuracy", accuracy).cpu / base, "default runs")


def lapack() -> None:
    with cProfile.Profile(time.process_time) as profile:
        sfmpi.solve()
    stats = pstats.Stats(profile)
    inside = sum(row[2] for key, row in stats.stats.items() if key[2] == "eigh")
    report("share of a default solve inside LAPACK's eigensolvers", 100 * inside / stats.total_tt, "%")
    matrix, wanted = symmetric(160), (28, 131)  # a typical size, and the 65% of states that are kept

    def seconds(**options: object) -> float:
        return min(cpu_seconds(eigh, matrix, **options) for _ in range(20))

    for driver, subset in (("evr", None), ("evr", wanted), ("evx", wanted), ("ev", None)):
        ratio = seconds(driver=driver, subset_by_index=subset) / seconds(driver="evd")
        report(f"driver {driver}, {'kept' if subset else 'all'} states, over evd with all", ratio, "× the time")


def sweep() -> None:
    first = [measure("--mismatch", value).cpu for value in SWEEP[::2]]
    one, two = (measure("--mismatch", *SWEEP, ranks=ranks) for ranks in (1, 2))
    separate = sum(first) + sum(measure("--mismatch", value).cpu for value in SWEEP[1::2])
    report("20 points along Λ, against 20 separate runs", 100 * one.cpu / separate, "%")
    report("that sweep, 2 ranks against 1", one.wall / two.wall, "× faster", least=1.8)
    report("  for comparison, two separate runs at once", two_at_once(), "× faster")


def paper() -> None:
    report("sfmpi paper on 2 ranks", measure("paper", ranks=2).wall, "s", most=600)
