"""p-y curves of sand and of c-phi soil. Equation numbers are those of Reese's (1979) lecture."""

import numpy as np
from numpy import cos, pi, sin, tan

from fem_pile.arrays import Array
from fem_pile.errors import CaseError
from fem_pile.winkler.curves import defaults
from fem_pile.winkler.curves.site import Curve, Site

K0 = 0.4  # the value with which the empirical factors A and B were fitted

# Reese's Figs. 3 and 4 against x/b, by cyclic. Second-hand: the GeotechStaffEngineer project's
# reading of FHWA-SA-91-048, good to about 0.05.
_RATIO = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5])
_A = {
    False: np.array([2.85, 2.54, 2.13, 1.77, 1.48, 1.24, 1.04, 0.88, 0.88]),
    True: np.array([0.75, 0.91, 1.06, 1.08, 1.01, 0.97, 0.93, 0.88, 0.88]),
}
_B = {
    False: np.array([2.2, 1.85, 1.56, 1.26, 1.05, 0.88, 0.7, 0.54, 0.5]),
    True: np.array([0.5, 0.71, 0.84, 0.86, 0.82, 0.78, 0.69, 0.56, 0.55]),
}


def _theoretical(site: Site) -> Array:
    """pc: the lesser of the wedge and of flow round the pile, equations 25 and 26."""
    phi = np.radians(site.stratum.value("phi", site.depth))
    phi = phi[0] if len(phi) and (phi == phi[0]).all() else phi  # one angle is much quicker
    alpha, beta, Ka = phi / 2, pi / 4 + phi / 2, tan(pi / 4 - phi / 2) ** 2
    C1 = tan(beta) ** 2 * tan(alpha) / tan(beta - phi) + K0 * (
        tan(phi) * sin(beta) / (tan(beta - phi) * cos(alpha))
        + tan(beta) * (tan(phi) * sin(beta) - tan(alpha))
    )
    C2 = tan(beta) / tan(beta - phi) - Ka
    C3 = Ka * (tan(beta) ** 8 - 1) + K0 * tan(phi) * tan(beta) ** 4
    return np.asarray(site.stress * np.minimum(C1 * site.x + C2 * site.b, C3 * site.b))


def reese_ultimate(site: Site) -> Array:
    return site.chart("A", _RATIO, _A) * _theoretical(site)


def api_ultimate(site: Site) -> Array:
    A = {False: np.array([3.0, 0.9]), True: np.array([0.9, 0.9])}  # static: 3 - 0.8 x/b, to 0.9
    return site.chart("A", np.array([0, 2.1 / 0.8]), A) * _theoretical(site)


def _cohesive(site: Site) -> Array:
    """Matlock's ultimate resistance, for the cohesion of a c-phi soil."""
    c = site.stratum.profile.in_layer(site.stratum.index, "cohesion", site.depth)
    J = 0.5 if site.py.J is None else site.py.J
    return np.minimum((3 * c + site.stress) * site.b + J * c * site.x, 9 * c * site.b)


def c_phi_ultimate(site: Site) -> Array:
    if not defaults.softens(site.stratum):
        return reese_ultimate(site) + _cohesive(site)
    peak = site.chart("B", _RATIO, _B) * _theoretical(site) + _cohesive(site)
    return np.maximum(peak, reese_ultimate(site))


def c_phi(site: Site) -> Curve:
    """Reese's curve for sand, with the resistance of the cohesion added at its point m."""
    cohesive = _cohesive(site)
    return _reese(site, cohesive, 0.0 if defaults.softens(site.stratum) else cohesive)


def reese_sand(site: Site) -> Curve:
    """Reese, Cox and Koop (1974)."""
    return _reese(site, 0.0, 0.0)


def _reese(site: Site, added_at_m: Array | float, added_at_u: Array | float) -> Curve:
    """Equations 27 to 33, never above the line k x y."""
    A, B = site.chart("A", _RATIO, _A), site.chart("B", _RATIO, _B)
    if (B > A).any():
        i = int(np.argmax(B - A))
        raise CaseError(
            f"{site.stratum.path}.py.B = {B[i]:.3g} at depth {site.depth[i]:.3g}: "
            f"must not exceed A = {A[i]:.3g}"
        )
    pc, ym, yu = _theoretical(site), site.b / 60, 3 * site.b / 80
    pm = B * pc + added_at_m
    pu = A * pc + added_at_u
    m = (pu - pm) / (yu - ym)
    power = np.divide(m * ym, pm, out=np.ones_like(pm), where=pm > 0)  # 1/n
    if defaults.softens(site.stratum):  # no parabola can meet a falling line smoothly
        of_sand = (A - B) / B * ym / (yu - ym)
        power = np.maximum(power, np.minimum(of_sand, 0.5))
    initial = defaults.sand_k(site) * site.cover

    def evaluate(y: Array) -> tuple[Array, Array]:
        p = pm * np.minimum(y / ym, 1.0) ** power + m * np.clip(y - ym, 0, yu - ym)
        slope = np.where(y < ym, power * p / y, m * (y < yu))
        return np.minimum(p, initial * y), np.where(initial * y <= p, initial, slope)

    def peak() -> Array:
        # The line k x y may pass under a peak at m, and meet the curve as it falls.
        meets = np.divide(initial * (pm - m * ym), initial - m, out=pm.copy(), where=m < 0)
        return np.asarray(np.maximum(pu, np.minimum(pm, meets)) * (initial > 0))

    return Curve(evaluate, peak, yu, softens=ym if (m < 0).any() else np.inf)


def api_sand(site: Site) -> Curve:
    """API RP 2GEO, after O'Neill and Murchison: p = A pu tanh(k x y / (A pu))."""
    pu = api_ultimate(site)
    rate = np.divide(defaults.sand_k(site) * site.cover, pu, out=np.zeros_like(pu), where=pu > 0)
    initial = pu * rate

    def evaluate(y: Array) -> tuple[Array, Array]:
        t = np.tanh(rate * y)
        return pu * t, initial * (1 - t * t)

    return Curve(evaluate, lambda: pu, 3 / rate.min() if rate.min() > 0 else site.b / 20)
