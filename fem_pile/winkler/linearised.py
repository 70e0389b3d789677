"""The stiffness of a loaded foundation, for a structural model."""

from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.errors import AnalysisError
from fem_pile.records.solution import step_index
from fem_pile.results import Result
from fem_pile.winkler.analysis import analyse
from fem_pile.winkler.foundation import Balance, Foundation
from fem_pile.winkler.members.member import Moduli

_IN_USE = 0.01  # of a pile's deflection: a plane with this share of it has the step's multiplier


@dataclass(frozen=True, eq=False)
class Linearised:
    """One step of a result, with both planes of bending.

    `secant` and `tangent` are (6, 6), at the load point in the global axes, without any head
    restraint. The step's axial forces act on bending and are held. Unless the soil moves, `secant`
    times the step's movements gives its forces.
    """

    result: Result
    foundation: Foundation
    balance: Balance
    secant: Array
    tangent: Array


def _multipliers(spatial: Foundation, balance: Balance) -> Array:
    """(piles, 2): the step's, but in a plane that it leaves alone, the mean of both ways there."""
    moved = np.zeros((len(spatial.piles), 2))
    for pile, response in zip(spatial.piles, balance.responses, strict=False):
        y = response.y[:, pile.shaft.beam.lateral]
        moved[pile.pile, : len(y)] = np.abs(y).max(axis=1)
    enough = _IN_USE * moved.max(axis=1, keepdims=True)
    used = np.minimum(np.divide(moved, enough, out=0 * moved, where=enough > 0), 1.0)
    idle = spatial.pushed(0.0)
    return np.asarray(idle + used * (balance.state.multipliers[:, :1] - idle))


def linearise(case: Case, step: int | None = None) -> Linearised:
    """Solve a case, and linearise it at a step counted from 1; None is the last that it reaches."""
    result, steps = analyse(case)
    found = steps[step_index(result, step)]
    spatial, state = found.foundation.spatial(), found.balance.state
    members = [member.at_rest() for member in spatial.members]
    for both, own in zip(members, state.members, strict=True):
        both[: len(own)] = own
    multipliers = _multipliers(spatial, found.balance)
    state = replace(state, members=members, multipliers=multipliers)
    balance = spatial.balance(state, found.balance.factor)
    secants = [Moduli(response.secant) for response in balance.responses]
    try:
        matrices = [spatial.head_stiffness(k, balance.thrust) for k in (secants, balance.tangents)]
    except np.linalg.LinAlgError:
        raise AnalysisError("the springs have no stiffness at this step; choose another") from None
    return Linearised(result, spatial, balance, *matrices)
