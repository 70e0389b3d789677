"""Rigid and bending caps, as matrices on the heads' dofs (docs/theory/piles.md, "Caps")."""

import math
from itertools import combinations

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Cap, Case, Pile, Section
from fem_pile.elements.rigid import rigid_link
from fem_pile.structure.beam import local_axes, stiffness

_INEXTENSIBLE = 1e4  # without an EA, a member is this much stiffer along its axis than a pile
_PIN = 1e-9  # of EI / L: the stiffness that a pinned joint keeps


def head_points(case: Case) -> Array:
    """(piles, 3): the pile heads."""
    return np.array([(pile.x, pile.y, case.pile.overhang) for pile in case.placements])


def rigid_motion(heads: Array) -> Array:
    """(6 piles, 6): the heads' displacements when the cap moves rigidly with the load point."""
    return rigid_link(heads - heads.mean(axis=0).round(12)).reshape(-1, 6)


def load_sharing(heads: Array, width: float) -> Array:
    """(6 piles, 6): the forces on the heads of a bending cap for unit loads at the load point.

    The load spreads over the heads' cross-sections as stress does over a plane section. The
    transpose gives the load point's displacement: the rigid motion that fits those sections best.
    """
    gyration_squared = width**2 / 12
    weights = np.tile(np.repeat([1, gyration_squared], 3), len(heads))
    motion = rigid_motion(heads)
    weighted = weights[:, None] * motion
    return weighted @ np.linalg.inv(motion.T @ weighted)


def joint_stiffness(cap: Cap, pile: Pile) -> float | None:
    """In kNm/rad, between each pile head and the cap about both bending axes; None if fixed.

    A pin keeps a trace, so that a cap on one line of pins turns with the heads and is no mechanism.
    """
    if cap.connection == "fixed":
        return None
    given = 0.0 if isinstance(cap.connection, str) else cap.connection
    return max(given, _PIN * pile.section().EI / pile.length)


def members(points: Array) -> list[tuple[int, int]]:
    """Pairs of piles that a cap beam joins: those with no third pile nearer to both."""
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    pairs = []
    for i, j in combinations(range(len(points)), 2):
        to_further_end = np.maximum(distance[i], distance[j])  # from each pile
        if to_further_end.min() > distance[i, j] * (1 - 1e-9):
            pairs.append((i, j))
    return pairs


def member_section(cap: Cap, pile: Pile) -> Section:
    """The section of a beam cap's members, which do not deform in shear."""
    assert cap.EI is not None
    EA = cap.EA or _INEXTENSIBLE * pile.section().EA
    GJ = cap.GJ or cap.EI / (1 + cap.nu)
    return Section(EA=EA, EI=cap.EI, GA=math.inf, EI_across=cap.EI, GA_across=math.inf, GJ=GJ)


def grillage_stiffness(points: Array, section: Section) -> Array:
    """(6 piles, 6 piles): beams between the centres of neighbouring heads."""
    matrix = np.zeros((6 * len(points), 6 * len(points)))
    for i, j in members(points):
        span = points[j] - points[i]
        to_local = np.kron(np.eye(4), local_axes(span, (0, 0, 1)))
        dofs = np.r_[6 * i : 6 * i + 6, 6 * j : 6 * j + 6]
        matrix[np.ix_(dofs, dofs)] += to_local.T @ stiffness(section, math.hypot(*span)) @ to_local
    return matrix
