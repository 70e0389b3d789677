"""The two-node Timoshenko beam in space.

Local z runs along the element from its first node to its second; `Section.EI` resists deflection
along local x. Cubic deflection and quadratic rotation solve the unloaded beam exactly, so the
element neither locks nor errs under end loads (Friedman and Kosmatka 1993). The matrices are in
docs/theory/piles.md, "The beam".
"""

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array
from fem_pile.case import Section

# Dofs of each bending plane, and the signs that make its rotation the slope dw/dz.
_PLANES = (
    (np.array([0, 4, 6, 10]), np.array([1.0, 1, 1, 1])),
    (np.array([1, 3, 7, 9]), np.array([1.0, -1, 1, -1])),
)
_DIFFERENCE = np.hstack([-np.eye(6), np.eye(6)])  # the second node's dofs less the first's
# (3, 12): an element's length times its mean axial strain and its mean curvatures along x and y.
CURVATURES = _DIFFERENCE[[2, 4, 3]] * [[1], [1], [-1]]


def _bending(section: Section) -> tuple[tuple[float, float], ...]:
    return (section.EI, section.GA), (section.EI_across, section.GA_across)


def stiffness(section: Section, L: float) -> Array:
    """The (12, 12) stiffness in local axes. An infinite GA gives the Euler-Bernoulli beam."""
    k = np.zeros((12, 12))
    for dof, rigidity in ((2, section.EA), (5, section.GJ)):
        k[dof::6, dof::6] = rigidity / L * np.array([[1, -1], [-1, 1]])
    for (dofs, signs), (EI, GA) in zip(_PLANES, _bending(section), strict=True):
        phi = 12 * EI / (GA * L**2)
        block = np.array(
            [
                [12, 6 * L, -12, 6 * L],
                [6 * L, (4 + phi) * L**2, -6 * L, (2 - phi) * L**2],
                [-12, -6 * L, 12, -6 * L],
                [6 * L, (2 - phi) * L**2, -6 * L, (4 + phi) * L**2],
            ]
        )
        k[np.ix_(dofs, dofs)] = EI / (L**3 * (1 + phi)) * block * np.outer(signs, signs)
    return k


def interpolation(section: Section, L: float, s: Array) -> Array:
    """(n, 6, 12): local displacement of the sections at fractions `s` of the length."""
    N = np.zeros((len(s), 6, 12))
    for dof in (2, 5):
        N[:, dof, dof] = 1 - s
        N[:, dof, dof + 6] = s
    for (dofs, signs), (EI, GA) in zip(_PLANES, _bending(section), strict=True):
        phi = 12 * EI / (GA * L**2)
        # The shape functions of y1, theta1, y2 and theta2, each times 1 + phi.
        deflection_by_y2 = 3 * s**2 - 2 * s**3 + phi * s
        shear_bow = phi * (s - s**2) / 2
        deflection = [
            1 + phi - deflection_by_y2,
            L * (s - 2 * s**2 + s**3 + shear_bow),
            deflection_by_y2,
            L * (s**3 - s**2 - shear_bow),
        ]
        rotation_by_y2 = 6 * (s - s**2) / L
        rotation = [
            -rotation_by_y2,
            1 - 4 * s + 3 * s**2 + phi * (1 - s),
            rotation_by_y2,
            3 * s**2 - 2 * s + phi * s,
        ]
        N[:, dofs[0], dofs] = np.transpose(deflection) * signs / (1 + phi)
        N[:, dofs[1], dofs] = np.transpose(rotation) * signs * signs[1] / (1 + phi)
    return N


def slopes(L: float) -> Array:
    """(5, 12): the axial strain, the chord's slopes along x and y, and the bow's about those.

    The squares of the last four sum to the mean square slope of an evenly curved element.
    """
    return np.vstack([_DIFFERENCE[[2, 0, 1]] / L, CURVATURES[1:] / 12**0.5])


def local_axes(direction: ArrayLike, x_hint: ArrayLike = (1.0, 0.0, 0.0)) -> Array:
    """Rows: local x (as near to `x_hint` as it can be), y, and z (along `direction`)."""
    z = np.asarray(direction, dtype=float) / np.linalg.norm(np.asarray(direction))
    x = np.asarray(x_hint, dtype=float) - z * np.dot(x_hint, z)
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(z, x), z])
