"""Soil properties and at-rest stresses against depth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array, Indices
from fem_pile.case.series import Series
from fem_pile.case.tables.soil import Layer, Water
from fem_pile.errors import CaseError

WINDOW = 0.01  # of a pile's length: the one-dimensional methods average close readings over it


def cell_window(depth: Array) -> Array:
    """(cells, 1): the length that a quadrature point stands for, from depths (cells, points)."""
    return np.asarray(np.ptp(depth, axis=-1, keepdims=True) / 2)


class Profile:
    """A column of layers, the last of which continues downward with its bottom values.

    `path` is the layers' key in the case, for messages. Depths may be arrays of any shape.
    """

    def __init__(
        self, layers: Sequence[Layer], water: Water | None = None, path: str = "layer"
    ) -> None:
        self.layers, self.water, self.path = tuple(layers), water, path
        self.bottoms = np.array([layer.bottom for layer in layers])
        self.tops = np.concatenate([[0.0], self.bottoms[:-1]])

    def index(self, depth: ArrayLike) -> Indices:
        """The layer at each depth. A boundary belongs to the layer above it."""
        return np.minimum(np.searchsorted(self.bottoms, np.asarray(depth)), len(self.layers) - 1)

    def has(self, index: int, key: str) -> bool:
        """Whether the layer has the property, be it given or derived."""
        return getattr(self.layers[index], key) is not None

    def require(self, index: int, key: str, purpose: str = "this analysis") -> None:
        """Raise `CaseError` unless the layer has the property."""
        if not self.has(index, key):
            key = "nu" if key == "G0" and self.has(index, "E") else key
            rival = {"E": ", or G0", "G0": ", or E and nu", "phi": ", or relative_density"}
            raise CaseError(
                f"{self.path}[{index + 1}].{key} is missing; {purpose} needs it{rival.get(key, '')}"
            )

    def series(self, index: int, key: str) -> Series:
        """A property of one layer, from its top to its bottom."""
        self.require(index, key)
        layer = self.layers[index]
        if (origin := layer.origin(key)) and origin.series:
            return origin.series
        return Series.of([self.tops[index], self.bottoms[index]], getattr(layer, key))

    def in_layer(self, index: int, key: str, depth: ArrayLike, window: ArrayLike = 0.0) -> Array:
        """A property of one layer, held constant beyond the layer's ends.

        Close readings of a table are averaged over `window`, the length that each depth stands for.
        """
        return self.series(index, key).averaged(depth, window)

    def in_cells(self, index: int, key: str, depth: Array, per_cell: int) -> Array:
        """`in_layer` at quadrature points, of which `per_cell` in a row belong to one cell."""
        cells = depth.reshape(-1, per_cell)
        return self.in_layer(index, key, cells, cell_window(cells)).reshape(depth.shape)

    def in_spans(self, index: int, key: str, depth: Array, span: Array) -> Array:
        """`in_layer` at points that stand for the ground between the depths `span`, (2, ...).

        A point need not lie in the middle of its span, as a node at the end of a cell does not.
        """
        series = self.series(index, key)
        if len(series.depths) <= 2:
            return series(depth)
        above, below = np.searchsorted(np.unique(series.points[0]), span)
        return np.where(below - above > 1, series.mean(*span), series(depth))

    def near(self, index: int, key: str, depth: float, length: float) -> float:
        """A property of one layer at a depth; of a table, its mean within `length` of there."""
        series = self.series(index, key)
        reach = length if len(series.depths) > 2 else 0.0
        span = np.clip([depth - reach, depth + reach], series.depths[0], series.depths[-1])
        return float(series.mean(*span))

    def nu(self, index: int) -> float:
        """Poisson's ratio: the layer's own, or the default that goes with G0."""
        self.require(index, "nu")
        return self.layers[index].nu or 0.0

    def value(self, key: str, depth: ArrayLike, window: float = 0.0) -> Array:
        """A property such as ``"E"`` or ``"su"``; only the layers that are met must have it."""
        depth = np.asarray(depth, dtype=float)
        index, values = self.index(depth), np.empty(depth.shape)
        for i in np.unique(index):
            values[index == i] = self.in_layer(int(i), key, depth[index == i], window)
        return values

    def pore_pressure(self, depth: ArrayLike) -> Array:
        """Hydrostatic pore pressure in kPa."""
        depth = np.asarray(depth, dtype=float)
        if self.water is None:
            return np.zeros(depth.shape)
        return self.water.unit_weight * np.maximum(depth - self.water.depth, 0.0)

    def total_stress(self, depth: ArrayLike) -> Array:
        """Vertical total stress in kPa, positive in compression, with any free water above."""
        depth = np.asarray(depth, dtype=float)
        stress = np.zeros(depth.shape) + self.pore_pressure(0.0)
        for i in range(int(self.index(depth.max(initial=0.0))) + 1):
            self.require(i, "unit_weight", "the overburden stress")
            layer, top = self.layers[i], self.tops[i]
            weight = layer.unit_weight or 0.0
            bottom = self.bottoms[i] if i + 1 < len(self.layers) else math.inf
            if layer.gives("unit_weight"):
                stress = stress + weight * (np.clip(depth, top, bottom) - top)
            else:
                series = self.series(i, "unit_weight")
                stress = stress + series.integral(np.clip(depth, top, bottom))
                weight = float(series.between(self._wet(i), self.bottoms[i]).points[1].min())
            if self.water and self.water.depth < bottom and weight < self.water.unit_weight:
                raise CaseError(
                    f"{self.path}[{i + 1}].unit_weight = {weight:g}: lighter than the water "
                    "it lies in; give the total unit weight, not the submerged one"
                )
        return stress

    def _wet(self, index: int) -> float:
        """The depth from which a layer lies under water."""
        level = self.water.depth if self.water else math.inf
        return float(np.clip(level, self.tops[index], self.bottoms[index]))

    def effective_stress(self, depth: ArrayLike) -> Array:
        """Vertical effective stress in kPa, positive in compression."""
        return np.maximum(self.total_stress(depth) - self.pore_pressure(depth), 0.0)

    def K0(self, index: int) -> float:
        """The layer's own K0; else Jaky's 1 - sin(phi); else 1."""
        layer = self.layers[index]
        return layer.K0 or 1 - math.sin(math.radians(layer.phi or 0.0))

    def K0_at(self, index: int, depth: ArrayLike) -> Array:
        """K0 at each depth: it varies within a layer only if a table gives it."""
        if self.has(index, "K0"):
            return self.in_layer(index, "K0", depth)
        return np.full(np.shape(depth), self.K0(index))


@dataclass(frozen=True, eq=False)
class InLayer:
    """Something that lies in one layer of a profile."""

    profile: Profile
    index: int

    @property
    def layer(self) -> Layer:
        return self.profile.layers[self.index]

    @property
    def path(self) -> str:
        return f"{self.profile.path}[{self.index + 1}]"
