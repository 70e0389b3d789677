"""A box with its sides along the axes: the ground, a trench or a cap."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array, Mask


class Box(NamedTuple):
    """A box that is given by two opposite corners, in m."""

    low: Array
    high: Array

    @property
    def sides(self) -> Array:
        return self.high - self.low

    @property
    def in_plan(self) -> Array:
        """(2, 2): the x and y of `low`, and those of `high`."""
        return np.array([self.low[:2], self.high[:2]])

    def grown(self, margin: float) -> Box:
        return Box(self.low - margin, self.high + margin)

    def contains(self, points: Array) -> Mask:
        """Which points lie strictly inside."""
        return np.asarray(((points > self.low) & (points < self.high)).all(axis=-1))

    def contains_in_plan(self, points: Array) -> Mask:
        """Which points lie strictly inside, as seen from above."""
        return Box(self.low[:2], self.high[:2]).contains(points[..., :2])

    def covers_in_plan(self, other: Box) -> bool:
        """Whether no part of the other box lies outside this one, as seen from above."""
        return bool(((other.low >= self.low) & (other.high <= self.high))[:2].all())
