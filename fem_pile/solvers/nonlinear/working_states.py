"""The states from which the laws are evaluated, as they change between Newton's iterations.

Plain Newton's method keeps the committed states fixed through a substep. Two things change them
here: the updates of the multipliers (docs/theory/contact.md, "The augmented Lagrangian"), and
plastic flow that is committed early (docs/theory/solution.md, "Plastic soil").
"""

import numpy as np

from fem_pile.materials.law import partly_committed
from fem_pile.solvers.nonlinear.convergence import NEAR_EQUILIBRIUM, Errors
from fem_pile.solvers.nonlinear.system import CELLS, States, System, Trial

_GROSS_WORK = 1 / 6  # this part of the work without its signs counts, so that errors cannot cancel
_SLOW_SETTLING = (
    0.8  # an error that keeps this much of itself, in equilibrium, stiffens the springs
)

_COMMITTED_FRACTION = 0.5  # of the pending plastic flow, in each iteration
_SLOW_ITERATIONS = 25  # after so many, the flow of stable soil is committed too
_MAX_RESIDUAL_TO_COMMIT = 0.05  # of the load; further from equilibrium the flow may be quite wrong


def should_commit_flow(system: System, iteration: int, errors: Errors) -> bool:
    """Whether to begin committing the flow of plastic soil.

    Soil whose dilation is less than its friction is unstable at failure, and Newton's steps wander
    among nearly equal mechanisms. Flow that is committed can only dissipate, so the soil must come
    to rest.
    """
    if iteration == 0 or errors.residual_over_load >= _MAX_RESIDUAL_TO_COMMIT:
        return False
    if iteration >= _SLOW_ITERATIONS:
        return True
    return not system.law.symmetric and errors.residual < NEAR_EQUILIBRIUM


class WorkingStates:
    """The `states` of one substep. They start as the committed ones, which are left unchanged."""

    def __init__(self, system: System, committed: States) -> None:
        self.states = committed
        self._system = system
        self._multiplier_laws = system.multiplier_laws()
        self._last_error = np.inf  # of the multipliers

    def extrapolate_multipliers(self, earlier: States, multiple: float) -> None:
        """Add a `multiple` of the multipliers' change since the `earlier` states."""
        for name, law in self._multiplier_laws.items():
            extrapolated = law.extrapolated(self.states[name], earlier[name], multiple)
            self.states = self.states | {name: extrapolated}

    def pending_work(self, trial: Trial) -> float:
        """The work that an update of the multipliers would change, kNm."""
        total = 0.0
        for name, law in self._multiplier_laws.items():
            weights = self._system.springs[name].weights
            work = law.pending_work(self.states[name], trial.springs[name].state)
            net = abs((weights @ work).sum())
            gross = (weights @ np.abs(work)).sum()
            total += max(net, _GROSS_WORK * gross)
        return total

    def update_multipliers(self, trial: Trial, errors: Errors) -> bool:
        """Take the trial's multipliers if their error is over its limit. Returns whether it was."""
        in_equilibrium = errors.residual < 1
        if errors.fine and errors.residual < errors.multipliers:
            in_equilibrium = True
        settles_slowly = errors.multipliers > max(_SLOW_SETTLING * self._last_error, 1)
        stiffen = in_equilibrium and settles_slowly
        self._last_error = errors.multipliers

        if errors.multipliers <= 1:
            return False
        for name, law in self._multiplier_laws.items():
            trial_state = trial.springs[name].state
            updated = law.with_updated_multiplier(self.states[name], trial_state, stiffen)
            self.states = self.states | {name: updated}
        return True

    def commit_flow(self, trial: Trial) -> None:
        """Make a part of the trial's plastic flow permanent. Its stresses stay as they are."""
        committed = partly_committed(
            self._system.law, self.states[CELLS], trial.cells.state, _COMMITTED_FRACTION
        )
        self.states = self.states | {CELLS: committed}
