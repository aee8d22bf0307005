"""How long fits take, and whether the self-consistent one finds the truth."""

import json
import tempfile
from pathlib import Path

import numpy as np

import sfmpi
from benchmarks.harness import dense_solve, measure, report
from sfmpi.model.materials import BOLTZMANN

EXAMPLE = Path(__file__).parents[1] / "docs/example"
DATA = Path(__file__).parents[1] / "tests/data"
GAP_MEV = 1.35
KELVIN = 1.5
NOISE = 0.001
FLAGS = ("--gap-mev", GAP_MEV, "--kelvin", KELVIN)
MILLIVOLTS = np.linspace(-4, 4, 241)
TRUTHS = [(0.11, 0.866, 0, 0.6), (0.25, 0.2, 0.1, 1), (1, 0.2, 0, 1), (1.41, 0.866, 0.2, 1)]
"""Λ, I and both H_B."""
# Data for the self-consistent fits come from the other method on other grids, so that errors do not cancel.
INDEPENDENT = sfmpi.Settings(channels=300, window=1.5, angle_tolerance=3e-4)


def _curves(truth: tuple[float, ...], settings: sfmpi.Settings) -> list[np.ndarray]:
    shared = {"mismatch": truth[0], "exchange": truth[1], "temperature": BOLTZMANN * KELVIN / GAP_MEV}
    junctions = [sfmpi.Junction(barrier=barrier, **shared) for barrier in truth[2:]]
    return [sfmpi.solve(junction, settings, bias=MILLIVOLTS / GAP_MEV).conductance.forward for junction in junctions]


def _estimates(record: dict) -> np.ndarray:
    """Return (value, low, high) for each of Λ, I and both H_B."""
    found = [record["shared"]["mismatch"], record["shared"]["exchange"], *(s["barrier"] for s in record["spectra"])]
    return np.array([[one["value"], one["low"], one["high"]] for one in found]).T


def _covered(truth: tuple[float, ...], estimates: np.ndarray) -> np.ndarray:
    return (estimates[1] <= truth) & (truth <= estimates[2])


def times() -> None:
    unit = dense_solve()
    contact = (EXAMPLE / "contact.csv", "--superconductor", "Nb", "--kelvin", 4.2)
    misfit = (DATA / "fits/dips.csv", "--superconductor", "Nb", "--kelvin", 1.5)
    film = (DATA / "tunnel/meservey-tedrow.csv", "--gap-mev", 0.36, "--kelvin", 0.35)
    for name, words, most in (
        ("one spectrum by ballistic and the rivals", (*contact, "--model", "ballistic"), 4),
        ("the same with a search for advice", (*misfit, "--model", "ballistic"), 4),
        ("a Meservey-Tedrow spectrum by spin-split and the rivals", (*film, "--model", "spin-split"), 4),
        ("one spectrum by all four models and the rivals", contact, 12),
        ("the same with a search for advice", misfit, 12),
        ("the same for two gaps, where bdg has long valleys", (DATA / "rivals/two-gaps.csv", *contact[1:]), 12),
    ):
        report(name, measure("fit", *words).cpu / unit, "dense solves", most=most)
    pair = sorted(EXAMPLE.glob("synthetic-*.csv"))
    report(
        "one spectrum at Ξ0 = 50, with full solves", measure("fit", pair[0], *FLAGS).cpu / unit, "dense solves", most=12
    )
    report("two contacts at Ξ0 = 50, jointly", measure("fit", *pair, *FLAGS).cpu / unit, "dense solves", most=50)


def recovery() -> None:
    rng = np.random.default_rng(0)
    hits = []
    for truth in TRUTHS:
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in ("a.csv", "b.csv", "fit.json")]
            for path, curve in zip(paths, _curves(truth, INDEPENDENT), strict=False):
                np.savetxt(path, np.column_stack([MILLIVOLTS, rng.normal(curve, NOISE)]), delimiter=",")
            cost = measure("fit", *paths[:2], *FLAGS, "--model", "bdg", "--json", paths[2])
            estimates = _estimates(json.loads(paths[2].read_text()))
        hits += list(_covered(truth, estimates))
        report(f"largest error at {truth}, in {cost.cpu:.0f} CPU s", np.abs(estimates[0] - truth).max(), most=0.02)
    report(f"of these {len(hits)} intervals, those that cover the truth", sum(hits))
