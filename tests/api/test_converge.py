"""`converge` covers every setting and every number, and can fail."""

from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

import sfmpi
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Team
from sfmpi.quantities import solve
from sfmpi.results import LocalDensity
from sfmpi.studies import convergence
from sfmpi.theories.choose import theory_of
from tests.common import DATA, STEP_BY_TRANSFER, resolved, stack_of

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

NOT_NUMERICAL = {"profile", "state", "spin", "accuracy", "max_iterations"}  # they choose what to compute, or a preset
NOT_OBSERVED = {
    *("junction", "settings", "smearing", "time"),  # the input
    *("bias", "z", "amplitude_z", "energy"),  # axes
    *("method_difference", "quadrature_error", "error", "residuals", "channels"),  # the run's own record of its work
    "bulk",  # a closed form
}
ROUGH = replace(STEP_BY_TRANSFER, angle_tolerance=0.01, spin=True)
FILM = stack_of({"thickness": 3}, 30, coherence_length=12, temperature=0.2)


def trials(problem):
    return {trial.setting: trial.problem for trial in theory_of(problem).trials()}


def failing(table):
    return list(table["setting"][~table["converged"]])


def test_every_numerical_setting_is_tightened():
    problem = resolved()
    found = trials(problem)
    assert found.keys() == {field.name for field in fields(sfmpi.Settings)} - NOT_NUMERICAL
    for name, tight in found.items():
        changed = {key for key, value in tight.parameters.items() if value != problem.parameters[key]}
        assert changed - NOT_NUMERICAL == {name}


def test_a_tightened_value_stays_within_its_range():
    near = sfmpi.Settings(
        channels=15_000, window=15, z_step=0.06, angle_tolerance=2e-6, tolerance=2e-11, ring_widths=(4e6, 100)
    )
    found = {name: tight.parameters[name] for name, tight in trials(resolved(near)).items()}
    ends = {"channels": 20_000, "window": 20, "z_step": 0.05, "angle_tolerance": 1e-6, "tolerance": 1e-11}
    assert found.items() >= (ends | {"ring_widths": (5e6, 150)}).items()


def test_a_setting_at_the_end_of_its_range_does_not_pass_for_converged():
    with pytest.warns(sfmpi.AccuracyWarning, match="z_step is at the end of its range"):
        table = sfmpi.converge(stack_of(30), sfmpi.Settings(profile="step", z_step=0.05))
    assert "z_step" not in table["setting"]


def each_number_moved(part, path=""):
    """Yield the name of each array or number in a part, and the part with one entry of that moved."""
    for field in fields(part):
        value = getattr(part, field.name)
        name = f"{path}.{field.name}"
        if field.name in NOT_OBSERVED:
            continue
        assert value is not None, f"give this test's result a {name}"
        if is_dataclass(value):
            for inner, moved in each_number_moved(value, name):
                yield inner, replace(part, **{field.name: moved})
        elif isinstance(value, float | np.ndarray):
            for corner in (0, -1):  # of a table: another average, spin and bias
                moved = np.array(value)
                moved.flat[corner] += 1
                yield f"{name}[{corner}]", replace(part, **{field.name: moved})


def test_every_number_of_a_result_is_watched(monkeypatch):
    monkeypatch.setattr(convergence.Numbers, "transition", None)  # it is no part of a result
    base = sfmpi.load(DATA / "format-3.h5")
    step = sfmpi.solve(stack_of({"exchange": 0.5}, 30, {}), ROUGH, bias=[0, 1])
    ldos = LocalDensity(
        **{field.name: np.zeros((2, 2) if field.name in "up down" else 2) for field in fields(LocalDensity)}
    )
    base = replace(step, settings=sfmpi.Settings(), free_energy=-1.0, ldos=ldos, pair_potential=base.pair_potential)

    def measured(result):
        return convergence.measured(convergence.Numbers(result, base, Team()))

    before = measured(base)
    assert not convergence.too_large(convergence.largest_changes(before, before))
    seen = set()
    for name, result in each_number_moved(base):
        moved = convergence.too_large(convergence.largest_changes(before, measured(result)))
        assert moved, f"converge does not see {name}"
        seen.update(moved)
    unseen = {each.name for each in convergence.OBSERVABLES} - seen
    assert unseen == {"critical_temperature", "crossing_temperature", "critical_current"}


def test_spins_that_move_against_each_other_are_seen():
    base = sfmpi.solve(sfmpi.Junction(coherence_length=20), ROUGH, bias=0)
    other = replace(
        base, conductance=replace(base.conductance, table=base.conductance.table + np.array([[0.01], [-0.01]]))
    )
    before, after = (convergence.measured(convergence.Numbers(x, base, Team())) for x in (base, other))
    assert convergence.too_large(convergence.largest_changes(before, after)) == ["conductance_parts"]


def test_a_critical_current_is_compared_with_itself_even_if_it_vanishes():
    absent = {each.name: np.array(np.nan) for each in convergence.OBSERVABLES}

    def change(*currents):
        before, after = (absent | {"critical_current": np.array(current)} for current in currents)
        return convergence.largest_changes(before, after)["critical_current"]

    assert change(1e-6, 1.02e-6) == pytest.approx(0.02)
    assert change(1e-6, 0.0) == 1
    assert np.isnan(change(0.0, 0.0))


def test_a_loose_tolerance_is_blamed(monkeypatch):
    """Just below T_c, and with no coarse start or limit on the last step, Δ is much further off than its residual."""
    monkeypatch.setattr("sfmpi.equilibrium.iteration._LAST_STEP", 1.0)
    monkeypatch.setattr("sfmpi.theories.clean.theory.CleanTheory.has_coarse_grid", False)
    stack = stack_of({"thickness": 3}, None, temperature=0.578)
    with pytest.warns(sfmpi.AccuracyWarning, match=r"not converged in .*tolerance \(pair_potential"):
        table = sfmpi.converge(stack, sfmpi.Settings(tolerance=0.01, channels=30))
    (row,) = np.flatnonzero(table["setting"] == "tolerance")
    loose, tight = (sfmpi.solve(stack, sfmpi.Settings(tolerance=x, channels=30)).pair_potential for x in (0.01, 1e-7))
    assert table["pair_potential"][row] == pytest.approx(np.abs(loose.delta - tight.delta).max(), rel=0.01)


def broken(monkeypatch, damage):
    """Spoil each result that has a finer Z step."""
    whole = solve.solve

    def spoilt(problem: Problem, *arguments, **options):
        result = whole(problem, *arguments, **options)
        return damage(result) if problem.numerics.z_step < 0.5 else result

    monkeypatch.setattr(solve, "solve", spoilt)


def test_a_broken_spin_current_is_caught(monkeypatch):
    broken(monkeypatch, lambda x: replace(x, spin=replace(x.spin, table=1.1 * x.spin.table)))
    with pytest.warns(sfmpi.AccuracyWarning, match=r"not converged in z_step \(spin_current\)"):
        table = sfmpi.converge(sfmpi.Junction(exchange=0.5, coherence_length=20), ROUGH, bias=2)
    assert failing(table) == ["z_step"]


def test_a_broken_free_energy_is_caught(monkeypatch):
    monkeypatch.setattr(convergence.Numbers, "transition", None)  # which would only take time
    broken(monkeypatch, lambda x: replace(x, free_energy=x.free_energy + 0.3))
    with pytest.warns(sfmpi.AccuracyWarning, match=r"z_step \(free_energy\)"):
        table = sfmpi.converge(FILM, sfmpi.Settings(channels=30))
    assert table["free_energy"][table["setting"] == "z_step"] == pytest.approx(0.3 / 30, abs=3e-4)


def test_the_local_densities_are_found_again_if_the_result_has_them():
    result = sfmpi.solve(sfmpi.Junction(exchange=0, coherence_length=20), STEP_BY_TRANSFER, bias=0)
    result = sfmpi.ldos(result, z=5, smearing=1)
    stale = replace(result, ldos=replace(result.ldos, up=result.ldos.up + 0.1))
    np.testing.assert_allclose(sfmpi.converge(stale)["density_of_states"], 0.1, atol=0.003)
