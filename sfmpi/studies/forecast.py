"""What a study would do and cost, from its parameters alone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfmpi.model.description import unit_of
from sfmpi.model.fields import Rule
from sfmpi.parallel.partition import Groups, useful_ranks, wall_time
from sfmpi.results import summary
from sfmpi.studies.sweep import Study

RANKS = Rule("", 1, 100_000, whole=True)

_MOST_VALUES = 8  # of one parameter that are listed; more would not fit on a line


@dataclass(frozen=True, repr=False)
class Forecast:
    """Estimates that are good to a factor of about 2. It prints as ``--dry-run`` does.

    Attributes
    ----------
    points
        How many there are.
    core_seconds, wall_seconds
        The work of all points together, and how long it lasts on the ranks that were asked for, without start-up.
    memory
        Bytes on the fullest rank.
    useful_ranks
        The most ranks that the largest point is worth.
    warnings
        Those that follow from the parameters.
    """

    points: int
    core_seconds: float
    wall_seconds: float
    memory: float
    useful_ranks: int
    warnings: tuple[str, ...]
    _plan: tuple[str, ...]

    def __repr__(self) -> str:
        wall = f"wall time {duration(self.wall_seconds)}, plus start-up"
        useful = counted(self.useful_ranks, "rank")
        lines = [
            f"estimated core time: {duration(self.core_seconds)}; {wall}",
            f"estimated memory: {self.memory / 1e6:.0f} MB on the fullest rank",
            f"ask for up to {useful} for each point; the estimates are good to a factor of about 2",
        ]
        return "\n".join([*self._plan, *lines])


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def forecast(study: Study, ranks: int, preamble: Sequence[str] = ()) -> Forecast:
    """Plan a study that has at least one point."""
    count = len(study.problems)
    estimates = [study.estimate(index) for index in range(count)]
    seconds = np.array([each.seconds for each in estimates])
    groups = Groups.plan(seconds, ranks)
    shares = np.diff(groups.starts)  # the points of each group
    largest = estimates[np.argmax(seconds)]
    lines = [*preamble, "parameters:", *values_of([study.parameters(index) for index in range(count)])]
    if study.output is not None:
        lines.append(f"output: {count} points in {study.output}" if count > 1 else f"output: {study.output}")
    if count > 1:
        kinds = Counter(zip(groups.sizes, shares, strict=True))
        lines.append(f"split: {counted(ranks, 'rank')} in {counted(len(shares), 'group')}")
        for (size, share), alike in sorted(kinds.items()):
            lines.append(f"  {counted(alike, 'group')} of {counted(size, 'rank')} with {counted(share, 'point')}")
    elif largest.items:
        each = f"about {largest.items / ranks:.3g} each" if largest.items >= ranks else "so that some stay idle"
        lines.append(f"split: {largest.items} {largest.item} per iteration over {counted(ranks, 'rank')}, {each}")
    loads = np.add.reduceat(seconds, groups.starts[:-1])
    return Forecast(
        points=count,
        core_seconds=float(seconds.sum()),
        wall_seconds=float(wall_time(loads, shares, groups.sizes, largest.serial).max()),
        memory=max(each.memory for each in estimates),
        useful_ranks=useful_ranks(largest.seconds, largest.serial),
        warnings=tuple(study.cautions()),
        _plan=tuple(lines),
    )


def values_of(points: Sequence[Mapping[str, Any]]) -> list[str]:
    """List the values that each parameter takes."""
    lines = []
    for key in dict.fromkeys(key for point in points for key in point):
        values = list(dict.fromkeys(summary.value(point[key]) for point in points if key in point))
        values[-1] += unit_of(key, points[0])
        if len(values) > _MOST_VALUES:
            values = [values[0], "...", f"{values[-1]} ({len(values)} values)"]
        lines.append(f"  {key} = {', '.join(values)}")
    return lines


def duration(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.3g} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"
