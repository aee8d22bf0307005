"""R_N, the harmonics and the diode efficiency of a junction, against closed forms and symmetries."""

import numpy as np
import pytest
from scipy import constants

import sfmpi
from sfmpi.equilibrium.harmonics import PHASES, Survey
from sfmpi.model.materials import BOLTZMANN
from sfmpi.storage.point_table import SUPERCURRENTS
from sfmpi.storage.tables import without_ending
from sfmpi.studies.table_summary import in_words
from tests.common import STEP, stack_of
from tests.quantities.test_supercurrent import TRIAD
from tests.theories.diffusive.stacks import METAL, NB, RESERVOIR, gap_of_nb, random_link, stack

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

HALF_TURN = np.pi * (np.arange(4000) + 0.5) / 4000


def point(junction, phase=90):
    """Return the first row, with a diffusive stack's columns also under their bare names."""
    row = {key: column[0] for key, column in sfmpi.josephson(junction, STEP, phase=phase).items()}
    if junction.is_diffusive:
        row |= {without_ending(key): x for key, x in row.items()}
    return row


def sines(currents):
    return [2 * np.mean(currents * np.sin(order * HALF_TURN)) for order in (1, 2)]


def test_a_ballistic_contact_has_sharvins_resistance_and_the_harmonics_of_its_sawtooth():
    row = point(stack_of(None, None, coherence_length=50_000, material="Nb"))
    channels = (11.8e9) ** 2 / (4 * np.pi)  # in a square metre
    assert row["normal_resistance"] == pytest.approx(np.pi, rel=1e-6)
    assert row["normal_resistance_fohm_m2"] == pytest.approx(1e15 * constants.h / (2 * constants.e**2 * channels))
    assert row["icrn_mV"] == pytest.approx(row["critical_current_A_per_um2"] * row["normal_resistance_fohm_m2"])
    found = [row["first_harmonic"], row["second_harmonic"]]
    assert np.abs(np.subtract(found, [8 / (3 * np.pi), -16 / (15 * np.pi)])).max() < row["harmonic_error"] < 0.03


@pytest.mark.parametrize("barrier", [0.5, 3])
def test_a_barrier_has_landauers_resistance_and_beenakkers_harmonics(barrier):
    row = point(stack_of(None, {"thickness": 0, "barrier_before": barrier}, None, coherence_length=50_000))
    mean_transmission = 1 - barrier**2 * np.log(1 + barrier**-2)
    assert row["normal_resistance"] == pytest.approx(np.pi / mean_transmission, rel=3e-4)
    k = (np.arange(500)[:, None] + 0.5) / 500
    transmission = k**2 / (k**2 + barrier**2)
    currents = (k * transmission * np.sin(HALF_TURN) / np.sqrt(1 - transmission * np.sin(HALF_TURN / 2) ** 2)).mean(0)
    found = [row["first_harmonic"], row["second_harmonic"]]
    assert np.abs(np.subtract(found, sines(currents))).max() < row["harmonic_error"] < 0.01 * row["critical_current"]
    assert (row["first_harmonic_cosine"], row["second_harmonic_cosine"]) == (0, 0)


def test_a_diffusive_link_has_drudes_resistance_with_that_of_its_faces():
    link = METAL | {"thickness": 10, "resistance_before": 1.5}
    row = point(stack(NB, link, NB | {"resistance_before": 0.25}, temperature=4))
    assert row["normal_resistance_fohm_m2"] == pytest.approx(1e15 * 60e-8 * 10e-9 + 1.75, rel=1e-12)


def test_a_tunnel_junction_has_ambegaokar_and_baratoffs_first_harmonic():
    row = point(stack(NB, NB | {"resistance_before": 1e8}, temperature=4))
    gap = gap_of_nb(4)
    product = np.pi / 2 * gap * np.tanh(gap / (2 * BOLTZMANN * 4))
    assert row["first_harmonic"] * row["normal_resistance"] == pytest.approx(product, rel=1e-4)
    assert abs(row["second_harmonic"]) < 1e-7 * row["first_harmonic"]


def test_a_second_harmonic_below_its_error_is_no_finding():
    row = point(stack_of(None, {"thickness": 10, "mismatch": -1}, None, temperature=0.2))
    assert row["second_harmonic"] == 0 < row["harmonic_error"] < 0.01 * row["first_harmonic"]
    assert "second harmonic below" in in_words(SUPERCURRENTS, row)


@pytest.mark.parametrize("kelvin", [0.3, 4])
def test_a_short_diffusive_link_has_kulik_and_omelyanchuks_harmonics(kelvin):
    link = {"thickness": 0.5, "resistivity": 1e4, "diffusion": 1e4}
    row = point(stack(RESERVOIR, link, RESERVOIR, temperature=kelvin))
    gap = gap_of_nb(kelvin)
    heat = np.pi * BOLTZMANN * kelvin
    count = 1000
    levels = np.hypot(heat * (2 * np.arange(count)[:, None] + 1), gap * np.cos(HALF_TURN / 2))
    terms = 4 * heat * gap * np.cos(HALF_TURN / 2) / levels * np.arctan(gap * np.sin(HALF_TURN / 2) / levels)
    currents = terms.sum(axis=0) + gap**2 * np.sin(HALF_TURN) / (2 * heat * count)  # with the rest of the sum
    found = np.array([row["first_harmonic"], row["second_harmonic"]]) * row["normal_resistance"]
    np.testing.assert_allclose(found, sines(currents), atol=2e-3 * currents.max())
    assert row["harmonic_error"] < 0.01 * row["critical_current"]


@pytest.mark.parametrize("seed", range(20))
def test_the_stated_aliasing_covers_that_of_a_skewed_curve(seed):
    rng = np.random.default_rng(seed)
    transmission = 1 - 10 ** rng.uniform(-4, 0)

    def current(phase):
        return np.sin(phase) / np.sqrt(1 - transmission * np.sin(phase / 2) ** 2)

    survey = Survey(current(np.radians(PHASES)))
    assert np.abs(survey.harmonics[:2] - sines(current(HALF_TURN))).max() < survey.aliasing + 1e-12
    exact = np.pi / 2 * current(HALF_TURN).mean()
    assert abs(survey.preference - exact) < survey.error_of_preference(1e-7)


def test_magnets_that_span_space_make_a_diode_which_a_mirror_reverses():
    dense = sfmpi.josephson(stack_of(None, *TRIAD, None, temperature=0.1), STEP, phase="0:358:180")
    row = point(stack_of(None, *TRIAD, None, temperature=0.1))
    forward = dense["current"].max()
    backward = -dense["current"].min()
    assert row["critical_current_positive"] == pytest.approx(forward, rel=1e-3)
    assert row["critical_current_negative"] == pytest.approx(backward, rel=1e-3)
    assert row["diode_efficiency"] == pytest.approx((forward - backward) / (forward + backward), abs=1e-3)
    assert abs(row["diode_efficiency"]) > 3 * row["diode_efficiency_error"] > 0
    cosine = 2 * np.mean(dense["current"] * np.cos(np.radians(dense["phase"])))
    assert row["first_harmonic_cosine"] == pytest.approx(cosine, abs=row["harmonic_error"])
    assert "diode efficiency (" in in_words(SUPERCURRENTS, row)
    mirrored = point(stack_of(None, *TRIAD[::-1], None, temperature=0.1))
    assert mirrored["diode_efficiency"] == pytest.approx(-row["diode_efficiency"], abs=1e-4)


@pytest.mark.parametrize(
    "junction",
    [stack_of(None, *TRIAD[:2], None, temperature=0.3), stack(NB, *random_link(0), NB, temperature=4)],
    ids=["coplanar", "diffusive"],
)
def test_symmetry_makes_the_efficiency_exactly_0(junction):
    row = point(junction)
    assert (row["diode_efficiency"], row["diode_efficiency_error"]) == (0, 0)
    assert row["critical_current_positive"] == row["critical_current_negative"] == row["critical_current"] > 0


def test_an_efficiency_below_its_error_is_no_finding():
    """This stack is its own mirror image, though its magnets span space."""
    row = point(stack_of(None, *TRIAD, *TRIAD[1::-1], None, temperature=0.3))
    assert row["diode_efficiency"] == row["first_harmonic_cosine"] == 0 < row["diode_efficiency_error"]
    assert "diode efficiency below" in in_words(SUPERCURRENTS, row)
