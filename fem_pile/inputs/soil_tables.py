"""Finding the soil tables in a file: their headers, and the columns to read."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from fem_pile.errors import CaseError
from fem_pile.inputs.headers import LOOSE, is_unit_cell
from fem_pile.inputs.sheets import MAX_COLUMNS, Cell, Sheet, read_sheets
from fem_pile.inputs.soil_headings import CONE, DEPTHS, converts, meaning, without_datum
from fem_pile.inputs.tables import (
    MAX_TITLE_ROWS,
    Rows,
    TableColumn,
    both_give,
    cell_at,
    data_rows,
    is_ragged,
    no_column,
)
from fem_pile.inputs.units import looks_like_unit

MAX_NAME_ROWS = 3  # over which a heading may be broken

_RANGE = re.compile(r"(\d[\d.,]*) ?(?:-|–|—|to) ?(\d[\d.,]*)")


@dataclass(frozen=True)
class SoilTable:
    """A table of soil data.

    Attributes
    ----------
    sheet : from its header down.
    preamble : the rows above the header.
    columns : those that are read, by their key.
    twins : a further column for a key, which states another unit.
    rows : the rows of data.
    """

    sheet: Sheet
    preamble: Rows
    columns: dict[str, TableColumn]
    twins: dict[str, TableColumn]
    rows: Rows

    @property
    def header(self) -> list[str]:
        return [str(cell) for cell in self.sheet.rows[0][1]]


def target_unit(key: str, units: Mapping[str, str]) -> str:
    """The unit in which a key such as "depth", "su" or "su top" is wanted."""
    return "m" if key in DEPTHS else units[key.split()[0]]


def _is_wording(cells: list[Cell]) -> bool:
    """Whether a row below a header still belongs to it."""
    filled = [cell for cell in cells if cell != ""]
    is_text = all(isinstance(cell, str) and is_unit_cell(cell) for cell in filled)
    return is_text and (len(filled) > 1 or _states_units(cells))


def _states_units(cells: list[Cell]) -> bool:
    """Whether a row has a unit in it. N is taken as a blow count, not as newtons."""
    texts = (without_datum(str(cell)) for cell in cells)
    return any(looks_like_unit(text) and text != "N" for text in texts)


def _header(sheet: Sheet, start: int) -> tuple[list[str], list[str], int]:
    """The headings that begin in a row, any row of units below them, and where the data begin."""
    names = [str(cell) for cell in sheet.rows[start][1][:MAX_COLUMNS]]
    end = start + 1
    for _, cells in sheet.rows[end : start + MAX_NAME_ROWS + 1]:
        if not _is_wording(cells) or cells == sheet.rows[start][1]:
            break
        end += 1
        if _states_units(cells):
            return names, [str(cell) for cell in cells], end
        pairs = zip_longest(names, cells[:MAX_COLUMNS], fillvalue="")
        names = [f"{upper} {lower}".strip() for upper, lower in pairs]
    return names, [], end


def _is_doubtful_count(column: TableColumn, body: Rows, has_cone: bool) -> bool:
    """Whether a bare N or n is something else: a row number, a northing, a porosity."""
    if column.heading.lower() != "n":
        return False
    texts = [str(cell_at(cells, column.index)).replace(",", ".") for _, cells in body]
    numbers = [float(text) for text in texts if re.fullmatch(r"\d+(\.\d*)?", text)]
    counts_rows = column.index == 0 and numbers == list(range(1, len(numbers) + 1))
    has_fractions = column.heading == "n" and not all(value.is_integer() for value in numbers)
    is_northing = min(numbers, default=0) > 1000
    return has_cone or counts_rows or has_fractions or is_northing


class _Candidate(NamedTuple):
    """A column that may give a key, its rank, and whether it states a unit that suits the key."""

    column: TableColumn
    rank: int
    has_unit: bool

    @property
    def merit(self) -> tuple[int, bool]:
        """Lower is better."""
        return self.rank, not self.has_unit


def _all_candidates(
    names: list[str], below: list[str], units: Mapping[str, str]
) -> dict[str, list[_Candidate]]:
    """For each key, every column that fits it. `below` is the row of units, if there is one."""
    candidates = defaultdict(list)
    for index, name in enumerate(names):
        unit_below = str(cell_at([*below], index))
        fit = meaning(name, unit_below, units) if name else None
        if fit is None:
            continue
        stated = fit.unit or unit_below.strip("()[] ") or None
        is_head_of_water = fit.key == "u2" and converts(stated, "m")
        has_unit = is_head_of_water or converts(stated, target_unit(fit.key, units))
        if fit.key in CONE and fit.rank >= LOOSE and stated and not has_unit:
            continue  # such as "Friction (deg)"
        candidates[fit.key].append(
            _Candidate(TableColumn(index, name, fit.unit), fit.rank, has_unit)
        )
    return candidates


def _is_factor_of_safety(found: Mapping[str, list[TableColumn]]) -> bool:
    """Whether the column that fits fs is a bare "FS", although qc states its unit."""
    bare = [column.heading for column in found.get("fs", []) if not column.unit]
    return bare == ["FS"] and any(column.unit for column in found.get("qc", []))


def _candidates(
    names: list[str], below: list[str], body: Rows, units: Mapping[str, str]
) -> dict[str, list[TableColumn]]:
    """For each key, the columns that fit it best."""
    every = _all_candidates(names, below, units)
    has_cone = any(key.split()[0] in ("qc", "qt") for key in every)
    found = {}
    for key, candidates in every.items():
        if key in CONE and any(each.has_unit for each in candidates):
            candidates = [each for each in candidates if each.has_unit]
        best = min(candidates, key=lambda each: each.merit)
        if key in ("fs", "u2") and best.rank >= LOOSE and not has_cone:
            continue
        found[key] = [each.column for each in candidates if each.merit == best.merit]
    if not below and _is_factor_of_safety(found):
        del found["fs"]
    counts = [each for each in found.pop("N", []) if not _is_doubtful_count(each, body, has_cone)]
    if counts:
        found["N"] = counts
    return found


def _depth_keys(found: Mapping[str, list[TableColumn]]) -> dict[str, str]:
    """The columns that place the rows: for each key to use, the key that it was found under."""
    if "depth" in found:
        is_top = "bottom" in found and "top" not in found
        if is_top:
            return {"top": "depth", "bottom": "bottom"}
        return {key: key for key in ("depth", "thickness") if key in found}
    keys = [key for key in ("top", "bottom", "thickness") if key in found]
    return {key: key for key in keys[:2]}


def _split_ranges(table: SoilTable) -> SoilTable:
    """A table whose depths are written as "0-3", with a column for each end."""
    column = table.columns.get("depth")
    if column is None:
        return table
    ranges = [_RANGE.fullmatch(str(cell_at(cells, column.index))) for _, cells in table.rows]
    width = max(len(cells) for _, cells in table.sheet.rows)
    rows = []
    for (line, cells), ends in zip(table.rows, ranges, strict=True):
        if ends is None:
            return table
        padded = [*cells, *[""] * (width - len(cells)), ends[2]]
        padded[column.index] = ends[1]
        rows.append((line, padded))
    columns = {key: other for key, other in table.columns.items() if key != "depth"}
    columns |= {"top": column, "bottom": replace(column, index=width)}
    return replace(table, columns=columns, rows=rows)


def _table(sheet: Sheet, start: int, found: dict[str, list[TableColumn]]) -> SoilTable:
    """The table whose header begins in the row `start`, and whose columns were `found`."""
    names, below, end = _header(sheet, start)
    header_rows = [cells for _, cells in sheet.rows[start:end]]
    body = [(line, cells) for line, cells in sheet.rows[end:] if cells not in header_rows]
    unit_row = sheet.rows[end - 1 : end] if below else []
    table = replace(sheet, rows=[(sheet.rows[start][0], [*names]), *unit_row, *body])

    depths = {key: found[source] for key, source in _depth_keys(found).items()}
    chosen = depths | {key: columns for key, columns in found.items() if key not in DEPTHS}
    if "depth" in depths:  # then a key such as "su top" has no stratum to belong to
        chosen = {key: columns for key, columns in chosen.items() if " " not in key}
    by_index = {column.index: column for alike in chosen.values() for column in alike}
    rows, with_units = data_rows(table, by_index)

    columns = {}
    twins = {}
    for key, alike in chosen.items():
        alike = [with_units[column.index] for column in alike]
        columns[key] = alike[0]
        if len(alike) > 1:
            stated_units = {column.unit.lower() for column in alike if column.unit}
            if len(stated_units) < len(alike):
                raise both_give(table, key, alike[0], alike[1])
            twins[key] = alike[1]
    return _split_ranges(SoilTable(table, sheet.rows[:start], columns, twins, rows))


def _no_values(path: Path, header: list[str], units: Mapping[str, str]) -> CaseError:
    """The error for a table that has depths, but none of the wanted quantities."""
    seen = ", ".join(repr(name[:40]) for name in header[:20])
    is_normalised = any(re.match(r"Q_?t|\(?N_?1", name) for name in header)
    hint = ". Normalised values are not read; a qt needs its unit" if is_normalised else ""
    return CaseError(
        f"{path} has no values of {', '.join(units)}; add a column of one (it has {seen}){hint}"
    )


def _count_words(cells: list[Cell]) -> int:
    return sum(1 for cell in cells if isinstance(cell, str) and re.search(r"[^\W\d]", cell))


def _names_a_depth(cells: Sequence[Cell]) -> bool:
    return any(meaning(str(cell), "", {}) for cell in cells[:MAX_COLUMNS] if cell)


def _is_title(sheet: Sheet, start: int, count: int, units: Mapping[str, str]) -> bool:
    """Whether a row is no part of the header below it, which gives `count` columns without it."""
    if _names_a_depth(sheet.rows[start][1]):
        return False
    names, below, end = _header(sheet, start + 1)
    return len(_candidates(names, below, sheet.rows[end:], units)) >= count


def _fits_its_rows(sheet: Sheet, names: list[str], end: int) -> bool:
    """Whether a delimiter that is part of no number splits a header and its data alike."""
    first_row = sheet.rows[end][1] if end < len(sheet.rows) else []
    return sheet.delimiter in ("\t", ";", "|") and len(first_row) == len(names) > 2


def find_tables(path: Path, units: Mapping[str, str]) -> list[SoilTable]:
    """The table of a text file, or that of each sheet of a workbook which has one."""
    tables: list[SoilTable] = []
    nearest: list[Cell] = []
    only_depths: list[str] = []
    is_split_rightly = False
    for sheet in read_sheets(path):
        for start, (_, cells) in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
            words = _count_words(cells)
            if sheet.delimiter != " " and (not nearest or words > _count_words(nearest)):
                nearest = cells
            if not words or is_ragged(sheet, start):
                continue
            names, below, end = _header(sheet, start)
            if not _names_a_depth(names):
                continue
            found = _candidates(names, below, sheet.rows[end:], units)
            if _is_title(sheet, start, len(found), units):
                continue
            if _depth_keys(found) and found.keys() - DEPTHS:
                tables.append(_table(sheet, start, found))
                break
            if words > max(len(only_depths), 1):
                only_depths = names
                is_split_rightly = _fits_its_rows(sheet, names, end)
        if (tables and sheet.delimiter) or is_split_rightly:
            break
    if not tables and only_depths:
        raise _no_values(path, only_depths, units)
    if not tables:
        raise no_column(path, ["depth"], nearest, "depth (m),su (kPa)")
    if not any(table.rows for table in tables):
        raise CaseError(f"{tables[0].sheet.name} has no numbers below its header; add them")
    return [table for table in tables if table.rows]
