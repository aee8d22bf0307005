"""Many ranks on one core, without MPI. They are forked processes, and each works alone until its next collective.

On a cluster, the time from one collective to the next would be that of the slowest rank. The sum of those is the
projected time. It leaves out the network, and counts all that the ranks repeat.
"""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import mpi4py
import numpy as np

from sfmpi.parallel import team as teams

mpi4py.rc(initialize=False)
from mpi4py import MPI  # noqa: E402

Task = Callable[[teams.Team, Path], object]
"""What each rank does, given its team and a scratch folder."""

REPEATS = 2


class _Communicator:
    """Hands each collective to the parent process, with the CPU time since the last."""

    def __init__(self, rank: int, size: int, pipe: Connection) -> None:
        self._rank = rank
        self._size = size
        self._pipe = pipe
        pipe.recv()
        self._start = time.process_time()

    def exchange(self, operation: str, sent: Any) -> Any:
        self._pipe.send((operation, sent, time.process_time() - self._start))
        received = self._pipe.recv()
        self._start = time.process_time()
        return received

    def Get_rank(self) -> int:
        return self._rank

    def Get_size(self) -> int:
        return self._size

    def Allreduce(self, _: Any, values: Any, operation: Any) -> None:
        values[...] = self.exchange("sum" if operation == MPI.SUM else "max", values)

    def Bcast(self, buffer: Any, root: int) -> None:
        values = np.asarray(memoryview(buffer)) if isinstance(buffer, bytearray) else buffer
        self._traded([values] * self._size if self._rank == root else None, values)

    def Gatherv(self, rows: Any, target: Any) -> None:
        self._traded([rows], target[0] if target else np.zeros(0))

    def Scatterv(self, source: Any, rows: Any) -> None:
        self._traded(_cut(*source) if source else None, rows)

    def Alltoallv(self, source: Any, target: Any) -> None:
        self._traded(_cut(*source), target[0])

    def _traded(self, parts: list[Any] | None, target: Any) -> None:
        """Send one part to each of the first ranks, and fill the target with what the ranks send."""
        received = self.exchange("trade", parts or [])
        if target.size:
            target.reshape(-1)[:] = received


def _cut(values: Any, sizes: Any) -> list[Any]:
    return np.split(values.reshape(-1), np.cumsum(sizes)[:-1])


def _answers(operation: str, sent: list[Any]) -> list[Any]:
    if operation != "trade":
        return [getattr(np, operation)(sent, axis=0)] * len(sent)
    received: list[list[Any]] = [[] for _ in sent]
    for parts in sent:
        for rank, part in enumerate(parts):
            received[rank].append(part.reshape(-1))
    return [np.concatenate(parts) if parts else None for parts in received]


def _rank(task: Task, rank: int, size: int, pipe: Connection, folder: Path) -> None:
    teams._ROUND = 1e6  # the collectives then do not depend on the clock
    communicator = _Communicator(rank, size, pipe)
    team = teams.Team(communicator if size > 1 else None, mpio=False)
    task(team, folder)
    communicator.exchange("end", dict(team.clock.slowest))


def _once(task: Task, size: int) -> tuple[Any, dict[str, float]]:
    """Return the seconds as (step, rank), and the slowest rank's seconds in each phase."""
    context = multiprocessing.get_context("fork")
    pipes = []
    seconds = []
    answers: list[Any] = [None] * size
    with tempfile.TemporaryDirectory() as folder:
        try:
            for rank in range(size):
                ours, theirs = context.Pipe()
                context.Process(target=_rank, args=(task, rank, size, theirs, Path(folder))).start()
                theirs.close()
                pipes.append(ours)
            while True:
                asked = []
                for pipe, answer in zip(pipes, answers, strict=True):
                    pipe.send(answer)
                    asked.append(pipe.recv())
                operations, sent, spent = zip(*asked, strict=True)
                seconds.append(spent)
                if operations[0] == "end":
                    return np.array(seconds), sent[0]
                answers = _answers(operations[0], list(sent))
        finally:
            for child in multiprocessing.active_children():
                child.kill()


def projected(task: Task, size: int) -> tuple[float, dict[str, float]]:
    """Return the projected seconds, and those of each phase in the last run.

    Each rank's share of each step is timed in several runs, and the least time counts. That removes the host's jitter.
    """
    runs = [_once(task, size) for _ in range(REPEATS)]
    least = np.min([seconds for seconds, _ in runs], axis=0)
    return float(least.max(axis=1).sum()), runs[-1][1]
