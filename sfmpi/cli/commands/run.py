"""Conductance of a ferromagnet/superconductor junction or stack, clean or diffusive, with a self-consistent gap.

With no arguments, solve the paper's junction into sfmpi.h5. Under `mpirun -n N` the work is split over N ranks.
Exit status: 0 done, 2 bad input, 3 not converged, 75 stopped by a signal or the time limit, 1 anything else."""

import argparse
import json
import sys
import time
from contextlib import closing
from pathlib import Path

from sfmpi import progress
from sfmpi._api.requests import RunRequest
from sfmpi.cli import describe, options, sweeps
from sfmpi.cli.job import Job
from sfmpi.equilibrium.iteration import CONVERGED, Iterate
from sfmpi.model.problem import NO_LEAD
from sfmpi.parallel.team import Team
from sfmpi.results import Result, summary
from sfmpi.storage import collective, files
from sfmpi.storage.claims import claimed
from sfmpi.storage.folder import CONTINUE, FINISHED, Point
from sfmpi.studies.forecast import counted
from sfmpi.studies.point import Checkpointer, run_point
from sfmpi.studies.runs import Runs
from sfmpi.theories.choose import theory_of
from sfmpi.theories.interface import Quantity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_problem_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="OUT", help="a file (default sfmpi.h5), or a sweep's folder (default sweep)")
    options.add_switches(parser)
    options.add_task_argument(parser)
    add("--timings", type=Path, metavar="FILE.json", help="write each rank's CPU time in each phase as JSON")


def run(args: argparse.Namespace, job: Job) -> None:
    start_up = time.process_time()
    request, named = describe.requested(RunRequest, args, job)
    is_sweep = request.is_sweep or args.task is not None
    output = Path(named or ("sweep" if is_sweep else "sfmpi.h5"))
    task = sweeps.task_of(args.task, job)

    def check_files() -> None:
        if args.timings:
            with job.errors.noted():
                files.check_json(args.timings)
        if job.errors and not (is_sweep or args.dry_run):  # otherwise the plan finds it, with better advice
            with job.errors.noted():
                files.check_output(output, force=job.resume or job.force)
        job.errors.raise_any()

    job.team.on_root("plan (rank 0)", check_files)
    job.guard({"-o": output})
    study = request.study(output, task) if is_sweep else Runs(output, [request.point(output)])
    if args.dry_run:
        sweeps.dry_run(study, job, args.ranks)
    elif is_sweep:
        sweeps.warn_of_array(args.task, job)
        sweeps.run(study, job)
    else:
        with claimed([output], job.team):
            _run_single(study.points[0], job)
    if args.timings:
        _write_timings(args.timings, job.team, start_up)


def _run_single(point: Point, job: Job) -> None:
    team = job.team
    plan = team.tell(team.on_root("plan (rank 0)", lambda: point.plan(resume=job.resume, force=job.force)))
    stored = collective.read(point.output, team) if plan == FINISHED else None
    actions = {CONTINUE: f"resuming from {point.checkpoint}", FINISHED: f"{point.output} is already finished"}
    job.say(summary.heading(stored.problem if stored else point.problem))
    job.say(f"{actions.get(plan, 'starting')}, on {counted(team.size, 'rank')}")
    job.warn(theory_of(point.problem).cautions(Quantity.RUN))
    result, how = (stored, "") if stored else _solved(point, plan, job)
    job.say(summary.findings(result))
    if not point.problem.layout.conducts:
        job.say(NO_LEAD)
    if how:
        job.say(f"wrote {point.output} ({how})")
    job.warn(result.warnings)


def _solved(point: Point, plan: str, job: Job) -> tuple[Result, str]:
    """Show the iterations as a bar on a terminal, and as a line each in a log."""
    bar = progress.Bar("Δ(Z)", None if job.quiet else sys.stdout, stays=True)

    def report(state: Iterate) -> None:
        fraction, text = progress.of_iteration(state, point.problem.numerics.tolerance)
        bar.update(fraction, text)
        if not bar.is_watched:
            job.say(text)
        if state.stage == CONVERGED:
            bar.close()

    with closing(bar):
        return run_point(point, plan, job.team, Checkpointer(point, job.team, report), None)


def _write_timings(path: Path, team: Team, start_up: float) -> None:
    record = {
        "start_up": start_up,
        "elapsed": time.process_time() - start_up,
        "own": team.clock.own,
        "slowest": team.clock.slowest,
    }
    text = json.dumps({"ranks": team.collect(record)}, indent=1)
    team.on_root("write (rank 0)", lambda: files.write_whole(path, text.encode()))
