"""Standard penetration tests, from the driller's record to a load curve."""

import math

import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.inputs.ags.strata import kind_of
from fem_pile.inputs.blows import blow_count
from tests.site.site_files import group, site, stored, warnings
from tests.site.sites import case, value

WATER = {"depth": 0, "unit_weight": 10}
LOG = group(
    "GEOL",
    "GEOL_TOP:m GEOL_BASE:m GEOL_DESC",
    (0, 2, "Firm brown sandy CLAY with gravel"),
    (2, 12, "Medium dense clayey SAND"),
)
BOREHOLE = LOG + group(
    "ISPT",
    "ISPT_TOP:m ISPT_NVAL ISPT_ERAT:%",
    (0.5, 8, 72),
    (1.5, 10, ""),
    (2, 15, 72),
    (6, 21, 72),
    (11, 29, 72),
)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("15", 15),
        ("4-7-8", 15),
        ("2,3/3,4,4,4", 15),
        ("N=15 (2,3/3,4,4,4)", 15),
        ("50/200mm", 75),
        ("50/0.2", 75),
        ("N=50 (5,7/11,20,19 for 50mm)", 75),
        ('50 for 3"', 100),
        (">50", 50),
        ("refusal", 50),
        ("WOH", 0),
    ],
)
def test_a_drillers_entry_is_a_count_for_300_mm(text, count):
    assert blow_count(text).value == approx(count)


@pytest.mark.parametrize(
    ("cells", "count"),
    [
        ({"NVAL": 15, "NPEN": 450}, 15),
        ({"NVAL": 15, "NPEN": 0}, 15),
        ({"NVAL": 55, "NPEN": 300}, 55),
        ({"NVAL": 0}, 0),
        ({"INC3": 3, "INC4": 4, "INC5": 4, "INC6": 4}, 15),
        ({"MAIN": 50, "NPEN": 350}, 75),
        ({"NVAL": 50, "NPEN": 0.35}, 75),
        ({"NVAL": 50, "INC3": 20, "INC4": 15, "INC5": 15, "PEN3": 75, "PEN4": 75, "PEN5": 50}, 75),
        ({"NVAL": 150, "MAIN": 50, "NPEN": 250}, 150),
        ({"NVAL": "50/200"}, 75),
        ({"NVAL": 50, "REP": "50 (5,7/50 for 200mm)", "NPEN": 350}, 75),
        ({"REP": "N=50 (10,14/50 for 200mm)"}, 75),
        ({"NVAL": 0, "SEAT": 50, "NPEN": 40}, 100),
    ],
    ids=str,
)
def test_each_record_of_a_test_gives_its_count(tmp_path, cells, count):
    headings = " ".join(f"ISPT_{suffix}" for suffix in cells)
    text = group("ISPT", f"ISPT_TOP:m {headings}", (3, *cells.values()))
    found = site(tmp_path, text, {"kind": "sand"})
    assert found.profile.N[0] == approx(count)
    assert ("a partial drive is scaled" in warnings(found)) == (count > 60)


def one_test(layer, depth=7.0, **profile):
    """N = 20, under 10 kPa of effective stress for each metre."""
    readings = {"depth": [depth], "N": [20]} | profile
    return case({"unit_weight": 20} | layer, profile=readings, water=WATER)


N1 = 20 * 75 / 60 * 0.95 * math.sqrt(100 / 70)


@pytest.mark.parametrize(
    ("layer", "key", "expected"),
    [  # the formulas as groundhog 0.15.0 and UFS 3-220-10 have them
        ({"kind": "sand"}, "relative_density", math.sqrt(N1 / 60)),
        ({"kind": "sand"}, "phi", 33 + 3 * (5 * math.sqrt(N1 / 60) - 1)),
        ({"spt": {"phi": "wolff"}}, "phi", 27.1 + 0.3 * N1 - 0.00054 * N1**2),
        ({"spt": {"phi": "hatanaka_uchida"}}, "phi", 20 + math.sqrt(15.4 * N1)),
        ({"kind": "clay"}, "su", 4.5 * 23.75),
        ({"kind": "clay", "plasticity_index": 20}, "su", 5.5 * 23.75),
        ({"spt": {"f1": 6, "rod_correction": False, "factor": 1.05}}, "su", 6 * 25 * 1.05),
        ({"kind": "sand", "unit_weight": None}, "unit_weight", 126 * 0.157087),
        ({"kind": "clay", "unit_weight": None}, "unit_weight", 19.4325),
    ],
)
def test_the_correlations_and_their_corrections(layer, key, expected):
    assert value(one_test(layer, energy_ratio=75), key, 7.0) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(("depth", "factor"), [(1, 0.75), (5, 0.85), (9, 0.95)])
def test_short_rods_count_for_less(depth, factor):
    assert one_test({"spt": {"f1": 5}}, depth).layer[0].su == approx(100 * factor)


def test_the_overburden_factor_is_at_most_two():
    assert one_test({"kind": "sand"}, 1.0).layer[0].relative_density == approx(math.sqrt(30 / 60))


def test_N60_is_not_corrected_again():
    found = one_test({"spt": {"f1": 5}}, 1.0, N=None, N60=[20], energy_ratio=80)
    assert found.layer[0].su == approx(100)


def test_a_table_of_strata_gives_each_layer_its_own_count():
    readings = {"depth": [0, 3, 3, 10], "N60": [4, 4, 30, 30]}
    clay = {"spt": {"f1": 5}}
    found = case(clay | {"bottom": 3}, clay, profile=readings)
    assert value(found, "su", [0, 2.99, 3.01, 10]) == approx([20, 20, 150, 150])


@pytest.mark.parametrize(
    ("description", "kind"),
    [
        ("Stiff sandy CLAY with pockets of SAND", "clay"),
        ("Dense clayey SAND and GRAVEL of SANDSTONE", "sand"),
        ("MADE GROUND: soft gravelly clay. Sand is fine", "clay"),
        ("Interbedded SAND and CLAY", "other"),
        ("Soft sandy SILT", "other"),
        ("Weak red SANDSTONE", "other"),
    ],
)
def test_a_log_names_its_principal_soil(description, kind):
    assert kind_of(description) == kind


def test_the_log_says_clay_or_sand_and_a_test_belongs_below_its_depth(tmp_path):
    found = stored(site(tmp_path, BOREHOLE, {"bottom": 2}, {}))
    assert [layer.kind for layer in found.layer] == ["clay", "sand"]
    assert value(found, "su", 2.0) == approx(4.5 * 10 * 72 / 60 * 0.75)  # the hammer of the others


def test_tests_in_the_other_soil_are_passed_over_and_a_wrong_kind_is_warned_of(tmp_path):
    assert "without 2 of its tests in other soil" in warnings(site(tmp_path, BOREHOLE, {}))
    as_clay = site(tmp_path, BOREHOLE, {"py": "api_clay"})
    assert "is taken as clay, but site.txt, BH1 logs 80% of it as sand" in warnings(as_clay)


def test_blow_counts_alone_do_not_tell_clay_from_sand():
    with pytest.raises(fp.CaseError, match=r"layer\[1\].kind is missing; blow counts need"):
        one_test({})
    assert one_test({"E": 1e4, "nu": 0.3}).layer[0].phi is None


def test_a_measured_strength_goes_before_blow_counts_unless_they_are_named():
    assert one_test({}, su=[33]).layer[0].su == 33
    assert one_test({"spt": {"f1": 5}}, su=[33]).layer[0].su == approx(95)


@pytest.mark.parametrize("method", ["winkler", "continuum"])
def test_a_borehole_of_blow_counts_gives_a_load_curve_and_lists_its_estimates(tmp_path, method):
    layers = [{"bottom": 2}, {}]
    tables = {"analysis": {"soil": "hardening"}, "mesh": {"refinement": -4}}
    if method == "winkler":
        layers = [{"bottom": 2, "py": "api_clay"}, {"py": "api_sand"}]
        tables = {}
    pile = {"width": 1, "length": 3, "E": 3e7}
    found = site(tmp_path, BOREHOLE, *layers, pile=pile, load={"H": 30, "steps": 2}, **tables)
    result = fp.solve(found)
    half, whole = (step.displacement for step in result.steps)
    assert 0 < 2 * half <= whole * (1 + 1e-9)
    text = "\n".join(result.warnings)
    for source in ("Salgado", "Skempton", "Liao", "Olson", "Andersen", "Seed", "72 % energy"):
        assert source in text
    assert "blow counts are a rough measure" in text


def test_a_third_drive_that_was_cut_short_counts_with_the_second():
    assert blow_count("10-45-5/25mm").value == approx(50 * 300 / 175)


@pytest.mark.parametrize(
    ("headings", "cells", "count"),
    [
        ("MAIN NPEN:cm", (12, 45), 12),
        ("NVAL NPEN:in", (55, 18), 55),
        ("NVAL NPEN:cm", (50, 35), 75),
        ("INC1 INC2 INC3 PEN1:mm PEN2:mm PEN3:mm", (3, 5, 7, 150, 150, 150), 12),
        ("INC1 INC2 INC3 INC4 PEN1:in PEN2:in PEN3:in PEN4:in", (3, 5, 7, 9, 6, 6, 6, 6), 12),
        ("INC1 INC3 INC5 PEN1:mm PEN3:mm PEN5:mm", (3, 5, 7, 150, 150, 150), 12),
        ("NVAL NPEN:mm REP", (50, 300, "50 (4,6/50 for 150mm)"), 100),
    ],
)
def test_drives_of_other_lengths_and_in_other_units(tmp_path, headings, cells, count):
    headings = " ".join(f"ISPT_{heading}" for heading in ["TOP:m", *headings.split()])
    found = site(tmp_path, group("ISPT", headings, (3, *cells)), {"kind": "sand"})
    assert found.profile.column("N") == approx([count])


def test_a_test_belongs_to_the_layer_in_which_its_blows_are_counted(tmp_path):
    clay = {"bottom": 3.1, "kind": "clay", "spt": {"f1": 5}}
    text = "depth,N60\n1,4\n2,4\n3,30\n5,35\n"
    assert value(site(tmp_path, text, clay, {"kind": "sand"}), "su", 2.9) == approx(20)
