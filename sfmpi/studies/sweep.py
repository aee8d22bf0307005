"""Many points of any kind: the ranks split into groups, and each group works through a run of neighbouring points."""

import traceback
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError, NotConvergedError, SfmpiError, StoppedError, option
from sfmpi.model.problem import Problem
from sfmpi.parallel.partition import Groups
from sfmpi.parallel.team import Team
from sfmpi.storage import claims
from sfmpi.storage.store import DONE, FAILED, NOT_CONVERGED, PENDING, STOPPED, Outcome, Store
from sfmpi.theories.choose import theory_of
from sfmpi.theories.interface import Estimate, Quantity

Report = Callable[[int, Outcome], None]
"""Hears of each point as it ends, by its index, on the first rank of its group."""

Job = tuple[int, Any]
"""The index of a pending point, and how to go about it."""

Task = tuple[int, int]
"""The index of a job, and the count of those that share a sweep."""
ALONE = (0, 1)

_STATUSES = {StoppedError: STOPPED, NotConvergedError: NOT_CONVERGED}  # after any other error a point has failed


class Study(ABC):
    """Points of one kind, and where they are kept. ``names`` tell them apart, and ``output`` is None in memory."""

    quantity: Quantity
    problems: Sequence[Problem]
    names: Sequence[str]
    values: Array = np.zeros(0)  # the biases or the phases, which all points share
    doubts: Sequence[str] = ()  # those that only the whole sweep shows
    output: Path | None
    store: Store

    def cautions(self) -> list[str]:
        """Return the distinct warnings that are known before any work."""
        found = [text for problem in self.problems for text in theory_of(problem).cautions(self.quantity)]
        return list(dict.fromkeys([*found, *self.doubts]))

    def estimate(self, index: int) -> Estimate:
        return theory_of(self.problems[index]).estimate(self.quantity, self.values)

    @abstractmethod
    def parameters(self, index: int) -> dict[str, Any]:
        """Return all that a point's result depends on, for a dry run to list."""

    @abstractmethod
    def solve(self, index: int, plan: Any, crew: Team) -> Outcome:
        """Solve a point on a group of ranks, and keep it. Raise on all of them, or return on all."""

    @abstractmethod
    def described(self, index: int, outcome: Outcome) -> str:
        """Put the outcome of a point that has not failed in a line of words."""

    def finish(self, team: Team, say: Callable[[str], None]) -> None:  # noqa: B027
        """Do on all ranks what needs the results of all points, if anything does. ``say`` hears of further work."""

    def check_claim(self) -> None:
        """Raise InputError if another run has taken the output over."""
        if self.output:
            claims.verify(self.output)


def share_of(count: int, task: Task) -> slice:
    """Return which of so many points a task does."""
    index, tasks = task
    return slice(count * index // tasks, count * (index + 1) // tasks)


def extent(values: Array) -> str:
    """Describe the biases or the phases of a point."""
    return f"{len(values)} values from {values.min():g} to {values.max():g}" if len(values) > 1 else f"{values[0]:g}"


def claimed(study: Study, team: Team) -> AbstractContextManager[None]:
    """Keep other runs off a study's files. Plan and run inside."""
    return claims.claimed(team.on_root("plan (rank 0)", study.store.outputs) or [], team)


def planned(study: Study, team: Team, *, resume: bool, force: bool) -> list[Outcome]:
    """Return the study's plan on rank 0, and nothing on the others."""
    return team.on_root("plan (rank 0)", lambda: study.store.plan(resume=resume, force=force)) or []


def run(study: Study, plans: list[Outcome], team: Team, report: Report) -> list[Outcome]:
    """Solve the pending points of rank 0's plans, and return all outcomes on rank 0."""
    outcomes = list(plans)

    def record() -> None:
        study.check_claim()
        study.store.record(outcomes)

    def seconds(jobs: list[Job]) -> Array:
        return np.array([study.estimate(index).seconds for index, _ in jobs])

    jobs = team.tell([(index, plan.data) for index, plan in enumerate(plans) if plan.status == PENDING])
    team.on_root("write (rank 0)", record)
    if not jobs:
        return outcomes
    groups = Groups.plan(team.map_over("estimate", jobs, seconds), team.size)
    group = groups.of(team.rank)
    with team.split(group) as crew:
        own = list(_work(study, [jobs[place] for place in groups.points(group)], crew, report))
    for part in team.collect(own if crew.is_root else []):
        for index, outcome in part:
            outcomes[index] = Outcome(*outcome)
    team.on_root("write (rank 0)", record)
    return outcomes


def _work(study: Study, jobs: list[Job], crew: Team, report: Report) -> Iterator[tuple[int, Outcome]]:
    """Solve one group's points, until all are done, a stop is asked for, or another run has taken the output."""
    for index, plan in jobs:
        try:
            crew.on_root("plan (rank 0)", study.check_claim)
        except InputError:
            return  # rank 0 finds the same when it records the outcomes, and then all ranks raise
        outcome = _attempt(study, index, plan, crew)
        if crew.is_root:
            report(index, outcome)
        yield index, outcome
        if outcome.status == STOPPED:
            return
        try:
            crew.poll()
        except StoppedError:
            return


def _attempt(study: Study, index: int, plan: Any, crew: Team) -> Outcome:
    try:
        return study.solve(index, plan, crew)
    except SfmpiError as error:
        return Outcome(_STATUSES.get(type(error), FAILED), [str(error)])
    except Exception as error:
        if crew.size > 1:  # outside a step the others cannot be told, so the job has to end
            raise
        traceback.print_exc()
        return Outcome(FAILED, [repr(error)])


def concluded(study: Study, outcomes: list[Outcome], team: Team, *, force: bool) -> str:
    """Count rank 0's outcomes in words, and raise on all ranks unless every point has a result."""
    return team.tell(team.on_root("plan (rank 0)", lambda: _verdict(study, outcomes, force=force)))


def _verdict(study: Study, outcomes: list[Outcome], *, force: bool) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    summary = ", ".join(f"{count} {status}" for status, count in sorted(counts.items())) or "no points"
    if STOPPED in counts or PENDING in counts:
        advice = f"go on with {option('resume', value=True)}"
        if force:
            advice += f" {option('force', value=True)}"
        if DONE not in counts and study.quantity != Quantity.RUN:  # only a run has checkpoints within a point
            advice = "no point was finished, so nothing new is saved. Run the command again, with more time"
        raise StoppedError(f"stopped with {summary}: {advice}")
    error = SfmpiError if FAILED in counts else NotConvergedError
    for name, outcome in zip(study.names, outcomes, strict=True):
        if outcome.status in (FAILED, NOT_CONVERGED):
            context = f"the sweep ended with {summary}. The first without a result is {name}: " if name else ""
            raise error(context + outcome.notes[0])
    return summary
