"""One entry to every method."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import Any

from fem_pile.case import Case, plausibility
from fem_pile.case.derive import derived_case
from fem_pile.case.model import require_case
from fem_pile.case.screen import expected_effects
from fem_pile.case.traits import has_load, method_of
from fem_pile.case.usage import unread_estimates, watching
from fem_pile.case.wording import merged
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.records.tabular import first_loading, stage_numbers
from fem_pile.results import Result


def _run(case: Case, cache: dict[str, Any] | None) -> tuple[Result, set[str]]:
    method = method_of(case)
    solver = resolve_name(method.solver)
    result: Result = solver(case, cache) if method.in_3d else solver(case)
    return result, unread_estimates()


def check(case: Case) -> list[str]:
    """Ask of a case all that its method will, but for a load, without meshing or solving.

    Returns the warnings that are known by then. Raises the `CaseError` that `solve` would.
    """
    return merged([*plausibility(case), *resolve_name(method_of(case).check)(case)])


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
