"""From a file's named blocks of elements, whatever its format, to a checked mesh."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.elements import CELL_TYPES
from fem_pile.elements.mesh import CellMesh, row_labels
from fem_pile.meshing.checks import OUTSIDE, MeshFault, check_mesh
from fem_pile.meshing.files.groups import (
    check_bond,
    check_overlaps,
    check_places,
    check_side,
    check_upright,
)
from fem_pile.meshing.layout import THINNEST_LAYER, Layout
from fem_pile.meshing.naming import region_names

_VOLUME = re.compile(r"(layer|trench|pile)_\d+|cap")


def is_volume(name: str) -> bool:
    """Whether a name is of the form that a case gives to its volumes."""
    return bool(_VOLUME.fullmatch(name))


@dataclass
class Blocks:
    """What a file holds. Names are in lower case, and nodes are indices into `points`.

    Attributes
    ----------
    volumes : tables of cells, in our node order.
    surfaces : tables of faces, corners first.
    node_sets : nodes, which stand for a surface that the file gives no faces for.
    unnamed : the numbers of the groups with no name, by their dimension.
    bodies : how many bodies were meshed apart, and have been joined where their nodes coincide.
    """

    points: Array
    volumes: dict[str, list[Indices]] = field(default_factory=dict)
    surfaces: dict[str, list[Indices]] = field(default_factory=dict)
    node_sets: dict[str, Indices] = field(default_factory=dict)
    unnamed: dict[int, list[int]] = field(default_factory=dict)
    bodies: int = 1

    def surface_points(self, name: str) -> Array:
        """The points of a surface, be it given by faces or by nodes; none if it is not there."""
        nodes = self.surfaces.get(name) or [self.node_sets.get(name, np.zeros(0, dtype=np.int64))]
        return np.asarray(self.points[np.concatenate([table.ravel() for table in nodes])])

    def add_volumes(self, cells: Indices, sets: Mapping[str, Indices]) -> None:
        """Add sets of rows of `cells`, from a format where sets serve other purposes too.

        A set that is not named as a volume counts only for the cells that no volume has.
        """
        free = np.ones(len(cells), dtype=bool)
        for name in sorted(sets, key=lambda name: (not is_volume(name), len(sets[name]))):
            rows = sets[name] if is_volume(name) else sets[name][free[sets[name]]]
            if len(rows):
                self.volumes.setdefault(name, []).append(cells[rows])
                free[rows] = False


def unknown_elements(name: str) -> MeshFault:
    counts: dict[str, list[str]] = {}
    for kind in CELL_TYPES.values():
        counts.setdefault(kind.name, []).append(str(kind.nodes))
    known = ", or ".join(f"{cells} of {' or '.join(n)} nodes" for cells, n in counts.items())
    return MeshFault(f"it has {name!r} elements; use {known}")


def places(numbers: Indices, wanted: Indices, what: str = "node") -> Indices:
    """The index of each of `wanted` among a file's `numbers` for its nodes or elements."""
    order = np.argsort(numbers, kind="stable")
    ranked = numbers[order]
    if len(twice := ranked[1:][np.diff(ranked) == 0]):
        raise MeshFault(f"it defines {what} {twice[0]} twice; give each {what} its own number")
    found = np.searchsorted(ranked, wanted)
    if (absent := (found == len(ranked)) | (np.append(ranked, 0)[found] != wanted)).any():
        raise MeshFault(f"it uses {what} {wanted[absent][0]} and does not define it")
    return order[found]


def joined(volumes: list[list[Indices]]) -> tuple[Indices, Indices, Indices]:
    """The nodes in use, sorted; the cells, numbered by those; each cell's place in `volumes`."""
    if not volumes or not all(volumes):
        raise MeshFault("a volume has no cells; mesh in 3D")
    kinds = [CELL_TYPES[table.shape[1]] for tables in volumes for table in tables]
    if len(names := sorted({kind.name for kind in kinds})) > 1:
        raise MeshFault(f"it mixes {' and '.join(names)}; use one kind of cell")
    if len(set(kinds)) > 1:
        raise MeshFault("it mixes linear and quadratic cells; use one order")
    table = np.concatenate([table for tables in volumes for table in tables])
    used, cells = np.unique(table, return_inverse=True)
    owner = np.repeat(np.arange(len(volumes)), [sum(map(len, tables)) for tables in volumes])
    return used, cells.reshape(table.shape), owner


def _check_volumes(mesh: CellMesh, layout: Layout) -> None:
    names, labels = mesh.region_names, row_labels(mesh.corners)
    if (repeats := np.bincount(labels)).max() > 1:
        first, second = mesh.region[labels == repeats.argmax()][:2]
        where = f"in two physical groups, {names[first]!r} and {names[second]!r}"
        raise MeshFault(
            f"{(repeats > 1).sum()} cells are {'there twice' if first == second else where}; "
            "keep each in one"
        )
    needed = [name for name in names if name.startswith(("pile", "cap"))]
    for i, bottom in enumerate(() if layout.trench else layout.bottoms):
        top = layout.bottoms[i - 1] if i else 0.0
        if top < -mesh.points[:, 2].min() and bottom - top > THINNEST_LAYER * layout.pile.width:
            needed.append(names[i])
    for name in needed:
        if not mesh.in_region(name).any():
            raise MeshFault(f"the physical volume {name!r} is missing; add that group")


def _cells(blocks: Blocks, layout: Layout) -> tuple[CellMesh, Indices]:
    """The mesh without its surfaces, and its number for each of the file's points, or -1."""
    names = region_names(layout)
    listed = ", ".join(names)
    for tag in blocks.unnamed.get(3, []):
        raise MeshFault(f"physical volume {tag} has no name; the case's volumes are {listed}")
    if not blocks.volumes:
        raise MeshFault(f"the physical volumes are missing; name them {listed}")
    used, cells, owner = joined(list(blocks.volumes.values()))
    points = np.asarray(blocks.points[used], dtype=float)
    if not np.isfinite(points).all():
        raise MeshFault("a node's coordinates are not finite numbers; save it again")
    check_upright(blocks.surface_points("base"), blocks.surface_points("wall_1"), points, layout)
    check_side(points, layout)
    if unknown := [name for name in blocks.volumes if name not in names]:
        unknown.sort(key=lambda name: -sum(map(len, blocks.volumes[name])))
        found = " or ".join(map(repr, unknown[:5]))
        raise MeshFault(f"the case has no volume {found}; its volumes are {listed}")
    region = np.array([names.index(name) for name in blocks.volumes])[owner]
    mesh = CellMesh(points, cells, region, tuple(names), {})
    _check_volumes(mesh, layout)
    number = np.full(len(blocks.points), -1)
    number[used] = np.arange(len(used))
    return mesh, number


def _match_faces(mesh: CellMesh, tables: list[Indices], name: str) -> Indices:
    """The face with the corners of each row; of two, the one that belongs to the soil."""
    fault = MeshFault(f"the mesh is not conforming: elements of {name!r} are no cell's faces")
    own = mesh.face_corners
    if any(table.shape[1] < own.shape[1] for table in tables):
        raise fault
    corners = np.concatenate([table[:, : own.shape[1]] for table in tables])
    candidates = np.flatnonzero(np.isin(own, corners).all(axis=1))
    candidates = candidates[np.argsort(mesh.is_soil[mesh.cell_of(candidates)], kind="stable")]
    labels = row_labels(np.vstack([own[candidates], corners]))
    face = np.full(labels.max() + 1, -1)
    face[labels[: len(candidates)]] = candidates
    faces = face[labels[len(candidates) :]]
    if (faces < 0).any():
        raise fault
    return np.unique(faces)


def _spanned(mesh: CellMesh, node_sets: Mapping[str, Indices]) -> dict[str, Indices]:
    """The faces whose corners are all in each set, of those that such a surface can have."""
    other, soil = mesh.neighbours(), mesh.on_faces(mesh.is_soil)
    of_soil = soil & ((other < 0) | ~soil[other])
    possible = {"symmetry": other < 0, "head": (other < 0) & ~soil}
    corners, found = mesh.face_corners, {}
    for name, nodes in node_sets.items():
        faces = np.flatnonzero(possible.get(name.split("_")[0], of_soil))
        if len(faces := faces[np.isin(corners[faces], nodes).all(axis=1)]):
            found[name] = faces
    return found


def _known_surfaces(layout: Layout) -> set[str]:
    known = {*OUTSIDE, "symmetry", "ground", *(["cap_base"] if layout.cap_on_ground else [])}
    known |= {f"wall_{i + 1}" for i in layout.meshed}
    if layout.pile.filled != layout.cap_filled:
        known |= {f"head_{i + 1}" for i in layout.meshed}
    return known


def checked_mesh(
    blocks: Blocks, layout: Layout, held: Mapping[str, str]
) -> tuple[Layout, CellMesh]:
    """The layout, half or whole as the mesh is, and the mesh. Raises `MeshFault`."""
    given = [*blocks.surfaces, *(name for name in blocks.node_sets if name not in blocks.surfaces)]
    layout = replace(layout, half="symmetry" in given)
    if layout.half and layout.images is None:
        raise MeshFault("it has a 'symmetry' surface but the case is not symmetric; mesh it whole")
    (mesh, number), known = _cells(blocks, layout), _known_surfaces(layout)
    surfaces, node_sets = {}, {}
    for name in given:
        if name not in known:
            if name.startswith("wall_"):
                raise MeshFault(f"the case has no pile for {name!r}; make the two agree")
        elif tables := blocks.surfaces.get(name):
            surfaces[name] = _match_faces(mesh, [number[table] for table in tables], name)
        elif name in blocks.node_sets:
            node_sets[name] = number[blocks.node_sets[name]]
    mesh = replace(mesh, surfaces=surfaces | (_spanned(mesh, node_sets) if node_sets else {}))
    check_overlaps(mesh, held)
    try:
        check_mesh(mesh, layout)
        check_bond(mesh, layout)
    except MeshFault as fault:
        if blocks.bodies > 1 and "not conforming" in str(fault):
            raise MeshFault(
                f"its {blocks.bodies} parts do not meet node on node, so "
                f"{str(fault).partition(';')[0]}; put them face to face and mesh those faces "
                "alike, as a tie between unlike meshes is not modelled"
            ) from None
        spare = [repr(name) for name in given if name not in known | set(blocks.volumes)]
        spare += [f"number {tag}, which has no name" for tag in blocks.unnamed.get(2, [])]
        if spare and "is missing" in str(fault):
            raise MeshFault(f"{fault}. Surfaces not used: {'; '.join(spare[:8])}") from None
        raise
    check_places(mesh, layout, held)
    return layout, mesh
