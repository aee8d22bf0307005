"""The noise comes from the data alone, and a misfit is judged by its size."""

import numpy as np
import pytest
from scipy import signal

import sfmpi
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.inference.noise import LIMIT_95
from tests.fitting.contacts import laboratory_curve
from tests.fitting.tunnels import tunnel_curve
from tests.measured.test_maps import written

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

BIAS = np.linspace(-6, 6, 161)
CURVE = laboratory_curve(BIAS, broadening=0.1)
NOISE = 0.002
QUICK = {"superconductor": "Nb", "kelvin": 1.5, "model": "ballistic", "rivals": False, "starts": 4}


def noise_along_the_curve(spectrum):
    """Return its source, and its size in G along the slope of the data, which few trends hide."""
    contact = Contact(spectrum, [])
    change = np.gradient(contact.data)
    reach = contact.data_noise.scatter.reach(change) / (change @ change)
    return contact.data_noise.source, np.sqrt(reach / LIMIT_95) * contact.errors.mean()


def noisy(curve, seed=0):
    return np.random.default_rng(seed).normal(curve, NOISE)


def test_repeated_sweeps_show_the_noise_of_their_mean_whatever_they_share(tmp_path):
    shared = CURVE + 0.03 * np.sin(3 * BIAS)
    blocks = [(1.5, BIAS, noisy(shared, seed)) for seed in range(4)]
    source, size = noise_along_the_curve(sfmpi.read_spectrum(written(tmp_path / "a.csv", "T (K),V (mV),G", blocks)))
    assert source == "repeated sweeps"
    assert size == pytest.approx(NOISE / 2, rel=0.3)


def test_the_two_signs_show_it_whatever_is_even():
    even = CURVE + 0.03 * np.cos(3 * BIAS)
    source, size = noise_along_the_curve(sfmpi.Spectrum(BIAS + 0.13, noisy(even)))
    assert source == "the two signs of the bias"
    assert size == pytest.approx(NOISE, rel=0.3)


def test_the_range_beyond_the_gap_shows_it_for_one_sign():
    bias = np.linspace(0, 8, 201)
    source, size = noise_along_the_curve(sfmpi.Spectrum(bias, noisy(laboratory_curve(bias, broadening=0.1))))
    assert source == "the range beyond the gap"
    assert size == pytest.approx(NOISE, rel=0.4)


@pytest.mark.parametrize("splitting", [0.06, 0.11, 0.165])
def test_uneven_peaks_are_no_noise(splitting):
    bias = np.linspace(-1.2, 1.2, 121)
    film = {"gap": 0.335, "spin_orbit": 0.05, "depairing": 0.019, "broadening": 0.004, "polarisation": -0.4}
    curve = tunnel_curve(bias, kelvin=0.35, splitting=splitting, **film)
    source, size = noise_along_the_curve(sfmpi.Spectrum(bias, noisy(curve)))
    assert source == "the two signs of the bias, beyond the gap"
    assert size < 3 * NOISE


def test_slow_noise_counts_for_more_than_its_scatter():
    white = np.random.default_rng(0).normal(0, NOISE, len(BIAS))
    slow = signal.lfilter([0.6], [1, -0.8], white)  # of the same rms
    sizes = [noise_along_the_curve(sfmpi.Spectrum(BIAS, CURVE + one))[1] for one in (white, slow)]
    assert sizes[1] > 1.5 * sizes[0]


def test_a_larger_misfit_never_strengthens_a_claim():
    ripple = np.cos(7 * BIAS) * np.exp(-(BIAS**2) / 8)
    fits = [sfmpi.fit(sfmpi.Spectrum(BIAS, noisy(CURVE + size * ripple)), **QUICK) for size in (0, 0.008, 0.1)]
    models = [found.models["ballistic"] for found in fits]
    assert [(model.adequate, model.quotable) for model in models] == [(True, True), (False, True), (False, False)]
    assert [found.established for found in fits] == [True, True, False]
    assert models[1].misfit == pytest.approx(0.008 * np.std(ripple[abs(BIAS) < 2.5]), rel=0.4)
    spans = [found.polarisation for found in fits]
    assert spans[2].low <= spans[1].low < spans[0].low < 0.4 < spans[0].high < spans[1].high <= spans[2].high
    assert "should not be quoted" in fits[2].verdict


def test_advice_never_cuts_out_the_peaks():
    """To do so would cure this misfit."""
    spikes = 0.05 * np.exp(-(((abs(BIAS) - 1.5) / 0.15) ** 2))
    found = sfmpi.fit(sfmpi.Spectrum(BIAS, noisy(CURVE + spikes)), **QUICK)
    assert not found.adequate_models
    assert all(low > 1.8 for low, _ in found.advice.get("exclude", []))


def test_a_misfit_along_a_parameter_that_a_bound_holds_back_is_seen():
    """This model would need a negative broadening."""
    sharp = laboratory_curve(BIAS, polarisation=0.55, barrier=0.2, broadening=0.03)
    found = sfmpi.fit(sfmpi.Spectrum(BIAS, noisy(sharp)), **QUICK | {"model": "strijkers"})
    assert found.shared["broadening"].value == 0
    assert found.models["strijkers"].misfit > 0
    assert "tunnel" not in found.verdict
