"""The spin-split film and the superconducting tip, against the reference table, plain sums and Usadel's equation."""

import csv

import numpy as np
import pytest

import sfmpi
from sfmpi.fitting.spectra.models.tunnel import maki
from sfmpi.fitting.spectra.models.tunnel.spin_split import SpinSplit
from sfmpi.fitting.spectra.request import Request
from sfmpi.model.diffusive import HBAR
from sfmpi.model.materials import SUPERCONDUCTORS
from tests.common import DATA
from tests.fitting import tunnels
from tests.fitting.contacts import bcs, laboratory_curve
from tests.fitting.test_contact_models import curve

BIAS = np.linspace(-3, 3, 121)
FILM = ("gap", "splitting", "spin_orbit", "depairing", "broadening")
UNSPLIT = {"polarisation": 0, "splitting": 0, "spin_orbit": 0, "depairing": 0}
with open(DATA / "spin-split.csv") as stream:
    REFERENCE = list(csv.DictReader(stream))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:6]))
def test_the_reference_table(row):
    bias = np.arange(-20, 21) / 20
    values = {key: float(row[key]) for key in FILM} | {"polarisation": 1 if row["spin"] == "up" else -1}
    expected = {float(key[2:]): float(value) for key, value in row.items() if key.startswith("E=")}
    g = np.interp(list(expected), bias, curve("spin-split", bias, values))
    assert g == pytest.approx(list(expected.values()), abs=1e-4)


def random_film(rng):
    largest = [1, 1.5, rng.choice([0, 0.3, 8]), rng.choice([0, 0.1, 2]), 0]
    return dict(zip(FILM, rng.uniform([0.3, 0, 0, 0, 0.01], np.add(largest, [0, 0, 0, 0, 0.05])), strict=True))


@pytest.mark.parametrize("seed", range(8))
def test_newtons_method_stays_on_the_physical_solution(seed):
    film = random_film(np.random.default_rng(seed))
    columns = maki.Film(*np.reshape(list(film.values())[:4], (4, 1, 1)))
    found = maki.cosines(columns, BIAS[None] + 1j * film["broadening"])[:, 0].real
    assert found == pytest.approx(tunnels.maki(BIAS, **film), abs=1e-6)


def test_a_solution_that_is_not_physical_is_no_number(monkeypatch):
    monkeypatch.setattr(maki, "_descended", lambda film, energies, _: (-np.ones((2, 1, 1)) + 0j, np.zeros((2, 1, 1))))
    with np.errstate(invalid="ignore"):
        assert np.isnan(maki.cosines(maki.Film(*np.ones((4, 1, 1))), np.array([[9 + 1j]]))).all()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("has_tip", [False, True], ids=["normal", "tip"])
def test_the_curve_agrees_with_plain_sums(seed, has_tip):
    rng = np.random.default_rng(seed)
    values = random_film(rng) | {"polarisation": rng.uniform(-1, 1), "offset": rng.uniform(-0.1, 0.1)}
    values["smearing"] = rng.choice([0, 0.05])
    kelvin = rng.choice([0.1, 0.5, 2])
    tip = (1.2, rng.choice([0.01, 0.1])) if has_tip else None
    expected = tunnels.tunnel_curve(BIAS, kelvin=kelvin, tip=tip, step=5e-4, **values)
    request = {}
    if has_tip:
        request["tip_gap_mev"], values["tip_broadening"] = tip
    assert curve("spin-split", BIAS, values, kelvin, **request) == pytest.approx(expected, rel=2e-4, abs=2e-4)


def test_with_no_splitting_it_is_the_ballistic_contact_at_a_high_barrier_with_all_effects_of_the_instrument():
    values = {"gap": 1.2, "broadening": 0.03, "series": 0.2, "leak": 0.1, "smearing": 0.05, "offset": 0.1}
    expected = laboratory_curve(BIAS, polarisation=0, barrier=1e3, kelvin=0.4, **values)
    assert curve("spin-split", BIAS, values | UNSPLIT, 0.4) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("model", ["ballistic", "diffusive", "strijkers", "bdg", "two-gaps"])
def test_with_a_tip_every_model_is_its_tunnelling_limit_and_g_can_be_negative(model):
    lead = SUPERCONDUCTORS["Pb"]
    tip = (lead.gap_mev * bcs(4.2 / lead.critical_kelvin), 0.01)
    values = {"gap": 1.53, "broadening": 0.01, "tip_broadening": 0.01, "polarisation": 0.5}
    gaps = {1.53: 1}
    if model == "two-gaps":
        values |= {"second_gap": 0.6, "weight": 0.7}
        gaps = {1.53: 0.7, 0.6: 0.3}
    expected = sum(
        weight * tunnels.tunnel_curve(BIAS, kelvin=4.2, tip=tip, gap=gap * bcs(4.2 / 9.26), broadening=0.01, step=5e-4)
        for gap, weight in gaps.items()
    )
    g = curve(model, BIAS, values, 4.2, superconductor="Nb", tip="Pb")
    assert g == pytest.approx(expected, rel=3e-3, abs=1e-3)  # a peak 0.02 meV wide feels the BCS curve's 1e-5
    assert g.min() < 0


def test_peaks_that_the_grid_cannot_resolve_get_a_warning():
    model = SpinSplit(Request(kelvin=0.01, gap_mev=0.2), 0.01)
    sharp = UNSPLIT | {"gap": 0.2, "broadening": 1e-4, "smearing": 0, "temperature": 0.01}
    assert not list(model.cautions(sharp, 1))
    assert "sharper than its grid" in next(model.cautions(sharp, 15))


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
def test_it_is_the_uniform_case_of_usadels_equation():
    diffusion, length = 20, 120  # in cm²/s and nm
    keys = {"resistivity": "5 uohm cm", "diffusion": f"{diffusion} cm^2/s", "critical_temperature": "2.4 K"}
    keys |= {"exchange_energy": "0.14 meV", "spin_orbit_length": f"{length} nm"}
    layer = sfmpi.Layer(superconductor=True, thickness="4 nm", **keys)
    stack = sfmpi.Stack([layer], regime="diffusive", temperature="0.35 K", broadening="0.01 meV")
    energies = np.linspace(-0.8, 0.8, 33)
    result = sfmpi.ldos(sfmpi.solve(stack), z=["2 nm"], energy=[f"{energy} meV" for energy in energies])
    gap = result.pair_potential.delta.max()
    film = maki.Film(*np.reshape([gap, 0.14, HBAR * diffusion / length**2, 0], (4, 1, 1)))
    up, down = maki.cosines(film, energies[None] + 0.01j)[:, 0].real
    assert result.ldos.up.ravel() == pytest.approx(up, abs=1e-4)
    assert result.ldos.down.ravel() == pytest.approx(down, abs=1e-4)
