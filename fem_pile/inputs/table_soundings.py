"""Readings against depth from a plain table or a workbook. The forms are in docs/tables.md."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.inputs.headers import is_bookkeeping, not_read
from fem_pile.inputs.locations import pick
from fem_pile.inputs.preamble import area_ratio, energy_ratio
from fem_pile.inputs.readings import Omission, Reading, Sounding
from fem_pile.inputs.soil_headings import DEPTHS, names_separate_tests
from fem_pile.inputs.soil_rows import (
    without_remoulded,
    without_zero_strengths,
)
from fem_pile.inputs.soil_tables import SoilTable, find_tables
from fem_pile.inputs.soil_values import Values, doubtful_units, has_only_words, read_values
from fem_pile.inputs.strata import add_strata, tops, with_depth_as_end
from fem_pile.inputs.tables import other_columns
from fem_pile.progress import log

MAX_REBOUND = 0.1  # m, by which a cone's depth may go back as its rods are unloaded


def _check_spaced_rows(table: SoilTable) -> None:
    """Refuse a row that lacks a cell, where only spaces part the cells and nothing shows which."""
    if table.sheet.delimiter != " ":
        return
    for line, cells in table.rows:
        if len(cells) < len(table.header):
            raise CaseError(
                f"{table.sheet.name}, line {line}: {len(cells)} cells under {len(table.header)} "
                "headings; write - in an empty cell, or line up the columns"
            )


def _with_shared_depth_unit(table: SoilTable) -> SoilTable:
    """The table with the unit of "Depth from (ft)" given to a bare "To" too."""
    depths = {key: column for key, column in table.columns.items() if key in DEPTHS}
    unit = next((column.unit for column in depths.values() if column.unit), None)
    shared = {key: replace(column, unit=column.unit or unit) for key, column in depths.items()}
    return replace(table, columns=table.columns | shared)


def _without_descriptions(table: SoilTable) -> SoilTable:
    """The table without its columns of words, unless that would leave only the depths."""
    columns = {key: col for key, col in table.columns.items() if not has_only_words(table, key)}
    return replace(table, columns=columns) if columns.keys() - DEPTHS else table


def _is_no_qt(table: SoilTable, columns: Mapping[str, Values]) -> bool:
    """Whether a qt without a unit lies far below its qc, as the normalised resistance does."""
    if not columns.keys() >= {"qc", "qt"} or table.columns["qt"].unit:
        return False
    qc = columns["qc"].numbers
    qt = columns["qt"].numbers
    return bool(np.count_nonzero(qt < qc / 2) > np.count_nonzero(qt >= qc / 2))


def _unread(table: SoilTable, location_column: int | None) -> list[str]:
    """The headings of the columns that hold something and are not read."""
    read = table.columns | {f"{key} twin": column for key, column in table.twins.items()}
    location = None if location_column is None else table.header[location_column]
    return [name for name in other_columns(table.sheet, table.rows, read) if name != location]


def _add_remarks(
    sounding: Sounding, columns: Mapping[str, Values], depth: Array, lines: list[int]
) -> None:
    """Add to the sounding what was left out of each column, and how its cells were judged."""
    for name, values in columns.items():
        key = name.split()[0]
        for row, reason in values.left_out.items():
            sounding.left_out.append(Omission(key, float(depth[row]), lines[row], reason))
        places = defaultdict(list)
        for row, remark in values.remarks.items():
            places[remark].append(f"{depth[row]:g}")
        for remark, depths in places.items():
            more = " and below" if len(depths) > 12 else ""
            sounding.notes.append(f"{key} at {', '.join(depths[:12])} m{more}: {remark}")
        sounding.notes += values.warnings


def _add_readings(
    sounding: Sounding, table: SoilTable, columns: Mapping[str, Array], lines: list[int]
) -> None:
    """Add to the sounding the columns of a table that has one depth in each row."""
    placed = ~np.isnan(columns["depth"])
    depth = columns["depth"][placed]
    lines = np.compress(placed, lines).tolist()
    for key, values in columns.items():
        if key != "depth":
            sounding.readings.append(Reading(key, depth, values[placed], lines))
    steps_back = (np.maximum.accumulate(depth) - depth).max(initial=0)
    rebounds = bool(columns.keys() & {"qc", "qt"}) and steps_back <= MAX_REBOUND
    are_separate = any(map(names_separate_tests, table.header))
    sounding.scattered = bool(steps_back > 0 and (rebounds or are_separate))


def read_table_sounding(path: Path, units: Mapping[str, str], location: str | None) -> Sounding:
    """The columns that `units` names, in those units, at `location` if the file has several."""
    located, remarks = pick(path, find_tables(path, units), location)
    table = _with_shared_depth_unit(_without_descriptions(located.table))
    _check_spaced_rows(table)
    columns = read_values(table, units)
    if _is_no_qt(table, columns):
        heading = table.columns["qt"].heading
        remarks.append(f"{heading!r} has no unit and lies far below qc, so it is not read as qt")
        del columns["qt"]
    columns = without_remoulded(table, columns)
    numbers = with_depth_as_end({key: values.numbers for key, values in columns.items()})
    numbers = without_zero_strengths(numbers, remarks)
    energy = energy_ratio(table)
    if energy and "N" in numbers:
        numbers.setdefault("energy_ratio", np.full(len(table.rows), energy))
    lines = [line for line, _ in table.rows]

    name = f"{path.name}, {located.name[:200]}" if located.name else path.name
    sounding = Sounding(name, area_ratio=area_ratio(table))
    sounding.notes += remarks + doubtful_units(table, units)
    if "depth" in numbers:
        _add_remarks(sounding, columns, numbers["depth"], lines)
        _add_readings(sounding, table, numbers, lines)
    else:
        _add_remarks(sounding, columns, tops(numbers, len(lines)), lines)
        add_strata(sounding, table.sheet.name, numbers, lines)

    unread = [name for name in _unread(table, located.column) if not is_bookkeeping(name)]
    if unread:
        read = list(dict.fromkeys(column.heading for column in table.columns.values()))
        log.warning("Warning: %s: %s", path, not_read(unread, read))
    return sounding
