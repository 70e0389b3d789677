"""Abaqus and CalculiX input decks.

meshio's own reader skips *SURFACE and keeps only the last part of a set, and its writer passes
both programs' limits of 16 entries on a line and CalculiX's of 20 characters in a number.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.elements.formats import ABAQUS, completed
from fem_pile.elements.mesh import CellMesh
from fem_pile.meshing.checks import MeshFault
from fem_pile.meshing.files.blocks import Blocks, is_volume, places
from fem_pile.meshing.files.bundle import check_size
from fem_pile.meshing.files.deck import NONE, Deck, Instance, cell_type, integers
from fem_pile.meshing.files.deck_text import INNER_NODES, whole_deck, with_plain_newlines
from fem_pile.meshing.files.joining import joined_nodes

_PER_LINE = 16
# Written without parts, a deck marks each instance by a comment, and prefixes its sets' names.
_FLATTENED = re.compile(r"\*\* part instance: *(.*\S)")


def _lines(numbers: Iterable[int]) -> str:
    words = list(map(str, numbers))
    return ",\n".join(", ".join(words[i : i + _PER_LINE]) for i in range(0, len(words), _PER_LINE))


def _deck(mesh: CellMesh) -> Iterator[str]:
    kind, abaqus = mesh.kind, ABAQUS[mesh.kind.meshio]
    numbered = np.column_stack([np.arange(len(mesh.cells)), mesh.cells[:, abaqus.nodes]]) + 1
    common, inner = np.split(numbered, [1 + abaqus.common], axis=1)
    yield "*HEADING\nfem_pile mesh, in metres with z up\n*NODE, NSET=nall"
    for number, point in enumerate(mesh.points.round(30).tolist(), 1):  # no long exponents
        yield "{}, {:.13e}, {:.13e}, {:.13e}".format(number, *point)
    for name in mesh.region_names:
        if (inside := mesh.in_region(name)).any():
            yield f"*ELEMENT, TYPE=C3D{abaqus.common}, ELSET={name}"
            yield from map(_lines, common[inside].tolist())
    theirs = [set(face) for face in abaqus.faces]
    sides = [theirs.index(set(face)) + 1 for face in kind.faces[:, : kind.face.corners]]
    for name, faces in mesh.surfaces.items():
        yield f"*NSET, NSET={name}"
        yield _lines(np.intersect1d(mesh.surface_nodes(name) + 1, common[:, 1:]).tolist())
        yield f"*SURFACE, NAME={name}, TYPE=ELEMENT"
        yield from (f"{mesh.cell_of(face) + 1}, S{sides[face % kind.sides]}" for face in faces)
    for number, nodes in enumerate(inner.tolist() if inner.size else [], 1):
        yield f"{INNER_NODES} {_lines([number, *nodes])}"


def write(mesh: CellMesh, path: Path) -> None:
    """Volumes become element sets; surfaces become both surfaces and node sets."""
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _deck(mesh))


class _Elements(NamedTuple):
    """Elements of one size: their keys in the deck's sets, and their nodes among all points."""

    keys: Indices
    nodes: Indices

    def rows(self, members: Iterable[Indices]) -> Indices:
        return np.flatnonzero(np.isin(self.keys, np.concatenate([NONE, *members])))


class _Assembly(NamedTuple):
    """All the instances of a deck together."""

    points: Array
    node_keys: Indices
    solids: list[_Elements]
    faces: list[_Elements]


def _with_inner_nodes(table: Indices, comments: list[str]) -> Indices:
    """Solid elements with the nodes that our own comments add to them, if there are any."""
    kind = cell_type(table.shape[1] - 1)
    assert kind is not None
    missing = 1 + kind.nodes - table.shape[1]
    if not missing or len(comments) != len(table):
        return table
    try:
        inner = integers(comments).reshape(len(table), 1 + missing)
    except (ValueError, OverflowError):
        raise MeshFault(f"its comments {INNER_NODES!r} are damaged; remove them all") from None
    return np.hstack([table, inner[places(inner[:, 0], table[:, 0], "element"), 1:]])


def _add_instance(assembly: _Assembly, instance: Instance) -> _Assembly:
    nodes = np.concatenate([np.zeros((0, 4)), *instance.nodes])
    numbers = nodes[:, 0].astype(np.int64)
    solids = [np.concatenate(tables) for tables in instance.solids.values()]
    places(np.concatenate([NONE, *(t[:, 0] for t in solids + instance.faces)]), NONE, "element")

    def elements(table: Indices) -> _Elements:
        indices = len(assembly.points) + places(numbers, table[:, 1:])
        return _Elements(instance.keys(table[:, 0]), indices)

    solids = [_with_inner_nodes(table, instance.inner_nodes) for table in solids]
    return _Assembly(
        np.vstack([assembly.points, nodes[:, 1:]]),
        np.concatenate([assembly.node_keys, instance.keys(numbers)]),
        [*assembly.solids, *map(elements, solids)],
        [*assembly.faces, *map(elements, instance.faces)],
    )


def _assembled(deck: Deck) -> _Assembly:
    instances = deck.instances.values()
    if not any(instance.nodes for instance in instances) or not any(i.solids for i in instances):
        raise MeshFault("it has no *NODE, or no solid *ELEMENT; save a 3D mesh as an Abaqus deck")
    assembly = _Assembly(np.zeros((0, 3)), NONE, [], [])
    for instance in instances:
        try:
            assembly = _add_instance(assembly, instance)
        except MeshFault as fault:
            place = f"in the instance {instance.name!r}, " if instance.name else ""
            raise MeshFault(f"{place}{fault}") from None
    return assembly


def _by_size(tables: list[_Elements], stand_in: Indices) -> list[_Elements]:
    """One table for each size of element, with each node replaced by its `stand_in`."""
    merged = []
    for size in sorted({table.nodes.shape[1] for table in tables}):
        alike = [table for table in tables if table.nodes.shape[1] == size]
        keys = np.concatenate([table.keys for table in alike])
        merged.append(_Elements(keys, stand_in[np.concatenate([table.nodes for table in alike])]))
    return merged


def _add_faces(blocks: Blocks, name: str, faces: Indices) -> None:
    if len(faces):
        blocks.surfaces.setdefault(name, []).append(faces)


def _add_solids(blocks: Blocks, solids: _Elements, deck: Deck) -> None:
    """Add cells in our node order, with any nodes that the elements lack, and their surfaces."""
    kind = cell_type(solids.nodes.shape[1])
    assert kind is not None
    abaqus = ABAQUS[kind.meshio]
    if solids.nodes.shape[1] == kind.nodes:
        cells = solids.nodes[:, np.argsort(abaqus.nodes)]
    else:
        blocks.points, cells = completed(kind, blocks.points, solids.nodes)
    volumes = {
        name: solids.rows([keys])
        for name, keys in deck.named_sets("elset").items()
        if is_volume(name) or name not in deck.helper_sets
    }
    blocks.add_volumes(cells, volumes)
    for name, sides in deck.sides.items():
        for number, corners in enumerate(abaqus.faces, 1):
            _add_faces(blocks, name, cells[solids.rows(sides.get(f"s{number}", []))][:, corners])


def _add_shells(blocks: Blocks, shells: _Elements, deck: Deck) -> None:
    members = {name: [keys] for name, keys in deck.named_sets("elset").items()}
    members |= {name: list(chain(*sides.values())) for name, sides in deck.sides.items()}
    for name, keys in members.items():
        _add_faces(blocks, name, shells.nodes[shells.rows(keys)])


def _text(path: Path) -> str:
    """The whole deck in lower case, without the instances' names that flattening put on sets."""
    text = with_plain_newlines(whole_deck(path, check_size)).decode(errors="replace").lower()
    if instances := sorted(set(_FLATTENED.findall(text)), key=len, reverse=True):
        prefix = "|".join(map(re.escape, instances))
        groups = r"(?:layer|trench|pile|wall|head)_\d+|cap|cap_base|[xy]_m(?:in|ax)|base|ground"
        text = re.sub(rf"(?<![\w-])(?:{prefix})_(?=(?:{groups}|symmetry)(?![\w-]))", "", text)
    return text


def read(path: Path) -> Blocks:
    deck = Deck(_text(path))
    assembly = _assembled(deck)
    stand_in, bodies = joined_nodes(assembly.points, [table.nodes for table in assembly.solids])
    blocks = Blocks(assembly.points, bodies=bodies)
    for solids in _by_size(assembly.solids, stand_in):
        _add_solids(blocks, solids, deck)
    for shells in _by_size(assembly.faces, stand_in):
        _add_shells(blocks, shells, deck)
    node_sets = {name: [keys] for name, keys in deck.named_sets("nset").items()}
    for name, keys in (node_sets | deck.node_surfaces).items():
        blocks.node_sets[name] = stand_in[np.isin(assembly.node_keys, np.concatenate(keys))]
    return blocks
