"""The ultimate lateral load in 3D, by a push in plastic soil."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case, Load, Pile
from fem_pile.case.derive import derived_case
from fem_pile.case.model import require_case
from fem_pile.case.traits import profiles, soil_of
from fem_pile.continuum.analysis import solve
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.meshing import active_length
from fem_pile.records.solution import MOMENT_ACROSS
from fem_pile.results import PileResult, Result
from fem_pile.solvers.nonlinear.stepper import PLATEAU

CRITERION = 0.2  # the deflection at the ground that counts as failure, in pile widths
_PUSH = (0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
_YIELDED = 0.99  # of the strength of a section


@dataclass(frozen=True)
class Collapse:
    """The load `H` at the stated `criterion`, with the push that it was read from.

    `steepness` is d(ln H)/d(ln displacement) there: 0 on a plateau. `rotation_depth` is where the
    front pile's deflection first changes sign, if it does.
    """

    H: float
    mode: str
    criterion: str
    steepness: float
    max_moment: float
    rotation_depth: float | None
    result: Result


def _at_ground(pile: PileResult) -> float:
    return float(np.interp(0.0, pile.depth, pile.deflection))


def _rotation_depth(pile: PileResult) -> float | None:
    if not (reversed_ := pile.deflection < 0).any():
        return None
    at = np.argmax(reversed_) - np.array([0, 1])
    return float(np.interp(0.0, pile.deflection[at], pile.depth[at]))


def _strength(pile: Pile, profile: PileResult) -> Array:
    """The greatest moment that the section takes at each depth of a profile."""
    strength = np.full(len(profile.depth), pile.yield_moment or math.inf)
    for index, (depth, axial) in enumerate(zip(profile.depth, profile.axial, strict=True)):
        if curve := pile.bending_curve(depth, np.clip(axial, *pile.axial_limits(depth) or (0, 0))):
            strength[index] = curve.moment[-1]
    return strength


def _mode(case: Case, piles: tuple[PileResult, ...]) -> str:
    """Broms's names for the mechanisms, from where the piles have reached their yield moment."""
    in_shaft = at_head = False
    for pile in piles:
        moment = np.hypot(pile.moment, pile.extra.get(MOMENT_ACROSS, 0.0))
        yielded = moment > _YIELDED * _strength(case.pile, pile)
        in_shaft = in_shaft or bool((yielded & (pile.moment > 0)).any())
        at_head = at_head or bool(yielded[0] and pile.moment[0] < 0)
    if in_shaft:
        return f"long: {'hinges at the head and' if at_head else 'a hinge'} in the shaft"
    return "intermediate: a hinge at the head" if at_head else "the soil yields; no hinge forms"


def _direction(load: Load) -> float:
    """The way that a load pushes in plan: against its `direction` if it is negative."""
    if (load.H or load.displacement or 0.0) >= 0:
        return load.direction
    return load.direction - math.copysign(180, load.direction)


def _front_pile(piles: tuple[PileResult, ...], load: Load) -> PileResult:
    """The one furthest along the load; of several side by side, the last."""
    return max(reversed(piles), key=lambda pile: float(np.dot(load.heading, (pile.x, pile.y))))


def _sand_warnings(case: Case) -> tuple[str, ...]:
    """About what the case's own soil model makes of sand, and plastic soil does not."""
    layers = [layer for profile in profiles(case).values() for layer in profile.layers]
    if not soil_of(case).correlated or not any(x.su is None and x.phi for x in layers):
        return ()
    return (
        f'analysis.soil = "{case.analysis.soil}": the 3D capacity is that of plastic soil, whose '
        "sand has one phi in a layer, no suction, no dilation unless it is given, and phi in "
        "place of phi_cv at a rough wall",
    )


def _with_lever_arm(case: Case) -> Case:
    """M/H as more overhang, which is the same thing for the embedded part of one pile."""
    load = case.load
    if not load.M:
        return case
    overhang = case.pile.overhang + load.M / load.H if load.H else -1.0
    held = len(case.placements) > 1 or load.spring or case.cap_on_ground
    if min(overhang, case.pile.overhang) < 0 or held:
        raise CaseError(
            f"load.M = {load.M:g}: the 3D capacity takes a moment only as H acting above the "
            "ground on one free-headed pile; remove M, or run the load with plastic soil"
        )
    return derived_case(case, {"pile.overhang": overhang})


def collapse_load(case: Case, interface: str | None = None) -> Collapse:
    """Push the foundation along its load until the piles move a fifth of a width at the ground.

    The case's head restraint and its M/H hold, and V is left out. Unless given, the interface is
    the case's own if that asks for plastic soil, and otherwise a gap. The ground keeps what the
    case estimates or assumes for it, such as G0 and the flooding of a gap.

    Raises
    ------
    AnalysisError
        If the push does not converge that far: a load where iteration fails is not a capacity.
    """
    require_case(case)
    if case.stage or case.load.T:
        raise CaseError(
            f"{'stage' if case.stage else 'load.T'}: the 3D capacity is that of one lateral push; "
            "remove it, or run the load with plastic soil"
        )
    case = _with_lever_arm(case)
    pile, wanted = case.pile, CRITERION * case.pile.width
    pivot = 0.4 * min(active_length(case), pile.length)  # shallow, so that the push is long enough
    load = {
        "displacement": wanted * (1 + max(pile.overhang, 0) / pivot),
        "head": "fixed" if case.load.held else case.load.head,
        "direction": _direction(case.load),
        "history": _PUSH,
    }
    if interface is None:
        interface = case.analysis.interface if soil_of(case).perfectly_plastic else "gap"
    changes: dict[str, object] = {
        "load": load,
        "analysis.method": "continuum",
        "analysis.soil": "plastic",
        "analysis.interface": interface,
        "analysis.stiffness_matrix": False,
        "analysis.p_multipliers": False,
    }
    if interface == "bonded":
        changes["gap"] = None
    result = solve(derived_case(case, changes))
    result = replace(result, warnings=result.warnings + _sand_warnings(case))
    moved = np.array([0.0, *(max(map(_at_ground, piles)) for piles in result.step_piles)])
    if result.stop is not None and result.stop.reason != "collapse" and moved.max() < wanted:
        raise AnalysisError(result.stop.message, result)
    loads = np.array([0.0, *(head.H for head in result.steps)])
    reached = moved.max() >= wanted * (1 - 1e-9)
    step = int(np.argmax(moved >= wanted * (1 - 1e-9))) if reached else len(result.steps)
    pair = [step - 1, step]
    at = wanted if reached else moved[step]
    H = max(float(np.interp(at, moved[pair], loads[pair])), loads[:step].max())
    travel = np.array([0.0, *(head.displacement for head in result.steps)])[pair]
    steepness = float(np.diff(loads[pair])[0] / np.diff(travel)[0] * travel.mean() / H)
    rising = f"H still grows as the displacement to the power {steepness:.2f}"
    state = "the curve is flat" if steepness < PLATEAU else rising
    piles = result.step_piles[step - 1]
    return Collapse(
        H=H,
        mode=_mode(case, piles),
        criterion=f"H at a ground-line deflection of {at / pile.width:.2g} widths, where {state}",
        steepness=steepness,
        max_moment=max(pile.max_resultant_moment for pile in piles),
        rotation_depth=_rotation_depth(_front_pile(piles, result.case.load)),
        result=result,
    )
