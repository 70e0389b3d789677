"""Tables of numbers (p-y curves, modulus reduction, load tests) as people save them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.inputs.headers import (
    heading_factor,
    is_bookkeeping,
    is_unit_cell,
    match,
    not_read,
    with_place,
)
from fem_pile.inputs.sheets import FIXED, MAX_COLUMNS, Cell, Decorated, Sheet, read_sheets
from fem_pile.inputs.units import looks_like_unit, scaled, unit_factor
from fem_pile.progress import log

MAX_TITLE_ROWS = 100  # how far down the header may lie
_MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none"}
_TOTALS = {"total", "totals", "sum", "grand total", "average", "mean"}
_QUANTITY = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|['’\s](?=\d{3}))*)([eE][-+]?\d+)?\s*(\D.*)?")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #N/A or #REF!
_PROSE = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|\d+$)")
_STAGE = re.compile(r"(?i)((un|re)-?load(ing)?|loading|hold|cycle|test)( (stage|cycle))? ?\d*:?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}

Rows = list[tuple[int, list[Cell]]]  # each row's line number and cells
Key = TypeVar("Key")


@dataclass(frozen=True)
class TableColumn:
    """A column that is read: its place, its heading and the unit that it states."""

    index: int
    heading: str
    unit: str | None


@dataclass(frozen=True, eq=False)
class Columns:
    """The numbers of a table by name, and the cells of its other columns by heading."""

    values: dict[str, Array]
    others: dict[str, list[Cell]]
    lines: list[int]
    warnings: list[str]


def _columns(cells: list[Cell], wanted: Mapping[str, str]) -> dict[str, list[TableColumn]]:
    """For each wanted name that a row has, the headings that fit it best."""
    headings = {index: cell for index, cell in enumerate(cells) if isinstance(cell, str) and cell}
    found = {}
    for name in wanted:
        by_rank = defaultdict(list)
        for index, heading in headings.items():
            fit = match(heading, name, wanted)
            if fit:
                rank, unit = fit
                by_rank[rank].append(TableColumn(index, heading, unit))
        if by_rank:
            found[name] = by_rank[min(by_rank)]
    return found


def _from_header(sheet: Sheet, start: int, wanted: Mapping[str, str]) -> Sheet:
    """The rows from the header down. "Groundline" above "deflection" is part of that heading."""
    line, cells = sheet.rows[start]
    header = list(cells)
    above = sheet.rows[start - 1][1] if start else []
    for index, (heading, upper) in enumerate(zip(header, above, strict=False)):
        joined = with_place(str(heading), str(upper))
        if joined != heading and any(match(joined, name, wanted) for name in wanted):
            header[index] = joined
    return Sheet(sheet.name, [(line, header), *sheet.rows[start + 1 :]], sheet.delimiter)


def is_ragged(sheet: Sheet, start: int) -> bool:
    """Whether a row that was split at spaces has another number of cells than the next.

    Then it is a title, although it may read like a header.
    """
    widths = {len(cells) for _, cells in sheet.rows[start : start + 2]}
    return sheet.delimiter == " " and len(widths) > 1


def no_column(path: Path, missing: Iterable[str], nearest: list[Cell], example: str) -> CaseError:
    """The error for a file without a header. It quotes the row that is most like one."""
    seen = ", ".join(repr(cell)[:40] for cell in nearest[:20])
    found = f"its nearest row is {seen}" if seen else "it is empty, or a quote is left open"
    return CaseError(
        f"{path} has no column {' or '.join(map(repr, missing))} ({found}); "
        f"give it a header row such as {example}"
    )


def both_give(sheet: Sheet, key: str, first: TableColumn, second: TableColumn) -> CaseError:
    """The error for two columns of one quantity."""
    return CaseError(
        f"{sheet.name}: the columns {first.heading!r} and {second.heading!r} "
        f"both give {key}; remove or rename one"
    )


def _locate(path: Path, required: Mapping[str, str], wanted: Mapping[str, str]) -> Sheet:
    """The sheet that holds the table, from its header down."""
    tables: list[Sheet] = []
    # The row that is most like a header, for the message if there is none.
    nearest: list[Cell] = []
    nearest_lacks = list(required)
    best_score = (-1, 0)
    for sheet in read_sheets(path):
        for start, (_, cells) in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
            found = _columns(cells, wanted)
            missing = [name for name in required if name not in found]
            if found and not missing and not is_ragged(sheet, start):
                tables.append(_from_header(sheet, start, wanted))
                break
            score = (len(found), len(cells))
            if sheet.delimiter != " " and score > best_score:
                nearest = cells
                nearest_lacks = missing
                best_score = score
        if tables and sheet.delimiter:
            break
    if len(tables) > 1:
        raise CaseError(f"{tables[0].name} and {tables[1].name} both hold the table; keep one")
    if not tables:
        header = ",".join(f"{name} ({unit})" if unit else name for name, unit in required.items())
        raise no_column(path, nearest_lacks or wanted, nearest, header)
    return tables[0]


def cell_at(cells: list[Cell], index: int) -> Cell:
    """A row's cell, with a plain minus sign. Beyond the end of the row it is empty."""
    cell = cells[index] if index < len(cells) else ""
    return cell.replace("−", "-").lstrip("'") if isinstance(cell, str) else cell


def _digits(cell: Cell) -> str | None:
    """The digits and marks of the number in a cell of text, or None if it has no number."""
    parts = _QUANTITY.fullmatch(cell) if isinstance(cell, str) else None
    return re.sub(r"['’\s]", "", parts[1]) if parts else None


def _is_caption(cells: list[Cell], sheet: Sheet) -> bool:
    """Whether a row only names the stage of a test that follows, as "Unloading" or "Cycle 2"."""
    filled = [str(cell) for cell in cells if cell != ""]
    is_one_text = len(filled) == 1 or sheet.delimiter in (" ", FIXED)
    return is_one_text and bool(_STAGE.fullmatch(" ".join(filled)))


def _is_closing_note(cells: list[Cell]) -> bool:
    """Whether a row at the end of a table is a total or a remark."""
    filled = [cell for cell in cells if cell != ""]
    first = filled[0]
    if not isinstance(first, str):
        return False
    is_total = first.lower().rstrip(":") in _TOTALS
    return is_total or (len(filled) == 1 and first[0].isalpha())


def _is_row_of_units(cells: list[Cell], columns: Iterable[TableColumn]) -> bool:
    below = (cell_at(cells, column.index) for column in columns)
    return all(isinstance(cell, str) and is_unit_cell(cell) for cell in below)


def _with_unit_below(
    sheet: Sheet, column: TableColumn, line: int, cells: list[Cell]
) -> TableColumn:
    """A column with the unit that a row of units gives it, which must agree with its heading."""
    below = str(cell_at(cells, column.index))
    if not column.unit:
        return replace(column, unit=below or None)
    if below.strip("()[] ").lower() not in ("", "-", column.unit.lower()):
        raise CaseError(
            f"{sheet.name}, line {line}: {below!r} is neither a number nor the "
            f"unit of {column.heading!r}; correct it"
        )
    return column


def data_rows(
    sheet: Sheet, columns: Mapping[Key, TableColumn]
) -> tuple[Rows, dict[Key, TableColumn]]:
    """The rows of numbers, and the `columns` with the units of any row of units above those."""
    (_, header), *rows = sheet.rows
    # A label such as #3 in a first column that is not read does not make its row a comment.
    reads_first_column = any(column.index == 0 for column in columns.values())
    comment = _COMMENT if reads_first_column else _PROSE
    rows = [(line, cells) for line, cells in rows if not comment.match(str(cells[0]))]
    rows = [(line, cells) for line, cells in rows if not _is_caption(cells, sheet)]
    if rows and _is_row_of_units(rows[0][1], columns.values()):
        line, units = rows.pop(0)
        columns = {key: _with_unit_below(sheet, columns[key], line, units) for key in columns}
    while rows and _is_closing_note(rows[-1][1]):
        rows.pop()

    data = []
    for line, cells in rows:
        if sheet.delimiter and any(cells[len(header) :]):
            raise CaseError(
                f"{sheet.name}, line {line}: {len(cells)} cells under {len(header)} headings; "
                "with decimal commas, separate the cells by semicolons"
            )
        has_value = any(cell_at(cells, column.index) != "" for column in columns.values())
        if has_value and cells != header:
            data.append((line, cells))
    return data, dict(columns)


def decimal_mark(sheet: Sheet, rows: Rows, columns: dict[str, TableColumn]) -> str:
    """The table's decimal mark, from the numbers that can be read in only one way."""
    # For each mark, the first place that shows it to be the decimal one, or leaves that open.
    certain: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for column in columns.values():
        numbers = [(line, _digits(cell_at(cells, column.index)) or "") for line, cells in rows]
        # Beside 500, 1.000 may be a thousand, unless commas part the cells.
        has_hundreds = any(digits.isdigit() and len(digits) == 3 for _, digits in numbers)
        may_be_thousands = has_hundreds and sheet.delimiter != ","
        for line, digits in numbers:
            marks = re.findall("[.,]", digits)
            if not marks:
                continue
            where = f"line {line}: {digits!r} under {column.heading!r}"
            if not _GROUPED[marks[-1]].fullmatch(digits):
                certain.setdefault(marks[-1], where)
            elif len(marks) > 1:
                certain.setdefault("." if marks[-1] == "," else ",", where)
            elif marks[-1] == "," or may_be_thousands:
                doubtful.setdefault(marks[-1], where)
    if len(certain) > 1:
        raise CaseError(
            f"{sheet.name} mixes decimal points ({certain['.']}) and decimal commas "
            f"({certain[',']}); use one throughout"
        )
    if not certain and doubtful:
        raise CaseError(
            f"{sheet.name}, {next(iter(doubtful.values()))} is ambiguous (thousands or decimals); "
            "write numbers without thousands separators, and with a point for decimals"
        )
    return next(iter(certain), ".")


def as_written(cell: Cell, mark: str) -> tuple[float, str | None]:
    """A cell's number, or NaN if it is empty, and any unit after it. Raises `ValueError`."""
    if not isinstance(cell, str):
        return cell, None
    if cell.lower() in _MISSING:
        return math.nan, None
    if re.fullmatch(r"\([\d.,\s]+\)|[\d.,\s]+-", cell):
        raise ValueError("if it is negative, write the minus sign in front")
    parts = _QUANTITY.fullmatch(cell)
    digits = _digits(cell)
    if not parts or not digits:
        raise ValueError("expected a number")
    whole, _, fraction = digits.partition(mark)
    thousands = "," if mark == "." else "."
    badly_grouped = thousands in whole and not _GROUPED[thousands].fullmatch(whole)
    if badly_grouped or re.search("[.,]", fraction):
        raise ValueError("expected a number")
    return float(f"{whole.replace(thousands, '')}.{fraction}{parts[2] or ''}"), parts[3]


def in_target_unit(value: float, unit: str | None, factor: float, target: str) -> float:
    """A number `as_written` in the `target` unit. `factor` serves if it has no unit of its own."""
    if abs(value) >= 1e30:
        raise ValueError("give a finite number")
    return scaled(value, unit_factor(unit, target) if unit else factor)


def cell_error(
    sheet: Sheet, line: int, column: TableColumn, cell: Cell, reason: object
) -> CaseError:
    return CaseError(f"{sheet.name}, line {line}: {column.heading} = {repr(cell)[:60]}: {reason}")


def _factor(sheet: Sheet, column: TableColumn, target: str) -> float:
    """The number of `target` units in the unit of a column."""
    try:
        if column.unit is None and target == "rad":
            raise ValueError("an angle needs its unit; add (rad) or (deg) to the heading")
        return 1.0 if column.unit is None else heading_factor(column.unit, target)
    except ValueError as error:
        raise CaseError(f"{sheet.name}, column {column.heading!r}: {error}") from None


def other_columns(
    sheet: Sheet, rows: Rows, columns: dict[str, TableColumn]
) -> dict[str, list[Cell]]:
    """The columns that hold something and are not read."""
    _, header = sheet.rows[0]
    read = {column.index for column in columns.values()}
    width = max(len(cells) for _, cells in rows)
    unread = [index for index in range(width) if index not in read]
    others = {}
    for index in unread[:MAX_COLUMNS]:
        content = [cell_at(cells, index) for _, cells in rows]
        if any(cell != "" for cell in content):
            # A first column without a heading numbers the rows.
            unnamed = f"column {index + 1}" if index else ""
            others[str(cell_at(header, index)) or unnamed] = content
    return others


def unit_in_format(rows: Rows, column: TableColumn, target: str, factor: float) -> list[str]:
    """A warning if a workbook shows the numbers with another unit than they are read in."""
    cells = (cell_at(cells, column.index) for _, cells in rows)
    for text in {cell.text for cell in cells if isinstance(cell, Decorated)}:
        with suppress(ValueError):
            if looks_like_unit(text) and unit_factor(text, target) != factor:
                return [
                    f"the cells under {column.heading!r} show {text!r}, but only as text in their "
                    f"format, which scales nothing; if that is their unit, put ({text}) in the "
                    "heading"
                ]
    return []


def _numbers(
    sheet: Sheet, rows: Rows, column: TableColumn, target: str, mark: str, required: bool
) -> Array:
    """A column in the unit `target`. `mark` is the table's decimal mark."""
    factor = _factor(sheet, column, target)
    values = []
    for line, cells in rows:
        cell = cell_at(cells, column.index)
        try:
            written, unit = as_written(cell, mark)
            value = in_target_unit(written, unit, factor, target)
            if required and math.isnan(value):
                raise ValueError("a value is needed; fill it in or remove the row")
        except ValueError as error:
            raise cell_error(sheet, line, column, cell, error) from None
        values.append(value)
    return np.array(values)


def read_columns(path: Path, columns: Mapping[str, str], optional: Mapping[str, str]) -> Columns:
    """Read columns of numbers from a CSV, TSV or xlsx file. The forms are in docs/tables.md.

    `columns` and `optional` map each name to the unit it is wanted in ("" for a pure number),
    which is also the unit of a column that states none. An optional column is left out if the
    file lacks it, and is NaN where a cell is empty. Columns that are not understood are named in
    a warning. Raises `CaseError`.
    """
    wanted = {**columns, **optional}
    sheet = _locate(Path(path), columns, wanted)
    found = {}
    for name, fits in _columns(sheet.rows[0][1], wanted).items():
        if len(fits) > 1:
            raise both_give(sheet, name, fits[0], fits[1])
        found[name] = fits[0]
    rows, found = data_rows(sheet, found)
    if not rows:
        raise CaseError(f"{sheet.name} has no numbers below its header; add them")

    mark = decimal_mark(sheet, rows, found)
    values = {}
    warnings = []
    for name, column in found.items():
        target = wanted[name]
        values[name] = _numbers(sheet, rows, column, target, mark, required=name in columns)
        warnings += unit_in_format(rows, column, target, _factor(sheet, column, target))
    others = other_columns(sheet, rows, found)
    unread = [heading for heading in others if not is_bookkeeping(heading)]
    if unread:
        warnings.append(not_read(unread, [column.heading for column in found.values()]))
    return Columns(values, others, [line for line, _ in rows], warnings)


def read_table(path: Path, columns: Mapping[str, str]) -> dict[str, Array]:
    """The values of `read_columns`, with its warnings logged."""
    table = read_columns(path, columns, {})
    for warning in table.warnings:
        log.warning("Warning: %s: %s", path, warning)
    return table.values
