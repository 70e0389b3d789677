"""Thin layers, far from the piles.

There a layer is one cell thick, and its cells are hundreds of times wider than that. If its top and
its bottom have different triangles, it cannot stretch without shearing, and so it locks. That makes
a pile through a stiff crust some 8 % too stiff. So the bottom of a thin layer gets a copy of the
triangles on its top, except in an inner box around the piles.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.meshing.box import Box
from fem_pile.meshing.layout import Layout

_THIN = 0.5  # a layer is thin if it is under this fraction of the foundation's size
_MARGIN = 5.0  # from the piles to the sides of the inner box, in pile widths
_ZONE_MARGIN = 1.5  # the same, in radii of a zone, if that is more
_MIN_GAP = 0.5  # in pile widths; a side of the inner box this near another is moved onto it


def _moved_onto(box: Box, other: Box, axes: list[int], min_gap: float) -> Box:
    """The box with its sides on these axes moved onto the other's, where they leave a sliver."""
    corners = np.array(box)
    targets = np.array(other)
    near = np.abs(corners - targets) < min_gap
    corners[:, axes] = np.where(near, targets, corners)[:, axes]
    return Box(*corners)


def _surroundings(layout: Layout) -> Box:
    """The box around the piles, their zones and the cap, with a margin."""
    width = layout.pile.width
    margin = max([_MARGIN * width, *(_ZONE_MARGIN * zone.radius for zone in layout.zones)])
    box = layout.piles_box.grown(margin)
    if layout.cap is not None:
        around_cap = layout.cap.grown(width)
        box = Box(np.minimum(box.low, around_cap.low), np.maximum(box.high, around_cap.high))
    if layout.trench is not None:
        box = _moved_onto(box, layout.trench, [0, 1, 2], _MIN_GAP * width)
    return box


def _bottom_of_thin_layers(layout: Layout, max_top: float) -> float:
    """The greatest depth of thin layers that start above `max_top`, or that adjoin such a layer."""
    spans = list(pairwise([0.0, *layout.boundaries(layout.bottoms)]))
    if layout.trench is not None:
        in_trench = layout.boundaries(layout.trench_bottoms)
        spans += pairwise([0.0, *in_trench, layout.trench_bottoms[-1]])
    depth = 0.0
    for top, bottom in sorted(spans):
        if bottom - top < _THIN * layout.size and top <= max(depth, max_top):
            depth = max(depth, bottom)
    return depth


def inner_box(layout: Layout) -> Box | None:
    """The ground in which thin layers are meshed freely; None if no such box is needed."""
    box = _surroundings(layout)
    ground = layout.ground
    room_along_x = min(box.low[0] - ground.low[0], ground.high[0] - box.high[0])
    if room_along_x < box.sides[0]:
        return None  # in so short a domain no cell is large enough to lock
    depth = _bottom_of_thin_layers(layout, max_top=-box.low[2])
    if not depth:
        return None
    low, high = _moved_onto(box, ground, [1], _MIN_GAP * layout.pile.width)
    return Box(np.r_[low[:2], max(-depth, ground.low[2])], np.r_[high[:2], 0.0])


class _LevelFace(NamedTuple):
    """A horizontal face of Gmsh's model. `z` is in Gmsh's units."""

    z: float
    tag: int


def _stacks(gmsh: Any, layout: Layout, origin: Array, unit: float) -> list[list[_LevelFace]]:
    """The horizontal faces outside the inner box, grouped by shape, each group from the top."""
    inside = _surroundings(layout).grown(-1e-3 * unit)
    by_shape = defaultdict(list)
    for dimension, tag in gmsh.model.getEntities(2):
        low, high = np.reshape(gmsh.model.getBoundingBox(dimension, tag), (2, 3))
        if high[2] - low[2] > 1e-4:
            continue
        curves = gmsh.model.getBoundary([(dimension, tag)], combined=False, oriented=False)
        centres = np.array([gmsh.model.occ.getCenterOfMass(*curve) for curve in curves])
        if not inside.contains(centres * unit + origin).any():
            # Two faces have one shape if their curves have the same centres in plan.
            shape = tuple(sorted(map(tuple, centres[:, :2].round(4))))
            by_shape[shape].append(_LevelFace(centres[0, 2], tag))
    return [sorted(stack, reverse=True) for stack in by_shape.values()]


def copy_triangles_down(gmsh: Any, layout: Layout, origin: Array, unit: float) -> None:
    """Tell Gmsh to give the bottom of each thin layer the triangles of its top.

    A point at p in Gmsh's model is at ``p * unit + origin`` in the case.
    """
    for stack in _stacks(gmsh, layout, origin, unit):
        source = stack[0]
        for above, below in pairwise(stack):
            thickness = (above.z - below.z) * unit
            if 0 < thickness < _THIN * layout.size:
                translation = np.eye(4)
                translation[2, 3] = below.z - source.z
                gmsh.model.mesh.setPeriodic(2, [below.tag], [source.tag], translation.ravel())
            else:
                source = below
