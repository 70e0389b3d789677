"""p-y curves that the user gives: a modulus, a table or a Python function."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.tables.laws import require_function
from fem_pile.case.tables.springs import TableCurve
from fem_pile.errors import CaseError
from fem_pile.winkler.curves.site import Curve, PileStratum, SpringSite

_DIFFERENCE = 1e-7  # of y: the finite difference that gives a function's slope


def linear(site: SpringSite) -> Curve:
    """p = Es y, where Es is the sum of k x^n, k0 + k1 x and the profile."""
    py = site.py
    x = site.below_surface
    Es = site.k * x ** (py.n or 0.0) + (py.k0 or 0.0) + (py.k1 or 0.0) * x
    if py.profile is not None:
        depths, moduli = np.transpose(py.profile)
        Es = Es + np.interp(site.depth, depths, moduli)

    def evaluate(y: Array) -> tuple[Array, Array]:
        return Es * y, Es + 0 * y

    return Curve(evaluate, lambda: np.where(Es > 0, np.inf, 0.0), extent=site.b / 20)


class _TablePoints(NamedTuple):
    """One curve of a table on the side y > 0, from the origin."""

    y: Array
    p: Array


def _points(curve: TableCurve) -> _TablePoints:
    y = np.array(curve.y)
    p = np.array(curve.p) * np.sign(y)
    return _TablePoints(np.append(0.0, np.abs(y[y != 0])), np.append(0.0, p[y != 0]))


def _neighbours(site: SpringSite) -> tuple[np.ndarray, Array]:
    """The numbers of the curves above and below each depth, and their weights, as (2, depths)."""
    depths = [curve.depth for curve in site.py.curves or ()]
    position = np.interp(site.depth, depths, np.arange(len(depths)))
    above = position.astype(int)
    below = np.ceil(position).astype(int)
    fraction = position - above
    return np.array([above, below]), np.array([1 - fraction, fraction])


def _slopes(curve: _TablePoints, extrapolate: str | None) -> Array:
    """The slope after each of a curve's points."""
    beyond = curve.p[-1] / curve.y[-1] if extrapolate == "secant" else 0.0
    return np.append(np.diff(curve.p) / np.diff(curve.y), beyond)


def _first_dip(y: Array, slopes: Array) -> float:
    """The first of a curve's points from which it falls, or runs flatter than it does later."""
    steepest_later = np.maximum.accumulate(slopes[::-1])[::-1]
    dips = (slopes < 0) | (slopes < (1 - 1e-9) * steepest_later)
    return float(y[dips].min(initial=np.inf))


def _require_resisting_sign(stratum: PileStratum) -> None:
    """Refuse a table that on the whole drives the pile on. Parts of a measured one may do so."""
    curves = stratum.py.curves or ()
    if sum(np.trapezoid(p, y) for y, p in map(_points, curves)) >= 0:
        return
    worst = min(curves, key=lambda curve: np.dot(curve.p, curve.y))
    i = int(np.argmin(np.multiply(worst.y, worst.p)))
    raise CaseError(
        f"{stratum.path}.py.curves: p = {worst.p[i]:g} at y = {worst.y[i]:g} "
        f"(depth {worst.depth:g}) is opposite in sign to y, as Matlock and Reese write it; here p "
        "is positive where the soil resists a positive y, so reverse the sign of p"
    )


def _table_peaks(curves: list[_TablePoints], neighbours: np.ndarray, weights: Array) -> Array:
    """The largest p at each depth. It lies on a point of the curve above or of the one below."""
    peaks = np.zeros(neighbours.shape[1])
    for number in np.unique(neighbours[0]):
        here = neighbours[0] == number
        upper = curves[number]
        lower = curves[min(number + 1, len(curves) - 1)]
        y = np.concatenate([upper.y, lower.y])
        from_upper = np.interp(y, upper.y, upper.p)[:, None] * weights[0, here]
        from_lower = np.interp(y, lower.y, lower.p)[:, None] * weights[1, here]
        peaks[here] = (from_upper + from_lower).max(axis=0)
    return peaks


def table(site: SpringSite) -> Curve:
    """Straight lines between the points of each curve, and between the curves at the same y."""
    _require_resisting_sign(site.stratum)
    curves = [_points(curve) for curve in site.py.curves or ()]
    slopes = [_slopes(curve, site.py.extrapolate) for curve in curves]
    neighbours, weights = _neighbours(site)
    last_y = np.array([curve.y[-1] for curve in curves])[neighbours]
    all_y = np.concatenate([curve.y for curve in curves])
    all_p = np.concatenate([curve.p for curve in curves])
    all_slopes = np.concatenate(slopes)
    # Curve i is laid out from 2 i to 2 i + 1 on one axis, so that one search serves all depths.
    positions = np.concatenate([2 * i + curve.y / curve.y[-1] for i, curve in enumerate(curves)])

    def evaluate(y: Array) -> tuple[Array, Array]:
        y = y[..., None, :]
        position = 2 * neighbours + np.minimum(y / last_y, 1.0)
        point = np.searchsorted(positions, position, "right") - 1
        slope = all_slopes[point]
        p = all_p[point] + slope * (y - all_y[point])
        return (weights * p).sum(axis=-2), (weights * slope).sum(axis=-2)

    def peak() -> Array:
        if site.py.extrapolate == "secant":
            return np.full(site.depth.shape, np.inf)
        return _table_peaks(curves, neighbours, weights)

    first_dip = min(_first_dip(curves[i].y, slopes[i]) for i in np.unique(neighbours))
    return Curve(evaluate, peak, extent=float(last_y.max()), softens_from=first_dip)


def looks_like_millimetres(curve: TableCurve, width: float) -> bool:
    """Whether a curve starts beyond the pile's width, or needs a quarter of it to reach half of p.

    Soil gives half its resistance within about a twentieth of the width.
    """
    y, p = _points(curve)
    if p.max() <= 0:
        return False
    first_above_half = int(np.argmax(p >= p.max() / 2))
    piece = slice(first_above_half - 1, first_above_half + 1)
    y50 = np.interp(p.max() / 2, p[piece], y[piece])
    straight = np.allclose(p * y[-1], p[-1] * y)  # a modulus, whose points may lie anywhere
    return bool(y[1] > width or (y50 > width / 4 and not straight))


def _ends_steeply(curve: _TablePoints) -> bool:
    """Whether the last piece of a curve has more than half the slope of its secant."""
    y, p = curve
    return bool(abs(p[-1] - p[-2]) * y[-1] > abs(p[-1]) * (y[-1] - y[-2]) / 2)


def overrun(site: SpringSite, y: Array) -> Array:
    """At each depth, the weight of the curves that end steeply and that `y` has passed."""
    curves = [_points(curve) for curve in site.py.curves or ()]
    neighbours, weights = _neighbours(site)
    last_y = np.array([curve.y[-1] for curve in curves])[neighbours]
    steep = np.array([_ends_steeply(curve) for curve in curves])[neighbours]
    passed = y > 1.05 * last_y
    return np.asarray(np.where(steep & passed, weights, 0.0).sum(axis=0))


def _call(function: Callable[..., Any], path: str, depth: Array, y: Array) -> Array:
    """Call a user's function on arrays, whether it was written for them or for single numbers."""
    try:
        p = np.asarray(function(depth.copy(), y.copy()), dtype=float)
    except CaseError:
        raise
    except Exception:  # most often it was written for single numbers
        p = np.empty(0)
    if p.shape == y.shape:
        return p
    one_at_a_time = np.vectorize(lambda *point: float(function(*point)), otypes=[float])
    try:
        return np.asarray(one_at_a_time(depth, y))
    except Exception as error:
        raise CaseError(f"{path}: p(depth, y) failed with {error!r}") from error


def function(site: SpringSite) -> Curve:
    """p = function(depth, y), with its slope by finite differences."""
    path = f"{site.stratum.path}.py.function"
    users_function = require_function(site.py.function, path)

    def resistance(deflection: Array | float) -> Array:
        depth, y = np.broadcast_arrays(site.depth, deflection)
        p = _call(users_function, path, depth, y)
        if not np.isfinite(p).all():
            i = np.argmin(np.isfinite(p))
            raise CaseError(
                f"{path}: p({depth.flat[i]:.4g}, {y.flat[i]:.4g}) = {p.flat[i]}; "
                "return a finite number for every y > 0"
            )
        return p

    def evaluate(y: Array) -> tuple[Array, Array]:
        p = resistance(y)
        return p, (resistance(y * (1 + _DIFFERENCE)) - p) / (_DIFFERENCE * y)

    def secant(widths: float) -> Array:
        return np.abs(resistance(site.b * widths)) / widths

    def unknown_peak() -> Array:
        return np.full(site.depth.shape, np.nan)

    near_origin = secant(1e-8)
    steep = bool((secant(1e-9) > 1.01 * near_origin).any())
    return Curve(evaluate, unknown_peak, extent=site.b / 10, steep=steep, softens_from=0.0)
