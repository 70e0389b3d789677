"""The collapse of one pile in rigid-plastic soil: the least load over all its mechanisms.

See "Capacity" in docs/theory/classical.md. In uniform clay or sand, with Broms's limit pressure,
these mechanisms give his closed forms.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.classical.ground import PressureRule, SoilColumn

Mode = Literal["short", "intermediate", "long"]

_SLICES = 2000  # of the pile, twice over: evenly spaced, and crowded towards the ground


def restrained(case: Case) -> bool:
    """Whether the heads cannot turn: by the head condition, or because the cap spans along x."""
    return case.load.held or len({pile.x for pile in case.placements}) > 1


@dataclass(frozen=True)
class PileCollapse:
    """The multiple of the load at collapse, the mechanism, and the pile's largest moment."""

    factor: float
    mode: Mode
    max_moment: float


def _least_factor(resisting_work: Array, load_work: Array) -> float:
    """The least load factor of a family of mechanisms, each with its two amounts of work."""
    driven = load_work > 0
    return float(np.min(resisting_work[driven] / load_work[driven], initial=math.inf))


class Resistance:
    """The limit pressure on a face of `width`, summed down the pile. The default is the pile's.

    Attributes
    ----------
    force, moment
        The force (kN) of the pressure above each depth `z`, and its moment (kNm) about that depth.
    """

    def __init__(self, column: SoilColumn, rule: PressureRule, width: float | None = None) -> None:
        L = column.length
        d = column.width
        even = np.linspace(0, L, _SLICES + 1)
        crowded = np.geomspace(min(d, L) / 100, L, _SLICES)[:-1]
        rule_breaks = [min(1.5 * d, L), min(3 * d, L)]
        self.z = np.unique(np.r_[even, crowded, column.strength_breaks, rule_breaks])
        middles = (self.z[1:] + self.z[:-1]) / 2
        on_slices = column.limit_pressure(middles, rule) * (width or d) * np.diff(self.z)
        self.force = np.r_[0.0, np.cumsum(on_slices)]
        self.moment = self.force * self.z - np.r_[0.0, np.cumsum(on_slices * middles)]
        self._free_length = column.free_length
        # Broms turns a short pile in sand about its toe, where a point force balances it.
        self._turns_about_toe = rule == "broms" and not column.is_clay(middles).any()

    def force_above(self, depths: Array) -> Array:
        """The force above each of these depths."""
        return np.interp(depths, self.z, self.force)

    def peak_moment(self, H: float, M: float) -> tuple[float, float]:
        """The depth at which the soil at its limit has taken up H >= 0, and the moment there.

        H and M act at the ground.
        """
        depth = float(np.interp(H, self.force, self.z))
        return depth, M + H * depth - float(np.interp(depth, self.z, self.moment))

    def _rotation_work(self) -> Array:
        """The soil's work for a unit rotation of the whole pile about each depth."""
        z = self.z
        work = 2 * self.moment - self.moment[-1] + self.force[-1] * (z[-1] - z)
        if self._turns_about_toe:
            return np.where(z == z[-1], work, math.inf)
        return np.asarray(work)

    def _factors(self, H: float, M: float, fixed: bool, hinge: float) -> dict[Mode, float]:
        """The least load factor of each mode, for H >= 0 and the plastic moment `hinge`."""
        load_work = abs(H * (self.z + self._free_length) + M)  # in a unit rotation about each depth
        sliding = float(self.force[-1]) / H if H else math.inf
        if fixed:
            return {
                "short": sliding,
                "intermediate": _least_factor(hinge + self._rotation_work(), load_work),
                "long": _least_factor(2 * hinge + self.moment, load_work),
            }
        hinge_at_head = hinge / abs(M) if M else math.inf
        return {
            "short": min(_least_factor(self._rotation_work(), load_work), sliding),
            "long": min(_least_factor(hinge + self.moment, load_work), hinge_at_head),
        }

    def collapse(self, H: float, M: float, fixed: bool, yield_moment: float | None) -> PileCollapse:
        """The collapse under a multiple of the head loads. M has no effect on a fixed head."""
        M = 0.0 if fixed else M * math.copysign(1, H)
        H = abs(H)
        hinge = yield_moment or math.inf
        factors = self._factors(H, M, fixed, hinge)
        mode = min(factors, key=lambda mode: factors[mode])
        factor = factors[mode]
        if mode != "short" or factor == math.inf:
            return PileCollapse(factor, mode, hinge)
        if fixed:
            whole_length = self.z[-1] + self._free_length
            head_moment = float(self.force[-1] * whole_length - self.moment[-1])
            return PileCollapse(factor, mode, head_moment)
        _, in_shaft = self.peak_moment(factor * H, factor * (M + H * self._free_length))
        return PileCollapse(factor, mode, max(abs(in_shaft), abs(factor * M)))


def block_resistance(case: Case, column: SoilColumn) -> Resistance:
    """The group as one rigid pile, as wide as the group is across the load."""
    across = [pile.y for pile in case.placements]
    return Resistance(column, "broms", max(across) - min(across) + column.width)
