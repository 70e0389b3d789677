"""A pile along its axis and about it, on t-z springs and a q-z spring.

The first plane of the state has a row for each node: the settlement, and the compression of the
element below. A pile that twists has a second plane: the wall's slip around the axis, and the
torque over its arm. Friction acts against the resultant slip, so V and T share one strength.

Each half of an element has one spring, which acts at its node. The toe's spring comes last, and
resists only settlement.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, solve_banded

from fem_pile.arrays import Array
from fem_pile.winkler.curves.axial import AxialSprings
from fem_pile.winkler.members.bending import resultant
from fem_pile.winkler.members.member import Condensed, Member, Moduli, Response, Setting

_FIRST_SAMPLE = 1e-4  # of the width: softening is looked for from here
_SAMPLE_RATIO = 1.1  # and between slips this far apart


@dataclass(eq=False)
class Rod(Member):
    springs: AxialSprings
    rigidity: Array  # (planes, elements): EA/h, then GJ/h over the square of the arm

    @cached_property
    def weights(self) -> Array:
        """The length of pile that each spring stands for; 1 for the toe's."""
        return np.append(np.repeat(self.shaft.beam.h / 2, 2), 1.0)

    @property
    def twists(self) -> bool:
        return len(self.rigidity) == 2

    @property
    def linear(self) -> bool:
        return self.springs.linear

    @property
    def softens(self) -> bool:
        return self.springs.softens

    def at_rest(self) -> Array:
        return np.zeros((len(self.rigidity), len(self.shaft.depth), 2))

    def _curves(self, w: Array) -> tuple[Array, Array]:
        (t, slope), (bearing, stiffness) = self.springs.shaft(w[:-1]), self.springs.toe(w[-1])
        return np.append(t, bearing), np.append(slope, stiffness)

    def _slip(self, y: Array) -> Array:
        """What each curve is read at: the resultant slip of the wall, and the toe's settlement."""
        return np.append(resultant(y[:, :-1]), y[0, -1])

    def _in_planes(self, moduli: Array) -> Array:
        found = np.tile(moduli, (len(self.rigidity), 1))
        found[1:, -1] = 0.0
        return found

    def initial(self, multipliers: Array) -> Moduli:
        return Moduli(self._in_planes(self._curves(0 * self.weights)[1]))

    def _at_nodes(self, values: Array) -> Array:
        """Sum the springs, along the last axis, at their nodes."""
        weighted = values * self.weights
        nodal = weighted[..., ::2].copy()
        nodal[..., 1:] += weighted[..., 1::2]
        return nodal

    def respond(
        self, state: Array, multipliers: Array, axial: Array | None, setting: Setting
    ) -> Response:
        w = state[:, :, 0]
        N = state[:, :-1, 1]
        y = np.repeat(w, 2, axis=1)[:, 1:]
        y[1:, -1] = 0.0
        slip = self._slip(y)
        stress, slope = self._curves(slip)
        secant = self._in_planes(np.divide(stress, slip, out=slope.copy(), where=slip != 0))
        t = secant * y
        residual = np.zeros(state.shape)
        residual[:, :, 0] = self._at_nodes(t) + np.diff(N, prepend=0.0, append=0.0)
        residual[:, :-1, 1] = -np.diff(w) - N / self.rigidity
        at_nodes = np.hstack([N + (t * self.weights)[:, :-1:2], t[:, -1:]])
        moduli = Moduli(self._in_planes(slope), secant)
        if self.twists:
            moduli.heading = np.divide(y, slip, out=np.zeros(y.shape), where=slip != 0)
        return Response(state, y, secant, moduli, at_nodes, residual, multipliers)

    def condense(self, moduli: Moduli, thrust: Array | None, residual: Array | None) -> Condensed:
        planes, count = self.rigidity.shape
        k = self._at_nodes(moduli.matrix())
        # The unknowns run down the pile: an element's forces, then the movements of its lower node.
        band = np.zeros((2 * planes + 1, count, 2, planes))
        band[planes, :, 0] = -1 / self.rigidity.T
        for row, column in np.ndindex(planes, planes):
            band[planes + row - column, :, 1, column] = k[row, column, 1:]
        band[0, :, 0] = band[-1, :, 1] = 1.0
        band[0, :, 1] = band[-1, :, 0] = -1.0

        # One right-hand side for a unit movement of the head in each plane, and the residual's.
        unbalanced = (self.at_rest() if residual is None else residual).transpose(1, 2, 0).ravel()
        below = slice(planes, -planes)
        rhs = -np.eye(2 * count * planes, planes + 1)
        rhs[:, -1] = -unbalanced[below]
        matrix = band.reshape(len(band), -1)
        solved = solve_banded((planes, planes), matrix, rhs, check_finite=False)
        changes = np.eye(len(unbalanced), planes + 1)
        changes[below] = solved

        def expand(moved: Array) -> Array:
            return (changes @ np.append(moved, 1.0)).reshape(-1, 2, planes).transpose(2, 0, 1)

        stiffness = k[:, :, 0] + solved[:planes, :planes]
        return Condensed(stiffness, unbalanced[:planes] + solved[:planes, -1], expand)

    def stable(self, moduli: Moduli, thrust: Array | None) -> bool:
        planes, count = self.rigidity.shape
        k = self._at_nodes(moduli.matrix())[..., 1:]
        band = np.zeros((planes + 1, count, planes))
        for row, column in zip(*np.tril_indices(planes), strict=True):
            band[row - column, :, column] = k[row, column]
        band[0] += self.rigidity.T
        band[0, :-1] += self.rigidity.T[1:]
        band[-1, :-1] = -self.rigidity.T[1:]
        return bool(lapack.dpbtrf(band.reshape(len(band), -1), lower=1)[-1] == 0)

    def unbalanced(self, response: Response, length: float) -> tuple[Array, float, float]:
        residual = response.residual[:, :, 0]
        largest = np.abs(response.ends).max()
        below = np.maximum(np.abs(residual[:, 1:]) - 1e-15 * largest, 0.0).sum()
        return residual[:, 0], float(below), 1e-5 * float(largest)

    def work(self, response: Response, step: Array) -> float:
        return float((response.residual[:, :, 0] * step[:, :, 0]).sum())

    def least_slope(self, before: Response, after: Response) -> Array:
        least = np.full(len(self.weights), np.inf)
        if not self.softens:
            return least[None]
        start = resultant(before.y)
        end = resultant(after.y)
        near = np.where((before.y * after.y).sum(axis=0) > 0, np.minimum(start, end), 0.0)
        near = np.maximum(near, _FIRST_SAMPLE * self.shaft.springs.width)
        span = np.maximum(np.maximum(start, end) / near, 1.0)
        for power in np.linspace(0, 1, 2 + int(math.log(span.max(), _SAMPLE_RATIO))):
            slope = self._curves(np.copysign(near * span**power, self._slip(after.y)))[1]
            least = np.minimum(least, np.where(slope < 0, slope, np.inf))
        return least[None]

    def cautious(self, moduli: Moduli, response: Response) -> Moduli:
        probe = np.full(len(self.weights), 0.1 * self.shaft.springs.width)
        return moduli.within(1e-6 * np.abs(self._curves(probe)[0]) / probe)
