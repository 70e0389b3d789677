"""Budhu and Davies's formulae (1986-88) for flexible piles in uniform and Gibson soil.

See "Budhu and Davies" in docs/theory/classical.md.
"""

from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fem_pile.case import Case
from fem_pile.case.caution import Caution, worded
from fem_pile.classical.cautions import ignored_parts
from fem_pile.classical.fitted.analysis import FittedSetUp, range_warnings, solve_fitted
from fem_pile.classical.fitted.foundation import FittedFoundation, SinglePileFit
from fem_pile.classical.fitted.yield_factors import YieldFactors
from fem_pile.classical.ground import ModulusLine, SoilColumn, Trend, nearer_trend, solid_modulus
from fem_pile.classical.limit import restrained
from fem_pile.errors import CaseError
from fem_pile.results import Result

_TURN_YIELD_OFF = "set classical.soil_yield = false for an elastic result"


class _ElasticFactors(NamedTuple):
    """Quantities that are made dimensionless by the width, and by the modulus one width down."""

    K: float  # the stiffness ratio
    uH: float  # the deflection under H
    uM: float  # the deflection under M, and the rotation under H
    thetaM: float  # the rotation under M
    uF: float  # the deflection of a fixed head
    fixing_moment: float
    max_moment: float  # under H at a free head
    effective_length: float


def _in_uniform_soil(K: float) -> _ElasticFactors:
    return _ElasticFactors(
        K,
        uH=1.3 * K ** (-2 / 11),
        uM=2.2 * K ** (-5 / 11),
        thetaM=9.2 * K ** (-8 / 11),
        uF=0.8 * K ** (-2 / 11),
        fixing_moment=0.24 * K ** (3 / 11),
        max_moment=0.12 * K ** (3 / 11),
        effective_length=0.5 * K ** (4 / 11),
    )


def _in_gibson_soil(K: float) -> _ElasticFactors:
    return _ElasticFactors(
        K,
        uH=3.2 * K ** (-3 / 9),
        uM=5.0 * K ** (-5 / 9),
        thetaM=13.6 * K ** (-7 / 9),
        uF=1.4 * K ** (-3 / 9),
        fixing_moment=0.4 * K ** (2 / 9),
        max_moment=0.3 * K ** (2 / 9),
        effective_length=1.3 * K ** (2 / 9),
    )


def _soil_and_factors(
    column: SoilColumn, EI: float, width: float, trend: Trend | None = None
) -> tuple[ModulusLine, _ElasticFactors]:
    """The ground as uniform or as Gibson soil, by default the nearer, and the factors in it."""
    if trend is None:
        line = column.modulus_line(EI, width)
        trend = nearer_trend(line.surface, line.gradient, line.critical_length)
    soil = column.modulus_line(EI, width, trend)
    K = solid_modulus(EI, width) / soil.at(width)
    return soil, _in_uniform_soil(K) if trend == "uniform" else _in_gibson_soil(K)


def _between_soils(column: SoilColumn, EI: float) -> list[Caution]:
    """A warning for ground so near midway that a small change takes it to the other formulae."""
    d = column.width
    if abs(column.modulus_line(EI, d).homogeneity - 0.75) > 0.125:  # uniform is 1, and Gibson 1/2
        return []

    def deflection(trend: Trend) -> float:
        soil, factors = _soil_and_factors(column, EI, d, trend)
        return factors.uH / soil.at(d)

    cause = (
        "{key}: the ground lies between uniform and Gibson soil, and the budhu_davies method "
        "jumps from one to the other: as Gibson soil a free pile deflects {ratio:.2f} times as "
        "much; the randolph and poulos methods have no such step"
    )
    return [Caution("layer", cause, ratio=deflection("gibson") / deflection("uniform"))]


def _yield_factors(case: Case, column: SoilColumn) -> YieldFactors:
    """The case's yield factors. Refuses a case to which they do not apply."""
    try:
        column.require_strength("the budhu_davies method")
    except CaseError as error:
        raise CaseError(f"{error}, or {_TURN_YIELD_OFF}") from None
    history = case.load.history
    for before, after in pairwise(history):
        if before * after < 0 or abs(after) < abs(before):
            raise CaseError(
                f"load.history = {list(history)}: the budhu_davies yield factors are for a growing "
                f"load; use the poulos method, or {_TURN_YIELD_OFF}"
            )
    yielding = YieldFactors.of(column, case.pile.section().EI)
    if not yielding.unit_load:
        raise CaseError(
            f"layer[1]: the top soil has no strength for the yield factors; {_TURN_YIELD_OFF}"
        )
    return yielding


def _yield_warnings(case: Case, yielding: YieldFactors) -> list[Caution]:
    soil = yielding.kind.replace("_", " ")
    warnings = []
    if yielding.idealised:
        cause = (
            "{key}: the budhu_davies yield factors take the ground as one {soil}, "
            "with h = H/({unit_load:.4g} kN)"
        )
        warnings.append(Caution("layer", cause, soil=soil, unit_load=yielding.unit_load))
    if (restrained(case) or case.load.spring) and yielding.kind != "soft_clay":
        cause = (
            "{key}: the budhu_davies yield factors of a restrained head in {soil} are not "
            "published ones; they are scaled from those for soft clay"
        )
        warnings.append(Caution("load.head", cause, soil=soil))
    if case.load.M or case.load.rotation:
        cause = "{key}: the budhu_davies yield factors grow with H alone, not with a moment"
        warnings.append(Caution("load", cause))
    return warnings


def linear_soil(case: Case) -> bool:
    """Whether the soil stays elastic. By default it yields if it has a strength."""
    if case.classical.soil_yield is None:
        return not SoilColumn(case).has_strength
    return not case.classical.soil_yield


def _single_pile(case: Case, column: SoilColumn, EI: float, d: float) -> SinglePileFit:
    soil, factors = _soil_and_factors(column, EI, d)
    uM = factors.uM
    thetaM = factors.thetaM
    if case.load.held and case.cap.connection == "fixed":
        # Their fits for a fixed head differ a little from what those for a free head imply.
        uM = (factors.uH - factors.uF) / factors.fixing_moment
        thetaM = uM / factors.fixing_moment
    flexibility = np.array([[factors.uH, uM / d], [uM / d, thetaM / d**2]]) / (d * soil.at(d))
    return SinglePileFit(soil, flexibility, moment_arm=factors.max_moment * d)


def _set_up(case: Case) -> FittedSetUp:
    column = SoilColumn(case)
    yields = not linear_soil(case)
    ignored = ignored_parts(case, "budhu_davies", yields)
    EI = case.pile.section().EI
    soil, factors = _soil_and_factors(column, EI, column.width)
    effective_length = factors.effective_length * column.width
    warnings = column.line_warnings(soil, "budhu_davies")
    warnings += _between_soils(column, EI)
    warnings += range_warnings("budhu_davies", column.length, effective_length, "K", factors.K)
    details: dict[str, Any] = {"stiffness_ratio": factors.K, "effective_length": effective_length}
    yielding = None
    if yields:
        yielding = _yield_factors(case, column)
        warnings += _yield_warnings(case, yielding) + column.low_friction_warnings()
        details |= {"yield_soil": yielding.kind, "yield_unit_load": yielding.unit_load}
    foundation = FittedFoundation(case, column, partial(_single_pile, case, column), yielding)
    return FittedSetUp(foundation, ignored + worded(warnings), details)


def check_budhu_davies(case: Case) -> list[str]:
    """The warnings that are known before solving. Raises the `CaseError` that a run would."""
    return _set_up(case).warnings


def solve_budhu_davies(case: Case) -> Result:
    """Solve a case by Budhu and Davies's formulae, with Randolph's factors between piles.

    The yield factors apply if the soil has a strength, unless `classical.soil_yield` is false.
    """
    return solve_fitted(_set_up(case))
