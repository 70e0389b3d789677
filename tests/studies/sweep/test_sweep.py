"""Sweeps in this process: the table, storage, shared work and bad input."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import fem_pile as fp
from fem_pile.cli import main
from fem_pile.studies.sweep import dispatch as sweep_dispatch
from fem_pile.studies.sweep import job as sweep_job
from fem_pile.studies.sweep import plan as sweep_plan

GROUP = Path(__file__).parents[3] / "meshes" / "arta_group.toml"
CASE = fp.read_case(GROUP, {"analysis.method": "winkler", "mesh.elements": 30})


@pytest.fixture(autouse=True)
def no_cluster(monkeypatch):
    monkeypatch.setattr(sweep_dispatch, "local_cluster", lambda n: pytest.fail("a cluster started"))


def command(folder, *arguments):
    return main(["sweep", str(GROUP), "--method", "winkler", "--out", str(folder), *arguments])


def test_a_warning_that_contains_the_separator_is_printed_whole(monkeypatch):
    def solve(case, cache):
        return replace(fp.solve(case), warnings=("the layer 'silt | clay' is odd",))

    monkeypatch.setattr(sweep_job, "solve", solve)
    table = fp.sweep(CASE, {"load.H": [1, 2]}, workers=0)
    assert "Runs 1, 2, warning: the layer 'silt | clay' is odd" in str(table)


def test_each_row_is_the_run_of_its_values():
    table = fp.sweep(CASE, {"group.spacing": ["462 mm", 0.77], "load.H": [10, 40]})
    pairs = [(row["group.spacing"], row["load.H"]) for row in table.rows]
    assert pairs == [(0.462, 10), (0.462, 40), (0.77, 10), (0.77, 40)]
    alone = fp.solve(CASE.updated({"group.spacing": 0.77, "load.H": 10}))
    assert table.rows[2]["stiffness_kN_m"] == pytest.approx(alone.head.stiffness, rel=1e-9)
    assert table.result(3).piles[1].head_axial == table.to_dataframe()["pile2_head_axial_kN"][2]


def test_a_list_of_changes_needs_no_grid():
    table = fp.sweep(CASE, [{"group": None}, {"load.H": 5}])
    assert [row["load.H"] for row in table.rows] == [40, 5]
    assert [row["pile2_x_m"] for row in table.rows] == [None, 0.231]


@pytest.mark.slow
def test_failures_are_rows_and_stop_nothing(tmp_path, capsys):
    assert command(tmp_path, "--vary", "group.spacing=0.1,0.77", "--vary", "load.H=4e4,40") == 3
    assert "3 of 4 runs" in capsys.readouterr().err
    with open(tmp_path / "sweep.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["failed", "failed", "incomplete", "done"]
    assert "overlap" in rows[0]["message"]
    assert rows[0]["stiffness_kN_m"] == ""
    table = fp.read_sweep(tmp_path)
    assert not table.result(3).complete
    with pytest.raises(fp.CaseError, match="overlap"):
        table.result(1)


def test_values_may_be_lists_words_and_any_text(tmp_path):
    varied = ["layer.1.E=[0, 1e4],2e4", "analysis.method=poulos,randolph", 'title="=$\\\\x{,$"']
    assert command(tmp_path, *(f"--vary={text}" for text in varied)) == 0
    with open(tmp_path / "sweep.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["layer.1.E"] for row in rows[::2]] == ["[0.0, 10000.0]", "20000.0"]
    assert rows[0]["title"] == "'=$\\x{,$"


@pytest.mark.slow
def test_only_new_or_damaged_runs_are_solved_again(tmp_path, monkeypatch):
    vary = {"load.H": [10, 20, 30, "10 kN"]}
    first = fp.sweep(CASE, vary, tmp_path)
    text = (tmp_path / "sweep.csv").read_bytes()
    (tmp_path / "runs" / first.rows[0]["key"] / "summary.json").write_text("{")
    shutil.rmtree(tmp_path / "runs" / first.rows[1]["key"])
    assert (first.solved, fp.sweep(CASE, vary, tmp_path).solved) == (3, 2)
    assert (tmp_path / "sweep.csv").read_bytes() == text
    assert fp.sweep(CASE, {"load.H": [30, 40]}, tmp_path).solved == 1
    for module in (sweep_plan, sweep_job, sweep_dispatch):
        monkeypatch.setattr(module, "code_version", lambda: "another")
    assert fp.sweep(CASE, {"load.H": [30]}, tmp_path).solved == 1


@pytest.mark.slow
def test_a_python_function_is_never_taken_for_another(tmp_path):
    def spring(k):
        return lambda depth, y: k * y if k else 1 / 0

    rows = fp.sweep(CASE, {"layer.1.py": [spring(1e4), spring(0), spring(2e4)]}, tmp_path).rows
    assert rows[0]["stiffness_kN_m"] < rows[2]["stiffness_kN_m"]
    assert rows[1]["status"] == "failed"
    again = fp.sweep(CASE, {"layer.1.py": [spring(2e4)]}, tmp_path).rows
    assert again[0]["stiffness_kN_m"] == rows[2]["stiffness_kN_m"]


@pytest.mark.slow
def test_runs_on_one_soil_solve_it_once():
    case = fp.read_case(GROUP, {"mesh.refinement": -3, "pile.length": 1})
    vary = {"pile.overhang": [0.15, 0.4], "group.spacing": [0.462, 0.77]}
    table = fp.sweep(case, vary, workers=0)
    results = [table.result(run) for run in (1, 2, 3, 4)]
    assert ["solve" in result.timings for result in results] == [True, True, False, False]
    assert results[0].fields is None and results[0].stiffness_matrix is None
    alone = fp.sweep(case, [{"pile.overhang": 0.4, "group.spacing": 0.77}], workers=0)
    assert alone.rows[0] | {"run": 4} == table.rows[3]
    direct = fp.solve(results[3].case)  # its mesh may differ, and this one is very coarse
    assert results[3].head.stiffness == pytest.approx(direct.head.stiffness, rel=0.01)


def test_a_sweep_in_format_1_still_opens():
    table = fp.read_sweep(Path(__file__).parents[1] / "format_1")
    assert [(row["load.H"], row["status"]) for row in table.rows] == [(10, "done"), ("x", "failed")]
    assert "stiffness" in str(table)


def test_a_worker_with_other_code_refuses_the_job():
    outcome = sweep_job.attempt(sweep_plan.plan(CASE, {"load.H": [1]})[0].job, "another")
    assert (outcome.result, outcome.final) == (None, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "pile.lenght=4,5"], "did you mean 'length'"),
        (["--vary", "pile.length"], "write KEY=A,B"),
        (["--vary", "pile.length=4,,5"], "write KEY=A,B"),
        (["--vary", "load.H=1", "--vary", "load.h=2"], "given twice"),
        (["--vary", "load.H=1", "--workers", "-1"], "workers = -1"),
        (["--vary", "load.H=1", "--workers", "2", "--scheduler", "127.0.0.1:1"], "only one"),
    ],
)
def test_bad_arguments_are_named(tmp_path, capsys, arguments, words):
    assert command(tmp_path / "out", *arguments) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "vary", [{}, [], 4, "load.H", {"load.H": 4}, {"load.H": []}, dict.fromkeys("abc", range(99))]
)
def test_a_bad_grid_is_refused(vary):
    with pytest.raises(fp.CaseError, match="vary"):
        fp.sweep(CASE, vary)


def test_an_idle_key_is_known_under_its_synonyms():
    (row,) = fp.sweep(
        CASE.updated({"analysis.method": "randolph"}), {"layers.1.py.e50": [0.01]}
    ).rows
    assert "layers.1.py.e50: varied, but no run used it" in row["warnings"]


def test_a_varied_key_that_no_run_uses_draws_a_warning():
    idle = {"layer[1].K0": [0.5, 1.0], "load.H": [10]}
    for row in fp.sweep(CASE, idle).rows:
        assert "layer[1].K0: varied, but no run used it" in row["warnings"]
        assert "load.H" not in row["warnings"]
    partly = fp.sweep(CASE, {"analysis.method": ["winkler", "randolph"], "mesh.elements": [20]})
    assert partly.complete and not any("varied" in row["warnings"] for row in partly.rows)


def test_new_columns_come_after_those_of_release_0_2():
    data = {
        "analysis": {"method": "winkler"},
        "pile": {"width": 0.6, "length": 10, "E": 3e7},
        "layer": [{"bottom": 12, "py": {"model": "linear", "k": 5e3}}],
        "load": {"H": 100},
    }
    columns = list(fp.sweep(fp.Case.from_dict(data), {"load.H": [50]}).rows[0])
    last_released = ["rotation_across_rad", "message", "warnings", "key"]
    assert columns[: columns.index("key") + 1][-4:] == last_released
