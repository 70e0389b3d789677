"""The cache that a series of runs shares.

A stage is a function of frozen values and of nothing else, so its arguments are its key. No list
says which keys of a case matter: one that a stage needs has to be in its arguments.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, TypeVarTuple

from fem_pile.case import Case
from fem_pile.continuum.model.body import Materials
from fem_pile.continuum.model.foundation import Foundation
from fem_pile.meshing import Layout, Sizing
from fem_pile.meshing.generators import chosen

Cache = dict[str, Any]
T = TypeVar("T")
Inputs = TypeVarTuple("Inputs")


def cached(cache: Cache | None, slot: str, stage: Callable[[*Inputs], T], *inputs: *Inputs) -> T:
    """The value of `stage(*inputs)`, kept in `slot` until it is asked for with other inputs."""
    if cache is None:
        return stage(*inputs)
    if slot not in cache or cache[slot][0] != inputs:
        cache.pop(slot, None)  # free the old value before the new one is made
        cache[slot] = (inputs, stage(*inputs))
    value: T = cache[slot][1]
    return value


def mesh_key(case: Case, foundation: Foundation | None = None) -> tuple[Layout, Sizing]:
    """The input of the mesh generator: equal for cases that have the same mesh."""
    layout = (foundation or Foundation.of(case)).embedded.layout
    return layout, chosen(layout, Sizing.of(case))


def ground_key(case: Case) -> Hashable:
    """Equal for cases whose meshed solids and embedded piles are elastically the same."""
    foundation = Foundation.of(case)
    return foundation.embedded, mesh_key(case, foundation), Materials.of(case, foundation)
