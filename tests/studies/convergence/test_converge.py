"""Mesh studies of real cases, and the command."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

import fem_pile as fp
from fem_pile.case import case_to_toml
from fem_pile.cli import main
from fem_pile.studies.convergence import study as convergence

DATA = Path(__file__).parents[3] / "verification" / "data"
EI, K = 5e4, 2e4


def on_springs(**changes):
    case = {
        "analysis": {"method": "winkler"},
        "pile": {"shape": "circle", "width": 0.5, "length": 40, "E": 3e7, "EI": EI},
        "layer": [{"bottom": 40, "py": {"model": "linear", "k0": K, "k1": 0}}],
        "load": {"H": 100},
        "mesh": {"elements": 40},
    }
    return fp.Case.from_dict(case).updated(changes)


def altered(monkeypatch, change):
    """Pass each level's result through `change(result, refinement)`."""
    monkeypatch.setattr(
        convergence, "solve", lambda case: change(fp.solve(case), case.mesh.refinement)
    )


def command(case, folder, *arguments):
    (folder / "case.toml").write_text(case_to_toml(case))
    return main(["converge", str(folder / "case.toml"), "--out", str(folder / "out"), *arguments])


def test_the_band_holds_the_closed_form_of_a_long_beam():
    study, beta = fp.converge(on_springs(), tol=1e-3), (K / (4 * EI)) ** 0.25
    exact = {"stiffness": K / (2 * beta), "max_moment": 0.322396942 * 100 / beta}
    assert study.converged
    for name, value in exact.items():
        assert abs(study[name].value / value - 1) <= study[name].error <= 1e-3
    assert study["head_moment"].status == study["head_axial"].status == "zero"


@pytest.mark.slow
def test_the_band_holds_the_reference_of_a_short_pile_in_a_half_space():
    with open(DATA / "elastic_single_pile.csv") as file:
        row = next(row for row in csv.DictReader(file) if row["case"] == "short")
    pile = fp.Pile(shape="circle", width=2, length=8, E=3e7, nu=0.2, model="solid")
    case = fp.Case(pile=pile, layer=[fp.Layer(bottom=8, E=3e4, nu=0.3)], load=fp.Load(H=100))
    # A near boundary, which stiffens the pile by more than the band, must be allowed for.
    study = fp.converge(case.updated({"mesh.extent": 80}), max_levels=4, compare_orders=True)
    found, linear = study["stiffness"], study.other_order["stiffness"]
    assert abs(found.value * float(row["displacement_per_H_m_kN"]) - 1) <= found.error
    assert found.error < found.boundary_error < 0.05
    assert any("mesh.extent" in warning for warning in study.warnings)
    assert all(a > 1.02 * b for a, b in zip(linear.values, found.values, strict=True))
    assert "linear cells" in str(study)


def test_a_moment_alone_is_followed_by_its_movements():
    study = fp.converge(on_springs(**{"load.H": None, "load.M": 50}))
    beta = (K / (4 * EI)) ** 0.25
    assert "stiffness" not in study.quantities
    assert study["rotation"].value == pytest.approx(4 * 50 * beta**3 / K, rel=1e-5)


@pytest.mark.slow
def test_the_command_writes_files_that_read_back(tmp_path, capsys):
    assert command(on_springs(title="$\\bad{$"), tmp_path) == 0
    assert "Converged to 0.5 %" in capsys.readouterr().out
    data = json.loads((tmp_path / "out/convergence.json").read_text())
    assert data["format"] == 1
    assert 0 < data["stiffness"]["error"] < 0.005
    assert fp.read_convergence(tmp_path / "out").summary() == data
    with open(tmp_path / "out/convergence.csv") as file:
        column = [float(row["stiffness_kN_m"]) for row in csv.DictReader(file)]
    assert column == data["stiffness"]["values"]
    assert (tmp_path / "out/convergence.png").stat().st_size > 10_000


@pytest.mark.slow
def test_a_singular_quantity_gets_no_band(tmp_path, monkeypatch, capsys):
    def softening(result, level):
        head = replace(result.head, displacement=result.head.displacement * 1.1**level)
        return replace(result, steps=(replace(head, H=head.H * 1.3**level),))

    altered(monkeypatch, softening)
    assert command(on_springs(), tmp_path, "--max-levels", "6") == 3
    assert "stiffness: SINGULAR" in capsys.readouterr().out
    study = fp.read_convergence(tmp_path / "out")
    assert (study["stiffness"].status, study["stiffness"].error) == ("singular", None)
    assert study["max_moment"].status == "converged"
    assert "limit of 6 levels" in study.stop


@pytest.mark.parametrize(
    ("error", "level", "status"),
    [
        (fp.CaseError("too large"), 1, "too_few_levels"),
        (MemoryError(), 3, "too_few_levels"),
        (fp.AnalysisError("collapse"), 4, "not_converging"),
    ],
)
def test_a_level_that_fails_ends_the_study(tmp_path, monkeypatch, error, level, status):
    def failing(result, refinement):
        if refinement == level:
            raise error
        return result

    altered(monkeypatch, failing)
    study = fp.converge(on_springs(), out=tmp_path)
    assert not study.converged
    assert (study["stiffness"].status, study["stiffness"].error) == (status, None)
    assert len(study.levels) == level
    assert f"at refinement {level}" in study.stop


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--tol", "5"], "0.005 is 0.5 %"),
        (["--tol", "nan"], "tol = nan"),
        (["--max-levels", "2"], "max_levels = 2"),
        (["--method", "randolph"], "no mesh to refine"),
        (["--compare-orders"], "one kind of element"),
        (["--method", "continuum", "--set", "mesh.file=a.msh"], "cannot refine"),
    ],
)
def test_bad_input_is_named(tmp_path, capsys, arguments, words):
    assert command(on_springs(), tmp_path, *arguments) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_study_in_format_1_still_opens():
    study = fp.read_convergence(Path(__file__).parents[1] / "format_1")
    assert study.converged and len(study.levels) == len(study["stiffness"].values) == 5
    assert "Converged" in str(study)


@pytest.mark.parametrize(("text", "words"), [('{"format": 2}', "upgrade"), ("{", "damaged")])
def test_an_unreadable_study_is_refused(tmp_path, text, words):
    (tmp_path / "convergence.json").write_text(text)
    with pytest.raises(fp.CaseError, match=words):
        fp.read_convergence(tmp_path)
