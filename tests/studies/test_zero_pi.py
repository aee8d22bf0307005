"""The 0-π transitions of a sweep: their places, their kinds, and how they are kept and drawn."""

import math
import shutil
import signal
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import sfmpi
from sfmpi.equilibrium.harmonics import PHASES, Survey
from sfmpi.errors import NotConvergedError
from sfmpi.model.materials import BOLTZMANN
from sfmpi.quantities import supercurrent
from sfmpi.quantities.zero_pi import Sample, locate
from tests.common import DATA, STEP, stack_of
from tests.quantities.test_supercurrent import TRIAD
from tests.studies.test_tabulation import here, rows_of, undrawn  # noqa: F401
from tests.theories.diffusive.stacks import MAGNET, METAL_DIFFUSION, NB, gap_of_nb, stack

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

BARRIER = {"resistance_before": 1e6}
TUNNEL = stack(NB, MAGNET | BARRIER | {"thickness": 3}, NB | BARRIER, temperature=4)
SAMPLE = DATA / "format-3-josephson.toml"


def transitions(table):
    """Return the row of each."""
    rows = [{key: column[at] for key, column in table.items()} for at in np.flatnonzero(table["transition"] > -np.inf)]
    return list({row["transition"]: row for row in rows}.values())


def linear_current(thickness):
    """That of TUNNEL, but for a factor."""
    frequencies = np.pi * BOLTZMANN * 4 * (2 * np.arange(20_000) + 1)
    number = np.sqrt(2 * (frequencies + 11.2j) / METAL_DIFFUSION)
    across = np.exp(-number * thickness) / (number * (1 - np.exp(-2 * number * thickness)))
    return (across.real / (frequencies**2 + gap_of_nb(4) ** 2)).sum()


@pytest.fixture(scope="module")
def tunnel():
    return sfmpi.josephson(TUNNEL, STEP, values={"2.thickness": "2:26:5 nm"}, phase=[0, 90, 360])


@pytest.fixture
def solves(monkeypatch):
    """List the stacks that are solved."""
    seen = []
    compute = supercurrent.current_phase

    def watched(problem, *rest):
        seen.append(problem.stack)
        return compute(problem, *rest)

    monkeypatch.setattr(supercurrent, "current_phase", watched)
    return seen


def test_the_nodes_of_a_tunnel_junction_are_those_of_the_linear_theory(tunnel):
    found = transitions(tunnel)
    assert [(row["2.thickness_nm"], row["transition_kind"]) for row in found] == [(2, "node"), (14, "node")]
    for row in found:
        exact = brentq(linear_current, row["2.thickness_nm"], row["2.thickness_nm"] + 6)
        assert abs(row["transition"] - exact) < row["transition_error"] < 0.003
        assert row["transition_current_A_per_um2"] < 2e-3 * row["critical_current_A_per_um2"]


def test_the_figure_follows_that_theory_between_the_points_and_down_to_the_nodes(tunnel):
    relation, critical, _ = sfmpi.plot(tunnel).axes
    phase, current = relation.lines[0].get_data()
    np.testing.assert_allclose(current / current.max(), np.sin(np.radians(phase)), atol=1e-3)
    assert np.diff(phase).max() <= 1
    thickness, drawn = critical.lines[0].get_data()
    for row in transitions(tunnel):
        assert np.interp(row["transition"], thickness, drawn) < critical.get_ylim()[0]
    between = [5, 11, 17, 23]
    exact = np.abs([linear_current(x) / linear_current(2) for x in between])
    np.testing.assert_allclose(np.interp(between, thickness, drawn) / drawn[0], exact, rtol=0.2)


def test_a_sweep_of_two_keys_locates_nothing_and_its_figure_still_dips(solves):
    table = sfmpi.josephson(TUNNEL, STEP, values={"2.thickness": "14:22:3 nm", "temperature": ["3 K", "4 K"]}, phase=90)
    assert (len(solves), transitions(table)) == (6, [])
    thickness, drawn = sfmpi.plot(table).axes[1].lines[1].get_data()
    assert thickness[drawn.argmin()] == pytest.approx(brentq(linear_current, 14, 22), abs=0.7)
    assert drawn.min() < 0.01 * table["critical_current_A_per_um2"].min()


def test_the_figure_of_a_sawtooth_does_not_ring():
    table = sfmpi.josephson(stack_of(None, None, coherence_length=50_000), STEP, phase=90)
    phase, current = sfmpi.plot(table).axes[0].lines[0].get_data()
    assert (phase[0], phase[-1]) == (0, 360)
    np.testing.assert_allclose(current[phase < 170], np.sin(np.radians(phase[phase < 170]) / 2), atol=0.01)


def synthetic(second=0.0, cosine=0.0, third=0.0, error=1e-9):
    """Return a solver whose first harmonic is 2 - x."""

    def solve(x):
        phase = np.radians(PHASES)
        currents = (2 - x) * np.sin(phase) + second * np.sin(2 * phase) + third * np.sin(3 * phase)
        currents += cosine * np.cos(phase)
        largest = np.abs(currents).max()
        harmonics = {"second_harmonic": second, "first_harmonic_cosine": cosine}
        return supercurrent.CurrentPhase([], [], error, largest, 0, 0, (), **harmonics, survey=Survey(currents))

    return solve


@pytest.mark.parametrize(
    ("terms", "place", "passage"),
    [
        ({}, 2, "node"),
        ({"second": 1e-7}, 2, "node"),
        ({"second": 0.3}, 2, "jump"),
        ({"second": 0.3, "third": 0.15}, 2.05, "jump"),  # where the energies cross, and not where a_1 vanishes
        ({"second": -0.3}, 2, "phi"),
        ({"second": 0.1, "cosine": 0.3}, 2, "phi0"),
    ],
)
def test_each_way_from_0_to_pi_is_told_from_the_others(terms, place, passage):
    found = locate(synthetic(**terms), Sample(1, 1.5), Sample(4, -1), (1, 4))
    assert abs(found.x - place) <= found.error < 1e-3
    assert found.passage == passage
    assert (found.critical_current < 1e-3) == (passage == "node")


def test_a_root_is_found_between_currents_that_differ_by_many_decades():
    def solve(x):
        currents = (2 - x) * math.exp(-8 * x) * np.sin(np.radians(PHASES))
        error = 1e-6 * math.exp(-8 * x)
        return supercurrent.CurrentPhase([], [], error, currents.max(), 0, 0, (), survey=Survey(currents))

    found = locate(solve, Sample(1, math.exp(-8)), Sample(4, -2 * math.exp(-32)), (1, 4))
    assert abs(found.x - 2) <= found.error < 1e-3


def test_the_error_of_the_current_widens_that_of_the_place():
    found = locate(synthetic(error=0.05), Sample(1, 100), Sample(4, -100), (1, 4))
    assert max(0.05, abs(found.x - 2)) < found.error < 0.5


def test_points_that_the_solver_does_not_bear_out_give_no_transition():
    with pytest.raises(NotConvergedError, match="do not show both states"):
        locate(synthetic(), Sample(0, 1), Sample(1, -1), (0, 1))


@pytest.mark.slow
def test_a_phi0_junction_is_not_said_to_have_a_transition(tmp_path, here):  # noqa: F811
    junction = stack_of(None, *TRIAD, None, temperature=0.3)
    table = sfmpi.josephson(junction, STEP, values={"3.thickness": [0.5, 2]}, phase=90, output=tmp_path / "t.csv")
    assert [row["transition_kind"] for row in transitions(table)] == ["phi0"]
    said = here("info", "t.csv").stdout
    assert "a φ0 junction has no 0-π transition" in said
    assert "transition from" not in said


def warned(junction, values):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = sfmpi.josephson(junction, STEP, values=values, phase=90)
    return table, [str(each.message) for each in caught if "may hide" in str(each.message)]


def test_a_step_that_may_hide_two_transitions_is_named_and_the_advice_finds_them():
    table, (text,) = warned(TUNNEL, {"2.thickness": "2:22:2 nm"})
    assert not transitions(table)
    assert "between 2.thickness = 2 and 22 nm" in text
    assert "Make the steps 2 times shorter" in text
    table, texts = warned(TUNNEL, {"2.thickness": "2:22:3 nm"})
    assert (len(transitions(table)), texts) == (2, [])


def test_a_deep_dip_between_points_of_one_sign_is_named(monkeypatch):
    solve = synthetic()
    monkeypatch.setattr(supercurrent, "current_phase", lambda problem, *_: dipping(problem.stack.temperature))

    def dipping(kelvin):
        found = solve(2.1 - (kelvin - 3.5) ** 2)
        return replace(found, current=[0.0], harmonic_error=1e-9)

    table, (text,) = warned(TUNNEL, {"temperature": "1:5:3 K"})
    assert not transitions(table)
    assert "between temperature = 1 and 5 K" in text
    table, _ = warned(TUNNEL, {"temperature": "1:5:9 K"})
    exact = [3.5 - math.sqrt(0.1), 3.5 + math.sqrt(0.1)]
    assert [row["transition"] for row in transitions(table)] == pytest.approx(exact, abs=1e-3)


def test_a_transition_is_solved_for_once_and_follows_a_table_that_grows(here, undrawn, solves):  # noqa: F811
    words = ["josephson", SAMPLE, "--phase", 0, 90, "--resume", "--set"]
    (line,) = (x for x in here(*words, "F.thickness=2,12").stdout.splitlines() if x.startswith("transition"))
    assert "from 0 to π at F.thickness = " in line
    assert " nm): the ground state jumps" in line
    (row,) = transitions(sfmpi.load("josephson.csv"))
    solves.clear()
    assert line in here(*words, "F.thickness=4").stdout
    assert line in here("info", "josephson.csv").stdout
    assert len(solves) == 1
    (moved,) = transitions(sfmpi.load("josephson.csv"))
    assert (moved["F.thickness"], moved["transition"]) == (4, row["transition"])
    sides = f"F.thickness={row['transition'] - row['transition_error']},{row['transition'] + row['transition_error']}"
    here(*words, sides, "--accuracy", "high", "-o", "high.csv")
    table = sfmpi.load("high.csv")
    assert list(table["ground_phase"]) == [0, 0, 180, 180]
    assert table["second_harmonic"] == pytest.approx(row["transition_current"], rel=0.05)


@pytest.mark.parametrize("name", ["zero-pi-1.2.csv", "zero-pi-1.2-stopped.csv.checkpoint"])
def test_what_release_1_2_wrote_keeps_its_rows_and_gains_its_transition(here, name):  # noqa: F811
    (shutil.copy if name.endswith(".csv") else shutil.copytree)(DATA / name, name)
    output = name.removesuffix(".checkpoint")
    old = sfmpi.load(output)
    done = here("josephson", SAMPLE, "--phase", 0, 90, "--set", "F.thickness=2,12", "-o", output, "--resume")
    assert "skipped" in done.stdout
    assert "transition from 0 to π" in done.stdout
    table = sfmpi.load(output)
    count = len(old["current"])
    np.testing.assert_array_equal(table["current"][:count], old["current"])
    assert np.isnan(table["first_harmonic"][:count]).all()
    (row,) = transitions(table)
    assert sfmpi.plot(table).axes[1].lines[0].get_ydata().min() == pytest.approx(
        row["transition_current_A_per_um2"], rel=0.02
    )


def test_a_search_that_fails_or_is_stopped_loses_no_point(here, undrawn, monkeypatch):  # noqa: F811
    compute = supercurrent.current_phase

    def between(action):
        def watched(problem, *rest):
            if problem.stack.layers[1].thickness not in (2, 12):
                action()
            return compute(problem, *rest)

        monkeypatch.setattr(supercurrent, "current_phase", watched)

    def fail():
        raise NotConvergedError("it went round in circles")

    words = ["josephson", "link.toml", "--phase", 90, "--set", "F.thickness=2,12", "--resume"]
    between(lambda: setattr(here.stopper, "signal", signal.SIGUSR1))
    assert "All points are in the table" in here(*words, status=75).stderr
    assert len(rows_of("josephson.csv")) == 2
    between(fail)
    assert "between F.thickness = 2 and 12, but no transition was located: it went round" in here(*words).stderr
    between(lambda: None)
    assert "transition from 0 to π" in here(*words).stdout
