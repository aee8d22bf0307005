"""The job scripts. Tests marked `slurm` use this interpreter's venv, and run only under .ci/with-slurm."""

import csv
import functools
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from sfmpi.storage import claims, collective
from tests.common import assert_same_file, contents

SCRIPTS = Path(__file__).resolve().parents[1] / "jobscripts"
CHEAP = ["--coherence-length", "20", "--accuracy", "draft"]
ACROSS = ("--nodes=2", "--ntasks=4", "--ntasks-per-node=2")
AWKWARD = "a b; $(touch oops) *.h5"


def run(*command, **options):
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120, **options)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def statuses(summary):
    with open(summary, newline="") as stream:
        return {row["file"]: row["status"] for row in csv.DictReader(stream)}


@pytest.fixture
def bare_scripts(tmp_path):
    """The scripts in a checkout that has no venv."""
    shutil.copytree(SCRIPTS, tmp_path / "a checkout" / "jobscripts")
    shutil.copy(SCRIPTS.parent / "setup.cfg", tmp_path / "a checkout")
    return tmp_path / "a checkout" / "jobscripts"


def test_local_names_a_python_that_is_too_old(bare_scripts, tmp_path):
    python = tmp_path / "old python"
    python.write_text('#!/bin/sh\n[ "$1" = -V ] && echo Python 3.9.2\n')
    python.chmod(0o755)
    done = run(bare_scripts / "local.sh", env=os.environ | {"PYTHON": str(python)})
    assert done.returncode == 1
    assert "3.11 or newer" in done.stderr
    assert "Python 3.9.2" in done.stderr
    assert not (bare_scripts.parent / ".venv").exists()


@pytest.fixture
def too_new(bare_scripts, tmp_path):
    """Run local.sh with a Python for which pip finds no h5py, and which has wheels for the given versions."""
    python = tmp_path / "new python"
    python.write_text("""#!/bin/sh
case "$*" in
-V) echo Python 3.99.0 ;;
"-m venv "*) mkdir -p "$3/bin"; touch "$3/pyvenv.cfg"; cp "$0" "$3/bin/python" ;;
"-m pip install "*)
    [ "$PIP_ONLY_BINARY" = :all: ] || echo "gcc: error"
    echo "ERROR: No matching distribution found for h5py>=3.11"; exit 1 ;;
"-m pip index "*) case "$*" in *"h5py --python-version $WHEEL") ;; *) exit 1 ;; esac ;;
esac
""")
    python.chmod(0o755)
    return lambda wheel: run(bare_scripts / "local.sh", env=os.environ | {"PYTHON": str(python), "WHEEL": wheel})


def test_local_names_a_python_that_has_wheels(too_new, bare_scripts):
    done = too_new("3.13")
    assert done.returncode == 1
    assert "h5py has no wheel for Python 3.99.0, but has one for Python 3.13" in done.stderr
    assert done.stderr.endswith("run this again with PYTHON=python3.13\n")
    assert not (bare_scripts.parent / ".venv").exists()


def test_local_blames_no_python_without_a_network_and_deletes_no_earlier_venv(too_new, bare_scripts):
    error = too_new("none").stderr
    assert "No matching distribution" in error
    assert "no wheel" not in error
    assert "gcc" not in error
    venv = bare_scripts.parent / ".venv"
    assert f"delete {venv}, and" in too_new("3.13").stderr
    assert venv.exists()


@pytest.mark.parametrize("ranks", ["0", "two", "2 -x"])
def test_local_refuses_a_bad_number_of_ranks(bare_scripts, ranks):
    done = run(bare_scripts / "local.sh", env=os.environ | {"SFMPI_RANKS": ranks})
    assert done.returncode == 1
    assert "SFMPI_RANKS" in done.stderr


def test_site_venv_needs_an_mpi_compiler(bare_scripts):
    done = run(bare_scripts / "site-venv.sh", env=os.environ | {"MPICC": "no-such-mpicc"})
    assert done.returncode == 1
    assert "load the site's MPI module" in done.stderr


@pytest.fixture
def site_venv(bare_scripts, tmp_path):
    """Run site-venv.sh in the folder `mine`, with a Python that has neither ensurepip nor pip."""
    python = tmp_path / "python"
    python.write_text(f"""#!/bin/sh
case $2 in
venv) {shlex.quote(sys.executable)} "$@" --without-pip; exit 1 ;;
pip) exit 1 ;;
esac
""")
    python.chmod(0o755)
    (tmp_path / "mine").mkdir()
    environment = os.environ | {"PYTHON": str(python), "MPICC": "true"}
    return functools.partial(run, bare_scripts / "site-venv.sh", ".", cwd=tmp_path / "mine", env=environment)


@pytest.mark.parametrize("names", [["thesis.tex"], [".git"], ["lib"], ["pyvenv.cfg", "thesis.tex"]], ids=" ".join)
def test_site_venv_leaves_a_folder_with_other_files_as_it_is(site_venv, tmp_path, names):
    for name in names:
        (tmp_path / "mine" / name).write_text("mine")
    done = site_venv()
    assert done.returncode == 1
    assert f"holds {names[-1]}, which is not part of a venv" in done.stderr
    assert {path.name: path.read_text() for path in (tmp_path / "mine").iterdir()} == dict.fromkeys(names, "mine")


def test_a_broken_venv_is_never_emptied(site_venv, tmp_path):
    assert "python3-venv" in site_venv().stderr
    script, link = tmp_path / "mine/bin/my-script", tmp_path / "mine/bin/python"
    script.write_text("mine")
    link.unlink()
    link.symlink_to("gone")
    assert "python3-venv" in site_venv().stderr
    assert script.read_text() == "mine"
    assert link.exists()


@pytest.mark.parametrize("script", sorted(SCRIPTS.rglob("*.sbatch")), ids=lambda path: path.stem)
def test_a_job_without_a_venv_says_so(script):
    done = run(shutil.which("bash"), script, env={"PATH": ""})
    assert done.returncode != 0
    assert "activate the venv before sbatch" in done.stderr


def test_array_refuses_indices_that_would_leave_points_out():
    array = {"SLURM_ARRAY_TASK_MIN": "1", "SLURM_ARRAY_TASK_MAX": "7", "SLURM_ARRAY_TASK_COUNT": "3"}
    done = run("bash", SCRIPTS / "array.sbatch", env=os.environ | array | {"VIRTUAL_ENV": sys.prefix})
    assert done.returncode == 2
    assert "no gaps" in done.stderr


def test_requeue_gets_its_signal_past_an_mpirun_that_is_a_script(tmp_path):
    """Intel MPI's mpirun is one. The stand-in for sfmpi plays SLURM too, and warns the batch shell."""
    programs = {
        "mpirun": 'mpiexec "$@"; exit $?',
        "mpiexec": 'shift 2; exec "$@"',
        "sfmpi": 'trap "exit 75" USR1; sleep 0.3; kill -USR1 "$BATCH"; for _ in $(seq 100); do sleep 0.1; done',
        "squeue": "echo RUNNING",
        "scontrol": 'echo "scontrol $*"',
    }
    (tmp_path / "bin").mkdir()
    for name, body in programs.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    job = {"VIRTUAL_ENV": str(tmp_path), "SLURM_NTASKS": "2", "SLURM_JOB_ID": "7"}
    done = run("sh", "-c", 'BATCH=$$ exec bash "$0"', SCRIPTS / "requeue.sbatch", env=os.environ | job)
    assert done.returncode == 75
    assert "scontrol requeue 7" in done.stdout


class Job:
    """A job in the current directory, by default with two ranks on each of two nodes."""

    def __init__(self, script, *arguments, options=ACROSS):
        done = run("sbatch", "--parsable", *options, SCRIPTS / script, *arguments)
        assert done.returncode == 0, done.stderr
        self.id = done.stdout.strip()

    @property
    def log(self):
        return "".join(path.read_text() for path in sorted(Path().glob(f"slurm-{self.id}[._]*")))

    def finish(self):
        """Wait for the end, and return the fields of `scontrol show job` for each task of the job."""
        wait_for(lambda: not run("squeue", "--noheader", f"--jobs={self.id}", check=True).stdout)
        print(self.log)
        lines = run("scontrol", "--oneliner", "show", "job", self.id, check=True).stdout.splitlines()
        return [dict(word.split("=", 1) for word in line.split() if "=" in word) for line in lines]

    def exit_codes(self):
        return [int(task["ExitCode"].split(":")[0]) for task in self.finish()]


@pytest.fixture(scope="module")
def one_rank(tmp_path_factory):
    """Return a function that gives the output of the same arguments on one rank, with no scheduler."""
    folder = tmp_path_factory.mktemp("one-rank")

    @functools.cache
    def output(*arguments):
        path = folder / str(len(os.listdir(folder)))
        run(sys.executable, "-m", "sfmpi", *arguments, "--no-mpi", "-o", path, check=True)
        return path

    return output


@functools.cache
def has_open_mpi():
    return "Open MPI" in run(sys.executable, "-m", "sfmpi", "info", check=True).stdout


@pytest.fixture
def gate(tmp_path, monkeypatch):
    """Hold jobs after a checkpoint, so that a test can catch them at work, until the returned file exists."""
    (tmp_path / "sitecustomize.py").write_text(f"""
import os, time

def replace(source, target, replace=os.replace):
    replace(source, target)
    while str(target).endswith(".checkpoint") and not os.path.exists({str(tmp_path / "open")!r}):
        time.sleep(0.05)

os.replace = replace
""")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return tmp_path / "open"


@pytest.mark.slurm
@pytest.mark.skipif("SFMPI_TEST_SLURM" not in os.environ, reason="needs the private cluster of .ci/with-slurm")
class TestUnderSlurm:
    @pytest.fixture(autouse=True)
    def _submit_from_a_folder(self, tmp_path, monkeypatch):
        environment = {
            "VIRTUAL_ENV": sys.prefix,
            "SLURM_MPI_TYPE": "pmix" if has_open_mpi() else "pmi2",
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            # The nodes claim more cores than they have.
            "OMPI_MCA_hwloc_base_binding_policy": "none",
            "OMPI_MCA_mpi_yield_when_idle": "1",
            "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
        }
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        (tmp_path / "a folder").mkdir()
        monkeypatch.chdir(tmp_path / "a folder")
        yield
        run("scancel", "--partition=test")

    def test_one_node_script_forms_one_job(self, one_rank):
        job = Job("one-node.sbatch", *CHEAP, options=["--ntasks=2"])
        assert job.exit_codes() == [0]
        assert job.log.count("on 2 ranks") == 1
        assert_same_file(one_rank(*CHEAP), "sfmpi.h5")

    @pytest.mark.parametrize("script", ["256-mpirun.sbatch", "256-srun.sbatch"])
    def test_two_nodes_give_the_one_rank_result_and_arguments_stay_text(self, one_rank, script):
        job = Job(script, *CHEAP, "-o", AWKWARD)
        assert job.exit_codes() == [0]
        assert job.log.count("on 4 ranks") == 1
        assert ("mpio driver" in job.log) == collective.is_parallel()
        assert {path.name for path in Path().iterdir()} == {AWKWARD, f"slurm-{job.id}.out"}
        assert_same_file(one_rank(*CHEAP), AWKWARD)
        job = Job(script, "info")
        assert job.exit_codes() == [0]
        assert "node1 (2), node2 (2)" in job.log

    def test_a_sweep_over_two_nodes_gives_the_one_rank_results(self, one_rank):
        flags = [*CHEAP, "--profile", "step", "--barrier", "0", "1"]
        assert Job("256-srun.sbatch", *flags).exit_codes() == [0]
        for name in ("barrier=0.h5", "barrier=1.h5"):
            assert_same_file(one_rank(*flags) / name, Path("sweep", name))

    @pytest.mark.any_mpi
    def test_valve_script_sweeps_and_draws(self):
        flags = [*CHEAP, "--profile", "step", "--set", "free.angle=0,90"]
        job = Job("valve.sbatch", SCRIPTS.parent / "docs/example/valve.toml", *flags, options=["--ntasks=2"])
        assert job.exit_codes() == [0]
        assert set(statuses("valve/summary.csv").values()) == {"done"}
        assert Path("valve/sweep.png").exists()

    @pytest.mark.any_mpi
    def test_zero_pi_script_tabulates_and_draws(self):
        flags = ["--set", "F.thickness=2,12", "--phase", "90"]
        job = Job("zero-pi.sbatch", SCRIPTS.parent / "docs/example/zero-pi.toml", *flags, options=["--ntasks=2"])
        assert job.exit_codes() == [0]
        with open("zero-pi.csv", newline="") as stream:
            assert [row["ground_phase"] for row in csv.DictReader(stream)] == ["0", "180"]
        assert Path("zero-pi.png").exists()

    def test_plain_srun_is_refused_but_can_print_and_farm(self, monkeypatch):
        monkeypatch.setenv("SLURM_MPI_TYPE", "none")
        job = Job("256-srun.sbatch", *CHEAP)
        assert job.exit_codes() == [2]
        assert job.log.count("MPI cannot join them") == 1
        assert job.log.count("--no-mpi") == 4
        assert not list(Path().glob("sfmpi.h5*"))
        srun = ["srun", "--nodes=2", "--ntasks=2"]
        assert run(*srun, sys.executable, "-m", "sfmpi", "--version", check=True).stdout.count("sfmpi") == 1
        farm = '"$0" -m sfmpi "$@" --no-mpi --barrier "$SLURM_PROCID" -o "$SLURM_PROCID.h5"'
        run(*srun, "sh", "-c", farm, sys.executable, *CHEAP, "--profile", "step", check=True)
        assert [contents(f"{rank}.h5")["@barrier"] for rank in (0, 1)] == [0, 1]

    @pytest.mark.any_mpi
    def test_array_does_each_point_once(self):
        options = ["--array=1-2", "--ntasks=2"]
        job = Job("array.sbatch", *CHEAP, "--barrier", "0", "1", "2", "-o", "sweep", options=options)
        assert job.exit_codes() == [0, 0]
        parts = [statuses(f"sweep/summary-{index}-of-2.csv") for index in (0, 1)]
        assert sorted(row for part in parts for row in part.items()) == [(f"barrier={h}.h5", "done") for h in range(3)]

    @pytest.mark.any_mpi
    def test_array_makes_one_table_with_its_transitions(self):
        flags = [SCRIPTS.parent / "docs/example/zero-pi.toml", "--set", "F.thickness=4:10:3", "--phase", "90"]
        job = Job("array.sbatch", "josephson", *flags, options=["--array=1-2", "--ntasks=2"])
        assert job.exit_codes() == [0, 0]
        assert job.log.count("I_c =") == 3
        assert "transition from 0 to π at F.thickness = 6.04" in job.log
        with open("josephson.csv", newline="") as stream:
            assert [row["ground_phase"] for row in csv.DictReader(stream)] == ["0", "180", "180"]
        assert {path.name for path in Path().iterdir() if path.suffix != ".out"} == {"josephson.csv", "josephson.png"}

    def test_warning_signal_leads_to_a_requeue_that_gives_the_one_rank_result(self, one_rank, gate):
        job = Job("requeue.sbatch", *CHEAP)
        wait_for(Path("sfmpi.h5.checkpoint").exists)
        run("scancel", "--batch", "--signal=USR1", job.id, check=True)  # what --signal=B:USR1 does
        time.sleep(3)  # for it to pass through the shell and the launcher
        gate.touch()
        (record,) = job.finish()
        assert (record["JobState"], record["Restarts"], record["NumNodes"]) == ("COMPLETED", "1", "2")
        assert "sfmpi exited with 75" in job.log
        assert "resuming from" in job.log
        assert {path.name for path in Path().iterdir()} == {"sfmpi.h5", f"slurm-{job.id}.out"}
        assert_same_file(one_rank(*CHEAP), "sfmpi.h5")

    def test_a_job_that_was_killed_resumes_on_the_other_node(self, one_rank, gate):
        first = Job("256-srun.sbatch", *CHEAP, options=["--ntasks=1", "--nodelist=node1"])
        wait_for(Path("sfmpi.h5.checkpoint").exists)
        (claim,) = Path().glob(f"{claims.PREFIX}*")
        os.kill(json.loads(claim.read_text().splitlines()[0])["owner"]["pid"], signal.SIGKILL)
        assert first.exit_codes() != [0]
        assert claim.exists()
        gate.touch()
        second = Job("256-srun.sbatch", *CHEAP, "--resume", options=["--ntasks=2", "--nodelist=node2"])
        assert second.exit_codes() == [0]
        assert not claim.exists()
        assert_same_file(one_rank(*CHEAP), "sfmpi.h5")

    def test_cancelled_job_stays_cancelled(self, gate):
        job = Job("requeue.sbatch", *CHEAP)
        wait_for(Path("sfmpi.h5.checkpoint").exists)
        run("scancel", job.id, check=True)
        gate.touch()
        (record,) = job.finish()
        assert (record["JobState"], record["Restarts"]) == ("CANCELLED", "0")

    def test_failed_job_is_not_requeued(self):
        (record,) = Job("requeue.sbatch", "--exchange", "7", options=["--ntasks=2"]).finish()
        assert (record["ExitCode"], record["Restarts"]) == ("2:0", "0")
