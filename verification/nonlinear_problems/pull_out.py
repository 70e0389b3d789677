"""A rigid pile pulled out of elastic soil, solved by `fem_pile.solve`.

The load is the integral of the wall's strength at rest, plus the pile's weight, which is that of
the soil it replaces. With adhesion alone this is exact while the wall stays closed. With friction
it neglects the change that the pull makes to the wall's pressure near the ends of the pile.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import fem_pile as fp

D = 0.2  # the pile's diameter, in m
L = 6.0  # its length, in m
WEIGHT = 18.0  # the soil's unit weight, in kN/m³
WATER = 10.0  # that of water
WALL = math.pi * D * L  # the area of the shaft
TOE = math.pi * D**2 / 4  # and of the toe
COARSE = {"refinement": -4}
_EXACT = 0.02  # the faces of so coarse a mesh have up to 1 % less area than the cylinder
_NEARLY = 0.04  # and the ends' effect is of the order of D / L


class Shaft(NamedTuple):
    """The layer's properties, other changes to the case, and the load in kN."""

    layer: dict[str, Any]
    changes: dict[str, Any]
    exact: float
    tolerance: float


def _water(depth: float) -> dict[str, Any]:
    return {"water": {"depth": depth, "unit_weight": WATER}}


_DRY = WEIGHT * L  # the effective stress at the toe, in dry soil
_SUBMERGED = (WEIGHT - WATER) * L  # and under water
_FLOODED = _DRY + 5 * WATER  # the total stress there under 5 m of water, which closes the wall
SHAFTS = {
    "a smooth pile": Shaft({}, {"gap.friction": 0.0}, TOE * _DRY, _EXACT),
    "a rough pile from dry sand": Shaft(
        {"phi": 30, "K0": 0.7},
        {},
        WALL * math.tan(math.radians(30)) * 0.7 * _DRY / 2 + TOE * _DRY,
        _NEARLY,
    ),
    "a pile with friction and adhesion from submerged sand": Shaft(
        {"phi": 30},  # Jaky's K0 is 0.5
        {"gap": {"friction": 0.4, "adhesion": 2.0}} | _water(-5),
        WALL * (2 + 0.4 * 0.5 * _SUBMERGED / 2) + TOE * _SUBMERGED,
        _NEARLY,
    ),
    "a rough pile from clay": Shaft(
        {"su": [5, 25]}, _water(-5), WALL * 15 + TOE * _FLOODED, _EXACT
    ),
    "a pile with friction from clay": Shaft(
        {"su": 50, "K0": 1.5},
        {"gap.friction": 0.3} | _water(-5),
        WALL * 0.3 * 1.5 * _SUBMERGED / 2 + TOE * _FLOODED,
        _NEARLY,
    ),
}


def case(name: str) -> fp.Case:
    """The pile under twice the load that it can carry."""
    shaft = SHAFTS[name]
    data = {
        "analysis": {"interface": "gap", "stiffness_matrix": False, "fields": False},
        "pile": {"width": D, "length": L, "E": 3e9},
        "layer": [{"bottom": L, "E": 1e5, "nu": 0.3, "unit_weight": WEIGHT} | shaft.layer],
        "load": {"V": -2 * shaft.exact},
        "domain": {"length": 2, "width": 2, "depth": L + 0.5},
        "mesh": COARSE,
    }
    return fp.Case.from_dict(data).updated(shaft.changes)


def pull(case: fp.Case) -> fp.Result:
    """The result of a case whose load is too large, once that is reported as a collapse."""
    try:
        fp.solve(case)
    except fp.AnalysisError as error:
        result: fp.Result | None = error.result
        if result is None or result.stop is None or result.stop.reason != "collapse":
            raise
        return result
    raise fp.AnalysisError(f"the foundation held V = {case.load.V:.4g} kN")


def load(name: str) -> float:
    return -pull(case(name)).head.V
