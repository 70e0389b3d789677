"""The continuum method: from a case to its result."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.case import Case, Load
from fem_pile.case.derive import derived_case
from fem_pile.case.traits import axisymmetric, linear_in_3d
from fem_pile.case.usage import unrecorded
from fem_pile.continuum.model.foundation import Foundation
from fem_pile.continuum.model.load_point import LoadPoint
from fem_pile.continuum.model.model import Model
from fem_pile.continuum.multipliers import measure_multipliers, wants_multipliers
from fem_pile.continuum.prepare import (
    check_case,
    check_planned_mesh,
    make_mesh,
    make_model,
    mesh_warnings,
)
from fem_pile.continuum.recovery.fields import FieldMaker
from fem_pile.continuum.recovery.sections import Sections
from fem_pile.continuum.recovery.unloading import piles_unload
from fem_pile.continuum.reuse import Cache
from fem_pile.continuum.soil_check import check_soil
from fem_pile.continuum.solving.linear import flexibility_at_rest, unit_responses
from fem_pile.continuum.solving.nonlinear import Nonlinear, nonlinear_warnings
from fem_pile.continuum.solving.soundness import Soundness
from fem_pile.errors import AnalysisError
from fem_pile.materials.elastic import isotropic_stress
from fem_pile.materials.soil_models import soil_code
from fem_pile.meshing import describe
from fem_pile.progress import PASSING, Timings, log
from fem_pile.records.moving import turned
from fem_pile.results import Frame, Head, PileResult, Result, Stop
from fem_pile.solvers.threads import serial_blas
from fem_pile.structure.head import Control, head_record, load_axes, unloads
from fem_pile.structure.push import Push

Watch = Callable[[int, Nonlinear], None]  # called at each nonlinear step, with its number

_WORST_IMBALANCE = 1e-4  # of a linear run; it is normally below 1e-9


@dataclass
class Run:
    """The steps of an analysis, gathered as they converge."""

    case: Case
    model: Model
    timings: Timings
    steps: list[Head] = field(default_factory=list)
    piles: list[tuple[PileResult, ...]] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    imbalance: float = 0.0
    unknowns: int = 0
    details: dict[str, Any] = field(default_factory=dict)
    stop: Stop | None = None

    def __post_init__(self) -> None:
        with self.timings.stage("results"):
            self.sections = Sections(self.model, self.case.load.heading)
            self.fields = FieldMaker(self.model) if self.case.analysis.fields else None


def _components(case: Case, head: LoadPoint, shared: bool) -> Indices:
    """The unit loads to solve for, in the global axes. Those that are `shared` may serve others."""
    if case.analysis.stiffness_matrix:
        return np.arange(6)
    loaded = np.arange(6) == 0
    for control in map(Control.of, case.loads):
        loaded |= (control.end != 0) | (control.on_movement.diagonal() != 0) | shared
    return head.carried[head.axes[loaded].any(axis=0)[head.carried]]


def _linear_state(run: Run, force: Array, responses: Array) -> tuple[Array, ...]:
    """All the dofs, the cells' nodal forces, strains and stresses under global forces."""
    model, u = run.model, responses @ force
    strain = model.cells.strain(u[: model.cells.size])
    stress = isotropic_stress(model.body.G.ravel(), model.body.K.ravel(), strain)
    nodal = model.cells.force(stress)
    imbalance = model.imbalance(force, nodal, model.load_size(force))
    if not imbalance < _WORST_IMBALANCE:
        raise AnalysisError(
            f"the solution is out of equilibrium by {imbalance:.1e} of the load; "
            "stiffnesses differ too much for the arithmetic; check the moduli and their units"
        )
    run.imbalance = max(run.imbalance, imbalance)
    return u, nodal, strain, model.cells.blend(stress)


def _solve_linear(run: Run, cache: Cache | None) -> Array:
    """Returns the flexibility at the load point, which is whole if the case asks for that."""
    case, head = run.case, LoadPoint(run.case, run.model)
    components = _components(case, head, cache is not None)
    solved, in_global_axes = unit_responses(
        run.model, case.analysis.solver, components, run.timings, cache
    )
    responses, run.unknowns, run.details["solver"] = solved
    with run.timings.stage("results", "Recovering forces and fields"):
        flexibility = head.axes @ in_global_axes @ head.axes.T
        gauged = flexibility.copy()
        if head.gauge is not None:
            gauged[0] = head.axes @ (head.gauge @ responses) * np.isin(range(6), head.carried)
        control, start = Control.of(Load()), [np.zeros(6), *np.zeros((4, 1))]
        for load in case.loads:
            control = Control.of(load).after(control, start[0], gauged @ start[0])
            force = control.forces(gauged)
            end = [force, *_linear_state(run, force @ head.axes, responses)]
            rise = force - start[0]
            tangent = head_record(rise, flexibility @ rise).stiffness
            tangent = tangent if control.target[0] or not case.stage else None
            for factor in load.factors():
                force, u, nodal, strain, stress = (
                    (1 - factor) * a + factor * b for a, b in zip(start, end, strict=True)
                )
                run.steps.append(
                    head.record(control, factor, force, flexibility @ force, u, tangent)
                )
                run.piles.append(run.sections.piles(u, nodal))
                if run.fields:
                    run.frames.append(run.fields.frame(u, strain, stress))
            start = end
    return in_global_axes


def _record(run: Run, analysis: Nonlinear, factor: float) -> None:
    point, control = analysis.stepper.point, analysis.control
    force, movement = analysis.six(point.forces), analysis.six(point.movement)
    tangent = analysis.stepper.slope() if control.target[0] else None
    run.steps.append(analysis.head.record(control, factor, force, movement, point.trial.u, tangent))
    run.piles.append(analysis.piles(point, run.sections))
    if load := analysis.newton.load_size(point):
        run.imbalance = max(run.imbalance, analysis.imbalance(point) / load)
    if run.fields:
        strain, stress = point.trial.strain, analysis.cells.blend(point.trial.cells.stress)
        run.frames.append(run.fields.frame(point.trial.u, strain, stress, *analysis.scalars(point)))


def _solve_nonlinear(run: Run, watch: Watch | None, push: Push) -> list[str]:
    """Returns the warnings about the piles' sections."""
    with run.timings.stage("assemble", "Assembling"):
        analysis = Nonlinear(run.case, run.model)
    stepper, loads = analysis.stepper, run.case.loads
    soundness = Soundness(run.case, run.model, stepper)
    run.unknowns, run.details["solver"] = analysis.newton.size, analysis.solver.name
    path = [(leg, factor) for leg, load in enumerate(loads) for factor in load.factors()]

    def tell(fraction: float) -> None:
        point = stepper.point
        push.reach(number - 1 + fraction, analysis.six(point.forces), analysis.six(point.movement))

    for number, (leg, factor) in enumerate(path, 1):
        if leg and leg != path[number - 2][0]:
            analysis.begin(loads[leg])
        substeps = stepper.substeps
        with run.timings.stage("solve", f"Step {number} of {len(path)}"):
            reached = stepper.advance(factor, tell)
            sound = (reached or stepper.substeps > substeps) and soundness.accepts(analysis.control)
        if sound:
            log.info("  %s", push.load or "no load", extra=PASSING)
            with run.timings.stage("results"):
                _record(run, analysis, factor if reached else stepper.point.factor)
                if watch:
                    watch(len(run.steps), analysis)
        if stepper.stop is not None:
            if not run.steps:
                raise AnalysisError(f"no load was reached: {stepper.stop.message}")
            head, whole = run.steps[-1], f"stage {leg + 1}" if run.case.stage else "the load"
            message = (
                f"stopped in step {number} of {len(path)} at {100 * stepper.point.factor:.3g} % "
                f"of {whole} (H = {head.H:.4g} kN, displacement = {head.displacement:.3g} m"
                f"{f', T = {head.T:.4g} kNm' if loads[leg].T else ''}): "
            )
            run.stop = Stop(stepper.stop.reason, message + stepper.stop.message)
            break
    run.details["iteration"] = analysis.effort()
    with unrecorded():
        warnings = soundness.warnings(unloads(run.case, run.steps) or piles_unload(run.piles))
        return warnings + analysis.flexure.warnings(run.piles)


def _along_x(case: Case) -> Case:
    """The case that is solved: one that is the same in every direction is loaded along x."""
    with unrecorded():
        symmetric = axisymmetric(case)
    if symmetric and case.load.direction:
        return derived_case(case, {"load.direction": 0.0})
    return case


def _turned_into_place(result: Result, case: Case) -> Result:
    """The result for `case`, from that of `_along_x(case)`."""
    turn, centre = load_axes(case.load)[:3, :3].T, np.array(case.load_point)
    return replace(result, case=case, fields=result.fields and turned(result.fields, turn, centre))


@unrecorded()
def check(case: Case) -> list[str]:
    """Ask what `solve` will ask, without meshing or solving; returns the warnings known by then.

    Raises the `CaseError` that `solve` would, unless only the generated cells could show it.
    """
    case = _along_x(case)
    warnings = check_case(case)
    wants_multipliers(case)
    if case.mesh.file:
        foundation, mesh = make_mesh(case)
        layout = foundation.layout
        warnings += mesh_warnings(case, layout, mesh, describe(mesh, layout))
        return warnings + check_soil(case, layout, mesh)
    foundation = Foundation.of(case)
    warnings += check_planned_mesh(case, foundation)
    return warnings + check_soil(case, foundation.layout)


@serial_blas()
def solve(case: Case, cache: Cache | None = None, watch: Watch | None = None) -> Result:
    """Mesh, solve and post-process a case. See `fem_pile.solve` for `cache`."""
    along_x = _along_x(case)
    if along_x is not case:
        return _turned_into_place(solve(along_x, cache, watch), case)
    timings, warnings = Timings(), check_case(case)
    compared = wants_multipliers(case)
    cache = None if case.mesh.file else cache  # the file may have changed
    with timings.stage("mesh", "Meshing"):
        foundation, mesh = make_mesh(case, cache)
        figures = describe(mesh, foundation.layout)
        warnings += mesh_warnings(case, foundation.layout, mesh, figures)
    with timings.stage("assemble"):
        warnings += check_soil(case, foundation.layout, mesh if case.mesh.file else None)
        model = make_model(case, foundation, mesh, cache)
    run, analysis = Run(case, model, timings, details={"mesh": figures}), case.analysis
    if linear_in_3d(case):
        flexibility = _solve_linear(run, cache)
    else:

        def follow_path() -> None:
            with Push(case) as push:
                warnings.extend(_solve_nonlinear(run, watch, push))

        if analysis.stiffness_matrix:
            flexibility = flexibility_at_rest(case, model, timings, cache, follow_path)
        else:
            follow_path()
        with unrecorded():
            warnings += nonlinear_warnings(case, run.steps, run.piles)
            if listing := soil_code(case).listing:
                run.details["soil"] = listing(case)
    result = Result(
        case=case,
        steps=tuple(run.steps),
        step_piles=tuple(run.piles),
        unknowns=run.unknowns,
        equilibrium_error=run.imbalance,
        stiffness_matrix=np.asarray(np.linalg.inv(flexibility))
        if analysis.stiffness_matrix
        else None,
        timings=dict(timings),
        warnings=tuple(warnings),
        details=run.details,
        fields=run.fields.fields(run.frames) if run.fields else None,
        stop=run.stop,
    )
    if not compared:
        return result
    with timings.stage("lone pile", "Pushing one pile alone"), unrecorded():
        details, cautions = measure_multipliers(result, solve)
    return replace(
        result,
        details=result.details | details,
        warnings=(*result.warnings, *cautions),
        timings=dict(timings),
    )
