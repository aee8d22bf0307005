"""Whether the intervals of a fit are honest, in seeded trials of the whole fit with every default parameter free."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal

import sfmpi
from benchmarks.harness import report
from tests.fitting.contacts import laboratory_curve

TRIALS = 200
FEWER_TRIALS = 60
POLARISATIONS = (0.0, 0.4, 0.95)
NOISE = 0.003
SETTING = {"superconductor": "Nb", "model": "ballistic", "rivals": False}  # rivals leave a model's own intervals alone
_RUN_IN = 200  # points of noise that are thrown away while a filter settles

Filter = Callable[[np.ndarray], np.ndarray]


def _lock_in(correlation: float) -> Filter:
    return lambda white: signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)


def _peaked(white: np.ndarray) -> np.ndarray:
    """Seven times as noisy in the gap as outside."""
    bias = np.linspace(-8, 8, len(white) - _RUN_IN)
    return white * np.pad(0.5 + 3 * np.exp(-(bias**2) / 3), (_RUN_IN, 0))


def _coverage(name: str, trials: int, points: int, filtered: Filter) -> None:
    rng = np.random.default_rng(0)
    bias = np.linspace(-1, 1, points) * (8 if points > 50 else 4)
    hits = []
    for trial in range(trials):
        truth = {
            "polarisation": POLARISATIONS[trial % len(POLARISATIONS)],
            "barrier": rng.uniform(0.1, 0.7),
            "gap": rng.uniform(1.3, 1.55),
            "broadening": rng.choice([0, 0.05, 0.15]),
            "smearing": rng.choice([0, 0.2]),
            "kelvin": rng.choice([1.5, 4.2]),
        }
        data = laboratory_curve(bias, **truth) + NOISE * filtered(rng.normal(size=points + _RUN_IN))[_RUN_IN:]
        found = sfmpi.fit(sfmpi.Spectrum(bias, data), kelvin=truth["kelvin"], **SETTING)
        covered = [found.shared[key].low <= truth[key] <= found.shared[key].high for key in ("polarisation", "gap")]
        hits.append([*covered, bool(found.adequate_models)])
    shares = 100 * np.array(hits, float)
    report(f"{name}: intervals that cover P, of {trials}", shares[:, 0].mean(), "%", least=92)
    for index, polarisation in enumerate(POLARISATIONS):
        report(f"  at P = {polarisation:g}", shares[index :: len(POLARISATIONS), 0].mean(), "%")
    report("  intervals that cover the gap", shares[:, 1].mean(), "%")
    report("  fits that are called adequate", shares[:, 2].mean(), "%")


def usual_noise() -> None:
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    _coverage("white noise", TRIALS, 161, _lock_in(0))
    _coverage("correlation 0.4", TRIALS, 161, _lock_in(0.4))
    _coverage("correlation 0.8", TRIALS, 161, _lock_in(0.8))
    _coverage("25 points", TRIALS, 25, _lock_in(0))


def other_noise() -> None:
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    _coverage("noise that varies with bias", FEWER_TRIALS, 161, _peaked)
    _coverage("differentiated", FEWER_TRIALS, 161, lambda white: np.diff(white, prepend=0))
    _coverage("a running mean of 5", FEWER_TRIALS, 161, lambda white: 2 * ndimage.uniform_filter1d(white, 5))


def _non_magnetic(name: str, **options: object) -> None:
    rng = np.random.default_rng(0)
    bias = np.linspace(-8, 8, 81)
    wrong = 0
    for trial in range(TRIALS):
        rounding = {"broadening": rng.uniform(0.05, 0.4)} if trial % 2 else {"smearing": rng.uniform(0.1, 1)}
        kelvin = rng.choice([1.5, 4.2])
        curve = laboratory_curve(bias, polarisation=0, barrier=rng.uniform(0.1, 0.8), kelvin=kelvin, **rounding)
        spectrum = sfmpi.Spectrum(bias, rng.normal(curve, rng.choice([0.002, 0.01])))
        wrong += sfmpi.fit(spectrum, superconductor="Nb", kelvin=kelvin, rivals=False, **options).polarisation.low > 0
    report(f"{name}: ranges that exclude P = 0, of {TRIALS}", 100 * wrong / TRIALS, "%", most=5)


def non_magnetic() -> None:
    """Without rivals, which can only widen the range. The trials with all four models take most of an hour."""
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    _non_magnetic("the three closed forms", model="ballistic,diffusive,strijkers")
    _non_magnetic("all four models")
