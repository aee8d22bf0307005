"""How long fits take, whether they find the truth, and whether their intervals are honest."""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np

import sfmpi
from benchmarks.harness import measure, report
from sfmpi.fitting.parameters import BOLTZMANN

EXAMPLE = sorted((Path(__file__).parents[1] / "docs/example").glob("synthetic-*.csv"))
GAP_MEV, KELVIN, NOISE = 1.35, 1.5, 0.001
FLAGS = ("--gap-mev", GAP_MEV, "--kelvin", KELVIN)
MILLIVOLTS = np.linspace(-4, 4, 241)
TRUTHS = [(0.11, 0.866, 0, 0.6), (0.25, 0.2, 0.1, 1), (1, 0.2, 0, 1), (1.41, 0.866, 0.2, 1)]
"""Λ, I and both H_B."""
TRIALS = 12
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
    report("joint fit of two contacts on 2 ranks", measure("fit", *EXAMPLE, *FLAGS, ranks=2).wall, "s", most=300)
    report(
        "step fit of one spectrum on 1 rank", measure("fit", EXAMPLE[0], *FLAGS, "--profile", "step").wall, "s", most=15
    )


def recovery() -> None:
    rng, hits = np.random.default_rng(0), []
    for truth in TRUTHS:
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in ("a.csv", "b.csv", "fit.json")]
            for path, curve in zip(paths, _curves(truth, INDEPENDENT), strict=False):
                np.savetxt(path, np.column_stack([MILLIVOLTS, rng.normal(curve, NOISE)]), delimiter=",")
            cost = measure("fit", *paths[:2], *FLAGS, "--json", paths[2], ranks=2)
            estimates = _estimates(json.loads(paths[2].read_text()))
        hits += list(_covered(truth, estimates))
        report(f"largest error at {truth}, in {cost.wall:.0f} s", np.abs(estimates[0] - truth).max(), most=0.02)
    report(f"of these {len(hits)} intervals, those that cover the truth", sum(hits))


def coverage() -> None:
    """Step profiles, as only they are cheap enough for many trials. The statistics are the same."""
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    rng, hits = np.random.default_rng(0), []
    for truth in TRUTHS:
        curves = _curves(truth, sfmpi.Settings(profile="step", method="transfer"))
        for _ in range(TRIALS):
            spectra = [sfmpi.Spectrum(MILLIVOLTS, rng.normal(curve, NOISE)) for curve in curves]
            found = sfmpi.fit(spectra, gap_mev=GAP_MEV, kelvin=KELVIN, profile="step", starts=16)
            hits.append(_covered(truth, _estimates(found.as_dict())))
    for name, share in zip(("Λ", "I", "the first H_B", "the second H_B"), np.mean(hits, axis=0), strict=True):
        report(f"95% intervals of {name} that cover the truth, in {len(hits)} trials", 100 * share, "%")
