"""A reinforced concrete section, and its moment-curvature relation from strips.

The concrete follows EN 1992-1-1:2004, equation 3.14 and table 3.1, taken second-hand from
concreteproperties and structuralcodes. Strain and stress are positive in compression.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from fem_pile.arrays import Array
from fem_pile.case.tables.base import Count, Modulus, Size, Stress, Table, measured
from fem_pile.case.tables.bending import MomentCurvature
from fem_pile.errors import CaseError

_STRIPS = 200  # into which a section is cut, parallel to its bending axis
_RING_POINTS = 40  # over which the bars of a circle are smeared
_CURVATURES = 70  # points of a relation
_HALVINGS = 32  # in a bisection
_BREAKING = 0.05  # the steel's strain at which a relation ends, unless the concrete crushes first
_USABLE = 0.98  # of the axial capacity; at the whole of it a section has no relation left


class _Strains(NamedTuple):
    """The concrete's strains at cracking (which is negative), at peak stress and at crushing."""

    cracking: float
    peak: float
    crushing: float


class Concrete(Table):
    """A reinforced concrete section with one ring of equal bars. Its strengths are mean values."""

    strength: Annotated[float, Field(ge=1e4, le=9.8e4), measured("kPa")]
    """The mean cylinder strength of the concrete."""
    tensile_strength: Stress | None = None
    """The tensile strength of the concrete, which carries no tension once it has cracked. Default:
    the mean value of EN 1992-1-1."""
    bars: Annotated[Count, Field(ge=4, le=1000)]
    """The number of bars. In a square it is a multiple of four, with one bar in each corner. In a
    circle their area is spread evenly around the ring."""
    bar_diameter: Size
    """The diameter of each bar."""
    cover: Size
    """The distance from the surface of the pile to the surface of the bars."""
    steel_strength: Annotated[float, Field(ge=1e5, le=2e6), measured("kPa")]
    """The yield stress of the steel, which is elastic and then perfectly plastic."""
    steel_E: Annotated[Modulus, Field(ge=1e8, le=3e8)] = 2e8
    """Young's modulus of the steel."""


def _root(excess: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The roots of many functions, by bisection. Each is negative at `low`, and not at `high`."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = excess(middle) < 0
        low = np.where(below, middle, low)
        high = np.where(below, high, middle)
    return high


@dataclass(frozen=True)
class ReinforcedSection:
    """A circle or a square, hollow if it has a `wall`. `modulus` is the concrete's, if given."""

    concrete: Concrete
    round: bool
    width: float
    wall: float | None
    modulus: float | None

    @cached_property
    def E(self) -> float:
        """The concrete's modulus in kPa: as given, or else from table 3.1."""
        return self.modulus or 22e6 * float((self.concrete.strength / 1e4) ** 0.3)

    @cached_property
    def strains(self) -> _Strains:
        """From table 3.1, whose formulas take the mean strength in MPa."""
        strength = self.concrete.strength / 1e3
        if self.concrete.tensile_strength is not None:
            tensile = self.concrete.tensile_strength
        elif strength <= 58:
            tensile = 1e3 * (0.3 * (strength - 8) ** (2 / 3))
        else:
            tensile = 1e3 * (2.12 * math.log(1 + strength / 10))
        peak = min(0.7 * strength**0.31, 2.8)  # per mille
        crushing = 3.5 if strength < 58 else 2.8 + 27 * ((98 - strength) / 100) ** 4
        return _Strains(-tensile / self.E, peak / 1e3, crushing / 1e3)

    @cached_property
    def _k(self) -> float:
        """The k of equation 3.14: the initial modulus over the secant modulus at the peak."""
        return 1.05 * self.E * self.strains.peak / self.concrete.strength

    def fault(self) -> tuple[str, str] | None:
        """The key at fault and its problem, if there can be no such section."""
        given = self.concrete
        if given.cover + given.bar_diameter >= (self.wall or self.width / 2):
            return "cover", f"leaves no room for bars of {given.bar_diameter:g} m; check the units"
        ring_width = self.width - 2 * given.cover - given.bar_diameter
        ring_length = math.pi * ring_width if self.round else 4 * ring_width
        if given.bars * given.bar_diameter > ring_length:
            return "bars", f"so many of {given.bar_diameter:g} m do not fit in one ring"
        if not self.round and given.bars % 4:
            return "bars", "give a multiple of 4: one in each corner, and as many on each side"
        if (given.tensile_strength or 0) > given.strength / 4:
            return "tensile_strength", "must be at most a quarter of the strength"
        if not self.strains.crushing / self.strains.peak < self._k < 10:
            return "strength", f"does not go with pile.E = {self.E:g} kPa, the concrete's modulus"
        return None

    def _area_from_centre(self, offset: Array, half_width: float) -> Array:
        """The area of a solid section between its centre line and each offset, with its sign."""
        ratio = np.clip(offset / half_width, -1, 1)
        if self.round:
            return np.asarray(half_width**2 * (np.arcsin(ratio) + ratio * np.sqrt(1 - ratio**2)))
        return half_width**2 * (2 * ratio)

    @cached_property
    def _strips(self) -> tuple[Array, Array]:
        """The strips' offsets from the centre line, and their areas."""
        edges = self.width * np.linspace(-0.5, 0.5, _STRIPS + 1)
        area = self._area_from_centre(edges, self.width / 2)
        if self.wall:
            area = area - self._area_from_centre(edges, self.width / 2 - self.wall)
        return (edges[1:] + edges[:-1]) / 2, np.diff(area)

    @cached_property
    def _bars(self) -> tuple[Array, Array]:
        """The bars' offsets and areas. A circle's are smeared, so that no direction is special."""
        given = self.concrete
        radius = (self.width - given.bar_diameter) / 2 - given.cover
        if self.round:
            offsets = np.cos(np.pi * (np.arange(_RING_POINTS) + 0.5) / _RING_POINTS)
        else:
            side = np.linspace(-1, 1, given.bars // 4 + 1)[:-1]
            offsets = np.r_[side, -side, np.ones(len(side)), -np.ones(len(side))]
        area = given.bars * math.pi * given.bar_diameter**2 / 4
        return radius * offsets, np.full(len(offsets), area / len(offsets))

    def _stress(self, strain: Array) -> Array:
        """The concrete's stress: equation 3.14 in compression, and linear until it cracks."""
        k = self._k
        eta = np.maximum(strain, 0) / self.strains.peak
        compression = self.concrete.strength * (k - eta) * eta / (1 + (k - 2) * eta)
        is_stretched = (self.strains.cracking <= strain) & (strain < 0)
        return np.asarray(compression + np.where(is_stretched, self.E * strain, 0.0))

    def _forces(self, top: Array, curvature: Array | float) -> tuple[Array, Array]:
        """The axial compression and the moment, for the strains `top` at the compressed face."""
        given = self.concrete
        strip_offset, strip_area = self._strips
        bar_offset, bar_area = self._bars
        top = top[..., None]
        curvature = np.asarray(curvature)[..., None]
        strip_stress = self._stress(top + curvature * (strip_offset - self.width / 2))
        bar_strain = top + curvature * (bar_offset - self.width / 2)
        steel = np.clip(given.steel_E * bar_strain, -given.steel_strength, given.steel_strength)
        bar_stress = steel - self._stress(bar_strain)  # a bar takes the place of concrete
        axial = strip_stress @ strip_area + bar_stress @ bar_area
        moment = strip_stress @ (strip_area * strip_offset) + bar_stress @ (bar_area * bar_offset)
        return axial, moment

    @property
    def _strains_past_peak(self) -> Array:
        """Strains at the compressed face, among which the axial compression is largest."""
        return np.linspace(self.strains.peak, self.strains.crushing, 12)

    @cached_property
    def axial_limits(self) -> tuple[float, float]:
        """The tension, which is negative, and the compression between which there is a relation."""
        _, bar_area = self._bars
        tension = -self.concrete.steel_strength * bar_area.sum()
        compression, _ = self._forces(self._strains_past_peak, 0.0)
        return _USABLE * float(tension), _USABLE * float(compression.max())

    def _top_strain(self, axial: float, curvature: Array) -> Array:
        """The strain at the compressed face that carries the axial force, at each curvature.

        The section is taken as uncracked if it can be. The strain is NaN if it has failed.
        """

        def excess(top: Array) -> Array:
            return self._forces(top, curvature)[0] - axial

        trials = self._strains_past_peak
        compression, _ = self._forces(trials[:, None], curvature)
        bar_offset, _ = self._bars
        # The top strains at which the section carries most, cracks, and breaks its lowest bar.
        strongest = trials[compression.argmax(axis=0)]
        cracks = self.strains.cracking + curvature * self.width
        breaks = curvature * (self.width / 2 + bar_offset.max()) - _BREAKING

        uncracked = (cracks < strongest) & (excess(np.minimum(cracks, strongest)) <= 0)
        low = np.where(uncracked, cracks, breaks)
        high = np.where(uncracked, strongest, np.minimum(cracks, strongest))
        stands = (low < high) & (excess(np.minimum(low, high)) <= 0) & (excess(high) >= 0)
        return np.where(stands, _root(excess, low, high), np.nan)

    def _curvatures(self, axial: float) -> Array:
        """Curvatures that are evenly spaced in their logarithm, and one just before cracking."""
        cracking, peak, crushing = self.strains
        points = np.geomspace(crushing / 100, crushing + _BREAKING, _CURVATURES) / self.width

        def excess(top: Array) -> Array:
            return self._forces(top, (top - cracking) / self.width)[0] - axial

        low = np.array([cracking])
        high = np.array([peak])
        if excess(low) < 0 < excess(high):  # the axial force alone has not cracked the section
            before_crack = 0.999 * (_root(excess, low, high) - cracking) / self.width
            apart = np.abs(points / before_crack - 1) > 0.01
            points = np.r_[points[apart], before_crack]
        return np.sort(points)

    @lru_cache(maxsize=512)  # noqa: B019 - sections are small values, and equal ones share it
    def relation(self, axial: float) -> MomentCurvature:
        """The relation up to failure, under an axial compression in kN.

        Where the moment would fall, as it does at cracking, it is kept constant.
        """
        low, high = self.axial_limits
        if not low <= axial <= high:
            raise CaseError(
                f"pile.concrete: an axial force of {axial:.4g} kN fails the section, which takes "
                f"{low:.4g} to {high:.4g} kN"
            )
        curvature = self._curvatures(axial)
        top = self._top_strain(axial, curvature)
        count = int(np.isfinite(top).argmin())  # of the points before failure
        if count:  # find the failure more closely
            closer = np.linspace(curvature[count - 1], curvature[count], 12)[1:-1]
            curvature = np.r_[curvature[:count], closer]
            top = np.r_[top[:count], self._top_strain(axial, closer)]
        stands = np.logical_and.accumulate(np.isfinite(top))
        moment = np.maximum.accumulate(self._forces(top[stands], curvature[stands])[1])
        return MomentCurvature(curvature=curvature[stands], moment=moment)
