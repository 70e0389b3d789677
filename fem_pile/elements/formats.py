"""What Abaqus and MED call each kind of cell, and how they number it. Keys are meshio's names."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.elements.cell_type import CellType


class AbaqusNumbering(NamedTuple):
    """How Abaqus numbers one kind of cell.

    Attributes
    ----------
    faces
        The corners of its faces S1, S2 and so on.
    nodes
        Our number for each of its nodes.
    common
        How many of those nodes a deck is written with, so that CalculiX and meshio can read it.
    """

    faces: Sequence[Sequence[int]]
    nodes: Sequence[int]
    common: int


_TETRAHEDRON = [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]
_BRICK = [[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]]
ABAQUS = {
    "tetra": AbaqusNumbering(_TETRAHEDRON, range(4), 4),
    "tetra10": AbaqusNumbering(_TETRAHEDRON, range(10), 10),
    "hexahedron": AbaqusNumbering(_BRICK, range(8), 8),
    "hexahedron27": AbaqusNumbering(_BRICK, [*range(20), 26, 24, 25, 22, 21, 23, 20], 20),
}

# Our number for each of MED's nodes. Its cells are left-handed, and meshio does not convert them.
_MED_BRICK = [0, 3, 2, 1, 4, 7, 6, 5]
_MED_EDGES = [11, 10, 9, 8, 15, 14, 13, 12, 16, 19, 18, 17]
MED_NODES = {
    "tetra": [0, 2, 1, 3],
    "tetra10": [0, 2, 1, 3, 6, 5, 4, 7, 9, 8],
    "hexahedron": _MED_BRICK,
    "hexahedron27": [*_MED_BRICK, *_MED_EDGES, 24, 20, 23, 21, 22, 25, 26],
}
MED_NAMES = {"hexahedron27": "H27", "quad9": "QU9"}  # those that meshio lacks


def completed(kind: CellType, points: Array, cells: Indices) -> tuple[Array, Indices]:
    """Add to 20-node (serendipity) bricks the nodes that `kind` has, and keep their shape.

    Returns all the points, and the cells.
    """
    given = cells.shape[1]
    # The serendipity polynomial has the terms in which at most one coordinate is squared.
    powers = np.array([term for term in product(range(3), repeat=3) if term.count(2) < 2])
    terms = (kind.reference[:, None] ** powers).prod(axis=2)  # (nodes, terms)
    interpolation = terms[given:] @ np.linalg.inv(terms[:given])
    labels = kind.node_labels(cells[:, : kind.corners], first_node=given)
    added = np.empty((labels.max() + 1, 3))
    added[labels] = interpolation @ points[cells]
    return np.vstack([points, added]), np.hstack([cells, len(points) + labels])
