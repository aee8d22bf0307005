"""Solving each stack once: shared over the ranks, remembered, and kept on the disk for a fit that is stopped.

Every rank runs the same search, and only the stacks are shared. So any number of ranks takes the same steps, and a
fit that is started again passes through what is remembered at once.
"""

import json
import math
import time
from collections.abc import Sequence
from pathlib import Path

import sfmpi
from sfmpi.errors import InputError
from sfmpi.fitting.tables.predictions import Prediction, Task, predict
from sfmpi.numerics.quadrature import batches
from sfmpi.parallel.team import Team
from sfmpi.storage import files

_KIND = "sfmpi fit-stack checkpoint"
_ROUND = 1.0  # seconds of each rank's work between two chances to stop
_SAVING = 30.0  # seconds between two checkpoints, which is what a killed job loses


class Memory:
    """All ranks call its methods together. ``solved`` counts the stacks of this run."""

    def __init__(self, team: Team, checkpoint: Path | None = None) -> None:
        self.team = team
        self.checkpoint = checkpoint
        self.solved = 0
        stored = team.tell(team.on_root("read", self._stored))
        self._known = {identity: Prediction(*found) for identity, found in stored.items()}
        self._saved = time.monotonic()

    def __len__(self) -> int:
        return len(self._known)

    def _stored(self) -> dict[str, list]:
        """Each value is kept under its whole stack, so only another version of sfmpi can outdate it."""
        path = self.checkpoint
        if path is None or not path.exists():
            return {}
        try:
            record = json.loads(path.read_bytes())
            stored = {key: [float(value), list(doubts)] for key, (value, doubts) in record[_KIND].items()}
            return stored if record["version"] == sfmpi.__version__ else {}
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path} is in the way: it is no checkpoint of a fit, or is damaged. Rename it") from None

    def predicted(self, tasks: Sequence[Task], seconds: float) -> list[Prediction]:
        """Return the value of each task, of which one takes about so many seconds."""
        missing = list({task.identity: task for task in tasks if task.identity not in self._known}.values())
        for part in batches(len(missing), self.team.size * math.ceil(_ROUND / seconds)):
            self._solve(missing[part])
        return [self._known[task.identity] for task in tasks]

    def _solve(self, tasks: list[Task]) -> None:
        if not tasks:
            return
        found = self.team.map_over("fit", tasks, lambda own: list(map(predict, own)))
        for task, prediction in zip(tasks, found, strict=True):
            self._known[task.identity] = Prediction(*prediction)
        self.solved += len(tasks)
        if self.checkpoint and self.team.tell(time.monotonic() - self._saved > _SAVING):
            self.team.on_root("write (rank 0)", self.save)

    def save(self) -> None:
        """Write the checkpoint, if there is one. Only rank 0 need call it."""
        if self.checkpoint and self.team.is_root:
            record = {"version": sfmpi.__version__, _KIND: self._known}
            files.write_whole(self.checkpoint, json.dumps(record).encode())
            self._saved = time.monotonic()

    def leave_team(self) -> None:
        """From now on work alone, and keep nothing."""
        self.team = Team()
        self.checkpoint = None
