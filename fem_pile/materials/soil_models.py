"""The code of each 3D soil model. `case.choices.SOILS` has the same names, with their traits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.traits import soil_of
from fem_pile.materials import soil
from fem_pile.materials.hardening import layers as hardening
from fem_pile.materials.law import Law
from fem_pile.materials.soil import SoilPoints


@dataclass(frozen=True)
class SoilCode:
    """The functions that make up a soil model.

    Attributes
    ----------
    law
        Builds the law of one layer's points.
    wall_angle
        The friction angle in degrees of a rough wall in drained soil.
    listing
        The rows of ``details["soil"]``: each parameter, with its source. None if it lists none.
    """

    law: Callable[[Case, SoilPoints], Law]
    wall_angle: Callable[[SoilPoints], Array | float] = soil.wall_angle
    listing: Callable[[Case], list[dict[str, Any]]] | None = None


SOIL_CODE = {
    "elastic": SoilCode(soil.elastic),
    "reduced_modulus": SoilCode(soil.reduced_modulus),
    "plastic": SoilCode(soil.plastic),
    "hardening": SoilCode(hardening.hardening, hardening.wall_angle, hardening.listing),
}


def soil_code(case: Case) -> SoilCode:
    """The functions of the case's soil model."""
    return SOIL_CODE[case.analysis.soil]


def soil_law(case: Case, points: SoilPoints) -> Law:
    """The law that `analysis.soil` and the layer ask for. A layer with `su` is undrained."""
    if not soil_of(case).linear:
        if points.layer.law is not None:
            return soil.user_law(points)
        if points.layer.reduction.model == "none":
            return soil.elastic(case, points)
    return soil_code(case).law(case, points)
