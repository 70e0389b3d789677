"""What a section adds to an elastic beam, at single points."""

import numpy as np
import pytest
from pytest import approx

from fem_pile.case.tables.bending import MomentCurvature
from fem_pile.materials.bending import NonlinearBending, Relation, SecondOrder
from fem_pile.materials.hinge import Hinge
from fem_pile.materials.law import StressPrediction

EA, EI = 2e6, 1e5
FORCES = np.array([-100.0, 0.0, 400.0])
ALONG = np.array([0.6, -0.8])


def relation_under(force):
    """Its moments rise by a tenth for each 100 kN of compression. It is level in the middle."""
    moments = (1 + force / 1000) * np.array([100, 150, 150, 170])
    return MomentCurvature(curvature=[0.001, 0.003, 0.005, 0.009], moment=moments)


def section(forces=FORCES):
    """The first element has the relation, and the second is linear."""
    relation = Relation(np.array([0]), forces, relation_under)
    return NonlinearBending(np.full(2, EA), np.full(2, EI), [relation])


def strain_of(curvature, force):
    return np.tile([-force / EA, *(curvature * ALONG)], (2, 1))


def derivative(law, strain, state=None):
    steps = 1e-9 * np.eye(strain.shape[1])
    pairs = [[law.update(strain + way * step, state).stress for way in (1, -1)] for step in steps]
    return np.stack([(up - down) / 2e-9 for up, down in pairs], axis=2)


@pytest.mark.parametrize(
    ("force", "factor"), [(-500, 0.9), (-30, 0.97), (0, 1), (100, 1.1), (900, 1.4)]
)
@pytest.mark.parametrize(
    ("curvature", "moment"), [(5e-4, 50), (0.002, 125), (0.007, 160), (1, 170)]
)
def test_the_moment_lies_between_the_relations_at_the_nearest_forces(
    force, factor, curvature, moment
):
    stress, _, state = section().update(strain_of(curvature, force), {})
    assert stress[0, 1:] + EI * curvature * ALONG == approx(factor * moment * ALONG)
    assert stress[0, 0] == 0
    assert stress[1] == approx(0, abs=1e-9)
    assert state["axial"] == approx(force)
    assert state["strength"] == approx([170 * factor, np.inf])
    assert state["first"] == approx([curvature / 0.001, 0])
    assert state["last"] == approx([curvature / 0.009, 0])


@pytest.mark.parametrize("force", [-500, -30, 100, 900])
@pytest.mark.parametrize("curvature", [5e-4, 0.002, 0.007, 0.02])
def test_a_true_forecast_gives_the_exact_tangent(force, curvature):
    law = section()
    strain = strain_of(curvature, force)
    response = law.update(strain, {})
    tangent = law.stabilised_tangent(strain, response, StressPrediction(response.stress, {}))
    assert tangent == approx(derivative(law, strain), abs=0.1)


@pytest.mark.parametrize(
    ("curvature", "forecast", "slope"),
    [
        (0.002, None, 25e3),
        (0.004, None, 150 / 0.004),  # level, so the secant
        (0.004, 150, 0.03 * 150 / 0.004),  # never quite level before the end
        (0.002, 50, 75 / 0.0015),  # the chord back across the kink
        (0.002, 160, 25e3),  # which is never less than the slope
        (0.02, 200, 30 / 0.02),  # beyond the top
    ],
)
def test_the_slope_to_iterate_with(curvature, forecast, slope):
    strain = strain_of(curvature, 0)
    if forecast is not None:
        forecast = np.tile([0, *((forecast - EI * curvature) * ALONG)], (2, 1))
    tangent = section().update(strain, {}, forecast).tangent[0, 1:, 1:]
    assert EI + ALONG @ tangent @ ALONG == approx(slope)


def test_a_straight_beam_has_the_first_slope_of_its_relation():
    stress, tangent, _ = section().update(strain_of(0, 400), {})
    assert not stress.any()
    assert tangent[0, 1:, 1:] == approx(0.4 * EI * np.eye(2))


def test_only_a_relation_that_ignores_the_axial_force_is_symmetric():
    assert section(np.zeros(1)).symmetric
    assert not section(FORCES[1:]).symmetric


def test_second_order_is_the_tension_times_the_slope():
    law = SecondOrder(np.array([EA]))
    strain = np.array([[-300 / EA, 0.01, -0.02, 0.003, 0.004]])
    stress, tangent, state = law.update(strain, {})
    assert stress[0] == approx([0, -3, 6, -0.9, -1.2])
    assert state["axial"] == approx(300)
    assert tangent == approx(derivative(law, strain), abs=1e-3)
    assert not law.symmetric


def test_a_hinge_in_two_planes_yields_by_the_resultant():
    law = Hinge(np.array([4e4]), 200.0, planes=2)
    state = law.initial_state()
    strain = 500 / 4e4 * ALONG[None]
    response = law.update(strain, state)
    assert 4e4 * strain[0] + response.stress[0] == approx(200 * ALONG)
    assert response.tangent == approx(derivative(law, strain, state), abs=1e-2)
    assert law.symmetric
