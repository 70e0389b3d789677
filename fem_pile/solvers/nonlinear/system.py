"""A nonlinear structure as equations: internal force and tangent on the independent dofs.

It knows nothing of piles, so the footings and cylinders that verify it use the same stepper.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Array, Indices
from fem_pile.elements.kernels import Cells
from fem_pile.materials.law import (
    Forecast,
    Law,
    Response,
    State,
    kinked,
    partly_committed,
    secant_ratio,
    steadied,
)
from fem_pile.solvers.linear.assembly import Assembly
from fem_pile.solvers.linear.sparse import pattern_of

States = dict[str, State]  # of the cells, and of each set of springs
IDLE = 1e-6  # of a spring's stiffness, left in its tangent when it has none


def _run(points: Indices) -> Indices | slice:
    """Consecutive points as a slice, which copies nothing."""
    return slice(points[0], points[-1] + 1) if (np.diff(points) == 1).all() else points


def _part(state: State, number: int) -> State:
    prefix = f"{number}:"
    return {key[len(prefix) :]: value for key, value in state.items() if key.startswith(prefix)}


def _whole(states: Iterable[State]) -> State:
    return {f"{i}:{key}": value for i, state in enumerate(states) for key, value in state.items()}


class Regions:
    """Several laws, each over some of the points, as one law."""

    def __init__(self, count: int, parts: Sequence[tuple[Indices, Law]]) -> None:
        self.count, self.parts = count, [(_run(points), law) for points, law in parts]
        self.symmetric = all(law.symmetric for _, law in parts)
        self.kinked = any(kinked(law) for _, law in parts)

    def initial_state(self) -> State:
        return _whole(law.initial_state() for _, law in self.parts)

    def _joined(self, parts: Sequence[Array]) -> Array:
        """The regions' values over all the points, which trail in memory."""
        if len(parts) == 1 and isinstance(self.parts[0][0], slice):
            return parts[0]
        whole = np.moveaxis(np.empty((*parts[0].shape[1:], self.count)), -1, 0)
        for (points, _), own in zip(self.parts, parts, strict=True):
            whole[points] = own
        return whole

    def update(self, strain: Array, state: State) -> Response:
        stresses, tangents, states = zip(
            *(law.update(strain[at], _part(state, i)) for i, (at, law) in enumerate(self.parts)),
            strict=True,
        )
        return Response(self._joined(stresses), self._joined(tangents), _whole(states))

    def stabilised_tangent(self, strain: Array, response: Response, forecast: Forecast) -> Array:
        tangents = []
        for i, (points, law) in enumerate(self.parts):
            own = Response(
                response.stress[points], response.tangent[points], _part(response.state, i)
            )
            expected = Forecast(forecast.stress[points], _part(forecast.state, i))
            tangents.append(steadied(law, strain[points], own, expected))
        return self._joined(tangents)

    def secant_ratio(self, state: State) -> Array | None:
        """0 in a region that is not plastic, and None if none is."""
        whole = None
        for i, (points, law) in enumerate(self.parts):
            if (own := secant_ratio(law, _part(state, i))) is not None:
                whole = np.zeros(self.count) if whole is None else whole
                whole[points] = own
        return whole

    def partly_committed(self, state: State, trial: State, fraction: float) -> State:
        return _whole(
            partly_committed(law, _part(state, i), _part(trial, i), fraction)
            for i, (_, law) in enumerate(self.parts)
        )

    def scalars(self, state: State) -> dict[str, Array]:
        """The one-number entries of a state over all the points. Elastic points have defaults."""
        scalars: dict[str, Array] = {}
        for key, value in state.items():
            part, name = key.split(":", 1)
            if value.ndim == 1:
                scalars.setdefault(name, np.full(self.count, float(name == "modulus_ratio")))
                scalars[name][self.parts[int(part)][0]] = value
        return scalars


@dataclass
class Springs:
    """A law on discrete points, whose strains are `operator` @ the dofs.

    `idle` is the tangent's floor for each point, which keeps a loose part from floating away.
    """

    operator: sp.csr_array
    weights: Array
    law: Law
    idle: Array

    def strain(self, u: Array) -> Array:
        return np.asarray(self.operator @ u).reshape(len(self.weights), -1)

    def force(self, stress: Array) -> Array:
        return np.asarray(self.operator.T @ (stress * self.weights[:, None]).ravel())

    def stiffness(self, tangent: Array) -> sp.csr_array:
        count, blocks = len(tangent), tangent * self.weights[:, None, None]
        diagonal = sp.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()
        return self.operator.T.tocsr() @ (diagonal @ self.operator)


class Trial(NamedTuple):
    """The structure at independent dofs `q`: all dofs, responses and internal force."""

    q: Array
    u: Array
    strain: Array
    cells: Response
    nodal: Array
    springs: dict[str, Response]
    force: Array

    @property
    def states(self) -> States:
        return {name: response.state for name, response in self.responses.items()}

    @property
    def responses(self) -> dict[str, Response]:
        return {"cells": self.cells} | self.springs


@dataclass
class System:
    """All dofs are `basis` @ the independent ones; the cells' come first.

    `elastic` is the cells' initial tangent, `linear` the stiffness of all that stays linear, and
    `loads` the (dofs, k) forces of unit loads. Cells count `copies` times. `scales` turns each
    dof's force into kN, and dividing by `levers` does so for the k loads.
    """

    cells: Cells
    law: Law
    elastic: Array
    basis: sp.csr_array
    loads: Array
    linear: sp.csr_array
    springs: dict[str, Springs]
    scales: Array
    levers: Array
    copies: float = 1.0

    def __post_init__(self) -> None:
        self.gather = self.basis.T.tocsr()
        self.elastic = np.ascontiguousarray(self.elastic.transpose(1, 2, 0)).transpose(2, 0, 1)

    @cached_property
    def assembly(self) -> Assembly:
        pattern = pattern_of(self.linear)
        for part in self.springs.values():
            each = part.operator.shape[0] // len(part.weights)
            joined = sp.kron(sp.eye_array(len(part.weights)), np.ones((1, each))) @ abs(
                part.operator
            )
            pattern = pattern + pattern_of((joined.T @ joined).tocsr())
        return Assembly(self.cells, self.basis, pattern)

    @property
    def symmetric(self) -> bool:
        return self.law.symmetric and all(part.law.symmetric for part in self.springs.values())

    def load_size(self, forces: Array) -> float:
        return float(np.linalg.norm(forces / self.levers))

    def initial_states(self) -> States:
        springs = {name: part.law.initial_state() for name, part in self.springs.items()}
        return {"cells": self.law.initial_state()} | springs

    def evaluate(self, q: Array, states: States, same: Trial | None = None) -> Trial:
        """The trial at `q`. The cells' response is taken from `same`, if that is at `q` too."""
        u = self.basis @ q
        if same is None:
            strain = self.cells.strain(u[: self.cells.size])
            cells = self.law.update(strain, states["cells"])
            nodal = self.cells.force(cells.stress)
        else:
            strain, cells, nodal = same.strain, same.cells, same.nodal
        force = self.linear @ u
        force[: self.cells.size] += self.copies * nodal
        springs = {
            name: part.law.update(part.strain(u), states[name])
            for name, part in self.springs.items()
        }
        for name, part in self.springs.items():
            force += part.force(springs[name].stress)
        return Trial(q, u, strain, cells, nodal, springs, self.gather @ force)
