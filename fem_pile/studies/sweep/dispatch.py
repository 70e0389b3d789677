"""Handing the jobs of a sweep to Dask workers, one at a time to each.

Each job is pinned to its worker. So a batch stays with the worker that has its solved soil, and
it is known which job a worker was solving when it died.
"""

import math
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from fem_pile.errors import SetupError
from fem_pile.progress import log
from fem_pile.studies.sweep.cluster import Cluster, local_cluster, remote_cluster
from fem_pile.studies.sweep.job import RunOutcome, attempt, forget
from fem_pile.studies.sweep.plan import Batch, Job, batches, code_version

Finish = Callable[[Job, RunOutcome], None]

_MAX_TRIES = 3  # a job that kills this many workers has failed
_WORKER_BYTES = 4e8  # an idle worker and its Gmsh, with their libraries loaded
_WORTH_WORKERS_SECONDS = 15.0  # of one-dimensional runs still to do; workers take a few to start
_MIN_TIMED_SECONDS = 2.0  # of runs, before the time of the others is predicted from them
_CHECK_WORKERS_SECONDS = 0.5  # between checks of which workers there are
_WAIT_SECONDS = 0.1  # the longest pause of the loop; a job that ends cuts it short
_FETCH_SECONDS = 30  # to fetch a result from its worker


@contextmanager
def _scheduler_call() -> Iterator[None]:
    """Turn any failure of a call to the scheduler into a `SetupError`."""
    try:
        yield
    except Exception as error:  # Dask raises several unrelated types for a closed connection
        raise SetupError(
            f"the Dask scheduler is lost or refuses the work ({error!r}); "
            "finished runs are stored, so repeat the sweep to resume"
        ) from None


@dataclass
class _Slot:
    """What one worker is doing.

    Attributes
    ----------
    batch
        The batch that it is working through. A job leaves the batch when it ends.
    future
        Dask's future for the first job of that batch, once the job is submitted.
    mesh
        The key of the mesh that it used last, and still has.
    """

    batch: Batch | None = None
    future: Any = None
    mesh: object = None


class _Dispatcher:
    """Keeps the workers busy, within a budget of `memory` in bytes."""

    def __init__(self, cluster: Cluster, todo: list[Batch], memory: float, finish: Finish) -> None:
        self.client, self.replace_dead = cluster
        self.waiting = deque(todo)
        self.memory = memory
        self.finish = finish
        self.slots: dict[str, _Slot] = {}  # by the worker's address
        self.deaths: Counter[str] = Counter()  # of workers, by the key of the job they had
        self.job_ended = threading.Event()

    def _check_workers(self) -> None:
        """Add the workers that have come, and take back the jobs of those that have gone."""
        with _scheduler_call():
            present = self.client.nthreads()
        self.replace_dead(len(present))
        for address in self.slots.keys() - present.keys():
            self._take_back(self.slots.pop(address))
        for address in present:
            self.slots.setdefault(address, _Slot())

    def _take_back(self, slot: _Slot) -> None:
        """Put the batch of a lost worker at the front of the queue."""
        batch = slot.batch
        future = slot.future
        slot.batch = None
        slot.future = None
        if batch is None:
            return
        if future is not None:
            future.cancel()
            key = batch.jobs[0].key
            self.deaths[key] += 1
            log.info("A worker was lost during a run")
            if self.deaths[key] >= _MAX_TRIES:
                problem = f"its worker died {_MAX_TRIES} times, perhaps for lack of memory"
                self.finish(batch.jobs.pop(0), RunOutcome(None, problem, final=False))
        if batch.jobs:
            self.waiting.appendleft(batch)

    def _free_memory(self) -> float:
        """The bytes that running batches leave. With none running, any batch may be tried."""
        running = [slot.batch.memory for slot in self.slots.values() if slot.batch]
        if not running:
            return math.inf
        return self.memory - sum(running)

    def _choose_batch(self, mesh: object) -> Batch | None:
        """The first waiting batch that fits in memory, and if possible is on this mesh."""
        free = self._free_memory()
        if mesh:
            for batch in self.waiting:
                if batch.mesh == mesh and batch.memory <= free:
                    return batch
        for batch in self.waiting:
            if batch.memory <= free:
                return batch
        return None

    def _next_batch(self, slot: _Slot) -> Batch | None:
        """Take a batch from the queue for this worker."""
        batch = self._choose_batch(slot.mesh)
        if batch is not None:
            self.waiting.remove(batch)
            slot.mesh = batch.mesh
        return batch

    def _submit(self, address: str, slot: _Slot) -> None:
        """Give an idle worker its next job, if there is one that fits."""
        if slot.batch is None:
            slot.batch = self._next_batch(slot)
        if slot.batch is None:
            return
        job = slot.batch.jobs[0]
        with _scheduler_call():
            slot.future = self.client.submit(
                attempt, job, code_version(), workers=[address], pure=False
            )
        slot.future.add_done_callback(lambda future: self.job_ended.set())

    def _collect(self, slot: _Slot) -> None:
        """Fetch the outcome of a job that has ended, and pass it to `finish`."""
        from distributed import KilledWorker

        assert slot.batch is not None
        try:
            outcome = slot.future.result(timeout=_FETCH_SECONDS)
        except TimeoutError:
            return  # the result is large, or its worker has just died; the next check will tell
        except KilledWorker:
            self._take_back(slot)
            return
        except Exception as error:
            self._check_workers()  # raises if the fault is the scheduler's
            if slot.batch is None:  # the worker has gone, and its batch was taken back
                return
            outcome = RunOutcome(None, f"the worker cannot run it: {error!r}", final=False)
        job = slot.batch.jobs.pop(0)
        slot.future = None
        if not slot.batch.jobs:
            slot.batch = None
        self.finish(job, outcome)

    def run(self) -> None:
        """Return when every job has ended."""
        last_check = -math.inf
        try:
            while self.waiting or any(slot.batch for slot in self.slots.values()):
                if time.monotonic() > last_check + _CHECK_WORKERS_SECONDS or not self.slots:
                    self._check_workers()
                    last_check = time.monotonic()
                for address, slot in list(self.slots.items()):
                    if slot.future is not None and slot.future.done():
                        self._collect(slot)
                    if slot.future is None and address in self.slots:
                        self._submit(address, slot)
                self.job_ended.wait(_WAIT_SECONDS)
                self.job_ended.clear()
        finally:
            for slot in self.slots.values():
                if slot.future is not None:
                    slot.future.release()


def _run_here(jobs: list[Job], finish: Finish, max_seconds_left: float) -> list[Job]:
    """Solve jobs in this process, and return those that are left.

    It stops early if the remaining jobs are predicted to take over `max_seconds_left`.
    """
    seconds = 0.0
    try:
        for done, job in enumerate(jobs):
            if done > 1 and seconds > _MIN_TIMED_SECONDS:
                seconds_left = seconds / done * (len(jobs) - done)
                if seconds_left > max_seconds_left:
                    return jobs[done:]
            start = time.monotonic()
            outcome = attempt(job, code_version())
            seconds += time.monotonic() - start
            finish(job, outcome)
    finally:
        forget()
    return []


def _run_on_local_workers(jobs: list[Job], finish: Finish, max_workers: int | None) -> None:
    """Start as many workers as the cores, the batches and the free memory allow."""
    from dask.system import CPU_COUNT

    from fem_pile.solvers.memory import available_bytes

    todo = batches(jobs)
    free = available_bytes()
    smallest = todo[-1]
    workers_in_memory = int(free // (smallest.memory + _WORKER_BYTES))
    count = max(1, min(max_workers or CPU_COUNT, len(todo), workers_in_memory))
    log.info("Starting %d %s", count, "workers" if count > 1 else "worker")
    with local_cluster(count) as cluster:
        _Dispatcher(cluster, todo, free - count * _WORKER_BYTES, finish).run()


def _run_locally(jobs: list[Job], finish: Finish, workers: int | None) -> None:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded for the limit on threads to apply)

    if workers == 0:
        in_order = [job for batch in batches(jobs) for job in batch.jobs]
        _run_here(in_order, finish, math.inf)
        return
    if workers is None:
        in_3d = [job for job in jobs if job.is_3d]
        in_1d = [job for job in jobs if not job.is_3d]
        left = _run_here(in_1d, finish, _WORTH_WORKERS_SECONDS)
        jobs = in_3d + left
    if jobs:
        _run_on_local_workers(jobs, finish, workers)


def _run_remotely(jobs: list[Job], finish: Finish, scheduler: Any) -> None:
    with remote_cluster(scheduler) as cluster:
        if not cluster.client.nthreads():
            log.warning("The scheduler has no workers yet; waiting for one")
        _Dispatcher(cluster, batches(jobs), math.inf, finish).run()
        with suppress(OSError):
            cluster.client.run(forget, wait=True, on_error="ignore")


def dispatch(jobs: list[Job], finish: Finish, scheduler: Any, workers: int | None) -> None:
    """Solve every job, and call `finish` in this thread as soon as each one ends."""
    if scheduler is None:
        _run_locally(jobs, finish, workers)
    elif jobs:
        _run_remotely(jobs, finish, scheduler)
