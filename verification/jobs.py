"""Costly work as jobs whose outcomes are stored, so that an interrupted run resumes."""

from __future__ import annotations

import faulthandler
import hashlib
import itertools
import json
import logging
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from queue import PriorityQueue
from types import TracebackType
from typing import Any, NoReturn, Self, TypeVar

import fem_pile as fp
from fem_pile.errors import SetupError
from fem_pile.progress import PASSING, Task
from fem_pile.records.files import json_text, write_text
from fem_pile.studies.sweep.cluster import ONE_THREAD
from fem_pile.studies.sweep.plan import code_version

log = logging.getLogger("verification")
T = TypeVar("T")
U = TypeVar("U")

TIME_LIMIT = 900.0  # of one job on a worker, in seconds: about ten times the longest


def _give_up(why: str) -> NoReturn:
    raise fp.AnalysisError(why)


@dataclass(frozen=True)
class Job:
    """`call` is picklable and returns JSON data, which `inputs` and the code fix completely.

    Jobs of higher `cost` start first. `failed` makes an outcome of the reason why `call` gave none.
    """

    label: str
    inputs: Any
    call: Callable[[], Any]
    cost: float = 0.0
    failed: Callable[[str], Any] = _give_up

    @property
    def key(self) -> str:
        text = json.dumps([fp.__version__, self.inputs], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]


def source_digest() -> str:
    """A fingerprint of the code that jobs run. A checkout changes while its version does not."""
    here = Path(__file__).parent
    digest = hashlib.sha256(code_version().encode())
    for path in (here / "solving.py", *sorted((here / "nonlinear_problems").rglob("*.py"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _work(batch: Sequence[Job], folder: Path, source: str, limit: float | None) -> dict[str, str]:
    """Store each job's outcome, and return under its key the error of any that has none."""
    errors = {}
    for job in batch:
        if limit is not None:
            faulthandler.dump_traceback_later(limit, exit=True)
        start = time.process_time()
        try:
            value = job.call()
            seconds = time.process_time() - start
            record = {"label": job.label, "source": source, "cpu_seconds": seconds, "value": value}
            text = json_text(record)
        except SetupError:
            raise
        except Exception as error:
            log.exception("%s failed", job.label)
            errors[job.key] = described(error)
        else:
            write_text(folder / f"{job.key}.json", text)
        finally:
            if limit is not None:
                faulthandler.cancel_dump_traceback_later()
    return errors


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _worker() -> ProcessPoolExecutor:
    """A pool of its own, so that the death of one worker spares the jobs of the others."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, _leave_interrupts_to_the_parent)


class Runner:
    """Runs jobs on single-threaded worker processes, or in this one if `workers` is 1.

    A stored outcome is used again if the same source code computed it, or if `reuse` is set.
    `used` has the record of every job that was asked for. `errors` has the label and the error
    of each that raised, outran `TIME_LIMIT` or lost its worker: the next run tries those again.
    `rehearse` asks those who make jobs for the coarsest meshes.
    """

    def __init__(
        self, folder: Path, workers: int = 1, reuse: bool = False, rehearse: bool = False
    ) -> None:
        self.folder = folder
        self.reuse = reuse
        self.rehearse = rehearse
        self.source = source_digest()
        self.used: dict[str, dict[str, Any]] = {}
        self.errors: dict[str, tuple[str, str]] = {}
        self._asked = 0
        self._done = 0
        self._lock = threading.Lock()
        self._queue: PriorityQueue[tuple[float, int, Sequence[Job], Future[None]]] = PriorityQueue()
        self.task = Task("Verification", open_ended=True, workers=workers > 1)
        self._order = itertools.count()
        self._closed = False
        self._others = set(multiprocessing.active_children())
        self._environment = {key: os.environ.get(key) for key in ONE_THREAD}
        self._feeders = []
        if workers > 1:
            os.environ.update(ONE_THREAD)  # the workers inherit these
            for _ in range(workers):
                self._feeders.append(threading.Thread(target=self._feed, daemon=True))
                self._feeders[-1].start()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if not self._feeders:
            return
        with self._lock:
            self._closed = True
            for _ in self._feeders:
                self._queue.put((math.inf, next(self._order), [], Future()))
        if error is not None:  # a solve may have minutes to go
            for worker in set(multiprocessing.active_children()) - self._others:
                worker.terminate()
        for feeder in self._feeders:
            feeder.join()
        for key, value in self._environment.items():
            del os.environ[key]
            if value is not None:
                os.environ[key] = value

    def _feed(self) -> None:
        """Hand the costliest waiting batch to one worker, until an empty batch comes."""
        pool = _worker()
        while True:
            *_, batch, done = self._queue.get()
            if not batch:
                return pool.shutdown()
            try:
                with self._lock:
                    self._require_open()
                    work = pool.submit(_work, batch, self.folder, self.source, TIME_LIMIT)
                try:
                    errors = work.result()
                except BrokenProcessPool:
                    self._require_open()
                    pool.shutdown()
                    pool = _worker()
                    why = f"its worker died, perhaps for lack of memory, or took {TIME_LIMIT:g} s"
                    errors = {job.key: why for job in batch if not self._stored(job)}
                self._finish(batch, errors)
                done.set_result(None)
            except BaseException as error:
                done.set_exception(error)

    def _require_open(self) -> None:
        if self._closed:
            raise KeyboardInterrupt  # which ends the asking thread, whatever errors it outlives

    def _stored(self, job: Job) -> dict[str, Any] | None:
        try:
            text = (self.folder / f"{job.key}.json").read_text(encoding="utf-8")
            record: dict[str, Any] = json.loads(text)
            return record if record["source"] == self.source or self.reuse else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _finish(self, batch: Sequence[Job], errors: dict[str, str]) -> None:
        with self._lock:
            self.errors |= {j.key: (j.label, errors[j.key]) for j in batch if j.key in errors}
            self._done += len(batch)
            more = f" and {len(batch) - 1} more" if len(batch) > 1 else ""
            count = f"{self._done} of {self._asked} so far"
            log.info("[%s] %s%s", count, batch[0].label, more, extra=PASSING)
            self.task.update(self._done, f"solves: {count}", self._asked)

    def _outcome(self, job: Job) -> Any:
        record = self._stored(job)
        if record is None:
            return job.failed(self.errors[job.key][1])
        self.used[job.key] = record
        return record["value"]

    def run(self, batches: Iterable[Sequence[Job]]) -> dict[str, Any]:
        """Each job's outcome under its key. The jobs of a batch run in turn in one process."""
        batches = list(batches)
        missing = [
            [job for job in jobs if job.key not in self.errors and not self._stored(job)]
            for jobs in batches
        ]
        with self._lock:
            self._asked += sum(map(len, missing))
        waiting: list[Future[None]] = []
        for batch in filter(None, missing):
            if self._feeders:
                waiting.append(Future())
                with self._lock:
                    self._require_open()
                    cost = sum(job.cost for job in batch)
                    self._queue.put((-cost, next(self._order), batch, waiting[-1]))
            else:
                self._finish(batch, _work(batch, self.folder, self.source, None))
        for done in waiting:
            done.result()
        return {job.key: self._outcome(job) for jobs in batches for job in jobs}

    def each(self, jobs: Sequence[Job]) -> list[Any]:
        """The outcomes of independent jobs, in order."""
        outcomes = self.run([job] for job in jobs)
        return [outcomes[job.key] for job in jobs]

    def together(self, task: Callable[[T], U], items: Sequence[T]) -> list[U]:
        """`task` of each item, side by side so that one waiting for a job leaves no worker idle."""
        if not self._feeders:
            return [task(item) for item in items]
        threads = ThreadPoolExecutor(len(items) or 1)
        try:
            futures = [threads.submit(task, item) for item in items]
            wait(futures)
            return [future.result() for future in futures]
        finally:
            threads.shutdown(wait=False)
