"""When Newton's iteration has converged, and when it is given up.

The limits are those of docs/theory/solution.md, "Convergence".
"""

import math
from typing import NamedTuple

FINE_TOLERANCE = 5e-4  # below this the error falls slowly, and halving the substep does not help
PENDING_WORK_LIMIT = 0.5  # of the tolerance: for the work that the multipliers would still change
IMBALANCE_LIMIT = 0.2  # of the tolerance: for the net force, as nodal errors of one sign add up
NEAR_EQUILIBRIUM = 100.0  # an error of up to so many times its limit counts as near

_MAX_ITERATIONS = 100  # in one substep, unless the error is already below FINE_TOLERANCE
_PATIENCE = 20  # iterations, in which the error must fall
_MIN_PROGRESS = 1.5  # by this factor


class Errors(NamedTuple):
    """How far an iterate is from convergence. Both errors are in multiples of their limits."""

    residual: float
    multipliers: float
    tolerance: float

    @property
    def worst(self) -> float:
        return max(self.residual, self.multipliers)

    @property
    def residual_over_load(self) -> float:
        return self.residual * self.tolerance

    @property
    def fine(self) -> bool:
        """Whether the iterate would meet `FINE_TOLERANCE`."""
        return self.worst * self.tolerance < FINE_TOLERANCE


class StagnationTest:
    """Follows the errors of one solve, and tells when more iterations are of no use."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._smallest: list[float] = []  # at each iteration, the smallest error so far

    @property
    def best_tolerance(self) -> float:
        """The tolerance that the best iterate would have met."""
        return self._smallest[-1] * self._tolerance

    def record(self, errors: Errors) -> None:
        self._smallest.append(min([errors.worst, *self._smallest[-1:]]))

    def has_stagnated(self, errors: Errors, may_slip: bool) -> bool:
        """Whether to give up.

        Soil that `may_slip` to a new mechanism keeps its residual until it gets there. So near
        equilibrium it need not make progress.
        """
        smallest = self._smallest
        if not math.isfinite(errors.residual):
            return True
        if self._tolerance < FINE_TOLERANCE and self.best_tolerance < FINE_TOLERANCE:
            return False
        if len(smallest) > _MAX_ITERATIONS:
            return True
        if may_slip and smallest[-1] < NEAR_EQUILIBRIUM:
            return False
        if len(smallest) <= _PATIENCE + 1:
            return False
        return smallest[-1] > smallest[-_PATIENCE] / _MIN_PROGRESS
