"""Fits of tunnel spectra. tests/data/tunnel is synthetic, from Maki's and Dynes's densities of states."""

import json

import numpy as np
import pytest

import sfmpi
from benchmarks import spin_split as trials
from benchmarks.rivals import advised
from sfmpi.model.diffusive import BOHR_MAGNETON
from tests.common import DATA
from tests.fitting.tunnels import tunnel_curve
from tests.measured.test_maps import written
from tests.plots.artists import curve

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

FILM = {"gap": 0.36, "splitting": 0.14, "spin_orbit": 0.06, "depairing": 0.012, "broadening": 0.004}
ALUMINIUM = {"gap_mev": 0.36, "kelvin": 0.35}
LEAD_TIP = {"gap_mev": 0.9, "kelvin": 1.2, "fix": {"polarisation": 0}}
BIAS = np.linspace(-1.2, 1.2, 121)


@pytest.fixture(params=["ballistic", pytest.param(None, marks=pytest.mark.slow, id="all-models")])
def model(request):
    return request.param


def spectrum(name):
    return sfmpi.read_spectrum(DATA / f"tunnel/{name}.csv")


def covers(interval, truth):
    return interval.low <= truth <= interval.high


def film(seed=0, **truth):
    return np.random.default_rng(seed).normal(tunnel_curve(BIAS, kelvin=0.35, **FILM | truth), 0.004)


def test_four_peaks_get_the_advice_spin_split_which_finds_the_truth(model):
    first, second = advised(spectrum("spin-split"), model=model, **ALUMINIUM)
    assert first.advice == {"model": "spin-split"}
    assert not first.established
    assert "two gaps" not in first.verdict
    assert second.models["spin-split"].adequate
    for name, value in (FILM | {"polarisation": 0}).items():
        assert covers(second.shared[name], value), name


@pytest.mark.parametrize("sign", [1, -1])
def test_meservey_and_tedrow_give_p_with_the_sign_of_the_bias(sign):
    measured = spectrum("meservey-tedrow")
    turned = sfmpi.Spectrum(sign * measured.bias_mv[::sign], measured.conductance[::sign])
    found = sfmpi.fit(turned, model="spin-split", **ALUMINIUM)
    assert found.established
    assert found.shared["polarisation"].value == pytest.approx(sign * 0.42, abs=0.005)
    assert covers(found.polarisation, sign * 0.42)
    assert not covers(found.polarisation, 0)
    assert any("sign" in note for note in found.notes)
    assert sfmpi.plot(found).axes[1].get_xlim() == (-1, 1)


def test_a_wrongly_fixed_parameter_is_blamed_before_the_instrument():
    measured = sfmpi.Spectrum(BIAS, film(polarisation=0.3))
    found = sfmpi.fit(measured, model="spin-split", fix={"spin_orbit": 0}, rivals=False, **ALUMINIUM)
    assert found.advice == {"free": ["spin_orbit"], "fix": {}}
    cured = sfmpi.fit(measured, model="spin-split", rivals=False, **ALUMINIUM, **found.advice)
    assert covers(cured.spectra[0].own["splitting_tesla"], FILM["splitting"] / BOHR_MAGNETON)


def test_a_symmetrised_spectrum_is_said_to_have_lost_p():
    measured = spectrum("meservey-tedrow")
    even = sfmpi.Spectrum(measured.bias_mv, (measured.conductance + measured.conductance[::-1]) / 2)
    found = sfmpi.fit(even, model="spin-split", rivals=False, starts=8, **ALUMINIUM)
    assert not found.established
    assert any("symmetrised" in warning for warning in found.warnings)


def test_a_model_that_misses_two_peaks_buys_no_magnet():
    options = {"gap_mev": 0.2, "kelvin": 0.3, "rivals": False}
    first, second, *_ = advised(spectrum("spin-split-wiggly"), model="ballistic", **options)
    assert not first.models["ballistic"].adequate
    assert not first.models["ballistic"].quotable
    assert (first.polarisation.low, first.polarisation.high) == (0, 1)
    assert second.shared["gap"].value == pytest.approx(0.265, abs=0.008)
    assert second.shared["splitting"].value == pytest.approx(0.135, abs=0.008)
    assert second.established
    assert covers(second.polarisation, 0)


def test_noise_alone_gives_no_splitting_and_so_no_p():
    """With this seed a splitting of 0.07 and a large spin-orbit scattering fit the noise, by more than 3.84."""
    unsplit = sfmpi.Spectrum(BIAS, film(splitting=0, depairing=0))
    found = sfmpi.fit(unsplit, model="spin-split", rivals=False, **ALUMINIUM)
    assert found.shared["splitting"].low == 0
    assert (found.polarisation.low, found.polarisation.high) == (-1, 1)
    assert not found.established
    assert found.shared["gap"].value == pytest.approx(0.36, abs=5e-4)


def test_a_superconducting_tip_is_advised_and_gives_the_gap(model):
    found = sfmpi.fit(spectrum("lead-tip"), model=model, **LEAD_TIP)
    assert found.advice["tip_gap_mev"] == pytest.approx(1.35, abs=0.05)
    assert not any("phase" in warning or "unit" in warning for warning in found.warnings)
    for options in (found.advice, {"tip_gap_mev": 1.35}):
        cured = sfmpi.fit(spectrum("lead-tip"), model=model, **LEAD_TIP | options)
        assert cured.adequate_models
        assert cured.measured_gap().value == pytest.approx(0.9, abs=0.01)
        assert cured.advice == {}


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"tip": "W"}, "Nb, Pb"), ({"tip": "Al"}, "normal at 1.2 K"), ({"tip_gap_mev": -1}, "tip_gap_mev")],
)
def test_a_tip_that_cannot_be_is_refused(options, cause):
    with pytest.raises(sfmpi.InputError, match=cause):
        sfmpi.fit(spectrum("lead-tip"), **LEAD_TIP | options)


def test_a_model_that_holds_to_one_percent_may_be_quoted_with_that(model):
    options = {"superconductor": "Pb", "kelvin": 1.2, "fix": {"polarisation": 0}}
    found = sfmpi.fit(spectrum("good-to-one-percent"), model=model, **options)
    gap = found.measured_gap()
    assert covers(gap, 1.35)
    assert gap.high - gap.low < 0.03
    assert found.models[found.quoted].quotable
    assert found.models[found.quoted].misfit == pytest.approx(0.01, rel=0.3)
    assert "holds to" in found.verdict
    assert "should not be quoted" not in repr(found)


@pytest.mark.slow
@pytest.mark.parametrize(("heading", "scale", "label"), [("B (mT)", 1e3, "|B|$"), ("magnet_bpar", 1, "if B is in T")])
def test_a_field_map_shows_the_splitting_beside_the_zeeman_energy(tmp_path, heading, scale, label):
    fields = [1.0, 2.5]
    blocks = [(scale * b, BIAS, film(splitting=BOHR_MAGNETON * b, polarisation=-0.4)) for b in fields]
    path = written(tmp_path / "map.csv", f"{heading},V (mV),G", blocks)
    table = sfmpi.fit(path, each=True, model="spin-split", rivals=False, starts=8, **ALUMINIUM)
    for row, field in zip(table.rows, fields, strict=True):
        assert row["splitting"] == pytest.approx(BOHR_MAGNETON * field, abs=0.002)
        assert -0.43 < row["polarisation_low"] < row["polarisation"] < row["polarisation_high"] < -0.37
    _, splittings, polarisations = sfmpi.plot(table).axes
    places, energies = curve(splittings, "$\\mu").T
    assert energies == pytest.approx(BOHR_MAGNETON * places / scale)
    assert splittings.lines[0].get_label().endswith(label)
    assert splittings.get_xlabel() == heading
    assert polarisations.get_ylim() == (-1, 1)


@pytest.mark.slow
def test_the_json_has_the_keys_of_any_other_model(cli, tmp_path):
    words = ["fit", DATA / "tunnel/meservey-tedrow.csv", "--gap-mev", 0.36, "--kelvin", 0.35]
    done = cli(*words, "--model", "ballistic", "--json", "wrong.json")
    assert "try --model spin-split" in done.stderr
    cli(*words, "--model", "spin-split", "--json", "right.json", "--plot", "right.png")
    wrong, right = (json.loads((tmp_path / name).read_text()) for name in ("wrong.json", "right.json"))
    assert right.keys() == wrong.keys()
    assert right["models"]["spin-split"].keys() == wrong["models"]["ballistic"].keys()
    assert right["spectra"][0].keys() == wrong["spectra"][0].keys() | {"b", "zeta", "splitting_tesla"}
    assert right["spectra"][0]["b"]["low"] < 0.06 / (4 * 0.36) < right["spectra"][0]["b"]["high"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_seeded_films_show_no_magnet_and_keep_their_peaks_after_any_advice(seed):
    """All hundred are in `python -m benchmarks spin-split`."""
    truth, told, measured = trials.contact(seed, magnetic=False)
    for start in ("ballistic", "two-gaps"):
        for found in advised(measured, model=start, rivals=False, **told):
            assert covers(found.polarisation, 0)
            assert all(low > truth["gap"] + truth["splitting"] for low, _ in found.advice.get("exclude", []))


@pytest.mark.parametrize("noise", [0.002, 0.005])
def test_a_range_that_the_peaks_fill_still_gets_the_right_advice(noise):
    """No part of it shows only the noise."""
    bias = np.linspace(-0.75, 0.75, 161)
    truth = FILM | {"splitting": 0.2, "spin_orbit": 0.1, "depairing": 0.04, "polarisation": 0.6}
    measured = np.random.default_rng(0).normal(tunnel_curve(bias, kelvin=0.5, **truth), noise)
    found = sfmpi.fit(sfmpi.Spectrum(bias, measured), gap_mev=0.35, kelvin=0.5, model="ballistic", rivals=False)
    assert not found.models["ballistic"].quotable
    assert found.advice == {"model": "spin-split"}
