"""A sheared layer and a pressurised thick cylinder in hyperbolic soil, with their 1D solutions.

The 1D solutions share no code with the product. Stresses are in units of the strength su.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from fem_pile.arrays import Array
from fem_pile.materials.reduced import ReducedModulus, hyperbolic
from verification.nonlinear_problems import slab
from verification.nonlinear_problems.rig import Rig, X, Y, reach

G = 100.0
SHEAR = 0.9  # on a layer of unit height, whose strength grows from 1 at the top to 2 at the base
PRESSURE = 2.4  # in a cylinder of unit bore, which bursts at 2 ln 4 = 2.77
OUTER = 4.0  # that cylinder's outer radius


def exact_layer() -> float:
    """The top's displacement: the integral of the strain at which each level carries the shear."""
    return float(quad(lambda y: SHEAR / (G * (1 - SHEAR / (2 - y))), 0, 1)[0])


def layer() -> float:
    rig = Rig(slab.block(1.0, 1.0, 2, 12), G, 2 * G)
    rig.fix(rig.at(Y, 0), X, Y)
    rig.fix(rig.at(X, 0) | rig.at(X, 1), Y)
    rig.drive(rig.at(Y, 1), X)
    law = ReducedModulus(rig.G, rig.K, hyperbolic(), 2 - rig.cells.points[:, :, Y].ravel())
    return reach(rig.stepper(law, 0.02, by_force=True), SHEAR)[1]


def _bulk(nu: float) -> float:
    return 2 * G * (1 + nu) / (3 * (1 - 2 * nu))


def exact_cylinder(nu: float) -> float:
    """The bore's expansion, by shooting inward from the free outer face."""

    def stresses(radial: float, hoop: float) -> Array:
        deviator = np.array([radial, hoop, 0]) - (radial + hoop) / 3
        secant = G / (1 + G * math.sqrt(2 * deviator @ deviator))
        return np.asarray(2 * secant * deviator + _bulk(nu) * (radial + hoop))

    def rates(r: float, unknowns: Array) -> list[float]:
        u, stress = unknowns
        radial = brentq(lambda e: stresses(e, u / r)[0] - stress, -10, 10, xtol=1e-15)
        return [radial, (stresses(radial, u / r)[1] - stress) / r]

    def at_bore(outer: float) -> Array:
        return np.asarray(solve_ivp(rates, (OUTER, 1), [outer, 0], rtol=1e-7, atol=1e-11).y[:, -1])

    return float(at_bore(brentq(lambda u: at_bore(u)[1] + PRESSURE, 1e-3, 0.5, rtol=1e-7))[0])


def cylinder(nu: float) -> float:
    """A quadrant, whose bore stays circular.

    So near to bursting, a small error of force is a large one of displacement: at the default
    tolerance the iteration stops up to 1.2 % short. It is tightened here.
    """
    mesh = slab.ring(np.geomspace(1, OUTER, 9), math.pi / 2, 8)
    rig = Rig(mesh, G, _bulk(nu))
    wall = mesh.surface_nodes("wall")
    rig.cells.pointwise[:] = rig.mesh.kind.pointwise(rig.G, rig.K)[0]
    for axis in (X, Y):
        rig.fix(rig.at(axis, 0), axis)
        rig.drive(wall, axis, mesh.points[wall, axis])
    law = ReducedModulus(rig.G, rig.K, hyperbolic(), np.ones(len(rig.G)))
    return reach(rig.stepper(law, 0.04, by_force=True, tolerance=1e-5), PRESSURE * math.pi / 2)[1]
