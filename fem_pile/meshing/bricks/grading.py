"""How thick the rings and levels of a brick mesh are.

Cells grow geometrically away from the wall and from each edge where stress is singular. One level
of refinement scales the rate of growth by 2^(-1/3), which about doubles the cells, and the first
cell by the square of that.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fem_pile.arrays import Array
from fem_pile.meshing.layout import Layout
from fem_pile.meshing.sizing import Sizing

Size = Callable[[Array], Array]  # the cell size wanted at each position along a line

MERGE = 1e-3  # in pile widths: lines or levels closer than this become one
_HALF = np.r_[0, np.geomspace(1e-9, 0.5, 300)]
_SAMPLES = np.r_[_HALF, 1 - _HALF[-2::-1]]  # fractions of a span, closest at its ends
# The error of a far cell goes as the fourth power of its growth, and counts as one over its
# distance. The fewest cells then grow with this power of the distance.
_FAR_POWER = 0.2
_AROUND = 0.6  # the power of the scale for cells round the pile, where the solution is smooth
_STRETCH = 0.3  # a span may hold this much of a cell more than its count
_MOST_OFFSET = 0.21  # of a middle node, over its edge's length; at 0.25 the Jacobian vanishes


@dataclass(frozen=True)
class Grading:
    """First cells in pile widths, and the ratio of each cell to the one before, at refinement 0."""

    skin: float = 0.025  # across the wall
    ring_ratio: float = 4.0
    corner: float = 0.045  # along the wall, at a corner
    corner_ratio: float = 4.0
    top: float = 0.2  # under the ground
    level_ratio: float = 2.2
    levels_in_active: float = 3.0  # at the least, over the active length
    levels_in_length: float = 6.5  # and over a pile no longer than that
    toe: float = 0.25  # above and below the toe of a pile ten widths long, and within its rim
    toe_ratio: float = 5.0
    frame: float = 1.0  # from the wall to the frame about a pile
    side: float = 2.0  # cells along each side of that frame
    outer_ratio: float = 4.0  # beyond the frame, where a wedge of sand still shears
    far_ratio: float = 3.2  # at a distance of the foundation's own size


# A plastic mechanism shears the soil for some two widths from the wall, and under the toe.
GRADINGS = {"plastic": Grading(ring_ratio=2.7, outer_ratio=3.0, toe=0.15)}
# Bonded elastic soil has no skin of strain and hardly feels a corner. Settlement feels far cells.
_LINEAR = Grading(
    skin=0.12, ring_ratio=5.0, corner=0.45, levels_in_length=3.0, outer_ratio=5.0, far_ratio=2.7
)
# But a lone pile resists torsion by its corners, and in a box more of the give lies close by.
_LINEAR_CORNER = 0.12
_CORNERED_RINGS = 1.65  # on the ratio of the rings: those in which a corner's rays end are split


class Sizes:
    """A grading at one refinement and pile width. Sizes are in m."""

    def __init__(self, layout: Layout, sizing: Sizing) -> None:
        self.grading = _LINEAR if sizing.linear else GRADINGS.get(sizing.soil, Grading())
        if sizing.linear and (len(layout.placements) == 1 or layout.domain):
            self.grading = replace(self.grading, corner=_LINEAR_CORNER)
        if not layout.pile.round:
            ratio = _CORNERED_RINGS * self.grading.ring_ratio
            self.grading = replace(self.grading, ring_ratio=ratio)
        self.width, scale = layout.pile.width, 2 ** (-sizing.refinement / 3)
        slenderness = layout.pile.length / self.width
        self.side = max(round(self.grading.side / scale**_AROUND), 2)
        # A squat pile is all edges, and cheap: its mesh starts finer.
        self.scale = scale * min(max(slenderness / 12, 0.05), 1.0) ** 0.25
        # The more slender a pile, the less of any load reaches its toe.
        self.toe = self.grading.toe * float(np.clip(slenderness / 10, 0.5, 3))
        self._foundation = layout.far_size
        # In a finite box the stress does not die away, so no cell may span much of it.
        self.largest = self.scale * float(np.median(layout.domain or math.inf)) / 2
        cap = layout.cap if layout.cap_on_ground else None
        # The first cell at the edge of a cap on the ground, in pile widths.
        self.cap_edge = 0.02 * math.sqrt(np.ptp(cap, axis=0)[:2].prod()) / self.width if cap else 0

    def growing(self, distance: Array, first: float, ratio: float) -> Array:
        """The size at a distance from an edge whose cells are `first`, that times `ratio`, ..."""
        rate = self.scale * math.log(ratio)
        return rate * (np.abs(distance) + first * self.width * self.scale**2 / math.expm1(rate))

    def receding(self, distance: Array, first: float, ratio: float) -> Array:
        """The same, but growing faster where the foundation looks like a point load."""
        away = np.abs(distance) / self._foundation + 1e-9
        at_size = math.log(self.grading.far_ratio, ratio)
        faster = (
            np.interp(np.log10(away), [-1, 0], [1, at_size]) * np.maximum(away, 1) ** _FAR_POWER
        )
        return np.minimum(faster * self.growing(distance, first, ratio), self.largest)


def divide(marks: Sequence[float], size: Size, offset_from: float = math.inf) -> Array:
    """Positions of cells' ends and middles, in turn, with an end at each of the rising `marks`.

    Beyond `offset_from` a middle lies towards its cell's finer end, where it halves the count of
    sizes. So mapped, a few cells follow a field that falls as one over the distance.
    """
    parts = [np.array(marks[:1], dtype=float)]
    for low, high in pairwise(marks):
        at = low + (high - low) * _SAMPLES
        count = np.r_[0, np.cumsum(np.diff(at) / size((at[1:] + at[:-1]) / 2))]
        cells = max(math.ceil(count[-1] - _STRETCH), 1)
        inner = np.interp(np.linspace(0, count[-1], 2 * cells + 1)[1:-1], count, at)
        parts.append(np.r_[inner, high])
    nodes = np.concatenate(parts)
    halfway, most = (nodes[:-2:2] + nodes[2::2]) / 2, _MOST_OFFSET * np.diff(nodes[::2])
    nodes[1::2] = halfway + np.clip(nodes[1::2] - halfway, -most, most) * (halfway > offset_from)
    return nodes


def merged(marks: Sequence[float], tolerance: float) -> list[float]:
    """The marks in rising order, without any that all but meets one listed before it."""
    kept: list[float] = []
    for mark in marks:
        if all(abs(mark - other) >= tolerance for other in kept):
            kept.append(float(mark))
    return sorted(kept)
