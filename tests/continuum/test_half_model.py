"""A half model and its mirror image joined to it are one problem, however coarse the mesh."""

from dataclasses import replace

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.continuum.prepare import make_mesh
from fem_pile.meshing import CellMesh, write_mesh
from fem_pile.meshing.naming import with_surfaces
from tests.continuum.small import ELASTIC, PLASTIC, SAND, SMALL
from tests.tolerance import solver_error

pytestmark = pytest.mark.slow


def whole_of(half, layout):
    both = np.vstack([half.points, half.points * [1, -1, 1]])
    _, first, number = np.unique(both.round(9) + 0.0, True, True, axis=0)
    cells = np.vstack([half.cells, len(half.points) + half.cells[:, half.kind.mirrored]])
    whole = CellMesh(both[first], number[cells], np.tile(half.region, 2), half.region_names, {})
    return with_surfaces(whole, replace(layout, half=False))


@pytest.mark.parametrize(
    "changes",
    [
        {"layer": [SAND]},
        {"layer": [SAND], "mesh.cells": "tetrahedra"},
        PLASTIC | {"pile.yield_moment": 15.0, "load.head": "fixed"},
    ],
    ids=["hyperbolic sand", "on tetrahedra", "plastic clay and a hinge"],
)
def test_a_half_model_equals_the_whole_on_the_same_cells(changes, tmp_path):
    case = SMALL.updated({"load": {"displacement": 0.002}} | changes)
    (foundation, mesh), results = make_mesh(case.updated(ELASTIC)), []
    for name, cells in (("half.msh", mesh), ("whole.msh", whole_of(mesh, foundation.layout))):
        write_mesh(cells, tmp_path / name)
        own = {"mesh.file": str(tmp_path / name), "mesh.cells": "auto"}
        results.append(fp.solve(case.updated(own)))
    half, whole = results
    assert half.details["mesh"]["half_model"] and not whole.details["mesh"]["half_model"]
    assert pytest.approx(whole.head.H, rel=solver_error(half, whole)) == half.head.H
    for name in ("deflection", "moment", "shear", "soil_reaction"):
        found, expected = (getattr(result.piles[0], name) for result in results)
        assert found == pytest.approx(expected, abs=3e-3 * np.abs(expected).max())
