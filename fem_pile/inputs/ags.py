"""The tests at one location of an AGS file."""

import io
import logging
import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.inputs.readings import Reading, Sounding, stated_factor

# For each AGS4 group: the headings that may give the depth, and those that are read.
_SAMPLE = ("SPEC_DPTH", "SAMP_TOP")
_AGS = {
    "SCPT": (("SCPT_DPTH",), {"RES": "qc", "QT": "qt", "FRES": "fs", "PWP2": "u2"}),
    "CPTT": (("CPTT_DPTH",), {"QC": "qc", "QT": "qt", "FS": "fs", "U2": "u2"}),
    "TRIT": (_SAMPLE, {"CU": "su"}),
    "LVAN": (_SAMPLE, {"VNPK": "su"}),
    "IVAN": (("IVAN_DPTH",), {"IVAN": "su"}),
    "LLPL": (_SAMPLE, {"PI": "plasticity_index"}),
    "LDEN": (_SAMPLE, {"BDEN": "unit_weight"}),
    "SHBG": (_SAMPLE, {"PHI": "phi"}),
    "TREG": (_SAMPLE, {"PHI": "phi"}),
}


def _ags_rows(group: Mapping[str, list[Any]], kind: str) -> list[dict[str, Any]]:
    rows = zip(*group.values(), strict=True)
    return [dict(zip(group, cells, strict=True)) for cells in rows if cells[0] == kind]


def _ags_number(path: Path, row: Mapping[str, Any], heading: str) -> float:
    """A cell's number; NaN if it is empty, non-plastic or only a bound, such as >130."""
    text = row.get(heading, "").strip()
    if text.upper() in ("", "-", "NP", "N/A") or text[0] in "<>":
        return math.nan
    try:
        return float(text)
    except ValueError:
        place = f"{path}, line {row['line_number']}"
        raise CaseError(f"{place}: {heading} = {text[:60]!r}: expected a number") from None


def _ags_column(
    path: Path, group: Mapping[str, list[Any]], rows: list[Any], heading: str, target: str
) -> Array:
    values = np.array([_ags_number(path, row, heading) for row in rows])
    if np.isnan(values).all():
        return values
    if not (units := _ags_rows(group, "UNIT")):
        raise CaseError(f"{path}: the group of {heading} has no UNIT row; add it")
    place = f"{path}, line {units[0]['line_number']}: {heading}"
    return values * stated_factor(units[0][heading], target, place)


def read_ags(path: Path, text: str, units: Mapping[str, str], location: str | None) -> Sounding:
    from python_ags4 import AGS4

    logging.getLogger(AGS4.__name__).disabled = True  # it logs each error that it raises
    text = "\n".join(line.strip() for line in text.split("\n"))
    try:
        groups = AGS4.AGS4_to_dict(io.StringIO(text), get_line_numbers=True)[0]
    except AGS4.AGS4Error as error:
        raise CaseError(f"{path} is not valid AGS4: {error}") from None
    except Exception:  # such as a row outside any group
        raise CaseError(f"{path} is not valid AGS4; find the fault with ags4_cli check") from None
    found: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for name in _AGS:
        for row in _ags_rows(groups.get(name, {}), "DATA"):
            found[row.get("LOCA_ID", "")][name].append(row)
    if not found:
        raise CaseError(f"{path} has no data in the groups that are read: {', '.join(_AGS)}")
    location = next(iter(found)) if location is None and len(found) == 1 else location
    if location not in found:
        problem = "several locations" if location is None else f"no readings at {location!r}"
        choices = ", ".join(map(repr, list(found)[:30]))
        raise CaseError(f"{path} has {problem}; set location to one of {choices}")
    sounding = Sounding(f"{path.name}, {location}", scattered=True)
    for name, rows in found[location].items():
        depth = np.full(len(rows), np.nan)
        for heading in _AGS[name][0]:
            own = _ags_column(path, groups[name], rows, heading, "m")
            depth = np.where(np.isnan(depth), own, depth)
        lines = [row["line_number"] for row in rows]
        for suffix, key in _AGS[name][1].items():
            values = _ags_column(path, groups[name], rows, f"{name}_{suffix}", units[key])
            sounding.readings.append(Reading(key, depth, values, lines))
    for name in ("SCPG", "CPTG"):
        for row in _ags_rows(groups.get(name, {}), "DATA"):
            if row.get("LOCA_ID") == location and _ags_number(path, row, f"{name}_CAR") > 0:
                sounding.area_ratio = _ags_number(path, row, f"{name}_CAR")
    return sounding
