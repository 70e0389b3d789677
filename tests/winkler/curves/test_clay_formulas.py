"""The p-y curves of clay against their published equations, each written out once more here."""

import math

import numpy as np
import pytest
from pytest import approx

from fem_pile.winkler import py_curves

WIDTH, SU, WEIGHT = 0.8, 60.0, 19.0  # those of the fixture `make`
EPS50 = 0.01
Y50 = 2.5 * EPS50 * WIDTH
PCI = 271.4471  # kN/m3


def curve(case, depth, y=None):
    return py_curves(case, [depth], y)[0]


def matlock_ultimate(depth, J=0.5):
    return min(3 + WEIGHT * depth / SU + J * depth / WIDTH, 9) * SU * WIDTH


@pytest.mark.parametrize("depth", [0, 0.3, 2, 9])
@pytest.mark.parametrize(("given", "J"), [(None, 0.5), (0.25, 0.25), (0, 0)])
def test_matlocks_cube_root(make, depth, given, J):
    case = make({"model": "matlock_soft_clay", "eps50": EPS50, "J": given})
    y = np.array([1e-4, 0.5, 1, 7.5, 8.5, 30])
    expected = matlock_ultimate(depth, J) * np.minimum(0.5 * np.cbrt(y), 1)
    assert curve(case, depth, y * Y50).p == approx(expected)


def test_the_apis_table_for_soft_clay(make):
    case = make({"model": "api_clay", "eps50": EPS50})
    y = np.array([0.05, 0.1, 0.2, 0.3, 1, 2, 3, 5.5, 8, 20])
    ratios = [0.115, 0.23, 0.28, 0.33, 0.5, 0.61, 0.72, 0.86, 1, 1]
    assert curve(case, 2, y * Y50).p / matlock_ultimate(2) == approx(ratios)


@pytest.mark.parametrize("depth", [0, 1, 4, 9])
def test_cyclic_soft_clay_falls_to_a_share_of_its_plateau(make, depth):
    case = make({"model": "matlock_soft_clay", "eps50": EPS50, "loading": "cyclic"})
    critical_depth = 6 * SU * WIDTH / (WEIGHT * WIDTH + 0.5 * SU)
    y = np.array([2.99, 3.5, 14.5, 15.5, 40])  # the cube root reaches 0.72 at 2.986
    expected = np.interp(y, [3, 15], [0.72, 0.72 * min(depth / critical_depth, 1)])
    assert curve(case, depth, y * Y50).p / matlock_ultimate(depth) == approx(expected)


def test_a_very_thin_pile_in_very_soft_clay_degrades_alike(make):
    changes = {"pile.width": 0.05, "pile.length": 1, "layer.1.su": 4}
    case = make({"model": "matlock_soft_clay", "eps50": EPS50, "loading": "cyclic"}, changes)
    critical_depth = 6 * 4 * 0.05 / (WEIGHT * 0.05 + 0.5 * 4)
    assert curve(case, critical_depth / 2, 1).p == approx(0.72 * 6 * 4 * 0.05 / 2)


@pytest.mark.parametrize(
    ("keys", "cycles"),
    [({}, 1), ({"cycles": 100}, 100), ({"loading": "cyclic"}, 1000), ({"cycles": 1}, 1)],
)
@pytest.mark.parametrize("depth", [1, 12])
def test_reese_and_welchs_fourth_power(make, keys, cycles, depth):
    case = make({"model": "stiff_clay_above_water", "eps50": EPS50} | keys)
    ratios = np.array([0.1, 0.5, 0.99])
    static = 16 * Y50 * ratios**4
    y = static + Y50 * 9.6 * ratios**4 * math.log10(cycles)
    assert curve(case, depth, [*y, 5]).p / matlock_ultimate(depth) == approx([*ratios, 1])


def stacked(make, model, *soils):
    """Layers of 1 m; the last goes on to 30 m."""
    layers = [
        {"bottom": bottom, "unit_weight": WEIGHT, "py": model if "su" in soil else "api_sand"}
        | soil
        for bottom, soil in zip([*range(1, len(soils)), 30], soils, strict=True)
    ]
    return make(model, {"layer": layers})


@pytest.mark.parametrize(
    ("above", "mean"),
    [
        ([{"su": [20, 40]}, {"su": 50}], (30 + 50 + 0.5 * 200) / 2.5),
        ([{"phi": 30}, {"su": 50}], (50 + 0.5 * 200) / 1.5),
        ([{"su": 50}, {"phi": 30}], 200),
    ],
)
def test_stiff_clay_takes_the_mean_strength_of_the_unbroken_clay_above(make, above, mean):
    case = stacked(make, "stiff_clay_above_water", *above, {"su": 200})
    wedge = (3 * mean + WEIGHT * 2.5) * WIDTH + 0.5 * mean * 2.5
    assert curve(case, 2.5).available == approx(wedge)


def test_the_mean_strength_at_the_surface_is_the_strength_there(make):
    case = make("stiff_clay_above_water", {"layer.1.su": [40, 100]})
    assert curve(case, 0).available == approx(3 * 40 * WIDTH)
    assert curve(case, 0.5).available == approx((3 * 40.5 + 9.5) * WIDTH + 0.25 * 40.5)


def wet_ultimate(depth):
    return min(2 * SU * WIDTH + WEIGHT * WIDTH * depth + 2.83 * SU * depth, 11 * SU * WIDTH)


def wet_static(u, A):
    """p/pc against y/yc, by Reese, Cox and Koop (1975), whose constants have three digits."""
    if u <= A:
        return 0.5 * u**0.5
    if u <= 6 * A:
        return 0.5 * u**0.5 - 0.055 * ((u - A) / A) ** 1.25
    if u <= 18 * A:
        return 0.5 * (6 * A) ** 0.5 - 0.411 - 0.0625 * (u - 6 * A)
    return 1.225 * A**0.5 - 0.75 * A - 0.411


def wet_cyclic(u, B, up):
    if u <= 0.6 * up:
        return B * (1 - abs((u - 0.45 * up) / (0.45 * up)) ** 2.5)
    if u <= 1.8 * up:
        return 0.936 * B - 0.085 * (u - 0.6 * up)
    return 0.936 * B - 0.102 * up


@pytest.mark.parametrize("depth", [0.2, 1, 8])
def test_static_stiff_clay_below_water(make, depth):
    case = make({"model": "stiff_clay_below_water", "eps50": EPS50, "k": 1e8, "A": 0.5})
    u = 0.5 * np.array([0.2, 0.9, 1.5, 3, 5.5, 6.5, 12, 17.5, 18.5, 40])
    found = curve(case, depth, u * EPS50 * WIDTH).p / wet_ultimate(depth)
    assert found == approx([wet_static(at, 0.5) for at in u], abs=5e-4)


def test_cyclic_stiff_clay_below_water(make):
    py = {"model": "stiff_clay_below_water", "loading": "cyclic", "eps50": EPS50, "k": 1e8}
    up = 4.1 * 0.5
    u = up * np.array([0.05, 0.3, 0.45, 0.55, 0.7, 1.2, 1.7, 1.9, 5])
    found = curve(make(py | {"A": 0.5, "B": 0.28}), 1, u * EPS50 * WIDTH).p / wet_ultimate(1)
    assert found == approx([wet_cyclic(at, 0.28, up) for at in u], abs=1e-4)


def test_stiff_clay_below_water_never_pushes_the_pile_on(make):
    """With this A, the published equation for the residual is below zero."""
    case = make({"model": "stiff_clay_below_water", "eps50": EPS50, "A": 0.2})
    assert wet_static(99, 0.2) < 0
    assert curve(case, 1, 1).p == 0


def test_clay_under_a_strong_crust_flows_round_the_pile_at_its_own_strength(make):
    py = {"model": "stiff_clay_below_water", "eps50": EPS50, "k": 1e8, "A": 0.6}
    case = stacked(make, py, {"su": 300}, {"su": 300}, {"su": 30})
    assert curve(case, 2.5, 0.25 * EPS50 * WIDTH).p == approx(0.25 * 11 * 30 * WIDTH)


@pytest.mark.parametrize(
    ("su", "eps50", "static", "cyclic"),
    [  # Reese (1979), at the middle of each class and half way between two
        (5, 0.02, 500, 200),
        (18, 0.02, 500, 200),
        (27, math.sqrt(0.02 * 0.01), 500, 200),
        (36, 0.01, 500, 200),
        ([52, 92], 0.007, 500, 200),
        (108, math.sqrt(0.007 * 0.005), math.sqrt(500 * 1000), math.sqrt(200 * 400)),
        (144, 0.005, 1000, 400),
        (216, math.sqrt(0.005 * 0.004), math.sqrt(1000 * 2000), math.sqrt(400 * 800)),
        (400, 0.004, 2000, 800),
    ],
)
def test_typical_values_of_clay(make, su, eps50, static, cyclic):
    soft = make("matlock_soft_clay", {"layer.1.su": su})
    half = curve(soft, 8, 2.5 * eps50 * WIDTH)
    assert half.p == approx(half.available / 2)
    for loading, k in (("static", static), ("cyclic", cyclic)):
        stiff = make({"model": "stiff_clay_below_water", "loading": loading}, {"layer.1.su": su})
        assert curve(stiff, 0.001, 1e-6).p / 1e-6 == approx(k * PCI * 0.001)


@pytest.mark.parametrize("model", ["reese_sand", "stiff_clay_below_water"])
@pytest.mark.parametrize("loading", ["static", "cyclic"])
def test_reeses_charts_are_straight_between_their_readings(make, rows, model, loading):
    table = rows("reese_chart_coefficients")
    names = ["stiff_clay_A_static", "stiff_clay_A_cyclic"]
    if model == "reese_sand":
        names = [f"sand_A_{loading}", f"sand_B_{loading}"]
    A, B = ([[float(row["depth_over_width"]), float(row[key])] for row in table] for key in names)
    py = {"model": model, "loading": loading, "k": 1e8}
    depths = WIDTH * np.array([0.2, 0.7, 1.2, 1.7, 2.2, 2.7, 3.4, 4.4, 5.4])
    y = [0.002, 0.01, 0.015, 0.2]
    by_default = py_curves(make(py), depths, y)
    for found, depth in zip(by_default, depths, strict=True):
        read = {"A": np.interp(depth / WIDTH, *np.transpose(A))}
        read["B"] = np.interp(depth / WIDTH, *np.transpose(B))
        assert found.p == approx(curve(make(py | read), depth, y).p)
    for found, stated in zip(
        by_default, py_curves(make(py | {"A": A, "B": B}), depths, y), strict=True
    ):
        assert found.p == approx(stated.p)


def test_the_mean_strength_counts_from_the_scoured_surface(make):
    case = make("stiff_clay_above_water", {"layer.1.su": [40, 100], "ground.scour": 2})
    assert curve(case, 3).available == approx((3 * 45 + WEIGHT) * WIDTH + 0.5 * 45)
