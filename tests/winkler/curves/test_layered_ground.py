"""The soil that a spring sees: across layers, under scour, in a trench, at equivalent depths."""

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.winkler import py_curves
from fem_pile.winkler.listing import other_curves

WIDTH = 0.8  # that of the fixture `make`
GEORGIADIS = {"winkler.georgiadis": True}


def clay(bottom, su, weight=18, **py):
    return {"bottom": bottom, "su": su, "unit_weight": weight, "py": {"model": "api_clay"} | py}


def wedge(su, stress, depth):
    """Matlock's ultimate resistance near the surface."""
    return (3 * su + stress) * WIDTH + 0.5 * su * depth


def available(case, *depths, pile=1):
    return [curve.available for curve in py_curves(case, depths, 0.01, pile)]


def test_a_boundary_belongs_to_the_layer_above_and_the_last_layer_goes_on(make):
    case = make("api_clay", {"layer": [clay(1, 40, 16), clay(1.05, 50), clay(2, [60, 100], 20)]})
    expected = [wedge(40, 16, 1), wedge(50, 16.18, 1.01), wedge(100, 16.9 + 39, 3)]
    assert available(case, 1, 1.01, 3) == approx(expected)


def test_scour_takes_away_depth_and_overburden_but_not_strength(make):
    layers = [clay(1, 20, 15), clay(31, [50, 110])]
    case = make("api_clay", {"layer": layers, "ground.scour": 2})
    assert available(case, 2, 3.5) == approx([wedge(52, 0, 0), wedge(55, 27, 1.5)])


@pytest.mark.parametrize("scour", [0, 0.5])
def test_the_soil_under_a_trench_bears_the_weight_of_the_fill(make, scour):
    trench = {"length": 3, "width": 2, "layer": [clay(1, 30, 12), clay(2, 40, 14)]}
    case = make("api_clay", {"layer": [clay(30, 90, 20)], "trench": trench, "ground.scour": scour})
    lost = 12 * scour
    expected = [wedge(40, 19 - lost, 1.5 - scour), wedge(90, 26 + 4 - lost, 2.2 - scour)]
    assert available(case, 1.5, 2.2) == approx(expected)


@pytest.mark.parametrize(
    ("length", "width", "inside"),
    [(6.2, 4.2, True), (6, 4, True), (5.8, 4.2, False), (6.2, 3.8, False)],
)
def test_a_pile_stands_in_the_trench_if_its_head_does(make, length, width, inside):
    trench = {"length": length, "width": width, "layer": [clay(2, 30)]}
    group = {"positions": [[7, 3], [13, 3], [7, 7], [13, 7]]}
    changes = {"trench": trench, "group": group, "winkler.p_multipliers": 1}
    case = make("api_clay", {"layer": [clay(30, 90)]} | changes)
    for pile in (1, 4):
        assert available(case, 1, pile=pile) == approx([wedge(30 if inside else 90, 18, 1)])


def equivalent_depth(force, su, weight):
    """The depth of this clay whose wedges together resist the force."""
    return np.roots([(weight * WIDTH + 0.5 * su) / 2, 3 * su * WIDTH, -force]).max()


def wedge_force(su, weight, top, bottom):
    middle = (top + bottom) / 2
    return wedge(su, weight * middle, middle) * (bottom - top)


@pytest.mark.parametrize("scour", [0, 0.4])
def test_georgiadis_passes_the_resistance_down_through_three_layers(make, scour):
    layers = [clay(1, 30, 16, p_multiplier=0.5), clay(2.5, 60, 18), clay(30, 120, 21)]
    case = make("api_clay", {"layer": layers, "ground.scour": scour} | GEORGIADIS)
    force = 0.5 * wedge_force(30, 16, 0, 1 - scour)
    second = equivalent_depth(force, 60, 18)
    force += wedge_force(60, 18, second, second + 1.5)
    third = equivalent_depth(force, 120, 21)
    expected = [
        0.5 * wedge(30, 16 * (0.5 - scour), 0.5 - scour),
        wedge(60, 18 * (second + 1), second + 1),
        wedge(120, 21 * (third + 0.5), third + 0.5),
    ]
    assert available(case, 0.5, 2, 3) == approx(expected, rel=1e-5)


def test_georgiadis_ignores_a_boundary_within_one_soil(make):
    whole = make("api_clay", {"layer": [clay(1, 20), clay(31, [60, 120])]} | GEORGIADIS)
    split = whole.updated({"layer": [clay(1, 20), clay(2, [60, 62]), clay(31, [62, 120])]})
    assert available(split, 1.5, 3) == approx(available(whole, 1.5, 3), rel=1e-6)


def test_georgiadis_takes_the_peak_of_a_table_and_leaves_a_table_as_it_is(make):
    table = {"model": "table", "curves": [{"depth": 0, "y": [0.01], "p": [70]}]}
    layers = [clay(1, 30), {"bottom": 3, "unit_weight": 18, "py": table}, clay(30, 100)]
    case = make("api_clay", {"layer": layers} | GEORGIADIS)
    depth = equivalent_depth(wedge_force(30, 18, 0, 1) + 2 * 70, 100, 18) + 0.5
    assert available(case, 2, 3.5) == approx([70, wedge(100, 18 * depth, depth)], rel=1e-5)


def test_georgiadis_refuses_springs_without_a_limit_above(make):
    layers = [{"bottom": 1, "unit_weight": 18, "py": {"model": "linear", "k": 1e3}}, clay(30, 100)]
    with pytest.raises(fp.CaseError, match=r"layer\[1\] has no ultimate resistance"):
        available(make("api_clay", {"layer": layers} | GEORGIADIS), 2)


@pytest.mark.parametrize(
    ("model", "cohesion"),
    [
        ("api_sand", 0),
        ("reese_sand", 0),
        ({"model": "c_phi", "k": 1e9}, 1),
        ({"model": "c_phi", "k": 1e9}, 9),
        ({"model": "c_phi", "softening": False}, 9),
    ],
)
def test_the_equivalent_depth_of_sand_resists_as_much_as_the_layer_above(make, model, cohesion):
    sand = {"bottom": 30, "phi": 35, "cohesion": cohesion, "unit_weight": 18, "py": model}
    layered = make(model, {"layer": [clay(2, 40), sand]} | GEORGIADIS)
    depths = np.linspace(1e-4, 3, 61)
    ultimate = available(make(model, {"layer": [sand]}), *depths)
    resisted = np.r_[0, np.cumsum(np.convolve(ultimate, [0.025, 0.025], "valid"))]
    depth = np.interp(wedge_force(40, 18, 0, 2), resisted, depths)
    assert available(layered, 2.5) == approx([np.interp(depth + 0.5, depths, ultimate)], rel=2e-3)


@pytest.mark.parametrize(("model", "key"), [("api_clay", "su"), ("api_sand", "phi")])
def test_soil_of_no_strength_is_refused(make, model, key):
    with pytest.raises(fp.CaseError, match=f"{key} = 0"):
        available(make(model, {f"layer.1.{key}": 0}), 1)


def test_a_strength_of_zero_at_one_end_of_a_layer_is_accepted(make):
    with pytest.raises(fp.CaseError, match="su = 0"):
        available(make("api_clay", {"layer.1.su": [0, 0]}), 1)
    for su, at_15m in (([0, 1], 0.5), ([1, 0], 0.5), (1, 1)):
        assert available(make("api_clay", {"layer.1.su": su}), 15) == approx([9 * at_15m * WIDTH])


@pytest.mark.parametrize(
    ("length", "fill_to", "su"),
    [(8, None, 90), (8 - 1e-4, None, 90), (7.99, None, 30), (8, 8, 90), (8, 8.5, 50)],
)
def test_a_toe_bears_on_what_lies_under_it(make, length, fill_to, su):
    axial = {"tz": "none", "qz": "api_clay"}
    changes = {"layer": [clay(8, 30) | axial, clay(30, 90) | axial], "pile.length": length}
    if fill_to:
        changes["trench"] = {"length": 3, "width": 3, "layer": [clay(fill_to, 50) | axial]}
    (toe,) = other_curves(make("api_clay", changes), [])
    assert toe.reaction.max() == approx(9 * su * np.pi * WIDTH**2 / 4)
