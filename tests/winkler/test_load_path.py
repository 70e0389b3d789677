"""Stages, the load's direction, torque, and a displacement imposed away from the load."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fem_pile as fp
from fem_pile.winkler import hetenyi

LINEAR = {"model": "linear", "k": 2e4}
PLASTIC = {"model": "table", "curves": [{"depth": 0, "y": [0.001], "p": [100]}]}
COARSE = {"mesh.elements": 30}
SQUARE = COARSE | {"group": {"columns": 2, "rows": 2, "spacing": 2.4}}
H_PILE = {"shape": "h", "width": 0.3, "section_depth": 0.4, "wall": 0.015, "length": 16, "E": 2e8}


def staged(make, py, stages, changes=None):
    return make(py, COARSE | {"load": {}, "stage": stages} | (changes or {}))


def answer(result):
    head, moments = result.head, sorted(pile.max_moment for pile in result.piles)
    return [head.H, head.displacement, head.rotation, head.settlement, *moments]


def resultant(pile, key, across):
    return np.hypot(getattr(pile, key), pile.extra[across])


@pytest.mark.parametrize("py", [LINEAR, "matlock_soft_clay"])
def test_the_order_of_stages_does_not_matter(make, py):
    together = answer(fp.solve(make(py, SQUARE | {"load": {"H": 900, "V": 8000}})))
    for stages in ([{"V": 8000}, {"H": 900}], [{"H": 1200}, {"V": 8000}, {"H": 900}]):
        assert answer(fp.solve(staged(make, py, stages, SQUARE))) == approx(together, rel=1e-5)


def test_a_stage_holds_what_it_leaves_out_and_takes_over_from_its_partner(make):
    stages = [{"V": 2000}, {"H": 200}, {"displacement": 0.05, "steps": 2}, {"H": 0, "steps": 2}]
    result = fp.solve(staged(make, "api_sand", stages))
    steps = result.steps
    assert [step.V for step in steps] == approx([2000] * 6)
    assert steps[2].displacement == approx((steps[1].displacement + 0.05) / 2)
    assert approx((steps[3].H / 2, 0)) == (steps[4].H, steps[5].displacement)
    assert steps[0].tangent_stiffness is None
    assert any(warning.startswith("stage: p-y springs unload") for warning in result.warnings)


def test_a_stage_has_the_slope_of_its_own_curve(make):
    stages = [{"V": 2e4}, {"H": 199.9}, {"H": 200}, {"H": 200.1}, {"H": 200}]
    _, a, b, c, back = fp.solve(staged(make, "api_sand", stages)).steps
    slope = 0.2 / (c.displacement - a.displacement)
    assert [b.tangent_stiffness, back.tangent_stiffness] == approx([slope] * 2, rel=1e-4)


def test_a_reversed_stage_collapses_under_the_whole_of_the_held_load(make):
    changes = {"pile.length": 4, "load.head": "fixed", "winkler.p_delta": False}
    with pytest.raises(fp.AnalysisError, match="of stage 3") as caught:
        fp.solve(staged(make, PLASTIC, [{"V": 500}, {"H": 100}, {"H": -900}], changes))
    head = caught.value.result.head
    assert approx((-400, 500), rel=1e-3) == (head.H, head.V)


def test_the_leading_row_follows_each_stage(make):
    changes = {"group": {"columns": 2, "spacing": 2.4}}
    forth, back = fp.solve(staged(make, "api_sand", [{"H": 400}, {"H": -400}], changes)).step_piles
    assert forth[1].head_shear > forth[0].head_shear
    assert back[0].head_shear == approx(-forth[1].head_shear)


@pytest.mark.parametrize("changes, angles", [(COARSE, (30, 45, -170)), (SQUARE, (90, 180))])
@pytest.mark.parametrize("T", [0, 150])
def test_symmetric_foundations_answer_alike_in_each_direction(make, changes, angles, T):
    def solved(direction):
        load = {"H": 400, "M": 100, "V": 900, "T": T, "direction": direction}
        return answer(fp.solve(make("api_clay", changes | {"load": load})))

    expected = solved(0)
    for angle in angles:
        assert solved(angle) == approx(expected, rel=1e-6)


def test_multipliers_follow_the_load_and_the_matrix_does_not(make):
    def solved(group, direction):
        return fp.solve(make("api_sand", COARSE | {"group": group, "load.direction": direction}))

    along_x = solved({"columns": 2, "spacing": 2.5}, 0)
    angle = np.arctan2(2, 1.5)
    oblique = solved({"positions": [[0, 0], [1.5, 2]]}, np.degrees(angle))
    assert answer(oblique) == approx(answer(along_x), rel=1e-6)
    turn = np.kron(np.eye(2), [[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])
    expected = turn @ along_x.stiffness_matrix @ turn.T
    assert oblique.stiffness_matrix == approx(expected, abs=1e-6 * expected.max())


def test_an_h_section_keeps_its_axes(make):
    def solved(py, axis, direction):
        changes = {"pile": H_PILE | {"axis": axis}, "load": {"H": 80, "direction": direction}}
        return fp.solve(make(py, COARSE | changes))

    turned, weak = solved("api_sand", "strong", 90), solved("api_sand", "weak", 0)
    assert answer(turned) == approx(answer(weak), rel=1e-6)
    x, y = (solved(LINEAR, axis, 0).head.displacement for axis in ("strong", "weak"))
    oblique = solved(LINEAR, "strong", 45)
    pile, expected = oblique.piles[0], [(x + y) / 2, (y - x) / 2]
    assert [oblique.head.displacement, oblique.head.displacement_across] == approx(expected)
    assert [pile.deflection[0], pile.extra["deflection_across_m"][0]] == approx(expected)


def test_both_planes_are_tested_for_buckling(make):
    case = make(LINEAR, {"pile": H_PILE, "load": {"V": 1e5, "direction": 30}, "mesh.elements": 80})
    with pytest.raises(fp.AnalysisError, match="buckles") as caught:
        fp.solve(case)
    assert approx(np.sqrt(2e4 * case.pile.section().EI_across), 2e-3) == caught.value.result.head.V


def test_springs_yield_on_the_resultant(make):
    """A torque moves each pile along a diagonal, where separate springs would give root two."""
    rigid = {"pile.length": 4, "pile.EI": 1e9, "layer.1.E": 10, "winkler.p_multipliers": 1}
    result = fp.solve(make(PLASTIC, SQUARE | rigid | {"load": {"T": 2800}}))
    for pile in result.piles:
        assert resultant(pile, "shear", "shear_across_kN")[0] == approx(400, rel=1e-3)
        assert pile.extra["mobilised_fraction"] == approx(1, rel=1e-2)


@pytest.mark.parametrize("py", ["matlock_soft_clay", "pisa_sand"])
def test_coupled_planes_do_not_depend_on_their_axes(make, py):
    soil = {"layer.1.G0": [1e4, 9e4], "layer.1.relative_density": 0.7, "layer.1.nu": 0.3}
    options = {"winkler": {"p_multipliers": 1, "yielding": True}, "pile.yield_moment": 300}

    def moments(direction):  # at 45 degrees each pile moves in one of its planes
        load = {"T": 3500, "V": 2000, "direction": direction}
        pile = fp.solve(make(py, SQUARE | soil | options | {"load": load})).piles[0]
        nodes = np.linspace(0, 16, 31)
        return np.interp(nodes, pile.depth, resultant(pile, "moment", "moment_across_kNm"))

    planar = moments(45)
    assert planar.max() == approx(300, rel=0.02)
    assert moments(10) == approx(planar, abs=1e-3)


@settings(max_examples=12)
@given(
    st.sampled_from([{}, {"model": "beam", "EI": 1e6}]),
    st.sampled_from(["fixed", "pinned", 5e4]),
    st.floats(-180, 180),
    st.tuples(*[st.floats(-600, 600)] * 3),
)
def test_cap_is_in_equilibrium_in_all_six_components(make, cap, connection, direction, loads):
    (H, M, T), group = loads, {"positions": [[0, 0], [2.5, 3], [6, 1]]}
    load = {"H": H, "M": M, "V": 1500, "T": T + 0.123, "direction": direction}
    changes = {"group": group, "cap": cap | {"connection": connection}, "load": load}
    case, total = make("api_sand", COARSE | changes), np.zeros(6)
    c, s = np.cos(np.radians(direction)), np.sin(np.radians(direction))
    for pile in fp.solve(case).piles:
        x, y = pile.x - case.load_point[0], pile.y - case.load_point[1]
        own = {key: values[0] for key, values in pile.extra.items()}
        force = np.array([pile.head_shear, own["shear_across_kN"], -pile.head_axial])
        moment = np.array([-own["moment_across_kNm"], pile.head_moment, own["torque_kNm"]])
        total += [*force, *(moment + np.cross([c * x + s * y, c * y - s * x, 0], force))]
        if connection == "pinned":
            assert moment[:2] == approx([0, 0], abs=1e-4)
    assert total == approx([H, 0, -1500, 0, M, load["T"]], abs=1e-2)


def test_a_single_pile_twists_as_a_column_without_soil_moduli(make):
    case = make(LINEAR, COARSE | {"load": {"T": 50}})
    result = fp.solve(case)
    assert result.head.twist == approx(50 * 16 / case.pile.section().GJ)
    assert result.piles[0].extra["torque_kNm"] == approx(50)
    assert any(warning.startswith("load.T") for warning in result.warnings)


@pytest.mark.parametrize("depth", [0, 0.77])
def test_displacement_at_a_depth(make, depth):
    load = {"displacement": 0.01, "displacement_depth": depth}
    head = fp.solve(make(LINEAR, {"pile.overhang": 3, "load": load})).head
    unit = hetenyi([0, depth], EI=5e5, Es=2e4, H=1, M=3, length=16).deflection
    assert approx(0.01 / unit[1]) == head.H
    assert head.ground_displacement == approx(head.H * unit[0])


def test_ground_displacement_of_a_raked_group_is_horizontal(make):
    changes = COARSE | {"group": {"columns": 2, "spacing": 2.4, "rake": [0, 20]}, "load.V": 900}
    changes |= {"winkler.axial_stiffness": 1e5}
    level = fp.solve(make("api_sand", changes)).head
    assert level.ground_displacement == approx(level.displacement)
    forced = fp.solve(make("api_sand", changes | {"pile.overhang": 2})).head
    load = {"displacement": forced.ground_displacement, "displacement_depth": 0, "V": 900}
    pushed = fp.solve(make("api_sand", changes | {"pile.overhang": 2, "load": load})).head
    assert approx((200, forced.displacement), rel=1e-6) == (pushed.H, pushed.displacement)


TZ = {"layer.1.tz": "api_clay", "layer.1.qz": "api_clay"}


@pytest.mark.parametrize(
    ("py", "stages", "changes", "told"),
    [
        ("api_clay", [{"H": 250}, {"M": -900}], {}, "p-y springs"),
        ("api_clay", [{"H": 250}, {"V": 900}], {"pile.rake": 15}, "p-y springs"),
        (LINEAR, [{"V": 2600}, {"M": 2500}], TZ | {"group.positions": [[0, 0], [2.4, 0]]}, "t-z"),
        ("api_clay", [{"H": 250}, {"M": 900}], {}, None),
        ("api_clay", [{"V": 900}, {"H": 50}, {"H": 600}], TZ, None),
        (LINEAR, [{"H": 250}, {"M": -900}], {}, None),
    ],
)
def test_springs_that_unload_are_told_though_no_action_falls(make, py, stages, changes, told):
    warnings = fp.solve(staged(make, py, stages, changes)).warnings
    found = [words for words in warnings if "no permanent set" in words]
    assert [told in words for words in found] == [True] if told else not found


def test_a_vertical_start_has_no_tangent_after_unloading_under_v(make):
    result = fp.solve(staged(make, "matlock_soft_clay", [{"H": 100, "V": 500}, {"H": 0}]))
    assert result.steps[0].tangent_stiffness > 0
    assert result.head.tangent_stiffness is None


def test_a_displacement_below_the_pivot_needs_a_load_the_other_way(make):
    load = {"displacement": 1e-4, "displacement_depth": 7}
    head = fp.solve(make(LINEAR, {"load": load})).head
    (unit,) = hetenyi([7], EI=5e5, Es=2e4, H=1, length=16).deflection
    assert unit < 0
    assert approx(1e-4 / unit, rel=1e-6) == head.H
