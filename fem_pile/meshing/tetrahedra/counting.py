"""About how many tetrahedra Gmsh will make, found without meshing."""

import numpy as np

from fem_pile.meshing.box import Box
from fem_pile.meshing.layout import Layout
from fem_pile.meshing.sizing import MAX_UNKNOWNS, Sizing
from fem_pile.meshing.tetrahedra.sizes import SizeField

_CELL_VOLUME = 0.125  # the mean volume of Gmsh's tetrahedra, over the cube of the size asked for
_UNKNOWNS_PER_CELL = {1: 0.6, 2: 4.3}  # by the cells' order
_CUBE_CORNERS = np.array(np.meshgrid([-1, 1], [-1, 1], [-1, 1])).reshape(3, -1).T


def _cells_in_box(field: SizeField, box: Box, max_cells: float) -> float:
    """The integral over a box of one over the cells' volume. It stops once it passes `max_cells`.

    The box is halved again and again into blocks, until each is about as small as the cells in it.
    """
    centres = np.array([(box.low + box.high) / 2])  # of the blocks that are not yet counted
    sides = box.sides
    count = 0.0
    while len(centres) and count + len(centres) < max_cells:
        size = field.at(*centres.T)
        too_large = size < 0.9 * sides.max()
        count += (sides.prod() / (_CELL_VOLUME * size[~too_large] ** 3)).sum()

        long_axes = sides > sides.max() / 1.5
        sides = np.where(long_axes, sides / 2, sides)
        directions = np.unique(np.where(long_axes, _CUBE_CORNERS, 0), axis=0)
        centres = (centres[too_large, None] + directions * sides / 2).reshape(-1, 3)
    return count + len(centres)


def predicted_cells(layout: Layout, sizing: Sizing, max_cells: float) -> float:
    """About how many cells Gmsh will make. Counting stops once there are over `max_cells`.

    They are counted at a refinement of at most 0. Each further step doubles them.
    """
    field = SizeField(layout, sizing._replace(refinement=min(sizing.refinement, 0.0)))
    further_steps = min(max(sizing.refinement, 0.0), 200)  # more would overflow
    factor = 2**further_steps
    in_volume = _cells_in_box(field, layout.meshed_ground, max_cells / factor)

    # Each boundary between layers adds a sheet of cells. The figures are empirical.
    in_sheet = (800 + 150 * len(layout.meshed)) / field.scale**2
    if not layout.half:
        in_sheet *= 2
    sheets = len(layout.boundaries(layout.bottoms))
    return float(in_volume * factor + sheets * in_sheet * factor ** (2 / 3))


def predicted_unknowns(layout: Layout, sizing: Sizing) -> float:
    """About how many unknowns the mesh will have."""
    # The cells along edges more than double with each step, which `predicted_cells` leaves out.
    for_edges = 1.15 ** min(max(sizing.refinement - 1, 0), 10)
    per_cell = _UNKNOWNS_PER_CELL[sizing.order] * for_edges
    return float(per_cell * predicted_cells(layout, sizing, MAX_UNKNOWNS / per_cell))
