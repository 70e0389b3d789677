"""A private, repeatable Gmsh session, with a time limit.

Gmsh runs in a process of its own, for three reasons: a call into it cannot be interrupted, it may
crash, and starting it resets the signal handlers of its process. That process is started afresh
and is not forked, because the fork of a process that has used OpenMP can deadlock.
"""

from __future__ import annotations

import atexit
import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fem_pile.errors import SetupError, out_of_memory
from fem_pile.meshing.checks import MeshFault

SYSTEM_LIBRARIES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxft2 libxinerama1 libgomp1"
)
TIME_LIMIT = "FEM_PILE_GMSH_SECONDS"  # the environment variable that overrides `time_limit`
# After a session of more seconds than this the process is ended, to give its memory to the solver.
_MAX_SECONDS_IF_REUSED = 3

Entities = list[tuple[int, int]]  # shapes in Gmsh's model, each as its dimension and its tag


class GmshStopped(MeshFault):
    """Gmsh crashed, or ran out of time."""


def is_gmsh_error(error: Exception) -> bool:
    """Whether Gmsh itself raised this. It raises a plain `Exception`, and nothing more specific."""
    return type(error) is Exception


def time_limit(cells: float) -> float:
    """The seconds that Gmsh may take over a mesh of this size: many times what it needs."""
    text = os.environ.get(TIME_LIMIT, "")
    if not text:
        return 60 + cells / 500
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise SetupError(f"{TIME_LIMIT} = {text!r}: give a number of seconds above 0, or inf")


class _Server:
    """The process that runs `gmsh_server.py`."""

    def __init__(self) -> None:
        # It is given our module path, so it can skip `site` (-S) and start sooner.
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-S", str(Path(__file__).with_name("gmsh_server.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            cwd=os.path.abspath(os.sep),
            start_new_session=True,  # out of reach of the terminal's signals
        )
        self.busy = False  # whether a call has been sent and not answered
        self.overran = False  # whether it was killed at its time limit
        self.waited = 0.0  # the seconds that the present session has taken

    def call(self, path: tuple[str, ...], *args: Any, **kwargs: Any) -> Any:
        """Call the function of the gmsh module at `path`, such as ("model", "occ", "cut")."""
        assert self.process.stdin and self.process.stdout
        request = pickle.dumps((path, args, kwargs))
        self.busy = True
        try:
            self.process.stdin.write(request)
            self.process.stdin.flush()
            failed, value = pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            if self.overran:
                reason = f"Gmsh was stopped at its time limit of {self.waited:.3g} s"
                raise GmshStopped(f"{reason}, which {TIME_LIMIT} sets") from None
            raise GmshStopped("Gmsh crashed, or ran out of memory") from None
        self.busy = False
        if failed:
            raise value
        return value

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Kill the process if the block takes longer."""
        done = threading.Event()
        self.waited = 0.0

        def watch() -> None:
            # The time is counted in short steps, so that time spent suspended does not count.
            while self.waited < seconds:
                step = min(1.0, seconds - self.waited)
                if done.wait(step):
                    return
                self.waited += step
            self.overran = True
            self.process.kill()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()

    @property
    def ready(self) -> bool:
        """Whether it can take another call."""
        return not (self.busy or self.overran) and self.process.poll() is None

    def stop(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # closes the pipes, and waits
            pass


class _Remote:
    """A stand-in for the gmsh module, or for a part of it. It sends each call to the server."""

    def __init__(self, server: _Server, path: tuple[str, ...] = ()) -> None:
        self._server = server
        self._path = path

    def __getattr__(self, name: str) -> _Remote:
        if name.startswith("_"):
            raise AttributeError(name)
        return _Remote(self._server, (*self._path, name))

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._server.call(self._path, *args, **kwargs)


# Servers that can be reused, by the id of the process that started them. A fork starts new ones.
_idle: dict[int, list[_Server]] = {}


def _take_server() -> _Server:
    """An idle server that still works, or else a new one."""
    idle = _idle.get(os.getpid(), [])
    while True:
        try:
            server = idle.pop()
        except IndexError:  # not tested beforehand, as another thread may take the last one
            return _Server()
        if server.ready:
            return server
        server.stop()


@atexit.register
def _stop_idle() -> None:
    for server in _idle.pop(os.getpid(), []):
        server.stop()


def _initialize(gmsh: Any) -> None:
    try:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    except OSError as error:
        if out_of_memory(error):
            raise MemoryError from None
        raise SetupError(
            f"Gmsh cannot load a system library ({error}). On Debian or Ubuntu run:\n"
            f"  sudo apt-get install -y {SYSTEM_LIBRARIES}"
        ) from None
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)


@contextmanager
def gmsh_session(seconds: float = math.inf) -> Iterator[Any]:
    """The functions of the gmsh module, with an empty model and no user configuration.

    Arguments and results are pickled, so Gmsh cannot be given a Python callback. Give it absolute
    paths. A call raises `GmshStopped` if Gmsh crashes, or once the block has taken `seconds`.
    """
    server = _take_server()
    reusable = False
    try:
        gmsh = _Remote(server)
        _initialize(gmsh)
        with server.limited(seconds):
            yield gmsh
            with suppress(GmshStopped):  # the work is done, so a crash now loses nothing
                gmsh.finalize()
        reusable = server.ready and server.waited < _MAX_SECONDS_IF_REUSED
    finally:
        if reusable:
            _idle.setdefault(os.getpid(), []).append(server)
        else:
            server.stop()
