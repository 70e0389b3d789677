"""The PISA design model for monopiles: Cowden till (Byrne et al. 2020), Dunkirk sand (Burd et al.).

See "PISA" in docs/theory/springs.md. The coefficients are second-hand. The fits turn negative
beyond their range, so z/D and L/D are limited to it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.caution import Caution
from fem_pile.winkler.curves.site import Column, Curve, PileStratum, SpringSite

# The ranges of the calibration.
_SLENDERNESS = (2.0, 6.0)  # L/D
_DIAMETER = (5.0, 10.0)  # m
_LOAD_HEIGHT = (5.0, 15.0)  # in diameters
_RELATIVE_DENSITY = (0.45, 0.9)


class _Conic(NamedTuple):
    """A normalised reaction y against a normalised displacement x.

    It leaves the origin with the slope `k`, and levels off at (`xu`, `yu`). `n` lies between 0 and
    1, and sets how round it is.
    """

    k: Array | float
    n: Array | float
    xu: Array | float
    yu: Array | float

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """y and dy/dx for x >= 0. Y = y/yu is a root of (1 - n)(Y - w)(Y - 1) = n (Y - u)^2."""
        k, n, xu, yu = self
        xu = np.maximum(xu, 1.001 * yu / k)  # no curve can end above its first tangent
        reached = np.minimum(x, xu)
        u = reached / xu
        w = k * reached / yu
        A = 1 - 2 * n
        B = 2 * n * u - (1 - n) * (1 + w)
        C = (1 - n) * w - n * u * u
        root = np.sqrt(B * B - 4 * A * C)
        # These are two forms of one root, each free of cancellation. B > 0 only where A < 0.
        Y = np.where(B > 0, -B - root, 2 * C) / np.where(B > 0, 2 * A, root - B)
        slope = ((1 - n) * k * (1 - Y) - 2 * n * yu / xu * (u - Y)) / root
        return yu * Y, np.where(x < xu, slope, 0.0)


def _rigidity_index(site: SpringSite, strength: Array) -> Array:
    """G0 over the strength, or 0 without strength. It turns a rotation, or y/D, into x."""
    G0 = site.stratum.value("G0", site.depth)
    return np.divide(G0, strength, out=np.zeros_like(strength), where=strength > 0)


def _scaled(conic: _Conic, x_scale: Array, y_scale: Array) -> Curve:
    """The curve with x = `x_scale` times the displacement, and the reaction `y_scale` times y."""

    def evaluate(displacement: Array) -> tuple[Array, Array]:
        y, slope = conic.evaluate(x_scale * displacement)
        return y_scale * y, y_scale * x_scale * slope

    def peak() -> Array:
        return np.where(x_scale > 0, y_scale * conic.yu, 0.0)

    ends = np.divide(conic.xu, x_scale, out=np.zeros_like(x_scale), where=x_scale > 0)
    return Curve(evaluate, peak, extent=float(ends.max()))


def _embedded_length(column: Column) -> float:
    return float(column.bottoms[-1] - column.surface)


def _z_over_D(site: SpringSite) -> Array:
    return np.minimum(site.below_surface / site.b, _SLENDERNESS[1])


def _z_over_L(site: SpringSite) -> Array:
    return np.minimum(site.below_surface / _embedded_length(site.column), 1.0)


def _L_over_D(site: SpringSite) -> float:
    return float(np.clip(_embedded_length(site.column) / site.b, *_SLENDERNESS))


def _relative_density(site: SpringSite) -> Array:
    return site.stratum.value("relative_density", site.depth)


def _lateral(site: SpringSite, strength: Array, conic: _Conic) -> Curve:
    curve = _scaled(conic, _rigidity_index(site, strength) / site.b, strength * site.b)
    extent = min(curve.extent, site.b / 5) if curve.extent else site.b / 20
    return replace(curve, extent=extent)


def clay(site: SpringSite) -> Curve:
    """The p-y curve of Cowden till."""
    z_D = _z_over_D(site)
    conic = _Conic(
        k=10.6 - 1.65 * z_D,
        n=0.939 - 0.03345 * z_D,
        xu=241.4,
        yu=10.7 - 7.101 * np.exp(-0.3085 * z_D),
    )
    return _lateral(site, site.su, conic)


def sand(site: SpringSite) -> Curve:
    """The p-y curve of Dunkirk sand."""
    Dr = _relative_density(site)
    conic = _Conic(
        k=8.731 - 0.6982 * Dr - 0.9178 * _z_over_D(site),
        n=0.917 + 0.06193 * Dr,
        xu=146.1 - 92.11 * Dr,
        yu=0.3667 + 25.89 * Dr + (0.3375 - 8.9 * Dr) * _z_over_L(site),
    )
    return _lateral(site, site.stress, conic)


@dataclass(frozen=True)
class DistributedMoment:
    """The moment per length: min(stiffness * rotation, limit), times |p| if it `follows_p`."""

    stiffness: Array
    limit: Array
    follows_p: bool = False


def clay_moment(site: SpringSite) -> DistributedMoment:
    """The distributed moment of Cowden till."""
    z_D = _z_over_D(site)
    scale = site.su * site.b**2
    stiffness = scale * _rigidity_index(site, site.su) * (1.42 - 0.09643 * z_D)
    return DistributedMoment(stiffness, limit=scale * (0.2899 - 0.04775 * z_D))


def sand_moment(site: SpringSite) -> DistributedMoment:
    """The distributed moment of Dunkirk sand."""
    yu = 0.2605 + (0.2019 * _relative_density(site) - 0.1989) * _z_over_L(site)
    stiffness = 17 * site.b * _rigidity_index(site, site.stress)
    return DistributedMoment(stiffness, limit=site.b * yu, follows_p=True)


def _base(site: SpringSite, strength: Array, shear: _Conic, moment: _Conic) -> tuple[Curve, Curve]:
    index = _rigidity_index(site, strength)
    D = site.b
    return _scaled(shear, index / D, strength * D**2), _scaled(moment, index, strength * D**3)


def clay_base(site: SpringSite) -> tuple[Curve, Curve]:
    """The shear against deflection and the moment against rotation, at a toe in Cowden till."""
    L_D = _L_over_D(site)
    shear = _Conic(
        k=2.717 - 0.3575 * L_D,
        n=0.8793 - 0.0315 * L_D,
        xu=235.7,
        yu=0.4038 + 0.04812 * L_D,
    )
    moment = _Conic(
        k=0.2146 - 0.002132 * L_D,
        n=1.079 - 0.1087 * L_D,
        xu=173.1,
        yu=0.8192 - 0.08588 * L_D,
    )
    return _base(site, site.su, shear, moment)


def sand_base(site: SpringSite) -> tuple[Curve, Curve]:
    """The shear against deflection and the moment against rotation, at a toe in Dunkirk sand."""
    L_D = _L_over_D(site)
    Dr = _relative_density(site)
    shear = _Conic(
        k=6.505 - 2.985 * Dr - (0.007969 + 0.4299 * Dr) * L_D,
        n=0.09978 + 0.7974 * Dr + (0.004994 - 0.07005 * Dr) * L_D,
        xu=0.515 + 2.883 * Dr + (0.1695 - 0.7018 * Dr) * L_D,
        yu=0.09952 + 0.7996 * Dr + (0.03988 - 0.1606 * Dr) * L_D,
    )
    moment = _Conic(
        k=0.3515,
        n=0.3 + 0.4986 * Dr,
        xu=44.89,
        yu=0.09981 + 0.371 * Dr + (0.01998 - 0.09041 * Dr) * L_D,
    )
    return _base(site, site.stress, shear, moment)


def _outside(name: str, value: float, limits: tuple[float, float], unit: str = "") -> list[str]:
    """The value and its range in words, if it lies outside that range."""
    low, high = limits
    if low * (1 - 1e-9) <= value <= high * (1 + 1e-9):
        return []
    return [f"{name} = {value:.3g}{unit} ({low:g} to {high:g})"]


def _load_height(case: Case, column: Column) -> float | None:
    """M/H at the ground, if it is known before solving."""
    load = case.load
    if case.stage or load.held or load.spring or (load.M and not load.H):
        return None
    above_head = load.M / load.H if load.H else 0.0
    return case.pile.overhang + column.surface + above_head


def _unlike_monopile(case: Case) -> list[str]:
    differences = []
    if not case.pile.round:
        differences.append("a pile that is not round")
    if len(case.placements) > 1:
        differences.append("a group")
    if any(placement.cosine < 1 for placement in case.placements):
        differences.append("a raked pile")
    if case.load.held or case.load.spring:
        differences.append("a restrained head")
    return differences


def calibration_warnings(
    case: Case, column: Column, strata: Iterable[PileStratum]
) -> Iterator[Caution]:
    """One warning that lists how a pile with PISA springs differs from those of the calibration."""
    strata = [stratum for stratum in strata if stratum.py.model in ("pisa_clay", "pisa_sand")]
    if not strata:
        return
    D = case.pile.outline[1]
    of_slenderness = _outside("L/D", _embedded_length(column) / D, _SLENDERNESS)
    differences = _outside("D", D, _DIAMETER, " m") + of_slenderness
    height = _load_height(case, column)
    if height is not None:
        differences += _outside("load height / D", height / D, _LOAD_HEIGHT)
    for stratum in strata:
        if stratum.py.model == "pisa_sand":
            ends = stratum.value("relative_density", np.array([stratum.top, stratum.bottom]))
            furthest = float(ends[np.argmax(np.abs(ends - np.mean(_RELATIVE_DENSITY)))])
            differences += _outside(f"{stratum.path}.relative_density", furthest, _RELATIVE_DENSITY)
    differences += _unlike_monopile(case)
    if differences:
        cause = "{key}: the PISA model is used outside its range of calibration: {differences}"
        if of_slenderness:
            cause += "; the curves' parameters are held at the end of that range of L/D"
        yield Caution("py", cause, differences=", ".join(differences))
