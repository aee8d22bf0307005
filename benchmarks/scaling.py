"""Projections of the efficiency on many ranks, as ``in_turn`` makes them, and one run on 256 real ranks."""

import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

import sfmpi
from benchmarks.harness import cpu_seconds, measure, report
from benchmarks.in_turn import Task, projected
from benchmarks.speed import BEYOND, TURNED_BEHIND, warm_up
from sfmpi.model.scales import DEFAULT_BIAS
from sfmpi.parallel.partition import Groups, useful_ranks
from sfmpi.parallel.team import Team
from sfmpi.studies import points
from sfmpi.studies.runs import Runs, points_in
from sfmpi.theories.choose import theory_of
from sfmpi.theories.interface import Quantity

VALVE = Path(__file__).parents[1] / "docs/example/valve.toml"
SWEEP = {"free.thickness": "3:8:11", "free.angle": "0:180:46"}
MANY = 256
SAMPLED_GROUPS = 6


def _solving(problems: Any, bias: Any = DEFAULT_BIAS) -> Task:
    """Return the task of one group of ranks, with its checkpoints and its results."""

    def task(team: Team, folder: Path) -> None:
        study = Runs(folder, points_in(folder, problems, bias))
        for index in range(len(problems)):
            study.solve(index, {"mpio": False, "how": "start"}, team)

    return task


def _start_up() -> float:
    return min(measure("--profile", "step", timings=True).ranks[0]["start_up"] for _ in range(3))


def _point(name: str, given: dict[str, Any], targets: dict[int, float | None]) -> None:
    problems, _ = points.resolve([given])
    expected = theory_of(problems[0]).estimate(Quantity.RUN, DEFAULT_BIAS)
    work, _ = projected(_solving(problems), 1)
    start_up = _start_up()
    print(f"{name}: {work:.1f} s on one rank; --dry-run advises {useful_ranks(expected.seconds, expected.serial)}")
    for count, least in targets.items():
        path, phases = projected(_solving(problems), count)
        report(f"  projected on {count} ranks: time", path, "s")
        report("    efficiency", 100 * work / count / path, "%", least=least)
        report("    with start-up", 100 * (work + start_up) / count / (path + start_up), "%")
        print("    " + ", ".join(f"{phase} {seconds:.2f} s" for phase, seconds in phases.items()))


def one_point() -> None:
    _point("the default junction", {}, {2: 85, 4: None})
    _point("Ξ0 = 2000 at high accuracy", {"coherence_length": 2000, "accuracy": "high"}, {8: None, 64: 60})


def film() -> None:
    warm_up()
    given = tomllib.loads((BEYOND / "film-niobium.toml").read_text())
    _point("film-niobium at high accuracy", given | {"accuracy": "high"}, {MANY: 75})


def valve_sweep() -> None:
    """The groups that the estimate expects to end last in each part of the sweep are run, and stand for all."""
    warm_up()
    bias = np.linspace(0, 2, 81)
    start = time.process_time()
    problems, _ = points.resolve(points.points(tomllib.loads(VALVE.read_text()), SWEEP))
    points_in(Path(), problems, bias)
    planning = time.process_time() - start  # every rank does this and the split; they share the estimates
    costs = np.array([theory_of(problem).estimate(Quantity.RUN, bias).seconds for problem in problems])
    planning += cpu_seconds(Groups.plan, costs, MANY)
    groups = Groups.plan(costs, MANY)
    loads = np.add.reduceat(costs, groups.starts[:-1])
    parts = np.array_split(np.arange(len(loads)), SAMPLED_GROUPS)
    slowest = 0.0
    total = 0.0
    for part in parts:
        last = part[np.argmax((loads / groups.sizes)[part])]
        task = _solving([problems[index] for index in groups.points(last)], bias)
        size = int(groups.sizes[last])
        seconds = {count: projected(task, count)[0] for count in {1, size}}
        print(f"group {last}: {len(groups.points(last))} points, {seconds[1]:.1f} s on one rank, {seconds[size]:.1f} s")
        slowest = max(slowest, seconds[size])
        total += seconds[1] * loads[part].sum() / loads[last]
    start_up = _start_up() + planning
    report(f"{len(problems)} points in {len(loads)} groups, on one core", total / 60, "min")
    report("start-up and planning", start_up, "s")
    report(f"projected on {MANY} ranks: time", slowest, "s")
    report("  efficiency", 100 * total / MANY / slowest, "%", least=85)
    report("  with start-up", 100 * total / MANY / (slowest + start_up), "%", least=65)


def real_ranks() -> None:
    """The owner's command, however few cores there are. It needs 12 GB."""
    warm_up()
    for name, config in {"the default junction": "", "a small film": TURNED_BEHIND}.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = {count: Path(folder, f"{count}.h5") for count in (1, MANY)}
            costs = [measure("-o", path, ranks=count, config=config) for count, path in paths.items()]
            one, many = map(sfmpi.load, paths.values())
        report(f"{name} on {MANY} ranks, by the wall clock", costs[-1].wall, "s")
        in_delta = np.abs(one.pair_potential.delta - many.pair_potential.delta).max()
        report("  the largest difference from one rank in Δ", in_delta, most=1e-8)
        report("  and in G", np.abs(one.conductance.hemisphere - many.conductance.hemisphere).max(), most=1e-8)
