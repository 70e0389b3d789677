"""The quantities that a site investigation gives against depth, and their possible values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array

MAX_READINGS = 20_000
MISSING = "-"


class Quantity(NamedTuple):
    unit: str
    low: float = 0.0
    high: float = 1e12
    hint: str = ""


PROPERTIES = {
    "G0": Quantity("kPa"),
    "E": Quantity("kPa"),
    "su": Quantity("kPa"),
    "relative_density": Quantity("", 0, 1, "; for per cent, state the unit %"),
    "phi": Quantity("deg", 0, 60),
    "phi_cv": Quantity("deg", 15, 45),
    "unit_weight": Quantity("kN/m3", 0, 1e4),
    "K0": Quantity("", 0.01, 10),
    "plasticity_index": Quantity("%", 0, 1000),
    "OCR": Quantity("", 1, 1000),
    "suction": Quantity("kPa"),
    "cohesion": Quantity("kPa"),
}
CONE = {
    "qc": Quantity("kPa", 0, 2e5),
    "qt": Quantity("kPa", 0, 2e5),
    "fs": Quantity("kPa", 0, 1e4),
    "u2": Quantity("kPa", -2e3, 1e5),
}
BLOWS = {"N": Quantity("", 0, 1000), "N60": Quantity("", 0, 1000)}
QUANTITIES = PROPERTIES | CONE | BLOWS
# What a file says of its instrument at each reading. The key for one typed value has no "s".
INSTRUMENT = {"area_ratios": Quantity("", 0.3, 1), "energy_ratios": Quantity("%", 20, 100)}


def faults(key: str, depth: Array, values: Array, ordered: bool) -> Iterator[tuple[int, str]]:
    """The rows of a column that cannot be right, each with the reason."""
    for row in np.flatnonzero(~(depth >= 0))[:1]:
        found = "is missing" if np.isnan(depth[row]) else f"= {depth[row]:g} m"
        yield row, f"depth {found}; give it as positive below the ground"
    if ordered:
        for row in np.flatnonzero(np.diff(depth) < 0)[:1] + 1:
            yield row, f"depth = {depth[row]:g} m is above the row before; list the rows top down"
    unit, low, high, hint = (QUANTITIES | INSTRUMENT)[key]
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        span = f"from {low:g} to {high:g}" if high < 1e12 else f"{low:g} or more"
        fix = hint if values[row] > high and hint else "; correct it or its unit, or leave it empty"
        yield row, f"{key} = {values[row]:g} {unit}".strip() + f": must be {span}{fix}"
