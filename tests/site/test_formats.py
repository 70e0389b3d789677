"""AGS3, GEF and BRO XML; flaws in what is not read; limits; and a change of file."""

import pytest
from pytest import approx

import fem_pile as fp
from tests.site.site_files import CLAY, SAND, gef, group, site, stored, warnings
from tests.site.sites import AGS, GEF, value

VANES = ("IVAN", "IVAN_DPTH:m IVAN_IVAN:kN/m2", (1, 30), (6, 55))
BRO = """<?xml version="1.0" encoding="UTF-8"?>
<dispatchDataResponse xmlns="urn:a" xmlns:c="urn:b"><dispatchDocument><CPT_O>
<c:broId>CPT1</c:broId><c:date>2019-02-30</c:date>
<conePenetrometerSurvey>
<c:trajectory><c:predrilledDepth uom="m">1.0</c:predrilledDepth></c:trajectory>
<c:conePenetrometer><c:coneSurfaceQuotient>0.6</c:coneSurfaceQuotient></c:conePenetrometer>
<c:conePenetrationTest><c:cptResult>
<c:encoding><c:TextEncoding tokenSeparator="," blockSeparator=";"/></c:encoding>
<c:values>0.5,0.5,-999999,0.1,0,0;3.1,3.0,-999999,9,0.05,0.03;
6.2,-999999,-999999,12,-999999,0.06;9.3,9.0,-999999,15,0.07,0.09;</c:values>
</c:cptResult></c:conePenetrationTest>
<c:dissipationTest><c:disResult><c:values>1,2,3</c:values></c:disResult></c:dissipationTest>
<c:parameters><c:penetrationLength>ja</c:penetrationLength><c:depth>ja</c:depth>
<c:elapsedTime>nee</c:elapsedTime><c:coneResistance>ja</c:coneResistance>
<c:localFriction>ja</c:localFriction><c:porePressureU2>ja</c:porePressureU2></c:parameters>
</conePenetrometerSurvey></CPT_O></dispatchDocument></dispatchDataResponse>
"""


@pytest.mark.parametrize(
    "flawed",
    [
        group("GEOL", "GEOL_TOP:m GEOL_DESC GEOL_BASE:m", (0, "Firm CLAY.\nA drain.", 12)),
        group("LOCA", "LOCA_LAT LOCA_REM", ("52°10'20.0\"", "")),
        group("LOCA", "LOCA_LAT LOCA_LAT", (1,)) * 2,
        group("GEOL", "GEOL_TOP:yards? GEOL_BASE", (0, "deep")),
        group(*VANES[:2], (1, 2, 3), hole="BH2"),
        "A line of no group\n",
    ],
    ids=["line break", "seconds", "twice", "log", "another hole", "stray"],
)
def test_a_flaw_in_what_is_not_read_stops_nothing(tmp_path, flawed):
    found = site(tmp_path, flawed + group(*VANES), CLAY, profile={"location": "BH1"})
    assert found.profile.su == (30, 55)


def test_a_remark_in_a_group_that_is_read_may_have_line_breaks_and_quotes(tmp_path):
    rows = [(1, "Torn\nvane", 30), (6, 'A 2" vane', 55)]
    text = group("IVAN", "IVAN_DPTH:m IVAN_REM IVAN_IVAN:kPa", *rows)
    assert site(tmp_path, text, CLAY).profile.su == (30, 55)


AGS3 = """"**DICT"
"*DICT_TYPE","*DICT_GRP"
"GROUP","BKFL"
"HEADING","HOLE"

"**IVAN"
"*HOLE_ID","*IVAN_DPTH",
"*?IVAN_REM","*IVAN_IVAN"
"<UNITS>","ft",
"","psf"
"BH1","10","A long rem",""
"<CONT>","","ark","1000"

"**STCN"
"*HOLE_ID","*STCN_DPTH","*STCN_RES","*STCN_FRES"
"BH1","4.0","0.9","30"
"""


def test_ags3_with_continued_rows_a_dictionary_and_default_units(tmp_path):
    profile = site(tmp_path, AGS3, CLAY).profile
    assert profile.depth == approx((3.048, 4))
    assert profile.su[0] == approx(47.88, rel=1e-4)
    assert (profile.qc[1], profile.fs[1]) == (900, 30)


@pytest.mark.parametrize(
    "header",
    ["#FILEDATE= 2019, 02, 30", "#XYID= none", "#MEASUREMENTVAR= 5, ?, mm", "a wrapped comment"],
)
def test_no_unused_header_of_gef_stops_the_reading(tmp_path, header):
    assert site(tmp_path, gef([(1, 8, 0.05)], header), SAND).profile.qc == (8000,)


def test_bro_xml_gives_the_cone_below_its_hole_against_true_depth(tmp_path):
    profile = site(tmp_path, BRO, SAND).profile
    assert profile.depth == approx((3, 6, 9))
    assert (profile.qc, profile.fs) == ((9000, 12000, 15000), (50, "-", 70))
    assert (profile.u2, profile.area_ratio) == ((30, 60, 90), 0.6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BRO.replace("?>", '?><!DOCTYPE a [<!ENTITY b "9">]>'), "declares a DOCTYPE or entities"),
        (BRO.replace("0.05,", ""), "record 2: expected 6 numbers"),
        (BRO[:-30], "is not valid XML"),
        ('<?xml version="1.0"?><bore/>', "no cone test of the Dutch register"),
        (BRO + "<a/>" * 200_000, "limit of 200000 XML tags"),
        (group(*VANES) + "\n" * 500_000, "limit of 500000 lines"),
        (GEF + "\n" * 200_000, "limit of 200000 rows"),
        (group("CLSS", "SAMP_TOP:m CLSS_NMC", (1, 20), version=3), "no data in the groups"),
    ],
    ids=lambda text: text[:25],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(fp.CaseError, match=message):
        site(tmp_path, text, SAND)


@pytest.fixture
def plain_file(tmp_path):
    (tmp_path / "b.csv").write_text("depth,qc,fs,u2\n1,1000,50,100\n3,1400,60,300\n")
    return {"profile.file": str(tmp_path / "b.csv")}


@pytest.mark.parametrize("store", [stored, lambda case: case], ids=["stored", "fresh"])
def test_typed_keys_outlast_a_file_and_its_own_values_do_not(tmp_path, plain_file, store):
    typed = {"area_ratio": 0.75, "name": "mine", "notes": ["checked"], "zero": "seabed"}
    kept = store(site(tmp_path, GEF, CLAY, profile=typed)).updated(plain_file).profile
    assert (kept.area_ratio, kept.name, kept.notes) == (0.75, "mine", ("checked",))
    assert kept.zero == "seabed"

    first = store(site(tmp_path, GEF, CLAY))
    assert first.profile.area_ratio == 0.75
    fresh = first.updated(plain_file).profile
    assert (fresh.area_ratio, fresh.name, fresh.notes, fresh.left_out) == (
        None,
        "b.csv",
        None,
        None,
    )
    assert first.updated(plain_file | {"profile.area_ratio": 0.75}).profile.area_ratio == 0.75


def test_a_sweep_over_files_keeps_the_typed_area_ratio(tmp_path, plain_file):
    found = site(tmp_path, GEF, CLAY, profile={"area_ratio": 0.55})
    swept = fp.sweep(found, [plain_file], workers=1)
    direct = site(tmp_path, (tmp_path / "b.csv").read_text(), CLAY, profile={"area_ratio": 0.55})
    assert swept.result(1).head.displacement == approx(fp.solve(direct).head.displacement)


def test_the_location_outlasts_a_file_and_can_be_changed(tmp_path, plain_file):
    found = stored(site(tmp_path, AGS, CLAY, profile={"location": "BH1"}))
    (tmp_path / "b.ags").write_text(AGS.replace('"90"', '"70"'))
    assert found.updated({"profile.file": str(tmp_path / "b.ags")}).profile.su[-1] == 70
    moved = found.updated({"profile.location": "CPT1"}).profile
    assert (moved.su, moved.name) == (None, "site.txt, CPT1")
    assert "location = 'BH1' is not used" in warnings(found.updated(plain_file))
    (tmp_path / "site.txt").unlink()
    assert stored(found).profile.su == found.profile.su


def test_a_profile_as_release_0_2_0_stored_it_opens_and_gives_way_to_a_file(tmp_path, plain_file):
    old = {
        "name": "site.gef",
        "notes": ["qc has no usable value on line 15"],
        "area_ratio": 0.75,
        "depth": [1.0, 2.0, 3.0],
        "qc": [1000.0, "-", 1400.0],
        "fs": [50.0, 55.0, 60.0],
        "u2": [100.0, 200.0, 300.0],
    }
    found = site(tmp_path, GEF, CLAY).updated({"profile": old})
    assert value(found, "su", 1.0) == approx((1025 - 18) / 14)
    changed = found.updated(plain_file).profile
    assert (changed.name, changed.notes) == ("b.csv", None)


def test_a_relative_density_a_little_over_one_is_taken_as_one(tmp_path):
    found = site(tmp_path, "depth,Dr\n0,0.8\n12,1.007\n", SAND)
    assert found.profile.relative_density == (0.8, 1)
    assert "at 12 m, a relative density a little over 1" in warnings(found)
