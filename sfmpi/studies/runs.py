"""A sweep of whole runs, into a folder with one result for each point."""

from collections import deque
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from sfmpi.arrays import Array
from sfmpi.doubts import Doubt, Topic
from sfmpi.equilibrium.iteration import Iterate
from sfmpi.errors import InputError
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Team
from sfmpi.results import summary
from sfmpi.storage import files
from sfmpi.storage.folder import CHOSEN_BY_DEFAULT, Folder, Point, free_to_change, point_name
from sfmpi.storage.labels import differing, varying
from sfmpi.storage.store import DONE, Outcome
from sfmpi.studies.idle_keys import of_sweep
from sfmpi.studies.point import Checkpointer, run_point
from sfmpi.studies.sweep import ALONE, Study, Task, extent
from sfmpi.theories.choose import theory_of
from sfmpi.theories.interface import Quantity

_REMEMBERED = 3  # points, for a parabola through their profiles


def points_in(
    folder: Path, problems: Sequence[Problem], bias: Array, swept: Collection[str] = (), given: Collection[str] = ()
) -> list[Point]:
    """Give each problem a file in the folder, named after the parameters that vary or are said to be swept.

    ``given`` are the settings that the user chose. A method or a solver that sfmpi chose is no part of a name.
    """
    varied = {*swept, *varying([problem.parameters for problem in problems])}
    not_chosen = set(CHOSEN_BY_DEFAULT).difference(swept, given)
    free = free_to_change(problems[0])
    naming = varied.difference(free, not_chosen)
    keys = list(dict.fromkeys(key for problem in problems for key in problem.parameters if key in naming))
    named: dict[Path, Problem] = {}
    for problem in problems:
        path = _output(folder, problem, keys)
        twin = named.get(path, problem)
        if differences := differing(twin.parameters, problem.parameters, free):
            raise InputError(
                f"two points that differ in {' and '.join(differences)} would share the file {path.name}: "
                "solve them in separate folders"
            )
        named[path] = max(twin, problem, key=lambda each: each.settings.max_iterations)
    doubts = of_sweep(problems, keys)
    idle = " or ".join(key for key in free if key in varied)
    if idle and len(named) < len(set(problems)):
        doubts.append(
            Doubt(Topic.INPUT, f"points that differ only in {idle} give the same numbers, and are solved once")
        )
    insists = "method" not in not_chosen
    return [Point(problem, bias, path, insists, tuple(doubts)) for path, problem in named.items()]


def _output(folder: Path, problem: Problem, keys: list[str]) -> Path:
    """Before release 1.2, a sweep of the broadening from 0 had the method that followed from it in its names."""
    if "broadening" in keys and "method" not in keys:
        then = problem.parameters | {"method": "transfer" if problem.stack.broadening else "eigenvectors"}
        path = folder / point_name(then, [key for key in then if key in (*keys, "method")])
        if files.checkpoint_of(path).exists() or path.exists():
            return path
    return folder / point_name(problem.parameters, keys)


class Runs(Study):
    """The points of one job. ``task`` is (index, count) if a job array shares the folder."""

    quantity = Quantity.RUN

    def __init__(self, folder: Path, points: Sequence[Point], task: Task = ALONE) -> None:
        self.points = points
        self.problems = [point.problem for point in points]
        self.names = [point.output.name for point in points]
        if points:
            self.values = points[0].bias
            self.doubts = points[0].doubts
        self.output = folder
        self.store = Folder(folder, points, task)
        self._solved: deque[tuple[Problem, Iterate]] = deque(maxlen=_REMEMBERED)

    def parameters(self, index: int) -> dict[str, Any]:
        return self.problems[index].parameters | {
            "bias": extent(self.values) + (" mV" if self.problems[index].stack.is_diffusive else "")
        }

    def solve(self, index: int, plan: Any, crew: Team) -> Outcome:
        point = self.points[index]
        crew.mpio &= plan["mpio"]
        keeper = Checkpointer(point, crew, lambda _: None)
        start = crew.on_root("first guess (rank 0)", lambda: theory_of(point.problem).first_guess(self._solved))
        result, _ = run_point(point, plan["how"], crew, keeper, start)
        if keeper.state is not None:
            self._solved.append((point.problem, keeper.state))
        return Outcome(DONE, result.warnings)

    def described(self, index: int, outcome: Outcome) -> str:
        return "; ".join(filter(None, [outcome.status, summary.heat(self.problems[index])]))
