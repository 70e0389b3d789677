"""Strengths in a soil table that the other cells of their row give another meaning."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.inputs.soil_tables import SoilTable
from fem_pile.inputs.soil_values import Values
from fem_pile.inputs.tables import cell_at

_TELLS_OF_THE_TEST = re.compile(r"(?i)condition|state|method|test|type|specimen")
_REMOULDED = re.compile(r"(?i)(?<!not )\b(re-?mou?lded|residual(?! (soil|clay))|uu-?r)\b")


def without_remoulded(table: SoilTable, columns: Mapping[str, Values]) -> dict[str, Values]:
    """The columns, without the su of each row that says that its test was on remoulded soil."""
    if "su" not in columns:
        return dict(columns)
    telling = [
        index
        for index, heading in enumerate(table.header)
        if _TELLS_OF_THE_TEST.search(heading) and not re.search("(?i)soil", heading)
    ]
    su = columns["su"]
    numbers = su.numbers.copy()
    left_out = dict(su.left_out)
    for row, (_, cells) in enumerate(table.rows):
        words = " ".join(str(cell_at(cells, index))[:200] for index in telling)
        if _REMOULDED.search(words) and not np.isnan(numbers[row]):
            numbers[row] = np.nan
            left_out[row] = "the specimen is not undisturbed"
    return {**columns, "su": replace(su, numbers=numbers, left_out=left_out)}


def without_zero_strengths(columns: Mapping[str, Array], notes: list[str]) -> dict[str, Array]:
    """The columns of a table that writes phi = 0 for clay, or su = 0 for sand, without those zeros.

    The cohesion of a row with phi = 0 is its su. That is added to the `notes`.
    """
    found = dict(columns)
    if "phi" not in found:
        return found
    phi = found["phi"]
    su = found.get("su", np.full(len(phi), np.nan))
    if "cohesion" in found:
        is_undrained = (phi == 0) & (found["cohesion"] > 0) & ~(su > 0)
        if is_undrained.any():
            su = np.where(is_undrained, found["cohesion"], su)
            found["cohesion"] = np.where(is_undrained, np.nan, found["cohesion"])
            notes.append("a cohesion beside phi = 0 is taken as su")
    if not np.isnan(su).all():
        found["su"] = np.where((su == 0) & (phi > 0), np.nan, su)
        found["phi"] = np.where((phi == 0) & (su > 0), np.nan, phi)
    return found
