"""Arta's measurements of the groups, and his own predictions of them."""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from statistics import mean

import numpy as np

from verification.arta.calibration import slope
from verification.arta.own_model import printed_groups
from verification.arta.site import LAYOUTS, STAGES, UNDERSIDE, WIDTH, Layout
from verification.published import Row, table

# Quantity -> group -> value. Stiffness is in MN/m; moments (m) and forces are per unit load.
Values = dict[str, dict[Layout, float]]

_PRINTED = {  # the column, and the flag with which he ignores a value or calls it erroneous
    "tangent_stiffness": ("site_tangent_stiffness_MN_m", "tangent_ignored"),
    "secant_stiffness": ("site_secant_stiffness_MN_m", "secant_ignored"),
    "shaft_moment": ("site_max_moment_per_load_m", None),
    "head_moment": ("site_reverse_moment_per_load_m", "reverse_moment_erroneous"),
    "axial_force": ("site_peak_axial_per_load", "axial_ignored_in_fit"),
}
HEADLINE = tuple(_PRINTED)
# Other measured values of a predicted quantity.
ALTERNATIVES = {
    "shaft_moment_from_stages": "shaft_moment",
    "axial_force_halved": "axial_force",
    "axial_force_from_moments": "axial_force",
}
_POULOS_SECANT = {3: 2.38, 5: 2.65, 8: 2.90, 12: 3.08}  # his table T7.3, by spacing


def stages(layout: Layout) -> list[Row]:
    """The first-loading readings of every test of a group."""
    rows = table("arta1992_group_tests")
    return [row for row in rows if Layout.of(row) == layout and not row["cyclic"]]


def _moment_slope(rows: list[Row]) -> float:
    known = [row for row in rows if row["moment_front_kNm"] is not None]
    moments = [(row["moment_front_kNm"] + row["moment_rear_kNm"]) / 2 for row in known]
    return slope([row["load_kN"] for row in known], moments)


def _final_ratio(rows: list[Row]) -> float:
    """The front-to-rear ratio at 20 mm, on a straight line through the printed ratios."""
    y = [row["deflection_mm"] for row in rows]
    ratio = [row["printed_ratio"] for row in rows]
    return float(np.polyval(np.polyfit(y, ratio, 1), 1e3 * STAGES[-1]))


def _by_statics(layout: Layout, head_moment: float) -> float:
    """The axial force that balances the cap: N s = 2M + H d, with M read d below the load."""
    return (2 * head_moment + UNDERSIDE) / (layout.spacing * WIDTH)


@cache
def site_values() -> Values:
    """The measured values. The callers share them, and must not change them."""
    summary = table("arta1992_group_summary")
    values: Values = {}
    for key, (column, flag) in _PRINTED.items():
        accepted = [row for row in summary if flag not in row["flags"].split(";")]
        values[key] = {Layout.of(row): row[column] for row in accepted}
    axial = values["axial_force"].items()
    moments = values["head_moment"].items()
    return values | {
        "front_to_rear": {at: _final_ratio(stages(at)) for at in LAYOUTS},
        "shaft_moment_from_stages": {at: _moment_slope(stages(at)) for at in LAYOUTS},
        "axial_force_halved": {at: N / 2 for at, N in axial},
        "axial_force_from_moments": {at: _by_statics(at, M) for at, M in moments},
    }


def repeated_tests() -> dict[str, dict[Layout, list[float]]]:
    """Each test's own value, where he gives or allows one and does not mark it as bad."""
    found: dict[str, dict[Layout, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in table("arta1992_group_stiffness_by_test"):
        for kind in ("tangent", "secant"):
            value = row[f"{kind}_stiffness_MN_m"]
            if value is not None and not row[f"{kind}_not_good"]:
                found[f"{kind}_stiffness"][Layout.of(row)].append(value)
    for layout in LAYOUTS:
        rows = stages(layout)
        for test in sorted({row["test"] for row in rows if row["moment_front_kNm"] is not None}):
            readings = [row for row in rows if row["test"] == test]
            found["shaft_moment"][layout].append(_moment_slope(readings))
    return {key: dict(groups) for key, groups in found.items()}


def scatter() -> dict[str, float]:
    """The mean distance of a repeated test from its group's mean, as a fraction."""
    found = {}
    for key, groups in repeated_tests().items():
        distances = []
        for tests in groups.values():
            if len(tests) > 1:
                distances += [abs(value / mean(tests) - 1) for value in tests]
        found[key] = mean(distances)
    return found


def poulos_curve(spacing: int) -> tuple[list[float], list[float]]:
    """His deflections (mm) and loads by Poulos's charts, which know no overhang."""
    rows = table("arta1992_load_deflection_predictions")
    rows = [row for row in rows if row["spacing_widths"] == spacing]
    return [0, *(row["deflection_mm"] for row in rows)], [0, *(row["load_kN"] for row in rows)]


def published_predictions() -> dict[str, Values]:
    """Arta's predictions of the groups, by each of his three methods."""
    elements = printed_groups()
    charts = {row["spacing_widths"]: row for row in table("arta1992_interaction")}
    keys = {"tangent_stiffness": "stiffness"} | {key: key for key in HEADLINE[2:]}
    return {
        "finite_elements": {
            key: {at: elements[at][column] for at in LAYOUTS} for key, column in keys.items()
        },
        "poulos": {
            "tangent_stiffness": {
                at: charts[at.spacing]["poulos_stiffness_MN_m"] for at in LAYOUTS
            },
            "secant_stiffness": {at: _POULOS_SECANT[at.spacing] for at in LAYOUTS},
        },
        "randolph": {
            "tangent_stiffness": {
                at: charts[at.spacing]["randolph_stiffness_MN_m"] for at in LAYOUTS
            }
        },
    }


def statics_ratios(values: Values) -> list[float]:
    """Each group's axial force over the one that balances its head moments."""
    N = values["axial_force"]
    M = values["head_moment"]
    return [N[at] / _by_statics(at, M[at]) for at in N if at in M]
