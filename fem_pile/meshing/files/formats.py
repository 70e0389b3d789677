"""Reading and writing a mesh in the format that its suffix names."""

import errno
from collections.abc import Callable, Mapping
from pathlib import Path

from fem_pile.elements.mesh import CellMesh
from fem_pile.meshing.checks import MeshFault
from fem_pile.meshing.files import msh
from fem_pile.meshing.files.blocks import Blocks
from fem_pile.meshing.files.building import checked_mesh
from fem_pile.meshing.files.bundle import reading
from fem_pile.meshing.layout import Layout
from fem_pile.records.files import staged

_MESHIO_FORMATS = (".vtu", ".xdmf", ".med")
FORMATS = (".msh", ".inp", *_MESHIO_FORMATS)

Reader = Callable[[Path], Blocks]
Writer = Callable[[CellMesh, Path], None]


def _reader_and_writer(suffix: str) -> tuple[Reader, Writer]:
    """An unknown suffix is taken as MSH. The other formats are slow to import, so that waits."""
    if suffix.lower() == ".inp":
        from fem_pile.meshing.files import abaqus

        return abaqus.read, abaqus.write
    if suffix.lower() in _MESHIO_FORMATS:
        from fem_pile.meshing.files import with_meshio

        return with_meshio.read, with_meshio.write
    return msh.read, msh.write


def read_mesh(path: Path, layout: Layout, restraints: Mapping[str, str]) -> tuple[Layout, CellMesh]:
    """The layout, half or whole as the mesh is, and the checked mesh. Raises `CaseError`.

    `restraints` has "fixed", "roller" or "free" for each outer surface of the ground. An MSH file
    is known by its first bytes, so it may have any suffix.
    """
    with reading(path):
        with path.open("rb") as file:
            is_msh = file.read(len(msh.SIGNATURE)) == msh.SIGNATURE
        read, _ = _reader_and_writer(".msh" if is_msh else path.suffix)
        return checked_mesh(read(path), layout, restraints)


def write_mesh(mesh: CellMesh, path: Path) -> None:
    """Write a mesh with its groups and any side file, wholly or not at all."""
    _, write = _reader_and_writer(path.suffix)
    with staged(path.parent, last=path.name) as folder:
        try:
            write(mesh, folder / path.name)
        except MeshFault as fault:
            raise OSError(errno.EIO, f"could not be written ({fault})", str(path)) from None
        except OSError as error:
            reason = error.strerror or error
            raise OSError(error.errno, f"could not be written ({reason})", str(path)) from None
