"""A cone test in GEF. Only the headers that bear on its readings are parsed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.inputs.cone_files import ConeColumn, cone_sounding, true_depth
from fem_pile.inputs.readings import Sounding, stated_factor
from fem_pile.inputs.sheets import MAX_COLUMNS, MAX_ROWS

# The numbers that GEF-CPT-Report gives to quantities, and to the variables of a test.
_LENGTH = 1
_CORRECTED_DEPTH = 11
_QUANTITIES = {2: "qc", 3: "fs", 6: "u2", 13: "qt"}
_AREA_RATIO = 3
_PRE_EXCAVATED = 13

_HEADER = re.compile(r"# *(\w+) *=(.*)")
_VOID_DEPTH = 999.0  # m; from here on a depth marks a void


class _Header:
    """The lines above #EOH, by keyword."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self.path = path
        self.entries: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for number, line in enumerate(lines, 1):
            if match := _HEADER.match(line):
                self.entries[match[1].upper()].append((number, match[2].strip()))

    def mark(self, keyword: str, default: str) -> str:
        """The separator that a keyword declares."""
        return next((text[0] for _, text in self.entries[keyword] if text), default)

    def fields(self, keyword: str, index: int) -> tuple[int, list[str]] | None:
        """The line and the other fields of the entry that starts with `index`."""
        for line, text in self.entries[keyword]:
            first, *others = (field.strip() for field in text.split(","))
            if first.lstrip("0") == str(index):
                return line, others
        return None

    def number(self, keyword: str, index: int) -> float | None:
        """The number in the entry that starts with `index`, if there is one."""
        line, fields = self.fields(keyword, index) or (0, [])
        if not fields or fields[0] in ("", "-"):
            return None
        try:
            return float(fields[0])
        except ValueError:
            place = f"{self.path}, line {line}: #{keyword}= {index}"
            raise CaseError(f"{place}: expected a number, not {fields[0][:60]!r}") from None

    def columns(self) -> dict[int, tuple[int, str]]:
        """For each quantity's number, its column and its unit."""
        found: dict[int, tuple[int, str]] = {}
        for _, text in self.entries["COLUMNINFO"]:
            fields = [field.strip() for field in text.rstrip(", ").split(",")]
            with suppress(ValueError, IndexError):
                if 1 <= int(fields[0]) <= MAX_COLUMNS:
                    unit = fields[1].partition(" (")[0]
                    found.setdefault(int(fields[-1]), (int(fields[0]), unit))
        return found

    def check_kind(self) -> None:
        """Refuse a GEF file of another test, such as a borehole's log."""
        codes = [text for key in ("REPORTCODE", "PROCEDURECODE") for _, text in self.entries[key]]
        if codes and not any("CPT" in code.upper() for code in codes):
            raise CaseError(f"{self.path} is not a readable CPT in GEF: it is a {codes[0][:60]!r}")


def _rows(
    header: _Header, lines: list[str], start: int, read: list[int]
) -> Iterator[tuple[int, list[float]]]:
    """Each record's line, and its numbers in the columns `read`."""
    count = max(len(header.entries["COLUMNINFO"]), *read)
    between_records = header.mark("RECORDSEPARATOR", "\n")
    between_columns = header.mark("COLUMNSEPARATOR", " ")
    for number, line in enumerate(lines[start:], start + 1):
        for record in line.split(between_records):
            cells = record.replace(between_columns, " ").split()
            if not cells:
                continue
            try:
                if len(cells) < count:
                    raise ValueError
                yield number, [float(cells[column - 1].replace(",", ".")) for column in read]
            except ValueError:
                raise CaseError(
                    f"{header.path}, line {number}: expected {count} numbers, not {record[:60]!r}; "
                    "write the #COLUMNVOID for a missing one"
                ) from None


def _predrilled(header: _Header) -> float | None:
    """The depth of any pre-drilled hole, in m."""
    depth = header.number("MEASUREMENTVAR", _PRE_EXCAVATED)
    if not depth or not abs(depth) < _VOID_DEPTH:
        return None
    _, fields = header.fields("MEASUREMENTVAR", _PRE_EXCAVATED) or (0, [])
    unit = fields[1].lower() if len(fields) > 1 else "m"
    return abs(depth) * {"cm": 0.01, "mm": 0.001}.get(unit, 1.0)


def _depths(column: ConeColumn) -> Array:
    """A column of depths in m, with NaN for a void."""
    marked = np.abs(column.values * column.factor) >= _VOID_DEPTH
    return np.where(marked, np.nan, column.values * column.factor)


def read_gef(path: Path, text: str) -> Sounding:
    """Read a cone test in GEF: its qc, qt, fs and u2, in kPa."""
    if text.count("\n") > MAX_ROWS:
        raise CaseError(f"{path} has more than the limit of {MAX_ROWS} rows; thin it out")
    lines = [line.strip() for line in text.split("\n")]
    header_ends = (number for number, line in enumerate(lines, 1) if line.startswith("#EOH"))
    start = next(header_ends, len(lines))
    header = _Header(path, lines[:start])
    header.check_kind()
    if text.count(header.mark("RECORDSEPARATOR", "\n")) > MAX_ROWS:
        raise CaseError(f"{path} has more than the limit of {MAX_ROWS} rows; thin it out")
    wanted = (_LENGTH, _CORRECTED_DEPTH, *_QUANTITIES)
    stated = {number: info for number, info in header.columns().items() if number in wanted}
    if not stated.keys() & {_LENGTH, _CORRECTED_DEPTH}:
        raise CaseError(f"{path} has no #COLUMNINFO for the penetration length, quantity 1; add it")
    rows = list(_rows(header, lines, start, [column for column, _ in stated.values()]))
    if not rows:
        raise CaseError(f"{path} has no readings below a line #EOH=; add them")
    table = np.array([numbers for _, numbers in rows])
    columns = {}
    for values, (quantity, (column, unit)) in zip(table.T, stated.items(), strict=True):
        target = "kPa" if quantity in _QUANTITIES else "m"
        factor = stated_factor(unit, target, f"{path}, #COLUMNINFO= {column}")
        void = values == header.number("COLUMNVOID", column)
        columns[quantity] = ConeColumn(np.where(void, np.nan, values), factor)
    depths = [_depths(columns[key]) for key in (_LENGTH, _CORRECTED_DEPTH) if key in columns]
    return cone_sounding(
        path.name,
        true_depth(depths[0], depths[-1]),
        {key: columns[quantity] for quantity, key in _QUANTITIES.items() if quantity in columns},
        [line for line, _ in rows],
        _predrilled(header),
        header.number("MEASUREMENTVAR", _AREA_RATIO),
    )
