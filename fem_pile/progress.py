"""Progress messages and timings of long work.

Messages go to the ``fem_pile`` logger at level INFO; the command prints them. On a terminal it also
draws each running `Task` as a bar, and a message logged with ``extra=PASSING`` then only shows
under the bars until the next one.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import ClassVar, Self

log = logging.getLogger("fem_pile")
PASSING = {"passing": True}


class Task:
    """Long work, which is running inside its ``with`` block.

    Parameters
    ----------
    total
        The amount of work, in any unit that takes a roughly constant time.
    open_ended
        Whether `total` is only the work that is known so far.
    workers
        Whether it starts processes that share this one's standard error.
    """

    running: ClassVar[list["Task"]] = []  # the outermost first
    displays: ClassVar[list[Callable[["Task"], AbstractContextManager[None]]]] = []

    def __init__(
        self, name: str, total: float = 0.0, *, open_ended: bool = False, workers: bool = False
    ) -> None:
        self.name = name
        self.total = total
        self.open_ended = open_ended
        self.workers = workers
        self.done = 0.0
        self.note = ""
        self.start = time.monotonic()
        self._marks = [(self.start, 0.0)]  # each is a time, and the work done by then
        self._shown = ExitStack()

    def __enter__(self) -> Self:
        if not Task.running:  # the display of the outermost task draws the inner ones too
            for display in Task.displays:
                self._shown.enter_context(display(self))
        Task.running.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        Task.running.remove(self)
        self._shown.close()

    def update(self, done: float, note: str, total: float | None = None) -> None:
        """Say how much is done, and in a few words where the work stands."""
        if done > self._marks[-1][1]:
            self._marks.append((time.monotonic(), done))
        self.done = done
        self.note = note
        if total is not None:
            self.total = total

    def seconds_left(self) -> float | None:
        """The time left, at the pace of the later half of the work done so far.

        It is None if no work is done yet, or if the estimated end has already passed.
        """
        latest_time, done = self._marks[-1]
        if not done:
            return None
        first_half = (mark for mark in reversed(self._marks) if mark[1] <= done / 2)
        earlier_time, done_earlier = next(first_half)
        to_do = self.total - done
        end = latest_time + to_do * (latest_time - earlier_time) / (done - done_earlier)
        left = end - time.monotonic()
        return left if left > 0 else None


class Timings(dict[str, float]):
    """Seconds spent in each named stage."""

    @contextmanager
    def stage(self, name: str, message: str | None = None) -> Iterator[None]:
        """Add the time of the block to `name`, after announcing `message`."""
        if message:
            log.info(message, extra=PASSING)
        start = time.perf_counter()
        try:
            yield
        finally:
            self[name] = self.get(name, 0.0) + time.perf_counter() - start
