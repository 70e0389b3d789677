"""What the three elastic methods say about a case and its result."""

from collections.abc import Sequence

from fem_pile.case import Case, screen
from fem_pile.case.traits import axisymmetric
from fem_pile.case.usage import unrecorded
from fem_pile.classical.ground import Column
from fem_pile.classical.limit import Resistance, block, restrained
from fem_pile.errors import CaseError
from fem_pile.results import Head, PileResult, Stop
from fem_pile.structure.head import gauge_depth


@unrecorded()
def screened(case: Case, method: str, yields: bool) -> list[str]:
    """Warnings on the parts of the case that the method ignores."""
    uses = ["pile.yield_moment"] if yields else ["cap.connection"]
    uses += ["load.direction"] * axisymmetric(case)
    uses += ["load.displacement_depth"] * (gauge_depth(case) is None)
    if yields and case.cap.connection != "fixed":
        raise CaseError(
            f"cap.connection: the {method} method models heads that turn in the cap only in "
            "elastic soil; set classical.soil_yield = false or choose another method"
        )
    warnings = screen(case, method, uses)
    if case.load.V:
        warnings.append(f"load.V: in the {method} method it settles the piles but adds no bending")
    return warnings


def collapse_factor(case: Case, resistance: Resistance, H: float, M: float) -> float:
    """The multiple of the load H, M that brings every pile to collapse.

    An elastic head spring never yields, so at collapse it acts as a fixed head.
    """
    fixed, count = restrained(case) or case.load.spring > 0, len(case.placements)
    if case.cap.pinned:
        fixed, M = False, 0.0
    return resistance.collapse(H / count, M / count, fixed, case.pile.yield_moment).factor


def collapsed(head: Head) -> Stop:
    moment = f" with M = {head.M:.6g} kNm" if head.M else ""
    message = f"the load is above the capacity; the largest carried is H = {head.H:.6g} kN{moment}"
    return Stop("collapse", message)


@unrecorded()
def overloads(
    case: Case,
    column: Column,
    steps: Sequence[Head],
    piles: Sequence[Sequence[PileResult]],
    yields: bool,
) -> list[str]:
    """Warnings that a result has passed a limit that its method does not apply."""
    warnings = []
    moment = max(pile.max_resultant_moment for step in piles for pile in step)
    if case.pile.yield_moment and moment > 1.01 * case.pile.yield_moment:
        warnings.append(
            f"pile.yield_moment: a moment of {moment:.4g} kNm exceeds it, and no hinge is modelled"
        )
    try:
        column.require_strength("capacity")
    except CaseError:
        return warnings
    head = max(steps, key=lambda step: (abs(step.H), abs(step.M)))
    if not yields:
        factor = collapse_factor(case, Resistance(column, "poulos"), head.H, head.M)
        if factor < 1:
            warnings.append(f"load: the result is elastic, but collapse is at {factor:.0%} of it")
    elif len(case.placements) > 1:
        factor = block(case, column).collapse(head.H, head.M, restrained(case), None).factor
        if factor < 1:
            warnings.append(
                "group: each pile has the limit pressure of a lone pile, but as one block "
                f"the group fails at {factor:.0%} of this load"
            )
    return warnings
