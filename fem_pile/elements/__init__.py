"""Cell types, meshes of them, and the weak forms on those meshes.

A cell is a solid finite element: a tetrahedron, or a brick (a hexahedron).
"""

from fem_pile.elements.bricks import HEX8, HEX27
from fem_pile.elements.cell_type import CellType, FaceType
from fem_pile.elements.tetrahedra import TET4, TET10

CELL_TYPES = {kind.nodes: kind for kind in (TET4, TET10, HEX8, HEX27)}  # by the number of nodes

__all__ = ["CELL_TYPES", "CellType", "FaceType"]
