"""What the three elastic methods say about a case and its result."""

from collections.abc import Sequence

from fem_pile.case import Case, screen
from fem_pile.case.caution import Caution, worded
from fem_pile.case.traits import axisymmetric
from fem_pile.classical.ground import SoilColumn
from fem_pile.classical.limit import Resistance, block_resistance, restrained
from fem_pile.errors import CaseError
from fem_pile.results import Head, PileResult, Stop
from fem_pile.structure.head import control_depth


def ignored_parts(case: Case, method: str, yields: bool) -> list[str]:
    """Warnings for the parts of a case that a method ignores. Refuses those it cannot model."""
    if yields and case.cap.connection != "fixed":
        raise CaseError(
            f"cap.connection: the {method} method models heads that turn in the cap only in "
            "elastic soil; set classical.soil_yield = false or choose another method"
        )
    modelled = ["pile.yield_moment"] if yields else ["cap.connection"]
    if axisymmetric(case):
        modelled.append("load.direction")
    if control_depth(case) is None:
        modelled.append("load.displacement_depth")
    warnings = screen(case, method, modelled)
    if case.load.V:
        cause = "{key}: in the {method} method it settles the piles but adds no bending"
        warnings += worded([Caution("load.V", cause, method=method)])
    return warnings


def collapse_factor(case: Case, resistance: Resistance, H: float, M: float) -> float:
    """The multiple of the load H, M that brings every pile to collapse.

    An elastic head spring never yields, so at collapse it acts as a fixed head.
    """
    piles = len(case.placements)
    if case.cap.pinned:
        return resistance.collapse(H / piles, 0.0, False, case.pile.yield_moment).factor
    fixed = restrained(case) or case.load.spring > 0
    return resistance.collapse(H / piles, M / piles, fixed, case.pile.yield_moment).factor


def collapsed(head: Head) -> Stop:
    """The end of a run whose largest load is that of `head`."""
    moment = f" with M = {head.M:.6g} kNm" if head.M else ""
    message = f"the load is above the capacity; the largest carried is H = {head.H:.6g} kN{moment}"
    return Stop("collapse", message)


def overloads(
    case: Case,
    column: SoilColumn,
    steps: Sequence[Head],
    step_piles: Sequence[Sequence[PileResult]],
    yields: bool,
) -> list[Caution]:
    """Warnings that a result has passed a limit that its method does not apply."""
    warnings = []
    moment = max(pile.max_resultant_moment for piles in step_piles for pile in piles)
    if case.pile.yield_moment and moment > 1.01 * case.pile.yield_moment:
        cause = "{key}: a moment of {moment:.4g} kNm exceeds it, and no hinge is modelled"
        warnings.append(Caution("pile.yield_moment", cause, moment=moment))
    if not column.knows_limit_pressure():
        return warnings
    largest = max(steps, key=lambda step: (abs(step.H), abs(step.M)))
    if not yields:
        factor = collapse_factor(case, Resistance(column, "poulos"), largest.H, largest.M)
        if factor < 1:
            cause = "{key}: the result is elastic, but collapse is at {factor:.0%} of it"
            warnings.append(Caution("load", cause, factor=factor))
    elif len(case.placements) > 1:
        block = block_resistance(case, column)
        factor = block.collapse(largest.H, largest.M, restrained(case), None).factor
        if factor < 1:
            cause = (
                "{key}: each pile has the limit pressure of a lone pile, but as one block the "
                "group fails at {factor:.0%} of this load"
            )
            warnings.append(Caution("group", cause, factor=factor))
    return warnings
