"""What a reader of site files hands over, whatever the format."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array, Mask
from fem_pile.errors import LocatedError
from fem_pile.inputs.headers import heading_factor
from fem_pile.inputs.voids import voids

GRAVITY = 9.81  # m/s2
_DENSITIES = {"mg/m3": 1.0, "t/m3": 1.0, "g/cm3": 1.0, "kg/m3": 1e-3}
_MAX_LISTED = 6  # depths in a message; more are given as a range


class Reading(NamedTuple):
    """One column of a file: its depths, its values (NaN if missing) and the line of each."""

    key: str
    depth: Array
    values: Array
    lines: list[int]

    def at(self, rows: Mask) -> "Reading":
        """Only the rows where `rows` is true."""
        lines = [line for line, kept in zip(self.lines, rows, strict=True) if kept]
        return Reading(self.key, self.depth[rows], self.values[rows], lines)


class Omission(NamedTuple):
    """A reading that a reader left out. Its depth is NaN if it has none.

    `reason` is a few words that many readings may share, such as "-999 marks a void".
    """

    key: str
    depth: float
    line: int
    reason: str
    value: float = math.nan


class LoggedStratum(NamedTuple):
    """A stretch of a borehole's log: "clay", "sand" or "other"."""

    top: float
    bottom: float
    kind: str


@dataclass
class Sounding:
    """What a reader has found in a file so far. It is a record that the reader adds to.

    If it is `scattered`, its readings are separate tests, in no order. `pushes` are the depths at
    which a cone starts again.
    """

    name: str
    readings: list[Reading] = field(default_factory=list)
    scattered: bool = False
    area_ratio: float | None = None
    left_out: list[Omission] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    pushes: list[float] = field(default_factory=list)
    strata: list[LoggedStratum] = field(default_factory=list)

    def leave_out(self, reading: Reading, rows: Mask, reason: str) -> Reading:
        """The reading without its values where `rows` is true, which are noted as left out."""
        for row in np.flatnonzero(rows & ~np.isnan(reading.values)):
            depth = float(reading.depth[row])
            value = float(reading.values[row])
            self.left_out.append(Omission(reading.key, depth, reading.lines[row], reason, value))
        return reading._replace(values=np.where(rows, np.nan, reading.values))

    def without_voids(self, reading: Reading) -> Reading:
        """The reading without markers such as -999. Its values are as the file writes them."""
        marked = voids(reading.values)
        for row in np.flatnonzero(marked):
            depth = float(reading.depth[row])
            reason = f"{reading.values[row]:.10g} marks a void"
            self.left_out.append(Omission(reading.key, depth, reading.lines[row], reason))
        return reading._replace(values=np.where(marked, np.nan, reading.values))


def spans(depths: list[float]) -> str:
    """A few depths in words, or the range of many."""
    depths = sorted(set(depths))
    if len(depths) > _MAX_LISTED:
        return f"{len(depths)} depths from {depths[0]:g} to {depths[-1]:g} m"
    return ", ".join(f"{depth:g}" for depth in depths) + " m"


def stated_factor(unit: str, target: str, place: str) -> float:
    """The number of `target` units in a unit that a file must state.

    A density becomes a unit weight. `place` names the unit's place in an error.
    """
    unit = unit.strip()
    as_density = unit.lower().replace("³", "3")
    try:
        if target == "%" and unit in ("", "-"):
            return 1.0
        if target == "kN/m3" and as_density in _DENSITIES:
            return GRAVITY * _DENSITIES[as_density]
        if not unit:
            raise ValueError(f"the unit is missing; give one, such as {target}")
        return heading_factor(unit, target)
    except ValueError as error:
        raise LocatedError(place, str(error)) from None
