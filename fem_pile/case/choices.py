"""The methods and the 3D soil models: one entry each, and no other place compares their names.

An entry names its code as "module:function", so that it loads only when it is used.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

SoilKind = Literal["elastic", "reduced_modulus", "plastic"]


@dataclass(frozen=True)
class Method:
    """What a method reads, solves and reports.

    Attributes
    ----------
    solver
        From a case to its converged steps, with `stop` set if they end short of the load. It
        raises `AnalysisError` if there are none.
    check
        Raises the `CaseError` that the solver would, and returns the warnings that it has before
        it solves.
    linear_soil
        Tells whether a case's soil stays elastic and in contact with the pile; None if all do.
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

    solver: str
    check: str
    linear_soil: str | None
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
        "fem_pile.continuum:solve",
        "fem_pile.continuum:check",
        "fem_pile.case.traits:linear_in_3d",
        f"{_ALL_MODEL} {_AS_TESTED} analysis.soil analysis.interface pile.model domain mesh.file "
        "rake pile.segment pile.yield_moment cap.solid cap.contact trench zone",
        in_3d=True,
        shear_advice=None,
    ),
    "winkler": Method(
        "fem_pile.winkler:solve",
        "fem_pile.winkler:check",
        "fem_pile.winkler.curves.models:linear_soil",
        f"{_ALL_MODEL} {_AS_TESTED} rake pile.segment pile.yield_moment cap.solid trench "
        "ground.scour ground.movement",
        ignores="zone cap.contact",
        soil_key="py",
        p_delta=True,
        shear_advice="set winkler.shear_deformation = true",
    ),
    "poulos": Method(
        "fem_pile.classical:solve_poulos",
        "fem_pile.classical:check_poulos",
        "fem_pile.classical.poulos.analysis:linear_soil",
        f"{_ALL_MODEL} ground.scour ground.movement pile.segment",
        ignores="pile.yield_moment cap.solid",
    ),
    "randolph": Method(
        "fem_pile.classical:solve_randolph",
        "fem_pile.classical:check_randolph",
        None,
        f"{_ALL_MODEL} ground.scour",
        ignores="pile.yield_moment cap.solid",
        refines=False,
    ),
    "budhu_davies": Method(
        "fem_pile.classical:solve_budhu_davies",
        "fem_pile.classical:check_budhu_davies",
        "fem_pile.classical.fitted.budhu_davies:linear_soil",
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
    law
        Builds a `Law` from a case and its `SoilPoints`.
    kind
        How it is meshed and solved.
    yields
        Whether it keeps a permanent set. Then a pile's `yield_moment` counts too.
    floods
        Whether free water fills a gap in undrained soil, unless `gap.flooded` says.
    correlated
        Whether its law is made from a soil report: G0, which it estimates if need be, relative
        density, OCR and suction.
    wall_angle
        Gives the friction angle of a rough wall at `SoilPoints` in drained soil.
    listing
        Gives the rows of ``details["soil"]`` for a case: each parameter, with its source.
    """

    law: str
    kind: SoilKind
    yields: bool = False
    floods: bool = False
    correlated: bool = False
    wall_angle: str = "fem_pile.materials.soil:wall_angle"
    listing: str | None = None


SOILS = {
    "elastic": SoilModel("fem_pile.materials.soil:elastic", "elastic"),
    "reduced_modulus": SoilModel("fem_pile.materials.soil:reduced_modulus", "reduced_modulus"),
    "plastic": SoilModel("fem_pile.materials.soil:plastic", "plastic", yields=True),
    "hardening": SoilModel(
        "fem_pile.materials.hardening.layers:hardening",
        "reduced_modulus",
        yields=True,
        floods=True,
        correlated=True,
        wall_angle="fem_pile.materials.hardening.layers:wall_angle",
        listing="fem_pile.materials.hardening.layers:listing",
    ),
}

if TYPE_CHECKING:
    MethodName = str
    SoilName = str
else:
    MethodName, SoilName = Literal[*METHODS], Literal[*SOILS]
