"""Nested yield surfaces, as elastic-perfectly plastic elements in parallel (Iwan 1967).

All the elements share the strain. Each has a part of the shear modulus. It yields when its elastic
deviatoric strain reaches its surface, and returns to that surface radially. Together the elements
follow the backbone on first loading, and Masing's rule after a reversal. See
docs/theory/hardening.md, "The stress update", whose steps the comments below name.

A subclass gives the mean stress, and the factors by which it scales the moduli and the surfaces.

The state has each element's plastic strain as ``slip`` (n, 5 x surfaces). For the fields it also
has the secant ``modulus_ratio`` and the ``mobilised`` fraction of the strength.

Within a batch of m points, the points come last in every array.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Array
from fem_pile.materials.elastic import TRACE
from fem_pile.materials.hardening.deviators import TO_FIVE, SurfaceShape, lode
from fem_pile.materials.law import Law, Response, State

# The largest shear stress at rest, over the strength. The last layer continues downwards, where no
# K0 but 1 can be carried at every depth.
MAX_MOBILISED_AT_REST = 0.9
_BATCH = 1024  # points at a time, so that the temporaries stay in cache
_ROUND_OFF = 1e-10  # an element this near its surface is elastic, so no strain gives no slip
_TINY = 1e-150  # keeps the direction of a zero strain finite
_TANGENT_TO_SIX = np.kron(TO_FIVE.T, TO_FIVE.T)  # gives a tangent's 36 entries from its 25


class TrialStrains(NamedTuple):
    """The elements' trial elastic strains. Arrays are (surfaces, m), or (5, surfaces, m)."""

    size: Array
    direction: Array  # five components, of unit length
    radius: Array  # of the surface in that direction, at the mean stress at rest
    shape: Array  # R, which is that radius over the element's yield strain
    radius_gradient: Array  # of ln(radius) on the unit sphere, five components


class VolumeResponse(NamedTuple):
    """The change in mean stress (m,), and what it does to the elements.

    The mean stress and the two factors depend on the strain through one variable, which the
    subclass chooses. The three slopes are their derivatives by that variable.
    """

    mean_stress: Array  # the change from rest, positive in tension
    modulus_factor: Array | float
    radius_factor: Array | float
    mean_stress_slope: Array
    modulus_slope: Array | float
    radius_slope: Array | float
    gradient: Array  # (6, m): of the variable, by the strain
    state: State  # the subclass's entries of the trial state


@dataclass(frozen=True)
class NestedSurfaces(Law, ABC):
    """The part of the hardening law that clay and sand share, at n points.

    Parameters
    ----------
    moduli
        The elements' shear moduli at rest (surfaces, n), kPa.
    radii
        Their yield strains at rest (surfaces, n), in a direction where the shape is 1.
    shape
        Of all the surfaces, against the Lode angle.
    shear_at_rest
        sqrt(J2) at rest (n,), kPa. It is positive if K0 is above 1, and negative if it is below.
    """

    moduli: Array
    radii: Array
    shape: SurfaceShape
    shear_at_rest: Array
    kinked = True

    @property
    def symmetric(self) -> bool:
        return False

    @abstractmethod
    def _volume(
        self, volumetric: Array, trials: TrialStrains, state: State, points: slice
    ) -> VolumeResponse:
        """The response of a batch of `points` to their `volumetric` strain (m,)."""

    def initial_state(self) -> State:
        """Each element carries the same fraction of its strength, so all of them start elastic.

        See docs/theory/hardening.md, "The state at rest".
        """
        surfaces, count = self.radii.shape
        strength = (self.moduli * self.radii).sum(axis=0)
        slip = np.zeros((5, surfaces, count))
        slip[0] = -self.radii * (self.shear_at_rest / strength)
        return {
            "slip": slip.reshape(-1, count).T,
            "modulus_ratio": np.ones(count),
            "mobilised": np.zeros(count),
        }

    def update(self, strain: Array, state: State) -> Response:
        count = len(strain)
        joined: dict[str, Array] = {}
        for start in range(0, count, _BATCH):
            points = slice(start, start + _BATCH)
            for key, values in self._update_batch(strain[points].T, state, points).items():
                if key not in joined:
                    joined[key] = np.empty((*values.shape[:-1], count))
                joined[key][..., points] = values
        trial_state = {key: np.moveaxis(values, -1, 0) for key, values in joined.items()}
        stress = trial_state.pop("stress")
        tangent = trial_state.pop("tangent")
        return Response(stress, tangent, trial_state)

    def _trial_strains(self, elastic: Array, points: slice) -> TrialStrains:
        """Measure the trial `elastic` strains (5, surfaces, m) against their surfaces."""
        size = np.sqrt(np.einsum("kin,kin->in", elastic, elastic)) + _TINY
        direction = elastic / size
        sine, radius_gradient = lode(direction)
        shape, shape_slope = self.shape(sine, points)
        radius_gradient *= shape_slope
        return TrialStrains(size, direction, shape * self.radii[:, points], shape, radius_gradient)

    def _update_batch(self, strain: Array, state: State, points: slice) -> dict[str, Array]:
        """The stress, the tangent and the trial state's entries, for a `strain` (6, m)."""
        count = strain.shape[1]
        moduli = self.moduli[:, points]
        slip = state["slip"][points].T.reshape(5, -1, count)

        # Steps 1 to 4: the trial strains, and the mean stress.
        trials = self._trial_strains((TO_FIVE @ strain)[:, None] - slip, points)
        volume = self._volume(TRACE @ strain, trials, state, points)

        # Step 5: the radial return.
        elastic_fraction = volume.radius_factor * trials.radius / trials.size
        yields = elastic_fraction < 1 - _ROUND_OFF
        elastic_fraction[~yields] = 1.0
        new_slip = slip + trials.direction * (trials.size * (1 - elastic_fraction))

        # Step 6: the stress.
        secant_moduli = moduli * elastic_fraction
        unscaled = np.einsum("kin,in->kn", trials.direction, secant_moduli * trials.size)
        deviator = volume.modulus_factor * unscaled
        deviator[0] -= self.shear_at_rest[points]
        stress = TO_FIVE.T @ deviator
        stress[:3] += volume.mean_stress

        secant = secant_moduli.sum(axis=0)
        yielding_moduli = np.where(yields, secant_moduli, 0.0)
        strength = (volume.radius_factor * moduli * trials.radius).sum(axis=0)
        return volume.state | {
            "stress": stress,
            "tangent": _consistent_tangent(trials, volume, secant, yielding_moduli, unscaled),
            "slip": new_slip.reshape(-1, count),
            "modulus_ratio": volume.modulus_factor * secant / moduli.sum(axis=0),
            "mobilised": np.sqrt((unscaled**2).sum(axis=0)) / strength,
        }


def _consistent_tangent(
    trials: TrialStrains,
    volume: VolumeResponse,
    secant: Array,
    yielding_moduli: Array,
    unscaled: Array,
) -> Array:
    """The derivative (6, 6, m) of the stress by the strain.

    Parameters
    ----------
    secant
        The sum (m,) of the elements' secant moduli in this step.
    yielding_moduli
        The secant modulus (surfaces, m) of each element that yields, and zero for the others.
    unscaled
        The deviatoric stress (5, m), before the volume's factor on the moduli.
    """
    # At a constant mean stress. An element that yields loses its stiffness along its strain.
    weighted = trials.direction * yielding_moduli
    shear = np.einsum("kin,lin->kln", weighted, trials.radius_gradient - trials.direction)
    shear[range(5), range(5)] += secant
    shear *= volume.modulus_factor
    tangent = (_TANGENT_TO_SIX @ shear.reshape(25, -1)).reshape(6, 6, -1)

    # Through the variable that sets the mean stress, the moduli and the radii.
    on_surfaces = np.einsum("kin,in->kn", weighted, trials.size)
    growth = volume.radius_slope * volume.modulus_factor / volume.radius_factor
    stress_slope = TO_FIVE.T @ (volume.modulus_slope * unscaled + growth * on_surfaces)
    stress_slope[:3] += volume.mean_stress_slope
    tangent += stress_slope[:, None] * volume.gradient
    return tangent
