"""Mohr-Coulomb and Tresca soil, perfectly plastic, with an optional tension cut-off.

See docs/theory/soil-laws.md, "Perfect plasticity". With principal stresses s1 >= s2 >= s3, tension
positive and the stress at rest included,

    f = (1 + sin phi) s1 - (1 - sin phi) s3 - 2 c cos phi <= 0,    s1 <= tension.

Shear flow follows f with the dilation angle in place of phi; flow on the cut-off is normal to it.
With phi = 0 this is Tresca's criterion, and the cohesion c is the undrained strength.

Every surface is a plane, so the return is exact in one step. There are nine regions:

- the shear plane, its edge s1 = s2 (triaxial compression) and its edge s2 = s3 (extension);
- the cut-off plane, its edge s1 = s2 and its apex;
- the rim where the two planes meet, and the corners at its two ends.

The pyramid's own apex, c cot phi, acts as the cut-off when none is given or the given one lies
beyond it. A trial stress past the apex returns there and the soil expands, even with no dilation:
no other admissible stress exists.

With dilation below phi the tangent is unsymmetric, and a boundary-value problem may have more
than one solution, or one that depends on the mesh. See `plasticity` for the tangent and the state.
"""

import math
from dataclasses import dataclass

import numpy as np

from fem_pile.materials.cut_off import CutOffPlasticity
from fem_pile.materials.law import Array
from fem_pile.materials.plasticity import Selection

# The three regions of the shear surface.
_PLANE = 0
_COMPRESSION_EDGE = 1  # s1 = s2
_EXTENSION_EDGE = 2  # s2 = s3

# A return to an edge first averages the two stresses that it makes equal. The region comes last.
_AVERAGE = np.stack(
    [
        np.eye(3),
        np.array([[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 1]]),
        np.array([[1, 0, 0], [0, 0.5, 0.5], [0, 0.5, 0.5]]),
    ],
    axis=-1,
)


def _normals(angle: float) -> Array:
    """The gradient (component, region) of f for an `angle` in degrees, averaged at the edges."""
    sine = math.sin(math.radians(angle))
    return np.einsum("ijr,j->ir", _AVERAGE, [1 + sine, 0, sine - 1])


@dataclass(frozen=True)
class MohrCoulomb(CutOffPlasticity):
    """The Mohr-Coulomb law at n points.

    Parameters
    ----------
    G, K
        Shear and bulk modulus (n,), kPa.
    rest
        Stress at rest (n, 6), kPa, tension positive. The stress returned is the change from it.
    cohesion
        (n,), kPa; may be zero.
    phi, dilation
        Degrees, with 0 <= dilation <= phi < 90.
    tension
        The largest principal stress allowed, kPa, or None for no cut-off.
    """

    G: Array
    K: Array
    rest: Array
    cohesion: Array
    phi: float
    dilation: float = 0.0
    tension: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.dilation <= self.phi < 90:
            raise ValueError(
                f"phi = {self.phi} and dilation = {self.dilation}: need 0 <= dilation <= phi < 90"
            )
        self._check(self.cohesion, "cohesion", self.tension)

    @property
    def symmetric(self) -> bool:
        return self.dilation == self.phi

    def _cohesive_strength(self, points: Selection) -> Array:
        return 2 * math.cos(math.radians(self.phi)) * self.cohesion[points]

    def _tension_limit(self, points: Selection) -> Array:
        cohesion = self.cohesion[points]
        tension = math.inf if self.tension is None else self.tension
        if self.phi == 0:
            return np.full(len(cohesion), tension, dtype=float)
        apex = cohesion / math.tan(math.radians(self.phi))
        return np.minimum(apex, tension)

    def _stress_scale(self, stress: Array, points: Selection) -> Array:
        """At the apex there is no shear, so sand is never measured by less than its overburden."""
        overburden = np.abs(self.rest[points, 2]) if self.phi > 0 else 0.0
        return np.maximum(super()._stress_scale(stress, points), overburden)

    def _shear_function(self, stress: Array, points: Selection) -> Array:
        sine = math.sin(math.radians(self.phi))
        return (1 + sine) * stress[0] - (1 - sine) * stress[2] - self._cohesive_strength(points)

    def _shear_return(self, trial: Array, points: Selection) -> tuple[Array, Array]:
        G = self.G[points]
        K = self.K[points]
        sin_phi = math.sin(math.radians(self.phi))
        sin_psi = math.sin(math.radians(self.dilation))
        normals = _normals(self.phi)
        flows = _normals(self.dilation)
        # The fall in all three stresses that dilation causes, for a unit plastic multiplier.
        volumetric_drop = 2 * sin_psi * (K - 2 / 3 * G)

        # Flow on the plane brings s1 and s3 nearer to s2. If one would meet s2 before the stress
        # reaches the plane, the return goes to that edge. Each distance is 2 G times a multiplier.
        stiffness = 2 * G * (normals[:, _PLANE] @ flows[:, _PLANE]) + 2 * sin_phi * volumetric_drop
        to_plane = 2 * G * self._shear_function(trial, points) / stiffness
        to_compression = (trial[0] - trial[1]) / (1 + sin_psi)
        to_extension = (trial[1] - trial[2]) / (1 - sin_psi)
        nearer_edge = np.where(to_extension < to_compression, _EXTENSION_EDGE, _COMPRESSION_EDGE)
        region = np.where(to_plane > np.minimum(to_compression, to_extension), nearer_edge, _PLANE)

        average = _AVERAGE.take(region, axis=-1)
        normal = normals.take(region, axis=-1)
        drop = 2 * G * flows.take(region, axis=-1) + volumetric_drop
        drop /= np.einsum("im,im->m", normal, drop)  # now it lowers f by 1
        excess = np.einsum("im,im->m", normal, trial) - self._cohesive_strength(points)
        stress = np.einsum("ijm,jm->im", average, trial) - drop * excess
        return stress, average - drop[:, None] * normal

    def _rim_return(self, trial: Array, points: Selection) -> tuple[Array, Array]:
        """The two planes fix s1 and s3, and neither flows along axis 2.

        So s2 changes as in plane strain, by Poisson's ratio, until it meets s1 or s3 at a corner.
        """
        G = self.G[points]
        K = self.K[points]
        nu = (3 * K - 2 * G) / (6 * K + 2 * G)
        sine = math.sin(math.radians(self.phi))
        s1 = self._tension_limit(points)
        s3 = np.minimum(((1 + sine) * s1 - self._cohesive_strength(points)) / (1 - sine), s1)
        s2 = trial[1] - nu * (trial[0] - s1 + trial[2] - s3)

        between_corners = (s3 < s2) & (s2 < s1)
        jacobian = np.zeros((3, 3, len(G)))
        jacobian[1] = np.where(between_corners, [-nu, np.ones(len(G)), -nu], 0.0)
        return np.array([s1, np.clip(s2, s3, s1), s3]), jacobian
