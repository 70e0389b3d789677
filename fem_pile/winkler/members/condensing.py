"""A bending pile's linearised equations, with every unknown eliminated but those of its head.

See "Newton's method" in docs/theory/winkler.md. The head's displacements are the deflection and
the slope in each plane. `springs` is always the stiffness of all but the beam itself: that of the
springs, less that which compression takes away.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from fem_pile.arrays import Array
from fem_pile.winkler.beam.elements import BeamColumn, sum_at_nodes
from fem_pile.winkler.members.member import CondensedMember

_MAX_ROUND_OFF = 1e-4  # of the head's stiffness: with more, the quick solver is not trusted


def _band_maps() -> Array:
    """(2, 16, 8): where an element's entries go in its two nodes' band columns, toe first."""
    maps = np.zeros((2, 16, 8))
    for i, j in zip(*np.tril_indices(4), strict=True):
        maps[j // 2, 15 - 4 * i - j, 4 * (j % 2) + i - j] = 1.0
    return maps


_TO_BAND = _band_maps()


def _by_stiffness(
    beam: BeamColumn, springs: Array, residual: Array | None
) -> CondensedMember | None:
    """Banded Cholesky on one plane's displacements alone. It is the quick solver.

    It runs from the toe up, so that the factor ends with that of the head's stiffness. It gives
    None if the matrix is not positive definite, or if the elements are so much stiffer than the
    soil that round-off would spoil the answer.
    """
    k = springs + beam.elastic_stiffness
    band = np.zeros((len(beam.s), 8))
    band[:-1] = (k @ _TO_BAND[0])[::-1]
    band[1:] += (k @ _TO_BAND[1])[::-1]
    factor, failed = lapack.dpbtrf(band.reshape(-1, 4).T, lower=1, overwrite_ab=1)
    if failed or beam.round_off > _MAX_ROUND_OFF * factor[0, -1] ** 2:
        return None
    head_factor = np.array([[factor[0, -1], factor[1, -2]], [0.0, factor[0, -2]]])
    head = slice(None, -3, -1)  # the head's deflection and slope come last, and reversed

    element_residual: Array | float = 0.0
    forward = np.zeros(band.size // 4)  # the residual after forward substitution
    if residual is not None:
        element_residual = residual[:-1, 2:4]
        from_elements = beam.internal_end_forces(element_residual * beam.rigidity)
        unbalanced = residual[:, :2] + sum_at_nodes(from_elements)
        forward = blas.dtbsv(3, factor, unbalanced.ravel()[::-1], lower=1)

    def expand(at_head: Array) -> Array:
        rhs = -forward
        rhs[head] = at_head @ head_factor
        change = np.zeros((1, len(beam.s), 4))
        change[0, :, :2] = blas.dtbsv(3, factor, rhs, lower=1, trans=1)[::-1].reshape(-1, 2)
        change[0, 0, :2] = at_head
        change[0, :-1, 2:] = (beam.deformation(change[0]) + element_residual) * beam.rigidity
        return change

    return CondensedMember(head_factor @ head_factor.T, head_factor @ forward[head], expand)


def one_plane(beam: BeamColumn, springs: Array, residual: Array | None) -> CondensedMember:
    """Condense one elastic plane, whose (elements, 16) `springs` are symmetric.

    The answer may be good to only four figures, which the next iteration makes up for.
    """
    quick = _by_stiffness(beam, springs, residual)
    if quick is None:
        return mixed([beam], springs[None, None], None, residual)
    return quick


def _element_matrices(beams: Sequence[BeamColumn], springs: Array) -> Array:
    """Each element's matrix, on its top displacements, its forces and its bottom displacements.

    Each of those three parts has two unknowns for each plane.
    """
    planes = len(beams)
    elements = len(beams[0].h)
    half = beams[0].h / 2
    top, forces, bottom = range(3)
    moment, shear = range(2)
    deflection, slope = range(2)
    # These are the terms of `BeamColumn.deformation`.
    terms = (
        (moment, top, slope, -1.0),
        (moment, bottom, slope, 1.0),
        (shear, top, deflection, 1.0),
        (shear, bottom, deflection, -1.0),
        (shear, top, slope, half),
        (shear, bottom, slope, half),
    )
    k = np.zeros((elements, 3, planes, 2, 3, planes, 2))
    by_end = springs.reshape(planes, planes, elements, 2, 2, 2, 2)
    k[:, ::2, :, :, ::2] = by_end.transpose(2, 3, 0, 4, 5, 1, 6)
    for plane, beam in enumerate(beams):
        for force, end, displacement, value in terms:
            k[:, forces, plane, force, end, plane, displacement] = value
            k[:, end, plane, displacement, forces, plane, force] = value
        for force in (moment, shear):
            k[:, forces, plane, force, forces, plane, force] = -1 / beam.rigidity[:, force]
    return k.reshape(elements, 6 * planes, 6 * planes)


def _hinge_rotations(k: Array, compliance: Array, residual: Array) -> Array:
    """Each hinge's rotation for a unit value of each unknown of its element, then for the residual.

    An element feels the rotation of its hinge as it does the slope at its top.
    """
    planes = len(compliance)
    slopes = slice(1, 2 * planes, 2)
    by_element = compliance.transpose(2, 0, 1)
    moments = np.concatenate([k[:, slopes], residual[:, :-1, 4].T[:, :, None]], axis=2)
    flexibility = np.linalg.solve(np.eye(planes) + by_element @ k[:, slopes, slopes], by_element)
    return np.asarray(-flexibility @ moments)


def _solve_below_head(k: Array, unbalanced: Array) -> Array:
    """The change of every unknown for each unit displacement of the head, then for the residual."""
    elements = len(k)
    size = k.shape[1] // 3  # a node has this many displacements, and an element as many forces
    width = 3 * size - 1  # of the band, on each side of the diagonal
    # Entry (i, j) of the whole matrix is band[j, 2 width + i - j].
    band = np.zeros((elements + 1, 2 * size, 3 * width + 1))
    for j in range(3 * size):
        node, place = divmod(j, 2 * size)
        band[node : elements + node, place, 2 * width - j : 3 * width + 1 - j] += k[:, :, j]
    below = slice(size, -size)  # leaves out the head, and the forces of an element under the toe
    rhs = np.zeros((2 * size * elements, size + 1), order="F")
    rhs[: 2 * size, :size] = -k[0, size:, :size]
    rhs[:, size] = -unbalanced[below]
    matrix = band.reshape(-1, 3 * width + 1)[below].T
    *_, solved, failed = lapack.dgbsv(width, width, matrix, rhs, overwrite_ab=1, overwrite_b=1)
    if failed:
        raise np.linalg.LinAlgError("the pile's equations are singular")
    changes = np.zeros((len(unbalanced), size + 1))
    changes[:size, :size] = np.eye(size)
    changes[below] = solved
    return changes


def mixed(
    beams: Sequence[BeamColumn], springs: Array, compliance: Array | None, residual: Array | None
) -> CondensedMember:
    """Banded LU on displacements and forces together. It is general and well conditioned.

    Parameters
    ----------
    beams
        One for each plane.
    springs
        (planes, planes, elements, 16).
    compliance
        The (planes, planes, elements) rotation of each hinge for a unit moment, if any is open.
    residual
        (planes, nodes, columns), or None if there is none.
    """
    planes = len(beams)
    nodes = len(beams[0].s)
    size = 2 * planes  # a node has this many displacements, and an element as many forces
    k = _element_matrices(beams, springs)
    if residual is None:
        residual = np.zeros((planes, nodes, 5))
    residual = residual.reshape(planes, nodes, -1)
    # The unknowns run down the pile: a node's displacements, then the forces in the element below.
    unbalanced = residual[..., :4].reshape(planes, nodes, 2, 2).transpose(1, 2, 0, 3).flatten()

    rotations = None
    if compliance is not None:  # eliminate the hinges
        rotations = _hinge_rotations(k, compliance, residual)
        added = k[:, :, 1:size:2] @ rotations
        k += added[..., :-1]
        by_node = unbalanced.reshape(nodes, 2 * size)
        by_node[:-1] += added[:, : 2 * size, -1]
        by_node[1:, :size] += added[:, 2 * size :, -1]

    changes = _solve_below_head(k, unbalanced)
    head_forces = k[0, :size] @ changes[: 3 * size]

    def expand(at_head: Array) -> Array:
        by_node = (changes @ np.append(at_head, 1.0)).reshape(nodes, 2 * size)
        change = by_node.reshape(nodes, 2, planes, 2).transpose(2, 0, 1, 3)
        change = change.reshape(planes, nodes, 4)
        if rotations is None:
            return change
        by_element = np.hstack([by_node[:-1], by_node[1:, :size], np.ones((nodes - 1, 1))])
        hinges = np.zeros((planes, nodes, 1))
        hinges[:, :-1] = (rotations @ by_element[:, :, None]).transpose(1, 0, 2)
        return np.concatenate([change, hinges], axis=2)

    return CondensedMember(head_forces[:, :size], head_forces[:, size] + unbalanced[:size], expand)
