"""Bricks (hexahedra) of 8 and 27 nodes.

The volumetric strain is projected on a constant in the first, and on linear functions in the
second, which is the Q2/P1 element (docs/theory/continuum.md, "Cells"). That element does not lock
and is stable, so it serves every soil law.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from fem_pile.arrays import Array
from fem_pile.elements.cell_type import CellType, FaceType

# The nodes of a face: its four corners, the middles of its four sides, and its centre.
_SQUARE = np.array([[0, 0], [2, 0], [2, 2], [0, 2], [1, 0], [2, 1], [1, 2], [0, 1], [1, 1]]) / 2


def _at_height(points: Array, z: float) -> Array:
    return np.column_stack([points, np.full(len(points), z)])


_CORNERS = np.vstack([_at_height(_SQUARE[:4], 0), _at_height(_SQUARE[:4], 1)])
_EDGE_MIDDLES = np.vstack(
    [_at_height(_SQUARE[4:8], 0), _at_height(_SQUARE[4:8], 1), _at_height(_SQUARE[:4], 0.5)]
)
_FACE_CENTRES = np.array([[0, 1, 1], [2, 1, 1], [1, 0, 1], [1, 2, 1], [1, 1, 0], [1, 1, 2]]) / 2
# The nodes of each face, in the order of `_SQUARE`.
_FACES = np.array(
    [
        [0, 4, 7, 3, 16, 15, 19, 11, 20],
        [1, 2, 6, 5, 9, 18, 13, 17, 21],
        [0, 1, 5, 4, 8, 17, 12, 16, 22],
        [3, 7, 6, 2, 19, 14, 18, 10, 23],
        [0, 3, 2, 1, 11, 10, 9, 8, 24],
        [4, 5, 6, 7, 12, 13, 14, 15, 25],
    ]
)
_GMSH = [*range(8), 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26]
# The three corners next to each corner, as a right-handed set.
_NEXT = [[1, 3, 4], [2, 0, 5], [3, 1, 6], [0, 2, 7], [7, 5, 0], [4, 6, 1], [5, 7, 2], [6, 4, 3]]


def _triangles(count: int) -> Array:
    """Triangles that cover a face: two for each of `count` by `count` squares."""
    halves = _SQUARE[[[0, 1, 2], [0, 2, 3]]]
    return np.concatenate([halves + shift for shift in product(range(count), repeat=2)]) / count


def _scaled_jacobian(corners: Array) -> Array:
    """The quality of each cell: 1 if all its angles are right angles, and 0 if it is flat.

    It falls with skew but not with elongation, because bricks are meant to be thin.
    """
    edges = corners[:, _NEXT] - corners[:, :, None]
    directions = edges / np.maximum(np.linalg.norm(edges, axis=3, keepdims=True), 1e-300)
    return np.asarray(np.abs(np.linalg.det(directions)).min(axis=1))


_QUAD4 = FaceType(
    skfem="Quad1",
    gmsh=3,
    meshio="quad",
    reference=_SQUARE[:4],
    corners=4,
    intorder=3,
    lumped=np.full(4, 1 / 4),
    pieces=_triangles(2),
    consistent=True,
)
_QUAD9 = replace(
    _QUAD4,
    skfem="Quad2",
    gmsh=10,
    meshio="quad9",
    reference=_SQUARE,
    intorder=4,
    lumped=np.repeat([1, 4, 16], [4, 4, 1]) / 36,  # Simpson's rule, in both directions
    pieces=_triangles(4),
)

HEX8 = CellType(
    name="bricks",
    skfem="Hex1",
    skfem_mesh="MeshHex1",
    gmsh=5,
    meshio="hexahedron",
    vtk=12,
    reference=_CORNERS,
    corners=8,
    intorder=3,
    face=_QUAD4,
    faces=_FACES[:, :4],
    gmsh_order=np.arange(8),
    linear=None,
    volumetric=0,
    pointwise=lambda G, K: np.zeros_like(G),
    multigrid=False,
    matrix_bytes=8e3,
    quality=_scaled_jacobian,
)
HEX27 = replace(
    HEX8,
    skfem="Hex2",
    skfem_mesh="MeshHex2",
    gmsh=12,
    meshio="hexahedron27",
    vtk=29,
    reference=np.vstack([_CORNERS, _EDGE_MIDDLES, _FACE_CENTRES, [0.5, 0.5, 0.5]]),
    intorder=4,  # 3 x 3 x 3 points
    face=_QUAD9,
    faces=_FACES,
    gmsh_order=np.array(_GMSH),
    linear=HEX8,
    volumetric=1,
)
