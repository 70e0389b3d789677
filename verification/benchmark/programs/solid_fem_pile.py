"""The same-mesh problem by fem_pile's assembly and multigrid, as a run of this size would use."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np

from fem_pile import __version__
from fem_pile.elements.kernels import Cells
from fem_pile.materials.elastic import isotropic_stiffness, moduli
from fem_pile.meshing import CellMesh
from fem_pile.solvers.constraints import Constraints
from fem_pile.solvers.linear.coarsening import coarsenings
from fem_pile.solvers.linear.multigrid import Multigrid
from fem_pile.solvers.linear.sparse import direct_solver
from fem_pile.solvers.threads import serial_blas
from verification.benchmark.programs import report


@serial_blas()
def solve(given: dict[str, Any], solver: str) -> float:
    material = given["material"]
    mesh = CellMesh(given["points"], given["cells"], material, ("layer_1", "pile_1", "pile_1"), {})
    cells = Cells(mesh)
    constraints = Constraints(given["fixed"].size)
    tangents = isotropic_stiffness(*np.array(list(map(moduli, given["E"], given["nu"]))).T)
    stiffness = cells.stiffness(tangents[np.repeat(material, cells.weights.shape[1])])
    constraints.fix(np.flatnonzero(given["fixed"]))
    T = constraints.basis()
    load = given["load"][constraints.free]
    steps = coarsenings(mesh, T, constraints.free)
    multigrid = Multigrid(T.T.tocsr() @ (stiffness @ T), steps, direct_solver())
    return float(load @ multigrid.solve(load[:, None])[:, 0])


if __name__ == "__main__":
    import_module("pyamg"), direct_solver()  # imports are outside every program's clock
    report.solid(__version__, solve)
