"""The files that make up a mesh, their size limit, and how a sweep carries them."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from fem_pile.errors import CaseError
from fem_pile.meshing.checks import MeshFault
from fem_pile.meshing.files.deck_text import whole_deck

MAX_BYTES = 4 * 2**30


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report what is wrong with a mesh file as a `CaseError`."""
    try:
        check_size(path.stat().st_size)
        yield
    except OSError as error:
        raise CaseError(f"mesh.file = {str(path)!r}: {error.strerror}") from None
    except MeshFault as fault:
        raise CaseError(f"mesh.file = {str(path)!r}: {fault}") from None


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise MeshFault(f"it is larger than the limit of {MAX_BYTES // 2**30} GiB")


def _xdmf_and_side_files(path: Path) -> tuple[ElementTree.Element, list[Path]]:
    """An XDMF file's content, with its side files renamed 0.h5, 1.h5, ...; and those files."""
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise MeshFault(f"it cannot be read as XDMF ({error})", "save it again") from None
    numbers: dict[Path, int] = {}
    for item in root.iter("DataItem"):
        if item.get("Format") == "Binary":
            raise MeshFault("its data are in raw binary files", "save them as HDF5 or XML")
        if item.get("Format") == "HDF" and "Reference" not in item.attrib:
            name, _, dataset = (item.text or "").strip().rpartition(":")
            file = path.resolve().parent / name
            if not file.is_file():
                raise MeshFault(f"its side file {name!r} is missing", "keep the two together")
            number = numbers.setdefault(file, len(numbers))
            item.text = f"{number}.h5:{dataset}"
    check_size(sum(file.stat().st_size for file in [path, *numbers]))
    return root, list(numbers)


def _is_xdmf(path: Path) -> bool:
    return path.suffix.lower() == ".xdmf"


def side_files(path: Path) -> list[Path]:
    """The HDF5 files that an XDMF file keeps its data in. Other formats have none."""
    if not _is_xdmf(path):
        return []
    _, files = _xdmf_and_side_files(path)
    return files


def _zipped_xdmf(path: Path) -> bytes:
    root, files = _xdmf_and_side_files(path)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:  # a bare ZipInfo has a fixed date
        archive.writestr(zipfile.ZipInfo("mesh.xdmf"), ElementTree.tostring(root))
        for number, file in enumerate(files):
            archive.writestr(zipfile.ZipInfo(f"{number}.h5"), file.read_bytes())
    return content.getvalue()


def bundle(path: Path) -> bytes:
    """A mesh file together with its side files and included files. Raises `CaseError`.

    The same content always gives the same bytes.
    """
    with reading(path):
        if path.suffix.lower() == ".inp":
            return whole_deck(path, check_size)
        if _is_xdmf(path):
            return _zipped_xdmf(path)
        return path.read_bytes()


def unbundle(content: bytes, name: str, folder: Path) -> Path:
    """Put the `bundle` of the file called `name` into `folder`; returns the mesh file there."""
    path = folder / f"mesh{Path(name).suffix.lower()}"
    if _is_xdmf(path):
        zipfile.ZipFile(io.BytesIO(content)).extractall(folder)
    else:
        path.write_bytes(content)
    return path


def rough_unknowns(content: bytes, name: str) -> float:
    """About how many unknowns a mesh has, from the size of its `bundle`."""
    compressed = Path(name).suffix.lower() in (".vtu", ".xdmf")
    bytes_per_unknown = 5 if compressed else 16
    return len(content) / bytes_per_unknown
