"""The load point of a 3D model in the load's axes, and what is measured along the load."""

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.continuum.model.model import Model, load_components
from fem_pile.results import Head
from fem_pile.structure.head import Control, control_depth, head_record, load_axes


class LoadPoint:
    """Where the load acts.

    Attributes
    ----------
    axes
        (6, 6): turns global components into the load's.
    carried
        Those of the six components that the model has.
    control_point, ground
        Rows that give, from all the dofs, the piles' mean displacement along the load. The first
        is at the `depth` where a displacement is imposed, and None if that is the load point. The
        second is at ground level, and None if the heads are buried.
    """

    def __init__(self, case: Case, model: Model) -> None:
        self.model = model
        self.axes = load_axes(case.load)
        self.carried = load_components(model.parity)
        self.depth = control_depth(case)
        self.control_point = None if self.depth is None else self._mean_displacement(self.depth)
        self.ground = None if case.pile.overhang < 0 else self._mean_displacement(0.0)

    def _mean_displacement(self, depth: float) -> Array:
        model = self.model
        total = np.zeros(model.size)
        for pile in model.layout.meshed:
            copies = 1 if model.layout.cut_by_mirror(pile) else model.halves
            translation = model.piles.translation(model.frame, model.cells, pile, depth)
            total += copies * (self.axes[0, :3] @ translation)
        return total / len(model.layout.shafts)

    def loads(self) -> Array:
        """(dofs, carried): the forces of unit loads."""
        return self.model.loads(self.carried) @ self.axes[np.ix_(self.carried, self.carried)].T

    def control_points(self) -> Array | None:
        """As `loads`, with the `control_point` in place of the first; None if there is none."""
        if self.control_point is None:
            return None
        columns = self.loads()
        columns[:, 0] = self.control_point
        return columns

    def record(
        self,
        control: Control,
        factor: float,
        force: Array,
        displacement: Array,
        u: Array,
        tangent: float | None,
    ) -> Head:
        """The head record of a step with all dofs `u`, with what was prescribed made exact."""
        force, exact = control.exact(factor, force, displacement)
        at_ground = None if self.ground is None else float(self.ground @ u) + 0.0
        if self.control_point is not None:  # what was prescribed is not the load point's
            if self.depth == 0 and control.on_displacement[0, 0]:
                at_ground = float(exact[0])
            exact[0] = displacement[0]
        return head_record(force, exact, tangent, at_ground)
