"""Spectra with the faults that real ones have. tests/data/fits is synthetic, from the laboratories' closed forms."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import fft

import sfmpi
from tests.common import DATA

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

TRUTH = {"polarisation": 0.45, "gap": 1.42, "barrier": 0.25}
CLOSED_FORMS = ["ballistic", "diffusive", "strijkers"]
MEASURED = Path(os.environ.get("SFMPI_SPECTRA", DATA / "absent"))


def fitted(*names, kelvin=1.5, model="ballistic", **options):
    """These rows are about the models themselves; test_fit_rivals.py has their rivals."""
    spectra = [sfmpi.read_spectrum(DATA / "fits" / f"{name}.csv") for name in names]
    return sfmpi.fit(spectra, superconductor="Nb", kelvin=kelvin, model=model, rivals=False, **options)


def assert_covers(found, **truth):
    assert found.established
    for name, value in truth.items():
        estimate = found.shared.get(name) or getattr(found.spectra[0], name)
        assert estimate.low <= value <= estimate.high, name


@pytest.fixture(scope="module")
def ballistic():
    return fitted("ballistic")


def test_a_ballistic_contact_is_recovered(ballistic):
    assert ballistic.shared["polarisation"].value == pytest.approx(0.45, abs=0.01)
    assert_covers(ballistic, broadening=0.03, offset=0.08, **TRUTH)
    assert ballistic.warnings == ()
    assert repr(ballistic).startswith("P = ")


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["step", "self-consistent"])
def test_a_broadened_non_magnetic_contact_shows_no_polarisation(profile):
    found = fitted("non-magnetic", kelvin=4.2, model=["ballistic", "bdg"], profile=profile)
    assert found.polarisation.low == found.models["ballistic"].polarisation.low == found.shared["exchange"].low == 0
    assert "do not exclude P = 0" in found.verdict


@pytest.mark.slow
def test_nor_does_it_by_the_forward_average():
    spectrum = sfmpi.read_spectrum(DATA / "fits/non-magnetic.csv")
    found = sfmpi.fit(spectrum, gap_mev=1.35, kelvin=4.2, model="bdg", profile="step", starts=8)
    assert found.shared["exchange"].low == 0
    assert found.polarisation is None
    assert "not a P" in repr(found)


def test_textbook_btk_is_no_magnet_and_no_misfit():
    found = fitted("textbook-btk")
    assert found.established
    assert found.polarisation.high < 0.02
    assert not any("describe" in warning for warning in found.warnings)


def test_a_diffusive_contact_is_told_from_a_ballistic_one():
    found = fitted("diffusive", model="diffusive,ballistic")
    assert [model.adequate for model in found.models.values()] == [True, False]
    assert_covers(found, **TRUTH)
    assert (found.polarisation.low, found.polarisation.high) == (
        found.shared["polarisation"].low,
        found.shared["polarisation"].high,
    )


@pytest.mark.slow
def test_a_series_resistance_keeps_p_and_can_be_fitted():
    assert fitted("series").shared["polarisation"].value == pytest.approx(0.45, abs=0.02)
    assert_covers(fitted("series", free="series"), series=0.15, **TRUTH)


@pytest.mark.slow
def test_a_background_gets_its_advice_which_works():
    found = fitted("background")
    assert any("try free=['background']:" in warning for warning in found.warnings)
    assert repr(found).startswith("P is not established")
    assert found.polarisation.low < 0.45 < found.polarisation.high  # the misfit widens it enough
    assert_covers(fitted("background", free="background"), tilt=0.02, curvature=-0.06, **TRUTH)


@pytest.mark.slow
def test_dips_get_a_range_to_exclude_which_works():
    [(low, high)] = fitted("dips").advice["exclude"]
    assert TRUTH["gap"] < low < 3.4 < high
    assert_covers(fitted("dips", exclude=(low, high)), **TRUTH)


def test_filtered_noise_is_noise_and_widens_the_intervals(ballistic):
    found = fitted("filtered-noise")
    assert_covers(found, **TRUTH)
    assert found.models["ballistic"].adequate

    def slow_noise(spectrum):
        """What the two signs of the bias show of it, in the modes along the slope of G, which set the offset."""
        residuals = spectrum.data - spectrum.model
        return np.std(fft.dct(residuals - residuals[::-1])[1:40:2])

    filtered, white = found.spectra[0], ballistic.spectra[0]
    ratio = (filtered.offset.high - filtered.offset.low) / (white.offset.high - white.offset.low)
    assert ratio == pytest.approx(slow_noise(filtered) / slow_noise(white), rel=0.3)
    assert ratio > 1.5 * filtered.rms / white.rms


@pytest.mark.slow
def test_one_joint_fit_takes_a_temperature_for_each_file():
    found = fitted("warming-1.5K", "warming-4.2K", "warming-7K", fix={"temperature.2": 4.2, "temperature.3": 7})
    assert_covers(found, **TRUTH)
    alone = fitted("warming-4.2K", kelvin=4.2).polarisation
    assert found.polarisation.high - found.polarisation.low < alone.high - alone.low
    assert [one.temperature.value for one in found.spectra] == [1.5, 4.2, 7]


def test_smearing_leaves_p_undetermined():
    found = fitted("smeared", kelvin=4.2)
    assert found.spectra[0].rms == pytest.approx(0.005, rel=0.1)
    assert (found.polarisation.low, found.polarisation.high) == (0, pytest.approx(0.45, abs=0.05))
    assert_covers(found, gap=1.5, smearing=1.2, offset=-0.25)


@pytest.mark.slow
def test_the_readme_command_fits_all_four_models(cli, tmp_path):
    example = Path(__file__).parents[2] / "docs/example/cold-contact.csv"
    done = cli("fit", example, "--superconductor", "Nb", "--kelvin", 1.5, "--json", "f.json")
    found = json.loads((tmp_path / "f.json").read_text())
    assert list(found["models"]) == [*CLOSED_FORMS, "bdg"]
    assert (found["average"], found["coherence_length"]) == ("hemisphere", 2200)
    assert found["shared"] == found["models"]["bdg"]["shared"]
    assert 0 < found["polarisation"]["low"] < 0.55 < found["polarisation"]["high"]
    assert done.stdout.startswith("P = ")
    assert found["established"]
    assert [rival["stands"] for rival in found["rivals"].values()] == [False] * 3


if MEASURED.is_dir():  # other people's data, which are not part of the project

    @pytest.mark.parametrize(("name", "kelvin", "most"), [("b2", 1.6, 0.0096), ("t1", 1.66, 0.0089)])
    def test_measured_spectra_are_fitted_as_closely_as_by_their_authors(name, kelvin, most):
        spectrum = sfmpi.read_spectrum(MEASURED / f"andreev_{name}.csv")
        found = sfmpi.fit(spectrum, gap_mev=1.35, kelvin=kelvin, model=CLOSED_FORMS)
        assert min(model.rms for model in found.models.values()) <= most
        assert found.polarisation.high - found.polarisation.low > 0.2  # their noise is slow and uneven
        for model in found.models.values():
            rise = model.profile[:, 1]
            bumps = rise[1:-1] - np.maximum(rise[:-2], rise[2:])
            assert np.all(bumps[rise[1:-1] < 100] < 1)  # far above the limit, the noise along each curve differs
