"""The groups of an AGS3 or AGS4 file, as text. Groups that are not asked for are not parsed."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from fem_pile.errors import CaseError

MAX_LINES = 500_000
MAX_HEADINGS = 500
_MAX_BREAKS = 50  # line breaks within one row

_AGS3_GROUP = re.compile(r'(?m)^[ \t]*"\*\*\??(\w+)"[ \t,]*$')
_AGS4_GROUP = re.compile(r'(?m)^[ \t]*"?GROUP"?, ?"?(\w+)"?[ \t,"]*$')
_AGS4_ROW = re.compile(r'"?(DATA|UNIT|TYPE|HEADING)"?,')
_PLACES = ("LOCA_ID", "HOLE_ID")


class Row(NamedTuple):
    """A row of data. If it does not fit its group's headings, it is not `whole`."""

    line: int
    cells: dict[str, str]
    whole: bool = True

    def text(self, heading: str) -> str:
        return self.cells.get(heading, "").strip()

    @property
    def location(self) -> str:
        return self.text(_PLACES[0]) or self.text(_PLACES[1])


@dataclass
class AgsGroup:
    """One table of the file. `units` and `types` are its rows of those, if it has them."""

    headings: list[str] = field(default_factory=list)
    units: Row | None = None
    types: Row | None = None
    rows: list[Row] = field(default_factory=list)

    def row(self, line: int, text: str) -> Row:
        count = len(self.headings)
        cells = _cells(text, count)
        whole = len(cells) >= count and not any(cells[count:])
        return Row(line, dict(zip(self.headings, cells, strict=False)), whole)


def is_ags3(text: str) -> bool:
    return bool(_AGS3_GROUP.search(text))


def is_ags(text: str) -> bool:
    return is_ags3(text) or bool(_AGS4_GROUP.search(text) and re.search('HEADING"?,', text))


def _cells(text: str, count: int) -> list[str]:
    """The cells of a row. A quote within a cell need not be doubled, as in 52°10'20"."""
    cells = text[1:].removesuffix('"').split('","')
    if text.startswith('"') and text.endswith('"') and len(cells) == count:
        return cells
    try:
        return next(csv.reader([text], skipinitialspace=True))
    except csv.Error:
        return cells


def _with_headings(path: Path, group: AgsGroup, line: int, text: str) -> AgsGroup:
    """The group, with the headings in the row `text`."""
    headings = [cell.strip().lstrip("*?").upper() for cell in _cells(text, 0) if cell.strip()]
    if len(headings) > MAX_HEADINGS:
        raise CaseError(f"{path}, line {line}: more than the limit of {MAX_HEADINGS} headings")
    return replace(group, headings=headings)


def _ags4_rows(lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Each row with its line. A line that starts no row goes on with a cell of the one before."""
    starts = [index for index, line in enumerate(lines) if _AGS4_ROW.match(line)]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        parts = lines[start : min(end, start + _MAX_BREAKS)]
        closed = parts[0].endswith('"') and parts[0].count('"') % 2 == 0
        yield first + start, parts[0] if closed else " ".join(parts).strip()


def _read_ags4(path: Path, lines: list[str], first: int) -> AgsGroup:
    """The group in `lines`, of which the first has the line number `first`."""
    group = AgsGroup()
    for line, text in _ags4_rows(lines, first):
        kind = text.lstrip('"')[:4]
        if kind == "HEAD":
            group = _with_headings(path, group, line, text)
        elif kind == "UNIT":
            group.units = group.row(line, text)
        elif kind == "TYPE":
            group.types = group.row(line, text)
        else:
            group.rows.append(group.row(line, text))
    return group


def _ags3_rows(lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Each row with its line. Long rows of headings and of units run over several lines."""
    start = first
    parts: list[str] = []
    for line, text in enumerate(lines, first):
        if not text:
            continue
        if parts and len(parts) < _MAX_BREAKS and _continues(parts, text):
            if parts[0].startswith(('"*', '"<UNITS>"')):
                parts[-1] = parts[-1].rstrip(",") + ","
            else:
                parts[-1] += " "
            parts.append(text)
            continue
        if parts:
            yield start, "".join(parts)
        start = line
        parts = [text]
    if parts:
        yield start, "".join(parts)


def _continues(parts: list[str], text: str) -> bool:
    """Whether a line goes on with the AGS3 row whose earlier lines are `parts`."""
    if parts[0].startswith('"*'):
        return text.startswith('"*')
    if parts[0].startswith('"<UNITS>"'):
        return parts[-1].endswith(",") and _is_of_units(text)
    return not parts[-1].endswith(('"', ","))  # a line break within a cell


def _is_of_units(text: str) -> bool:
    """Whether a line may go on with a row of units. A row of data has a number in it."""
    return not re.search(r'"-?[\d.]+"', text)


def _read_ags3(path: Path, lines: list[str], first: int) -> AgsGroup:
    """The group in `lines`, of which the first has the line number `first`."""
    group = AgsGroup()
    for line, text in _ags3_rows(lines, first):
        if text.startswith('"*'):
            group = _with_headings(path, group, line, text)
        elif text.startswith('"<UNITS>"'):
            group.units = group.row(line, text)
        elif not text.startswith('"<CONT>"'):
            group.rows.append(group.row(line, text))
        elif group.rows:
            before = group.rows[-1].cells
            for heading, more in list(group.row(line, text).cells.items())[1:]:
                before[heading] = (before.get(heading, "") + more)[:2000]
    return group


def read_groups(path: Path, text: str, names: Collection[str]) -> dict[str, list[AgsGroup]]:
    """Each group of those names. Files that were joined have a name more than once."""
    if text.count("\n") > MAX_LINES:
        raise CaseError(f"{path} has more than the limit of {MAX_LINES} lines; split it")
    ags3 = is_ags3(text)
    read_group = _read_ags3 if ags3 else _read_ags4
    group_line = _AGS3_GROUP if ags3 else _AGS4_GROUP
    starts = list(group_line.finditer(text))
    ends = [*(start.start() for start in starts[1:]), len(text)]
    groups: dict[str, list[AgsGroup]] = {name: [] for name in names}
    line = 1 + text.count("\n", 0, starts[0].start())
    for start, end in zip(starts, ends, strict=True):
        body = text[start.end() : end]
        if start[1].upper() in groups:
            lines = [part.strip() for part in body.split("\n")]
            groups[start[1].upper()].append(read_group(path, lines, line))
        line += body.count("\n")
    return groups
