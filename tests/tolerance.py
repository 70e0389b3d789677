"""How closely two solves of one problem must agree, on any computer.

A nonlinear 3D solve stops as soon as its residual is below `analysis.tolerance` times the load.
Where it stops inside that limit depends on rounding. Two solves may agree to six digits on one
processor and to four on the next, so their agreement on one computer is no ground for a bound.

Take the bound from `solver_error`. If that is too wide to show the fault that the test guards
against, solve with `TIGHT`.
"""

TIGHT = {"analysis.tolerance": 1e-6}

# Two direct solves of the same equations differ by up to their condition number times 1e-16. This
# allows for one of 1e8. Even a repeated solve need not give the same bits: a library may order its
# sums by its threads, or by where an array lies in memory.
ROUNDING = 1e-8


def solver_error(*results, displacement=False):
    """The relative difference that stopping the iteration allows between these nonlinear results.

    Each result is the exact answer for a load that is wrong by its residual. So its forces are
    uncertain by the tolerance times the load, and the uncertainties of the results add up. Give
    one result to compare it with an exact value.

    With `displacement`, the bound is for the displacement under a given force. An error dH moves
    the head by dH / tangent stiffness. Relative to the displacement, that is dH / H times the
    secant stiffness over the tangent stiffness, so the results must have a tangent stiffness.

    This is a first-order estimate for a response of the whole foundation, such as its load or its
    largest moment. It does not cover a stress at one point, or plastic soil on two load paths.
    Nor does it cover failing sand that dilates less than it rubs: the solver makes some of its flow
    permanent in each iteration, so rounding changes the load by several tolerances.
    """
    total = 0.0
    for result in results:
        error = result.case.analysis.tolerance
        if displacement:
            error *= max(1.0, result.head.stiffness / result.head.tangent_stiffness)
        total += error
    return total
