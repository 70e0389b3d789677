"""Equilibrium at one load level, by an inexact Newton method.

The unknowns x are the dofs q, the k forces f at the load point, and the load factor:

    internal force(q) = loads @ f,     on_force @ f + on_movement @ movement = level(factor),

and either the factor is given, or the movement along a direction is. Each correction is found by
GMRES with the current tangent. Its preconditioner is the last factorisation, which is renewed only
when GMRES slows down.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fem_pile.arrays import Array
from fem_pile.materials.law import kinked, secant_ratio
from fem_pile.progress import log
from fem_pile.solvers.linear.gmres import Outcome, gmres
from fem_pile.solvers.linear.sparse import SingularMatrix, Solver
from fem_pile.solvers.nonlinear.damping import FIRST_DAMPING, Damping, KinkDamping, SecantDamping
from fem_pile.solvers.nonlinear.multipliers import Multipliers
from fem_pile.solvers.nonlinear.preconditioner import Preconditioner
from fem_pile.solvers.nonlinear.system import States, System, Trial
from fem_pile.solvers.nonlinear.tangent import Forecasts, Tangent

# Within a `FINE` tolerance, what is left settles linearly, in a short substep as in a long one.
FINE = 5e-4
_MOST_ITERATIONS, _MOST_IF_FINE = 100, 400
_PATIENCE, _PROGRESS = 20, 1.5  # in so many iterations the error must fall by this factor
# A correction need only cut the linearised residual to a fraction. A smaller one pays for a smooth,
# symmetric tangent, though not far below the residual's limit. Plastic soil keeps the larger: any
# flow that it commits depends on the iterates, and the rules for that were set with this one.
_FORCING, _SMOOTH_FORCING = 0.3, 0.15
_BALANCE = 0.2  # of the residual's limit, for the net force: nodal errors of one sign add up
_SETTLED = 0.5  # of the tolerance, for the work that the contact multipliers would still change
_RATE_ERROR = 1e-4  # the relative residual of a path's first tangent
_RIGID = 1e3  # the factor on the contact springs that makes a first tangent all but bonded
# The line search ends when the residual's work on the step is down to a fraction, or after some
# trials. Each cuts the bracket within bounds, lest it creep up on a kink from one side.
_WORK_LEFT, _MOST_TRIALS, _BRACKET = 0.4, 6, (0.2, 0.8)
_GROWTH_ALLOWED = 2.0  # in the residual, for a step that does not go downhill
# Soil that dilates less than it rubs is unstable at failure, and Newton's steps wander among nearly
# equal mechanisms. So within `_NEAR` limits of equilibrium, a `_COMMITTED` part of the plastic flow
# is made permanent in each iteration: flow then only dissipates, and the soil must come to rest.
# Any plastic soil is treated so after `_SLOW` iterations, and none above a `_MOST_RESIDUAL`.
_NEAR, _COMMITTED, _SLOW, _MOST_RESIDUAL = 100.0, 0.5, 25, 0.05
# The system is adapted in the first iterations, and while the residual is this much of the load.
_ADAPTED_ITERATIONS, _ADAPTED_RESIDUAL = 3, 0.02


class Control(Protocol):
    """The k conditions at the load point, as in the module's docstring."""

    @property
    def on_force(self) -> Array: ...
    @property
    def on_movement(self) -> Array: ...
    @property
    def target(self) -> Array:
        """The derivative of `level` by the factor."""
        ...

    def level(self, factor: float) -> Array: ...


class Goal(NamedTuple):
    """``on_factor * factor + on_movement @ movement = value``."""

    on_factor: float
    on_movement: Array
    value: float


@dataclass(frozen=True)
class Point:
    """A trial with its loads, the load point's movement and the out-of-balance force."""

    x: Array
    trial: Trial
    movement: Array
    residual: Array

    @property
    def factor(self) -> float:
        return float(self.x[-1])

    @property
    def forces(self) -> Array:
        return self.x[len(self.trial.q) : -1]


class Newton:
    """Solves one system under one control, keeping its factorisation from solve to solve.

    Parameters
    ----------
    imbalance
        A further test: a force that must be below a fifth of the residual's limit.
    adapt
        May adjust the system to a trial. It is called until the iteration is close to its end.
    """

    def __init__(
        self,
        system: System,
        control: Control,
        solver: Solver,
        tolerance: float,
        imbalance: Callable[[Point], float] = lambda _: 0.0,
        adapt: Callable[[Trial], None] | None = None,
    ) -> None:
        self.system, self.control = system, control
        self.tolerance, self.imbalance, self.adapt = tolerance, imbalance, adapt
        self.loads = system.gather @ system.loads
        self.gauges = self.loads  # of the movements that the control sets; a caller may replace it
        self.size = len(self.loads)
        self.preconditioner, self.iterations = Preconditioner(solver, self.loads), 0
        self._largest_load = self._largest_work = 0.0
        self.nearest = np.inf  # the tolerance that the last solve came to
        at_rest = system.evaluate(np.zeros(self.size), system.initial_states())
        self._plastic = secant_ratio(system.law, at_rest.cells.state) is not None
        damping = KinkDamping if kinked(system.law) else Damping
        self._damping = (SecantDamping if self._plastic else damping)(system)

    def movement(self, x: Array) -> Array:
        return np.asarray(x[: self.size] @ self.loads)

    def point(self, x: Array, states: States, same: Trial | None = None) -> Point:
        trial = self.system.evaluate(x[: self.size], states, same)
        return Point(x, trial, self.movement(x), self.loads @ x[self.size : -1] - trial.force)

    def at_factor(self, factor: float) -> Goal:
        return Goal(1.0, np.zeros(len(self.control.target)), factor)

    def load_size(self, point: Point) -> float:
        """What residuals are measured against: the load, or the largest that has been carried."""
        return max(self.system.load_size(point.forces), self._largest_load)

    def _norm(self, force: Array) -> float:
        return float(np.linalg.norm(self.system.scales * force))

    def _border(self, goal: Goal) -> Callable[..., Array]:
        """From `q` to a change in x: that, plus the response to the forces that remove `misfit`."""
        control, unit = self.control, self.preconditioner.unit
        measured = np.vstack([control.on_movement @ self.gauges.T, self.loads @ goal.on_movement])
        matrix = np.column_stack([measured @ unit, np.r_[-control.target, goal.on_factor]])
        matrix[:-1, :-1] += control.on_force

        def bordered(q: Array, misfit: Array | float = 0.0) -> Array:
            change = np.linalg.solve(matrix, misfit - measured @ q)
            return np.concatenate([q + unit @ change[:-1], change])

        return bordered

    def _misfit(self, x: Array, goal: Goal) -> Array:
        """How far x is from the conditions at the load point, and from the goal."""
        control, movement, gauged = self.control, self.movement(x), x[: self.size] @ self.gauges
        held = control.on_force @ x[self.size : -1] + control.on_movement @ gauged
        reached = goal.on_factor * x[-1] + goal.on_movement @ movement
        return np.r_[control.level(x[-1]) - held, goal.value - reached]

    def rate(self, x: Array, states: States) -> Array:
        """dx/d(factor) on setting out from a committed point."""
        tangent = Tangent(self.system, self.point(x, states).trial, None, {}, _RIGID)
        self.preconditioner.renew(tangent)
        goal = self.at_factor(1.0)
        rate = self._border(goal)(np.zeros(self.size), np.r_[goal.on_movement, 1.0])
        residual = self.loads @ rate[self.size : -1] - tangent.product(rate[: self.size])
        if self._norm(residual) > (
            wanted := _RATE_ERROR * self.system.load_size(rate[self.size : -1])
        ):
            rate += self._correction(tangent, residual, goal, wanted)
        self.preconditioner.stale = "contact" in self.system.springs
        return rate

    def _correction(self, tangent: Tangent, residual: Array, goal: Goal, wanted: float) -> Array:
        scales = self.system.scales

        def apply(x: Array) -> Array:
            force = tangent.product(x[: self.size], self.preconditioner.rough_products)
            return np.asarray(scales * (force - self.loads @ x[self.size : -1]))

        def iterate() -> Outcome:
            bordered, solve = self._border(goal), self.preconditioner.solver.solve
            return gmres(apply, lambda f: bordered(solve(f / scales)), scales * residual, wanted)

        return self.preconditioner.serve(tangent, iterate)

    def _search(self, point: Point, found: Point, states: States) -> tuple[Point, float]:
        """Go towards `found` until the residual does little work on the way."""
        change = found.x - point.x
        direction = change[: self.size]
        first = float(direction @ point.residual)
        low, high, at_low, at_high, step = 0.0, 1.0, first, 0.0, 1.0
        for trial in range(_MOST_TRIALS):
            found = self.point(point.x + step * change, states) if trial else found
            work = float(direction @ found.residual)
            if first <= 0:  # a non-associated or softening tangent: go by the residual's size
                if self._norm(found.residual) < _GROWTH_ALLOWED * self._norm(point.residual):
                    break
                step /= 3
                continue
            if abs(work) < _WORK_LEFT * first or (step == 1 and work > 0):
                break
            if work > 0:
                low, at_low = step, work
            else:
                high, at_high = step, work
            step = low + (high - low) * float(np.clip(at_low / (at_low - at_high), *_BRACKET))
        return found, step

    def _iterate(
        self, tangent: Tangent, point: Point, states: States, goal: Goal
    ) -> tuple[Point, float]:
        """The next point, and the part of the correction that led there."""
        size, limit = self._norm(point.residual), self.tolerance * self.load_size(point)
        forcing = _SMOOTH_FORCING if self.system.symmetric and not self._plastic else _FORCING
        wanted = max(forcing * size, _FORCING * min(size, limit))
        change = self._correction(tangent, point.residual, goal, wanted)
        whole = self.point(point.x + change, states)
        self._damping.learn(tangent, whole.trial)
        point, step = self._search(point, whole, states)
        solves, factors = self.preconditioner.solves, self.preconditioner.factorisations
        log.debug("step %.2f solves %d factorisations %d", step, solves, factors)
        return point, step

    def _adapted(self, trial: Trial) -> Trial | None:
        """Adapt the system. Returns the trial if its cells' response still holds."""
        assert self.adapt
        before = self.system.cells.pointwise.copy()
        self.adapt(trial)
        return trial if np.array_equal(before, self.system.cells.pointwise) else None

    def _comes_to_rest(self, count: int, error: float) -> bool:
        """Whether to begin committing plastic flow, at this iteration and residual in limits."""
        unstable = not self.system.law.symmetric and error < _NEAR
        return (
            self._plastic
            and count > 0
            and (unstable or count >= _SLOW)
            and error * self.tolerance < _MOST_RESIDUAL
        )

    def _hopeless(self, least: list[float], resting: bool) -> bool:
        """Whether to give up, from the least error so far at each iteration."""
        if self.tolerance < FINE and self.nearest < FINE:
            return False
        # Soil that slips to a new mechanism holds its residual until it gets there.
        slipping = (resting or kinked(self.system.law)) and least[-1] < _NEAR
        stalled = len(least) > _PATIENCE + 1 and least[-1] > least[-_PATIENCE] / _PROGRESS
        return len(least) > _MOST_ITERATIONS or (stalled and not slipping)

    def solve(
        self, guess: Array, contact: Multipliers, goal: Goal, astray: Callable[[Array], bool]
    ) -> Point | None:
        """Equilibrium from the `contact`'s states, starting at `guess`; None if it is not found.

        The residual must fall below the tolerance times the load, and the contact's multipliers
        must settle to within half the tolerance times the load's work. The search ends as soon as
        x is `astray`.
        """
        states = contact.states
        forecasts: Forecasts = {}
        step = 1.0
        guess = guess + self._border(goal)(np.zeros(self.size), self._misfit(guess, goal))
        point, least, resting = self.point(guess, states), list[float](), False
        if self.adapt:
            point = self.point(guess, states, self._adapted(point.trial))
            # Far from equilibrium, a softened node that the line search cannot feel may fly off.
            self._damping.level = max(self._damping.level, FIRST_DAMPING)
        for count in range(_MOST_IF_FINE):
            if astray(point.x):
                break
            load = self.load_size(point)
            work = max(abs(float(point.forces @ point.movement)), self._largest_work)
            if not load:
                return point
            error = self._norm(point.residual) / (self.tolerance * load)
            drift = contact.unsettled(point.trial) / (_SETTLED * self.tolerance * work)
            log.debug("iteration %d: residual %.1f, contact %.1f limits", count, error, drift)
            if max(error, drift) <= 1 and self.imbalance(point) <= _BALANCE * self.tolerance * load:
                self._largest_load, self._largest_work = load, work
                return point
            least.append(min([max(error, drift), *least[-1:]]))
            self.nearest = least[-1] * self.tolerance
            if not np.isfinite(error) or self._hopeless(least, resting):
                break
            if not count:
                self._damping.restart(error * self.tolerance)
            fine = max(error, drift) * self.tolerance < FINE
            moved = contact.follow(point.trial, drift, error, fine)
            if resting := resting or self._comes_to_rest(count, error):
                contact.commit_flow(point.trial, _COMMITTED)
            states, early = contact.states, 0 < count < _ADAPTED_ITERATIONS
            if self.adapt and (early or error * self.tolerance > _ADAPTED_RESIDUAL):
                same = self._adapted(point.trial)
                point = self.point(point.x, states, None if resting else same)
            elif moved or resting:
                point = self.point(point.x, states, None if resting else point.trial)
            self.iterations, cut = self.iterations + 1, step < 1
            try:
                tangent = Tangent(self.system, point.trial, self._damping.stiffened, forecasts)
                point, step = self._iterate(tangent, point, states, goal)
                forecasts = tangent.forecasts(point.trial)
            except (SingularMatrix, np.linalg.LinAlgError):
                self.preconditioner.stale, step = True, 0.0
            self._damping.follow(step)
            if cut and step < 1:
                self.preconditioner.misled()
        return None
