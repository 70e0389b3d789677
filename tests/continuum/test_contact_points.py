"""The points of a gapping interface: their areas, directions, strengths and fields."""

import math

import numpy as np
import pytest
from pytest import approx

from fem_pile.continuum.model.interface import Interface
from tests.continuum.models import LENGTH, TETRAHEDRA, WHOLE, WIDTH, all_dofs, model_of

SQUARE = {"pile.shape": "square", "analysis.interface": "gap", "layer.1.K0": 0.5}
WALL = 4 * WIDTH * LENGTH
TOE = WIDTH**2
WATER = {"water": {"depth": 0, "unit_weight": 10}}


def interface_of(changes):
    case, model = model_of(SQUARE | changes)
    return model, Interface(model, case)


def soil_moved(model, shift):
    """The soil moves, and the structure stays."""
    u = all_dofs(model, lambda points: 0 * points + shift, lambda points: 0 * points)
    u[model.frame.offset :] = 0
    return u


@pytest.mark.parametrize("cells", [{}, WHOLE, TETRAHEDRA])
def test_the_wall_carries_the_integral_of_its_pressure_and_strength(cells):
    _, interface = interface_of(cells | WATER | {"layer.1.su": [10, 50]})
    law = interface.law
    area = interface.springs.weights
    assert area.sum() == approx(WALL + TOE)
    assert area @ law.pore == approx(WALL * 10 + TOE * 20)
    assert area @ law.rest == approx(WALL * (5 + 10) + TOE * 40)
    assert area @ law.adhesion == approx(WALL * 20 + TOE * 30)
    assert not law.friction.any()
    assert law.patch.sum() == approx(1)
    assert len(law.patch) == (6 if cells == TETRAHEDRA else 1)


@pytest.mark.parametrize(
    ("keys", "friction", "adhesion", "pore"),
    [
        ({}, 1, 0, 20),
        ({"layer.1.phi": 30, "layer.1.cohesion": 4}, math.tan(math.pi / 6), 4, 0),
        ({"layer.1.cohesion": 4}, 0, 4, 20),
        ({"layer.1.su": 30, "layer.1.phi": 30}, 0, 30, 20),
        ({"layer.1.su": 30, "gap.flooded": True}, 0, 30, 0),
        ({"layer.1.su": 30, "gap.friction": 0.2}, 0.2, 0, 20),
        ({"layer.1.phi": 30, "gap.adhesion": 7}, 0, 7, 0),
    ],
)
def test_the_strength_of_the_wall_and_the_water_at_its_toe(keys, friction, adhesion, pore):
    law = interface_of(WATER | keys)[1].law
    assert law.friction == approx(friction)
    assert law.adhesion == approx(adhesion)
    assert law.pore.max() == approx(pore)
    assert law.rest.max() == approx(20 + pore)


def test_adhesion_fades_over_its_elastic_stretch_along_the_shortest_edge():
    model, interface = interface_of({"layer.1.su": 26})
    faces = model.mesh.points[interface.nodes].reshape(-1, interface.per_face, 3)[:, :4]
    edges = np.linalg.norm(faces - faces[:, [1, 2, 3, 0]], axis=2)
    assert interface.law.fade == approx(np.repeat(edges.min(axis=1), 9) * 26 / 2.6e4)


def test_soil_that_moves_past_a_square_pile_opens_on_one_side_and_slips_on_the_rest():
    model, interface = interface_of(WHOLE)
    jump = interface.springs.strain(soil_moved(model, [1, 0, 0]))
    area = interface.springs.weights
    assert np.linalg.norm(jump, axis=1) == approx(1)
    assert area @ np.maximum(jump[:, 0], 0) == approx(WALL / 4)
    assert area @ np.abs(jump[:, 0]) == approx(WALL / 2)
    assert (model.mesh.points[interface.nodes[jump[:, 0] > 0.5], 0] > 0).all()
    on_soil = interface.on_soil(jump).reshape(-1, 3)
    assert on_soil.sum(axis=0) == approx([-WALL - TOE, 0, 0], abs=1e-9)


@pytest.mark.parametrize("cells", [{}, TETRAHEDRA])
def test_a_round_shaft_slides_without_wedging_and_has_one_normal_at_a_node(cells):
    model, interface = interface_of(cells | WHOLE | {"pile.shape": "circle"})
    normals = np.column_stack(
        [interface.springs.strain(soil_moved(model, axis))[:, 0] for axis in np.eye(3)]
    )
    toe = normals[:, 2] < -0.5
    assert normals[toe] == approx(np.tile([0, 0, -1], (toe.sum(), 1)), abs=1e-9)
    assert normals[~toe, 2] == approx(0, abs=1e-12)
    nodes = interface.nodes[~toe]
    assert normals[~toe, :2] == approx(model.mesh.points[nodes, :2] / (WIDTH / 2), abs=0.06)
    _, first, back = np.unique(nodes, return_index=True, return_inverse=True)
    assert normals[~toe] == approx(normals[~toe][first][back])


@pytest.mark.parametrize("cells", [{}, TETRAHEDRA])
def test_the_fields_are_the_pressure_where_it_is_closed_and_the_gap_where_it_is_open(cells):
    model, interface = interface_of(cells)
    x = model.mesh.points[:, 0]
    on_wall = np.isin(np.arange(len(x)), interface.nodes)
    state = interface.law.initial_state()
    state["traction"][:, 0] = 0.7
    state["jump"][:, 0] = 1e-9  # of a closed point's spring
    fields = interface.fields(state)
    assert fields["contact_pressure"] == approx(0.7 * on_wall)
    assert not fields["gap_width"].any()

    behind = x < -0.29
    state["traction"][behind[interface.nodes], 0] = 0
    state["jump"][behind[interface.nodes], 0] = 0.004
    fields = interface.fields(state)
    assert fields["gap_width"] == approx(0.004 * (on_wall & behind))
    assert not fields["contact_pressure"][behind].any()
    assert fields["contact_pressure"][on_wall & (x > 0.29)].max() == approx(0.7)


def test_a_point_takes_the_mean_of_close_readings_over_half_of_its_cells_height():
    z = np.linspace(0, 4, 2001)
    model, interface = interface_of({"profile": {"depth": z, "su": 10 + 30 * z**2}})
    depth = -model.mesh.points[interface.nodes, 2]
    corners = -model.mesh.points[model.mesh.corners[interface.cell], 2]
    quarter = np.ptp(corners, axis=1) / 4
    middle = np.clip(depth, corners.min(axis=1) + quarter, corners.max(axis=1) - quarter)
    mean = 10 + 30 * (middle**2 + quarter**2 / 3)
    assert interface.law.adhesion == approx(mean, rel=1e-4)


def test_on_tetrahedra_a_point_takes_its_stress_a_quarter_of_the_way_to_its_faces_middle():
    model, interface = interface_of(TETRAHEDRA | WATER | {"layer.1.su": 30})
    depth = -model.mesh.points[interface.nodes, 2].reshape(-1, 6)
    inside = 0.75 * depth + 0.25 * depth.mean(axis=1, keepdims=True)
    assert interface.law.pore == approx(10 * inside.ravel(), abs=1e-9)
