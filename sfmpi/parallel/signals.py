"""Stopping cleanly on a signal or at a time limit. It imports nothing heavy, so it can listen from the start."""

import signal
import time
from types import FrameType


class Stopper:
    """Remembers that a stop was asked for, until the work reaches a point where it can stop."""

    def __init__(self) -> None:
        self.limit = float("inf")
        self.signal = 0
        self._start = self._last = time.monotonic()

    def listen(self) -> None:
        for number in (signal.SIGUSR1, signal.SIGTERM):
            signal.signal(number, self._note)

    def ignore(self) -> None:
        """Go back to the default of ending at once, for work that keeps no checkpoints."""
        for number in (signal.SIGUSR1, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        if self.signal:
            signal.raise_signal(self.signal)

    def _note(self, number: int, _frame: FrameType | None) -> None:
        self.signal = number

    def poll(self) -> int:
        """Return the signal's number, or 1 if one more step as long as the last would pass the limit, or 0."""
        now = time.monotonic()
        step, self._last = now - self._last, now
        return self.signal or int(now + step - self._start > self.limit)

    @staticmethod
    def cause(code: int) -> str:
        return "the time limit" if code == 1 else signal.Signals(code).name
