"""What `tc` and `josephson` share: a table with rows for each point, and its plot."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from sfmpi._api.requests import SupercurrentRequest, TransitionRequest
from sfmpi.cli import describe, options, sweeps
from sfmpi.cli.job import Job
from sfmpi.errors import InputError
from sfmpi.storage import point_table
from sfmpi.storage.claims import claimed
from sfmpi.storage.store import Outcome
from sfmpi.studies import sweep
from sfmpi.studies.forecast import counted
from sfmpi.studies.sweep import ALONE
from sfmpi.studies.table_summary import zero_pi_lines
from sfmpi.studies.tabulation import Tabulation


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument
    add("-o", "--output", dest="table_file", type=Path, metavar="OUT.csv", help=f"the table (default {command}.csv)")
    text = "where to draw a table of several rows (default OUT.png)"
    add("--plot", dest="image", type=Path, metavar="IMAGE", help=text)  # `main` would claim it for one task
    options.add_switches(parser)
    options.add_task_argument(parser)


def run(kind: type[TransitionRequest | SupercurrentRequest], args: argparse.Namespace, job: Job) -> None:
    job.guard({"--plot": args.image})
    request, named = describe.requested(kind, args, job)
    if not named.endswith(".csv"):  # the file's output is that of a run
        named = f"{kind.command}.csv"
    output = args.table_file or Path(named)
    task = sweeps.task_of(args.task, job)
    with job.errors.noted():
        study = request.study(output, task)
    job.errors.raise_any()
    if args.dry_run:
        sweeps.dry_run(study, job, args.ranks)
        return
    image = args.image or output.with_suffix(".png")

    def check_plot() -> None:
        if len(study.rows) > 1 or (task != ALONE and request.is_sweep):
            from sfmpi.plots import images

            images.check_image(image)
        elif args.image and task == ALONE:
            raise InputError(
                "--plot draws a sweep: give a parameter several values, as in --set NAME.thickness=2:30:15"
            )

    job.guard({"-o": output})
    job.guard({} if args.image else {"the plot": image})
    if task == ALONE:
        sweeps.warn_of_array(args.task, job)
        with claimed([image], job.team):
            sweeps.run(study, job, check_plot, lambda: _finish(study, image, job))
    else:
        sweeps.run(study, job, check_plot, lambda: _gather(lambda: request.study(output), image, job))


def _gather(whole: Callable[[], Tabulation], image: Path, job: Job) -> None:
    """Put the points of all tasks into the table, if none is missing.

    Each task keeps its points before it looks, so the last one sees them all. One that finds the table claimed leaves
    it to the owner, who looks again after letting go.
    """
    team = job.team

    def gathered(study: Tabulation) -> list[Outcome] | None:
        return team.on_root("plan (rank 0)", lambda: study.store.gathered(resume=job.resume, force=job.force))

    study = whole()
    if not team.tell(bool(gathered(study))):
        job.say(f"{study.output} is written by the task that finds all points done")
        return
    while True:
        study = whole()
        with ExitStack() as held:
            try:
                held.enter_context(claimed([study.output, image], team))
            except InputError:
                job.say(f"another job is writing {study.output}. If that then lacks points, run this one again")
                return
            outcomes = gathered(study)  # again, as only now can nobody else change the table
            if not team.tell(bool(outcomes)):
                return
            sweep.run(study, outcomes or [], team, lambda *_: None)
            _finish(study, image, job)
        if not team.tell(study.is_whole and study.store.has_new_parts()):
            return


def _finish(study: Tabulation, image: Path, job: Job) -> None:
    study.finish(job.team, job.say)
    job.team.on_root("write (rank 0)", lambda: _show(study, image, job))


def _show(study: Tabulation, image: Path, job: Job) -> None:
    """Draw the whole table, and repeat the warnings of the rows that earlier runs wrote."""
    if not study.is_whole:
        return
    points = set(map(point_table.identity, study.rows))
    text = f"wrote {study.output}, with {counted(len(points), 'point')}"
    if len(study.rows) > 1:
        from sfmpi.plots import images
        from sfmpi.plots.choose import figure_of

        figure, _ = figure_of(point_table.as_columns(study.rows), None)
        images.save(figure, image)
        text += f", and {image}"
    job.warn([*study.earlier_warnings(), *study.afterthoughts])
    job.say(*zero_pi_lines(study.rows), text)
