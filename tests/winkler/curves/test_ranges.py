"""Curves at and beyond the ends of their ranges: what is held, and when a warning is given."""

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.winkler import check, py_curves
from fem_pile.winkler.listing import curve_warnings, other_curves
from tests.winkler.curves.test_pisa_and_rock import monopile

D = 6.0  # of the monopile, which is 4 D long and loaded 7 D above the ground


def warnings(case):
    return " ".join(curve_warnings(case, [1], 1))


@pytest.mark.parametrize(("depth", "held"), [(0, 0), (5.5, 5.5), (6, 6), (9, 6)])
def test_pisa_clay_is_held_below_six_diameters(depth, held):
    (curve,) = py_curves(monopile("pisa_clay", {"pile.length": 10 * D}), [depth * D], 1e-7)
    assert curve.available == approx(100 * D * (10.7 - 7.101 * np.exp(-0.3085 * held)))
    assert curve.p / 1e-7 == approx(1e5 * (10.6 - 1.65 * held), rel=1e-3)


@pytest.mark.parametrize(("length", "held"), [(1, 2), (2.5, 2.5), (5.5, 5.5), (9, 6)])
def test_the_toe_is_held_between_two_and_six_diameters(length, held):
    case = monopile("pisa_clay", {"pile.length": length * D + 3, "ground.scour": 3})
    shear, moment = (curve.reaction[-1] for curve in other_curves(case, []))
    assert shear == approx(100 * D**2 * (0.4038 + 0.04812 * held))
    assert moment == approx(100 * D**3 * (0.8192 - 0.08588 * held))


@pytest.mark.parametrize("depth", [0.05, 12, 24])
def test_pisa_sand_counts_its_depth_from_the_scoured_surface_to_the_toe(depth):
    case = monopile("pisa_sand", {"pile.length": 27, "ground.scour": 3})
    limit = 0.3667 + 25.89 * 0.7 + (0.3375 - 8.9 * 0.7) * depth / 24
    assert py_curves(case, [3 + depth], 1)[0].available == approx(limit * 10 * depth * D)


def test_pisa_sand_carries_nothing_at_the_surface():
    (curve,) = py_curves(monopile("pisa_sand"), [0])
    assert curve.available == 0
    assert not curve.p.any()


def test_a_conic_ends_no_sooner_than_its_first_tangent_does():
    """Deep in the densest sand, the fitted end lies before the tangent reaches the limit."""
    case = monopile("pisa_sand", {"pile.length": 36, "layer.1.relative_density": 1})
    shear = next(other_curves(case, []))
    slope = 1e5 * D * (6.505 - 2.985 - (0.007969 + 0.4299) * 6)
    limit = 360 * D**2 * (0.09952 + 0.7996 + (0.03988 - 0.1606) * 6)
    assert shear.reaction[1] / shear.displacement[1] == approx(slope, rel=1e-3)
    assert (shear.reaction <= np.minimum(slope * shear.displacement, limit) * (1 + 1e-9)).all()
    assert (np.diff(shear.reaction) >= 0).all()


def scaled(width):
    return {"pile.width": width, "pile.length": 4 * width, "pile.overhang": 7 * width}


@pytest.mark.parametrize(
    "changes",
    [
        scaled(5),
        scaled(10),
        {"pile.length": 2 * D},
        {"pile.length": 6 * D},
        {"pile.overhang": 5 * D},
        {"pile.overhang": 15 * D},
        {"pile.overhang": 0, "load.M": 100 * 5.1 * D},
        {"pile.overhang": 4.6 * D, "ground.scour": 0.5 * D},
        {"pile.overhang": 5 * D, "load": {"displacement": 0.1}},
        {"pile.overhang": 15 * D, "load": {"displacement": 0.1}},
        {"pile.overhang": 0, "load": {"M": 100}},  # which has no height
        {"layer.1.relative_density": 0.45},
        {"layer.1.relative_density": 0.9},
    ],
)
def test_the_ends_of_pisas_calibration_are_within_it(changes):
    assert warnings(monopile("pisa_sand", changes)) == ""


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (scaled(4.9), "D = 4.9 m"),
        (scaled(10.1), "D = 10.1 m"),
        ({"pile.length": 1.9 * D}, "L/D = 1.9"),
        ({"pile.length": 6.1 * D}, "L/D = 6.1"),
        ({"pile.overhang": 4.9 * D}, "load height / D = 4.9"),
        ({"load.M": 100 * 8.1 * D}, "load height / D = 15.1"),
        ({"layer.1.relative_density": [0.44, 0.9]}, "relative_density = 0.44"),
        ({"layer.1.relative_density": [0.89, 1], "layer.1.bottom": 24}, "relative_density = 1"),
        ({"pile.shape": "box"}, "not round"),
        ({"group": {"columns": 2, "spacing": 30}}, "a group"),
        ({"pile.rake": 5}, "a raked pile"),
        ({"load.head": "fixed"}, "a restrained head"),
    ],
)
def test_just_beyond_them_is_named(changes, words):
    text = warnings(monopile("pisa_sand", changes))
    assert words in text
    assert ("held at the end" in text) == words.startswith("L/D")


def test_a_restrained_head_has_no_load_height_and_clay_no_density():
    assert "height" not in warnings(
        monopile("pisa_sand", {"load.head": "fixed", "pile.overhang": 0})
    )
    assert warnings(monopile("pisa_clay", {"layer.1.relative_density": 0.1})) == ""


@pytest.mark.parametrize(
    ("qu", "outside"), [(499.5, True), (500, False), (16000, False), (16000.5, True)]
)
def test_the_range_of_weak_rock(make, qu, outside):
    case = make({"model": "weak_rock", "qu": qu}, {"layer.1.E": 2e5})
    assert ("outside the range of weak_rock" in warnings(case)) == outside


@pytest.mark.parametrize(("rqd", "doubtful"), [(None, False), (0, False), (1, True), (2, False)])
def test_an_rqd_that_looks_like_a_fraction(make, rqd, doubtful):
    case = make({"model": "weak_rock", "qu": 3000, "rqd": rqd}, {"layer.1.E": 2e5})
    assert ("a bare rqd is in per cent" in warnings(case)) == doubtful
    assert ("rqd is not given" in warnings(case)) == (rqd is None)


def table(make, y, p, depths=(0,), **keys):
    curves = [{"depth": depth, "y": y, "p": p} for depth in depths]
    return make({"model": "table", "curves": curves} | keys)


@pytest.mark.parametrize(
    ("y", "p", "keys", "doubtful"),
    [  # the pile is 0.8 m wide
        ([0.79], [100], {}, False),
        ([0.81], [100], {}, True),
        ([0.81], [0], {}, False),
        ([0.81], [0.5], {}, True),
        ([0.41], [100], {"y_multiplier": 2}, True),
        ([0.3, 0.9, 2], [30, 90, 200], {}, False),  # a modulus
        ([0.01, 0.1, 0.28, 3], [10, 40, 60, 100], {}, False),  # half way at 0.19 m
        ([0.01, 0.1, 0.32, 3], [10, 40, 60, 100], {}, True),  # and at 0.21 m
    ],
)
def test_deflections_that_look_like_millimetres(make, y, p, keys, doubtful):
    case = table(make, y, p, **keys)
    assert ('"y (mm)"' in warnings(case)) == doubtful
    assert any('"y (mm)"' in warning for warning in check(case)) == doubtful
    if doubtful:
        assert f"y runs to {y[-1] * keys.get('y_multiplier', 1):g} m" in warnings(case)


@pytest.mark.parametrize(
    ("depths", "doubtful"),
    [  # the layer ends at 30 m
        ([0, 31, 1501], True),
        ([1501], True),
        ([0, 31, 1499], False),
        ([0, 29, 1501], False),
        ([0], False),
    ],
)
def test_depths_that_look_like_millimetres(make, depths, doubtful):
    assert ('"depth (mm)"' in warnings(table(make, [0.01], [100], depths))) == doubtful


@pytest.mark.parametrize("in_trench", [False, True])
def test_a_table_of_the_wrong_sign_is_refused_before_a_run(make, in_trench):
    wrong = table(make, [0.01, 0.02, 0.03], [1, -5, -4])
    trench = {"length": 3, "width": 2, "layer": [wrong.layer[0]]}
    case = make("api_clay", {"trench": trench}) if in_trench else wrong
    with pytest.raises(fp.CaseError, match=r"p = -4 at y = 0\.03"):
        check(case)


@pytest.mark.parametrize(
    ("py", "told", "untold"),
    [
        ({"model": "api_clay", "eps50": 0.01}, [], ["py."]),
        ({"model": "linear", "k": 1e3, "loading": "static"}, [], ["py."]),
        ({"model": "linear", "k": 1e3, "loading": "cyclic"}, ["linear ignores it"], []),
        ({"model": "stiff_clay_above_water"}, ["eps50 is not given"], ["cycles"]),
        ({"model": "stiff_clay_above_water", "loading": "cyclic"}, ["assumed 1000"], []),
        ({"model": "stiff_clay_above_water", "cycles": 9}, [], ["cycles"]),
        (
            {"model": "stiff_clay_above_water", "loading": "static", "cycles": 9},
            ["cycles: static loading ignores it"],
            [],
        ),
        ({"model": "api_clay", "cycles": 9}, ["cycles: the model api_clay ignores it"], ["static"]),
    ],
)
def test_what_is_assumed_or_ignored_is_told_and_nothing_else(make, py, told, untold):
    text = warnings(make(py))
    assert all(words in text for words in told)
    assert not any(words in text for words in untold)


@pytest.mark.parametrize(
    ("model", "unused"), [("api_sand", True), ("reese_sand", True), ("api_clay", False)]
)
def test_a_curve_for_sand_says_that_it_ignores_su(make, model, unused):
    result = fp.solve(make(model, {"load.H": 1, "mesh.elements": 20}))
    assert any("su is not used" in warning for warning in result.warnings) == unused
    assert not any("cohesion is not used" in warning for warning in result.warnings)
    assert not result.details.get("yp_coefficient")
