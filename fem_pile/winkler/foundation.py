"""The piles and their cap as one system of equations, on one leg of the load path.

Each member is condensed to its head, so the cost is linear in the number of elements.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.case.traits import has_axial_force
from fem_pile.structure.head import Control, gauge_depth
from fem_pile.winkler.gauge import Gauge
from fem_pile.winkler.group import follows_movement, load_direction, p_multipliers
from fem_pile.winkler.headings import headings
from fem_pile.winkler.layout import OUT_OF_PLANE, Layout, block
from fem_pile.winkler.members.bending import Bending
from fem_pile.winkler.members.member import Condensed, Member, Moduli, Response, Setting

Axial = Sequence[Array | None]  # the compression of each member's elements, where it matters


@dataclass(frozen=True, eq=False)
class State:
    """The cap's movement, the six forces at the load point, and each member's state.

    `multipliers` are the piles' p-multipliers, (piles, planes). A step leaves them as they are.
    """

    q: Array
    force: Array
    members: list[Array]
    multipliers: Array

    def plus(self, step: State, size: float = 1.0) -> State:
        members = [x + size * dx for x, dx in zip(self.members, step.members, strict=True)]
        force = self.force + size * step.force
        return State(self.q + size * step.q, force, members, self.multipliers)


@dataclass(frozen=True, eq=False)
class Balance:
    """How far a state is from equilibrium at a multiple `factor` of the leg."""

    state: State
    factor: float
    axial: Axial
    thrust: Axial  # as much of `axial` as acts through the piles' slopes
    responses: list[Response]
    cap: Array  # unbalanced forces on q, the members' aside

    @property
    def tangents(self) -> list[Moduli]:
        return [response.tangent for response in self.responses]

    @property
    def compressed(self) -> bool:
        return any(_compressed(thrust) for thrust in self.thrust)


def _compressed(thrust: Array | None) -> bool:
    return thrust is not None and bool(thrust.max() > 0)


class Foundation:
    """The equations of a case. Bending across the load is left out where symmetry allows it."""

    def __init__(self, case: Case) -> None:
        self.case, self.layout = case, Layout(case)
        loaded = has_axial_force(case)
        self.p_delta = loaded and case.winkler.p_delta
        self.follows_axial = loaded and case.pile.bends_with_axial_force
        self.follows_movement = follows_movement(case)
        self._first_push = p_multipliers(case, load_direction(case))
        self.smoothing = 0.0
        self._gauged = gauge_depth(case)
        self._choose_planes(self.layout.planar)
        self._choose_leg(Control.of(case.loads[0]))
        self.linear = all(member.linear for member in self.members)
        self.moves = self.members[0].shaft.moves

    def _choose_planes(self, planar: bool) -> None:
        layout, self.planar = self.layout, planar
        planes = 1 if planar else 2
        self.piles: list[Bending] = layout.bending(planes)
        self.rods = layout.rods(planes)
        self.members: list[Member] = [*self.piles, *self.rods]
        self.idle = layout.out_of_plane & planar
        self._idle_dofs = np.flatnonzero(self.idle)
        self._lever = np.where(layout.is_rotation, 1 / layout.length, 1.0) * ~self.idle

    def _choose_leg(self, control: Control) -> None:
        self.control, idle = control, OUT_OF_PLANE & self.planar
        self.on_force = np.where(idle, 1.0, control.on_force.diagonal())
        self.on_movement = np.where(idle, 0.0, control.on_movement.diagonal())
        # The conditions, which border the stiffness on q.
        sharing, n = self.layout.sharing, len(self.idle)
        self._border = np.diag(np.append(np.zeros(n), self.on_force))
        self._border[:n, n:], self._border[n:, :n] = -sharing, self.on_movement[:, None] * sharing.T
        self.gauge = None
        if self._gauged is not None and self.on_movement[0]:
            self.gauge = Gauge(self.layout, self.members, self._gauged)
        self._free: Array | None = None

    def on_leg(self, control: Control) -> Foundation:
        """The same foundation under other conditions at the load point."""
        twin = copy.copy(self)
        twin._choose_leg(control)
        return twin

    def spatial(self) -> Foundation:
        """The same foundation with both planes of bending."""
        twin = copy.copy(self)
        twin._choose_planes(False)
        twin._choose_leg(self.control)
        return twin

    def headings(self, balance: Balance) -> Array:
        """(piles, 2): each pile's direction of movement in plan."""
        return headings(self.layout, self.piles, balance.responses)

    def in_each_plane(self, multipliers: Array) -> Array:
        """(piles, planes): one multiplier for each pile, whichever way a spring moves."""
        return np.repeat(multipliers[:, None], len(self.piles[0].shafts), axis=1)

    def pushed(self, way: float) -> Array:
        """(piles, 2): the multipliers of each plane, for small pushes along the load and across it.

        `way` is 1 or -1 along the load, or 0 for the mean of both ways, as it is across.
        """
        along = p_multipliers(self.case, way)
        across = p_multipliers(self.case, 0.0, across=True)
        turns = np.array([joint.turn for joint in self.layout.joints])
        return np.asarray(along[:, None] * turns[:, 0] ** 2 + across[:, None] * turns[:, 1] ** 2)

    def at_rest(self) -> State:
        """With the multipliers of the case's first push, as a first guess."""
        members = [member.at_rest() for member in self.members]
        multipliers = self.in_each_plane(self._first_push)
        return State(np.zeros(len(self.idle)), np.zeros(6), members, multipliers)

    def initial_moduli(self, way: float) -> list[Moduli]:
        """The slopes at rest of both planes, with the multipliers that `pushed` gives."""
        multipliers = self.pushed(way)
        return [member.initial(multipliers[member.pile]) for member in self.members]

    def movement(self, state: State) -> Array:
        """The six movements of the load point."""
        return self.layout.sharing.T @ state.q

    def controlled(self, state: State) -> Array:
        """The movements that the conditions at the load point speak of."""
        movement = self.movement(state)
        if self.gauge is not None:
            movement[0] = self.gauge.read(state.q, state.members)
        return movement

    def axial_forces(self, state: State) -> list[Array]:
        """Each pile's compression: in each of its elements, or one value for them all."""
        forces = [
            np.array([joint.axial_stiffness * (joint.settlement @ state.q[joint.dofs])])
            for joint in self.layout.joints
        ]
        for rod, x in zip(self.rods, state.members[len(forces) :], strict=True):
            forces[rod.pile] = x[0, :-1, 1]
        return forces

    def felt(self, state: State) -> Axial:
        """The axial forces that the members' bending feels."""
        if not (self.p_delta or self.follows_axial):
            return [None] * len(self.members)
        return [*self.axial_forces(state), *[None] * len(self.rods)]

    def misfit(self, state: State, factor: float) -> Array:
        """What the conditions at the load point still lack."""
        met = self.on_force * state.force + self.on_movement * self.controlled(state)
        return self.control.level(factor) - met

    def balance(self, state: State, factor: float, axial: Axial | None = None) -> Balance:
        axial = self.felt(state) if axial is None else axial
        setting = Setting(factor * self.moves, self.p_delta, self.smoothing)
        responses = [
            member.respond(x, state.multipliers[member.pile], N, setting)
            for member, x, N in zip(self.members, state.members, axial, strict=True)
        ]
        cap = self.layout.frame @ state.q - self.layout.sharing @ state.force
        state = replace(state, members=[response.state for response in responses])
        thrust = axial if self.p_delta else [None] * len(axial)
        return Balance(state, factor, axial, thrust, responses, cap)

    def error(self, balance: Balance) -> float:
        """The sum of the unbalanced forces, as a fraction of the forces at work."""
        state, cap, length = balance.state, balance.cap.copy(), self.layout.length
        # A large V must not excuse an error in a small lateral load.
        x, y, z, *moments = np.abs(state.force).tolist()
        total, scale = 0.0, x + y + 1e-5 * z + sum(moments) / length
        for member, response in zip(self.members, balance.responses, strict=True):
            head, below, working = member.unbalanced(response, length)
            cap[member.dofs] += head @ member.link
            total, scale = total + below, scale + working
        noise = 1e-15 * np.abs(self.layout.frame) @ np.abs(state.q)  # of a very stiff bending cap
        total += np.maximum(np.abs(cap) - noise, 0.0) @ self._lever
        return float(total / max(scale, 1e-280))

    def work(self, balance: Balance, step: State) -> float:
        """The slope of the potential energy along `step`."""
        rows = zip(self.members, balance.responses, step.members, strict=True)
        return float(balance.cap @ step.q + sum(member.work(r, dx) for member, r, dx in rows))

    def _condense(
        self, moduli: list[Moduli], thrust: Axial, residuals: Sequence[Array | None], cap: Array
    ) -> tuple[Array, Array, list[Condensed]]:
        """The stiffness on q, the forces left on it, and each member's part in them."""
        stiffness, cap, parts = self.layout.frame.copy(), cap.copy(), []
        for member, k, N, residual in zip(self.members, moduli, thrust, residuals, strict=True):
            parts.append(part := member.condense(k, N, residual))
            stiffness[block(member.dofs)] += member.link.T @ part.stiffness @ member.link
            cap[member.dofs] += part.force @ member.link
        return stiffness, cap, parts

    def stiffness(self, moduli: list[Moduli], thrust: Axial) -> Array:
        """The stiffness on q."""
        return self._condense(moduli, thrust, [None] * len(moduli), 0.0 * self.idle)[0]

    def head_stiffness(self, moduli: list[Moduli], thrust: Axial) -> Array:
        """The 6x6 stiffness at the load point, in the global axes. It needs both planes."""
        stiffness, sharing = self.stiffness(moduli, thrust), self.layout.sharing
        if len(stiffness) > 6:
            matrix = np.block([[stiffness, -sharing], [sharing.T, np.zeros((6, 6))]])
            stiffness = np.linalg.solve(matrix, np.eye(len(matrix), 6, -len(stiffness)))[-6:]
        return np.asarray(self.layout.axes.T @ stiffness @ self.layout.axes)

    def solve(
        self,
        moduli: list[Moduli],
        thrust: Axial,
        residuals: Sequence[Array | None],
        cap: Array,
        misfit: Array,
    ) -> tuple[State, Array]:
        """The change of state that removes the given residuals, and the stiffness on q."""
        stiffness, cap, parts = self._condense(moduli, thrust, residuals, cap)
        n, matrix, rhs = len(cap), self._border.copy(), np.concatenate([-cap, misfit])
        matrix[:n, :n] = stiffness
        if self.gauge is not None:
            matrix[n, :n] = self.gauge.on_cap
            for i, (member, part) in enumerate(zip(self.members, parts, strict=True)):
                units = np.eye(len(member.link) + 1, len(member.link))  # and no movement
                read = np.array([self.gauge.of_member(i, part.expand(unit)) for unit in units])
                matrix[n, member.dofs] += (read[:-1] - read[-1]) @ member.link
                rhs[n] -= read[-1]
        idle = self._idle_dofs
        matrix[idle], matrix[:, idle], rhs[idle] = 0.0, 0.0, 0.0
        matrix[idle, idle] = 1.0
        *_, solution, info = scipy.linalg.lapack.dgesv(matrix, rhs)
        if info:
            raise np.linalg.LinAlgError("the cap's equations are singular")
        pairs = zip(self.members, parts, strict=True)
        members = [part.expand(member.link @ solution[member.dofs]) for member, part in pairs]
        return State(solution[:n], solution[n:], members, np.empty(0)), stiffness

    def _free_motions(self) -> Array:
        """A basis of the cap's movements that the head conditions leave free."""
        if self._free is None:
            held = [self.layout.sharing[:, self.on_force == 0].T, np.diag(self.idle)[self.idle]]
            rows = np.vstack([*held, np.zeros(len(self.idle))])  # never an empty matrix
            self._free = np.asarray(scipy.linalg.null_space(rows))
        return self._free

    def stable(
        self, moduli: list[Moduli], balance: Balance, stiffness: Array | None = None
    ) -> bool:
        """Whether every small disturbance takes work. `stiffness`, from `solve`, saves time."""
        rows = list(zip(self.members, moduli, balance.responses, balance.thrust, strict=True))
        counted = [member.dependable(k, response, N) for member, k, response, N in rows]
        doubtful = [
            (member, k, N)
            for (member, *_, N), k in zip(rows, counted, strict=True)
            if _compressed(N) or k.along.min() < 0
        ]
        if not doubtful:
            return True
        if not all(member.stable(k, N) for member, k, N in doubtful):
            return False
        try:
            if stiffness is None or counted != moduli:
                stiffness = self.stiffness(counted, balance.thrust)
        except np.linalg.LinAlgError:
            return False
        sharing, free = self.layout.sharing, self._free_motions()
        restrained = stiffness + sharing * (self.on_movement * self.on_force) @ sharing.T
        return bool(scipy.linalg.lapack.dpotrf(free.T @ (restrained + restrained.T) @ free)[1] == 0)
