"""The names of the methods and of the 3D soil models, and what each of them models.

Their code is registered under the same names, above what it registers: in `fem_pile.methods` and
in `fem_pile.materials.soil_models`.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

SoilKind = Literal["elastic", "reduced_modulus", "plastic"]


@dataclass(frozen=True)
class Method:
    """What a method reads, solves and reports.

    Attributes
    ----------
    models, ignores
        The keys of `screen.features` that it models, and those that it only warns of.
    soil_key
        The key of a layer from which the soil's stiffness comes.
    in_3d
        Whether it meshes the ground. Then it is costly, takes a cache and reports fields.
    refines
        Whether it has a mesh to refine.
    p_delta
        Whether axial force bends a pile.
    shear_advice
        What to do about a `pile.GA` that it left unread; None if it says so itself.
    """

    models: str
    ignores: str = ""
    soil_key: Literal["E", "py"] = "E"
    in_3d: bool = False
    refines: bool = True
    p_delta: bool = False
    shear_advice: str | None = "use continuum or winkler"


_ALL_MODEL = "group cap.beam load.V load.history"
_AS_TESTED = (
    "stage load.direction load.T load.displacement_depth cap.connection pile.overhang "
    "pile.moment_curvature analysis.second_order pile.toe"
)

METHODS = {
    "continuum": Method(
        f"{_ALL_MODEL} {_AS_TESTED} analysis.soil analysis.interface pile.model domain mesh.file "
        "rake pile.segment pile.yield_moment cap.solid cap.contact trench zone",
        in_3d=True,
        shear_advice=None,
    ),
    "winkler": Method(
        f"{_ALL_MODEL} {_AS_TESTED} rake pile.segment pile.yield_moment cap.solid trench "
        "ground.scour ground.movement",
        ignores="zone cap.contact",
        soil_key="py",
        p_delta=True,
        shear_advice="set winkler.shear_deformation = true",
    ),
    "poulos": Method(
        f"{_ALL_MODEL} ground.scour ground.movement pile.segment",
        ignores="pile.yield_moment cap.solid",
    ),
    "randolph": Method(
        f"{_ALL_MODEL} ground.scour",
        ignores="pile.yield_moment cap.solid",
        refines=False,
    ),
    "budhu_davies": Method(
        f"{_ALL_MODEL} ground.scour",
        ignores="pile.yield_moment cap.solid",
        refines=False,
    ),
}


@dataclass(frozen=True)
class SoilModel:
    """A soil model of the 3D method.

    Attributes
    ----------
    kind
        How it is meshed and solved.
    yields
        Whether it keeps a permanent set. Then a pile's `yield_moment` counts too.
    floods
        Whether free water fills a gap in undrained soil, unless `gap.flooded` says.
    correlated
        Whether its law is made from a soil report: G0, which it estimates if need be, relative
        density, OCR and suction.
    """

    kind: SoilKind
    yields: bool = False
    floods: bool = False
    correlated: bool = False


SOILS = {
    "elastic": SoilModel("elastic"),
    "reduced_modulus": SoilModel("reduced_modulus"),
    "plastic": SoilModel("plastic", yields=True),
    "hardening": SoilModel(
        "reduced_modulus",
        yields=True,
        floods=True,
        correlated=True,
    ),
}

if TYPE_CHECKING:
    MethodName = str
    SoilName = str
else:
    MethodName, SoilName = Literal[*METHODS], Literal[*SOILS]
