"""Whether the springs, which have no memory, give back what real soil or a real hinge keeps."""

from collections.abc import Iterator, Sequence

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.foundation import Balance, Foundation

# Of the work done on one kind of spring. Under a growing load a few springs always turn back, near
# the points where the deflection changes sign.
_NOTABLE = 0.02

# At each spring: its movement (planes, springs), its force, and the share of the movement that
# would stay if it were unloaded along its initial slope.
Springs = tuple[Array, Array, Array]


def _of_soil(y: Array, secant: Array, initial: Array, lengths: Array) -> Springs:
    force = np.linalg.norm(secant * y, axis=0) * lengths
    elastic = np.divide(secant[0], initial[0], out=np.ones(len(lengths)), where=initial[0] > 0)
    return y, force, np.clip(1 - elastic, 0.0, 1.0)


def _springs(foundation: Foundation, balance: Balance) -> Iterator[tuple[str, Springs]]:
    """Each member's springs, with the name of their kind."""
    for pile, response in zip(foundation.piles, balance.responses, strict=False):
        beam = pile.shaft.beam
        initial = pile.initial(response.multipliers).along
        rows = np.s_[:, beam.lateral]
        yield (
            "p-y springs",
            _of_soil(response.y[rows], response.secant[rows], initial[rows], beam.weights),
        )
        if pile.shaft.hinges is not None:
            moment = np.linalg.norm(response.ends[..., 1], axis=0)
            yield "the pile", (response.state[:, :-1, 4], moment, np.ones(len(moment)))
    responses = balance.responses[len(foundation.piles) :]
    for rod, response in zip(foundation.rods, responses, strict=True):
        initial = rod.initial(response.multipliers).along
        yield "t-z springs", _of_soil(response.y, response.secant, initial, rod.weights)


def unloaded(foundation: Foundation, steps: Sequence[Balance]) -> list[str]:
    """The kinds of spring that move notably back from their furthest, at any of the steps."""
    if foundation.linear or len(steps) == 1:
        return []
    found: dict[str, None] = {}
    furthest: dict[int, Springs] = {}
    for balance in steps:
        done: dict[str, float] = {}
        returned: dict[str, float] = {}
        for member, (kind, now) in enumerate(_springs(foundation, balance)):
            y, force, permanent = before = furthest.get(member, now)
            size = np.linalg.norm(y, axis=0)
            along = np.divide((now[0] * y).sum(axis=0), size, out=0 * size, where=size > 0)
            back = np.clip(size - along, 0.0, size)
            done[kind] = done.get(kind, 0.0) + float(force @ size)
            returned[kind] = returned.get(kind, 0.0) + float(force @ (permanent * back))
            further = np.linalg.norm(now[0], axis=0) > size
            y, force, permanent = (
                np.where(further, *pair) for pair in zip(now, before, strict=True)
            )
            furthest[member] = y, force, permanent
        found |= {kind: None for kind in done if returned[kind] > _NOTABLE * done[kind] > 1e-12}
    return list(found)
