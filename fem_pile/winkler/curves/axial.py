"""t-z and q-z springs. The API's are those of RP 2A for driven piles, second-hand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.tables.axial import AxialCurve, LoadTransfer, ToeCurve
from fem_pile.case.tables.pile import Pile
from fem_pile.case.traits import equivalent_radius
from fem_pile.errors import CaseError
from fem_pile.winkler.curves.site import Column, Stratum
from fem_pile.winkler.curves.springs import rows_by_stratum

# Fractions of the peak stress: against z/z_peak on a shaft in clay, and against z/D at the toe.
_CLAY_Z, _CLAY_T = np.array([0, 0.16, 0.31, 0.57, 0.8, 1, 2]), (0, 0.3, 0.5, 0.75, 0.9, 1)
_TOE_Z, _TOE_Q = np.array([0, 0.002, 0.013, 0.042, 0.073, 0.1]), (0, 0.25, 0.5, 0.75, 0.9, 1)
_SAND_Z_PEAK = 0.00254  # m
_RESIDUAL = 0.9
# Sand, against the angle of friction on the wall. Stresses are in kPa.
_DELTA = (15, 20, 25, 30, 35)
_T_LIMIT = (47.8, 67.0, 81.3, 95.7, 114.8)
_NQ = (8, 12, 20, 40, 50)
_Q_LIMIT = (1900, 2900, 4800, 9600, 12000)


@dataclass(frozen=True)
class Transfer:
    """Straight lines through (z, shape) and on with the slope `beyond`, times each `scale`."""

    z: Array
    shape: Array
    scale: Array
    beyond: float = 0.0

    def __call__(self, w: Array) -> tuple[Array, Array]:
        """The value and the slope at w >= 0. The last axis of w runs over the depths."""
        slopes = np.append(np.diff(self.shape) / np.diff(self.z), self.beyond)
        i = np.searchsorted(self.z, w, "right") - 1
        return self.scale * (self.shape[i] + slopes[i] * (w - self.z[i])), self.scale * slopes[i]

    @property
    def peak(self) -> Array:
        return self.scale * (math.inf if self.beyond else self.shape.max())


def _given(curve: LoadTransfer, scale: Array) -> Transfer:
    """The curve of a model that needs nothing of the soil."""
    if curve.model == "table":
        z, stress = np.array(curve.z), np.array(getattr(curve, curve.ordinate))
        return Transfer(np.append(0.0, z[z > 0]), np.append(0.0, stress[z > 0]), scale)
    if curve.k and curve.limit:
        return Transfer(np.array([0, curve.limit / curve.k]), np.array([0, curve.limit]), scale)
    return Transfer(np.zeros(1), np.zeros(1), scale, curve.k or 0.0)


def _soil(stratum: Stratum, key: str, depth: Array | float, curve: str) -> Array:
    stratum.profile.require(stratum.index, key, f"its {curve} curve")
    return stratum.profile.in_layer(stratum.index, key, depth, stratum.window)


def _delta(stratum: Stratum, curve: LoadTransfer, depth: Array | float) -> Array:
    if curve.delta is not None:
        return np.full(np.shape(depth), curve.delta)
    return np.maximum(_soil(stratum, "phi", depth, f"{curve.ordinate}z") - 5, 0.0)


def _by_delta(delta: Array, values: tuple[float, ...]) -> Array:
    return np.asarray(np.interp(delta, _DELTA, values))


def _alpha(su: Array, stress: Array) -> Array:
    """0.5 psi^-0.5 up to psi = su/stress = 1, then 0.5 psi^-0.25; at most 1."""
    ratio = np.divide(stress, su, out=np.zeros_like(su), where=su > 0)
    return np.minimum(0.5 * np.maximum(ratio**0.5, ratio**0.25), 1.0)


def _shaft_curve(stratum: Stratum) -> AxialCurve:
    if stratum.layer.tz is None:
        raise CaseError(
            f"{stratum.path}.tz is missing; with any tz or qz, each layer along the pile needs a "
            'tz, such as "api_clay", or "none" for no friction'
        )
    return stratum.layer.tz


def friction(column: Column, stratum: Stratum, pile: Pile, depth: Array) -> Transfer:
    """Shaft friction in kPa, at depths within a stratum."""
    tz = _shaft_curve(stratum)
    if tz.model == "api_clay":
        su = _soil(stratum, "su", depth, "tz")
        peak = su * (tz.alpha or _alpha(su, column.stress(stratum, depth)))
        z = _CLAY_Z * (tz.z_peak or 0.02 * equivalent_radius(pile))
        shape = np.array([*_CLAY_T, tz.residual or _RESIDUAL])
        return Transfer(z, shape, np.minimum(peak, tz.limit or math.inf))
    if tz.model == "api_sand":
        delta, K = _delta(stratum, tz, depth), tz.K or (0.8 if pile.toe == "open" else 1.0)
        peak = K * column.stress(stratum, depth) * np.tan(np.radians(delta))
        peak = np.minimum(peak, tz.limit or _by_delta(delta, _T_LIMIT))
        return Transfer(np.array([0, tz.z_peak or _SAND_Z_PEAK]), np.array([0, 1.0]), peak)
    return _given(tz, np.ones(depth.shape))


def perimeter(pile: Pile) -> float:
    """Of the pile's outline; an H section carries the soil between its flanges."""
    return math.pi * pile.width if pile.round else 2 * sum(pile.outline)


def torsion_arm(pile: Pile) -> float:
    """The mean lever of the friction about the pile's axis: the radius of a round pile."""
    return 2 * math.pi * equivalent_radius(pile) ** 2 / perimeter(pile)


def _along(column: Column, pile: Pile) -> list[Stratum]:
    """The strata below the head, which may be buried."""
    return [stratum for stratum in column.strata if stratum.bottom > -pile.overhang]


def _plug(column: Column, pile: Pile) -> float:
    """The friction in kN inside an open pile, at the peak stress of its outside."""
    total = 0.0
    for stratum in _along(column, pile):
        edges = np.linspace(max(stratum.top, -pile.overhang), stratum.bottom, 201)
        peak = friction(column, stratum, pile, (edges[1:] + edges[:-1]) / 2).peak
        total += float(peak @ np.diff(edges))
    cosine = column.bottoms[-1] / pile.length
    return float(total / cosine * perimeter(pile) * _bore(pile))


def _bore(pile: Pile) -> float:
    """The inside width of a pipe or a box over its outside width."""
    return 1 - 2 * (pile.wall or 0.0) / pile.width


def _plugged(column: Column, pile: Pile) -> Transfer:
    """End bearing in kN on the pile's whole outline."""
    stratum = column.under_toe
    radius = equivalent_radius(pile)
    area = math.pi * radius**2
    qz = stratum.layer.qz or ToeCurve(model="none")
    depth = column.bottoms[-1:]
    if qz.model == "api_clay":
        q = np.minimum(9 * _soil(stratum, "su", depth, "qz"), qz.limit or math.inf)
    elif qz.model == "api_sand":
        Nq = qz.Nq or _by_delta(_delta(stratum, qz, depth), _NQ)
        limit = qz.limit or _by_delta(_delta(stratum, qz, depth), _Q_LIMIT)
        q = np.minimum(Nq * column.stress(stratum, depth), limit)
    else:
        return _given(qz, np.array([area]))
    return Transfer(2 * radius * _TOE_Z, np.array(_TOE_Q), q * area)


def bearing(column: Column, pile: Pile) -> Transfer:
    """End bearing in kN. An open toe takes the lesser of its plugged and its coring resistance."""
    curve = _plugged(column, pile)
    peak = float(curve.peak[0])
    if not peak or pile.toe != "open":
        return curve
    inside = _bore(pile) ** 2  # the plug's share of the area
    plug = _plug(column, pile)
    if plug >= inside * peak:
        return curve
    if math.isfinite(peak):
        return replace(curve, scale=curve.scale * (1 - inside + plug / peak))
    # A line without a limit: once the plug slips, only the wall takes more.
    slips = plug / (inside * curve.beyond * float(curve.scale[0]))
    z = np.unique([0.0, slips])
    return Transfer(z, curve.beyond * z, curve.scale, curve.beyond * (1 - inside))


def has_axial_curves(column: Column) -> bool:
    has_friction = any(stratum.layer.tz is not None for stratum in column.strata)
    return has_friction or column.under_toe.layer.qz is not None


class AxialSprings:
    """The friction at increasing depths, and the toe. Settlement is positive down."""

    def __init__(self, column: Column, pile: Pile, depth: Array) -> None:
        self.count, self._perimeter = len(depth), perimeter(pile)
        self.parts = [
            (rows, friction(column, stratum, pile, depth[rows]))
            for stratum, rows in zip(column.strata, rows_by_stratum(column, depth), strict=True)
            if rows.stop > rows.start
        ]
        self.base = bearing(column, pile)
        self.toe_peak = float(self.base.peak[0])
        curves = [self.base, *(curve for _, curve in self.parts)]
        self.softens = any((np.diff(curve.shape) < 0).any() for curve in curves)
        self.linear = not self.toe_peak and all(len(curve.z) == 1 for curve in curves)

    def shaft(self, w: Array) -> tuple[Array, Array]:
        """Friction in kN/m, the same in tension, and its slope. The last axis runs over depths."""
        t, slope = np.zeros(w.shape), np.zeros(w.shape)
        for rows, curve in self.parts:
            t[..., rows], slope[..., rows] = curve(np.abs(w[..., rows]))
        return self._perimeter * t * np.sign(w), self._perimeter * slope

    def secant(self, slip: Array) -> Array:
        """Friction over slip in kPa, for a slip >= 0 in any direction along the wall."""
        t, slope = self.shaft(slip)
        return np.divide(t, slip, out=slope, where=slip > 0)

    def toe(self, w: float) -> tuple[float, float]:
        """End bearing in kN and its slope; none in tension."""
        if w < 0:
            return 0.0, 0.0
        force, slope = self.base(np.array([w]))
        return float(force[0]), float(slope[0])

    @property
    def shaft_peak(self) -> Array:
        """The largest friction in kN/m; infinite without a limit."""
        peak = np.zeros(self.count)
        for rows, curve in self.parts:
            peak[rows] = self._perimeter * curve.peak
        return peak


def check(case: Case, column: Column) -> None:
    """Refuse two descriptions of the axial response."""
    if has_axial_curves(column) and (given := case.winkler.axial_stiffness) is not None:
        raise CaseError(
            f"winkler.axial_stiffness = {given:g}: the layers' tz and qz curves give the axial "
            "response; remove one or the other"
        )


def axial_warnings(column: Column, pile: Pile) -> Iterator[str]:
    """What stands in for keys that are left out, and where the API's table for sand ends."""
    if not has_axial_curves(column):
        return
    toe = column.under_toe
    if toe.layer.qz is None:
        yield f'{toe.path}.qz is not given; assumed "none", so the toe bears nothing'
    curves: list[tuple[Stratum, LoadTransfer | None]] = [(toe, toe.layer.qz)]
    curves += [(stratum, stratum.layer.tz) for stratum in _along(column, pile)]
    for stratum, curve in curves:
        if curve is None:
            continue
        path = f"{stratum.path}.{curve.ordinate}z"
        if curve.model == "table" and (curve.z or (0.0,))[-1] > 2 * pile.width:
            yield f"{path}.z runs to {max(curve.z or ()):g} m; a bare z is in metres"
        if curve.model != "api_sand" or (curve.limit and getattr(curve, "Nq", None)):
            continue
        delta = float(_delta(stratum, curve, stratum.bottom))
        if curve.delta is None:
            yield f"{path}.delta is not given; assumed {delta:.3g} degrees, phi less 5"
        if not _DELTA[0] <= delta <= _DELTA[-1]:
            yield (
                f"{path}: delta = {delta:.3g} degrees lies outside the API's table, "
                f"{_DELTA[0]} to {_DELTA[-1]}; its nearest row is used"
            )
