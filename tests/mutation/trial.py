"""Runs tests in a fork of this process, up to the first failure or a limit on CPU time."""

import json
import os
import resource
import signal
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, NoReturn

import pytest

# Imported once, before any fork. The package itself is imported anew in each.
_LIBRARIES = (
    "numpy scipy.integrate scipy.interpolate scipy.linalg scipy.optimize scipy.sparse.csgraph "
    "scipy.sparse.linalg scipy.spatial scipy.special pydantic.main pint pandas skfem gmsh meshio "
    "pyamg pymetis psutil threadpoolctl rich.console hypothesis.strategies hypothesis.extra.numpy"
)
_FIRST_BATCH = 0.5  # s of tests that run before the files of the others are imported
_HANG_FACTOR = 10  # a test hangs if it takes this many times its usual CPU time,
_HANG_SECONDS = 5.0  # and this much more
_MAX_WALL_SECONDS = 900  # ends a deadlock, which uses no CPU
_MAX_MEMORY = 8 * 2**30  # bytes
_PYTEST = ["-x", "-q", "--tb=no", "--assert=plain", "-p", "no:cacheprovider"]


class Outcome(NamedTuple):
    """`verdict` is "failed", "hung", "passed" or "capped"; `test` is the last one begun."""

    verdict: str
    test: str
    seconds: float

    @property
    def caught(self) -> bool:
        return self.verdict in ("failed", "hung")


def import_libraries() -> None:
    for name in _LIBRARIES.split():
        with suppress(ImportError, OSError):
            import_module(name)
    assert "fem_pile" not in sys.modules, "a fork would not see the mutant"


class _InOrder:
    """A pytest plugin that runs only these tests, and writes down each as it begins."""

    def __init__(self, tests: list[str], progress: Path) -> None:
        self.tests = tests
        self.progress = progress

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self.tests if test in by_name]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self.progress.write_text(json.dumps([nodeid, time.process_time()]))


def _batches(tests: list[str], seconds: dict[str, float]) -> list[list[str]]:
    total = 0.0
    for count, test in enumerate(tests, 1):
        total += seconds[test] + 0.05
        if total > _FIRST_BATCH and count < len(tests):
            return [tests[:count], tests[count:]]
    return [tests]


def _in_the_fork(root: Path, batches: list[list[str]], cap: float, progress: Path) -> NoReturn:
    status = pytest.ExitCode.INTERNAL_ERROR
    try:
        os.chdir(root)
        os.environ.update(PYTHONPATH=str(root), PYTHONDONTWRITEBYTECODE="1")
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        sys.path.insert(0, str(root))
        sys.dont_write_bytecode = True
        for name in [name for name in sys.modules if name.partition(".")[0] == "tests"]:
            del sys.modules[name]  # the copy has its own
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, 1)
        os.dup2(silence, 2)
        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))
        signal.alarm(_MAX_WALL_SECONDS)
        signal.setitimer(signal.ITIMER_PROF, cap)
        for tests in batches:
            files = sorted({test.partition("::")[0] for test in tests})
            status = pytest.main([*_PYTEST, *files], plugins=[_InOrder(tests, progress)])
            if status != pytest.ExitCode.OK:
                break
    finally:
        os._exit(int(status))


def run(root: Path, tests: list[str], seconds: dict[str, float], cap: float) -> Outcome:
    """Run `tests` on the code under `root`, for at most `cap` seconds of CPU time."""
    if not tests:
        return Outcome("passed", "", 0.0)
    progress = root / "progress.json"
    progress.write_text(json.dumps(["", 0.0]))
    child = os.fork()
    if child == 0:
        _in_the_fork(root, _batches(tests, seconds), cap, progress)
    _, status, usage = os.wait4(child, 0)
    code = os.waitstatus_to_exitcode(status)
    used = usage.ru_utime + usage.ru_stime
    test, begun = json.loads(progress.read_text() or '["", 0.0]')

    if code == -signal.SIGPROF:
        hung = used - begun > _HANG_FACTOR * seconds.get(test, 0.0) + _HANG_SECONDS
        return Outcome("hung" if hung else "capped", test, used)
    if code == -signal.SIGALRM:
        return Outcome("hung", test, used)
    if code == pytest.ExitCode.NO_TESTS_COLLECTED:
        raise SystemExit("The recorded tests are not in the copy; use a new --out folder.")
    return Outcome("passed" if code == pytest.ExitCode.OK else "failed", test, used)
