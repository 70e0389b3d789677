"""Rigid-body motion. A node of six degrees of freedom has ux, uy, uz, rx, ry, rz."""

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array


def rigid_link(offset: ArrayLike) -> Array:
    """(..., 6, 6): from a node's displacements and rotations to those of points joined to it.

    The points are at `offset` (..., 3) from the node, in m. The transpose carries forces at those
    points back to the node. docs/theory/piles.md, "The tie", has the equation.
    """
    arm = np.asarray(offset, dtype=float)
    link = np.broadcast_to(np.eye(6), (*arm.shape[:-1], 6, 6)).copy()
    link[..., :3, 3:] = np.cross(arm[..., None, :], np.eye(3))
    return link
