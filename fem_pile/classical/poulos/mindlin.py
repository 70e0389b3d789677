"""Mindlin's (1936) displacement along a horizontal force in a half-space, summed over strips.

See "Poulos" in docs/theory/classical.md. A strip faces the force, and is cut into elements at the
depths `edges`. Entry (i, j) of each matrix is E times the displacement at the depth `z[i]`, for a
unit force per length that is spread evenly over element j.
"""

import math

import numpy as np

from fem_pile.arrays import Array

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


def _scale(nu: float) -> float:
    return (1 + nu) / (8 * math.pi * (1 - nu))


def on_strip(z: Array, edges: Array, width: float, nu: float) -> Array:
    """The displacement on the loaded strip's centre line, in closed form."""
    b = width / 2
    z = z[:, None]

    def integral_of_inverse_distance(t: Array) -> Array:
        """The integral of 1/R over half the width, and over a height t."""
        return t * np.arcsinh(b / np.maximum(abs(t), 1e-100)) + b * np.arcsinh(t / b)

    a = np.maximum(edges + z, 1e-100)  # the depth below the image of the point
    R = np.hypot(a, b)
    from_image = integral_of_inverse_distance(a)
    from_surface = from_image - b * (a / (R + a) + np.arcsinh(a / b)) / 2
    down_to_edge = (
        (3 - 4 * nu) * integral_of_inverse_distance(edges - z)
        + from_image
        + 2 * z * (z * b / (a * (R + a)) - np.arcsinh(b / a))
        + 4 * (1 - nu) * (1 - 2 * nu) * from_surface
    )
    return _scale(nu) * np.diff(down_to_edge, axis=1) / b


def beside_strip(z: Array, edges: Array, width: float, nu: float, x: float, y: float) -> Array:
    """The displacement on a vertical line `x` ahead of the strip's centre and `y` to its side.

    Kelvin's terms are integrated exactly down the strip. All else is by Gauss's rule.
    """
    r_squared = x**2 + (y + _GAUSS_POINTS * width / 2) ** 2  # in plan, to points across the strip
    t = (edges - z[:, None])[..., None]
    from_inverse_distance = (3 - 4 * nu) * np.arcsinh(t / np.sqrt(r_squared))
    kelvin = from_inverse_distance + x**2 * t / (r_squared * np.sqrt(r_squared + t**2))

    # The axes are the depth, the element, the point across it and the point down it.
    half_height = np.diff(edges)[:, None] / 2
    c = (edges[:-1, None] + half_height * (1 + _GAUSS_POINTS))[None, :, None, :]
    depth = z[:, None, None, None]
    a = depth + c
    R = np.sqrt(r_squared[:, None] + a**2)
    image = (
        1 / R
        + (3 - 4 * nu) * x**2 / R**3
        + 2 * c * depth / R**3 * (1 - 3 * x**2 / R**2)
        + 4 * (1 - nu) * (1 - 2 * nu) / (R + a) * (1 - x**2 / (R * (R + a)))
    )
    down_elements = np.diff(kelvin, axis=1) + image @ _GAUSS_WEIGHTS * half_height
    return _scale(nu) * down_elements @ _GAUSS_WEIGHTS / 2


def strips(z: Array, edges: Array, width: float, nu: float, positions: Array) -> Array:
    """The block matrix of equal strips, at (piles, 2) `positions` along the force and across it."""
    blocks = {(0.0, 0.0): on_strip(z, edges, width, nu)}

    def between(offset: Array) -> Array:
        x, y = np.round(abs(offset) / width, 10)
        if (x, y) not in blocks:
            blocks[x, y] = beside_strip(z, edges, width, nu, x * width, y * width)
        return blocks[x, y]

    return np.block([[between(here - loaded) for loaded in positions] for here in positions])
