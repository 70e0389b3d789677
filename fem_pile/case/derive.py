"""Cases that the program itself makes from a user's case.

`Case.updated` reads the copy afresh, as if the user had typed it. That is right for a user's own
change, but it loses whatever hung on the changed key: hardening soil estimates G0 and floods a gap
under the sea, and the same ground as plastic soil does neither.
"""

from collections.abc import Callable, Mapping
from typing import Any

from fem_pile.case.edit import folded_key
from fem_pile.case.model import Case
from fem_pile.case.tables.soil import Layer
from fem_pile.case.traits import gap_is_flooded

_GROUND = ("layer", "trench", "water", "profile")
# The keys whose default depends on how the case is modelled, each with what resolves it.
_DEFAULTS: dict[str, Callable[[Case], Any]] = {"gap.flooded": gap_is_flooded}


def _layers(case: Case) -> tuple[Layer, ...]:
    return case.layer + (case.trench.layer if case.trench else ())


def derived_case(case: Case, changes: Mapping[str, Any]) -> Case:
    """`case.updated(changes)` on the same ground: it keeps what `case` estimated or assumed.

    If the changes describe another ground, its estimates and defaults are its own.
    """
    keys = {folded_key(key) for key in changes}
    copy = case.updated(changes)
    if any(key.partition(".")[0] in _GROUND for key in keys):
        return copy

    lost = {
        key: resolve(case)
        for key, resolve in _DEFAULTS.items()
        if keys.isdisjoint({key, key.partition(".")[0]}) and resolve(copy) != resolve(case)
    }
    if lost:
        copy = copy.updated(lost)
    for parent, layer in zip(_layers(case), _layers(copy), strict=True):
        for key in parent.derived():
            if origin := parent.origin(key):
                layer.fill(key, getattr(parent, key), origin)
    return copy
