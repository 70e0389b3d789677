"""Cone tests in an AGS file, push by push."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fem_pile.inputs.ags.groups import Row
from fem_pile.inputs.ags.hole import Hole, plain_number
from fem_pile.inputs.readings import Reading


class _Layout(NamedTuple):
    """Where a cone's data lie: the `general` group has a row for each push."""

    general: str
    columns: dict[str, str]


GROUPS = {
    "SCPT": _Layout("SCPG", {"RES": "qc", "QT": "qt", "FRES": "fs", "PWP2": "u2"}),
    "CPTT": _Layout("CPTG", {"QC": "qc", "QT": "qt", "FS": "fs", "U2": "u2"}),
    "STCN": _Layout("STCN", {"RES": "qc", "QT": "qt", "CQT": "qt", "FRES": "fs", "PWP2": "u2"}),
}


def _area_ratios(hole: Hole, general: str) -> dict[str, float]:
    """The ratio of each push that states one."""
    ratios = {}
    for row in hole.rows(general):
        ratio = plain_number(row.text(f"{general}_CAR"))
        if ratio > 0:
            ratios[row.text(f"{general}_TESN")] = ratio
    return ratios


def _ratio_of_push(ratios: dict[str, float], reference: str) -> float:
    """The area ratio that is stated for a push, or else for the whole test; NaN if none is."""
    if not reference and len(set(ratios.values())) == 1:
        return next(iter(ratios.values()))
    return ratios.get(reference, ratios.get("", math.nan))


def _has_unread_pore_pressure(rows: list[Row]) -> bool:
    """Whether an AGS3 push has no qt, and a pore pressure from a filter of unknown position."""
    has_qt = any(row.text("STCN_QT") or row.text("STCN_CQT") for row in rows)
    return not has_qt and any(row.text("STCN_PWP1") for row in rows)


def _pushes(hole: Hole, name: str, general: str) -> list[tuple[str, list[Row], list[float]]]:
    """Each push's reference, rows and depths, top down."""
    rows = defaultdict(list)
    for row in hole.rows(name):
        rows[row.text(f"{general}_TESN")].append(row)
    pushes = [
        (reference, push, [hole.depth(row, f"{name}_DPTH") for row in push])
        for reference, push in rows.items()
    ]
    return sorted(pushes, key=lambda push: np.nanmin([*push[2], math.inf]))


def read_cones(hole: Hole) -> None:
    """Add the cone's readings to the sounding.

    Where pushes overlap, the upper one is used, because the lower one starts in ground that the
    upper one broke.
    """
    sounding = hole.sounding
    for name, (general, columns) in GROUPS.items():
        ratios = _area_ratios(hole, general)
        reached = -math.inf
        for reference, rows, depths in _pushes(hole, name, general):
            depth = np.array(depths)
            kept = depth > reached
            tips = np.zeros(len(rows), bool)
            for suffix, key in columns.items():
                reading = hole.column(rows, depths, f"{name}_{suffix}", key)
                reading = sounding.leave_out(reading, np.isnan(depth), "the row has no depth")
                reading = sounding.leave_out(reading, ~kept, "it overlaps the push before")
                sounding.readings.append(reading.at(kept))
                if key in ("qc", "qt"):
                    tips |= ~np.isnan(reading.values)
            if not tips.any():
                continue
            if reached > -math.inf:
                sounding.pushes.append(float(depth[tips].min()))
            reached = float(depth[tips].max())
            ratio = _ratio_of_push(ratios, reference)
            lines = [row.line for row in rows]
            ratio_column = Reading("area_ratio", depth, np.full(len(rows), ratio), lines)
            sounding.readings.append(ratio_column.at(tips))
            if hole.ags3 and _has_unread_pore_pressure(rows):
                sounding.notes.append("STCN_PWP1 is not read, as it may not be u2")
