"""The figures that describe a mesh."""

from typing import Any

import numpy as np

from fem_pile.arrays import Mask
from fem_pile.elements.mesh import CellMesh
from fem_pile.meshing.generators import GENERATORS
from fem_pile.meshing.layout import Layout

_NEAR = 5  # a cell within this many pile widths of the piles is near them


def _near_piles(mesh: CellMesh, layout: Layout) -> Mask:
    """The cells whose shape matters most. Further away they are flat wherever a layer is thin."""
    near = layout.piles_box.grown(_NEAR * layout.pile.width).contains(mesh.centres)
    if GENERATORS[mesh.kind.name].skew_under_toes:
        near &= mesh.centres[:, 2] > layout.piles_box.low[2]
    return near


def describe(mesh: CellMesh, layout: Layout) -> dict[str, Any]:
    """The counts and the quality of a mesh (docs/theory/mesh.md, "Quality")."""
    quality = mesh.quality
    near = _near_piles(mesh, layout)
    return {
        "cells": len(mesh.cells),
        "nodes": len(np.unique(mesh.cells)),
        "cell_type": mesh.kind.name,
        "order": mesh.order,
        "half_model": layout.half,
        "median_quality": float(np.median(quality)),
        "least_quality": float(quality.min()),
        "least_quality_near_piles": float(quality[near].min(initial=1.0)),
        "least_jacobian_ratio": float(mesh.jacobian_ratio().min()),
    }
