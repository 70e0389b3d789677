"""The cap and the head conditions, on piles that are known by their flexibility at the heads.

See "The ground and the cap" in docs/theory/classical.md. A lateral vector has two entries for each
pile in turn: H and M, or the deflection and the rotation.

Every result is linear in a vector of inputs. The first input is the load factor. The others are
the displacements that yield adds, which each method defines.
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

# Places among the six components at a head.
_ALONG = [0, 4]  # H and M along the load
_ACROSS = [1, 3]  # H and M across it
_ACROSS_SIGNS = [1, -1]  # a head that leans towards +y turns about -x
_VERTICAL = 2
_TWIST = 5


@dataclass(frozen=True)
class CapResponse:
    """Matrices that multiply the inputs."""

    force: Array  # (6, inputs): at the load point
    displacement: Array  # (6, inputs): at the load point
    head_forces: Array  # (6 piles, inputs): on each pile head

    @property
    def lateral(self) -> Array:
        """The (2 piles, inputs) H and M on the heads, along the load."""
        inputs = self.head_forces.shape[1]
        return self.head_forces.reshape(-1, 6, inputs)[:, _ALONG].reshape(-1, inputs)

    def across(self, inputs: Array) -> Array | None:
        """Each head's H and M across the load, or None if symmetry leaves none."""
        forces = (self.head_forces @ inputs).reshape(-1, 6)
        if np.abs(forces[:, [*_ACROSS, _TWIST]]).max() <= 1e-9 * np.abs(forces).max():
            return None
        return np.ravel(forces[:, _ACROSS] * _ACROSS_SIGNS)

    def torque(self, inputs: Array) -> Array:
        """The torque on each head."""
        return self.head_forces[_TWIST::6] @ inputs + 0.0

    def axial(self, inputs: Array) -> Array:
        """The compression in each pile."""
        return -self.head_forces[_VERTICAL::6] @ inputs + 0.0

    def record(self, inputs: Array, rates: Array, piles: Sequence[PileResult]) -> Head:
        """The record of the load point. `rates` is the inputs' change along the load path."""
        dH = float(self.force[0] @ rates)
        du = float(self.displacement[0] @ rates)
        tangent = dH / du if du else None
        at_ground = ground_displacement(piles)
        return head_record(self.force @ inputs, self.displacement @ inputs, tangent, at_ground)


def profiles_across(z: Array, bending: Array, torque: float) -> dict[str, Array]:
    """Entries of `PileResult.extra`, from the deflection, moment and shear at the depths z.

    Like the axial force, the torque is known only down to the ground.
    """
    deflection, moment, shear = bending
    return {
        DEFLECTION_ACROSS: deflection,
        MOMENT_ACROSS: moment,
        SHEAR_ACROSS: shear,
        "torque_kNm": np.where(z <= 0, torque, np.nan),
    }


def _dofs(piles: int, components: list[int]) -> np.ndarray:
    """Where some of the six components lie in a vector that has all six for each pile."""
    return np.add.outer(6 * np.arange(piles), components).ravel()


def _head_stiffness(
    case: Case, along: Array, across: Array, axial: Array, torsional: float
) -> Array:
    """The (6 piles, 6 piles) stiffness of the piles and their joints with the cap."""
    piles = len(case.placements)
    joint = joint_stiffness(case.cap, case.pile)
    if joint:
        in_series = np.diag(np.tile([0.0, 1 / joint], piles))
        along = along + in_series
        across = across + in_series
    signs = np.tile(_ACROSS_SIGNS, piles)
    stiffness = np.zeros((6 * piles, 6 * piles))
    for components, flexibility in (
        (_ALONG, along),
        (_ACROSS, across * np.outer(signs, signs)),
        ([_VERTICAL], axial),
        ([_TWIST], torsional * np.eye(piles)),
    ):
        dofs = _dofs(piles, components)
        stiffness[dofs[:, None], dofs] = np.linalg.inv(flexibility)
    return stiffness


def _head_displacements(case: Case, K: Array, rigid: Array, forces: Array) -> Array:
    """The displacements of the heads for each column of `forces` on them, with the cap in place.

    `K` is the piles' stiffness, and the columns of `rigid` are the cap's six rigid motions.
    """
    to_rigid_motion = np.linalg.solve(rigid.T @ K @ rigid, rigid.T)
    displacements = rigid @ (to_rigid_motion @ forces)
    if case.cap.model == "beam" and len(case.placements) > 1:
        # The cap's distortion is solved separately, which keeps a very stiff cap well conditioned.
        distortions = np.linalg.svd(rigid)[0][:, 6:]
        balanced = distortions - rigid @ (to_rigid_motion @ K @ distortions)
        grillage = grillage_stiffness(head_points(case), member_section(case.cap, case.pile))
        stiffness = distortions.T @ grillage @ distortions + distortions.T @ K @ balanced
        unbalanced = distortions.T @ (forces - K @ displacements)
        displacements += balanced @ np.linalg.solve(stiffness, unbalanced)
    return np.asarray(displacements)


def _as_prescribed(values: Array, terms: Array, other_terms: Array, target: Array) -> Array:
    """Forces or displacements, with exactly the target wherever a condition prescribes them."""
    prescribed = (terms.diagonal() == 1) & (other_terms.diagonal() == 0)
    exact = values.copy()
    exact[prescribed] = 0.0
    exact[prescribed, 0] = target[prescribed]
    return exact


class CappedPiles:
    """Piles under their cap.

    Parameters
    ----------
    along, across
        The (2 piles, 2 piles) lateral flexibility of the heads, in x and in y.
    axial
        The (piles, piles) axial flexibility.
    torsional
        The torsional flexibility of one head.
    """

    def __init__(
        self, case: Case, along: Array, across: Array, axial: Array, torsional: float
    ) -> None:
        heads = head_points(case)
        self._width = case.pile.width
        self._control = Control.of(case.load)
        self._lateral = _dofs(len(heads), _ALONG)
        self._stiffness = _head_stiffness(case, along, across, axial, torsional)
        self._rigid = rigid_motion(heads)
        self._sharing = load_sharing(heads, case.pile.width)

        # The heads' displacements for unit forces at the load point, then for unit lateral offsets.
        forces = np.hstack([self._sharing, self._stiffness[:, self._lateral]])
        displacements = _head_displacements(case, self._stiffness, self._rigid, forces)
        self._from_forces = displacements[:, :6]
        self._from_offsets = displacements[:, 6:]
        self._flexibility = self._sharing.T @ self._from_forces
        self.stiffness_matrix = np.linalg.inv(self._flexibility).astype(float)

    def respond(self, offsets: Array) -> CapResponse:
        """The response to the inputs.

        `offsets` is (2 piles, inputs): how each input would move the heads if they had no cap and
        no load. The first input is the load factor, which applies the case's load as well.
        """
        control = self._control
        from_offsets = self._from_offsets @ offsets
        rhs = -control.on_displacement @ self._sharing.T @ from_offsets
        rhs[:, 0] += control.target
        conditions = control.on_force + control.on_displacement @ self._flexibility
        force = np.linalg.solve(conditions, rhs).astype(float)
        at_heads = self._from_forces @ force + from_offsets
        displacement = self._sharing.T @ at_heads
        at_heads[self._lateral] -= offsets  # what is left strains the piles
        return CapResponse(
            _as_prescribed(force, control.on_force, control.on_displacement, control.target),
            _as_prescribed(displacement, control.on_displacement, control.on_force, control.target),
            self._stiffness @ at_heads,
        )

    def equilibrium_error(
        self, response: CapResponse, inputs: Array, piles: Sequence[PileResult]
    ) -> float:
        """The unbalanced force on the cap as a fraction of the load, with these piles' H and M."""
        on_heads = response.head_forces @ inputs
        on_heads[self._lateral] = np.ravel([(pile.head_shear, pile.head_moment) for pile in piles])
        to_force = np.repeat([1, 1 / self._width], 3)
        force = response.force @ inputs
        full_load = abs(response.force[:, 0] * to_force).max()
        load = max(abs(force * to_force).max(), full_load * 1e-3)  # a step may have no load
        residual = abs((self._rigid.T @ on_heads - force) * to_force).max()
        return float(residual / load) if load else 0.0
