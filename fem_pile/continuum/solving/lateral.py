"""Equilibrium under lateral loads that are small beside V."""

import math
from collections.abc import Callable

import numpy as np

from fem_pile.arrays import Array
from fem_pile.solvers.nonlinear.multipliers import Multipliers
from fem_pile.solvers.nonlinear.newton import Goal, Newton, Point

_DWARFS = 10.0  # a whole load of up to so many times the lateral one keeps its tolerance
_TIGHTER = 0.2  # the factor on the tolerance from one pass to the next
_FINEST = 1e-8
_BEFORE_SWAY = 1e-6  # the tolerance at the end of a stage of V alone
_MOST_ITERATIONS = 30  # in all the further passes of one solve
_NOISE = 1e-9  # of the whole load


class LateralNewton(Newton):
    """The tolerance is relative to the whole load, so a large V would hide an error in sway.

    A converged point is therefore solved again, ever tighter, until the tolerance holds for a
    multiple of the `lateral` loads: all but V. `doubt` is the worst tolerance, relative to those,
    that a point was left with because the passes ran out.

    So is the end of a stage of V alone. What it left out of balance would go on loading the soil in
    the next stage, where a small H should unload half of it.
    """

    lateral: Array  # 1 for each load but V, and 0 for that
    staged = False  # whether the load path has more stages than one
    doubt = _largest_lateral = _left = 0.0

    def solve(
        self, guess: Array, contact: Multipliers, goal: Goal, astray: Callable[[Array], bool]
    ) -> Point | None:
        point = super().solve(guess, contact, goal, astray)
        if point is None:
            return None
        load = self.load_size(point)
        if not (self.control.target * self.lateral).any():
            if self.staged and math.isclose(point.factor, 1):
                wanted = min(self.tolerance, _BEFORE_SWAY)
                point, met = self._tightened(point, contact, goal, astray, wanted)
                self._left = met * load * (met > wanted)
            return point
        size = max(self.system.load_size(point.forces * self.lateral), self._largest_lateral)
        self._largest_lateral = size
        if size <= _NOISE * load or not np.any(point.forces * (1 - self.lateral)):
            return point
        wanted = self.tolerance * _DWARFS * size / load
        point, met = self._tightened(point, contact, goal, astray, wanted)
        self.doubt = max(self.doubt, met * load * (met > wanted) / size, self._left / size)
        return point

    def _tightened(
        self,
        point: Point,
        contact: Multipliers,
        goal: Goal,
        astray: Callable[[Array], bool],
        wanted: float,
    ) -> tuple[Point, float]:
        """The point as near to the `wanted` tolerance as the passes get, and the one it meets."""
        given, last = self.tolerance, self.iterations + _MOST_ITERATIONS
        met = given
        try:
            while met > max(wanted, _FINEST):
                self.tolerance = max(_TIGHTER * met, wanted)
                finer = super().solve(
                    point.x, contact, goal, lambda x: self.iterations > last or astray(x)
                )
                if finer is None:
                    break
                point, met = finer, self.tolerance
        finally:
            self.tolerance = given
        return point, met
