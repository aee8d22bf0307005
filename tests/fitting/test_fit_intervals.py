"""Honest intervals: against MINUIT, under several kinds of noise, and when a search or a solve goes wrong."""

import numpy as np
import pytest
from iminuit import Minuit
from scipy import ndimage, signal

import sfmpi
from sfmpi.errors import NotConvergedError
from sfmpi.fitting.spectra.choices import build_objective
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.models import MODELS
from sfmpi.fitting.spectra.models.bdg import Bdg
from sfmpi.fitting.spectra.request import Request
from sfmpi.inference.descent import descend
from sfmpi.inference.noise import LIMIT_95
from tests.fitting.contacts import laboratory_curve

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

BIAS = np.linspace(-6, 6, 161)
NIOBIUM = {"superconductor": "Nb", "kelvin": 1.5, "model": "ballistic", "rivals": False}
FEW_FREE = {"gap": 1.42, "smearing": 0, "offset": 0}
CURVE = laboratory_curve(BIAS, broadening=0.1)
FILTERS = {
    "white": lambda x: x,
    "lock-in 0.4": lambda x: signal.lfilter([1], [1, -0.4], x),
    "lock-in 0.8": lambda x: signal.lfilter([0.6], [1, -0.8], x),
    "differentiated": lambda x: np.diff(x, prepend=0),
    "running mean": lambda x: ndimage.uniform_filter1d(x, 5),
    "oversampled": lambda x: np.interp(np.arange(len(x)) / 3, np.arange(len(x)), x),
    "louder in the gap": lambda x: x * np.pad(0.5 + 2 * np.exp(-(BIAS**2) / 3), (len(x) - len(BIAS), 0)),
}


def test_the_intervals_agree_with_minos():
    """On white noise ours are a little wider, as they do not take its size or its whiteness as known."""
    data = np.random.default_rng(1).normal(CURVE, 0.003)
    found = sfmpi.fit(sfmpi.Spectrum(BIAS, data), fix=FEW_FREE, **NIOBIUM)
    names = ("polarisation", "barrier", "broadening")
    variance = np.sum((data - found.spectra[0].model) ** 2) / (len(data) - 4)

    def chi_squared(*values):
        shape = laboratory_curve(BIAS, step=4e-3, **dict(zip(names, values, strict=True)))
        return np.sum((data - shape * (shape @ data) / (shape @ shape)) ** 2) / variance

    minuit = Minuit(chi_squared, 0.4, 0.3, 0.1, name=names)
    minuit.migrad().minos(cl=0.95)
    for name in names:
        ours = found.shared.get(name) or found.spectra[0].barrier
        theirs = minuit.merrors[name]
        assert ours.value == pytest.approx(minuit.values[name], abs=0.05 * theirs.upper)
        assert 0.98 < (ours.low - ours.value) / theirs.lower < 1.2
        assert 0.98 < (ours.high - ours.value) / theirs.upper < 1.2


@pytest.mark.slow
@pytest.mark.parametrize("kind", FILTERS)
def test_the_rise_to_the_truth_is_calibrated_and_noise_is_no_misfit(kind):
    """Whole fits, with every parameter free, are in `python -m benchmarks coverage`."""
    rng = np.random.default_rng(0)
    rises = []
    flawed = 0
    setup = Request(kelvin=1.5, superconductor="Nb", fix=FEW_FREE)
    for _ in range(80):
        contacts = [
            Contact(sfmpi.Spectrum(BIAS, CURVE + 0.002 * FILTERS[kind](rng.normal(size=200))[-len(BIAS) :]), [])
        ]
        objective = build_objective(MODELS["ballistic"], contacts, setup)
        truth = [p.coordinate(x) for p, x in zip(objective.unknowns, (0.4, 0.1, 0.3, 1), strict=True)]
        noise = objective.noise(descend(objective, objective.start(np.array(truth)), {}))
        rises += [noise.rise(descend(objective, noise.best, {i: truth[i]})) for i in range(3)]
        flawed += not noise.reaches_noise
    assert np.mean(np.array(rises) < LIMIT_95) >= 0.9
    assert np.mean(rises) > 1 / 2**2  # intervals are less than twice as wide as they need be
    assert flawed <= 0.05 * 80


@pytest.mark.slow
def test_given_errors_weight_the_points():
    errors = np.where(np.arange(len(BIAS)) % 2, 0.03, 0.001)
    data = np.random.default_rng(0).normal(CURVE, errors)
    weighted = sfmpi.fit(sfmpi.Spectrum(BIAS, data, errors=errors), fix=FEW_FREE, **NIOBIUM)
    plain = sfmpi.fit(sfmpi.Spectrum(BIAS, data), fix=FEW_FREE, **NIOBIUM)
    assert weighted.established
    assert weighted.polarisation.low < 0.4 < weighted.polarisation.high
    assert (
        weighted.polarisation.high - weighted.polarisation.low < (plain.polarisation.high - plain.polarisation.low) / 5
    )


@pytest.mark.slow
def test_a_fit_from_one_start_is_no_worse_than_its_special_cases():
    spectrum = sfmpi.Spectrum(
        BIAS,
        np.random.default_rng(0).normal(laboratory_curve(BIAS, "strijkers", polarisation=0.7, barrier=0.15), 0.003),
    )
    options = NIOBIUM | {"model": "strijkers", "starts": 1}
    whole = sfmpi.fit(spectrum, **options).spectra[0].rms
    for case in ({"broadening": 0, "smearing": 0, "offset": 0}, {"polarisation": 0.7}):
        assert whole <= sfmpi.fit(spectrum, fix=case, **options | {"starts": 8}).spectra[0].rms * (1 + 1e-4)


def test_one_failed_solve_does_not_end_a_fit(monkeypatch):
    def fail(self, values):
        raise NotConvergedError("Δ(Z) has not converged")

    monkeypatch.setattr(Bdg, "exact", fail)
    spectrum = sfmpi.Spectrum(BIAS, np.random.default_rng(0).normal(CURVE, 0.02))
    options = NIOBIUM | {"model": "bdg", "profile": "step", "starts": 4}
    found = sfmpi.fit(spectrum, fix=FEW_FREE | {"mismatch": 1}, **options)
    assert any("a solve failed" in warning and "not converged" in warning for warning in found.warnings)
    assert found.spectra[0].rms == pytest.approx(0.02, rel=0.2)


def test_a_tunnel_junction_gives_its_gap_and_no_polarisation():
    tunnel = laboratory_curve(BIAS, barrier=60, broadening=0.05)
    found = sfmpi.fit(sfmpi.Spectrum(BIAS, np.random.default_rng(0).normal(tunnel, 0.005)), **NIOBIUM)
    assert found.shared["gap"].value == pytest.approx(1.42, abs=0.005)
    assert found.spectra[0].barrier.high == 100
    assert (found.polarisation.low, found.polarisation.high) == (0, 1)
