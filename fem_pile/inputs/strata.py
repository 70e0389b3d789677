"""A table with a row for each stratum, as readings against depth."""

from collections.abc import Mapping

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.errors import CaseError
from fem_pile.inputs.readings import Reading, Sounding
from fem_pile.inputs.soil_headings import BLOWS, CONE, DEPTHS

MAX_SAMPLE_LENGTH = 0.65  # m; a penetration test or a tube sample, of up to two feet
OPEN_BOTTOM = 1000.0  # m, which stands for the bottom of a last stratum that has none
# What follows from a cone or a blow count changes with the stress, so these get readings within
# each stratum too.
SPACING = 0.25  # m
MAX_SPACED_DEPTH = 150.0  # m
_TOUCHING = 1e-6  # m
_ROUNDING = 0.051  # m, of a thickness


def _ends(columns: Mapping[str, Array], count: int) -> tuple[Array, Array]:
    """The top and bottom of each stratum. An empty one is that of the stratum beside it."""
    empty = np.full(count, np.nan)
    top = columns.get("top", empty).copy()
    bottom = columns.get("bottom", empty).copy()
    thickness = columns.get("thickness", empty)
    for row in range(count):
        if np.isnan(top[row]):
            top[row] = bottom[row] - thickness[row]
        if np.isnan(top[row]):
            top[row] = bottom[row - 1] if row else 0.0
        if np.isnan(bottom[row]):
            bottom[row] = top[row] + thickness[row]
    bottom[:-1] = np.where(np.isnan(bottom[:-1]), top[1:], bottom[:-1])
    return top.round(9), bottom.round(9)


def _check(place: str, top: Array, bottom: Array, lines: list[int]) -> None:
    """Refuse a stratum without a top, or one that is upside down."""
    if np.isnan(top).any():
        row = np.argmax(np.isnan(top))
        raise CaseError(f"{place}, line {lines[row]}: the stratum has no top; give its depth")
    if (bottom < top).any():
        row = np.argmax(bottom < top)
        raise CaseError(
            f"{place}, line {lines[row]}: the bottom, {bottom[row]:g} m, is above the top, "
            f"{top[row]:g} m; give depths below the ground, top down, and not levels"
        )


def _check_overlaps(place: str, top: Array, bottom: Array, lines: list[int]) -> None:
    overlaps = top[1:] < bottom[:-1] - _TOUCHING
    if overlaps.any():
        row = np.argmax(overlaps)
        raise CaseError(
            f"{place}, line {lines[row + 1]}: the top, {top[row + 1]:g} m, is above the bottom of "
            f"the stratum before, {bottom[row]:g} m; list the strata top down, without overlaps"
        )


def _notes_on_gaps(top: Array, bottom: Array) -> list[str]:
    """A note on the ground between strata, if there is any."""
    gaps = np.flatnonzero(top[1:] > bottom[:-1] + _TOUCHING)
    if not len(gaps):
        return []
    listed = ", ".join(f"{bottom[row]:g} to {top[row + 1]:g} m" for row in gaps[:10])
    if len(gaps) > 10:
        listed += " and more"
    return [f"no stratum covers {listed}, so a straight line runs across"]


def _are_samples(top: Array, bottom: Array) -> bool:
    """Whether the rows are short tests with ground between them."""
    gaps = np.count_nonzero(np.abs(top[1:] - bottom[:-1]) > _TOUCHING)
    return bool((bottom - top <= MAX_SAMPLE_LENGTH).all() and 2 * gaps >= len(top))


def _at_ends(columns: Mapping[str, Array], key: str, count: int) -> Array:
    """(strata, 2): a property at each top and bottom. One value serves for both."""
    empty = np.full(count, np.nan)
    ends = np.column_stack([columns.get(f"{key} {end}", empty) for end in ("top", "bottom")])
    ends = np.where(np.isnan(ends), columns.get(key, empty)[:, None], ends)
    return np.where(np.isnan(ends), ends[:, ::-1], ends)


def _places(top: Array, bottom: Array, within: bool) -> tuple[Indices, Array]:
    """The stratum of each reading, and how far through it the reading lies, from 0 to 1.

    There is a reading at each end, and `within` the stratum too if that is asked for.
    """
    grid = np.arange(0, MAX_SPACED_DEPTH if within else 0, SPACING)
    shares = []
    for upper, lower in zip(top, bottom, strict=True):
        inside = grid[(grid > upper + _TOUCHING) & (grid < lower - _TOUCHING)]
        shares.append(np.concatenate([[0.0], (inside - upper) / (lower - upper), [1.0]]))
    return np.repeat(np.arange(len(top)), list(map(len, shares))), np.concatenate(shares)


def with_depth_as_end(columns: Mapping[str, Array]) -> dict[str, Array]:
    """The columns, with a depth that stands beside a thickness as each stratum's top or bottom.

    If the strata do not follow one another either way, the thickness is something else.
    """
    if not columns.keys() >= {"depth", "thickness"}:
        return dict(columns)
    depth = columns["depth"]
    thickness = columns["thickness"]
    others = {key: values for key, values in columns.items() if key not in DEPTHS}
    if np.allclose(np.diff(depth, prepend=0.0), thickness, rtol=0, atol=_ROUNDING):
        return {"bottom": depth} | others
    if depth[0] == 0 and np.allclose(np.diff(depth), thickness[:-1], rtol=0, atol=_ROUNDING):
        return {"top": depth, "bottom": np.append(depth[1:], depth[-1] + thickness[-1])} | others
    return {"depth": depth} | others


def tops(columns: Mapping[str, Array], count: int) -> Array:
    """The top of each of `count` strata."""
    return _ends(columns, count)[0]


def add_strata(
    sounding: Sounding, place: str, columns: Mapping[str, Array], lines: list[int]
) -> None:
    """Add a reading at the top and at the bottom of each stratum, so that each boundary is a step.

    `place` names the table in an error.
    """
    top, bottom = _ends(columns, len(lines))
    _check(place, top, bottom, lines)
    keys = dict.fromkeys(key.split()[0] for key in columns if key not in DEPTHS)
    values = {key: _at_ends(columns, key, len(lines)) for key in keys}
    has_only_tops = columns.keys().isdisjoint({"bottom", "thickness"})
    are_blows = has_only_tops and keys.keys() <= {"N", "N60", "energy_ratio"}
    if are_blows or _are_samples(top, bottom):
        depth = top if are_blows else (top + bottom) / 2
        sounding.readings += [Reading(key, depth, values[key].mean(axis=1), lines) for key in keys]
        sounding.scattered = True
        return
    _check_overlaps(place, top, bottom, lines)
    sounding.notes += _notes_on_gaps(top, bottom)
    if np.isnan(bottom[-1]):
        bottom[-1] = max(OPEN_BOTTOM, top[-1])
        sounding.notes.append(f"the stratum from {top[-1]:g} m has no bottom, so it runs on down")
        for ends in values.values():
            ends[-1, 1] = ends[-1, 0]
    row, share = _places(top, bottom, within=not keys.keys().isdisjoint(CONE + BLOWS))
    depth = np.maximum.accumulate((top[row] + share * (bottom - top)[row]).round(9))
    for key in keys:
        at_top, at_bottom = values[key][row].T
        readings = at_top + share * (at_bottom - at_top)
        sounding.readings.append(Reading(key, depth, readings, np.take(lines, row).tolist()))
