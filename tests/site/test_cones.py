"""Cone tests as contractors deliver them: in pushes, below a hole, with voids, under the sea."""

import csv
import math

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.cli import main
from tests.site.site_files import CLAY, SAND, cone, depths, gef, group, site, stored, warnings
from tests.site.sites import case, value

STARTS = [0.02, 0.35, 0.68]  # of the ground's resistance, at the first readings of a push


def push(number, top, bottom, slack=True):
    """In sand whose qc is 6 + 2 z MPa."""
    levels = depths(top, bottom)
    shares = [*STARTS, *[1] * len(levels)] if slack else [1] * len(levels)
    pairs = zip(levels, shares, strict=False)
    return [(number, z, share * (6 + 2 * z), share * (42 + 14 * z)) for z, share in pairs]


WHOLE = cone(*push(1, 0, 12, slack=False))
GAPPED = cone(*push(1, 0, 0.8, slack=False), *push(2, 4, 7), *push(3, 8, 12))


def displacement(case):
    return fp.solve(case).head.displacement


@pytest.mark.parametrize(
    "text",
    [
        GAPPED,
        cone(*push(1, 0, 1.95, slack=False), *push(2, 2, 12)),
        cone(*push(2, 1.9, 12), *push(1, 0, 1.95, slack=False)),
    ],
    ids=["gaps", "end to end", "overlapping"],
)
def test_pushes_give_what_one_push_gives(tmp_path, text):
    whole = site(tmp_path, WHOLE, SAND)
    pushed = stored(site(tmp_path, text, SAND))
    z = [1, 2, 2.05, 3, 4.05, 7.5]
    assert value(pushed, "G0", z) == approx(value(whole, "G0", z), rel=1e-3)
    assert displacement(pushed) == approx(displacement(whole), rel=1e-3)
    assert "it is the start of a push" in warnings(pushed)
    assert "left out" not in warnings(whole)


def test_a_gap_is_named_and_weighed_by_the_pile(tmp_path):
    text = warnings(site(tmp_path, GAPPED, SAND))
    assert "no readings from 0.8 to 4 m" in text and "from 7 to 8 m" in text
    assert "in 4.7 of the top 6 widths" in text  # (3.6 - 0.8) / 0.6


def test_the_start_of_a_push_stays_on_request(tmp_path):
    kept = site(tmp_path, GAPPED, SAND, profile={"trim": False})
    assert value(kept, "relative_density", 4.0) == 0


def test_a_spike_at_the_end_of_a_push_does_not_fill_the_gap(tmp_path):
    upper = [(1, z, 5, 40) for z in depths(0, 1, 0.02)] + [(1, 1.02, 20, 40)]
    found = site(tmp_path, cone(*upper, *((2, z, 5, 40) for z in depths(4, 12, 0.02))), SAND)
    level = site(tmp_path, cone(*((1, z, 5, 40) for z in depths(0, 12, 0.02))), SAND)
    assert value(found, "G0", 2.0) == approx(value(level, "G0", 2.0), rel=0.04)


def test_a_layer_in_a_gap_is_classed_by_the_ground_on_either_side(tmp_path):
    rows = [*push(1, 0, 0.7, slack=False), (1, 0.75, 7.5, ""), (1, 0.8, 7.6, ""), *push(2, 4, 12)]
    found = site(tmp_path, cone(*rows), SAND | {"bottom": 1.5}, SAND | {"bottom": 3}, SAND)
    whole = site(tmp_path, WHOLE, SAND)
    assert value(found, "G0", 2.0) == approx(value(whole, "G0", 2.0), rel=1e-3)
    assert "layer[2]: the readings of G0, relative_density are none in it" in warnings(found)


def test_a_resistance_that_grows_from_nothing_is_no_start_of_a_push(tmp_path):
    rows = [(1, z, 0.04 * z, 2 * z) for z in depths(0.3, 12, 0.1)]
    assert "left out" not in warnings(site(tmp_path, cone(*rows), CLAY))


@pytest.mark.parametrize("stated", [True, False], ids=["stated", "zeros in the hole"])
def test_sand_is_continued_up_through_a_pre_drilled_top(tmp_path, stated):
    ground = [(1.8, 0.4, 0.05), (1.9, 5.7, 0.05), *((z, 8, 0.05) for z in depths(2, 20, 0.1))]
    hole = [(z, 0.3 if stated else 0.0, 0) for z in depths(0, 1.7, 0.1)]
    headers = ["#MEASUREMENTVAR= 13, 1.8, m, pre-excavated"] if stated else []
    layer = SAND | {"bottom": 20}
    found = site(tmp_path, gef(hole + ground, *headers), layer)
    twin = site(tmp_path, gef([(z, 8, 0.05) for z in depths(0, 20, 0.1)]), layer)
    assert displacement(found) == approx(displacement(twin), rel=0.005)
    assert "nothing is measured in 3.3 of the top 6 widths" in warnings(found)
    assert "nothing is measured" not in warnings(found.updated({"ground.scour": 2}))


@pytest.mark.parametrize("blank", [(2, 99), (7, 9)], ids=["below", "mid-column"])
def test_an_empty_qt_follows_from_qc_row_by_row(tmp_path, blank):
    def row(z):
        qc = 1.5 if 7.5 <= z <= 8.5 else 0.6
        return (1, z, qc, 60, *(("", "") if blank[0] < z < blank[1] else (0, qc)))

    text = cone(*map(row, depths(0.25, 12, 0.25)), more="SCPT_PWP2:kPa SCPT_QT:MPa")
    assert value(site(tmp_path, text, CLAY), "su", 8.0) == approx((1500 - 144) / 14)


def test_a_qt_far_below_its_qc_is_left_out():
    readings = {"depth": [1, 4, 9], "qc": [700, 1000, 1500], "qt": [150, 28, 18]}
    found = case({"unit_weight": 18, "kind": "clay"}, profile=readings)
    assert value(found, "su", 1.0) == approx((700 - 18) / 14)
    assert "left out qt at 1, 4, 9 m: it lies far below its qc" in warnings(found)


def piezocone(u2=lambda z: 100 + 40 * z):
    rows = [(1 + (z > 6), z, 0.2 + 0.04 * z, 12, u2(z)) for z in depths(0.25, 12, 0.25)]
    ratios = group("SCPG", "SCPG_TESN SCPG_CAR", (1, 0.8), (2, 0.5))
    return ratios + cone(*rows, more="SCPT_PWP2:kPa")


def test_each_push_has_its_own_area_ratio(tmp_path):
    found = stored(site(tmp_path, piezocone(), CLAY))
    expected = [(320 + 0.2 * 220 - 54) / 14, (560 + 0.5 * 460 - 162) / 14]
    assert value(found, "su", [3, 9]) == approx(expected)
    typed = found.updated({"profile.area_ratio": 1})
    assert value(typed, "su", 9.0) == approx((560 - 162) / 14)
    assert "the given area_ratio = 1 is used, not the file's" in warnings(typed)


@pytest.mark.parametrize("marker", [-999, -9999.0, -999.25, 99999])
def test_a_void_takes_the_pore_pressure_of_the_rows_beside_it(tmp_path, marker):
    found = site(tmp_path, piezocone(lambda z: marker if z == 3 else 100 + 40 * z), CLAY)
    assert value(found, "su", 3.0) == approx((320 + 0.2 * 220 - 54) / 14)
    assert f"left out u2 at 3 m: {marker:g} marks a void" in warnings(found)


def test_an_undeclared_void_in_gef_is_left_out(tmp_path):
    found = site(tmp_path, gef([(1, 8, 0.05), (2, 9999, 0.05), (3, 8, -9999)]), SAND)
    assert (found.profile.qc, found.profile.fs) == ((8000, "-", 8000), (50, 50, "-"))


@pytest.mark.parametrize("tip", ["qc", "qt"])
@pytest.mark.parametrize("zero", [None, "water_surface"])
def test_the_depth_of_the_sea_changes_no_property(tip, zero):
    z = np.linspace(0, 10, 6)
    readings = {"depth": z, tip: 140 + 37 * z, "fs": 5 + z, "u2": 50 + 25 * z}
    layer = {"cpt": {"G0": "robertson"}}
    shore = case(layer, profile=readings | {"area_ratio": 0.7}, water={"depth": 0})
    if zero:  # a cone that was zeroed on deck reads the sea too
        sea = 25 * 9.81
        readings[tip] = readings[tip] + sea * (0.7 if tip == "qc" else 1)
        readings |= {"u2": readings["u2"] + sea, "zero": zero}
    offshore = case(layer, profile=readings | {"area_ratio": 0.7}, water={"depth": -25})
    for key in ("su", "OCR", "G0", "unit_weight"):
        assert value(offshore, key, z) == approx(value(shore, key, z))
    assert ("taken to read zero at the seabed" in warnings(offshore)) == (zero is None)
    assert "seabed" not in warnings(shore)


@pytest.mark.parametrize("level", [-3, 0, 2.1])
def test_suction_stiffens_sand_above_the_water_table_only(level):
    layer = {"unit_weight": 20, "relative_density": 0.7, "K0": 1, "suction": 30}
    water = {"depth": level, "unit_weight": 10}
    found = case(layer, analysis={"soil": "hardening"}, water=water)
    top = max(level, 0)
    stresses = {top + 1e-12: 20 * top, 10: 100 + 10 * top}
    if level > 0:
        stresses[top - 1e-12] = 20 * top + 30
    for depth, stress in stresses.items():  # Seed and Idriss, with K2 = 58
        assert value(found, "G0", depth) == approx(218.8 * 58 * math.sqrt(stress), abs=0.1)


def at_low_stress(qc, fs, layer, level=0):
    """At 3 m, under 60 kPa of total stress; 30 kPa of it is effective below water."""
    readings = {"depth": [2.9, 3], "qc": [qc] * 2, "fs": [fs] * 2}
    water = {"depth": level, "unit_weight": 10}
    return case({"unit_weight": 20} | layer, profile=readings, water=water)


@pytest.mark.parametrize(("choice", "cap"), [(None, math.inf), ("capped", 1.7)])
def test_the_behaviour_index_solves_robertsons_equations(choice, cap):
    found = at_low_stress(1500, 40, {"cpt": {"G0": "robertson", "Ic": choice}})
    net = 1500 - 60
    Ic = (math.log10(value(found, "G0", 3.0) / 0.0188 / net) - 1.68) / 0.55
    Q = net / 100 * min((100 / 30) ** (0.381 * Ic + 0.05 * 0.3 - 0.15), cap)
    assert math.hypot(3.47 - math.log10(Q), math.log10(100 * 40 / net) + 1.22) == approx(Ic)
    assert f"by the {choice or 'uncapped'} Ic" in found.layer[0].origin("G0").source


def test_where_the_two_indices_disagree_the_springs_decide():
    undecided = at_low_stress(1500, 40, {})
    assert undecided.layer[0].kind == "sand"
    assert "but 100% as clay by the capped Ic; give its kind" in warnings(undecided)
    assert at_low_stress(1500, 40, {"py": "api_clay"}).layer[0].kind == "clay"
    assert at_low_stress(1500, 40, {"cpt": {"Ic": "capped"}}).layer[0].kind == "clay"


def test_saturated_sand_is_denser_by_jamiolkowskis_factor():
    chosen = {"cpt": {"relative_density": "jamiolkowski_saturated"}}

    def gain(level):
        saturated = value(at_low_stress(8000, 40, chosen, level), "relative_density", 3.0)
        return saturated / value(at_low_stress(8000, 40, {}, level), "relative_density", 3.0)

    assert gain(0) == approx(1 + (-1.87 + 2.32 * math.log(8000 / math.sqrt(100 * 30))) / 100)
    assert gain(5) == 1
    assert "as for dry sand" in warnings(at_low_stress(8000, 40, {}))


def test_the_soil_command_shows_what_was_left_out_and_bridged(tmp_path, capsys):
    found = site(tmp_path, GAPPED.replace("BH1", "=1+1"), SAND, name="=a.ags")
    (tmp_path / "case.toml").write_text(fp.case.case_to_toml(found))
    assert main(["soil", str(tmp_path / "case.toml"), "--out", str(tmp_path / "out")]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "=a.ags, =1+1 0.8 4.15 the cone bridged" in lines
    assert "=a.ags, =1+1 qc 6 4, 4.05, 4.1, 8, 8.05, 8.1 m it is the start of a push" in lines
    rows = list(csv.DictReader((tmp_path / "out" / "left_out.csv").read_text().splitlines()))
    assert [float(row["depth_m"]) for row in rows] == [4, 4.05, 4.1, 8, 8.05, 8.1]
    assert float(rows[0]["value"]) == approx(280) and rows[0]["source"].startswith("'=")
