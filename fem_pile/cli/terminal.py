"""What a command says as it works: bars on a terminal, and plain lines anywhere else."""

from __future__ import annotations

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from fem_pile.progress import Task

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

DELAY = 0.7  # s before a task gets a bar; quicker work never loads rich
_WIDE = 100  # columns


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def _time(task: Task) -> str:
    left = task.seconds_left()
    if left is None:
        return f"{_clock(time.monotonic() - task.start)} so far"
    or_more = "+" if task.open_ended else ""
    return f"{_clock(max(left, 1))}{or_more} left"


def bars(tasks: list[Task], message: str, width: int) -> RenderableType:
    """A row for each task, and the latest passing message under them."""
    from rich.console import Group
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def plain(words: str, style: str = "") -> Text:
        return Text("".join(filter(str.isprintable, words)), style, no_wrap=True)

    table = Table.grid(padding=(0, 1), expand=True)
    table.add_column(no_wrap=True)
    table.add_column(width=24 if width >= _WIDE else 10)
    table.add_column(no_wrap=True, justify="right", min_width=11)
    table.add_column(no_wrap=True, ratio=1)
    for task in tasks:
        bar = ProgressBar(task.total or None, task.done)
        table.add_row(plain(task.name, "bold"), bar, plain(_time(task)), plain(task.note))
    said = any(message.strip().lower() in task.note.lower() for task in tasks)
    last = plain("" if said else message.strip(), "dim")
    last.truncate(width, overflow="ellipsis")
    return Group(table, last)


@contextmanager
def _relayed(say: Callable[[str], None]) -> Iterator[None]:
    """Hand `say` each line that this process, or one it starts, writes to standard error."""
    source, sink = os.pipe()
    original = os.dup(2)

    def relay() -> None:
        with open(source, errors="replace") as lines:
            for line in lines:
                say(line.rstrip("\n"))

    reader = threading.Thread(target=relay, daemon=True)
    reader.start()
    os.dup2(sink, 2)
    os.close(sink)
    try:
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)
        reader.join(0.2)  # a process that lives on keeps the pipe open


class _Terminal(logging.Handler):
    """Draws the running tasks, and prints lasting messages above them."""

    def __init__(self) -> None:
        super().__init__()
        self.stream: TextIO = sys.stderr
        self.live: Live | None = None
        self.message = ""
        self.drawing = threading.RLock()

    def emit(self, record: logging.LogRecord) -> None:
        if Task.running and getattr(record, "passing", False):
            self.message = record.getMessage()
        else:
            self.say(self.format(record))

    def say(self, line: str) -> None:
        with self.drawing, suppress(OSError):  # a solve outlives its terminal
            if self.live is None:
                print(line, file=self.stream, flush=True)
            else:
                self.live.console.print(line, soft_wrap=True)

    def _draw(self) -> None:
        from rich.console import Console
        from rich.live import Live

        console = Console(file=self.stream, markup=False, emoji=False, highlight=False)

        def picture() -> RenderableType:
            due = time.monotonic() - DELAY
            tasks = [task for task in Task.running[:] if task.start <= due]
            return bars(tasks, self.message, console.width)

        with self.drawing:
            self.live = Live(
                console=console, get_renderable=picture, transient=True, redirect_stdout=False
            )
            self.live.start(refresh=True)
            console.show_cursor()  # or a killed run would leave it hidden

    def _erase(self, timer: threading.Timer) -> None:
        timer.cancel()
        timer.join()
        with self.drawing, suppress(OSError):
            live = self.live
            self.live = None
            self.message = ""
            if live is not None:
                live.stop()

    def _relay_workers(self, stack: ExitStack) -> None:
        """Until `stack` closes, print what worker processes write above the bars."""
        duplicate = os.dup(self.stream.fileno())
        terminal = open(duplicate, "w", encoding=self.stream.encoding, errors="replace")  # noqa: SIM115
        stack.enter_context(terminal)
        stack.callback(setattr, self, "stream", self.stream)
        self.stream = terminal
        stack.enter_context(_relayed(self.say))

    @contextmanager
    def display(self, task: Task) -> Iterator[None]:
        """Draw bars while the outermost task runs."""
        with ExitStack() as stack:
            with suppress(RuntimeError, OSError):  # no thread or pipe to be had: go without
                if task.workers:
                    self._relay_workers(stack)
                timer = threading.Timer(DELAY, self._draw)
                timer.start()
                stack.callback(self._erase, timer)
            yield


@contextmanager
def reporting(log: logging.Logger, quiet: bool = False) -> Iterator[None]:
    """Show a logger's messages and the running tasks on standard error; if `quiet`, warnings."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    can_draw = is_terminal and os.environ.get("TERM") != "dumb"
    handler: logging.Handler = logging.StreamHandler(sys.stderr)
    with ExitStack() as stack:
        if can_draw and not quiet:
            terminal = _Terminal()
            handler = terminal
            Task.displays.append(terminal.display)
            stack.callback(Task.displays.remove, terminal.display)
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeHandler, handler)
        log.addHandler(handler)
        log.setLevel(logging.WARNING if quiet else logging.INFO)
        yield
