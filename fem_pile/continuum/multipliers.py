"""The p-multipliers of a 3D group: each pile's soil reaction over a lone pile's.

The lone pile is pushed to twice the group's head movement, which gives a p-y curve at each depth.
A pile's multiplier is its reaction, summed down the pile, over what those curves give at its own
deflections. The sum ends where the deflection has faded or the curves no longer reach it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fem_pile.case import Case
from fem_pile.case.derive import derived_case
from fem_pile.case.traits import LEAN, listed_order, step_count
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.records.tabular import first_loading
from fem_pile.results import PileResult, Result

_PUSHES = [2 ** (k / 2) for k in range(-3, 3)]  # of the group's movement
_FADED = 0.1  # of the deflection at the top; near a point of rotation p over y means nothing


def wants_multipliers(case: Case) -> bool:
    """Whether a case asks for multipliers. Raises `CaseError` if it cannot have them."""
    if len(case.placements) == 1 or not case.analysis.p_multipliers:
        return False
    lateral = any(load.H or load.displacement for load in case.loads)
    obstacles = {
        "the piles must be upright": any(pile.cosine < 1 for pile in case.placements),
        "mesh.file has no mesh for the lone pile": case.mesh.file,
        "the load needs an H or a displacement": not lateral,
    }
    for why in (why for why, applies in obstacles.items() if applies):
        raise CaseError(f"analysis.p_multipliers = true: {why}")
    return True


def _share_of_V(group: Result, step: int) -> float:
    """What a pile carries on average after so many steps. A cap on the ground takes a part."""
    if step == 0 or not group.steps[step - 1].V:
        return 0.0
    piles = group.step_piles[step - 1]
    if group.case.cap_on_ground:
        return float(np.mean([pile.head_axial for pile in piles]))
    return group.steps[step - 1].V / len(piles)


def _lone_case(group: Result, loading: slice) -> Case:
    """One pile of the group, whose head moves as their heads do on average in these steps.

    It takes its share of V as they did: what came before the push first, and the rest with it.
    The last steps of the case are the `_PUSHES`.
    """
    case = group.case
    piles = group.step_piles[loading.stop - 1]
    movement = {"displacement": float(np.mean([pile.deflection[0] for pile in piles]))}
    if not case.cap.pinned:
        movement["rotation"] = math.degrees(np.mean([pile.rotation[0] for pile in piles]))

    load: dict[str, Any] = {"direction": case.load.direction}
    V_before = _share_of_V(group, loading.start)
    V_after = _share_of_V(group, loading.stop)
    stages = []
    if V_before:
        # The head is not yet free to sway or tilt, so that V cannot buckle it.
        stages.append(dict.fromkeys(movement, 0.0) | {"V": V_before})
    if V_before or V_after:
        for push in _PUSHES:
            V = V_before + min(push, 1) * (V_after - V_before)
            stages.append({key: push * value for key, value in movement.items()} | {"V": V})
    else:
        load |= {**movement, "history": _PUSHES}

    alone: dict[str, Any] = {
        "group": None,
        "cap": None,
        "pile.rake": 0.0,
        "stage": stages,
        "load": load,
    }
    if group.details["mesh"]["cell_type"] == "tetrahedra":  # so that their errors cancel
        alone["mesh.cells"] = "tetrahedra"
    return derived_case(case, LEAN | alone)


def _multiplier(pile: PileResult, lone: Sequence[PileResult]) -> tuple[float, float]:
    """The ratio of reactions, and the depth to which they were summed."""
    embedded = pile.depth >= 0
    depth, sign = pile.depth[embedded], math.copysign(1, lone[-1].deflection[0])
    y, p = sign * pile.deflection[embedded], sign * pile.soil_reaction[embedded]
    curves = [
        [np.interp(depth, step.depth, sign * values) for values in profiles]
        for step in lone
        for profiles in [(step.deflection, step.soil_reaction)]
    ]
    alone = []
    for own, (ys, ps) in zip(y, np.transpose(curves), strict=True):
        if not _FADED * y[0] < own <= ys[-1] or (np.diff(ys, prepend=0) <= 0).any():
            break
        alone.append(np.interp(own, np.r_[0, ys], np.r_[0, ps]))
    if (count := len(alone)) < 2:
        return math.nan, math.nan
    lengths = np.convolve(np.diff(depth[:count]), [0.5, 0.5])  # that each station stands for
    return float(lengths @ p[:count] / (lengths @ alone)), float(depth[count - 1])


def measure_multipliers(
    group: Result, solve: Callable[[Case], Result]
) -> tuple[dict[str, Any], list[str]]:
    """The details and the warnings, at the end of the group's first loading."""
    case = group.case
    loading = first_loading(group)
    step = min(loading.stop, len(group.steps))
    piles = group.step_piles[step - 1]
    none = "analysis.p_multipliers: none are given"
    head = group.steps[step - 1]
    if not head.displacement or not (head.H or head.M):
        return {}, [f"{none}; the run has no step under a lateral load"]
    try:
        lone_case = _lone_case(group, slice(loading.start, step))
        single = solve(lone_case)
    except (AnalysisError, CaseError) as error:
        return {}, [f"{none}; for the lone pile, {error}"]
    first_push = step_count(lone_case) - len(_PUSHES)
    lone = [alone[0] for alone in single.step_piles[first_push:]]
    same = _PUSHES.index(1)
    if single.stop and len(lone) <= same + 1:
        return {}, [f"{none}; the lone pile {single.stop.message}"]
    piles = tuple(piles[i] for i in np.argsort(listed_order(case)))
    multipliers, depths = zip(*(_multiplier(pile, lone) for pile in piles), strict=True)
    details = {
        "p_multipliers": list(multipliers),
        "positions": [[pile.x, pile.y] for pile in piles],
        "shear_ratios": [pile.head_shear / lone[same].head_shear for pile in piles],
        "multiplier_depths": list(depths),
        "multiplier_step": step,
    }
    astray = ["analysis.p_multipliers: a pile that moves unlike the others has none"]
    return details, astray if np.isnan(multipliers).any() else []
