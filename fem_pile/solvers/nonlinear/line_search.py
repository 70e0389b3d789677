"""How much of a Newton correction to take (docs/theory/solution.md, "The aids")."""

from collections.abc import Callable

import numpy as np

from fem_pile.arrays import Array
from fem_pile.solvers.nonlinear.equations import Point
from fem_pile.solvers.nonlinear.system import System

_MAX_TRIALS = 6  # each costs an evaluation of the laws
_WORK_LEFT = 0.4  # the search ends when the residual's work on the correction is down to this part
_MIN_CUT = 0.2  # of the bracket, at either end; smaller cuts would creep up on a kink from one side
_MAX_GROWTH = 2.0  # of the residual, along a correction that does not lower the energy

PointAt = Callable[[Array], Point]


def line_search(
    system: System, start: Point, whole: Point, point_at: PointAt
) -> tuple[Point, float]:
    """The next iterate, and the fraction of the way from `start` to `whole` at which it lies.

    It looks for the point where the residual does no work on the correction, by false position.
    If the trials run out, the fraction is the one that would have been tried next.
    """
    change = whole.x - start.x
    direction = change[: len(start.residual)]
    start_work = float(direction @ start.residual)
    if start_work <= 0:
        return _backtrack(system, start, whole, point_at)

    low = 0.0
    high = 1.0
    work_at_low = start_work
    work_at_high = 0.0
    point = whole
    fraction = 1.0
    for trial in range(_MAX_TRIALS):
        if trial > 0:
            point = point_at(start.x + fraction * change)
        work = float(direction @ point.residual)
        whole_falls_short = fraction == 1 and work > 0
        if abs(work) < _WORK_LEFT * start_work or whole_falls_short:
            break
        if work > 0:
            low = fraction
            work_at_low = work
        else:
            high = fraction
            work_at_high = work
        root = work_at_low / (work_at_low - work_at_high)
        fraction = low + (high - low) * float(np.clip(root, _MIN_CUT, 1 - _MIN_CUT))
    return point, fraction


def _backtrack(
    system: System, start: Point, whole: Point, point_at: PointAt
) -> tuple[Point, float]:
    """A non-associated or softening tangent may lead uphill. Then go by the residual's size."""
    change = whole.x - start.x
    max_residual = _MAX_GROWTH * system.force_norm(start.residual)
    point = whole
    fraction = 1.0
    for trial in range(_MAX_TRIALS):
        if trial > 0:
            point = point_at(start.x + fraction * change)
        if system.force_norm(point.residual) < max_residual:
            break
        fraction /= 3
    return point, fraction
