"""`tc` and `josephson` as the tasks of a job array. T_c of a diffusive film takes milliseconds."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sfmpi
from sfmpi.errors import NotConvergedError
from sfmpi.storage import claims, files, point_table
from tests.common import DATA
from tests.studies.test_tabulation import before_each_point, here, rows_of, undrawn  # noqa: F401

pytestmark = [pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning"), pytest.mark.usefixtures("undrawn")]

FILM = Path(__file__).parents[2] / "docs/example/nb-cuni.toml"
SWEEP = ["tc", FILM, "--set", "CuNi.thickness=1:6:6nm"]


@pytest.fixture
def run(here):  # noqa: F811
    return here


@pytest.fixture
def whole(run):
    """The text of the table that one job writes."""
    run(*SWEEP, "-o", "whole.csv")
    return Path("whole.csv").read_text()


def assert_is_whole(whole):
    assert Path("tc.csv").read_text() == whole
    assert not [name for name in os.listdir() if name.startswith((claims.PREFIX, "tc.csv."))]


@pytest.mark.parametrize("order", [(2, 0, 1), (7, 1, 2, 3, 5, 6, 0, 4)], ids=["three", "more than points"])
def test_the_last_task_writes_the_table_that_one_job_would(run, whole, monkeypatch, order):
    seen = before_each_point(monkeypatch, lambda _: None)
    for index in order:
        assert len(seen) == 6 or not Path("tc.csv").exists()
        run(*SWEEP, "--task", index, len(order))
    assert len(seen) == 6
    assert_is_whole(whole)
    for index in order:
        run(*SWEEP, "--task", index, len(order), "--resume")
    assert len(seen) == 6
    assert_is_whole(whole)


def test_the_points_so_far_can_be_exported_and_one_job_finishes_them(run, whole):
    assert "is written by the task that finds all points done" in run(*SWEEP, "--task", 1, 2).stdout
    exported = run("export", "tc.csv")
    assert (len(exported.stdout.splitlines()), "unfinished" in exported.stderr) == (4, True)
    assert "use --resume" in run(*SWEEP, "--task", 1, 2, status=2).stderr
    assert "3 done, 3 skipped" in run(*SWEEP, "--resume").stdout
    assert_is_whole(whole)


def test_tasks_extend_a_table_or_with_force_replace_it(run, whole):
    run("tc", FILM, "--set", "CuNi.thickness=9nm")
    before = Path("tc.csv").read_text()
    for flag, count in (("--resume", 7), ("--force", 6)):
        run(*SWEEP, "--task", 0, 2, flag)
        assert Path("tc.csv").read_text() == before
        run(*SWEEP, "--task", 1, 2, flag)
        assert len(rows_of("tc.csv")) == count
        before = Path("tc.csv").read_text()
    assert_is_whole(whole)


def test_a_point_that_fails_in_one_task_holds_no_table_up_and_is_tried_again(run, whole, monkeypatch):
    def fail(_):
        if len(seen) == 1:
            raise NotConvergedError("it went round in circles")

    seen = before_each_point(monkeypatch, fail)
    run(*SWEEP, "--task", 0, 2, status=3)
    assert "it went round in circles" in run(*SWEEP, "--task", 1, 2).stderr
    assert rows_of("tc.csv")[0]["critical_temperature_K"] == "nan"
    run(*SWEEP, "--task", 0, 2, "--resume")
    assert len(seen) == 7
    assert_is_whole(whole)


def test_jobs_that_share_a_point_exclude_each_other_and_others_do_not(run, monkeypatch):
    def meanwhile(_):
        if len(seen) == 1:
            for rival in ([], ["--task", 0, 3]):
                assert "is in use by another run" in run(*SWEEP, *rival, "--resume", status=2).stderr
            run(*SWEEP, "--task", 1, 2, "--plot", "p.png")

    seen = before_each_point(monkeypatch, meanwhile)
    run(*SWEEP, "--task", 0, 2, "--plot", "p.png")
    assert len(seen) == len(rows_of("tc.csv")) == 6


def test_a_job_that_writes_the_table_spares_the_points_that_a_task_has_kept_meanwhile(run, monkeypatch):
    def meanwhile(_):
        if len(seen) == 1:
            run(*SWEEP, "--task", 0, 2, "--resume")

    seen = before_each_point(monkeypatch, meanwhile)
    run("tc", FILM, "--set", "CuNi.thickness=9nm")
    run(*SWEEP, "--task", 1, 2, "--resume")
    assert len(seen) == len(rows_of("tc.csv")) == 7


def test_a_task_that_finds_the_table_claimed_leaves_its_points_to_the_owner(run, whole, monkeypatch):
    def fail(_):
        if len(seen) == 1:
            raise NotConvergedError("it went round in circles")

    seen = before_each_point(monkeypatch, fail)
    run(*SWEEP, "--task", 0, 2, status=3)

    def while_drawing(*_):
        if len(seen) == 6:
            assert "another job is writing" in run(*SWEEP, "--task", 0, 2, "--resume").stdout

    monkeypatch.setattr("sfmpi.plots.images.save", while_drawing)
    run(*SWEEP, "--task", 1, 2, "--resume")
    assert_is_whole(whole)


def test_parts_that_move_into_the_table_while_a_task_reads_them_are_found_there(run, whole, monkeypatch):
    run(*SWEEP, "--task", 0, 2)
    read = point_table.read

    def late(path):
        monkeypatch.setattr(point_table, "read", read)
        run(*SWEEP, "--task", 1, 2)
        return read(path)

    monkeypatch.setattr(point_table, "read", late)
    assert "summary: 3 skipped" in run(*SWEEP, "--task", 0, 2, "--resume").stdout
    assert_is_whole(whole)


def test_a_point_is_kept_though_another_job_removes_the_empty_folder(run, monkeypatch):
    make = files.make_folder

    def undone(folder):
        monkeypatch.setattr(files, "make_folder", make)
        make(folder)
        folder.rmdir()

    monkeypatch.setattr(files, "make_folder", undone)
    assert "summary: 3 done" in run(*SWEEP, "--task", 0, 2).stdout


def test_a_bad_task_is_refused_and_an_array_without_one_is_warned(run, monkeypatch):
    assert "0 <= I < N" in run(*SWEEP, "--task", 2, 2, status=2).stderr
    assert "3 points in tc.csv" in run(*SWEEP, "--task", 1, 2, "--dry-run").stdout
    assert "no points" in run(*SWEEP, "--task", 0, 9, "--dry-run").stdout
    monkeypatch.setenv("SLURM_ARRAY_TASK_COUNT", "4")
    assert "each needs --task" in run(*SWEEP).stderr


def test_the_last_task_locates_a_transition_between_the_points_of_two(run):
    words = ["josephson", DATA / "format-3-josephson.toml", "--phase", 90, "--set", "F.thickness=2,12"]
    run(*words, "--task", 1, 2)
    assert "transition from 0 to π" in run(*words, "--task", 0, 2).stdout
    assert 2 < sfmpi.load("josephson.csv")["transition"][0] < 12


KILLED = """
import os, signal, sys
from sfmpi.__main__ import main
def replace(source, target, replace=os.replace):
    if {before}:
        os.kill(os.getpid(), signal.SIGKILL)
    replace(source, target)
    if {after}:
        os.kill(os.getpid(), signal.SIGKILL)
os.replace = replace
sys.exit(main())
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "after", "left"),
    [
        ("len(os.listdir('tc.csv.checkpoint')) == 5", "False", 2),
        ("str(target).endswith('tc.csv')", "False", 0),
        ("False", "str(target).endswith('tc.csv')", 0),
    ],
    ids=["within a point", "before the table", "after the table"],
)
def test_a_killed_task_loses_no_finished_point(run, whole, cli, monkeypatch, before, after, left):
    run(*SWEEP, "--task", 0, 2)
    script = KILLED.format(before=before, after=after)
    cli(*SWEEP, "--task", 1, 2, "--no-mpi", program=["-c", script], status=-signal.SIGKILL)
    seen = before_each_point(monkeypatch, lambda _: None)
    for index in (0, 1):
        run(*SWEEP, "--task", index, 2, "--resume")
    assert len(seen) == left
    assert_is_whole(whole)


@pytest.mark.slow
def test_tasks_that_run_at_once_make_the_whole_table(whole):
    words = [sys.executable, "-m", "sfmpi", *map(str, SWEEP), "--no-mpi", "--resume", "--task"]
    tasks = [subprocess.Popen([*words, str(index), "4"], stdout=subprocess.PIPE, text=True) for index in range(4)]
    said = "".join(task.communicate(timeout=120)[0] for task in tasks)
    assert [task.returncode for task in tasks] == [0] * 4
    assert said.count("T_c =") == 6
    assert_is_whole(whole)
