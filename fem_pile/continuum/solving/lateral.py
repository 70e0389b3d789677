"""Equilibrium under lateral loads that are small beside V.

See docs/theory/solution.md, "A small H under a large V".
"""

import math
from collections.abc import Callable

import numpy as np

from fem_pile.arrays import Array, Mask
from fem_pile.solvers.linear.sparse import Solver
from fem_pile.solvers.nonlinear.equations import Goal, LoadConditions, Point
from fem_pile.solvers.nonlinear.newton import Diverged, Newton
from fem_pile.solvers.nonlinear.system import System, Trial
from fem_pile.solvers.nonlinear.working_states import WorkingStates

_MAX_LOAD_RATIO = 10.0  # a whole load of up to so many times the lateral one keeps its tolerance
_TIGHTENING = 0.2  # the factor on the tolerance from one pass to the next
_MIN_TOLERANCE = 1e-8  # no pass follows one that has met this
_TOLERANCE_AFTER_V = 1e-6  # at the end of a stage of V alone
_MAX_ITERATIONS = 30  # in all the further passes of one solve
_ROUND_OFF = 1e-9  # of the whole load; a smaller lateral load is none

_MAX_SWAY_ERROR = 2.0  # in multiples of the tolerance
_ROUND_OFF_WORK = 1e-15  # of the work of V: lateral loads that do less are none,
_MIN_SWAY_WORK = 1e-5  # and then so little sway is the noise of the mesh


class LateralNewton(Newton):
    """Newton's method, with further passes where a large V would hide an error in sway.

    The tolerance is relative to the whole load. A converged point is therefore solved again, ever
    tighter, until the tolerance is met for a multiple of the lateral loads.

    So is the end of a stage of V alone. What it left out of balance would go on loading the soil in
    the next stage, where a small H should unload half of it.

    Piles that crack or near buckling magnify any residual, and may sway under V alone. So their
    error in sway is estimated and limited too.

    Parameters
    ----------
    is_lateral
        For each of the k loads, whether it is any but V.
    is_sway
        For each independent dof, whether it sways such a pile; None if there are no such piles.
    staged
        Whether the load path has more stages than one.

    Attributes
    ----------
    lateral_error
        The largest residual, over the lateral load, that was left because the passes ran out.
    """

    def __init__(
        self,
        system: System,
        control: LoadConditions,
        solver: Solver,
        tolerance: float,
        *,
        is_lateral: Mask,
        is_sway: Mask | None,
        staged: bool,
        control_points: Array | None,
        imbalance: Callable[[Point], float],
        adapt: Callable[[Trial], None] | None,
    ) -> None:
        super().__init__(
            system,
            control,
            solver,
            tolerance,
            control_points=control_points,
            imbalance=imbalance,
            adapt=adapt,
        )
        self.lateral_error = 0.0
        self._is_lateral = is_lateral
        self._is_sway = is_sway
        self._staged = staged
        self._largest_lateral_load = 0.0
        self._residual_after_V = 0.0  # kN

    def solve(
        self,
        guess: Array,
        working: WorkingStates,
        goal: Goal,
        diverged: Diverged,
        tolerance: float | None = None,
    ) -> Point | None:
        tolerance = tolerance or self.tolerance
        point = super().solve(guess, working, goal, diverged, tolerance)
        if point is None:
            return None

        if not self.control.target[self._is_lateral].any():  # only V changes in this stage
            if self._staged and math.isclose(point.factor, 1):
                point, self._residual_after_V = self._tightened(
                    point, working, goal, diverged, met=tolerance, wanted=_TOLERANCE_AFTER_V
                )
            return point

        load = self.load_size(point)
        lateral_forces = point.forces.copy()
        lateral_forces[~self._is_lateral] = 0.0
        lateral_load = max(self.system.load_size(lateral_forces), self._largest_lateral_load)
        self._largest_lateral_load = lateral_load
        if lateral_load <= _ROUND_OFF * load or not point.forces[~self._is_lateral].any():
            return point
        wanted = tolerance * _MAX_LOAD_RATIO * lateral_load / load
        point, residual = self._tightened(point, working, goal, diverged, tolerance, wanted)
        residual = max(residual, self._residual_after_V)
        self.lateral_error = max(self.lateral_error, residual / lateral_load)
        return point

    def _is_balanced(self, point: Point, tolerance: float) -> bool:
        if self._sway_error(point) > _MAX_SWAY_ERROR * tolerance:
            return False
        return super()._is_balanced(point, tolerance)

    def _sway_error(self, point: Point) -> float:
        """The relative error in sway: the residual's work on it, over the lateral loads' work."""
        if self._is_sway is None:
            return 0.0
        residual_work = abs(point.residual[self._is_sway] @ point.trial.q[self._is_sway])
        works = np.abs(point.forces * point.displacement)
        lateral_work = works[self._is_lateral].sum()
        vertical_work = works[~self._is_lateral].sum()
        if lateral_work <= _ROUND_OFF_WORK * vertical_work:
            lateral_work = _MIN_SWAY_WORK * vertical_work
        return float(residual_work / (lateral_work or 1.0))

    def _tightened(
        self,
        point: Point,
        working: WorkingStates,
        goal: Goal,
        diverged: Diverged,
        met: float,
        wanted: float,
    ) -> tuple[Point, float]:
        """Go on from a `point` that has `met` one tolerance, towards the `wanted` one.

        Returns the last point that converged, and the residual in kN that it may still have. That
        is 0 if it meets the wanted tolerance.
        """
        load = self.load_size(point)
        last_iteration = self.iterations + _MAX_ITERATIONS

        def should_end(x: Array) -> bool:
            return self.iterations > last_iteration or diverged(x)

        while met > max(wanted, _MIN_TOLERANCE):
            tolerance = max(_TIGHTENING * met, wanted)
            finer = super().solve(point.x, working, goal, should_end, tolerance)
            if finer is None:
                break
            point = finer
            met = tolerance
        return point, met * load if met > wanted else 0.0
