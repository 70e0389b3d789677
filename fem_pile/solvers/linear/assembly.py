"""One matrix after another on the independent dofs, all with one pattern.

Most entries of the cells' matrix pass to the reduced one unchanged, so their places are found once.
Only the rows and columns of tied dofs, and the springs and beams, go through sparse products.
"""

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Array, Indices
from fem_pile.elements.kernels import Cells
from fem_pile.solvers.linear.sparse import entry_keys, pattern_of


def _filled(numbered: sp.csr_array, entries: Array) -> sp.csr_array:
    """A matrix whose entries are those of `entries` that `numbered` counts from 1."""
    data = entries[numbered.data - 1]
    return sp.csr_array((data, numbered.indices, numbered.indptr), numbered.shape)


def _plain_dofs(on_cells: sp.csr_array) -> Indices:
    """The cells' dofs that are independent ones as they stand, in the order of those.

    For each independent dof it is the first dof whose row in the basis is a lone 1.
    """
    lone = np.flatnonzero(np.diff(on_cells.indptr) == 1)
    lone = lone[on_cells.data[on_cells.indptr[lone]] == 1]
    columns, first = np.unique(on_cells.indices[on_cells.indptr[lone]], return_index=True)
    return np.asarray(lone[first[columns == np.arange(len(columns))]])


def _by_products(
    tied_rows: sp.csr_array,
    tied_columns: sp.csr_array,
    rest: sp.csr_array,
    links: sp.csr_array,
    on_cells: sp.csr_array,
    basis: sp.csr_array,
) -> sp.csr_array:
    """The part of the reduced matrix that needs sparse products, with sorted indices."""
    of_ties = links.T.tocsr() @ (tied_rows @ on_cells) + tied_columns @ links
    matrix = of_ties + basis.T.tocsr() @ (rest @ basis)
    matrix.sort_indices()
    return matrix


class Assembly:
    """Forms ``basis.T @ (the cells' matrix + rest) @ basis``; `rest` keeps within `pattern`."""

    def __init__(self, cells: Cells, basis: sp.csr_array, pattern: sp.csr_array) -> None:
        unknowns = basis.shape[1]
        self.basis = basis
        self._on_cells = basis[: cells.size]
        plain = _plain_dofs(self._on_cells)
        tied = np.setdiff1d(np.flatnonzero(np.diff(self._on_cells.indptr)), plain)
        self._links = self._on_cells[tied]

        # Split the cells' matrix. In place of each value it has that entry's number, from 1.
        numbered = cells.matrix()
        plain_rows = numbered[plain]
        self._tied_rows = numbered[tied]
        self._tied_columns = plain_rows[:, tied]
        copied = plain_rows[:, plain]
        del numbered, plain_rows  # what follows reuses their memory
        self._tied_columns.resize((unknowns, len(tied)))
        copied.resize((unknowns, unknowns))
        copied.sort_indices()
        factors = (self._tied_rows, self._tied_columns, pattern, self._links, self._on_cells, basis)
        products = _by_products(*map(pattern_of, factors))

        # The sum of the two parts has the whole pattern. Each of its values is twice the number of
        # the entry that is copied there, plus 1 if the products add to it.
        copied.data *= 2
        arrays = (products.data, products.indices, products.indptr)
        ones = sp.csr_array(tuple(array.astype(np.int32) for array in arrays), products.shape)
        self._whole = copied + ones
        numbers = self._whole.data >> 1
        self._sources = numbers.astype(np.intp) - 1
        self._not_copied = np.flatnonzero(numbers == 0)
        self._product_places = np.flatnonzero(self._whole.data & 1)
        self._product_keys = entry_keys(products)

    def __call__(self, entries: Array, rest: sp.csr_array) -> sp.csr_array:
        """The matrix for the cells' `entries`, as `Cells.entries` gives them."""
        data = entries.take(self._sources, mode="clip")
        data[self._not_copied] = 0.0
        tied_rows = _filled(self._tied_rows, entries)
        tied_columns = _filled(self._tied_columns, entries)
        products = _by_products(
            tied_rows, tied_columns, rest, self._links, self._on_cells, self.basis
        )
        places = self._product_places[np.searchsorted(self._product_keys, entry_keys(products))]
        data[places] += products.data
        return sp.csr_array((data, self._whole.indices, self._whole.indptr), self._whole.shape)
