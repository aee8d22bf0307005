"""Whether a tunnel spectrum of a spin-split film gives a false magnet, and whether its P is covered."""

import warnings

import numpy as np
from scipy import ndimage

import sfmpi
from benchmarks.harness import report
from benchmarks.rivals import CLOSED_FORMS, advised
from tests.fitting.tunnels import tunnel_curve

CONTACTS = 100


def contact(seed: int, *, magnetic: bool) -> tuple[dict[str, float], dict[str, float], sfmpi.Spectrum]:
    """Return the truth, what a user would tell the fit, and a spectrum. Every other one has wiggles.

    Those are a smooth random factor of 1 to 4% rms, as a small contact has, on scales from a fifth of the gap to all.
    """
    rng = np.random.default_rng([2, seed, magnetic])
    gap = rng.uniform(0.2, 0.42)
    truth = {
        "gap": gap,
        "splitting": gap * rng.uniform(0.15, 0.6),
        "spin_orbit": gap * rng.uniform(0, 0.6),
        "depairing": gap * rng.uniform(0, 0.12),
        "broadening": gap * rng.uniform(0.005, 0.05),
        "polarisation": rng.choice([-1, 1]) * rng.uniform(0.2, 0.9) if magnetic else 0.0,
    }
    told = {"kelvin": rng.choice([0.05, 0.15, 0.3, 0.45]), "gap_mev": gap * rng.uniform(0.75, 1.25)}
    bias = np.linspace(-1, 1, rng.choice([151, 201, 301])) * gap * rng.uniform(3, 7)
    instrument = {"offset": rng.uniform(-0.02, 0.02), "smearing": rng.choice([0, 0.015])}
    curve = tunnel_curve(bias, kelvin=told["kelvin"], step=5e-4, **truth | instrument)
    if seed % 2:
        width = gap * rng.uniform(0.1, 0.5) / (bias[1] - bias[0])
        wiggles = ndimage.gaussian_filter1d(rng.normal(size=3 * len(bias)), width)[len(bias) : -len(bias)]
        curve *= 1 + rng.uniform(0.01, 0.04) * (wiggles - wiggles.mean()) / wiggles.std()
    return truth, told, sfmpi.Spectrum(bias, rng.normal(curve, rng.choice([0.002, 0.005, 0.01])))


def _claims_a_magnet(found: sfmpi.Fit) -> bool:
    """Whether the range, or the interval of any model at all, excludes P = 0."""
    spans = [found.polarisation, *(model.polarisation for model in found.models.values())]
    return any(span.low > 0 or span.high < 0 for span in spans if span)


def false_magnets(model: str | None = CLOSED_FORMS, count: int = CONTACTS) -> None:
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    rows = []
    for seed in range(count):
        _, told, spectrum = contact(seed, magnetic=False)
        told |= {"rivals": False}  # rivals can only widen the range
        fits = list(advised(spectrum, model=model, **told))
        is_advised = any("spin-split" in found.models for found in fits)
        is_misled = any("two-gaps" in found.models for found in fits)
        if not is_advised:
            fits += advised(spectrum, model="spin-split", **told)
        fits += advised(spectrum, model="two-gaps", **told)
        rows.append((any(map(_claims_a_magnet, fits)), is_advised, is_misled))
    claimed, led, misled = np.sum(rows, axis=0)
    report(f"of {count} spin-split contacts with P = 0, those that any fit calls magnetic", claimed, most=count / 50)
    report("  that are advised to use spin-split", led)
    report("  that are advised to use two-gaps", misled)


def true_magnets(count: int = CONTACTS) -> None:
    warnings.simplefilter("ignore", sfmpi.AccuracyWarning)
    rows = []
    for seed in range(count):
        truth, told, spectrum = contact(seed, magnetic=True)
        found = sfmpi.fit(spectrum, model="spin-split", rivals=False, **told)
        names = ("polarisation", "gap", "splitting")
        covered = [found.shared[name].low <= truth[name] <= found.shared[name].high for name in names]
        rows.append([*covered, found.established and found.polarisation.shows_magnet])
    polarisation, gap, splitting, shown = np.sum(rows, axis=0)
    report(f"of {count} with |P| ≥ 0.2, the intervals that cover P", polarisation, least=0.9 * count)
    report("  that cover the gap", gap)
    report("  that cover the splitting", splitting)
    report("  that exclude P = 0", shown)


def closed_forms() -> None:
    false_magnets()
    true_magnets()


def all_models() -> None:
    false_magnets(None)
