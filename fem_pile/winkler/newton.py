"""Equilibrium at one load, by Newton's method with a line search on the potential energy."""

import copy
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.beam.hinges import Crushed
from fem_pile.winkler.foundation import Balance, Foundation, State
from fem_pile.winkler.group import multipliers_as_moved
from fem_pile.winkler.members.bending import Bending
from fem_pile.winkler.members.member import Moduli

MAX_ITERATIONS = 150
TOLERANCE = 1e-8  # an iteration is cheap, so a looser analysis.tolerance would gain nothing
MAX_TRIALS = 60  # of the p-multipliers, at one load
_MULTIPLIER_TOLERANCE = 1e-8
SMALL_MOVEMENT = 0.05  # of the largest deflection
_NUDGE = 1e-6  # of a leg, over which the effect of a growing axial force is differenced

_CUTS = 2  # steps cut short by the line search, after which hinges are localised
_LEVELS, _SHARPEN = 9, 0.2  # of the rounding of their curves

Failure = Literal["runaway", "unstable", "stalled", "jump", "crushed"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A converged, stable state. `tangent` is dH/d(displacement) along the leg."""

    foundation: Foundation
    balance: Balance
    error: float
    iterations: int
    tangent: float | None


class _Step(NamedTuple):
    start: Balance
    change: State
    moduli: list[Moduli]  # that gave it
    work: float  # the slope of the energy at its start


def _chords(foundation: Foundation, step: _Step, end: Balance) -> list[Moduli]:
    rows = zip(foundation.members, step.start.responses, end.responses, step.moduli, strict=True)
    return [member.chord(old, new, moduli) for member, old, new, moduli in rows]


def _direction(
    foundation: Foundation, balance: Balance, moduli: list[Moduli], imposing: bool
) -> _Step | None:
    """A step downhill. Softening is left out if it turns the step."""
    residuals = [response.residual for response in balance.responses]
    misfit = foundation.misfit(balance.state, balance.factor)
    for cautious in (False, True):
        if cautious:
            rows = zip(foundation.members, moduli, balance.responses, strict=True)
            moduli = [member.cautious(k, response) for member, k, response in rows]
        try:
            step, _ = foundation.solve(moduli, balance.thrust, residuals, balance.cap, misfit)
        except np.linalg.LinAlgError:
            continue
        start = balance
        if foundation.gauge is not None:  # H works as the head moves, so search under the new H
            pushed = step.force * (np.arange(6) == 0)
            state = replace(balance.state, force=balance.state.force + pushed)
            cap = balance.cap - foundation.layout.sharing @ pushed
            start = replace(balance, state=state, cap=cap)
            step = replace(step, force=step.force - pushed)
        work = foundation.work(start, step)
        if work <= 0 or (imposing and np.isfinite(work)):
            return _Step(start, step, moduli, work)
    return None


def _largest(state: State) -> float:
    return max(float(np.abs(x[..., 0]).max()) for x in state.members)


def _search(foundation: Foundation, found: _Step) -> tuple[Balance, float]:
    """The end of the step or a point along it near the least energy, and the fraction taken."""
    (start, step, _, initial), size = found, 1.0
    if not foundation.linear:  # a long stride could leap over the peak of a softening curve
        stride = 4 * _largest(start.state) + 0.1 * foundation.layout.width
        size = min(1.0, stride / (_largest(step) or stride))
    trial = foundation.balance(start.state.plus(step, size), start.factor, start.axial)
    low, high = (0.0, initial), (size, foundation.work(trial, step))
    for _ in range(12 if high[1] > -0.5 * initial else 0):
        fraction = min(max(low[1] / (low[1] - high[1]), 0.1), 0.9)
        size = low[0] + fraction * (high[0] - low[0])
        trial = foundation.balance(start.state.plus(step, size), start.factor, start.axial)
        slope = foundation.work(trial, step)
        if abs(slope) <= -0.5 * initial:
            break
        low, high = ((size, slope), high) if slope < 0 else (low, (size, slope))
    # The search holds the axial forces, so that there is an energy to search on.
    axial = foundation.felt(trial.state)
    if all(a is b or np.array_equal(a, b) for a, b in zip(axial, start.axial, strict=True)):  # type: ignore[arg-type]
        return trial, size
    return foundation.balance(trial.state, start.factor, axial), size


def path_tangent(foundation: Foundation, balance: Balance) -> tuple[float | None, bool]:
    """dH/d(displacement) along the leg, and whether the state is stable."""
    moduli, target = balance.tangents, foundation.control.target
    rates: list[Array | None] = [None] * len(moduli)
    if foundation.moves:
        rates[: len(foundation.piles)] = [p.dragged(moduli[p.pile]) for p in foundation.piles]
    try:
        rate, stiffness = foundation.solve(moduli, balance.thrust, rates, 0 * balance.cap, target)
        if any(N is not None and N.any() for N in balance.axial):  # now it is known how they grow
            axial = foundation.felt(balance.state.plus(rate, _NUDGE))
            nudged = foundation.balance(balance.state, balance.factor, axial).responses
            rates = [
                (new.residual - old.residual) / _NUDGE + (0.0 if dragged is None else dragged)
                for old, new, dragged in zip(balance.responses, nudged, rates, strict=True)
            ]
            rate, _ = foundation.solve(moduli, balance.thrust, rates, 0 * balance.cap, target)
    except np.linalg.LinAlgError:  # every spring is slack or has yielded
        return None, not balance.compressed
    moved = foundation.movement(rate)[0]
    tangent = float(rate.force[0] / moved) + 0.0 if moved else None
    return tangent, foundation.stable(moduli, balance, stiffness)


def continuous(foundation: Foundation, start: Balance, end: Balance) -> bool:
    """Whether one stable equilibrium surely leads to another with no peak of the load between.

    It does if the foundation is stable with every spring at the least slope that it meets on the
    way, for the energy is then convex between the two. That asks too much of a long step, so the
    caller shortens it. A movement too small to hide a peak passes: the springs of a brittle curve
    snap one at a time, which is the mesh's doing and not the pile's.
    """
    if _largest(end.state.plus(start.state, -1.0)) <= SMALL_MOVEMENT * _largest(start.state):
        return True
    moduli, dips = [], False
    for member, *pair in zip(foundation.members, start.responses, end.responses, strict=True):
        least, tangent = member.least_slope(*pair), pair[1].tangent
        dips |= bool((least < tangent.along).any())
        moduli.append(replace(tangent, along=np.minimum(least, tangent.along)))
    return not dips or foundation.stable(moduli, end)


def _localise(
    foundation: Foundation, balance: Balance, opening: float, limit: float
) -> tuple[Balance, list[Moduli], int]:
    """Bring the hinges near their places, and count the iterations that it takes.

    Newton's method narrows a plastic zone by about one node in an iteration. Here the hinges'
    curves are rounded, then sharpened step by step as in an interior-point method, which takes a
    few dozen iterations on any mesh. `opening` is a guess at the curvature that they take up.
    """
    rounded, count, level = copy.copy(foundation), 0, 0
    rounded.smoothing = opening / 2
    balance = rounded.balance(balance.state, balance.factor)
    moduli = balance.tangents
    while level < _LEVELS and count < MAX_ITERATIONS and _largest(balance.state) < limit:
        found, count = _direction(rounded, balance, moduli, imposing=False), count + 1
        if found is not None:
            balance, _ = _search(rounded, found)
            moduli = _chords(foundation, found, balance)
            # Go on once the step saves less energy than the rounding stores.
            pairs = zip(rounded.piles, balance.state.members, strict=False)
            stored = sum(np.abs(x[:, :-1, 2]).max() * pile.shaft.beam.s[-1] for pile, x in pairs)
            if -found.work > rounded.smoothing * stored:
                continue
        rounded.smoothing, level = _SHARPEN * rounded.smoothing, level + 1
        balance = rounded.balance(balance.state, balance.factor)
    return foundation.balance(balance.state, balance.factor), moduli, count


def _iterate(foundation: Foundation, start: State, factor: float) -> Equilibrium | Failure:
    case = foundation.case
    tolerance = min(TOLERANCE, case.analysis.tolerance)
    imposed = foundation.on_movement[0] * foundation.control.level(factor)[0]
    given = [imposed, *(factor * u for _, u in case.ground.movement or ())]
    limit = np.inf if foundation.linear else foundation.layout.length + max(map(abs, given))
    misfit = foundation.misfit(start, factor)
    imposing = bool(misfit[foundation.on_force == 0].any())
    balance = foundation.balance(
        replace(start, force=start.force + misfit * foundation.on_force), factor
    )
    moduli = [m.first_guess(r) for m, r in zip(foundation.members, balance.responses, strict=True)]

    first, size, cuts, extra = None, 1.0, 0, 0
    for iteration in range(MAX_ITERATIONS):
        error = foundation.error(balance)
        if error <= tolerance and not imposing:
            if _largest(balance.state) > limit:
                return "runaway"
            tangent, stable = path_tangent(foundation, balance)
            if not stable:
                return "unstable"
            return Equilibrium(foundation, balance, error, iteration + extra, tangent)
        if not np.isfinite(error) or _largest(balance.state) > 20 * limit:
            return "runaway"
        found = _direction(foundation, balance, moduli, imposing)
        if found is None:
            return "unstable"
        if imposing:
            balance = foundation.balance(found.start.state.plus(found.change), factor)
            imposing = False
        else:
            balance, size = _search(foundation, found)
        moduli = _chords(foundation, found, balance)
        first, cuts = first or balance, cuts + (size < 0.3)
        if cuts == _CUTS and not extra:
            opening = max(map(Bending.opening, foundation.piles, balance.state.members))
            if opening:
                balance, moduli, extra = _localise(foundation, first, opening, 20 * limit)
    return "stalled"


def _with_leading_row(foundation: Foundation, start: State, factor: float) -> Equilibrium | Failure:
    """The equilibrium whose p-multipliers are those of the way that the piles move in it.

    Each trial holds the multipliers, so that there is an energy to search on. They are then
    corrected with Aitken's relaxation.
    """
    iterations = 0
    relaxation = 1.0
    previous = None
    for _ in range(MAX_TRIALS):
        outcome = _iterate(foundation, start, factor)
        if not isinstance(outcome, Equilibrium):
            return outcome
        iterations += outcome.iterations
        state = outcome.balance.state
        wanted = multipliers_as_moved(foundation.case, foundation.headings(outcome.balance))
        residual = foundation.in_each_plane(wanted) - state.multipliers
        if np.abs(residual).max() <= _MULTIPLIER_TOLERANCE:
            return replace(outcome, iterations=iterations)
        if previous is not None and outcome.iterations and (change := residual - previous).any():
            relaxation *= -float((previous * change).sum() / (change * change).sum())
            relaxation = min(relaxation, 1.0) if relaxation > 0 else 1.0
        else:
            relaxation = 1.0
        previous = residual
        start = replace(state, multipliers=state.multipliers + relaxation * residual)
    return "stalled"


def equilibrate(foundation: Foundation, start: State, factor: float) -> Equilibrium | Failure:
    """The stable equilibrium that is reached from `start` at a multiple of the leg."""
    iterate = _with_leading_row if foundation.follows_movement else _iterate
    try:
        return iterate(foundation, start, factor)
    except Crushed:
        return "crushed"
