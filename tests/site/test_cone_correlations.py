"""The cone's correlations against their published formulas, and at the ends of their ranges."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import fem_pile as fp
from tests.site.sites import case, value

WATER = {"depth": 0, "unit_weight": 10}
TOTAL, EFFECTIVE = 140.0, 70.0  # at 7 m


def cone_case(layer, qc, fs=None, depth=7.0, water=WATER, **columns):
    """A cone with one reading."""
    profile = {"depth": [depth], "qc": [qc]} | ({"fs": [fs]} if fs else {}) | columns
    return case({"unit_weight": 20} | layer, profile=profile, water=water)


def estimate(key, layer, qc, fs=None, depth=7.0, **more):
    return float(value(cone_case(layer, qc, fs, depth, **more), key, depth))


@pytest.mark.parametrize(
    ("layer", "columns", "su"),
    [
        ({}, {}, (1000 - TOTAL) / 14),
        ({"cpt": {"Nkt": 20}}, {}, (1000 - TOTAL) / 20),
        ({}, {"u2": [300]}, (1000 + 0.2 * 300 - TOTAL) / 14),
        ({}, {"u2": [300], "area_ratio": 0.6}, (1000 + 0.4 * 300 - TOTAL) / 14),
        ({}, {"u2": [300], "qt": [1100]}, (1100 - TOTAL) / 14),
        ({}, {"su": [33]}, 33),
        ({"cpt": {"Nkt": 20}}, {"su": [33]}, (1000 - TOTAL) / 20),
    ],
)
def test_su_is_the_net_resistance_over_the_cone_factor(layer, columns, su):
    assert estimate("su", {"kind": "clay"} | layer, 1000, **columns) == approx(su)


def test_a_resistance_below_the_overburden_gives_no_strength():
    assert estimate("su", {"kind": "clay"}, 120) == 0


@pytest.mark.parametrize(
    ("qc", "depth", "OCR"),
    [
        (1063, 7, 0.33 * (1063 - TOTAL) / EFFECTIVE),
        (200, 7, 1),
        (9000, 7, 40),
        (101, 0.05, 0.33 * 100),  # the effective stress counts as 1 kPa at least
    ],
)
def test_the_OCR_is_a_third_of_the_net_resistance_over_the_effective_stress(qc, depth, OCR):
    assert estimate("OCR", {"kind": "clay"}, qc, depth=depth) == approx(OCR)


@pytest.mark.parametrize(
    ("qc", "fs", "friction_ratio"), [(2000, 50, 2.5), (2e4, 10, 0.1), (500, 90, 10)]
)
def test_robertson_and_cabals_unit_weight(qc, fs, friction_ratio):
    ratio = 0.27 * math.log10(friction_ratio) + 0.36 * math.log10(qc / 100) + 1.236
    assert estimate("unit_weight", {"unit_weight": None}, qc, fs) == approx(9.81 * ratio)


def test_no_soil_is_lighter_than_mud_and_a_given_weight_holds():
    assert estimate("unit_weight", {"unit_weight": None}, 101, 0.1) == approx(1.1 * 9.81)
    assert estimate("unit_weight", {}, 2000, 50) == 20
    assert estimate("unit_weight", {"unit_weight": None}, 2000, 50, unit_weight=[17]) == 17


def jamiolkowski(qc, mean):
    return math.log(qc / 100 / (24.94 * (mean / 100) ** 0.46)) / 2.96


@pytest.mark.parametrize(
    ("keys", "qc", "density"),
    [
        ({}, 9000, jamiolkowski(9000, 2 / 3 * EFFECTIVE)),
        ({"K0": 1.2}, 9000, jamiolkowski(9000, 3.4 / 3 * EFFECTIVE)),
        ({}, 1000, 0),
        ({}, 6e4, 1),
        ({"cpt": {"relative_density": "baldi"}}, 2000, math.log(2000 / 157 / 70**0.55) / 2.41),
    ],
)
def test_the_relative_density_lies_between_0_and_1(keys, qc, density):
    assert estimate("relative_density", {"kind": "sand"} | keys, qc) == approx(density)


@pytest.mark.parametrize(("level", "vertical"), [(0, 70), (6.95, 139.5), (7, 140)])
def test_jamiolkowskis_factor_for_saturated_sand_holds_below_the_water_table(level, vertical):
    layer = {"cpt": {"relative_density": "jamiolkowski_saturated"}}
    water = WATER | {"depth": level}
    gain = (-1.87 + 2.32 * math.log(9000 / math.sqrt(100 * vertical))) / 100 if level < 7 else 0
    dry = jamiolkowski(9000, 2 / 3 * vertical)
    assert estimate("relative_density", layer, 9000, water=water) == approx(dry * (1 + gain))
    assert estimate("relative_density", layer, 6e4, water=water) == 1


@pytest.mark.parametrize(
    ("qc", "phi"), [(9000, 17.6 + 11 * math.log10(9000 / 7000**0.5)), (150, 25), (1.5e5, 50)]
)
def test_kulhawy_and_maynes_phi_lies_between_25_and_50_degrees(qc, phi):
    assert estimate("phi", {"cpt": {"phi": "kulhawy_mayne"}}, qc) == approx(phi)


def behaviour_index(qc, fs, depth=7.0, cap=math.inf):
    """Robertson's (2009) Ic, as the root of his two equations."""
    net = max(qc - 20 * depth, 1)
    friction = math.log10(min(max(100 * fs / net, 0.1), 10))

    def index(exponent):
        Q = net / 100 * min((10 / depth) ** exponent, cap)
        return math.hypot(3.47 - math.log10(Q), friction + 1.22)

    exponent = brentq(lambda n: min(0.381 * index(n) + 0.005 * depth - 0.15, 1) - n, -1, 2)
    return min(index(exponent), 4)


@pytest.mark.parametrize(("choice", "cap"), [("uncapped", math.inf), ("capped", 1.7)])
@pytest.mark.parametrize(
    ("qc", "fs", "depth"), [(9000, 60, 2), (2e4, 10, 7), (700, 90, 7), (900, 30, 3), (145, 9, 7)]
)
def test_robertsons_G0(choice, cap, qc, fs, depth):
    layer = {"cpt": {"G0": "robertson", "Ic": choice}}
    factor = 0.0188 * 10 ** (0.55 * behaviour_index(qc, fs, depth, cap) + 1.68)
    assert estimate("G0", layer, qc, fs, depth) == approx(factor * (qc - 20 * depth))


def sleeve_for(qc, index, depth=7.0):
    return brentq(lambda fs: behaviour_index(qc, fs, depth) - index, 0.002 * qc, 0.09 * qc)


@pytest.mark.parametrize(("index", "kind"), [(2.59, "sand"), (2.61, "clay")])
def test_soil_behaves_as_clay_beyond_an_index_of_2_6(index, kind):
    assert cone_case({}, 2000, sleeve_for(2000, index)).layer[0].kind == kind


def mixture(layer, indices):
    """Readings from 6 m down with these behaviour indices, too far apart to be trimmed."""
    depth = 6 + 0.3 * np.arange(len(indices))
    qc = [900 if index > 2.7 else 7000 for index in indices]
    fs = [sleeve_for(*reading) for reading in zip(qc, indices, depth, strict=True)]
    profile = {"depth": depth, "qc": qc, "fs": fs}
    return case({"unit_weight": 20} | layer, profile=profile, water=WATER).layer[0]


@pytest.mark.parametrize(
    ("of_clay", "kind", "share", "doubtful"),
    [(2, "sand", 80, False), (4, "sand", 60, True), (5, "sand", 50, True), (7, "clay", 70, False)],
)
def test_most_readings_decide_the_kind_and_a_narrow_majority_is_told(
    of_clay, kind, share, doubtful
):
    layer = mixture({}, [3.0] * of_clay + [2.2] * (10 - of_clay))
    origin = layer.origin("kind")
    assert (layer.kind, origin.estimated) == (kind, True)
    assert f"{share}% of the readings" in origin.source
    assert ("split the layer" in origin.source) == doubtful


@pytest.mark.parametrize(
    ("kind", "indices", "skipped"),
    [
        ("clay", [3, 2.04, 2.06, 3], (6.3,)),
        ("clay", [3, 2.04, 2.04, 3], ()),  # half of it is no seam
        ("sand", [3, 2.04, 2.06, 3], ()),
    ],
)
def test_clay_passes_over_seams_with_an_index_under_2_05(kind, indices, skipped):
    origin = mixture({"kind": kind}, indices).origin("G0")
    assert origin.skipped == approx(skipped)
    assert ("readings in sand, by the uncapped Ic" in origin.source) == bool(skipped)


@pytest.mark.parametrize(
    ("layer", "columns", "G0"),
    [
        ({"kind": "clay"}, {"u2": [900]}, 2.78 * 2000**1.335),
        ({"kind": "sand"}, {"u2": [900]}, 1634 * 2000**0.25 * EFFECTIVE**0.375),
        ({"kind": "sand"}, {"G0": [5e4]}, 5e4),
        ({"kind": "sand", "cpt": {"G0": "mayne_rix"}}, {"G0": [5e4]}, 2.78 * 2000**1.335),
        ({"kind": "sand", "cpt": {"G0": "mayne_rix"}}, {"E": [5e4]}, 2.78 * 2000**1.335),
        ({"kind": "sand", "E": 5e4}, {}, None),
    ],
)
def test_which_G0_a_layer_takes(layer, columns, G0):
    assert approx(G0) == cone_case(layer, 2000, **columns).layer[0].G0


@pytest.mark.parametrize(
    ("chosen", "kind"),
    [({"Nkt": 15}, "clay"), ({"phi": "bolton"}, "sand"), ({"relative_density": "baldi"}, "sand")],
)
def test_a_named_correlation_tells_the_kind_and_is_refused_in_the_other(chosen, kind):
    assert (cone_case({"cpt": chosen}, 2000).layer[0].su is None) == (kind == "sand")
    other = "sand" if kind == "clay" else "clay"
    with pytest.raises(fp.CaseError, match=f"is for {kind}, and this is {other}"):
        cone_case({"cpt": chosen, "kind": other}, 2000)


@pytest.mark.parametrize(
    ("layer", "words"),
    [({}, "a cone with no fs needs"), ({"kind": "sand", "cpt": {"G0": "robertson"}}, "needs fs")],
)
def test_what_needs_the_sleeve_friction_is_refused_without_it(layer, words):
    with pytest.raises(fp.CaseError, match=words):
        cone_case(layer, 2000)


WATCHED = {"cpt.Nkt", "cpt.OCR", "cpt.Ic", "K0", ".profile.u2", ".profile.zero"}


@pytest.mark.parametrize(
    ("key", "layer", "more", "behind"),
    [
        ("su", {"kind": "clay"}, {}, {"cpt.Nkt"}),
        ("su", {"kind": "clay"}, {"fs": 50, "u2": [90]}, {"cpt.Nkt", "cpt.Ic", ".profile.u2"}),
        ("su", {"kind": "clay"}, {"u2": [90], "qt": [2020]}, {"cpt.Nkt"}),
        ("OCR", {"kind": "clay"}, {"water": {"depth": -0.05}}, {"cpt.OCR", ".profile.zero"}),
        ("relative_density", {"kind": "sand"}, {"fs": 50}, {"K0"}),
        ("G0", {"kind": "sand", "cpt": {"G0": "robertson"}}, {"fs": 50}, {"cpt.Ic"}),
    ],
)
def test_an_estimate_names_the_keys_behind_it_and_its_choices(key, layer, more, behind):
    origin = cone_case(layer, 2000, **more).layer[0].origin(key)
    assert WATCHED.intersection(origin.keys) == behind
    assert ("with Nkt = 14" in origin.source) == (key == "su")
    assert ("by the uncapped Ic" in origin.source) == (key == "G0")


@pytest.mark.parametrize(("inside", "ends"), [(10, [100, 100]), (11, [50, 50])])
def test_only_a_design_line_runs_on_to_its_readings_on_the_boundaries(inside, ends):
    """Among more than ten readings, one on a boundary may be the other soil's."""
    depth = np.linspace(2, 8, inside + 2)
    su = np.r_[100, np.full(inside, 50), 100]
    clay = {"kind": "clay", "unit_weight": 20}
    layers = [clay | {"bottom": 2, "su": 9}, clay | {"bottom": 8}, clay | {"su": 9}]
    found = case(*layers, profile={"depth": depth, "qc": 14 * su + 20 * depth})
    assert fp.case.Profile(found.layer).in_layer(1, "su", [2, 8]) == approx(ends)


@pytest.mark.parametrize(
    ("depths", "takes"), [([2, 8], True), ([4, 6], True), ([1, 4], False), ([6, 9], False)]
)
def test_a_layer_with_no_reading_of_its_own_needs_one_on_either_side(depths, takes):
    soil = {"unit_weight": 20, "su": 30}
    cone = {"depth": depths, "qc": [1000, 1000]}
    found = case(soil | {"bottom": 4}, soil | {"bottom": 6}, soil, profile=cone)
    assert (found.layer[1].G0 is not None) == takes
    assert not takes or found.layer[1].origin("G0").enclosed == (depths == [2, 8])


@pytest.mark.parametrize(
    ("qc", "su", "takes"), [("-", 30, False), ("-", "-", True), (900, 30, True)]
)
def test_a_row_that_gives_a_strength_in_place_of_qc_keeps_the_cone_out(qc, su, takes):
    soil = {"unit_weight": 20, "kind": "clay"}
    table = {"depth": [2, 5, 8], "qc": [1000, qc, 1000], "su": [20, su, 20]}
    found = case(soil | {"bottom": 4}, soil | {"bottom": 6}, soil, profile=table)
    assert (found.layer[1].G0 is not None) == takes


def test_a_missing_sleeve_reading_lies_between_its_neighbours():
    cone = {"depth": [2, 4, 8], "qc": [2000] * 3}
    holed, whole = (case({}, profile=cone | {"fs": [20, fs, 80]}) for fs in ("-", 40))
    assert value(holed, "unit_weight", 4.0) == approx(value(whole, "unit_weight", 4.0))


def test_a_design_line_bears_on_a_layer_by_one_reading_on_either_side():
    soil = {"unit_weight": 20, "kind": "clay"}
    cone = {"depth": [1, 3, 5, 7, 9], "qc": [1000] * 5}
    found = case(soil | {"bottom": 4}, soil | {"bottom": 6}, soil, profile=cone)
    assert found.layer[1].origin("su").read == (3, 7)


def test_a_cone_that_starts_at_the_surface_is_read_from_there():
    cone = {"depth": np.linspace(0, 9, 31), "qc": np.full(31, 1000)}
    found = case({"unit_weight": 20, "kind": "clay"}, profile=cone)
    assert found.layer[0].origin("su").read == (0, 9)
