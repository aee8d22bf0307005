"""The sweeps that give a table, `tc` and `josephson`, as commands and from Python, and what all sweeps share."""

import csv
import json
import os
import shutil
import signal
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

import sfmpi
from sfmpi.cli.main import dispatch
from sfmpi.errors import NotConvergedError, on_command_line, option
from sfmpi.model.description import parse
from sfmpi.parallel.signals import Stopper
from sfmpi.quantities import critical_temperature as onset
from sfmpi.quantities import supercurrent
from sfmpi.storage import claims, point_table
from tests.cli.test_stack_commands import BILAYER, S, toml
from tests.common import DATA, STEP, STEP_BY_TRANSFER, assert_drawn, mpirun, stack_of

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

HEAD = 'coherence_length = 20\ntemperature = 0.2\nprofile = "step"\n'
LINK = toml(
    S | {"name": "L"}, {"name": "F", "thickness": 2, "exchange": 0.2, "barrier": 1}, S | {"name": "R"}, head=HEAD
)
THICKNESSES = ["--set", "F.thickness=2:6:3"]


@pytest.fixture
def here(tmp_path, monkeypatch, capsys):
    """Run a command in this process, which saves its start-up, in a folder with two descriptions."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPI4PY_RC_INITIALIZE", "false")  # as the command does, so that it is undone
    (tmp_path / "link.toml").write_text(LINK)
    (tmp_path / "film.toml").write_text(BILAYER)

    def run(*words, status=0):
        run.stopper = Stopper()
        found = dispatch([*map(str, words), "--no-mpi"], run.stopper)
        out, err = capsys.readouterr()
        assert found == status, out + err
        return SimpleNamespace(stdout=out, stderr=err)

    return run


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing costs more than all else in these tests."""
    monkeypatch.setattr("sfmpi.plots.choose.figure_of", lambda *_: (None, []))
    monkeypatch.setattr("sfmpi.plots.images.save", lambda *_: None)


def rows_of(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def before_each_point(monkeypatch, action):
    """Call an action with each stack before its T_c is computed, and return the list of those stacks."""
    seen, compute = [], onset.critical_temperature

    def watched(problem, *rest):
        seen.append(problem.stack)
        action(problem.stack)
        return compute(problem, *rest)

    monkeypatch.setattr(onset, "critical_temperature", watched)
    return seen


def test_options_are_flags_on_the_command_line_and_keywords_in_python():
    cases = [("max_time",), ("force", True), ("method", "transfer")]
    assert [option(*case) for case in cases] == ["max_time", "force=True", "method='transfer'"]
    with on_command_line():
        assert [option(*case) for case in cases] == ["--max-time", "--force", "--method transfer"]


def test_josephson_has_a_row_for_each_point_and_phase_and_names_a_pi_junction(here, tmp_path):
    done = here("josephson", "--set", "F.thickness=2,12", "--phase", "-90", "0:0.5pi:2", "link.toml")
    lines = [line for line in done.stdout.splitlines() if "I_c =" in line]
    assert [(x.split(":")[0], x.split(", ")[-1]) for x in lines] == [
        ("F.thickness = 2", "a 0 junction"),
        ("F.thickness = 12", "a π junction"),
    ]
    table = sfmpi.load("josephson.csv")
    assert list(table["phase"]) == [-90, 0, 90] * 2
    assert list(table["ground_phase"]) == [0] * 3 + [180] * 3
    current = table["current"].reshape(2, 3)
    np.testing.assert_allclose(current, -current[:, ::-1], atol=1e-9)
    assert list(np.sign(current[:, 2])) == [1, -1]
    assert (np.abs(table["current"]) <= table["critical_current"]).all()
    assert_drawn(tmp_path / "josephson.png")
    assert here("export", "josephson.csv").stdout == (tmp_path / "josephson.csv").read_text()
    assert "leave it out" in here("export", "josephson.csv", "--table", "ldos", status=2).stderr
    assert "F.thickness = 12: I_c" in here("info", "josephson.csv").stdout
    stack, settings = parse(tomllib.loads(LINK))
    np.testing.assert_equal(
        sfmpi.josephson(stack, settings, phase=[90, 0, -90], values={"F.thickness": (2, 12)}), table
    )


def test_a_table_gains_phases_and_points_and_keeps_what_it_had(here, undrawn, monkeypatch):
    here("josephson", "link.toml", "--phase", 30, 90)
    first = rows_of("josephson.csv")
    here("josephson", "link.toml", "--phase", 60, "--set", "F.barrier_after=0,1", "--resume")
    rows = rows_of("josephson.csv")
    assert [(x["F.barrier_after"], x["phase"]) for x in rows] == [("0", "30"), ("0", "60"), ("0", "90"), ("1", "60")]
    assert "F.barrier_after" not in first[0]
    assert [x | {"F.barrier_after": "0"} for x in first] == rows[0:3:2]
    assert len({x["critical_current"] for x in rows[:3]}) == 1
    monkeypatch.delattr(supercurrent, "current_phase")
    assert "I_c =" in here("josephson", "link.toml", "--phase", 30, 60, "--resume").stdout
    assert "a table of `sfmpi josephson`" in here("tc", "link.toml", "-o", "josephson.csv", "--resume", status=2).stderr


@pytest.mark.parametrize(
    ("current", "error", "ground", "words"),
    [
        (2e-6, 1e-8, 180, "I_c = 2e-06 eΔ0/ħ"),
        (2e-6, 3e-8, 180, "I_c = 2e-06 ± 3e-08 eΔ0/ħ"),
        (0, 4e-13, np.nan, "I_c is below the rounding floor of 4.0e-13 eΔ0/ħ"),
    ],
)
def test_the_error_of_a_current_is_stored_and_shown_where_it_matters(here, monkeypatch, current, error, ground, words):
    found = supercurrent.CurrentPhase([90], [current], error, current, current, ground, (), harmonic_error=error)
    monkeypatch.setattr(supercurrent, "current_phase", lambda *_: found)
    flags = ["josephson", "link.toml", "--material", "Nb", "--phase", 90, "--resume"]
    assert words in here(*flags).stdout
    table = sfmpi.load("josephson.csv")
    assert list(table["current_error"]) == [error]
    assert table["current_error_A_per_um2"] == pytest.approx(error * 4.12658, rel=1e-5, abs=0)  # eΔ0/ħ × k_F²/4π
    monkeypatch.delattr(supercurrent, "current_phase")
    again = here(*flags)
    assert words in again.stdout
    assert "earlier release" not in again.stderr


def test_a_table_without_errors_keeps_its_rows_and_says_once_not_to_trust_them(here, undrawn):
    shutil.copy(DATA / "format-3-josephson.csv", "josephson.csv")
    old = rows_of("josephson.csv")
    done = here("josephson", DATA / "format-3-josephson.toml", "--phase", 0, 90, "--set", "F.thickness=2,3", "--resume")
    assert "1 done, 1 skipped" in done.stdout
    assert done.stderr.count("tens of per cent") == 1
    rows = rows_of("josephson.csv")
    for kept, row in zip(rows, old, strict=False):
        assert kept.items() > row.items()
        assert {kept[key] for key in kept.keys() - row.keys()} == {"nan", ""}
    with pytest.warns(sfmpi.AccuracyWarning, match="solve those points again into a new output"):
        assert list(np.isnan(sfmpi.load("josephson.csv")["current_error"])) == [True, True, False, False]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["film.toml"], "only the layer '2'"),
        (["three.toml"], "'1', '3', '5'"),
        (["link.toml", "--set", "F.phase=10"], "layer 'F': only a superconductor has a phase"),
        (["link.toml", "--phase", "2nm"], "--phase must be an angle"),
        (["link.toml", "--phase", "nan"], "--phase must be one or more finite numbers"),
        (["link.toml", "--phase", "0:360:5000"], "limit of 1000"),
        (["link.toml", "-o", "out.h5"], "must end in .csv"),
        (["link.toml", "--plot", "other.toml"], "must end in one of"),
        (["link.toml", "--ranks", 4], "goes with --dry-run"),
    ],
)
def test_bad_input_to_josephson_is_named_and_leaves_nothing(here, tmp_path, words, cause):
    (tmp_path / "three.toml").write_text(toml(S, {"thickness": 2}, S | {"thickness": 9}, {"thickness": 2}, S))
    assert cause in here("josephson", *words, status=2).stderr
    assert {path.suffix for path in tmp_path.iterdir()} == {".toml"}


def test_tc_says_when_the_state_is_a_pi_state(here):
    name = DATA / "beyond/tc-trilayer-pi"
    assert "in a π state: Δ has the signs + -" in here("tc", f"{name}.toml").stdout
    table = sfmpi.load("tc.csv")
    assert list(table["signs"]) == ["+-"]
    expected = json.loads(name.with_suffix(".json").read_text())["critical_temperature"]
    assert table["critical_temperature"][0] == pytest.approx(expected, abs=0.003)
    assert rows_of("tc.csv")[0]["signs"] == "'+-"  # which a spreadsheet does not take for a formula


def test_tc_prints_and_stores_the_crossing_of_a_first_order_transition(here, monkeypatch):
    monkeypatch.setattr(onset, "critical_temperature", lambda *_: onset.Transition(0.0, (1,), 0.25, (), None))
    assert (
        "first order: the free energies cross at 0.2500 Δ0 ("
        in here("tc", "film.toml", "--bulk-critical-temperature", 9).stdout
    )
    table = sfmpi.load("tc.csv")
    assert (table["critical_temperature"][0], table["crossing_temperature"][0]) == (0, 0.25)
    assert table["crossing_temperature_K"][0] == pytest.approx(9 * 0.25 / 0.58, rel=0.02)


def test_a_bad_point_stops_no_other_is_marked_in_the_table_and_is_tried_again(here, undrawn, monkeypatch):
    def fail(stack):
        if stack.layers[0].thickness == 2 and len(seen) == 1:
            raise NotConvergedError("it went round in circles")

    seen = before_each_point(monkeypatch, fail)
    assert "2 done, 1 not converged" in here("tc", "film.toml", *THICKNESSES, status=3).stderr
    with pytest.warns(sfmpi.AccuracyWarning, match="F.thickness = 2: not converged: it went round"):
        assert list(np.isnan(sfmpi.load("tc.csv")["critical_temperature"])) == [True, False, False]
    assert "1 done, 2 skipped" in here("tc", "film.toml", *THICKNESSES, "--resume").stdout
    assert len(seen) == 4
    assert "circles" not in str(rows_of("tc.csv"))


def test_a_signal_stops_a_point_and_the_points_before_it_can_be_read(here, undrawn, monkeypatch, tmp_path):
    def signalled(_):
        here.stopper.signal = signal.SIGUSR1 * (len(seen) in (1, 3))

    seen = before_each_point(monkeypatch, signalled)
    assert "nothing new is saved" in here("tc", "film.toml", *THICKNESSES, status=75).stderr
    assert {path.suffix for path in tmp_path.iterdir()} == {".toml"}
    assert (
        "1 done, 1 pending, 1 stopped: go on with --resume" in here("tc", "film.toml", *THICKNESSES, status=75).stderr
    )
    for name in ("tc.csv", "tc.csv.checkpoint"):
        with pytest.warns(sfmpi.AccuracyWarning, match="unfinished"):
            assert list(sfmpi.load(name)["F.thickness"]) == [2]
    assert "2 done, 1 skipped" in here("tc", "film.toml", *THICKNESSES, "--resume").stdout


def test_a_lost_claim_ends_the_sweep(here, monkeypatch, tmp_path):
    seen = before_each_point(monkeypatch, lambda _: [path.unlink() for path in tmp_path.glob(f"{claims.PREFIX}*")])
    assert "taken it over" in here("tc", "film.toml", *THICKNESSES, status=2).stderr
    assert len(seen) == 1
    assert {path.suffix for path in tmp_path.iterdir()} == {".toml"}


def test_a_plot_that_is_a_users_or_another_runs_is_refused_before_any_work(here, monkeypatch, tmp_path):
    seen = before_each_point(monkeypatch, lambda _: None)
    with claims.claimed([tmp_path / "tc.png"]):
        assert "in use by another run" in here("tc", "film.toml", *THICKNESSES, status=2).stderr
    (tmp_path / "tc.png").write_text("a photograph")
    assert "tc.png is in the way" in here("tc", "film.toml", *THICKNESSES, "--force", status=2).stderr
    assert not seen
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper/figure3.csv").write_text("x,y\n1,2\n")
    assert "figure3.csv is in the way" in here("paper", status=2).stderr


def test_a_table_of_release_1_1_opens_and_extends(here, undrawn):
    shutil.copy(DATA / "format-2-tc.csv", "tc.csv")
    (old,) = rows_of("tc.csv")
    assert list(sfmpi.load("tc.csv")["signs"]) == ["+"]
    assert "1 done, 1 skipped" in here("tc", DATA / "format-2.toml", "--set", "3.azimuth=0,30", "--resume").stdout
    kept, new = rows_of("tc.csv")
    assert kept.items() > old.items()
    assert kept.keys() - old.keys() == {"3.azimuth", "crossing_temperature", "signs"}
    # To turn one of two magnets about the other changes nothing.
    assert float(new["critical_temperature"]) == pytest.approx(float(old["critical_temperature"]), abs=0.01)


def test_a_low_tc_of_release_1_1_is_not_passed_off_as_second_order(tmp_path):
    (tmp_path / "tc.csv").write_text((DATA / "format-2-tc.csv").read_text().replace("0.504317", "0"))
    with pytest.warns(sfmpi.AccuracyWarning, match=r"sfmpi 1\.1, which did not look for a first-order transition"):
        sfmpi.load(tmp_path / "tc.csv")


def test_what_release_1_1_left_unfinished_is_finished(here, undrawn):
    config, name = DATA / "format-2-sweep.toml", "format-2-stopped-tc.csv"
    for folder in (f"{name}.checkpoint", "format-2-sweep"):
        shutil.copytree(DATA / folder, folder)
    (first,) = sfmpi.load(name)["critical_temperature"]
    assert "2 done, 1 skipped" in here("tc", config, "-o", name, "--resume").stdout
    assert sfmpi.load(name)["critical_temperature"][0] == first
    flags = [config, "-o", "format-2-sweep", "--resume"]
    assert "method is eigenvectors there and transfer here" in here(*flags, "--method", "transfer", status=2).stderr
    assert "2 done, 1 skipped" in here(*flags).stdout
    assert sorted(os.listdir("format-2-sweep")) == [f"F.barrier={x}.h5" for x in (1, 2, 3)] + ["summary.csv"]
    here(*flags, "--set", "F.barrier=1", "F.exchange=0.3,0.4")  # one point again, under a longer name
    with pytest.warns(sfmpi.AccuracyWarning, match="another file has the same parameters"):
        assert len(sfmpi.load("format-2-sweep")["bias"]) == 4 * 2


@pytest.mark.slow
def test_a_method_that_sfmpi_chose_is_in_no_name_but_an_earlier_releases(tmp_path):
    junction, rough = sfmpi.Junction(coherence_length=10), sfmpi.Settings(profile="step", angle_tolerance=0.1)
    sfmpi.sweep(junction, {"broadening": [0, 0.1]}, rough, bias=0, output=tmp_path)
    (tmp_path / "broadening=0.1.h5").rename(tmp_path / "broadening=0.1_method=transfer.h5")
    sfmpi.sweep(junction, {"broadening": [0, 0.1]}, rough, bias=0, output=tmp_path)
    assert [row["status"] for row in rows_of(tmp_path / "summary.csv")] == ["skipped"] * 2


def test_a_table_that_a_spreadsheet_saved_with_a_users_column_extends(here, undrawn, tmp_path):
    here("tc", "film.toml")
    head, row = (tmp_path / "tc.csv").read_text().replace(",nan,", ",,").splitlines()
    (tmp_path / "tc.csv").write_text(f"sample,{head}\r\n=A1,{row}\r\n,,,\r\n", encoding="utf-16", newline="")
    assert "1 done, 1 skipped" in here("tc", "film.toml", "--set", "F.thickness=3,4", "--resume").stdout
    assert list(sfmpi.load("tc.csv")["sample"]) == ["=A1", ""]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("bias,current\n0,1\n", "no rows"),
        ("phase,current\n0,1\n", "critical_current"),
        ("F.thickness,critical_temperature\n1,0.3,7\n", "row 1 has 3 cells"),
        ("F.thickness,critical_temperature\nthin,0.3\n", "under F.thickness"),
    ],
)
def test_another_csv_is_not_taken_for_a_table(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(sfmpi.InputError, match=cause):
        sfmpi.load(tmp_path / "a.csv")


def test_real_units_reach_the_first_lines_the_table_and_new_biases(here):
    flags = ["--material", "Nb", "--coherence-length", "2nm", "--temperature", "4.2K", "--set", "F.thickness=0.2nm"]
    out = here("josephson", "link.toml", *flags, "--phase", 90).stdout
    assert out.index("F.thickness = 0.2nm → ") < out.index(" mV), a 0 junction")
    table = sfmpi.load("josephson.csv")
    assert (table["F.thickness_nm"][0], table["temperature_K"][0]) == pytest.approx((0.2, 4.2))
    assert table["icrn_mV"] == pytest.approx(table["icrn"] * table["gap"])
    junction = sfmpi.Junction(gap=2, coherence_length=10)
    result = sfmpi.solve(junction, STEP_BY_TRANSFER, bias="0:4:2 mV")
    assert list(result.conductance.bias) == [0, 2]
    assert list(sfmpi.conductance(result, "1 mV").bias) == [0.5]
    sfmpi.save(result, "r.h5")
    assert "bias = 1 mV → 0.5 Δ0/e" in here("conductance", "r.h5", "--bias", 1, "mV").stdout
    with pytest.raises(sfmpi.InputError, match=r"gap is 2\.0 there and not set here"):
        for each in (junction, sfmpi.Junction(coherence_length=10)):
            sfmpi.sweep(each, {"barrier": [0]}, STEP_BY_TRANSFER, bias=0, output="s")


@pytest.mark.parametrize("verb", ["run", "tc", "josephson"])
def test_a_sweep_that_changes_nothing_is_warned_of_everywhere(here, undrawn, tmp_path, verb):
    config, output = ("film.toml" if verb == "tc" else "link.toml"), ("out" if verb == "run" else "out.csv")
    words = [verb, config, "--set", "F.exchange=0", "F.angle=0,90", "-o", output, "--quiet"]
    planned = here(*words, "--dry-run", "--ranks", 4)
    assert "split: 4 ranks in " in planned.stdout
    assert not (tmp_path / output).exists()
    done = here(*words)
    assert (planned.stderr.count("changes nothing"), done.stderr.count("changes nothing"), done.stdout) == (1, 1, "")
    with pytest.warns(sfmpi.AccuracyWarning, match="F.angle is swept, but changes nothing"):
        sfmpi.load(output)


@pytest.mark.parametrize(
    ("verb", "function", "config"),
    [("run", "solve", BILAYER), ("tc", "critical_temperature", BILAYER), ("josephson", "josephson", LINK)],
    ids=["run", "tc", "josephson"],
)
def test_an_estimate_is_what_a_dry_run_prints(here, tmp_path, verb, function, config):
    (tmp_path / "c.toml").write_text(config)
    found = sfmpi.estimate(*parse(tomllib.loads(config)), of=function, ranks=3)
    printed = here(verb, "c.toml", "--dry-run", "--ranks", 3).stdout.splitlines()
    assert str(found).splitlines() == [line for line in printed if not line.startswith("output")]
    assert found.points == 1
    assert found.core_seconds / 3 <= found.wall_seconds <= found.core_seconds


def test_python_sweeps_tc_and_one_stack_still_gives_a_float(tmp_path):
    stack, settings = parse(tomllib.loads(BILAYER))
    alone = sfmpi.critical_temperature(stack, settings)
    assert type(alone) is float
    table = sfmpi.critical_temperature(stack, settings, values={"F.thickness": [0, 3]}, output=tmp_path / "t.csv")
    assert table["critical_temperature"][1] == pytest.approx(alone, abs=1e-6)
    np.testing.assert_equal(sfmpi.load(tmp_path / "t.csv"), table)
    calls = {
        "other layers.*add force=True": lambda: sfmpi.critical_temperature(
            stack_of(30), values={}, output=tmp_path / "t.csv"
        ),
        "temperature plays no part": lambda: sfmpi.critical_temperature(stack, values={"temperature": [0, 0.1]}),
        "phase must be an angle": lambda: sfmpi.josephson(stack, phase="2 nm"),
        "exactly two superconductors": lambda: sfmpi.josephson(stack, STEP),
        "of must be": lambda: sfmpi.estimate(stack, of="tc"),
        "phase goes with": lambda: sfmpi.estimate(stack, phase=90),
    }
    for cause, call in calls.items():
        with pytest.raises(sfmpi.InputError, match=cause):
            call()


@pytest.mark.slow
def test_converge_from_python_blames_the_loose_setting_and_compares_the_solvers():
    settings = sfmpi.Settings(channels=8, angle_tolerance=0.01)
    with pytest.warns(sfmpi.AccuracyWarning, match="not converged in channels.*accuracy='high'"):
        table = sfmpi.converge(sfmpi.Junction(exchange=0.5, barrier=0.3, coherence_length=20), settings, bias=[0, 1, 2])
    rows = {name: {key: column[at] for key, column in table.items()} for at, name in enumerate(table["setting"])}
    assert (rows["channels"]["after"], rows["channels"]["converged"]) == ("16", False)
    assert (rows["solver"]["before"], rows["solver"]["after"]) == ("diagonalise", "contour")


@pytest.mark.parametrize(
    ("ranks", "thicknesses"), [(2, "12"), *(pytest.param(ranks, "2,12", marks=pytest.mark.slow) for ranks in (2, 3))]
)
def test_a_table_is_the_same_on_any_number_of_ranks(here, undrawn, cli, ranks, thicknesses):
    words = ["josephson", "link.toml", "--set", f"F.thickness={thicknesses}", "--phase", 45]
    here(*words, "-o", "one.csv")
    cli(*words, launcher=mpirun(ranks))
    one, many = sfmpi.load("one.csv"), sfmpi.load("josephson.csv")
    for name in point_table.SUPERCURRENTS.results:
        np.testing.assert_allclose(many[name], one[name], rtol=0, atol=1e-8)


@pytest.mark.slow
def test_a_time_limit_stops_all_ranks(here, cli):
    words = ["josephson", "link.toml", "--profile", "self-consistent", "--set", "F.thickness=2:12:40"]
    assert "pending" in cli(*words, "--max-time", 1, launcher=mpirun(2), status=75).stderr
    assert not os.path.exists("josephson.csv")
