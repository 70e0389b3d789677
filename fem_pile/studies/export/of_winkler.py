"""The springs of the Winkler method at one step, lumped at its nodes."""

import math
from dataclasses import replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.results import PileResult
from fem_pile.studies.export.beams import beam_of, planes
from fem_pile.studies.export.model import Beam, SprungPile, at_nodes
from fem_pile.winkler.curves.axial import torsion_arm
from fem_pile.winkler.elastic_rods import rods
from fem_pile.winkler.linearised import Linearised
from fem_pile.winkler.members.bending import Bending
from fem_pile.winkler.members.member import Response
from fem_pile.winkler.shaft import Shaft

_SLIVER = 1e-4  # of the pile's length: a shorter element would cost a frame program its accuracy
_HELD = 1e-6  # the share of the axial flexibility that is left to a toe that is all but held
_ALONG, _ABOUT = [0, 1], [4, 3]  # the dofs of the two planes' deflections and slopes


def _ends(shaft: Shaft, moduli: Array) -> Array:
    """(2, elements, planes): moduli at the Gauss points as springs at each element's two ends."""
    beam = shaft.beam
    t = (beam.points[:3] - beam.s[0]) / beam.h[0]
    weighted = (moduli * beam.weights).reshape(len(moduli), -1, 3)
    return np.array([weighted @ (1 - t), weighted @ t]).transpose(0, 2, 1)


def _bending_springs(member: Bending, response: Response, factor: float) -> tuple[Array, Array]:
    """(nodes, 6): the springs, and their pull on a pile that stays put while the soil moves."""
    shaft, beam = member.shaft, member.shaft.beam
    springs, pull = np.zeros((2, len(shaft.depth), 6))
    step = 1e-6 * np.diff(shaft.depth)  # the soil's movement may jump at a node
    inside = np.array([shaft.depth[:-1] + step, shaft.depth[1:] - step])
    kinds = [
        (beam.lateral, _ALONG, shaft.free_field(inside)[..., None]),
        (beam.rotational, _ABOUT, shaft.free_slope(inside)[..., None] * [-1, 1]),
    ]
    for number, (rows, dofs, field) in enumerate(kinds):
        moved = factor * member.exposure * field
        if rows.stop > rows.start:
            ends = _ends(shaft, response.secant[:, rows])
            springs[:, dofs], pull[:, dofs] = at_nodes(*ends), at_nodes(*(ends * moved))
        if beam.has_toe:
            toe = response.secant[:, beam.toe][:, number]
            springs[-1, dofs] += toe
            pull[-1, dofs] += toe * moved[-1, -1]
    return springs, pull


def _on_its_toe(beam: Beam, stiffness: float) -> tuple[Beam, float]:
    """A column with one spring at its toe, so that its force is constant as the method has it.

    The column is stiffened if it alone is softer than the head's `stiffness`.
    """
    share = stiffness * float(beam.lengths @ [1 / section.EA for section in beam.sections])
    scale = max(share / (1 - _HELD), 1.0)
    sections = [replace(section, EA=scale * section.EA) for section in beam.sections]
    return replace(beam, sections=sections), stiffness / (1 - share / scale)


def _pile(linearised: Linearised, index: int, profile: PileResult) -> SprungPile:
    foundation, balance = linearised.foundation, linearised.balance
    case, layout, member = foundation.case, foundation.layout, foundation.piles[index]
    shaft, joint, response = member.shaft, layout.joints[index], balance.responses[index]
    springs, pull = _bending_springs(member, response, balance.factor)
    if joint.torsional_stiffness:
        springs[:, 5] = rods(case, shaft.column, shaft.cosine, shaft.depth)[1].lumped
    tangent = at_nodes(*_ends(shaft, response.tangent.matrix()[:1, 0, shaft.beam.lateral]))[:, 0]
    if shaft.beam.has_toe:
        tangent[-1] += response.tangent.matrix()[0, 0, shaft.beam.toe][0]
    on_curves = [rod.pile for rod in foundation.rods]
    if index in on_curves:
        secant = balance.responses[len(foundation.piles) + on_curves.index(index)].secant[0]
        springs[:, 2] = at_nodes(*(secant[:-1].reshape(-1, 2).T * shaft.beam.h / 2))
        if not joint.torsional_stiffness:
            springs[:, 5] = springs[:, 2] * torsion_arm(case.pile) ** 2
        springs[-1, 2] += secant[-1]

    gaps = np.diff(shaft.depth, prepend=-math.inf)
    kept = np.flatnonzero(gaps >= min(_SLIVER * np.ptp(shaft.depth), np.median(gaps) / 2))
    springs, pull, tangent = (np.add.reduceat(values, kept) for values in (springs, pull, tangent))
    depth, axes = shaft.depth[kept], joint.axes * [[1], [1], [-1]] @ layout.axes[:3, :3]
    beam = beam_of(case, case.placements[index], profile, depth, axes, foundation.p_delta)
    if math.isinf(shaft.beam.GA[0]):
        rigid = [replace(section, GA=math.inf, GA_across=math.inf) for section in beam.sections]
        beam = replace(beam, sections=rigid)
    if index not in on_curves:
        beam, springs[-1, 2] = _on_its_toe(beam, joint.axial_stiffness)
    soil = np.divide(pull, springs, out=0 * pull, where=springs != 0)
    through = planes(profile, "deflection", depth) @ joint.turn - soil[:, _ALONG]
    return SprungPile(beam, springs, soil, through, tangent)


def winkler_piles(linearised: Linearised, profiles: tuple[PileResult, ...]) -> list[SprungPile]:
    return [_pile(linearised, index, profile) for index, profile in enumerate(profiles)]
