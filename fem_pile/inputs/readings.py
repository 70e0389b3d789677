"""What a reader of site files hands over, whatever the format."""

from dataclasses import dataclass, field
from typing import NamedTuple

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.inputs.headers import heading_factor

GRAVITY = 9.81
_DENSITIES = {"mg/m3": 1.0, "t/m3": 1.0, "g/cm3": 1.0, "kg/m3": 1e-3}


class Reading(NamedTuple):
    """One column of a file: its depths, its values (NaN if missing) and the line of each."""

    key: str
    depth: Array
    values: Array
    lines: list[int]


class Omission(NamedTuple):
    """A reading that a reader left out. Its depth is NaN if it has none.

    `reason` is a few words that many readings may share, such as "-999 marks a void".
    """

    key: str
    depth: float
    line: int
    reason: str


@dataclass
class Sounding:
    """What a file holds. If `scattered`, its readings are separate tests, in no order."""

    name: str
    readings: list[Reading] = field(default_factory=list)
    scattered: bool = False
    area_ratio: float | None = None
    left_out: list[Omission] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def stated_factor(unit: str, target: str, place: str) -> float:
    """From the unit that a file must state to `target`. A density becomes a unit weight."""
    unit = unit.strip()
    try:
        if target == "%" and unit in ("", "-"):
            return 1.0
        if target == "kN/m3" and unit.lower().replace("³", "3") in _DENSITIES:
            return GRAVITY * _DENSITIES[unit.lower().replace("³", "3")]
        if not unit:
            raise ValueError(f"the unit is missing; give one, such as {target}")
        return heading_factor(unit, target)
    except ValueError as error:
        raise CaseError(f"{place}: {error}") from None
