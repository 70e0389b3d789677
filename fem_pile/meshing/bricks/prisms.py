"""Quadrilaterals in plan, and the bricks that they make in one level.

Quadrilaterals are an array (cells, 9, 2): x and y of four corners, four middles of sides, and the
centre.

Prisms are the bricks of a level whose depth is not yet known, so that many levels can share them.
They are an array (bricks, 2, 9, 3): for the upper and the lower face, each node's x, y and its
fraction of the way down the level. Most are upright and span the whole level. Those in which rays
or rings end do not.
"""

import numpy as np

from fem_pile.arrays import Array
from fem_pile.elements.bricks import HEX27

UPPER = 0
LOWER = 1
CENTRE_NODE = 8

UNIT_SQUARE = HEX27.face.reference  # (9, 2): the nodes of a quadrilateral

_REVERSED = [0, 3, 2, 1, 7, 6, 5, 4, 8]  # the same nodes, the other way round


def quadrilaterals(nodes: Array) -> Array:
    """The quadrilaterals of a table of nodes (2 m + 1, 2 n + 1, 2)."""
    first_rows = np.arange(0, nodes.shape[0] - 1, 2)
    first_columns = np.arange(0, nodes.shape[1] - 1, 2)
    rows, columns = np.meshgrid(first_rows, first_columns, indexing="ij")
    row_steps, column_steps = (2 * UNIT_SQUARE).astype(int).T
    return nodes[rows.reshape(-1, 1) + row_steps, columns.reshape(-1, 1) + column_steps]


def crossings(x: Array, y: Array) -> Array:
    """The table of nodes (x, y, 2) at which lines at `x` cross lines at `y`."""
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)


def prisms(
    upper: Array, lower: Array | None = None, top: Array | float = 0.0, bottom: Array | float = 1.0
) -> Array:
    """The prisms between two sets of quadrilaterals.

    Parameters
    ----------
    upper, lower
        The faces in plan. Without `lower` the prisms are upright.
    top, bottom
        How far down the level each face lies, from 0 to 1: one number, or one for each node.
    """
    bricks = np.empty((len(upper), 2, 9, 3))
    bricks[:, UPPER, :, :2] = upper
    bricks[:, UPPER, :, 2] = top
    bricks[:, LOWER, :, :2] = upper if lower is None else lower
    bricks[:, LOWER, :, 2] = bottom
    return bricks


def plan_centres(bricks: Array) -> Array:
    """The centres (bricks, 2) of the prisms' upper faces."""
    return bricks[:, UPPER, CENTRE_NODE, :2]


def anticlockwise(bricks: Array) -> Array:
    """The same prisms, with the nodes of each running anticlockwise in plan."""
    first_axis = bricks[:, UPPER, 5] - bricks[:, UPPER, 7]
    second_axis = bricks[:, UPPER, 6] - bricks[:, UPPER, 4]
    clockwise = first_axis[:, 0] * second_axis[:, 1] < first_axis[:, 1] * second_axis[:, 0]
    turned = bricks.copy()
    turned[clockwise] = bricks[clockwise][:, :, _REVERSED]
    return turned
