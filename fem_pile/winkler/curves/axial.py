"""t-z and q-z springs. See "Axial curves" in docs/theory/springs.md.

The API's are those of RP 2A for driven piles, second-hand.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.caution import Caution
from fem_pile.case.tables.axial import AxialCurve, LoadTransfer, ToeCurve
from fem_pile.case.tables.pile import Pile
from fem_pile.case.traits import equivalent_radius
from fem_pile.errors import CaseError
from fem_pile.winkler.curves.site import Column, PileStratum
from fem_pile.winkler.curves.springs import points_by_stratum

# The friction in clay over its peak, against z/z_peak. The residual friction is the last point.
_CLAY_Z = np.array([0, 0.16, 0.31, 0.57, 0.8, 1, 2])
_CLAY_T = (0, 0.3, 0.5, 0.75, 0.9, 1)
_CLAY_RESIDUAL = 0.9  # of the peak, unless the layer gives one
_SAND_Z_PEAK = 0.00254  # m, which is 0.1 in

# The end bearing over its peak, against z/D.
_TOE_Z = np.array([0, 0.002, 0.013, 0.042, 0.073, 0.1])
_TOE_Q = np.array([0, 0.25, 0.5, 0.75, 0.9, 1])

# The API's table for sand, against the angle of friction on the wall.
_DELTA = (15, 20, 25, 30, 35)  # degrees
_MAX_FRICTION = (47.8, 67.0, 81.3, 95.7, 114.8)  # kPa
_NQ = (8, 12, 20, 40, 50)
_MAX_BEARING = (1900, 2900, 4800, 9600, 12000)  # kPa

_PLUG_SLICES = 200  # of a stratum, to sum the friction inside an open pile


@dataclass(frozen=True)
class TransferCurve:
    """A t-z or q-z curve: straight lines through (z, shape), times the `scale` of each depth."""

    z: Array
    shape: Array
    scale: Array
    final_slope: float = 0.0  # of `shape`, beyond its last point

    def __call__(self, w: Array) -> tuple[Array, Array]:
        """The value and the slope at w >= 0. The last axis of w runs over the depths."""
        slopes = np.append(np.diff(self.shape) / np.diff(self.z), self.final_slope)
        point = np.searchsorted(self.z, w, "right") - 1
        value = self.shape[point] + slopes[point] * (w - self.z[point])
        return self.scale * value, self.scale * slopes[point]

    @property
    def peak(self) -> Array:
        """The largest value at each depth. It is infinite without a limit."""
        return self.scale * (math.inf if self.final_slope else self.shape.max())


def _given_curve(curve: LoadTransfer, scale: Array) -> TransferCurve:
    """The curve of a model that needs no property of the soil."""
    if curve.model == "table":
        z = np.array(curve.z)
        stress = np.array(getattr(curve, curve.stress_key))
        return TransferCurve(np.append(0.0, z[z > 0]), np.append(0.0, stress[z > 0]), scale)
    if curve.k and curve.limit:
        z = np.array([0, curve.limit / curve.k])
        return TransferCurve(z, np.array([0, curve.limit]), scale)
    return TransferCurve(np.zeros(1), np.zeros(1), scale, final_slope=curve.k or 0.0)


def _soil_property(stratum: PileStratum, key: str, depth: Array | float, curve: str) -> Array:
    """A property of the layer that its "tz" or "qz" `curve` needs."""
    stratum.profile.require(stratum.index, key, f"its {curve} curve")
    return stratum.profile.in_layer(stratum.index, key, depth, stratum.window)


def _delta(stratum: PileStratum, curve: LoadTransfer, depth: Array | float) -> Array:
    """The angle of friction on the wall, in degrees."""
    if curve.delta is not None:
        return np.full(np.shape(depth), curve.delta)
    phi = _soil_property(stratum, "phi", depth, f"{curve.stress_key}z")
    return np.maximum(phi - 5, 0.0)


def _by_delta(delta: Array, values: tuple[float, ...]) -> Array:
    return np.asarray(np.interp(delta, _DELTA, values))


def _alpha(su: Array, stress: Array) -> Array:
    """Adhesion factor: 0.5 psi^-0.5 up to psi = su/stress = 1, then 0.5 psi^-0.25; at most 1."""
    ratio = np.divide(stress, su, out=np.zeros_like(su), where=su > 0)
    return np.minimum(0.5 * np.maximum(ratio**0.5, ratio**0.25), 1.0)


def _required_tz(stratum: PileStratum) -> AxialCurve:
    if stratum.layer.tz is None:
        raise CaseError(
            f"{stratum.path}.tz is missing; with any tz or qz, each layer along the pile needs a "
            'tz, such as "api_clay", or "none" for no friction'
        )
    return stratum.layer.tz


def friction(column: Column, stratum: PileStratum, pile: Pile, depth: Array) -> TransferCurve:
    """The shaft friction in kPa, at depths within a stratum."""
    tz = _required_tz(stratum)
    if tz.model == "api_clay":
        su = _soil_property(stratum, "su", depth, "tz")
        alpha = tz.alpha or _alpha(su, column.stress(stratum, depth))
        peak = np.minimum(su * alpha, tz.limit or math.inf)
        z_peak = tz.z_peak or 0.02 * equivalent_radius(pile)
        shape = np.array([*_CLAY_T, tz.residual or _CLAY_RESIDUAL])
        return TransferCurve(_CLAY_Z * z_peak, shape, peak)
    if tz.model == "api_sand":
        delta = _delta(stratum, tz, depth)
        K = tz.K or (0.8 if pile.toe == "open" else 1.0)
        peak = K * column.stress(stratum, depth) * np.tan(np.radians(delta))
        peak = np.minimum(peak, tz.limit or _by_delta(delta, _MAX_FRICTION))
        z_peak = tz.z_peak or _SAND_Z_PEAK
        return TransferCurve(np.array([0, z_peak]), np.array([0, 1.0]), peak)
    return _given_curve(tz, np.ones(depth.shape))


def perimeter(pile: Pile) -> float:
    """The perimeter of the pile's outline. An H section carries the soil between its flanges."""
    return math.pi * pile.width if pile.round else 2 * sum(pile.outline)


def torsion_arm(pile: Pile) -> float:
    """The mean arm of the friction about the pile's axis. For a round pile it is the radius."""
    return 2 * math.pi * equivalent_radius(pile) ** 2 / perimeter(pile)


def _strata_below_head(column: Column, pile: Pile) -> list[PileStratum]:
    return [stratum for stratum in column.strata if stratum.bottom > -pile.overhang]


def _bore_ratio(pile: Pile) -> float:
    """The inside width of a pipe or a box, over its outside width."""
    return 1 - 2 * (pile.wall or 0.0) / pile.width


def _inside_friction(column: Column, pile: Pile, slip: float) -> float:
    """The friction in kN inside an open pile, at the peak stress of its outside.

    A t-z line without a limit has no peak, and counts with its stress at `slip`.
    """
    per_perimeter = 0.0
    for stratum in _strata_below_head(column, pile):
        edges = np.linspace(max(stratum.top, -pile.overhang), stratum.bottom, _PLUG_SLICES + 1)
        curve = friction(column, stratum, pile, (edges[1:] + edges[:-1]) / 2)
        stress = curve.scale * curve.final_slope * slip if curve.final_slope else curve.peak
        per_perimeter += float(stress @ np.diff(edges))
    cosine = column.bottoms[-1] / pile.length
    return float(per_perimeter / cosine * perimeter(pile) * _bore_ratio(pile))


def _plugged_bearing(column: Column, pile: Pile) -> TransferCurve:
    """The end bearing in kN on the pile's whole outline."""
    stratum = column.under_toe
    radius = equivalent_radius(pile)
    area = math.pi * radius**2
    qz = stratum.layer.qz or ToeCurve(model="none")
    depth = column.bottoms[-1:]
    if qz.model == "api_clay":
        q = np.minimum(9 * _soil_property(stratum, "su", depth, "qz"), qz.limit or math.inf)
    elif qz.model == "api_sand":
        Nq = qz.Nq or _by_delta(_delta(stratum, qz, depth), _NQ)
        limit = qz.limit or _by_delta(_delta(stratum, qz, depth), _MAX_BEARING)
        q = np.minimum(Nq * column.stress(stratum, depth), limit)
    else:
        return _given_curve(qz, np.array([area]))
    return TransferCurve(2 * radius * _TOE_Z, _TOE_Q, q * area)


def bearing(column: Column, pile: Pile) -> TransferCurve:
    """The end bearing in kN. An open toe has the lesser of its plugged and coring resistance."""
    plugged = _plugged_bearing(column, pile)
    peak = float(plugged.peak[0])
    if not peak or pile.toe != "open":
        return plugged
    plug_share = _bore_ratio(pile) ** 2  # of the area
    wall_share = 1 - plug_share
    # The API's end bearing is fully mobilised at a tenth of a width. A line never is.
    slip = _TOE_Z[-1] * pile.width if math.isfinite(peak) else math.inf
    inside_friction = _inside_friction(column, pile, slip)
    if inside_friction >= plug_share * peak:
        return plugged
    if math.isfinite(peak):
        return replace(plugged, scale=plugged.scale * (wall_share + inside_friction / peak))
    # The curve is a line without a limit. Once the plug slips, only the wall takes more.
    slope = plugged.final_slope
    plug_slips_at = inside_friction / (plug_share * slope * float(plugged.scale[0]))
    z = np.unique([0.0, plug_slips_at])
    return TransferCurve(z, slope * z, plugged.scale, final_slope=slope * wall_share)


def has_axial_curves(column: Column) -> bool:
    """Whether any layer beside the pile has a `tz`, or the layer under its toe has a `qz`."""
    has_friction = any(stratum.layer.tz is not None for stratum in column.strata)
    return has_friction or column.under_toe.layer.qz is not None


class AxialSprings:
    """The friction at increasing depths, and the end bearing. Settlement is positive down.

    Attributes
    ----------
    parts
        For each stratum that contains any of the depths: which they are, and their curve.
    """

    def __init__(self, column: Column, pile: Pile, depth: Array) -> None:
        self.count = len(depth)
        self._perimeter = perimeter(pile)
        self.parts = []
        for stratum, points in zip(column.strata, points_by_stratum(column, depth), strict=True):
            if points.stop > points.start:
                self.parts.append((points, friction(column, stratum, pile, depth[points])))
        self._bearing = bearing(column, pile)
        self.toe_peak = float(self._bearing.peak[0])
        curves = [self._bearing, *(curve for _, curve in self.parts)]
        self.softens = any((np.diff(curve.shape) < 0).any() for curve in curves)
        self.linear = not self.toe_peak and all(len(curve.z) == 1 for curve in curves)

    def shaft(self, w: Array) -> tuple[Array, Array]:
        """The friction in kN/m, and its slope. The last axis of w runs over the depths."""
        t = np.zeros(w.shape)
        slope = np.zeros(w.shape)
        for points, curve in self.parts:
            t[..., points], slope[..., points] = curve(np.abs(w[..., points]))
        return self._perimeter * t * np.sign(w), self._perimeter * slope

    def secant(self, slip: Array) -> Array:
        """The friction over the slip in kPa, for a slip >= 0 in any direction along the wall."""
        t, slope = self.shaft(slip)
        return np.divide(t, slip, out=slope, where=slip > 0)

    def toe(self, w: float) -> tuple[float, float]:
        """The end bearing in kN, and its slope. There is none in tension."""
        if w < 0:
            return 0.0, 0.0
        force, slope = self._bearing(np.array([w]))
        return float(force[0]), float(slope[0])

    @property
    def shaft_peak(self) -> Array:
        """The largest friction in kN/m. It is infinite without a limit."""
        peak = np.zeros(self.count)
        for points, curve in self.parts:
            peak[points] = self._perimeter * curve.peak
        return peak


def require_one_description(case: Case, column: Column) -> None:
    """Refuse a case that gives both an axial stiffness and axial curves."""
    stiffness = case.winkler.axial_stiffness
    if stiffness is not None and has_axial_curves(column):
        raise CaseError(
            f"winkler.axial_stiffness = {stiffness:g}: the layers' tz and qz curves give the axial "
            "response; remove one or the other"
        )


def _curve_warnings(stratum: PileStratum, curve: LoadTransfer, pile: Pile) -> Iterator[Caution]:
    key = f"{stratum.path}.{curve.stress_key}z"
    if curve.model == "table" and curve.z and curve.z[-1] > 2 * pile.width:
        cause = "{key} runs to {z:g} m; a bare z is in metres"
        yield Caution(f"{key}.z", cause, z=max(curve.z))
    needs_no_delta = isinstance(curve, ToeCurve) and curve.limit and curve.Nq
    if curve.model != "api_sand" or needs_no_delta:
        return
    delta = float(_delta(stratum, curve, stratum.bottom))
    if curve.delta is None:
        cause = "{key} is not given; assumed {delta:.3g} degrees, phi less 5"
        yield Caution(f"{key}.delta", cause, delta=delta)
    if not _DELTA[0] <= delta <= _DELTA[-1]:
        cause = (
            "{key}: delta = {delta:.3g} degrees lies outside the API's table, {low} to {high}; "
            "its nearest row is used"
        )
        yield Caution(key, cause, delta=delta, low=_DELTA[0], high=_DELTA[-1])


def axial_warnings(column: Column, pile: Pile) -> Iterator[Caution]:
    """Warnings for keys that are left out, for doubtful units, and where the API's table ends."""
    if not has_axial_curves(column):
        return
    toe = column.under_toe
    if toe.layer.qz is None:
        cause = '{key} is not given; assumed "none", so the toe bears nothing'
        yield Caution(f"{toe.path}.qz", cause)
    else:
        yield from _curve_warnings(toe, toe.layer.qz, pile)
    for stratum in _strata_below_head(column, pile):
        if stratum.layer.tz is not None:
            yield from _curve_warnings(stratum, stratum.layer.tz, pile)
