"""The rows of a group, found from its own geometry, so that they turn with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.case.tables.group import Placement

IN_ROW = 0.25  # widths by which a pile may stand out of line
_NEIGHBOURS = 2.7  # a row may run to any pile within this many times the distance to the nearest


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows across one direction. Lengths are in widths.

    Attributes
    ----------
    facing
        The unit vector in plan that points to the front.
    number
        Each pile's row, from 0 at the front.
    spacing
        Each pile's distance to the row in front. In the first row it is to the one behind, and
        in a single row to the nearest pile beside it.
    scatter
        How far the piles stand out of line, in all.
    """

    facing: Array
    number: Indices
    spacing: Array
    scatter: float

    @property
    def count(self) -> int:
        return int(self.number.max()) + 1

    @property
    def distinct(self) -> bool:
        """Whether the rows are at least a width apart."""
        return self.count == 1 or bool(self.spacing.min() >= 1 - 1e-9)


def facing_width(outline: tuple[float, float], direction: Array) -> Array:
    """The width that a pile shows to each unit vector in plan."""
    return np.asarray(np.linalg.norm(direction * outline[::-1], axis=-1))


def _across(points: Array, outline: tuple[float, float], angle: float) -> Rows:
    facing = np.array([np.cos(angle), np.sin(angle)])
    scaled = points / facing_width(outline, facing)
    along = scaled @ facing
    order = np.argsort(-along)
    gaps = -np.diff(along[order])
    starts = gaps > IN_ROW + 1e-9
    number = np.append(0, np.cumsum(starts))[np.argsort(order)]
    if starts.any():
        spacing = gaps[starts][np.maximum(number - 1, 0)]
    else:
        aside = scaled @ [-facing[1], facing[0]]
        spacing = np.sort(np.abs(aside - aside[:, None]))[:, 1]
    return Rows(facing, number, spacing, float(gaps[~starts].sum()))


def _angles_to_neighbours(points: Array) -> Array:
    """The distinct directions from a pile to a near one, less any right angles."""
    offset = points - points[:, None]
    distance = np.linalg.norm(offset, axis=2)
    np.fill_diagonal(distance, np.inf)
    x, y = offset[distance <= _NEIGHBOURS * distance.min(axis=1, keepdims=True)].T
    angles = np.arctan2(y, x) % (np.pi / 2)
    return np.asarray(angles[np.unique(angles.round(9), return_index=True)[1]])


@lru_cache(maxsize=16)
def weighted_axes(
    positions: tuple[tuple[float, float], ...], outline: tuple[float, float], angle: float
) -> tuple[tuple[float, tuple[Rows, ...]], ...]:
    """Each pair of the group's axes, as its weight and the rows for the four ways along it.

    They are those with the fewest and the straightest rows. Where several are as good, as in a
    triangle, those nearest to `angle` (radians from x) have the most weight, and come first.
    """
    points = np.array(positions) - np.mean(positions, axis=0)

    def rank(axis: float) -> tuple[float, ...]:
        both = [_across(points, outline, axis + turn) for turn in (0, np.pi / 2)]
        counts = sorted(rows.count for rows in both if rows.distinct)
        scatter = sum(rows.scatter for rows in both)
        return -len(counts), *counts, round(scatter, 2)

    ranks = {axis: rank(axis) for axis in _angles_to_neighbours(points)}
    best = min(ranks.values())
    axes = np.array([axis for axis in ranks if ranks[axis] == best])
    nearness = 1 / np.maximum(np.sin(2 * (axes - angle)) ** 2, 1e-30)
    found = []
    for index in np.argsort(-nearness, kind="stable"):
        ways = tuple(_across(points, outline, axes[index] + way * np.pi / 2) for way in range(4))
        found.append((float(nearness[index] / nearness.sum()), ways))
    return tuple(found)


def rows_each_way(
    positions: tuple[tuple[float, float], ...], outline: tuple[float, float], angle: float
) -> tuple[Rows, ...]:
    """The rows of two or more piles, for each of the four ways along the group's nearest axes."""
    return weighted_axes(positions, outline, angle)[0][1]


def group_rows(
    placements: Sequence[Placement], outline: tuple[float, float], movement: Sequence[float]
) -> list[list[int]]:
    """The indices of the piles in each row, from the leading row back.

    `movement` is the group's (x, y) direction of movement, and `outline` is `Pile.outline`. An
    oblique movement takes the rows of the nearest of the group's own axes.
    """
    if len(placements) == 1:
        return [[0]]
    positions = tuple((pile.x, pile.y) for pile in placements)
    ways = rows_each_way(positions, outline, float(np.arctan2(movement[1], movement[0])))
    rows = max(ways, key=lambda rows: float(rows.facing @ np.asarray(movement)))
    return [np.flatnonzero(rows.number == row).tolist() for row in range(rows.count)]
