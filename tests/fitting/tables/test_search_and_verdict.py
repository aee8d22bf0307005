"""The search, the intervals and the verdict of fit_stack, with closed forms in place of the solvers."""

import numpy as np
import pytest

import sfmpi
from tests.fitting.tables import samples
from tests.fitting.tables.samples import FLIP, IC, LINKS, STEP, TC, THICKNESSES, D, H, R, covers, fit

pytestmark = pytest.mark.usefixtures("toy")


def temperatures(seed=0, **truth):
    return samples.toy_temperatures(np.random.default_rng(seed), **truth)


def currents(seed=0, **truth):
    return samples.toy_currents(np.random.default_rng(seed), **truth)


@pytest.mark.parametrize("exchange", [6, 30, 90])
def test_the_search_finds_an_oscillation_far_from_the_first_guess(exchange):
    found = fit(samples.junction(), currents(exchange=exchange), STEP, free=[H, FLIP], **IC)
    assert found.adequate
    assert found.parameters[H].value == pytest.approx(exchange, rel=0.1)
    assert found.parameters["area"].unit == "um^2"
    assert sfmpi.plot(found).axes[0].get_yscale() == "log"


def test_minima_that_fit_as_well_are_all_reported():
    """Rows that are half a period apart cannot tell how many nodes lie between them."""
    data = currents(exchange=60, flip=np.inf, noise=0.05, thicknesses=np.array([6.0, 12, 18, 24]))
    stack = samples.junction(exchange_energy="50 meV", spin_flip_length="1000 nm")
    found = fit(stack, data, STEP, bounds={H: "30:120 meV"}, errors="60%", **IC)
    assert found.alternatives
    assert all(covers(found.parameters[H], other[H]) for other in found.alternatives)
    assert "not the only one" in found.headline
    assert "minimum 2" in repr(found)


def test_parameters_that_the_data_cannot_separate_are_named_with_their_combination():
    found = fit(samples.bilayer(), temperatures(exchange=60, resistance=3), free=[H, D], fix={R: "3 fohm m^2"}, **TC)
    [combination] = found.combinations
    assert combination.formula == f"{H} / {D}"
    assert combination.low < 60 / 3.33 < combination.high
    assert "cannot separate" in found.headline


def test_two_resistances_on_one_face_have_only_their_sum():
    bounds = dict.fromkeys([R, "Nb.resistance_after"], "0:2 fohm m^2")
    stack = samples.bilayer(exchange_energy="14 meV", resistance_before="1 fohm m^2")
    [combination] = fit(stack, temperatures(), bounds=bounds, **TC).combinations
    assert combination.formula == f"{R} + Nb.resistance_after"
    assert combination.value == pytest.approx(0.9, abs=0.03)


def test_tied_keys_move_together():
    tied = f"{R},Nb.resistance_after"
    found = fit(samples.bilayer(exchange_energy="14 meV"), temperatures(), free=tied, **TC)
    assert found.parameters[tied].value == pytest.approx(0.45, abs=0.015)


def test_a_joint_fit_shares_a_key_and_narrows_its_interval():
    stacks = [samples.bilayer(), samples.junction(spin_flip_length="3 nm")]
    tables = [temperatures(exchange=30, noise=0.05), currents(noise=0.05)]
    options = {"x": TC["x"], "free": [H], "fix": {R: "0.9 fohm m^2"}}
    joint = fit(stacks, tables, STEP, y=[TC["y"], IC["y"]], **options)
    alone = fit(stacks[0], tables[0], y=TC["y"], **options).parameters[H]
    assert joint.adequate
    assert covers(joint.parameters[H], 30)
    assert joint.parameters[H].high - joint.parameters[H].low < (alone.high - alone.low) / 2
    assert len(sfmpi.plot(joint).axes) == 4


def test_a_dead_layer_is_taken_from_the_thickness():
    data = temperatures() | {"d (nm)": THICKNESSES + 0.6}
    found = fit(samples.bilayer(), data, free=[H, R, "dead_layer"], **TC)
    assert covers(found.parameters["dead_layer"], 0.6)
    assert "dead layer" in found.tables[0].toml


def test_an_upper_bound_counts_only_where_the_model_is_above_it():
    data = temperatures()
    plain = fit(samples.bilayer(), data, free=[H, R], **TC)

    def with_bound(entry):
        longer = {"d (nm)": [*THICKNESSES, 4.5], "Tc (K)": [*data["Tc (K)"], entry]}
        return fit(samples.bilayer(), longer, free=[H, R], **TC)

    assert with_bound("<6.9").parameters[H].value == pytest.approx(plain.parameters[H].value, rel=2e-3)
    assert with_bound("<1").rms > 5 * plain.rms


def test_an_oscillation_is_not_adequately_fitted_without_exchange():
    found = fit(samples.junction(), currents(), STEP, free=FLIP, fix={H: 0}, **IC)
    assert not found.adequate
    assert repr(found).startswith("The fit is not adequate")


@pytest.mark.parametrize(("errors", "is_adequate"), [("0.02 K", True), ("4 mK", False)])
def test_stated_errors_are_held_against_the_residuals(errors, is_adequate):
    assert fit(samples.bilayer(), temperatures(), free=[H, R], errors=errors, **TC).adequate == is_adequate


def test_a_stray_row_is_named_by_its_line():
    data = temperatures()
    data["Tc (K)"][11] += 0.4
    assert any("line 13 lies far off" in text for text in fit(samples.bilayer(), data, free=[H, R], **TC).warnings)


def test_a_bound_that_cuts_an_interval_gets_advice_which_works():
    stack = samples.bilayer(exchange_energy="1 meV")
    found = fit(stack, temperatures(), free=[H, R], **TC)
    assert any(f"{H} is at its bound of 10 meV" in text and "'100 meV'" in text for text in found.warnings)
    cured = fit(stack, temperatures(), free=R, bounds={H: ("0.1 meV", "100 meV")}, **TC)
    assert covers(cured.parameters[H], 14)


@pytest.mark.slow
def test_intervals_cover_the_truth_about_as_often_as_they_claim():
    """With the solvers this is `python -m benchmarks fit-stack-coverage`."""
    hits = []
    for seed in range(12):
        data = currents(seed, thicknesses=LINKS[::2])
        found = fit(samples.junction(exchange_energy="25 meV"), data, STEP, free=[H, FLIP], starts=2, **IC)
        hits += [covers(found.parameters[key], value) for key, value in ((H, 30), (FLIP, 3), ("area", 4))]
    assert sum(hits) >= 31
