"""Oblique load, torque, joints in the cap and p-multipliers, in the 3D method."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_pile as fp
from tests.continuum.small import ELASTIC, SMALL
from tests.tolerance import ROUNDING

pytestmark = pytest.mark.slow

LINEAR = SMALL.updated({**ELASTIC, "load": {"H": 50}, "analysis.fields": False})
GROUP = LINEAR.updated(
    {"group": {"columns": 2, "rows": 2, "spacing": 1.5}, "domain.width": 8, "mesh.cells": "bricks"}
)
SOLID = {"model": "solid", "E": 3e7, "thickness": 0.5}
CACHE = {}


def on_the_cap(result):
    """The six forces that upright piles take at their heads, about the load point."""
    (c, s), total = result.case.load.heading, np.zeros(6)
    for pile in result.piles:
        shear, moment, torque = (
            pile.extra[name][0] for name in ("shear_across_kN", "moment_across_kNm", "torque_kNm")
        )
        x, y = np.subtract((pile.x, pile.y), result.case.load_point[:2])
        force = np.array([pile.head_shear, shear, -pile.head_axial])
        lever = np.cross([c * x + s * y, c * y - s * x, 0], force)
        total += np.r_[force, lever + np.array([-moment, pile.head_moment, torque])]
    return total


def test_a_round_pile_is_turned_into_its_direction():
    case = LINEAR.updated({"domain": None, "analysis.fields": True, "load.M": 20})
    along, oblique = (fp.solve(case.updated({"load.direction": angle})) for angle in (0, 30))
    assert vars(oblique.head) == pytest.approx(vars(along.head), rel=ROUNDING)
    assert "load.direction" not in oblique.unused
    c, s = math.cos(math.radians(30)), 0.5
    R, count = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]), len(along.fields.points)
    before, after = (result.fields.frames[0].point_data for result in (along, oblique))
    assert_allclose(oblique.fields.points[:count], along.fields.points @ R.T, atol=1e-9)
    assert_allclose(after["displacement"][:count], before["displacement"] @ R.T, atol=1e-8)
    square = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
    expected = R @ before["stress"][:, square] @ R.T
    assert_allclose(after["stress"][:count][:, square], expected, atol=1e-3)


@pytest.mark.parametrize("soil", ["elastic", "reduced_modulus"])
def test_a_whole_model_of_a_round_pile_answers_alike_in_every_direction(soil):
    case = LINEAR.updated({"analysis.soil": soil, "domain.width": 8, "load.head": "fixed"})
    along, back, oblique = (fp.solve(case.updated({"load.direction": a})) for a in (0, 180, 30))
    assert back.unknowns == along.unknowns < 0.7 * oblique.unknowns
    for result in (back, oblique):
        assert result.head.displacement == pytest.approx(along.head.displacement, rel=1e-2)
        assert result.piles[0].head_moment == pytest.approx(along.head.M, rel=1e-2)


def test_a_square_group_gives_at_90_degrees_what_it_gives_at_0():
    along, across = (fp.solve(GROUP.updated({"load.direction": angle})) for angle in (0, 90))
    assert across.head.displacement == pytest.approx(along.head.displacement, rel=1e-2)
    for turned, pile in zip(across.piles, (along.piles[i] for i in (1, 3, 0, 2)), strict=True):
        assert turned.head_axial == pytest.approx(pile.head_axial, rel=1e-2)
        assert turned.head_moment == pytest.approx(pile.head_moment, rel=1e-2)


@pytest.mark.parametrize("cap", [{}, {"model": "beam", "EI": 2e5}], ids=["rigid", "beam"])
@pytest.mark.parametrize("connection", ["fixed", "pinned", 3e4])
def test_the_cap_is_in_equilibrium_under_oblique_load_and_torque(cap, connection):
    load = {"H": 50, "M": 20, "V": 80, "T": 35, "direction": 30}
    case = GROUP.updated({"load": load, "cap": cap | {"connection": connection}})
    result = fp.solve(case, cache=CACHE)
    assert_allclose(on_the_cap(result), [50, 0, -80, 0, 20, 35], atol=1e-4)
    assert result.head.T == 35 and result.head.twist > 0
    moments = [(pile.head_moment, pile.extra["moment_across_kNm"][0]) for pile in result.piles]
    assert (np.abs(moments).max() < 1e-5) == (connection == "pinned")


@pytest.mark.parametrize("model", ["beam", "solid"])
def test_a_joint_under_a_fixed_cap_is_a_head_spring(model):
    case = LINEAR.updated({"pile.model": model})
    spring = fp.solve(case.updated({"load.head": 2e4}))
    joint = fp.solve(case.updated({"load.head": "fixed", "cap.connection": 2e4}))
    assert (joint.head.displacement, joint.head.M) == pytest.approx(
        (spring.head.displacement, spring.head.M)
    )


def test_a_free_cap_on_one_pin_turns_with_the_head():
    fixed, pinned = (fp.solve(LINEAR.updated({"cap.connection": c})) for c in ("fixed", "pinned"))
    assert pinned.head.rotation == pytest.approx(fixed.head.rotation, rel=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"group.rake": [-10, 15]},
        {"group.rake": [-10, 15], "cap": SOLID},
        {"pile.overhang": 0, "cap": {"contact": True}},
        {"pile.overhang": 0, "cap": SOLID},
    ],
    ids=["raked", "raked in a solid cap", "cap on the ground", "solid cap on the ground"],
)
def test_pins_carry_no_moment(changes):
    case = LINEAR.updated({"group": {"columns": 2, "spacing": 1.5}, "load.M": 10} | changes)
    for pile in fp.solve(case.updated({"cap.connection": "pinned"})).piles:
        assert abs(pile.head_moment) < 1e-6 * pile.max_moment


def test_p_multipliers_near_one_far_apart_and_fall_as_piles_close_up():
    case = LINEAR.updated({"analysis.p_multipliers": True, "domain": None, "load.head": "fixed"})
    far = fp.solve(case.updated({"group": {"rows": 2, "spacing": 20}}))
    assert far.details["p_multipliers"] == pytest.approx([1, 1], abs=0.04)
    near = fp.solve(case.updated({"group.positions": [[0, 0], [1.5, 0], [-1.5, 0]]}))
    middle, front, rear = near.details["p_multipliers"]
    assert middle < 0.8 * front and front == pytest.approx(rear, rel=0.02) and front < 0.8
    assert "p-multiplier" in str(near)
    with pytest.raises(fp.CaseError, match=r"^analysis.p_multipliers = true: the piles must be up"):
        fp.solve(case.updated({"group": {"columns": 2, "spacing": 2}, "pile.rake": 5}))
