"""p-y curves of sand and of c-phi soil. See "Sand" in docs/theory/springs.md.

Equation numbers are those of Reese's (1979) lecture.
"""

import numpy as np
from numpy import cos, pi, sin, tan

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.winkler.curves import defaults
from fem_pile.winkler.curves.clay import wedge_resistance
from fem_pile.winkler.curves.site import Curve, SpringSite

K0 = 0.4  # the value with which the empirical factors A and B were fitted

# Reese's Figs. 3 and 4 against x/b. Second-hand: the GeotechStaffEngineer project's reading of
# FHWA-SA-91-048, good to about 0.05.
_DEPTH_RATIOS = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5])
_STATIC_A = np.array([2.85, 2.54, 2.13, 1.77, 1.48, 1.24, 1.04, 0.88, 0.88])
_CYCLIC_A = np.array([0.75, 0.91, 1.06, 1.08, 1.01, 0.97, 0.93, 0.88, 0.88])
_STATIC_B = np.array([2.2, 1.85, 1.56, 1.26, 1.05, 0.88, 0.7, 0.54, 0.5])
_CYCLIC_B = np.array([0.5, 0.71, 0.84, 0.86, 0.82, 0.78, 0.69, 0.56, 0.55])

# The API's A. For static loading it is 3 - 0.8 x/b, down to 0.9.
_API_DEPTH_RATIOS = np.array([0, 2.1 / 0.8])
_API_STATIC_A = np.array([3.0, 0.9])
_API_CYCLIC_A = np.array([0.9, 0.9])


def _reese_A(site: SpringSite) -> Array:
    return site.chart("A", _DEPTH_RATIOS, _CYCLIC_A if site.py.cyclic else _STATIC_A)


def _reese_B(site: SpringSite) -> Array:
    return site.chart("B", _DEPTH_RATIOS, _CYCLIC_B if site.py.cyclic else _STATIC_B)


def _theoretical_resistance(site: SpringSite) -> Array:
    """pc: the lesser of the wedge and of flow round the pile (equations 25 and 26)."""
    phi = np.radians(site.stratum.value("phi", site.depth))
    if len(phi) and (phi == phi[0]).all():
        phi = phi[0]  # one angle is much quicker
    alpha = phi / 2
    beta = pi / 4 + phi / 2
    Ka = tan(pi / 4 - phi / 2) ** 2
    C1 = tan(beta) ** 2 * tan(alpha) / tan(beta - phi) + K0 * (
        tan(phi) * sin(beta) / (tan(beta - phi) * cos(alpha))
        + tan(beta) * (tan(phi) * sin(beta) - tan(alpha))
    )
    C2 = tan(beta) / tan(beta - phi) - Ka
    C3 = Ka * (tan(beta) ** 8 - 1) + K0 * tan(phi) * tan(beta) ** 4
    return np.asarray(site.stress * np.minimum(C1 * site.x + C2 * site.b, C3 * site.b))


def reese_ultimate(site: SpringSite) -> Array:
    """pu = A pc, with Reese's A."""
    return _reese_A(site) * _theoretical_resistance(site)


def api_ultimate(site: SpringSite) -> Array:
    """pu = A pc, with the API's A."""
    A = site.chart("A", _API_DEPTH_RATIOS, _API_CYCLIC_A if site.py.cyclic else _API_STATIC_A)
    return A * _theoretical_resistance(site)


def _cohesive_resistance(site: SpringSite) -> Array:
    """Matlock's ultimate resistance, for the cohesion of a c-phi soil."""
    c = site.stratum.profile.in_layer(site.stratum.index, "cohesion", site.depth)
    return np.minimum(wedge_resistance(site, c), 9 * c * site.b)


def c_phi_ultimate(site: SpringSite) -> Array:
    """The largest resistance of a c-phi soil."""
    if not defaults.loses_cohesion(site.stratum):
        return reese_ultimate(site) + _cohesive_resistance(site)
    at_m = _reese_B(site) * _theoretical_resistance(site) + _cohesive_resistance(site)
    return np.maximum(at_m, reese_ultimate(site))


def c_phi(site: SpringSite) -> Curve:
    """Reese's curve for sand, with the resistance of the cohesion added at its point m."""
    cohesive = _cohesive_resistance(site)
    if defaults.loses_cohesion(site.stratum):
        return _reese_curve(site, added_at_m=cohesive)
    return _reese_curve(site, added_at_m=cohesive, added_at_u=cohesive)


def reese_sand(site: SpringSite) -> Curve:
    """Reese, Cox and Koop (1974)."""
    return _reese_curve(site)


def _reese_curve(
    site: SpringSite, added_at_m: Array | float = 0.0, added_at_u: Array | float = 0.0
) -> Curve:
    """A power law up to the point m, a straight line to the point u, and then a plateau.

    These are equations 27 to 33. The curve never rises above the line k x y.
    """
    A = _reese_A(site)
    B = _reese_B(site)
    if (B > A).any():
        i = int(np.argmax(B - A))
        raise CaseError(
            f"{site.stratum.path}.py.B = {B[i]:.3g} at depth {site.depth[i]:.3g}: "
            f"must not exceed A = {A[i]:.3g}"
        )
    pc = _theoretical_resistance(site)
    ym = site.b / 60
    yu = 3 * site.b / 80
    pm = B * pc + added_at_m
    pu = A * pc + added_at_u
    m = (pu - pm) / (yu - ym)  # the slope of the straight line
    # Reese's 1/n. The power law ends on the slope of the sand's line, since it cannot meet a
    # falling one smoothly.
    slope_of_sand = (A - B) * pc / (yu - ym)
    power = np.divide(slope_of_sand * ym, pm, out=np.ones_like(pm), where=pm > 0)
    initial = defaults.sand_k(site) * site.below_surface

    def evaluate(y: Array) -> tuple[Array, Array]:
        p = pm * np.minimum(y / ym, 1.0) ** power + m * np.clip(y - ym, 0, yu - ym)
        slope_beyond_m = np.where(y < yu, m, 0.0)
        slope = np.where(y < ym, power * p / y, slope_beyond_m)
        line = initial * y
        return np.minimum(p, line), np.where(line <= p, initial, slope)

    def peak() -> Array:
        # The line k x y may pass under a peak at m, and meet the curve as it falls.
        crossing = np.divide(initial * (pm - m * ym), initial - m, out=pm.copy(), where=m < 0)
        return np.where(initial > 0, np.maximum(pu, np.minimum(pm, crossing)), 0.0)

    return Curve(evaluate, peak, extent=yu, softens_from=ym if (m < 0).any() else np.inf)


def api_sand(site: SpringSite) -> Curve:
    """API RP 2GEO, after O'Neill and Murchison: p = pu tanh(k x y / pu), where pu = A pc."""
    pu = api_ultimate(site)
    kx = defaults.sand_k(site) * site.below_surface
    rate = np.divide(kx, pu, out=np.zeros_like(pu), where=pu > 0)
    initial = pu * rate

    def evaluate(y: Array) -> tuple[Array, Array]:
        mobilised = np.tanh(rate * y)
        return pu * mobilised, initial * (1 - mobilised * mobilised)

    extent = 3 / rate.min() if rate.min() > 0 else site.b / 20
    return Curve(evaluate, lambda: pu, extent)
