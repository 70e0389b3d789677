"""The properties of a profile as a table against depth."""

from contextlib import suppress

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.profile import Profile
from fem_pile.case.tables.quantities import PROPERTIES
from fem_pile.errors import CaseError


def layer_columns(profile: Profile, index: int) -> dict[str, Array]:
    """`depth`, each property that the layer has, and any `effective_stress`.

    Straight lines between the rows give the properties exactly, so a step takes two rows.
    """
    found = {key: profile.series(index, key) for key in PROPERTIES if profile.has(index, key)}
    if not profile.layers[index].cohesion:  # which every layer has
        del found["cohesion"]
    top, bottom = profile.tops[index], profile.bottoms[index]
    water = [np.clip(profile.water.depth, top, bottom)] if profile.water else []
    depth = np.unique([top, bottom, *water, *(z for own in found.values() for z in own.depths)])
    sides = np.array([np.c_[own.above(depth), own(depth)] for own in found.values()])
    sides = sides.reshape(len(found), len(depth), 2)
    level = np.isclose(sides[..., 0], sides[..., 1], atol=0)
    rows = np.c_[np.ones(len(depth), bool), ~level.all(axis=0)]
    columns = {"depth": np.c_[depth, depth][rows]} | dict(zip(found, sides[:, rows], strict=True))
    with suppress(CaseError):  # a layer has no unit weight
        columns["effective_stress"] = profile.effective_stress(columns["depth"])
    return columns
