"""What the files of one cone test, in GEF or in the Dutch register's XML, have in common."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.inputs.readings import Reading, Sounding

_MAX_DRIFT = 0.3  # of the penetration length, by which a leaning cone's depth may fall short


class ConeColumn(NamedTuple):
    """Values as the file writes them, NaN where it declares a void, and their factor to kPa."""

    values: Array
    factor: float


def true_depth(length: Array, corrected: Array | None) -> Array:
    """The depth corrected for inclination where the file has it, else the penetration length."""
    length = np.abs(length)
    if corrected is None:
        return length
    corrected = np.abs(corrected)
    shortfall = length - corrected
    is_plausible = np.abs(shortfall) <= _MAX_DRIFT * length + 0.1
    if not is_plausible.any():
        return corrected if np.isnan(length).all() else length
    order = np.argsort(length[is_plausible])
    estimate = length - np.interp(
        length, length[is_plausible][order], shortfall[is_plausible][order]
    )
    return np.where(is_plausible | np.isnan(length), corrected, np.maximum(estimate, 0.0))


def cone_sounding(
    name: str,
    depth: Array,
    columns: Mapping[str, ConeColumn],
    lines: list[int],
    predrilled: float | None,
    area_ratio: float | None,
) -> Sounding:
    """The test, without its readings in a pre-drilled hole."""
    sounding = Sounding(name, scattered=True, area_ratio=area_ratio)
    placed = np.isfinite(depth)
    in_hole = depth < (predrilled or 0.0)
    for key, column in columns.items():
        reading = sounding.without_voids(Reading(key, depth, column.values, lines))
        reading = reading._replace(values=reading.values * column.factor)
        reading = sounding.leave_out(reading, ~placed, "the row has no depth")
        reading = sounding.leave_out(reading, in_hole, "in the pre-drilled hole")
        sounding.readings.append(reading.at(placed & ~in_hole))
    return sounding
