"""Soil whose secant shear modulus falls with shear strain, while its bulk modulus is constant.

With e the deviatoric strain, the shear strain is gamma = sqrt(2 e:e): in simple shear, the angle
of shear. The deviatoric stress is 2 G e, where G = G0 r(x) and x = gamma / reference strain. The
law is elastic: it unloads along the curve that it loaded on. See docs/theory/soil-laws.md,
"Reduced modulus".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fem_pile.materials.elastic import DEVIATORIC, TRACE, isotropic_stiffness
from fem_pile.materials.law import Array, Law, Response, State, StressPrediction

_J2_WEIGHTS = np.repeat([0.5, 1.0], 3)  # on the squares of a deviatoric stress's six components
_ZERO_STRAIN = 1e-3  # of a table's second strain: stands for a first one of 0 on the log axis
_DIFFERENCE_STEP = 1e-4  # in ln x
_SOFTENED = 0.99  # a stress below this fraction of an earlier one has fallen
_TINY = 1e-200  # keeps the direction of a zero strain finite

# From x, the ratio r = G/G0 and its slope dr/d(ln x).
Curve = Callable[[Array], tuple[Array, Array]]


def hyperbolic(exponent: float = 1.0) -> Curve:
    """r = 1 / (1 + x^a). With a = 1, the stress tends to G0 times the reference strain."""

    def curve(x: Array) -> tuple[Array, Array]:
        ratio = 1 / (1 + x**exponent)
        return ratio, -exponent * ratio * (1 - ratio)

    return curve


def power(exponent: float) -> Curve:
    """Elastic up to x = 1. Beyond it the stress is proportional to x^b, so r = x^(b - 1)."""

    def curve(x: Array) -> tuple[Array, Array]:
        ratio = np.maximum(x, 1) ** (exponent - 1)
        return ratio, np.where(x > 1, (exponent - 1) * ratio, 0.0)

    return curve


def bounded_power(exponent: float) -> Curve:
    """The power law for soil whose strength is G0 times the reference strain.

    The stress is half the strength times x^b, so it meets the hyperbola at x = 1. It is never more
    than the elastic stress, nor than the strength.
    """
    log_slopes = np.array([0, exponent - 1, -1])  # of the three branches, on log-log axes

    def curve(x: Array) -> tuple[Array, Array]:
        elastic = np.ones(len(x))
        hardening = x ** (exponent - 1) / 2
        at_strength = 1 / x
        branches = np.array([elastic, hardening, at_strength])
        ratio = branches.min(axis=0)
        return ratio, ratio * log_slopes[branches.argmin(axis=0)]

    return curve


def tabulated(strain: Sequence[float], ratio: Sequence[float]) -> Curve:
    """Straight lines between the points, on log-log axes.

    Smaller strains have the first ratio, and larger strains have the last stress.
    """
    strains = np.array(strain, dtype=float)
    if strains[0] == 0:
        strains[0] = _ZERO_STRAIN * strains[1]
    log_strains = np.log(strains)
    log_ratios = np.log(ratio)
    log_slopes = np.r_[0, np.diff(log_ratios) / np.diff(log_strains), -1]

    def curve(x: Array) -> tuple[Array, Array]:
        log_x = np.log(np.maximum(x, strains[0] / 2))
        beyond_table = np.maximum(log_x - log_strains[-1], 0)
        value = np.exp(np.interp(log_x, log_strains, log_ratios) - beyond_table)
        return value, value * log_slopes[np.searchsorted(log_strains, log_x)]

    return curve


def differenced(function: Callable[[Array], Array]) -> Curve:
    """A curve from its ratio alone, with the slope by central differences."""

    def curve(x: Array) -> tuple[Array, Array]:
        ratio = function(x)
        after = function(x * (1 + _DIFFERENCE_STEP))
        before = function(x * (1 - _DIFFERENCE_STEP))
        return ratio, (after - before) / (2 * _DIFFERENCE_STEP)

    return curve


def softens(curve: Curve) -> bool:
    """Whether the stress falls anywhere between shear strains of 1e-7 and 1."""
    strain = np.geomspace(1e-7, 1, 2000)
    ratio, _ = curve(strain)
    stress = strain * ratio
    return bool((stress < _SOFTENED * np.maximum.accumulate(stress)).any())


@dataclass(frozen=True)
class Confinement:
    """A strength that grows with the current mean effective stress p.

    Parameters
    ----------
    friction
        The strength over p.
    rest
        p at rest (n,), kPa.
    floor
        p is replaced by a smooth maximum of itself and this, kPa.
    per_cell
        The number of consecutive points that share their mean change in p. Within a nearly
        incompressible cell, only that mean is reliable.
    """

    friction: float
    rest: Array
    floor: float
    per_cell: int = 1

    def strength(self, change: Array) -> Array:
        """The strength (n,) after a `change` in p."""
        cell_means = change.reshape(-1, self.per_cell).mean(axis=1)
        above_floor = self.rest + np.repeat(cell_means, self.per_cell) - self.floor
        floored = self.floor + (above_floor + np.hypot(above_floor, self.floor)) / 2
        return np.asarray(self.friction * floored)


@dataclass(frozen=True)
class ReducedModulus(Law):
    """The reduced-modulus law at n points.

    Its tangent treats the confinement as constant. The exact tangent is indefinite near failure,
    and Newton's method converges sooner without that term. The stress is exact either way.

    The trial state has the ``modulus_ratio`` r. For `stabilised_tangent` it also has ``on_curve``
    (n, 3): the shear strain, the slope of r, and the strength.

    Parameters
    ----------
    G, K
        The shear modulus at small strain and the bulk modulus (n,), kPa.
    curve
        r against the shear strain over the reference strain.
    strength, confinement
        The reference strain is the sum of these two strengths (n,) in kPa, over `G`.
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
        mean_stress = self.K * (TRACE @ strain.T)
        deviator = DEVIATORIC @ strain.T  # 2 e, with tensor shear components
        gamma = np.sqrt(np.maximum(np.einsum("in,in->n", deviator, strain.T), _TINY))
        strength = self.strength
        if self.confinement:
            strength = strength + self.confinement.strength(-mean_stress)
        ratio, slope = self.curve(gamma * self.G / strength)

        stress = self.G * ratio * deviator
        stress[:3] += mean_stress

        # The secant stiffness, plus G x slope x direction x direction. Adding it row by row saves
        # a temporary as large as the tangent.
        direction = deviator / gamma  # the gradient of gamma
        tangent = isotropic_stiffness(self.G * ratio, self.K)
        row_factors = self.G * slope * direction
        for row, factor in zip(tangent.transpose(1, 2, 0), row_factors, strict=True):
            row += factor * direction

        on_curve = np.array([gamma, slope, strength]).T
        return Response(stress.T, tangent, {"modulus_ratio": ratio, "on_curve": on_curve})

    def stabilised_tangent(
        self, strain: Array, response: Response, prediction: StressPrediction
    ) -> Array:
        """The primal-dual tangent of Chan, Golub and Mulet (1999), made symmetric.

        In the term slope x direction x direction, one direction is that of the predicted stress.
        """
        if "on_curve" not in prediction.state:
            return response.tangent
        ratio = response.state["modulus_ratio"]
        gamma, slope, strength = response.state["on_curve"].T
        _, _, earlier_strength = prediction.state["on_curve"].T

        # The predicted deviatoric stress, scaled to the present strength.
        predicted = prediction.stress.T * (strength / earlier_strength)
        predicted[:3] -= predicted[:3].mean(axis=0)

        # Over the present shear stress, but never so long that the tangent becomes indefinite.
        min_divisor = np.sqrt(_J2_WEIGHTS @ predicted**2) * np.clip(-slope / ratio, 0, 1)
        predicted_direction = predicted / np.maximum(self.G * ratio * gamma, min_divisor)

        direction = DEVIATORIC @ strain.T / gamma
        half = (self.G * slope / 2 * (predicted_direction - direction))[:, None] * direction
        correction = half + half.transpose(1, 0, 2)
        return np.asarray(response.tangent + correction.transpose(2, 0, 1))
