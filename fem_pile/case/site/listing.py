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
    properties = {key: profile.series(index, key) for key in PROPERTIES if profile.has(index, key)}
    if not profile.layers[index].cohesion:  # every layer has one, which is 0 by default
        del properties["cohesion"]

    top = profile.tops[index]
    bottom = profile.bottoms[index]
    depths = [top, bottom]
    if profile.water:
        depths.append(np.clip(profile.water.depth, top, bottom))
    for series in properties.values():
        depths += series.depths
    depth = np.unique(depths)

    # Each property just above and just below each depth, with the shape (depths, 2).
    sides = {key: np.c_[series.above(depth), series(depth)] for key, series in properties.items()}
    is_step = np.zeros(len(depth), bool)
    for values in sides.values():
        is_step |= ~np.isclose(values[:, 0], values[:, 1], atol=0)
    is_listed = np.c_[np.ones(len(depth), bool), is_step]

    columns = {"depth": np.c_[depth, depth][is_listed]}
    columns |= {key: values[is_listed] for key, values in sides.items()}
    with suppress(CaseError):  # a layer has no unit weight
        columns["effective_stress"] = profile.effective_stress(columns["depth"])
    return columns
