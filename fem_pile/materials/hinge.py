"""Plastic hinges in elastic beams (docs/theory/piles.md, "Hinges and cracking").

The "strain" is the moment that the end of a beam would carry with no hinge, over that end's
rotational stiffness. The "stress" is the change that plastic rotation makes to that moment.
"""

from dataclasses import dataclass

import numpy as np

from fem_pile.materials.bending import radial_tangent
from fem_pile.materials.law import Array, Law, Response, State

_TINY = 1e-100  # keeps a direction finite where there is no moment
_ROUND_OFF = 1e-12  # a hinge this near to its yield moment is still elastic


@dataclass(frozen=True)
class Hinge(Law):
    """Perfectly plastic hinges. The state is their plastic ``rotation`` (n, planes).

    Parameters
    ----------
    stiffness
        The rotational stiffness (n,) of the beams' ends, kNm/rad.
    yield_moment
        kNm.
    planes
        The number of planes of bending. In two planes, it is the resultant moment that yields.
    """

    stiffness: Array
    yield_moment: float
    planes: int = 1
    symmetric = True

    def initial_state(self) -> State:
        return {"rotation": np.zeros((len(self.stiffness), self.planes))}

    def update(self, strain: Array, state: State) -> Response:
        """Return the trial moment radially to the yield moment."""
        trial_rotation = strain - state["rotation"]
        size = np.maximum(np.linalg.norm(trial_rotation, axis=1), _TINY)
        plastic_fraction = np.maximum(1 - self.yield_moment / (self.stiffness * size), 0.0)
        rotation = state["rotation"] + plastic_fraction[:, None] * trial_rotation
        tangent = radial_tangent(
            direction=trial_rotation / size[:, None],
            along=np.where(plastic_fraction > _ROUND_OFF, -self.stiffness, 0.0),
            across=-self.stiffness * plastic_fraction,
        )
        return Response(-self.stiffness[:, None] * rotation, tangent, {"rotation": rotation})
