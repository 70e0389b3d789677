"""Beam piles beyond elastic, first-order bending: as springs, and in their profiles."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Array, Indices
from fem_pile.case import Case, Pile
from fem_pile.case.tables.bending import MomentCurvature
from fem_pile.case.traits import has_axial_force, soil_of
from fem_pile.continuum.model.beam_piles import Beam, BeamPiles
from fem_pile.continuum.model.model import Model
from fem_pile.materials.bending import NonlinearBending, Relation, SecondOrder
from fem_pile.materials.hinge import Hinge
from fem_pile.records.solution import MOMENT_ACROSS
from fem_pile.results import PileResult
from fem_pile.solvers.constraints import from_rows
from fem_pile.solvers.nonlinear.newton import Point
from fem_pile.solvers.nonlinear.system import IDLE, Springs, Trial
from fem_pile.structure import beam

_AXIAL_LEVELS = 40  # from no axial force to a section's capacity in compression; a fifth in tension
# Of the work of V: other loads that do less are none, and then so little sway is the mesh's noise.
_ROUND_OFF, _LEAST_SWAY = 1e-15, 1e-5
_MINOR_MOMENT = 0.1  # of that about an H pile's stated axis; less about the other draws no warning


def _curve(pile: Pile, depth: float, axial: float) -> MomentCurvature:
    """Beside a stretch that has a relation, a linear one yields as if it had one too."""
    if curve := pile.bending_curve(depth, axial):
        return curve
    assert pile.yield_moment is not None
    curvature = pile.yield_moment / pile.section(depth).EI
    return MomentCurvature(curvature=[curvature], moment=[pile.yield_moment])


def _relations(pile: Pile, depths: Array) -> list[Relation]:
    """Of the elements at these depths: one for each stretch that is not linear."""
    ends = [end for part in pile.segment for end in (part.top, part.bottom)]
    stretch, relations = np.searchsorted(ends, depths, "right"), []
    for own in (np.flatnonzero(stretch == number) for number in np.unique(stretch)):
        depth, forces = float(depths[own[0]]), np.zeros(1)
        if limits := pile.axial_limits(depth):
            pull = np.linspace(limits[0], 0, _AXIAL_LEVELS // 5, endpoint=False)
            forces = np.r_[pull, np.linspace(0, limits[1], _AXIAL_LEVELS + 1)]
        if pile.yield_moment or pile.bending_curve(depth):
            relations.append(Relation(own, forces, partial(_curve, pile, depth)))
    return relations


def _hinge_ends(own: Beam) -> Array:
    """1 for a hinge at an element's upper end, and 0 for one at its lower end.

    The last element above the ground has it below, unless that would leave the head without one:
    the soil's grip makes the moment jump at the ground.
    """
    free = int((~own.embedded).sum())
    return np.where((np.arange(len(own.embedded)) == free - 1) & (free > 1), 0, 1)


class Flexure:
    """The `springs` that the case adds to the elastic beams, with a point for each element."""

    def __init__(self, case: Case, model: Model) -> None:
        self.springs: dict[str, Springs] = {}
        self._case, self._size, self._offset, pile = case, model.size, model.frame.offset, case.pile
        hinged = soil_of(case).yields and pile.yield_moment and pile.bends_linearly
        second_order = case.analysis.second_order and has_axial_force(case)
        if not (hinged or second_order or not pile.bends_linearly):
            return
        assert isinstance(model.piles, BeamPiles)  # solid ones have refused the case
        self._beams = model.piles.beams(model.frame)
        self._lengths = np.concatenate([np.diff(own.s) for own in self._beams])
        sections = [section for own in self._beams for section in own.sections]
        EA, EI = np.array([(section.EA, section.EI) for section in sections]).T
        if hinged:
            self.springs["hinges"] = self._hinges(1 if pile.shape == "h" else 2)
        if not pile.bends_linearly:
            depths = np.concatenate([own.depths for own in self._beams])
            law = NonlinearBending(EA, EI, _relations(pile, depths))
            planes = beam.CURVATURES * [[1], [1], [pile.shape != "h"]]
            rates = self._operator(planes / self._lengths[:, None, None])
            self.springs["bending"] = Springs(rates, self._lengths, law, IDLE * EI)
        if second_order:
            rates = self._operator(np.array([beam.slopes(length) for length in self._lengths]))
            self.springs["second order"] = Springs(rates, self._lengths, SecondOrder(EA), 0 * EA)

    def _operator(self, local: Array) -> sp.csr_array:
        """From all the dofs to the (elements, k, 12) combinations of each element's own."""
        rows = [
            from_rows(own.dofs[:, None], part @ own.turn, self._size)
            for own, part in zip(self._beams, self._by_pile(local), strict=True)
        ]
        operator = sp.vstack(rows).tocsr()
        operator.eliminate_zeros()
        return operator

    def _by_pile(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum([len(own.dofs) for own in self._beams])[:-1])

    def _hinges(self, planes: int) -> Springs:
        """One in every element, for the moment that bends it along x, or along x and y."""
        local = np.concatenate([own.local_stiffness() for own in self._beams])
        end = 6 * np.concatenate([_hinge_ends(own) for own in self._beams])
        elements = np.arange(len(local))
        k = local[elements, end + 4, end + 4]
        moments = np.stack([local[elements, end + 4], -local[elements, end + 3]], axis=1)
        operator = self._operator(moments[:, :planes] / k[:, None, None])
        law = Hinge(k, self._case.pile.yield_moment or 0.0, planes)
        return Springs(operator, np.ones(len(k)), law, IDLE * k)

    def _p_delta(self, trial: Trial) -> list[Array]:
        """For each pile, (elements, 2): the axial compression times the sway over each element."""
        return self._by_pile(-trial.springs["second order"].stress[:, 1:3] * self._lengths[:, None])

    def overturning(self, trial: Trial) -> Array:
        """The six global forces that second order adds to the load, as the soil feels it."""
        added = np.zeros(6)
        if "second order" in self.springs:
            for own, moments in zip(self._beams, self._p_delta(trial), strict=True):
                added[3:] += np.cross(own.shaft.axes[2], moments.sum(axis=0) @ own.shaft.axes[:2])
        return added

    def sway_error(self, point: Point, free: Indices, carried: Indices) -> float:
        """The work of the residual on the frame's sway, over that of the loads other than V.

        It is the relative error in deflection, which a residual that is small beside V may hide.
        `free` are the independent dofs, and `carried` the loads.
        """
        if not self.springs.keys() - {"hinges"}:
            return 0.0
        sways = (free >= self._offset) & ((free - self._offset) % 6 != 2)
        works = np.abs(point.forces * point.movement)
        lateral, vertical = works[carried != 2].sum(), works[carried == 2].sum()
        scale = lateral if lateral > _ROUND_OFF * vertical else _LEAST_SWAY * vertical
        return float(abs(point.residual[sways] @ point.trial.q[sways]) / (scale or 1.0))

    def _turn(self, member: Beam) -> Array:
        """(2, 2): from along and across the load to the pile's own x and y."""
        axes = member.shaft.axes
        load_axes = beam.local_axes(axes[2], (*self._case.load.heading, 0.0))
        return np.asarray(axes[:2] @ load_axes[:2].T)

    def _in_pile_axes(self, member: Beam, pile: PileResult) -> Array:
        """(stations, 2): the moments that bend a pile along its own x and y."""
        across = pile.extra.get(MOMENT_ACROSS, 0 * pile.moment)
        return np.asarray(np.column_stack([pile.moment, across]) @ self._turn(member).T)

    def warnings(self, steps: Sequence[Sequence[PileResult]]) -> list[str]:
        """About H piles that bend about the axis for which they have no strength given."""
        if self._case.pile.shape != "h" or self.springs.keys().isdisjoint({"hinges", "bending"}):
            return []
        moments = [
            self._in_pile_axes(member, pile)
            for piles in steps
            for member, pile in zip(self._beams, piles, strict=True)
        ]
        stated, other = np.abs(np.vstack(moments)).max(axis=0)
        if other <= _MINOR_MOMENT * stated:
            return []
        return [
            "pile.shape = 'h': it cracks or yields only about its stated axis, and stays elastic "
            f"under {other:.4g} kNm about the other"
        ]

    def corrected(self, piles: Sequence[PileResult], trial: Trial) -> tuple[PileResult, ...]:
        """The profiles from the wall's statics, with the moments that those leave out or miss."""
        if not self.springs:
            return tuple(piles)
        results = []
        for number, (own, pile) in enumerate(zip(self._beams, piles, strict=True)):
            moment = self._in_pile_axes(own, pile)
            if "second order" in self.springs:
                moment[:-1] -= np.cumsum(self._p_delta(trial)[number][::-1], axis=0)[::-1]
            if "hinges" in self.springs and trial.springs["hinges"].stress.any():
                # Beside a hinge the wall's statics overshoot, so the beams give the moments.
                # At a hinge at the ground they are exact: it lies above all the soil's grip.
                at_hinges = self._by_pile(self._hinge_moments(trial))[number]
                below = own.embedded & (np.roll(_hinge_ends(own), 1) == 1)
                moment[:-1][below, : at_hinges.shape[1]] = at_hinges[below]
            if "bending" in self.springs:  # likewise, and no beam passes the top of its relation
                most = np.pad(self._by_pile(trial.states["bending"]["strength"])[number], 1, "edge")
                bent = moment[:, : 1 if self._case.pile.shape == "h" else 2]
                used = np.linalg.norm(bent, axis=1) / np.minimum(most[1:], most[:-1])
                bent /= np.maximum(used, 1.0)[:, None]
            along, across = (moment @ self._turn(own)).T
            extra = pile.extra and {**pile.extra, MOMENT_ACROSS: across}
            results.append(replace(pile, moment=along, extra=extra))
        return tuple(results)

    def _hinge_moments(self, trial: Trial) -> Array:
        part = self.springs["hinges"]
        assert isinstance(part.law, Hinge)
        return part.law.stiffness[:, None] * part.strain(trial.u) + trial.springs["hinges"].stress
