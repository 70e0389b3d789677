"""A model with nonlinear soil, a gapping interface or plastic hinges, as a system to step."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.case import Case, Load
from fem_pile.case.traits import profiles, soil_of
from fem_pile.continuum.model.body import soil_regions
from fem_pile.continuum.model.flexure import Flexure
from fem_pile.continuum.model.interface import Interface
from fem_pile.continuum.model.load_point import LoadPoint
from fem_pile.continuum.model.model import Model
from fem_pile.continuum.recovery.sections import Sections
from fem_pile.continuum.recovery.unloading import soil_unloads
from fem_pile.continuum.solving.lateral import LateralNewton
from fem_pile.materials.elastic import DEVIATORIC, Elastic
from fem_pile.materials.hardening.nested import NestedSurfaces
from fem_pile.materials.law import Law
from fem_pile.materials.plasticity import PerfectPlasticity
from fem_pile.materials.reduced import ReducedModulus, softens
from fem_pile.materials.soil import SoilPoints
from fem_pile.materials.soil_models import soil_law
from fem_pile.records.solution import DEFLECTION_ACROSS
from fem_pile.results import Head, PileResult
from fem_pile.solvers.linear.sparse import direct_solver
from fem_pile.solvers.nonlinear.newton import Point
from fem_pile.solvers.nonlinear.stepper import Stepper
from fem_pile.solvers.nonlinear.system import Regions, System, Trial
from fem_pile.structure.head import Control, gauge_depth, unloads

FIRST_INCREMENT = 0.02  # of the first substep, in pile widths
# The contact springs and the pointwise volumetric strain follow G down to this ratio and no
# further. Otherwise a failed cell at the surface would weaken what holds it, and run away.
_SOFTEST = 3e-3


def _laws(case: Case, model: Model) -> Regions:
    body, each = model.body, model.cells.weights.shape[1]
    G, K, depth = body.G.ravel(), body.K.ravel(), -model.cells.points[:, :, 2].ravel()

    def points_of(cells: Indices) -> Indices:
        return (each * cells[:, None] + np.arange(each)).ravel()

    parts: list[tuple[Indices, Law]] = []
    for profile, index, cells in soil_regions(profiles(case), model.mesh):
        at = points_of(cells)
        shared = 1 if model.mesh.kind.volumetric else each
        points = SoilPoints(profile, index, depth[at], G[at], K[at], shared, in_cell=each)
        parts.append((at, soil_law(case, points)))
    if len(at := points_of(np.flatnonzero(~model.mesh.is_soil))):
        parts.append((at, Elastic(G[at], K[at])))
    return Regions(len(G), parts)


def _may_soften(law: Law) -> bool:
    """Of a user's own law nothing is known."""
    if isinstance(law, ReducedModulus):
        return softens(law.curve)
    return not isinstance(law, Elastic | PerfectPlasticity | NestedSurfaces)


def movement_limit(case: Case) -> float:
    """The movement at which a force not yet reached counts as more than the soil carries."""
    if soil_of(case).linear:
        return math.inf
    pile, depth, imposed = case.pile, gauge_depth(case), 0.0
    # Above a displacement that is imposed lower down, the head swings about a point further below.
    arm = 0.0 if depth is None else pile.overhang + depth
    swing = 1 + arm / min(pile.length / 2, 2 * pile.width)
    for load in case.loads:
        tilt = math.radians(load.rotation or 0)
        moved = swing * abs(load.displacement or 0) + abs(tilt) * pile.length
        imposed = max(imposed, moved * max(map(abs, load.history)))
    return pile.width + max(pile.overhang, 0) / 4 + 2 * imposed


def _moved_at_ground(pile: PileResult) -> float:
    """The resultant of the deflections along and across the load."""
    across = pile.extra.get(DEFLECTION_ACROSS, 0 * pile.deflection)
    return float(np.interp(0.0, pile.depth, np.hypot(pile.deflection, across)))


def nonlinear_warnings(
    case: Case, steps: Sequence[Head], piles: Sequence[Sequence[PileResult]]
) -> list[str]:
    """About what the nonlinear model does not capture in this run."""
    warnings = []
    if soil_of(case).follows_reduction and (unloads(case, steps) or soil_unloads(piles)):
        warnings.append(
            f"{'stage' if case.stage else 'load.history'}: reduced-modulus soil unloads along its "
            'loading curve; for a permanent set use analysis.soil = "plastic" or "hardening"'
        )
    at_ground = max(_moved_at_ground(pile) for step in piles for pile in step)
    if at_ground > 0.25 * case.pile.width:
        warnings.append(
            f"a pile has moved {at_ground / case.pile.width:.2g} widths at the ground; "
            "the analysis is small-strain and takes no account of the changed shape"
        )
    return warnings


class Nonlinear:
    """The stepper of a model, and what its converged points mean for the piles and the fields."""

    def __init__(self, case: Case, model: Model) -> None:
        self.case, self.model, width = case, model, case.pile.width
        self.cells = copy(model.cells)  # with a `pointwise` of its own
        if soil_of(case).perfectly_plastic:
            self.cells.pointwise = np.where(model.mesh.is_soil, 0.0, model.cells.pointwise)
        self.laws = _laws(case, model)
        self.interface = None
        if case.analysis.interface == "gap":
            self.interface = Interface(model, case)
        self.head, self.flexure = LoadPoint(case, model), Flexure(case, model)
        self.carried = carried = self.head.carried
        self.control = Control.of(case.loads[0])
        control = self.control.on(carried)
        self.solver = direct_solver(case.analysis.solver)
        adapt = self._follow_modulus if soil_of(case).modulus_falls else None
        self.newton = LateralNewton(
            self._system(), control, self.solver, case.analysis.tolerance, self._unsettled, adapt
        )
        self.newton.lateral, self.newton.staged = 1.0 * (carried != 2), len(case.loads) > 1
        if self.head.gauge is not None:
            self.newton.gauges = self.newton.loads.copy()
            self.newton.gauges[:, 0] = self.newton.system.gather @ self.head.gauge
        self.stepper = Stepper(
            self.newton,
            levers=np.repeat([1.0, width], 3)[carried],
            first=FIRST_INCREMENT * width,
            limit=movement_limit(case),
            wary=self._wary(),
        )

    def _wary(self) -> bool:
        """Whether a force may meet a peak."""
        forced = (self.control.on_force @ self.control.end).any()
        return bool(forced) and any(_may_soften(law) for _, law in self.laws.parts)

    def begin(self, load: Load) -> None:
        """Set out from the present point for the totals of the next stage."""
        point = self.stepper.point
        gauged = self.six(point.trial.q @ self.newton.gauges)
        self.control = Control.of(load).after(self.control, self.six(point.forces), gauged)
        self.stepper.follow(self.control.on(self.carried))
        self.stepper.wary = self._wary()

    def _system(self) -> System:
        model, case = self.model, self.case
        springs = {"contact": self.interface.springs} if self.interface else {}
        springs |= self.flexure.springs
        constraints = model.constraints(model.parity, bonded=self.interface is None)
        self._free = constraints.free
        in_frame = self._free - model.frame.offset
        return System(
            cells=self.cells,
            law=self.laws,
            elastic=model.body.elastic_tangent(),
            basis=constraints.basis(),
            loads=self.head.loads(),
            linear=model.structure_stiffness,
            springs=springs,
            scales=np.where((in_frame >= 0) & (in_frame % 6 > 2), 1 / case.pile.width, 1.0),
            levers=np.repeat([1.0, model.layout.size], 3)[self.carried],
            copies=model.halves,
        )

    def _follow_modulus(self, trial: Trial) -> None:
        """As G falls the soil nears incompressibility; the cells must not lock on the way."""
        ratio = self.laws.scalars(trial.cells.state).get("modulus_ratio")
        if ratio is not None:
            ratio = np.clip(ratio.reshape(self.cells.weights.shape).mean(axis=1), _SOFTEST, 1.0)
            self.cells.pointwise = self.model.cells.pointwise * np.sqrt(ratio)
            if self.interface:
                self.interface.soften(ratio)

    def six(self, values: Array) -> Array:
        """Forces or movements at the load point, with zeros for those a half model lacks."""
        whole = np.zeros(6)
        whole[self.carried] = values
        return whole

    def on_soil(self, point: Point) -> Array:
        """The nodal forces of the structure on the meshed soil."""
        if self.interface is None:
            return point.trial.nodal
        return self.interface.on_soil(point.trial.springs["contact"].stress)

    def imbalance(self, point: Point) -> float:
        """In kN: how far the forces on the soil and on the supports are from the load."""
        applied = self.six(point.forces) @ self.head.axes + self.flexure.overturning(point.trial)
        return self.model.imbalance(applied, point.trial.nodal, 1.0, self.on_soil(point))

    def _unsettled(self, point: Point) -> float:
        """In kN: the imbalance, or a tenth of the load times the relative error in sway."""
        sway = self.flexure.sway_error(point, self._free, self.carried)
        return max(self.imbalance(point), 0.1 * sway * self.newton.load_size(point))

    def piles(self, point: Point, sections: Sections) -> tuple[PileResult, ...]:
        piles = sections.piles(point.trial.u, self.on_soil(point))
        return self.flexure.corrected(piles, point.trial)

    def scalars(self, point: Point) -> tuple[dict[str, Array], dict[str, Array]]:
        """The nonlinear fields: those at the quadrature points, and those at the nodes."""
        strain = point.trial.strain
        shear = np.sqrt(np.maximum(np.einsum("ni,ni->n", strain @ DEVIATORIC, strain), 0.0))
        at_points = {"shear_strain": shear} | self.laws.scalars(point.trial.cells.state)
        if not soil_of(self.case).perfectly_plastic:
            at_points.setdefault("modulus_ratio", np.ones(len(shear)))
        if self.interface is None:
            return at_points, {}
        return at_points, self.interface.fields(point.trial.springs["contact"].state)

    def effort(self) -> dict[str, int]:
        newton, stepper = self.newton, self.stepper
        return {
            "substeps": stepper.substeps,
            "cut_substeps": stepper.cuts,
            "iterations": newton.iterations,
            "factorisations": newton.preconditioner.factorisations,
            "back_substitutions": newton.preconditioner.solves,
        }
