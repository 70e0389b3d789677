"""Where a deck puts its nodes: local axes, and the move of an instance.

The data lines are those of *SYSTEM and *INSTANCE in the Abaqus Keywords Guide.
"""

from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.meshing.files.deck_text import words


class Axes(NamedTuple):
    """A local system: its origin, and its three directions as rows."""

    origin: Array
    directions: Array

    def to_global(self, points: Array) -> Array:
        return points if self is GLOBAL else self.origin + points @ self.directions


GLOBAL = Axes(np.zeros(3), np.eye(3))


def numbers(line: str, count: int) -> list[float]:
    """The first `count` numbers of a line, with 0 for each that is left out."""
    given = [float(word.replace("d", "e") or 0) for word in words(line)[:count]]
    return given + [0.0] * (count - len(given))


def _direction(vector: Array) -> Array:
    length = np.linalg.norm(vector)
    if not 0 < length < np.inf:
        raise ValueError("its points give no direction")
    return np.asarray(vector / length)


def system_axes(lines: list[str]) -> Axes:
    """The axes of a *SYSTEM: the origin, a point on x, and a point in the x-y plane."""
    if not lines:
        return GLOBAL
    if len(lines) > 2 or len(words(lines[0])) > 6:
        raise ValueError("give up to six numbers on its first line, and three on a second")
    origin, on_x = np.reshape(numbers(lines[0], 6), (2, 3))
    if len(lines) == 1 and len(words(lines[0])) <= 3:
        return Axes(origin, np.eye(3))
    if len(lines) == 1:
        x = _direction((on_x - origin) * [1, 1, 0])
        z = np.array([0.0, 0.0, 1.0])
    else:
        x = _direction(on_x - origin)
        z = _direction(np.cross(x, numbers(lines[1], 3) - origin))
    return Axes(origin, np.array([x, np.cross(z, x), z]))


def instance_axes(lines: list[str]) -> Axes:
    """The axes of an *INSTANCE, which is first shifted and then turned about a line."""
    if not lines:
        return GLOBAL
    if len(lines) > 2 or len(words(lines[0])) > 3:
        raise ValueError("give a translation on its first line, and any rotation on a second")
    shift = np.array(numbers(lines[0], 3))
    if len(lines) == 1:
        return Axes(shift, np.eye(3))
    *ends, degrees = numbers(lines[1], 7)
    if degrees == 0:
        return Axes(shift, np.eye(3))
    start, end = np.reshape(ends, (2, 3))
    axis = _direction(end - start)
    angle = np.radians(degrees)
    # Rodrigues' formula, for row vectors.
    along = np.outer(axis, axis)
    turned = along + np.cos(angle) * (np.eye(3) - along) + np.sin(angle) * np.cross(axis, np.eye(3))
    return Axes(start + (shift - start) @ turned, turned)


def from_cylindrical(points: Array) -> Array:
    """x, y and z from a radius, an angle in degrees and z."""
    radius, degrees, z = points.T
    angle = np.radians(degrees)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])
