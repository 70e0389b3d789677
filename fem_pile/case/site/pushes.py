"""A cone's readings made fit for use: corrected, without the start of each push, and bridged."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array, Indices, Mask
from fem_pile.case.site.correlations import AREA_RATIO
from fem_pile.case.tables.readings import LeftOut, Readings
from fem_pile.case.tables.soil import Water

_MAX_SPACING = 0.26  # m; readings further apart are a design line, which has no pushes or gaps
_MIN_GAP = 0.21  # m
_GAP_SPACINGS = 3.5  # a gap is at least this many times the usual spacing
_MIN_READINGS = 6  # of a cone whose spacing tells anything

_SURFACE = 0.25  # m; above it the resistance does rise from nothing
_MAX_START = 0.5  # m, within which a cone takes up its load
_AHEAD = 0.2  # m of readings, with which a reading is compared
_STARTS_BELOW = 0.8  # of the resistance ahead: a push starts slack
_ENDS_AT = 0.9  # of the resistance ahead: the cone has taken up its load
_DROPS_TO = 0.2  # of the reading before: no change of soil unloads a cone so fast
_MAX_DROP_STEP = 0.11  # m, between those two readings
_MIN_BEFORE_DROP = 200.0  # kPa; smaller readings scatter too much to tell
_HANGING = 50.0  # kPa; a cone in an open hole reads less
_WATER_WEIGHT = 10.0  # kN/m3; soil resists with more than the weight of water above it

_ANCHOR = 0.3  # m of readings, whose mean stands for the ground at one end of a gap
_BRIDGE_STEP = 0.05  # m
_MAX_BRIDGE_POINTS = 200
_MAX_U2_HELD = 0.5  # m, beyond its first and last reading


class ConeGap(NamedTuple):
    """No reading is used between `top` and `bottom`, though they start again at `resumes`."""

    top: float
    resumes: float
    bottom: float


@dataclass(frozen=True)
class Trace:
    """Cone readings in kPa, top down. `fs` is NaN where there is none."""

    depth: Array
    qc: Array
    qt: Array
    fs: Array

    def at(self, rows: ArrayLike) -> Self:
        """Only these rows."""
        index = np.asarray(rows)
        return type(self)(self.depth[index], self.qc[index], self.qt[index], self.fs[index])

    @property
    def _rows(self) -> Array:
        """A row of depth, qc, qt and fs for each reading."""
        return np.column_stack([self.depth, self.qc, self.qt, self.fs])

    def _mean(self, top: float, bottom: float) -> Array:
        """The mean depth and readings in a stretch. So one spike does not fill a gap."""
        return np.asarray(self._rows[(self.depth >= top) & (self.depth <= bottom)].mean(axis=0))

    def _with(self, added: list[Array]) -> Self:
        """The trace with more rows, each at its depth."""
        rows = np.vstack([self._rows, *added])
        return type(self)(*rows[np.argsort(rows[:, 0], kind="stable")].T)

    def cut(self, top: float, bottom: float) -> Self:
        """With a first or last reading beyond these depths replaced by the line's value there."""
        rows = self._rows
        if len(rows) < 2:
            return self
        for end, inner, limit in ((0, 1, top), (-1, -2, bottom)):
            crosses_limit = (rows[end, 0] - limit) * (rows[inner, 0] - limit) < 0
            if crosses_limit:
                share = (limit - rows[end, 0]) / (rows[inner, 0] - rows[end, 0])
                rows[end] += share * (rows[inner] - rows[end])
                rows[end, 0] = limit
        return type(self)(*rows.T)

    def bridged(self, gaps: Sequence[ConeGap], top: float, bottom: float) -> Self:
        """With points on a line across each gap, where that lies between `top` and `bottom`."""
        added = []
        for below in {int(self.depth.searchsorted(gap.bottom)) for gap in gaps}:
            if not 0 < below < len(self.depth):
                continue
            start = self.depth[below - 1]
            end = self.depth[below]
            upper = self._mean(start - _ANCHOR, start)
            lower = self._mean(end, end + _ANCHOR)
            depth = _steps(max(start, top), min(end, bottom))
            depth = depth[(depth > start) & (depth < end)]
            share = (depth - upper[0]) / (lower[0] - upper[0])
            added.append(upper + np.outer(share, lower - upper))
        return self._with(added)

    def continued_up(self, top: float) -> Self:
        """With the first readings repeated up to `top`."""
        first = self.depth[0]
        depth = _steps(top, first)[:-1]
        added = np.tile(self._mean(first, first + _ANCHOR), (len(depth), 1))
        added[:, 0] = depth
        return self._with([added])


def _steps(top: float, bottom: float) -> Array:
    """The depths of the points that fill a stretch without readings, its ends included."""
    if bottom <= top:
        return np.empty(0)
    count = min(int(np.ceil((bottom - top) / _BRIDGE_STEP - 1e-6)), _MAX_BRIDGE_POINTS)
    return np.linspace(top, bottom, count + 1)


@dataclass(frozen=True)
class ConeRecord:
    """A cone's readings that are used, and an account of the others.

    `trace` counts its pressures from the ground's surface. `min_gap` is infinite if the readings
    are far apart.
    """

    trace: Trace
    gaps: list[ConeGap]
    min_gap: float
    left_out: list[LeftOut]
    corrected_here: bool  # whether any qt comes from qc and u2


def _area_ratio(table: Readings, depth: Array) -> Array | float:
    """The typed ratio; else that of each push, or the usual one where a push states none."""
    if "area_ratio" in table.model_fields_set and table.area_ratio:
        return table.area_ratio
    stated = table.column("area_ratios")
    known = ~np.isnan(stated)
    if not known.any():
        return AREA_RATIO
    unstated = np.isnan(stated) & ~np.isnan(table.column("u2"))
    filled = np.interp(depth, depth[known], stated[known])
    return np.where(known, stated, np.where(unstated, AREA_RATIO, filled))


def _pore_pressure(depth: Array, u2: Array) -> Array:
    """A void takes the u2 of the rows beside it. Far beyond its readings it is NaN."""
    known = ~np.isnan(u2)
    if not known.any():
        return u2
    first, last = np.flatnonzero(known)[[0, -1]]
    rows = np.arange(len(depth))
    next_row = (rows >= first - 1) & (rows <= last + 1)
    near = (depth >= depth[first] - _MAX_U2_HELD) & (depth <= depth[last] + _MAX_U2_HELD)
    filled = np.where(known, u2, np.interp(depth, depth[known], u2[known]))
    return np.where(next_row | near, filled, np.nan)


def _far_below(qt: Array, qc: Array, u2: Array) -> Mask:
    """Where qt cannot be the corrected qc: only a negative u2 can make it the smaller."""
    lowest = 0.8 * qc - 50.0 + np.fmin(u2, 0.0)
    wrong = (qt < lowest) | ((qt == 0) & (qc > _HANGING))
    if 2 * wrong.sum() > (~np.isnan(qt + qc)).sum():  # the whole column is something else
        return np.asarray(~np.isnan(qt))
    return np.asarray(wrong)


def _hanging(depth: Array, tip: Array) -> int:
    """How many of the first readings were taken in an open hole, before the cone met soil."""
    count = int(np.argmax(tip >= _HANGING))
    if count < 2 or depth[count] - depth[0] < _SURFACE:
        return 0
    is_open = np.median(tip[:count]) < _WATER_WEIGHT * np.median(depth[:count])
    return count if is_open else 0


def _slack(depth: Array, tip: Array) -> int:
    """How many readings a push takes to reach the resistance of the ground.

    They are compared per metre of depth, as a resistance may well grow in proportion to that.
    """
    if depth[0] < _SURFACE:
        return 0
    per_metre = tip / depth
    count = 0
    while count < len(depth) - 2 and depth[count] - depth[0] < _MAX_START:
        end = max(int(depth.searchsorted(depth[count] + _AHEAD, "right")), count + 4)
        ahead = np.median(per_metre[count + 1 : end])
        if per_metre[count] >= ahead * (_ENDS_AT if count else _STARTS_BELOW):
            break
        count += 1
    return count


def _min_gap(depth: Array) -> float:
    """The shortest step in depth that counts as a gap. It is infinite for a design line."""
    spacing = np.diff(np.unique(depth))
    is_of_strata = len(depth) > 1.3 * (len(spacing) + 1)  # most depths are steps
    if is_of_strata or len(spacing) + 1 < _MIN_READINGS or np.median(spacing) > _MAX_SPACING:
        return np.inf
    return max(_MIN_GAP, _GAP_SPACINGS * float(np.median(spacing)))


def _drops(depth: Array, tip: Array) -> Indices:
    """The readings at which the cone has suddenly lost its load, as it does between two pushes."""
    is_next = np.diff(depth) <= _MAX_DROP_STEP
    is_unloaded = (tip[1:] < _DROPS_TO * tip[:-1]) & (tip[:-1] >= _MIN_BEFORE_DROP)
    return np.flatnonzero(is_next & is_unloaded) + 1


def _starts(table: Readings, trace: Trace, min_gap: float) -> dict[str, Mask]:
    """The readings that are not of the ground, by reason."""
    depth = trace.depth
    hanging = np.zeros(len(depth), bool)
    slack = np.zeros(len(depth), bool)
    if np.isfinite(min_gap) and table.trim is not False:
        after_gaps = np.flatnonzero(np.diff(depth) > min_gap) + 1
        stated = depth.searchsorted(table.pushes or ())
        starts = np.unique([0, *after_gaps, *stated, *_drops(depth, trace.qc), len(depth)])
        in_soil = 0  # the first reading below the last open hole
        for start, end in pairwise(starts):
            if start >= in_soil:
                in_soil = start + _hanging(depth[start:], trace.qt[start:])
                hanging[start:in_soil] = True
            if in_soil < end:
                push = slice(in_soil, end)
                slack[in_soil : in_soil + _slack(depth[push], trace.qc[push])] = True
    return {"the cone hangs in an open hole": hanging, "it is the start of a push": slack}


def _gaps(depth: Array, used: Mask, min_gap: float) -> list[ConeGap]:
    """The stretches longer than `min_gap` between the readings that are used."""
    gaps = []
    for above, below in pairwise(np.flatnonzero(used)):
        if depth[below] - depth[above] > min_gap:
            resumes = float(depth[above + 1])
            gaps.append(ConeGap(float(depth[above]), resumes, float(depth[below])))
    return gaps


def _left_out(key: str, reason: str, depth: Array, values: Array) -> list[LeftOut]:
    entry = LeftOut(key, reason, tuple(depth.tolist()), tuple(values.tolist()))
    return [entry] if len(depth) else []


def sea_pressure(water: Water | None) -> float:
    """The pressure of free water on the ground, in kPa."""
    return water.unit_weight * max(-water.depth, 0.0) if water else 0.0


def cone_record(table: Readings, water: Water | None) -> ConeRecord | None:
    """The corrected readings of a table's cone; None if the table has no cone."""
    depth = table.column("depth")
    qc = table.column("qc")
    qt = table.column("qt")
    fs = table.column("fs")
    if np.isnan(qc).all() and np.isnan(qt).all():
        return None
    u2 = _pore_pressure(depth, table.column("u2"))
    wrong = _far_below(qt, qc, u2)
    left_out = _left_out("qt", "it lies far below its qc", depth[wrong], qt[wrong])
    qt = np.where(wrong, np.nan, qt)
    corrected_here = bool((np.isnan(qt) & ~np.isnan(qc + u2)).any())

    ratio = _area_ratio(table, depth)
    sea = sea_pressure(water) if table.zero == "water_surface" else 0.0
    qc = qc - ratio * sea
    qt = np.where(np.isnan(qt), qc + (1 - ratio) * np.nan_to_num(u2 - sea), qt - sea)
    qc = np.where(np.isnan(qc), qt, qc)
    trace = Trace(depth, np.maximum(qc, 0.0), np.maximum(qt, 0.0), fs).at(~np.isnan(qt))
    if not len(trace.depth):
        return None

    min_gap = _min_gap(trace.depth)
    used = np.ones(len(trace.depth), bool)
    tip = "qc" if "qc" in table.given else "qt"
    for reason, rows in _starts(table, trace, min_gap).items():
        written = table.column(tip)[~np.isnan(qt)]
        left_out += _left_out(tip, reason, trace.depth[rows], written[rows])
        used &= ~rows
    gaps = _gaps(trace.depth, used, min_gap)
    return ConeRecord(trace.at(used), gaps, min_gap, left_out, corrected_here)
