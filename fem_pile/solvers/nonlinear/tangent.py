"""The stiffness that one iteration of Newton's method works with."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Array
from fem_pile.elements.kernels import Cells
from fem_pile.materials.law import Response, StressPrediction, stabilised_tangent
from fem_pile.solvers.nonlinear.system import CELLS, System, Trial

RIGID = 1e3  # a `constraint_factor` under which what is closed and sticks hardly moves

Predictions = Mapping[str, StressPrediction]  # of the cells, and of each set of springs
Damp = Callable[[str, Array, Response], Array]  # takes a part's name, tangent and response


def stress_of(tangent: Array, strain: Array) -> Array:
    """The product of a tangent and a strain at each point."""
    return np.asarray(np.einsum("ijn,jn->in", tangent.transpose(1, 2, 0), strain.T).T)


class Tangent:
    """The derivative of a trial's internal force. `parts` holds it at the material points.

    Parameters
    ----------
    damp
        Adds stiffness to each part.
    predictions
        The stresses that the last tangent predicted for this trial. The laws stabilise by them.
    constraint_factor
        A factor on the stiffness of the springs that have multipliers.
    """

    def __init__(
        self,
        system: System,
        trial: Trial,
        damp: Damp | None = None,
        predictions: Predictions | None = None,
        constraint_factor: float = 1,
    ) -> None:
        self.system = system
        self.trial = trial
        self.parts: dict[str, Array] = {}
        constraining = system.multiplier_laws()
        for name, strain in self._strains(trial.u, trial.strain).items():
            law = system.law if name == CELLS else system.springs[name].law
            response = trial.responses[name]
            tangent = response.tangent
            if predictions and name in predictions:
                tangent = stabilised_tangent(law, strain, response, predictions[name])
            if damp:
                tangent = damp(name, tangent, response)
            if name in constraining:
                tangent = constraint_factor * tangent
            if name != CELLS:
                idle = system.springs[name].idle
                tangent = tangent + idle[:, None, None] * np.eye(strain.shape[1])
            self.parts[name] = tangent

    def _strains(self, u: Array, of_cells: Array) -> dict[str, Array]:
        of_springs = {name: part.strain(u) for name, part in self.system.springs.items()}
        return {CELLS: of_cells} | of_springs

    def strain_changes(self, other: Trial) -> dict[str, Array]:
        """The strains that lead from this trial to another."""
        return self._strains(other.u - self.trial.u, other.strain - self.trial.strain)

    def predictions(self, other: Trial) -> Predictions:
        """The stresses that this tangent predicts at another trial."""
        predictions = {}
        for name, change in self.strain_changes(other).items():
            response = self.trial.responses[name]
            stress = response.stress + stress_of(self.parts[name], change)
            predictions[name] = StressPrediction(stress, response.state)
        return predictions

    @cached_property
    def _cells_in_single_precision(self) -> tuple[Cells, Array]:
        return self.system.cells.rounded(), self.parts[CELLS].astype(np.float32)

    def _cells(self, single_precision: bool) -> tuple[Cells, Array]:
        if single_precision:
            return self._cells_in_single_precision
        return self.system.cells, self.parts[CELLS]

    def product(self, q: Array, single_precision: bool = False) -> Array:
        """The matrix times `q`, without forming the matrix. The precision is that of the cells."""
        system = self.system
        cells, tangent = self._cells(single_precision)
        u = system.basis @ q
        force = system.linear @ u
        force[: cells.size] += system.copies * cells.product(tangent, u[: cells.size])
        for name, springs in system.springs.items():
            force += springs.force(stress_of(self.parts[name], springs.strain(u)))
        return np.asarray(system.gather @ force)

    def matrix(self, single_precision: bool = False) -> sp.csr_array:
        system = self.system
        cells, tangent = self._cells(single_precision)
        beside_cells = system.linear
        for name, springs in system.springs.items():
            beside_cells = beside_cells + springs.stiffness(self.parts[name])
        return system.assembly(cells.entries(system.copies * tangent), beside_cells)
