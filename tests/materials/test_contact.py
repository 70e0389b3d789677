"""The contact law at single points. Strain is opening and two slips."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fem_pile.materials.contact import Contact

REST, PORE, FRICTION, ADHESION, FADE = 100.0, 40.0, 0.5, 10.0, 1e-3
NORMAL, ALONG = 1e5, 3e4
LIMIT = 40.0  # adhesion + friction x (rest - pore)
jumps = st.lists(st.floats(-0.01, 0.01), min_size=3, max_size=3).map(lambda v: np.array([v]))


def contact(n=1, patch=(1.0,)):
    values = np.outer([REST, PORE, FRICTION, ADHESION, FADE], np.ones(n))
    return Contact(*values, np.tile([NORMAL, ALONG, ALONG], (n, 1)), np.array(patch))


def against_soil(free, state=None, soil=1e4):
    """The state of a point on a spring of stiffness `soil` whose far end moves by `free`."""
    law = contact()
    state = state or law.initial_state()
    jump, free = state["jump"].copy(), np.array([free], dtype=float)
    for _ in range(40):
        for _ in range(60):  # the springs' stiffness bounds the tangent, so this cannot overshoot
            jump += (soil * (free - jump) - law.update(jump, state).stress) / (soil + law.stiffness)
        trial = law.update(jump, state).state
        state = law.with_updated_multiplier(state, trial)
    return trial


def test_rest_is_in_equilibrium_and_settled():
    law = contact()
    stress, _, state = law.update(np.zeros((1, 3)), law.initial_state())
    assert not stress.any()
    assert not law.pending_work(law.initial_state(), state).any()


@pytest.mark.parametrize(
    "free, opening, pressure", [(-0.02, 0, 300), (0.009, 0, 10), (0.025, 0.015, 0)]
)
def test_a_point_opens_only_once_its_pressure_at_rest_is_spent(free, opening, pressure):
    state = against_soil([free, 0, 0])
    assert state["jump"][0] == pytest.approx([opening, 0, 0], abs=1e-9)
    assert state["traction"][0] == pytest.approx([pressure, 0, 0], abs=1e-5)


def test_a_point_does_not_slip_below_the_limit():
    state = against_soil([0, 0.003, -0.002])
    assert state["jump"] == pytest.approx(0, abs=1e-9)
    assert state["traction"][0] == pytest.approx([REST, 30, -20])


@pytest.mark.parametrize("free, limit", [(0, LIMIT), (-0.004, 60), (0.008, ADHESION), (0.02, 0)])
def test_a_point_slips_at_the_limit_of_its_effective_pressure(free, limit):
    shear = against_soil([free, 0.03, 0.04])["traction"][0, 1:]
    assert shear == pytest.approx([0.6 * limit, 0.8 * limit], abs=1e-5)


def test_slip_is_permanent():
    slipped = against_soil([0, 0.01, 0])
    eased = against_soil([0, 0.005, 0], slipped)
    assert eased["jump"][0, 1] == pytest.approx(0.006)
    assert eased["traction"][0, 1] == pytest.approx(-10)


def test_adhesion_fades_as_the_gap_opens():
    state = against_soil([0.01 + FADE / 4, 0.05, 0])
    assert state["traction"][0] == pytest.approx([0, 0.75 * ADHESION, 0], abs=1e-5)


def test_the_points_of_a_face_share_their_mean_limit():
    law = contact(2, patch=(0.25, 0.75))
    squeeze = np.array([[-80 / NORMAL, 0, 0], [0, 0, 0]])
    assert law.update(squeeze, law.initial_state()).state["limit"] == pytest.approx([50, 50])


def test_the_tangent_is_the_derivative_at_the_lagged_limit():
    law, jump = contact(200), np.random.default_rng(7).normal(size=(200, 3)) * 1.5e-3
    state = law.initial_state()
    _, tangent, trial = law.update(jump, state)
    closed, stuck = trial["traction"][:, 0] > 0, tangent[:, 1, 1] == ALONG
    assert len(set(zip(closed, stuck, strict=True))) == 4
    for axis, step in enumerate(1e-9 * np.eye(3)):
        change = law.update(jump + step, state).stress - law.update(jump - step, state).stress
        assert tangent[:, :, axis] == pytest.approx(change / 2e-9, abs=1e-2)


@given(st.lists(jumps, min_size=1, max_size=6))
def test_no_history_gives_tension_or_more_shear_than_the_limit(history):
    law = contact()
    state = law.initial_state()
    for jump in history:
        stress, tangent, trial = law.update(jump, state)
        assert stress[0, 0] <= REST
        assert np.hypot(*stress[0, 1:]) <= state["limit"][0] * (1 + 1e-12)
        assert np.linalg.eigvalsh(tangent[0]).min() > -1e-6
        state = trial
