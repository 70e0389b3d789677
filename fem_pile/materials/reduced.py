"""Soil whose secant shear modulus falls with shear strain, while its bulk modulus stays.

With e the deviatoric strain, the shear strain is gamma = sqrt(2 e:e): in simple shear, the angle
of shear. The deviatoric stress is 2 G e with G = G0 r(gamma / reference strain). The law is
elastic: it unloads along the curve that it loaded on.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fem_pile.materials.elastic import DEVIATORIC, TRACE, isotropic_stiffness
from fem_pile.materials.law import Array, Forecast, Law, Response, State

_SHEAR_NORM = np.repeat([0.5, 1.0], 3)  # of a deviator's squares: its second invariant

# x -> the ratio r = G/G0, and its slope dr/d(ln x)
Curve = Callable[[Array], tuple[Array, Array]]


def hyperbolic(exponent: float = 1.0) -> Curve:
    """r = 1 / (1 + x^a). With a = 1, stress tends to G0 times the reference strain."""

    def curve(x: Array) -> tuple[Array, Array]:
        ratio = 1 / (1 + x**exponent)
        return ratio, -exponent * ratio * (1 - ratio)

    return curve


def power(exponent: float) -> Curve:
    """Elastic up to x = 1; beyond it stress goes as strain to the power b, so r = x^(b - 1)."""

    def curve(x: Array) -> tuple[Array, Array]:
        ratio = np.maximum(x, 1) ** (exponent - 1)
        return ratio, (exponent - 1) * ratio * (x > 1)

    return curve


def bounded_power(exponent: float) -> Curve:
    """The power law for soil whose strength is G0 times the reference strain.

    Stress is half the strength times x^b, so it meets the hyperbola at x = 1. It is never more
    than the elastic stress, nor than the strength.
    """

    def curve(x: Array) -> tuple[Array, Array]:
        branches = np.array([np.ones(len(x)), x ** (exponent - 1) / 2, 1 / x])
        ratio = branches.min(axis=0)
        return ratio, ratio * np.array([0, exponent - 1, -1])[branches.argmin(axis=0)]

    return curve


def tabulated(strain: Sequence[float], ratio: Sequence[float]) -> Curve:
    """Straight lines between the points on log-log axes.

    The first ratio holds for smaller strains, and the last stress for larger ones.
    """
    strains, ratios = np.array(strain, dtype=float), np.log(ratio)
    strains[0] = strains[0] or 1e-3 * strains[1]
    knots = np.log(strains)
    slopes = np.r_[0, np.diff(ratios) / np.diff(knots), -1]

    def curve(x: Array) -> tuple[Array, Array]:
        at = np.log(np.maximum(x, strains[0] / 2))
        value = np.exp(np.interp(at, knots, ratios) - np.maximum(at - knots[-1], 0))
        return value, value * slopes[np.searchsorted(knots, at)]

    return curve


def differenced(function: Callable[[Array], Array]) -> Curve:
    """A curve from its ratio alone, with the slope by central differences."""

    def curve(x: Array) -> tuple[Array, Array]:
        step = 1e-4
        return function(x), (function(x * (1 + step)) - function(x * (1 - step))) / (2 * step)

    return curve


def softens(curve: Curve) -> bool:
    """Whether the stress falls anywhere between shear strains of 1e-7 and 1."""
    strain = np.geomspace(1e-7, 1, 2000)
    stress = strain * curve(strain)[0]
    return bool((stress < 0.99 * np.maximum.accumulate(stress)).any())


@dataclass(frozen=True)
class Confinement:
    """A strength that grows with the current mean effective stress p: `friction` x p.

    p starts at `rest`, and is replaced by a smooth maximum of itself and `least`. Each run
    of `together` points shares its mean change in p: within a nearly incompressible cell, only
    that mean is reliable.
    """

    friction: float
    rest: Array
    least: float
    together: int = 1

    def strength(self, change: Array) -> Array:
        """The strength after a change in p."""
        change = np.repeat(change.reshape(-1, self.together).mean(axis=1), self.together)
        excess = self.rest + change - self.least
        return np.asarray(
            self.friction * (self.least + (excess + np.hypot(excess, self.least)) / 2)
        )


@dataclass(frozen=True)
class ReducedModulus(Law):
    """The reference strain is (`strength` + the strength from `confinement`) / `G`.

    The tangent holds the confinement constant. The exact one is indefinite near failure, and
    Newton's method converges sooner without that term; the stress is exact either way.
    """

    G: Array
    K: Array
    curve: Curve
    strength: Array
    confinement: Confinement | None = None
    symmetric = True

    def initial_state(self) -> State:
        return {"modulus_ratio": np.ones(len(self.G))}

    def update(self, strain: Array, state: State) -> Response:
        mean = self.K * (TRACE @ strain.T)
        deviator = DEVIATORIC @ strain.T  # 2 e, with tensor shear components
        gamma = np.sqrt(np.maximum(np.einsum("in,in->n", deviator, strain.T), 1e-200))
        strength = self.strength + (self.confinement.strength(-mean) if self.confinement else 0.0)
        ratio, slope = self.curve(gamma * self.G / strength)
        stress = self.G * ratio * deviator
        stress[:3] += mean
        direction = deviator / gamma  # d(gamma)/d(strain)
        tangent = isotropic_stiffness(self.G * ratio, self.K)
        for row, part in zip(tangent.transpose(1, 2, 0), self.G * slope * direction, strict=True):
            row += part * direction
        along = np.array([gamma, slope, strength]).T
        return Response(stress.T, tangent, {"modulus_ratio": ratio, "on_curve": along})

    def stabilised_tangent(self, strain: Array, response: Response, forecast: Forecast) -> Array:
        """The primal-dual tangent of Chan, Golub and Mulet (1999), made symmetric.

        In the term slope x direction x direction, one direction is that of the forecast stress.
        """
        if "on_curve" not in forecast.state:
            return response.tangent
        ratio, (gamma, slope, strength) = (
            response.state["modulus_ratio"],
            response.state["on_curve"].T,
        )
        expected = forecast.stress.T * (strength / forecast.state["on_curve"][:, 2])
        expected[:3] -= expected[:3].mean(axis=0)
        size = np.sqrt(_SHEAR_NORM @ expected**2) * np.clip(-slope / ratio, 0, 1)
        direction = DEVIATORIC @ strain.T / gamma
        change = expected / np.maximum(self.G * ratio * gamma, size) - direction
        half = (self.G * slope / 2 * change)[:, None] * direction
        return np.asarray(response.tangent + (half + half.transpose(1, 0, 2)).transpose(2, 0, 1))
