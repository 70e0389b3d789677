"""The errors that end an analysis without a complete result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

OUT_OF_MEMORY = (
    "out of memory; lower mesh.refinement or load.steps, or raise any limit on the process, "
    "such as ulimit -v"
)
# The words in which the loader, the system, Python's threads and C++ report a lack of memory.
_NO_MEMORY = (
    "failed to map segment",
    "cannot map zero-fill pages",
    "Cannot allocate memory",
    "can't start new thread",
    "bad_alloc",
)


@dataclass(frozen=True)
class Stop:
    """Why an analysis ended short of its load."""

    reason: Literal["collapse", "buckling", "no_convergence"]
    message: str


class CaseError(ValueError):
    """Bad input. The message names the field, its value and the fix. Exit status 2."""


class LocatedError(CaseError):
    """Bad input, with its `place` and its `problem` kept apart for code that words it anew."""

    def __init__(self, place: str, problem: str) -> None:
        super().__init__(f"{place}: {problem}")
        self.place = place
        self.problem = problem

    def __reduce__(self) -> tuple[Any, ...]:
        """Let the error pass from a worker process to its parent."""
        return type(self), (self.place, self.problem)


class AnalysisError(RuntimeError):
    """The analysis could not reach the load. Exit status 3.

    Attributes
    ----------
    result
        The `Result` of the converged steps, with `complete` false; None if there are none.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class SetupError(RuntimeError):
    """The machine lacks something that the analysis needs. Exit status 1."""


def out_of_memory(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, was caused by a lack of memory or address space."""
    while error is not None:
        if isinstance(error, MemoryError) or any(words in str(error) for words in _NO_MEMORY):
            return True
        error = error.__cause__ or error.__context__
    return False
