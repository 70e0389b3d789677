"""Fills in what a layer leaves out: from a table, a cone, blow counts, or a correlation."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.choices import SOILS
from fem_pile.case.series import Series
from fem_pile.case.site import correlations
from fem_pile.case.site.blow_counts import PenetrationTests
from fem_pile.case.site.cone import ConeTest
from fem_pile.case.site.draft import Draft, Source
from fem_pile.case.tables.base import Invalid
from fem_pile.case.tables.pile import Pile
from fem_pile.case.tables.quantities import PROPERTIES
from fem_pile.case.tables.readings import BlowCounts, Cone, Readings
from fem_pile.case.tables.settings import Analysis
from fem_pile.case.tables.soil import Layer, Trench, Water

_OF_CLAY = ("su",)
_OF_SAND = ("relative_density", "phi", "phi_cv")


class Parts(Protocol):
    """The tables of a case that bear on its layers."""

    analysis: Analysis
    pile: Pile
    water: Water | None
    profile: Readings | None
    layer: tuple[Layer, ...]
    trench: Trench | None


def _measured(draft: Draft, key: str) -> tuple[Source, Series] | None:
    found = ((source, draft.read(source, key)) for source in draft.sources)
    return next(((source, series) for source, series in found if series), None)


def _take(draft: Draft, key: str) -> None:
    if draft.lacks(key) and (found := _measured(draft, key)):
        source, series = found
        draft.fill(key, series, source.keys(key), source.name, estimated=False)


def _take_cohesion(draft: Draft) -> None:
    """A cohesion is one half of an envelope, so it holds only with the phi measured with it."""
    found = _measured(draft, "cohesion")
    if not found or "cohesion" in draft.layer.model_fields_set or not draft.lacks("su"):
        return
    source, series = found
    phi = draft.layer.origin("phi")
    same_tests = phi is not None and f"{source.key}.phi" in phi.keys
    if same_tests or not draft.read(source, "phi"):
        draft.fill("cohesion", series, source.keys("cohesion"), source.name, estimated=False)


def _kind(draft: Draft, cone: ConeTest | None, tests: PenetrationTests | None) -> str | None:
    """Clay or sand: as the layer says, or else its own keys, a table, the cone or the log."""
    layer = draft.layer
    chosen = layer.cpt or Cone()
    for_blows = layer.spt or BlowCounts()
    if layer.kind:
        return layer.kind
    if layer.su is not None:
        return "clay"
    if not draft.lacks("phi", "relative_density"):
        return "sand"
    if chosen.Nkt or for_blows.f1:
        return "clay"
    if chosen.relative_density or chosen.phi or for_blows.phi:
        return "sand"
    su, density, phi = (_measured(draft, key) for key in ("su", "relative_density", "phi"))
    if su and density:
        problem = (
            "is missing; the profile has both su and relative_density in this layer, so split "
            'it, or choose "clay" or "sand"'
        )
        raise Invalid(f"{draft.path}.kind", None, problem)
    if su or density:
        return "clay" if su else "sand"
    if cone:
        return cone.kind()
    if phi:
        return "sand"
    return tests.kind() if tests else None


def _from_readings(draft: Draft) -> bool:
    """Fill in what the readings give. Returns whether blow counts gave the strength."""
    layer = draft.layer
    chosen = layer.cpt or Cone()
    for_blows = layer.spt or BlowCounts()
    if layer.cpt is not None and layer.spt is not None:
        raise Invalid(f"{draft.path}.spt", None, "give either cpt or spt, not both")
    cone = ConeTest.of(draft) if layer.spt is None else None
    tests = None if cone else PenetrationTests.of(draft)
    _take(draft, "unit_weight")
    if cone:
        cone.fill_weight()
    kind = _kind(draft, cone, tests)
    # A correlation that the layer names goes before the table's own column.
    passed = {"su" if key == "Nkt" else key for key, value in chosen if value}
    passed |= {"su" if key == "f1" else key for key, value in for_blows if value}
    passed |= {"cohesion", *(_OF_SAND if kind == "clay" else _OF_CLAY)}
    for key in (key for key in PROPERTIES if key not in passed):
        if key not in ("E", "G0") or (draft.lacks("E", "G0") and not chosen.G0):
            _take(draft, key)
    if cone and kind:
        cone.fill(kind)
    from_blows = tests.fill(kind) if tests and kind else False
    _take_cohesion(draft)
    return from_blows


def _phi_of_sand(draft: Draft) -> None:
    density = draft.series("relative_density")
    others = [] if draft.lacks("phi_cv") else draft.series("phi_cv").depths
    corner = np.linspace(draft.top, draft.bottom, 21 if min(density.values) < 0.2 else 0)
    depth, density_there = density.with_depths([*others, *corner]).points
    phi = correlations.bolton_phi(density_there, draft.value("phi_cv", depth, correlations.PHI_CV))
    source = "relative_density by Bolton (1986)"
    source += f", with phi_cv = {correlations.PHI_CV:g}" * draft.lacks("phi_cv")
    draft.fill(
        "phi", Series.of(depth, phi), ("relative_density", "phi_cv", "cpt.phi", "spt.phi"), source
    )


def _G0_of_clay(draft: Draft) -> None:
    others = [key for key in ("plasticity_index", "OCR") if not draft.lacks(key)]
    between = np.linspace(draft.top, draft.bottom, 21 if others else 0)
    knots = [depth for key in others for depth in draft.series(key).depths]
    depth, su = draft.series("su").with_depths([*between, *knots]).points
    plasticity = draft.value("plasticity_index", depth, correlations.PLASTICITY_INDEX)
    G0 = correlations.andersen_G0(su, plasticity, draft.value("OCR", depth, 1.0))
    assumed = {"plasticity_index": correlations.PLASTICITY_INDEX, "OCR": 1}
    words = " and ".join(f"{key} = {value:g}" for key, value in assumed.items() if draft.lacks(key))
    source = "su by Andersen (2015)" + f", with {words}" * bool(words)
    draft.fill("G0", Series.of(depth, G0), ("su", *others), source)


def _with_suction(draft: Draft, density: Series) -> tuple[Array, Array, Array]:
    """Depths, the density and the suction there. The suction stops at the water table."""
    level = draft.water.depth if draft.water else np.inf
    steps = not draft.lacks("suction") and draft.top < level < draft.bottom
    depth, values = density.with_depths([level] if steps else []).points
    above = depth <= level if level > draft.top else np.zeros(len(depth), bool)
    if steps:
        below = int(above.sum())
        depth = np.insert(depth, below, level)
        values = np.insert(values, below, values[below - 1])
        above = np.insert(above, below, False)
    return depth, values, np.where(above, draft.value("suction", depth, 0.0), 0.0)


def _G0_of_sand(draft: Draft) -> None:
    graded = draft.top + (draft.bottom - draft.top) * np.linspace(0, 1, 41) ** 2
    graded_density = draft.series("relative_density").with_depths(graded)
    depth, density, suction = _with_suction(draft, graded_density)
    vertical = draft.stresses(depth, "G0 from relative_density")[1]
    K0 = draft.profile.K0_at(len(draft.above), depth)
    mean = (1 + 2 * K0) / 3 * (vertical + suction)
    keys = ("relative_density", "suction", "phi" if draft.lacks("K0") else "K0", *draft.stress_keys)
    G0 = Series.of(depth, correlations.seed_idriss_G0(density, mean))
    draft.fill("G0", G0, keys, "relative_density and stress by Seed and Idriss (1970)")


def _complete(draft: Draft, needs_G0: bool) -> None:
    layer = draft.layer
    if layer.kind == "sand" and layer.su is not None:
        raise Invalid(f"{draft.path}.su", layer.su, 'makes the layer undrained; "sand" is not')
    if draft.sources or layer.cpt or layer.spt:
        needs_G0 |= _from_readings(draft)  # like a cone, blow counts give every method a stiffness
    if layer.kind == "clay" and draft.lacks("su"):
        raise Invalid(f"{draft.path}.su", None, "is missing; clay needs it, or a profile with it")
    if draft.lacks("su", "phi") and not draft.lacks("relative_density"):
        _phi_of_sand(draft)
    if needs_G0 and draft.lacks("E", "G0") and not draft.lacks("su", "relative_density"):
        (_G0_of_sand if draft.lacks("su") else _G0_of_clay)(draft)
    layer.fill_moduli()
    if layer.dilation > (layer.phi or 0.0):
        problem = "must not exceed the friction angle phi"
        raise Invalid(f"{draft.path}.dilation", layer.dilation, problem)
    for key in ("E", "G0"):
        if layer.modulus_factor is not None and layer.gives(key):
            problem = f"scales a modulus from a profile or a correlation; change {key} instead"
            raise Invalid(f"{draft.path}.modulus_factor", layer.modulus_factor, problem)
    if layer.E == 0 or layer.G0 == 0:
        raise Invalid(f"{draft.path}.G0", None, "is 0 throughout; a layer needs some stiffness")


def _column(case: Parts, layers: Sequence[Layer], column: str) -> tuple[Layer, ...]:
    done: list[Layer] = []
    native, toe = column == "layer", case.pile.length
    site = [Source(".profile", case.profile, case.water)] if native and case.profile else []
    for given in layers:
        layer = given.as_given()
        last = native and len(done) + 1 == len(layers)
        bottom = max(layer.bottom, toe) if last else layer.bottom
        sources = [Source("profile", layer.profile, case.water), *site] if layer.profile else site
        draft = Draft(layer, tuple(done), column, bottom, toe, case.water, sources)
        _complete(draft, SOILS[case.analysis.soil].correlated)
        done.append(layer)
    return tuple(done)


def complete_layers(case: Parts) -> None:
    """Replace the layers of a case that is being made by copies with their gaps filled."""
    vars(case)["layer"] = _column(case, case.layer, "layer")
    if case.trench is not None:
        filled = _column(case, case.trench.layer, "trench.layer")
        vars(case)["trench"] = case.trench.model_copy(update={"layer": filled})
