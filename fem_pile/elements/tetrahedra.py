"""Tetrahedra of 4 and 10 nodes.

Their volumetric strain is blended with its mean over the cell (docs/theory/continuum.md, "Cells").
The mean has the whole bulk modulus. The variation within the cell has only the bulk modulus that
nu = 0.3 would give; with none, the cells would be unstable.
"""

from dataclasses import replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.elements.cell_type import CellType, FaceType

_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], dtype=float)
# The two corners that each of the nodes 4 to 9 lies between.
EDGES = np.array([[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]])
# The three corners of each face, and then the middles of its edges.
_FACES = np.array([[0, 2, 1, 6, 5, 4], [0, 1, 3, 4, 8, 7], [1, 2, 3, 5, 9, 8], [0, 3, 2, 7, 9, 6]])
_TRIANGLE = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]])

_K_OVER_G = 13 / 6  # at nu = 0.3


def _pointwise(G: Array, K: Array) -> Array:
    """The factor s of the B-bar strain. The rounding makes it exactly 1 at nu = 0.3."""
    return np.sqrt(np.minimum(1.0, np.round(_K_OVER_G * G / K, 12)))


def _mean_ratio(corners: Array) -> Array:
    """The quality of each cell: 1 for a regular tetrahedron, and 0 for a flat one."""
    volume = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    edges = corners[:, EDGES[:, 0]] - corners[:, EDGES[:, 1]]
    squared_lengths = (edges**2).sum(axis=(1, 2))
    return np.asarray(12 * (3 * volume) ** (2 / 3) / squared_lengths)


_TRI3 = FaceType(
    skfem="TriP1",
    gmsh=2,
    meshio="triangle",
    reference=_TRIANGLE[:3],
    corners=3,
    intorder=2,
    lumped=np.full(3, 1 / 3),
    pieces=_TRIANGLE[None, :3],  # the whole face
)
_TRI6 = replace(
    _TRI3,
    skfem="TriP2",
    gmsh=9,
    meshio="triangle6",
    reference=_TRIANGLE,
    # The six nodes make four small triangles, and each node has a third of those that it touches.
    lumped=np.repeat([1 / 12, 1 / 4], 3),
)

TET4 = CellType(
    name="tetrahedra",
    skfem="TetP1",
    skfem_mesh="MeshTet1",
    gmsh=4,
    meshio="tetra",
    vtk=10,
    reference=_CORNERS,
    corners=4,
    intorder=1,
    face=_TRI3,
    faces=_FACES[:, :3],
    gmsh_order=np.arange(4),
    linear=None,
    volumetric=0,
    pointwise=_pointwise,
    multigrid=True,
    matrix_bytes=3.5e3,
    quality=_mean_ratio,
)
TET10 = replace(
    TET4,
    skfem="TetP2",
    skfem_mesh="MeshTet2",
    gmsh=11,
    meshio="tetra10",
    vtk=24,
    reference=np.vstack([_CORNERS, _CORNERS[EDGES].mean(axis=1)]),
    intorder=2,  # four points; scikit-fem's default rule has a negative weight
    face=_TRI6,
    faces=_FACES,
    gmsh_order=np.array([0, 1, 2, 3, 4, 5, 6, 7, 9, 8]),
    linear=TET4,
)
