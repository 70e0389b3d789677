"""The contact law's multiplier, and the tangents that it offers to iterate with."""

import numpy as np
import pytest
from pytest import approx

from fem_pile.materials.contact import Contact
from fem_pile.materials.law import StressPrediction
from tests.materials.test_contact import ADHESION, ALONG, LIMIT, NORMAL, REST, contact


def respond(law, *jump, state=None):
    return law.update(np.array([jump], dtype=float), state or law.initial_state())


def test_the_springs_act_about_the_multiplier_and_the_last_jump():
    law = contact()
    first = respond(law, -2e-4, 5e-4, 0)
    assert first.stress[0] == approx([-2e-4 * NORMAL, 5e-4 * ALONG, 0])
    second = respond(law, -1e-4, 5e-4, 2e-4, state=first.state)
    assert second.stress[0] == approx([-3e-4 * NORMAL, 5e-4 * ALONG, 2e-4 * ALONG])


def test_a_point_with_no_pressure_at_rest_starts_closed():
    law = Contact(*np.array([[0.0], [0], [0.5], [0], [1e-30]]), np.full((1, 3), 1e5), np.ones(1))
    response = respond(law, 0, 0, 0)
    assert response.tangent[0, 0, 0] == 1e5
    assert respond(law, -1e-6, 0, 0).state["limit"] == approx(0.05)
    assert respond(law, 1e-3, 1e-3, 0).stress == approx(0)


def test_adhesion_does_not_fade_at_a_point_that_still_presses():
    state = respond(contact(), 0.8 * REST / NORMAL, 0, 0).state
    assert state["limit"] == approx(ADHESION)


def test_a_true_forecast_leaves_the_exact_tangent_and_a_smaller_one_stiffens_it():
    law = contact()
    jump = np.array([[0, 0.006, 0.008]])
    response = law.update(jump, law.initial_state())
    along = np.array([0, 0.6, 0.8])
    for share, slope in ((1, 0), (2, 0), (0.25, 0.75 * LIMIT / 0.01)):
        tangent = law.stabilised_tangent(
            jump, response, StressPrediction(share * response.stress, {})
        )
        assert tangent[0] == approx(response.tangent[0] + slope * np.outer(along, along))


def test_an_open_point_may_be_held_by_its_secant():
    law = contact()
    for opening, added in ((0.5 * REST / NORMAL, 0), (0.004, 0.3 * 101 / 0.00401 + 0.1 * NORMAL)):
        _, tangent, state = respond(law, opening, 0, 0)
        held = law.with_open_stiffness(tangent, state, 0.3, 0.1)
        assert (held - tangent)[0] == approx(np.diag([added, 0, 0]))


def test_the_multiplier_is_carried_on_in_a_line_but_never_into_tension():
    law = contact()
    earlier = law.initial_state()
    state = respond(law, 2e-4, 1e-4, 0).state
    for multiple, pressure, limit in ((0.5, 70, 25), (9, 0, 0)):
        ahead = law.extrapolated(state, earlier, multiple)
        assert ahead["traction"][0] == approx([pressure, 3 * (1 + multiple), 0])
        assert ahead["limit"] == approx(limit)


def settle(law, limits):
    """The limits that hold after trials with each of these."""
    state = law.initial_state()
    found = []
    for limit in limits:
        state = law.with_updated_multiplier(state, state | {"limit": np.array([float(limit)])})
        found.append(state["limit"][0])
    return found, state


def test_a_limit_that_swings_is_relaxed_and_recovers():
    found, _ = settle(contact(), [60, 20, 20, 20])
    assert found == approx([60, 40, 25, 20])


@pytest.mark.parametrize(
    ("friction", "swings", "lost"), [(0, 5, False), (0, 6, True), (1, 9, False)]
)
def test_adhesion_that_keeps_letting_go_stays_lost(friction, swings, lost):
    values = np.array([[REST], [REST], [friction], [ADHESION], [1e-3]])
    law = Contact(*values, np.full((1, 3), NORMAL), np.ones(1))
    _, state = settle(law, [0, ADHESION] * 5 if friction else ([0, ADHESION] * 4)[: swings + 1])
    limit = respond(law, 0, 0, 0, state=state).state["limit"]
    assert state["limit"] < ADHESION
    assert limit == approx(state["limit"] if lost else ADHESION)


def test_stiffer_springs_are_three_times_as_stiff():
    law = contact()
    state = law.initial_state()
    for stiffen, factor in ((False, 1), (True, 3)):
        tangent = respond(
            law, 0, 0, 0, state=law.with_updated_multiplier(state, state, stiffen)
        ).tangent
        assert tangent[0] == approx(factor * np.diag([NORMAL, ALONG, ALONG]))


def test_the_work_that_an_update_would_change():
    """For each spring, its force times its stretch; for the limit, its change times the slip."""
    law = contact()
    state = law.initial_state()
    trial = respond(law, -2e-4, 0.006, 0.008).state
    slip = 0.01 - LIMIT / ALONG
    expected = [20 * 2e-4, 24**2 / ALONG, 32**2 / ALONG, 10 * slip]
    assert law.pending_work(state, trial)[0] == approx(expected)
