"""From a case to a 3D mesh. This is the only package that uses Gmsh.

A `Layout` has the shapes of a case, and a `Sizing` has what sets the sizes of its cells. From these
two, `generate` makes a `CellMesh` in `bricks` or in `tetrahedra`. `read_mesh` takes one from a
user's file instead. Either way its volumes and surfaces are named (`naming`) and it is checked
(`checks`).
"""

from fem_pile.elements.mesh import CellMesh
from fem_pile.meshing.files.formats import read_mesh, write_mesh
from fem_pile.meshing.generators import generate, predicted_unknowns
from fem_pile.meshing.layout import Layout
from fem_pile.meshing.quality import describe
from fem_pile.meshing.shaft import Shaft
from fem_pile.meshing.sizing import MAX_UNKNOWNS, Sizing, active_length

__all__ = [
    "MAX_UNKNOWNS",
    "CellMesh",
    "Layout",
    "Shaft",
    "Sizing",
    "active_length",
    "describe",
    "generate",
    "predicted_unknowns",
    "read_mesh",
    "write_mesh",
]
