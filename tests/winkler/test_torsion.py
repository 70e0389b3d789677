"""Twist on t-z curves, whose friction V and T share."""

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp

LINEAR = {"model": "linear", "k": 2e4}
PLASTIC = {"layer.1.tz": {"model": "table", "z": [0.002], "t": [20]}, "layer.1.qz": "none"}
QUICK = {"mesh.elements": 8, "winkler.p_delta": False}
FRICTION = 20 * np.pi * 0.8 * 16  # of the whole shaft


def largest(case):
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(case)
    assert caught.value.result.stop.reason == "collapse"
    return caught.value.result


def test_a_shaft_on_linear_friction(make):
    case = make(LINEAR, {"layer.1.tz": {"model": "linear", "k": 3e4}, "load": {"T": 90}})
    result = fp.solve(case)
    GJ = case.pile.section().GJ
    mu = np.sqrt(3e4 * 2 * np.pi * 0.4**3 / GJ)
    stiffness = GJ * mu * np.tanh(16 * mu)
    assert result.head.twist == approx(90 / stiffness, rel=1e-4)
    assert result.stiffness_matrix[5, 5] == approx(stiffness, rel=1e-4)
    pile = result.piles[0]
    torque = 90 * np.sinh(mu * (16 - pile.depth)) / np.sinh(16 * mu)
    assert pile.extra["torque_kNm"] == approx(torque, abs=0.02)


@pytest.mark.parametrize(("shape", "area"), [("circle", np.pi * 0.16), ("square", 0.64)])
def test_friction_limits_the_torque(make, shape, area):
    """A uniform shear flow carries twice the enclosed area times itself."""
    result = largest(make(LINEAR, PLASTIC | QUICK | {"pile.shape": shape, "load": {"T": -900}}))
    assert approx(-2 * area * 20 * 16, rel=2e-4) == result.head.T


@pytest.mark.parametrize("V", [0.6 * FRICTION, -0.6 * FRICTION])
def test_v_and_t_share_the_friction(make, V):
    rigid = {"pile.EI": 1e12, "load": None, "stage": [{"V": V}, {"T": 900}]}
    result = largest(make(LINEAR, PLASTIC | QUICK | rigid))
    assert approx(0.8 * FRICTION * 0.4, rel=5e-4) == result.head.T
    assert result.piles[0].extra["shaft_friction_kN_m"] == approx(V / 16, rel=1e-3)


def test_friction_that_softens_stops_the_torque_at_its_peak(make):
    tz = {"model": "table", "z": [0.002, 0.004, 0.05], "t": [20, 10, 90]}
    changes = {"layer.1.tz": tz, "pile.EI": 1e12, "load": {"T": 900}}
    assert approx(FRICTION * 0.4, rel=1e-3) == largest(make(LINEAR, QUICK | changes)).head.T


@pytest.mark.parametrize("changes", [{"winkler.torsion": "elastic"}, {"layer.1.tz": "none"}])
def test_linear_torsion_beside_tz_curves_is_told(make, changes):
    load = {"load": {"T": 900}, "layer.1.E": 3e4, "layer.1.nu": 0.3}
    result = fp.solve(make(LINEAR, PLASTIC | load | {"layer.1.qz": "api_clay"} | changes))
    assert result.head.twist == approx(fp.solve(make(LINEAR, load)).head.twist)
    assert any("torsion is linear" in words for words in result.warnings)
