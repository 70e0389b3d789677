"""What a mesh file contains, whatever its format: named blocks of elements."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.elements import CELL_TYPES
from fem_pile.meshing.checks import MeshFault

_VOLUME = re.compile(r"(layer|trench|pile)_\d+|cap")


def is_volume(name: str) -> bool:
    """Whether a name is of the form that a case gives to its volumes."""
    return bool(_VOLUME.fullmatch(name))


@dataclass
class Blocks:
    """The content of a file. Names are in lower case, and nodes are indices into `points`.

    A table is an array with one row of nodes for each element.

    Attributes
    ----------
    volumes
        The tables of cells under each name, in our order of nodes.
    surfaces
        The tables of faces under each name, with their corners first.
    node_sets
        The nodes under each name. They stand for a surface for which the file gives no faces.
    unnamed
        The numbers of the groups that have no name, by their dimension.
    bodies
        How many bodies were meshed separately, and have been joined where their nodes coincide.
    """

    points: Array
    volumes: dict[str, list[Indices]] = field(default_factory=dict)
    surfaces: dict[str, list[Indices]] = field(default_factory=dict)
    node_sets: dict[str, Indices] = field(default_factory=dict)
    unnamed: dict[int, list[int]] = field(default_factory=dict)
    bodies: int = 1

    @property
    def surface_names(self) -> list[str]:
        """The names of the surfaces and of the sets of nodes, each once."""
        return list(dict.fromkeys([*self.surfaces, *self.node_sets]))

    def surface_points(self, name: str) -> Array:
        """The points of a surface that is given by faces or by nodes; none if it is not there."""
        if self.surfaces.get(name):
            nodes = np.concatenate([table.ravel() for table in self.surfaces[name]])
        else:
            nodes = self.node_sets.get(name, np.zeros(0, dtype=np.int64))
        return np.asarray(self.points[nodes])

    def add_volumes(self, cells: Indices, sets: Mapping[str, Indices]) -> None:
        """Add sets of rows of `cells`, from a format in which sets serve other purposes too.

        A set that is not named as a volume counts only for the cells that no volume has. Such sets
        are taken from the smallest to the largest.
        """
        unclaimed = np.ones(len(cells), dtype=bool)
        for name in sorted(sets, key=lambda name: (not is_volume(name), len(sets[name]))):
            rows = sets[name]
            if not is_volume(name):
                rows = rows[unclaimed[rows]]
            if len(rows):
                self.volumes.setdefault(name, []).append(cells[rows])
                unclaimed[rows] = False

    def add_faces(self, name: str, faces: Indices) -> None:
        """Add a table of faces, unless it is empty, to a surface."""
        if len(faces):
            self.surfaces.setdefault(name, []).append(faces)


def unknown_elements(name: str) -> MeshFault:
    """The fault of a file that has elements of this unsupported type."""
    node_counts = defaultdict(list)
    for kind in CELL_TYPES.values():
        node_counts[kind.name].append(str(kind.nodes))
    known = [f"{cells} of {' or '.join(counts)} nodes" for cells, counts in node_counts.items()]
    return MeshFault(f"it has {name!r} elements", f"use {', or '.join(known)}")


def empty_volume() -> MeshFault:
    return MeshFault("a volume has no cells", "mesh in 3D")


def check_unique(numbers: Indices, what: str) -> None:
    """Refuse a file that gives one number to two nodes, or to two elements."""
    in_order = np.sort(numbers)
    repeated = in_order[1:][np.diff(in_order) == 0]
    if len(repeated):
        raise MeshFault(
            f"it defines {what} {repeated[0]} twice", f"give each {what} its own number"
        )


def indices_of(numbers: Indices, wanted: Indices, what: str = "node") -> Indices:
    """The index of each of `wanted` among a file's `numbers` for its nodes or its elements."""
    check_unique(numbers, what)
    order = np.argsort(numbers, kind="stable")
    in_order = numbers[order]
    found = np.searchsorted(in_order, wanted)
    past_end = found == len(in_order)
    padded = np.append(in_order, 0)  # so that a place past the end can be looked up
    absent = past_end | (padded[found] != wanted)
    if absent.any():
        raise MeshFault(f"it uses {what} {wanted[absent][0]} and does not define it")
    return order[found]


def as_one_table(volumes: list[list[Indices]]) -> tuple[Indices, Indices, Indices]:
    """Put together the tables of several volumes, whose cells must all be of one kind.

    Returns
    -------
    used
        The sorted nodes that the cells use.
    cells
        The cells, with their nodes as indices into `used`.
    volume
        For each cell, its index in `volumes`.
    """
    if not volumes or not all(volumes):
        raise empty_volume()
    tables = [table for volume in volumes for table in volume]
    kinds = {CELL_TYPES[table.shape[1]] for table in tables}
    names = sorted({kind.name for kind in kinds})
    if len(names) > 1:
        raise MeshFault(f"it mixes {' and '.join(names)}", "use one kind of cell")
    if len(kinds) > 1:
        raise MeshFault("it mixes linear and quadratic cells", "use one order")
    table = np.concatenate(tables)
    used, cells = np.unique(table, return_inverse=True)
    cell_counts = [sum(map(len, volume)) for volume in volumes]
    return used, cells.reshape(table.shape), np.repeat(np.arange(len(volumes)), cell_counts)
