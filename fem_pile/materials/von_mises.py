"""Von Mises soil, perfectly plastic with associated flow, and an optional tension cut-off.

See docs/theory/soil-laws.md, "Perfect plasticity". With the stress at rest included and tension
positive,

    sqrt(J2) <= su,    s1 <= tension.

This cylinder lies inside Tresca's prism and touches it in pure shear. The two give the same
strength in simple shear and the same collapse load in plane strain. In a triaxial test this law
fails at a deviator of sqrt(3) su, 13 % below Tresca's 2 su.

The return is the nearest admissible stress in the energy norm: radially to the cylinder; to the
plane, edge or apex of the cut-off; to the ellipse in which the plane cuts the cylinder; or to the
corner s1 = s2 = tension where two ellipses meet. All are closed forms except the ellipse, whose
one unknown is found to round-off. See `plasticity` for the tangent and the state.
"""

import math
from dataclasses import dataclass

import numpy as np

from fem_pile.materials.cut_off import CutOffPlasticity
from fem_pile.materials.law import Array
from fem_pile.materials.plasticity import Selection

_MEAN = np.full((3, 3, 1), 1 / 3)  # projects principal stresses onto their mean
_DEVIATOR = np.eye(3)[:, :, None] - _MEAN
_MAX_ITERATIONS = 50  # a bound only: fewer than ten are taken
_TOLERANCE = 1e-9  # on a Newton step; convergence is quadratic, so the error is then round-off


def _root_J2(stress: Array) -> Array:
    s1, s2, s3 = stress
    return np.sqrt(((s1 - s2) ** 2 + (s2 - s3) ** 2 + (s1 - s3) ** 2) / 6)


@dataclass(frozen=True)
class VonMises(CutOffPlasticity):
    """The von Mises law at n points.

    Parameters
    ----------
    G, K
        Shear and bulk modulus (n,), kPa.
    rest
        Stress at rest (n, 6), kPa, tension positive. The stress returned is the change from it.
    su
        Strength in simple shear (n,), kPa.
    tension
        The largest principal stress allowed, kPa, or None for no cut-off.
    """

    G: Array
    K: Array
    rest: Array
    su: Array
    tension: float | None = None

    def __post_init__(self) -> None:
        self._check(self.su, "su", self.tension)

    @property
    def symmetric(self) -> bool:
        return True

    def _tension_limit(self, points: Selection) -> Array:
        tension = math.inf if self.tension is None else self.tension
        return np.full(len(self.su[points]), tension, dtype=float)

    def _shear_function(self, stress: Array, points: Selection) -> Array:
        return _root_J2(stress) - self.su[points]

    def _shear_return(self, trial: Array, points: Selection) -> tuple[Array, Array]:
        su = self.su[points]
        mean = trial.mean(axis=0)
        size = _root_J2(trial)
        size[size == 0] = 1.0  # a hydrostatic trial stress can only have failed in tension
        direction = (trial - mean) / size
        jacobian = _MEAN + su / size * (_DEVIATOR - direction[:, None] * direction / 2)
        return mean + su * direction, jacobian

    def _rim_return(self, trial: Array, points: Selection) -> tuple[Array, Array]:
        """The return to the ellipse in which the plane s1 = limit cuts the cylinder.

        On that plane take x = s1 - mean stress and y = (s2 - s3) / 2. Then J2 = 3/4 x^2 + y^2. The
        flow rule gives x = X / (u + g) and y = Y / u. Here X and Y follow from the trial stress,
        g = 4 G / (3 K), and u - 1 is proportional to the cylinder's plastic multiplier.
        """
        limit = self._tension_limit(points)
        su = self.su[points]
        g = 4 * self.G[points] / (3 * self.K[points])
        mean = trial.mean(axis=0)
        X = trial[0] - mean + g * (limit - mean)
        Y = (trial[1] - trial[2]) / 2

        # Start from the corner s1 = s2 = limit, where the ellipse ends.
        stress = np.array([limit, limit, limit - math.sqrt(3) * su])
        jacobian = np.zeros((3, 3, len(su)))

        candidates = np.flatnonzero((X > 0) & (su > 0))
        x, y, dx, dy = _ellipse_return(X[candidates], Y[candidates], g[candidates], su[candidates])
        before_corner = y < 1.5 * x
        on_ellipse = candidates[before_corner]
        below_limit = np.array([y - 1.5 * x, -y - 1.5 * x])  # s2 and s3, less the limit
        slopes = np.array([dy - 1.5 * dx, -dy - 1.5 * dx])
        stress[1:, on_ellipse] = limit[on_ellipse] + below_limit[:, before_corner]
        jacobian[1:, :, on_ellipse] = slopes[:, :, before_corner]
        return stress, jacobian


def _ellipse_return(X: Array, Y: Array, g: Array, su: Array) -> tuple[Array, Array, Array, Array]:
    """x and y (m,) of `VonMises._rim_return`, and their derivatives (3, m) by the trial stress."""
    u = _shrinkage(X / su, Y / su, g)
    x = X / (u + g)
    y = Y / u

    # First at a fixed u. Then u changes so that the stress stays on the ellipse.
    dx = (np.array([[2], [-1], [-1]]) - g) / (3 * (u + g))
    dy = np.array([[0], [0.5], [-0.5]]) / u
    du = (0.75 * x * dx + y * dy) / (0.75 * x * x / (u + g) + y * y / u)
    dx = dx - x / (u + g) * du
    dy = dy - y / u * du
    return x, y, dx, dy


def _shrinkage(X: Array, Y: Array, g: Array) -> Array:
    """The smallest u >= 1 for which q^2 = 3/4 (X / (u + g))^2 + (Y / u)^2 is at most 1.

    1 / q is concave and rises with u, so Newton's method on it climbs to the root from below.
    """
    u = np.maximum(np.maximum(Y, math.sqrt(0.75) * X - g), 1.0)
    for _ in range(_MAX_ITERATIONS):
        x_term = 0.75 * (X / (u + g)) ** 2
        y_term = (Y / u) ** 2
        q_squared = x_term + y_term
        step = np.maximum(np.sqrt(q_squared) - 1, 0) * q_squared / (x_term / (u + g) + y_term / u)
        u += step
        if not (step > _TOLERANCE * (u + g)).any():
            break
    return u
