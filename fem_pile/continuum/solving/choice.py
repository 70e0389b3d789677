"""The choice between a factorisation and multigrid for an elastic model, and the fall-back."""

import math

import scipy.sparse as sp

from fem_pile.arrays import Array, Indices
from fem_pile.continuum.model.model import Model
from fem_pile.errors import AnalysisError
from fem_pile.progress import log
from fem_pile.solvers.linear.coarsening import coarsenings
from fem_pile.solvers.linear.multigrid import MAX_ITERATIONS, Multigrid, Stalled
from fem_pile.solvers.linear.sparse import SingularMatrix, direct_name, direct_solver, solve_checked
from fem_pile.solvers.memory import factor_fits


def expected_iterations(model: Model) -> float:
    """They grow with the root of bulk over shear modulus: 23 at nu = 0.3, 210 at 0.499."""
    ratio = model.body.K.sum(axis=1) / model.body.G.sum(axis=1)
    return 23 * math.sqrt(max(1.0, ratio.max() / 6))


def multigrid_is_quicker(unknowns: int, loads: int, iterations: float, direct: str) -> bool:
    """By fits to measured times, in seconds on one core; only their ratio matters."""
    size = unknowns / 50_000
    factorising = 0.55 * size + 1.2 * size**1.8 + 0.03 * loads * size ** (4 / 3)
    if direct != "pardiso":
        factorising *= 2.8
    iterating = 0.06 + size * (0.25 + 0.017 * loads * iterations)
    return iterating < factorising


def _try_multigrid(
    model: Model, choice: str, matrix: sp.csr_array, rhs: Array, basis: sp.csr_array, free: Indices
) -> Array | None:
    """The solution by multigrid; None if a factorisation is the better choice, or is now needed."""
    direct = direct_name(choice)
    iterations = expected_iterations(model)
    factor_would_fit = factor_fits(len(rhs), direct)
    max_iterations = MAX_ITERATIONS
    if choice == "auto" and factor_would_fit:
        if not multigrid_is_quicker(len(rhs), rhs.shape[1], iterations, direct):
            return None
        max_iterations = int(4 * iterations)
    try:
        multigrid = Multigrid(matrix, coarsenings(model.mesh, basis, free), direct_solver())
        return multigrid.solve(rhs, max_iterations)
    except (Stalled, SingularMatrix) as error:
        if not factor_would_fit:
            raise AnalysisError(
                f"{error}, and a factorisation of {len(rhs):,} unknowns would not fit in "
                "memory; lower mesh.refinement, or a layer's nu if it is above 0.49"
            ) from None
        log.info("Factorising instead: %s", error)
        return None


def solve_elastic(
    model: Model, choice: str, matrix: sp.csr_array, rhs: Array, basis: sp.csr_array, free: Indices
) -> tuple[Array, str]:
    """The checked solution for each column of `rhs`, and the name of the solver that found it.

    The unknowns are the model's dofs `free`; `basis` gives all the dofs from them.
    """
    if choice in ("auto", "multigrid") and model.mesh.kind.multigrid:
        solution = _try_multigrid(model, choice, matrix, rhs, basis, free)
        if solution is not None:
            return solution, Multigrid.name
    solver = direct_solver(choice)
    solver.factorize(matrix)
    return solve_checked(solver, matrix, rhs), solver.name
