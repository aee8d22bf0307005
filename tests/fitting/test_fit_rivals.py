"""No false magnet: rivals, adequacy and advice. tests/data/rivals is synthetic, from the laboratories' closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest

import sfmpi
from benchmarks import rivals as trials
from sfmpi.fitting.spectra.averaging import Nodes, Term
from sfmpi.fitting.spectra.models import MODELS
from sfmpi.fitting.spectra.models.interface import ContactModel
from sfmpi.fitting.spectra.outcome import Range
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.report import details, outwards, rounded
from sfmpi.measured.spectrum import Raw
from tests.common import DATA
from tests.fitting.contacts import bcs, laboratory_curve, printed

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

BIAS = np.linspace(-6, 6, 121)
COLD = {"superconductor": "Nb", "kelvin": 1.5, "model": "ballistic"}
NO_MAGNET = {"fix": {"polarisation": 0}, "rivals": False}


@pytest.fixture(params=["ballistic", pytest.param(None, marks=pytest.mark.slow, id="all-models")])
def model(request):
    return request.param


def fitted(name, **options):
    return sfmpi.fit(sfmpi.read_spectrum(DATA / f"rivals/{name}.csv"), **COLD | {"kelvin": 4.2} | options)


def noisy(curve, noise=0.002):
    return sfmpi.Spectrum(BIAS, np.random.default_rng(0).normal(curve, noise))


def covers(interval, truth):
    return interval.low <= truth <= interval.high


def test_a_leak_is_no_magnet_and_is_named(model):
    found = fitted("shunted", model=model)
    assert found.polarisation.low == 0 < found.without_rivals.low
    assert found.rivals["leaky"].stands
    assert found.rivals["leaky"].adequate
    assert "a leak" in found.verdict


@pytest.mark.slow
def test_two_gaps_are_no_magnet():
    found = fitted("two-gaps")
    assert found.polarisation.low == 0 < found.without_rivals.low
    assert found.rivals["two-gaps"].stands


@pytest.mark.slow
def test_the_model_of_two_gaps_gives_both_and_their_weight():
    found = fitted("two-gaps", model="two-gaps", rivals=False)
    assert "polarisation" in found.free
    assert covers(found.shared["gap"], 1.5)
    assert covers(found.shared["second_gap"], 0.7)
    assert covers(found.spectra[0].own["weight"], 0.6)
    curve = sum(w * laboratory_curve(BIAS, polarisation=0, gap=gap, barrier=0.6) for w, gap in ((0.3, 1.5), (0.7, 0.6)))
    one = sfmpi.fit(noisy(curve), **COLD | NO_MAGNET | {"model": "two-gaps"}).as_dict()["spectra"][0]
    values = [one[name]["value"] for name in ("measured_gap", "second_gap_at_temperature", "weight")]
    assert values == pytest.approx([1.5, 0.6, 0.3], abs=0.01)


@pytest.mark.slow
def test_two_barriers_are_no_magnet_and_get_no_advice_for_another_cause():
    found = fitted("two-barriers", free="temperature")
    assert found.polarisation.low == 0 < found.without_rivals.low
    assert found.rivals["two-barriers"].stands
    assert found.advice == {}


@pytest.mark.slow
def test_a_leaky_tunnel_junction_is_no_magnet():
    found = fitted("leaky-tunnel", superconductor="NbN", kelvin=4, free="background")
    assert found.polarisation.low == 0
    assert found.advice == {"free": ["background", "leak"]}
    assert not any("series" in warning for warning in found.warnings)


@pytest.mark.slow
def test_tunnelling_says_nothing_of_p(model):
    found = fitted("tunnel-offset", superconductor="Pb", kelvin=1.2, model=model)
    assert "tunnelling without a field says nothing of P" in found.verdict
    assert (found.polarisation, found.established) == (Range(0, 1), False)
    assert repr(found).startswith("P is not established")


def test_a_gross_misfit_is_not_adequate_and_its_advice_cures_it():
    options = {"superconductor": None, "gap_mev": 1.2, "kelvin": 0.8, "rivals": False}
    found = fitted("gross-misfit", **options)
    assert not found.models["ballistic"].adequate
    assert found.advice == {"model": "two-gaps", "free": ["background"]}


@pytest.mark.parametrize("odd", [lambda u: u, lambda u: np.sin(7 * u)], ids=["tilt", "wave"])
def test_a_misfit_that_looks_like_slow_noise_widens_the_interval(odd):
    """It is as strong in the odd part as in the even one, and 30 times the scatter."""
    u = BIAS / BIAS.max()
    curve = laboratory_curve(BIAS, broadening=0.1) + 0.01 * (odd(u) + np.cos(9 * u))
    fix = {"gap": 1.42, "smearing": 0, "broadening": 0.1, "offset": 0}
    found = sfmpi.fit(noisy(curve, 3e-4), fix=fix, starts=2, rivals=False, **COLD)
    assert found.polarisation.low < 0.39
    assert found.polarisation.high > 0.41


@pytest.mark.slow
def test_a_warm_ferromagnet_is_told_to_cool():
    found = fitted("warm-ferromagnet")
    assert found.polarisation.low == 0
    assert covers(found.without_rivals, 0.4)
    assert found.verdict.startswith(f"Without rivals, P = {outwards(found.without_rivals)} ")
    assert "colder spectrum" in found.verdict


@pytest.mark.slow
def test_and_the_colder_spectrum_does_decide():
    warm = noisy(laboratory_curve(BIAS, barrier=0.2, broadening=0.02, kelvin=4.2))
    cold = noisy(laboratory_curve(BIAS, barrier=0.2, broadening=0.02, kelvin=1.5))
    assert "at 1.5 K or below" in sfmpi.fit(warm, **COLD | {"kelvin": 4.2}).verdict
    joint = sfmpi.fit([warm, cold], **COLD | {"kelvin": [4.2, 1.5]}).polarisation
    assert 0 < joint.low < 0.4 < joint.high


@pytest.mark.parametrize(("name", "kelvin", "truth"), [("cold", 1.5, 0.45), ("strong", 4.2, 0.7)])
def test_no_rival_stands_against_a_cold_or_a_strong_ferromagnet(name, kelvin, truth, model):
    found = fitted(f"{name}-ferromagnet", kelvin=kelvin, model=model)
    assert [rival.stands for rival in found.rivals.values()] == [False] * 3
    assert found.established
    assert found.polarisation == found.without_rivals
    assert 0 < found.polarisation.low <= truth <= found.polarisation.high


@pytest.mark.slow
def test_the_range_spans_a_magnet_with_a_leak_that_shows():
    found = sfmpi.fit(noisy(laboratory_curve(BIAS, polarisation=0.3, leak=0.4, broadening=0.02), 5e-4), **COLD)
    assert covers(found.polarisation, 0.3)
    assert not covers(found.without_rivals, 0.3)


@pytest.mark.slow
def test_contacts_of_every_kind_show_no_magnet_after_any_advice():
    """The full trial is `python -m benchmarks rivals`."""
    for kind, kelvin, spectrum in map(trials.non_magnetic, range(1000, 1005)):
        fits = trials.advised(spectrum, superconductor="Nb", kelvin=kelvin, model="ballistic")
        assert {found.polarisation.low for found in fits} == {0}, kind


@pytest.mark.slow
def test_what_is_fixed_in_the_terms_of_bdg_does_not_bind_the_rivals():
    """Its barrier is only a part of Z, and its normalisation is not G_N."""
    options = {"model": "bdg", "profile": "step", "starts": 8, "fix": {"barrier": 0, "smearing": 0}}
    found = fitted("shunted", **options)
    assert "barrier.1" in found.rivals["leaky"].free
    assert found.polarisation.low == 0


@pytest.mark.slow
def test_the_command_writes_the_rivals_and_without_them_states_the_assumption(cli, tmp_path):
    words = ["fit", DATA / "rivals/shunted.csv", "--superconductor", "Nb", "--kelvin", 4.2, "--model", "ballistic"]
    done = cli(*words, "--json", "with.json")
    first, second = cli(*words, "--no-rivals", "--json", "without.json").stdout.splitlines()[:2]
    found = json.loads((tmp_path / "with.json").read_text())
    alone = json.loads((tmp_path / "without.json").read_text())
    assert done.stdout.startswith("P = 0 to ")
    assert "try --free leak:" in done.stderr
    assert list(found["rivals"]) == ["leaky", "two-gaps", "two-barriers"]
    assert all(x.keys() >= {"stands", "rms", "polarisation", "shared", "spectra"} for x in found["rivals"].values())
    assert (alone["rivals"], alone["polarisation"], alone["models"]) == ({}, found["without_rivals"], found["models"])
    assert first == f"P = {outwards(Range(**found['without_rivals']))} (95%)"
    assert "assumes that the contact does not have a leak" in second


@pytest.mark.slow
def test_with_p_fixed_at_zero_the_report_opens_with_the_gap():
    truth = {"barrier": 0.8, "broadening": 0.1, "leak": 0.2}
    spectrum = noisy(laboratory_curve(BIAS, polarisation=0, kelvin=6, **truth), 5e-4)
    found = sfmpi.fit(spectrum, free="leak", **COLD | {"kelvin": 6, "fix": {"polarisation": 0, "smearing": 0}})
    assert repr(found).startswith(f"gap at 6 K = {rounded(found.measured_gap())} meV")
    assert all(word in repr(found).splitlines()[0] for word in ("broadening = ", "barrier = "))
    assert covers(found.measured_gap(), 1.42 * bcs(6 / 9.26))
    assert covers(found.spectra[0].leak, 0.2)
    assert (len(found.rivals), found.contenders, found.polarisation) == (3, {}, Range(0, 0))


@pytest.mark.slow
def test_rivals_also_contest_a_fixed_p():
    gap = fitted("two-barriers", free="temperature", fix={"polarisation": 0})
    assert gap.polarisation == Range(0, 0)
    assert "two barriers fits clearly better, so the gap may be off" in gap.verdict
    assert fitted("warm-ferromagnet", fix={"polarisation": 0.4}).polarisation.low == 0


def test_a_fit_that_needs_electrons_far_colder_than_the_bath_is_not_adequate():
    options = COLD | {"kelvin": 4, "free": "temperature", "rivals": False, "starts": 4}
    fix = {"gap": 1.42, "polarisation": 0.4, "offset": 0}
    cold = sfmpi.fit(noisy(laboratory_curve(BIAS, kelvin=1, broadening=0.05)), fix=fix, **options)
    assert "it needs temperature = " in cold.models["ballistic"].flaw
    assert not cold.established
    # Here the best value may be as low, but only because smearing does as well as heat.
    assert sfmpi.fit(noisy(laboratory_curve(BIAS, kelvin=0.5, smearing=1.5)), fix=fix, **options).established


def test_a_column_that_is_named_g_is_not_taken_for_a_resistance():
    spectrum = replace(noisy(1 / laboratory_curve(BIAS)), raw=Raw("V (mV)", "G (mS)", ()))
    found = sfmpi.fit(spectrum, fix={"smearing": 0}, starts=4, rivals=False, **COLD)
    assert not found.established
    assert not any("quantity" in warning for warning in found.warnings)


@pytest.mark.slow
def test_a_large_gap_is_put_down_to_a_series_resistance_only_if_one_fits():
    options = COLD | {"rivals": False, "starts": 4, "fix": {"smearing": 0}}
    assert sfmpi.fit(noisy(laboratory_curve(BIAS, series=0.5), 0.001), **options).advice == {"free": ["series"]}
    for free in ((), "series"):
        found = sfmpi.fit(noisy(laboratory_curve(BIAS, gap=2.1)), free=free, **options)
        assert any("far from Nb's" in warning for warning in found.warnings)
        assert not any("series" in warning or "--" in warning for warning in found.warnings)


class Faint(ContactModel):
    """A model as a user would add it, with a parameter of its own."""

    name = "faint"
    by_default = False
    nodes = Nodes()

    @classmethod
    def parameters(cls, setup):
        return [*super().parameters(setup), Parameter("contrast", 0.5, 0, 1, each=True)]

    def terms(self, values):
        gap = self.gap(values)
        x = self.nodes.positive + 1j * values["broadening"] / gap
        g = printed("ballistic", x, values["barrier"], values["polarisation"])
        return [Term(gap, self.nodes, 1 + values["contrast"] * (g - 1))]


def test_a_new_model_needs_only_its_class_and_its_entry(monkeypatch):
    monkeypatch.setitem(MODELS, Faint.name, Faint)
    spectrum = noisy(laboratory_curve(BIAS, polarisation=0, leak=0.25))
    found = sfmpi.fit(spectrum, starts=4, **COLD | NO_MAGNET | {"model": "faint"})
    assert found.as_dict()["spectra"][0]["contrast"]["value"] == pytest.approx(0.75, abs=0.02)
    assert "contrast.1" in details(found)
