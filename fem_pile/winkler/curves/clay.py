"""p-y curves of clay. See "Clay" in docs/theory/springs.md.

Equation numbers are those of Reese's (1979) lecture.
"""

import math

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.curves import defaults
from fem_pile.winkler.curves.site import Curve, SpringSite

# Reese's Fig. 2 against x/b, second-hand: values of a public curve fit, not checked on the chart.
_DEPTH_RATIOS = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4])
_A = np.array([0.204, 0.347, 0.447, 0.512, 0.551, 0.572, 0.582, 0.6])
_B = np.array([0.202, 0.262, 0.286, 0.294, 0.3, 0.3, 0.3, 0.3])

# The API's table of p/pu against y/y50, and the slope after each point.
_API_Y = np.array([0, 0.1, 0.3, 1, 3, 8])
_API_P = np.array([0, 0.23, 0.33, 0.5, 0.72, 1])
_API_SLOPE = np.append(np.diff(_API_P) / np.diff(_API_Y), 0.0)

_BISECTIONS = 16  # in the search for a peak, where p hardly changes with y


def wedge_resistance(site: SpringSite, c: Array) -> Array:
    """Matlock's ultimate resistance near the surface, for the strength `c` (equation 3)."""
    J = defaults.J if site.py.J is None else site.py.J
    return (3 * c + site.stress) * site.b + J * c * site.x


def soft_ultimate(site: SpringSite) -> Array:
    """pu of soft clay: the lesser of the wedge and of flow round the pile."""
    return np.minimum(wedge_resistance(site, site.su), 9 * site.su * site.b)


def above_water_ultimate(site: SpringSite) -> Array:
    """pu of stiff clay above water, whose wedge has the mean strength."""
    return np.minimum(wedge_resistance(site, site.mean_su), 9 * site.su * site.b)


def below_water_ultimate(site: SpringSite) -> Array:
    """pc of stiff clay below water (equations 12 and 13)."""
    c = site.mean_su
    wedge = (2 * c + site.stress) * site.b + 2.83 * c * site.x
    return np.minimum(wedge, 11 * site.su * site.b)


def _y50(site: SpringSite) -> float:
    return 2.5 * defaults.eps50(site.stratum) * site.b


def _cyclic_soft_clay(site: SpringSite, static: Curve, min_xr: float = 0.0) -> Curve:
    """A static curve, cut off at 0.72 pu and then falling to x/xr of that (equation 8)."""
    pu = static.peak()
    y50 = _y50(site)
    cb = site.su * site.b
    x_over_xr = np.divide(pu - 3 * cb, 6 * cb, out=np.ones_like(pu), where=cb > 0)  # equation 7
    if min_xr:
        x_over_xr = np.minimum(x_over_xr, site.x / min_xr)
    peak = 0.72 * pu
    fall_rate = peak * (1 - x_over_xr) / (12 * y50)

    def evaluate(y: Array) -> tuple[Array, Array]:
        p, slope = static.evaluate(y)
        limit = peak - fall_rate * np.clip(y - 3 * y50, 0, 12 * y50)
        limit_slope = np.where((y > 3 * y50) & (y < 15 * y50), -fall_rate, 0.0)
        return np.minimum(p, limit), np.where(p < limit, slope, limit_slope)

    return Curve(
        evaluate,
        lambda: peak,
        extent=15 * y50,
        steep=static.steep,
        softens_from=3 * y50,
        disturbance=static.disturbance,
    )


def _power_law(pu: Array, yu: float, power: float) -> Curve:
    """p = pu (y/yu)^power up to yu, and pu beyond."""

    def evaluate(y: Array) -> tuple[Array, Array]:
        p = pu * np.minimum(y / yu, 1.0) ** power
        return p, np.where(y < yu, power * p / y, 0.0)

    # A tenth of the deflection at pu/2 is where the API's form of Matlock's curve first bends.
    disturbance = 0.1 * yu * 0.5 ** (1 / power)
    return Curve(evaluate, lambda: pu, extent=yu, steep=True, disturbance=disturbance)


def matlock_soft_clay(site: SpringSite) -> Curve:
    """Matlock (1970): equations 3 to 8."""
    static = _power_law(soft_ultimate(site), 8 * _y50(site), 1 / 3)
    return _cyclic_soft_clay(site, static) if site.py.cyclic else static


def api_clay(site: SpringSite) -> Curve:
    """Matlock's curve as the five straight pieces of API RP 2GEO."""
    pu = soft_ultimate(site)
    y50 = _y50(site)

    def evaluate(y: Array) -> tuple[Array, Array]:
        piece = np.searchsorted(_API_Y[1:], y / y50)
        return pu * np.interp(y / y50, _API_Y, _API_P), pu / y50 * _API_SLOPE[piece]

    static = Curve(evaluate, lambda: pu, extent=8 * y50)
    return _cyclic_soft_clay(site, static, min_xr=2.5 * site.b) if site.py.cyclic else static


def stiff_clay_above_water(site: SpringSite) -> Curve:
    """Reese and Welch (1975): equations 9 to 11 give y = y50 (16 + 9.6 log N) (p/pu)^4."""
    cycles = (site.py.cycles or defaults.CYCLES) if site.py.cyclic else 1
    pu = above_water_ultimate(site)
    yu = (16 + 9.6 * math.log10(cycles)) * _y50(site)
    return _power_law(pu, yu, 1 / 4)


def _static_below_water(u: Array, A: Array) -> tuple[Array, Array]:
    """p/pc and its slope against u = y/yc (equations 16 to 19)."""
    on_curve = np.minimum(u, 6 * A)
    root = np.sqrt(on_curve)
    offset = np.maximum(on_curve / A - 1, 0.0)
    fourth_root = np.sqrt(np.sqrt(offset))
    on_line = np.clip(u - 6 * A, 0, 12 * A)
    p = 0.5 * root - 0.055 * offset * fourth_root - 0.0625 * on_line
    curve_slope = 0.25 / root - 0.06875 * fourth_root / A
    line_slope = np.where(u < 18 * A, -0.0625, 0.0)
    return p, np.where(u < 6 * A, curve_slope, line_slope)


def _cyclic_below_water(u: Array, up: Array, B: Array) -> tuple[Array, Array]:
    """p/pc and its slope against u = y/yc, where up = yp/yc (equations 22 to 24)."""
    t = np.minimum(u, 0.6 * up) / (0.45 * up) - 1
    signed_power = t * np.sqrt(np.abs(t))  # |t|^1.5 with the sign of t
    on_line = np.clip(u - 0.6 * up, 0, 1.2 * up)
    p = B * (1 - t * signed_power) - 0.085 * on_line
    curve_slope = -2.5 * B * signed_power / (0.45 * up)
    line_slope = np.where(u < 1.8 * up, -0.085, 0.0)
    return p, np.where(u < 0.6 * up, curve_slope, line_slope)


def stiff_clay_below_water(site: SpringSite) -> Curve:
    """Reese, Cox and Koop (1975), never above the line k x y and never negative."""
    pc = below_water_ultimate(site)
    yc = defaults.eps50(site.stratum) * site.b
    initial = defaults.clay_k(site) * site.below_surface
    cyclic = site.py.cyclic
    B = site.chart("B", _DEPTH_RATIOS, _B)
    # A scales y. For a cyclic curve (equation 21), some sources have B in its place.
    if cyclic and defaults.yp_coefficient(site.stratum) == "B":
        A = B
    else:
        A = site.chart("A", _DEPTH_RATIOS, _A)

    def evaluate(y: Array) -> tuple[Array, Array]:
        if cyclic:
            ratio, ratio_slope = _cyclic_below_water(y / yc, 4.1 * A, B)
        else:
            ratio, ratio_slope = _static_below_water(y / yc, A)
        p = pc * np.maximum(ratio, 0.0)
        slope = np.where(ratio > 0, pc / yc * ratio_slope, 0.0)
        line = initial * y
        return np.minimum(p, line), np.where(line <= p, initial, slope)

    def peak() -> Array:
        # The curve has one hump, or else the line k x y meets its final plateau.
        low = np.zeros_like(A)
        high = 18 * A * yc
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            _, slope = evaluate(middle)
            low = np.where(slope > 0, middle, low)
            high = np.where(slope > 0, high, middle)
        hump, _ = evaluate(high)
        plateau, _ = evaluate(1e9 * high)
        return np.maximum(hump, plateau)

    return Curve(evaluate, peak, extent=18 * float(A.max()) * yc, softens_from=float(A.min()) * yc)
