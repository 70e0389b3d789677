"""The p-y springs at increasing depths, through all the layers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.curves import given
from fem_pile.winkler.curves.models import MODELS
from fem_pile.winkler.curves.pisa import DistributedMoment
from fem_pile.winkler.curves.site import DEPTH_ROUNDING, Column, Curve, SpringSite

STRAIGHT_START = 1e-8  # of the width: a curve is straight up to here, so its slope is finite
DISTURBANCE = 2e-3  # of the width: a small deflection that a stable pile must withstand
_STARTING_DEFLECTION = 2e-3  # of the width: the first iteration takes a steep curve's secant here
_FIRST_SAMPLE = 1e-5  # of the width: the least deflection at which softening is looked for
_SAMPLE_RATIO = 1.1  # between one deflection at which it is looked for and the next


@dataclass(frozen=True)
class StratumSprings:
    """The springs of one stratum, with its layer's multipliers."""

    points: slice  # which of all the depths lie in it
    site: SpringSite
    curve: Curve
    p_multiplier: float
    y_multiplier: float
    straight_start: float  # the deflection up to which the curve is taken to be straight


def points_by_stratum(column: Column, depth: Array) -> list[slice]:
    """Which of the increasing depths lie in each stratum. A boundary belongs to the one above."""
    rounding = DEPTH_ROUNDING * column.bottoms[-1]
    tops = [column.surface - rounding, *(column.bottoms[:-1] + rounding)]
    edges = [*np.searchsorted(depth, tops), len(depth)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _stratum_springs(site: SpringSite, points: slice) -> StratumSprings:
    py = site.py
    return StratumSprings(
        points,
        site,
        curve=MODELS[py.model].curve(site),
        p_multiplier=1.0 if py.p_multiplier is None else py.p_multiplier,
        y_multiplier=py.y_multiplier or 1.0,
        straight_start=1e-100 if py.model == "table" else STRAIGHT_START * site.b,
    )


def _least_chord(part: StratumSprings, near: Array, far: Array) -> Array:
    """The least slope of short chords of the curves, between two deflections of each.

    The deflections are those before the y-multiplier.
    """
    span = np.maximum(far / near, 1.0)
    chords = max(math.ceil(math.log(span.max(), _SAMPLE_RATIO)), 1)
    ratio = span ** (1 / chords)
    moves = span > 1 + 1e-9
    least = np.full(len(near), np.inf)
    y = near
    p, _ = part.curve.evaluate(y)
    for _ in range(chords):
        next_p, _ = part.curve.evaluate(y * ratio)
        rise = part.p_multiplier / part.y_multiplier * (next_p - p)
        in_contact = (p != 0) | (next_p != 0)  # closing a gap is no dip
        slope = np.divide(rise, y * (ratio - 1), out=least.copy(), where=moves & in_contact)
        least = np.minimum(least, slope)
        y = y * ratio
        p = next_p
    return least


class PySprings:
    """The p-y curves at increasing depths. A depth above the ground has no spring.

    Attributes
    ----------
    parts
        The springs of each stratum that contains any of the depths.
    has_moments
        Whether any has a distributed moment.
    steep
        Whether any starts with an infinite slope.
    softens
        Whether any falls, or levels off and then rises again.
    """

    def __init__(self, sites: Sequence[SpringSite], depth: Array) -> None:
        self.width = sites[0].b
        self.count = len(depth)
        self.parts = []
        for site, points in zip(sites, points_by_stratum(sites[0].column, depth), strict=True):
            if points.stop > points.start:
                self.parts.append(_stratum_springs(replace(site, depth=depth[points]), points))
        self.has_moments = any(MODELS[part.site.py.model].moment for part in self.parts)
        self.steep = any(part.curve.steep for part in self.parts)
        self.softens = any(part.curve.softens_from < np.inf for part in self.parts)
        self.linear = all(part.site.py.model == "linear" for part in self.parts)

    def moduli(self, y: Array) -> tuple[Array, Array]:
        """The secant p/y and the tangent dp/dy in kPa. The last axis of y runs over the depths."""
        secant = np.zeros(y.shape)
        tangent = np.zeros(y.shape)
        size = np.abs(y)
        for part in self.parts:
            on_curve = size[..., part.points] / part.y_multiplier
            past_start = np.maximum(on_curve, part.straight_start)
            p, slope = part.curve.evaluate(past_start)
            ratio = p / past_start
            scale = part.p_multiplier / part.y_multiplier
            secant[..., part.points] = scale * ratio
            tangent[..., part.points] = scale * np.where(on_curve < past_start, ratio, slope)
        return secant, tangent

    @cached_property
    def _moments(self) -> list[tuple[StratumSprings, DistributedMoment]]:
        moments = []
        for part in self.parts:
            moment_at = MODELS[part.site.py.model].moment
            if moment_at is not None:
                moments.append((part, moment_at(part.site)))
        return moments

    def moment_moduli(self, rotation: Array, p: Array) -> tuple[Array, Array, Array]:
        """For the distributed moment m: m/rotation and dm/d(rotation) in kN, and d|m|/d|p| in m.

        `p` is the reaction of these springs. A layer's multipliers scale m as they do p.
        """
        secant, tangent, coupling = np.zeros((3, *rotation.shape))
        for part, moment in self._moments:
            stiffness = moment.stiffness / part.y_multiplier
            size = np.abs(rotation[..., part.points])
            elastic = stiffness * size <= moment.limit
            ratio = np.where(elastic, stiffness, moment.limit / np.where(elastic, 1.0, size))
            scale: Array | float = part.p_multiplier
            if moment.follows_p:
                scale = np.abs(p[..., part.points])
                coupling[..., part.points] = ratio * size
            secant[..., part.points] = scale * ratio
            tangent[..., part.points] = np.where(elastic, scale * stiffness, 0.0)
        return secant, tangent, coupling

    @cached_property
    def starting_moduli(self) -> Array:
        """Moduli for the first iteration: the initial slope, or a secant where that is infinite."""
        y = np.zeros(self.count)
        for part in self.parts:
            if part.curve.steep:
                y[part.points] = _STARTING_DEFLECTION * self.width
        secant, _ = self.moduli(y)
        return secant

    def least_slope(self, start: Array, end: Array) -> Array:
        """The least dp/dy that each spring meets in a dip of its curve, from `start` to `end`.

        It is infinite for a spring that meets no dip, because its tangent at `end` is the least.
        """
        least = np.full(self.count, np.inf)
        nearest = np.where(start * end > 0, np.minimum(np.abs(start), np.abs(end)), 0.0)
        furthest = np.maximum(np.abs(start), np.abs(end))
        for part in self.parts:
            first_dip = max(part.curve.softens_from, _FIRST_SAMPLE * self.width)
            far = furthest[part.points] / part.y_multiplier
            if far.max() > first_dip:
                near = np.maximum(nearest[part.points] / part.y_multiplier, first_dip)
                least[part.points] = _least_chord(part, near, far)
        return least

    def disturbed(self, steep_only: bool) -> Array:
        """The most that each spring may add to the pile's stability: its secant once disturbed.

        It is infinite where the curve is still straight there. With `steep_only`, it is also
        infinite for every curve whose initial slope is finite.
        """
        y = np.full(self.count, DISTURBANCE * self.width)
        limited = np.zeros(self.count, dtype=bool)
        for part in self.parts:
            limited[part.points] = part.curve.steep or not steep_only
            if part.curve.disturbance is not None:
                y[part.points] = part.curve.disturbance * part.y_multiplier
        secant, tangent = self.moduli(y)
        return np.where(limited & (tangent < secant), secant, np.inf)

    def peak(self) -> Array:
        """The largest p in kN/m: infinite if there is no limit, and NaN if it is not known."""
        peak = np.zeros(self.count)
        for part in self.parts:
            if part.p_multiplier:
                peak[part.points] = part.p_multiplier * part.curve.peak()
        return peak

    def overrun(self, y: Array) -> Array:
        """How much each spring relies on a table beyond its last point, from 0 to 1."""
        weight = np.zeros(self.count)
        for part in self.parts:
            if part.site.py.model == "table" and part.site.py.extrapolate is None:
                on_curve = np.abs(y[part.points]) / part.y_multiplier
                weight[part.points] = given.overrun(part.site, on_curve)
        return weight
