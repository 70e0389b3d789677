import csv
from pathlib import Path

import pytest

import fem_pile as fp
from fem_pile.case import case_to_toml
from fem_pile.case.choices import METHODS
from fem_pile.case.traits import LEAN
from fem_pile.cli import main
from fem_pile.methods import linear

QUICK = ["winkler", "poulos", "randolph", "budhu_davies"]
CASE = fp.Case(
    title=r"=1+1 $\bad$",
    pile=fp.Pile(width=0.5, length=3, E=25e6),
    layer=[fp.Layer(bottom=5, E=2e4, nu=0.3, su=40, unit_weight=18, py="api_clay")],
    load=fp.Load(H=40),
    domain=fp.Domain(length=8, width=6, depth=5),
)


def command(case, folder, *options):
    (folder / "case.toml").write_text(case_to_toml(case))
    status = main(["compare", str(folder / "case.toml"), "--out", str(folder), *options])
    with (folder / "compare.csv").open() as file:
        return status, {row["method"]: row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_every_method_gives_what_it_gives_alone(tmp_path, capsys):
    case = CASE.updated({"mesh.refinement": -4})
    status, rows = command(case, tmp_path)
    assert status == 0 and list(rows) == list(METHODS)
    for method, row in rows.items():
        alone = fp.solve(case, method)
        assert float(row["displacement_m"]) == pytest.approx(alone.head.displacement, rel=1e-6)
        assert float(row["max_moment_kNm"]) == pytest.approx(alone.piles[0].max_moment, rel=1e-6)
        assert all(warning in row["warnings"] for warning in alone.warnings)
    nonlinear = [method for method, row in rows.items() if row["soil"] == "nonlinear"]
    assert nonlinear == ["winkler", "budhu_davies"]
    assert "ignores a finite box" in capsys.readouterr().out
    assert (tmp_path / "compare.png").stat().st_size


def test_each_missing_answer_has_its_reason(monkeypatch, tmp_path):
    def broken(case):
        raise ZeroDivisionError("no luck")

    monkeypatch.setattr("fem_pile.classical.fitted.randolph.solve_randolph", broken)
    found = fp.compare(CASE.updated({"load.H": 5000, "layer.1.py": None}), QUICK)
    statuses = [outcome.status for outcome in found.outcomes.values()]
    assert statuses == ["not_applicable", "complete", "failed", "incomplete"]
    assert list(found.results) == ["poulos"]
    assert all(text in str(found) for text in ("layer[1].py", "no luck", "INCOMPLETE"))
    assert found.to_dataframe().set_index("method").loc["budhu_davies", "H_kN"] < 5000
    assert len(found.plot(tmp_path / "figure.svg").legends[0].texts) == 2


@pytest.mark.slow
def test_status_3_if_no_method_reaches_the_load(tmp_path):
    status, rows = command(CASE, tmp_path, "--set", "load.H=5000", "--methods", "Winkler")
    assert status == 3 and rows["winkler"]["status"] == "incomplete"


def test_nonlinear_methods_get_a_curve():
    results = fp.compare(CASE, QUICK).results
    assert [len(result.steps) for result in results.values()] == [10, 1, 1, 10]


def test_a_group_under_a_reversed_load(tmp_path):
    changes = {"group": {"columns": 2, "spacing": 2}, "load.H": -60, "load.head": "fixed"}
    found = fp.compare(CASE.updated(changes), QUICK)
    assert (found.to_dataframe()["displacement_m"] < 0).all()
    assert {path.name for path in Path(found.write(tmp_path)).iterdir()} == {
        "compare.csv",
        "compare.png",
    }


@pytest.mark.parametrize(
    ("changes", "methods", "message"),
    [
        ({"load": None}, None, "^load is missing"),
        ({"layer.1.E": None, "layer.1.py": None}, None, "no method applies"),
        ({}, ["winkler", "broms"], "broms"),
    ],
)
def test_bad_input_is_named(changes, methods, message):
    with pytest.raises(fp.CaseError, match=message):
        fp.compare(CASE.updated(changes), methods)


def test_a_single_pile_raked_through_its_group_is_not_linear():
    """Its axial force bends it, so a fit must not scale one Winkler run to every load."""
    upright = CASE.updated(
        {"analysis.method": "winkler", "layer.1.py": {"model": "linear", "k": 1e4}}
    )
    raked = upright.updated({"group": {"positions": [[0, 0]], "rake": [30]}})
    once, twice = (fp.solve(raked.updated({"load.H": H})).head.displacement for H in (400, 800))
    assert twice != pytest.approx(2 * once, rel=1e-4)
    assert linear(upright) and not linear(raked)


def test_the_methods_give_their_further_profiles_one_name_and_sign():
    """A vertical load bends a pile that is raked across H."""
    group = {"positions": [[0, 0]], "rake_y": [20]}
    load = {"H": 10, "V": 50, "head": "fixed"}
    raked = CASE.updated({"group": group, "load": load, "mesh.refinement": -3, **LEAN})
    solid, springs = (fp.solve(raked, method) for method in ("continuum", "winkler"))
    for name in ("shear_across_kN", "moment_across_kNm"):
        first, second = (result.piles[0].extra[name] for result in (solid, springs))
        assert first[0] * second[0] > 0
    yielding = fp.solve(CASE.updated({"classical.soil_yield": True}), "poulos")
    assert yielding.piles[0].extra.keys() <= springs.piles[0].extra.keys()


@pytest.mark.parametrize("method", QUICK)
def test_a_cap_with_an_EI_but_no_model_is_not_silently_rigid(method):
    case = CASE.updated({"group": {"columns": 2, "spacing": 2}, "cap.EI": 3e3})
    assert "cap.EI is not used by a rigid cap; see cap.model" in fp.solve(case, method).warnings


def test_a_3d_run_without_fields_records_its_mesher():
    result = fp.solve(CASE.updated({"mesh.refinement": -4, **LEAN}))
    assert {"gmsh", "scikit-fem"} <= result.summary()["versions"].keys()
