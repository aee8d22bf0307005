"""Fitting spectra: recovery, honest intervals, and saying what is wrong."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

import sfmpi
from sfmpi.fitting.spectra.choices import build_objective
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.models import MODELS
from sfmpi.fitting.spectra.request import Request
from sfmpi.model.materials import BOLTZMANN
from sfmpi.plots.spectra.fit import fit_figure
from tests.common import STEP_BY_TRANSFER, mpirun
from tests.fitting.contacts import laboratory_curve

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

EXAMPLE = Path(__file__).parents[2] / "docs/example"
MILLIVOLTS = np.linspace(-4, 4, 241)
STEP_FIT = {"gap_mev": 1.35, "kelvin": 1.5, "profile": "step", "starts": 8, "model": "bdg", "rivals": False}
KNOWN = {"gap": 1.35, "broadening": 0, "smearing": 0, "offset": 0}
QUICK_FLAGS = ["--superconductor", "nb", "--model", "ballistic", "--fix", "smearing=0", "broadening=0", "--starts", 4]


def curve(gap=1.35, offset=0.0, average="forward", **junction):
    junction = sfmpi.Junction(temperature=1.5 * BOLTZMANN / gap, **junction)
    return getattr(sfmpi.solve(junction, STEP_BY_TRANSFER, bias=(MILLIVOLTS - offset) / gap).conductance, average)


def noisy(values, seed=0, noise=1e-3):
    return sfmpi.Spectrum(MILLIVOLTS, values + np.random.default_rng(seed).normal(0, noise, len(values)))


@pytest.mark.slow
def test_the_example_is_recovered_by_the_self_consistent_fit_and_not_by_the_usual_one(cli, tmp_path):
    """It was made with Λ = 0.5, I = 0.4 and H_B = 0.15 and 0.6."""
    files = sorted(EXAMPLE.glob("synthetic-*.csv"))
    options = ["--gap-mev", 1.35, "--kelvin", 1.5, "--starts", 8, "--json", "f.json", "--plot", "f.png"]
    done = cli("fit", *files, *options, launcher=mpirun(2))
    found = json.loads((tmp_path / "f.json").read_text())
    estimates = [found["shared"]["mismatch"], found["shared"]["exchange"], *(s["barrier"] for s in found["spectra"])]
    for estimate, truth in zip(estimates, (0.5, 0.4, 0.15, 0.6), strict=True):
        assert estimate["low"] < estimate["value"] < estimate["high"] < estimate["low"] + 0.02
        assert estimate["value"] == pytest.approx(truth, abs=0.005)
    assert [s["rms"] for s in found["spectra"]] == pytest.approx([1e-3, 1e-3], rel=0.15)
    assert found["warnings"] == []
    assert abs(found["usual"]["shared"]["exchange"]["value"] - 0.4) > 0.02  # what counts as recovered
    assert "The usual fit" in done.stdout
    assert imread(tmp_path / "f.png").std() > 0.05


@pytest.mark.slow
def test_gap_broadening_offset_and_any_unit_of_g_are_recovered():
    truth = curve(gap=1.2, offset=0.05, mismatch=1, exchange=0.6, barrier=0.4, broadening=0.1 / 1.2)
    spectrum = noisy(3e-5 * truth, noise=3e-8)
    found = sfmpi.fit(spectrum, free=["gap", "broadening", "offset"], fix={"mismatch": 1}, **STEP_FIT)
    values = [found.shared[name].value for name in ("gap", "broadening", "exchange")]
    assert [*values, found.spectra[0].offset.value] == pytest.approx([1.2, 0.1, 0.6, 0.05], abs=0.01)
    assert found.spectra[0].rms == pytest.approx(3e-8, rel=0.15)


@pytest.mark.slow
def test_an_angular_average_is_fitted_too():
    spectrum = noisy(curve(average="angular", mismatch=0.7, exchange=0.5, barrier=0.3))
    found = sfmpi.fit(spectrum, average="angular", fix=KNOWN | {"mismatch": 0.7}, **STEP_FIT)
    assert found.shared["exchange"].value == pytest.approx(0.5, abs=0.005)


@pytest.mark.slow
def test_intervals_cover_the_truth_about_as_often_as_they_claim():
    """The fuller trial, with all parameters free, is `python -m benchmarks coverage`."""
    truth = curve(mismatch=1, exchange=0.5, barrier=0.4)
    scores = []
    for seed in range(20):
        options = STEP_FIT | {"starts": 2, "fix": KNOWN | {"mismatch": 1, "exchange": 0.5, "normalisation": 1}}
        estimate = sfmpi.fit(noisy(truth, seed), **options).spectra[0].barrier
        scores.append((estimate.value - 0.4) / (estimate.high - estimate.low) * 2 * 1.96)
    assert stats.chi2.ppf(0.01, 20) < np.sum(np.square(scores)) < stats.chi2.ppf(0.99, 20)


def test_mirrored_data_count_once():
    both = curve(mismatch=1, exchange=0.5, barrier=0.4)
    half = noisy((both + both[::-1]) / 2).conductance[120:]
    found = sfmpi.fit(sfmpi.Spectrum(MILLIVOLTS, np.append(half[:0:-1], half)), fix=KNOWN | {"mismatch": 1}, **STEP_FIT)
    assert len(found.spectra[0].data) == 121
    assert found.spectra[0].rms == pytest.approx(1e-3, rel=0.2)


@pytest.mark.slow
def test_it_says_when_the_data_do_not_determine_a_parameter():
    found = sfmpi.fit(noisy(curve(mismatch=0.8, exchange=0.1, barrier=2), noise=0.005), fix=KNOWN, **STEP_FIT)
    assert any("do not determine mismatch" in warning for warning in found.warnings)
    assert found.shared["mismatch"].low < 0.8 < found.shared["mismatch"].high


def test_it_says_when_another_minimum_fits_as_well():
    """With no magnet and no barrier, Λ and 1/Λ reflect alike."""
    spectrum = noisy(curve(mismatch=0.6, exchange=0, barrier=0), noise=0.02)
    found = sfmpi.fit(spectrum, fix=KNOWN | {"exchange": 0, "barrier": 0}, **STEP_FIT)
    assert any("another minimum" in warning for warning in found.warnings)
    assert found.shared["mismatch"].low < 0.6 < 1 / 0.6 < found.shared["mismatch"].high


def test_it_says_when_a_bound_is_hit_and_when_the_model_is_wrong():
    spectrum = noisy(curve(mismatch=1, exchange=0.8, barrier=0.3))
    found = sfmpi.fit(spectrum, fix=KNOWN | {"mismatch": 1}, bounds={"exchange": (0, 0.5)}, **STEP_FIT)
    assert any("exchange sits on its upper bound" in warning for warning in found.warnings)
    assert any("does not describe" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fix": {"exchnage": 0.1}}, "did you mean exchange"),
        ({"fix": {"barrier.2": 0.1}}, "unknown parameter 'barrier.2'"),
        ({"fix": {"gap": 1}, "free": ["gap"]}, "both fixed and free"),
        ({"bounds": {"exchange": (0.5, 0.1)}}, "must ascend"),
        ({"gap_mev": float("nan")}, "gap_mev"),
        ({"gap_mev": 0.00135, "kelvin": 0}, "file's unit"),
        ({"kelvin": 20}, "of T_c"),
        ({"superconductor": "Al"}, "of T_c for Al"),
        ({"kelvin": [1.5, 4.2]}, "2 values for 1 spectra"),
        ({"model": "ballistic,btk"}, "ballistic, diffusive, strijkers, bdg, two-gaps"),
        ({"superconductor": "YBCO"}, "Nb, Pb, Al, In, Sn, V, Ta, NbN"),
        ({"gap_mev": None}, "give superconductor"),
        ({"exclude": (3, 2)}, "the lower first"),
        ({"exclude": (0, 9)}, "after exclude"),
        ({"model": "ballistic", "fix": {"mismatch": 1}}, "only of bdg"),
        ({"fix": {"second_gap": 1}}, "only of two-gaps"),
        ({"model": "two-gaps", "fix": {"gap": 1, "second_gap": 1.2}}, "the smaller of the two"),
        ({"fix": {"leak": 1.5}}, "between -0.2 and 1"),
        ({"kelvin": None}, "give kelvin"),
        ({"rivals": "no"}, "True or False"),
        ({"fix": KNOWN | {"mismatch": 1, "polarisation": 0, "barrier": 0, "normalisation": 1}}, "nothing to fit"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(options, cause):
    with pytest.raises(sfmpi.InputError, match=cause):
        sfmpi.fit(noisy(np.ones(241)), **STEP_FIT | options)


def test_a_choice_for_one_spectrum_overrides_that_for_all():
    setup = Request(gap_mev=1.35, kelvin=1.5, fix={"barrier": 0.2}, free=["barrier.2"]).for_spectra(2)
    objective = build_objective(MODELS["ballistic"], [Contact(noisy(np.ones(241)), [])] * 2, setup)
    assert [p.label for p in objective.unknowns if p.name == "barrier"] == ["barrier.2"]


def test_the_same_spectrum_twice_is_refused():
    spectrum = noisy(np.ones(241))
    with pytest.raises(sfmpi.InputError, match="repeats"):
        sfmpi.fit([spectrum, replace(spectrum, name="copy")], **STEP_FIT)


def test_a_choice_of_words_may_be_in_capitals():
    request = Request(gap_mev=1.35, kelvin=1.5, profile="Self-Consistent", average="Hemisphere")
    assert (request.profile, request.average) == ("self-consistent", "hemisphere")


def test_the_temperature_the_gap_and_excluded_biases_may_be_quantities():
    quantity = pytest.importorskip("pint").Quantity
    spectrum = noisy(laboratory_curve(MILLIVOLTS))
    options = {"model": "ballistic", "starts": 1, "rivals": False, "fix": {"smearing": 0, "broadening": 0}}
    options |= {"gap_mev": quantity(1400, "ueV"), "exclude": quantity([3010, 3490], "uV")}
    found = sfmpi.fit(spectrum, kelvin=quantity(1500, "mK"), **options)
    assert found.shared["temperature"].value == pytest.approx(1.5)
    assert found.shared["gap"].value == pytest.approx(1.42, abs=0.01)
    assert len(found.spectra[0].excluded) == 28


@pytest.mark.slow
def test_the_command_writes_its_report_and_files_alike_on_any_number_of_ranks(cli, tmp_path):
    names = ["=cold.csv", "warm$x$.csv"]
    rng = np.random.default_rng(0)
    for name, kelvin in zip(names, (1.5, 4.2), strict=True):
        g = rng.normal(laboratory_curve(MILLIVOLTS, kelvin=kelvin), 0.002)
        np.savetxt(
            tmp_path / name,
            np.column_stack([MILLIVOLTS, g, 0.002 + 0 * g]),
            delimiter=",",
            header="V (mV),G,sigma",
            comments="",
        )
    flags = [
        *QUICK_FLAGS,
        "--kelvin",
        "1.5,4.2",
        "--columns",
        1,
        2,
        "--errors",
        "sigma",
        "--exclude",
        3.01,
        3.49,
        "--json",
        "f.json",
    ]
    alone = cli("fit", *names, *flags, "--csv", "f.csv", "--plot", "f.png")
    found = json.loads((tmp_path / "f.json").read_text())
    assert alone.stdout.startswith("P = ")
    assert found["polarisation"]["low"] < 0.4 < found["polarisation"]["high"]
    assert found["models"]["ballistic"].keys() >= {"polarisation", "rms", "adequate", "shared", "spectra"}
    assert [one["temperature"]["value"] for one in found["spectra"]] == [1.5, 4.2]
    rows = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["spectrum"]) == (2 * (241 - 28), "'=cold.csv")
    assert float(rows[0]["data"]) - float(rows[0]["ballistic"]) == pytest.approx(float(rows[0]["ballistic_residual"]))
    assert imread(tmp_path / "f.png").std() > 0.05
    (tmp_path / "f.json").unlink()
    assert cli("fit", *names, *flags, launcher=mpirun(2)).stdout == alone.stdout
    assert json.loads((tmp_path / "f.json").read_text()) == found
    assert "the same file as the input" in cli("fit", *names, *flags, "--csv", names[0], "--force", status=2).stderr


@pytest.mark.slow
def test_a_gap_far_from_the_superconductors_is_a_warning_and_progress_is_reported():
    spectrum = noisy(laboratory_curve(MILLIVOLTS, gap=0.9))
    shares = []
    options = {"superconductor": "Nb", "kelvin": 1.5, "model": "ballistic", "fix": {"smearing": 0, "broadening": 0}}
    with pytest.warns(sfmpi.AccuracyWarning, match="far from Nb's"):
        found = sfmpi.fit(spectrum, progress=lambda _, done: shares.append(done), **options)
    assert (shares[0], shares[-1], shares) == (0, 1, sorted(shares))
    assert fit_figure(found).get_suptitle() == repr(found).splitlines()[0]


def test_mirrored_data_have_no_offset_or_tilt():
    g = noisy(laboratory_curve(MILLIVOLTS)).conductance
    spectrum = sfmpi.Spectrum(MILLIVOLTS, g + g[::-1])
    options = {"superconductor": "Nb", "kelvin": 1.5}
    found = sfmpi.fit(
        spectrum, model="ballistic", free="background", rivals=False, fix={"smearing": 0, "broadening": 0}, **options
    )
    assert found.free == ("polarisation", "gap", "barrier.1", "normalisation.1", "curvature.1")
    with pytest.raises(sfmpi.InputError, match="mirrored"):
        sfmpi.fit(spectrum, free="offset", **options)


@pytest.mark.slow
def test_a_resistance_that_was_read_as_g_is_named():
    spectrum = noisy(1 / laboratory_curve(MILLIVOLTS))
    found = sfmpi.fit(spectrum, superconductor="Nb", kelvin=1.5, model="ballistic", fix={"smearing": 0}, starts=4)
    assert not found.established
    assert found.warnings[1].startswith("try quantity='resistance'")
