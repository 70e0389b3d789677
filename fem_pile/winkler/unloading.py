"""Whether the springs, which have no memory, give back what real soil or a real hinge would keep.

See "Unloading" in docs/theory/winkler.md.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.foundation import WinklerFoundation
from fem_pile.winkler.state import Balance

# The share of the work on one kind of spring that may be given back without a warning. Under a
# growing load a few springs always turn back, near the points where the deflection changes sign.
_MAX_RETURNED = 0.02

SpringKind = Literal["p-y", "t-z", "hinge"]


class _LoadedSprings(NamedTuple):
    """One member's springs of one kind."""

    kind: SpringKind
    y: Array  # (planes, springs): the displacement
    force: Array
    permanent: Array  # the share of y that would stay after unloading along the initial slope


def _soil_springs(
    kind: SpringKind, y: Array, secant: Array, initial: Array, lengths: Array
) -> _LoadedSprings:
    force = np.linalg.norm(secant * y, axis=0) * lengths
    elastic = np.divide(secant[0], initial[0], out=np.ones(len(lengths)), where=initial[0] > 0)
    return _LoadedSprings(kind, y, force, np.clip(1 - elastic, 0.0, 1.0))


def _all_springs(foundation: WinklerFoundation, balance: Balance) -> list[_LoadedSprings]:
    springs = []
    for pile, response in zip(foundation.piles, balance.responses, strict=False):
        beam = pile.shaft.beam
        y = response.y[:, beam.lateral]
        secant = response.secant[:, beam.lateral]
        initial = pile.initial_moduli(response.multipliers).along[:, beam.lateral]
        springs.append(_soil_springs("p-y", y, secant, initial, beam.weights))
        if pile.shaft.hinges is not None:
            rotation = response.state[:, :-1, 4]
            moment = np.linalg.norm(response.end_forces[..., 1], axis=0)
            springs.append(_LoadedSprings("hinge", rotation, moment, np.ones(len(moment))))
    axial_responses = foundation.axial_responses(balance)
    for member in foundation.axial_members:
        response = axial_responses[member.pile]
        initial = member.initial_moduli(response.multipliers).along
        springs.append(_soil_springs("t-z", response.y, response.secant, initial, member.weights))
    return springs


def _work(furthest: _LoadedSprings, now: _LoadedSprings) -> tuple[float, float]:
    """The work done on springs at their furthest, and the part that they have wrongly returned."""
    size = np.linalg.norm(furthest.y, axis=0)
    remaining = np.divide((now.y * furthest.y).sum(axis=0), size, out=0 * size, where=size > 0)
    moved_back = np.clip(size - remaining, 0.0, size)
    return float(furthest.force @ size), float(furthest.force @ (furthest.permanent * moved_back))


def _further(furthest: _LoadedSprings, now: _LoadedSprings) -> _LoadedSprings:
    """Each spring in whichever of two states has displaced it more."""
    further = np.linalg.norm(now.y, axis=0) > np.linalg.norm(furthest.y, axis=0)
    return _LoadedSprings(
        now.kind,
        np.where(further, now.y, furthest.y),
        np.where(further, now.force, furthest.force),
        np.where(further, now.permanent, furthest.permanent),
    )


def unloaded_kinds(foundation: WinklerFoundation, steps: Sequence[Balance]) -> set[SpringKind]:
    """The kinds of spring that move notably back from their furthest, at any of the steps."""
    kinds: set[SpringKind] = set()
    if foundation.linear or len(steps) == 1:
        return kinds
    furthest = _all_springs(foundation, steps[0])
    for balance in steps[1:]:
        done: dict[SpringKind, float] = defaultdict(float)
        returned: dict[SpringKind, float] = defaultdict(float)
        for i, now in enumerate(_all_springs(foundation, balance)):
            work, given_back = _work(furthest[i], now)
            done[now.kind] += work
            returned[now.kind] += given_back
            furthest[i] = _further(furthest[i], now)
        for kind, work in done.items():
            if returned[kind] > _MAX_RETURNED * work > 1e-12:
                kinds.add(kind)
    return kinds
