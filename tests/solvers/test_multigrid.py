"""Multigrid, against a factorisation of the same matrix."""

from functools import cache

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.continuum.model.model import load_components
from fem_pile.continuum.prepare import make_mesh, make_model
from fem_pile.continuum.solving import choice as solvers
from fem_pile.continuum.solving import linear
from fem_pile.progress import Timings
from fem_pile.solvers import threads
from fem_pile.solvers.linear import coarsening, multigrid, sparse
from fem_pile.solvers.linear.multigrid import Multigrid, Stalled

pytestmark = pytest.mark.slow

BASE = {
    "pile": {"shape": "circle", "width": 0.5, "length": 3.0, "overhang": 0.2, "E": 3e7},
    "layer": [{"bottom": 5.0, "E": 2e4, "nu": 0.3}],
    "load": {"H": 10.0},
    "mesh": {"cells": "tetrahedra", "refinement": -3},
    "analysis": {"fields": False},
}
THIN = [{"bottom": z, "E": E, "nu": 0.3} for z, E in ((1, [0, 1e4]), (1.1, 1e6), (5, 2e4))]
# Changes to the base, and a bound on the iterations: a regression value, with a margin.
CASES = {
    "beam": ({}, 35),
    "solid": ({"pile.model": "solid", "pile.E": 2e9}, 35),
    "thin layers": ({"layer": THIN}, 65),
    "incompressible": ({"layer.1.nu": 0.499}, 300),
    "linear cells": ({"mesh.order": 1, "mesh.refinement": -1}, 35),
    "cap on the ground": (
        {"group": {"columns": 2, "spacing": 1.5}, "pile.overhang": 0.0, "cap.contact": True},
        35,
    ),
}


@cache
def model(name):
    case = fp.Case.from_dict(BASE).updated(CASES[name][0])
    return make_model(case, *make_mesh(case))


@cache
def system(name, parity=1):
    built = model(name)
    constraints = built.constraints(parity)
    T = constraints.basis()
    stiffness = built.cell_stiffness(built.body.elastic_tangent()) + built.structure_stiffness
    loads = T.T @ built.loads(load_components(parity))
    return T.T.tocsr() @ (stiffness @ T), loads, T, constraints.free


def iterative(name, parity=1, coarsest="auto"):
    matrix, _, T, free = system(name, parity)
    steps = coarsening.coarsenings(model(name).mesh, T, free)
    return Multigrid(matrix, steps, sparse.direct_solver(coarsest))


@cache
def exact(name, parity=1):
    matrix, loads, *_ = system(name, parity)
    solver = sparse.direct_solver()
    solver.factorize(matrix)
    return sparse.solve_checked(solver, matrix, loads)


def assert_converges(solver, name, parity=1):
    error = solver.solve(system(name, parity)[1]) - exact(name, parity)
    assert np.all(np.abs(error).max(axis=0) < 1e-7 * np.abs(exact(name, parity)).max(axis=0))
    assert solver.iterations <= CASES[name][1]


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_a_factorisation(name):
    assert_converges(iterative(name), name)


@pytest.mark.parametrize("name", ["beam", "solid", "linear cells"])
def test_antisymmetric_loads(name):
    assert_converges(iterative(name, -1), name, -1)


@pytest.mark.parametrize("name", ["solid", "thin layers"])
def test_three_levels_over_superlu(name, monkeypatch):
    monkeypatch.setattr(coarsening, "_MAX_FACTORISED", 0)
    solver = iterative(name, coarsest="superlu")
    assert len(solver._levels) == 2
    assert_converges(solver, name)


def test_loads_of_any_size_converge_alike_on_any_threads(monkeypatch):
    monkeypatch.setattr(multigrid, "thread_count", lambda: 3)
    factors = np.array([1e-12, 0.0, 1e9])
    solution = iterative("beam").solve(system("beam")[1] * factors)
    expected = exact("beam") * factors
    assert np.all(np.abs(solution - expected) <= 1e-7 * np.abs(expected).max(axis=0))


def test_too_few_iterations_give_no_answer():
    with pytest.raises(Stalled):
        iterative("beam").solve(system("beam")[1], max_iterations=3)


def test_a_whole_run_matches_the_direct_one():
    case, shared = fp.Case.from_dict(BASE), {}
    direct, result = (
        fp.solve(case.updated({"analysis.solver": name}), cache=shared)
        for name in ("superlu", "multigrid")
    )
    assert (direct.details["solver"], result.details["solver"]) == ("superlu", "multigrid")
    assert result.equilibrium_error < 1e-8
    scale = np.abs(direct.stiffness_matrix).max()
    assert result.stiffness_matrix == pytest.approx(direct.stiffness_matrix, abs=1e-8 * scale)
    assert result.piles[0].moment == pytest.approx(direct.piles[0].moment, abs=1e-6)


def test_a_stall_falls_back_to_a_factorisation(monkeypatch):
    monkeypatch.setattr(solvers, "multigrid_is_quicker", lambda *_: True)
    monkeypatch.setattr(solvers, "expected_iterations", lambda _: 1)
    solution, name = solvers.solve_elastic(model("beam"), "auto", *system("beam"))
    assert name == sparse.direct_name("auto")
    assert solution == pytest.approx(exact("beam"))


def test_multigrid_is_chosen_when_a_factor_would_not_fit(monkeypatch):
    monkeypatch.setattr(solvers, "factor_fits", lambda *_: False)
    assert solvers.solve_elastic(model("beam"), "auto", *system("beam"))[1] == "multigrid"
    monkeypatch.setattr(solvers, "MAX_ITERATIONS", 2)
    with pytest.raises(fp.AnalysisError, match=r"did not converge.*mesh\.refinement"):
        solvers.solve_elastic(model("beam"), "auto", *system("beam"))


def test_size_loads_and_incompressibility_decide_the_choice():
    quicker = solvers.multigrid_is_quicker
    assert quicker(100_000, 3, 23, "pardiso")
    assert not quicker(5_000, 3, 23, "pardiso")
    assert not quicker(100_000, 75, 23, "pardiso")
    assert not quicker(100_000, 3, 210, "pardiso")
    assert quicker(20_000, 3, 23, "superlu")


@pytest.mark.parametrize("solver", ["auto", "multigrid"])
def test_parities_solved_side_by_side_give_the_same_stiffness(solver, monkeypatch):
    matrices = []
    for count in (1, 2):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        flexibility = linear.unit_responses(model("beam"), solver, np.arange(6), Timings(), None)[1]
        matrices.append(np.linalg.inv(flexibility))
    assert matrices[1] == pytest.approx(matrices[0], abs=1e-9 * matrices[0].max())
