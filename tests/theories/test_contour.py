"""The contour solver: against the bulk, against diagonalisation, and as a user meets it."""

from dataclasses import replace

import numpy as np
import pytest

import sfmpi
from sfmpi.model.problem import Problem
from sfmpi.quantities.pair_potential import pair_potential
from sfmpi.studies.paper import cases
from sfmpi.theories.choose import theory_of
from sfmpi.theories.clean.contour.path import between_poles, frequencies
from tests.common import random_stack, stack_of


def tightened(problem):
    return {trial.setting: trial.problem for trial in theory_of(problem).trials()}


def solved(stack, **settings):
    return pair_potential(theory_of(Problem.resolve(stack, sfmpi.Settings(**settings))))


@pytest.mark.parametrize("temperature", [0, 1e-5, 0.004, 0.3])
def test_the_short_rule_sums_over_matsubara_frequencies(temperature):
    """2πT Σ 1/(ω² + a²) = (π/2a) tanh(a/2T), and the frequencies above the top add 1/top."""
    top = between_poles(temperature, 100)
    omegas, weights = frequencies(temperature, top, 0.01, 1)
    exact = np.pi / 2 * (np.tanh(1 / (2 * temperature)) if temperature else 1)
    assert weights @ (1 / (omegas**2 + 1)) + 1 / top == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("seed", [3, *(pytest.param(x, marks=pytest.mark.slow) for x in (0, 6, 9, 12, 15))])
def test_the_two_solvers_agree_on_random_valves(seed):
    boxed, integrated = (solved(random_stack(seed), solver=x).profile for x in ("diagonalise", "contour"))
    print(f"\nlargest difference {np.abs(boxed.delta - integrated.delta).max():.4f}", end=" ")
    np.testing.assert_allclose(boxed.delta, integrated.delta, atol=0.004)


@pytest.mark.parametrize("layers", [[{}, {"thickness": 20, "mismatch": 1.3}], [{"thickness": 20, "exchange": 0.02}]])
def test_auto_leaves_bound_levels_to_the_contour(layers):
    stack = stack_of(*layers, None)
    problem = Problem.resolve(stack, sfmpi.Settings())
    assert problem.numerics.solver == "contour"
    assert "solver" not in tightened(problem)
    found, finer = (solved(stack, **x).profile for x in ({}, {"channels": 600}))
    np.testing.assert_allclose(found.amplitude, finer.amplitude, atol=0.003)


def test_a_thick_film_has_the_bulks_gap_and_condensation_energy():
    """In weak coupling that is 1 for each unit of thickness. A second, like half adds as much as the first."""
    thin, thick = (solved(stack_of(x, debye=0.4, coherence_length=25)) for x in (400, 800))
    assert thick.profile.delta[len(thick.profile.z) // 2] == pytest.approx(1, abs=0.003)
    assert (thick.free_energy - thin.free_energy) / 400 == pytest.approx(-1, abs=0.01)


def test_a_superconductor_cut_in_two_is_still_one():
    magnet = {"thickness": 4, "exchange": 0.1}
    whole, cut = solved(stack_of(magnet, 40, temperature=0.2)), solved(stack_of(magnet, 15, 25, temperature=0.2))
    np.testing.assert_allclose(
        np.interp(whole.profile.z, cut.profile.z, cut.profile.delta), whole.profile.delta, atol=1e-3
    )
    assert cut.free_energy == pytest.approx(whole.free_energy, rel=1e-3)
    assert cut.doubts == []


@pytest.mark.slow
def test_a_run_finds_a_pi_state_and_a_phase_of_180_degrees_is_the_same_state():
    def trilayer(phase):
        second = {"superconductor": True, "thickness": 40, "phase": phase}
        link = {"thickness": 10, "exchange": 0.25, "barrier": 0.5}
        return stack_of(50, link, second, temperature=0.2)

    found, given, zero = solved(trilayer(0)), solved(trilayer(180)), solved(trilayer(0), state=1)
    assert "π state" in found.doubts[0]
    np.testing.assert_allclose(found.profile.delta * np.sign(55 - found.profile.z), given.profile.delta, atol=1e-4)
    assert given.free_energy == pytest.approx(found.free_energy, rel=1e-5)
    assert zero.profile.delta.min() > -1e-5
    assert zero.free_energy > found.free_energy


@pytest.mark.slow
def test_a_film_beside_a_bulk_takes_the_sign_of_lower_energy_on_either_side():
    layers = [None, {"thickness": 14, "exchange": 0.15}, 50]
    first, last = (solved(stack_of(*x, temperature=0.3)) for x in (layers, layers[::-1]))
    assert first.free_energy is None
    assert "π state" in first.doubts[0]
    np.testing.assert_allclose(first.profile.delta, last.profile.delta[::-1], atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("first", [None, 30, 40])
def test_superconductors_that_hardly_couple_are_no_pi_state(first):
    stack = stack_of(first, {"thickness": 20, "mismatch": -1}, 30, temperature=0.3)
    assert solved(stack).doubts == []
    if first:
        assert sfmpi.critical_temperature(stack, values={"coherence_length": [20]})["signs"][0] == "++"


def test_a_symmetric_junction_offers_no_saddle_as_a_solution():
    stack = stack_of(40, {"thickness": 4}, 40, temperature=0.3)
    assert solved(stack, state=1).doubts == ["there is no stable solution with state = 1, so this is state 0"]


def test_past_the_longest_boxed_coherence_length_results_grow_no_further():
    sizes = [len(Problem.resolve(sfmpi.Junction(coherence_length=x), sfmpi.Settings()).z) for x in (2000, 2001, 50_000)]
    assert max(sizes) == sizes[0]


def test_a_valve_has_one_solver_at_all_angles():
    layers = [({"exchange": 0.6}, {"thickness": 9}, {"thickness": 5, "exchange": 0.3, "angle": x}) for x in (0, 9, 180)]
    solvers = {Problem.resolve(stack_of(*each, None), sfmpi.Settings()).numerics.solver for each in layers}
    assert solvers == {"contour"}


def test_the_default_junction_and_the_papers_cases_are_diagonalised():
    default = Problem.resolve(sfmpi.Junction(), sfmpi.Settings())
    assert {problem.numerics.solver for problem in (default, *cases.problems("normal"))} == {"diagonalise"}
    assert default.numerics.method == "eigenvectors"


@pytest.mark.parametrize(
    ("layers", "reason"),
    [
        ([{}, 30], "a finite superconductor"),
        ([{}, 30, {"thickness": 2}, None], "several superconductors"),
        ([{}, {"thickness": 1, "mismatch": -1}, None], "an insulator"),
    ],
)
def test_diagonalisation_names_what_it_cannot_take(layers, reason):
    with pytest.raises(sfmpi.InputError, match=f"{reason}: use solver='contour'"):
        sfmpi.solve(stack_of(*layers), sfmpi.Settings(solver="diagonalise"))


def test_converge_compares_the_solvers():
    junction, film = (Problem.resolve(x, sfmpi.Settings()) for x in (sfmpi.Junction(), stack_of({}, 30)))
    assert tightened(junction)["solver"].numerics.solver == "contour"
    assert "solver" not in tightened(film)
    assert "solver" not in tightened(Problem(junction.junction, replace(junction.settings, profile="step")))
