"""A property against depth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array


@dataclass(frozen=True)
class Series:
    """A function of depth that is linear between its points, and constant beyond them.

    A repeated depth is a step.
    """

    depths: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def of(cls, depths: ArrayLike, values: ArrayLike) -> Self:
        """A series from arrays. One value serves for every depth."""
        depths, values = np.broadcast_arrays(np.asarray(depths, float), np.asarray(values, float))
        return cls(tuple(depths.tolist()), tuple(values.tolist()))

    @cached_property
    def points(self) -> Array:
        """(2, n): the depths and the values."""
        return np.array([self.depths, self.values])

    def __call__(self, depth: ArrayLike) -> Array:
        """The value at each depth; at a step, the one below it."""
        return np.asarray(np.interp(np.asarray(depth, dtype=float), *self.points))

    def above(self, depth: ArrayLike) -> Array:
        """The value at each depth; at a step, the one above it."""
        z, value = self.points[:, ::-1]
        return np.asarray(np.interp(np.negative(depth), -z, value))

    def integral(self, depth: ArrayLike) -> Array:
        """The integral from the first point down to each depth."""
        z, value = self.points
        depth = np.asarray(depth, dtype=float)
        to_points = np.append(0.0, np.cumsum(np.diff(z) * (value[1:] + value[:-1]) / 2))
        inside = np.clip(depth, z[0], z[-1])
        above = np.searchsorted(z, inside, "right") - 1  # the point above each depth
        from_point = (value[above] + self(inside)) / 2 * (inside - z[above])
        beyond_ends = (depth - inside) * np.where(depth < inside, value[0], value[-1])
        return np.asarray(to_points[above] + from_point + beyond_ends)

    def mean(self, top: ArrayLike, bottom: ArrayLike) -> Array:
        """The mean between two depths; the value there if they are the same."""
        span = np.subtract(bottom, top)
        total = self.integral(bottom) - self.integral(top)
        return np.divide(total, span, out=self(top), where=span > 1e-9 * np.abs(bottom))

    def averaged(self, depth: ArrayLike, window: ArrayLike) -> Array:
        """The mean over a window centred on each depth, where that contains several points.

        So close readings are not sampled by chance, and a sparse table keeps its own values. The
        window narrows towards the ends, which keeps a straight line as it is.
        """
        z = self.points[0]
        depth = np.asarray(depth, dtype=float)
        if len(z) <= 2:
            return self(depth)
        half = np.minimum(np.divide(window, 2), np.maximum(depth - z[0], 0.0))
        half = np.minimum(half, np.abs(z[-1] - depth))
        first = np.searchsorted(self._distinct_depths, depth - half)
        last = np.searchsorted(self._distinct_depths, depth + half)
        half = np.where(last - first > 1, half, 0.0)
        return self.mean(depth - half, depth + half)

    @cached_property
    def _distinct_depths(self) -> Array:
        return np.unique(self.points[0])

    def between(self, top: float, bottom: float) -> Self:
        """The part from `top` to `bottom`, with the values on its own side of a step at either."""
        z, value = self.points
        inner = (z > top) & (z < bottom)
        above = self.above(bottom)
        return self.of(np.r_[top, z[inner], bottom], np.r_[self(top), value[inner], above])

    def with_depths(self, depths: ArrayLike) -> Self:
        """The same function with points at these depths too."""
        new = np.setdiff1d(depths, self.depths)
        z, value = np.hstack([self.points, [new, self(new)]])
        order = np.argsort(z, kind="stable")
        return self.of(z[order], value[order])

    def scaled(self, factor: float) -> Self:
        """The series with every value multiplied by `factor`."""
        return self.of(self.depths, factor * self.points[1])
