"""The springs of the Winkler method at one step, lumped at its nodes."""

import math
from dataclasses import replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.results import PileResult
from fem_pile.studies.export.beams import beam_of, planes
from fem_pile.studies.export.model import FrameBeam, SprungPile, at_nodes
from fem_pile.winkler.curves.axial import torsion_arm
from fem_pile.winkler.elastic_rods import rods
from fem_pile.winkler.linearised import Linearised
from fem_pile.winkler.members.bending import BendingMember
from fem_pile.winkler.members.member import MemberResponse
from fem_pile.winkler.shaft import SprungShaft

_MIN_LENGTH = 1e-4  # of the pile's length: a shorter element costs a frame program its accuracy
_MIN_TOE_SHARE = 1e-6  # of the axial flexibility: it keeps the toe's spring finite

# Places among a node's six dofs.
_DEFLECTIONS = [0, 1]  # of the two planes of bending
_SLOPES = [4, 3]  # likewise
_AXIAL = 2
_TWIST = 5


def _at_element_ends(shaft: SprungShaft, moduli: Array) -> Array:
    """Moduli at the Gauss points, as (2, elements, planes) springs at each element's two ends."""
    beam = shaft.beam
    t = (beam.points[:3] - beam.s[0]) / beam.h[0]
    weighted = (moduli * beam.weights).reshape(len(moduli), -1, 3)
    return np.array([weighted @ (1 - t), weighted @ t]).transpose(0, 2, 1)


def _bending_springs(
    member: BendingMember, response: MemberResponse, factor: float
) -> tuple[Array, Array]:
    """The (nodes, 6) secant springs, and their forces on a pile that stays still in moving soil."""
    shaft = member.shaft
    beam = shaft.beam
    springs, soil_forces = np.zeros((2, len(shaft.depth), 6))
    offset = 1e-6 * np.diff(shaft.depth)  # the soil's displacement may jump at a node
    inside_ends = np.array([shaft.depth[:-1] + offset, shaft.depth[1:] - offset])
    kinds = [
        (beam.lateral, _DEFLECTIONS, shaft.free_field(inside_ends)[..., None]),
        (beam.rotational, _SLOPES, shaft.free_field_slope(inside_ends)[..., None] * [-1, 1]),
    ]
    for kind, (points, dofs, free_field) in enumerate(kinds):
        soil_displacement = factor * member.soil_shares * free_field
        if points.stop > points.start:
            at_ends = _at_element_ends(shaft, response.secant[:, points])
            springs[:, dofs] = at_nodes(*at_ends)
            soil_forces[:, dofs] = at_nodes(*(at_ends * soil_displacement))
        if beam.has_toe:
            at_toe = response.secant[:, beam.toe][:, kind]
            springs[-1, dofs] += at_toe
            soil_forces[-1, dofs] += at_toe * soil_displacement[-1, -1]
    return springs, soil_forces


def _tangent_springs(shaft: SprungShaft, response: MemberResponse) -> Array:
    """The slope of the lateral spring at each node, in the first plane."""
    beam = shaft.beam
    moduli = response.tangent.matrix()[:1, 0]
    tangent = at_nodes(*_at_element_ends(shaft, moduli[:, beam.lateral]))[:, 0]
    if beam.has_toe:
        tangent[-1] += moduli[0, beam.toe][0]
    return tangent


def _axial_and_twist_springs(linearised: Linearised, index: int) -> tuple[Array, Array]:
    """A pile's secant springs at each node. Without t-z curves it has no axial ones."""
    foundation = linearised.foundation
    joint = foundation.layout.joints[index]
    shaft = joint.shafts[0]
    axial = np.zeros(len(shaft.depth))
    twist = np.zeros(len(shaft.depth))
    response = foundation.axial_responses(linearised.balance).get(index)
    if response is not None:
        secant = response.secant[0]
        upper, lower = secant[:-1].reshape(-1, 2).T * shaft.beam.h / 2
        axial = at_nodes(upper, lower)
        twist = axial * torsion_arm(foundation.case.pile) ** 2
        axial[-1] += secant[-1]  # the end bearing
    if joint.torsional_stiffness:
        _, torsional_rod = rods(foundation.case, shaft.column, shaft.cosine, shaft.depth)
        twist = torsional_rod.lumped
    return axial, twist


def _on_toe_spring(beam: FrameBeam, head_stiffness: float) -> tuple[FrameBeam, float]:
    """A column, and the one spring at its toe that gives it the axial `head_stiffness`.

    Its axial force is then constant, as in the Winkler method. The column is stiffened if it is
    too soft even on a fixed toe.
    """
    column_flexibility = float(beam.lengths @ [1 / section.EA for section in beam.sections])
    column_share = head_stiffness * column_flexibility
    stiffening = max(column_share / (1 - _MIN_TOE_SHARE), 1.0)
    sections = [replace(section, EA=stiffening * section.EA) for section in beam.sections]
    return replace(beam, sections=sections), head_stiffness / (1 - column_share / stiffening)


def _kept_nodes(depth: Array) -> np.ndarray:
    """The nodes that are not too close below the one before."""
    gaps = np.diff(depth, prepend=-math.inf)
    return np.flatnonzero(gaps >= min(_MIN_LENGTH * np.ptp(depth), np.median(gaps) / 2))


def _pile(linearised: Linearised, index: int, profile: PileResult) -> SprungPile:
    foundation = linearised.foundation
    case = foundation.case
    member = foundation.piles[index]
    shaft = member.shaft
    joint = foundation.layout.joints[index]
    response = linearised.balance.responses[index]
    springs, soil_forces = _bending_springs(member, response, linearised.balance.factor)
    springs[:, _AXIAL], springs[:, _TWIST] = _axial_and_twist_springs(linearised, index)

    # A node that is dropped passes its springs to the kept node above it.
    kept = _kept_nodes(shaft.depth)
    depth = shaft.depth[kept]
    springs = np.add.reduceat(springs, kept)
    soil_forces = np.add.reduceat(soil_forces, kept)
    tangent = np.add.reduceat(_tangent_springs(shaft, response), kept)

    with_z_up = joint.axes * [[1], [1], [-1]]
    axes = with_z_up @ foundation.layout.axes[:3, :3]
    beam = beam_of(case, case.placements[index], profile, depth, axes, foundation.p_delta)
    if math.isinf(shaft.beam.GA[0]):
        rigid = [replace(section, GA=math.inf, GA_across=math.inf) for section in beam.sections]
        beam = replace(beam, sections=rigid)
    if joint.axial_curves is None:
        beam, springs[-1, _AXIAL] = _on_toe_spring(beam, joint.axial_stiffness)

    soil_displacement = np.divide(soil_forces, springs, out=0 * soil_forces, where=springs != 0)
    deflection = planes(profile, "deflection", depth) @ joint.to_load_axes
    through_soil = deflection - soil_displacement[:, _DEFLECTIONS]
    return SprungPile(beam, springs, soil_displacement, through_soil, tangent)


def winkler_piles(linearised: Linearised, profiles: tuple[PileResult, ...]) -> list[SprungPile]:
    """Every pile of a linearised step, as a linear beam on springs."""
    return [_pile(linearised, index, profile) for index, profile in enumerate(profiles)]
