"""The same-mesh problem by NGSolve, on all cores, with its direct solver or a preconditioner."""

from __future__ import annotations

import os
from importlib.metadata import version
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np

from verification.benchmark.programs import report


def _mesh(given: dict[str, Any]) -> Any:
    corners = np.unique(given["cells"][:, :4])
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(given["points"][corners])

    def add(name: str, dim: int, nodes: Any) -> None:
        data = np.ascontiguousarray(np.searchsorted(corners, nodes), dtype=np.int32)
        mesh.AddElements(dim=dim, index=mesh.AddRegion(name, dim=dim), data=data, base=0)

    for index, name in enumerate(("soil", "pile", "loaded")):
        add(name, 3, given["cells"][given["material"] == index, :4])
    for name in ("far", "mirror"):
        add(name, 2, given[name][:, :3])
    return ng.Mesh(mesh)


def solve(given: dict[str, Any], solver: str) -> float:
    with ng.TaskManager():
        mesh = _mesh(given)
        E = given["E"]
        nu = given["nu"]
        held = {"dirichletx": "far", "dirichlety": "far|mirror", "dirichletz": "far"}
        space = ng.VectorH1(mesh, order=2, wb_withedges=solver != "bddc", **held)
        mu = ng.CoefficientFunction((E / (2 + 2 * nu)).tolist())
        lam = ng.CoefficientFunction((E * nu / (1 + nu) / (1 - 2 * nu)).tolist())
        u, v = space.TnT()
        shear = ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
        form = ng.BilinearForm(space, symmetric=True)
        form += (2 * mu * shear + lam * ng.div(u) * ng.div(v)).Compile() * ng.dx
        direct = solver == "sparsecholesky"
        preconditioner: Any = (
            None if direct else ng.Preconditioner(form, solver, inverse="sparsecholesky")
        )
        form.Assemble()
        load = ng.LinearForm(v[0] * ng.dx("loaded")).Assemble().vec
        if direct:
            inverse = form.mat.Inverse(space.FreeDofs(), inverse=solver)
        else:
            inverse = ng.CGSolver(
                form.mat, preconditioner.mat, precision=1e-10, maxsteps=2000, printrates=False
            )
        solution = load.CreateVector()
        solution.data = inverse * load
        return float(ng.InnerProduct(load, solution))


if __name__ == "__main__":
    ng.SetNumThreads(int(os.environ.get("OMP_NUM_THREADS") or os.cpu_count() or 1))
    report.solid(version("ngsolve"), solve)
