"""Deviators as five orthonormal components, and the shapes of the yield surfaces.

Arrays have the components first. The five components of a strain have the norm
gamma = sqrt(2 e:e), and those of a stress have the norm sqrt(J2). So the elastic stress is G times
the strain. See docs/theory/hardening.md, "Notation".
"""

import math
from typing import Protocol

import numpy as np

from fem_pile.arrays import Array

_ROOT_3 = math.sqrt(3)
_ROUNDING = 0.998  # of Tresca's corners, as in NGI-ADP; it costs them 0.8 % of strength
_EEKELEN_POWER = 0.229  # keeps van Eekelen's surface convex up to the highest friction angle
_MAX_ECCENTRICITY = 0.79  # where it stops being convex: a friction angle of 46 degrees

# Five components from the six of a strain. Its transpose gives the six of a stress from its five.
TO_FIVE = np.array(
    [
        [-1 / _ROOT_3, -1 / _ROOT_3, 2 / _ROOT_3, 0, 0, 0],
        [1, -1, 0, 0, 0, 0],
        [0, 0, 0, 1, 0, 0],
        [0, 0, 0, 0, 1, 0],
        [0, 0, 0, 0, 0, 1],
    ]
)


def lode(unit: Array) -> tuple[Array, Array]:
    """sin 3 theta of unit deviators (5, ...), and its gradient (5, ...) on the unit sphere.

    It is -1 in triaxial compression, 0 in pure shear and +1 in triaxial extension.
    """
    a, b, xy, yz, xz = unit
    horizontal = b * b + xy * xy
    vertical = yz * yz + xz * xz
    skew = xz * xz - yz * yz

    # sin 3 theta is a cubic form of the components. This is a third of its gradient.
    gradient = np.empty_like(unit)
    gradient[0] = a * a - horizontal + vertical / 2
    gradient[1] = _ROOT_3 / 2 * skew - 2 * a * b
    gradient[2] = _ROOT_3 * xz * yz - 2 * a * xy
    gradient[3] = (a - _ROOT_3 * b) * yz + _ROOT_3 * xy * xz
    gradient[4] = (a + _ROOT_3 * b) * xz + _ROOT_3 * xy * yz
    sine = np.einsum("k...,k...->...", gradient, unit)

    gradient -= sine * unit  # leaves the part that is tangent to the sphere
    gradient *= 3
    return sine, gradient


class SurfaceShape(Protocol):
    """The shape R of a yield surface in the deviatoric plane."""

    def __call__(self, sine: Array, points: slice) -> tuple[Array, Array]:
        """R at `sine` = sin 3 theta, and the slope of ln R by it, for these of the law's points."""
        ...


def circle(sine: Array, points: slice) -> tuple[Array, Array]:
    """Von Mises's circle."""
    return np.ones(sine.shape), np.zeros(sine.shape)


def tresca(sine: Array, points: slice) -> tuple[Array, Array]:
    """Tresca's hexagon, rounded, with R = 1 in simple shear (docs/theory/hardening.md, "Clay")."""
    rounded = math.sqrt(_ROUNDING) * sine
    tan_theta = np.tan(np.arcsin(rounded) / 3)
    slope = tan_theta * (math.sqrt(_ROUNDING) / 3) / np.sqrt(1 - rounded * rounded)
    return np.sqrt(1 + tan_theta * tan_theta), slope


def van_eekelen(phi: Array) -> SurfaceShape:
    """Van Eekelen's (1980) shape for `phi` (n,) in radians (docs/theory/hardening.md, "Sand").

    R is 1 in triaxial compression, and has Mohr-Coulomb's value in extension.
    """
    extension = (3 - np.sin(phi)) / (3 + np.sin(phi))
    root = extension ** (1 / _EEKELEN_POWER)
    eccentricity = np.minimum((1 - root) / (1 + root), _MAX_ECCENTRICITY)

    def shape(sine: Array, points: slice) -> tuple[Array, Array]:
        beta = eccentricity[points]
        inverse = 1 / (1 + beta * sine)
        radius = ((1 - beta) * inverse) ** _EEKELEN_POWER
        return radius, -_EEKELEN_POWER * beta * inverse

    return shape
