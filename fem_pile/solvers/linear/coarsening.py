"""The coarse spaces of the multigrid solver, as prolongations between independent dofs.

A smoother cannot deal with beams, flat cells, or the rigid motion of a stiff curved cell, so the
dofs of those are carried down to the factorised level unchanged.
"""

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Indices, Mask
from fem_pile.elements.mesh import CellMesh
from fem_pile.elements.rigid import rigid_link
from fem_pile.solvers.constraints import dofs_of, from_rows
from fem_pile.solvers.linear.multigrid import Coarsening

_FLAT = 0.4  # a cell of lower quality is left to the factorisation
_MAX_FACTORISED = 20_000  # unknowns of linear cells; beyond that a further level is quicker


def _on_dofs(nodes: Mask, size: int) -> Mask:
    """A mask of nodes as one of all dofs; the frame's are included."""
    return np.r_[np.repeat(nodes, 3), np.ones(size - 3 * len(nodes), dtype=bool)]


def _int32(matrix: sp.sparray) -> sp.csr_array:
    """With the indices that pyamg takes, and that keep products with it small."""
    matrix = matrix.tocsr()
    indices = matrix.indices.astype(np.int32)
    indptr = matrix.indptr.astype(np.int32)
    return sp.csr_array((matrix.data, indices, indptr), matrix.shape)


def _to_linear(
    mesh: CellMesh, basis: sp.csr_array, free: Indices, kept: Mask
) -> tuple[sp.csr_array, Indices]:
    """The prolongation from linear cells, and those of the dofs `free` that remain in them.

    A node in the middle of a straight edge takes the mean of its ends, unless it is `kept`.
    """
    weights = mesh.kind.from_corners
    nodes, first_use = np.unique(mesh.cells, return_index=True)
    cell, place_in_cell = np.divmod(first_use, len(weights))
    from_corners = from_rows(mesh.corners[cell], weights[place_in_cell], len(mesh.points))
    from_corners.eliminate_zeros()

    bulge = np.linalg.norm(mesh.points[nodes] - from_corners @ mesh.points, axis=1)
    cell_size = np.linalg.norm(np.ptp(mesh.points[mesh.corners], axis=1), axis=1)[cell]
    on_straight_edge = np.zeros(len(mesh.points), dtype=bool)
    on_straight_edge[nodes] = (place_in_cell >= mesh.kind.corners) & (bulge < 5e-7 * cell_size)
    coarse = _on_dofs(kept | ~on_straight_edge, basis.shape[0])[free]

    dropped = free[~coarse]
    sources = from_corners[np.searchsorted(nodes, dropped // 3)].tocoo()
    rows = np.r_[np.flatnonzero(coarse), np.flatnonzero(~coarse)[sources.row]]
    columns = np.r_[free[coarse], 3 * sources.col + dropped[sources.row] % 3]
    values = np.r_[np.ones(coarse.sum()), sources.data]
    prolongation = sp.csr_array((values, (rows, columns)), (len(free), basis.shape[0])) @ basis
    return _int32(prolongation[:, np.flatnonzero(coarse)]), free[coarse]


def _to_aggregates(mesh: CellMesh, matrix: sp.csr_array, free: Indices, kept: Mask) -> sp.csr_array:
    """Smoothed aggregation: clusters of nodes move rigidly, and one Jacobi step blends them.

    `kept` marks which of the dofs `free` stay as they are.
    """
    from pyamg.aggregation import standard_aggregation

    size = len(free)
    loose = np.flatnonzero(~kept)
    identity = sp.eye_array(size, format="csr")
    if not len(loose):
        return _int32(identity)
    nodes, node_of = np.unique(free[loose] // 3, return_inverse=True)
    gather = sp.csr_array((np.ones(len(loose)), (loose, node_of)), (size, len(nodes)))
    members = standard_aggregation(_int32(gather.T @ abs(matrix) @ gather))[0].tocoo()
    cluster = members.shape[1] + np.arange(len(nodes))  # a node without neighbours stays alone
    cluster[members.row] = members.col
    _, first, cluster = np.unique(cluster[node_of], return_index=True, return_inverse=True)

    # Orthonormal rigid motions of each cluster, less any that its dofs do not feel.
    points = mesh.points[free[loose] // 3]
    arms = points - points[first][cluster]
    radius = np.full(len(first), 1e-300)
    np.maximum.at(radius, cluster, np.abs(arms).max(axis=1))
    motions = rigid_link(arms / radius[cluster, None])[np.arange(len(loose)), free[loose] % 3]
    gram = np.zeros((len(first), 6, 6))
    np.add.at(gram, cluster, motions[:, :, None] * motions[:, None, :])
    values, vectors = np.linalg.eigh(gram)
    felt = values > 1e-8 * values[:, -1:]
    vectors /= np.sqrt(np.where(felt, values, 1.0))[:, None, :]
    entries = np.einsum("ni,nij->nj", motions, vectors[cluster]).ravel()
    where = (np.repeat(loose, 6), dofs_of(cluster, 6).ravel())
    rigid = _int32(sp.csr_array((entries, where), (size, felt.size))[:, np.flatnonzero(felt)])

    # The spectral radius of a linear cell's matrix over its diagonal is about 3.
    step = sp.diags_array(np.where(kept, 0.0, 0.45) / matrix.diagonal())
    return _int32(sp.hstack([rigid - step @ (matrix @ rigid), identity[:, np.flatnonzero(kept)]]))


def coarsenings(mesh: CellMesh, basis: sp.csr_array, free: Indices) -> list[Coarsening]:
    """Quadratic cells to linear ones, and those to aggregates if they are too many to factorise.

    All dofs are `basis` times those numbered `free`.
    """
    kept = np.zeros(len(mesh.points), dtype=bool)
    kept[mesh.cells[mesh.quality < _FLAT]] = True
    steps: list[Coarsening] = []
    if mesh.order == 2:
        prolongation, free = _to_linear(mesh, basis, free, kept)
        steps.append(lambda _: prolongation)
    if mesh.order == 1 or len(free) > _MAX_FACTORISED:
        kept[mesh.cells[~mesh.is_soil]] = True
        fixed = _on_dofs(kept, basis.shape[0])[free]
        steps.append(lambda matrix: _to_aggregates(mesh, matrix, free, fixed))
    return steps
