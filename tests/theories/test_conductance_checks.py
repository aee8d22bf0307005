"""Each check of G finds the fault that it guards against, and is silent otherwise."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import sfmpi
from sfmpi.model.problem import Problem
from sfmpi.numerics import quadrature
from sfmpi.parallel.team import Team
from sfmpi.quantities.solve import rebias
from sfmpi.results import PairPotential
from sfmpi.theories.choose import theory_of
from sfmpi.theories.clean.conductance.cross_check import PROMISED
from sfmpi.theories.clean.transport import angles, green, matching, normal_layers, pieces, slices, transfer
from sfmpi.theories.interface import Quantity
from tests.common import STEP, STEP_BY_TRANSFER, all_curves, random_stack, stack_of
from tests.theories.scattering import CONE, FREE, INSULATOR, LEAD, S, step

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

GREEN = "the Green function that checks it"
UNSETTLED = "is not settled"
STACKS = {
    "niobium": stack_of(LEAD, S, coherence_length=2500),
    "tunnel barrier": stack_of({}, {"thickness": 6, "mismatch": -1}, S),
    "two superconductors": stack_of(LEAD, S | {"thickness": 20}, CONE, INSULATOR, S | {"phase": 70}),
    "broadened film": stack_of(LEAD, CONE, 40, {"exchange": 0.7, "angle": 40}, broadening=0.1, temperature=0.1),
}
RESONANT = {"barrier": 1.5}, {"thickness": 25, "mismatch": 0.8, "exchange": 0.3, "barrier": 1.5}, S


def warns(result, text):
    return any(text in warning for warning in result.warnings)


def with_a_dent(stack, depth=0.6):
    """G by transfer for a Δ(Z) that dips and ripples at each face."""
    problem = Problem.resolve(stack, sfmpi.Settings(method="transfer"))
    layout = problem.layout
    bulk = problem.gap / problem.unit
    x = layout.distance(problem.z)
    delta = bulk * (1 - depth * np.exp(-x / stack.coherence_length) * (1 + np.sinc(2 * x / np.pi)) / 2)
    nothing = np.zeros(0)
    z = layout.reordered(layout.turned(problem.z))
    profile = PairPotential(z, layout.reordered(delta), bulk, nothing, nothing, nothing)
    return rebias(sfmpi.Result(problem.junction, problem.settings, profile), np.array([0.5]), Team())


def odd_stack(seed):
    """Any Ξ0, up to three superconductors, insulators, magnets in space, and any end."""
    rng = np.random.default_rng(seed)

    def normal():
        return {
            "thickness": rng.uniform(0.5, 30),
            "mismatch": rng.uniform(0.2, 2),
            "exchange": rng.choice([0, 1, rng.random()]),
            "angle": rng.uniform(0, 180),
            "azimuth": rng.uniform(0, 360),
            "barrier": rng.choice([0, rng.random(), 3 * rng.random()]),
        }

    def some_layers():
        layers = [normal() for _ in range(rng.integers(3))]
        if rng.random() < 0.3:
            layers.append({"thickness": rng.uniform(0.5, 4), "mismatch": -rng.uniform(0.2, 1.5)})
        return layers

    length = 20 * 500 ** rng.random()
    layers = [normal() | {"thickness": None}]
    for _ in range(rng.integers(1, 4)):
        layers += [*some_layers(), S | {"thickness": length * rng.uniform(0.3, 5), "phase": rng.uniform(0, 360)}]
    end = rng.choice(["bulk", "lead", "wall", "insulator"])
    if end == "bulk":
        layers[-1] = layers[-1] | {"thickness": None}
    elif end == "lead":
        layers += [*some_layers(), normal() | {"thickness": None}]
    elif end == "insulator":
        layers.append(INSULATOR | {"thickness": None})
    options = {
        "temperature": rng.choice([0, 0, 0.5 * rng.random()]),
        "broadening": rng.choice([0, 0, rng.random() / 5]),
    }
    return stack_of(*layers, coherence_length=length, **options)


@pytest.fixture
def coarse(monkeypatch):
    """The check of G needs no fine quadratures."""
    monkeypatch.setattr(quadrature.Panels, "divisible", lambda _, marked, *limits: np.zeros_like(marked))
    monkeypatch.setattr(angles, "half_waves", lambda _, kinetic: np.zeros(len(kinetic)))


@pytest.mark.usefixtures("coarse")
@pytest.mark.parametrize("name", STACKS)
def test_the_green_function_finds_a_pair_potential_that_is_integrated_wrongly(name, monkeypatch):
    """In niobium the grid spans only a fifth of Ξ0, so an error of 5% on it would leave G within its accuracy."""
    factor = 1.25 if name == "niobium" else 1.05
    right = with_a_dent(STACKS[name])
    assert right.check == "green"
    assert not warns(right, GREEN)
    true = pieces._kicked
    monkeypatch.setattr(pieces, "_kicked", lambda kicks, *others: true(factor * kicks, *others))
    assert warns(with_a_dent(STACKS[name]), GREEN)


@pytest.mark.usefixtures("coarse")
@pytest.mark.parametrize(
    ("owner", "name", "spoilt"),
    [
        (slices._Slicer, "long_cell", lambda true: lambda self, width, gap: true(self, width, 1.05 * gap)),
        (transfer.Waves, "_in_phase", lambda true: lambda self, index, matrix: matrix),
        (normal_layers, "_stiffness", lambda true: lambda squares, w: true(squares, 1.05 * w)),
        (normal_layers.Carrier, "_barrier", lambda true: lambda self, strength: true(self, 0.9 * strength)),
        (green, "probabilities", lambda true: lambda *arguments: np.nan * true(*arguments)),
    ],
    ids=["gap", "phase", "magnet", "barrier", "the check itself"],
)
def test_the_green_function_finds_faults_that_conserve_the_flux_of_a_step(owner, name, spoilt, monkeypatch):
    stack = stack_of(LEAD, CONE, 20, {"thickness": 2, "barrier": 0.5}, S | {"phase": 70})
    assert with_a_dent(stack, depth=0).method_difference < 1e-4
    monkeypatch.setattr(owner, name, spoilt(getattr(owner, name)))
    assert warns(with_a_dent(stack, depth=0), GREEN)


@pytest.mark.usefixtures("coarse")
@pytest.mark.parametrize("seed", [*range(16), 60, 61, 85])
def test_the_green_function_raises_no_false_alarm(seed):
    """The last three have a sharp resonance in the sample."""
    assert not warns(with_a_dent(odd_stack(seed)), GREEN)


def test_the_transfer_method_finds_wrong_eigenvectors(monkeypatch):
    """A remainder of the wrong size still conserves the flux."""
    true = matching._box_remainder
    monkeypatch.setattr(matching, "_box_remainder", lambda *arguments: 1.2 * true(*arguments))
    result = sfmpi.solve(sfmpi.Junction(coherence_length=20), replace(STEP, angle_tolerance=0.1), bias=[0, 0.8, 2])
    assert warns(result, "methods eigenvectors and transfer differ")
    right = sfmpi.solve(sfmpi.Junction(coherence_length=20), STEP_BY_TRANSFER, bias=[0, 0.8, 2])
    error = np.abs(all_curves(result.conductance) - all_curves(right.conductance)).max()
    assert result.method_difference == pytest.approx(error, abs=PROMISED / 3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_the_checks_are_silent_where_both_methods_give_the_same_curves(seed):
    bias = [0, 0.4, 0.8, 1.3, 2]
    fitted = sfmpi.solve(random_stack(seed), replace(STEP, method="eigenvectors"), bias=bias)
    integrated = sfmpi.solve(random_stack(seed), STEP_BY_TRANSFER, bias=bias)
    assert not warns(integrated, GREEN)
    if np.abs(all_curves(fitted.conductance) - all_curves(integrated.conductance)).max() < PROMISED / 2:
        assert not warns(fitted, "differ in G")
    else:
        assert max(fitted.method_difference, fitted.quadrature_error) > PROMISED / 2


def test_a_file_whose_check_was_the_flux_says_that_nothing_else_checked_it(tmp_path):
    sfmpi.save(replace(step(LEAD, S, spin=False), check="flux"), tmp_path / "earlier.h5")
    assert "no second method checked G, and flux is conserved" in repr(sfmpi.load(tmp_path / "earlier.h5"))


@pytest.fixture(scope="module")
def resonant():
    return step(*RESONANT, spin=False)


def test_angles_that_are_left_coarse_are_a_warning_that_holds_their_error(resonant, monkeypatch):
    assert not warns(resonant, UNSETTLED)
    monkeypatch.setattr("sfmpi.theories.clean.transport.quadratures.MOST_ANGLE_PANELS", 0)
    left = step(*RESONANT, spin=False)
    error = np.abs(all_curves(left.conductance) - all_curves(resonant.conductance)).max()
    assert warns(left, f"{UNSETTLED}: G may be off")
    assert PROMISED / 3 < error < left.quadrature_error


def test_energies_that_are_left_coarse_are_a_warning(monkeypatch):
    options = {"bias": [0.9, 1, 1.1], "spin": False, "temperature": 0.02}
    fine = step({"barrier": 3}, S, **options)
    assert not warns(fine, UNSETTLED)
    monkeypatch.setattr("sfmpi.theories.clean.transport.quadratures._MOST_ENERGY_PANELS", 0)
    left = step({"barrier": 3}, S, **options)
    assert warns(left, UNSETTLED)
    assert np.abs(all_curves(left.conductance) - all_curves(fine.conductance)).max() > PROMISED / 3


def test_a_normal_state_that_is_left_coarse_is_a_warning(monkeypatch):
    monkeypatch.setattr("sfmpi.theories.clean.transport.transmission._MOST_PANELS", 0)
    assert warns(step(*RESONANT, spin=False), "the normal state's G may be off")


def test_spin_resonances_that_many_biases_leave_unresolved_are_a_warning(monkeypatch):
    layers = {"exchange": 0.6}, {"thickness": 12}, {"thickness": 8, "exchange": 0.5}, FREE | {"thickness": 5}, S
    resolved = step(*layers, bias=[0.45, 1.6])
    assert not warns(resolved, "trapped between the magnets")
    monkeypatch.setattr("sfmpi.theories.clean.conductance.spin._MOST_RESOLVED", 1)
    unresolved = step(*layers, bias=[0.45, 1.6])
    assert warns(unresolved, "trapped between the magnets")
    assert np.abs(unresolved.spin.table - resolved.spin.table).max() > PROMISED


@pytest.mark.parametrize("temperature", [0, 0.05])
def test_energies_for_which_there_is_no_room_are_computed_and_dropped(temperature, monkeypatch):
    options = {"bias": np.linspace(-2, 2, 41), "spin": False, "temperature": temperature}
    whole = step(LEAD, FREE | {"barrier": 0.8}, S, **options)
    most = whole.channels.table["probabilities"].size // 5
    monkeypatch.setattr("sfmpi.theories.clean.conductance.channel_grid.MOST_KEPT", most)
    lean = step(LEAD, FREE | {"barrier": 0.8}, S, **options)
    assert lean.channels.table["probabilities"].size <= most
    assert lean.channels.table["probabilities"].shape[-1] == len(lean.channels.energies)
    np.testing.assert_allclose(lean.conductance.table, whole.conductance.table, atol=lean.settings.angle_tolerance)
    np.testing.assert_allclose(lean.current.table, whole.current.table, atol=lean.settings.angle_tolerance)


def test_eigenvector_sets_that_are_too_large_to_store_are_found_again(monkeypatch):
    junction = sfmpi.Junction(coherence_length=20)
    monkeypatch.setattr("sfmpi.theories.clean.conductance.channel_grid._MOST_STORED", 0)
    lean = sfmpi.solve(junction, replace(STEP, angle_tolerance=0.1), bias=0.5)
    assert "eigenstates" not in lean.channels.table
    np.testing.assert_allclose(sfmpi.conductance(lean, [0.5]).table, lean.conductance.table, atol=1e-9)


@pytest.mark.slow
def test_a_thick_layer_between_barriers_stays_within_its_estimate_and_warns(tmp_path, monkeypatch):
    """More energy panels would only add batches like those of the biases, and time."""
    monkeypatch.setattr("sfmpi.theories.clean.transport.quadratures._MOST_ENERGY_PANELS", 0)
    stack = stack_of({"barrier": 1}, {"thickness": 20_000, "barrier": 1}, S)
    bias = np.linspace(0, 3, 301)
    estimate = theory_of(Problem.resolve(stack, STEP_BY_TRANSFER)).estimate(Quantity.RUN, bias)
    tracemalloc.start()
    try:
        result = sfmpi.solve(stack, STEP_BY_TRANSFER, bias=bias)
        sfmpi.save(result, tmp_path / "thick.h5")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < estimate.memory
    assert (tmp_path / "thick.h5").stat().st_size < 60e6
    assert warns(result, UNSETTLED)
