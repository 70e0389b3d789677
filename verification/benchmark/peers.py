"""The sections that give the same problem to fem_pile and to other programs."""

from __future__ import annotations

import json
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np

import fem_pile as fp
from fem_pile.continuum.prepare import make_mesh
from fem_pile.elements.kernels import Cells
from fem_pile.elements.tetrahedra import EDGES
from fem_pile.solvers.constraints import dofs_of
from verification.benchmark.commands import reference_case, reference_piles
from verification.benchmark.measure import Options, Record, environment, measure
from verification.benchmark.winkler_speed import CASE, winkler_speed

PATIENCE = 15  # a peer is stopped after this many times our own time, and 3 s to start
_REFINEMENTS = (-3.0, 2.0)  # a mesh that every program finishes, and one of 100,000 unknowns
_SOLVERS = {
    "fem_pile": ("multigrid",),
    "scikit-fem": ("spsolve",),
    "NGSolve": ("multigrid", "bddc", "sparsecholesky"),
    "OpenSeesPy": ("Mumps",),
}
_REQUIREMENTS = {
    "NGSolve": ("ngsolve", "numpy"),
    "OpenSeesPy": ("openseespy", "numpy"),
    "openpile": ("openpile", "pandas<3"),
}


def _python(options: Options, program: str) -> object:
    if program in _REQUIREMENTS:
        return environment(options, program.lower(), *_REQUIREMENTS[program])
    return sys.executable


def _ask(options: Options, program: str, script: str, *arguments: object, limit: float) -> Record:
    """Run a script of `programs`. Its own clock, in `inner`, leaves out imports and reading."""
    answer = options.out / "answer.json"
    answer.unlink(missing_ok=True)
    module = f"verification.benchmark.programs.{script}"
    record = measure([_python(options, program), "-m", module, answer, *arguments], limit=limit)
    record |= {"name": program, "inner": json.loads(answer.read_text()) if answer.exists() else {}}
    print(f"  {program} {arguments[1:]}: {record['inner'] or record['message']}", flush=True)
    return record


def _write_problem(path: Path, refinement: float) -> int:
    """The uniform reference pile as plain arrays, pushed by a body force on its top two widths.

    Edges are straightened, so that every program integrates the same matrix exactly.
    """
    row = reference_piles()["uniform"]
    settings = {"cells": "tetrahedra", "refinement": refinement}
    case = fp.Case.from_dict(reference_case(row) | {"mesh": settings})
    mesh = make_mesh(case)[1]
    points = mesh.points.copy()
    points[mesh.cells[:, 4:]] = points[mesh.cells[:, EDGES]].mean(axis=2)
    mesh = replace(mesh, points=points)
    loaded = ~mesh.is_soil & (mesh.centres[:, 2] > -2 * row["diameter_m"])
    cells = Cells(mesh)
    force = np.zeros(cells.points.shape)
    force[loaded, :, 0] = 1.0
    sides = [mesh.surfaces[n] for n in ("x_min", "x_max", "y_max", "base")]
    far = mesh.face_nodes(np.concatenate(sides))
    mirror = mesh.face_nodes(mesh.surfaces["symmetry"])
    fixed = np.zeros(points.size, dtype=bool)
    fixed[dofs_of(far)] = fixed[dofs_of(mirror)[..., 1]] = True
    material = np.where(mesh.is_soil, 0, 1)  # 0 is soil, 1 the pile, and 2 its loaded part
    material[loaded] = 2
    np.savez(
        path,
        points=points,
        cells=mesh.cells,
        material=material,
        E=[row["soil_E_surface_kPa"], row["pile_E_kPa"], row["pile_E_kPa"]],
        nu=[row["soil_nu"], row["pile_nu"], row["pile_nu"]],
        far=far,
        mirror=mirror,
        fixed=fixed,
        load=cells.body_force(force),
    )
    return int((~fixed).sum())


def same_mesh(options: Options) -> list[Record]:
    """Assembly and one solve. `difference` is from our work done by the load, on the same mesh."""
    records = []
    problem = options.out / "problem.npz"
    for refinement in _REFINEMENTS:
        unknowns = _write_problem(problem, refinement)
        ours: Record = {}
        for program, solvers in _SOLVERS.items():
            script = "solid_" + program.lower().replace("-", "_")
            for solver in solvers:
                timed = ours and refinement == _REFINEMENTS[-1]
                limit = 3 + PATIENCE * ours["inner"]["seconds"] if timed else 600.0
                record = _ask(options, program, script, problem, solver, limit=limit)
                if not ours:  # fem_pile comes first
                    ours = record
                if not ours["inner"]:
                    raise RuntimeError(f"fem_pile failed: {ours['message']}")
                if record["inner"]:
                    record["difference"] = abs(record["inner"]["work"] / ours["inner"]["work"] - 1)
                records.append(record | {"solver": solver, "unknowns": unknowns})
    return records


def winkler(options: Options) -> list[Record]:
    """A pile in API sand with 400 elements, built and solved in a warm process."""
    speed = winkler_speed()
    data = tomllib.loads(CASE.read_text(encoding="utf-8"))
    head = fp.solve(fp.Case.from_dict(data | {"mesh": {"elements": 400}})).head
    inner = {"seconds": speed["seconds_400"], "displacement": head.displacement}
    return [
        {"name": "fem_pile", "inner": inner | {"version": fp.__version__}, "growth": speed},
        _ask(options, "OpenSeesPy", "winkler_openseespy", CASE, 400, limit=600.0),
        _ask(options, "openpile", "winkler_openpile", CASE, 400, limit=600.0),
    ]
