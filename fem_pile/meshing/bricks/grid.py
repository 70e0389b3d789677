"""A plan on a grid of lines: a rectangular frame around each pile, and rectangles between them."""

import math
from itertools import combinations

import numpy as np

from fem_pile.arrays import Array
from fem_pile.meshing.box import Box
from fem_pile.meshing.bricks.collar import Collar
from fem_pile.meshing.bricks.contours import rectangle
from fem_pile.meshing.bricks.grading import MERGE, BrickSizes, divide, merged
from fem_pile.meshing.bricks.plan import NoBricks, Plan, far_rings, has_room_for_far_rings
from fem_pile.meshing.bricks.prisms import CENTRE_NODE, crossings, quadrilaterals
from fem_pile.meshing.layout import Layout

# In this module a gap is the distance from a pile's wall to its frame, in x or in y.
_MIN_GAP = 0.02  # in pile widths
_MAX_GAP_RATIO = 4.0  # of the longer gap to the shorter
_MAX_GAP_GROWTH = 2.1  # a gap grows by up to this factor to meet a neighbour, and leave no sliver
_ZONE_ROOM = 1.25  # the half side that a frame should have, over the radius of a zone within it
_MIN_ZONE_ROOM = 1.05  # the same, at the least


def _max_gaps(layout: Layout, sizes: BrickSizes) -> Array:
    """The gaps at which a frame would meet another, or an edge of the cap, trench or ground."""
    centres = layout.heads[:, :2]
    half_outline = np.array(layout.pile.outline) / 2
    max_gaps = np.full(2, np.inf)
    for first, second in combinations(centres, 2):
        # Two frames need to be apart along only one axis: the one with more room.
        room = np.abs(first - second) / 2 - half_outline
        axis = room.argmax()
        max_gaps[axis] = min(max_gaps[axis], room[axis])
    for box in (layout.cap, layout.trench, layout.ground):
        if box is None:
            continue
        room = np.abs(box.in_plan[:, None] - centres).min(axis=(0, 1)) - half_outline
        if box is layout.cap and sizes.cap_edge:
            room = room / 2  # the other half is for the fine cells at the cap's edge
        max_gaps = np.minimum(max_gaps, room)
    return max_gaps


def _largest_zone_radius(layout: Layout) -> float:
    """Of the zones that have an edge in the ground; 0 if there is none."""
    to_sides = np.abs(layout.ground.in_plan - layout.heads[0, :2])
    to_furthest_corner = np.linalg.norm(to_sides.max(axis=0))
    radii = [zone.radius for zone in layout.zones if zone.radius < to_furthest_corner]
    return max(radii, default=0.0)


def _half_frame(layout: Layout, sizes: BrickSizes) -> Array:
    """The half sides in x and y, in m, of every pile's frame. It encloses the pile's zones."""
    half_outline = np.array(layout.pile.outline) / 2
    max_gaps = _max_gaps(layout, sizes)
    if max_gaps.min() < _MIN_GAP * layout.pile.width:
        raise NoBricks("a pile stands too close to another, or to the edge of the trench")

    zone_radius = _largest_zone_radius(layout)
    outside_wall = zone_radius > half_outline.min()
    if outside_wall and _MIN_ZONE_ROOM * zone_radius > (half_outline + max_gaps).min():
        raise NoBricks("a zone meets another pile's, or an edge of the cap, trench or domain")

    for_zones = _ZONE_ROOM * zone_radius - half_outline
    wanted = np.maximum(sizes.grading.frame * layout.pile.width, for_zones)
    gaps = np.where(max_gaps < _MAX_GAP_GROWTH * wanted, max_gaps, wanted)
    return np.asarray(half_outline + np.minimum(gaps, _MAX_GAP_RATIO * gaps.min()))


def _boxes_with_edges(layout: Layout) -> list[Box]:
    """The cap and the trench, each unless it covers the whole ground."""
    boxes = [box for box in (layout.cap, layout.trench) if box is not None]
    return [box for box in boxes if not box.covers_in_plan(layout.ground)]


def _lines(
    layout: Layout, sizes: BrickSizes, axis: int, half_frame: float, boxes: list[Box]
) -> Array:
    """The positions along one axis of the grid's lines and of the cells' middles, in turn.

    A line follows each side of the frames and the `boxes`, and the plane of symmetry.
    """
    centres = layout.heads[:, axis]
    marks = []
    for box in boxes:
        marks += list(np.clip(box.in_plan[:, axis], *layout.ground.in_plan[:, axis]))
    if axis == 1 and layout.images is not None:
        marks.append(layout.mirror_y)
    marks += [*(centres - half_frame), *(centres + half_frame)]

    within_frame = 2 * half_frame / sizes.cells_per_side
    growth_rate = sizes.scale * math.log(sizes.grading.outer_ratio)

    def size(position: Array) -> Array:
        from_pile = np.abs(position[:, None] - centres).min(axis=1)
        outside_frame = np.minimum(growth_rate * from_pile, sizes.largest)
        if layout.cap is not None and sizes.cap_edge:
            for edge in layout.cap.in_plan[:, axis]:
                near_edge = sizes.growing(position - edge, sizes.cap_edge, sizes.grading.toe_ratio)
                outside_frame = np.minimum(outside_frame, near_edge)
        return np.where(from_pile < half_frame, within_frame, outside_frame)

    return divide(merged(marks, MERGE * sizes.width), size)


def _lines_across_frame(nodes: Array, centre: float, half_frame: float) -> Array:
    """The grid's lines from one side of a frame to the other, out of the result of `_lines`."""
    lines = nodes[::2]
    first = np.abs(lines - (centre - half_frame)).argmin()
    last = np.abs(lines - (centre + half_frame)).argmin()
    return lines[first : last + 1]


def _as_rays(lines: Array) -> Array:
    """The same lines, as positions from -1 to 1."""
    return np.asarray(2 * (lines - lines[0]) / np.ptp(lines) - 1)


def grid_plan(layout: Layout, sizes: BrickSizes) -> Plan:
    """The plan of the whole ground, with the collars of the meshed piles. Raises `NoBricks`."""
    centres = layout.heads[:, :2]
    half_frame = _half_frame(layout, sizes)
    boxes = _boxes_with_edges(layout)
    corners = [centres - half_frame, centres + half_frame, *(box.in_plan for box in boxes)]
    with_far_rings = has_room_for_far_rings(layout, np.vstack(corners))
    if not with_far_rings:
        boxes = [layout.ground, *boxes]
    x = _lines(layout, sizes, 0, half_frame[0], boxes)
    y = _lines(layout, sizes, 1, half_frame[1], boxes)

    cells = quadrilaterals(crossings(x, y))
    from_piles = np.abs(cells[:, CENTRE_NODE, None] - centres) / half_frame  # (cells, piles, 2)
    in_a_frame = from_piles.max(axis=2).min(axis=1) < 1
    ground = cells[~in_a_frame]
    if with_far_rings:
        ground = np.concatenate([ground, far_rings(layout, sizes, x, y)])

    collars = {}
    for pile in layout.meshed:
        centre = centres[pile]
        lines_x = _lines_across_frame(x, centre[0], half_frame[0])
        lines_y = _lines_across_frame(y, centre[1], half_frame[1])
        frame = rectangle(np.array([lines_x[0], lines_y[0]]), np.array([lines_x[-1], lines_y[-1]]))
        collars[pile] = Collar(layout, sizes, centre, frame, _as_rays(lines_x), _as_rays(lines_y))
    return Plan(collars, ground)
