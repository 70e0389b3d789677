"""The ground as the classical methods see it: one straight line of modulus, and a limit pressure.

See "The ground and the cap" and "Limit pressures" in docs/theory/classical.md. Throughout this
package, a depth z is measured from the ground after any scour.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from fem_pile.arrays import Array, Mask
from fem_pile.case import Case, Layer, Profile
from fem_pile.case.caution import Caution
from fem_pile.case.profile import WINDOW
from fem_pile.errors import CaseError

# The form of a line against depth: constant, starting from zero, or any.
Trend = Literal["uniform", "gibson", "linear"]
PressureRule = Literal["poulos", "broms"]

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_TOE_ROUNDING = 5e-5  # a toe this fraction of its depth above a boundary stands on it
_MIN_DRAINED_PHI = 15.0  # degrees: less, with a cohesion, is likely from an undrained test


def fit_line(z: Array, weight: Array, values: Array, trend: Trend) -> tuple[float, float]:
    """The surface value and the gradient of a line that has the weighted mean of `values`.

    Neither is negative. A "linear" trend is fitted by weighted least squares.
    """
    mean = float(weight @ values / weight.sum())
    centre = float(weight @ z / weight.sum())
    uniform = (mean, 0.0)
    gibson = (0.0, mean / centre)
    if trend == "uniform":
        return uniform
    if trend == "gibson":
        return gibson
    gradient = float((weight * (z - centre)) @ values / (weight @ (z - centre) ** 2))
    if gradient * centre < 1e-12 * mean:
        return uniform
    if gradient * centre > (1 - 1e-12) * mean:
        return gibson
    return mean - gradient * centre, gradient


def nearer_trend(surface: float, gradient: float, critical_length: float) -> Trend:
    """Uniform or Gibson soil, whichever is nearer in Randolph's homogeneity (1 and 1/2)."""
    return "uniform" if surface > gradient * critical_length / 2 else "gibson"


def undrained(layer: Layer) -> bool:
    """Whether a layer counts as clay: it has `su`, or cohesion and no friction."""
    return layer.su is not None or (not layer.phi and layer.cohesion > 0)


def _has_strength(layer: Layer) -> bool:
    return undrained(layer) or bool(layer.phi)


@dataclass(frozen=True)
class ModulusLine:
    """Young's modulus `surface + gradient * z` in kPa, and the pile's critical length in it."""

    surface: float
    gradient: float
    nu: float
    critical_length: float

    def E(self, z: Array) -> Array:
        return self.surface + self.gradient * z

    def at(self, z: float) -> float:
        """E at one depth."""
        return self.surface + self.gradient * z

    @property
    def characteristic_modulus(self) -> float:
        """Randolph's Gc: G (1 + 3 nu/4) at half the critical length."""
        return self.at(self.critical_length / 2) * (1 + 0.75 * self.nu) / (2 * (1 + self.nu))

    @property
    def homogeneity(self) -> float:
        """Randolph's rho: the modulus at a quarter of the critical length over that at half."""
        return self.at(self.critical_length / 4) / self.at(self.critical_length / 2)

    def details(self) -> dict[str, float]:
        """Entries of `Result.details`."""
        return {
            "E_surface": self.surface,
            "E_gradient": self.gradient,
            "nu": self.nu,
            "critical_length": self.critical_length,
        }


def solid_modulus(EI: float, width: float) -> float:
    """The modulus of the solid round pile that has the same EI and width."""
    return EI / (math.pi * width**4 / 64)


def _reading_depths(case: Case) -> Array:
    """The depths of a profile's readings beside the pile, or even steps if they are too many."""
    listed: list[float] = []
    for layer in case.layer:
        for key in ("E", "su", "phi"):
            origin = layer.origin(key)
            if origin and origin.series:
                listed.extend(origin.series.depths)
    depths = np.unique(listed)
    depths = depths[depths < case.pile.length]
    max_count = round(1 / WINDOW)
    return depths if len(depths) <= max_count else np.linspace(0, case.pile.length, max_count + 1)


class SoilColumn:
    """The soil beside one pile, from the scoured ground to the toe.

    Attributes
    ----------
    length, free_length
        The length of the pile in the ground, and above it.
    width
        The width that faces the load.
    indices, layers
        The layers that the pile meets, and their places in the case.
    """

    def __init__(self, case: Case) -> None:
        self.profile = Profile(case.layer, case.water)
        self.scour = case.ground.scour
        self.length = case.pile.length - self.scour
        self.free_length = case.pile.overhang + self.scour
        self.width = case.pile.outline[1]
        self._boundaries = self._beside_pile(self.profile.bottoms)
        self._readings = self._beside_pile(_reading_depths(case))
        z, _ = self.gauss_points(self.length)
        self.indices = np.unique(self.profile.index(z + self.scour))
        self.layers = [case.layer[i] for i in self.indices]

    def _beside_pile(self, depths: Array) -> Array:
        """The z of those depths below the original ground that lie along the pile."""
        z = depths - self.scour
        return z[(z > 1e-9 * self.length) & (z < (1 - 1e-9) * self.length)]

    @property
    def strength_breaks(self) -> Array:
        """Where the strength jumps or bends: at layer boundaries, and in sand at the water."""
        if all(map(undrained, self.layers)) or self.profile.water is None:
            return self._boundaries
        return np.r_[self._boundaries, self._beside_pile(np.array([self.profile.water.depth]))]

    def gauss_points(self, depth: float, for_strength: bool = False) -> tuple[Array, Array]:
        """Points and weights from the ground to `depth`, split at each layer and each reading.

        With `for_strength`, they are split at the water table too.
        """
        breaks = np.r_[self.strength_breaks if for_strength else self._boundaries, self._readings]
        edges = np.unique(np.r_[0.0, breaks[breaks < depth], depth])
        half = np.diff(edges)[:, None] / 2
        points = edges[:-1, None] + half * (1 + _GAUSS_POINTS)
        return points.ravel(), (half * _GAUSS_WEIGHTS).ravel()

    def active_points(
        self, critical_length: float, for_strength: bool = False
    ) -> tuple[Array, Array]:
        """Points with weights that fall off with depth, as the square of the deflection does."""
        z, weight = self.gauss_points(min(critical_length, self.length), for_strength)
        return z, weight * (1 - z / critical_length) ** 4

    def value(self, key: str, z: Array) -> Array:
        """A property of the soil at the depths z."""
        return self.profile.value(key, z + self.scour, WINDOW * self.length)

    def under_toe(self, key: str) -> float:
        """A property of what the toe bears on: the layer below, if it stands on a boundary."""
        toe = self.length + self.scour
        index = int(self.profile.index(toe * (1 + _TOE_ROUNDING)))
        return float(self.profile.in_layer(index, key, np.array([toe]), WINDOW * self.length)[0])

    def modulus_line(self, EI: float, width: float, trend: Trend = "linear") -> ModulusLine:
        """The line that fits the ground over the critical length that this same line gives."""

        def fitted(log_length: float) -> ModulusLine:
            length = math.exp(log_length)
            z, weight = self.active_points(length)
            nu = float(weight @ self.value("nu", z) / weight.sum())
            surface, gradient = fit_line(z, weight, self.value("E", z), trend)
            return ModulusLine(surface, gradient, nu, length)

        def residual(log_length: float) -> float:
            ratio = solid_modulus(EI, width) / fitted(log_length).characteristic_modulus
            return log_length - math.log(width * ratio ** (2 / 7))

        return fitted(brentq(residual, math.log(width) - 60, math.log(width) + 60, xtol=1e-13))

    def line_warnings(self, soil: ModulusLine, method: str) -> list[Caution]:
        """A warning that states the modulus line, unless it is exactly the case's ground."""
        z, _ = self.gauss_points(self.length)
        same_E = np.allclose(soil.E(z), self.value("E", z), rtol=1e-6)
        if same_E and np.allclose(soil.nu, self.value("nu", z)):
            return []
        z, weight = self.active_points(soil.critical_length)
        mean_error = weight @ abs(soil.E(z) - self.value("E", z)) / (weight @ soil.E(z))
        caution = Caution(
            "layer",
            "{key}: the {method} method replaces the ground by E = {surface:.5g} + {gradient:.5g} "
            "z kPa and nu = {nu:.3g}, fitted over the top {depth:.3g} m (mean misfit {error:.0%})",
            method=method,
            surface=soil.surface,
            gradient=soil.gradient,
            nu=soil.nu,
            depth=min(soil.critical_length, self.length),
            error=mean_error,
        )
        return [caution]

    @property
    def has_strength(self) -> bool:
        """Whether any layer beside the pile states a strength."""
        return any(map(_has_strength, self.layers))

    def require_strength(self, purpose: str) -> None:
        """Raise `CaseError` unless the limit pressure is known down to the toe."""
        for index, layer in zip(self.indices, self.layers, strict=True):
            if not _has_strength(layer):
                raise CaseError(f"layer[{index + 1}] has no strength; {purpose} needs su or phi")
        z, _ = self.gauss_points(self.length)
        if not self.limit_pressure(z).any():
            raise CaseError(f"layer: the soil has no strength; {purpose} needs su or a weight")

    def knows_limit_pressure(self) -> bool:
        """Whether the case gives all that the limit pressure needs."""
        try:
            self.require_strength("capacity")
        except CaseError:
            return False
        return True

    def low_friction_warnings(self) -> list[Caution]:
        """Warnings for layers that count as sand, but look like undrained clay."""
        cause = (
            "{key} = {phi:g}: any friction makes the soil drained, with a limit pressure of three "
            "times the passive; for the 9 su of undrained clay give su"
        )
        warnings = []
        for index, layer in zip(self.indices, self.layers, strict=True):
            if not undrained(layer) and layer.cohesion and (layer.phi or 0) < _MIN_DRAINED_PHI:
                warnings.append(Caution(f"layer[{index + 1}].phi", cause, phi=layer.phi))
        return warnings

    def _where(self, test: Callable[[Layer], bool], z: Array) -> Mask:
        """Which of the depths z lie in a layer that passes `test`."""
        met, layer_of_point = np.unique(self.profile.index(z + self.scour), return_inverse=True)
        return np.array([test(self.profile.layers[i]) for i in met], dtype=bool)[layer_of_point]

    def is_clay(self, z: Array) -> Mask:
        return self._where(undrained, z)

    def su(self, z: Array) -> Array:
        """The undrained strength. It is the `cohesion` where a layer has no `su`."""
        has_su = self._where(lambda layer: layer.su is not None, z)
        su = np.empty(z.shape)
        su[~has_su] = self.value("cohesion", z[~has_su])
        su[has_su] = self.value("su", z[has_su])
        return su

    def passive_pressure(self, z: Array) -> Array:
        """Rankine's passive pressure in frictional soil, in kPa."""
        if not z.size:
            return z
        Kp = np.tan(np.radians(45 + self.value("phi", z) / 2)) ** 2
        stress = self.profile.effective_stress
        overburden = stress(z + self.scour) - stress(self.scour)
        return Kp * overburden + 2 * self.value("cohesion", z) * np.sqrt(Kp)

    def limit_pressure(self, z: Array, rule: PressureRule = "poulos") -> Array:
        """The largest net pressure on the pile, in kPa.

        In sand it is three times the passive pressure. In clay it is 9 su at depth. Poulos's rises
        from 2 su at the ground to that at three widths, and Broms has none above 1.5 widths.
        """
        clay = self.is_clay(z)
        widths = z[clay] / self.width
        if rule == "broms":
            factor = np.where(widths > 1.5, 9.0, 0.0)
        else:
            factor = np.minimum(2 + 7 * widths / 3, 9)
        pressure = np.empty(z.shape)
        pressure[clay] = factor * self.su(z[clay])
        pressure[~clay] = 3 * self.passive_pressure(z[~clay])
        return pressure
