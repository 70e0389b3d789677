"""The 3D fields mirrored into a whole model, or turned about the vertical."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fem_pile.arrays import Array
from fem_pile.elements import CELL_TYPES
from fem_pile.records.solution import Fields, Frame

Data = dict[str, NDArray[Any]]
# Where each of a tensor's six components stands in its 3x3 matrix.
_ROW = [0, 1, 2, 0, 1, 0]
_COLUMN = [0, 1, 2, 1, 2, 2]


def _mapped(data: Data, R: Array) -> Data:
    """Vectors and tensors under the orthogonal map R; scalars stay."""
    pairs = np.einsum("ia,ib->iab", R[_ROW], R[_COLUMN])
    on_tensors = (pairs[:, _ROW, _COLUMN] + pairs[:, _COLUMN, _ROW]) * [0.5, 0.5, 0.5, 1, 1, 1]
    by_shape: dict[tuple[int, ...], Array] = {(3,): R, (6,): on_tensors}
    mapped = {}
    for name, values in data.items():
        matrix = by_shape.get(values.shape[1:])
        mapped[name] = values if matrix is None else values @ matrix.T.astype(values.dtype)
    return mapped


def whole(fields: Fields) -> Fields:
    """With the mirror image of a half model added."""
    if fields.mirror_y is None:
        return fields
    points = fields.points
    cells = fields.cells
    mirror = np.diag([1.0, -1.0, 1.0])

    def doubled(data: Data) -> Data:
        image = _mapped(data, mirror)
        return {name: np.concatenate([data[name], image[name]]) for name in data}

    return replace(
        fields,
        points=np.vstack([points, points @ mirror + [0, 2 * fields.mirror_y, 0]]),
        cells=np.vstack([cells, cells[:, CELL_TYPES[cells.shape[1]].mirrored] + len(points)]),
        region=np.tile(fields.region, 2),
        frames=tuple(Frame(doubled(f.point_data), doubled(f.cell_data)) for f in fields.frames),
        mirror_y=None,
    )


def turned(fields: Fields, R: Array, centre: Array) -> Fields:
    """The whole model, turned by the rotation matrix R about a point."""
    fields = whole(fields)
    return replace(
        fields,
        points=(fields.points - centre) @ R.T + centre,
        frames=tuple(Frame(_mapped(f.point_data, R), f.cell_data) for f in fields.frames),
    )
