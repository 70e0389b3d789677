"""Poulos's method, from a case to its result. See "Poulos" in docs/theory/classical.md."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.caution import Caution, worded
from fem_pile.classical.axial import axial_flexibility
from fem_pile.classical.cautions import collapsed, ignored_parts, overloads
from fem_pile.classical.ground import ModulusLine, SoilColumn
from fem_pile.classical.poulos.foundation import PoulosFoundation
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.progress import Timings
from fem_pile.results import Head, Result, Stop

# The matrices are dense, so these limits bound the memory and the time.
MAX_ELEMENTS = 1000  # on one pile
MAX_ELASTIC_ELEMENTS = 6000  # on all piles
MAX_YIELDING_ELEMENTS = 2500  # on all piles, in soil that yields


def _element_count(case: Case, default: float, yields: bool) -> int:
    """The elements on each pile."""
    unrefined = case.mesh.elements or default
    elements: int = max(round(unrefined * 2 ** min(case.mesh.refinement, 20)), 3)
    piles = len(case.placements)
    on_all_piles = MAX_YIELDING_ELEMENTS if yields else MAX_ELASTIC_ELEMENTS
    limit = min(MAX_ELEMENTS, on_all_piles // piles)
    if elements > limit:
        raise CaseError(
            f"mesh.elements: the poulos method allows {limit} on each of {piles} pile(s), not "
            f"{elements}; lower mesh.elements or mesh.refinement, or use the randolph method"
        )
    return elements


def _nodes(case: Case, length: float, critical_length: float, yields: bool) -> Array:
    """The nodes' depths. They are evenly spaced, as Poulos has them, if `mesh.elements` is set."""
    if case.ground.movement:  # it may load the pile at any depth
        growth = 0.1
        default = min(max(60, 24 * length / critical_length), 400)
    else:  # the pressure dies away below the critical length
        growth = math.log(1 + 3 * length / min(critical_length, length))
        default = max(24, 14 * growth)
    t = np.linspace(0, 1, _element_count(case, default, yields))
    if case.mesh.elements is None:
        crowded_at_ends = t - 0.9 * np.sin(2 * np.pi * t) / (2 * np.pi)  # the pressure is singular
        t = np.expm1(growth * crowded_at_ends)
    return length * (t / t[-1])


@dataclass(frozen=True)
class _PoulosSetUp:
    """All that comes before the boundary elements, whose dense matrices are slow to make."""

    column: SoilColumn
    soil: ModulusLine
    yields: bool
    nodes: Array
    axial_flexibility: Array
    warnings: list[str]


def linear_soil(case: Case) -> bool:
    """Whether the soil stays elastic, as it does by default."""
    return not case.classical.soil_yield


def _set_up(case: Case) -> _PoulosSetUp:
    yields = not linear_soil(case)
    column = SoilColumn(case)
    ignored = ignored_parts(case, "poulos", yields)
    warnings = []
    if yields:
        column.require_strength("classical.soil_yield")
        warnings += column.low_friction_warnings()
    soil = column.modulus_line(case.pile.section(column.scour).EI, column.width)
    warnings += column.line_warnings(soil, "poulos")
    nodes = _nodes(case, column.length, soil.critical_length, yields)
    if nodes[1] > soil.critical_length / 8:
        cause = (
            "{key}: elements of {size:.3g} m are too long for a critical length of {length:.3g} m, "
            "so the pile is too stiff; raise mesh.elements or mesh.refinement"
        )
        warnings.append(Caution("mesh", cause, size=nodes[1], length=soil.critical_length))
    axial = axial_flexibility(case, column)
    return _PoulosSetUp(column, soil, yields, nodes, axial, ignored + worded(warnings))


def check_poulos(case: Case) -> list[str]:
    """The warnings that are known before solving. Raises the `CaseError` that a run would."""
    return _set_up(case).warnings


def _stop(reason: Literal["collapse", "no_convergence"], steps: list[Head]) -> Stop:
    """Why the run ends short of its load. Raises `AnalysisError` if it has no step at all."""
    if reason == "collapse":
        if not steps:
            raise AnalysisError("the pile carries no load")
        return collapsed(steps[-1])
    message = "the yielding elements found no consistent state; try another mesh.refinement"
    if not steps:
        raise AnalysisError(message)
    return Stop(reason, message)


def _details(case: Case, set_up: _PoulosSetUp) -> dict[str, Any]:
    EI = case.pile.section(set_up.column.scour).EI
    L = set_up.nodes[-1]
    return {
        "soil_yield": set_up.yields,
        **set_up.soil.details(),
        "elements": len(set_up.nodes),
        "flexibility_factor": EI / set_up.soil.at(L) / L**4,
    }


def solve_poulos(case: Case) -> Result:
    """Solve a case by Poulos's boundary elements. The soil yields if `classical.soil_yield`."""
    timings = Timings()
    with timings.stage("assemble"):
        set_up = _set_up(case)
        foundation = PoulosFoundation(
            case, set_up.column, set_up.soil, set_up.nodes, set_up.axial_flexibility, set_up.yields
        )
    response = foundation.response
    path = foundation.path

    steps: list[Head] = []
    step_piles = []
    error = 0.0
    stop = None
    last_factor = 0.0
    with timings.stage("solve"):
        for factor in case.load.factors():
            reason = path.advance(factor)
            # The step before may already have been at the capacity.
            new_collapse = reason == "collapse" and path.inputs[0] != last_factor
            if reason is None or new_collapse:
                piles = foundation.piles(path.inputs)
                step_piles.append(piles)
                head = response.record(path.inputs, path.rates, piles)
                steps.append(replace(head, tangent_stiffness=0.0) if new_collapse else head)
                error = max(error, foundation.cap.equilibrium_error(response, path.inputs, piles))
                last_factor = factor
            if reason is not None:
                stop = _stop(reason, steps)
                break

    overloaded = overloads(case, set_up.column, steps, step_piles, set_up.yields)
    return Result(
        case=case,
        steps=tuple(steps),
        step_piles=tuple(step_piles),
        unknowns=len(case.placements) * (len(set_up.nodes) + 2),
        equilibrium_error=error,
        timings=dict(timings),
        warnings=(*set_up.warnings, *worded(overloaded)),
        stiffness_matrix=foundation.cap.stiffness_matrix,
        details=_details(case, set_up),
        stop=stop,
    )
