"""The stiffness of a loaded foundation, for a structural model."""

from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.errors import AnalysisError
from fem_pile.records.solution import step_index
from fem_pile.results import Result
from fem_pile.winkler.analysis import analyse
from fem_pile.winkler.foundation import WinklerFoundation
from fem_pile.winkler.members.member import Moduli
from fem_pile.winkler.state import Balance

_IN_USE = 0.01  # of a pile's deflection: a plane with this share of it has the step's multiplier


@dataclass(frozen=True, eq=False)
class Linearised:
    """One step of a result, with both planes of bending.

    `secant` and `tangent` are (6, 6), at the load point in the global axes, without any head
    restraint. The step's axial forces act on bending, and stay constant. Unless the soil moves,
    `secant` times the step's displacements gives its forces. In a group it may miss them slightly,
    because a plane in which a pile hardly moves has its p-multiplier at rest.
    """

    result: Result
    foundation: WinklerFoundation
    balance: Balance
    secant: Array
    tangent: Array


def _multipliers(foundation: WinklerFoundation, balance: Balance) -> Array:
    """The (piles, 2) multipliers of a step. A plane that it leaves still has those at rest."""
    deflection = np.zeros((len(foundation.piles), 2))
    for pile, response in zip(foundation.piles, balance.responses, strict=False):
        y = response.y[:, pile.shaft.beam.lateral]
        deflection[pile.pile, : len(y)] = np.abs(y).max(axis=1)
    enough = _IN_USE * deflection.max(axis=1, keepdims=True)
    in_use = np.minimum(np.divide(deflection, enough, out=0 * deflection, where=enough > 0), 1.0)
    at_rest = foundation.small_push_multipliers(0.0)
    return np.asarray(at_rest + in_use * (balance.state.multipliers[:, :1] - at_rest))


def _in_both_planes(foundation: WinklerFoundation, balance: Balance) -> Balance:
    """A step, which may have been solved in one plane, on a `foundation` that has both."""
    members = []
    for member, solved in zip(foundation.members, balance.state.members, strict=True):
        member_state = member.at_rest()
        member_state[: len(solved)] = solved
        members.append(member_state)
    state = replace(balance.state, members=members, multipliers=_multipliers(foundation, balance))
    return foundation.balance(state, balance.factor)


def linearise(case: Case, step: int | None = None) -> Linearised:
    """Solve a case, and linearise it at a step counted from 1. The default is the last step."""
    result, steps = analyse(case)
    chosen = steps[step_index(result, step)]
    foundation = chosen.foundation.in_both_planes()
    balance = _in_both_planes(foundation, chosen.balance)
    secant_moduli = [Moduli(response.secant) for response in balance.responses]
    try:
        secant = foundation.head_stiffness(secant_moduli, balance.compression)
        tangent = foundation.head_stiffness(balance.tangents, balance.compression)
    except np.linalg.LinAlgError:
        raise AnalysisError("the springs have no stiffness at this step; choose another") from None
    return Linearised(result, foundation, balance, secant, tangent)
