"""Joining bodies that were meshed separately, where they meet node on node."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem_pile.arrays import Array, Indices

# Two nodes are one if they are nearer than this fraction of the least node spacing of their cells.
TOLERANCE = 1e-3


def _components(count: int, first: Indices, second: Indices) -> Indices:
    """A label for each of `count` nodes, equal where the links from `first` to `second` join."""
    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def _reach(points: Array, tables: list[Indices]) -> Array:
    """How near to each node another must be to coincide with it."""
    reach = np.full(len(points), np.inf)
    for cells in tables:
        from_first_node = points[cells[:, 1:]] - points[cells[:, :1]]
        spacing = np.linalg.norm(from_first_node, axis=2).min(axis=1)
        np.minimum.at(reach, cells, TOLERANCE * spacing[:, None])
    return reach


def joined_nodes(points: Array, tables: list[Indices]) -> tuple[Indices, int]:
    """For each node, the node that stands for it; and the number of bodies before joining.

    A body is a set of the cells in `tables` that are connected. Two nodes of one body stay apart
    where they coincide, as on the two faces of an open tube's wall.
    """
    # Link the first node of each cell to all its nodes.
    first = np.concatenate([np.repeat(cells[:, 0], cells.shape[1]) for cells in tables])
    second = np.concatenate([cells.ravel() for cells in tables])
    body = _components(len(points), first, second)
    used = np.unique(second)
    bodies = len(np.unique(body[used]))
    if bodies == 1:
        return np.arange(len(points)), bodies

    from scipy.spatial import KDTree

    reach = _reach(points, tables)
    distance, nearest = KDTree(points[used]).query(points[used], k=min(8, len(used)))
    node = np.broadcast_to(used[:, None], nearest.shape)
    other = used[nearest]
    coincide = distance <= np.minimum(reach[node], reach[other])
    meet = coincide & (body[node] != body[other])
    place = _components(len(points), node[meet], other[meet])
    _, first_at_place = np.unique(place, return_index=True)
    return first_at_place[place], bodies
