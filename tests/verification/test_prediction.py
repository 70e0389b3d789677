"""The scoring of Arta's groups, and the blindness of the calibration."""

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from verification import published, rigid_piles, solving
from verification.arta import calibration, measured, prediction, report, site
from verification.document import markdown, web_page
from verification.jobs import Runner

MODELS = {model.name: model for model in site.METHODS}


def test_artas_own_scores():
    """Figures and counts that were worked out from his tables independently of this code."""
    his = {
        name: prediction.errors(values) for name, values in measured.published_predictions().items()
    }
    for name, key, score, count in (
        ("finite_elements", "tangent_stiffness", approx(0.118, abs=5e-4), 11),
        ("finite_elements", "shaft_moment", approx(0.43, abs=5e-3), 12),
        ("finite_elements", "head_moment", approx(0.29, abs=5e-3), 11),
        ("poulos", "secant_stiffness", approx(0.120, abs=5e-4), 10),
    ):
        assert (prediction.scores(his[name])[key], len(his[name][key])) == (score, count)


def test_the_data_give_the_figures_in_his_text():
    single = calibration.measured_single_pile()
    assert single.load(0.003) / 0.003 == approx(1750, rel=0.03)
    assert single.load(0.020) / 0.020 == approx(825, rel=0.03)
    assert np.mean(list(measured.site_values()["front_to_rear"].values())) == approx(1.08, abs=0.01)


def test_calibration_reads_only_tests_1_to_3(tmp_path, monkeypatch):
    expected = calibration.calibrate(Runner(tmp_path / "all"), MODELS["winkler"])
    lines = (published.DATA / "arta1992_single_pile_tests.csv").read_text().splitlines()
    kept = "\n".join(line for line in lines if not line.startswith("4,"))
    (tmp_path / "arta1992_single_pile_tests.csv").write_text(kept)
    monkeypatch.setattr(published, "DATA", tmp_path)
    assert calibration.calibrate(Runner(tmp_path / "blind"), MODELS["winkler"]) == expected


@pytest.fixture(scope="module")
def randolph(tmp_path_factory):
    return prediction.predict(Runner(tmp_path_factory.mktemp("jobs")), MODELS["randolph"])


def test_a_linear_prediction_meets_its_target_and_statics(randolph):
    step = randolph.single["steps"][-1]
    target = calibration.measured_single_pile().load(0.003) / 0.003
    assert step["H"] / step["piles"][0]["at_gauge"] == approx(target, rel=2e-3)
    values = randolph.values
    assert measured.statics_ratios(values) == approx([1] * 12)
    assert values["secant_stiffness"] == approx(values["tangent_stiffness"])
    layout = site.LAYOUTS[0]
    stiffness = 1e3 * values["tangent_stiffness"][layout]
    assert randolph.loads(layout, [0.001, 0.03]) == approx([0.001 * stiffness, 0.03 * stiffness])


def test_the_head_moment_is_that_of_the_profile_beneath_the_cap(tmp_path):
    """At 8 widths the tests ended at 12 mm, so the moment is read there."""
    layout = site.Layout(8, 300)
    model = MODELS["winkler"]
    solved = solving.solve_all(Runner(tmp_path), [model.group(layout)])[0]
    direct = fp.solve(model.group(layout).updated({"load": {"displacement": 0.012}}))
    moments = [np.interp(-0.3 + 0.154 / 2, pile.depth, pile.moment) for pile in direct.piles]
    found = prediction.quantities(layout, solved)["head_moment"]
    assert found == approx(-np.mean(moments) / direct.head.H, rel=2e-3)


@pytest.mark.parametrize("layout", site.LAYOUTS, ids=str)
def test_a_group_is_read_as_far_as_its_tests_went(layout):
    furthest = max(row["deflection_mm"] for row in measured.stages(layout)) / 1e3
    assert np.argmin(abs(np.array(site.STAGES) - furthest)) == layout.reached - 1


def test_a_group_that_stops_short_is_reported_and_not_scored(tmp_path, monkeypatch):
    solve_all = prediction.solve_all

    def first_stops(runner, cases):
        first, *others = solve_all(runner, cases)
        return [first | {"stop": "no <convergence>", "steps": first["steps"][:2]}, *others]

    monkeypatch.setattr(prediction, "solve_all", first_stops)
    monkeypatch.setattr(report, "METHODS", (MODELS["randolph"],))
    part = report.part(Runner(tmp_path), quick=True)
    assert tuple(part.data["field_errors"]["randolph"]) == measured.HEADLINE
    record = part.data["arta"]["methods"]["randolph"]
    assert list(record["stopped"]) == ["3/150"]
    assert "3/150" not in record["values"]["shaft_moment"]
    assert "did not bring group 3/150" in markdown(part.blocks, "images")
    assert "no &lt;convergence&gt;" in web_page("", part.blocks, "figures")


def test_rigid_piles_without_a_3d_capacity_are_named_and_not_scored(monkeypatch):
    tests = published.table("dewaikar_rigid_piles")
    pushes = [
        {"H": 1.1 * row["observed_kN"], "rotation_depth": 0.1, "steepness": 0.2, "stop": None}
        for row in tests[1:]
    ]
    monkeypatch.setattr(rigid_piles, "collapse_all", lambda *_: [{"stop": "stalled"}, *pushes])
    part = rigid_piles.part(None)
    assert part.data["rigid_piles"]["errors"]["continuum"] == approx(0.1)
    assert "Case 1 has no 3D capacity: stalled." in markdown(part.blocks, "images")
