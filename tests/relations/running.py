"""A drawn case as files, and how its run ends."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import tomli_w

import fem_pile as fp
from fem_pile.case import storable
from tests.relations.drawing.dice import File


class Fault(AssertionError):
    """Something that must hold does not."""


@dataclass(frozen=True)
class Outcome:
    """`status` is ``solved``, ``refused``, or the reason for which the run stopped."""

    status: str
    result: fp.Result | None = None
    message: str = ""


def leaves(node, path: tuple = ()) -> Iterator[tuple[tuple, object]]:
    """Each value that is no table, with its path. Lists of tables count from 1."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, (*path, key))
    elif isinstance(node, list) and node and isinstance(node[0], dict):
        for number, table in enumerate(node, 1):
            yield from leaves(table, (*path, number))
    else:
        yield path, node


def dotted(path: tuple) -> str:
    return ".".join(map(str, path))


def functions(data: dict) -> dict:
    """The keys that only Python can set."""
    return {dotted(path): value for path, value in leaves(data) if callable(value)}


def write_file(file: File, folder: Path) -> Path:
    path = folder / (hashlib.sha256(file.text.encode()).hexdigest()[:8] + file.suffix)
    path.write_text(file.text)
    return path


def write_case(data: dict, path: Path) -> Path:
    """Write the case file, and beside it the files that it names."""

    def with_names(node):
        if isinstance(node, dict):
            return {key: with_names(value) for key, value in node.items()}
        if isinstance(node, list):
            return [with_names(value) for value in node]
        return write_file(node, path.parent).name if isinstance(node, File) else node

    path.write_text(tomli_w.dumps(storable(with_names(data))))
    return path


def read(data: dict, path: Path) -> fp.Case:
    """The case as a user gets it: through its file."""
    return fp.read_case(write_case(data, path), functions(data))


def outcome_of(solve: Callable[[], fp.Result]) -> Outcome:
    try:
        result = solve()
    except fp.CaseError as error:
        return Outcome("refused", message=str(error))
    except fp.AnalysisError as error:
        result = error.result
        if result is None:
            return Outcome("no load reached", message=str(error))
    if result.stop is None:
        return Outcome("solved", result)
    return Outcome(result.stop.reason, result, result.stop.message)


def run(data: dict, path: Path) -> Outcome:
    return outcome_of(lambda: fp.solve(read(data, path)))
