"""The load steps and the result of the fitted methods: Randolph's, and Budhu and Davies's."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from fem_pile.case.caution import Caution, worded
from fem_pile.classical.cautions import collapse_factor, collapsed, overloads
from fem_pile.classical.fitted.foundation import FittedFoundation
from fem_pile.errors import AnalysisError
from fem_pile.results import Head, PileResult, Result, Stop


class FittedSetUp(NamedTuple):
    """What a fitted method makes of a case before it is loaded."""

    foundation: FittedFoundation
    warnings: list[str]
    details: dict[str, Any]


def range_warnings(
    method: str, length: float, min_length: float, ratio_name: str, ratio: float
) -> list[Caution]:
    """Warnings for a pile that is too short, too soft or too stiff for the formulae."""
    warnings = []
    if length < min_length:
        cause = (
            "{key}: the {method} method is for piles longer than {needed:.3g} m in this ground, "
            "and is too stiff for one of {length:.3g} m; use poulos or continuum"
        )
        warnings.append(
            Caution("pile.length", cause, method=method, needed=min_length, length=length)
        )
    if not 1e2 <= ratio <= 1e6:
        cause = (
            "{key}: the stiffness ratio {name} = {ratio:.3g} is outside the 1e2 to 1e6 that the "
            "{method} formulae are trusted for"
        )
        warnings.append(Caution("pile", cause, name=ratio_name, ratio=ratio, method=method))
    return warnings


def _within_capacity(foundation: FittedFoundation, factor: float) -> float:
    """The load factor, or the smaller one at which the piles collapse."""
    yielding = foundation.yielding
    if yielding is None:
        return factor

    def excess_load(factor: float) -> float:
        inputs, _ = foundation.inputs_at(factor)
        force = foundation.response.force @ inputs
        return 1 / collapse_factor(foundation.case, yielding.resistance, force[0], force[4]) - 1

    if excess_load(factor) <= 1e-9:
        return factor
    return float(brentq(excess_load, 0, factor, xtol=1e-300, rtol=1e-10))


def _last_step_warnings(
    foundation: FittedFoundation, head: Head, piles: tuple[PileResult, ...]
) -> list[Caution]:
    warnings = []
    if any(pile.head_shear * head.H < 0 for pile in piles):
        cause = (
            "{key}: some piles pull against the load, which Randolph's interaction factors can "
            "give wrongly in a close group; check with the poulos or the continuum method"
        )
        warnings.append(Caution("group", cause))
    yielding = foundation.yielding
    if yielding and collapse_factor(foundation.case, yielding.resistance, head.H, head.M) < 2:
        cause = (
            "{key}: over half the capacity; the yield factors do not level off towards collapse, "
            "so movements may be too small and moments wrong; use the poulos method"
        )
        warnings.append(Caution("load", cause))
    return warnings


def solve_fitted(set_up: FittedSetUp) -> Result:
    """Take a foundation through its case's load steps."""
    foundation = set_up.foundation
    case = foundation.case
    response = foundation.response
    steps: list[Head] = []
    step_piles = []
    error = 0.0
    stop = None
    last_factor = 0.0
    for factor in case.load.factors():
        try:
            reached = _within_capacity(foundation, factor)
            inputs, rates = foundation.inputs_at(reached)
        except np.linalg.LinAlgError:
            stop = Stop("no_convergence", "the yield factors have no solution; lower the load")
            break
        # The step before may already have been at the capacity.
        if reached == factor or abs(reached - last_factor) > 1e-8 * abs(factor):
            piles = foundation.piles(inputs)
            step_piles.append(piles)
            steps.append(response.record(inputs, rates, piles))
            error = max(error, foundation.cap.equilibrium_error(response, inputs, piles))
            last_factor = reached
        if reached != factor:
            stop = collapsed(steps[-1])
            break
    if stop is not None and not steps:
        raise AnalysisError(stop.message)

    yields = foundation.yielding is not None
    warnings = _last_step_warnings(foundation, steps[-1], step_piles[-1])
    warnings += overloads(case, foundation.column, steps, step_piles, yields)
    return Result(
        case=case,
        steps=tuple(steps),
        step_piles=tuple(step_piles),
        unknowns=6 * len(case.placements),
        equilibrium_error=error,
        warnings=(*set_up.warnings, *worded(warnings)),
        stiffness_matrix=foundation.cap.stiffness_matrix,
        details={"soil_yield": yields, **foundation.fit.soil.details(), **set_up.details},
        stop=stop,
    )
