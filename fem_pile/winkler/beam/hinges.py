"""A pile's cracking and yield, as a hinge at the top of each elastic element.

See "Shear, cracking and yield" in docs/theory/winkler.md. A hinge takes up the curvature beyond
the elastic one, over half of the element on either side. So the moment-curvature relation is met
at the nodes, and the moment never passes the plastic moment there. A hinge unloads along its curve.

A level curve has no inverse, and a rigid hinge has no slope. So the law is written for the trial
moment w, which the element would carry if its hinge were shut: w = M + k theta, where k is the
element's stiffness against the hinge's rotation theta. M(w) is then like a spring's curve, with
slopes from 1 down to 0.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.tables.bending import MomentCurvature
from fem_pile.errors import CaseError
from fem_pile.winkler.beam.elements import BeamColumn

_AXIAL_SPACING = 1e-5  # of EA: curves are made for axial forces this far apart, and interpolated
_STIFFENING_MARGIN = 1.25  # on EI, for a section that compression stiffens
_HUGE_MOMENT = 1e100  # a trial moment beyond the end of any curve


class Crushed(Exception):
    """The axial force is more than the section can carry."""


class _HingeCurves(NamedTuple):
    """The corners of M(w) for a run of hinges, and the slope after each corner."""

    moment: Array  # (corners,)
    trial_moment: Array  # (hinges, corners)
    slope: Array  # (hinges, corners)


def bends_nonlinearly(case: Case) -> bool:
    """Whether the pile needs hinges."""
    yields = case.pile.yield_moment is not None and case.winkler.yielding
    return yields or not case.pile.bends_linearly


def _moment_curvature(case: Case, depth: float, axial: float) -> MomentCurvature | None:
    """The section's relation under an axial compression, or None if it is elastic."""
    pile = case.pile
    try:
        curve = pile.bending_curve(depth, axial)
    except CaseError as error:
        raise Crushed from error
    if curve is None and case.winkler.yielding and pile.yield_moment is not None:
        curvature = pile.yield_moment / pile.section(depth).EI
        return MomentCurvature(curvature=(curvature,), moment=(pile.yield_moment,))
    return curve


def elastic_rigidity(case: Case, depth: float) -> float:
    """The EI of the elements: the curve's steepest slope, so that a hinge only adds curvature."""
    curve = case.pile.bending_curve(depth)
    if curve is None:
        return case.pile.section(depth).EI
    slopes = np.diff(curve.moment, prepend=0.0) / np.diff(curve.curvature, prepend=0.0)
    margin = _STIFFENING_MARGIN if case.pile.bends_with_axial_force else 1.0
    return float(slopes.max()) * margin


def _inelastic_curvature(curve: MomentCurvature | None, EI: float, moments: Array) -> Array:
    """The curvature beyond M/EI, twice for each moment: on reaching it, and on leaving it."""
    if curve is None:
        return np.zeros(2 * len(moments))
    M = np.append(0.0, curve.moment)
    inelastic = np.append(0.0, curve.curvature) - M / EI
    above_round_off = inelastic > 1e-12 * M / EI
    inelastic = np.maximum.accumulate(np.where(above_round_off, inelastic, 0.0))
    reaching = np.interp(-moments, -M[::-1], inelastic[::-1])
    leaving = np.interp(moments, M, inelastic)
    return np.stack([reaching, leaving], axis=1).ravel()


def _rounding(w: Array, corners: Array, slope_changes: Array, area: Array) -> Array:
    """What M and dM/dw gain, as (2, hinges), if a hyperbola rounds each corner of M(w)."""
    gains = np.zeros((2, len(w)))
    for side in (1.0, -1.0):  # the curve is odd, so each corner has a mirror image
        distance = w[:, None] - side * corners
        root = np.sqrt(distance * distance + 4 * area[:, None])
        gain = side * slope_changes * 2 * area[:, None] / (root + np.abs(distance))
        gains[0] += gain.sum(axis=1)
        gains[1] -= (gain / np.copysign(root, distance)).sum(axis=1)
    return gains


class Hinges:
    """The hinges of one beam.

    Parameters
    ----------
    middles
        The depth of the middle of each element, in m.
    sections
        The number of each element's section, counted from the head down.
    """

    def __init__(self, case: Case, beam: BeamColumn, middles: Array, sections: np.ndarray) -> None:
        self._case = case
        self._beam = beam
        self._middles = middles
        self.stiffness = beam.rigidity[:, 0] + beam.h**2 / 4 * beam.rigidity[:, 1]
        # The hinges of one run have the same section above them, and the same below.
        starts = np.flatnonzero(np.diff(sections, prepend=-1))
        self._runs = list(pairwise(np.union1d([*starts, *(starts + 1)], [len(middles)])))
        self._depends_on_axial = case.pile.bends_with_axial_force
        self._spacing = _AXIAL_SPACING * case.pile.section().EA if self._depends_on_axial else 0.0
        self._curves_by_axial: dict[float, list[_HingeCurves | None]] = {}

    def _curves_of_run(self, start: int, stop: int, axial: float) -> _HingeCurves | None:
        """M(w) for the hinges from `start` to `stop`, or None if they never open."""
        beam = self._beam
        sides = (max(start - 1, 0), start)  # an element above the first hinge, and one below it
        curves = [_moment_curvature(self._case, float(self._middles[i]), axial) for i in sides]
        given = [curve.moment for curve in curves if curve is not None]
        if not given:
            return None
        weaker_limit = min(points[-1] for points in given)
        moments = np.unique(np.concatenate([[0.0], *given]))
        moments = moments[moments <= weaker_limit]

        length_above = np.append(0.0, beam.h)[start:stop] / 2
        length_below = beam.h[start:stop] / 2
        above = _inelastic_curvature(curves[0], beam.EI[sides[0]], moments)
        below = _inelastic_curvature(curves[1], beam.EI[sides[1]], moments)
        theta = np.outer(length_above, above) + np.outer(length_below, below)
        M = np.repeat(moments, 2)
        w = M + self.stiffness[start:stop, None] * theta

        distinct = np.append(True, np.diff(w[0]) > 0)
        M = M[distinct]
        w = w[:, distinct]
        slopes = np.zeros(w.shape)
        np.divide(np.diff(M), np.diff(w), out=slopes[:, :-1], where=np.diff(w) > 0)
        return _HingeCurves(M, w, slopes)

    def _moment_and_slope(self, w: Array, axial: float, smoothing: float) -> Array:
        """M and dM/dw, as (2, hinges), with one axial force in every element."""
        if axial not in self._curves_by_axial:
            self._curves_by_axial[axial] = [self._curves_of_run(*run, axial) for run in self._runs]
        values = np.array([w, np.ones(len(w))])
        for (start, stop), curves in zip(self._runs, self._curves_by_axial[axial], strict=True):
            if curves is None:
                continue
            M, corners, slopes = curves
            run = slice(start, stop)
            hinge = np.arange(stop - start)
            corner = np.count_nonzero(corners <= w[run, None], axis=1) - 1
            slope = slopes[hinge, corner]
            values[0, run] = M[corner] + slope * (w[run] - corners[hinge, corner])
            values[1, run] = slope
            if smoothing:
                area = smoothing * self._beam.h[run] * self.stiffness[run] * M[-1]
                values[:, run] += _rounding(w[run], corners[:, 1:], np.diff(slopes), area)
        return values

    def moduli(
        self, trial_moment: Array, axial: Array | None, smoothing: float = 0.0
    ) -> tuple[Array, Array]:
        """The secant M/w and the tangent dM/dw of each hinge.

        Parameters
        ----------
        trial_moment
            The size of w, in kNm.
        axial
            The compression in kN: of each element, or one value for them all.
        smoothing
            A curvature that rounds the corners. At a curvature K beyond the elastic one, a
            plastic hinge then still lacks the fraction `smoothing`/K of its moment.
        """
        w = np.maximum(trial_moment, 1e-6 if smoothing else 1e-100)
        if axial is None or not self._depends_on_axial:
            M, slope = self._moment_and_slope(w, 0.0, smoothing)
            return M / w, slope
        position = axial / self._spacing
        values = np.zeros((2, len(w)))
        for level in np.union1d(np.floor(position), np.ceil(position)).tolist():
            weight = np.maximum(1 - np.abs(position - level), 0.0)
            values += weight * self._moment_and_slope(w, level * self._spacing, smoothing)
        M, slope = values
        return M / w, slope

    def limits(self, axial: Array | None) -> Array:
        """The largest moment of each hinge. It is infinite for a hinge without a limit."""
        secant, slope = self.moduli(np.full(len(self.stiffness), _HUGE_MOMENT), axial)
        return np.where(slope > 0, np.inf, secant * _HUGE_MOMENT)
