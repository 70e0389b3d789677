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
from fem_pile.case.traits import LEAN, listed_order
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


def _lone_case(case: Case, piles: Sequence[PileResult]) -> Case:
    """One pile of the group, whose head moves as their heads do on average."""
    load = {
        "displacement": float(np.mean([pile.deflection[0] for pile in piles])),
        "direction": case.load.direction,
        "history": _PUSHES,
    }
    if not case.cap.pinned:
        load["rotation"] = math.degrees(np.mean([pile.rotation[0] for pile in piles]))
    return derived_case(case, {**LEAN, "group": None, "cap": None, "stage": None, "load": load})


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
    case, step = group.case, first_loading(group).stop
    piles, same = group.step_piles[step - 1], _PUSHES.index(1)
    try:
        single = solve(_lone_case(case, piles))
    except AnalysisError as error:
        return {}, [f"analysis.p_multipliers: none are given; for the lone pile, {error}"]
    lone = [step[0] for step in single.step_piles]
    if single.stop and len(lone) <= same + 1:
        return {}, [f"analysis.p_multipliers: none are given; the lone pile {single.stop.message}"]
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
