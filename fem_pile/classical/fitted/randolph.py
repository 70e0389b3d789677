"""Randolph's (1981) formulae for flexible piles. See "Randolph" in docs/theory/classical.md."""

import math
from functools import partial

import numpy as np

from fem_pile.case import Case
from fem_pile.case.caution import Caution, worded
from fem_pile.classical.cautions import ignored_parts
from fem_pile.classical.fitted.analysis import FittedSetUp, range_warnings, solve_fitted
from fem_pile.classical.fitted.foundation import FittedFoundation, SinglePileFit
from fem_pile.classical.ground import SoilColumn, solid_modulus
from fem_pile.results import Result


def _single_pile(column: SoilColumn, EI: float, width: float) -> SinglePileFit:
    soil = column.modulus_line(EI, width)
    Gc = soil.characteristic_modulus
    rho = soil.homogeneity
    half_length = soil.critical_length / 2
    scale = (solid_modulus(EI, width) / Gc) ** (1 / 7) / (rho * Gc)
    uH = 0.27 / half_length
    uM = 0.3 / half_length**2
    thetaM = 0.8 * math.sqrt(rho) / half_length**3
    flexibility = scale * np.array([[uH, uM], [uM, thetaM]])
    return SinglePileFit(soil, flexibility, moment_arm=0.1 * soil.critical_length / rho)


def _set_up(case: Case) -> FittedSetUp:
    ignored = ignored_parts(case, "randolph", yields=False)
    column = SoilColumn(case)
    foundation = FittedFoundation(case, column, partial(_single_pile, column), yielding=None)
    soil = foundation.fit.soil
    ratio = solid_modulus(case.pile.section().EI, column.width) / soil.characteristic_modulus
    warnings = []
    if case.classical.soil_yield:
        cause = "{key}: the randolph method is elastic, and ignores it"
        warnings.append(Caution("classical.soil_yield", cause))
    warnings += column.line_warnings(soil, "randolph")
    warnings += range_warnings("randolph", column.length, soil.critical_length, "Ep/Gc", ratio)
    details = {"stiffness_ratio": ratio, "homogeneity": soil.homogeneity}
    return FittedSetUp(foundation, ignored + worded(warnings), details)


def check_randolph(case: Case) -> list[str]:
    """The warnings that are known before solving. Raises the `CaseError` that a run would."""
    return _set_up(case).warnings


def solve_randolph(case: Case) -> Result:
    """Solve a case by Randolph's formulae and interaction factors. The soil stays elastic."""
    return solve_fitted(_set_up(case))
