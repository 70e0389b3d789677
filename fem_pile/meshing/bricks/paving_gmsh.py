"""Filling the ground between round frames with Gmsh's quadrilaterals.

Gmsh first makes *unsplit* cells of twice the size, some of which may be triangles. It then splits
every cell, which leaves only quadrilaterals. It works in pile widths from the load point.
"""

from typing import Any, NamedTuple

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.elements.bricks import HEX27
from fem_pile.meshing.layout import Layout
from fem_pile.meshing.session import Entities

_MIN_SINE = 0.1  # of the angle between a cell's two axes, anywhere in the cell
_OPTIONS = {
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MinimumCurvePoints": 2,
    "Mesh.SubdivisionAlgorithm": 1,  # split every cell into quadrilaterals
    "Mesh.Smoothing": 5,
}
# Each attempt has a factor on the sizes, and whether triangles are paired before they are split.
_ATTEMPTS = ((1.0, True), (0.8, True), (1.0, False), (0.65, True), (0.65, False))


class PavedArea(NamedTuple):
    """A rectangle with a round hole for each frame. Lengths are in m.

    Attributes
    ----------
    corners
        (2, 2): the low and the high corner of the rectangle.
    side_nodes
        The x and the y of the far rings' nodes on its sides. None if it is the whole ground.
    cells_per_side
        The number of cells on each quarter of a frame.
    zone_radii
        Those of the zones whose edges lie outside the frames.
    growth
        The size of an unsplit cell, over its distance from the nearest pile.
    max_size
        The limit on the size of an unsplit cell.
    """

    corners: Array
    side_nodes: tuple[Array, Array] | None
    frame_radius: float
    cells_per_side: int
    zone_radii: list[float]
    growth: float
    max_size: float


def pave(gmsh: Any, layout: Layout, area: PavedArea) -> Array | None:
    """The quadrilaterals of the area, in m; None if no attempt gives valid ones."""
    for name, value in _OPTIONS.items():
        gmsh.option.setNumber(name, value)
    gmsh.option.setNumber("Mesh.MinimumCirclePoints", max(2 * area.cells_per_side, 6))
    drawing = _Drawing(gmsh, layout, area)
    drawing.add_surfaces()
    shared_curves = drawing.shared_curves()
    for curve in shared_curves:
        gmsh.model.mesh.setTransfiniteCurve(curve, 2)  # one edge of an unsplit cell
    drawing.add_size_field()

    for size_factor, paired in _ATTEMPTS:
        points, cells = _attempt(gmsh, size_factor, paired)
        if _are_valid(points, cells) and _split_only_once(gmsh, shared_curves):
            return np.asarray(points[cells] * layout.pile.width + layout.centre)
    return None


class _Drawing:
    """A paved area in Gmsh's model."""

    def __init__(self, gmsh: Any, layout: Layout, area: PavedArea) -> None:
        self.gmsh = gmsh
        self.occ = gmsh.model.occ
        self.layout = layout
        self.area = area
        self.width = layout.pile.width
        self.pile_axes = self._local(layout.heads[:, :2]).tolist()

    def _local(self, points: Array) -> Array:
        """From m to Gmsh's coordinates."""
        return np.asarray((points - self.layout.centre) / self.width)

    def _rectangle(self, corners: Array) -> Entities:
        low, high = self._local(corners)
        return [(2, self.occ.addRectangle(*low.tolist(), 0, *(high - low).tolist()))]

    def _discs(self, radius: float) -> Entities:
        """One disc around each pile."""
        size = radius / self.width
        return [(2, self.occ.addDisk(x, y, 0, size, size)) for x, y in self.pile_axes]

    def _outlines(self) -> list[Entities]:
        """The cap, the trench and the zones, whose edges the cells must follow.

        A zone is the union of its discs. Its edge is then at its radius from the nearest pile, and
        so crosses no frame.
        """
        boxes = [box for box in (self.layout.cap, self.layout.trench) if box is not None]
        outlines = [self._rectangle(box.in_plan) for box in boxes]
        for radius in self.area.zone_radii:
            discs = self._discs(radius)
            if len(discs) > 1:
                discs = self.occ.fuse(discs[:1], discs[1:])[0]
            outlines.append(discs)
        return outlines

    def _shared_corners(self) -> Array:
        """(n, 2), in m: the corners of unsplit cells on the frames and on the far rings."""
        count = self.area.cells_per_side
        turns = np.exp(1j * np.pi * np.arange(2 * count) / count)
        on_frame = self.area.frame_radius * np.c_[turns.real, turns.imag]
        parts = [centre + on_frame for centre in self.layout.heads[:, :2]]
        if self.area.side_nodes is not None:
            x = self.area.side_nodes[0][::4]
            y = self.area.side_nodes[1][::4]
            parts.append(np.stack(np.meshgrid(x, y[[0, -1]]), -1))
            parts.append(np.stack(np.meshgrid(x[[0, -1]], y), -1))
        return np.vstack([part.reshape(-1, 2) for part in parts])

    def add_surfaces(self) -> None:
        """Draw the area, divided along the outlines, with a point at each shared corner."""
        corners = self.area.corners.copy()
        if self.layout.half:
            corners[0, 1] = self.layout.mirror_y
        ground = self.occ.cut(self._rectangle(corners), self._discs(self.area.frame_radius))[0]
        dividers = []
        for outline in self._outlines():
            dividers += self.occ.intersect(outline, ground, removeTool=False)[0]
        points = self._shared_corners()
        meshed = points[:, 1] > corners[0, 1] - 1e-9 * self.width
        for x, y in self._local(points[meshed]).tolist():
            dividers.append((0, self.occ.addPoint(x, y, 0)))
        self.occ.fragment(ground, dividers)
        self.occ.synchronize()

    def shared_curves(self) -> list[int]:
        """The tags of the curves on which the paving meets a frame or the far rings."""
        model = self.gmsh.model
        has_far_rings = self.area.side_nodes is not None
        curves = []
        for _, curve in model.getEntities(1):
            halfway = float(np.mean(model.getParametrizationBounds(1, curve)))
            middle = np.array(model.getValue(1, curve, [halfway])[:2])
            from_pile = np.linalg.norm(middle - self.pile_axes, axis=1).min()
            on_frame = from_pile < self.area.frame_radius / self.width + 1e-6
            on_side = np.abs(middle - self._local(self.area.corners)).min() < 1e-6
            if on_frame or (on_side and has_far_rings):
                curves.append(curve)
        return curves

    def add_size_field(self) -> None:
        """Ask for cells whose size is in proportion to the distance from the nearest pile."""
        field = self.gmsh.model.mesh.field
        axes = [self.occ.addPoint(x, y, 0) for x, y in self.pile_axes]
        self.occ.synchronize()
        distance = field.add("Distance")
        field.setNumbers(distance, "PointsList", axes)
        size = field.add("MathEval")
        field.setString(size, "F", f"{self.area.growth:.6f} * F{distance} + 0.001")
        field.setAsBackgroundMesh(size)
        self.gmsh.option.setNumber("Mesh.MeshSizeMax", min(self.area.max_size / self.width, 1e22))


def _attempt(gmsh: Any, size_factor: float, paired: bool) -> tuple[Array, Indices]:
    """Mesh the drawing afresh. Returns the points (n, 2) and the cells (m, 9)."""
    mesh = gmsh.model.mesh
    mesh.clear()
    gmsh.option.setNumber("Mesh.MeshSizeFactor", size_factor)
    gmsh.option.setNumber("Mesh.RecombineAll", int(paired))
    mesh.generate(2)
    mesh.setOrder(2)
    tags, coordinates, _ = mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, 2))
    points[tags] = coordinates.reshape(-1, 3)[:, :2]
    _, cells = mesh.getElementsByType(HEX27.face.gmsh)
    return points, cells.reshape(-1, 9).astype(np.int64)


def _are_valid(points: Array, cells: Indices) -> bool:
    """Whether no cell is folded or nearly flat, and none lies over its neighbour."""
    face = HEX27.face
    samples = np.vstack([face.reference, face.quadrature[0]])
    axes = face.slopes(samples) @ points[cells][:, None]
    sine = np.linalg.det(axes) / np.linalg.norm(axes, axis=3).prod(axis=2)
    anticlockwise = sine[:, -1:] > 0
    well_shaped = np.where(anticlockwise, sine, -sine).min() > _MIN_SINE

    # Going anticlockwise, two neighbours run along their common edge in opposite directions.
    corners = np.where(anticlockwise, cells[:, :4], cells[:, 3::-1])
    directed_edges = corners * len(points) + np.roll(corners, 1, axis=1)
    no_overlap = len(np.unique(directed_edges)) == directed_edges.size
    return bool(well_shaped and no_overlap)


def _split_only_once(gmsh: Any, curves: list[int]) -> bool:
    """Whether each curve has the three inner nodes of two cells.

    Gmsh divides edges that cross each other further, whatever it was asked for.
    """
    return all(len(gmsh.model.mesh.getNodes(1, curve)[0]) == 3 for curve in curves)
