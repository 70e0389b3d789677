"""Budhu and Davies's formulae (1986-88) for flexible piles in uniform and Gibson soil."""

from itertools import pairwise
from typing import Any

import numpy as np

from fem_pile.case import Case
from fem_pile.classical.cautions import screened
from fem_pile.classical.fitted.analysis import Fit, Model, outside_range, solve_fitted
from fem_pile.classical.fitted.yield_factors import Yielding
from fem_pile.classical.ground import Column, Elastic, Trend, nearer_trend, solid_modulus
from fem_pile.classical.limit import restrained
from fem_pile.errors import CaseError
from fem_pile.results import Result

# Each quantity is a K^b, made dimensionless by the width and the modulus one width down.
_FITS = {
    "uniform": {
        "uH": (1.3, -2 / 11),
        "uM": (2.2, -5 / 11),
        "thetaM": (9.2, -8 / 11),
        "uF": (0.8, -2 / 11),
        "fixing": (0.24, 3 / 11),
        "lever": (0.12, 3 / 11),
        "length": (0.5, 4 / 11),
    },
    "gibson": {
        "uH": (3.2, -3 / 9),
        "uM": (5.0, -5 / 9),
        "thetaM": (13.6, -7 / 9),
        "uF": (1.4, -3 / 9),
        "fixing": (0.4, 2 / 9),
        "lever": (0.3, 2 / 9),
        "length": (1.3, 2 / 9),
    },
}


def _evaluate(
    column: Column, EI: float, width: float, trend: Trend | None = None
) -> tuple[Elastic, dict[str, float]]:
    """One of the two soils, by default the nearer, and its dimensionless quantities with K."""
    if trend is None:
        line = column.elastic(EI, width)
        trend = nearer_trend(line.surface, line.gradient, line.critical_length)
    soil = column.elastic(EI, width, trend)
    K = solid_modulus(EI, width) / (soil.surface + soil.gradient * width)
    return soil, {"K": K} | {name: a * K**b for name, (a, b) in _FITS[trend].items()}


def _between_soils(column: Column, EI: float) -> list[str]:
    """A warning for ground so near midway that a small change takes it to the other soil's fits."""
    d = column.width
    if abs(column.elastic(EI, d).homogeneity - 0.75) > 0.125:  # uniform is 1, and Gibson 1/2
        return []
    (uniform, I), (gibson, J) = (_evaluate(column, EI, d, trend) for trend in ("uniform", "gibson"))
    ratio = J["uH"] / (gibson.gradient * d) / (I["uH"] / uniform.surface)
    return [
        "layer: the ground lies between uniform and Gibson soil, and the budhu_davies method "
        f"jumps from one to the other: as Gibson soil a free pile deflects {ratio:.2f} times as "
        "much; the randolph and poulos methods have no such step"
    ]


def _yielding(case: Case, column: Column) -> tuple[Yielding, list[str]]:
    elastic = "set classical.soil_yield = false for an elastic result"
    try:
        column.require_strength("the budhu_davies method")
    except CaseError as error:
        raise CaseError(f"{error}, or {elastic}") from None
    history = case.load.history
    if any(a * b < 0 or abs(b) < abs(a) for a, b in pairwise(history)):
        raise CaseError(
            f"load.history = {list(history)}: the budhu_davies yield factors are for a growing "
            f"load; use the poulos method, or {elastic}"
        )
    yielding, warnings = Yielding.of(column, case.pile.section().EI), []
    if not yielding.unit_load:
        raise CaseError(f"layer[1]: the top soil has no strength for the yield factors; {elastic}")
    soil = yielding.kind.replace("_", " ")
    if yielding.uneven:
        warnings.append(
            f"layer: the budhu_davies yield factors take the ground as one {soil}, "
            f"with h = H/({yielding.unit_load:.4g} kN)"
        )
    if (restrained(case) or case.load.spring) and yielding.kind != "soft_clay":
        warnings.append(
            f"load.head: the budhu_davies yield factors of a restrained head in {soil} are not "
            "published ones; they are scaled from those for soft clay"
        )
    if case.load.M or case.load.rotation:
        warnings.append("load: the budhu_davies yield factors grow with H alone, not with a moment")
    return yielding, warnings + column.near_clay()


def linear_soil(case: Case) -> bool:
    asked = case.classical.soil_yield
    return not (Column(case).has_strength if asked is None else asked)


def _set_up(case: Case) -> tuple[Model, list[str], dict[str, Any]]:
    """The model, the warnings that need no solution, and the result's details."""
    column, yields = Column(case), not linear_soil(case)
    warnings = screened(case, "budhu_davies", yields)

    def fit(EI: float, d: float) -> Fit:
        soil, I = _evaluate(column, EI, d)
        uM, thetaM = I["uM"], I["thetaM"]
        if (
            case.load.held and case.cap.connection == "fixed"
        ):  # their fixed-head fits, which differ a little from the free-head ones
            uM = (I["uH"] - I["uF"]) / I["fixing"]
            thetaM = uM / I["fixing"]
        terms = np.array([[I["uH"], uM / d], [uM / d, thetaM / d**2]])
        return Fit(soil, terms / (d * (soil.surface + soil.gradient * d)), I["lever"] * d)

    soil, I = _evaluate(column, case.pile.section().EI, column.width)
    warnings += column.substitution(soil, "budhu_davies")
    warnings += _between_soils(column, case.pile.section().EI)
    needed = I["length"] * column.width
    warnings += outside_range("budhu_davies", column.length, needed, "K", I["K"])
    yielding, more = _yielding(case, column) if yields else (None, [])
    details: dict[str, float | str] = {"stiffness_ratio": I["K"], "effective_length": needed}
    if yielding is not None:
        details |= {"yield_soil": yielding.kind, "yield_unit_load": yielding.unit_load}
    return Model(case, column, fit, yielding), warnings + more, details


def check_budhu_davies(case: Case) -> list[str]:
    """The warnings that are known before solving. Raises the `CaseError` that a run would."""
    return _set_up(case)[1]


def solve_budhu_davies(case: Case) -> Result:
    """Solve a case by Budhu and Davies's formulae, with Randolph's factors between piles.

    The yield factors apply if the soil has a strength, unless `classical.soil_yield` is false.
    """
    return solve_fitted(*_set_up(case))
