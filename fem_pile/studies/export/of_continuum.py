"""Springs that stand for the 3D soil at one step: its reactions over the pile's movements.

The reactions come from the section forces, so they are in equilibrium with the head and hold what
the toe carries. A continuum moves with the pile, so a reaction and its movement do not vanish at
the same depth, and their ratio must be kept from being negative or unbounded.
"""

from collections.abc import Sequence

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.errors import CaseError
from fem_pile.results import Head, PileResult
from fem_pile.structure.beam import local_axes
from fem_pile.structure.cap import head_points, rigid_motion
from fem_pile.structure.head import load_axes
from fem_pile.studies.export.beams import beam_of, means, planes
from fem_pile.studies.export.model import Beam, SpringModel, SprungPile, at_nodes, in_global_axes
from fem_pile.winkler.curves.site import Column, in_trench
from fem_pile.winkler.elastic_rods import rods

_TELLING = 0.02  # of the largest movement in the ground: a ratio to less than this tells nothing
_LOADED = 0.1  # of the largest axial force and settlement in a group, likewise
_NIL = 1e-3  # of the load or the movement as a whole
_NO_DEFLECTION = (
    "step: the piles do not deflect at this step, so the 3D method has no lateral springs "
    "to give; choose a step with a lateral load"
)


def _springs(beam: Beam, reaction: Array, toe: Array, movement: Array) -> Array:
    """(nodes,) from the shaft's (nodes, k) reactions and movements, and the toe's reaction.

    Where the pile hardly moves, the modulus runs straight between those above and below.
    """
    length = beam.buried_lengths()
    square = (movement**2).sum(axis=1)
    least = _TELLING**2 * square[length > 0].max()
    known = (length > 0) & (square > least)
    if not known.any():
        return 0 * length
    modulus = (reaction * movement).sum(axis=1)[known] / (square * length)[known]
    springs = length * np.interp(beam.depth, beam.depth[known], np.maximum(modulus, 0.0))
    springs[-1] += max(toe @ movement[-1], 0.0) / max(square[-1], least)
    return np.asarray(springs)


def _shed(nodal: Array, within: Array) -> Array:
    """What each node passes to the soil, of a section force given at nodes and within elements."""
    return -np.diff(np.concatenate([nodal[:1], within, nodal[-1:]]), axis=0)


def _drift(shear: Array, y: Array) -> Array:
    """The deflection where the reaction reverses, which is that of the ground there; else 0."""
    turning = int(
        np.argmax(np.linalg.norm(np.append(shear, 0 * shear[:1], axis=0) - shear[0], axis=1))
    )
    return y[turning] if turning < len(y) - 1 else 0 * y[0]


def _bending_springs(beam: Beam, profile: PileResult, relative: bool) -> tuple[Array, Array]:
    """The lateral and the rotational springs, the same in both planes."""
    y, shear = (planes(profile, key, beam.depth) for key in ("deflection", "shear"))
    within, buried = means(shear), means(beam.depth) > 0
    within[:, 0] += buried * beam.lengths / 12 * np.diff(profile.soil_reaction)
    # What the shear does not add to the moment has gone into friction on the wall.
    driving = within[:, 0] * beam.lengths - beam.thrust * np.diff(profile.deflection)
    couples = buried * (driving - np.diff(profile.moment)) / 2
    couples = at_nodes(couples, couples)[:, None]
    return (
        _springs(beam, _shed(shear, within), shear[-1], y - relative * _drift(shear, y)),
        _springs(beam, couples, profile.moment[-1:], profile.rotation[:, None]),
    )


def _axial_springs(beam: Beam, profile: PileResult, settlement: float) -> Array:
    force = profile.axial[:, None]
    shortening = means(profile.axial) * beam.lengths / [section.EA for section in beam.sections]
    w = settlement - np.append(0.0, np.cumsum(shortening))
    return _springs(beam, _shed(force, means(force)), force[-1], w[:, None])


def require_lateral_load(case: Case, steps: Sequence[Head]) -> None:
    """Refuse upright piles that have felt only V in these steps.

    In a group they do bend a little, but because the soil moves them. That gives no springs.
    """
    if case.ground.movement or any(pile.cosine < 1 for pile in case.placements):
        return
    levers = np.repeat([1.0, case.pile.width], 3)
    forces = np.abs([in_global_axes(case, head)[0] for head in steps]) / levers
    if np.delete(forces, 2, axis=1).max() <= _NIL * forces.max():
        raise CaseError(_NO_DEFLECTION)


def continuum_piles(
    case: Case, head: Head, profiles: tuple[PileResult, ...], relative: bool
) -> list[SprungPile]:
    """If `relative`, deflections are measured from the ground where the reaction reverses.

    Axial springs that the step does not load, and all torsion springs, are elastic ones.
    """
    force, movement = in_global_axes(case, head)
    levers = np.repeat([1.0, case.pile.width], 3)
    moved = (rigid_motion(head_points(case)) @ movement).reshape(-1, 6)[:, :3]
    hint = (1.0, 0.0, 0.0) if case.pile.shape == "h" else (*case.load.heading, 0.0)
    axes = [local_axes(np.negative((*pile.slope, -1.0)), hint) for pile in case.placements]
    settlement = np.array([-own[2] @ u for own, u in zip(axes, moved, strict=True)])
    axial = np.array([profile.head_axial for profile in profiles])
    loaded = (axial * settlement > 0) & (np.abs(settlement) > _LOADED * np.abs(settlement).max())
    loaded &= np.abs(axial) > max(
        _LOADED * np.abs(axial).max(), _NIL * np.abs(force / levers).max()
    )
    piles = []
    for i, (placement, profile) in enumerate(zip(case.placements, profiles, strict=True)):
        depth, y = profile.depth, planes(profile, "deflection", profile.depth)
        beam = beam_of(case, placement, profile, depth, axes[i], case.analysis.second_order)
        lateral, rotational = _bending_springs(beam, profile, relative)
        column = Column(case, depth[-1], in_trench(case, placement))
        along, about = (rod.lumped for rod in rods(case, column, placement.cosine, depth))
        if loaded[i]:
            along = _axial_springs(beam, profile, settlement[i])
        springs = np.column_stack([lateral, lateral, along, rotational, rotational, about])
        through = y @ load_axes(case.load)[:2, :2] if case.pile.shape == "h" else y
        piles.append(SprungPile(beam, springs, 0 * springs, through))
    if (
        max(np.abs(pile.deflection).max() for pile in piles)
        <= _NIL * np.abs(movement * levers).max()
    ):
        raise CaseError(_NO_DEFLECTION)
    return piles


def secant_stiffness(model: SpringModel, elastic: Array | None) -> tuple[Array, str]:
    """A symmetric matrix that turns the step's movement into its force, and words for its source.

    It is the springs' matrix or the elastic one, whichever needs the smaller correction. Springs
    know nothing of the piles' interaction in other movements: the elastic diagonal is a bound.
    """
    force, u, axes = model.force, model.movement, load_axes(model.case.load)
    bases = {"the exported springs": model.condensed[0]}
    if elastic is not None:
        own, most = (axes @ matrix @ axes.T for matrix in (model.condensed[0], elastic))
        scale = np.sqrt(np.minimum(np.abs(most.diagonal() / own.diagonal()), 1.0))
        bases["the exported springs"] = axes.T @ (own * np.outer(scale, scale)) @ axes
        bases["the elastic matrix"] = elastic

    def shortfall(name: str) -> float:
        lack = force - bases[name] @ u
        return abs(float(lack @ np.linalg.solve(bases[name], lack)))

    name = min(bases, key=shortfall)
    lack, weight = force - bases[name] @ u, bases[name] @ u / (u @ bases[name] @ u)
    half = bases[name] / 2 + np.outer(lack - weight * (lack @ u) / 2, weight)
    return half + half.T, f"from {name}"
