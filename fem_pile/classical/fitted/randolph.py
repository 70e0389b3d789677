"""Randolph's (1981) formulae for flexible piles."""

import math
from typing import Any

import numpy as np

from fem_pile.case import Case
from fem_pile.case.usage import unrecorded
from fem_pile.classical.cautions import screened
from fem_pile.classical.fitted.analysis import Fit, Model, outside_range, solve_fitted
from fem_pile.classical.ground import Column, solid_modulus
from fem_pile.results import Result


def _set_up(case: Case) -> tuple[Model, list[str], dict[str, Any]]:
    """The model, the warnings that need no solution, and the result's details."""
    warnings, column = screened(case, "randolph", yields=False), Column(case)
    with unrecorded():
        asked = case.classical.soil_yield
    if asked:
        warnings.append("classical.soil_yield: the randolph method is elastic, and ignores it")

    def fit(EI: float, width: float) -> Fit:
        soil = column.elastic(EI, width)
        Gc, rho, half = soil.characteristic_modulus, soil.homogeneity, soil.critical_length / 2
        scale = (solid_modulus(EI, width) / Gc) ** (1 / 7) / (rho * Gc)
        terms = [[0.27 / half, 0.3 / half**2], [0.3 / half**2, 0.8 * math.sqrt(rho) / half**3]]
        return Fit(soil, scale * np.array(terms), 0.1 * soil.critical_length / rho)

    EI = case.pile.section().EI
    soil = fit(EI, column.width).soil
    ratio = solid_modulus(EI, column.width) / soil.characteristic_modulus
    warnings += column.substitution(soil, "randolph")
    warnings += outside_range("randolph", column.length, soil.critical_length, "Ep/Gc", ratio)
    details = {"stiffness_ratio": ratio, "homogeneity": soil.homogeneity}
    return Model(case, column, fit, None), warnings, details


def check_randolph(case: Case) -> list[str]:
    """The warnings that are known before solving. Raises the `CaseError` that a run would."""
    return _set_up(case)[1]


def solve_randolph(case: Case) -> Result:
    """Solve a case by Randolph's formulae and interaction factors. The soil stays elastic."""
    return solve_fitted(*_set_up(case))
