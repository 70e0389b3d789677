"""What isotropic, perfectly plastic laws share: all but the return in principal stresses.

A step is integrated by backward Euler. The trial stress is the stress at rest plus the elastic
response to the strain less the committed plastic strain. If it is not admissible, the law returns
its principal values t1 >= t2 >= t3 to values s on the yield surface; isotropy keeps the axes.

In those axes the consistent tangent has a normal block (ds/dt) D, with D the elastic stiffness,
and three shear moduli G (si - sj) / (ti - tj), which come from the turning of the axes. Where
ti = tj the quotient is replaced by its limit dsi/dti - dsi/dtj. The tangent is exact, hence
singular: at a corner of the surface its normal block is zero, and at the apex all of it is.

The state holds

- ``plastic_strain_tensor`` (n, 6), with engineering shear strains;
- ``plastic_strain`` (n,), the sum over the steps of sqrt(2/3 de:de), de being the whole plastic
  increment, its change of volume included;
- ``flow`` (n, 6), the plastic strain of this step;
- ``secant`` (n, 1), the ratio of the secant stiffness in this step to the elastic one;
- ``yielded`` (n,), for this step: 0 elastic, 1 shear, 2 tension (the cut-off or the apex, with or
  without shear).

A trial stress within round-off of the surface counts as elastic, so a step with no strain
increment changes no stress and has the elastic tangent. A stress at rest outside the surface is
returned like any other, and then zero strain does not give zero stress. The caller must rule that
out: ``yielded`` marks such points after an update with zero strain.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fem_pile.materials import principal
from fem_pile.materials.elastic import isotropic_stiffness, isotropic_stress
from fem_pile.materials.law import Array, Forecast, Law, Response, State

Index = NDArray[np.intp] | slice

SHEAR, TENSION = 1.0, 2.0  # values of "yielded"

_ROUND_OFF = 1e-13  # relative to the terms that make up the trial stress
_REPEATED = 1e-9  # principal values closer than this, relative to their size, count as equal
_BATCH = 4096  # points at a time, so that the temporaries stay in cache


class Return(NamedTuple):
    """Principal stresses (3, m), their derivative by the trial ones (3, 3, m), and "yielded"."""

    stress: Array
    jacobian: Array
    mode: Array


class PerfectPlasticity(Law, ABC):
    """A law with moduli `G` and `K` (n,) and stress at rest `rest` (n, 6), tension positive."""

    G: Array
    K: Array
    rest: Array

    @property
    @abstractmethod
    def symmetric(self) -> bool:
        """Whether the tangent is symmetric in every state."""

    @abstractmethod
    def _excess(self, stress: Array, points: Index) -> Array:
        """The largest yield function of the ordered principal stresses (3, m), as a stress."""

    @abstractmethod
    def _return(self, trial: Array, points: NDArray[np.intp]) -> Return:
        """The return of ordered principal stresses (3, m) that are not admissible."""

    def initial_state(self) -> State:
        n = len(self.G)
        return {
            "plastic_strain_tensor": np.zeros((n, 6)),
            "plastic_strain": np.zeros(n),
            "yielded": np.zeros(n),
        }

    def update(self, strain: Array, state: State) -> Response:
        plastic = state["plastic_strain_tensor"]
        response = Response(
            isotropic_stress(self.G, self.K, strain - plastic),
            isotropic_stiffness(self.G, self.K),
            {
                "plastic_strain_tensor": plastic.copy(),
                "plastic_strain": state["plastic_strain"].copy(),
                "yielded": np.zeros(len(strain)),
                "flow": np.zeros(strain.shape),
                "secant": np.ones((len(strain), 1)),
            },
        )
        trial = response.stress + self.rest
        suspects = self._screen(trial)
        for start in range(0, len(suspects), _BATCH):
            points = suspects[start : start + _BATCH]
            self._correct(trial.take(points, axis=0).T.copy(), points, response)
        return response

    def stabilised_tangent(self, strain: Array, response: Response, forecast: Forecast) -> Array:
        """With the secant stiffness, up to the elastic one, of points forecast to unload."""
        flow = response.state["flow"]
        relief = np.maximum(np.einsum("ni,ni->n", response.stress - forecast.stress, flow), 0.0)
        stored = np.einsum("ni,ni->n", isotropic_stress(self.G, self.K, flow), flow)
        fraction = relief / np.maximum(relief + stored, 1e-300)
        elastic = isotropic_stiffness(self.G, self.K)
        return np.asarray(response.tangent + fraction[:, None, None] * (elastic - response.tangent))

    def secant_ratio(self, state: State) -> Array:
        return state["secant"][:, 0]

    def partly_committed(self, state: State, trial: State, fraction: float) -> State:
        """At the trial's strain, the rest of the flow leads from here to the same stress."""
        keys = ("plastic_strain_tensor", "plastic_strain")
        return state | {key: state[key] + fraction * (trial[key] - state[key]) for key in keys}

    def _stress_scale(self, stress: Array, points: Index) -> Array:
        """The size of principal stresses (3, m), against which their return is measured."""
        return np.asarray((stress[0] - stress[2]) / 2)

    def _screen(self, trial: Array) -> NDArray[np.intp]:
        """The points that yield or come very near to it, from the invariants alone."""
        suspect = np.empty(len(trial), dtype=bool)
        for start in range(0, len(trial), _BATCH):
            points = slice(start, start + _BATCH)
            s = principal.estimate(trial[points].T)
            suspect[points] = self._excess(s, points) > principal.ESTIMATE_ERROR * (s[2] - s[0])
        return np.flatnonzero(suspect)

    def _correct(self, trial: Array, points: NDArray[np.intp], response: Response) -> None:
        """Overwrite the elastic `response` at those of `points` whose `trial` (6, m) yields."""
        state = response.state
        t, axes = principal.decompose(trial)
        G, K = self.G[points], self.K[points]
        size = t[0] - t[2] + np.abs(t[1]) + np.abs(self.rest[points, 2])
        noise = _ROUND_OFF * (size + (G + K) * state["plastic_strain"][points])
        yields = self._excess(t, points) > noise
        if not yields.all():
            points, G, K = points[yields], G[yields], K[yields]
            t, axes = t.compress(yields, axis=-1), axes.compress(yields, axis=-1)

        s, jacobian, mode = self._return(t, points)
        drop = t - s
        deviator = drop - drop[1]  # in two stages, or K / G magnifies the round-off in the mean
        deviator -= deviator.mean(axis=0)
        flow = deviator / (2 * G) + drop.mean(axis=0) / (3 * K)
        basis = principal.basis(axes)
        increment = np.einsum("km,kim->im", flow, basis[:3])
        increment[3:] *= 2

        stress = np.einsum("km,kim->im", s, basis[:3])
        response.stress[points] = stress.T - self.rest.take(points, axis=0)
        response.tangent[points] = _tangent(t, s, jacobian, basis, G, K)
        state["plastic_strain_tensor"][points] += increment.T
        state["flow"][points] = increment.T
        held = self._stress_scale(s, points)
        state["secant"][points, 0] = held / (held + np.abs(drop).max(axis=0) + 1e-300)
        state["plastic_strain"][points] += np.sqrt(2 / 3 * (flow * flow).sum(axis=0))
        state["yielded"][points] = mode


def _tangent(t: Array, s: Array, jacobian: Array, basis: Array, G: Array, K: Array) -> Array:
    """The consistent tangent (m, 6, 6) of a return from `t` to `s`."""
    normal = 2 * G * jacobian + (K - 2 / 3 * G) * jacobian.sum(axis=1, keepdims=True)
    response = np.empty_like(basis)
    np.einsum("klm,ljm->kjm", normal, basis[:3], out=response[:3])
    smallest_gap = _REPEATED * (np.abs(t[0]) + np.abs(t[2]))
    for k, (i, j) in enumerate(principal.PAIRS, start=3):
        gap = t[i] - t[j]
        ratio = jacobian[i, i] - jacobian[i, j]
        np.divide(s[i] - s[j], gap, out=ratio, where=gap > smallest_gap)
        np.multiply(G * np.clip(ratio, 0, 1), basis[k], out=response[k])
    return np.einsum("kim,kjm->ijm", basis, response).transpose(2, 0, 1)
