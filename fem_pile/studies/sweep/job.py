"""Solving one job of a sweep, here or on a worker, and keeping its outcome."""

import json
import shutil
import tempfile
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fem_pile.case.derive import derived_case
from fem_pile.errors import OUT_OF_MEMORY, AnalysisError, CaseError, SetupError, out_of_memory
from fem_pile.meshing.files.bundle import unbundle
from fem_pile.methods import solve
from fem_pile.records import tabular
from fem_pile.records.files import json_text, write_text
from fem_pile.results import Result, read_result
from fem_pile.studies.sweep.plan import Job, code_version

FAILURE = "failure.json"

_shared: dict[str, Any] = {}  # what this process keeps of its last 3D run
_lock = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """How a job ended. It is `final` unless another try, or another machine, could do better."""

    result: Result | None
    message: str = ""
    final: bool = True


def _solved(job: Job) -> Result:
    if job.mesh_file is None:
        return solve(job.case, cache=_shared)
    with tempfile.TemporaryDirectory() as folder:
        name = str(job.case.mesh.file)
        copy = unbundle(job.mesh_file, name, Path(folder))
        try:
            return solve(derived_case(job.case, {"mesh.file": str(copy)}))
        except CaseError as error:
            raise CaseError(str(error).replace(str(copy), name)) from None


def attempt(job: Job, code: str) -> Outcome:
    """Solve a job, provided that this process runs the code that the job's key stands for."""
    from threadpoolctl import threadpool_limits

    if code != code_version():
        problem = "the worker has another version of fem-pile; install the same one on all machines"
        return Outcome(None, problem, final=False)
    message = ""
    try:
        with _lock, threadpool_limits(1):  # the last digits depend on the number of threads
            result = _solved(job)
    except AnalysisError as error:
        result, message = error.result, str(error)
    except (CaseError, SetupError) as error:
        return Outcome(None, str(error), final=False)
    except Exception as error:  # one run, perhaps in a user's function, must not end the sweep
        problem = OUT_OF_MEMORY if out_of_memory(error) else f"{type(error).__name__}: {error}"
        return Outcome(None, problem, final=False)
    if result is not None:
        result = replace(result, case=job.case, versions=tabular.versions(result))
    return Outcome(result, message)


def forget() -> None:
    """Free what this process has kept for the next run, unless another sweep is using it."""
    if _lock.acquire(blocking=False):
        _shared.clear()
        _lock.release()


def store(folder: Path, outcome: Outcome) -> None:
    """Write a final outcome. One rename, the last, makes it count as stored."""
    shutil.rmtree(folder, ignore_errors=True)  # what a killed sweep left half written
    if outcome.result is not None:
        outcome.result.write(folder)
    else:
        write_text(folder / FAILURE, json_text({"message": outcome.message}))


def stored(folder: Path) -> Outcome | None:
    """The outcome in a run's folder, without its fields; None if it is absent or damaged."""
    try:
        if (folder / FAILURE).is_file():
            return Outcome(None, json.loads((folder / FAILURE).read_bytes())["message"])
        result = read_result(folder, fields=False)
    except (ValueError, LookupError, TypeError):
        return None
    return Outcome(result, result.stop.message if result.stop else "")
