"""The 3D fields and the pile lines as VTK data sets, and their files.

Only the few VTK modules that are needed load here; pyvista takes several times as long.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_ID_TYPE, vtkCommand, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import (
    vtkXMLPolyDataWriter,
    vtkXMLUnstructuredGridReader,
    vtkXMLUnstructuredGridWriter,
)

from fem_pile.arrays import Array
from fem_pile.case import Case, Placement
from fem_pile.elements import CELL_TYPES
from fem_pile.errors import CaseError
from fem_pile.records.solution import DEFLECTION_ACROSS, Fields, Frame, PileResult, axis_points
from fem_pile.records.tabular import PROFILE_COLUMNS, profile_columns


def _attach(attributes: Any, arrays: Mapping[str, NDArray[Any]]) -> None:
    for name, values in arrays.items():
        array = numpy_to_vtk(values.astype(np.uint8) if values.dtype == bool else values, deep=True)
        array.SetName(name)
        attributes.AddArray(array)


def _points(coordinates: Array) -> Any:
    points = vtkPoints()
    points.SetData(numpy_to_vtk(coordinates, deep=True))
    return points


def _cells(sizes: Any, nodes: NDArray[np.integer]) -> Any:
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    cells = vtkCellArray()
    cells.SetData(*(numpy_to_vtk(a, deep=True, array_type=VTK_ID_TYPE) for a in (offsets, nodes)))
    return cells


def cell_grid(points: Array, cells: NDArray[np.integer], data: Mapping[str, NDArray[Any]]) -> Any:
    """A vtkUnstructuredGrid with `data` at its points."""
    count, size = cells.shape
    grid = vtkUnstructuredGrid()
    grid.SetPoints(_points(points))
    grid.SetCells(CELL_TYPES[size].vtk, _cells(np.full(count, size), cells.ravel()))
    _attach(grid.GetPointData(), data)
    return grid


def field_grid(fields: Fields, frame: Frame) -> Any:
    """The mesh and one of its frames as a vtkUnstructuredGrid."""
    grid = cell_grid(fields.points, fields.cells, frame.point_data)
    _attach(grid.GetCellData(), {**frame.cell_data, "region": fields.region.astype(np.int32)})
    grid.GetPointData().SetActiveVectors("displacement")
    return grid


def _sway(place: Placement, pile: PileResult, heading: tuple[float, float]) -> Array:
    """A pile's deflection as vectors. It is square to the axis, and as near the load as can be."""
    up = -np.array([*place.slope, -1.0]) * place.cosine
    along = np.array([*heading, 0.0]) - (up[:2] @ heading) * up
    along /= np.linalg.norm(along)
    across = np.nan_to_num(pile.extra.get(DEFLECTION_ACROSS, 0.0))
    return np.outer(pile.deflection, along) + np.outer(across, np.cross(up, along))


def pile_lines(case: Case, piles: tuple[PileResult, ...]) -> Any:
    """The axes of all piles with their profiles, as vtkPolyData."""
    pairs = list(zip(case.placements, piles, strict=True))
    points = np.vstack([axis_points(case, place, pile.depth) for place, pile in pairs])
    sway = np.vstack([_sway(place, pile, case.load.heading) for place, pile in pairs])
    keys = {name: key for key, name in PROFILE_COLUMNS.items()}
    profiles = {keys.get(name, name): values for name, values in profile_columns(piles).items()}
    lines = vtkPolyData()
    lines.SetPoints(_points(points))
    lines.SetLines(_cells([len(pile.depth) for pile in piles], np.arange(len(points))))
    _attach(lines.GetPointData(), {**profiles, "lateral_displacement": sway})
    lines.GetPointData().SetActiveVectors("lateral_displacement")
    return lines


def write_data_set(data: Any, path: Path) -> None:
    """Write a .vtu or .vtp file: compressed binary data inside well-formed XML."""
    writer = vtkXMLPolyDataWriter() if path.suffix == ".vtp" else vtkXMLUnstructuredGridWriter()
    writer.SetInputData(data)
    writer.SetDataModeToBinary()
    writer.SetCompressorTypeToZLib()
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()  # VTK only logs a failure to write a file; Python raises it
    if not writer.Write():
        raise MemoryError
    path.write_bytes(writer.GetOutputString().encode())


def write_series(names: Sequence[str], path: Path) -> None:
    """Write a .pvd index of one file for each step, with the step's number as its time."""
    entries = (f'<DataSet timestep="{i}" file="{name}"/>\n' for i, name in enumerate(names, 1))
    path.write_text(
        '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n'
        f"<Collection>\n{''.join(entries)}</Collection>\n</VTKFile>\n"
    )


def _arrays(attributes: Any) -> dict[str, NDArray[Any]]:
    arrays = (attributes.GetArray(i) for i in range(attributes.GetNumberOfArrays()))
    return {array.GetName(): vtk_to_numpy(array).copy() for array in arrays}


def _read_grid(path: Path) -> Any:
    if not path.is_file():
        raise CaseError(f"{path} is missing; restore it, or read the result without its fields")
    errors = []
    reader = vtkXMLUnstructuredGridReader()
    reader.AddObserver(vtkCommand.ErrorEvent, lambda *event: errors.append(event))
    reader.SetFileName(str(path))
    reader.Update()
    if errors or not reader.GetOutput().GetNumberOfCells():
        raise CaseError(f"{path} is damaged; run the case again")
    return reader.GetOutput()


def read_fields(paths: Sequence[Path], names: Sequence[str], mirror_y: float | None) -> Fields:
    """The fields that `field_grid` put in one file for each step."""
    frames = []
    for path in paths:
        grid = _read_grid(path)
        cell_data = _arrays(grid.GetCellData())
        region = cell_data.pop("region")
        frames.append(Frame(_arrays(grid.GetPointData()), cell_data))
    points = vtk_to_numpy(grid.GetPoints().GetData()).copy()
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(len(region), -1).copy()
    return Fields(points, cells, region, tuple(names), tuple(frames), mirror_y)
