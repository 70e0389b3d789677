"""From a case to its result."""

import re
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.traits import listed_order
from fem_pile.case.usage import unrecorded
from fem_pile.errors import AnalysisError
from fem_pile.progress import Timings
from fem_pile.results import Head, PileResult, Result, Stop
from fem_pile.structure.head import head_record
from fem_pile.structure.push import Push
from fem_pile.winkler import cautions
from fem_pile.winkler.curves import parameters
from fem_pile.winkler.curves.springs import STRAIGHT
from fem_pile.winkler.foundation import Balance, Foundation
from fem_pile.winkler.gauge import Gauge
from fem_pile.winkler.group import load_direction
from fem_pile.winkler.newton import Equilibrium
from fem_pile.winkler.profiles import pile_results
from fem_pile.winkler.stepping import follow

_UNMOVED = 10 * STRAIGHT  # widths: so near their straight start, curves show its slope


def _steep(foundation: Foundation) -> bool:
    return any(shaft.springs.steep for shaft in foundation.layout.shafts.values())


def on_vertical_start(foundation: Foundation, balance: Balance) -> list[int]:
    """The piles that have not left the start of curves whose slope is infinite there."""
    found = []
    for pile, response in zip(foundation.piles, balance.responses, strict=False):
        springs = pile.shaft.springs
        furthest = np.abs(response.y[:, pile.shaft.beam.lateral]).max()
        if springs.steep and furthest <= _UNMOVED * springs.width:
            found.append(pile.pile)
    return found


def _has_matrix(foundation: Foundation) -> bool:
    return foundation.case.analysis.stiffness_matrix and not _steep(foundation)


def _axial_stiffness(foundation: Foundation) -> list[float]:
    """At each pile's head; on t-z and q-z springs, the initial one."""
    found = [joint.axial_stiffness for joint in foundation.layout.joints]
    for rod in foundation.rods:
        found[rod.pile] = float(rod.condense(rod.initial(np.ones(1)), None, None).stiffness[0, 0])
    return found


def _details(step: Equilibrium) -> dict[str, Any]:
    foundation = step.foundation
    case, shaft, axial = foundation.case, foundation.piles[0].shaft, _axial_stiffness(foundation)
    listed = np.argsort(listed_order(case))  # so that a list can be given back as it stands
    details: dict[str, Any] = {
        "elements": len(shaft.beam.h),
        "p_multipliers": step.balance.state.multipliers[listed, 0].tolist(),
        "axial_stiffness": [axial[i] for i in listed],
        "load_factor": step.balance.factor,
    }
    if len(listed) > 1:
        details["positions"] = [[case.placements[i].x, case.placements[i].y] for i in listed]
    if charts := parameters.yp_coefficients(foundation.layout.strata):
        details["yp_coefficient"] = charts
    with unrecorded():
        georgiadis = case.winkler.georgiadis
    if georgiadis:
        details["equivalent_depths"] = {
            site.stratum.path: float(site.stratum.top - shaft.column.surface + site.shift)
            for site in shaft.sites
        }
    return details


def _head(step: Equilibrium, ground: Gauge | None) -> Head:
    foundation, state, tangent = step.foundation, step.balance.state, step.tangent
    # Only a stage has a direction that may leave H and the displacement alone.
    held = foundation.case.stage and not foundation.control.target[0]
    if held or len(on_vertical_start(foundation, step.balance)) == len(foundation.piles):
        tangent = None
    at_ground = ground.read(state.q, state.members) + 0.0 if ground else None
    moved = foundation.movement(state)
    force, exact = foundation.control.exact(step.balance.factor, state.force, moved)
    return head_record(force, moved if foundation.gauge else exact, tangent, at_ground)


def _severest(steps: list[Equilibrium]) -> list[int]:
    """The steps whose loads call for warnings: the largest, or the last of each stage."""
    if not steps[0].foundation.case.stage:
        return [int(np.argmax([abs(step.balance.factor) for step in steps]))]
    return [i for i, step in enumerate(steps) if step.balance.factor == 1 or step is steps[-1]]


def _of_answers(
    steps: list[Equilibrium], piles: list[tuple[PileResult, ...]], complete: bool
) -> list[str]:
    """Each kind of warning once, with the figures of the step that moves the most."""
    found: dict[str, str] = {}
    for i in sorted(_severest(steps), key=lambda i: -np.abs(steps[i].balance.state.q).max()):
        for words in cautions.of_answer(steps[i].foundation, steps[i].balance, piles[i], complete):
            found.setdefault(re.sub(r"\d[-+.e\d]*", "", words), words)
    return list(found.values())


def _first_way(steps: list[Equilibrium]) -> float:
    """Whether the piles first move along the load (1), against it (-1), or neither way (0)."""
    case = steps[0].foundation.case
    for step in steps:
        along = step.foundation.headings(step.balance).mean(axis=0) @ case.load.heading
        if abs(along) > 0.5:
            return float(np.sign(along))
    return load_direction(case)


def _in_space(steps: list[Equilibrium], complete: bool) -> tuple[Array | None, list[str]]:
    """What needs both planes: the initial stiffness matrix, and buckling across the load."""
    pressed = max((steps[i] for i in _severest(steps)), key=lambda s: -s.balance.state.force[2])
    foundation = pressed.foundation
    wanted = _has_matrix(foundation)
    down = foundation.control.level(pressed.balance.factor)[2] < 0
    thrust = foundation.planar and complete and down and pressed.balance.compressed
    if not (wanted or thrust):
        return None, []
    spatial, warnings = foundation.spatial(), []
    way = _first_way(steps)
    try:
        if thrust:
            warnings = cautions.of_other_plane(spatial, pressed.balance, way)
        if not wanted:
            return None, warnings
        matrix = spatial.head_stiffness(spatial.initial_moduli(way), [None] * len(spatial.members))
    except np.linalg.LinAlgError:
        return None, [*warnings, "the springs have no initial stiffness, so there is no matrix"]
    return (matrix + matrix.T) / 2, warnings


def _set_up(case: Case) -> tuple[Foundation, list[str]]:
    """The equations of a case, and the warnings that need no solution."""
    warnings = cautions.of_case(case)
    foundation = Foundation(case)
    return foundation, warnings + cautions.of_model(foundation)


def check(case: Case) -> list[str]:
    """The warnings that are known before solving. Raises the `CaseError` that a run would."""
    foundation, warnings = _set_up(case)
    # Some curves are first built for the profiles, and some multipliers for the second plane.
    pile_results(foundation, foundation.balance(foundation.at_rest(), 0.0))
    if _has_matrix(foundation) or not foundation.planar:
        foundation.spatial().initial_moduli(0.0)
    return warnings


def analyse(case: Case) -> tuple[Result, list[Equilibrium]]:
    """The result, and the equilibrium behind each of its steps."""
    timings = Timings()
    with timings.stage("assemble"):
        foundation, warnings = _set_up(case)
    outcomes = []
    with timings.stage("solve"), np.errstate(over="ignore", invalid="ignore"), Push(case) as push:
        for outcome in follow(foundation):
            outcomes.append(outcome)
            if not isinstance(outcome, Stop):
                state = outcome.balance.state
                push.reach(len(outcomes), state.force, outcome.foundation.movement(state))
    steps = [outcome for outcome in outcomes if not isinstance(outcome, Stop)]
    stop = outcomes[-1] if isinstance(outcomes[-1], Stop) else None
    if stop is not None and not steps:
        raise AnalysisError(stop.message)

    with timings.stage("recover"):
        buried = case.pile.overhang < 0
        ground = None if buried else Gauge(foundation.layout, foundation.members, 0.0)
        heads = tuple(_head(step, ground) for step in steps)
        piles = [pile_results(step.foundation, step.balance) for step in steps]
        warnings += cautions.of_path(foundation, heads, [step.balance for step in steps])
        warnings += _of_answers(steps, piles, stop is None)
        matrix, remarks = _in_space(steps, stop is None)

    details = _details(steps[-1])
    result = Result(
        case=case,
        steps=heads,
        step_piles=tuple(piles),
        unknowns=sum(len(m.link) * len(m.shaft.beam.h) for m in foundation.members)
        + int((~foundation.idle).sum()),
        equilibrium_error=max(step.error for step in steps),
        timings=dict(timings),
        warnings=tuple(dict.fromkeys([*warnings, *remarks])),
        stiffness_matrix=matrix,
        details=details | {"iterations": [step.iterations for step in steps]},
        stop=stop,
    )
    return result, steps


def solve(case: Case) -> Result:
    """Solve a case on p-y springs. The result has `stop` set if it ends short of the load."""
    return analyse(case)[0]
