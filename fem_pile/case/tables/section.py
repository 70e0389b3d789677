"""The properties of a pile's cross-section.

Each function gives a `Section` for E = G = 1, so that its rigidities are the area, the second
moments of area, the shear areas and the torsion constant.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """Rigidities in kN and m. `EI` and `GA` resist H; the `_across` pair resists load along y."""

    EA: float
    EI: float
    GA: float
    EI_across: float
    GA_across: float
    GJ: float


def _symmetric(area: float, second_moment: float, shear_area: float, torsion: float) -> Section:
    """A section that is the same about both axes."""
    return Section(area, second_moment, shear_area, second_moment, shear_area, torsion)


def circular(diameter: float, wall: float, nu: float) -> Section:
    """A pipe, or a solid circle if `wall` is 0. The shear coefficient is Cowper's (1966)."""
    bore = 1 - 2 * wall / diameter if wall else 0.0  # the inner diameter over the outer
    area = math.pi * diameter**2 * (1 - bore**2) / 4
    second_moment = math.pi * diameter**4 * (1 - bore**4) / 64
    hollowness = (1 + bore**2) ** 2
    denominator = (7 + 6 * nu) * hollowness + (20 + 12 * nu) * bore**2
    shear_area = area * 6 * (1 + nu) * hollowness / denominator
    return _symmetric(area, second_moment, shear_area, 2 * second_moment)


def square(width: float, nu: float) -> Section:
    """A solid square. The shear coefficient is Cowper's (1966)."""
    shear_area = width**2 * 10 * (1 + nu) / (12 + 11 * nu)
    return _symmetric(width**2, width**4 / 12, shear_area, 0.1406 * width**4)


def box(width: float, wall: float) -> Section:
    """A hollow square. Its two webs carry the shear."""
    inside = width - 2 * wall
    area = width**2 - inside**2
    second_moment = (width**4 - inside**4) / 12
    shear_area = min(2 * width * wall, 5 / 6 * area)
    return _symmetric(area, second_moment, shear_area, wall * (width - wall) ** 3)


def h_shaped(width: float, depth: float, web: float, flange: float, axis: str) -> Section:
    """An H, which a load along x bends about its "strong" or "weak" `axis`.

    `web` and `flange` are thicknesses.
    """
    web_height = depth - 2 * flange
    area = 2 * width * flange + web_height * web
    torsion = (2 * width * flange**3 + web_height * web**3) / 3
    strong_moment = (width * depth**3 - (width - web) * web_height**3) / 12
    strong_shear = depth * web
    weak_moment = (2 * flange * width**3 + web_height * web**3) / 12
    weak_shear = 5 / 3 * width * flange
    if axis == "strong":
        return Section(area, strong_moment, strong_shear, weak_moment, weak_shear, torsion)
    return Section(area, weak_moment, weak_shear, strong_moment, strong_shear, torsion)
