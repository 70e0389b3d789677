"""The p-multipliers of a group, for the directions in which its piles move."""

import math
from collections.abc import Iterator

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.rows import Rows, facing_width, rows_each_way
from fem_pile.case.traits import listed_order
from fem_pile.errors import CaseError
from fem_pile.structure.cap import head_points

# Rows 1, 2, and 3 or later, at three and at five widths: McVay et al. (1995) in medium dense sand,
# which AASHTO adopted (FHWA GEC 9, Table 7-1).
_ROWS = np.array([[0.8, 0.4, 0.3], [1.0, 0.85, 0.7]])
_MIN_SHARE = 1e-4  # of a movement: its square, by which rows count, is lost in the tolerance


def load_direction(case: Case) -> float:
    """Whether the piles are first pushed along `load.direction` (1), against it (-1), or not."""
    for load in case.loads:
        if push := load.H or load.displacement or load.M or load.rotation:
            return float(np.sign(push))
    moved = -sum(movement for _, movement in case.ground.movement or ())  # along x
    return float(np.sign(moved and moved * _heading(case)[0]))


def _heading(case: Case, across: bool = False) -> Array:
    """The unit vector in plan along the load, or across it."""
    x, y = case.load.heading
    return np.array([-y, x] if across else [x, y])


def _shadowing(case: Case, heading: Array) -> Array:
    """Reese and Van Impe's (2001) factors, multiplied over all of a pile's neighbours."""
    points = head_points(case)[:, :2]
    offset = points - points[:, None]
    width = facing_width(case.pile.outline, heading)[:, None]
    distance = np.linalg.norm(offset, axis=2)
    np.fill_diagonal(distance, np.inf)
    cosine = (offset * heading[:, None]).sum(axis=2) / distance
    spacing = np.maximum(distance / width, 1.0)
    in_line = np.where(cosine > 0, 0.48 * spacing**0.38, 0.7 * spacing**0.26)  # trailing, leading
    in_line, abreast = np.minimum(in_line, 1.0), np.minimum(0.64 * spacing**0.34, 1.0)
    return np.asarray(np.hypot(in_line * cosine, abreast * np.sqrt(np.abs(1 - cosine**2))).prod(1))


def _each_way(case: Case, heading: Array) -> Iterator[tuple[Array, Rows]]:
    """For each way along the group's own axes: the piles' shares of their heading, and the rows."""
    positions = tuple((pile.x, pile.y) for pile in case.placements)
    for rows in rows_each_way(positions, case.pile.outline, math.radians(case.load.direction)):
        share = np.maximum(heading @ rows.facing, 0.0)
        if share.max() < _MIN_SHARE:
            continue
        if not rows.distinct:
            raise CaseError(
                f"winkler.p_multipliers = 'rows': two rows are {rows.spacing.min():.2g} widths "
                "apart, so the piles do not stand in rows; choose 'spacing' or give numbers"
            )
        yield share, rows


def _by_rows(case: Case, heading: Array) -> Array:
    """The multipliers of rows, with those along the group's two axes combined on an ellipse."""
    total = np.zeros(len(heading))
    for share, rows in _each_way(case, heading):
        close, wide = _ROWS[:, np.minimum(rows.number, 2)]
        multiplier = np.clip(close + (wide - close) * (rows.spacing - 3) / 2, close, 1.0)
        total += (share * multiplier) ** 2
    return np.sqrt(total)


def row_warnings(case: Case, heading: Array | None = None) -> list[str]:
    """A warning if the rows are closer than the table of multipliers goes.

    `heading` is each pile's direction of movement; by default, the load's.
    """
    if case.winkler.p_multipliers != "rows" or len(case.placements) == 1:
        return []
    ways = _each_way(case, _heading(case)[None] if heading is None else heading)
    least = min((rows.spacing.min() for share, rows in ways if share.max() > 0.1), default=np.inf)
    words = (
        f"winkler.p_multipliers = 'rows': the spacing is {least:.3g} widths, but the table starts "
        "at 3; its values there are used, which overstates the resistance"
    )
    return [words] if least < 2.995 else []


def follows_movement(case: Case) -> bool:
    """Whether the multipliers depend on the way that the piles move."""
    return len(case.placements) > 1 and not isinstance(case.winkler.p_multipliers, tuple)


def multipliers_towards(case: Case, heading: Array) -> Array:
    """A multiplier for each pile, by x then y, for a unit vector in plan or one for each pile."""
    count, given = len(case.placements), case.winkler.p_multipliers
    if isinstance(given, tuple):
        if len(given) not in (1, count):
            raise CaseError(
                f"winkler.p_multipliers = {list(given)}: give one value, "
                f"or one for each of the {count} piles"
            )
        return np.broadcast_to(given, count)[listed_order(case)]
    if count == 1:
        return np.ones(1)
    rule = _by_rows if given == "rows" else _shadowing
    return rule(case, np.broadcast_to(heading, (count, 2)))


def p_multipliers(case: Case, direction: float, across: bool = False) -> Array:
    """The multipliers along the load (1), against it (-1), or the mean of both ways (0)."""
    heading, ways = _heading(case, across), [direction] if direction else [1.0, -1.0]
    return np.asarray(np.mean([multipliers_towards(case, way * heading) for way in ways], axis=0))


def multipliers_as_moved(case: Case, heading: Array) -> Array:
    """The multipliers for each pile's own (x, y) `heading`, which is at most 1 long.

    A shorter one is of a pile that moves partly one way and partly back, and takes a share of the
    multiplier for the way back. A pile without one has the mean of both ways along the load.
    """
    size = np.linalg.norm(heading, axis=1)
    unit = np.tile(_heading(case), (len(size), 1))
    unit[size > 0] = heading[size > 0] / size[size > 0, None]
    forward = multipliers_towards(case, unit)
    backward = multipliers_towards(case, -unit)
    return np.asarray(forward + (1 - size) / 2 * (backward - forward))
