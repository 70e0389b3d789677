"""Isotropic linear elasticity."""

from dataclasses import dataclass

import numpy as np

from fem_pile.materials.law import Array, Law, Response, State

MAX_NU = 0.499  # a larger Poisson's ratio is solved as this one

TRACE = np.array([1.0, 1, 1, 0, 0, 0])
VOLUMETRIC = np.outer(TRACE, TRACE)  # stiffness for a unit bulk modulus
DEVIATORIC = np.diag([2.0, 2, 2, 1, 1, 1]) - 2 / 3 * VOLUMETRIC  # for a unit shear modulus


def moduli(E: Array, nu: float) -> tuple[Array, Array]:
    """Shear and bulk modulus."""
    nu = min(nu, MAX_NU)
    return E / (2 * (1 + nu)), E / (3 * (1 - 2 * nu))


def isotropic_stiffness(G: Array, K: Array) -> Array:
    """(n, 6, 6) from the shear and bulk moduli."""
    parts = np.transpose([DEVIATORIC.ravel(), VOLUMETRIC.ravel()])
    return (parts @ [G, K]).reshape(6, 6, -1).transpose(2, 0, 1)  # the points trail in memory


def isotropic_stress(G: Array, K: Array, strain: Array) -> Array:
    stress = G * (DEVIATORIC @ strain.T)
    stress[:3] += K * (TRACE @ strain.T)
    return stress.T


@dataclass(frozen=True)
class Elastic(Law):
    """Hooke's law with shear modulus `G` and bulk modulus `K` at each point."""

    G: Array
    K: Array
    symmetric = True

    def initial_state(self) -> State:
        return {}

    def update(self, strain: Array, state: State) -> Response:
        stress = isotropic_stress(self.G, self.K, strain)
        return Response(stress, isotropic_stiffness(self.G, self.K), state)
