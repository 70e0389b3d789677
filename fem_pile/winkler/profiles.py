"""A pile's profiles from its converged state."""

import numpy as np

from fem_pile.arrays import Array
from fem_pile.results import PileResult
from fem_pile.winkler.curves.axial import AxialSprings, torsion_arm
from fem_pile.winkler.elastic_rods import torque_share
from fem_pile.winkler.foundation import WinklerFoundation
from fem_pile.winkler.members.bending import BendingMember
from fem_pile.winkler.members.member import MemberResponse, resultant
from fem_pile.winkler.shaft import SprungShaft
from fem_pile.winkler.state import Balance

# Keys of `PileResult.extra`.
AVAILABLE = "available_resistance_kN_m"
MOBILISED = "mobilised_fraction"
SOIL_DISPLACEMENT = "soil_movement_m"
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
    """The values and slopes at `at` of cubics through (profiles, nodes) values and slopes."""
    element = np.minimum(np.searchsorted(s, at, "right"), len(s) - 1) - 1
    h = s[element + 1] - s[element]
    t = (at - s[element]) / h
    top_value = values.take(element, axis=1)
    top_slope = slopes.take(element, axis=1)
    bottom_slope = slopes.take(element + 1, axis=1)
    chord = (values.take(element + 1, axis=1) - top_value) / h
    cubic = top_slope + bottom_slope - 2 * chord
    quadratic = 3 * chord - 2 * top_slope - bottom_slope
    value = top_value + h * t * (top_slope + t * (quadratic + t * cubic))
    slope = top_slope + t * (2 * quadratic + 3 * t * cubic)
    return value, slope


def _maximum_between_nodes(s: Array, M: Array, dM: Array) -> list[float]:
    """Where the cubics through M and its slope dM are largest. It is empty if that is at a node."""
    i = np.flatnonzero((dM[:-1] > 0) & (dM[1:] < 0))
    if not len(i):
        return []
    h = s[i + 1] - s[i]
    # The cubic's slope a t^2 + b t + c falls through zero once in each of these elements.
    a = 3 * (dM[i] + dM[i + 1]) - 6 * (M[i + 1] - M[i]) / h
    b = dM[i + 1] - dM[i] - a
    c = dM[i]
    root = np.sqrt(np.maximum(b * b - 4 * a * c, 0.0))
    t = 2 * c / np.maximum(root - b, 2 * c)
    height = M[i] + h * t * (c + t * (b / 2 + t * a / 3))
    if height.max() > max(M.max(), 1e-9 * np.abs(M).max()):
        return [float((s[i] + t * h)[height.argmax()])]
    return []


def _profile_depths(shaft: SprungShaft, moment: Array, gradient: Array, along_load: Array) -> Array:
    """The shaft's stations, and the depths between them at which the moment peaks.

    The peaks are the largest and the least moment along the load, and the largest resultant.
    `moment` and its `gradient` are (planes, nodes).
    """
    s = shaft.beam.s
    M = along_load @ moment
    dM = along_load @ gradient
    peaks = _maximum_between_nodes(s, M, dM) + _maximum_between_nodes(s, -M, -dM)
    if len(moment) == 2:
        size = resultant(moment)
        rate = np.divide((moment * gradient).sum(axis=0), size, out=0 * size, where=size > 0)
        for peak in _maximum_between_nodes(s, size, rate):
            if all(abs(peak - known) > 1e-6 * s[-1] for known in peaks):
                peaks.append(peak)
    stations = shaft.stations
    peak_depths = shaft.depth[0] + shaft.cosine * np.array(peaks)
    return np.union1d(stations, np.clip(peak_depths, stations[0], stations[-1]))


def _reactions(
    pile: BendingMember, depth: Array, y: Array, rotation: Array, factor: float
) -> tuple[Array, Array]:
    """The soil's p and m, as (planes, depths), before the p-multipliers."""
    if pile.shaft.soil_moves:
        soil_factor = factor * pile.soil_shares[:, None]
        y = y - soil_factor * pile.shaft.free_field(depth)
        rotation = rotation + soil_factor * pile.shaft.free_field_slope(depth)
    y_size = resultant(y)
    rotation_size = resultant(rotation)
    distinct_shafts = dict.fromkeys(pile.shafts)
    secants = np.array([shaft.secants(depth, y_size, rotation_size) for shaft in distinct_shafts])
    return secants[:, 0] * y, secants[:, 1] * rotation


def _nodal_forces(pile: BendingMember, response: MemberResponse) -> tuple[Array, Array]:
    """The (planes, nodes) shear and moment. At the toe they are those of its springs."""
    beam = pile.shaft.beam
    at_toe = np.zeros((len(pile.shafts), 2))
    if beam.has_toe:
        at_toe = response.secant[:, beam.toe] * response.y[:, beam.toe]
    forces = np.concatenate([response.end_forces[..., :2], at_toe[:, None]], axis=1)
    return forces[..., 0], 0.0 - forces[..., 1]


def _bending_profiles(
    pile: BendingMember, response: MemberResponse, N: Array, along_load: Array, factor: float
) -> tuple[Array, dict[str, Array]]:
    """The depths of the profiles, and the (planes, depths) profiles by name.

    `N` is the compression at the nodes that acts on the pile's slope, and `along_load` the share
    of each plane that lies along the load.
    """
    shaft = pile.shaft
    s = shaft.beam.s
    planes = len(pile.shafts)
    multipliers = response.multipliers[:, None]

    # At the nodes
    nodal_y = response.state[..., 0]
    section_slope = response.state[..., 1].copy()
    if shaft.hinges is not None:  # half of a hinge's rotation belongs above its node
        section_slope[:, 1:] += response.state[:, 1:, 4] / 2
    shear, moment = _nodal_forces(pile, response)
    # The section's shear is at a right angle to the deflected axis, and `shear` to the straight
    # one. The axis differs from the normal of the section by the shear strain.
    compliance = 1 / np.array([np.append(beam.GA, beam.GA[-1]) for beam in pile.beams])
    section_shear = (shear - N * section_slope) / (1 - N * compliance)
    axis_slope = section_slope - compliance * section_shear
    moment_gradient = section_shear
    if shaft.beam.has_rotational:
        _, nodal_m = _reactions(pile, shaft.depth, nodal_y, -section_slope, factor)
        nodal_m = multipliers * nodal_m
        moment_gradient = section_shear - nodal_m

    # At the depths of the profiles
    depth = _profile_depths(shaft, moment, moment_gradient, along_load)
    at = (depth - shaft.depth[0]) / shaft.cosine

    def interpolated(nodal: Array) -> Array:
        return np.array([np.interp(at, s, plane) for plane in nodal])

    nodal_values = np.concatenate([nodal_y, moment])
    nodal_slopes = np.concatenate([axis_slope, moment_gradient])
    values, slopes = _cubic(s, nodal_values, nodal_slopes, at)
    y = values[:planes]
    axis_slope = slopes[:planes]
    section_shear = slopes[planes:]
    if shaft.beam.has_rotational:
        section_shear = section_shear + interpolated(nodal_m)
    rotation = 0.0 - axis_slope
    if compliance.any():
        rotation -= interpolated(compliance) * section_shear
    p, m = _reactions(pile, depth, y, rotation, factor)
    profiles = {
        "deflection": y,
        "rotation": rotation,
        "moment": values[planes:],
        "shear": section_shear + np.interp(at, s, N) * axis_slope,
        "soil_reaction": multipliers * p,
    }
    if shaft.beam.has_rotational:
        profiles["distributed_moment"] = multipliers * m
    return depth, profiles


def _mobilised(
    pile: BendingMember, multipliers: Array, along_load: Array, depth: Array, p: Array
) -> dict[str, Array]:
    """The largest resistance of the soil, and the fraction of it that `p` uses."""
    available = multipliers[:, None] * [np.interp(depth, *shaft.peak) for shaft in pile.shafts]
    if not (available > 0).any():
        return {}
    used = np.divide(p, available, out=0 * available, where=available > 0)
    return {AVAILABLE: along_load**2 @ available, MOBILISED: np.minimum(resultant(used), 1.0)}


def _half_on_each_side(of_elements: Array) -> Array:
    """For each node but the toe, half of the element below it plus half of the one above."""
    return of_elements / 2 + np.append(0.0, of_elements[:-1]) / 2


def _secant_rigidity(pile: BendingMember, response: MemberResponse) -> Array:
    """Moment over curvature at the nodes."""
    beam = pile.shaft.beam
    hinges = pile.shaft.hinges
    assert hinges is not None
    hinge_flexibility = (1 / response.secant[0, pile.hinge_slice] - 1) / hinges.stiffness
    elastic_flexibility = _half_on_each_side(beam.h / beam.EI)
    rigidity = _half_on_each_side(beam.h) / (elastic_flexibility + hinge_flexibility)
    return np.append(rigidity, rigidity[-1])


def _torque(foundation: WinklerFoundation, balance: Balance, index: int, depth: Array) -> Array:
    """The torque in one pile, from its t-z curves or from its elastic springs."""
    joint = foundation.layout.joints[index]
    shaft = joint.shafts[0]
    if joint.axial_curves is not None and not joint.torsional_stiffness:
        response = foundation.axial_responses(balance)[index]
        torque = 0.0 - torsion_arm(foundation.case.pile) * response.end_forces[1]
        return np.asarray(np.interp(depth, shaft.depth, torque))
    at_head = 0.0 - joint.torsional_stiffness * (joint.twist @ balance.state.q[joint.dofs])
    return np.asarray(at_head * torque_share(foundation.case, shaft, depth))


def _axial_profiles(
    foundation: WinklerFoundation, shaft: SprungShaft, response: MemberResponse, depth: Array
) -> dict[str, Array]:
    """The settlement and the shaft friction of a pile on t-z curves."""
    slip = np.array([np.interp(depth, shaft.depth, plane) for plane in response.state[..., 0]])
    secant = AxialSprings(shaft.column, foundation.case.pile, depth).secant(resultant(slip))
    return {"settlement_m": slip[0], "shaft_friction_kN_m": secant * slip[0]}


def _pile_result(
    foundation: WinklerFoundation,
    balance: Balance,
    index: int,
    N: Array,
    axial_response: MemberResponse | None,
) -> PileResult:
    """One pile's profiles. `N` is its compression at the nodes."""
    pile = foundation.piles[index]
    shaft = pile.shaft
    response = balance.responses[index]
    planes = foundation.planes
    to_load_axes = foundation.layout.joints[index].to_load_axes[:planes, :planes]
    along_load = to_load_axes[0]
    on_slope = N if foundation.p_delta else np.zeros(len(N))
    depth, profiles = _bending_profiles(pile, response, on_slope, along_load, balance.factor)

    extra = _mobilised(pile, response.multipliers, along_load, depth, profiles["soil_reaction"])
    if shaft.soil_moves:
        share = balance.factor * along_load @ pile.soil_shares
        extra[SOIL_DISPLACEMENT] = share * shaft.free_field(depth)
    if not foundation.planar:
        profiles = {name: to_load_axes @ by_plane for name, by_plane in profiles.items()}
        for name, key in ACROSS.items():
            if name in profiles:
                extra[key] = profiles[name][1]
        extra["torque_kNm"] = _torque(foundation, balance, index, depth)
    if "distributed_moment" in profiles:
        extra["distributed_moment_kNm_m"] = profiles["distributed_moment"][0]
    if shaft.hinges is not None:
        rigidity = _secant_rigidity(pile, response)
        extra["bending_stiffness_kNm2"] = np.interp(depth, shaft.depth, rigidity)
    if axial_response is not None:
        extra |= _axial_profiles(foundation, shaft, axial_response, depth)
    if shaft.soil_moves and not foundation.planar:
        share = balance.factor * to_load_axes[1] @ pile.soil_shares
        extra[SOIL_ACROSS] = share * shaft.free_field(depth)

    placement = foundation.case.placements[index]
    return PileResult(
        x=placement.x,
        y=placement.y,
        depth=depth,
        deflection=profiles["deflection"][0],
        rotation=profiles["rotation"][0],
        moment=profiles["moment"][0],
        shear=profiles["shear"][0],
        axial=np.interp(depth, shaft.depth, N),
        soil_reaction=profiles["soil_reaction"][0],
        extra=extra,
    )


def pile_results(foundation: WinklerFoundation, balance: Balance) -> tuple[PileResult, ...]:
    """The profiles of every pile, ordered by x then y."""
    axial_responses = foundation.axial_responses(balance)
    axial_forces = foundation.axial_forces(balance.state)
    results = []
    for i, pile in enumerate(foundation.piles):
        axial_response = axial_responses.get(i)
        if axial_response is None:
            N = np.full(len(pile.shaft.depth), axial_forces[i][0] + 0.0)
        else:
            N = axial_response.end_forces[0]
        results.append(_pile_result(foundation, balance, i, N, axial_response))
    return tuple(results)
