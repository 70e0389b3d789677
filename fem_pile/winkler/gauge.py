"""The piles' mean horizontal displacement along the load, at one depth."""

from collections.abc import Sequence

import numpy as np

from fem_pile.arrays import Array
from fem_pile.winkler.beam.elements import deflection_shapes
from fem_pile.winkler.layout import Layout
from fem_pile.winkler.members.bending import Bending
from fem_pile.winkler.members.member import Member


class Gauge:
    """A linear function of q and of the states of the members."""

    def __init__(self, layout: Layout, members: Sequence[Member], depth: float) -> None:
        self.on_cap, self._weights = np.zeros(len(layout.frame)), []
        for member in members:
            joint, shaft = layout.joints[member.pile], member.shaft
            along = joint.axes[:, 0] / len(layout.joints)
            i = min(int(np.searchsorted(shaft.depth, depth, "right")), len(shaft.depth) - 1) - 1
            t = np.array((depth - shaft.depth[i]) / (shaft.depth[i + 1] - shaft.depth[i]))
            if isinstance(member, Bending):
                shapes = [deflection_shapes(t, b.sheared[i]) * b.scale[i] for b in member.beams]
                weights = along[: len(shapes), None] * shapes
                if along[2] and joint.axial_stiffness:  # the pile shortens above the ground
                    free = np.diff(np.minimum(shaft.depth, min(depth, shaft.column.surface)))
                    lost = joint.axial_stiffness * (free / shaft.EA).sum() / shaft.cosine
                    self.on_cap[joint.dofs] += along[2] * max(1 - lost, 0.0) * joint.settlement
            else:
                weights = np.zeros((len(member.link), 4))  # twist moves no pile sideways
                weights[0] = along[2] * np.array([1 - t, 0.0, t, 0.0])
            self._weights.append((i, weights.ravel()))

    def of_member(self, index: int, state: Array) -> float:
        i, weights = self._weights[index]
        return float(state[:, i : i + 2, :2].ravel() @ weights)

    def read(self, q: Array, states: Sequence[Array]) -> float:
        return float(self.on_cap @ q + sum(self.of_member(*pair) for pair in enumerate(states)))
