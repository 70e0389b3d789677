"""Linear constraints, eliminated by writing every dof in terms of the independent ones."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fem_pile.arrays import Array, Indices
from fem_pile.elements.rigid import rigid_link


def dofs_of(nodes: ArrayLike, each: int = 3, offset: int = 0) -> Indices:
    """(..., each): the dofs of nodes."""
    return offset + each * np.asarray(nodes, dtype=np.int64)[..., None] + np.arange(each)


def from_blocks(rows: Indices, columns: Indices, blocks: Array, size: int) -> sp.csr_array:
    """The square matrix that sums (n, r, c) blocks at (n, r) rows and (n, c) columns."""
    i, j, values = np.broadcast_arrays(rows[..., :, None], columns[..., None, :], blocks)
    kept = values != 0
    index = (i[kept].astype(np.int32), j[kept].astype(np.int32))
    return sp.coo_array((values[kept], index), shape=(size, size)).tocsr()


def from_rows(columns: Indices, values: Array, size: int) -> sp.csr_array:
    """A matrix with one row for each row of `values`, whose entries lie in `columns`."""
    columns, values = np.broadcast_arrays(columns, values)
    values = values.reshape(-1, values.shape[-1])
    indptr = np.arange(0, values.size + 1, values.shape[1])
    return sp.csr_array((values.ravel(), columns.ravel(), indptr), shape=(len(values), size))


class Constraints:
    """Ties and supports. The first constraint on a dof counts, and ties may chain.

    `bound` marks the dofs that are not independent. See docs/theory/piles.md, "The tie".
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.bound = np.zeros(size, dtype=bool)
        self.links = sp.csr_array((size, size))

    def tie(self, dofs: Indices, links: sp.csr_array) -> None:
        """Make each of `dofs` equal to its row of `links` times all the dofs."""
        new = np.zeros(self.size, dtype=bool)
        new[dofs] = True
        new &= ~self.bound
        self.links = self.links + sp.diags_array(new.astype(float)) @ links
        self.bound |= new

    def tie_blocks(self, rows: Indices, columns: Indices, blocks: Array) -> None:
        """Make the dofs `rows` equal to `blocks` times the dofs `columns`, as in `from_blocks`."""
        self.tie(rows, from_blocks(rows, columns, blocks, self.size))

    def tie_rigidly(self, nodes: Indices, offsets: Array, dofs: Indices) -> None:
        """Join nodes, at `offsets` from it, to the point with these six degrees of freedom."""
        self.tie_blocks(dofs_of(nodes), dofs, rigid_link(offsets)[:, :3])

    def fix(self, dofs: Indices) -> None:
        self.bound[dofs] = True

    @property
    def free(self) -> Indices:
        return np.flatnonzero(~self.bound)

    def basis(self) -> sp.csr_array:
        """T, such that all dofs = T @ the independent ones."""
        step = (self.links + sp.diags_array((~self.bound).astype(float))).tocsr()
        T = step
        while self.bound[T.indices].any():  # follow chains of ties to their independent ends
            T = T @ step
        return T[:, self.free]
