"""Meshes to and from Gmsh's model and its MSH files."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.elements import CELL_TYPES
from fem_pile.elements.mesh import CellMesh
from fem_pile.meshing.checks import MeshFault
from fem_pile.meshing.files.blocks import (
    Blocks,
    as_one_table,
    empty_volume,
    indices_of,
    unknown_elements,
)
from fem_pile.meshing.session import gmsh_session, is_gmsh_error, time_limit

SIGNATURE = b"$MeshFormat"  # the first bytes of every MSH file
CELL_BYTES = 70  # about how much of a file one cell takes

# The dimensions of entities and groups.
_SURFACE = 2
_VOLUME = 3


@contextmanager
def _session(cells: float) -> Iterator[Any]:
    """Gmsh, with its errors as `MeshFault`."""
    try:
        with gmsh_session(time_limit(cells)) as gmsh:
            yield gmsh
    except Exception as error:
        if is_gmsh_error(error):
            raise MeshFault(str(error)) from None
        raise


def _elements(gmsh: Any, dimension: int, entity: int) -> list[Indices]:
    """The node tags of an entity's elements, in our order. There is one table for each type."""
    node_orders = {}
    for kind in CELL_TYPES.values():
        node_orders[kind.gmsh] = kind.gmsh_order
        node_orders[kind.face.gmsh] = np.arange(kind.face.nodes)
    element_types, _, node_tags = gmsh.model.mesh.getElements(dimension, entity)
    tables = []
    for element_type, tags in zip(element_types, node_tags, strict=True):
        if element_type not in node_orders:
            raise unknown_elements(gmsh.model.mesh.getElementProperties(element_type)[0])
        order = node_orders[element_type]
        tables.append(tags.astype(np.int64).reshape(-1, len(order))[:, order])
    return tables


def _nodes(gmsh: Any) -> tuple[Indices, Array]:
    """The sorted tags of the nodes, and their points."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    tags, first = np.unique(tags.astype(np.int64), return_index=True)
    return tags, coordinates.reshape(-1, 3)[first]


def cells_from_gmsh(gmsh: Any, volumes: list[int]) -> tuple[Array, Indices, Indices]:
    """The points and the cells of these volumes of the model, and each cell's index in them."""
    used, cells, volume = as_one_table([_elements(gmsh, _VOLUME, tag) for tag in volumes])
    tags, points = _nodes(gmsh)
    return points[indices_of(tags, used)], cells, volume


def _add_groups(gmsh: Any, mesh: CellMesh) -> int:
    """Put a mesh into Gmsh's model. Returns the number of elements."""
    cells = mesh.cells[:, np.argsort(mesh.kind.gmsh_order)]
    groups = [(_VOLUME, name, cells[mesh.in_region(name)]) for name in mesh.region_names]
    groups += [(_SURFACE, name, mesh.face_nodes(faces)) for name, faces in mesh.surfaces.items()]
    groups = [(dimension, name, table) for dimension, name, table in groups if len(table)]
    element_types = {_VOLUME: mesh.kind.gmsh, _SURFACE: mesh.kind.face.gmsh}
    for index, (dimension, name, table) in enumerate(groups):
        tag = gmsh.model.addDiscreteEntity(dimension)
        if index == 0:  # the first volume gets all the nodes
            node_tags = np.arange(len(mesh.points)) + 1
            gmsh.model.mesh.addNodes(_VOLUME, tag, node_tags, mesh.points.ravel())
        gmsh.model.mesh.addElementsByType(tag, element_types[dimension], [], table.ravel() + 1)
        gmsh.model.addPhysicalGroup(dimension, [tag], name=name)
    return sum(len(table) for _, _, table in groups)


def _check_written(gmsh: Any, path: Path, elements: int) -> None:
    """Gmsh does not report a write that fails, so read the file back."""
    if not path.read_bytes().rstrip().endswith(b"$EndElements"):
        with path.open("ab") as file:
            file.write(bytes(2**16))  # fails as Gmsh's write did, but with the system's reason
        raise MeshFault("it was cut short")
    gmsh.clear()
    gmsh.merge(str(path))
    _, element_tags, _ = gmsh.model.mesh.getElements()
    if sum(map(len, element_tags)) != elements:
        raise MeshFault("part of it was lost")


def write(mesh: CellMesh, path: Path) -> None:
    """Write MSH 4.1 with a physical group for each volume and surface."""
    written = path.absolute().with_name("mesh.msh")  # Gmsh takes the format from the name
    with _session(len(mesh.cells)) as gmsh:
        elements = _add_groups(gmsh, mesh)
        gmsh.write(str(written))
        _check_written(gmsh, written, elements)
    os.replace(written, path)


def _groups(gmsh: Any, dimension: int) -> tuple[dict[str, list[int]], list[int]]:
    """The entities of each named physical group, and the numbers of the groups with no name."""
    groups: dict[str, list[int]] = {}
    unnamed = []
    for _, tag in gmsh.model.getPhysicalGroups(dimension):
        name = gmsh.model.getPhysicalName(dimension, tag).strip().lower()
        if name:
            entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
            groups[name] = list(dict.fromkeys([*groups.get(name, []), *entities]))
        else:
            unnamed.append(tag)
    return groups, unnamed


def _check_one_group_each(volumes: dict[str, list[int]]) -> None:
    group_of: dict[int, str] = {}
    for name, entities in volumes.items():
        for entity in entities:
            if entity in group_of:
                raise MeshFault(
                    f"volume {entity} is in two physical groups, {group_of[entity]!r} and {name!r}",
                    "keep it in one",
                )
            group_of[entity] = name


def _tables(gmsh: Any, dimension: int, entities: list[int], node_tags: Indices) -> list[Indices]:
    """The elements of some entities, with their nodes as indices into the sorted `node_tags`."""
    tables = []
    for entity in entities:
        elements = _elements(gmsh, dimension, entity)
        if dimension == _VOLUME and not elements:
            raise empty_volume()
        tables += [np.searchsorted(node_tags, table) for table in elements]
    return tables


def _blocks(gmsh: Any) -> Blocks:
    volumes, unnamed_volumes = _groups(gmsh, _VOLUME)
    surfaces, unnamed_surfaces = _groups(gmsh, _SURFACE)
    _check_one_group_each(volumes)
    tags, points = _nodes(gmsh)
    return Blocks(
        points,
        volumes={name: _tables(gmsh, _VOLUME, group, tags) for name, group in volumes.items()},
        surfaces={name: _tables(gmsh, _SURFACE, group, tags) for name, group in surfaces.items()},
        unnamed={_VOLUME: unnamed_volumes, _SURFACE: unnamed_surfaces},
    )


def read(path: Path) -> Blocks:
    content = path.read_bytes()
    # Gmsh runs any other text as a script, and may crash on a file that is cut short.
    if not content.startswith(SIGNATURE):
        raise MeshFault(
            "it is not a Gmsh mesh", "save it as MSH 2.2 or 4.1, or as .inp, .vtu, .xdmf or .med"
        )
    if b"$EndElements" not in content:
        raise MeshFault("it is cut short, or has no elements", "save it again")
    with tempfile.TemporaryDirectory() as folder, _session(len(content) / CELL_BYTES) as gmsh:
        # A copy, because Gmsh would also run an options file that lay beside the original.
        gmsh.merge(shutil.copyfile(path, os.path.join(folder, "mesh.msh")))
        return _blocks(gmsh)
