import json
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import pytest

from fem_pile import read_case, read_result
from fem_pile.cli import example, main, run

STORED = Path(__file__).parents[1] / "results" / "format_1"
CASE = """
[analysis]
method = "winkler"
[pile]
width = "500 mm"
length = 4
E = "30 GPa"
[[layer]]
bottom = 5
su = 30
unit_weight = 18
py = { model = "api_clay", eps50 = 0.01 }
[load]
H = 20
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(CASE)


def summary():
    return json.loads(Path("out/case/summary.json").read_text())


def test_run_prints_and_writes_the_same_answer(capsys):
    assert main(["run", "case.toml", "--set", "load.H=0.03 MN", "load.steps=3"]) == 0
    assert [step["H"] for step in summary()["steps"]] == pytest.approx([10, 20, 30])
    assert f"{1e3 * summary()['head']['displacement']:.4g}  mm" in capsys.readouterr().out


def test_an_overload_keeps_its_converged_steps_and_says_so(capsys):
    # The soil cannot resist more than 9 su d L = 540 kN even if the pile only translates.
    assert main(["run", "case.toml", "--set", "load.H=600", "load.steps=20"]) == 3
    assert not summary()["complete"] and 0 < summary()["head"]["H"] < 540
    assert "INCOMPLETE" in capsys.readouterr().out
    assert "INCOMPLETE" in Path("out/case/report.html").read_text("utf-8")
    assert read_result("out/case").stop.message == summary()["stop"]["message"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "pile.width=-1"], "pile.width = -1"),
        (["--set", "pile.width"], "KEY=VALUE"),
        (["--set", "layer.1.su=none"], "layer[1].su"),
        (["--method", "magic"], "analysis.method"),
        (["--out", "case.toml/out"], "is a file"),
    ],
)
def test_bad_input_gives_one_message_and_keeps_earlier_results(capsys, arguments, message):
    main(["run", "-q", "case.toml"])
    before = summary()
    assert main(["run", "-q", "case.toml", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and summary() == before


def test_an_interrupted_solve_writes_nothing(monkeypatch):
    def interrupted(case):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "solve", interrupted)
    assert main(["run", "case.toml"]) == 130
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("arguments", "also"), [(["run", "case.toml"], ()), (["--help"], ("numpy", "pydantic"))]
)
def test_quick_commands_load_no_heavy_library(arguments, also):
    command = [sys.executable, "-X", "importtime", "-m", "fem_pile", *arguments]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    heavy = {"matplotlib", "pandas", "pint", "pyvista", "vtkmodules", "gmsh", "dask", *also}
    assert "argparse" in loaded and not heavy & set(loaded)


def test_every_listed_example_can_be_written_out_and_checked(capsys):
    assert main(["example"]) == 0
    assert "arta_group" in capsys.readouterr().out
    for name in example.examples():
        assert main(["example", name, "--out", "cases"]) == 0
        assert main(["check", f"cases/{name}.toml"]) == 0


def test_example_spares_an_edited_file(capsys):
    assert main(["example", "arta_group", "--out", "case.toml"]) == 2
    assert Path("case.toml").read_text() == CASE
    assert main(["example", "arta_group", "--out", "case.toml", "--force"]) == 0
    assert read_case("case.toml").group.columns == 2
    assert main(["example", "arta_grup"]) == 2
    assert "did you mean arta_group" in capsys.readouterr().err


def test_check_prints_a_case_file_and_warns_of_units(capsys):
    assert main(["check", "case.toml", "--set", "pile.E=30000"]) == 0
    printed, warnings = capsys.readouterr()
    Path("resolved.toml").write_text(printed)
    assert read_case("resolved.toml") == read_case("case.toml", {"pile.E": 30000})
    assert "check the units" in warnings


@pytest.mark.parametrize(
    ("curve", "status", "message"),
    [
        ("y=[0.005, 0.02], p=[30, 50]", 0, ""),
        ("y=[5, 20], p=[30, 50]", 0, "for millimetres"),
        ("y=[0.005, 0.02], p=[-30, -50]", 2, "opposite in sign"),
    ],
)
def test_check_judges_a_table_of_curves_as_a_run_does(capsys, curve, status, message):
    py = f"layer.1.py={{model='table', curves=[{{depth=0, {curve}}}]}}"
    assert main(["check", "-q", "case.toml", "--set", py]) == status
    said = capsys.readouterr().err
    assert said.count(message) == 1 and bool(said) == bool(message)


def test_schema(capsys):
    assert main(["schema"]) == main(["schema", "--out", "case.schema.json"]) == 0
    assert capsys.readouterr().out == Path("case.schema.json").read_text()
    assert "pile" in json.loads(Path("case.schema.json").read_text())["required"]


def test_view_writes_a_picture():
    status = main(["view", str(STORED), "--png", "view.png"])
    if status == 1:
        pytest.skip("no OpenGL")
    red, _, blue = matplotlib.image.imread("view.png")[..., :3].T
    assert (red > blue + 0.2).mean() > 0.01 and (blue > red + 0.2).mean() > 0.01


def test_view_says_what_it_cannot_show(capsys):
    main(["run", "case.toml"])
    for arguments, message in (
        (["out/case"], "no 3D fields"),
        (["nowhere"], "holds no summary.json"),
        ([str(STORED), "--field", "colour", "--png", "view.png"], "choose from"),
    ):
        assert main(["view", *arguments]) == 2
        assert message in capsys.readouterr().err


def test_check_sees_that_a_head_restraint_is_no_load(tmp_path, capsys):
    (tmp_path / "case.toml").write_text(CASE.partition("[load]")[0] + '[load]\nhead = "fixed"\n')
    assert main(["check", str(tmp_path / "case.toml")]) == 0
    assert "load is missing" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["continuum", "winkler", "poulos", "randolph", "budhu_davies"])
def test_check_refuses_a_layer_without_stiffness_as_a_run_does(method, capsys):
    arguments = ["-q", "case.toml", "--method", method, "--set", "layer.1={bottom=30}"]
    assert main(["check", *arguments]) == 2
    said = capsys.readouterr().err
    assert main(["run", *arguments]) == 2
    assert capsys.readouterr().err == said
    assert "layer[1]." in said


@pytest.mark.parametrize(
    ("load", "leading"),
    [("load.H=10", "5, 6"), ("load.H=-10", "1, 2"), ("load.direction=90", "2, 4, 6")],
)
def test_check_names_the_leading_row(load, leading, capsys):
    group = "group={nx=3, ny=2, spacing=3}"
    assert main(["check", "-q", "case.toml", "--set", group, load]) == 0
    assert f"# Row 1 across the load (leading): piles {leading}\n" in capsys.readouterr().out
