"""Whether a fit claims a magnet where there is none, and still finds one where there is."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import sfmpi
from benchmarks.harness import report
from tests.fitting.contacts import laboratory_curve

CONTACTS = 300
FERROMAGNETS = 100
BIAS = np.linspace(-8, 8, 161)
CLOSED_FORMS = "ballistic,diffusive,strijkers"
_MOST_ADVICE = 4  # rounds of it; a user gives up sooner

Curve = Callable[..., np.ndarray]


def _leak(rng: np.random.Generator, curve: Curve) -> np.ndarray:
    leak = rng.uniform(0.1, 0.8)
    return (1 - leak) * curve() + leak


def _two_gaps(rng: np.random.Generator, curve: Curve) -> np.ndarray:
    weight = rng.uniform(0.3, 0.8)
    return weight * curve() + (1 - weight) * curve(gap=rng.uniform(0.3, 1.0))


def _two_barriers(rng: np.random.Generator, curve: Curve) -> np.ndarray:
    weight = rng.uniform(0.3, 0.8)
    return weight * curve(barrier=rng.uniform(0, 0.4)) + (1 - weight) * curve(barrier=rng.uniform(1, 6))


def _spread_of_gaps(rng: np.random.Generator, curve: Curve) -> np.ndarray:
    """No rival has this form."""
    return np.mean([curve(gap=gap) for gap in np.linspace(rng.uniform(0.2, 1.1), 1.55, 15)], axis=0)


def _tunnel_with_offset(rng: np.random.Generator, curve: Curve) -> np.ndarray:
    zero = rng.uniform(-0.05, 0.1)
    return (1 - zero) * curve(barrier=rng.uniform(3, 30)) + zero


KINDS = {
    "leaks": _leak,
    "two gaps": _two_gaps,
    "two barriers": _two_barriers,
    "a spread of gaps": _spread_of_gaps,
    "tunnel junctions with an offset": _tunnel_with_offset,
}


def _contact(rng: np.random.Generator, **truth: float) -> Curve:
    usual = {"gap": rng.uniform(1.35, 1.55), "offset": rng.uniform(-0.1, 0.1), "step": 1e-3}
    return partial(laboratory_curve, BIAS, **usual | truth)


def non_magnetic(seed: int) -> tuple[str, float, sfmpi.Spectrum]:
    """Return a kind, a temperature and a spectrum. Any ten seeds in a row have each kind at both temperatures."""
    rng = np.random.default_rng([0, seed])
    kind = list(KINDS)[seed % len(KINDS)]
    kelvin = (1.5, 4.2)[seed % 2]
    rounding = {"broadening": rng.uniform(0.005, 0.15), "smearing": rng.choice([0, 0.15])}
    curve = _contact(rng, polarisation=0, kelvin=kelvin, barrier=rng.uniform(0.1, 0.9), **rounding)
    return kind, kelvin, sfmpi.Spectrum(BIAS, rng.normal(KINDS[kind](rng, curve), rng.choice([0.001, 0.002, 0.005])))


def ferromagnet(seed: int) -> tuple[float, sfmpi.Spectrum]:
    """Return a P and a spectrum at 1.5 K. Most have a P near 0.4, as most metals do, which is the hardest."""
    rng = np.random.default_rng([1, seed])
    polarisation = 0.4 + 0.5 * rng.random() ** 2
    curve = _contact(rng, polarisation=polarisation, barrier=rng.uniform(0, 0.3), broadening=rng.uniform(0, 0.05))
    return polarisation, sfmpi.Spectrum(BIAS, rng.normal(curve(kelvin=1.5), 0.002))


def advised(spectrum: sfmpi.Spectrum, **options: Any) -> Iterator[sfmpi.Fit]:
    """Yield a fit, and then the one after each piece of advice."""
    for _ in range(_MOST_ADVICE + 1):
        found = sfmpi.fit(spectrum, **options)
        yield found
        advice = dict(found.advice)
        if not advice:
            return
        if advice.pop("quantity", None):
            spectrum = sfmpi.Spectrum(spectrum.bias_mv, 1 / spectrum.conductance)
        options |= advice


def false_magnets(model: str | None, count: int) -> None:
    rows = []
    for seed in range(count):
        kind, kelvin, spectrum = non_magnetic(seed)
        fits = list(advised(spectrum, superconductor="Nb", kelvin=kelvin, model=model))
        lows = [found.polarisation.low for found in fits]
        rows.append((kind, lows[0] > 0, max(lows) > 0, fits[0].without_rivals.low > 0, len(fits) > 1))
    first, ever, alone, followed = 100 * np.mean([row[1:] for row in rows], axis=0)
    report(f"of {count} contacts with no magnet, those that exclude P = 0", first, "%", most=2)
    report("  at first or after any piece of advice", ever, "%", most=2)
    for kind in KINDS:
        report(f"    {kind}", 100 * np.mean([row[2] for row in rows if row[0] == kind]), "%")
    report("  that would without rivals", alone, "%")
    report("  that get advice", followed, "%")


def true_magnets(model: str | None, count: int) -> None:
    rows = []
    for polarisation, spectrum in map(ferromagnet, range(count)):
        found = sfmpi.fit(spectrum, superconductor="Nb", kelvin=1.5, model=model)
        overall = found.polarisation
        rows.append((found.established and overall.low > 0, overall.low <= polarisation <= overall.high))
    shown, covered = 100 * np.mean(rows, axis=0)
    report(f"of {count} ferromagnets at 1.5 K, those that exclude P = 0", shown, "%", least=85)
    report("  whose range covers the truth", covered, "%", least=92)


def closed_forms() -> None:
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    false_magnets(CLOSED_FORMS, CONTACTS)
    true_magnets(CLOSED_FORMS, FERROMAGNETS)


def all_models() -> None:
    """The same contacts with the default models, which takes about two hours."""
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    false_magnets(None, CONTACTS)
    true_magnets(None, FERROMAGNETS)
