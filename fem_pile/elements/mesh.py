"""A mesh as plain arrays, with named volumes and surfaces."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fem_pile.arrays import Array, Indices, Mask
from fem_pile.elements import CELL_TYPES
from fem_pile.elements.cell_type import CellType, row_labels


@dataclass(frozen=True, eq=False)
class CellMesh:
    """A mesh whose cells are all of one `kind`.

    Each side of each cell is a face, whose number is ``kind.sides * cell + side``. Two cells that
    touch therefore have two faces between them.

    Attributes
    ----------
    points
        (nodes, 3), in m.
    cells
        (cells, nodes of a cell): indices into `points`.
    region
        For each cell, an index into `region_names`.
    surfaces
        The numbers of the faces of each surface. Between the soil and a structure, the soil's face
        is the one listed.
    """

    points: Array
    cells: Indices
    region: Indices
    region_names: tuple[str, ...]
    surfaces: dict[str, Indices]

    @property
    def kind(self) -> CellType:
        return CELL_TYPES[self.cells.shape[1]]

    @property
    def order(self) -> int:
        return self.kind.order

    @property
    def corners(self) -> Indices:
        """(cells, corners): the nodes at each cell's corners."""
        return self.cells[:, : self.kind.corners]

    @cached_property
    def centres(self) -> Array:
        """(cells, 3): the point at each cell's reference centre, which is inside it if curved."""
        return np.asarray(self.kind.shapes(self.kind.centre)[0] @ self.points[self.cells])

    @cached_property
    def is_soil(self) -> Mask:
        region_is_soil = [not name.startswith(("pile", "cap")) for name in self.region_names]
        return np.array(region_is_soil)[self.region]

    def in_region(self, name: str) -> Mask:
        """Which cells are in the region of this name. None are, if there is no such region."""
        number = self.region_names.index(name) if name in self.region_names else -1
        return np.asarray(self.region == number)

    def cell_of(self, faces: Indices) -> Indices:
        return faces // self.kind.sides

    def on_faces(self, values: Array | Indices | Mask) -> np.ndarray:
        """A value for each cell, repeated for each of its faces."""
        return np.repeat(values, self.kind.sides)

    def face_nodes(self, faces: Indices) -> Indices:
        """(faces, nodes of a face): the nodes of these faces."""
        sides = faces % self.kind.sides
        return self.cells[self.cell_of(faces)[:, None], self.kind.faces[sides]]

    @property
    def face_corners(self) -> Indices:
        """(all faces, corners of a face): the nodes at the corners of every face."""
        corners = self.kind.face.corners
        return self.cells[:, self.kind.faces[:, :corners]].reshape(-1, corners)

    def surface_nodes(self, name: str) -> Indices:
        """The sorted nodes of a surface. There are none if there is no such surface."""
        faces = self.surfaces.get(name, np.zeros(0, dtype=np.int64))
        return np.unique(self.face_nodes(faces))

    def neighbours(self) -> Indices:
        """For each face, the face of the next cell that touches it; -1 on the outside."""
        labels = row_labels(self.face_corners)
        order = np.argsort(labels, kind="stable")
        pair_starts = np.flatnonzero(np.diff(labels[order]) == 0)
        first = order[pair_starts]
        second = order[pair_starts + 1]
        neighbours = np.full(len(labels), -1)
        neighbours[first] = second
        neighbours[second] = first
        return neighbours

    @cached_property
    def quality(self) -> Array:
        """For each cell, from its corners: 1 for the best shape, and 0 for a flat one."""
        return self.kind.quality(self.points[self.corners])

    def jacobian_ratio(self) -> Array:
        """For each cell, the smallest determinant of its Jacobian over the largest.

        It is 1 if the Jacobian is constant, and is not positive if the cell is inverted.
        """
        kind = self.kind
        nodes = self.points[self.cells]
        nodes = nodes - nodes[:, :1]

        # A cell that a linear map fits has a constant Jacobian, and only its sign is needed.
        linear_terms = np.column_stack([np.ones(kind.nodes), kind.reference])
        linear_map = np.linalg.pinv(linear_terms) @ nodes
        ratio = np.sign(np.linalg.det(linear_map[:, 1:]))
        residual = np.abs(linear_terms @ linear_map - nodes).max(axis=(1, 2))
        varying = residual > 1e-9 * np.ptp(nodes, axis=(1, 2))

        slopes = kind.slopes(kind.lattice)
        jacobian = np.einsum("cai,pja->ijcp", nodes[varying], slopes, optimize=True)
        determinant = (jacobian[0] * np.cross(jacobian[1], jacobian[2], axis=0)).sum(axis=0)
        largest = np.maximum(np.abs(determinant).max(axis=1), 1e-300)
        ratio[varying] = determinant.min(axis=1) / largest
        return np.asarray(ratio)

    def to_skfem(self) -> Any:
        """The scikit-fem mesh: the same cells in the same order, with the nodes renumbered."""
        import skfem

        used, cells = np.unique(self.cells, return_inverse=True)
        cells = cells.reshape(self.cells.shape)[:, np.argsort(self.kind.skfem_numbers)]
        mesh_class = getattr(skfem, self.kind.skfem_mesh)
        return mesh_class(np.ascontiguousarray(self.points[used].T), np.ascontiguousarray(cells.T))
