"""Randolph's (1981) interaction factors, and the flexibility of a group that follows from them.

See "Randolph" in docs/theory/classical.md.
"""

import math

import numpy as np

from fem_pile.arrays import Array
from fem_pile.classical.poulos.influence import Interaction, require_range
from fem_pile.errors import CaseError


def _below_one(alpha: Array) -> Array:
    """A factor that is reduced where it passes 1/2, so that it stays below 1."""
    return np.where(alpha > 0.5, 1 - 1 / (4 * alpha), alpha)


def _factors(
    stiffness_ratio: float, rho: float, spacing: Array, cosine_squared: Array
) -> tuple[Array, Array]:
    """The factors of free heads and of fixed heads, at a `spacing` in widths."""
    common = rho * stiffness_ratio ** (1 / 7) * (1 + cosine_squared) / (2 * spacing)
    return _below_one(0.5 * common), _below_one(0.6 * common)


def randolph_interaction(
    stiffness_ratio: float, homogeneity: float, spacing: float, angle: float = 0.0
) -> Interaction:
    """Factors of two piles `spacing` widths apart, on a line at `angle` degrees to the load.

    `stiffness_ratio` is Ep/Gc. `homogeneity` is rho: 1 for uniform soil, 0.5 for Gibson soil.
    """
    require_range("stiffness_ratio", stiffness_ratio, 1, 1e12)
    require_range("homogeneity", homogeneity, 0.5, 1)
    require_range("spacing", spacing, 1, 1e9)
    require_range("angle", angle, -360, 360)
    cosine_squared = np.array(math.cos(math.radians(angle)) ** 2)
    factors = _factors(stiffness_ratio, homogeneity, np.array(spacing), cosine_squared)
    free, fixed = map(float, factors)
    return Interaction(uH=free, uM=free**2, thetaH=free**2, thetaM=free**3, uF=fixed)


def _require_positive(eigenvalues: Array) -> None:
    if eigenvalues.min() <= 0:
        raise CaseError(
            "group: the piles stand too close for Randolph's interaction factors, which give "
            "them a negative stiffness; use the poulos or the continuum method"
        )


def _square_root(flexibility: Array) -> Array:
    """The symmetric square root of a matrix."""
    eigenvalues, vectors = np.linalg.eigh(flexibility)
    _require_positive(eigenvalues)
    return vectors * np.sqrt(eigenvalues) @ vectors.T


def group_flexibility(single: Array, stiffness_ratio: float, rho: float, points: Array) -> Array:
    """The (2 piles, 2 piles) flexibility of a group at the ground.

    Randolph's factors for free and for fixed heads do not come from one matrix. The cross terms
    here are those that keep his uH, thetaM and uF all exact, so any restraint between is covered.

    Parameters
    ----------
    single
        The (2, 2) flexibility of one pile.
    stiffness_ratio, rho
        Ep/Gc, and the soil's homogeneity.
    points
        The (piles, 2) positions in widths, along the load and across it.
    """
    offset = points[:, None] - points
    spacing = np.linalg.norm(offset, axis=2)
    np.fill_diagonal(spacing, 1.0)  # any value but 0
    free, fixed = _factors(stiffness_ratio, rho, spacing, (offset[..., 0] / spacing) ** 2)
    np.fill_diagonal(free, 1.0)
    np.fill_diagonal(fixed, 1.0)
    (uH, uM), (_, thetaM) = single
    free_sway = uH * free
    rotation = thetaM * free**3
    fixed_sway = (uH - uM**2 / thetaM) * fixed
    _require_positive(np.linalg.eigvalsh(fixed_sway))

    # The symmetric solution of cross rotation^-1 cross = free_sway - fixed_sway.
    root = _square_root(rotation)
    inverse_root = np.linalg.inv(root)
    cross = root @ _square_root(inverse_root @ (free_sway - fixed_sway) @ inverse_root) @ root
    blocks = np.array([[free_sway, cross], [cross, rotation]])
    return blocks.transpose(2, 0, 3, 1).reshape(2 * len(points), -1)
