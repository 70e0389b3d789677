"""The cap and the head conditions, on piles that are known by their flexibility at the heads.

Lateral vectors hold two entries for each pile in turn: H and M, or deflection and rotation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.records.solution import DEFLECTION_ACROSS, MOMENT_ACROSS, SHEAR_ACROSS
from fem_pile.results import Head, PileResult
from fem_pile.structure.cap import (
    grillage_stiffness,
    head_points,
    joint_stiffness,
    load_sharing,
    member_section,
    rigid_motion,
)
from fem_pile.structure.head import Control, ground_displacement, head_record


@dataclass(frozen=True)
class Response:
    """The six forces and movements at the load point, and the six forces on each pile head.

    Each is a matrix on the inputs of `Foundation.respond`.
    """

    force: Array
    movement: Array
    heads: Array

    @property
    def lateral(self) -> Array:
        """(2 piles, inputs)."""
        inputs = self.heads.shape[1]
        return self.heads.reshape(-1, 6, inputs)[:, [0, 4]].reshape(-1, inputs)

    def across(self, inputs: Array) -> Array | None:
        """(2 piles,): each head's H and M across the load; None if symmetry leaves none."""
        heads = (self.heads @ inputs).reshape(-1, 6)
        if np.abs(heads[:, [1, 3, 5]]).max() <= 1e-9 * np.abs(heads).max():
            return None
        return np.ravel(heads[:, [1, 3]] * [1, -1])

    def torque(self, inputs: Array) -> Array:
        """On each head."""
        return self.heads[5::6] @ inputs + 0.0

    def axial(self, inputs: Array) -> Array:
        """Compression in each pile."""
        return -self.heads[2::6] @ inputs + 0.0

    def record(self, inputs: Array, rates: Array, piles: Sequence[PileResult] = ()) -> Head:
        """The head record; `rates` is the inputs' change along the load path."""
        dH, du = float(self.force[0] @ rates), float(self.movement[0] @ rates)
        force, movement = self.force @ inputs, self.movement @ inputs
        ground = ground_displacement(piles) if piles else None
        return head_record(force, movement, dH / du if du else None, ground)


def profiles_across(z: Array, bending: Array, torque: float) -> dict[str, Array]:
    """Entries of `PileResult.extra`, from the deflection, moment and shear at depths z.

    Like the axial force, the torque is known only down to the bed.
    """
    deflection, moment, shear = bending
    return {
        DEFLECTION_ACROSS: deflection,
        MOMENT_ACROSS: moment,
        SHEAR_ACROSS: shear,
        "torque_kNm": np.where(z <= 0, torque, np.nan),
    }


class Foundation:
    """Piles under their cap, known by their flexibilities. `along` is in x, and `across` in y."""

    def __init__(
        self, case: Case, along: Array, across: Array, axial: Array, torsional: float
    ) -> None:
        count = len(case.placements)
        first = np.arange(0, 6 * count, 6, dtype=np.intp)
        self._lateral = np.add.outer(first, [0, 4]).ravel()
        sign = np.tile([1, -1], count)  # a head that leans towards +y turns about -x
        if joint := joint_stiffness(case.cap, case.pile):
            in_series = np.diag(np.tile([0.0, 1 / joint], count))
            along, across = along + in_series, across + in_series
        K = np.zeros((6 * count, 6 * count))
        for dofs, flexibility in (
            (self._lateral, along),
            (np.add.outer(first, [1, 3]).ravel(), across * np.outer(sign, sign)),
            (first + 2, axial),
            (first + 5, torsional * np.eye(count)),
        ):
            K[dofs[:, None], dofs] = np.linalg.inv(flexibility)
        heads = head_points(case)
        self._K, self._rigid, self._control = K, rigid_motion(heads), Control.of(case.load)
        self._sharing, self._width = load_sharing(heads, case.pile.width), case.pile.width

        # The heads' movement for unit forces at the load point, then for unit lateral offsets.
        forces = np.hstack([self._sharing, K[:, self._lateral]])
        R = self._rigid
        held = np.linalg.solve(R.T @ K @ R, R.T)
        self._heads = R @ (held @ forces)
        if case.cap.model == "beam" and count > 1:
            # Solving for the cap's distortion apart keeps a very stiff cap well conditioned.
            Q = np.linalg.svd(R)[0][:, 6:]
            shapes = Q - R @ (held @ K @ Q)
            grillage = grillage_stiffness(heads, member_section(case.cap, case.pile))
            distortion = Q.T @ grillage @ Q + Q.T @ K @ shapes
            self._heads += shapes @ np.linalg.solve(distortion, Q.T @ (forces - K @ self._heads))
        self._flexibility = self._sharing.T @ self._heads[:, :6]
        self.stiffness_matrix = np.linalg.inv(self._flexibility).astype(float)

    def respond(self, offsets: Array) -> Response:
        """The linear response to inputs that each move the unloaded heads by a column of `offsets`.

        The first input is the load factor, which applies the case's load as well.
        """
        control, drift = self._control, self._heads[:, 6:] @ offsets
        right = -control.on_movement @ self._sharing.T @ drift
        right[:, 0] += control.target
        force = np.linalg.solve(control.on_force + control.on_movement @ self._flexibility, right)
        moved = self._heads[:, :6] @ force + drift
        movement = self._sharing.T @ moved
        moved[self._lateral] -= offsets
        # Put back the prescribed values themselves, free of round-off.
        for known, other, values in (
            (control.on_force, control.on_movement, force),
            (control.on_movement, control.on_force, movement),
        ):
            rows = (known.diagonal() == 1) & (other.diagonal() == 0)
            values[rows] = 0.0
            values[rows, 0] = control.target[rows]
        return Response(force.astype(float), movement, self._K @ moved)

    def imbalance(self, response: Response, inputs: Array, piles: Sequence[PileResult]) -> float:
        """Out-of-balance force on the cap as a fraction of the load, for these piles' H and M."""
        heads = response.heads @ inputs
        heads[self._lateral] = np.ravel([(pile.head_shear, pile.head_moment) for pile in piles])
        scale = np.repeat([1, 1 / self._width], 3)
        force = response.force @ inputs
        load = max(abs(force * scale).max(), abs(response.force[:, 0] * scale).max() * 1e-3)
        error = abs((self._rigid.T @ heads - force) * scale).max()
        return float(error / load) if load else 0.0
