"""What isotropic, perfectly plastic laws share: everything but the return in principal stresses.

A step is integrated by backward Euler (docs/theory/soil-laws.md, "Perfect plasticity"). The trial
stress is the stress at rest, plus the elastic response to the strain less the committed plastic
strain. If it is not admissible, the law returns its principal values t1 >= t2 >= t3 to values s on
the yield surface. The principal axes do not change, because the law is isotropic.

In those axes the consistent tangent has a normal block (ds/dt) D, with D the elastic stiffness,
and three shear moduli G (si - sj) / (ti - tj), which come from the turning of the axes. Where
ti = tj the quotient is replaced by its limit dsi/dti - dsi/dtj. The tangent is exact, and so it is
singular: at a corner of the surface its normal block is zero, and at the apex all of it is.

The state has these entries:

- ``plastic_strain_tensor`` (n, 6), with engineering shear strains;
- ``plastic_strain`` (n,), the sum over the steps of sqrt(2/3 de:de), where de is the whole plastic
  increment, with its change of volume;
- ``flow`` (n, 6), the plastic strain of this step;
- ``secant`` (n, 1), the ratio of the secant stiffness in this step to the elastic one;
- ``yielded`` (n,), for this step: 0 elastic, 1 shear, 2 tension (the cut-off or the apex, with or
  without shear).

A trial stress within round-off of the surface counts as elastic. So a step with no strain
increment changes no stress, and has the elastic tangent. A stress at rest outside the surface is
returned like any other, and then zero strain does not give zero stress. The caller must rule that
out: ``yielded`` marks such points after an update with zero strain.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from fem_pile.arrays import Indices
from fem_pile.materials import principal
from fem_pile.materials.elastic import isotropic_stiffness, isotropic_stress
from fem_pile.materials.law import Array, Law, Response, State, StressPrediction

Selection = Indices | slice  # some of a law's points

# The values of "yielded".
SHEAR = 1.0
TENSION = 2.0

_ROUND_OFF = 1e-13  # relative to the terms that make up the trial stress
_REPEATED = 1e-9  # principal values closer than this, relative to their size, count as equal
_BATCH = 4096  # points at a time, so that the temporaries stay in cache
_TINY = 1e-300  # guards a division by zero


class PrincipalReturn(NamedTuple):
    """The return of m trial stresses to the yield surface."""

    stress: Array  # (3, m): the principal stresses
    jacobian: Array  # (3, 3, m): their derivative by the trial ones
    mode: Array  # SHEAR or TENSION


class _PlasticStep(NamedTuple):
    """The response of the m points of a batch that yield."""

    points: Indices
    stress: Array  # (m, 6): the change from rest
    tangent: Array  # (m, 6, 6)
    flow: Array  # (m, 6): the increment of plastic strain
    equivalent_flow: Array  # sqrt(2/3 de:de) of that increment
    secant_ratio: Array
    mode: Array


class PerfectPlasticity(Law, ABC):
    """A law with the moduli `G` and `K` (n,) and the stress at rest `rest` (n, 6), all in kPa."""

    G: Array
    K: Array
    rest: Array

    @property
    @abstractmethod
    def symmetric(self) -> bool:
        """Whether the tangent is symmetric in every state."""

    @abstractmethod
    def _yield_function(self, stress: Array, points: Selection) -> Array:
        """The largest yield function (m,) of the ordered principal stresses (3, m), kPa."""

    @abstractmethod
    def _return(self, trial: Array, points: Indices) -> PrincipalReturn:
        """The return of ordered principal stresses (3, m) that are not admissible."""

    def initial_state(self) -> State:
        count = len(self.G)
        return {
            "plastic_strain_tensor": np.zeros((count, 6)),
            "plastic_strain": np.zeros(count),
            "yielded": np.zeros(count),
        }

    def update(self, strain: Array, state: State) -> Response:
        """Start from the elastic response, and overwrite it at the points that yield."""
        stress = isotropic_stress(self.G, self.K, strain - state["plastic_strain_tensor"])
        tangent = isotropic_stiffness(self.G, self.K)
        trial_state = {
            "plastic_strain_tensor": state["plastic_strain_tensor"].copy(),
            "plastic_strain": state["plastic_strain"].copy(),
            "yielded": np.zeros(len(strain)),
            "flow": np.zeros(strain.shape),
            "secant": np.ones((len(strain), 1)),
        }
        trial = stress + self.rest
        candidates = self._may_yield(trial)
        for start in range(0, len(candidates), _BATCH):
            batch = candidates[start : start + _BATCH]
            step = self._plastic_step(trial.take(batch, axis=0).T.copy(), batch, state)
            stress[step.points] = step.stress
            tangent[step.points] = step.tangent
            trial_state["plastic_strain_tensor"][step.points] += step.flow
            trial_state["plastic_strain"][step.points] += step.equivalent_flow
            trial_state["yielded"][step.points] = step.mode
            trial_state["flow"][step.points] = step.flow
            trial_state["secant"][step.points, 0] = step.secant_ratio
        return Response(stress, tangent, trial_state)

    def stabilised_tangent(
        self, strain: Array, response: Response, prediction: StressPrediction
    ) -> Array:
        """The tangent, moved towards the elastic one at points that are predicted to unload."""
        flow = response.state["flow"]
        unloading_work = np.einsum("ni,ni->n", response.stress - prediction.stress, flow)
        unloading_work = np.maximum(unloading_work, 0.0)
        elastic_work = np.einsum("ni,ni->n", isotropic_stress(self.G, self.K, flow), flow)
        fraction = unloading_work / np.maximum(unloading_work + elastic_work, _TINY)
        elastic = isotropic_stiffness(self.G, self.K)
        return np.asarray(response.tangent + fraction[:, None, None] * (elastic - response.tangent))

    def secant_ratio(self, state: State) -> Array:
        return state["secant"][:, 0]

    def partly_committed(self, state: State, trial: State, fraction: float) -> State:
        """At the trial's strain, the rest of the flow leads from this state to the same stress."""
        committed = dict(state)
        for key in ("plastic_strain_tensor", "plastic_strain"):
            committed[key] = state[key] + fraction * (trial[key] - state[key])
        return committed

    def _stress_scale(self, stress: Array, points: Selection) -> Array:
        """The size (m,) of principal stresses (3, m), against which their return is measured."""
        return np.asarray((stress[0] - stress[2]) / 2)

    def _may_yield(self, trial: Array) -> Indices:
        """The points whose `trial` stress (n, 6) yields or nearly does, by its invariants alone."""
        may_yield = np.empty(len(trial), dtype=bool)
        for start in range(0, len(trial), _BATCH):
            points = slice(start, start + _BATCH)
            values = principal.estimate(trial[points].T)
            margin = principal.ESTIMATE_ERROR * (values[0] - values[2])
            may_yield[points] = self._yield_function(values, points) > -margin
        return np.flatnonzero(may_yield)

    def _plastic_step(self, trial_stress: Array, points: Indices, state: State) -> _PlasticStep:
        """The response of those of `points` whose `trial_stress` (6, m) does yield."""
        trial, axes = principal.decompose(trial_stress)
        G = self.G[points]
        K = self.K[points]
        stress_size = trial[0] - trial[2] + np.abs(trial[1]) + np.abs(self.rest[points, 2])
        round_off = _ROUND_OFF * (stress_size + (G + K) * state["plastic_strain"][points])
        yields = self._yield_function(trial, points) > round_off
        if not yields.all():
            points = points[yields]
            G = G[yields]
            K = K[yields]
            trial = trial.compress(yields, axis=-1)
            axes = axes.compress(yields, axis=-1)

        returned, jacobian, mode = self._return(trial, points)
        stress_drop = trial - returned
        principal_flow = _elastic_strain(stress_drop, G, K)
        scale = self._stress_scale(returned, points)

        # Back from the principal axes to x, y and z.
        basis = principal.basis(axes)
        stress = np.einsum("km,kim->im", returned, basis[:3])
        flow = np.einsum("km,kim->im", principal_flow, basis[:3])
        flow[3:] *= 2  # to engineering shear strains
        return _PlasticStep(
            points=points,
            stress=stress.T - self.rest.take(points, axis=0),
            tangent=_consistent_tangent(trial, returned, jacobian, basis, G, K),
            flow=flow.T,
            equivalent_flow=np.sqrt(2 / 3 * (principal_flow * principal_flow).sum(axis=0)),
            secant_ratio=scale / (scale + np.abs(stress_drop).max(axis=0) + _TINY),
            mode=mode,
        )


def _elastic_strain(stress: Array, G: Array, K: Array) -> Array:
    """The principal strains (3, m) that cause the principal `stress` (3, m)."""
    # The mean is removed in two stages. In one, K / G would magnify its round-off.
    deviator = stress - stress[1]
    deviator -= deviator.mean(axis=0)
    return np.asarray(deviator / (2 * G) + stress.mean(axis=0) / (3 * K))


def _consistent_tangent(
    trial: Array, returned: Array, jacobian: Array, basis: Array, G: Array, K: Array
) -> Array:
    """The tangent (m, 6, 6) of a return from the principal stresses `trial` to `returned`."""
    normal_block = 2 * G * jacobian + (K - 2 / 3 * G) * jacobian.sum(axis=1, keepdims=True)

    # The derivative of the stress in the principal axes, by the strain in x, y and z.
    derivative = np.empty_like(basis)
    np.einsum("klm,ljm->kjm", normal_block, basis[:3], out=derivative[:3])
    min_difference = _REPEATED * (np.abs(trial[0]) + np.abs(trial[2]))
    for row, (i, j) in enumerate(principal.PAIRS, start=3):
        difference = trial[i] - trial[j]
        ratio = jacobian[i, i] - jacobian[i, j]  # the limit, for equal trial stresses
        distinct = difference > min_difference
        np.divide(returned[i] - returned[j], difference, out=ratio, where=distinct)
        np.multiply(G * np.clip(ratio, 0, 1), basis[row], out=derivative[row])
    return np.einsum("kim,kjm->ijm", basis, derivative).transpose(2, 0, 1)
