"""The p-y models by name."""

from collections.abc import Callable
from dataclasses import dataclass

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.caution import Caution
from fem_pile.case.traits import profiles
from fem_pile.winkler.curves import clay, given, pisa, rock, sand
from fem_pile.winkler.curves.defaults import assumed_in_clay, assumed_in_sand
from fem_pile.winkler.curves.site import Column, Curve, PileStratum, SpringSite, in_trench


@dataclass(frozen=True)
class CurveFamily:
    """One value of `py.model`.

    Attributes
    ----------
    curve
        Gives its p-y curves.
    keys
        The keys of `py` that it reads, with spaces between them.
    ultimate
        Gives its ultimate resistance, if Georgiadis's correction applies to it.
    assumed
        Gives, for each key that a layer may leave out, the warning that says what replaces it.
    sand
        Whether it takes its strength from phi alone.
    moment
        Gives its distributed moment, if it has one.
    base
        Gives its shear and its moment at the toe, if it has them.
    """

    curve: Callable[[SpringSite], Curve]
    keys: str
    ultimate: Callable[[SpringSite], Array] | None = None
    assumed: Callable[[PileStratum], dict[str, Caution]] = lambda _: {}
    sand: bool = False
    moment: Callable[[SpringSite], pisa.DistributedMoment] | None = None
    base: Callable[[SpringSite], tuple[Curve, Curve]] | None = None


MODELS = {
    "linear": CurveFamily(given.linear, keys="k n k0 k1 profile"),
    "table": CurveFamily(given.table, keys="curves extrapolate"),
    "function": CurveFamily(given.function, keys="function"),
    "matlock_soft_clay": CurveFamily(
        clay.matlock_soft_clay,
        keys="loading eps50 J",
        ultimate=clay.soft_ultimate,
        assumed=assumed_in_clay,
    ),
    "api_clay": CurveFamily(
        clay.api_clay,
        keys="loading eps50 J",
        ultimate=clay.soft_ultimate,
        assumed=assumed_in_clay,
    ),
    "stiff_clay_above_water": CurveFamily(
        clay.stiff_clay_above_water,
        keys="loading cycles eps50 J",
        ultimate=clay.above_water_ultimate,
        assumed=assumed_in_clay,
    ),
    "stiff_clay_below_water": CurveFamily(
        clay.stiff_clay_below_water,
        keys="loading eps50 k A B yp_coefficient",
        ultimate=clay.below_water_ultimate,
        assumed=assumed_in_clay,
    ),
    "reese_sand": CurveFamily(
        sand.reese_sand,
        keys="loading k A B",
        ultimate=sand.reese_ultimate,
        assumed=assumed_in_sand,
        sand=True,
    ),
    "api_sand": CurveFamily(
        sand.api_sand,
        keys="loading k k_chart A",
        ultimate=sand.api_ultimate,
        assumed=assumed_in_sand,
        sand=True,
    ),
    "c_phi": CurveFamily(
        sand.c_phi,
        keys="loading k A B J softening",
        ultimate=sand.c_phi_ultimate,
        assumed=assumed_in_sand,
    ),
    "weak_rock": CurveFamily(rock.weak_rock, keys="qu rqd krm", assumed=rock.assumed_in_rock),
    "pisa_clay": CurveFamily(pisa.clay, keys="", moment=pisa.clay_moment, base=pisa.clay_base),
    "pisa_sand": CurveFamily(pisa.sand, keys="", moment=pisa.sand_moment, base=pisa.sand_base),
}


def timoshenko(case: Case) -> bool:
    """Whether the pile deforms in shear. By default it does if it meets a layer of PISA springs."""
    if case.winkler.shear_deformation is not None:
        return case.winkler.shear_deformation
    toes = {(case.pile.length * pile.cosine, in_trench(case, pile)) for pile in case.placements}
    for toe, inside_trench in toes:
        if toe <= case.ground.scour:
            continue
        for stratum in Column(case, toe, inside_trench).strata:
            py = stratum.layer.py
            if py is not None and MODELS[py.model].moment is not None:
                return True
    return False


def linear_soil(case: Case) -> bool:
    """Whether every spring is a straight line. End bearing is not: there is none in tension."""
    for profile in profiles(case).values():
        for layer in profile.layers:
            if layer.py and layer.py.model != "linear":
                return False
            if layer.tz and (layer.tz.model not in ("linear", "none") or layer.tz.limit):
                return False
            if layer.qz and layer.qz.model != "none":
                return False
    return True
