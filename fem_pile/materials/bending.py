"""What a beam's section adds to elastic, first-order bending.

The "strain" is the axial strain, positive in tension, and then a vector across the beam. The
"stress" is what is added to the elastic beam's forces; nothing is added to the axial force.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Indices
from fem_pile.case.tables.bending import MomentCurvature
from fem_pile.materials.law import Array, Law, Response, State, StressPrediction

_MIN_SLOPE = 0.03  # of the secant: the slope to iterate with where a relation is level, then rises
_AGREEMENT = 1e-6  # a predicted moment within this fraction of the moment needs no chord
_TINY = 1e-100  # keeps a direction finite where the beam is straight


def radial_tangent(direction: Array, along: Array, across: Array) -> Array:
    """A tangent (n, k, k) with one stiffness `along` each unit `direction`, another `across` it."""
    outer = direction[:, :, None] * direction[:, None]
    identity = np.eye(direction.shape[1])
    return (along - across)[:, None, None] * outer + across[:, None, None] * identity


def _response(stress: Array, by_axial: Array, by_across: Array, state: State) -> Response:
    """A response from the stress across the beam, and its derivatives by the strain's two parts."""
    tangent = np.concatenate([by_axial[..., None], by_across], axis=2)
    stress = np.pad(stress, [(0, 0), (1, 0)])  # the axial force comes first, and is zero
    tangent = np.pad(tangent, [(0, 0), (1, 0), (0, 0)])
    return Response(stress, tangent, state)


class SectionValues(NamedTuple):
    """What the moment-curvature relations give for n elements. Each is (n,), in kN and m."""

    moment: Array
    slope: Array  # of the moment, by the curvature
    first_curvature: Array  # at the relation's first point
    last_curvature: Array
    predicted_curvature: Array  # at which the relation has the predicted moment
    max_moment: Array
    slope_by_axial: Array  # of the moment, by the axial compression


class Relation(NamedTuple):
    """The moment-curvature relation of some beam elements.

    Attributes
    ----------
    elements
        The elements that have this relation.
    forces
        Rising axial compressions, kN. The relation is interpolated between its curves at these.
    curve
        Gives the curve under one axial compression.
    """

    elements: Indices
    forces: Array
    curve: Callable[[float], MomentCurvature]

    def at(self, curvature: Array, axial: Array, predicted_moment: Array) -> SectionValues:
        """The values between the curves at the two forces nearest to each `axial` compression."""
        position = np.interp(axial, self.forces, np.arange(len(self.forces)))
        below = np.floor(position).astype(int)
        above = np.ceil(position).astype(int)
        force_step = np.where(above == below, 1.0, self.forces[above] - self.forces[below])

        total = SectionValues(*np.zeros((len(SectionValues._fields), len(axial))))
        for index in np.union1d(below, above):
            curve = self.curve(float(self.forces[index]))
            curvatures = np.r_[0, curve.curvature]
            moments = np.r_[0, curve.moment]
            slopes = np.r_[np.diff(moments) / np.diff(curvatures), 0]
            segment = np.searchsorted(curvatures, curvature, "right") - 1
            moment = np.interp(curvature, curvatures, moments)

            weight = np.maximum(1 - np.abs(position - index), 0)
            total.moment[:] += weight * moment
            total.slope[:] += weight * slopes[segment]
            total.first_curvature[:] += weight * curvatures[1]
            total.last_curvature[:] += weight * curvatures[-1]
            total.predicted_curvature[:] += weight * np.interp(
                predicted_moment, moments, curvatures
            )
            total.max_moment[:] += weight * moments[-1]

            as_upper = np.where(above == index, moment, 0.0)
            as_lower = np.where(below == index, moment, 0.0)
            total.slope_by_axial[:] += (as_upper - as_lower) / force_step
        return total


def _stabilised_slope(section: SectionValues, curvature: Array, predicted_moment: Array) -> Array:
    """The slope to iterate with. It becomes the relation's slope as the prediction comes true."""
    moment = section.moment
    level_slope = np.clip(predicted_moment - moment, 0, moment) / curvature
    slope = np.where(section.slope > 0, section.slope, level_slope)

    # Statics all but fix the moment, so the chord to the predicted one steps across any kink.
    moment_gap = moment - predicted_moment
    curvature_gap = curvature - section.predicted_curvature
    disagrees = np.abs(moment_gap) > _AGREEMENT * moment
    has_chord = disagrees & (predicted_moment > 0) & (moment_gap * curvature_gap > 0)
    chord = moment_gap / np.where(has_chord, curvature_gap, 1.0)
    slope = np.where(has_chord, np.maximum(chord, slope), slope)

    min_slope = np.where(curvature < section.last_curvature, _MIN_SLOPE * moment / curvature, 0.0)
    return np.maximum(slope, min_slope)


@dataclass(frozen=True)
class NonlinearBending(Law):
    """A moment along the curvature vector (docs/theory/piles.md, "Hinges and cracking").

    The law has no memory. Its trial state has the ``axial`` compression, the largest moment as
    ``strength``, and the curvature over that of the relation's ``first`` and ``last`` point.

    Parameters
    ----------
    EA, EI
        The elastic stiffnesses (n,) of the elements, kN and kNm2.
    relations
        The size of the moment from the size of the curvature. An element in none stays elastic.
    """

    EA: Array
    EI: Array
    relations: Sequence[Relation]

    @property
    def symmetric(self) -> bool:
        return all(len(relation.forces) == 1 for relation in self.relations)

    def initial_state(self) -> State:
        return {}

    def _section(self, curvature: Array, axial: Array, predicted_moment: Array) -> SectionValues:
        """The values of every element: from its relation, or elastic if it has none."""
        section = SectionValues(
            moment=self.EI * curvature,
            slope=np.array(self.EI, dtype=float),
            first_curvature=np.full(len(axial), np.inf),
            last_curvature=np.full(len(axial), np.inf),
            predicted_curvature=curvature.copy(),
            max_moment=np.full(len(axial), np.inf),
            slope_by_axial=np.zeros(len(axial)),
        )
        for relation in self.relations:
            elements = relation.elements
            found = relation.at(curvature[elements], axial[elements], predicted_moment[elements])
            for of_all, of_relation in zip(section, found, strict=True):
                of_all[elements] = of_relation
        return section

    def update(self, strain: Array, state: State, predicted: Array | None = None) -> Response:
        """The response, with the tangent to iterate with, given any `predicted` stress.

        Neighbouring elements on a level part of their relation would form a mechanism. So they
        have their secant stiffness at first, and then a part of it that vanishes as the prediction
        comes true.
        """
        curvature = np.maximum(np.hypot(*strain[:, 1:].T), _TINY)
        direction = strain[:, 1:] / curvature[:, None]
        axial = -self.EA * strain[:, 0]
        predicted_moment = self.EI * curvature
        if predicted is not None:
            predicted_moment = predicted_moment + (predicted[:, 1:] * direction).sum(axis=1)

        section = self._section(curvature, axial, predicted_moment)
        secant = section.moment / curvature
        if predicted is None:
            slope = np.where(section.slope > 0, section.slope, secant)
        else:
            slope = _stabilised_slope(section, curvature, predicted_moment)

        added_secant = secant - self.EI
        return _response(
            stress=added_secant[:, None] * strain[:, 1:],
            by_axial=-(self.EA * section.slope_by_axial)[:, None] * direction,
            by_across=radial_tangent(direction, slope - self.EI, added_secant),
            state={
                "axial": axial,
                "strength": section.max_moment,
                "first": curvature / section.first_curvature,
                "last": curvature / section.last_curvature,
            },
        )

    def stabilised_tangent(
        self, strain: Array, response: Response, prediction: StressPrediction
    ) -> Array:
        """The tangent with the chord from each moment to the predicted one."""
        return self.update(strain, {}, prediction.stress).tangent


@dataclass(frozen=True)
class SecondOrder(Law):
    """The P-delta effect (docs/theory/piles.md, "Second order").

    The force across the beam is the axial tension times each measure of the slope of its axis.
    `EA` (n,) is in kN. The trial state has the ``axial`` compression.
    """

    EA: Array
    symmetric = False

    def initial_state(self) -> State:
        return {}

    def update(self, strain: Array, state: State) -> Response:
        EA = self.EA[:, None]
        slopes = strain[:, 1:]
        tension = EA * strain[:, :1]
        return _response(
            stress=tension * slopes,
            by_axial=EA * slopes,
            by_across=tension[:, None] * np.eye(slopes.shape[1]),
            state={"axial": -tension[:, 0]},
        )
