"""A sweep on the command line: the dry run, and the real one with a line for each point."""

import os
from collections.abc import Callable

from sfmpi._api.requests import names_as_written
from sfmpi.cli.job import Job, write_line
from sfmpi.results import summary
from sfmpi.storage.store import DONE, FAILED, NOT_CONVERGED, SKIPPED
from sfmpi.studies import sweep
from sfmpi.studies.forecast import counted, forecast
from sfmpi.studies.sweep import ALONE, Outcome, Study, Task


def task_of(given: list[int] | None, job: Job) -> Task:
    """Return what --task says. A bad one is added to the job's errors."""
    index, count = given or ALONE
    if 0 <= index < count:
        return index, count
    job.errors.append(f"--task I N needs 0 <= I < N, not {index} {count}")
    return ALONE


def warn_of_array(given: list[int] | None, job: Job) -> None:
    if given is None and os.environ.get("SLURM_ARRAY_TASK_COUNT", "1") != "1":
        job.warn(["this is a job array: if its tasks share this output, each needs --task I N"])


def dry_run(study: Study, job: Job, ranks: int | None) -> None:
    if not study.problems:
        print("this task has no points")
        return
    found = forecast(study, ranks or job.launched)
    print(*summary.of_sweep(study.problems), found, sep="\n")
    job.warn(found.warnings)


def run(
    study: Study, job: Job, before: Callable[[], None] = lambda: None, after: Callable[[], None] = lambda: None
) -> None:
    """Solve all points, and raise on all ranks unless each has a result.

    While the files are claimed, rank 0 calls ``before`` between the plan and the work, and all ranks call
    ``after`` at the end.
    """
    team = job.team
    names = names_as_written(study)

    def report(index: int, outcome: Outcome) -> None:
        """The first rank of each group prints its own points."""
        name = f"{names[index]}: " if names[index] else ""
        if outcome.status in (FAILED, NOT_CONVERGED):
            if name:  # a lone point's cause is the command's error
                write_line(f"{name}{outcome.status}: {outcome.notes[0]}", is_error=True)
        elif not job.quiet:
            write_line(name + study.described(index, outcome))
        for note in outcome.notes:
            if outcome.status == DONE and note not in job.warned:
                write_line(f"sfmpi: warning: {name}{note}", is_error=True)

    with sweep.claimed(study, team):
        plans = sweep.planned(study, team, resume=job.resume, force=job.force)
        team.on_root("plan (rank 0)", before)
        job.say(*summary.of_sweep(study.problems))
        job.say(f"{counted(len(plans), 'point')} on {counted(team.size, 'rank')}, into {study.output}")
        job.warn(study.cautions())
        if len(plans) == 1 and plans[0].status == SKIPPED:
            report(0, plans[0])
        outcomes = sweep.run(study, plans, team, report)
        after()
    counts = sweep.concluded(study, outcomes, team, force=job.force)
    if len(outcomes) != 1:
        job.say(f"summary: {counts}")
