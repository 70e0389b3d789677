"""Soil tables as contractors and spreadsheets lay them out. Expected values are worked by hand."""

import re

import numpy as np
import openpyxl
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.case.tables.readings import QUANTITIES
from fem_pile.inputs.soundings import read_sounding
from fem_pile.inputs.tables import read_table
from tests.site.sites import value

UNITS = {key: quantity.unit for key, quantity in QUANTITIES.items()}
UNITS |= {"cohesion": "kPa", "energy_ratio": "%"}
TSF = 95.7605  # kPa: 2000 lb on a square foot


@pytest.fixture
def saved(tmp_path):
    """Saves a text as a table, or a dict of rows as the sheets of a workbook."""

    def save(content):
        if isinstance(content, str):
            (tmp_path / "site.txt").write_text(content, encoding="utf-8")
            return tmp_path / "site.txt"
        book = openpyxl.Workbook()
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "site.xlsx")
        return tmp_path / "site.xlsx"

    return save


@pytest.fixture
def read(saved):
    return lambda content, location=None: read_sounding(saved(content), UNITS, location)


def pairs(sounding):
    """For each key, its readings as (depth, value)."""
    return {
        reading.key: [
            (z, v) for z, v in zip(reading.depth, reading.values, strict=True) if not np.isnan(v)
        ]
        for reading in sounding.readings
    }


def first(sounding):
    return {key: readings[0][1] for key, readings in pairs(sounding).items()}


@pytest.mark.parametrize(
    "text",
    [
        "Depth from [m],Depth to [m],Soil type,Su [kPa]\n0,3,CLAY,25\n3,12,CLAY,70\n",
        'Top (m bgl);Base (m bgl);Description;cu\n0,0;3,0;"Soft; grey";25\n3,0;12,0;Stiff;70\n',
        "Layer,top_depth_m,bottom_depth_m,su_kPa\n1,0,3,25\n2,3,12,70\n",
        "Depth to top (cm),Depth to base (cm),su\n0,300,25\n300,1200,70\n",
        "Depth (cm),,su\nFrom,To,\n0,300,25\n300,1200,70\n",
        "From,To,su\nmbgl,mbgl,kPa\n0,,25\n3,12,70\n",
        "Depth,Bottom,su\n0,3,25\n3,12,70\n",
        "Layer bottom (m),su\n3,25\n12,70\n",
        "Layer thickness (m),su\n3,25\n9,70\n",
        "Depth (m),su\n0-3,25\n3.0 to 12.0,70\n",
        "From,To,Relative density,su\n0,3,Loose,25\n3,12,Dense,70\n",
    ],
)
def test_each_stratum_is_constant_between_steps(read, text):
    sounding = read(text)
    assert pairs(sounding) == {"su": [(0, 25), (3, 25), (3, 70), (12, 70)]}
    assert not sounding.scattered and not sounding.notes


def test_a_stratum_may_have_a_value_at_each_end(read):
    text = "From,To,su from (kPa),su to (kPa),gamma\n0,3,10,25,17\n3,12,70,,19\n"
    assert pairs(read(text))["su"] == [(0, 10), (3, 25), (3, 70), (12, 70)]


def test_gaps_and_an_open_bottom_are_named(read):
    sounding = read("From,To,su\n0,2,25\n3,6,70\n6,,90\n")
    assert pairs(sounding)["su"] == [(0, 25), (2, 25), (3, 70), (6, 70), (6, 90), (1000, 90)]
    assert "no stratum covers 2 to 3 m" in sounding.notes[0]
    assert "from 6 m has no bottom" in sounding.notes[1]


def test_strata_give_each_layer_its_own_values(saved):
    text = "From,To,gamma,su,phi\n0,3,17,25,\n3,6,20,,35\n6,,19,70,\n"
    layers = [{"bottom": bottom, "E": 2e4} for bottom in (3, 6, 12)]
    pile = {"width": 0.6, "length": 10, "E": 3e7}
    case = fp.Case(pile=pile, profile={"file": saved(text)}, layer=layers, load={"H": 1})
    assert [layer.su for layer in case.layer] == [25, None, 70]
    assert [layer.phi for layer in case.layer] == [None, 35, None]
    assert [layer.unit_weight for layer in case.layer] == [17, 20, 19]


def test_what_follows_from_a_stratums_cone_resistance_follows_the_stress(saved):
    profile = {"file": saved("From,To,qc (MPa)\n0,,1.5\n")}
    layer = {"bottom": 12, "unit_weight": 20, "kind": "clay"}
    pile = {"width": 0.6, "length": 10, "E": 3e7}
    case = fp.Case(pile=pile, profile=profile, layer=[layer], load={"H": 1})
    assert value(case, "su", [2, 11]) == approx([(1500 - 40) / 14, (1500 - 220) / 14], rel=1e-3)


def test_short_tests_with_ground_between_them_are_points(read):
    sounding = read("From,To,N\n1,1.5,9\n3,3.5,15\n")
    assert pairs(sounding) == {"N": [(1.25, 9), (3.25, 15)]} and not sounding.notes


ROWS = [["Depth", "su"], [1, 40], [9, 90]]
OTHER_ROWS = [["Depth", "su"], [1, 20], [9, 50]]


@pytest.mark.parametrize(
    "content",
    [
        "Location,Depth,su\nBH1,1,20\nBH1,9,50\nBH2,1,40\nBH2,9,90\n",
        "Depth,su,Borehole ID\n1,20,BH1\n1,40,BH2\n9,soft,BH1\n9,90,BH2\n",
        "Project,Quay 4\nLocation,Type,Depth,su\nBH1,U,1,20\nBH2,U,1,40\nBH2,U,9,90\n",
        "Hole,Depth,su\nBH1,1,20\n,9,50\nBH2,1,40\n,9,90\n",
        "Test,Depth,su\nBH1,1,20\nBH1,9,50\nBH2,1,40\nBH2,9,90\n",
        {"Notes": [["Depth", "Remark"], [1, "wet"]], "BH1": OTHER_ROWS, "BH2": ROWS},
    ],
)
def test_location_picks_the_rows_or_the_sheet(read, content):
    sounding = read(content, "BH2")
    assert pairs(sounding) == {"su": [(1, 40), (9, 90)]} and sounding.name.endswith(", BH2")
    with pytest.raises(fp.CaseError, match=r"several locations; .* one of 'BH1', 'BH2'"):
        read(content)
    with pytest.raises(fp.CaseError, match=r"no readings at 'BH3'; .* one of 'BH1', 'BH2'"):
        read(content, "BH3")


def test_a_numbered_location_on_two_sheets(read):
    header = ["Boring", "Depth"]
    book = {"Lab": [[*header, "su"], [6, 1, 40]], "SPT": [[*header, "N"], [6, 1, 9], [7, 1, 5]]}
    assert first(read(book, "7")) == {"N": 5}
    assert first(read(book, "lab")) == first(read(book, "Lab/6")) == {"su": 40}
    with pytest.raises(fp.CaseError, match="'Lab/6', 'SPT/6', '7'"):
        read(book, "6")


def test_a_sheet_of_readings_comes_before_one_of_strata(read):
    sounding = read({"Layers": [["From", "To", "gamma"], [0, 9, 18]], "Data": ROWS})
    assert first(sounding) == {"su": 40} and "strata are not read" in sounding.notes[0]


FIXED = """Cone test 1, pushed on 3 May
Net area ratio    : 0.75
Depth             : Depth [m]

  Rec    Depth       Cone   Friction     Pore 2 Fric_ratio
   No        m        MPa        MPa        MPa          %
 ---------------------------------------------------------
    1    0.000     0.6000                0.0100
    2    1.000     0.7000     0.0300     0.0200     4.2857
    3    3.000    12.9000     0.0400                0.3101
End of the data of this test
"""


@pytest.mark.parametrize(
    "text",
    [
        FIXED,
        "z    qc(MPa) fs  u2\n0.0  0.6         10\n1.0  0.7     30  20\n3.0  12.9    40\n",
        "Depth (m)   qc (MPa)   fs (kPa)   u2 (kPa)\n0           0.6                   10\n"
        "1           0.7        30         20\n3           12.9       40\n",
        "Depth (m),Cone (MPa),Friction (MPa),u (MPa)\n0,0.6,,0.01\n1,0.7,0.03,0.02\n3,12.9,0.04,\n",
        "Depth,Tip,Sleeve,Friction,Pore\n,Resistance,Friction,Ratio,Pressure\nm,bar,kPa,%,kPa\n"
        "0,6,,,10\n1,7,30,4,20\n3,129,40,0.3,\n",
        "Depth (m),Depth (ft),qc (MPa),fs (kPa),u0 (kPa),u2 (kPa),Friction (%)\n"
        "0,0,0.6,,0,10,\n1,3.28,0.7,30,9,20,4\n3,9.84,12.9,40,29,,0.3\n",
    ],
)
def test_a_blank_cell_of_a_cone_export_moves_no_reading(read, text):
    assert pairs(read(text)) == {
        "qc": [(0, 600), (1, 700), (3, 12900)],
        "fs": [(1, 30), (3, 40)],
        "u2": [(0, 10), (1, 20)],
    }


def test_the_area_ratio_above_a_table(read):
    assert read(FIXED).area_ratio == 0.75


def test_other_tables_may_have_fixed_columns(saved):
    text = "Load (kN)   Deflection (mm)\n---------   ---------------\n    10            2\n"
    assert read_table(saved(text), {"H": "kN", "y": "m"}) == {"H": [10], "y": [0.002]}


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *[("tsf", TSF), ("tons/ft²", TSF), ("ksf", TSF / 2), ("psf", TSF / 2000), ("bar", 100)],
        *[("kg/cm2", 98.0665), ("kgf/cm²", 98.0665), ("t/m2", 9.80665), ("MN/m²", 1000)],
    ],
)
def test_units_of_stress(read, unit, size):
    for text in (f"Depth (ft),qc ({unit})\n10,12\n", f"Depth,qc\nfeet,{unit}\n10,12\n"):
        assert pairs(read(text))["qc"] == [approx((3.048, 12 * size), rel=1e-6)]


def test_weights_densities_and_heads_of_water(read):
    assert first(read("z,gamma (tcf)\n1,0.06"))["unit_weight"] == approx(0.06 * TSF / 0.3048)
    assert first(read("z,Bulk density (Mg/m3)\n1,2"))["unit_weight"] == approx(19.62)
    assert first(read("z,qc (MPa),u (ft)\n1,2,10"))["u2"] == approx(3.048 * 9.81)


def test_a_bare_depth_beside_american_units_is_named(read):
    assert "'Depth' states no unit, so it is read in m" in read("Depth,qc (tsf)\n10,12").notes[0]


@pytest.mark.parametrize(
    "heading",
    ["Qt", "Qt (-)", "qt (-)", "Q_t", "Qtn", "Qt1", "Qt (norm)", "Fr (%)", "Bq", "Rf", "fs (%)"],
)
def test_normalised_values_are_not_read(read, heading, caplog):
    assert first(read(f"Depth,qc (MPa),{heading}\n1,0.7,83\n")) == {"qc": 700}
    assert f"{heading!r} is not read" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Depth,qt (MPa),Qt (-)\n1,0.7,83\n",
        "Depth,Qt,qt\n1,83,700\n",
        "Depth,Qt,Qt\nm,-,MPa\n1,83,0.7\n",
        "Depth,Qt (MPa)\n1,0.7\n",
        "Depth,Corrected cone resistance (MPa)\n1,0.7\n",
    ],
)
def test_qt_is_told_from_the_normalised_resistance(read, text):
    assert first(read(text)) == {"qt": 700}


@pytest.mark.parametrize("heading", ["qt", "QT"])
def test_a_bare_qt_far_below_qc_is_not_read(read, heading):
    sounding = read(f"Depth,qc (MPa),{heading},FS\n1,0.7,83,1.2\n")
    assert first(sounding) == {"qc": 700} and "lies far below qc" in sounding.notes[0]


def test_primes_tell_quantities_apart(read):
    assert first(read("z,γ' (kN/m3),c' (kPa),c,φ'\n1,9,18,50,23\n")) == {"cohesion": 18, "phi": 23}


@pytest.mark.parametrize("marker", [-999, -999.25, -9999, 9999, -32768, 99999, 999, -1e30])
@pytest.mark.parametrize("unit", ["kPa", "MPa", "psi"])
def test_a_void_marker_is_left_out_and_reported(read, marker, unit):
    sounding = read(f"z,qc (MPa),u2 ({unit})\n1,1,0.1\n2,1,{marker}\n3,1,0.1\n")
    assert [depth for depth, _ in pairs(sounding)["u2"]] == [1, 3]
    assert [each[:4] for each in sounding.left_out] == [("u2", 2, 3, f"{marker:g} marks a void")]


def test_a_reading_that_only_looks_like_a_marker_is_kept(read):
    sounding = read("z,qc,u2\n1,9500,-90\n2,9999,-99\n3,10400,950\n4,10100,999\n")
    assert not sounding.left_out
    assert len(read("z,qc\n1,9500\n2,9999\n3,9999\n").left_out) == 2


def test_a_void_depth_and_a_bound_are_left_out(read):
    sounding = read("z,su\n1,20\n-9999,30\n3,>130\n4,50\n")
    assert pairs(sounding) == {"su": [(1, 20), (4, 50)]}
    assert [omission.line for omission in sounding.left_out] == [3, 4]


@pytest.mark.parametrize(
    ("heading", "key"),
    [
        *[(name, "N") for name in ("N", "SPT N", "SPT-N value", "N_SPT", "N (blows/300 mm)")],
        *[(name, "N") for name in ("Blows", "Blows/ft", "Blow count", "SPT", "SPT N [-]", "n")],
        *[(name, "N60") for name in ("N60", "N_60", "N₆₀", "SPT N60 (bpf)")],
    ],
)
def test_headings_of_blow_counts(read, heading, key):
    assert pairs(read(f"Depth,{heading}\n1,9\n3,15\n")) == {key: [(1, 9), (3, 15)]}


@pytest.mark.parametrize(
    "heading",
    [
        "N1_60",
        "(N1)60",
        "N1(60)",
        "N160",
        "N1",
        "N'",
        "Corrected N",
        "SPT 1",
        "Blows/150mm",
        "n (%)",
    ],
)
def test_other_counts_are_not_taken_for_n(read, heading):
    assert first(read(f"Depth,{heading},N\n1,14,9\n")) == {"N": 9}
    with pytest.raises(fp.CaseError, match="has no values"):
        read(f"Depth,{heading}\n1,14\n")


@pytest.mark.parametrize(
    "text",
    ["N,z,su\n1,1,20\n2,3,30", "z,su,n\n1,20,0.4", "z,su,N\n1,20,5812345", "z,su,N,qc\n1,20,1,900"],
)
def test_a_bare_n_may_be_no_blow_count(read, text):
    assert "N" not in first(read(text))


def test_blow_counts_as_drillers_write_them(read):
    sounding = read('Depth,N\nm,blows/ft\n1.5,"4,7,8"\n3,WOH\n4.5,50/200\n6,>50\n7,R\n8,-999\n')
    assert pairs(sounding) == {"N": [(1.5, 15), (3, 0), (4.5, 75), (6, 50), (7, 50)]}
    assert [note.split(":")[0] for note in sounding.notes] == ["N at 4.5 m", "N at 6 m", "N at 7 m"]
    assert [omission.depth for omission in sounding.left_out] == [8]


def test_a_cone_that_rebounds_and_samples_in_any_order_are_sorted_later(read):
    assert read("z,qc\n1,900\n1.02,950\n1.019,960\n").scattered
    assert read("Sample,z,su\nB,4,50\nA,2,30\n").scattered
    assert not read("z,qc\n1,900\n9,950\n1,960\n").scattered


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("From,To,su\n0,4,25\n3,9,70\n", "line 3: the top, 3 m, is above the bottom"),
        ("Top,Base,su\n12,9,25\n9,0,70\n", "line 2: the bottom, 9 m, is above the top"),
        ("Depth,Qt\n1,83\n", "a qt needs its unit"),
        ("z qc fs u2\n1 900 30 20\n2.25 1000 25\n", "line 3: 3 cells under 4 headings"),
        ("z,su (kPa),cu (kPa),c_u (kPa),su (kPa)\n1,2,3,4,5\n", "both give su"),
        ("z,su (kPa),su (psf)\n1,20,20\n", "both give su"),
        ("z,N\n1,9\n2,many\n", "line 3: N = 'many': expected a blow count"),
        ("z,qc (ton)\n1,9\n", "a ton may be"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, text, message):
    with pytest.raises(fp.CaseError, match=re.escape(message)):
        read(text)


def test_a_table_with_tabs_is_not_split_again_at_the_spaces_in_its_headings(read):
    text = "Depth (ft)\tTip Stress {} (tsf)\tSleeve Stress (tsf)\tPore Pressure (psi)\n"
    text += "1\t10\t0.2\t5\n2\t12\t0.3\t6\n"
    assert pairs(read(text.format("UNC")))["qc"][0] == approx((0.3048, 10 * TSF), rel=1e-5)
    with pytest.raises(fp.CaseError, match="Tip Stress XYZ"):
        read(text.format("XYZ"))


@pytest.mark.parametrize(
    ("line", "ratio"),
    [
        ("a = 0.58", 0.58),
        ("Alpha factor: 0.58", 0.58),
        ("Area ratio: 58 %", 58),
        ("Cone S15; sleeve area ratio 0.01; tip area ratio 0.58", 0.58),
        ("Area: 15 cm2", None),
    ],
)
def test_other_ways_to_state_the_area_ratio(read, line, ratio):
    assert read(f"{line}\ndepth,qc,u2\n1,700,50\n2,800,60\n").area_ratio == ratio


def test_a_line_above_the_blow_counts_may_give_the_energy_ratio(read):
    found = read("Hammer energy ratio: 80 %\nDepth (m),SPT N\n1,7\n2,11\n")
    assert pairs(found)["energy_ratio"] == [(1, 80), (2, 80)]


@pytest.mark.parametrize("heading", ["Test ID", "Trial Pit", "Exploratory Location"])
def test_soundings_that_are_sorted_together_by_depth_are_not_mixed(read, heading):
    text = f"{heading},depth,su\nA1,1,10\nA2,1.5,50\nA1,2,20\nA2,2.5,60\n"
    with pytest.raises(fp.CaseError, match="several locations"):
        read(text)
    assert pairs(read(text, "A2"))["su"] == [(1.5, 50), (2.5, 60)]


def test_the_rows_of_remoulded_tests_are_left_out(read):
    found = read("depth,Condition,su\n1,Peak,40\n1,Remoulded,10\n2,Peak,50\n2,Residual,12\n")
    assert pairs(found)["su"] == [(1, 40), (2, 50)]
    assert [each.line for each in found.left_out] == [3, 5]


@pytest.mark.parametrize("strength", ["su", "Cohesion"])
def test_a_zero_stands_for_the_strength_that_a_stratum_does_not_have(read, strength):
    found = pairs(read(f"from,to,{strength},phi\n0,3,25,0\n3,12,0,34\n"))
    assert found["su"] == [(0, 25), (3, 25)]
    assert found["phi"] == [(3, 34), (12, 34)]


@pytest.mark.parametrize("depths", [(0, 3), (3, 12)], ids=["tops", "bottoms"])
def test_a_depth_beside_a_thickness_is_an_end_of_a_stratum(read, depths):
    found = read("Depth (m),Thickness (m),su\n{},3,25\n{},9,70\n".format(*depths))
    assert pairs(found)["su"] == [(0, 25), (3, 25), (3, 70), (12, 70)]


def test_nines_mark_a_void_in_a_column_of_small_numbers(read):
    found = pairs(read("depth,qc (MPa),u2 (MPa)\n1,9.8,0.05\n2,9.999,9.999\n3,10.1,-9.999\n"))
    assert [depth for depth, _ in found["qc"]] == [1, 2, 3]
    assert found["u2"] == [(1, 50)]
