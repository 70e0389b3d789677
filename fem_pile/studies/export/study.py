"""From a case, or a stored result, to what a structural model needs of one step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case, plausibility
from fem_pile.case.derive import derived_case
from fem_pile.case.traits import has_load, linear_in_3d, method_of
from fem_pile.case.wording import merged
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.records.solution import step_index
from fem_pile.results import PileResult, Result
from fem_pile.studies.export.beams import planes
from fem_pile.studies.export.matching import FACTORS, matched, misfit, worst_misfit
from fem_pile.studies.export.model import SpringModel, SprungPile
from fem_pile.studies.export.of_continuum import (
    continuum_piles,
    require_lateral_load,
    secant_stiffness,
)
from fem_pile.studies.export.of_winkler import winkler_piles
from fem_pile.winkler.analysis import on_vertical_start
from fem_pile.winkler.elastic_rods import has_moduli
from fem_pile.winkler.linearised import linearise

_OWN = "the method's own"
_NOTABLE = 0.1  # an error in a moment or in the tilt that gets a warning


@dataclass(frozen=True, eq=False)
class Export:
    """`stiffness` holds the 6x6 matrices by name, each with words for where it comes from.

    `unmatched` is the largest misfit of the springs before any `factors` or locked-in force.
    `moments` are the largest in each pile: the method's own, then those on the springs.
    """

    result: Result
    step: int
    model: SpringModel
    unmatched: float
    factors: Array
    moments: Array
    stiffness: dict[str, tuple[Array, str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def moment_error(self) -> float:
        """As a fraction of the largest moment, which counts as at least the load times 1 mm."""
        least = 1e-3 * np.abs(self.model.force).max() or 1.0
        return float(
            np.abs(np.diff(self.moments, axis=0)).max() / max(self.moments[0].max(), least)
        )

    def summary(self) -> dict[str, Any]:
        """The content of export.json."""
        model = self.model
        return {
            "format": 1,
            "title": model.case.title,
            "method": model.case.analysis.method,
            "step": self.step,
            "steps": len(self.result.steps),
            "complete": self.result.complete,
            "units": "kN, m, rad",
            "force": model.force,
            "movement": model.movement,
            "movement_on_springs": model.solve(),
            "largest_moments": self.moments[0],
            "largest_moments_on_springs": self.moments[1],
            "misfit_before_matching": self.unmatched,
            "spring_factors": dict(zip(FACTORS, self.factors, strict=True)),
            "locked_in_force": model.locked,
            "stiffness": {name: source for name, (_, source) in self.stiffness.items()},
            "warnings": self.warnings,
        }


def _largest_moments(profiles: tuple[PileResult, ...]) -> Array:
    moments = (planes(profile, "moment", profile.depth) for profile in profiles)
    return np.array([np.linalg.norm(moment, axis=1).max() for moment in moments])


def _warnings(export: Export) -> Iterator[str]:
    model = export.model
    if model.locked.any():
        yield (
            f"springs alone miss this step's movement by {100 * export.unmatched:.3g} %, as they "
            "do after unloading, so they are no measure of the soil's stiffness; the script adds "
            "a locked-in force at the load point"
        )
    if export.moment_error > _NOTABLE:
        own, sprung = export.moments[:, np.argmax(np.abs(np.diff(export.moments, axis=0)))]
        yield (
            f"on the springs a pile's largest moment is {sprung:.4g} kNm, and in the analysis "
            f"{own:.4g}; design the piles from the analysis"
        )
    own, sprung = model.movement[3:5], model.solve()[3:5]
    if math.dist(own, sprung) > _NOTABLE * math.hypot(*own) and np.abs(misfit(model)).max() > 0.01:
        yield (
            f"on the springs the head tilts by {math.hypot(*sprung):.3g} rad, and in the analysis "
            f"by {math.hypot(*own):.3g}; the secant matrix gives both displacement and tilt"
        )


def _export(result: Result, index: int, piles: list[SprungPile]) -> Export:
    raw = SpringModel.at(result.case, result.steps[index], piles)
    try:
        model, factors = matched(raw)
    except np.linalg.LinAlgError:
        raise AnalysisError("the springs do not hold the piles at this step") from None
    moments = np.array([_largest_moments(result.step_piles[index]), model.largest_moments()])
    found = Export(result, index + 1, model, worst_misfit(raw), factors, moments)
    found.warnings.extend(merged([*plausibility(model.case), *result.warnings, *_warnings(found)]))
    return found


def _of_winkler(case: Case, step: int | None) -> Export:
    linearised = linearise(case, step)
    result, index = linearised.result, step_index(linearised.result, step)
    unmoved = on_vertical_start(linearised.foundation, linearised.balance)
    if len(unmoved) == len(case.placements):
        raise CaseError(
            f"step = {index + 1}: the piles do not deflect at this step, and their p-y curves "
            "start vertically, so they have no lateral stiffness to give; choose a step with a "
            "lateral load, or curves with an initial slope, such as api_clay"
        )
    piles = winkler_piles(linearised, result.step_piles[index])
    found = _export(result, index, piles)
    if unmoved:
        found.warnings.append(
            f"pile {unmoved[0] + 1} does not deflect at this step, and its p-y curves start "
            "vertically; so there are no matrices, and its lateral springs only hold it still"
        )
    else:
        found.stiffness["secant"] = linearised.secant, _OWN
        found.stiffness["tangent"] = linearised.tangent, _OWN
    joints = linearised.foundation.layout.joints
    if any(joint.torsional_stiffness and not has_moduli(joint.shafts[0]) for joint in joints):
        found.warnings.append(
            "a layer has no E, so the torsional stiffness is that of a column on a fixed toe; so "
            "is the axial one, unless tz curves or winkler.axial_stiffness give it"
        )
    return found


def _has_secant(model: SpringModel) -> bool:
    """Whether the load works on the movement. V alone cannot account for a lateral set."""
    work = model.force * model.movement
    if model.locked.any():
        return bool(work.sum() > 0 and work.sum() - work[2] > 1e-6 * np.abs(work).sum())
    return bool(work.sum() > 0)


def _of_continuum(result: Result, step: int | None, tangent: Array | None) -> Export:
    case, index = result.case, step_index(result, step)
    head, profiles, elastic = result.steps[index], result.step_piles[index], result.stiffness_matrix
    first = index if linear_in_3d(case) else 0  # an earlier step may have left a set
    require_lateral_load(case, result.steps[first : index + 1])
    found = _export(result, index, continuum_piles(case, head, profiles, relative=False))
    if (found.factors != 1).any() or found.model.locked.any():
        other = _export(result, index, continuum_piles(case, head, profiles, relative=True))
        found = min(found, other, key=lambda own: (own.model.locked.any(), own.moment_error))
    if case.cap_on_ground:
        found.warnings.append("cap.contact: the cap has no springs; the piles' stand in for them")
    if linear_in_3d(case) and elastic is not None:
        found.stiffness.update(secant=(elastic, _OWN), tangent=(elastic, _OWN))
        return found
    if _has_secant(found.model):
        found.stiffness["secant"] = secant_stiffness(found.model, elastic)
    else:
        found.warnings.append("the load does no work on this step's movement: there is no secant")
    if tangent is not None:
        found.stiffness["tangent"] = tangent, _OWN
    elif linear_in_3d(case):
        found.stiffness["tangent"] = found.stiffness["secant"]
    else:
        found.warnings.append("a stored result holds no tangent matrix; export its case for one")
    return found


def export(source: Case | Result, step: int | None = None) -> Export:
    """Linearise a step, counted from 1; None is the last that is reached.

    A stored 3D result is taken as it is. Any other source is solved.
    """
    case = source if isinstance(source, Case) else source.case
    method = method_of(case)
    if not (method.in_3d or method.soil_key == "py"):
        raise CaseError(
            f"analysis.method = {case.analysis.method!r}: has no springs to export; "
            "choose winkler or continuum"
        )
    if not has_load(case):
        raise CaseError("load is missing; add a [load] table with H, displacement, M or V")
    count = sum(len(load.factors()) for load in case.loads)
    if step is not None and not 1 <= step <= count:
        raise CaseError(f"step = {step}: this case has the steps 1 to {count}")
    if not method.in_3d:
        return _of_winkler(case, step)
    if isinstance(source, Result):
        return _of_continuum(source, step, None)
    from fem_pile.continuum.tangent import solve_with_tangent

    case = derived_case(case, {"analysis.fields": False, "analysis.stiffness_matrix": True})
    result, tangent = solve_with_tangent(case, step)
    return _of_continuum(result, step, tangent)
