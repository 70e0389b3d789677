"""Equilibrium at one load, by Newton's method with a line search on the potential energy.

See "Newton's method" in docs/theory/winkler.md.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.beam.hinges import Crushed
from fem_pile.winkler.foundation import WinklerFoundation
from fem_pile.winkler.group import multipliers_depend_on_direction, multipliers_for_headings
from fem_pile.winkler.line_search import downhill_step, line_search, next_moduli
from fem_pile.winkler.members.member import Moduli
from fem_pile.winkler.path import path_tangent
from fem_pile.winkler.state import Balance, FoundationState

MAX_ITERATIONS = 150  # at one load; after that the caller tries a smaller step
TOLERANCE = 1e-8  # an iteration is cheap, so a looser analysis.tolerance would gain nothing
_OVERSHOOT = 20  # times the largest displacement of an answer: an iteration may go so far
_MAX_MULTIPLIER_TRIALS = 60  # at one load
_MULTIPLIER_TOLERANCE = 1e-8  # as tight as the equilibrium

_SHORT_STEP = 0.3  # a line search that takes less of its step shows that hinges are misplaced
_MAX_SHORT_STEPS = 2  # after so many, the hinges are located on rounded curves
_SHARPENING = 0.2  # each level of rounding is this fraction of the one before
_ROUNDING_LEVELS = 9  # which leave about a millionth of the first rounding

# Why a load was not reached. A "jump" is an equilibrium that may lie beyond a peak of the load.
Failure = Literal["diverged", "unstable", "stagnated", "jump", "crushed"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A converged, stable state. `tangent` is dH/d(displacement) along the load stage."""

    foundation: WinklerFoundation
    balance: Balance
    error: float
    iterations: int
    tangent: float | None


def _rounding_energy(foundation: WinklerFoundation, balance: Balance) -> float:
    """An estimate of the energy that the rounding of the hinges' curves stores."""
    total = 0.0
    for pile, state in zip(foundation.piles, balance.state.members, strict=False):
        largest_moment = np.abs(state[:, :-1, 2]).max()
        total += largest_moment * pile.shaft.beam.s[-1]
    return foundation.smoothing * total


def _locate_hinges(
    foundation: WinklerFoundation, balance: Balance, curvature: float, max_displacement: float
) -> tuple[Balance, list[Moduli], int]:
    """Bring the hinges near their places. Returns the new balance and moduli, and the iterations.

    Newton's method narrows a plastic zone by only about one node in an iteration. Here the hinges'
    curves are rounded, and then sharpened step by step as in an interior-point method. That takes
    a few dozen iterations on any mesh. `curvature` is a guess at what the hinges take up.
    """
    rounded = replace(foundation, smoothing=curvature / 2)
    balance = rounded.balance(balance.state, balance.factor)
    moduli = balance.tangents
    iterations = 0
    level = 0
    while (
        level < _ROUNDING_LEVELS
        and iterations < MAX_ITERATIONS
        and balance.state.max_displacement < max_displacement
    ):
        iterations += 1
        step = downhill_step(rounded, balance, moduli, imposing=False)
        if step is not None:
            balance, _ = line_search(rounded, step)
            moduli = next_moduli(rounded, step, balance)
            if -step.energy_slope > _rounding_energy(rounded, balance):
                continue  # there is still more to gain at this level
        level += 1
        rounded = replace(rounded, smoothing=_SHARPENING * rounded.smoothing)
        balance = rounded.balance(balance.state, balance.factor)
    return foundation.balance(balance.state, balance.factor), moduli, iterations


def _displacement_limit(foundation: WinklerFoundation, factor: float) -> float:
    """The largest displacement of an answer: the pile's length, beyond any that is imposed."""
    if foundation.linear:
        return np.inf
    imposed = [foundation.displacement_terms[0] * foundation.control.level(factor)[0]]
    imposed += [factor * soil for _, soil in foundation.case.ground.movement or ()]
    return float(foundation.layout.length + max(map(abs, imposed)))


def _hinge_curvature(foundation: WinklerFoundation, balance: Balance) -> float:
    piles = zip(foundation.piles, balance.state.members, strict=False)
    return max(pile.hinge_curvature(state) for pile, state in piles)


def _iterate(
    foundation: WinklerFoundation, start: FoundationState, factor: float
) -> Equilibrium | Failure:
    """Newton's method, with the p-multipliers of `start`."""
    tolerance = min(TOLERANCE, foundation.case.analysis.tolerance)
    limit = _displacement_limit(foundation, factor)

    # Apply the new forces at once. New displacements are imposed by the first iteration.
    lacking = foundation.control_residual(start, factor)
    imposing = bool(lacking[foundation.force_terms == 0].any())
    loaded = replace(start, force=start.force + lacking * foundation.force_terms)
    balance = foundation.balance(loaded, factor)
    members = zip(foundation.members, balance.responses, strict=True)
    moduli = [member.starting_moduli(response) for member, response in members]

    after_first_step = balance
    short_steps = 0
    hinge_iterations = 0
    for iteration in range(MAX_ITERATIONS):
        error = foundation.equilibrium_error(balance)
        displacement = balance.state.max_displacement
        if error <= tolerance and not imposing:
            if displacement > limit:
                return "diverged"
            tangent, stable = path_tangent(foundation, balance)
            if not stable:
                return "unstable"
            return Equilibrium(foundation, balance, error, iteration + hinge_iterations, tangent)
        if not np.isfinite(error) or displacement > _OVERSHOOT * limit:
            return "diverged"

        step = downhill_step(foundation, balance, moduli, imposing)
        if step is None:
            return "unstable"
        if imposing:
            balance = foundation.balance(step.start.state.plus(step.change), factor)
            imposing = False
        else:
            balance, size = line_search(foundation, step)
            if size < _SHORT_STEP:
                short_steps += 1
        moduli = next_moduli(foundation, step, balance)

        if iteration == 0:
            after_first_step = balance
        if short_steps == _MAX_SHORT_STEPS and not hinge_iterations:
            curvature = _hinge_curvature(foundation, balance)
            if curvature:
                balance, moduli, hinge_iterations = _locate_hinges(
                    foundation, after_first_step, curvature, _OVERSHOOT * limit
                )
    return "stagnated"


def _aitken_relaxation(relaxation: float, previous: Array, residual: Array) -> float:
    """The next relaxation factor from the last two residuals. It is above 0 and at most 1."""
    change = residual - previous
    if not change.any():
        return 1.0
    relaxation *= -float((previous * change).sum() / (change * change).sum())
    return min(relaxation, 1.0) if relaxation > 0 else 1.0


def _iterate_with_multipliers(
    foundation: WinklerFoundation, start: FoundationState, factor: float
) -> Equilibrium | Failure:
    """The equilibrium whose p-multipliers are those of the way that the piles move in it.

    Each trial keeps the multipliers constant, so that there is an energy to search on. They are
    then corrected with Aitken's relaxation.
    """
    iterations = 0
    relaxation = 1.0
    previous = None
    for _ in range(_MAX_MULTIPLIER_TRIALS):
        outcome = _iterate(foundation, start, factor)
        if not isinstance(outcome, Equilibrium):
            return outcome
        iterations += outcome.iterations
        state = outcome.balance.state
        wanted = multipliers_for_headings(foundation.case, foundation.headings(outcome.balance))
        residual = foundation.in_each_plane(wanted) - state.multipliers
        if np.abs(residual).max() <= _MULTIPLIER_TOLERANCE:
            return replace(outcome, iterations=iterations)
        if previous is not None and outcome.iterations:
            relaxation = _aitken_relaxation(relaxation, previous, residual)
        else:
            relaxation = 1.0
        previous = residual
        start = replace(state, multipliers=state.multipliers + relaxation * residual)
    return "stagnated"


def equilibrate(
    foundation: WinklerFoundation, start: FoundationState, factor: float
) -> Equilibrium | Failure:
    """The stable equilibrium that is reached from `start`, at a multiple of the load stage."""
    try:
        if multipliers_depend_on_direction(foundation.case):
            return _iterate_with_multipliers(foundation, start, factor)
        return _iterate(foundation, start, factor)
    except Crushed:
        return "crushed"
