"""What a case predicts for the readings of a load test, in as few runs as possible."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.derive import derived_case
from fem_pile.case.tables.load import MAX_STEPS
from fem_pile.case.traits import LEAN
from fem_pile.errors import CaseError
from fem_pile.methods import linear, solve
from fem_pile.results import Head, PileResult
from fem_pile.studies.fit.data import Readings


@dataclass(frozen=True, eq=False)
class State:
    """The foundation under one measured load: `factor` times a solved step."""

    head: Head
    piles: tuple[PileResult, ...]
    factor: float = 1.0

    def profile(self, kind: str, pile: int, depth: Array) -> Array:
        """A profile of one pile (from 1), or the mean of all (0), at these depths."""
        piles = self.piles[pile - 1 : pile] if pile else self.piles
        values = [_interpolate(each.depth, getattr(each, kind), depth) for each in piles]
        return np.asarray(self.factor * np.mean(values, axis=0))

    def peak(self, pile: int, sign: float) -> float:
        """The largest moment of this sign in one pile (from 1), or in any (0)."""
        piles = self.piles[pile - 1 : pile] if pile else self.piles
        moments = sign * self.factor * np.concatenate([each.moment for each in piles])
        return float(sign * np.fmax.reduce(moments))


@dataclass(frozen=True, eq=False)
class Prediction:
    values: Array
    states: dict[float, State]
    warnings: tuple[str, ...]


def _interpolate(depth: Array, values: Array, at: Array) -> Array:
    """Monotone cubic interpolation, with NaN wherever the method leaves a gap."""
    straight = np.interp(at, depth, values)
    kept = np.isfinite(values) & np.r_[True, np.diff(depth) > 1e-9]
    if kept.sum() < 3:
        return straight
    cubic = PchipInterpolator(depth[kept], values[kept])(np.clip(at, depth[0], depth[-1]))
    return np.where(np.isnan(straight), np.nan, cubic)


def steady_loads(case: Case) -> list[str]:
    """The keys of the actions that keep their value while H grows."""
    load = case.load
    actions = {
        "load.V": load.V,
        "load.T": load.T,
        "load.M": load.M and not load.H,
        "load.rotation": load.rotation,
        "ground.movement": case.ground.movement,
    }
    return [key for key, acts in actions.items() if acts]


def _series(case: Case, loads: Array) -> list[Array]:
    """The loads of each run, outward from zero. A history scales every action alike."""
    if steady_loads(case):
        return list(loads[:, None])
    if linear(case):
        return [loads[np.argsort(abs(loads))]]
    if len(loads) > MAX_STEPS:
        raise CaseError(f"data: {len(loads)} different loads; keep at most {MAX_STEPS}")
    return [series for series in (loads[loads > 0], loads[loads < 0][::-1]) if len(series)]


def predict(case: Case, readings: Readings, cache: dict[str, Any]) -> Prediction:
    """Each reading as on first loading. Raises as `solve` does."""
    states: dict[float, State] = {}
    warnings: list[str] = []
    for series in _series(case, np.unique(readings.H)):
        H, once = float(series[-1]), linear(case)
        changes = {
            "load.H": H,
            "load.M": case.load.M * (H / case.load.H if case.load.H else 1.0),
            "load.steps": 1,
            "load.history": [1.0] if once else (series / H).tolist(),
            **LEAN,
        }
        result = solve(derived_case(case, changes), cache=cache)
        warnings += result.warnings
        carried = np.array([head.H for head in result.steps])
        for load in series.tolist():
            step = int(np.argmin(abs(carried - load)))
            states[load] = State(
                result.steps[step], result.step_piles[step], load / H if once else 1
            )

    values = np.empty(len(readings.H))
    groups: dict[tuple[str, float, int], list[int]] = {}
    for index, group in enumerate(zip(readings.kind, readings.H, readings.pile, strict=True)):
        groups.setdefault(group, []).append(index)
    for (kind, load, pile), members in groups.items():
        state, depth = states[load], readings.depth[members]
        if kind == "max_moment":
            values[members] = state.peak(pile, np.sign(load))
            continue
        at_head = state.head.displacement if kind == "deflection" else state.head.rotation
        along = np.nan if np.isnan(depth).all() else state.profile(kind, pile, np.nan_to_num(depth))
        values[members] = np.where(np.isnan(depth), state.factor * at_head, along)
    for i in np.flatnonzero(np.isnan(values))[:1]:
        raise CaseError(
            f"data: the {case.analysis.method} method gives no {readings.kind[i]} at a depth of "
            f"{readings.depth[i]:g} m under H = {readings.H[i]:g} kN; remove such readings or "
            "choose another method"
        )
    return Prediction(values, states, tuple(dict.fromkeys(warnings)))
