"""One entry to every method."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fem_pile.case import Case, plausibility
from fem_pile.case.derive import derived_case
from fem_pile.case.model import require_case
from fem_pile.case.screen import expected_effects
from fem_pile.case.traits import has_axial_force, has_load, linear_in_3d, method_of
from fem_pile.case.usage import unread_estimates, watching
from fem_pile.case.wording import merged
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.records.tabular import first_loading, stage_numbers
from fem_pile.results import Result


@dataclass(frozen=True)
class MethodCode:
    """The functions that make up a method. `case.choices.METHODS` has its traits.

    Attributes
    ----------
    solve
        From a case, and a cache if the method is `in_3d`, to its converged steps. `stop` is set if
        they end short of the load. It raises `AnalysisError` if there are none.
    check
        Raises the `CaseError` that `solve` would, and returns the warnings known before solving.
    linear_soil
        Whether a case's soil stays elastic and in contact with the pile.
    """

    solve: Callable[..., Result]
    check: Callable[[Case], list[str]]
    linear_soil: Callable[[Case], bool]


# Each method is imported when it is first used, so that a run loads no other method's libraries.


def _continuum() -> MethodCode:
    from fem_pile.continuum import check, solve

    return MethodCode(solve, check, linear_in_3d)


def _winkler() -> MethodCode:
    from fem_pile.winkler import check, solve
    from fem_pile.winkler.curves.models import linear_soil

    return MethodCode(solve, check, linear_soil)


def _poulos() -> MethodCode:
    from fem_pile.classical.poulos.analysis import check_poulos, linear_soil, solve_poulos

    return MethodCode(solve_poulos, check_poulos, linear_soil)


def _randolph() -> MethodCode:
    from fem_pile.classical.fitted.randolph import check_randolph, solve_randolph

    return MethodCode(solve_randolph, check_randolph, linear_soil=lambda case: True)


def _budhu_davies() -> MethodCode:
    from fem_pile.classical.fitted import budhu_davies

    return MethodCode(
        budhu_davies.solve_budhu_davies, budhu_davies.check_budhu_davies, budhu_davies.linear_soil
    )


METHOD_CODE = {
    "continuum": _continuum,
    "winkler": _winkler,
    "poulos": _poulos,
    "randolph": _randolph,
    "budhu_davies": _budhu_davies,
}


def _code(case: Case) -> MethodCode:
    return METHOD_CODE[case.analysis.method]()


def linear_soil(case: Case) -> bool:
    """Whether the case's method keeps its soil elastic and in contact with the pile."""
    return bool(_code(case).linear_soil(case))


def linear(case: Case) -> bool:
    """Whether every result is proportional to the load."""
    method = method_of(case)
    p_delta = method.p_delta and has_axial_force(case)
    on_springs = method.soil_key == "py"
    yields = on_springs and case.winkler.yielding and case.pile.yield_moment is not None
    return linear_soil(case) and case.pile.bends_linearly and not (p_delta or yields)


def _run(case: Case, cache: dict[str, Any] | None) -> tuple[Result, set[str]]:
    solver = _code(case).solve
    result = solver(case, cache) if method_of(case).in_3d else solver(case)
    return result, unread_estimates()


def check(case: Case) -> list[str]:
    """Ask of a case all that its method will, but for a load, without meshing or solving.

    Returns the warnings that are known by then. Raises the `CaseError` that `solve` would.
    """
    return merged([*plausibility(case), *_code(case).check(case)])


def _against_the_push(result: Result) -> list[str]:
    """A warning if a displacement is imposed below the point about which the pile turns."""
    depth = result.case.load.displacement_depth
    step = first_loading(result).stop - 1
    load = result.case.loads[stage_numbers(result)[step] - 1]
    if depth is None or not load.displacement:
        return []
    imposed = load.displacement if result.case.stage else load.displacement * load.factors()[step]
    head = result.steps[step]
    if head.displacement * imposed >= 0 or head.H * imposed >= 0:
        return []
    return [
        f"load.displacement_depth = {depth:g} m is below the point about which the pile turns, "
        f"so the head moves the other way, under H = {head.H:.4g} kN; impose the displacement "
        "nearer to the head"
    ]


def solve(case: Case, method: str | None = None, *, cache: dict[str, Any] | None = None) -> Result:
    """Solve a case by its own `analysis.method`, or by `method`.

    Pass the same `cache`, at first an empty dict, to a series of 3D runs, and each reuses what it
    can of the one before: the mesh, or the whole soil if only load, overhang or cap differ.

    Raises
    ------
    CaseError
        If the case lacks something that the method needs, or has a part that it cannot model.
    AnalysisError
        If the load was not reached. Its `result` holds the converged steps.
    """
    require_case(case)
    start = time.perf_counter()
    if method is not None and method != case.analysis.method:
        case = derived_case(case, {"analysis.method": method})
    if not has_load(case):
        raise CaseError("load is missing; add a [load] table with H, displacement, M or V")
    (result, unread), unused = watching(case, partial(_run, cache=cache))
    warnings = [*plausibility(case, unread), *expected_effects(case, unused), *result.warnings]
    warnings += _against_the_push(result)
    result = replace(
        result,
        case=case,
        unused=unused,
        warnings=tuple(merged(warnings)),
        timings={**result.timings, "total": time.perf_counter() - start},
    )
    if result.stop is not None:
        raise AnalysisError(result.stop.message, result)
    return result
