"""The solids of a case in Gmsh's OpenCASCADE kernel, sharing their faces.

Gmsh works here in pile widths, with the origin on the ground under the load point, so that its
absolute tolerances mean the same for a model pile and a monopile.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.meshing.layout import Box, Layout
from fem_pile.meshing.shaft import Shaft
from fem_pile.meshing.tetrahedra.slabs import core_box, match_slabs

Entities = list[tuple[int, int]]

MERGE = 1e-3  # a layer boundary within this many widths of another level is moved onto it
_ALL_BUT_LEVEL = 0.005  # widths by which a raked toe's rim rises, below which no level may cut it


class Geometry:
    def __init__(self, gmsh: Any, layout: Layout) -> None:
        self.gmsh, self.occ, self.layout, self.pile = gmsh, gmsh.model.occ, layout, layout.pile
        self.unit = layout.pile.width
        self.origin = np.array([*layout.centre, 0.0])
        low, high = layout.ground.low.copy(), layout.ground.high.copy()
        low[1] = layout.mirror_y if layout.half else low[1]
        self.ground = Box(low, high)
        toes = [-shaft.point(shaft.length)[2] for shaft in layout.shafts]
        self._levels = [0.0, -low[2], *np.round(toes, 12), layout.pile.cover]
        self._around = Box(low, np.full(3, np.inf))

    def scaled(self, point: Array) -> Array:
        return (point - self.origin) / self.unit

    def _clear_of_toes(self, depth: float) -> float:
        """A depth, raised above any toe that it would cut into wedges too sharp to mesh."""
        toes = {(-s.point(s.length)[2], math.hypot(*s.axes[2, :2])) for s in self.layout.shafts}
        for toe, sine in sorted(toes, reverse=True):
            rise = sine * math.hypot(*self.pile.outline) / 2
            clearance = rise + MERGE * self.unit
            if 0 < rise < _ALL_BUT_LEVEL * self.unit and abs(depth - toe) < clearance:
                depth = toe - clearance
        return depth

    def _level(self, depth: float) -> float:
        """A depth, or the level already in use that it all but meets."""
        depth = self._clear_of_toes(depth)
        nearest = min(self._levels, key=lambda level: abs(level - depth))
        if abs(nearest - depth) < MERGE * self.unit:
            return nearest
        self._levels.append(depth)
        return depth

    def _box(self, box: Box) -> Entities:
        return [(3, self.occ.addBox(*self.scaled(box.low), *(box.high - box.low) / self.unit))]

    def _within(self, box: Box, top: float = 0.0) -> Box:
        """The part of a box inside the meshed ground, or above it as far as `top`."""
        high = np.array([*self.ground.high[:2], top])
        return Box(np.maximum(box.low, self.ground.low), np.minimum(box.high, high))

    def _slabs(self, box: Box, bottoms: list[float]) -> Entities:
        base = self._level(-box.low[2])
        inner = {self._level(bottom) for bottom in bottoms if bottom < base}
        slabs = []
        for top, bottom in pairwise(sorted({0.0, base} | inner)):
            slabs += self._box(Box(np.r_[box.low[:2], -bottom], np.r_[box.high[:2], -top]))
        return slabs

    def _prism(
        self, shaft: Shaft, foot: Array, length: float, radius: float | None, top: float = 0.0
    ) -> Entities:
        """The pile's outline, or a cylinder, from `foot` up the shaft to the level `top`."""
        raked = shaft.axes[2, 2] < 1
        span = length + (4 * (radius or self.unit) if raked else 0.0)
        if radius is None:
            a, b = np.array(self.pile.outline) / self.unit
            solid = [(3, self.occ.addBox(-a / 2, -b / 2, 0, a, b, span / self.unit))]
        else:
            solid = [(3, self.occ.addCylinder(0, 0, 0, 0, 0, span / self.unit, radius / self.unit))]
        if raked:
            self._turn(solid, shaft.axes)
        self.occ.translate(solid, *self.scaled(foot).round(10))
        return list(self.occ.intersect(solid, self._box(self._within(self._around, top)))[0])

    def _turn(self, solid: Entities, axes: Array) -> None:
        """Rotate from the global axes to a pile's, whose y axis is square to global x."""
        self.occ.rotate(solid, 0, 0, 0, 0, 1, 0, math.asin(axes[2, 0]))
        self.occ.rotate(solid, 0, 0, 0, 1, 0, 0, math.atan2(-axes[2, 1], axes[2, 2]))

    def _zones(self) -> Entities:
        solids = []
        for zone in self.layout.zones:
            top, bottom = self._level(zone.top), self._level(zone.depth)
            parts = []
            for shaft in self.layout.shafts:
                length = (self.pile.overhang + bottom + zone.radius) / shaft.axes[2, 2]
                parts += self._prism(shaft, shaft.point(length), length, zone.radius)
            if len(parts) > 1:
                parts = self.occ.fuse(parts[:1], parts[1:])[0]
            slab = Box(np.r_[self.ground.low[:2], -bottom], np.r_[self.ground.high[:2], -top])
            solids += self.occ.intersect(parts, self._box(slab))[0]
        return solids

    def build(self) -> dict[int, str]:
        """Make the solids; returns ``soil``, ``plug``, ``cap`` or ``pile_N`` by volume tag."""
        layout, pile, occ = self.layout, self.pile, self.occ
        bodies = [("soil", solid) for solid in self._soil() + self._zones()]
        if (core := core_box(layout)) is not None:
            core.low[2] = -self._level(-core.low[2])
            bodies.append(("soil", self._box(self._within(core))[0]))
        radius = pile.width / 2 if pile.round else None
        for i in layout.meshed:
            shaft = layout.shafts[i]
            tops = {"hole": pile.overhang if layout.cap_filled else 0.0}
            if pile.filled:
                tops = ({"hole": 0.0} if pile.cover else {}) | {f"pile_{i + 1}": pile.overhang}
            elif pile.open or pile.cover:  # a lower part, to fill or to end the wall at the head
                tops["plug" if pile.open else "hole below"] = -pile.cover
            for name, top in tops.items():
                length = pile.length + top / shaft.axes[2, 2]
                solids = self._prism(shaft, shaft.point(shaft.length), length, radius, top)
                bodies += [(name, solid) for solid in solids]
        if layout.cap is not None:
            cap = self._within(layout.cap, layout.cap.high[2])
            if layout.cap_filled:
                low = np.r_[layout.cap.low[0], max(layout.cap.low[1], self._cut), cap.low[2]]
                bodies.append(("cap", self._box(Box(low, layout.cap.high))[0]))
            else:
                size = (cap.high - cap.low)[:2] / self.unit
                bodies.append(("", (2, occ.addRectangle(*self.scaled(cap.low), *size))))
        _, children = occ.fragment([body for _, body in bodies], [])
        names = {}
        for (name, _), parts in zip(bodies, children, strict=True):  # later bodies win
            names.update({tag: name for dim, tag in parts if dim == 3})
        if holes := [tag for tag, name in names.items() if name.startswith("hole")]:
            occ.remove([(3, tag) for tag in holes], recursive=True)
            names = {tag: name for tag, name in names.items() if tag not in holes}
        occ.synchronize()
        match_slabs(self.gmsh, layout, self.origin, self.unit)
        return names

    @property
    def _cut(self) -> float:
        return self.layout.mirror_y if self.layout.half else -math.inf

    def _soil(self) -> Entities:
        """Slabs of the ground, and those of the trench that is cut out of it."""
        layout = self.layout
        slabs = self._slabs(self.ground, layout.boundaries(layout.bottoms))
        if layout.trench is not None:
            box = self._within(layout.trench)
            box.low[2] = -self._level(-box.low[2])
            slabs = list(self.occ.cut(slabs, self._box(box))[0])
            slabs += self._slabs(box, layout.boundaries(layout.trench_bottoms))
        return slabs
