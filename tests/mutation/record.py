"""One pass of the tests, which records the lines that each runs and the CPU time that it takes.

`python -m tests.mutation.record OUT.json PACKAGE,... TESTS...`, from the root of a copy.
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import coverage
import pytest


class Recorder:
    """A pytest plugin. Lines that run outside any test belong to the context ""."""

    def __init__(self, tracer: coverage.Coverage) -> None:
        self.tracer = tracer
        self.seconds: dict[str, float] = {}
        self.failed: set[str] = set()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Iterator[None]:
        self.tracer.switch_context(item.nodeid)
        start = time.process_time()
        try:
            return (yield)
        finally:
            self.seconds[item.nodeid] = time.process_time() - start
            self.tracer.switch_context("")

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.failed.add(report.nodeid)


def record(packages: list[str], tests: list[str]) -> dict:
    """The CPU seconds of each test that passes, those that fail, and each test's lines by file."""
    tracer = coverage.Coverage(data_file=None, include=[f"{package}/*" for package in packages])
    recorder = Recorder(tracer)
    tracer.start()
    status = pytest.main(["-q", "-p", "no:cacheprovider", *tests], plugins=[recorder])
    tracer.stop()
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise SystemExit(f"The tests did not run: pytest ended with status {int(status)}.")

    data = tracer.get_data()
    lines: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for file in data.measured_files():
        path = Path(file).relative_to(Path.cwd()).as_posix()
        for line, contexts in data.contexts_by_lineno(file).items():
            for test in contexts:
                lines[path][test].append(line)
    passed = {test: s for test, s in recorder.seconds.items() if test not in recorder.failed}
    return {"seconds": passed, "failed": sorted(recorder.failed), "lines": lines}


if __name__ == "__main__":
    out, packages, *tests = sys.argv[1:]
    Path(out).write_text(json.dumps(record(packages.split(","), tests)))
