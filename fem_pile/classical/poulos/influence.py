"""Poulos's dimensionless influence and interaction factors, calculated by his boundary elements."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fem_pile.arrays import Array
from fem_pile.classical.poulos.strip import Strip, StripGroup
from fem_pile.errors import CaseError


@dataclass(frozen=True)
class Influence:
    """The factors of a single pile, where E is the soil's modulus at the toe.

    The deflection is uH H/(E L) + uM M/(E L²), and the rotation is
    thetaH H/(E L²) + thetaM M/(E L³). A fixed head deflects by uF H/(E L).

    `max_moment` (free head) and `fixing_moment` (fixed head, negative) are in units of H L.
    """

    uH: float
    uM: float
    thetaH: float
    thetaM: float
    uF: float
    max_moment: float
    fixing_moment: float


@dataclass(frozen=True)
class Interaction:
    """The fraction that an equal, equally loaded neighbour adds to each displacement of a pile."""

    uH: float
    uM: float
    thetaH: float
    thetaM: float
    uF: float


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse an argument that lies outside its range."""
    if not low <= value <= high:
        raise CaseError(f"{name} = {value!r}: must lie between {low:g} and {high:g}")


def _influence(
    K: float, slenderness: float, soil: str, nu: float, elements: int, positions: Array
) -> Influence:
    """The factors of the first of several equally loaded piles, at `positions` in widths."""
    require_range("K", K, 1e-10, 1e10)
    require_range("slenderness", slenderness, 0.1, 2000)
    require_range("nu", nu, 0, 0.5)
    require_range("elements", elements, 3, 1000)
    if soil not in ("uniform", "gibson"):
        raise CaseError(f"soil = {soil!r}: choose 'uniform' or 'gibson'")

    # The pile has a unit length, and the soil a unit modulus at its toe.
    def E(z: Array) -> Array:
        return z if soil == "gibson" else np.ones(z.shape)

    strip = Strip(np.linspace(0, 1, elements), 0.0, EI=lambda z: np.full(z.shape, K))
    group = StripGroup(strip, positions / slenderness, 1 / slenderness, E, nu)
    equally_loaded = group.under_head_loads @ np.tile(np.eye(2), (len(positions), 1))
    flexibility = group.head_displacements(equally_loaded)[:2]
    (uH, uM), (thetaH, thetaM) = flexibility.tolist()
    return Influence(
        uH=uH,
        uM=uM,
        thetaH=thetaH,
        thetaM=thetaM,
        uF=uH - uM * thetaH / thetaM,
        max_moment=float(np.max(strip.moment @ equally_loaded[0, :, 0])),
        fixing_moment=-thetaH / thetaM,
    )


def poulos_influence(
    K: float,
    slenderness: float,
    soil: Literal["uniform", "gibson"] = "uniform",
    nu: float = 0.5,
    elements: int = 21,
) -> Influence:
    """Factors of a single pile for K = EI/(E L⁴), with E at the toe, and `slenderness` L/d."""
    return _influence(K, slenderness, soil, nu, elements, np.zeros((1, 2)))


def poulos_interaction(
    K: float,
    slenderness: float,
    spacing: float,
    angle: float = 0.0,
    soil: Literal["uniform", "gibson"] = "uniform",
    nu: float = 0.5,
    elements: int = 21,
) -> Interaction:
    """Factors of two piles `spacing` widths apart, on a line at `angle` degrees to the load."""
    require_range("spacing", spacing, 1, 1e9)
    require_range("angle", angle, -360, 360)
    beta = math.radians(angle)
    positions = spacing * np.array([[0, 0], [math.cos(beta), math.sin(beta)]])
    alone = poulos_influence(K, slenderness, soil, nu, elements)
    paired = _influence(K, slenderness, soil, nu, elements, positions)
    return Interaction(
        uH=paired.uH / alone.uH - 1,
        uM=paired.uM / alone.uM - 1,
        thetaH=paired.thetaH / alone.thetaH - 1,
        thetaM=paired.thetaM / alone.thetaM - 1,
        uF=paired.uF / alone.uF - 1,
    )
