"""The clock and the answer file of a program: ``python -m PROGRAM ANSWER INPUT SETTING``."""

from __future__ import annotations

import json
import statistics
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np


def solid(version: str, solve: Callable[[dict[str, Any], str], float]) -> None:
    """Time `solve(arrays, solver)`, which returns the work done by the load."""
    answer, problem, solver = sys.argv[1:]
    arrays = dict(np.load(problem))
    start = time.perf_counter()
    cpu = time.process_time()
    work = solve(arrays, solver)
    times = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu}
    Path(answer).write_text(json.dumps(times | {"work": work, "version": version}))


def winkler(version: str, solve: Callable[[dict[str, Any], int], float], repeats: int) -> None:
    """Time `solve(case, elements)`, which returns the head's displacement, after a first run."""
    answer, case, elements = sys.argv[1:]
    data = tomllib.loads(Path(case).read_text(encoding="utf-8"))
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        displacement = solve(data, int(elements))
        times.append(time.perf_counter() - start)
    record = {"seconds": statistics.median(times[1:]), "displacement": displacement}
    Path(answer).write_text(json.dumps(record | {"version": version}))
