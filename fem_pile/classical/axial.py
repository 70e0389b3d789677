"""The axial and torsional flexibility of the pile heads, which a tilting or twisting cap needs.

See "Axial and torsional flexibility" in docs/theory/classical.md.
"""

import math

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.traits import equivalent_radius
from fem_pile.classical.ground import ModulusLine, SoilColumn, fit_line
from fem_pile.structure.cap import head_points


def section_changes(case: Case) -> list[float]:
    """The depths of the top and the bottom of each of the pile's segments."""
    depths = []
    for segment in case.pile.segment:
        depths += [segment.top, segment.bottom]
    return depths


def _compliance(case: Case, key: str, top: float, bottom: float) -> float:
    """The integral of 1/EA or 1/GJ, as `key` says, between two depths below the original ground."""
    z = np.unique(np.clip([top, bottom, *section_changes(case)], top, bottom))
    middles = (z[1:] + z[:-1]) / 2
    rigidity = [getattr(case.pile.section(depth), key) for depth in middles]
    return float(np.sum(np.diff(z) / rigidity))


def _diffraction_factor(mu_L: float, omega: float) -> float:
    """The share of the soil's settlement that an unloaded pile follows."""
    t = math.tanh(mu_L)
    numerator = mu_L * (1 - t**2) * (1 - omega**2) + t * (1 + omega**2) + 2 * omega * t**2
    return numerator / (2 * (omega + t) * (1 + omega * t))


def axial_flexibility(case: Case, column: SoilColumn) -> Array:
    """The (piles, piles) settlement of each head for a unit load on each, in m/kN.

    One pile follows Randolph and Wroth (1978). A neighbour follows their logarithmic settlement
    trough, reduced for its stiffness by the factor of Mylonakis and Gazetas (1998).
    """
    L = column.length
    r = equivalent_radius(case.pile)
    EA = L / _compliance(case, "EA", column.scour, case.pile.length)
    z, weight = column.gauss_points(L)
    nu = float(weight @ column.value("nu", z) / L)
    surface, gradient = fit_line(z, weight, column.value("E", z) / (2 * (1 + nu)), "linear")
    G_mean = surface + gradient * L / 2
    G_toe = surface + gradient * L
    nu_base = column.under_toe("nu")
    G_base = column.under_toe("E") / (2 * (1 + nu_base))

    xi = G_toe / max(G_base, G_toe)
    # The radius of influence, at which the shear stress in the soil has died away.
    r_m = max((0.25 + (2.5 * G_mean / G_toe * (1 - nu) - 0.25) * xi) * L, 5 * r)
    zeta = math.log(r_m / r)
    mu = math.sqrt(2 * math.pi * G_toe / (zeta * EA))
    tanh = math.tanh(mu * L)
    base_stiffness = 4 * G_base * r / (1 - nu_base)
    omega = base_stiffness / (EA * mu)
    stiffness = (base_stiffness + 2 * math.pi * G_mean / zeta * tanh / mu) / (1 + omega * tanh)

    points = head_points(case)[:, :2]
    spacing = np.linalg.norm(points[:, None] - points, axis=2)
    alpha = _diffraction_factor(mu * L, omega) * np.log(r_m / np.clip(spacing, r, r_m)) / zeta
    np.fill_diagonal(alpha, 1.0)
    above_ground = _compliance(case, "EA", -case.pile.overhang, column.scour)
    return alpha / stiffness + above_ground * np.eye(len(points))


def torsional_flexibility(case: Case, column: SoilColumn, soil: ModulusLine) -> float:
    """The twist of one head for a unit torque: a bar on springs of 4 pi r² G, acting alone."""
    GJ = case.pile.section(column.scour).GJ
    depth = min(soil.critical_length, column.length) / 2
    G = (soil.surface + soil.gradient * depth) / (2 * (1 + soil.nu))
    mu = math.sqrt(4 * math.pi * equivalent_radius(case.pile) ** 2 * G / GJ)
    above_ground = _compliance(case, "GJ", -case.pile.overhang, column.scour)
    return 1 / (GJ * mu * math.tanh(mu * column.length)) + above_ground
