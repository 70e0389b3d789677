"""Collapse loads of a strip footing on weightless soil.

The footing's half-width and the soil's strength are both 1. `fineness`
multiplies the number of cells in both directions.
"""

from __future__ import annotations

import math

import numpy as np

from fem_pile.materials.mohr_coulomb import MohrCoulomb
from fem_pile.materials.von_mises import VonMises
from verification.nonlinear_problems import slab
from verification.nonlinear_problems.rig import Rig, X, Y, collapse_load, reach

G = 100.0
UNDRAINED = 50 * G  # the bulk modulus for nu = 0.49
DRAINED = 13 / 6 * G  # for nu = 0.3
_FIRST = 0.04  # a fiftieth of the width, as for a pile
_FAR = 60 / G  # some twenty times the elastic displacement under the collapse load in clay


def bearing_factor(phi: float) -> float:
    """Prandtl's Nc."""
    tan = math.tan(math.radians(phi))
    Nq = math.exp(math.pi * tan) * math.tan(math.radians(45 + phi / 2)) ** 2
    return (Nq - 1) / tan if phi else 2 + math.pi


def _soil(rig: Rig, phi: float = 0.0, dilation: float = 0.0) -> MohrCoulomb:
    count = len(rig.G)
    return MohrCoulomb(rig.G, rig.K, np.zeros((count, 6)), np.ones(count), phi, dilation)


def _footing_rig(fineness: int, phi: float) -> Rig:
    """Half a smooth rigid footing, on ground about twice the size of Prandtl's mechanism.

    The velocity is singular at the footing's edge, and constant along each ray of the fan there.
    So the mesh is a fan too, with lengths that grow as the cube of their number.
    """
    length, depth = (18.0, 7.0) if phi else (5.0, 3.0)
    mesh = slab.fan(length, depth, 8 * fineness, np.linspace(0, 1, 5 * fineness + 1) ** 3)
    rig = Rig(mesh, G, DRAINED if phi else UNDRAINED, pointwise=0.0)
    rig.fix(rig.at(X, 0), X)
    rig.fix(rig.at(X, length) | rig.at(Y, -depth), X, Y)
    rig.drive(rig.at(Y, 0) & (mesh.points[:, X] < 1 + 1e-9), Y, -1.0)
    return rig


def pressure(fineness: int, phi: float = 0.0, dilation: float = 0.0) -> float:
    """The mean pressure under a Tresca or Mohr-Coulomb footing pushed far onto its plateau."""
    rig = _footing_rig(fineness, phi)
    far = _FAR * (5 if phi else 1)  # friction raises the load and widens the mechanism
    return reach(rig.stepper(_soil(rig, phi, dilation), _FIRST, by_force=False), far)[0]


def overloaded(fineness: int) -> float:
    """The pressure at which a footing on von Mises soil is reported to collapse."""
    rig = _footing_rig(fineness, 0.0)
    law = VonMises(rig.G, rig.K, np.zeros((len(rig.G), 6)), np.ones(len(rig.G)))
    return collapse_load(rig.stepper(law, _FIRST, by_force=True), too_much=10.0)
