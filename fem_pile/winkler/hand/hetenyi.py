"""Hetenyi's closed forms for a uniform pile on springs of constant modulus.

See "Hand methods" in docs/theory/winkler.md.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array
from fem_pile.errors import CaseError


@dataclass(frozen=True, eq=False)
class Hetenyi:
    """Profiles with the signs of a `PileResult`, and beta = (Es / 4 EI)^(1/4)."""

    beta: float
    depth: Array
    deflection: Array
    rotation: Array
    moment: Array
    shear: Array
    soil_reaction: Array


def hetenyi(
    depth: ArrayLike,
    *,
    EI: float,
    Es: float,
    H: float = 0.0,
    M: float = 0.0,
    length: float = math.inf,
    fixed: bool = False,
) -> Hetenyi:
    """The solution of EI y'''' + Es y = 0 with a free toe, in any consistent units.

    The head is at depth 0 and carries H and M, or H alone if it is `fixed` against rotation.
    """
    for name, value in (("EI", EI), ("Es", Es), ("length", length)):
        if not value > 0:
            raise CaseError(f"{name} = {value}: must be greater than 0")
    if fixed and M:
        raise CaseError(f"M = {M}: a fixed head takes whatever moment it needs; remove M")
    x = np.asarray(depth, dtype=float)
    if not ((x >= 0) & (x <= length * (1 + 1e-12))).all():
        raise CaseError(f"depth: must lie on the pile, between 0 and {length:g}")
    beta = (Es / (4 * EI)) ** 0.25
    root = -1 + 1j  # of r^4 + 4 = 0: its wave dies away with depth
    finite = math.isfinite(length)

    def waves(at: Array | float, order: int) -> Array:
        """The derivatives by beta x of the waves that die away from the head and from the toe."""
        down = root**order * np.exp(root * beta * at)
        if not finite:
            return np.stack([down.real, down.imag], axis=-1)
        up = (-root) ** order * np.exp(root * beta * (length - at))
        return np.stack([down.real, down.imag, up.real, up.imag], axis=-1)

    # The head has its shear, and its slope or its moment. The toe has no moment and no shear.
    conditions = [waves(0.0, 3), waves(0.0, 1 if fixed else 2)]
    values = [H / (EI * beta**3), M / (EI * beta**2)]
    if finite:
        conditions += [waves(length, 2), waves(length, 3)]
        values += [0.0, 0.0]
    amplitudes = np.linalg.solve(conditions, values)

    def derivative(order: int) -> Array:
        return np.asarray(beta**order * waves(x, order) @ amplitudes)

    y = derivative(0)
    return Hetenyi(
        beta=beta,
        depth=x,
        deflection=y,
        rotation=-derivative(1),
        moment=EI * derivative(2),
        shear=EI * derivative(3),
        soil_reaction=Es * y,
    )
