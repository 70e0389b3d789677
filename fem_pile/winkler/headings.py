"""The direction in which each pile moves through the soil, which decides the leading row.

See "Groups" in docs/theory/winkler.md.
"""

from collections.abc import Sequence

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.layout import CapAndPiles
from fem_pile.winkler.members.bending import BendingMember
from fem_pile.winkler.members.member import MemberResponse, resultant

# A pile moves one way if its net displacement is at least this share of the whole. A short rigid
# pile that turns about two thirds of its length has 0.78.
_MIN_NET_SHARE = 0.25
_STILL = 1e-7  # of the largest displacement in the foundation: less is the solver's error


def headings(
    layout: CapAndPiles, piles: Sequence[BendingMember], responses: Sequence[MemberResponse]
) -> Array:
    """Each pile's direction of displacement in plan, as (piles, 2) in the global axes.

    It is the direction of the integral of |y| y down the pile. It is a unit vector, but shorter for
    a pile that moves nearly as much back as forward, and zero for one that stays still.
    """
    directions = np.zeros((len(piles), 2))
    largest = max(float(np.abs(response.state[..., 0]).max()) for response in responses)
    negligible = _STILL * max(largest, 1e-5 * layout.width)
    for pile, response in zip(piles, responses, strict=False):
        shaft = pile.shaft
        in_soil = shaft.points > shaft.column.surface
        lengths = np.where(in_soil, shaft.beam.weights, 0.0)
        y = response.y[:, shaft.beam.lateral]
        size = resultant(y)
        if size[in_soil].max() <= negligible:
            continue
        net = y @ (size * lengths) / (size**2 @ lengths)
        if not net.any():
            continue
        in_load_axes = net @ layout.joints[pile.pile].axes[: len(y), :2]
        in_plan = in_load_axes @ layout.axes[:2, :2]
        length = min(float(np.linalg.norm(net)) / _MIN_NET_SHARE, 1.0)
        directions[pile.pile] = length * in_plan / np.linalg.norm(in_plan)
    return directions
