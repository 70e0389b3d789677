"""Running a process and measuring it. Needs Linux or macOS."""

from __future__ import annotations

import contextlib
import os
import platform
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from fem_pile.solvers.threads import thread_count

ROOT = Path(__file__).parents[2]
Record = dict[str, Any]

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Unavailable(Exception):
    """A section cannot run here. The message says what it needs."""


@dataclass(frozen=True)
class Options:
    """Where files go, and how many times a short measurement is made."""

    out: Path
    repeats: int


def _family(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def _resident(processes: list[psutil.Process]) -> int:
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def _once(command: Sequence[object], limit: float, cwd: Path, env: Mapping[str, str]) -> Record:
    words = list(map(str, command))
    env = {**os.environ, **env}
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        start = time.perf_counter()
        child = subprocess.Popen(words, stdout=output, stderr=output, cwd=cwd, env=env)
        watched = psutil.Process(child.pid)
        peak = 0
        sampled = start
        stopped = False
        while True:
            ended, wait_status, usage = os.wait4(child.pid, os.WNOHANG)
            if ended:
                break
            time.sleep(0.01)
            # Sampling takes time from the run, so it grows rarer as the run goes on.
            now = time.perf_counter()
            if now > sampled + min(0.02 + 0.1 * (now - start), 0.5):
                family = _family(watched)
                sampled = now
                stopped = now > start + limit
                peak = max(peak, _resident(family))
                if stopped:
                    _kill(family)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(wait_status)
        output.seek(0)
        last_words = output.read()[-400:].strip()
    # A child's own high-water mark starts from its parent's, so it counts only above that.
    if usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss:
        peak = max(peak, usage.ru_maxrss * _RSS_UNIT)
    return {
        "seconds": seconds,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "bytes": peak,
        "status": child.returncode,
        "stopped": stopped and child.returncode != 0,
        "message": last_words if child.returncode else "",
    }


def measure(
    command: Sequence[object],
    repeats: int = 1,
    limit: float = 3600.0,
    cwd: Path = ROOT,
    env: Mapping[str, str] | None = None,
) -> Record:
    """The run of median wall time. `bytes` is the peak resident memory of all its processes.

    A run that outlasts `limit` seconds is `stopped`. `env` adds to the environment.
    """
    runs = [_once(command, limit, cwd, env or {})]
    while len(runs) < repeats and not runs[-1]["stopped"]:
        runs.append(_once(command, limit, cwd, env or {}))
    middle = statistics.median_high(run["seconds"] for run in runs)
    return next(run for run in runs if run["seconds"] == middle) | {"repeats": len(runs)}


def environment(options: Options, name: str, *requirements: str) -> Path:
    """The Python of a virtual environment under the output folder, made on first use."""
    folder = options.out / "environments" / name
    python = folder / "bin" / "python"
    marker = folder / "requirements.txt"
    if not marker.exists() or marker.read_text().split() != list(requirements):
        print(f"  installing {' '.join(requirements)}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
        marker.write_text("\n".join(requirements))
    return python


def machine() -> Record:
    """The hardware, and how busy it is with other work at this moment."""
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if "model name" in line).split(":")[1].strip()
    return {
        "processor": processor,
        "threads": thread_count(),
        "bytes": psutil.virtual_memory().total,
        "system": platform.system(),
        "python": platform.python_version(),
        "busy_percent": psutil.cpu_percent(interval=0.5),
    }
