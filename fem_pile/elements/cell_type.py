"""What depends on the kind of cell: shape functions, quadrature, faces and the order of nodes.

Nodes are in VTK's order, with the corners first. scikit-fem supplies the shape functions and the
quadrature, and is imported on first use.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fem_pile.arrays import Array, Indices


def row_labels(rows: Indices) -> Indices:
    """A label for each row, which is equal for rows that have the same numbers in any order."""
    rows = np.sort(rows, axis=1)
    order = np.lexsort(rows.T)
    differs_from_last = np.r_[False, np.diff(rows[order], axis=0).any(axis=1)]
    labels = np.empty(len(rows), dtype=np.int64)
    labels[order] = np.cumsum(differs_from_last)
    return labels


def nearest_points(points: Array, among: Array) -> Indices:
    """For each of `points`, the index of the nearest of `among`."""
    return np.abs(points[:, None] - among).sum(axis=2).argmin(axis=1)


@dataclass(frozen=True, eq=False)
class ReferenceElement:
    """A cell or a face in its reference coordinates.

    Attributes
    ----------
    skfem, gmsh, meshio
        What each of these libraries calls it.
    reference
        (nodes, dimensions): the nodes' coordinates, from 0 to 1.
    corners
        The number of corners.
    intorder
        The degree of the polynomials that its quadrature integrates exactly.
    """

    skfem: str
    gmsh: int
    meshio: str
    reference: Array
    corners: int
    intorder: int

    @property
    def nodes(self) -> int:
        return len(self.reference)

    @property
    def order(self) -> int:
        return 1 if self.nodes == self.corners else 2

    @property
    def centre(self) -> Array:
        """(1, dimensions): the centre, in reference coordinates."""
        return np.asarray(self.reference.mean(axis=0, keepdims=True))

    @cached_property
    def element(self) -> Any:
        """The scalar scikit-fem element."""
        import skfem

        return getattr(skfem, f"Element{self.skfem}")()

    @cached_property
    def skfem_numbers(self) -> Indices:
        """scikit-fem's number for each node."""
        return nearest_points(self.reference, self.element.doflocs)

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """The points (n, dimensions), and their weights."""
        from skfem.quadrature import get_quadrature

        points, weights = get_quadrature(self.element.refdom, self.intorder)
        return points.T, weights

    def shapes(self, at: Array) -> Array:
        """(points, nodes): the shape functions at reference points."""
        return np.array([self.element.lbasis(at.T, i)[0] for i in self.skfem_numbers]).T

    def slopes(self, at: Array) -> Array:
        """(points, dimensions, nodes): the shape functions' derivatives at reference points."""
        return np.array([self.element.lbasis(at.T, i)[1] for i in self.skfem_numbers]).T


@dataclass(frozen=True, eq=False)
class FaceType(ReferenceElement):
    """A face of a cell.

    Attributes
    ----------
    lumped
        Each node's fraction of the area. All are positive.
    pieces
        (n, 3, 2): triangles that cover the face, in reference coordinates. They are so small that
        a traction may be taken as uniform on each.
    consistent
        Whether the fractions are the integrals of the shape functions. A nodal force over its area
        is then a traction. Otherwise only the mean over the face has a meaning.
    """

    lumped: Array
    pieces: Array
    consistent: bool = False


@dataclass(frozen=True, eq=False)
class CellType(ReferenceElement):
    """A cell.

    Attributes
    ----------
    name
        Its value of ``mesh.cells``.
    vtk
        VTK's number for it.
    faces
        (sides, nodes of a face): each face's nodes, anticlockwise as seen from outside.
    gmsh_order
        Gmsh's number for each node.
    skfem_mesh
        The name of scikit-fem's mesh class.
    linear
        The cell that has only its corners. It is None if this is that cell.
    volumetric
        The degree, 0 or 1, of the polynomials on which the volumetric strain is projected.
    pointwise
        From the moduli G and K, the factor s of the B-bar strain: the fraction that counts of the
        volumetric strain beyond its projection (docs/theory/continuum.md, "Cells").
    multigrid
        Whether its cells are about as long as wide, as the smoother of multigrid needs.
    matrix_bytes
        The memory that its matrices take for each unknown, without a factorisation.
    quality
        From the corners (cells, corners, 3), a figure that is 1 for the best shape and 0 if flat.
    """

    name: str
    vtk: int
    face: FaceType
    faces: Indices
    gmsh_order: Indices
    skfem_mesh: str
    linear: CellType | None
    volumetric: int
    pointwise: Callable[[Array, Array], Array]
    multigrid: bool
    matrix_bytes: float
    quality: Callable[[Array], Array]

    @property
    def sides(self) -> int:
        return len(self.faces)

    @cached_property
    def mirrored(self) -> Indices:
        """The order of nodes that gives a reflected cell a positive volume again."""
        return nearest_points(self.reference[:, [1, 0, 2]], self.reference)

    @cached_property
    def from_corners(self) -> Array:
        """(nodes, corners): the linear cell's shape functions at the nodes."""
        return (self.linear or self).shapes(self.reference)

    @cached_property
    def volumetric_shapes(self) -> Array:
        """(points, terms): the functions that the volumetric strain is projected on."""
        points = self.quadrature[0]
        terms = np.column_stack([np.ones(len(points)), points - self.centre])
        return terms if self.volumetric == 1 else terms[:, :1]

    @cached_property
    def extrapolation(self) -> Array:
        """(nodes, points): from values at the quadrature points to their linear fit at nodes."""
        at_points = self.shapes(self.quadrature[0]) @ self.from_corners
        return np.asarray(self.from_corners @ np.linalg.pinv(at_points))

    @cached_property
    def lattice(self) -> Array:
        """The nodes and the points halfway between any two, where a Jacobian is sampled."""
        halfway = (self.reference[:, None] + self.reference) / 2
        return np.unique(halfway.reshape(-1, 3), axis=0)

    def node_labels(self, corners: Indices, first_node: int = 0) -> Indices:
        """(cells, nodes): labels that are equal for nodes that lie between the same corners.

        `corners` (cells, corners) has the numbers of the cells' corners. Nodes before `first_node`
        are left out.
        """
        lies_between = self.from_corners[first_node:] > 1e-9  # (nodes, corners)
        corners_of_nodes = np.where(lies_between, corners[:, None], -1)
        return row_labels(corners_of_nodes.reshape(-1, self.corners)).reshape(len(corners), -1)
