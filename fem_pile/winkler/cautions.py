"""Warnings: what the Winkler method assumed, and where its answer is out of range."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fem_pile.case import Case
from fem_pile.case.caution import Caution
from fem_pile.case.traits import has_axial_force
from fem_pile.results import Head, PileResult
from fem_pile.structure.head import unloads
from fem_pile.winkler.curves.parameters import parameter_warnings, range_warnings, unused_strengths
from fem_pile.winkler.curves.site import Column, in_trench
from fem_pile.winkler.curves.springs import DISTURBANCE
from fem_pile.winkler.elastic_rods import has_moduli
from fem_pile.winkler.foundation import WinklerFoundation
from fem_pile.winkler.group import row_warnings
from fem_pile.winkler.members.member import Moduli, resultant
from fem_pile.winkler.profiles import ACROSS
from fem_pile.winkler.state import AxialForces, Balance
from fem_pile.winkler.unloading import unloaded_kinds

_MAX_ROTATION = 0.15  # rad: here the small-slope curvature is 3 % out
_NEAR_TOE = 0.1  # in widths: a layer that starts so near below a toe would matter to it


def of_case(case: Case) -> list[Caution]:
    """Warnings about parts of the case that are simplified."""
    warnings = []
    if case.cap.model == "solid":
        cause = "{key}: the winkler method takes a solid cap as rigid"
        warnings.append(Caution("cap.model", cause))
    if case.winkler.yielding and case.pile.yield_moment is None and case.pile.bends_linearly:
        cause = "{key}: pile.yield_moment is missing, so the pile stays elastic"
        warnings.append(Caution("winkler.yielding", cause))
    if case.trench:
        inside = [pile for pile in case.placements if in_trench(case, pile)]
        cause = (
            "{key}: its layers give the p-y curves of the piles inside it ({inside} of {piles}); "
            "the winkler method cannot feel its walls"
        )
        warnings.append(Caution("trench", cause, inside=len(inside), piles=len(case.placements)))
    return warnings


def of_model(foundation: WinklerFoundation) -> list[Caution]:
    """Warnings about defaults that stand in for data, and about what the model leaves out."""
    case = foundation.case
    strata = foundation.layout.strata
    warnings = parameter_warnings(strata, case.pile.outline[1])
    warnings += unused_strengths(strata)
    warnings += row_warnings(case)
    for shaft in foundation.layout.shafts:
        warnings += range_warnings(case, shaft.column, shaft.strata)
    warnings += _of_axial_stiffness(foundation)
    warnings += _of_torsion(foundation)
    warnings += _of_toes(foundation)
    return warnings


def _of_axial_stiffness(foundation: WinklerFoundation) -> list[Caution]:
    """A warning if nothing in the case gives a pile's axial stiffness."""
    case = foundation.case
    if not has_axial_force(case) or case.winkler.axial_stiffness is not None:
        return []
    for joint in foundation.layout.joints:
        if joint.axial_stiffness and not has_moduli(joint.shafts[0]):
            cause = (
                "{key} is not given and a layer has no E; assumed {stiffness:.4g} kN/m, that of a "
                "column on a fixed toe"
            )
            return [Caution("winkler.axial_stiffness", cause, stiffness=joint.axial_stiffness)]
    return []


def _of_torsion(foundation: WinklerFoundation) -> list[Caution]:
    """Warnings for a torque on piles whose twist does not follow t-z curves."""
    if not any(load.T for load in foundation.case.loads):
        return []
    warnings = []
    linear_joints = [joint for joint in foundation.layout.joints if joint.torsional_stiffness]
    if not all(has_moduli(joint.shafts[0]) for joint in linear_joints):
        cause = "{key}: a layer has no E, so each pile twists as a column on a fixed toe"
        warnings.append(Caution("load.T", cause))
    if any(joint.axial_curves is not None for joint in linear_joints):
        cause = "{key}: the piles' torsion is linear; the tz curves do not limit it"
        warnings.append(Caution("load.T", cause))
    return warnings


def _of_toes(foundation: WinklerFoundation) -> list[Caution]:
    """Warnings for toes that end just above another layer, which has no effect on their springs."""
    case = foundation.case
    if not has_axial_force(case) or case.winkler.axial_stiffness:
        return []
    warnings = []
    for shaft in foundation.layout.shafts:
        toe = float(shaft.depth[-1])
        bearing = shaft.column.under_toe
        deeper = Column(case, toe + _NEAR_TOE * case.pile.width, shaft.in_trench).strata[-1]
        differs = deeper.layer.E != bearing.layer.E or deeper.layer.qz != bearing.layer.qz
        if differs and deeper.top > toe:
            cause = "{key}: the toe ends {gap:.2g} mm above {deeper}, and bears on {bearing} alone"
            gap = 1e3 * (deeper.top - toe)
            warnings.append(
                Caution("pile.length", cause, gap=gap, deeper=deeper.path, bearing=bearing.path)
            )
    return warnings


def of_path(
    foundation: WinklerFoundation, heads: Sequence[Head], steps: Sequence[Balance]
) -> list[Caution]:
    """A warning if springs, which have no memory, are unloaded."""
    case = foundation.case
    kinds = unloaded_kinds(foundation, steps)
    if not kinds and (foundation.linear or not unloads(case, heads)):
        return []
    parts = ["p-y springs"]
    if "t-z" in kinds:
        parts.append("t-z springs")
    if any(pile.shaft.hinges for pile in foundation.piles):
        parts.append("the pile")
    if case.stage:
        key = "stage"
    elif len(case.load.history) > 1:
        key = "load.history"
    else:
        key = "load"
    cause = "{key}: {parts} unload along their loading curve, with no permanent set"
    return [Caution(key, cause, parts=" and ".join(parts))]


def _largest_resultant(piles: Sequence[PileResult], name: str) -> float:
    """The largest resultant of a profile along the load and across it."""
    resultants = [
        np.hypot(getattr(pile, name), pile.extra.get(ACROSS[name], 0.0)) for pile in piles
    ]
    return max(float(profile.max()) for profile in resultants)


def _hinged_moments(
    foundation: WinklerFoundation, balance: Balance, piles: Sequence[PileResult]
) -> tuple[float, float]:
    """The largest ratio of moment to plastic moment, and the largest moment that no hinge limits.

    The second is about the other axis of an H section. Both are 0 for piles without hinges.
    """
    utilisation = 0.0
    unlimited = 0.0
    for member, pile in zip(foundation.piles, piles, strict=True):
        hinges = member.shaft.hinges
        if hinges is None:
            continue
        across = pile.extra.get(ACROSS["moment"], 0 * pile.moment)
        by_plane = foundation.layout.joints[member.pile].to_load_axes.T @ [pile.moment, across]
        if member.shafts[-1].hinges is None:
            unlimited = max(unlimited, float(np.abs(by_plane[1]).max()))
            by_plane = by_plane[:1]
        limits = hinges.limits(balance.axial[member.pile])
        # At a change of section the weaker one applies only at the node, so take the stronger.
        limits = np.maximum(limits, np.append(limits[1:], 0.0))
        elements = np.searchsorted(member.shaft.depth[1:-1], pile.depth)
        utilisation = max(utilisation, float((resultant(by_plane) / limits[elements]).max()))
    return utilisation, unlimited


def _of_bending(
    foundation: WinklerFoundation, balance: Balance, piles: Sequence[PileResult]
) -> list[Caution]:
    """Warnings where the moment passes what the section can carry."""
    pile = foundation.case.pile
    moment = _largest_resultant(piles, "moment")
    utilisation, unlimited = _hinged_moments(foundation, balance, piles)
    warnings = []
    if utilisation > 1.02:
        cause = (
            "{key}: the moment passes the plastic moment by {excess:.0f} %, which shorter elements "
            "would prevent; raise mesh.refinement"
        )
        warnings.append(Caution("mesh", cause, excess=100 * (utilisation - 1)))
    if utilisation > 0.999 and pile.bends_with_axial_force:
        cause = (
            "{key}: the moment reaches the section's capacity; it is held there at any curvature, "
            "though the concrete would crush or the bars break"
        )
        warnings.append(Caution("pile.concrete", cause))
    if unlimited > 0.1 * moment:
        cause = (
            "{key} = 'h': it cracks or yields only about its stated axis, and stays elastic under "
            "{moment:.4g} kNm about the other"
        )
        warnings.append(Caution("pile.shape", cause, moment=unlimited))
    limit = pile.yield_moment
    if limit is not None and not foundation.case.winkler.yielding:
        # A moment-curvature relation may end at this limit, and be passed a little between nodes.
        allowed = limit if pile.bends_linearly else 1.02 * limit
        if moment > allowed:
            cause = (
                "{key} = {limit:g}: the moment reaches {moment:.4g} kNm, but the winkler method "
                "keeps the pile elastic unless winkler.yielding = true"
            )
            warnings.append(Caution("pile.yield_moment", cause, limit=limit, moment=moment))
    return warnings


class _SoilForces(NamedTuple):
    """The summed size of the p-y springs' forces in kN, and the parts that are in doubt."""

    total: float
    beyond_tables: float
    driving: float  # where p has the sign that pushes the pile on
    on_long_elements: float


def _soil_forces(foundation: WinklerFoundation, balance: Balance) -> _SoilForces:
    total = 0.0
    beyond_tables = 0.0
    driving = 0.0
    on_long_elements = 0.0
    for pile, response in zip(foundation.piles, balance.responses, strict=False):
        y = response.y[:, pile.shaft.beam.lateral]
        for plane, shaft in enumerate(pile.shafts):
            beam = shaft.beam
            secant = response.secant[plane, beam.lateral]
            force = np.abs(secant * y[plane]) * beam.weights
            long_in_bending = secant * np.repeat(beam.h**4 / beam.EI, 3) > 4  # beta h > 1
            long_in_shear = secant * np.repeat(beam.h**2 / beam.GA, 3) > 0.25  # an error of 1 %
            total += force.sum()
            beyond_tables += float(force @ shaft.springs.overrun(resultant(y)))
            driving += force[secant < 0].sum()
            on_long_elements += force[long_in_bending | long_in_shear].sum()
    return _SoilForces(total, beyond_tables, driving, on_long_elements)


def _buckles_if_disturbed(foundation: WinklerFoundation, balance: Balance) -> bool:
    """Whether a stable state would buckle with no spring stiffer than its disturbed secant."""
    if foundation.linear or not balance.compressed:
        return False
    limits = {
        shaft: shaft.springs.disturbed(steep_only=False) for shaft in foundation.layout.shafts
    }
    moduli = balance.tangents
    for i, pile in enumerate(foundation.piles):
        of_planes = [limits[shaft] for shaft in pile.shafts]
        high = pile.for_all_springs(balance.responses[i], of_planes, np.inf)
        moduli[i] = moduli[i].clipped(high=high)
    if foundation.is_stable(moduli, balance):
        return False
    without_compression = replace(balance, compression=[None] * len(moduli))
    return foundation.is_stable(moduli, without_compression)


def of_step(
    foundation: WinklerFoundation, balance: Balance, piles: Sequence[PileResult], complete: bool
) -> list[Caution]:
    """Warnings about a step of large load. `complete` is whether the run reached its whole load."""
    case = foundation.case
    warnings = []
    rotation = _largest_resultant(piles, "rotation")
    if rotation > _MAX_ROTATION:
        cause = (
            "the pile rotates by {rotation:.3g} rad, beyond the small slopes that the beam "
            "equation and the p-y curves assume"
        )
        warnings.append(Caution("load", cause, rotation=rotation))
    warnings += _of_bending(foundation, balance, piles)
    if case.winkler.p_multipliers == "rows":
        warnings += row_warnings(case, foundation.headings(balance))

    forces = _soil_forces(foundation, balance)
    if forces.beyond_tables > 0.01 * forces.total:
        cause = (
            "{key}: {share:.0f} % of the soil reaction comes from beyond the last point of curves "
            "that are still rising, where p is held constant; "
            'extend them, or set extrapolate = "secant" or "constant"'
        )
        share = 100 * forces.beyond_tables / forces.total
        warnings.append(Caution("py.curves", cause, share=share))
    if forces.driving > 0.05 * forces.total:
        cause = (
            "{key}: {share:.0f} % of the soil reaction drives the pile on instead of resisting it; "
            "p is positive where the soil resists a positive y, so check its sign"
        )
        warnings.append(Caution("py", cause, share=100 * forces.driving / forces.total))
    if complete and _buckles_if_disturbed(foundation, balance):
        cause = (
            "the piles may buckle: they carry their axial load only on the steep start of the p-y "
            "curves, and not on the secants at {deflection:.2g} m"
        )
        warnings.append(Caution("load.V", cause, deflection=DISTURBANCE * case.pile.outline[1]))
    if complete and forces.on_long_elements > 0.1 * forces.total:
        cause = "{key}: the elements are long for soil this stiff; raise mesh.refinement"
        warnings.append(Caution("mesh", cause))
    return warnings


def of_other_plane(
    foundation: WinklerFoundation, moduli: list[Moduli], compression: AxialForces
) -> list[Caution]:
    """A warning if piles that were solved in the plane of the load would buckle out of it.

    `foundation` has both planes, and `moduli` are its initial ones. Raises `LinAlgError` if the
    springs start without stiffness.
    """
    stiffness = foundation.stiffness(moduli, compression)
    straight = replace(foundation.balance(foundation.at_rest(), 1.0), compression=compression)
    if foundation.is_stable(moduli, straight, stiffness):
        return []
    axis = "" if foundation.case.load.heading[1] else ", along y,"
    cause = "{key}: the piles would buckle across the load{axis} unless they are braced"
    return [Caution("load.V", cause, axis=axis)]
