"""CSV and JSON that any program can read, written so that a failure loses nothing."""

import csv
import io
import json
import math
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from zipfile import BadZipFile

from fem_pile.errors import CaseError

T = TypeVar("T")


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Move each source to its target. On a failure, those already moved go back."""
    started = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            started.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(started):
            if len(moves) > 1 and not os.path.lexists(source):
                os.replace(target, source)
        raise


def _swap(folder: Path, new: Path, old: Path, stale: Iterable[str], last: str | None) -> None:
    """Move earlier files from `folder` to `old`, then those of `new` in; undo it all on failure."""
    names = [path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file()]
    names.sort(key=lambda name: (name == last, name))
    for name in names:
        if (folder / name).is_dir():
            raise CaseError(f"{folder / name} is a folder; move it or choose another output")
    inside = folder.resolve()
    stale = [name for name in stale if (folder / name).parent.resolve().is_relative_to(inside)]
    earlier = [name for name in dict.fromkeys([*names[::-1], *stale]) if (folder / name).is_file()]
    going = [(folder / name, old / str(index)) for index, name in enumerate(earlier)]
    coming = [(new / name, folder / name) for name in names]
    if len(names) == 1 and not stale:
        _move_all(coming)  # one rename is atomic by itself
    else:
        _move_all(going + coming)
    for parent in {(folder / name).parent for name in earlier} - {folder}:
        with suppress(OSError):
            parent.rmdir()  # only if it is now empty


@contextmanager
def staged(folder: Path, stale: Iterable[str] = (), last: str | None = None) -> Iterator[Path]:
    """An empty folder to write in, whose files all move into `folder` if the block succeeds.

    The files named in `stale`, relative to `folder`, go in the same step; other files are left
    alone. The file named `last` is the first to go and the last to arrive, so that it is only ever
    seen beside a whole set.
    """
    folder.mkdir(parents=True, exist_ok=True)
    # Not `mkdtemp`: on Windows its folder is private, and files keep that when they are moved.
    work = folder / f".fem-pile-{uuid.uuid4().hex[:12]}"
    try:
        work.mkdir()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None
    try:
        for name in ("new", "old"):
            (work / name).mkdir()
        yield work / "new"
        _swap(folder, work / "new", work / "old", stale, last)
    finally:
        shutil.rmtree(work, ignore_errors=True)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A path with the same name to write to, which replaces `path` if the block succeeds."""
    if path.is_dir():
        raise CaseError(f"{path} is a folder; move it or choose another output")
    with staged(path.parent) as folder:
        yield folder / path.name


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as temporary:
        temporary.write_bytes(text.encode(errors="replace"))


def write_folder(
    folder: str | os.PathLike[str], files: Mapping[str, str | Callable[[Path], object] | None]
) -> Path:
    """Write files by name, wholly or not at all, and return the folder. The first arrives last.

    Each is its text, or a function that writes it, or None to remove an earlier one.
    """
    with staged(Path(folder), stale=files, last=next(iter(files))) as staging:
        for name, content in files.items():
            if isinstance(content, str):
                (staging / name).write_bytes(content.encode(errors="replace"))
            elif content:
                content(staging / name)
    return Path(folder)


def json_data(data: Any) -> Any:
    """Plain data for strict JSON: arrays as lists, and None for NaN and infinity."""
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): json_data(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [json_data(item) for item in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None
    return os.fspath(data) if isinstance(data, os.PathLike) else data


def json_text(data: Any) -> str:
    """Strict JSON of `json_data`."""
    return json.dumps(json_data(data), indent=2, allow_nan=False) + "\n"


def _csv_cell(value: Any) -> Any:
    if not isinstance(value, float):
        value = json_data(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value) + 0.0)
    if isinstance(value, str) and value.lstrip(" \t\r\n")[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return value


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """CSV with numbers in full, None and NaN empty, and a ``'`` before text like a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def check_folder(folder: Path, option: str = "--out") -> Path:
    """Refuse an output folder that cannot be written now, and not after a long solve."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        fault = "a file" if os.path.exists(nearest) else "a broken link"
        raise CaseError(f"{option} {folder}: {nearest} is {fault}; name a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise CaseError(f"{option} {folder}: {nearest} is read-only; name another folder")
    folder.exists()  # raises if the system cannot take the name
    return folder


def read_stored(
    folder: str | os.PathLike[str], name: str, newest: int, build: Callable[[Any, Path], T]
) -> T:
    """`build(data, folder)` of the JSON file `name` that describes a folder, or `CaseError`.

    Every format ever written, up to `newest`, must keep opening.
    """
    path = Path(folder) if Path(folder).name == name else Path(folder, name)
    try:
        data = json.loads(path.read_bytes())
        if data["format"] not in range(1, newest + 1):
            raise CaseError(f"{path} has format {data['format']}; upgrade fem-pile")
        stored = build(data, path.parent)
        str(stored)  # a value of the wrong kind fails here, and not on first use
        return stored
    except CaseError:
        raise
    except OSError as error:
        raise CaseError(f"cannot read {error.filename or path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError, EOFError, BadZipFile) as error:
        raise CaseError(f"the files in {path.parent} are damaged ({error!r}); run again") from None
