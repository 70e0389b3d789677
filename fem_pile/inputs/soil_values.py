"""The numbers in the columns of a soil table."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.inputs.blows import blow_count
from fem_pile.inputs.readings import GRAVITY, stated_factor
from fem_pile.inputs.sheets import Cell
from fem_pile.inputs.soil_headings import BLOWS, DEPTHS, converts, without_datum
from fem_pile.inputs.soil_tables import SoilTable, target_unit
from fem_pile.inputs.tables import (
    TableColumn,
    as_written,
    both_give,
    cell_at,
    cell_error,
    decimal_mark,
    in_target_unit,
    unit_in_format,
)
from fem_pile.inputs.voids import voids

MAX_TWIN_DIFFERENCE = 0.03  # between two columns of one quantity, which are rounded apart

_PLAIN_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?")
_BOUND = re.compile(r"[<>≤≥]=? ?\d.*")
_NOT_MEASURED = {"np", "n.p.", "n/p", "non-plastic", "nr", "nd", "n.d.", "nm", "nt"}
_NO_COUNT = {"na", "nan", "null", "#n/a", "–", "—"}
_US_UNITS = re.compile(r"(?i)ft|feet|foot|[pkt][sc]f|[pk]si")


@dataclass(frozen=True)
class Values:
    """A column in the wanted unit, with NaN for no reading.

    `left_out` has the reason for each row that is left out, and `remarks` says how a row was
    judged that is used.
    """

    numbers: Array
    left_out: dict[int, str] = field(default_factory=dict)
    remarks: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def _stated(column: TableColumn) -> str:
    """The unit that a column states, without brackets; "" if it states none."""
    unit = without_datum(column.unit or "").strip()
    return unit[1:-1] if unit[:1] + unit[-1:] in ("()", "[]") else unit


def _is_head_of_water(key: str, column: TableColumn) -> bool:
    return key == "u2" and converts(_stated(column), "m")


def _factor(table: SoilTable, key: str, column: TableColumn, target: str) -> float:
    """The number of `target` units in the unit of a column."""
    place = f"{table.sheet.name}, column {column.heading!r}"
    if key.split()[0] in BLOWS or not _stated(column):
        return 1.0
    if _is_head_of_water(key, column):
        return GRAVITY * stated_factor(_stated(column), "m", place)
    return stated_factor(_stated(column), target, place)


def _is_drillers_note(key: str, cell: Cell) -> bool:
    """Whether a cell is a blow count in another form than a plain number, such as "50/75mm"."""
    return key.split()[0] in BLOWS and isinstance(cell, str) and not _PLAIN_NUMBER.fullmatch(cell)


def _mark(table: SoilTable) -> str:
    """The decimal mark. The commas in a blow count such as "4,7,8" say nothing of it."""
    if table.columns.keys().isdisjoint(BLOWS):
        return decimal_mark(table.sheet, table.rows, table.columns)
    rows = []
    for line, cells in table.rows:
        without_notes = list(cells)
        for key, column in table.columns.items():
            if column.index < len(cells) and _is_drillers_note(key, cells[column.index]):
                without_notes[column.index] = ""
        rows.append((line, without_notes))
    return decimal_mark(table.sheet, rows, table.columns)


class _Written(NamedTuple):
    """A cell's number and any unit after it, with how it was judged or why it is left out."""

    number: float
    unit: str | None = None
    remark: str = ""
    left_out: str = ""


def _written(key: str, cell: Cell, mark: str) -> _Written:
    """What a cell says. Raises `ValueError` if that is unclear."""
    if not isinstance(cell, str):
        return _Written(cell)
    if key not in DEPTHS and cell.lower() in _NOT_MEASURED:
        return _Written(math.nan)
    if _is_drillers_note(key, cell) and cell.lower() not in _NO_COUNT:
        blows = blow_count(cell)
        return _Written(blows.value, remark=blows.remark)
    if key not in DEPTHS and _BOUND.fullmatch(cell):
        return _Written(math.nan, left_out="it is only a bound")
    return _Written(*as_written(cell, mark))


def _column(table: SoilTable, key: str, column: TableColumn, target: str, mark: str) -> Values:
    """One column in the unit `target`. `mark` is the table's decimal mark."""
    factor = _factor(table, key, column, target)
    written = []
    for line, cells in table.rows:
        cell = cell_at(cells, column.index)
        try:
            written.append(_written(key, cell, mark))
        except ValueError as error:
            raise cell_error(table.sheet, line, column, cell, error) from None
    remarks = {row: entry.remark for row, entry in enumerate(written) if entry.remark}
    left_out = {row: entry.left_out for row, entry in enumerate(written) if entry.left_out}

    is_void = voids(np.array([entry.number for entry in written]))
    numbers = np.full(len(written), np.nan)
    for row, entry in enumerate(written):
        if is_void[row]:
            left_out[row] = f"{entry.number:.12g} marks a void"
            continue
        try:
            if key == "depth" and math.isnan(entry.number):
                raise ValueError("a value is needed; fill it in or remove the row")
            numbers[row] = in_target_unit(entry.number, entry.unit, factor, target)
        except ValueError as error:
            line, cells = table.rows[row]
            cell = cell_at(cells, column.index)
            raise cell_error(table.sheet, line, column, cell, error) from None

    warnings = unit_in_format(table.rows, column, target, factor)
    if _is_head_of_water(key, column):
        warnings.append(f"{column.heading!r} is read as a head of water")
    return Values(numbers, left_out, remarks, warnings)


def _agree(first: Array, second: Array) -> bool:
    """Whether two columns of one quantity give the same values, but for rounding."""
    both = ~np.isnan(first + second)
    difference = np.abs(first - second)[both].sum()
    return bool(both.any() and difference <= MAX_TWIN_DIFFERENCE * np.abs(first[both]).sum())


def has_only_words(table: SoilTable, key: str) -> bool:
    """Whether a column describes, as "Loose" does under "Relative density", and has no number."""
    cells = [cell_at(cells, table.columns[key].index) for _, cells in table.rows]
    words = [cell for cell in cells if cell != ""]
    is_text = all(isinstance(cell, str) and not re.search(r"\d", cell) for cell in words)
    return key not in (*DEPTHS, *BLOWS) and bool(words) and is_text


def doubtful_units(table: SoilTable, units: Mapping[str, str]) -> list[str]:
    """A remark on each column without a unit, in a table that states American ones."""
    if not any(_US_UNITS.fullmatch(_stated(column)) for column in table.columns.values()):
        return []
    _, first_row = table.rows[0]
    remarks = []
    for key, column in table.columns.items():
        target = target_unit(key, units)
        unit_in_cell = re.search("[a-df-z]", str(cell_at(first_row, column.index)))  # e is 10^
        if not column.unit and not unit_in_cell and target in ("m", "kPa", "kN/m3"):
            remarks.append(
                f"{column.heading!r} states no unit, so it is read in {target}, though "
                "other columns are in American units; put its unit in the heading"
            )
    return remarks


def read_values(table: SoilTable, units: Mapping[str, str]) -> dict[str, Values]:
    """The columns of a table by their keys. Raises `CaseError`."""
    mark = _mark(table)
    found = {}
    for key, column in table.columns.items():
        target = target_unit(key, units)
        found[key] = _column(table, key, column, target, mark)
        twin = table.twins.get(key)
        if twin and not _agree(found[key].numbers, _column(table, key, twin, target, mark).numbers):
            raise both_give(table.sheet, key, column, twin)
    return found
