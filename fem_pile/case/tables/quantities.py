"""The quantities that a site investigation gives against depth, and their possible values."""

from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array

MAX_READINGS = 20_000
MISSING = "-"  # stands for no reading in a list
NO_USABLE_VALUE = "has no usable value"  # in the note that a profile stores about empty cells
_NO_LIMIT = 1e12


class Quantity(NamedTuple):
    """A quantity's unit and possible range. `hint` is the advice for a value that is too high."""

    unit: str
    low: float = 0.0
    high: float = _NO_LIMIT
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


def first_fault(key: str, depth: Array, values: Array, ordered: bool) -> tuple[int, str] | None:
    """A row of a column that cannot be right, and the reason. None if all rows can be.

    If the column is `ordered`, its depths must not decrease.
    """
    is_misplaced = np.isnan(depth) | (depth < 0)
    if is_misplaced.any():
        row = int(np.argmax(is_misplaced))
        found = "is missing" if np.isnan(depth[row]) else f"= {depth[row]:g} m"
        return row, f"depth {found}; give it as positive below the ground"

    goes_up = np.diff(depth) < 0
    if ordered and goes_up.any():
        row = int(np.argmax(goes_up)) + 1
        return row, f"depth = {depth[row]:g} m is above the row before; list the rows top down"

    unit, low, high, hint = (QUANTITIES | INSTRUMENT)[key]
    is_impossible = (values < low) | (values > high)
    if not is_impossible.any():
        return None
    row = int(np.argmax(is_impossible))
    found = f"{key} = {values[row]:g} {unit}".strip()
    allowed = f"from {low:g} to {high:g}" if high < _NO_LIMIT else f"{low:g} or more"
    advice = hint if hint and values[row] > high else "; correct it or its unit, or leave it empty"
    return row, f"{found}: must be {allowed}{advice}"
