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

DEPTH_ROUNDING = 1e-9  # depths that differ by this fraction are the same depth
_TOE_ROUNDING = 5e-5  # a toe this fraction of its depth above a boundary stands on it


@dataclass(frozen=True)
class Curve:
    """The p-y curves at several depths.

    Attributes
    ----------
    evaluate
        Gives p (kN/m) and dp/dy (kPa) for y > 0 (m). The last axis of y runs over the depths.
    peak
        Gives the largest p at each depth: infinite if there is no limit, NaN if it is not known.
    extent
        The deflection beyond which the curves change no more.
    steep
        Whether the slope at the origin is infinite.
    softens_from
        A deflection below which p neither falls, nor levels off and then rises again.
    disturbance
        For a steep curve, the deflection whose secant replaces the initial slope in the check for
        buckling. None stands for the usual fraction of the pile's width.
    """

    evaluate: Callable[[Array], tuple[Array, Array]]
    peak: Callable[[], Array]
    extent: float
    steep: bool = False
    softens_from: float = math.inf
    disturbance: float | None = None


@dataclass(frozen=True, eq=False)
class PileStratum(InLayer):
    """The part of one layer that the pile meets. Close readings are averaged over `window`."""

    top: float
    bottom: float
    window: float = 0.0

    @property
    def py(self) -> PyCurve:
        """The layer's p-y model, which must be given."""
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

    def top_to_bottom(self, given: float | tuple[float, ...], depth: Array) -> Array:
        """A parameter that is given as one value, or as a pair for the layer's top and bottom."""
        ends = (self.profile.tops[self.index], self.profile.bottoms[self.index])
        return np.asarray(np.interp(depth, ends, np.broadcast_to(given, 2)))

    def su_integral(self, depth: Array | float) -> Array:
        """The integral of su from the stratum's top down to `depth`."""
        self.value("su", self.top)  # refuses a layer without su
        su = self.profile.series(self.index, "su")
        return np.asarray(su.integral(depth) - su.integral(self.top))


def _strata_between(profile: Profile, start: float, end: float, window: float) -> list[PileStratum]:
    """The parts of a profile's layers between two depths. The last layer has no bottom."""
    strata = []
    bottoms = [*profile.bottoms[:-1], math.inf]
    for index, (layer_top, layer_bottom) in enumerate(zip(profile.tops, bottoms, strict=True)):
        top = float(max(layer_top, start))
        bottom = float(min(layer_bottom, end))
        if bottom - top > DEPTH_ROUNDING * end:
            strata.append(PileStratum(profile, index, top, bottom, window))
    return strata


class Column:
    """The soil from the scoured surface down to the depth `toe`, in the trench or outside it.

    Attributes
    ----------
    surface
        The depth of the ground after scour.
    strata, bottoms
        The strata from the top down, and the depth of the bottom of each.
    under_toe
        What the toe bears on: the last stratum, or the top of the next layer if the toe stands on
        a boundary.
    """

    def __init__(self, case: Case, toe: float, in_trench: bool = False) -> None:
        self.surface = case.ground.scour
        self._window = WINDOW * case.pile.length
        self._native = Profile(case.layer, case.water)
        self._fill = None
        self._trench_base = 0.0
        self.strata: list[PileStratum] = []
        if case.trench and in_trench:
            self._fill = Profile(case.trench.layer, case.water, "trench.layer")
            self._trench_base = case.trench.depth
            fill_bottom = min(self._trench_base, toe)
            self.strata += _strata_between(self._fill, self.surface, fill_bottom, self._window)
        native_top = max(self.surface, self._trench_base)
        self.strata += _strata_between(self._native, native_top, toe, self._window)
        self.bottoms = np.array([stratum.bottom for stratum in self.strata])
        self.under_toe = self._stratum_under(toe)

    def _stratum_under(self, toe: float) -> PileStratum:
        last = self.strata[-1]
        just_below = toe * (1 + _TOE_ROUNDING)
        profile = self._fill if self._fill and just_below < self._trench_base else self._native
        index = int(profile.index(just_below))
        if profile is last.profile and index == last.index:
            return last
        return PileStratum(profile, index, last.bottom, last.bottom, self._window)

    def _stress_before_scour(self, depth: Array) -> Array:
        if self._fill is None:
            return self._native.effective_stress(depth)
        stress = self._fill.effective_stress(np.minimum(depth, self._trench_base))
        if depth.max() > self._trench_base:
            native = self._native.effective_stress(np.append(depth, self._trench_base))
            stress = stress + np.maximum(native[:-1] - native[-1], 0.0)
        return stress

    def stress(self, stratum: PileStratum, depth: Array) -> Array:
        """The vertical effective stress in kPa after scour, at depths within a stratum."""
        with_surface = np.append(np.minimum(depth, stratum.bottom), self.surface)
        stress = self._stress_before_scour(with_surface)
        return np.maximum(stress[:-1] - stress[-1], 0.0)

    def mean_su(self, stratum: PileStratum, depth: Array) -> Array:
        """The mean su down to `depth`, over the unbroken run of layers that have an su."""
        integral = stratum.su_integral(depth)
        top = stratum.top
        for above in reversed(self.strata[: self.strata.index(stratum)]):
            if not np.any(above.layer.su or 0.0):
                break
            integral = integral + above.su_integral(above.bottom)
            top = above.top
        below_top = depth - top > DEPTH_ROUNDING * stratum.bottom
        return np.divide(integral, depth - top, out=stratum.value("su", depth), where=below_top)


def in_trench(case: Case, pile: Placement) -> bool:
    """Whether the pile's head stands inside the trench."""
    trench = case.trench
    if trench is None:
        return False
    x, y, _ = case.load_point
    return abs(pile.x - x) <= trench.length / 2 and abs(pile.y - y) <= trench.width / 2


@dataclass(frozen=True)
class SpringSite:
    """Where curves are wanted: several depths in one stratum, beside a pile of width `b`.

    `shift` and `surcharge` are Georgiadis's corrections to the depth and to the overburden. See
    "Layers" in docs/theory/winkler.md.
    """

    column: Column
    stratum: PileStratum
    depth: Array
    b: float
    shift: Array | float = 0.0
    surcharge: Array | float = 0.0

    @property
    def py(self) -> PyCurve:
        return self.stratum.py

    @property
    def below_surface(self) -> Array:
        """The true depth below the scoured surface."""
        return np.maximum(self.depth - self.column.surface, 0.0)

    @property
    def x(self) -> Array:
        """The equivalent depth, which sets the ultimate resistance."""
        return np.maximum(self.below_surface + self.shift, 0.0)

    @cached_property
    def stress(self) -> Array:
        """The vertical effective stress that goes with `x`."""
        return np.maximum(self.column.stress(self.stratum, self.depth) + self.surcharge, 0.0)

    @cached_property
    def su(self) -> Array:
        return self.stratum.value("su", self.depth)

    @property
    def mean_su(self) -> Array:
        return self.column.mean_su(self.stratum, self.depth)

    @property
    def k(self) -> Array:
        """The `k` of the layer's p-y model, or 0 if it is not given."""
        return self.stratum.top_to_bottom(self.py.k or 0.0, self.depth)

    def chart(self, key: str, ratios: Array, values: Array) -> Array:
        """The coefficient A or B: the layer's if it gives one, or else `values` against x/b."""
        given = getattr(self.py, key)
        if given is not None:
            ratios, values = np.transpose(given)
        return np.interp(self.x / self.b, ratios, values)
