"""Picking one sounding from a file with several: by a column of locations, or by its sheet."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from fem_pile.errors import CaseError
from fem_pile.inputs.sheets import Cell
from fem_pile.inputs.soil_headings import DEPTHS, may_name_locations, names_locations
from fem_pile.inputs.soil_tables import SoilTable
from fem_pile.inputs.tables import Rows, cell_at

_MAX_LISTED = 30  # locations in a message


class Located(NamedTuple):
    """The rows of one location, with its name, if it has one, and the column that gives it."""

    table: SoilTable
    name: str | None = None
    column: int | None = None


def _text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def _names(table: SoilTable, column: int) -> list[str]:
    """The location of each row of data. It may be written only once, above its rows."""
    by_line = {}
    name = ""
    for line, cells in table.sheet.rows[1:]:
        is_comment = str(cells[0]).startswith("# ")
        if not is_comment:
            name = _text(cell_at(cells, column)) or name
        by_line[line] = name
    return [by_line[line] for line, _ in table.rows]


def _rough_depth(cell: Cell) -> float:
    """The number with which a cell starts, or 0."""
    found = re.match(r"\d+\.?\d*", _text(cell).replace(",", "."))
    return float(found[0]) if found else 0.0


def _tell_soundings_apart(table: SoilTable, names: list[str]) -> bool:
    """Whether names take turns, or the depth goes back between two groups of one name each."""
    if len(set(names)) == len(names):
        return False
    runs = [name for name, _ in groupby(names)]
    are_named = all(re.match(r"[^\W\d].*\d", name) for name in runs)  # such as BH2
    if are_named and len(runs) > len(set(runs)):  # the soundings were sorted together by depth
        return True
    column = next(table.columns[key] for key in DEPTHS if key in table.columns)
    depths = [_rough_depth(cell_at(cells, column.index)) for _, cells in table.rows]
    return any(
        names[row] != names[row - 1] and depths[row] < depths[row - 1]
        for row in range(1, len(names))
    )


def _location_column(table: SoilTable, wanted: str | None) -> int | None:
    """The index of the column that names the locations, if the table has one."""
    read = {column.index for column in table.columns.values()}
    headings = {index: name for index, name in enumerate(table.header) if index not in read}
    plain = [index for index, name in headings.items() if names_locations(name)]
    if plain:  # of "Location" and "Borehole", the one that tells more soundings apart
        return max(plain, key=lambda index: len(set(_names(table, index))))
    for index, heading in headings.items():
        if not may_name_locations(heading):
            continue
        names = _names(table, index)
        if wanted in names or _tell_soundings_apart(table, names):
            return index
    return None


def _split(table: SoilTable, wanted: str | None) -> list[Located]:
    """A table's rows, location by location."""
    column = _location_column(table, wanted)
    if column is None:
        return [Located(table)]
    groups: dict[str, Rows] = defaultdict(list)
    names = _names(table, column)
    only_name = names[-1] if len(set(names) - {""}) == 1 else ""
    for name, row in zip(names, table.rows, strict=True):
        groups[name or only_name].append(row)
    if "" in groups and len(groups) > 1:
        raise CaseError(
            f"{table.sheet.name}, line {groups[''][0][0]}: {table.header[column]} is empty; "
            "give the row its location"
        )
    return [Located(replace(table, rows=groups[name]), name or None, column) for name in groups]


def _labelled(soundings: list[Located]) -> dict[str, Located]:
    """Each sounding by its location, its sheet, or "sheet/location" if the location recurs."""
    counts = Counter(sounding.name or sounding.table.sheet.title for sounding in soundings)
    labelled = {}
    for sounding in soundings:
        title = sounding.table.sheet.title
        label = sounding.name or title or ""
        if sounding.name and counts[label] > 1:
            label = f"{title}/{label}"
        labelled[label] = sounding
    return labelled


def _matching(labelled: dict[str, Located], wanted: str) -> list[str]:
    """The labels that `wanted` may mean: exactly, or else in another letter case or in part."""
    if wanted in labelled:
        return [wanted]
    folded = _text(wanted).casefold()
    labels = []
    for label, sounding in labelled.items():
        names = (label, sounding.name or "", sounding.table.sheet.title or "")
        if any(_text(name).casefold() == folded for name in names):
            labels.append(label)
    return labels


def pick(path: Path, tables: list[SoilTable], wanted: str | None) -> tuple[Located, list[str]]:
    """The sounding at the location `wanted`, under its label; and any remarks on the choice."""
    labelled = _labelled([sounding for table in tables for sounding in _split(table, wanted)])
    if wanted is None and len(labelled) == 1:
        return next(iter(labelled.values())), []
    if list(labelled) == [""]:
        raise CaseError(
            f"{path} has no column of locations, so it has no location {wanted!r}; remove that"
        )
    choices = ", ".join(repr(label[:60]) for label in list(labelled)[:_MAX_LISTED])
    if len(labelled) > _MAX_LISTED:
        choices += f" and {len(labelled) - _MAX_LISTED} more"
    remarks = []
    if wanted is None:  # a sheet of strata often comes with a sheet of readings
        labels = [label for label, found in labelled.items() if "depth" in found.table.columns]
        remarks = [f"its strata are not read; location picks one of {choices}"]
    else:
        labels = _matching(labelled, wanted)
    if len(labels) == 1:
        return labelled[labels[0]]._replace(name=labels[0]), remarks
    problem = "several locations" if wanted is None or labels else f"no readings at {wanted!r}"
    raise CaseError(f"{path} has {problem}; set location to one of {choices}")
