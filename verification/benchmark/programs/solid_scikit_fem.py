"""The same-mesh problem by scikit-fem's own elasticity form and SciPy's direct solver."""

from __future__ import annotations

from importlib.metadata import version
from typing import Any

import numpy as np
import skfem
from skfem.models.elasticity import lame_parameters, linear_elasticity

from verification.benchmark.programs import report


def solve(given: dict[str, Any], solver: str) -> float:
    corners, cells = np.unique(given["cells"][:, :4], return_inverse=True)
    mesh = skfem.MeshTet(given["points"][corners].T.copy(), cells.reshape(-1, 4).T.copy())
    element = skfem.ElementVector(skfem.ElementTetP2())
    parts = []
    for index, (E, nu) in enumerate(zip(given["E"], given["nu"], strict=True)):
        chosen = np.flatnonzero(given["material"] == index)
        basis = skfem.Basis(mesh, element, intorder=2, elements=chosen)
        parts.append(linear_elasticity(*lame_parameters(E, nu)).assemble(basis))
    ours = np.empty(basis.N, dtype=int)  # the given number of each of scikit-fem's dofs
    ours[basis.dofs.element_dofs.T] = (3 * given["cells"][..., None] + np.arange(3)).reshape(-1, 30)
    load = given["load"][ours]
    u = skfem.solve(*skfem.condense(sum(parts), load, D=np.flatnonzero(given["fixed"][ours])))
    return float(load @ u)


if __name__ == "__main__":
    report.solid(version("scikit-fem"), solve)
