"""The linear foundation: its movement under unit loads at the load point."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Array, Indices
from fem_pile.case import Case
from fem_pile.case.derive import derived_case
from fem_pile.case.usage import unrecorded
from fem_pile.continuum.model.frame import MIRROR
from fem_pile.continuum.model.model import Model
from fem_pile.continuum.prepare import make_mesh, make_model
from fem_pile.continuum.reuse import Cache, cached
from fem_pile.continuum.solving.choice import solve_elastic
from fem_pile.meshing.generators import GENERATORS
from fem_pile.progress import Timings
from fem_pile.solvers.constraints import Constraints
from fem_pile.solvers.memory import factor_fits
from fem_pile.solvers.threads import side_by_side, thread_count

_MOST_CONDENSED = 25  # piles; beyond that their unit solutions cost more than they save
_MOST_SIDE_BY_SIDE = 150_000  # degrees of freedom; beyond that, memory matters more


class Solution(NamedTuple):
    """All the degrees of freedom for each of some loads, and what solving took."""

    columns: Array
    unknowns: int
    solver: str


def _stiffness(model: Model, timings: Timings) -> sp.csr_array:
    with timings.stage("assemble", "Assembling"):
        return model.cell_stiffness(model.body.elastic_tangent()) + model.structure_stiffness


def solve_bonded(
    model: Model, solver: str, parity: int, loads: Array, stiffness: sp.csr_array, timings: Timings
) -> Solution:
    with timings.stage("assemble"):
        constraints = model.constraints(parity)
        T = constraints.basis()
        matrix = T.T.tocsr() @ (stiffness @ T)
    what = "the loads across H" if parity < 0 else f"{T.shape[1]:,} unknowns"
    with timings.stage("solve", f"Solving for {what}"):
        solution, name = solve_elastic(model, solver, matrix, T.T @ loads, T, constraints.free)
        return Solution(T @ solution, T.shape[1], name)


def _by_parity(model: Model, components: tuple[int, ...]) -> dict[int, Indices]:
    """The components of each parity that has any, the model's own first."""
    listed = np.array(components)
    parities = model.parity * MIRROR[listed]
    return {p: listed[parities == p] for p in (0, 1, -1) if p in parities}


def _fit_together(size: int) -> bool:
    """Whether two solves of this many degrees of freedom may run at once."""
    return size < _MOST_SIDE_BY_SIDE and factor_fits(2 * size, "superlu")


def _direct(
    model: Model, solver: str, components: tuple[int, ...], *, timings: Timings
) -> dict[int, Solution]:
    """By parity. The two of a small half model are solved at once."""
    stiffness, parts = _stiffness(model, timings), _by_parity(model, components)
    jobs = [
        partial(solve_bonded, model, solver, parity, model.loads(own), stiffness)
        for parity, own in parts.items()
    ]
    if jobs[1:] and _fit_together(model.size):
        # The second one's seconds pass within the first one's.
        solved = [*side_by_side(partial(jobs[0], timings), partial(jobs[1], Timings()))]
    else:
        solved = [job(timings) for job in jobs]
    return dict(zip(parts, solved, strict=True))


class Condensed:
    """The soil and the embedded piles, `bare`, as a stiffness at the piles' ground-level nodes."""

    def __init__(self, bare: Model, solver: str, parity: int, *, timings: Timings) -> None:
        self.bare, self.parity, heads = bare, parity, bare.frame.heads.ravel()
        self.active = np.flatnonzero(~bare.constraints(parity).bound[heads])
        loads = np.zeros((bare.size, len(self.active)))
        loads[heads[self.active], np.arange(len(self.active))] = 1.0
        unit = solve_bonded(bare, solver, parity, loads, _stiffness(bare, timings), timings)
        self.stiffness = np.linalg.inv(unit.columns[heads[self.active]])
        self.shapes = unit._replace(columns=unit.columns @ self.stiffness)

    def solve(self, model: Model, loads: Array) -> Solution:
        """For `model`, which adds its overhang and cap, under loads on those."""
        frame = model.frame
        buried = [
            own[-len(bare) :] for own, bare in zip(frame.dofs, self.bare.frame.dofs, strict=True)
        ]
        ground: Indices = np.concatenate([dofs[0] for dofs in buried])[self.active]
        constraints = Constraints(model.size)
        constraints.fix(
            np.r_[: frame.offset, np.concatenate([dofs[1:].ravel() for dofs in buried])]
        )
        model.cap.tie_heads(frame, constraints)
        frame.mirror(constraints, self.parity)
        T = constraints.basis()
        at_ground = T[ground].toarray()
        above = model.piles.stiffness(frame, None) + model.cap.stiffness(frame)
        matrix = (T.T @ above @ T).toarray() + at_ground.T @ self.stiffness @ at_ground
        q = np.linalg.solve(matrix, T.T @ loads)
        u = np.asarray(T @ q)
        below = np.r_[: frame.offset, np.concatenate(buried).ravel()]
        u[below] = self.shapes.columns[: len(below)] @ (at_ground @ q)
        return self.shapes._replace(columns=u)


def unit_responses(
    model: Model, solver: str, components: Indices, timings: Timings, cache: Cache | None
) -> tuple[Solution, Array]:
    """The responses to six unit loads and the flexibility, with zeros but for `components`."""
    wanted = tuple(components.tolist())
    parts, foundation = _by_parity(model, wanted), model.foundation
    if cache is None or not foundation.condensable or len(model.frame.dofs) > _MOST_CONDENSED:
        solved = cached(
            cache, "responses", partial(_direct, timings=timings), model, solver, wanted
        )
    else:
        bare, condense = Model(foundation.embedded, model.body), partial(Condensed, timings=timings)
        solved = {}
        for parity, own in parts.items():
            soil = cached(cache, f"soil {parity}", condense, bare, solver, parity)
            solved[parity] = soil.solve(model, model.loads(own))
    responses, flexibility = np.zeros((model.size, 6)), np.zeros((6, 6))
    for parity, own in parts.items():
        responses[:, own] = solved[parity].columns
        carried = np.flatnonzero(parity * MIRROR >= 0)
        flexibility[np.ix_(carried, own)] = model.loads(carried).T @ responses[:, own]
    return solved[model.parity]._replace(columns=responses), flexibility


def flexibility_at_rest(
    case: Case,
    model: Model,
    timings: Timings,
    cache: Cache | None,
    push: Callable[[], None],
) -> Array:
    """The elastic, bonded 6x6 of a nonlinear case, on a linear run's mesh if that is leaner.

    It also runs `push`: beside a lean model, if there is room, as setting it up leaves a core idle.
    """
    lean = GENERATORS[model.mesh.kind.name].leaner_if_linear and not case.mesh.file
    if lean:
        with unrecorded(), timings.stage("assemble"):
            case = derived_case(case, {"analysis.soil": "elastic", "analysis.interface": "bonded"})
            cache = None if cache is None else cache.setdefault("at rest", {})
            size, model = model.size, make_model(case, *make_mesh(case, cache), cache)
    solve = partial(unit_responses, model, case.analysis.solver, np.arange(6), cache=cache)
    if lean and thread_count() > 1 and _fit_together(size + model.size):
        return side_by_side(push, partial(solve, Timings()), brief=True)[1][1]
    push()
    return solve(timings)[1]
