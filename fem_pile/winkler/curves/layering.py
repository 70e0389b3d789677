"""Georgiadis's (1983) equivalent depths for layered soil.

See "Layers" in docs/theory/winkler.md.
"""

import math
from dataclasses import replace

import numpy as np

from fem_pile.errors import CaseError
from fem_pile.winkler.curves.models import MODELS
from fem_pile.winkler.curves.site import Column, PileStratum, SpringSite

# Means of readings that differ by less than this fraction across a boundary are of one soil.
_SCATTER = {"su": 0.1, "phi": 0.03, "unit_weight": 0.05, "cohesion": 0.1}
_SLICES = 400  # of a stratum, to sum its resistance
_TRIAL_DEPTHS = np.geomspace(1e-4, 1e4, 4000)  # in widths: any equivalent depth lies among them


def _ultimate_force(site: SpringSite) -> float:
    """The ultimate resistance of a whole stratum, in kN."""
    edges = np.linspace(site.stratum.top, site.stratum.bottom, _SLICES + 1)
    site = replace(site, depth=(edges[1:] + edges[:-1]) / 2)
    model = MODELS[site.py.model]
    pu = model.ultimate(site) if model.ultimate else model.curve(site).peak()
    if not np.isfinite(pu).all():
        raise CaseError(
            f"winkler.georgiadis = True: {site.stratum.path} has no ultimate resistance to pass "
            "to the layers below; give it another p-y model, or turn the option off"
        )
    multiplier = 1.0 if site.py.p_multiplier is None else site.py.p_multiplier
    return float(multiplier * pu.sum() * (edges[1] - edges[0]))


def _has_readings(stratum: PileStratum, key: str) -> bool:
    return len(stratum.profile.series(stratum.index, key).depths) > 2


def _is_continuous(above: PileStratum, below: PileStratum, key: str) -> bool:
    """Whether a property has no step at a boundary, beyond the scatter of any readings."""
    known_above = above.profile.has(above.index, key)
    known_below = below.profile.has(below.index, key)
    if not (known_above and known_below):
        return known_above == known_below
    boundary = below.top
    if _has_readings(above, key) and _has_readings(below, key):
        upper = above.profile.near(above.index, key, boundary, 2 * above.window)
        lower = below.profile.near(below.index, key, boundary, 2 * below.window)
        return math.isclose(upper, lower, rel_tol=_SCATTER[key])
    upper = float(above.profile.in_layer(above.index, key, boundary))
    lower = float(below.profile.in_layer(below.index, key, boundary))
    return bool(np.isclose(upper, lower))


def _same_soil(above: PileStratum, below: PileStratum) -> bool:
    """Whether a boundary only divides one soil, whose strength may rise steadily."""
    if above.py.model != below.py.model:
        return False
    keys = ["su", "phi", "unit_weight"]
    if below.py.model == "c_phi":
        keys.append("cohesion")
    return all(_is_continuous(above, below, key) for key in keys)


def _at_equivalent_depth(site: SpringSite, force: float) -> SpringSite:
    """The site as if the soil at its top reached up far enough to resist `force`."""
    stratum = site.stratum
    ultimate = MODELS[site.py.model].ultimate
    assert ultimate is not None
    step = 1e-4 * (stratum.bottom - stratum.top)
    true_stress, just_deeper = site.column.stress(stratum, stratum.top + np.array([0.0, step]))
    unit_weight = (just_deeper - true_stress) / step
    true_depth = stratum.top - site.column.surface

    # The soil at the stratum's top is moved to each trial depth x in turn.
    x = np.append(0.0, _TRIAL_DEPTHS * site.b)
    trials = replace(
        site,
        depth=np.full(x.shape, stratum.top),
        shift=x - true_depth,
        surcharge=unit_weight * x - true_stress,
    )
    pu = ultimate(trials)
    force_above = np.append(0.0, np.cumsum((pu[1:] + pu[:-1]) / 2 * np.diff(x)))
    depth = float(np.interp(force, force_above, x))
    return replace(site, shift=depth - true_depth, surcharge=unit_weight * depth - true_stress)


def sites(column: Column, b: float, georgiadis: bool) -> list[SpringSite]:
    """A site for each stratum, still without depths, beside a pile of width `b`."""
    above: list[SpringSite] = []
    for stratum in column.strata:
        site = SpringSite(column, stratum, np.empty(0), b)
        if georgiadis and above and MODELS[stratum.py.model].ultimate is not None:
            previous = above[-1]
            if _same_soil(previous.stratum, stratum):
                site = replace(site, shift=previous.shift, surcharge=previous.surcharge)
            else:
                site = _at_equivalent_depth(site, sum(map(_ultimate_force, above)))
        above.append(site)
    return above
