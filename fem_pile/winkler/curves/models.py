"""The p-y models by name, and Georgiadis's equivalent depths for layered soil."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.traits import profiles
from fem_pile.case.usage import unrecorded
from fem_pile.errors import CaseError
from fem_pile.winkler.curves import clay, defaults, given, pisa, rock, sand
from fem_pile.winkler.curves.site import Column, Curve, Site, Stratum, in_trench

# Means of readings that differ by less than this fraction across a boundary are of one soil.
_SCATTER = {"su": 0.1, "phi": 0.03, "unit_weight": 0.05, "cohesion": 0.1}


@dataclass(frozen=True)
class Model:
    """A family of curves, the keys that it reads and its ultimate resistance, if it has one.

    `assumed` gives, in words, what stands in for each key that a layer may leave out. A family
    for `sand` takes its strength from phi alone. `moment` gives its distributed moment, and
    `base` its shear and its moment at the toe.
    """

    curve: Callable[[Site], Curve]
    keys: str
    ultimate: Callable[[Site], Array] | None = None
    assumed: Callable[[Stratum], dict[str, str]] = lambda _: {}
    sand: bool = False
    moment: Callable[[Site], pisa.Moment] | None = None
    base: Callable[[Site], tuple[Curve, Curve]] | None = None


_CLAY, _SAND = defaults.assumed_in_clay, defaults.assumed_in_sand
MODELS = {
    "linear": Model(given.linear, "k n k0 k1 profile"),
    "table": Model(given.table, "curves extrapolate"),
    "function": Model(given.function, "function"),
    "matlock_soft_clay": Model(
        clay.matlock_soft_clay, "loading eps50 J", clay.soft_ultimate, _CLAY
    ),
    "api_clay": Model(clay.api_clay, "loading eps50 J", clay.soft_ultimate, _CLAY),
    "stiff_clay_above_water": Model(
        clay.stiff_clay_above_water, "loading cycles eps50 J", clay.dry_ultimate, _CLAY
    ),
    "stiff_clay_below_water": Model(
        clay.stiff_clay_below_water, "loading eps50 k A B yp_coefficient", clay.wet_ultimate, _CLAY
    ),
    "reese_sand": Model(sand.reese_sand, "loading k A B", sand.reese_ultimate, _SAND, sand=True),
    "api_sand": Model(sand.api_sand, "loading k k_chart A", sand.api_ultimate, _SAND, sand=True),
    "c_phi": Model(sand.c_phi, "loading k A B J softening", sand.c_phi_ultimate, _SAND),
    "weak_rock": Model(rock.weak_rock, "qu rqd krm", assumed=rock.assumed),
    "pisa_clay": Model(pisa.clay, "", moment=pisa.clay_moment, base=pisa.clay_base),
    "pisa_sand": Model(pisa.sand, "", moment=pisa.sand_moment, base=pisa.sand_base),
}


def timoshenko(case: Case) -> bool:
    """Whether the pile deforms in shear. Unless told, it does if a layer has PISA's springs."""
    if (given := case.winkler.shear_deformation) is not None:
        return given
    with unrecorded():
        toes = {(case.pile.length * pile.cosine, in_trench(case, pile)) for pile in case.placements}
        columns = [Column(case, toe, inside) for toe, inside in toes if toe > case.ground.scour]
        curves = (stratum.layer.py for column in columns for stratum in column.strata)
        return any(MODELS[py.model].moment for py in curves if py)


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


def _force(site: Site) -> float:
    """The ultimate resistance of a whole stratum, in kN."""
    edges = np.linspace(site.stratum.top, site.stratum.bottom, 401)
    site = replace(site, depth=(edges[1:] + edges[:-1]) / 2)
    model = MODELS[site.py.model]
    pu = model.ultimate(site) if model.ultimate else model.curve(site).peak()
    if not np.isfinite(pu).all():
        raise CaseError(
            f"winkler.georgiadis = True: {site.stratum.path} has no ultimate resistance to pass "
            "to the layers below; give it another p-y model, or turn the option off"
        )
    scale = 1.0 if site.py.p_multiplier is None else site.py.p_multiplier
    return float(scale * pu.sum() * (edges[1] - edges[0]))


def _runs_on(above: Stratum, below: Stratum, key: str) -> bool:
    """Whether a property has no step at the boundary, beyond the scatter of any readings."""
    pair = above, below
    known = [stratum.profile.has(stratum.index, key) for stratum in pair]
    if not all(known):
        return not any(known)
    if all(len(stratum.profile.series(stratum.index, key).depths) > 2 for stratum in pair):
        upper, lower = (s.profile.near(s.index, key, below.top, 2 * s.window) for s in pair)
        return math.isclose(upper, lower, rel_tol=_SCATTER[key])
    upper, lower = (float(s.profile.in_layer(s.index, key, below.top)) for s in pair)
    return bool(np.isclose(upper, lower))


def _same_soil(above: Stratum, below: Stratum) -> bool:
    """Whether the boundary only divides one soil, whose strength may rise steadily."""
    keys = ["su", "phi", "unit_weight"]
    if below.py.model == "c_phi":
        keys.append("cohesion")
    return above.py.model == below.py.model and all(_runs_on(above, below, key) for key in keys)


def _equivalent(site: Site, force: float) -> Site:
    """The site as if the soil at its top reached up far enough to resist `force`."""
    column, stratum = site.column, site.stratum
    ultimate = MODELS[site.py.model].ultimate
    assert ultimate is not None
    step = 1e-4 * (stratum.bottom - stratum.top)
    stress, deeper = column.stress(stratum, stratum.top + np.array([0.0, step]))
    weight, cover = (deeper - stress) / step, stratum.top - column.surface
    x = np.append(0.0, np.geomspace(1e-4, 1e4, 4000) * site.b)
    # One point, at the stratum's top, moved to each trial depth x in turn.
    trial = replace(site, depth=np.full(x.shape, stratum.top))
    pu = ultimate(replace(trial, shift=x - cover, surcharge=weight * x - stress))
    total = np.append(0.0, np.cumsum((pu[1:] + pu[:-1]) / 2 * np.diff(x)))
    depth = float(np.interp(force, total, x))
    return replace(site, shift=depth - cover, surcharge=weight * depth - stress)


def sites(column: Column, b: float, georgiadis: bool) -> list[Site]:
    """A site without depths for each stratum, with Georgiadis's (1983) corrections if asked."""
    found = [Site(column, stratum, np.empty(0), b) for stratum in column.strata]
    for i in range(1, len(found) if georgiadis else 0):
        above, site = found[i - 1], found[i]
        if MODELS[site.py.model].ultimate is None:
            continue
        if _same_soil(above.stratum, site.stratum):
            found[i] = replace(site, shift=above.shift, surcharge=above.surcharge)
        else:
            found[i] = _equivalent(site, sum(map(_force, found[:i])))
    return found
