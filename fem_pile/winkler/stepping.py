"""The load steps, and the search for the largest load where one cannot be reached."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fem_pile.results import Stop
from fem_pile.structure.head import Control
from fem_pile.winkler.foundation import Foundation
from fem_pile.winkler.members.bending import Bending
from fem_pile.winkler.newton import Equilibrium, Failure, continuous, equilibrate, path_tangent

BRACKET = 1e-4  # the largest load is found to this fraction
MAX_ATTEMPTS = 600


def _step(
    foundation: Foundation, start: Equilibrium | None, factor: float
) -> Equilibrium | Failure:
    """The equilibrium at `factor`, unless a force may have carried the pile past a peak to it."""
    state = start.balance.state if start else foundation.at_rest()
    outcome = equilibrate(foundation, state, factor)
    forced = (foundation.control.level(factor) * foundation.on_force).any()
    softens = any(member.softens for member in foundation.members)
    if isinstance(outcome, Equilibrium) and forced and softens:
        before = start.balance if start else foundation.balance(state, 0.0)
        if not continuous(foundation, before, outcome.balance):
            return "jump"
    return outcome


def _advance(
    foundation: Foundation, start: Equilibrium | None, factor: float
) -> tuple[Equilibrium | None, Failure | None]:
    """Reach `factor`, in smaller steps if need be; else give the furthest state and the reason."""
    best, trial, barrier, stride = start, factor, None, math.inf
    failure: Failure = "stalled"
    failed_at = 0.0
    for _ in range(MAX_ATTEMPTS):
        outcome = _step(foundation, best, trial)
        reached = best.balance.factor if best else 0.0
        if isinstance(outcome, Equilibrium):
            if trial == factor:
                return outcome, None
            best, reached, stride = outcome, trial, 1.5 * stride
            barrier = None if trial == barrier else barrier
            failure = failure if abs(trial) < abs(failed_at) else "stalled"
        else:
            # At a limit point the iteration may only stall, so the clearer reason is kept.
            if outcome != "stalled":
                failure, failed_at = outcome, trial
            if abs(trial - reached) <= BRACKET * abs(trial) + 1e-36 * abs(factor):
                return best, failure
            if outcome == "jump":  # the load may yet be within reach, by shorter steps
                stride = abs(trial - reached) / 2
            else:
                barrier = trial
        if barrier is None:
            trial = factor
        elif abs(barrier - reached) <= BRACKET * abs(barrier):
            trial = barrier  # once more, from close by
        else:
            trial = (reached + barrier) / 2 if reached else barrier / 8
        if abs(trial - reached) > stride:
            trial = reached + math.copysign(stride, factor)
    return best, "stalled"


def _from_rest(foundation: Foundation, factor: float) -> Foundation:
    """On a leg that leads straight from rest to the loads at `factor`."""
    control = foundation.control
    if not np.any(control.start):
        return foundation
    return foundation.on_leg(replace(control, start=0.0, end=control.level(factor) / factor))


def _buckles(foundation: Foundation, factor: float) -> bool:
    """Whether the axial load is to blame: too much by itself, or all that stops the step."""
    pressed = foundation.control.level(factor)[2] < 0
    if not foundation.p_delta or not (pressed or foundation.linear):
        return False
    first_order = copy.copy(_from_rest(foundation, factor))
    first_order.p_delta = False
    if _advance(first_order, None, factor)[1] is None:
        return True
    control = first_order.control
    alone = first_order.on_leg(replace(control, end=control.end * (np.arange(6) == 2)))
    if alone.rods and _advance(alone, None, factor)[1] is not None:
        return False  # it plunges
    alone.p_delta = True
    return equilibrate(alone, foundation.at_rest(), factor) == "unstable"


def _carried(best: Equilibrium | None, stage: int) -> str:
    """The furthest state, in words."""
    if best is None:
        return "no part of the load was carried"
    foundation, state = best.foundation, best.balance.state
    loads = [("H", 0, 1, "kN"), ("M", 4, 1, "kNm"), ("V", 2, -1, "kN"), ("T", 5, 1, "kNm")]
    acting = np.abs(foundation.control.end) + np.abs(foundation.control.start)
    named = [
        f"{name} = {sign * state.force[i] + 0.0:.5g} {unit}"
        for name, i, sign, unit in loads
        if acting[i]
    ]
    whole = f"stage {stage}" if foundation.case.stage else "the load"
    moved = foundation.movement(state)
    settled = f" and a settlement of {0.0 - moved[2]:.3g} m" if foundation.rods else ""
    if foundation.rods and acting[5]:
        settled = f", a settlement of {0.0 - moved[2]:.3g} m and a twist of {moved[5]:.3g} rad"
    return (
        f"the largest load carried is {', '.join(named) or 'soil movement alone'} "
        f"({100 * best.balance.factor:.4g} % of {whole}), "
        f"at a displacement of {moved[0]:.3g} m{settled}"
    )


def _stop(
    foundation: Foundation, best: Equilibrium | None, failure: Failure, factor: float, stage: int
) -> Stop:
    carried = _carried(best, stage)
    if failure == "stalled":
        return Stop("no_convergence", f"the iteration did not converge; {carried}")
    if failure == "crushed":
        return Stop("collapse", f"the axial force exceeds the section's capacity; {carried}")
    responses, axial = (best.balance.responses, best.balance.axial) if best else ([], [])
    yields = any(map(Bending.yields, foundation.piles, responses, axial))
    # Once a hinge has formed, the thrust only brings the mechanism on sooner.
    if not yields and _buckles(foundation, factor):
        return Stop("buckling", f"the pile buckles under its axial load; {carried}")
    if yields:
        carried += "; the pile has reached its plastic moment"
    if failure != "runaway" and any(r.tangent.along.min() < 0 for r in responses):
        carried += "; the soil softens past this peak"
        if foundation.on_force[0] and foundation.control.target[0]:
            carried += ", which load.displacement can follow"
    return Stop("collapse", f"the load exceeds the foundation's capacity; {carried}")


def _reach(
    foundation: Foundation, last: Equilibrium | None, factor: float
) -> tuple[Equilibrium | None, Failure | None]:
    """`_advance`. The springs have no memory, so a load that falls is best approached from rest."""
    if last is None:
        return _advance(foundation, None, factor)
    before, after = map(foundation.control.level, (last.balance.factor, factor))
    direct = _from_rest(foundation, factor)
    if not foundation.case.stage:
        grows = last.balance.factor and factor / last.balance.factor >= 1
        return _advance(foundation, last if grows else None, factor)
    if (before * after < before**2).any():
        reached, failure = _advance(direct, None, factor)
        if reached is not None and failure is None:
            tangent, _ = path_tangent(foundation, reached.balance)
            return replace(reached, foundation=foundation, tangent=tangent), None
    return _advance(foundation, last, factor)


def follow(foundation: Foundation) -> Iterator[Equilibrium | Stop]:
    """Each load step in turn. If one fails: the largest load carried, and then why it stopped."""
    last = None
    for stage, load in enumerate(foundation.case.loads, 1):
        if last is not None:
            state, previous = last.balance.state, foundation.control
            control = Control.of(load)
            movement = foundation.on_leg(control).controlled(state)
            foundation = foundation.on_leg(control.after(previous, state.force, movement))
            last = replace(last, foundation=foundation, balance=replace(last.balance, factor=0.0))
        for factor in load.factors():
            reached, failure = _reach(foundation, last, factor)
            if reached is not None and (reached is not last or failure is None):
                yield reached
            if failure is not None:
                yield _stop(foundation, reached, failure, factor, stage)
                return
            last = reached
