"""VTU, XDMF and MED files, through meshio.

In VTU and XDMF a group is an array of 0 and 1 under its name. MED has named groups, and keeps them
as *families*: each element has the tag of one family, and each family lists its groups.
"""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import meshio
import numpy as np

from fem_pile.arrays import Array, Indices, Mask
from fem_pile.elements import CELL_TYPES
from fem_pile.elements.formats import MED_NAMES, MED_NODES
from fem_pile.elements.mesh import CellMesh
from fem_pile.meshing.checks import MeshFault
from fem_pile.meshing.files.blocks import Blocks, empty_volume, unknown_elements
from fem_pile.meshing.files.bundle import check_size, side_files

# Teach meshio the MED cells that it lacks.
meshio.med._med.meshio_to_med_type.update(MED_NAMES)
meshio.med._med.med_to_meshio_type.update({med: name for name, med in MED_NAMES.items()})


_CELL_NODES = {kind.meshio: kind.nodes for kind in CELL_TYPES.values()}


# Writing.


def _volumes(mesh: CellMesh) -> dict[str, Mask]:
    """The cells of each region that has any."""
    regions = {name: mesh.in_region(name) for name in mesh.region_names}
    return {name: cells for name, cells in regions.items() if cells.any()}


def _with_faces(mesh: CellMesh) -> tuple[list[tuple[str, Indices]], dict[str, Mask]]:
    """Two blocks for meshio, the cells and the named faces; and each group's mask over both."""
    faces = np.unique(np.concatenate(list(mesh.surfaces.values())))
    no_cells = np.zeros(len(mesh.cells), dtype=bool)
    no_faces = np.zeros(len(faces), dtype=bool)
    groups = {}
    for name, in_volume in _volumes(mesh).items():
        groups[name] = np.r_[in_volume, no_faces]
    for name, surface in mesh.surfaces.items():
        groups[name] = np.r_[no_cells, np.isin(faces, surface)]
    blocks = [(mesh.kind.meshio, mesh.cells), (mesh.kind.face.meshio, mesh.face_nodes(faces))]
    return blocks, groups


def _write_vtu(mesh: CellMesh, path: Path) -> None:
    blocks, groups = _with_faces(mesh)
    cell_data = {}
    for name, members in groups.items():
        cell_data[name] = np.split(members.astype(np.uint8), [len(mesh.cells)])  # by block
    meshio.vtu.write(path, meshio.Mesh(mesh.points, blocks, cell_data=cell_data))


def _write_xdmf(mesh: CellMesh, path: Path) -> None:
    """Surfaces are marked on the nodes, because few readers take an XDMF grid of mixed cells."""
    if ":" in path.name:
        raise MeshFault("XDMF cannot name a side file with a colon")
    nodes = np.arange(len(mesh.points))
    surfaces = {name: np.isin(nodes, mesh.surface_nodes(name)) for name in mesh.surfaces}
    on_nodes = {name: members.astype(np.int32) for name, members in surfaces.items()}
    on_cells = {name: members.astype(np.int32) for name, members in _volumes(mesh).items()}
    grid = meshio.Mesh(
        mesh.points,
        [(mesh.kind.meshio, mesh.cells)],
        point_data=on_nodes,
        cell_data={name: [members] for name, members in on_cells.items()},
    )
    # If a write fails, HDF5 may crash or report nothing. So first see that there is room on the
    # disk, and afterwards read the file back.
    arrays: list[np.ndarray] = [mesh.points, mesh.cells, *on_nodes.values(), *on_cells.values()]
    size = sum(array.nbytes + 2**13 for array in arrays)  # with room for each one's header
    path.with_suffix(".h5").write_bytes(bytes(size))
    meshio.xdmf.write(path, grid)
    read(path)


def _write_med(mesh: CellMesh, path: Path) -> None:
    """Each combination of groups is a family. The tags are -1, -2 and so on."""
    (_, faces), groups = _with_faces(mesh)
    cells = (mesh.kind.meshio, mesh.cells[:, MED_NODES[mesh.kind.meshio]])
    membership = np.array(list(groups.values())).T  # (elements, groups)
    families, family = np.unique(membership, axis=0, return_inverse=True)
    tags = np.split(-1 - family.ravel(), [len(mesh.cells)])  # by block
    grid = meshio.Mesh(mesh.points, [cells, faces], cell_data={"cell_tags": tags})
    names = np.array(list(groups))
    grid.cell_tags = {-1 - index: names[row].tolist() for index, row in enumerate(families)}
    content = io.BytesIO()  # HDF5 does not report a write to disk that fails
    meshio.med.write(content, grid)
    path.write_bytes(content.getbuffer())


def write(mesh: CellMesh, path: Path) -> None:
    writers = {".vtu": _write_vtu, ".xdmf": _write_xdmf, ".med": _write_med}
    writers[path.suffix.lower()](mesh, path)


# Reading.


def _sets_from_flags(arrays: Mapping[str, Array]) -> dict[str, Indices]:
    """The places of the ones, in each array that has a single column of only zeros and ones."""
    sets = {}
    for name, values in arrays.items():
        if values.size == len(values) and values.any() and np.isin(values, (0, 1)).all():
            sets[name] = np.flatnonzero(values)
    return _by_lower_case_name(sets)


def _sets_from_families(
    tags: Indices | None, families: Mapping[int, list[str]]
) -> dict[str, Indices]:
    """The members of each group of a MED file, from the family tag of each node or element."""
    if tags is None:
        return {}
    tags_of_group: dict[str, list[int]] = {}
    for tag, names in families.items():
        for name in names:
            tags_of_group.setdefault(name, []).append(tag)
    sets = {name: np.flatnonzero(np.isin(tags, wanted)) for name, wanted in tags_of_group.items()}
    return _by_lower_case_name(sets)


def _by_lower_case_name(sets: Mapping[str, Indices]) -> dict[str, Indices]:
    """The sets that are not empty. Those whose names differ only in letter case become one."""
    merged: dict[str, Indices] = {}
    for given_name, members in sets.items():
        if len(members):
            name = given_name.strip(" \0").lower()
            merged[name] = np.union1d(merged.get(name, members), members)
    return merged


def _from_med(points: Array, cells: Indices) -> Indices:
    """A MED file's cells in our order. In a file that meshio converted they are right-handed."""
    kind = CELL_TYPES[cells.shape[1]]
    cells = cells[:, np.argsort(MED_NODES[kind.meshio])]
    inverted = np.linalg.det(kind.slopes(kind.centre) @ points[cells]) < 0
    return cells[:, kind.mirrored] if inverted.all() else cells


def _uncompressed_size(hdf5_files: list[Path]) -> int:
    sizes: list[int] = []
    for file in hdf5_files:
        with h5py.File(file, "r") as data:
            data.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def _load(path: Path, suffix: str) -> Any:
    """meshio's mesh. Its readers raise any error on a damaged file, and `meshio.read` exits."""
    readers = {".vtu": meshio.vtu.read, ".xdmf": meshio.xdmf.read, ".med": meshio.med.read}
    try:
        check_size(_uncompressed_size([path] if suffix == ".med" else side_files(path)))
        return readers[suffix](str(path))
    except MeshFault:
        raise
    except Exception as error:
        reason = f"{type(error).__name__}: {error}".strip(": ")[:200]
        raise MeshFault(
            f"it cannot be read as {suffix[1:].upper()} ({reason})", "save it again"
        ) from None


def _checked_table(block: Any, point_count: int) -> Indices:
    """The nodes of one of meshio's blocks of elements."""
    table = np.asarray(block.data, dtype=np.int64)
    well_shaped = table.ndim == 2 and (block.dim < 3 or table.shape[1] == _CELL_NODES[block.type])
    if not well_shaped or table.min() < 0 or table.max() >= point_count:
        raise MeshFault("its elements use nodes that it does not define", "save it again")
    return table


def read(path: Path) -> Blocks:
    suffix = path.suffix.lower()
    is_med = suffix == ".med"
    grid = _load(path, suffix)
    if np.shape(grid.points)[1:] != (3,) or all(block.dim < 3 for block in grid.cells):
        raise empty_volume()
    if is_med:
        node_sets = _sets_from_families(grid.point_data.get("point_tags"), grid.point_tags)
    else:
        node_sets = _sets_from_flags(grid.point_data)

    blocks = Blocks(grid.points, node_sets=node_sets)
    for index, block in enumerate(grid.cells):
        if block.dim == 3 and block.type not in _CELL_NODES:
            raise unknown_elements(block.type)
        if block.dim < 2 or not len(block):
            continue
        table = _checked_table(block, len(grid.points))
        data = {name: by_block[index] for name, by_block in grid.cell_data.items()}
        if is_med:
            sets = _sets_from_families(data.get("cell_tags"), grid.cell_tags)
        else:
            sets = _sets_from_flags(data)
        if block.dim == 3:
            blocks.add_volumes(_from_med(grid.points, table) if is_med else table, sets)
        else:
            for name, rows in sets.items():
                blocks.add_faces(name, table[rows])
    return blocks
