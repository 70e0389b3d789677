"""Plane-strain meshes: a triangulation, extruded one layer and cut into ten-node tetrahedra."""

from __future__ import annotations

import numpy as np

from fem_pile.arrays import Array, Indices, Mask
from fem_pile.elements.mesh import CellMesh
from fem_pile.elements.tetrahedra import EDGES

THICKNESS = 0.1
_INSIDE_OUT = [1, 0, 2, 3, 4, 6, 5, 8, 7, 9]  # the nodes of a cell with two corners swapped


def grid_triangles(numbers: Indices) -> Indices:
    """Two triangles for each square of a grid of point numbers, with alternating diagonals.

    Triangles with a repeated point are dropped, so a row of one number makes a fan.
    """
    corners = [numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]]
    squares = np.stack(corners, axis=-1)
    odd = np.indices(squares.shape[:2]).sum(axis=0) % 2 == 1
    squares[odd] = np.roll(squares[odd], 1, axis=-1)
    triangles = np.sort(squares[..., [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3), axis=1)
    return np.asarray(triangles[np.diff(triangles, axis=1).all(axis=1)])


def extrude(grid: Array) -> CellMesh:
    """The slab over a (rows, columns, 2) grid of points, some of which may coincide."""
    plan, numbers = np.unique(grid.reshape(-1, 2).round(12) + 0.0, axis=0, return_inverse=True)
    triangles = grid_triangles(numbers.reshape(grid.shape[:2]))
    points = np.vstack([np.column_stack([plan, np.full(len(plan), z)]) for z in (0, THICKNESS)])
    # Sorted corners make neighbouring prisms cut their common side alike.
    prisms = np.hstack([triangles, triangles + len(plan)])
    cells = prisms[:, [[0, 1, 2, 3], [1, 2, 3, 4], [2, 3, 4, 5]]].reshape(-1, 4)
    inverted = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
    cells[inverted] = cells[inverted][:, [1, 0, 2, 3]]
    pairs = np.sort(cells[:, EDGES].reshape(-1, 2), axis=1)
    edges, middles = np.unique(pairs, axis=0, return_inverse=True)
    return CellMesh(
        np.vstack([points, points[edges].mean(axis=1)]),
        np.hstack([cells, len(points) + middles.reshape(-1, 6)]),
        np.zeros(len(cells), dtype=np.int64),
        ("layer_1",),
        {},
    )


def mirrored(mesh: CellMesh, axis: int) -> CellMesh:
    """A mesh joined to its image in the plane where a coordinate is 0, with no surfaces named."""
    image = mesh.points * np.where(np.arange(3) == axis, -1, 1)
    both = np.vstack([mesh.points, image])
    _, first, number = np.unique(
        both.round(9) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    cells = np.vstack([mesh.cells, len(image) + mesh.cells[:, _INSIDE_OUT]])
    return CellMesh(
        both[first], number.ravel()[cells], np.tile(mesh.region, 2), mesh.region_names, {}
    )


def outer_faces(mesh: CellMesh, on: Mask) -> Indices:
    """The outside faces whose corners are all among the nodes `on`."""
    return np.flatnonzero(on[mesh.face_corners].all(axis=1) & (mesh.neighbours() < 0))


def radii(mesh: CellMesh) -> Array:
    return np.asarray(np.hypot(mesh.points[:, 0], mesh.points[:, 1]))


def _round_off(mesh: CellMesh, name: str, radius: float) -> None:
    """Name the outside faces on a circle, and curve them."""
    mesh.surfaces[name] = outer_faces(mesh, np.isclose(radii(mesh), radius))
    nodes = mesh.surface_nodes(name)
    mesh.points[nodes, :2] *= radius / radii(mesh)[nodes, None]


def block(width: float, height: float, columns: int, rows: int) -> CellMesh:
    x = np.linspace(0, width, columns + 1)
    y = np.linspace(0, height, rows + 1)
    return extrude(np.stack(np.meshgrid(x, y), axis=-1))


def ring(circles: Array, angle: float, sectors: int) -> CellMesh:
    """A sector from the x axis, with curved faces on its first and last circles."""
    theta = np.linspace(0, angle, sectors + 1)
    mesh = extrude(circles[:, None, None] * np.column_stack([np.cos(theta), np.sin(theta)]))
    _round_off(mesh, "wall", circles[0])
    _round_off(mesh, "rim", circles[-1])
    return mesh


def holed_box(circles: Array, sectors: int) -> CellMesh:
    """Half a square with a hole, below z = 0, with a pile's groups; `base` has the top too.

    The square's sides take the place of the last circle. `sectors` is a multiple of four. It has
    two layers that mirror each other, so that their cells put no net vertical force on the wall.
    """
    theta = np.linspace(0, np.pi, sectors + 1)
    grid = circles[:, None, None] * np.column_stack([np.cos(theta), np.sin(theta)])
    half = circles[-1]
    grid[-1] *= half / np.abs(grid[-1]).max(axis=1, keepdims=True)
    mesh = mirrored(extrude(grid), 2)
    mesh.points[:, 2] -= THICKNESS
    _round_off(mesh, "wall_1", circles[0])

    def plane(axis: int, at: float) -> Indices:
        return outer_faces(mesh, np.isclose(mesh.points[:, axis], at))

    mesh.surfaces.update(
        x_min=plane(0, -half),
        x_max=plane(0, half),
        symmetry=plane(1, 0),
        y_max=plane(1, half),
        base=np.r_[plane(2, -2 * THICKNESS), plane(2, 0)],
    )
    return mesh


def fan(length: float, depth: float, sectors: int, fractions: Array) -> CellMesh:
    """The ground 0 < x < `length`, -`depth` < y < 0, in rays from the point (1, 0).

    Rays are evenly spaced but for the two moved onto the corners. Each is cut at `fractions`.
    """
    theta = np.linspace(0, np.pi, sectors + 1)
    for corner in np.arctan2(depth, [length - 1, -1]):
        theta[np.abs(theta - corner).argmin()] = corner
    cos = np.cos(theta)
    sin = np.sin(theta)
    reach = 1 / np.max([cos / (length - 1), -cos, sin / depth], axis=0)
    return extrude([1.0, 0.0] + fractions[:, None, None] * (reach * [cos, -sin]).T)
