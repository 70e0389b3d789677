"""A pile's profiles from its converged state."""

import numpy as np

from fem_pile.arrays import Array
from fem_pile.results import PileResult
from fem_pile.winkler.curves.axial import AxialSprings, torsion_arm
from fem_pile.winkler.elastic_rods import torque_share
from fem_pile.winkler.foundation import Balance, Foundation
from fem_pile.winkler.members.bending import Bending, resultant
from fem_pile.winkler.members.member import Response

AVAILABLE = "available_resistance_kN_m"
MOBILISED = "mobilised_fraction"
SOIL_MOVEMENT = "soil_movement_m"
SOIL_ACROSS = "soil_movement_across_m"
ACROSS = {
    "deflection": "deflection_across_m",
    "moment": "moment_across_kNm",
    "shear": "shear_across_kN",
    "rotation": "rotation_across_rad",
    "soil_reaction": "soil_reaction_across_kN_m",
    "distributed_moment": "distributed_moment_across_kNm_m",
}


def _cubic(s: Array, values: Array, slopes: Array, at: Array) -> tuple[Array, Array]:
    """The values and slopes at `at` of cubics through the nodes. Rows are separate profiles."""
    i = np.minimum(np.searchsorted(s, at, "right"), len(s) - 1) - 1
    h = s[i + 1] - s[i]
    t = (at - s[i]) / h
    start, first, last = values.take(i, 1), slopes.take(i, 1), slopes.take(i + 1, 1)
    chord = (values.take(i + 1, 1) - start) / h
    a, b = first + last - 2 * chord, 3 * chord - 2 * first - last
    return start + h * t * (first + t * (b + t * a)), first + t * (2 * b + 3 * t * a)


def _peaks(s: Array, moment: Array, slope: Array, signs: tuple[int, ...] = (1, -1)) -> list[float]:
    """Where the largest and the least moment lie between nodes."""
    found = []
    for sign in signs:
        M, dM = sign * moment, sign * slope
        i = np.flatnonzero((dM[:-1] > 0) & (dM[1:] < 0))
        if not len(i):
            continue
        h = s[i + 1] - s[i]
        # The cubic's slope a t^2 + b t + c falls through zero once in each of these elements.
        a = 3 * (dM[i] + dM[i + 1]) - 6 * (M[i + 1] - M[i]) / h
        b, c = dM[i + 1] - dM[i] - a, dM[i]
        t = 2 * c / np.maximum(np.sqrt(np.maximum(b * b - 4 * a * c, 0.0)) - b, 2 * c)
        height = M[i] + h * t * (c + t * (b / 2 + t * a / 3))
        if height.max() > max(M.max(), 1e-9 * np.abs(M).max()):
            found.append(float((s[i] + t * h)[height.argmax()]))
    return found


def _peak_of_resultant(s: Array, moment: Array, slope: Array, known: list[float]) -> list[float]:
    """Where the resultant of two planes' moments peaks between nodes, unless it is `known`."""
    size = resultant(moment)
    rate = np.divide((moment * slope).sum(axis=0), size, out=0 * size, where=size > 0)
    apart = 1e-6 * s[-1]
    peaks = _peaks(s, size, rate, signs=(1,))
    return [peak for peak in peaks if all(abs(peak - other) > apart for other in known)]


def _reactions(
    pile: Bending, depth: Array, y: Array, rotation: Array, factor: float
) -> tuple[Array, Array]:
    """(planes, depths): the soil's p and m on a pile that has moved so, before the multipliers."""
    if pile.shaft.moves:
        moved = factor * pile.exposure[:, None]
        y = y - moved * pile.shaft.free_field(depth)
        rotation = rotation + moved * pile.shaft.free_slope(depth)
    sizes = resultant(y), resultant(rotation)
    distinct = dict.fromkeys(pile.shafts)
    secants = np.array([shaft.secants(depth, *sizes) for shaft in distinct])
    return secants[:, 0] * y, secants[:, 1] * rotation


def _nodal_forces(pile: Bending, response: Response) -> tuple[Array, Array]:
    """(planes, nodes): the shear and the moment. At the toe they are those of its springs."""
    beam, toe = pile.shaft.beam, np.zeros((len(pile.shafts), 2))
    if beam.has_toe:
        toe = response.secant[:, beam.toe] * response.y[:, beam.toe]
    forces = np.concatenate([response.ends[..., :2], toe[:, None]], axis=1)
    return forces[..., 0], 0.0 - forces[..., 1]


def _bending(
    pile: Bending, response: Response, thrust: Array, turn: Array, factor: float
) -> tuple[Array, dict[str, Array]]:
    """The stations and the peaks of the moment, and each plane's profiles at those depths."""
    shaft, x, multipliers = pile.shaft, response.state, response.multipliers[:, None]
    s, stations, planes = shaft.beam.s, shaft.stations, len(x)
    (shear, moment), tilt = _nodal_forces(pile, response), x[..., 1].copy()
    if shaft.hinges is not None:  # half of a hinge's rotation belongs above its node
        tilt[:, 1:] += x[:, 1:, 4] / 2
    # The axis leans from the sections' normal by the shear strain.
    compliance = 1 / np.array([np.append(beam.GA, beam.GA[-1]) for beam in pile.beams])
    sliding = (shear - thrust * tilt) / (1 - thrust * compliance)
    gradient = sliding
    if shaft.beam.turns:
        resisting = multipliers * _reactions(pile, shaft.depth, x[..., 0], -tilt, factor)[1]
        gradient = sliding - resisting
    peaks = _peaks(s, turn[0] @ moment, turn[0] @ gradient)
    if planes == 2:
        peaks += _peak_of_resultant(s, moment, gradient, peaks)
    peaks_at = shaft.depth[0] + shaft.cosine * np.array(peaks)
    depth = np.union1d(stations, np.clip(peaks_at, stations[0], stations[-1]))
    at = (depth - shaft.depth[0]) / shaft.cosine

    def between(nodal: Array) -> Array:
        return np.array([np.interp(at, s, row) for row in nodal])

    slopes = np.concatenate([tilt - compliance * sliding, gradient])
    values, rates = _cubic(s, np.concatenate([x[..., 0], moment]), slopes, at)
    y, slope, sliding = values[:planes], rates[:planes], rates[planes:]
    if shaft.beam.turns:
        sliding = sliding + between(resisting)
    rotation = 0.0 - slope - (between(compliance) * sliding if compliance.any() else 0.0)
    p, m = _reactions(pile, depth, y, rotation, factor)
    profiles = {
        "deflection": y,
        "rotation": rotation,
        "moment": values[planes:],
        "shear": sliding + np.interp(at, s, thrust) * slope,
        "soil_reaction": multipliers * p,
    }
    return depth, profiles | ({"distributed_moment": multipliers * m} if shaft.beam.turns else {})


def _mobilised(
    pile: Bending, multipliers: Array, turn: Array, depth: Array, p: Array
) -> dict[str, Array]:
    available = multipliers[:, None] * [np.interp(depth, *shaft.peak) for shaft in pile.shafts]
    if not (available > 0).any():
        return {}
    used = np.divide(p, available, out=0 * available, where=available > 0)
    return {AVAILABLE: turn[0] ** 2 @ available, MOBILISED: np.minimum(resultant(used), 1.0)}


def _secant_rigidity(pile: Bending, response: Response) -> Array:
    """Moment over curvature at the nodes."""
    beam, hinges = pile.shaft.beam, pile.shaft.hinges
    assert hinges is not None
    opening = (1 / response.secant[0, pile.hinged] - 1) / hinges.stiffness
    span, elastic = (own / 2 + np.append(0.0, own[:-1]) / 2 for own in (beam.h, beam.h / beam.EI))
    rigidity = span / (elastic + opening)
    return np.append(rigidity, rigidity[-1])


def _torque(foundation: Foundation, balance: Balance, index: int, depth: Array) -> Array:
    """The torque in one pile, from its t-z curves or from its elastic springs."""
    joint = foundation.layout.joints[index]
    shaft = joint.shafts[0]
    for rod, response in zip(
        foundation.rods, balance.responses[len(foundation.piles) :], strict=True
    ):
        if rod.pile == index and rod.twists:
            torque = 0.0 - torsion_arm(foundation.case.pile) * response.ends[1]
            return np.asarray(np.interp(depth, shaft.depth, torque))
    at_head = 0.0 - joint.torsional_stiffness * (joint.twist @ balance.state.q[joint.dofs])
    return np.asarray(at_head * torque_share(foundation.case, shaft, depth))


def pile_results(foundation: Foundation, balance: Balance) -> tuple[PileResult, ...]:
    """The piles, ordered by x then y."""
    case, state, piles = foundation.case, balance.state, []
    rods = zip(foundation.rods, balance.responses[len(foundation.piles) :], strict=True)
    along = {rod.pile: response for rod, response in rods}
    axial = foundation.axial_forces(state)
    for i, (pile, placement) in enumerate(zip(foundation.piles, case.placements, strict=True)):
        shaft, response, joint = pile.shaft, balance.responses[i], foundation.layout.joints[i]
        turn = joint.turn[: len(pile.shafts), : len(pile.shafts)]
        N = along[i].ends[0] if i in along else np.full(len(shaft.depth), axial[i][0] + 0.0)
        depth, own = _bending(pile, response, N * foundation.p_delta, turn, balance.factor)
        extra = _mobilised(pile, response.multipliers, turn, depth, own["soil_reaction"])
        if shaft.moves:
            extra[SOIL_MOVEMENT] = (
                balance.factor * turn[0] @ pile.exposure * shaft.free_field(depth)
            )
        if not foundation.planar:
            own = {key: turn @ planes for key, planes in own.items()}
            extra |= {name: own[key][1] for key, name in ACROSS.items() if key in own}
            extra["torque_kNm"] = _torque(foundation, balance, i, depth)
        if "distributed_moment" in own:
            extra["distributed_moment_kNm_m"] = own.pop("distributed_moment")[0]
        if shaft.hinges is not None:
            rigidity = _secant_rigidity(pile, response)
            extra["bending_stiffness_kNm2"] = np.interp(depth, shaft.depth, rigidity)
        if i in along:
            slip = np.array([np.interp(depth, shaft.depth, w) for w in along[i].state[..., 0]])
            secant = AxialSprings(shaft.column, case.pile, depth).secant(resultant(slip))
            extra["settlement_m"] = slip[0]
            extra["shaft_friction_kN_m"] = secant * slip[0]
        if shaft.moves and not foundation.planar:
            share = balance.factor * turn[1] @ pile.exposure
            extra[SOIL_ACROSS] = share * shaft.free_field(depth)
        profiles = {key: planes[0] for key, planes in own.items()}
        profiles |= {"depth": depth, "axial": np.interp(depth, shaft.depth, N)}
        piles.append(PileResult(placement.x, placement.y, extra=extra, **profiles))
    return tuple(piles)
