"""Strain, internal force and stiffness, for all the cells of a mesh at once.

docs/theory/continuum.md has the equations, under "The weak form" and "Cells".

A displacement is a flat array with three values for each node. Strain and stress are
(all points, 6), as in `fem_pile.materials.law`, where "all points" are the quadrature points of
one cell after another. In memory the components come first and the points last, so that every
operation runs over long rows. The private methods use that layout, (6, points).

To prevent locking, the volumetric strain e is blended with its projection P e on a few polynomials
(the B-bar method): ``P e + pointwise * (e - P e)``. With ``pointwise = 1`` nothing is changed.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import Self

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Array
from fem_pile.elements.cell_type import CellType
from fem_pile.elements.mesh import CellMesh
from fem_pile.elements.sparsity import NodePairs

# Cell matrices are made in chunks of this many entries, which stay in the processor's cache.
_CHUNK = 100_000
# The two axes of each component of strain: xx, yy, zz, xy, yz, xz.
_AXES_OF_COMPONENT = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))
_COMPONENT_OF_AXES = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])
_ALL_CELLS = slice(None)

Job = Callable[[], Array]
RunBoth = Callable[[Job, Job], tuple[Array, Array]]


def _in_turn(first: Job, second: Job) -> tuple[Array, Array]:
    return first(), second()


class Cells:
    """The cells of a mesh at their quadrature points.

    Parameters
    ----------
    kind
        The mesh's cell type with another quadrature, if one is wanted.
    both
        Runs two jobs and returns their results. Each kernel gives it the two halves of its work,
        so it may run them on two threads.

    Attributes
    ----------
    nodes
        (cells, nodes): the nodes of each cell.
    size
        The length of a displacement.
    shapes
        (points, nodes): the shape functions.
    weights
        (cells, points): the volume that each point stands for, in m³.
    points
        (cells, points, 3): their positions, in m.
    pointwise
        (cells,): the factor s of the B-bar strain. It starts at 1, and a solver may change it as
        the soil softens.
    """

    def __init__(
        self, mesh: CellMesh, kind: CellType | None = None, both: RunBoth = _in_turn
    ) -> None:
        kind = kind or mesh.kind
        self.mesh = mesh
        self.both = both
        self.nodes = mesh.cells
        self.size = mesh.points.size
        self._dofs = 3 * self.nodes + np.arange(3)[:, None, None]  # (3, cells, nodes)

        reference_points, reference_weights = kind.quadrature
        self.shapes = kind.shapes(reference_points)
        # (reference axis, nodes, points): the derivatives of the shape functions.
        self._slopes = np.ascontiguousarray(kind.slopes(reference_points).transpose(1, 2, 0))

        positions = mesh.points[mesh.cells]
        self.points: Array = self.shapes @ positions
        from_first_node = positions - positions[:, :1]  # keeps the digits of small, distant cells
        jacobian = self._reference_gradient(from_first_node.transpose(2, 0, 1))
        cofactors = np.cross(jacobian[[1, 2, 0]], jacobian[[2, 0, 1]], axis=1)
        determinant = (jacobian[0] * cofactors[0]).sum(axis=0)
        # (reference axis, global axis, all points)
        self._inverse_jacobian = np.ascontiguousarray(cofactors / determinant)
        self.weights: Array = np.abs(determinant).reshape(len(positions), -1) * reference_weights

        # The projection P, in two steps: `_fit` (cells, terms, points) takes values at the points
        # to a polynomial's coefficients, and `_terms` (points, terms) takes those back to values.
        self._terms = kind.volumetric_shapes
        weighted_terms = self._terms.T * self.weights[:, None]
        self._fit = np.linalg.solve(weighted_terms @ self._terms, weighted_terms)
        self.pointwise: Array = np.ones(len(positions))

    def rounded(self) -> Self:
        """These cells in single precision. They are twice as quick, with a tangent that is too."""
        cells = copy(self._in_single_precision)
        cells.pointwise = self.pointwise.astype(np.float32)
        cells.both = self.both
        return cells

    @cached_property
    def _in_single_precision(self) -> Self:
        cells = copy(self)
        cells.weights = self.weights.astype(np.float32)
        cells._slopes = self._slopes.astype(np.float32)
        cells._inverse_jacobian = self._inverse_jacobian.astype(np.float32)
        cells._terms = self._terms.astype(np.float32)
        cells._fit = self._fit.astype(np.float32)
        cells._pairs = self._pairs
        return cells

    # Strains and forces.

    def gradients(self, cells: slice = _ALL_CELLS) -> Array:
        """(cells, points, 3, nodes): the gradients of the shape functions, in 1/m."""
        inverse = self._inverse_jacobian.reshape(3, 3, *self.weights.shape)[:, :, cells]
        return np.asarray(inverse.transpose(2, 3, 1, 0).copy() @ self._slopes.transpose(2, 0, 1))

    def blend(self, tensor: Array) -> Array:
        """Strains or stresses (all points, 6), with their trace blended with its projection."""
        components = tensor.T.copy()
        self._blend_in_place(components, _ALL_CELLS)
        return components.T

    def strain(self, u: Array) -> Array:
        """(all points, 6): the B-bar strain of a displacement."""
        return np.hstack(self._in_halves(partial(self._strain, u))).T

    def force(self, stress: Array) -> Array:
        """The nodal forces that are in equilibrium with the stresses (all points, 6)."""

        def force_of(cells: slice) -> Array:
            return self._force(stress[self._points_of(cells)].T.copy(), cells)

        first, second = self._in_halves(force_of)
        return first + second

    def product(self, tangent: Array, u: Array) -> Array:
        """``stiffness(tangent) @ u``, without forming that matrix."""
        u = u.astype(self.weights.dtype, copy=False)

        def force_of(cells: slice) -> Array:
            moduli = tangent[self._points_of(cells)].transpose(1, 2, 0)
            stress = np.einsum("ijn,jn->in", moduli, self._strain(u, cells))
            return self._force(stress, cells)

        first, second = self._in_halves(force_of)
        return first + second

    def body_force(self, force: Array) -> Array:
        """The nodal forces of a force per volume, which is given as (cells, points, 3)."""
        return self._assembled((force.transpose(2, 0, 1) * self.weights) @ self.shapes)

    def _in_halves(self, work: Callable[[slice], Array]) -> tuple[Array, Array]:
        """Do the work on the first half of the cells, and on the second."""
        count = len(self.nodes)
        middle = count // 2
        return self.both(partial(work, slice(0, middle)), partial(work, slice(middle, count)))

    def _points_of(self, cells: slice) -> slice:
        per_cell = len(self.shapes)
        return slice(cells.start * per_cell, cells.stop * per_cell)

    def _reference_gradient(self, nodal: Array) -> Array:
        """(reference axis, component, points): the derivatives of values (3, cells, nodes)."""
        return (nodal.reshape(-1, nodal.shape[2]) @ self._slopes).reshape(3, 3, -1)

    def _assembled(self, nodal: Array, cells: slice = _ALL_CELLS) -> Array:
        """The sums, at the mesh's nodes, of values (3, cells, nodes)."""
        return np.asarray(np.bincount(self._dofs[:, cells].ravel(), nodal.ravel(), self.size))

    def _blend_in_place(self, components: Array, cells: slice) -> None:
        """Blend the trace of (6, points). It is done in place because a copy would be slow."""
        pointwise = self.pointwise[cells, None]
        if pointwise.min(initial=1) < 1:
            trace = components[:3].sum(axis=0).reshape(len(pointwise), -1)
            coefficients = np.einsum("ctq,cq->ct", self._fit[cells], trace)
            to_projection = coefficients @ self._terms.T - trace
            components[:3] += (to_projection * ((1 - pointwise) / 3)).ravel()

    def _strain(self, u: Array, cells: slice) -> Array:
        """(6, points) of some cells."""
        # The indices are all valid; "clip" only skips the check of them.
        in_reference = self._reference_gradient(np.take(u, self._dofs[:, cells], mode="clip"))
        inverse = self._inverse_jacobian[..., self._points_of(cells)]
        gradient = np.einsum("ain,ajn->ijn", in_reference, inverse)  # du_i / dx_j
        strain = np.empty((6, gradient.shape[2]), gradient.dtype)
        for component, (i, j) in zip(strain, _AXES_OF_COMPONENT, strict=True):
            other_term = 0.0 if i == j else gradient[j, i]  # shear is engineering strain
            np.add(gradient[i, j], other_term, out=component)
        self._blend_in_place(strain, cells)
        return strain

    def _force(self, stress: Array, cells: slice) -> Array:
        """The nodal forces of some cells. `stress` is (6, points), and is used as working space."""
        self._blend_in_place(stress, cells)
        stress *= self.weights[cells].ravel()
        inverse = self._inverse_jacobian[..., self._points_of(cells)]
        in_reference = np.einsum("ijn,ajn->ain", stress[_COMPONENT_OF_AXES], inverse)
        by_axis = in_reference.reshape(3, -1, len(self.shapes)) @ self._slopes.transpose(0, 2, 1)
        return self._assembled(by_axis.sum(axis=0), cells)

    # The stiffness matrix.

    def stiffness(self, tangent: Array) -> sp.csr_array:
        """The matrix of a tangent (all points, 6, 6)."""
        return self.matrix(self.entries(tangent))

    def entries(self, tangent: Array) -> Array:
        """The entries of `stiffness`, in the order in which `matrix` takes them."""
        pairs = self._pairs
        precision = self.weights.dtype
        sums = pairs.sums_in(precision)
        cell_matrices = self._cell_matrices(tangent).ravel()
        entries = np.empty((9, sums.shape[0]), precision)

        def add_up(components: range) -> Array:
            for component in components:
                start = pairs.offset(component)
                entries[component] = sums @ cell_matrices[start : start + sums.shape[1]]
            return entries

        self.both(partial(add_up, range(5)), partial(add_up, range(5, 9)))
        return entries.ravel()

    def matrix(self, entries: Array | None = None) -> sp.csr_array:
        """The matrix with these `entries`.

        Without any, it has each entry's number, from 1. That shows where each entry goes.
        """
        if entries is None:
            numbers = np.arange(1, 9 * len(self._pairs.columns) + 1, dtype=np.int32)
            return self._pairs.matrix(numbers)
        return self._pairs.matrix(entries)

    @cached_property
    def _pairs(self) -> NodePairs:
        return NodePairs(self.nodes, len(self.mesh.points))

    def _strain_matrices(self, cells: slice) -> Array:
        """B-bar, (cells, points, 6, 3 x nodes). Its columns are by component, and then by node."""
        gradients = self.gradients(cells)
        count, points, _, nodes = gradients.shape
        by_axis = np.zeros((count, points, 6, 3, nodes), gradients.dtype)
        for component, (i, j) in enumerate(_AXES_OF_COMPONENT):
            by_axis[:, :, component, i] = gradients[:, :, j]
            by_axis[:, :, component, j] = gradients[:, :, i]
        B = by_axis.reshape(count, points, 6, 3 * nodes)
        pointwise = self.pointwise[cells, None, None]
        if pointwise.min() < 1:
            divergence = gradients.reshape(count, points, 3 * nodes)
            to_projection = self._terms @ (self._fit[cells] @ divergence) - divergence
            B[:, :, :3] += ((1 - pointwise) * to_projection / 3)[:, :, None]
        return B

    def _cell_matrices(self, tangent: Array) -> Array:
        """(cells, 3 x nodes, 3 x nodes): the sum over each cell's points of Bᵀ D B dV."""
        dofs = 3 * self.nodes.shape[1]
        matrices = np.empty((len(self.nodes), dofs, dofs), self.weights.dtype)
        cells_per_chunk = _CHUNK // dofs**2

        def fill(cells: slice) -> Array:
            for start in range(cells.start, cells.stop, cells_per_chunk):
                chunk = slice(start, min(start + cells_per_chunk, cells.stop))
                B = self._strain_matrices(chunk)
                weights = self.weights[chunk].reshape(-1, 1, 1)
                D = np.multiply(tangent[self._points_of(chunk)], weights, order="C")
                DB = D.reshape(len(B), -1, 6, 6) @ B
                # With the points stacked as further rows, one product also sums over them.
                stacked = (len(B), -1, dofs)
                B_transposed = B.reshape(stacked).transpose(0, 2, 1)
                np.matmul(B_transposed, DB.reshape(stacked), out=matrices[chunk])
            return matrices

        self._in_halves(fill)
        return matrices
