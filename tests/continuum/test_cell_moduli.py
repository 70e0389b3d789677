"""The moduli that the cells take from layers, zones and solids."""

import numpy as np
import pytest
from pytest import approx

from fem_pile.continuum.model.body import fraction_above
from tests.continuum.models import TETRAHEDRA, model_of


def layer(bottom, E, nu=0.25):
    return {"bottom": bottom, "E": E, "nu": nu}


def test_each_point_has_the_moduli_of_its_depth_or_of_its_solid():
    layers = [layer(1, [0, 1e4]), layer(2.5, [2e4, 5e4], 0.4), {"bottom": 3, "E": 7e4, "nu": 0}]
    solids = {"pile.model": "solid", "cap": {"model": "solid", "E": 1.2e7, "thickness": 0.5}}
    _, model = model_of({"layer": [*layers, {"bottom": 9}]} | solids)  # the last is below the box
    depth = -model.cells.points[..., 2]
    soil = model.mesh.is_soil
    E = np.interp(depth, [0, 1, 1, 2.5, 2.5], [0, 1e4, 2e4, 5e4, 7e4])
    nu = np.select([depth < 1, depth < 2.5], [0.25, 0.4], 0.0)
    E[~soil] = 3e7
    nu[~soil] = 0.3
    E[model.mesh.in_region("cap")] = 1.2e7
    nu[model.mesh.in_region("cap")] = 0.2
    assert approx(E / (2 + 2 * nu)) == model.body.G
    assert approx(E / (3 - 6 * nu)) == model.body.K


def test_a_zone_scales_the_soil_in_it_and_the_last_one_listed_holds():
    zones = [
        {"radius": 0.8, "depth": 1.5, "factor": 0.5},
        {"radius": 0.55, "top": 0.7, "depth": 2.5, "factor": 3},
    ]
    pair = {"group": {"columns": 2, "spacing": 2.4}, "domain.length": 7}
    _, model = model_of({"zone": zones} | pair)
    x, y, z = model.mesh.centres.T
    radius = np.hypot(np.abs(x) - 1.2, y)
    inner = (radius < 0.55) & (z < -0.7) & (z > -2.5)
    outer = (radius < 0.8) & (z > -1.5)
    factors = np.select([inner, outer], [3, 0.5], 1)
    assert set(factors) == {3, 0.5, 1}
    assert approx(np.broadcast_to(factors, model.body.G.T.shape)) == model.body.G.T / 1e4


@pytest.mark.parametrize(("cells", "E"), [({}, [2.5e6, 7.5e6]), (TETRAHEDRA, 5e6)])
def test_a_layer_too_thin_to_mesh_counts_by_its_volume(cells, E):
    """Beside the pile's toe the layers are whole, so the integral of G is known exactly."""
    layers = [layer(2.4, 2.5e4), layer(2.405, E), layer(2.41, 2.5e5), layer(2.8, 5e4)]
    _, model = model_of({"layer": layers, "pile.shape": "square"} | cells)
    below = model.mesh.centres[:, 2] < -2.4
    integral = (model.body.G * model.cells.weights)[below].sum() / (5 * 2)
    assert integral == approx(0.005 * 2e6 + 0.005 * 1e5 + 0.59 * 2e4)
    assert model.body.G[~below] == approx(1e4)


@pytest.mark.parametrize(
    ("corners", "depth", "fraction"),
    [
        ([1, 3], 1.5, 0.25),
        ([1, 3, 3, 3], 2, 1 / 8),  # the tip of a tetrahedron
        ([1, 1, 1, 3], 2, 7 / 8),
        ([1, 1, 3, 3], 1.5, 3 / 16 - 2 / 64),
        ([0, 1, 2, 4], 0.5, 0.5**3 / 8),
        ([0, 1, 2, 4], -1, 0),
        ([0, 1, 2, 4], 5, 1),
    ],
)
def test_the_part_of_a_simplex_above_a_depth(corners, depth, fraction):
    assert fraction_above(np.array([corners], dtype=float), depth) == approx(fraction)
