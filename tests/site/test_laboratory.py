"""Laboratory tests in AGS files."""

import pytest
from pytest import approx

import fem_pile as fp
from tests.site.site_files import CLAY, SAMPLE, group, site, stored, warnings
from tests.site.sites import value

C_PHI = {"unit_weight": 19, "py": {"model": "c_phi", "k": 30000}}
ENVELOPES = {
    "triaxial": group("TREG", f"{SAMPLE} TREG_COH:kPa TREG_PHI:deg", (1, 1, 1, 18, 23)),
    "shear box": group("SHBG", f"{SAMPLE} SHBG_PCOH:kPa SHBG_PHI:deg", (1, 1, 1, 18, 23)),
    "AGS3": group(
        "TRIG",
        f"{SAMPLE} TRIG_TYPE TRIG_COH:kN/m2 TRIG_PHI:deg",
        (1, 1, 1, "CUM", 18, 23),
        (3, 1, 3, "UUM", 120, 6),  # in total stress
        version=3,
    ),
}


@pytest.mark.parametrize("text", ENVELOPES.values(), ids=ENVELOPES)
def test_the_cohesion_is_read_with_its_angle(tmp_path, text):
    read = stored(site(tmp_path, text, C_PHI)).updated({"load.H": 150})
    typed = read.updated({"profile": None, "layer.1.phi": 23, "layer.1.cohesion": 18})
    result = fp.solve(read)
    assert result.head.displacement == approx(fp.solve(typed).head.displacement)
    assert not [key for key in result.unused if key.startswith("profile")]


@pytest.mark.parametrize("typed", [{"phi": 30}, {"cohesion": 0}])
def test_a_typed_strength_leaves_the_measured_cohesion_out_and_says_so(tmp_path, typed):
    found = site(tmp_path, ENVELOPES["triaxial"], C_PHI | typed)
    assert found.layer[0].cohesion == 0
    assert "up to 18 kPa, is left out" in warnings(found)


def triaxial(intact, remoulded):
    general = [(5, 1, 5, intact), (5, 2, 5, remoulded)]
    results = [(5, 1, 5, 80, 2.0), (5, 2, 5, 20, 1.8)]
    return group("TRIG", f"{SAMPLE} TRIG_COND", *general) + group(
        "TRIT", f"{SAMPLE} TRIT_CU:kPa TRIT_BDEN:Mg/m3", *results
    )


CODES = group(
    "ABBR",
    "ABBR_HDNG ABBR_CODE ABBR_DESC",
    ("TRIG_COND", "R", "Rotary core, undisturbed"),
    ("TRIG_COND", "B", "Remolded at natural moisture"),
)


@pytest.mark.parametrize(
    "text",
    [triaxial("UNDISTURBED", "REMOULDED"), triaxial("", "Recompacted"), CODES + triaxial("R", "B")],
    ids=["standard", "other words", "own codes"],
)
def test_a_remoulded_specimen_gives_neither_strength_nor_weight(tmp_path, text):
    found = site(tmp_path, text, {})
    assert (found.layer[0].su, found.layer[0].unit_weight) == approx((80, 2 * 9.81))
    assert "at 5 m: the specimen is not undisturbed" in warnings(stored(found))


def test_a_remoulded_shear_box_serves_unless_its_sample_has_a_better_test(tmp_path):
    rows = [(2, 1, 2, "UNDISTURBED", 38), (2, 2, 2, "REMOULDED", 30), (6, 1, 6, "REMOULDED", 34)]
    found = site(tmp_path, group("SHBG", f"{SAMPLE} SHBG_COND SHBG_PHI:deg", *rows), {})
    assert found.profile.phi == (38, 34)
    assert "at 6 m, the effective strength is that of a remoulded specimen" in warnings(found)


@pytest.mark.parametrize(("stated", "taken"), [(0, 8), (0.2, 8), (80.2, 8), (8.2, 8.2), ("", 8)])
def test_a_specimen_lies_in_its_sample(tmp_path, stated, taken):
    text = group("TRIT", f"{SAMPLE} TRIT_CU:kPa", (1, 1, "", 20), (8, 1, stated, 130))
    found = site(tmp_path, text, CLAY)
    assert found.profile.depth == (1, taken)
    assert ("SAMP_TOP is taken" in warnings(found)) == (stated not in (8.2, ""))


def test_su_is_half_the_deviator_stress_of_an_unconsolidated_test(tmp_path):
    general = group("TRIG", f"{SAMPLE} TRIG_TYPE", (1, 1, 1, "UU"), (5, 1, 5, "CU"), version=3)
    stages = group("TRIX", f"{SAMPLE} TRIX_DEVF:kN/m2", (1, 1, 1, 90), (5, 1, 5, 700), version=3)
    assert site(tmp_path, general + stages, CLAY).profile.su == (45,)


def test_the_plasticity_index_follows_from_the_limits(tmp_path):
    rows = [(1, 1, 1, 55, 25), (2, 1, 2, 30, "NP")]
    text = group("CLSS", f"{SAMPLE} CLSS_LL:% CLSS_PL:%", *rows, version=3)
    assert site(tmp_path, text, {}).profile.plasticity_index == (30,)


def test_results_that_are_none_are_left_out_and_named(tmp_path):
    vanes = [(1, 30), (2, ">130"), (3, 0), (4, "Failed"), (5, -999), (6, 55), (7, 60, "more")]
    text = group("IVAN", "IVAN_DPTH:m IVAN_IVAN:kPa", *vanes)
    text += group("LDEN", f"{SAMPLE} LDEN_BDEN:Mg/m3", (1, 1, 1, 19.5))
    text += group("LVAN", f"{SAMPLE} LVAN_VNPK:kN", (1, 1, 1, 70))
    found = stored(site(tmp_path, text, CLAY))
    assert value(found, "su", [1, 3.5, 9]) == approx([30, 42.5, 55])
    assert {entry.reason for entry in found.profile.left_out} == {
        "'>130' is only a bound",
        "0 stands for no result",
        "'Failed' is not a number",
        "-999 marks a void",
        "its row does not have one cell for each heading",
        "no soil has this density",
        "LVAN_VNPK: 'kN' does not convert to kPa",
    }


def test_the_type_of_a_test_may_say_that_it_is_remoulded(tmp_path):
    text = group("TRIG", f"{SAMPLE} TRIG_TYPE", (5, 1, 5, "UU"), (5, 2, 5, "UUR"))
    text += group("TRIT", f"{SAMPLE} TRIT_CU:kPa", (5, 1, 5, 80), (5, 2, 5, 20))
    assert value(site(tmp_path, text, CLAY), "su", 5) == approx(80)
