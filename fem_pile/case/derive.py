"""Cases that the program itself makes from a user's case.

`Case.updated` reads the copy afresh, as if the user had typed it. That is right for a user's own
change, but it loses whatever depended on the changed key. For example, hardening soil estimates G0
and floods a gap under the sea, and the same ground as plastic soil does neither.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fem_pile.case.edit import folded_key
from fem_pile.case.model import Case
from fem_pile.case.tables.layer import DerivedProperty, Layer, with_derived
from fem_pile.case.traits import gap_is_flooded

_GROUND = ("layer", "trench", "water", "profile")
# The keys whose default depends on how the case is modelled, each with what resolves it.
_DEFAULTS: dict[str, Callable[[Case], Any]] = {"gap.flooded": gap_is_flooded}


def _inheriting(layers: Sequence[Layer], parents: Sequence[Layer]) -> tuple[Layer, ...]:
    """Each layer, with all the properties that were derived for its parent."""
    completed = []
    for layer, parent in zip(layers, parents, strict=True):
        properties = {}
        for key in parent.derived():
            origin = parent.origin(key)
            if origin:
                properties[key] = DerivedProperty(getattr(parent, key), origin)
        completed.append(with_derived(layer, properties))
    return tuple(completed)


def derived_case(case: Case, changes: Mapping[str, Any]) -> Case:
    """`case.updated(changes)` on the same ground: it keeps what `case` estimated or assumed.

    If the changes describe another ground, its estimates and defaults are its own.
    """
    keys = {folded_key(key) for key in changes}
    copy = case.updated(changes)
    if any(key.partition(".")[0] in _GROUND for key in keys):
        return copy

    lost = {}
    for key, resolve in _DEFAULTS.items():
        table = key.partition(".")[0]
        is_changed = key in keys or table in keys
        if not is_changed and resolve(copy) != resolve(case):
            lost[key] = resolve(case)
    if lost:
        copy = copy.updated(lost)

    ground: dict[str, Any] = {"layer": _inheriting(copy.layer, case.layer)}
    if case.trench and copy.trench:
        layers = _inheriting(copy.trench.layer, case.trench.layer)
        ground["trench"] = copy.trench.model_copy(update={"layer": layers})
    return copy.model_copy(update=ground)
