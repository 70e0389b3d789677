"""Buried and jointed heads, springs at the toe, PISA's moments, and t-z and q-z springs."""

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.winkler import hetenyi
from fem_pile.winkler.linearised import linearise
from verification.exact import pisa_design

K = 2e4
LINEAR = {"model": "linear", "k": K}
PAIR = {"group": {"columns": 2, "spacing": 2.4}, "winkler.p_multipliers": 1, "mesh.elements": 40}
FRICTION = {"model": "table", "z": [0.002], "t": [20]}
SHAFT, AREA = 20 * np.pi * 0.8 * 16, np.pi * 0.16


def largest(case):
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(case)
    assert caught.value.result.stop.reason == "collapse"
    return caught.value.result


def test_the_soil_above_a_buried_head_is_cover(make):
    buried = fp.solve(make({"model": "linear", "k1": 8000}, {"pile.overhang": -1.5}))
    twin = fp.solve(make({"model": "linear", "k0": 12000, "k1": 8000}, {"pile.length": 14.5}))
    assert buried.head.displacement == approx(twin.head.displacement)
    assert buried.piles[0].max_moment_depth == approx(twin.piles[0].max_moment_depth + 1.5)
    assert buried.head.ground_displacement is None


@pytest.mark.parametrize("bottom", [1, 1.5])
def test_a_layer_above_a_buried_head_needs_only_its_weight(make, bottom):
    whole = make("api_sand", {"pile.overhang": -1.5, "mesh.elements": 30})
    layers = [{"bottom": bottom, "unit_weight": 19}, *whole.to_dict()["layer"]]
    covered = fp.solve(whole.updated({"layer": layers}))
    assert covered.head.displacement == approx(fp.solve(whole).head.displacement)
    assert covered.piles[0].soil_reaction[0] > 0


def test_a_head_below_a_raked_toe_is_refused(make):
    changes = {"pile.overhang": -15, "group": {"columns": 2, "spacing": 30, "rake": [0, 40]}}
    with pytest.raises(fp.CaseError, match=r"pile\.overhang = -15"):
        fp.solve(make(LINEAR, changes))


@pytest.mark.parametrize("connection, spring", [("pinned", 0), (7e4, 7e4), (1e15, 1e15)])
def test_a_joint_is_a_spring_between_each_head_and_the_cap(make, connection, spring):
    changes = {"cap.connection": connection, "load.head": "fixed", "mesh.elements": 200}
    result = fp.solve(make(LINEAR, PAIR | changes))
    by_H, by_M = (hetenyi(0, EI=5e5, Es=K, length=16, H=H, M=M) for H, M in ((100, 0), (0, 1)))
    M = -spring * by_H.rotation / (1 + spring * by_M.rotation)
    assert [pile.head_moment for pile in result.piles] == approx([M, M], abs=1e-3)
    assert result.head.displacement == approx(by_H.deflection + M * by_M.deflection)


def test_a_cap_on_one_pin_turns_with_the_pile(make):
    changes = {"load.V": 500, "load.T": 5}
    pinned, free = (
        fp.solve(make("api_sand", changes | {"cap.connection": joint})).head
        for joint in ("pinned", "fixed")
    )
    assert (pinned.displacement, pinned.rotation) == approx(
        (free.displacement, free.rotation), 1e-4
    )


def test_springs_at_the_toe_of_a_rigid_pile(make):
    L, shear, turning = 4, 5e4, 3e5
    toe = {"toe_shear_stiffness": shear, "toe_rotational_stiffness": turning}
    result = fp.solve(make(LINEAR, {"pile.length": L, "pile.EI": 1e14, "winkler": toe}))
    cross = -K * L**2 / 2 - shear * L
    stiffness = [[K * L + shear, cross], [cross, K * L**3 / 3 + shear * L**2 + turning]]
    u, rotation = np.linalg.solve(stiffness, [200, 0])
    assert (result.head.displacement, result.head.rotation) == approx((u, rotation))
    pile = result.piles[0]
    assert (pile.shear[-1], pile.moment[-1]) == approx(
        (shear * (u - L * rotation), turning * rotation)
    )


def test_a_clamped_toe_gives_eulers_load(make):
    toe = {"toe_shear_stiffness": 1e12, "toe_rotational_stiffness": 1e12}
    changes = {"winkler": toe, "load": {"V": 1e4}, "mesh.elements": 20}
    with pytest.raises(fp.AnalysisError, match="buckles") as caught:
        fp.solve(make({"model": "linear", "k": 0}, changes))
    assert approx(np.pi**2 * 5e5 / 32**2, rel=1e-3) == caught.value.result.head.V


@pytest.mark.parametrize("pile", pisa_design.PILES, ids=lambda pile: pile.name + pile.soil)
def test_published_loads_of_the_pisa_design_model(pile):
    assert [str(check) for check in pisa_design.checks(pile) if not check.passed] == []


@pytest.mark.parametrize("pile", pisa_design.PILES[1:3], ids=lambda pile: pile.soil)
def test_pisas_four_reactions_balance_the_load_and_give_its_slope(pile):
    result = fp.solve(pisa_design.case_of(pile).updated({"load.history": [0.00999, 0.01001, 0.01]}))
    (a, b, head), found = result.steps, result.piles[0]
    z, p, m = found.depth, found.soil_reaction, found.extra["distributed_moment_kNm_m"]
    assert np.trapezoid(p, z) + found.shear[-1] == approx(head.H, rel=5e-3)
    resisting = np.trapezoid(m - p * z, z) + found.moment[-1] - found.shear[-1] * z[-1]
    assert resisting == approx(head.H * pile.height, rel=5e-3)
    slope = (b.H - a.H) / (b.displacement - a.displacement)
    assert head.tangent_stiffness == approx(slope, rel=1e-3)


def test_a_rod_on_linear_friction(make):
    changes = {"layer.1.tz": {"model": "linear", "k": 3e4}, "pile.EA": 4e6, "load": {"V": 900}}
    result = fp.solve(make(LINEAR, changes))
    pile, mu = result.piles[0], np.sqrt(3e4 * np.pi * 0.8 / 4e6)
    stiffness = 4e6 * mu * np.tanh(16 * mu)
    assert result.head.settlement == approx(900 / stiffness, rel=1e-4)
    assert result.details["axial_stiffness"] == approx([stiffness], rel=1e-4)
    assert pile.axial == approx(900 * np.sinh(mu * (16 - pile.depth)) / np.sinh(16 * mu), abs=0.05)
    assert np.trapezoid(pile.extra["shaft_friction_kN_m"], pile.depth) == approx(900, rel=1e-3)


@pytest.mark.parametrize("V, capacity", [(5e3, SHAFT + 900 * AREA), (-5e3, -SHAFT)])
def test_axial_capacity(make, V, capacity):
    curves = {"layer.1.tz": FRICTION, "layer.1.qz": {"model": "table", "z": [0.02], "q": [900]}}
    result = largest(make(LINEAR, curves | {"load": {"V": V}, "mesh.elements": 20}))
    assert approx(capacity, rel=2e-4) == result.head.V


def test_friction_that_softens_stops_at_its_peak(make):
    tz = {"model": "table", "z": [0.002, 0.004, 0.05], "t": [20, 10, 90]}
    changes = {"layer.1.tz": tz, "pile.EA": 1e13, "load": {"V": 3e3}, "mesh.elements": 10}
    assert approx(SHAFT, rel=1e-3) == largest(make(LINEAR, changes)).head.V


def test_a_cap_overturns_when_its_rear_pile_pulls_out(make):
    curves = {"layer.1.tz": FRICTION, "layer.1.qz": {"model": "linear", "k": 1e6}}
    changes = {"cap.connection": "pinned", "load": {"M": 9e3}, "winkler.p_delta": False}
    result = largest(make(LINEAR, PAIR | curves | changes))
    assert [pile.head_axial for pile in result.piles] == approx([-SHAFT, SHAFT], rel=2e-4)
    assert approx(2.4 * SHAFT, rel=2e-4) == result.head.M


def test_thrust_that_friction_sheds_buckles_as_a_heavy_column(make):
    """Greenhill's q L^3 = 7.837 EI, upside down: the head is clamped and the toe is free."""
    changes = {"layer.1.tz": {"model": "linear", "k": 1e4}, "pile.EA": 1e13, "mesh.elements": 60}
    changes |= {"load": {"V": 1e5, "displacement": 0, "head": "fixed"}}
    with pytest.raises(fp.AnalysisError, match="buckles") as caught:
        fp.solve(make({"model": "linear", "k": 0}, changes))
    assert approx(7.837 * 5e5 / 16**2, rel=2e-3) == caught.value.result.head.V


@pytest.mark.parametrize("T", [0, 300])
@pytest.mark.parametrize("cap", [{}, {"model": "beam", "EI": 1e6, "connection": 1e5}])
def test_secant_and_tangent_stiffness_of_a_loaded_group(make, cap, T):
    soil = {"layer.1.tz": "api_sand", "layer.1.qz": "api_sand", "winkler.p_delta": False}
    bending = {"pile.moment_curvature": {"curvature": [3e-4, 0.02], "moment": [150, 900]}}
    load = {"H": 700, "V": 800, "T": T, "direction": 30 * bool(T), "history": [1, 1.00001]}
    # The two steps differ by 1e-5, so their difference magnifies each residual 1e5 times.
    changes = {"cap": cap, "load": load, "analysis.tolerance": 1e-10}
    found = linearise(make("api_sand", PAIR | soil | bending | changes), 1)
    c, s = np.cos(np.radians(load["direction"])), np.sin(np.radians(load["direction"]))
    turn = np.kron(np.eye(2), [[c, -s, 0], [s, c, 0], [0, 0, 1]])
    force = turn @ [700, 0, -800, 0, 0, T]
    a, b = (
        turn
        @ [
            h.displacement,
            h.displacement_across,
            -h.settlement,
            -h.rotation_across,
            h.rotation,
            h.twist,
        ]
        for h in found.result.steps
    )
    assert found.secant @ a == approx(force, abs=1e-2)
    assert found.tangent @ (b - a) * 1e5 == approx(force, abs=2)
