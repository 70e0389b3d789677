"""Geometry of the faces of a mesh, flat or curved."""

from dataclasses import dataclass

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.elements.mesh import CellMesh


@dataclass(frozen=True, eq=False)
class Faces:
    """Some faces of a mesh, by their numbers."""

    mesh: CellMesh
    numbers: Indices

    @property
    def nodes(self) -> Indices:
        return self.mesh.face_nodes(self.numbers)

    @property
    def points(self) -> Array:
        """(faces, nodes, 3): the positions of the nodes."""
        return np.asarray(self.mesh.points[self.nodes])

    def _tangents(self, at: Array) -> Array:
        """(faces, points, 2, 3): the derivatives of position along the two reference axes."""
        return np.asarray(self.mesh.kind.face.slopes(at) @ self.points[:, None])

    def area_vectors(self, at: Array) -> Array:
        """(faces, points, 3): outward normals at the reference points `at`.

        The length of each is the face's area for each unit of reference area.
        """
        tangents = self._tangents(at)
        return np.cross(tangents[:, :, 0], tangents[:, :, 1])

    def normals(self, at: Array) -> Array:
        """(faces, points, 3): unit normals, out of the cell that the face belongs to."""
        normal = self.area_vectors(at)
        return np.asarray(normal / np.linalg.norm(normal, axis=2, keepdims=True))

    def areas(self) -> Array:
        at, weights = self.mesh.kind.face.quadrature
        return np.asarray(np.linalg.norm(self.area_vectors(at), axis=2) @ weights)

    def membrane_stiffness(self, rigidity: float, nu: float) -> Array:
        """(faces, 3 x nodes, 3 x nodes): the stiffness of a skin in plane stress on the faces.

        `rigidity` is its modulus times its thickness, in kN/m. The stiffness is the integral over
        the face of rigidity times Bᵀ D B, where D is the plane-stress matrix for a modulus of 1.
        docs/theory/piles.md, "A solid pile", says what the skin is for.
        """
        at, weights = self.mesh.kind.face.quadrature
        tangents = self._tangents(at)
        first_axis = tangents[:, :, 0] / np.linalg.norm(tangents[:, :, 0], axis=2, keepdims=True)
        second_axis = np.cross(self.normals(at), first_axis)
        axes = np.stack([first_axis, second_axis], axis=2)  # (faces, points, 2, 3), in the plane
        jacobian = tangents @ axes.transpose(0, 1, 3, 2)
        slopes = np.linalg.solve(jacobian, self.mesh.kind.face.slopes(at)[None])

        # (faces, points, j, i, 3 x nodes): from nodal displacements to du_i / dx_j in the plane.
        gradient = np.einsum("fqja,fqik->fqjiak", slopes, axes).reshape(*jacobian.shape, -1)
        shear = gradient[:, :, 0, 1] + gradient[:, :, 1, 0]
        B = np.stack([gradient[:, :, 0, 0], gradient[:, :, 1, 1], shear], axis=2)
        D = np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]]) / (1 - nu**2)
        scale = rigidity * np.linalg.det(jacobian) * weights
        return np.asarray(np.einsum("fq,fqia,fqib->fab", scale, B, D @ B, optimize=True))
