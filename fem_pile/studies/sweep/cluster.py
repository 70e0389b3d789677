"""A Dask cluster of local processes that listens on loopback only.

The workers are this module run as a program. Unlike those of `distributed.LocalCluster`, they do
not import the user's script, which therefore needs no ``if __name__ == "__main__"``.
"""

import asyncio
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from fem_pile.errors import CaseError, SetupError

_HOST = "127.0.0.1"
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
ONE_THREAD = dict.fromkeys(_THREADS, "1")  # the environment of a worker
# Dask always opens an HTTP port; without routes it serves nothing.
_SETTINGS: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "10GB",
}
_MAX_FAILED_STARTS = 5  # for each worker, while none has connected


class Cluster(NamedTuple):
    """A Dask client, and a function that replaces workers that have died.

    Call that function now and then, with the number of workers that are connected.
    """

    client: Any
    replace_dead: Callable[[int], None]


def _leave_to_owner(connected: int) -> None:
    """The workers of a user's cluster are not ours to replace."""


class _Workers:
    """A fixed number of worker processes, each of which ends when this process does."""

    def __init__(self, address: str, count: int, folder: str) -> None:
        self.command = [sys.executable, "-P", "-m", __name__, address, folder]
        self.environment = os.environ | ONE_THREAD
        self.environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        self.processes = [self._start() for _ in range(count)]
        self.failed_starts = 0

    def _start(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(self.command, stdin=subprocess.PIPE, env=self.environment)

    def replace_dead(self, connected: int) -> None:
        """Start a process for each that has ended. Give up if none ever connects."""
        for index, process in enumerate(self.processes):
            if process.poll() is not None:
                process.communicate()
                self.processes[index] = self._start()
                self.failed_starts += 1
        if connected:
            self.failed_starts = 0
        elif self.failed_starts > _MAX_FAILED_STARTS * len(self.processes):
            raise SetupError("the worker processes do not start; use --workers 0 to do without")

    def stop(self) -> None:
        for process in self.processes:
            process.kill()
            process.communicate()


@contextmanager
def local_cluster(count: int) -> Iterator[Cluster]:
    """A scheduler in this process, with `count` worker processes on this machine."""
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set(_SETTINGS),
        tempfile.TemporaryDirectory(prefix="fem-pile-", ignore_cleanup_errors=True) as folder,
        LocalCluster(
            n_workers=0,
            host=_HOST,
            protocol="tcp://",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{_HOST}:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        workers = _Workers(cluster.scheduler_address, count, folder)
        try:
            with Client(cluster, set_as_default=False) as client:
                yield Cluster(client, workers.replace_dead)
        finally:
            workers.stop()


@contextmanager
def remote_cluster(scheduler: Any) -> Iterator[Cluster]:
    """A user's cluster: `scheduler` is an address, a Dask cluster, or a client (left open)."""
    from distributed import Client

    if isinstance(scheduler, Client):
        yield Cluster(scheduler, _leave_to_owner)
        return
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise CaseError(
            f"scheduler = {scheduler!r}: cannot connect ({error}); "
            "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        ) from None
    with client:
        yield Cluster(client, _leave_to_owner)


def _end_with_parent() -> None:
    """Exit when the pipe on standard input closes, as it does however the parent ends.

    The pipe is moved first. On Windows, a library that inspects standard input as it loads, as
    NumPy's and SciPy's do, would wait for ever behind a thread that is reading it.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


async def _work(address: str, folder: str) -> None:
    """Be a worker of the scheduler at `address`, until it closes."""
    import dask
    from distributed import Worker

    dask.config.set(_SETTINGS)
    worker = Worker(
        address,
        host=_HOST,
        nthreads=1,
        memory_limit=0,  # the sweep budgets memory; Dask could only pause a solve's heartbeat
        dashboard_address=f"{_HOST}:0",
        local_directory=folder,
        silence_logs=logging.CRITICAL,
    )
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    async with worker:
        await worker.finished()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    _end_with_parent()
    asyncio.run(_work(*sys.argv[1:]))
