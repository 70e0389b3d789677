"""The t-z and q-z curves against the tables and formulas of API RP 2A."""

import math

import numpy as np
import pytest
from pytest import approx

from fem_pile.winkler.listing import curve_warnings, other_curves

WIDTH, LENGTH, WEIGHT = 0.8, 16.0, 19.0  # those of the fixture `make`
AROUND = math.pi * WIDTH
AREA = math.pi * WIDTH**2 / 4
PIPE = {"pile.shape": "pipe", "pile.wall": 0.02}
OPEN = PIPE | {"pile.toe": "open"}


@pytest.fixture
def axial(make):
    def axial(tz="none", qz="none", changes=None):
        return make("api_clay", {"layer.1.tz": tz, "layer.1.qz": qz} | (changes or {}))

    return axial


def listed(case, kind, depth=5.0):
    return next(curve for curve in other_curves(case, [depth]) if curve.kind == kind)


def at(curve, settlement):
    return np.interp(settlement, curve.displacement, curve.reaction)


def peak_friction(case, depth):
    return listed(case, "tz", depth).reaction.max() / AROUND


def peak_bearing(case):
    return listed(case, "qz").reaction.max() / AREA


@pytest.mark.parametrize(
    ("keys", "z_peak", "peak", "residual"),
    [
        ({"alpha": 0.7}, 0.01 * WIDTH, 42, 0.9),
        ({"alpha": 0.7, "z_peak": 0.02, "residual": 0.7, "limit": 30}, 0.02, 30, 0.7),
    ],
)
def test_the_shape_of_friction_in_clay(axial, keys, z_peak, peak, residual):
    curve = listed(axial({"model": "api_clay"} | keys), "tz")
    z = z_peak * np.array([0, 0.08, 0.16, 0.31, 0.57, 0.8, 1, 1.5, 2, 3])
    shape = [0, 0.15, 0.3, 0.5, 0.75, 0.9, 1, (1 + residual) / 2, residual, residual]
    assert at(curve, z) / (AROUND * peak) == approx(shape)
    assert curve.displacement[-1] > 2 * z_peak


@pytest.mark.parametrize(("su", "depth"), [(60, 0.5), (60, 3), (60, 6), (60, 15), (0.5, 0.05)])
def test_alpha_follows_the_ratio_of_strength_to_stress(axial, su, depth):
    psi = su / (WEIGHT * depth)
    alpha = min(0.5 * psi**-0.5 if psi <= 1 else 0.5 * psi**-0.25, 1)
    assert peak_friction(axial("api_clay", changes={"layer.1.su": su}), depth) == approx(alpha * su)


@pytest.mark.parametrize(("changes", "K"), [({}, 1.0), (PIPE, 1.0), (OPEN, 0.8)])
def test_friction_in_sand_comes_from_the_effective_stress(axial, changes, K):
    water = {"water": {"depth": 1, "unit_weight": 10}}
    curve = listed(axial("api_sand", changes=changes | water), "tz")
    peak = K * (WEIGHT * 5 - 40) * math.tan(math.radians(33 - 5))
    assert at(curve, [0.00127, 0.00254, 0.0035]) / AROUND == approx([peak / 2, peak, peak])


def test_the_keys_of_friction_in_sand(axial):
    tz = {"model": "api_sand", "K": 0.6, "delta": 20, "limit": 50, "z_peak": 0.01}
    peak = 0.6 * WEIGHT * 5 * math.tan(math.radians(20))
    assert at(listed(axial(tz), "tz"), 0.005) / AROUND == approx(peak / 2)
    assert peak_friction(axial(tz), 15) == approx(50)


@pytest.mark.parametrize(
    ("delta", "friction", "Nq", "bearing"),
    [
        (10, 47.8, 8, 1900),
        (15, 47.8, 8, 1900),
        (17.5, 57.4, 10, 2400),
        (20, 67.0, 12, 2900),
        (25, 81.3, 20, 4800),
        (30, 95.7, 40, 9600),
        (32.5, 105.25, 45, 10800),
        (35, 114.8, 50, 12000),
        (40, 114.8, 50, 12000),
    ],
)
def test_the_table_for_sand(axial, delta, friction, Nq, bearing):
    sand = {"model": "api_sand", "delta": delta}
    deep = axial(sand, sand, {"pile.length": 28})
    assert peak_friction(deep, 27) == approx(friction)
    assert peak_bearing(deep) == approx(bearing)
    assert peak_bearing(axial(sand, sand, {"pile.length": 6})) == approx(Nq * WEIGHT * 6)


@pytest.mark.parametrize(
    ("qz", "peak"),
    [
        ("api_clay", 9 * 60),
        ({"model": "api_clay", "limit": 400}, 400),
        ({"model": "api_sand", "Nq": 15}, 15 * WEIGHT * LENGTH),
        ({"model": "api_sand", "limit": 3000}, 3000),
    ],
)
def test_the_toe_peaks_at_a_tenth_of_the_diameter(axial, qz, peak):
    z = WIDTH * np.array([0, 0.001, 0.002, 0.013, 0.042, 0.073, 0.1, 0.14])
    found = at(listed(axial(qz=qz), "qz"), z) / (AREA * peak)
    assert found == approx([0, 0.125, 0.25, 0.5, 0.75, 0.9, 1, 1])


def test_a_square_pile_has_its_own_perimeter_and_area(axial):
    case = axial({"model": "api_clay", "alpha": 0.5}, "api_clay", {"pile.shape": "square"})
    assert listed(case, "tz").reaction.max() == approx(30 * 4 * WIDTH)
    assert listed(case, "qz").reaction.max() == approx(540 * WIDTH**2)


@pytest.mark.parametrize("buried", [0, 1, 3])
def test_a_coring_toe_bears_on_its_wall_and_on_the_friction_below_its_head(make, buried):
    clay = {"su": 60, "unit_weight": WEIGHT, "py": "api_clay"}
    upper = clay | {"bottom": 2, "tz": {"model": "linear", "k": 1e4, "limit": 3}}
    lower = clay | {"bottom": 30, "tz": {"model": "api_sand", "K": 0.02, "delta": 20}}
    changes = {"layer": [upper, lower | {"qz": "api_clay"}], "pile.overhang": -buried}
    top = max(buried, 2)
    rising = 0.02 * math.tan(math.radians(20)) * WEIGHT * (LENGTH**2 - top**2) / 2
    inside = math.pi * 0.76 * (3 * (top - buried) + rising)
    wall = 540 * math.pi * (0.4**2 - 0.38**2)
    assert listed(make("api_clay", OPEN | changes), "qz").reaction.max() == approx(wall + inside)


def test_given_curves(axial):
    capped = {"model": "linear", "k": 1e4, "limit": 30}
    table = {"model": "table", "z": [0, 0.01, 0.03], "q": [0, 500, 700]}
    case = axial(capped, table)
    assert at(listed(case, "tz"), [0.001, 0.003, 0.004]) / AROUND == approx([10, 30, 30])
    assert at(listed(case, "qz"), [0.005, 0.02, 0.04]) / AREA == approx([250, 600, 700])
    assert not listed(axial("none", None), "tz").reaction.any()
    assert not listed(axial("none", None), "qz").reaction.any()


def warned(case, words):
    return any(words in warning for warning in curve_warnings(case, [1], 1))


@pytest.mark.parametrize("key", ["tz", "qz"])
@pytest.mark.parametrize(("delta", "outside"), [(14.5, True), (15, False), (35, False), (36, True)])
def test_an_angle_beyond_the_table_draws_a_warning(axial, key, delta, outside):
    case = axial(**{key: {"model": "api_sand", "delta": delta}})
    assert warned(case, f"{key}: delta = {delta:g} degrees lies outside") == outside
    assert not warned(case, "delta is not given")


@pytest.mark.parametrize(
    ("keys", "needs_delta"),
    [({"Nq": 20}, True), ({"limit": 3000}, True), ({"Nq": 20, "limit": 3000}, False)],
)
def test_a_toe_warns_of_its_angle_only_if_it_uses_it(axial, keys, needs_delta):
    case = axial(qz={"model": "api_sand"} | keys)
    assert warned(case, "qz.delta is not given; assumed 28") == needs_delta
    assert not warned(case, "toe bears nothing")


@pytest.mark.parametrize(("last", "doubtful"), [(1.6, False), (1.7, True)])
def test_settlements_beyond_two_widths_may_be_millimetres(axial, last, doubtful):
    table = {"model": "table", "z": [0.01, 0.02, last], "t": [20, 30, 40]}
    assert warned(axial(table), "a bare z is in metres") == doubtful
    assert warned(axial(table, None), "toe bears nothing")


def test_clay_of_no_strength_under_no_stress_has_no_friction(axial):
    assert peak_friction(axial("api_clay", changes={"layer.1.su": [0, 60]}), 0.0) == 0
