"""The ground as the classical methods see it: one straight modulus line, and a limit pressure.

Depths here are below the bed, which is the ground surface less any scour.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from fem_pile.arrays import Array, Mask
from fem_pile.case import Case, Layer, Profile
from fem_pile.case.profile import WINDOW
from fem_pile.errors import CaseError

Trend = Literal["uniform", "gibson", "linear"]

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_TOE_ROUNDING = 5e-5  # a toe this fraction of its depth above a boundary stands on it
_LEAST_DRAINED_PHI = 15.0  # degrees; less, with a cohesion, is likely an undrained test's


def fit_line(z: Array, weight: Array, values: Array, trend: Trend) -> tuple[float, float]:
    """Surface value and gradient, neither negative, of a line with the same weighted mean."""
    mean, centre = float(weight @ values / weight.sum()), float(weight @ z / weight.sum())
    gradient = {"uniform": 0.0, "gibson": mean / centre}.get(trend)
    if gradient is None:
        slope = (weight * (z - centre)) @ values / (weight @ (z - centre) ** 2)
        if slope * centre < 1e-12 * mean:
            return mean, 0.0
        gradient = float(slope)
    if gradient * centre > (1 - 1e-12) * mean:
        return 0.0, mean / centre
    return mean - gradient * centre, gradient


def nearer_trend(surface: float, gradient: float, critical_length: float) -> Trend:
    """Uniform or Gibson, whichever is nearer in Randolph's homogeneity (1 and 1/2)."""
    return "uniform" if surface > gradient * critical_length / 2 else "gibson"


def undrained(layer: Layer) -> bool:
    """Whether a layer counts as clay: it has `su`, or cohesion and no friction."""
    return layer.su is not None or (not layer.phi and layer.cohesion > 0)


@dataclass(frozen=True)
class Elastic:
    """Young's modulus `surface + gradient * z`, and the pile's critical length in it."""

    surface: float
    gradient: float
    nu: float
    critical_length: float

    def E(self, z: Array) -> Array:
        return self.surface + self.gradient * z

    @property
    def characteristic_modulus(self) -> float:
        """Randolph's Gc: G (1 + 3 nu/4) at half the critical length."""
        middle = self.surface + self.gradient * self.critical_length / 2
        return middle * (1 + 0.75 * self.nu) / (2 * (1 + self.nu))

    @property
    def homogeneity(self) -> float:
        """Randolph's rho: the modulus at a quarter of the critical length over that at half."""
        quarter = self.gradient * self.critical_length / 4
        return (self.surface + quarter) / (self.surface + 2 * quarter)

    def details(self) -> dict[str, float]:
        """Entries of `Result.details`."""
        return {
            "E_surface": self.surface,
            "E_gradient": self.gradient,
            "nu": self.nu,
            "critical_length": self.critical_length,
        }


def solid_modulus(EI: float, width: float) -> float:
    """Modulus of the solid round pile that has the same EI and width."""
    return EI / (math.pi * width**4 / 64)


def _knots(case: Case) -> Array:
    """The depths of a profile's readings beside the pile; even steps if they are too many."""
    origins = (layer.origin(key) for layer in case.layer for key in ("E", "su", "phi"))
    knots = np.unique(
        [z for found in origins if found and found.series for z in found.series.depths]
    )
    knots, most = knots[knots < case.pile.length], round(1 / WINDOW)
    return knots if len(knots) <= most else np.linspace(0, case.pile.length, most + 1)


class Column:
    """The soil beside one pile, from the bed to the toe."""

    def __init__(self, case: Case) -> None:
        self.profile, self.scour = Profile(case.layer, case.water), case.ground.scour
        self.length = case.pile.length - self.scour
        self.stickup = case.pile.overhang + self.scour
        self.width = case.pile.outline[1]
        self._boundaries = self._beside_pile(self.profile.bottoms)
        self._knots = self._beside_pile(_knots(case))
        self.indices = np.unique(self.profile.index(self.sample(self.length)[0] + self.scour))
        self.layers = [case.layer[i] for i in self.indices]

    def _beside_pile(self, depths: Array) -> Array:
        z = depths - self.scour
        return z[(z > 1e-9 * self.length) & (z < (1 - 1e-9) * self.length)]

    @property
    def breaks(self) -> Array:
        """Where the strength jumps or turns: at layer boundaries, and in sand at the water."""
        if all(map(undrained, self.layers)) or self.profile.water is None:
            return self._boundaries
        return np.r_[self._boundaries, self._beside_pile(np.array([self.profile.water.depth]))]

    def sample(self, depth: float, strength: bool = False) -> tuple[Array, Array]:
        """Gauss points and weights from the bed to `depth`, split at each layer and reading.

        For a `strength` they are split at the water table too.
        """
        breaks = np.r_[self.breaks if strength else self._boundaries, self._knots]
        edges = np.unique(np.r_[0.0, breaks[breaks < depth], depth])
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + _POINTS)).ravel(), (half * _WEIGHTS).ravel()

    def active(self, critical_length: float, strength: bool = False) -> tuple[Array, Array]:
        """Points and weights that fall off with depth as a pile's deflection squared does."""
        z, weight = self.sample(min(critical_length, self.length), strength)
        return z, weight * (1 - z / critical_length) ** 4

    def value(self, key: str, z: Array) -> Array:
        return self.profile.value(key, z + self.scour, WINDOW * self.length)

    def under_toe(self, key: str) -> float:
        """A property of what the toe bears on: the layer below, if it stands on a boundary."""
        toe = self.length + self.scour
        index = int(self.profile.index(toe * (1 + _TOE_ROUNDING)))
        return float(self.profile.in_layer(index, key, np.array([toe]), WINDOW * self.length)[0])

    def elastic(self, EI: float, width: float, trend: Trend = "linear") -> Elastic:
        """The modulus line that stands for the ground over the critical length it implies."""

        def fitted(log_length: float) -> Elastic:
            length = math.exp(log_length)
            z, weight = self.active(length)
            nu = float(weight @ self.value("nu", z) / weight.sum())
            return Elastic(*fit_line(z, weight, self.value("E", z), trend), nu, length)

        def excess(log_length: float) -> float:
            ratio = solid_modulus(EI, width) / fitted(log_length).characteristic_modulus
            return log_length - math.log(width * ratio ** (2 / 7))

        return fitted(brentq(excess, math.log(width) - 60, math.log(width) + 60, xtol=1e-13))

    def substitution(self, soil: Elastic, method: str) -> list[str]:
        """A warning that states the modulus line, unless it is the case's own ground."""
        z, _ = self.sample(self.length)
        if np.allclose(soil.E(z), self.value("E", z), rtol=1e-6) and np.allclose(
            soil.nu, self.value("nu", z)
        ):
            return []
        z, weight = self.active(soil.critical_length)
        misfit = weight @ abs(soil.E(z) - self.value("E", z)) / (weight @ soil.E(z))
        return [
            f"layer: the {method} method replaces the ground by E = {soil.surface:.5g} + "
            f"{soil.gradient:.5g} z kPa and nu = {soil.nu:.3g}, fitted over the top "
            f"{min(soil.critical_length, self.length):.3g} m (mean misfit {misfit:.0%})"
        ]

    @property
    def has_strength(self) -> bool:
        """Whether any layer beside the pile states a strength."""
        return any(undrained(layer) or layer.phi for layer in self.layers)

    def require_strength(self, purpose: str) -> None:
        """Raise `CaseError` unless the limit pressure is known down to the toe."""
        for index, layer in zip(self.indices, self.layers, strict=True):
            if not undrained(layer) and not layer.phi:
                raise CaseError(f"layer[{index + 1}] has no strength; {purpose} needs su or phi")
        z, _ = self.sample(self.length)
        if not self.limit_pressure(z).any():
            raise CaseError(f"layer: the soil has no strength; {purpose} needs su or a weight")

    def near_clay(self) -> list[str]:
        """Warnings for layers at the step from the rule for clay to that for frictional soil."""
        return [
            f"layer[{index + 1}].phi = {layer.phi:g}: any friction makes the soil drained, with a "
            "limit pressure of three times the passive; for the 9 su of undrained clay give su"
            for index, layer in zip(self.indices, self.layers, strict=True)
            if not undrained(layer) and layer.cohesion and (layer.phi or 0) < _LEAST_DRAINED_PHI
        ]

    def _where(self, holds: Callable[[Layer], bool], z: Array) -> Mask:
        met, which = np.unique(self.profile.index(z + self.scour), return_inverse=True)
        return np.array([holds(self.profile.layers[i]) for i in met], dtype=bool)[which]

    def is_clay(self, z: Array) -> Mask:
        return self._where(undrained, z)

    def su(self, z: Array) -> Array:
        """Undrained strength; `cohesion` where a layer has no `su`."""
        stated, su = self._where(lambda layer: layer.su is not None, z), np.empty(z.shape)
        su[~stated] = self.value("cohesion", z[~stated])
        su[stated] = self.value("su", z[stated])
        return su

    def passive_pressure(self, z: Array) -> Array:
        """Rankine's passive pressure in frictional soil, in kPa."""
        if not z.size:
            return z
        stress = self.profile.effective_stress
        Kp = np.tan(np.radians(45 + self.value("phi", z) / 2)) ** 2
        overburden = stress(z + self.scour) - stress(self.scour)
        return Kp * overburden + 2 * self.value("cohesion", z) * np.sqrt(Kp)

    def limit_pressure(self, z: Array, rule: Literal["poulos", "broms"] = "poulos") -> Array:
        """The largest net pressure on the pile, in kPa.

        In sand it is three times the passive pressure. In clay it is 9 su at depth; Poulos
        reaches that at three widths from 2 su at the bed, and Broms has none above 1.5 widths.
        """
        clay, pressure = self.is_clay(z), np.empty(z.shape)
        widths = z[clay] / self.width
        factor = 9.0 * (widths > 1.5) if rule == "broms" else np.minimum(2 + 7 * widths / 3, 9)
        pressure[clay] = factor * self.su(z[clay])
        pressure[~clay] = 3 * self.passive_pressure(z[~clay])
        return pressure
