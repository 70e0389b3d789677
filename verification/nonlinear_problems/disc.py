"""A rigid disc in plane strain, as a slice of pile between rollers.

A case's ground has a free surface, so the slice enters one step below `fem_pile.solve`: at the
model, from which the laws, the interface and the stepper are built as for any pile. Free water over
soil as heavy as water gives a uniform pressure at rest. The radius and the soil's strength are 1.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import brentq, nnls

import fem_pile as fp
from fem_pile.arrays import Array
from fem_pile.continuum.model.foundation import Foundation
from fem_pile.continuum.prepare import make_model
from fem_pile.continuum.solving.nonlinear import Nonlinear
from verification.nonlinear_problems import slab
from verification.nonlinear_problems.rig import reach

G = 100.0
NU = 0.3
FORCE = 3 * math.pi  # per unit thickness; a gap opens at pi times the pressure at rest
_LENGTH = 2 * slab.THICKNESS
_WEIGHT = 1e-3  # so light that the pressure hardly changes through the slice
_FAR = 60 / G  # some twenty times the elastic displacement under the collapse load


def _solve(circles: Array, sectors: int, rest: float, changes: dict[str, Any]) -> Nonlinear:
    mesh = slab.holed_box(circles, sectors)
    side = float(np.ptp(mesh.points[:, 0]))
    case = fp.Case.from_dict(
        {
            "analysis": {"interface": "gap", "stiffness_matrix": False},
            "pile": {"width": 2, "length": _LENGTH, "E": 1e4 * G},
            "layer": [{"bottom": 1, "E": 2 * G * (1 + NU), "nu": NU, "unit_weight": _WEIGHT}],
            "water": {"depth": -rest / _WEIGHT, "unit_weight": _WEIGHT},
            "load": {"head": "fixed"},
            "domain": {"length": side, "width": side, "depth": 1, "base": "roller"},
        }
    )
    case = case.updated(changes)
    analysis = Nonlinear(case, make_model(case, Foundation.of(case), mesh))
    reach(analysis.stepper, 1.0)
    return analysis


def exact_factor(roughness: float) -> float:
    """Randolph and Houlsby's force over su D, for an adhesion of `roughness` times su."""
    angle = math.asin(roughness)
    return (
        math.pi + 2 * angle + 2 * math.cos(angle) + 4 * (math.cos(angle / 2) + math.sin(angle / 2))
    )


def factor(fineness: int, roughness: float | None) -> float:
    """Force over su D in Tresca soil. The wall is in contact, or bonded if it has no roughness.

    The mesh reaches twice as far as the mechanism, and is finest at the wall.
    """
    circles = 6.0 ** (np.linspace(0, 1, 6 * fineness + 1) ** 1.5)
    clay = {"analysis.soil": "plastic", "layer.1.su": 1, "layer.1.E": 2.98 * G, "layer.1.nu": 0.49}
    wall = {"analysis.interface": "bonded"} if roughness is None else {"gap.adhesion": roughness}
    analysis = _solve(circles, 12 * fineness, 20.0, {**clay, **wall, "load.displacement": _FAR})
    return float(analysis.stepper.point.forces[0]) / (2 * _LENGTH)


class Wall(NamedTuple):
    """Opening and total pressure at points of the disc, by their angle from its front."""

    angle: Array
    opening: Array
    pressure: Array


def exact_wall(rest: float, count: int = 120) -> Wall:
    """The infinite plane's answer, from its Fourier series and non-negative least squares.

    A pressure cos(n t) on a hole of unit radius moves it outward by cos(n t) times 1 / (2 G) for
    n = 0, and (2 n (1 - nu) + 1 - 2 nu) / (2 G (n^2 - 1)) for n > 1. The term n = 1 only shifts
    the hole, so its size does not matter. The pressures minimise the complementary energy.
    """
    angle = (np.arange(count) + 0.5) * math.pi / count
    n = np.arange(2, count)
    compliance = np.r_[1, 2, 2 * (2 * n * (1 - NU) + 1 - 2 * NU) / (n**2 - 1)] / (2 * G * count)
    modes = np.cos(np.outer(angle, np.arange(count)))
    flexibility = (modes * compliance) @ modes.T
    root = cholesky(flexibility)

    def moved(by: float) -> Wall:
        overlap = by * np.cos(angle) + rest * flexibility.sum(axis=1)
        pressure = nnls(root, solve_triangular(root, overlap, trans="T"))[0]
        return Wall(angle, flexibility @ pressure - overlap, pressure)

    def excess(by: float) -> float:
        return float(2 * math.pi * np.mean(moved(by).pressure * np.cos(angle)) - FORCE)

    return moved(brentq(excess, 0, 10 * FORCE / G, rtol=1e-8))


def wall(rest: float) -> Wall:
    """The plane is held at 100 radii: that changes the contact by about 1 part in 10^4."""
    circles = 100.0 ** (np.linspace(0, 1, 15) ** 1.3)
    analysis = _solve(circles, 24, rest, {"gap.friction": 0.0, "load.H": FORCE * _LENGTH})
    point = analysis.stepper.point
    mesh = analysis.model.mesh
    nodes = mesh.surface_nodes("wall_1")
    x, y, _ = mesh.points[nodes].T
    u, v, _ = point.trial.u[: mesh.points.size].reshape(-1, 3)[nodes].T
    opening = (u - point.displacement[0]) * x + v * y  # negative where the soil penetrates
    pressure = analysis.scalars(point)[1]["contact_pressure"][nodes]
    return Wall(np.abs(np.arctan2(y, x)), opening, pressure)


def exact_gap(rest: float) -> float:
    return float(exact_wall(rest).opening.max())


def gap(rest: float) -> float:
    """The width of the gap behind the disc."""
    return float(wall(rest).opening.max())
