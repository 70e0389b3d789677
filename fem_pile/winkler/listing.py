"""The curves that the solver uses, at any depth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.caution import worded
from fem_pile.case.tables.base import number
from fem_pile.errors import CaseError
from fem_pile.winkler.curves import axial
from fem_pile.winkler.curves.layering import sites
from fem_pile.winkler.curves.parameters import parameter_warnings, range_warnings
from fem_pile.winkler.curves.site import Column, SpringSite, in_trench
from fem_pile.winkler.curves.springs import PySprings
from fem_pile.winkler.curves.toe import ToeSprings, toe_springs
from fem_pile.winkler.group import load_direction, p_multipliers, row_warnings


@dataclass(frozen=True, eq=False)
class SoilCurve:
    """The curve at one depth, with all its multipliers, in m and kN/m.

    `available` is the largest p; None if there is no limit, or none is known.
    """

    depth: float
    layer: str
    model: str
    y: Array
    p: Array
    available: float | None


@dataclass(frozen=True, eq=False)
class Reaction:
    """A curve other than p-y, at one depth. `kind` is a key of `REACTIONS`."""

    kind: str
    depth: float
    displacement: Array
    reaction: Array


# Each kind's displacement and its unit, then its reaction and its unit.
REACTIONS = {
    "moment": ("Rotation", "rad", "Distributed moment", "kNm/m"),
    "toe_shear": ("Deflection", "m", "Shear at the toe", "kN"),
    "toe_moment": ("Rotation", "rad", "Moment at the toe", "kNm"),
    "tz": ("Settlement", "m", "Shaft friction", "kN/m"),
    "qz": ("Settlement", "m", "End bearing", "kN"),
}
_SAMPLES = np.linspace(0, 1, 151) ** 3  # fractions of a curve's extent, crowded near the origin
_MARGIN = 1.2  # on a curve's extent, so that its plateau shows
_DEFAULT_DEPTHS = (0, 1, 2, 3, 5, 8, 12)  # in widths: curves change fastest near the surface


def _depths_in_metres(case: Case, depths: Sequence[float | str] | None, toe: float) -> list[float]:
    surface = case.ground.scour
    if depths is None:
        top = max(surface, -case.pile.overhang)
        usual = [top + widths * case.pile.width for widths in _DEFAULT_DEPTHS]
        return [depth for depth in usual if depth < 0.95 * toe] + [toe]
    metres = []
    for depth in depths:
        try:
            value = number(depth, "m")
        except ValueError as error:
            raise CaseError(f"depth = {depth!r}: {error}") from None
        if value < surface:
            raise CaseError(f"depth = {depth!r}: is in the air; the soil starts at {surface:g} m")
        metres.append(value)
    return metres


def _deflections_to_draw(springs: PySprings, extent: float) -> Array:
    """Deflections up to `extent`: crowded near the origin, or on every point of a table."""
    (part,) = springs.parts
    if part.site.py.model != "table":
        return extent * _SAMPLES
    curves = part.site.py.curves or ()
    below = int(np.searchsorted([curve.depth for curve in curves], part.site.depth[0]))
    neighbours = curves[max(below - 1, 0) : below + 1]
    points = part.y_multiplier * np.abs(np.concatenate([curve.y for curve in neighbours]))
    return np.union1d([0.0, extent], np.minimum(points, extent))


def _column(case: Case, depths: Sequence[float], pile: int) -> Column:
    """The soil beside a pile, down to its toe or to the deepest of `depths`."""
    placement = case.placements[pile - 1]
    deepest = max(case.pile.length * placement.cosine, *depths, case.ground.scour * 1.001)
    return Column(case, deepest, in_trench(case, placement))


def curve_warnings(case: Case, depths: Sequence[float], pile: int) -> list[str]:
    """Warnings about the parameters behind the curves at these depths."""
    warnings = parameter_warnings(_column(case, depths, pile).strata, case.pile.outline[1])
    beside_pile = _column(case, [], pile)
    warnings += range_warnings(case, beside_pile, beside_pile.strata)
    warnings += row_warnings(case)
    return worded(warnings)


def _sites(case: Case, depths: Sequence[float], pile: int) -> list[SpringSite]:
    return sites(_column(case, depths, pile), case.pile.outline[1], case.winkler.georgiadis)


def _group_multiplier(case: Case, pile: int, reverse: bool) -> float:
    direction = -load_direction(case) if reverse else load_direction(case)
    return float(p_multipliers(case, direction)[pile - 1])


def _moment_curve(springs: PySprings, depth: float, multiplier: float) -> Reaction:
    """The distributed moment at one depth. Where it depends on p, it is for the largest p."""
    p = springs.peak()

    def secant(rotation: Array) -> Array:
        secants, _, _ = springs.moment_moduli(rotation[:, None], p)
        return secants[:, 0]

    initial_slope, limit = secant(np.array([0.0, 1.0]))  # one radian is far along the plateau
    at_limit = limit / initial_slope if initial_slope else 1e-3
    rotation = np.array([0, 1, 3]) * at_limit
    return Reaction("moment", depth, rotation, multiplier * secant(rotation) * rotation)


def _toe_curves(springs: ToeSprings, toe: float) -> Iterator[Reaction]:
    for kind, curve in (("toe_shear", springs.shear), ("toe_moment", springs.moment)):
        if curve.peak().any():
            displacement = _MARGIN * curve.extent * _SAMPLES
            reaction, _ = curve.evaluate(displacement[:, None])
            yield Reaction(kind, toe, displacement, reaction[:, 0])


def _settlements_to_draw(curve: axial.TransferCurve, width: float) -> Array:
    beyond = 1.5 * curve.z[-1] if curve.z[-1] else width / 50
    return np.append(curve.z, beyond)


def _axial_curves(case: Case, column: Column, depths: Sequence[float]) -> Iterator[Reaction]:
    for depth in depths:
        springs = axial.AxialSprings(column, case.pile, np.array([depth]))
        _, curve = springs.parts[0]
        z = _settlements_to_draw(curve, case.pile.width)
        friction, _ = springs.shaft(z[:, None])
        yield Reaction("tz", depth, z, friction[:, 0])
    curve = axial.bearing(column, case.pile)
    z = _settlements_to_draw(curve, case.pile.width)
    bearing, _ = curve(z[:, None])
    yield Reaction("qz", float(column.bottoms[-1]), z, bearing[:, 0])


def other_curves(
    case: Case, depths: Sequence[float], pile: int = 1, reverse: bool = False
) -> Iterator[Reaction]:
    """A pile's distributed moments and t-z curves at the `depths` on it, and its toe's curves."""
    pile_sites = _sites(case, [], pile)
    multiplier = _group_multiplier(case, pile, reverse)
    column = pile_sites[0].column
    toe = float(column.bottoms[-1])
    depths = [depth for depth in depths if -case.pile.overhang <= depth <= toe * (1 + 1e-9)]
    for depth in depths:
        springs = PySprings(pile_sites, np.array([depth]))
        if springs.has_moments:
            yield _moment_curve(springs, depth, multiplier)
    at_toe = toe_springs(pile_sites, case.winkler)
    if at_toe is not None:
        yield from _toe_curves(at_toe, toe)
    if axial.has_axial_curves(column):
        yield from _axial_curves(case, column, depths)


def _soil_curve(springs: PySprings, depth: float, y: Array, multiplier: float) -> SoilCurve:
    secant, _ = springs.moduli(y[:, None])
    peak = float(multiplier * springs.peak()[0])
    stratum = springs.parts[0].site.stratum
    available = peak if np.isfinite(peak) else None
    p = multiplier * secant[:, 0] * y
    return SoilCurve(depth, stratum.path, stratum.py.model, y, p, available)


def py_curves(
    case: Case,
    depths: Sequence[float | str] | None = None,
    y: ArrayLike | None = None,
    pile: int = 1,
    reverse: bool = False,
    extent: float = 0.0,
) -> list[SoilCurve]:
    """The curves of one pile, which do not depend on its elements.

    Parameters
    ----------
    depths
        In m, or with units. By default, a spread from the surface to the toe.
    y
        The deflections at which to give p. By default, enough to draw the curves.
    pile
        Counts from 1, by x then y. The piles of a group differ in their p-multipliers.
    reverse
        Take the p-multipliers of the reversed load.
    extent
        A deflection that the default `y` must include.
    """
    if not 1 <= pile <= len(case.placements):
        raise CaseError(f"pile = {pile}: count from 1 to {len(case.placements)}")
    multiplier = _group_multiplier(case, pile, reverse)
    metres = _depths_in_metres(case, depths, case.pile.length * case.placements[pile - 1].cosine)
    # A depth below the toe must not lengthen the pile for the others: PISA's curves depend on L.
    beside_pile = _sites(case, [], pile)
    below_toe = _sites(case, metres, pile)
    toe = beside_pile[0].column.bottoms[-1]
    springs_by_depth = []
    for depth in metres:
        springs = PySprings(beside_pile if depth <= toe else below_toe, np.array([depth]))
        springs_by_depth.append(springs)
        for part in springs.parts:
            extent = max(extent, part.curve.extent * part.y_multiplier)

    curves = []
    for depth, springs in zip(metres, springs_by_depth, strict=True):
        if y is None:
            deflections = _deflections_to_draw(springs, _MARGIN * extent)
        else:
            deflections = np.array(y, dtype=float).ravel()
        curves.append(_soil_curve(springs, depth, deflections, multiplier))
    return curves
