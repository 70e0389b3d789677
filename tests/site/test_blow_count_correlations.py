"""The correlations with blow counts against their formulas, and which tests a layer takes."""

import math

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from tests.site.sites import case, value

CLAY = {"kind": "clay", "unit_weight": 20, "spt": {"f1": 5}}
SAND = {"kind": "sand", "unit_weight": 20}
PCF = 0.1570875  # kN/m3


def estimate(key, layer, depth=5.0, water=None, **columns):
    """From one test. At 5 m the effective stress is one atmosphere."""
    profile = {"depth": [depth]} | {name: [cell] for name, cell in columns.items()}
    return float(value(case(layer, profile=profile, water=water), key, depth))


@pytest.mark.parametrize(
    ("depth", "sea", "factor"),
    [
        (3.9, 0, 0.75),
        (4, 0, 0.85),
        (5.9, 0, 0.85),
        (6, 0, 0.95),
        (9.9, 0, 0.95),
        (9.9, 0.2, 1),
        (4.5, -3, 0.85),
    ],
)
def test_skemptons_rods_reach_up_through_free_water(depth, sea, factor):
    assert estimate("su", CLAY, depth, {"depth": -sea}, N=10) == approx(50 * factor)


@pytest.mark.parametrize(
    ("columns", "N60", "words"),
    [
        ({}, [12, 12, 12, 12], "an assumed 60 % energy"),
        ({"energy_ratio": 75, "energy_ratios": [50] * 4}, [15] * 4, "for 75 % energy"),
        ({"energy_ratios": [50, "-", 55, 90]}, [10, 11, 11, 18], "the file's 50 to 90 % energy"),
        ({"N60": [7, "-", "-", 9]}, [7, 12, 12, 9], "N corrected"),
        ({"N60": [7, 7, 8, 9]}, [7, 7, 8, 9], "N60 as given"),
    ],
)
@pytest.mark.parametrize("factor", [None, 1.15])
def test_counts_are_brought_to_60_per_cent_of_the_energy(columns, N60, words, factor):
    layer = CLAY | {"spt": {"f1": 5, "rod_correction": False, "factor": factor}}
    found = case(layer, profile={"depth": [1, 3, 5, 7], "N": [12] * 4} | columns)
    assert value(found, "su", [1, 3, 5, 7]) == approx(5 * (factor or 1) * np.array(N60))
    assert words in found.layer[0].origin("su").source


@pytest.mark.parametrize(
    ("plasticity", "f1"),
    [
        (None, 4.5),
        (10, 6.8),
        (17.5, 6.15),
        (22.5, 5.15),
        (27.5, 4.65),
        (35, 4.45),
        (50, 4.35),
        (80, 4.3),
    ],
)
def test_salgados_strength_of_clay(plasticity, f1):
    layer = {"kind": "clay", "plasticity_index": plasticity}
    found = case(layer, profile={"depth": [5], "N60": [10]}).layer[0]
    assert found.su == approx(10 * f1)
    assert ("plasticity_index = 30" in found.origin("su").source) == (plasticity is None)


@pytest.mark.parametrize(
    ("kind", "N60", "pcf"),
    [("sand", 5, 126), ("clay", 20, 107.5 + 5.116 * math.log(20)), ("clay", 0.5, 107.5)],
)
def test_olsons_unit_weight(kind, N60, pcf):
    assert estimate("unit_weight", {"kind": kind}, N60=N60) == approx(pcf * PCF, rel=1e-5)


@pytest.mark.parametrize(
    ("depth", "N60", "N1"), [(5, 15, 15), (3.2, 12, 15), (9.8, 21, 15), (1, 12, 24), (5, 70, 60)]
)
def test_skemptons_density_from_liao_and_whitmans_count(depth, N60, N1):
    assert estimate("relative_density", SAND, depth, N60=N60) == approx(math.sqrt(N1 / 60))


@pytest.mark.parametrize(
    ("name", "N1", "phi"),
    [
        (None, 15, 33 + 3 * (5 * 0.5 - 1)),
        ("bolton", 15, 33 + 3 * (5 * 0.5 - 1)),
        ("wolff", 20, 27.1 + 6 - 0.216),
        ("wolff", 90, 27.1 + 18 - 1.944),
        ("hatanaka_uchida", 20, 20 + math.sqrt(15.4 * 20)),
        ("hatanaka_uchida", 1, 25),
        ("hatanaka_uchida", 90, 50),
    ],
)
def test_the_friction_angle(name, N1, phi):
    assert estimate("phi", SAND | {"spt": {"phi": name}}, N60=N1) == approx(phi)


def test_what_the_layer_gives_holds():
    wolff = SAND | {"spt": {"phi": "wolff"}}
    assert estimate("phi", wolff | {"phi": 31}, N60=20) == 31
    assert estimate("phi", wolff | {"relative_density": 0.3}, N60=20) == approx(32.884)
    assert estimate("relative_density", wolff | {"relative_density": 0.3}, N60=20) == 0.3
    assert estimate("su", CLAY | {"su": 31}, N60=20) == 31


@pytest.mark.parametrize(
    ("layer", "has_G0"),
    [
        (CLAY, True),
        (CLAY | {"su": 30}, False),
        (SAND, True),
        (SAND | {"relative_density": 1}, False),
    ],
)
def test_blow_counts_that_give_the_strength_give_a_stiffness_too(layer, has_G0):
    found = case(layer, profile={"depth": [5], "N60": [10]})
    assert (found.layer[0].G0 is not None) == has_G0


def test_the_correction_for_overburden_changes_along_a_design_line():
    found = case(SAND, profile={"depth": [0, 10], "N60": [15, 15]})
    depth = np.array([1.5, 3.5, 8])
    assert value(found, "relative_density", depth) == approx(0.5 * (5 / depth) ** 0.25)


@pytest.mark.parametrize(
    ("depths", "counts", "read"),
    [  # the layer runs from 4 to 6 m
        ([3, 4, 5, 6, 7], [1, 2, 3, 4, 5], (4, 5)),  # a test is driven down from its depth
        ([3, 4, 5, 6], [1, 2, 3, 4], (4, 6)),  # unless nothing lies below
        ([3, 4, 5, 7], [1, 2, 3, 4], (4, 5)),
        ([1, 2, 7, 8], [1, 2, 3, 4], (2, 7)),
        ([2, 7, 8], [2, 3, 4], (2, 7)),
        ([2, 5, 7], [2, "-", 4], (2, 7)),
        ([1, 2], [1, 2], None),
        ([7, 8], [1, 2], None),
        ([6], [1], None),
        ([0, 5, 5, 9], [1, 2, 3, 4], (0, 9)),  # a design line with a step
        ([0, 4.5, 5, 9], [2, 2, 3, 3], (0, 9)),  # and one of strata
        ([0, 2, 2, 3], [1, 2, 3, 4], None),
    ],
)
def test_the_tests_that_bear_on_a_layer(depths, counts, read):
    other = {"su": 9, "unit_weight": 20}
    middle = {"bottom": 6, "py": "api_clay"}
    found = case(other | {"bottom": 4}, middle, other, profile={"depth": depths, "N60": counts})
    origin = found.layer[1].origin("su")
    assert (origin and origin.read) == read


def logged(strata, layer=None, depths=(1, 4, 7)):
    profile = {"depth": depths, "N60": 10 + np.arange(len(depths)), "strata": strata}
    return case({"bottom": 30} | (layer or {}), profile=profile).layer[0]


@pytest.mark.parametrize(
    ("strata", "kind", "share", "doubtful"),
    [  # the pile ends at 10 m
        ([[0, 3, "sand"], [3, 10, "clay"], [10, 30, "sand"]], "clay", 70, False),
        ([[0, 4, "other"], [4, 12, "sand"], [20, 30, "clay"]], "sand", 60, True),
        ([[1, 1.5, "clay"]], "clay", 100, False),
    ],
)
def test_the_log_beside_the_pile_decides_the_kind(strata, kind, share, doubtful):
    layer = logged(strata)
    origin = layer.origin("kind")
    assert (layer.kind, origin.estimated) == (kind, True)
    assert f"{share}% of it" in origin.source
    assert ("split the layer" in origin.source) == doubtful


def test_springs_go_before_the_log_and_half_is_no_majority():
    layer = logged([[0, 30, "clay"]], {"py": "api_sand"})
    assert (layer.kind, layer.origin("kind").estimated) == ("sand", True)
    halves = [[0, 5, "clay"], [5, 10, "sand"]]
    with pytest.raises(fp.CaseError, match="no log says which it is"):
        logged(halves)
    assert logged(halves, {"E": 1e4}).kind is None


@pytest.mark.parametrize(
    ("strata", "kind"), [(None, None), ([[10, 12, "clay"], [12, 30, "sand"]], "sand")]
)
def test_a_layer_below_the_toe_follows_its_whole_log_and_needs_no_kind(strata, kind):
    profile = {"depth": [5, 15, 25], "N60": [10, 11, 12], "strata": strata}
    assert case(CLAY, {"bottom": 30}, profile=profile).layer[1].kind == kind


def test_nor_does_a_layer_whose_table_gives_its_stiffness():
    assert case({}, profile={"depth": [5], "N60": [10], "G0": [2e4]}).layer[0].kind is None


@pytest.mark.parametrize(
    ("seam", "skipped"),
    [  # a test counts from the middle of its drive, 0.3 m down
        ([3.25, 3.35, "sand"], (3,)),
        ([2.9, 3.25, "sand"], ()),
        ([3.25, 3.35, "other"], ()),
        ([3.25, 5.35, "sand"], (3, 5)),
        ([3.25, 7.35, "sand"], ()),  # most of them
    ],
)
def test_tests_in_a_seam_of_the_other_soil_are_passed_over(seam, skipped):
    origin = logged([seam], CLAY, depths=(1, 3, 5, 7)).origin("su")
    assert origin.skipped == skipped
    assert ("in other soil" in origin.source) == bool(skipped)


@pytest.mark.parametrize(("chosen", "kind"), [({"f1": 5}, "clay"), ({"phi": "wolff"}, "sand")])
def test_a_named_correlation_tells_the_kind_and_is_refused_in_the_other(chosen, kind):
    assert (logged(None, {"spt": chosen}).su is None) == (kind == "sand")
    other = "sand" if kind == "clay" else "clay"
    with pytest.raises(fp.CaseError, match=f"is for {kind}, and this is {other}"):
        logged(None, {"spt": chosen, "kind": other})


def test_a_cone_goes_before_blow_counts_unless_they_are_named():
    both = {"N60": 10, "qc": 1500}
    assert estimate("su", CLAY | {"spt": None}, **both) == approx(100)
    assert estimate("su", CLAY, **both) == approx(50)
    with pytest.raises(fp.CaseError, match="either cpt or spt"):
        estimate("su", CLAY | {"cpt": {"Nkt": 15}}, **both)
    with pytest.raises(fp.CaseError, match="no profile has an N"):
        case(CLAY)


def test_a_layers_own_table_without_counts_leaves_the_sites():
    layer = CLAY | {"profile": {"depth": [5], "OCR": [2]}}
    assert estimate("su", layer, N60=10) == approx(50)
