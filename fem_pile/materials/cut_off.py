"""A tension cut-off: no principal stress exceeds a limit, and flow is normal to these planes.

With a shear surface beside it, the return is one of three (docs/theory/soil-laws.md, "Perfect
plasticity"):

1. the return to the shear surface, if that respects the cut-off;
2. else the return to the cut-off, if that respects the shear surface;
3. else both are active, and the stress lies on the rim where they meet.

Each test is the full set of loading conditions for its case, so no iteration is needed.
"""

from abc import abstractmethod

import numpy as np

from fem_pile.arrays import Indices
from fem_pile.materials.law import Array
from fem_pile.materials.plasticity import (
    SHEAR,
    TENSION,
    PerfectPlasticity,
    PrincipalReturn,
    Selection,
)

_IDENTITY = np.eye(3)[:, :, None]


def cut_off_return(trial: Array, limit: Array, G: Array, K: Array) -> tuple[Array, Array]:
    """The return (3, m) to one, two or three of the planes, and its jacobian (3, 3, m).

    A plastic extension e along one axis lowers all three stresses by Lame's constant times e, and
    the stress along that axis by a further 2 G e. The planes become active in order: each does if
    its stress still exceeds the `limit` after the return to the planes before it.
    """
    lame = K - 2 / 3 * G
    excess = trial - limit
    active = np.empty(trial.shape, dtype=bool)
    active[0] = excess[0] > 0
    active[1] = active[0] & (excess[1] > lame / (lame + 2 * G) * excess[0])
    active[2] = active[1] & (excess[2] > lame / (2 * lame + 2 * G) * (excess[0] + excess[1]))

    # The fraction of each active plane's excess by which the other stresses fall.
    active_count = np.count_nonzero(active, axis=0)
    coupling = np.where(active, lame / (active_count * lame + 2 * G), 0.0)
    stress = np.where(active, limit, trial - (coupling * excess).sum(axis=0))
    jacobian = np.where(active[:, None], 0.0, _IDENTITY - coupling)
    return stress, jacobian


class CutOffPlasticity(PerfectPlasticity):
    """A shear surface and a cut-off. Stresses are ordered principal values (3, m)."""

    @abstractmethod
    def _tension_limit(self, points: Selection) -> Array:
        """The largest admissible principal stress (m,), which may be infinite."""

    @abstractmethod
    def _shear_function(self, stress: Array, points: Selection) -> Array:
        """The yield function (m,) of the shear surface."""

    @abstractmethod
    def _shear_return(self, trial: Array, points: Selection) -> tuple[Array, Array]:
        """The stress and the jacobian of the return to the shear surface, from outside it."""

    @abstractmethod
    def _rim_return(self, trial: Array, points: Selection) -> tuple[Array, Array]:
        """The stress and the jacobian of the return with both surfaces active."""

    def _check(self, strength: Array, name: str, tension: float | None) -> None:
        """Refuse parameters that would broadcast wrongly or leave no admissible stress."""
        n = len(self.G)
        shapes = [np.shape(value) for value in (self.G, self.K, strength, self.rest)]
        if shapes != [(n,), (n,), (n,), (n, 6)]:
            raise ValueError(f"G, K and {name} must have shape (n,) and rest (n, 6), not {shapes}")
        if not ((self.G > 0) & (self.K > 0)).all():
            raise ValueError("G and K must be positive at every point")
        if not (strength >= 0).all():
            raise ValueError(f"{name} must be zero or more, not {strength.min()}")
        if tension is not None and not tension >= 0:
            raise ValueError(f"tension must be None, zero or more, not {tension}")

    def _yield_function(self, stress: Array, points: Selection) -> Array:
        tension_function = stress[0] - self._tension_limit(points)
        return np.maximum(self._shear_function(stress, points), tension_function)

    def _return(self, trial: Array, points: Indices) -> PrincipalReturn:
        stress, jacobian = self._shear_return(trial, points)
        mode = np.full(len(points), SHEAR)

        fails_in_shear = self._shear_function(trial, points) > 0
        exceeds_cut_off = stress.max(axis=0) > self._tension_limit(points)
        cut = np.flatnonzero(~fails_in_shear | exceeds_cut_off)
        if len(cut):
            mode[cut] = TENSION
            cut_points = points[cut]
            cut_stress, cut_jacobian = cut_off_return(
                trial.take(cut, axis=1),
                self._tension_limit(cut_points),
                self.G[cut_points],
                self.K[cut_points],
            )
            stress[:, cut] = cut_stress
            jacobian[:, :, cut] = cut_jacobian

            rim = cut[self._shear_function(cut_stress, cut_points) > 0]
            rim_stress, rim_jacobian = self._rim_return(trial.take(rim, axis=1), points[rim])
            stress[:, rim] = rim_stress
            jacobian[:, :, rim] = rim_jacobian
        return PrincipalReturn(stress, jacobian, mode)
