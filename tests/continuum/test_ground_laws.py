"""Each soil law gets the depth, moduli and stresses of its own place in the ground."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_pile as fp
from fem_pile.materials import Response
from tests.continuum.small import CLAY, SMALL
from tests.tolerance import TIGHT, solver_error

TRACE = np.array([1.0, 1, 1, 0, 0, 0])
SHEAR = np.diag([2.0, 2, 2, 1, 1, 1]) - 2 / 3 * np.outer(TRACE, TRACE)
BONDED = SMALL.updated({"analysis.interface": "bonded", "load.steps": 1})


class Elastic:
    """A user's law that writes out its own shear strain."""

    symmetric = True

    def __init__(self, points):
        self.D = np.multiply.outer(points.G, SHEAR)
        self.D += np.multiply.outer(points.K, np.outer(TRACE, TRACE))

    def initial_state(self):
        return {"gamma": np.zeros(len(self.D))}

    def update(self, strain, state):
        normal = strain[:, :3] - strain[:, :3].mean(axis=1, keepdims=True)
        gamma = np.sqrt(2 * (normal**2).sum(axis=1) + (strain[:, 3:] ** 2).sum(axis=1))
        return Response(np.einsum("nij,nj->ni", self.D, strain), self.D, {"gamma": gamma})


@pytest.fixture(scope="module", params=["reduced_modulus", "plastic"])
def layered(request):
    """The result, and the points given to each layer's law. In both, G is 4000 (1 + depth)."""
    given = {}

    def law(points):
        given[points.layer.name] = points
        return Elastic(points)

    common = {"nu": 0.25, "law": law}
    layers = [
        common | {"name": "upper", "bottom": 1, "E": [1e4, 2e4], "unit_weight": 16, "K0": 0.5},
        common | {"name": "lower", "bottom": 4, "E": [2e4, 5e4], "unit_weight": 20, "K0": 2},
    ]
    changes = {"layer": layers, "water": {"depth": 1, "unit_weight": 10}}
    return fp.solve(BONDED.updated(changes | {"analysis.soil": request.param})), given


def test_a_law_is_given_the_ground_at_its_points(layered):
    upper, lower = layered[1]["upper"], layered[1]["lower"]
    assert 0 < upper.depth.min() < upper.depth.max() < 1 < lower.depth.min()
    assert 3.5 < lower.depth.max() < 4
    for points, vertical, K0, pore in (
        (upper, 16 * upper.depth, 0.5, 0),
        (lower, 16 + 10 * (lower.depth - 1), 2, 10 * (lower.depth - 1)),
    ):
        assert_allclose(points.G, 4000 * (1 + points.depth))
        assert_allclose(points.K, 5 / 3 * points.G)
        assert_allclose(points.effective_stress, -np.outer(vertical, [K0, K0, 1, 0, 0, 0]))
        assert_allclose(points.pore_pressure, pore)


def test_the_field_of_shear_strain_is_the_one_that_laws_see(layered):
    data = layered[0].fields.frames[-1].point_data
    assert data["gamma"].max() > 1e-3
    assert_allclose(data["shear_strain"], data["gamma"], rtol=1e-4, atol=1e-9)


def test_clay_whose_strength_follows_its_modulus_has_one_reference_strain():
    case = BONDED.updated(TIGHT | {"layer": [CLAY | {"E": [2.98e3, 5.96e4], "su": [5, 100]}]})
    strain = {"layer.1.su": None, "layer.1.reduction.reference_strain": 0.005}
    by_strength = fp.solve(case)
    by_strain = fp.solve(case.updated(strain))
    bound = solver_error(by_strength, by_strain)
    assert pytest.approx(by_strain.head.H, rel=bound) == by_strength.head.H
