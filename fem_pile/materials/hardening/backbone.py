"""The curve of first loading, and the elastic-plastic elements in parallel that follow it.

Everything here is normalised. The stress t is over the strength, and the shear strain is over
strength / G0, so the first slope is 1. With a parameter y that runs from 0 to 1,

    strain = t + small t^2 + large ((y - onset) / (1 - onset))^power,    t = 2 y / (1 + y^2).

With no `small` or `onset` and a power of 2, this is the hardening that Vermeer and de Borst (1984)
gave for sand, and that NGI-ADP (Grimstad, Andresen and Jostad 2012) has for clay. Here it passes
through three given strains. At small strains, Ramberg and Osgood's term `small` softens the curve,
or an `onset` of plastic strain stiffens it. See docs/theory/hardening.md, "The backbone".
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fem_pile.arrays import Array, Mask

SURFACES = 10  # their polygon is within about 3 % of the curve, and 5 % at its first corner
MIN_STRAIN_50 = 0.6  # 0.5 would be elastic up to half the strength
Y_50 = 2 - np.sqrt(3)  # y at half the strength
_MAX_STRESS_70 = 0.45  # keeps the point with G/G0 = 0.7 below half the strength
_MAX_SMALL_SHARE = 0.8  # of the plastic strain at half the strength, which `small` may take
_MIN_POWER = 1.2  # keeps the curve concave
_FIT_ITERATIONS = 12
_FIRST_RATIO = 0.925  # the G/G0 from which the polygon follows the curve
_CROWDING = 1.15  # of the corners towards the peak, where the curve bends most
_BISECTIONS = 12  # of ln y between 1e-4 and 1, which finds y to 0.1 %


class Overlay(NamedTuple):
    """Iwan's elements in parallel. Each array is (surfaces, n)."""

    share: Array  # the element's part of G0
    strain: Array  # at which it yields: a corner of the polygon
    stress: Array  # of all the elements together, at that corner


@dataclass(frozen=True)
class Backbone:
    """The curve at n points. The theory page calls the four arrays (n,) a, y0, b and n."""

    small: Array
    onset: Array
    large: Array
    power: Array

    @classmethod
    def through(cls, strain_70: Array, strain_50: Array, strain_peak: Array) -> Self:
        """The curve that has G/G0 = 0.7, half its strength and all of it at these strains.

        The first is met as nearly as the other two allow. Those must be at least `MIN_STRAIN_50`
        and `min_strain_peak`. See docs/theory/hardening.md, "Fitting the backbone".
        """
        stress_70 = np.minimum(0.7 * strain_70, _MAX_STRESS_70)
        y_70 = stress_70 / (1 + np.sqrt(1 - stress_70**2))
        plastic_70 = 3 / 7 * stress_70
        plastic_50 = strain_50 - 0.5

        max_small = 4 * _MAX_SMALL_SHARE * plastic_50
        min_progress_50 = (plastic_50 / (strain_peak - 1)) ** (1 / _MIN_POWER)
        max_onset = (Y_50 - min_progress_50) / (1 - min_progress_50)

        small = np.zeros_like(stress_70)
        onset = np.zeros_like(stress_70)
        for _ in range(_FIT_ITERATIONS):
            # Meet the peak and half the strength exactly.
            large = strain_peak - 1 - small
            progress_50 = (Y_50 - onset) / (1 - onset)
            power = np.log((plastic_50 - small / 4) / large) / np.log(progress_50)
            curve = cls(small, onset, large, power)
            # Add the plastic strain that G/G0 = 0.7 lacks, or delay what it has too much of.
            small = np.clip((plastic_70 - large * y_70**power) / stress_70**2, 0, max_small)
            progress_70 = (plastic_70 / large) ** (1 / power)
            onset = np.clip((y_70 - progress_70) / (1 - progress_70), 0, max_onset)
        return curve

    def at(self, y: Array) -> tuple[Array, Array]:
        """The strain and the stress at the parameter `y`."""
        stress = 2 * y / (1 + y**2)
        progress = np.maximum(y - self.onset, 0) / (1 - self.onset)
        strain = stress + self.small * stress**2 + self.large * progress**self.power
        return strain, stress

    def strain_at(self, ratio: float) -> Array:
        """The strain at which the secant G/G0 has fallen to `ratio`."""
        y = self._bisect(lambda strain, stress: stress < ratio * strain, self.small.shape)
        strain, _ = self.at(y)
        return strain

    def overlay(self) -> Overlay:
        """The elements that follow the curve (docs/theory/hardening.md, "Ten elements")."""
        strains, stresses = self._samples()
        strain = strains[::2]
        stress = stresses[::2]

        # A chord lies below the curve. Raise the inner corners, so that the sides straddle it.
        position = (strains[1::2] - strain[:-1]) / np.diff(strain, axis=0)
        on_chord = stress[:-1] + position * np.diff(stress, axis=0)
        sag = 1 - on_chord / stresses[1::2]
        stress[1:-1] *= 1 + np.minimum(sag[:-1], sag[1:]) * 2 / 3

        # Move the first corner back along its side, onto the elastic line.
        second_slope = (stress[1] - stress[0]) / (strain[1] - strain[0])
        elastic_limit = (stress[0] - second_slope * strain[0]) / (1 - second_slope)
        strain[0] = elastic_limit
        stress[0] = elastic_limit

        # The slope falls at each corner by the share of the element that yields there.
        slopes = np.diff(stress, axis=0, prepend=0) / np.diff(strain, axis=0, prepend=0)
        return Overlay(-np.diff(slopes, axis=0, append=0), strain, stress)

    def _samples(self) -> tuple[Array, Array]:
        """Strains and stresses (2 surfaces - 1, n): each corner, and a point between each pair."""
        first = self.strain_at(_FIRST_RATIO)
        peak, _ = self.at(np.ones(1))
        remaining = np.linspace(1, 0, 2 * SURFACES - 1)[:, None]
        wanted = peak * (first / peak) ** (remaining**_CROWDING)
        y = self._bisect(lambda strain, _: strain > wanted, wanted.shape)
        y[-1] = 1.0
        return self.at(y)

    def _bisect(self, is_beyond: Callable[[Array, Array], Mask], shape: tuple[int, ...]) -> Array:
        """The y at which ``is_beyond(strain, stress)`` becomes true, by bisection of ln y."""
        y = np.full(shape, 1e-2)
        factor = 1e2
        for _ in range(_BISECTIONS):
            factor **= 0.5
            y *= np.where(is_beyond(*self.at(y)), 1 / factor, factor)
        return y


def min_strain_peak(strain_50: Array) -> Array:
    """The smallest strain at the peak that keeps the curve concave."""
    return np.asarray(1 + 5 * (strain_50 - 0.5))


def ngi_adp_strain_peak(strain_50: Array) -> Array:
    """The strain at the peak of NGI-ADP's curve through `strain_50`."""
    return np.asarray(1 + (strain_50 - 0.5) / Y_50**2)
