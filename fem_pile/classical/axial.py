"""Axial and torsional flexibility of the pile heads, which a tilting or twisting cap needs."""

import math

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.traits import equivalent_radius
from fem_pile.classical.ground import Column, Elastic, fit_line
from fem_pile.structure.cap import head_points


def _compliance(case: Case, key: str, top: float, bottom: float) -> float:
    """The integral of 1/EA or 1/GJ between two depths below the original ground."""
    ends = [end for part in case.pile.segment for end in (part.top, part.bottom)]
    z = np.unique(np.clip([top, bottom, *ends], top, bottom))
    rigidity = [getattr(case.pile.section(depth), key) for depth in (z[1:] + z[:-1]) / 2]
    return float(np.sum(np.diff(z) / rigidity))


def axial_flexibility(case: Case, column: Column) -> Array:
    """(piles, piles): settlement of each head for a unit load on each.

    One pile follows Randolph and Wroth (1978). A neighbour follows their logarithmic settlement
    trough, reduced for its own stiffness by the factor of Mylonakis and Gazetas (1998).
    """
    L, r = column.length, equivalent_radius(case.pile)
    EA = L / _compliance(case, "EA", column.scour, case.pile.length)
    z, weight = column.sample(L)
    nu = float(weight @ column.value("nu", z) / L)
    surface, gradient = fit_line(z, weight, column.value("E", z) / (2 * (1 + nu)), "linear")
    G_mean, G_toe = surface + gradient * L / 2, surface + gradient * L
    nu_base = column.under_toe("nu")
    G_base = column.under_toe("E") / (2 * (1 + nu_base))

    xi = G_toe / max(G_base, G_toe)
    # The radius of influence, at which the shear stress in the soil has died away.
    r_m = max((0.25 + (2.5 * G_mean / G_toe * (1 - nu) - 0.25) * xi) * L, 5 * r)
    zeta = math.log(r_m / r)
    mu = math.sqrt(2 * math.pi * G_toe / (zeta * EA))
    base, t = 4 * G_base * r / (1 - nu_base), math.tanh(mu * L)
    omega = base / (EA * mu)
    stiffness = (base + 2 * math.pi * G_mean / zeta * t / mu) / (1 + omega * t)
    diffraction = (mu * L * (1 - t**2) * (1 - omega**2) + t * (1 + omega**2) + 2 * omega * t**2) / (
        2 * (omega + t) * (1 + omega * t)
    )

    points = head_points(case)[:, :2]
    spacing = np.linalg.norm(points[:, None] - points, axis=2)
    alpha = diffraction * np.log(r_m / np.clip(spacing, r, r_m)) / zeta
    np.fill_diagonal(alpha, 1.0)
    free = _compliance(case, "EA", -case.pile.overhang, column.scour)
    return alpha / stiffness + free * np.eye(len(points))


def torsional_flexibility(case: Case, column: Column, soil: Elastic) -> float:
    """Twist of one head for a unit torque: a bar on springs of 4 pi r² G, without interaction."""
    GJ = case.pile.section(column.scour).GJ
    depth = min(soil.critical_length, column.length) / 2
    G = (soil.surface + soil.gradient * depth) / (2 * (1 + soil.nu))
    mu = math.sqrt(4 * math.pi * equivalent_radius(case.pile) ** 2 * G / GJ)
    free = _compliance(case, "GJ", -case.pile.overhang, column.scour)
    return 1 / (GJ * mu * math.tanh(mu * column.length)) + free
