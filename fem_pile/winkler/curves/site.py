"""The soil beside a pile, as the p-y models see it: after scour, and through any trench."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case, Placement, Profile, PyCurve
from fem_pile.case.profile import WINDOW, InLayer
from fem_pile.errors import CaseError

ROUNDING = 1e-9  # depths that differ by this fraction are the same depth
TOE_ROUNDING = 5e-5  # a toe this fraction of its depth above a boundary stands on it


@dataclass(frozen=True)
class Curve:
    """The p-y curves at a row of depths.

    Attributes
    ----------
    evaluate
        (p, dp/dy) for y > 0. The last axis of y runs over the depths.
    peak
        The largest p at each depth; infinite if there is no limit, NaN if it is not known.
    extent
        The deflection beyond which nothing new happens.
    steep
        Whether the slope at the origin is infinite.
    softens
        A deflection below which p neither falls, nor levels off only to rise again.
    disturbance
        For a steep curve, the deflection whose secant stands in for the initial slope in the test
        for buckling; None for the usual fraction of the pile's width.
    """

    evaluate: Callable[[Array], tuple[Array, Array]]
    peak: Callable[[], Array]
    extent: float
    steep: bool = False
    softens: float = math.inf
    disturbance: float | None = None


@dataclass(frozen=True, eq=False)
class Stratum(InLayer):
    """The part of one layer that the pile meets. Close readings are averaged over `window`."""

    top: float
    bottom: float
    window: float = 0.0

    @property
    def py(self) -> PyCurve:
        if self.layer.py is None:
            raise CaseError(
                f"{self.path}.py is missing; the winkler method needs a p-y model for each layer "
                'along the pile, such as py = { model = "api_sand", k = 11000 }'
            )
        return self.layer.py

    def value(self, key: str, depth: Array | float) -> Array:
        """A property of the layer that its p-y model needs."""
        self.profile.require(self.index, key, f"the p-y model {self.py.model}")
        if getattr(self.layer, key) in (0.0, (0.0, 0.0)):
            raise CaseError(f"{self.path}.{key} = 0: {self.py.model} needs a value above 0")
        return self.profile.in_layer(self.index, key, depth, self.window)

    def su_integral(self, depth: Array | float) -> Array:
        """The integral of su from the stratum's top down to `depth`."""
        self.value("su", self.top)
        su = self.profile.series(self.index, "su")
        return np.asarray(su.integral(depth) - su.integral(self.top))


class Column:
    """The strata from the scoured surface down to `toe`, in or outside the trench.

    `under_toe` is what the toe bears on: the last stratum, or the top of the next layer if the
    toe stands on a boundary.
    """

    def __init__(self, case: Case, toe: float, in_trench: bool = False) -> None:
        self.surface, self._window = case.ground.scour, WINDOW * case.pile.length
        self._native = Profile(case.layer, case.water)
        self._fill, self._base = None, 0.0
        self.strata: list[Stratum] = []
        if case.trench and in_trench:
            self._fill = Profile(case.trench.layer, case.water, "trench.layer")
            self._base = case.trench.depth
            self._add(self._fill, self.surface, min(self._base, toe))
        self._add(self._native, max(self.surface, self._base), toe)
        self.bottoms = np.array([stratum.bottom for stratum in self.strata])
        self.under_toe = self._under(toe)

    def _under(self, toe: float) -> Stratum:
        last = self.strata[-1]
        below = toe * (1 + TOE_ROUNDING)
        profile = self._fill if self._fill and below < self._base else self._native
        index = int(profile.index(below))
        if profile is last.profile and index == last.index:
            return last
        return Stratum(profile, index, last.bottom, last.bottom, self._window)

    def _add(self, profile: Profile, start: float, end: float) -> None:
        bottoms = [*profile.bottoms[:-1], math.inf]
        for index, (top, bottom) in enumerate(zip(profile.tops, bottoms, strict=True)):
            top, bottom = max(top, start), min(bottom, end)
            if bottom - top > ROUNDING * end:
                self.strata.append(Stratum(profile, index, float(top), float(bottom), self._window))

    def _unscoured(self, depth: Array) -> Array:
        if self._fill is None:
            return self._native.effective_stress(depth)
        stress = self._fill.effective_stress(np.minimum(depth, self._base))
        if depth.max() > self._base:
            native = self._native.effective_stress(np.append(depth, self._base))
            stress = stress + np.maximum(native[:-1] - native[-1], 0.0)
        return stress

    def stress(self, stratum: Stratum, depth: Array) -> Array:
        """Vertical effective stress under the scoured surface, at depths within a stratum."""
        depth = np.append(np.minimum(depth, stratum.bottom), self.surface)
        stress = self._unscoured(depth)
        return np.maximum(stress[:-1] - stress[-1], 0.0)

    def mean_su(self, stratum: Stratum, depth: Array) -> Array:
        """The mean su down to `depth`, over the unbroken run of layers that have an su."""
        total, top = stratum.su_integral(depth), stratum.top
        for above in reversed(self.strata[: self.strata.index(stratum)]):
            if not np.any(above.layer.su or 0.0):
                break
            total, top = total + above.su_integral(above.bottom), above.top
        thick = depth - top > ROUNDING * stratum.bottom
        return np.divide(total, depth - top, out=stratum.value("su", depth), where=thick)


def in_trench(case: Case, pile: Placement) -> bool:
    """Whether the pile's head stands inside the trench."""
    x, y, _ = case.load_point
    trench = case.trench
    if trench is None:
        return False
    return abs(pile.x - x) <= trench.length / 2 and abs(pile.y - y) <= trench.width / 2


@dataclass(frozen=True)
class Site:
    """A row of depths in one stratum, and the pile's width `b` there.

    `shift` and `surcharge` are Georgiadis's corrections to the depth and to the overburden.
    """

    column: Column
    stratum: Stratum
    depth: Array
    b: float
    shift: Array | float = 0.0
    surcharge: Array | float = 0.0

    @property
    def py(self) -> PyCurve:
        return self.stratum.py

    @property
    def cover(self) -> Array:
        """Depth below the scoured surface."""
        return np.maximum(self.depth - self.column.surface, 0.0)

    @property
    def x(self) -> Array:
        """The depth that sets the ultimate resistance."""
        return np.maximum(self.cover + self.shift, 0.0)

    @cached_property
    def stress(self) -> Array:
        return np.maximum(self.column.stress(self.stratum, self.depth) + self.surcharge, 0.0)

    @cached_property
    def su(self) -> Array:
        return self.stratum.value("su", self.depth)

    @property
    def mean_su(self) -> Array:
        return self.column.mean_su(self.stratum, self.depth)

    @property
    def k(self) -> Array:
        """The model's own k, which may run from the top of the layer to its bottom."""
        profile, index = self.stratum.profile, self.stratum.index
        span = profile.tops[index], profile.bottoms[index]
        return np.interp(self.depth, span, np.broadcast_to(self.py.k or 0.0, 2))

    def chart(self, key: str, ratios: Array, values: Array | dict[bool, Array]) -> Array:
        """The coefficient A or B against x/b: the layer's own, or else the given chart.

        `values` may hold a chart for static (False) and for cyclic (True) loading.
        """
        if (own := getattr(self.py, key)) is not None:
            ratios, values = np.transpose(own)
        chosen = values[self.py.cyclic] if isinstance(values, dict) else values
        return np.interp(self.x / self.b, ratios, chosen)
