"""Poulos's method: his boundary elements for every pile of the case at once."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.classical.axial import axial_flexibility, torsional_flexibility
from fem_pile.classical.cautions import collapsed, overloads, screened
from fem_pile.classical.frame import Foundation, profiles_across
from fem_pile.classical.ground import Column, Elastic
from fem_pile.classical.limit import Resistance
from fem_pile.classical.poulos.slip import SlipPath
from fem_pile.classical.poulos.strip import Strip, StripGroup
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.progress import Timings
from fem_pile.results import Head, PileResult, Result, Stop
from fem_pile.structure.cap import head_points

MAX_ELEMENTS = 1000  # on one pile
MAX_UNKNOWNS = {False: 6000, True: 2500}  # elements in all, without and with yield: they are dense


def _nodes(case: Case, length: float, critical_length: float, yields: bool) -> Array:
    """Evenly spaced as Poulos has them if `mesh.elements` is set, else finest at the bed."""
    count = len(case.placements)
    growth = math.log(1 + 3 * length / min(critical_length, length))
    default = max(24, 14 * growth)
    if case.ground.movement:  # it loads the pile at any depth
        growth, default = 0.1, min(max(60, 24 * length / critical_length), 400)
    elements = max(round((case.mesh.elements or default) * 2 ** min(case.mesh.refinement, 20)), 3)
    limit = min(MAX_ELEMENTS, MAX_UNKNOWNS[yields] // count)
    if elements > limit:
        raise CaseError(
            f"mesh.elements: the poulos method allows {limit} on each of {count} pile(s), not "
            f"{elements}; lower mesh.elements or mesh.refinement, or use the randolph method"
        )
    t = np.linspace(0, 1, elements)
    if case.mesh.elements is None:
        # The pressure is singular at both ends, and dies away below the critical length.
        t = np.expm1(growth * (t - 0.9 * np.sin(2 * np.pi * t) / (2 * np.pi)))
    return length * (t / t[-1])


def _group(case: Case, column: Column, soil: Elastic, nodes: Array, axis: int) -> StripGroup:
    """The piles as strips that face x (`axis` 0) or y."""

    def EI(z: Array) -> Array:
        sections = [case.pile.section(depth) for depth in z + column.scour]
        return np.array([(section.EI, section.EI_across)[axis] for section in sections])

    breaks = [end - column.scour for part in case.pile.segment for end in (part.top, part.bottom)]
    strip = Strip(nodes, column.stickup, EI, breaks)
    positions = head_points(case)[:, [axis, 1 - axis]]
    return StripGroup(strip, positions, case.pile.outline[1 - axis], soil.E, soil.nu)


@dataclass(frozen=True)
class _SetUp:
    """All that comes before the boundary elements, whose dense matrices are slow to make."""

    column: Column
    soil: Elastic
    yields: bool
    nodes: Array
    axial_flexibility: Array
    warnings: list[str]


class _Model:
    """Every result as a matrix on the inputs: the load factor, then each pile's slips.

    A pile's slips are the soil's at each node, then a kink at each hinge station.
    """

    def __init__(self, case: Case, set_up: _SetUp) -> None:
        self.case = case
        self.column = column = set_up.column
        soil = set_up.soil
        nodes = set_up.nodes
        yields = set_up.yields
        across = _group(case, column, soil, nodes, 1)
        sideways = across.head_movement(across.loaded)
        self._loaded_across = across.loaded
        self._bending_across = np.array(
            [across.strip.deflection, across.strip.moment, across.strip.shear]
        )
        del across
        group = _group(case, column, soil, nodes, 0)
        strip, count, n = group.strip, group.piles, len(nodes)
        self.strip, self.count = strip, count
        flexibility = group.head_movement(group.loaded)
        axial = set_up.axial_flexibility
        torsional = torsional_flexibility(case, column, soil)
        self.foundation = Foundation(case, flexibility, sideways, axial, torsional)

        self.slips = n if yields else 0
        self.hinges = len(strip.at_hinges) if yields and case.pile.yield_moment else 0
        kinks = strip.kink_deflection[:, : self.hinges]
        free_field = np.zeros((n, 1))
        if case.ground.movement:
            depths, movements = np.transpose(case.ground.movement)
            free_field[:, 0] = np.interp(nodes + column.scour, depths, movements, left=0, right=0)
        states = group.displaced(free_field).sum(axis=2, keepdims=True)
        if yields:
            slipped = group.displaced(np.hstack([np.eye(n), -kinks[strip.at_nodes]]))
            states = np.concatenate([states, slipped], axis=2)
        offsets = group.head_movement(states)
        kinked = np.pad([kinks[0], np.ones(self.hinges)], ((0, 0), (self.slips, 0)))
        offsets[:, 1:] += np.kron(np.eye(count), kinked)
        self.response = self.foundation.respond(offsets)
        self.states = states + group.loaded @ self.response.lateral

        limited = np.vstack(
            [np.eye(self.slips, n + 2), strip.moment[strip.at_hinges[: self.hinges]]]
        )
        limits = np.full(len(limited), case.pile.yield_moment if self.hinges else 0.0)
        if yields:
            force = Resistance(column, "poulos").above(strip.edges)
            limits[:n] = np.diff(force) / np.diff(strip.edges)
        # In units of force, each limited quantity does work on its slip.
        lengths = np.r_[np.diff(strip.edges)[: self.slips], np.ones(self.hinges)]
        limited, limits = limited * lengths[:, None], limits * lengths
        clamped = states - group.loaded @ np.linalg.solve(flexibility, offsets)
        shape = (count * len(limited), states.shape[2])
        self.path = SlipPath(
            (limited @ self.states).reshape(shape),
            np.tile(limits, count),
            abs((limited @ clamped).reshape(shape)[:, 1:].diagonal()),
        )
        self._available = limits[: self.slips] / lengths[: self.slips]

    def _across(self, inputs: Array) -> list[dict[str, Array]]:
        """Each pile's profiles across the load, where the soil stays elastic."""
        forces = self.response.across(inputs)
        if forces is None:
            return [{} for _ in range(self.count)]
        piles = zip(self._loaded_across @ forces, self.response.torque(inputs), strict=True)
        return [
            profiles_across(self.strip.z, self._bending_across @ state, torque)
            for state, torque in piles
        ]

    def piles(self, inputs: Array) -> tuple[PileResult, ...]:
        strip, z = self.strip, self.strip.z
        kinks = inputs[1:].reshape(self.count, self.slips + self.hinges)[:, self.slips :]

        def along(values: Array) -> Array:
            return np.interp(z, strip.nodes, values, left=0.0)

        extra = {"available_resistance_kN_m": along(self._available)} if self.slips else {}
        return tuple(
            PileResult(
                x=pile.x,
                y=pile.y,
                depth=z + self.column.scour,
                deflection=strip.deflection @ state
                + strip.kink_deflection[:, : self.hinges] @ kink,
                rotation=strip.rotation @ state + strip.kink_rotation[:, : self.hinges] @ kink,
                moment=strip.moment @ state,
                shear=strip.shear @ state,
                axial=np.where(z <= 0, axial, np.nan),
                soil_reaction=along(state[:-2]),
                extra=extra | across,
            )
            for pile, state, kink, axial, across in zip(
                self.case.placements,
                self.states @ inputs,
                kinks,
                self.response.axial(inputs),
                self._across(inputs),
                strict=True,
            )
        )


def _stop(reason: Literal["collapse", "no_convergence"], steps: list[Head]) -> Stop:
    lost = "the yielding elements found no consistent state; try another mesh.refinement"
    if not steps:
        raise AnalysisError("the pile carries no load" if reason == "collapse" else lost)
    return collapsed(steps[-1]) if reason == "collapse" else Stop(reason, lost)


def linear_soil(case: Case) -> bool:
    return not case.classical.soil_yield


def _set_up(case: Case) -> _SetUp:
    yields = not linear_soil(case)
    column = Column(case)
    warnings = screened(case, "poulos", yields)
    if yields:
        column.require_strength("classical.soil_yield")
        warnings += column.near_clay()
    EI = case.pile.section(column.scour).EI
    soil = column.elastic(EI, column.width)
    warnings += column.substitution(soil, "poulos")
    nodes = _nodes(case, column.length, soil.critical_length, yields)
    if nodes[1] > soil.critical_length / 8:
        warnings.append(
            f"mesh: elements of {nodes[1]:.3g} m are too long for a critical length of "
            f"{soil.critical_length:.3g} m, so the pile is too stiff; "
            "raise mesh.elements or mesh.refinement"
        )
    return _SetUp(column, soil, yields, nodes, axial_flexibility(case, column), warnings)


def check_poulos(case: Case) -> list[str]:
    """The warnings that are known before solving. Raises the `CaseError` that a run would."""
    return _set_up(case).warnings


def solve_poulos(case: Case) -> Result:
    """Solve a case by Poulos's boundary elements. The soil yields if `classical.soil_yield`."""
    timings = Timings()
    with timings.stage("assemble"):
        set_up = _set_up(case)
        model = _Model(case, set_up)
    soil = set_up.soil
    nodes = set_up.nodes
    EI = case.pile.section(set_up.column.scour).EI

    steps: list[Head] = []
    piles, error, stop, reached = [], 0.0, None, 0.0
    with timings.stage("solve"):
        for factor in case.load.factors():
            reason = model.path.advance(factor)
            inputs = model.path.inputs
            if reason is None or (reason == "collapse" and inputs[0] != reached):
                piles.append(model.piles(inputs))
                head = model.response.record(inputs, model.path.rates, piles[-1])
                steps.append(replace(head, tangent_stiffness=0.0) if reason else head)
                error = max(error, model.foundation.imbalance(model.response, inputs, piles[-1]))
                reached = factor
            if reason is not None:
                stop = _stop(reason, steps)
                break
    return Result(
        case=case,
        steps=tuple(steps),
        step_piles=tuple(piles),
        unknowns=model.count * (len(nodes) + 2),
        equilibrium_error=error,
        timings=dict(timings),
        warnings=(*set_up.warnings, *overloads(case, set_up.column, steps, piles, set_up.yields)),
        stiffness_matrix=model.foundation.stiffness_matrix,
        details={
            "soil_yield": set_up.yields,
            **soil.details(),
            "elements": len(nodes),
            "flexibility_factor": EI / (soil.surface + soil.gradient * nodes[-1]) / nodes[-1] ** 4,
        },
        stop=stop,
    )
