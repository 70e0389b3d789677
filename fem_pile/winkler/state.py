"""The unknowns of a foundation on springs, and how far they are from equilibrium."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.members.member import MemberResponse, Moduli

# For each member, the compression in kN of each element, or one value for them all. It is None
# where it has no effect on bending.
AxialForces = Sequence[Array | None]


def in_compression(axial: Array | None) -> bool:
    """Whether any element of a member is compressed."""
    return axial is not None and bool(axial.max() > 0)


@dataclass(frozen=True, eq=False)
class FoundationState:
    """All the unknowns, or a change of them.

    Attributes
    ----------
    q
        The cap's displacements.
    force
        The six forces at the load point.
    members
        Each member's state.
    multipliers
        The (piles, planes) p-multipliers. A step leaves them as they are.
    """

    q: Array
    force: Array
    members: list[Array]
    multipliers: Array

    def plus(self, step: FoundationState, size: float = 1.0) -> FoundationState:
        """The state after `size` times the change `step`."""
        members = [x + size * dx for x, dx in zip(self.members, step.members, strict=True)]
        force = self.force + size * step.force
        return FoundationState(self.q + size * step.q, force, members, self.multipliers)

    @property
    def max_displacement(self) -> float:
        """The largest deflection or settlement of any node, in m."""
        return max(float(np.abs(member[..., 0]).max()) for member in self.members)


@dataclass(frozen=True, eq=False)
class Balance:
    """A state with its forces and residuals, at the multiple `factor` of a load stage."""

    state: FoundationState
    factor: float
    axial: AxialForces  # for the sections' moment-curvature relations
    compression: AxialForces  # for the P-delta effect: the same, or None if that is turned off
    responses: list[MemberResponse]  # of the bending members, then of the axial ones
    cap_residual: Array  # the unbalanced forces on q, without those of the members

    @property
    def tangents(self) -> list[Moduli]:
        return [response.tangent for response in self.responses]

    @property
    def compressed(self) -> bool:
        """Whether compression acts on the bending of any pile."""
        return any(in_compression(axial) for axial in self.compression)
