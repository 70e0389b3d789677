"""The numbers in the columns of a soil table."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fem_pile.arrays import Array
from fem_pile.inputs.blows import blow_count
from fem_pile.inputs.readings import GRAVITY, stated_factor
from fem_pile.inputs.sheets import Cell
from fem_pile.inputs.soil_headings import BLOWS, DEPTHS, converts, without_datum
from fem_pile.inputs.soil_tables import SoilTable, both_give, target_unit
from fem_pile.inputs.tables import (
    Column,
    as_written,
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
_US_UNITS = re.compile(r"(?i)ft|feet|foot|[pkt][sc]f|[pk]si")


@dataclass
class Values:
    """A column in the wanted unit, with NaN for no reading.

    `left_out` has the reason for each row that is left out, and `remarks` says how a row was
    judged that is used.
    """

    numbers: Array
    left_out: dict[int, str] = field(default_factory=dict)
    remarks: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def _stated(column: Column) -> str:
    unit = without_datum(column.unit or "").strip()
    return unit[1:-1] if unit[:1] + unit[-1:] in ("()", "[]") else unit


def _is_head_of_water(key: str, column: Column) -> bool:
    return key == "u2" and converts(_stated(column), "m")


def _factor(table: SoilTable, key: str, column: Column, target: str) -> float:
    place = f"{table.sheet.name}, column {column.heading!r}"
    if key.split()[0] in BLOWS or not _stated(column):
        return 1.0
    if _is_head_of_water(key, column):
        return GRAVITY * stated_factor(_stated(column), "m", place)
    return stated_factor(_stated(column), target, place)


def _is_drillers_note(key: str, cell: Cell) -> bool:
    return key.split()[0] in BLOWS and isinstance(cell, str) and not _PLAIN_NUMBER.fullmatch(cell)


def _mark(table: SoilTable) -> str:
    """The decimal mark. The commas in a blow count such as "4,7,8" say nothing of it."""
    keys = {column.index: key for key, column in table.columns.items()}
    rows = [
        (line, ["" if _is_drillers_note(keys.get(i, "-"), c) else c for i, c in enumerate(cells)])
        for line, cells in (table.rows if table.columns.keys() & BLOWS else [])
    ]
    return decimal_mark(table.sheet, rows or table.rows, table.columns)


def _written(key: str, cell: Cell, mark: str, row: int, values: Values) -> tuple[float, str | None]:
    """A cell's number and any unit after it. What was made of the cell is noted in `values`."""
    if not isinstance(cell, str):
        return cell, None
    if key not in DEPTHS and cell.lower() in _NOT_MEASURED:
        return math.nan, None
    if _is_drillers_note(key, cell) and cell.lower() not in ("na", "nan", "null", "#n/a", "–", "—"):
        blows = blow_count(cell)
        if blows.remark:
            values.remarks[row] = blows.remark
        return blows.value, None
    if key not in DEPTHS and _BOUND.fullmatch(cell):
        values.left_out[row] = "it is only a bound"
        return math.nan, None
    return as_written(cell, mark)


def _column(table: SoilTable, key: str, column: Column, target: str, mark: str) -> Values:
    factor = _factor(table, key, column, target)
    values = Values(np.full(len(table.rows), np.nan))
    written = []
    for row, (line, cells) in enumerate(table.rows):
        cell = cell_at(cells, column.index)
        try:
            written.append(_written(key, cell, mark, row, values))
        except ValueError as error:
            raise cell_error(table.sheet, line, column, cell, error) from None
    void = voids(np.array([number for number, _ in written]))
    for row, ((line, cells), (number, unit)) in enumerate(zip(table.rows, written, strict=True)):
        if void[row]:
            values.left_out[row] = f"{number:.12g} marks a void"
            continue
        try:
            if key == "depth" and math.isnan(number):
                raise ValueError("a value is needed; fill it in or remove the row")
            values.numbers[row] = in_target_unit(number, unit, factor, target)
        except ValueError as error:
            cell = cell_at(cells, column.index)
            raise cell_error(table.sheet, line, column, cell, error) from None
    values.warnings = unit_in_format(table.rows, column, target, factor)
    if _is_head_of_water(key, column):
        values.warnings.append(f"{column.heading!r} is read as a head of water")
    return values


def _agree(first: Array, second: Array) -> bool:
    both = ~np.isnan(first + second)
    difference = np.abs(first - second)[both].sum()
    return bool(both.any() and difference <= MAX_TWIN_DIFFERENCE * np.abs(first[both]).sum())


def holds_only_words(table: SoilTable, key: str) -> bool:
    """Whether a column describes, as "Loose" does under "Relative density", and has no number."""
    cells = [cell_at(cells, table.columns[key].index) for _, cells in table.rows]
    words = [cell for cell in cells if cell != ""]
    is_text = all(isinstance(cell, str) and not re.search(r"\d", cell) for cell in words)
    return key not in (*DEPTHS, *BLOWS) and bool(words) and is_text


def doubtful_units(table: SoilTable, units: Mapping[str, str]) -> list[str]:
    """A remark on each column without a unit, in a table that states American ones."""
    if not any(_US_UNITS.fullmatch(_stated(column)) for column in table.columns.values()):
        return []
    first = table.rows[0][1]
    return [
        f"{column.heading!r} states no unit, so it is read in {target_unit(key, units)}, though "
        "other columns are in American units; put its unit in the heading"
        for key, column in table.columns.items()
        if not column.unit
        and target_unit(key, units) in ("m", "kPa", "kN/m3")
        and not re.search("[a-df-z]", str(cell_at(first, column.index)))
    ]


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
