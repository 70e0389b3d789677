"""Nested yield surfaces, as elastic-perfectly plastic elements in parallel (Iwan 1967).

All the elements share the strain. Each has a part of the shear modulus, and slips when its elastic
deviatoric strain reaches its own surface, to which it returns radially. Together they follow the
backbone on first loading and Masing's rule after a reversal. At rest each holds the same fraction
of its strength, so the soil starts elastic in every direction, whatever K0.

Subclasses give the mean stress, and the factors by which it scales the moduli and the surfaces.
The state holds each element's ``slip`` (n, surfaces x 5), and for the fields the secant
``modulus_ratio`` and the ``mobilised`` part of the strength.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.materials.elastic import TRACE
from fem_pile.materials.hardening.deviators import FIVE, Shape, circle, lode
from fem_pile.materials.law import Law, Response, State

_BATCH = 1024  # points at a time, so that the temporaries stay in cache
_ROUND_OFF = 1e-10  # an element this near its surface is elastic, so no strain gives no slip
_SIX = np.kron(FIVE.T, FIVE.T)  # a tangent's 36 entries from its 25


class Trials(NamedTuple):
    """The elements' trial strains: (surfaces, m), with five components first for directions."""

    size: Array
    unit: Array
    radius: Array  # of the surface in that direction, at the mean stress at rest
    shape: Array  # that over its nominal radius
    turn: Array  # the gradient of ln(radius) on the unit sphere


class Volume(NamedTuple):
    """(m,): the change in mean stress, and the factors on the moduli and on the slip strains.

    All three follow one variable. `slopes` are their derivatives by it, and `gradient` (6, m) is
    its own by the strain.
    """

    mean: Array
    stiffness: Array | float
    reach: Array | float
    slopes: tuple[Array, Array | float, Array | float]
    gradient: Array
    state: State


@dataclass(frozen=True)
class NestedSurfaces(Law, ABC):
    """`moduli` and `radii` (surfaces, n) are at rest, and `rest` (n,) is sqrt(J2) there.

    `rest` is positive if the vertical stress is the least compressive.
    """

    moduli: Array
    radii: Array
    shape: Shape
    rest: Array
    kinked = True

    @property
    def symmetric(self) -> bool:
        return False

    @abstractmethod
    def _volume(self, volumetric: Array, trials: Trials, state: State, points: slice) -> Volume: ...

    def initial_state(self) -> State:
        surfaces, count = self.radii.shape
        slip = np.zeros((5, surfaces, count))
        slip[0] = -self.radii * (self.rest / (self.moduli * self.radii).sum(axis=0))
        return {
            "slip": slip.reshape(-1, count).T,
            "modulus_ratio": np.ones(count),
            "mobilised": np.zeros(count),
        }

    def update(self, strain: Array, state: State) -> Response:
        count, whole = len(strain), None
        for start in range(0, count, _BATCH):
            points = slice(start, start + _BATCH)
            part = self._batch(strain[points].T, state, points)
            whole = whole or {key: np.empty((*own.shape[:-1], count)) for key, own in part.items()}
            for key, own in part.items():
                whole[key][..., points] = own
        assert whole is not None
        whole = {key: np.moveaxis(own, -1, 0) for key, own in whole.items()}
        return Response(whole.pop("stress"), whole.pop("tangent"), whole)

    def _trials(self, elastic: Array, points: slice) -> Trials:
        size = np.sqrt(np.einsum("kin,kin->in", elastic, elastic)) + 1e-150
        unit = elastic / size
        sine, turn = lode(unit)
        shape, slope = self.shape(sine, points)
        turn *= slope
        return Trials(size, unit, shape * self.radii[:, points], shape, turn)

    def _batch(self, strain: Array, state: State, points: slice) -> State:
        """Stress, tangent and state, with the points last."""
        moduli, count = self.moduli[:, points], strain.shape[1]
        slip = state["slip"][points].T.reshape(5, -1, count)
        trials = self._trials((FIVE @ strain)[:, None] - slip, points)
        size, unit, radius, _, turn = trials
        volume = self._volume(TRACE @ strain, trials, state, points)
        kept = volume.reach * radius / size
        slips = kept < 1 - _ROUND_OFF
        kept[~slips] = 1.0
        secant = moduli * kept
        soft = secant * slips  # what is lost along the slip
        weighted = unit * soft
        carried = np.einsum("kin,in->kn", unit, secant * size)
        at_limit = np.einsum("kin,in->kn", weighted, size)

        deviator = volume.stiffness * carried
        mobilised = np.sqrt((carried**2).sum(axis=0)) / (volume.reach * moduli * radius).sum(axis=0)
        deviator[0] -= self.rest[points]
        stress = FIVE.T @ deviator
        stress[:3] += volume.mean

        whole = secant.sum(axis=0)
        shear = np.einsum("kin,lin->kln", weighted, turn - unit)
        shear[range(5), range(5)] += whole
        shear *= volume.stiffness
        of_mean, of_stiffness, of_reach = volume.slopes
        reaching = of_reach * volume.stiffness / volume.reach
        following = FIVE.T @ (of_stiffness * carried + reaching * at_limit)
        following[:3] += of_mean
        tangent = (_SIX @ shear.reshape(25, -1)).reshape(6, 6, -1)
        tangent += following[:, None] * volume.gradient
        return volume.state | {
            "stress": stress,
            "tangent": tangent,
            "slip": (slip + unit * (size * (1 - kept))).reshape(-1, count),
            "modulus_ratio": volume.stiffness * whole / moduli.sum(axis=0),
            "mobilised": mobilised,
        }


@dataclass(frozen=True)
class Clay(NestedSurfaces):
    """Undrained: strength and stiffness take no notice of the mean stress."""

    K: Array

    @property
    def symmetric(self) -> bool:
        return self.shape is circle

    def _volume(self, volumetric: Array, trials: Trials, state: State, points: slice) -> Volume:
        K = self.K[points]
        gradient = np.broadcast_to(TRACE[:, None], (6, len(K)))
        return Volume(K * volumetric, 1.0, 1.0, (K, 0.0, 0.0), gradient, {})
