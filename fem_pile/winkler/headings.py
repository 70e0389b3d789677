"""The way that each pile moves through the soil, which decides the leading row."""

from collections.abc import Sequence

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.layout import Layout
from fem_pile.winkler.members.bending import Bending, resultant
from fem_pile.winkler.members.member import Response

# A pile moves one way if its net movement is this share of the whole. A short rigid pile that
# turns about two thirds of its length has 0.78.
_ONE_WAY = 0.25
_STILL = 1e-7  # of the largest displacement in the foundation: less is the solver's residue


def _in_soil(pile: Bending, response: Response) -> tuple[Array, Array]:
    """The displacements through the soil, (planes, points), and the length that each stands for."""
    shaft = pile.shaft
    lengths = shaft.beam.weights * (shaft.points > shaft.column.surface)
    return response.y[:, shaft.beam.lateral], lengths


def headings(layout: Layout, piles: Sequence[Bending], responses: Sequence[Response]) -> Array:
    """(piles, 2): each pile's direction of movement in plan, in the global axes.

    It is that of the integral of |y| y down the pile. It is a unit vector, but shorter for a pile
    that moves nearly as much back as forward, and nil for one that stays still.
    """
    found = np.zeros((len(piles), 2))
    largest = max(float(np.abs(response.state[..., 0]).max()) for response in responses)
    still = _STILL * max(largest, 1e-5 * layout.width)
    for pile, response in zip(piles, responses, strict=False):
        y, lengths = _in_soil(pile, response)
        size = resultant(y)
        if size[lengths > 0].max() <= still:
            continue
        net = y @ (size * lengths) / (size**2 @ lengths)
        if not net.any():
            continue
        along_load = net @ layout.joints[pile.pile].axes[: len(y), :2]
        in_plan = along_load @ layout.axes[:2, :2]
        length = min(float(np.linalg.norm(net)) / _ONE_WAY, 1.0)
        found[pile.pile] = length * in_plan / np.linalg.norm(in_plan)
    return found
