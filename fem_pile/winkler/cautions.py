"""Warnings: what the Winkler method assumed, and where its answer is out of range."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fem_pile.case import Case, screen
from fem_pile.case.traits import has_axial_force
from fem_pile.case.usage import unrecorded
from fem_pile.results import Head, PileResult
from fem_pile.structure.head import unloads
from fem_pile.winkler.curves.parameters import parameter_warnings, range_warnings, unused_strengths
from fem_pile.winkler.curves.site import Column, in_trench
from fem_pile.winkler.curves.springs import DISTURBANCE
from fem_pile.winkler.elastic_rods import has_moduli
from fem_pile.winkler.foundation import Balance, Foundation
from fem_pile.winkler.group import row_warnings
from fem_pile.winkler.members.bending import resultant
from fem_pile.winkler.profiles import ACROSS
from fem_pile.winkler.unloading import unloaded

LARGE_ROTATION = 0.15  # rad; the small-slope curvature is 3 % out
_NEAR_TOE = 0.1  # widths


@unrecorded()
def of_case(case: Case) -> list[str]:
    """Warnings about parts of the case that are simplified or ignored."""
    warnings = screen(case, "winkler")
    if case.cap.model == "solid":
        warnings.append("cap.model: the winkler method takes a solid cap as rigid")
    if case.winkler.yielding and case.pile.yield_moment is None and case.pile.bends_linearly:
        warnings.append("winkler.yielding: pile.yield_moment is missing, so the pile stays elastic")
    if case.trench:
        inside = sum(in_trench(case, pile) for pile in case.placements)
        warnings.append(
            f"trench: its layers give the p-y curves of the piles inside it ({inside} of "
            f"{len(case.placements)}); the winkler method cannot feel its walls"
        )
    return warnings


@unrecorded()
def of_model(foundation: Foundation) -> list[str]:
    """Warnings about defaults that stand in for data, and about what the model leaves out."""
    case, layout = foundation.case, foundation.layout
    shafts = layout.shafts.values()
    warnings = parameter_warnings(layout.strata, case.pile.outline[1])
    warnings += unused_strengths(layout.strata) + row_warnings(case)
    warnings += dict.fromkeys(w for shaft in shafts for w in range_warnings(case, shaft.beside))
    column = next(
        (j for j in layout.joints if j.axial_stiffness and not has_moduli(j.shafts[0])), None
    )
    if column and has_axial_force(case) and case.winkler.axial_stiffness is None:
        warnings.append(
            "winkler.axial_stiffness is not given and a layer has no E; assumed "
            f"{column.axial_stiffness:.4g} kN/m, that of a column on a fixed toe"
        )
    return warnings + _of_torsion(foundation) + _of_toes(foundation)


def _of_torsion(foundation: Foundation) -> list[str]:
    """Warnings for a torque on piles whose twist does not follow t-z curves."""
    joints = foundation.layout.joints
    elastic = [i for i, joint in enumerate(joints) if joint.torsional_stiffness]
    warnings: list[str] = []
    if not any(load.T for load in foundation.case.loads):
        return warnings
    if not all(has_moduli(joints[i].shafts[0]) for i in elastic):
        warnings.append("load.T: a layer has no E, so each pile twists as a column on a fixed toe")
    if any(rod.pile in elastic for rod in foundation.rods):
        warnings.append("load.T: the piles' torsion is linear; the tz curves do not limit it")
    return warnings


def _of_toes(foundation: Foundation) -> list[str]:
    """Warnings for toes that end just short of another layer, which their springs do not feel."""
    case = foundation.case
    if not has_axial_force(case) or case.winkler.axial_stiffness:
        return []
    warnings = []
    for shaft in foundation.layout.shafts.values():
        toe = float(shaft.depth[-1])
        bearing = shaft.column.under_toe
        deeper = Column(case, toe + _NEAR_TOE * case.pile.width, shaft.in_trench).strata[-1]
        differs = (deeper.layer.E, deeper.layer.qz) != (bearing.layer.E, bearing.layer.qz)
        if differs and deeper.top > toe:
            warnings.append(
                f"pile.length: the toe ends {1e3 * (deeper.top - toe):.2g} mm above {deeper.path}, "
                f"and bears on {bearing.path} alone"
            )
    return list(dict.fromkeys(warnings))


@unrecorded()
def of_path(foundation: Foundation, heads: Sequence[Head], steps: Sequence[Balance]) -> list[str]:
    """A warning if springs that have no memory are unloaded."""
    case = foundation.case
    parts = unloaded(foundation, steps)
    if not parts and (foundation.linear or not unloads(case, heads)):
        return []
    names = ["p-y springs"]
    if "t-z springs" in parts:
        names.append("t-z springs")
    if any(pile.shaft.hinges for pile in foundation.piles):
        names.append("the pile")
    key = "load.history" if len(case.load.history) > 1 else "load"
    return [
        f"{'stage' if case.stage else key}: {' and '.join(names)} unload along their loading "
        "curve, with no permanent set"
    ]


def _fragile(foundation: Foundation, balance: Balance) -> bool:
    """Whether a state that is stable would buckle after a nudge."""
    if foundation.linear or not balance.compressed:
        return False
    shafts = foundation.layout.shafts.values()
    limits = {shaft: shaft.springs.disturbed(steep_only=False) for shaft in shafts}
    moduli = balance.tangents  # but none above the secant of its curve at a small deflection
    for i, pile in enumerate(foundation.piles):
        high = pile.lateral(balance.responses[i], [limits[shaft] for shaft in pile.shafts], np.inf)
        moduli[i] = moduli[i].within(high=high)
    relieved = replace(balance, thrust=[None] * len(moduli))
    return not foundation.stable(moduli, balance) and foundation.stable(moduli, relieved)


def _largest(piles: Sequence[PileResult], key: str) -> float:
    """The largest resultant of a profile and its twin across the load."""
    return max(float(np.hypot(getattr(p, key), p.extra.get(ACROSS[key], 0.0)).max()) for p in piles)


def _of_bending(foundation: Foundation, balance: Balance, piles: Sequence[PileResult]) -> list[str]:
    """Warnings where the moment passes what the section can carry."""
    pile, warnings, moment = foundation.case.pile, [], _largest(piles, "moment")
    overshoot = weak = 0.0
    for member, result in zip(foundation.piles, piles, strict=True):
        if member.shaft.hinges is None:
            continue
        turn = foundation.layout.joints[member.pile].turn
        own = turn.T @ [result.moment, result.extra.get(ACROSS["moment"], 0 * result.moment)]
        if member.shafts[-1].hinges is None:
            weak, own = max(weak, float(np.abs(own[1]).max())), own[:1]
        limits = member.shaft.hinges.limits(balance.axial[member.pile])
        # At a change of section the weaker one holds only at the node, so take the stronger.
        limits = np.maximum(limits, np.append(limits[1:], 0.0))
        elements = np.searchsorted(member.shaft.depth[1:-1], result.depth)
        overshoot = max(overshoot, float((resultant(own) / limits[elements]).max()))
    if overshoot > 1.02:
        warnings.append(
            f"mesh: the moment passes the plastic moment by {100 * (overshoot - 1):.0f} %, which "
            "shorter elements would prevent; raise mesh.refinement"
        )
    if overshoot > 0.999 and pile.bends_with_axial_force:
        warnings.append(
            "pile.concrete: the moment reaches the section's capacity; it is held there at any "
            "curvature, though the concrete would crush or the bars break"
        )
    if weak > 0.1 * moment:
        warnings.append(
            "pile.shape = 'h': it cracks or yields only about its stated axis, and stays elastic "
            f"under {weak:.4g} kNm about the other"
        )
    limit = pile.yield_moment
    if limit is not None and not foundation.case.winkler.yielding:
        elastic = pile.bends_linearly or moment > 1.02 * limit
        if moment > limit and elastic:
            warnings.append(
                f"pile.yield_moment = {limit:g}: the moment reaches {moment:.4g} kNm, but the "
                "winkler method keeps the pile elastic unless winkler.yielding = true"
            )
    return warnings


@unrecorded()
def of_answer(
    foundation: Foundation, balance: Balance, piles: Sequence[PileResult], complete: bool
) -> list[str]:
    """Warnings about a step at which the load is largest."""
    case, warnings = foundation.case, []
    if (rotation := _largest(piles, "rotation")) > LARGE_ROTATION:
        warnings.append(
            f"the pile rotates by {rotation:.3g} rad, beyond the small slopes that the beam "
            "equation and the p-y curves assume"
        )
    warnings += _of_bending(foundation, balance, piles)
    warnings += row_warnings(case, foundation.headings(balance))
    total = beyond = coarse = driving = 0.0
    for pile, response in zip(foundation.piles, balance.responses, strict=False):
        rows = pile.shaft.beam.lateral
        y, secants = response.y[:, rows], response.secant[:, rows]
        for shaft, own, secant in zip(pile.shafts, y, secants, strict=True):
            beam = shaft.beam
            force = np.abs(secant * own) * beam.weights
            total += force.sum()
            beyond += float(force @ shaft.springs.overrun(resultant(y)))
            long = secant * np.repeat(beam.h**4 / beam.EI, 3) > 4  # beta h > 1
            long |= secant * np.repeat(beam.h**2 / beam.GA, 3) > 0.25  # 1 % out in shear
            driving += float(force @ (secant < 0))
            coarse += float(force @ long)
    if beyond > 0.01 * total:
        warnings.append(
            f"py.curves: {100 * beyond / total:.0f} % of the soil reaction comes from beyond the "
            "last point of curves that are still rising, where p is held constant; "
            'extend them, or set extrapolate = "secant" or "constant"'
        )
    if driving > 0.05 * total:
        warnings.append(
            f"py: {100 * driving / total:.0f} % of the soil reaction drives the pile on instead of "
            "resisting it; p is positive where the soil resists a positive y, so check its sign"
        )
    if complete and _fragile(foundation, balance):
        warnings.append(
            "the piles may buckle: they carry their axial load only on the steep start of the p-y "
            f"curves, and not on the secants at {DISTURBANCE * case.pile.outline[1]:.2g} m"
        )
    if coarse > 0.1 * total and complete:
        warnings.append("mesh: the elements are long for soil this stiff; raise mesh.refinement")
    return warnings


def of_other_plane(spatial: Foundation, balance: Balance, way: float) -> list[str]:
    """A warning if piles that were solved in the plane of the load would buckle out of it."""
    moduli = spatial.initial_moduli(way)
    stiffness = spatial.stiffness(moduli, balance.thrust)  # raises if the springs start slack
    pressed = replace(spatial.balance(spatial.at_rest(), 1.0), thrust=balance.thrust)
    if spatial.stable(moduli, pressed, stiffness):
        return []
    axis = "" if spatial.case.load.heading[1] else ", along y,"
    return [f"load.V: the piles would buckle across the load{axis} unless they are braced"]
