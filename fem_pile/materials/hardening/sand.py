"""Drained sand on nested surfaces. Its moduli, friction and dilation follow the confinement p.

The equations and their symbols are in docs/theory/hardening.md, "Sand".

- p is the mean effective stress plus a small attraction, which fades as p grows. Sand with no
  stress would have no strength, and would slump into a gap in ways that no iteration follows.
- u = sqrt(p / p at rest) is the factor on the moduli.
- x is linear in the elastic volumetric strain. u follows x, but stays above a floor, so sand that
  is pulled apart carries almost no tension.

The peak friction angle and the rate of dilation are Bolton's (1986) for triaxial compression at the
current p. Each element dilates as it slips. Their rates add up from none at the critical stress
ratio to Bolton's at the peak, which is the stress-dilatancy rule of Rowe (1962) made linear.
Dilation changes p, so x is found from one equation at each point that dilates.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.materials.elastic import TRACE
from fem_pile.materials.hardening.deviators import TO_FIVE
from fem_pile.materials.hardening.nested import NestedSurfaces, TrialStrains, VolumeResponse
from fem_pile.materials.law import State

MAX_INDEX = 4.0  # Bolton's limit on his index of dilatancy
DEGREES_PER_INDEX = 3.0  # of the peak friction angle, in triaxial compression
_MIN_U = 0.1  # the floor: p never falls below 1 % of its value at rest
_BEND = 0.2  # half the width of the bend with which u meets its floor
_X_AT_REST = 1 - _BEND**2 / (1 - _MIN_U)  # gives u = 1
_ATTRACTION_FADE = 3.0  # the attraction has halved where p is this many times its full value
_MAX_ITERATIONS = 60  # enough for bisection alone
_TOLERANCE = 1e-5  # on x; one more Newton step follows, which squares the error


def strength_ratio(phi: Array) -> Array:
    """sqrt(J2) / p at failure in triaxial compression, for `phi` in radians."""
    return np.asarray(2 * math.sqrt(3) * np.sin(phi) / (3 - np.sin(phi)))


def dilation_rate(index: Array) -> Array:
    """d(volume) / d(gamma) in triaxial compression, where d(volume) / d(axial) is 0.3 `index`."""
    return math.sqrt(3) * index / (10 + index)


def confinement(mean_stress: Array, attraction: float) -> Array:
    """p at a mean effective stress, both in kPa. It is the inverse of `Sand._mean_stress`."""
    halved_at = _ATTRACTION_FADE * attraction
    root = np.sqrt((mean_stress + halved_at) ** 2 + 4 * halved_at * attraction)
    return np.asarray((mean_stress - halved_at + root) / 2)


class DilatancyIndex(NamedTuple):
    """Bolton's index: `intercept` - `fall` ln(p / p at rest), between 0 and `limit`."""

    intercept: Array
    fall: Array
    limit: float = MAX_INDEX

    @classmethod
    def constant(cls, value: Array) -> Self:
        """An index that does not depend on the stress. Bolton's limit does not apply to it."""
        return cls(value, np.zeros(len(value)), limit=np.inf)

    def at_rest(self, points: slice | Indices = slice(None)) -> Array:
        return np.clip(self.intercept[points], 0, self.limit)

    def at(self, u: Array, points: slice | Indices) -> tuple[Array, Array]:
        """The index, and its slope by u."""
        fall = 2 * self.fall[points]
        unlimited = self.intercept[points] - fall * np.log(u)
        index = np.clip(unlimited, 0, self.limit)
        return index, np.where(index == unlimited, -fall / u, 0.0)


class _DilatingPoints(NamedTuple):
    """What is known of m points before their dilation in a step is found."""

    points: Indices
    size: Array  # (surfaces, m): of the elements' trial strains
    radius: Array  # (surfaces, m): of their surfaces, at the mean stress at rest
    weights: Array  # (surfaces, m): their shares of the rate of dilation
    dilated: Array  # the committed dilation

    def subset(self, chosen: Indices) -> "_DilatingPoints":
        return _DilatingPoints(
            points=self.points[chosen],
            size=self.size[:, chosen],
            radius=self.radius[:, chosen],
            weights=self.weights[:, chosen],
            dilated=self.dilated[chosen],
        )


class _Dilation(NamedTuple):
    """The plastic volumetric strain in a step (m,), and its slopes."""

    increment: Array
    by_u: Array
    by_slip: Array  # by the weighted sum of the elements' slips
    weights: Array  # (surfaces, m): each element's weight in that sum; zero if it is elastic


def _floored(x: Array, steepening: Array | float = 1.0) -> tuple[Array, Array]:
    """u from x, and its slope by x.

    With r = u - `_MIN_U`, it solves x - `_MIN_U` = `steepening` r - `_BEND`^2 / r.
    """
    above = x - _MIN_U
    root = np.sqrt(above**2 + 4 * _BEND**2 * steepening)
    total = root + np.abs(above)  # both forms of the solution use this sum, and so lose no digits
    rise = np.where(above > 0, total / (2 * steepening), 2 * _BEND**2 / total)
    return _MIN_U + rise, rise / root


@dataclass(frozen=True)
class Sand(NestedSurfaces):
    """Drained sand at n points. Arrays are (n,) unless stated.

    Parameters
    ----------
    K, pressure
        The bulk modulus and the confinement p at rest, kPa.
    attraction
        Its full value, kPa.
    base_angle, friction
        The peak angle is `base_angle` (radians), plus three degrees for each unit of this index.
    dilatancy
        The index that gives the rate of dilation.
    dilation_shares
        Each element's share of that rate (surfaces, n).
    fading
        The fall in that rate for each unit of volumetric strain by which the sand has dilated.
    """

    K: Array
    pressure: Array
    attraction: float
    base_angle: Array
    friction: DilatancyIndex
    dilatancy: DilatancyIndex
    dilation_shares: Array
    fading: Array

    def initial_state(self) -> State:
        return super().initial_state() | {"dilation": np.zeros(len(self.K))}

    def _mean_stress(self, p: Array) -> tuple[Array, Array]:
        """The mean effective stress at a confinement `p`, and its slope by p."""
        halved_at = _ATTRACTION_FADE * self.attraction
        remaining = halved_at / (p + halved_at)
        return p - self.attraction * remaining, 1 + remaining**2 / _ATTRACTION_FADE

    def _radius_factor(self, u: Array, points: slice | Indices) -> tuple[Array, Array]:
        """The factor on the radii, which are a strength over a modulus; and its slope by u."""
        per_index = math.radians(DEGREES_PER_INDEX)
        index, index_slope = self.friction.at(u, points)
        phi = self.base_angle[points] + per_index * index
        phi_at_rest = self.base_angle[points] + per_index * self.friction.at_rest(points)
        ratio = strength_ratio(phi) / strength_ratio(phi_at_rest)
        sine = np.sin(phi)
        through_phi = u * per_index * index_slope * 3 * np.cos(phi) / (sine * (3 - sine))
        return u * ratio, ratio * (1 + through_phi)

    def _dilation(self, u: Array, dilating: _DilatingPoints) -> _Dilation:
        """The dilation, integrated exactly over the step's slip at the step's final `u`.

        See docs/theory/hardening.md, "Dilation".
        """
        factor, factor_slope = self._radius_factor(u, dilating.points)
        index, index_slope = self.dilatancy.at(u, dilating.points)
        fading = self.fading[dilating.points]

        excess = dilating.size - factor * dilating.radius
        weights = np.where(excess > 0, dilating.weights, 0.0)
        slip = np.einsum("in,in->n", weights, excess)
        first_rate = np.maximum(dilation_rate(index) - fading * dilating.dilated, 0.0)
        faded_slip = -np.expm1(-fading * slip) / fading

        by_slip = first_rate * (1 - fading * faded_slip)
        through_index = faded_slip * 10 * math.sqrt(3) / (10 + index) ** 2 * index_slope
        through_radii = by_slip * factor_slope * np.einsum("in,in->n", weights, dilating.radius)
        by_u = np.where(first_rate > 0, through_index, 0.0) - through_radii
        return _Dilation(first_rate * faded_slip, by_u, by_slip, weights)

    def _solve_dilation(self, trial_x: Array, gain: Array, dilating: _DilatingPoints) -> Array:
        """The root of x = `trial_x` + `gain` dilation(u(x)), by Newton's method in a bracket."""
        solution = trial_x.copy()
        lower_bounds = trial_x.copy()
        upper_bounds = np.full(len(trial_x), np.inf)
        active = np.arange(len(trial_x))
        for _ in range(_MAX_ITERATIONS):
            x = solution[active]
            u, _ = _floored(x)
            dilation = self._dilation(u, dilating.subset(active))
            residual = trial_x[active] + gain[active] * dilation.increment - x

            # A larger x dilates less, so the root lies between x and x + residual.
            lower = np.maximum(lower_bounds[active], np.minimum(x, x + residual))
            upper = np.minimum(upper_bounds[active], np.maximum(x, x + residual))
            lower_bounds[active] = lower
            upper_bounds[active] = upper

            # Only the dilation is linearised, in u. The floor is still solved exactly.
            feedback = -gain[active] * dilation.by_u
            x_at_floor = x + residual + feedback * (u - _MIN_U)
            next_u, _ = _floored(x_at_floor, 1 + feedback)
            next_x = x_at_floor - feedback * (next_u - _MIN_U)

            converged = np.abs(residual) < _TOLERANCE * (1 + np.abs(x))
            in_bracket = (next_x > lower) & (next_x <= upper)
            solution[active] = np.where(converged | in_bracket, next_x, (lower + upper) / 2)
            active = active[~converged]
            if not len(active):
                break
        return solution

    def _slip_gradient(
        self, u: Array, trials: TrialStrains, chosen: Indices, points: Indices, weights: Array
    ) -> Array:
        """The gradient (5, m) of the weighted slip by the strain, at the `chosen` of a batch.

        `points` are their numbers in the law. The `weights` go with the shape R, so they turn too.
        """
        factor, _ = self._radius_factor(u, points)
        turning = 1 - 2 * factor * trials.radius[:, chosen] / trials.size[:, chosen]
        gradients = trials.direction[..., chosen] + turning * trials.radius_gradient[..., chosen]
        return np.asarray(np.einsum("kin,in->kn", gradients, weights))

    def _volume(
        self, volumetric: Array, trials: TrialStrains, state: State, points: slice
    ) -> VolumeResponse:
        """The variable is u. See docs/theory/hardening.md, "The mean stress of sand"."""
        pressure = self.pressure[points]
        dilated = state["dilation"][points].copy()
        mean_at_rest, mean_slope_at_rest = self._mean_stress(pressure)
        _, u_slope_at_rest = _floored(np.array(_X_AT_REST))
        # This gain of x per unit of compression makes the bulk modulus K at rest.
        gain = self.K[points] / (2 * pressure * mean_slope_at_rest * u_slope_at_rest)

        # First without any new dilation. The derivative of x by the strain is gradient / divisor.
        x = _X_AT_REST - gain * (volumetric - dilated)
        gradient = np.outer(TRACE, -gain)
        divisor = np.ones(len(x))

        weights = self.dilation_shares[:, points] * trials.shape
        trial_u, _ = _floored(x)
        trial_factor, _ = self._radius_factor(trial_u, points)
        yields = trials.size > trial_factor * trials.radius
        at = np.flatnonzero((yields & (weights > 0)).any(axis=0))
        if len(at):
            dilating = _DilatingPoints(
                points=points.start + at,
                size=trials.size[:, at],
                radius=trials.radius[:, at],
                weights=weights[:, at],
                dilated=dilated[at],
            )
            x[at] = self._solve_dilation(x[at], gain[at], dilating)
            u, u_slope = _floored(x[at])
            dilation = self._dilation(u, dilating)
            slip_gradient = self._slip_gradient(u, trials, at, dilating.points, dilation.weights)
            gradient[:, at] += TO_FIVE.T @ (gain[at] * dilation.by_slip * slip_gradient)
            divisor[at] = 1 - gain[at] * dilation.by_u * u_slope
            dilated[at] += dilation.increment

        u, u_slope = _floored(x)
        radius_factor, radius_slope = self._radius_factor(u, points)
        mean_stress, mean_slope = self._mean_stress(pressure * u**2)
        return VolumeResponse(
            mean_stress=mean_at_rest - mean_stress,
            modulus_factor=u,
            radius_factor=radius_factor,
            mean_stress_slope=-2 * pressure * u * mean_slope,
            modulus_slope=1.0,
            radius_slope=radius_slope,
            gradient=gradient * (u_slope / divisor),
            state={"dilation": dilated},
        )
