"""Site-investigation files, as they reach a layer."""

import re

import openpyxl
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.case import plausibility
from tests.site.sites import AGS, GEF, case, value

TABLE = """depth_m,G0_MPa,Dr_percent,e,unit_weight_kN_m3
0,40,100,0.57,17
3,100,100,0.57,17
3,90,75,0.63,20
10,160,75,0.63,20
"""


@pytest.fixture
def file(tmp_path):
    def write(text, **keys):
        (tmp_path / "site.txt").write_text(text)
        return {"file": str(tmp_path / "site.txt"), **keys}

    return write


def test_a_table_is_linear_between_rows_and_steps_at_a_repeated_depth(file):
    found = case({}, profile=file(TABLE))
    assert value(found, "G0", [1.5, 2.999999, 3.000001, 50]) == approx([7e4, 1e5, 9e4, 1.6e5])
    assert value(found, "relative_density", [1, 5]) == approx([1, 0.75])
    assert fp.case.Profile(found.layer).total_stress(12.0) == approx(3 * 17 + 9 * 20)
    assert found.profile.E is None  # e is the void ratio


def test_each_layer_takes_its_own_side_of_a_step_and_keeps_what_it_gives(file):
    found = case({"bottom": 3}, {"unit_weight": 19}, profile=file(TABLE))
    assert value(found, "G0", [3, 3.000001]) == approx([1e5, 9e4])
    assert value(found, "unit_weight", [1, 5]) == approx([17, 19])


def test_a_workbook_gives_what_its_text_gives(file, tmp_path):
    book = openpyxl.Workbook()
    for row in TABLE.split():
        book.active.append([cell if cell[0].isalpha() else float(cell) for cell in row.split(",")])
    book.save(tmp_path / "site.xlsx")
    found = case({}, profile={"file": tmp_path / "site.xlsx"}).updated({"profile.name": None})
    assert (
        found.to_dict() == case({}, profile=file(TABLE)).updated({"profile.name": None}).to_dict()
    )


def test_clay_over_sand_in_one_table_and_the_empty_rows_are_named(file):
    text = "z (m),cu (kPa),Dr (%)\n0,20,\n2,,\n4,60,\n5,,70\n10,,80\n"
    found = case({"bottom": 4}, {}, profile=file(text))
    assert value(found, "su", 2.0) == approx(40)
    assert found.layer[1].su is None and found.layer[0].relative_density is None
    assert any("su has no usable value on lines 3, 5, 6" in w for w in plausibility(found))
    with pytest.raises(fp.CaseError, match=r"layer\[1\].kind is missing.*both su and relative"):
        case({}, profile=file(text))


def test_a_layer_without_readings_of_its_own_is_warned_of():
    found = case({"bottom": 4}, {"bottom": 5}, {}, profile={"depth": [0, 7], "su": [10, 80]})
    warnings = "\n".join(plausibility(found))
    assert "layer[2]: the readings of su are none in it" in warnings
    assert "layer[3]: the readings of su run only from 0 to 7 m" in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,su\n0,10\n,20\n", "line 3: depth = '': a value is needed"),
        ("depth,su\n0,10\n2,soft\n", "line 3: su = 'soft': expected a number"),
        ("depth,su\n0,10\n2,5 blows\n", "line 3: su = '5 blows': unknown unit"),
        ("depth,su (kN)\n0,10\n", "column 'su (kN)': 'kN' does not convert to kPa"),
        ("depth,su\n0,10\n2,-5\n", "line 3: su = -5 kPa: must be 0 or more"),
        ("depth,Dr\n0,75\n", "line 2: relative_density = 75: must be from 0 to 1; for per cent"),
        ("depth,su\n2,10\n1,20\n", "line 3: depth = 1 m is above the row before"),
        ("depth,su\n-1,10\n", "line 2: depth = -1 m"),
        ("depth,qc\n1,2.5\n2,14\n", "never above 14 kPa; if it is in MPa"),
        ("depth,moisture\n1,12\n", "has no values of G0"),
        (GEF.replace("1.4;60;", "1.4;"), "line 16: expected 4 numbers"),
        (GEF.replace("2, MPa", "2, kN"), "#COLUMNINFO= 2: 'kN' does not convert"),
        (GEF.replace("GEF-CPT", "GEF-BORE"), "not a readable CPT"),
        (AGS, "several locations; set location to one of 'CPT1', 'BH1'"),
        (AGS.replace("BH1", "CPT1").replace('"90"', '"firm"'), "line 19: TRIT_CU = 'firm'"),
        (AGS.replace("BH1", "CPT1").replace("MN/m2", "xx"), "line 9: SCPT_RES: unknown unit"),
        (AGS.replace(',"0.3"', ""), "Line 13 does not have"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_fault_is_named_with_its_row(file, text, message):
    with pytest.raises(fp.CaseError, match=re.escape(message)):
        case({}, profile=file(text))


def test_too_many_readings_are_refused():
    with pytest.raises(fp.CaseError, match="the limit is 20000"):
        case({}, profile={"depth": list(range(20_001)), "su": [1] * 20_001})


@pytest.mark.parametrize(
    ("text", "keys", "line"),
    [
        (GEF, {}, 15),
        (GEF.replace("!\n", "!"), {}, None),
        (AGS.replace("\n", " \n"), {"location": "CPT1"}, 12),
    ],
    ids=["GEF", "GEF records on one line", "AGS4"],
)
def test_a_cone_gives_su_from_its_corrected_net_resistance(file, text, keys, line):
    text = text.replace("= !#", "= !\n#")
    found = case({"unit_weight": 20, "cpt": {"Nkt": 10}}, profile=file(text, **keys))
    assert found.profile.qc == (1000, "-", 1400)
    assert value(found, "su", [1, 3]) == approx([(1025 - 20) / 10, (1475 - 60) / 10])
    assert line is None or f"qc has no usable value on line {line}" in plausibility(found)[0]


def test_laboratory_tests_in_ags4_are_sorted_and_averaged(file):
    found = case({}, profile=file(AGS, location="BH1"))
    assert value(found, "su", [2, 4, 6]) == approx([50, 70, 90])
    assert (found.layer[0].unit_weight, found.layer[0].plasticity_index) == approx((19.62, 18))


def test_a_stored_result_opens_and_solves_without_the_file(tmp_path):
    (tmp_path / "s.csv").write_text("depth,su,G0 (MPa),gamma\n0,20,10,18\n4,,50,18\n10,90,60,19\n")
    text = '[pile]\nwidth=1\nlength=10\nE=3e7\n[profile]\nfile="s.csv"\n[[layer]]\nbottom=10\n'
    (tmp_path / "case.toml").write_text(f"{text}[load]\nH=100")
    result = fp.solve(fp.read_case(tmp_path / "case.toml"), "poulos")
    result.write(tmp_path / "out")
    (tmp_path / "s.csv").unlink()
    stored = fp.read_result(tmp_path / "out").case
    assert stored.layer[0].origin("G0") == result.case.layer[0].origin("G0")
    assert fp.solve(stored).head.displacement == result.head.displacement
    assert set(result.unused) == {"profile.su", "profile.unit_weight"}
