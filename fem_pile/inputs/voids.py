"""Numbers that stand for no reading, such as -999."""

import re

import numpy as np

from fem_pile.arrays import Array, Mask

# A marker is taken as a reading if the reading beside it is within this factor of it.
MAX_STEP = 1.5
MAX_STEP_IF_SMALL = 3.0  # for 999 and -99, which readings often pass through

_HUGE = 1e20
_MARKER = re.compile(
    r"-?9{3,}(\.(9+|25))?|-99(\.9+)?|99\.99+|-?9\.9{3,}|-(8{3,}|7{4,})|-?3276[78]|65535|-?214748364[78]"
)


def _looks_like_marker(value: float) -> bool:
    return _HUGE <= abs(value) < np.inf or bool(_MARKER.fullmatch(f"{value:.12g}"))


def voids(values: Array) -> Mask:
    """Which of a column's numbers mark a void. They are as written, before any change of unit.

    9999 kPa may be a true reading. So a lone marker is kept if a reading beside it is like it.
    """
    void = np.zeros(len(values), dtype=bool)
    given = np.flatnonzero(~np.isnan(values))
    numbers = values[given]
    marked = np.array([_looks_like_marker(value) for value in numbers], dtype=bool)
    readings = np.flatnonzero(~marked)
    for row in np.flatnonzero(marked):
        value = numbers[row]
        is_small = -100 < value < 1000
        is_repeated = np.count_nonzero(numbers[max(row - 1, 0) : row + 2] == value) > 1
        place = np.searchsorted(readings, row)
        ratios = numbers[readings[max(place - 1, 0) : place + 1]] / value
        step = MAX_STEP_IF_SMALL if is_small else MAX_STEP
        is_like = ((ratios > 1 / step) & (ratios < step)).any()
        void[given[row]] = not is_like or (is_repeated and not is_small)
    return void
