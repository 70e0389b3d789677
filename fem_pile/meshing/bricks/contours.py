"""Closed lines in plan: a pile's wall, its frame, and the lines between its rings.

A contour is the sum of a circle and a rectangle with one centre. It is stored as five numbers:
the radius, the half sides in x and y, and the centre's x and y. Interpolating these numbers turns
a circle smoothly into a rectangle.

A place on a contour is a side and a position along it. The sides are 0 to 3, anticlockwise from
the one that faces +x. The position runs anticlockwise from -1 to 1.
"""

import numpy as np

from fem_pile.arrays import Array

RADIUS = 0
HALF_SIDES = slice(1, 3)
CENTRE = slice(3, 5)

_QUARTER_TURNS = np.array([1, 1j, -1, -1j])  # from side 0 to each side, in the complex plane


def circle(centre: Array, radius: float) -> Array:
    return np.r_[radius, 0.0, 0.0, centre]


def rectangle(low: Array, high: Array) -> Array:
    """The contour between two opposite corners."""
    return np.r_[0.0, (high - low) / 2, (high + low) / 2]


def on_contour(contour: Array, side: int, along: Array) -> Array:
    """The points (..., 2) at the positions `along` one side of the contours (..., 5)."""
    on_square = _QUARTER_TURNS[side] * (1 + 1j * along)
    on_circle = _QUARTER_TURNS[side] * np.exp(0.25j * np.pi * along)
    radius = contour[..., RADIUS]
    half_sides = contour[..., HALF_SIDES]
    x = radius * on_circle.real + half_sides[..., 0] * on_square.real
    y = radius * on_circle.imag + half_sides[..., 1] * on_square.imag
    return np.stack([x, y], axis=-1) + contour[..., CENTRE]
