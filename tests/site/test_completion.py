"""What a layer takes from a table of readings and from its own other keys."""

import math

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.case import Profile
from fem_pile.case.site.listing import layer_columns
from tests.site.sites import case, value

HARDENING = {"soil": "hardening"}
WATER = {"depth": 4, "unit_weight": 10}
RISING_PHI = {"depth": [0, 40], "phi": [30, 42]}  # 0.3 degrees a metre


@pytest.mark.parametrize(
    ("bottoms", "means"),
    [  # the pile ends at 10 m
        ([40], [31.5]),
        ([4, 40], [30.6, 32.1]),
        ([4, 20, 40], [30.6, 32.1, 39]),  # a layer below the toe has the mean of all of it
        ([10, 40], [31.5, 37.5]),
        ([6], [31.5]),  # the last layer goes on down
    ],
)
def test_a_layers_one_value_is_its_mean_beside_the_pile(bottoms, means):
    found = case(*({"bottom": bottom} for bottom in bottoms), profile=RISING_PHI)
    assert [layer.phi for layer in found.layer] == approx(means)


def test_a_trench_takes_only_its_own_readings_and_only_to_its_base():
    fills = [{"bottom": 1}, {"bottom": 4, "profile": RISING_PHI}]
    trench = {"length": 3, "width": 3, "layer": fills}
    found = case({}, profile={"depth": [0, 10], "su": [20, 40]}, trench=trench)
    assert [(fill.su, fill.phi) for fill in found.trench.layer] == [
        (None, None),
        (None, approx(30.75)),
    ]


@pytest.mark.parametrize(
    ("depths", "su", "at_5m"),
    [  # the layer runs from 4 to 6 m
        ([5], [30], 30),
        ([2, 8], [10, 70], 40),  # two rows in turn enclose it
        ([4, 6], [10, 70], 40),
        ([0, 2, 8, 9], [99, 10, 70, 99], 40),
        ([4, 5, 6], [10, "-", 70], 40),
        ([3, 4.5, 9], [0, 30, 120], 40),
        ([1, 5.5, 9], [10, 100, 0], 90),
        ([3, 5, 7], [10, "-", 70], None),  # its own row is empty
        ([4, 5, 7], [10, "-", 70], None),
        ([0, 4], [10, 70], None),
        ([6, 9], [10, 70], None),
        ([0, 2, 8], [10, 20, "-"], None),
    ],
)
def test_the_readings_that_bear_on_a_layer(depths, su, at_5m):
    found = case({"bottom": 4}, {"bottom": 6}, {}, profile={"depth": depths, "su": su})
    if at_5m is None:
        assert found.layer[1].su is None
    else:
        assert value(found, "su", 5.0) == approx(at_5m)


@pytest.mark.parametrize(("spacing", "below"), [(0.04, 157.5), (0.06, 160)])
def test_below_close_readings_the_mean_of_their_last_half_metre_goes_on(spacing, below):
    """Close is more than ten in that length."""
    depth = np.linspace(0, 6, round(6 / spacing) + 1)
    found = case({}, profile={"depth": depth, "su": 100 + 10 * depth})
    assert value(found, "su", [5.9, 6.1, 9]) == approx([159, below, below])
    assert found.layer[0].origin("su").read == (0, 6)


@pytest.mark.parametrize("top", [5.5, 5.7])
def test_a_layer_with_no_more_than_that_keeps_its_last_reading(top):
    depth = np.linspace(0, 6, 301)
    found = case({"bottom": top}, {}, profile={"depth": depth, "su": 100 + 10 * depth})
    assert value(found, "su", 9.0) == approx(160)


def test_a_layer_goes_before_its_own_table_and_that_before_the_sites():
    site = {"depth": [0, 10], "su": [30, 30], "OCR": [3, 3], "K0": [0.9, 0.9], "E": [9e3, 9e3]}
    table = {"depth": [0, 10], "su": [20, 20], "OCR": [2, 2]}
    (layer,) = case({"su": 10, "G0": 1e3, "profile": table}, profile=site).layer
    assert (layer.su, layer.OCR, layer.K0, layer.E) == (10, 2, 0.9, 3e3)
    assert not layer.origin("OCR").estimated


@pytest.mark.parametrize("key", ["E", "G0"])
def test_a_modulus_factor_scales_only_a_modulus(key):
    table = {"depth": [0, 10], key: [1e4, 3e4], "su": [20, 20]}
    found = case({"modulus_factor": 1.5}, profile=table)
    assert (value(found, key, 5.0), value(found, "su", 5.0)) == approx((3e4, 20))


BOTH = {"su": 40, "relative_density": 0.6, "phi": 31}


@pytest.mark.parametrize(
    ("layer", "columns", "taken"),
    [
        ({}, ["su", "phi"], {"su"}),
        ({}, ["phi"], {"phi"}),
        ({}, ["relative_density", "phi"], {"relative_density", "phi"}),
        ({"kind": "clay"}, BOTH, {"su"}),
        ({"kind": "sand"}, BOTH, {"relative_density", "phi"}),
        ({"su": 40}, BOTH, {"su"}),
        ({"phi": 31}, BOTH, {"relative_density", "phi"}),
        ({"relative_density": 0.6}, BOTH, {"relative_density", "phi"}),
    ],
)
def test_a_layer_takes_the_strength_of_clay_or_of_sand_but_not_both(layer, columns, taken):
    table = {"depth": [5]} | {key: [BOTH[key]] for key in columns}
    (found,) = case(layer, profile=table).layer
    assert {key: getattr(found, key) for key in BOTH if getattr(found, key)} == {
        key: BOTH[key] for key in taken
    }


@pytest.mark.parametrize(
    ("layer", "columns", "words"),
    [
        ({}, BOTH, "kind.* has both su and relative_density"),
        ({"kind": "clay"}, {"phi": 30}, "su.* is missing; clay needs it"),
        ({}, {"G0": 0}, "is 0 throughout"),
        ({}, {"E": 0}, "is 0 throughout"),
        ({"dilation": 0.5}, {"su": 30}, "must not exceed"),
        ({"dilation": 31}, {"phi": 30}, "must not exceed"),
    ],
)
def test_readings_that_leave_a_layer_in_doubt_are_refused(layer, columns, words):
    with pytest.raises(fp.CaseError, match=words):
        case(layer, profile={"depth": [5]} | {key: [cell] for key, cell in columns.items()})


def test_a_dilation_may_equal_a_phi_from_the_table():
    assert case({"dilation": 30}, profile={"depth": [5], "phi": [30]}).layer[0].dilation == 30


def test_boltons_phi_stays_at_the_critical_angle_in_the_loosest_sand():
    depth = np.array([0, 1, 2, 3, 6, 10])
    found = case({"relative_density": [0, 1]})
    assert value(found, "phi", depth) == approx([33, 33, 33, 34.5, 39, 45])
    assert found.layer[0].origin("phi").estimated
    assert found.layer[0].origin("phi").read is None


def test_it_follows_a_critical_angle_that_varies():
    table = {"depth": [0, 3.3, 10], "phi_cv": [30, 34, 31]}
    found = case({"relative_density": 0.4}, profile=table)
    assert value(found, "phi", table["depth"]) == approx([33, 37, 34])


def test_clay_takes_no_phi_from_a_density():
    assert case({"su": 30, "relative_density": 0.5}).layer[0].phi is None


def andersen(su, plasticity, OCR):
    return su * (30 + 300 / (plasticity / 100 + 0.03)) / OCR**0.25


def test_andersens_G0_of_clay():
    assert approx(andersen(50, 30, 1)) == case({"su": 50}, analysis=HARDENING).layer[0].G0
    (plain,) = case({"su": 50}, analysis=HARDENING).layer
    assert "plasticity_index = 30 and OCR = 1" in plain.origin("G0").source
    depth = np.array([0, 2.5, 3.3, 10])
    table = {"depth": [0, 3.3, 10], "plasticity_index": [20, 53, 53]}
    found = case({"su": [20, 120], "OCR": [9, 1]}, profile=table, analysis=HARDENING)
    expected = andersen(20 + 10 * depth, np.array([20, 45, 53, 53]), 9 - 0.8 * depth)
    assert value(found, "G0", depth) == approx(expected)


def seed_and_idriss(density, mean):
    """G0 = 1000 K2 sqrt(p') in pounds per square foot."""
    psf = 0.04788026
    return 1000 * (16 + 60 * density) * np.sqrt(mean / psf) * psf


@pytest.mark.parametrize(("keys", "K0"), [({"K0": 0.8}, 0.8), ({"phi": 30}, 0.5)])
def test_seed_and_idriss_G0_of_sand(keys, K0):
    sand = {"relative_density": [0.4, 0.8], "unit_weight": 20} | keys
    cover = {"bottom": 2, "G0": 1e4, "unit_weight": 15}
    found = case(cover, sand, analysis=HARDENING, water=WATER)
    depth = np.array([2, 2.5, 4, 6.5, 10])
    vertical = 30 + 20 * (depth - 2) - 10 * np.maximum(depth - 4, 0)
    expected = seed_and_idriss(0.3 + 0.05 * depth, (1 + 2 * K0) / 3 * vertical)
    assert Profile(found.layer).in_layer(1, "G0", depth) == approx(expected, rel=1e-4)


def test_that_G0_follows_the_root_of_the_stress_up_to_the_surface():
    found = case({"relative_density": 0.5, "unit_weight": 20, "K0": 1}, analysis=HARDENING)
    depth = np.geomspace(0.1, 10, 30)
    assert value(found, "G0", depth) == approx(seed_and_idriss(0.5, 20 * depth), rel=0.007)


@pytest.mark.parametrize("layer", [{"phi": 30}, {"su": 30, "E": 1e4}])
def test_no_G0_is_estimated_without_a_density_or_beside_a_given_modulus(layer):
    assert case(layer | {"unit_weight": 20}, analysis=HARDENING).layer[0].G0 is None


@pytest.mark.parametrize(
    ("above", "words"),
    [
        ({}, r"layer\[1\].unit_weight.* is missing"),
        ({"unit_weight": 8}, r"layer\[1\].unit_weight.* lighter than the water"),
    ],
)
def test_an_estimate_names_the_weight_that_it_cannot_use(above, words):
    sand = {"relative_density": 0.5, "unit_weight": 20}
    with pytest.raises(fp.CaseError, match=words):
        case(above | {"bottom": 5, "G0": 1e4}, sand, analysis=HARDENING, water=WATER)


def test_an_estimate_names_the_keys_behind_it():
    """They count as used when it is."""
    sand = {"relative_density": 0.5, "unit_weight": 20}
    found = case(sand | {"bottom": 2}, sand | {"bottom": 5, "K0": 1}, sand, analysis=HARDENING)
    first, second, _ = (set(layer.origin("G0").keys) for layer in found.layer)
    weights = {".layer.1.unit_weight", ".layer.2.unit_weight"}
    assert {key for key in second if key.startswith(".layer")} == weights
    assert first & {"phi", "K0"} == {"phi"}
    assert second & {"phi", "K0"} == {"K0"}


def test_the_listed_columns_have_two_rows_at_a_step_and_one_at_the_water_table():
    table = {"depth": [0, 6, 6, 10], "su": [0.1, 0.4, 0.2, 0.2]}
    found = case({"unit_weight": 20}, profile=table, water=WATER)
    columns = layer_columns(Profile(found.layer, found.water), 0)
    assert columns["depth"] == approx([0, 4, 6, 6, 10])
    assert columns["su"] == approx([0.1, 0.3, 0.4, 0.2, 0.2])
    assert columns["effective_stress"] == approx([0, 80, 100, 100, 140])
    assert list(layer_columns(Profile(case({"phi": 30}).layer), 0)) == ["depth", "phi"]


@pytest.mark.parametrize(
    ("level", "wet_from"), [(0, 2), (2, 2), (2.72, 2.72), (10, math.inf), (None, math.inf)]
)
def test_suction_adds_to_that_stress_down_to_the_water_table(level, wet_from):
    sand = {"relative_density": [0.4, 0.8], "unit_weight": 20, "K0": 1, "suction": 30}
    cover = {"bottom": 2, "G0": 1e4, "unit_weight": 20}
    water = None if level is None else WATER | {"depth": level}
    found = case(cover, sand, analysis=HARDENING, water=water)
    depth = np.array([2, 2.719, 2.721, 6.5, 10])
    pore = 0 if level is None else 10 * np.maximum(depth - level, 0)
    mean = 20 * depth - pore + np.where(depth < wet_from, 30, 0)
    expected = seed_and_idriss(0.3 + 0.05 * depth, mean)
    assert Profile(found.layer).in_layer(1, "G0", depth) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("layer", "columns", "cohesion"),
    [
        ({}, {"phi": [28]}, 6),
        ({"phi": 30}, {}, 6),
        ({"phi": 30}, {"phi": [28]}, 0),
        ({"cohesion": 0}, {"phi": [28]}, 0),
        ({"su": 40}, {}, 0),
    ],
)
def test_a_measured_cohesion_goes_only_with_its_own_phi(layer, columns, cohesion):
    (found,) = case(layer, profile={"depth": [5], "cohesion": [6]} | columns).layer
    assert found.cohesion == cohesion
    assert not (cohesion and found.origin("cohesion").estimated)
