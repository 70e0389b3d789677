"""Stages and a displacement imposed at a depth, in the 3D method."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fem_pile as fp
from tests.continuum.small import ELASTIC, PLASTIC, SMALL
from tests.tolerance import TIGHT

pytestmark = pytest.mark.slow

BASE = SMALL.updated({"load": None, "analysis.fields": False})
LINEAR, BONDED = BASE.updated(ELASTIC), BASE.updated({"analysis.interface": "bonded"})
CACHE = {}


def staged(case, *stages, **load):
    return fp.solve(case.updated({"stage": list(stages), "load": load}), cache=CACHE)


def moved(head):
    return np.array([head.displacement, head.rotation, head.settlement])


@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(st.permutations([{"V": 300}, {"H": 40, "steps": 2}, {"M": -25}]))
def test_in_elastic_soil_the_order_of_stages_does_not_matter(stages):
    together = fp.solve(LINEAR.updated({"load": {"V": 300, "H": 40, "M": -25}}), cache=CACHE)
    result = staged(LINEAR, *stages)
    assert len(result.steps) == 4
    assert_allclose(moved(result.head), moved(together.head), rtol=1e-9)
    assert_allclose(result.piles[0].moment, together.piles[0].moment, atol=1e-7)


def test_in_plastic_soil_it_does():
    """Pushed last, a pile that is near its bearing capacity sinks further than when loaded last."""
    V, H = {"V": 130}, {"H": 70}
    first, last = (staged(BASE.updated(PLASTIC), *order).head for order in ((V, H), (H, V)))
    assert (first.H, first.V) == (last.H, last.V) == (70, 130)
    assert abs(moved(first) / moved(last) - 1).max() > 0.03


@pytest.mark.parametrize("case", [LINEAR, BONDED], ids=["linear", "nonlinear"])
def test_control_passes_between_force_and_movement(case):
    stages = {"V": 50}, {"displacement": 0.004}, {"V": 60}, {"V": 60}, {"H": 0, "steps": 2}
    result = staged(case, *stages)
    vertical, pushed, held, again, half, unloaded = result.steps
    assert (vertical.H, vertical.tangent_stiffness) == (0, None)
    assert (pushed.V, held.displacement, again) == (50, 0.004, held)
    assert pytest.approx((held.H, 0), abs=1e-9) == (2 * half.H, unloaded.H)
    assert abs(unloaded.displacement) < 2e-5
    assert any(w.startswith("stage: reduced-modulus") for w in result.warnings) == (case is BONDED)
    assert result.to_dataframe("steps")["stage"].tolist() == [1, 2, 3, 4, 5, 5]
    assert [len(curve.y) for curve in result.py_curves([0.2]).curves] == [1]


def test_stages_of_one_action_are_a_history():
    case = BONDED.updated(TIGHT)
    history = fp.solve(case.updated({"load": {"H": 60, "history": [0.5, 1]}}))
    stages = staged(case, {"H": 30}, {"H": 60})
    assert_allclose(moved(stages.head)[:2], moved(history.head)[:2], rtol=1e-3)
    assert stages.head.tangent_stiffness == pytest.approx(history.head.tangent_stiffness, rel=1e-2)


def test_a_collapse_names_its_stage():
    with pytest.raises(fp.AnalysisError, match="of stage 3") as caught:
        staged(BONDED, {"V": 20}, {"H": 50}, {"H": 2000})
    result = caught.value.result
    assert result.stop.reason == "collapse" and result.head.V == 20 and 50 < result.head.H < 300


@pytest.mark.parametrize(
    ("case", "depth"),
    [(LINEAR, 0), (LINEAR, 0.3), (LINEAR.updated({"pile.model": "solid"}), 0), (BONDED, 0)],
    ids=["ground", "deeper", "solid", "nonlinear"],
)
def test_a_displacement_is_imposed_at_a_depth_by_a_force_at_the_head(case, depth):
    case = case.updated(TIGHT | {"pile.overhang": 3})
    result = fp.solve(case.updated({"load": {"displacement": 0.005, "displacement_depth": depth}}))
    head, pile = result.head, result.piles[0]
    assert np.interp(depth, pile.depth, pile.deflection) == pytest.approx(0.005, rel=1e-3)
    assert np.interp(0, pile.depth, pile.deflection) == pytest.approx(head.ground_displacement)
    assert np.interp(0, pile.depth, pile.moment) == pytest.approx(3 * head.H, rel=1e-3)
    by_force = fp.solve(case.updated({"load.H": head.H})).head
    assert_allclose(moved(by_force)[:2], moved(head)[:2], rtol=3e-3)
