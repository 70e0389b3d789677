"""``fem-pile export``: its matrices and springs against theory, and its script in OpenSeesPy.

The script is run by this Python, or by the one that OPENSEES_PYTHON names.
"""

import ast
import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.cli import main
from fem_pile.studies.export.study import export as export_case

CASE = """
analysis = { method = "winkler" }
pile = { width = 0.8, length = 14, E = 3e7, overhang = 0.5 }
load = { H = 400 }
[[layer]]
bottom = 40
su = 60
phi = 33
relative_density = 0.7
E = 3e4
nu = 0.4
unit_weight = 19
py = "api_sand"
"""
GROUP = {"group.positions": [[0, 0], [2.4, 0], [0, 2.4], [2.4, 2.4]], "load.H": 1200}
IN_3D = {"analysis.method": "continuum", "mesh.refinement": -3, "pile.length": 6}
CRACKED = {
    "pile.moment_curvature.curvature": [3e-4, 5e-3],
    "pile.moment_curvature.moment": [180, 900],
}
CASES = {
    "thrust": {"load.V": 5000, "load.head": 1e5, "winkler.shear_deformation": True},
    "cracked": CRACKED | {"load.head": "fixed", "layer.1.py": "matlock_soft_clay"},
    "pinned_oblique": GROUP | {"cap.connection": "pinned", "load.direction": 30, "load.T": 500},
    "bending_cap": GROUP | {"cap.model": "beam", "cap.EI": 3e5, "load.V": 2000},
    "tz": GROUP | {"layer.1.tz": "api_clay", "layer.1.qz": "api_clay", "load.V": 2500},
    "pisa": {"layer.1.py": "pisa_sand", "pile.width": 4, "load.H": 2e4, "mesh.elements": 100},
    "raked_in_moving_soil": {"pile.rake": 10, "ground.movement": [[0, 0.1], [5, 0.05]]},
    "short_in_3d": IN_3D | {"pile.length": 2.5, "load.V": 500},
}


def toml(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{" + ", ".join(f"{key} = {toml(part)}" for key, part in value.items()) + "}"


def command(folder, changes, *more):
    (folder / "case.toml").write_text(CASE)
    settings = [f"--set={key}={toml(value)}" for key, value in changes.items()]
    return main(["export", str(folder / "case.toml"), "--out", str(folder), "-q", *settings, *more])


def export(folder, changes, *more):
    assert command(folder, changes, *more) == 0
    return json.loads((folder / "export.json").read_text())


def table(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([float(row[key] or "nan") for row in rows]) for key in rows[0]}


def matrix(folder, name):
    return np.loadtxt(
        folder / f"stiffness_{name}.csv", delimiter=",", skiprows=1, usecols=range(1, 7)
    )


def solved(folder, changes):
    return fp.solve(fp.read_case(folder / "case.toml", changes))


@pytest.fixture(scope="module")
def opensees():
    python = os.environ.get("OPENSEES_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import openseespy.opensees"], capture_output=True).returncode:
        pytest.skip("OpenSeesPy is not installed")

    def run(folder):
        done = subprocess.run(
            [python, folder / "opensees_model.py"], capture_output=True, check=True
        )
        return float(done.stdout.split()[-2])

    return run


@pytest.mark.parametrize("name", CASES)
def test_the_script_gives_our_displacement(opensees, tmp_path, name):
    export(tmp_path, CASES[name])
    assert opensees(tmp_path) == approx(solved(tmp_path, CASES[name]).head.displacement, rel=0.01)


@pytest.mark.parametrize("name", CASES)
def test_the_springs_alone_give_the_movement(tmp_path, name):
    found = export(tmp_path, CASES[name])
    assert found["misfit_before_matching"] < 0.01 and not any(found["locked_in_force"])
    if "ground.movement" not in CASES[name]:
        assert matrix(tmp_path, "secant") @ found["movement"] == approx(found["force"], abs=0.01)


def test_a_long_pile_on_linear_springs_has_hetenyis_matrix(tmp_path):
    linear = {"layer.1.py": {"model": "linear", "k": 2e4}, "pile.EI": 1e5, "pile.overhang": 0}
    export(tmp_path, linear | {"pile.length": 30, "winkler.axial_stiffness": 3e5})
    beta = (2e4 / 4e5) ** 0.25
    sway, coupling, rocking = 2e4 / beta, 1e4 / beta**2, 1e4 / beta**3
    expected = np.diag([sway, sway, 3e5, rocking, rocking])
    expected[[0, 4], [4, 0]], expected[[1, 3], [3, 1]] = -coupling, coupling
    for name in ("secant", "tangent"):
        assert matrix(tmp_path, name)[:5, :5] == approx(expected, rel=1e-5, abs=1e-3)
    springs = table(tmp_path / "springs.csv")
    assert springs["kx_kN_m"] == approx(2e4 * springs["length_m"])
    assert springs["length_m"].sum() == approx(30)


def test_the_tangent_at_a_chosen_step_predicts_the_next(tmp_path):
    changes = {"load.history": [0.5, 0.501, 1], "load.direction": 30, "winkler.p_delta": False}
    found = export(tmp_path, changes, "--step", "1")
    first, second, _ = solved(tmp_path, changes).steps
    rise = np.linalg.solve(matrix(tmp_path, "tangent"), 0.002 * np.array(found["force"]))
    assert np.hypot(*rise[:2]) == approx(second.displacement - first.displacement, rel=2e-3)
    springs = table(tmp_path / "springs.csv")
    assert springs["kx_kN_m"] @ springs["deflection_x_m"] == approx(200, rel=5e-3)
    assert (springs["kx_tangent_kN_m"] <= springs["kx_kN_m"] * (1 + 1e-12)).all()


@pytest.fixture(scope="module")
def softened(tmp_path_factory):
    """A nonlinear 3D run, stored, with a short step after its first."""
    folder = tmp_path_factory.mktemp("softened")
    changes = IN_3D | {"analysis.soil": "reduced_modulus", "load.H": 250, "load.history": [1, 1.01]}
    changes |= {"analysis.tolerance": 1e-5, "pile.length": 3, "analysis.fields": False}
    found = export(folder, changes, "--step", "1")
    result = solved(folder, changes)
    return folder, found, result


def test_the_3d_tangent_predicts_the_next_step(softened):
    folder, found, result = softened
    rise = np.linalg.solve(matrix(folder, "tangent"), 0.01 * np.array(found["force"]))
    first, second = result.steps
    assert rise[0] == approx(second.displacement - first.displacement, rel=0.03)
    secant = matrix(folder, "secant")
    assert np.linalg.solve(secant, found["force"])[0] == approx(first.displacement, rel=5e-3)
    assert (np.diag(secant) <= np.diag(result.stiffness_matrix) * 1.001)[[0, 1, 2, 5]].all()
    assert (
        min(column.min() for key, column in table(folder / "springs.csv").items() if key[0] == "k")
        >= 0
    )


def test_a_stored_3d_result_has_the_same_springs_but_no_tangent(softened, tmp_path):
    folder, _, result = softened
    (tmp_path / "stiffness_tangent.csv").write_text("of an earlier export")
    assert (
        main(["export", str(result.write(tmp_path / "run")), "--step=1", "--out", str(tmp_path)])
        == 0
    )
    assert matrix(tmp_path, "secant") == approx(matrix(folder, "secant"), rel=1e-3, abs=1)
    assert not (tmp_path / "stiffness_tangent.csv").exists()


def test_the_3d_tangent_of_soil_that_has_not_yielded_is_the_elastic_matrix(tmp_path):
    changes = IN_3D | {"analysis.soil": "reduced_modulus", "load.H": 1e-3, "load.direction": 30}
    changes |= {"mesh.cells": "tetrahedra", "pile.length": 3, "mesh.refinement": -4}
    export(tmp_path, changes)
    elastic = solved(tmp_path, changes | {"analysis.soil": "elastic"}).stiffness_matrix
    assert matrix(tmp_path, "tangent") == approx(elastic, rel=0.05, abs=0.01 * elastic[0, 0])


def test_a_title_stays_text(tmp_path):
    title = '"""\nimport os # é \\'
    export(tmp_path, {"title": title})
    tree = ast.parse((tmp_path / "opensees_model.py").read_text("ascii"))
    assert (
        sum(isinstance(node, ast.Constant) and node.value == title for node in ast.walk(tree)) == 1
    )


@pytest.mark.parametrize(
    ("changes", "more", "words"),
    [
        ({}, ["--step", "2"], "step = 2: this case has the steps 1 to 1"),
        ({}, ["--method", "poulos"], "has no springs to export"),
        (IN_3D | {"load.H": 0, "load.V": 100}, [], "do not deflect"),
    ],
)
def test_what_cannot_be_exported_is_refused(tmp_path, capsys, changes, more, words):
    assert command(tmp_path, changes, *more) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "export.json").exists()


def test_a_collapse_exports_the_largest_load_and_fails(tmp_path):
    assert command(tmp_path, {"pile.length": 2, "mesh.elements": 40}) == 3
    assert json.loads((tmp_path / "export.json").read_text())["complete"] is False


def test_a_permanent_set_is_locked_in_and_has_no_secant(tmp_path):
    changes = {"analysis.soil": "plastic", "pile.length": 2, "load.H": 150, "load.history": [1, 0]}
    found = export(tmp_path, IN_3D | changes)
    assert found["movement"][0] > 0 and any(found["locked_in_force"])
    assert found["movement_on_springs"] == approx(found["movement"], abs=1e-9)
    assert "locked-in force" in " ".join(found["warnings"]) and "secant" not in found["stiffness"]


MATLOCK = {"layer.1.py": "matlock_soft_clay", "mesh.elements": 30}
COARSE_PAIR = IN_3D | {"mesh.refinement": -4, "group.positions": [[0, 0], [2.4, 0]]}


def unloaded(V):
    return {"load": None, "stage": [{"H": 400, "V": V}, {"H": 0}]}


def exported(folder, changes):
    (folder / "case.toml").write_text(CASE)
    return export_case(fp.read_case(folder / "case.toml").updated(changes))


@pytest.mark.parametrize(
    "changes",
    [
        MATLOCK | {"load": {"V": 500}},
        MATLOCK | {"load": {"T": 50}},
        MATLOCK | {"load.history": [1, 0]},
        MATLOCK | unloaded(V=500),
        MATLOCK | GROUP | {"load": {"V": 500}},
        COARSE_PAIR | {"load": {"V": 500}},
    ],
)
def test_a_step_that_shows_no_lateral_stiffness_is_refused(tmp_path, changes):
    with pytest.raises(fp.CaseError, match="the piles do not deflect at this step"):
        exported(tmp_path, changes)


def test_one_pile_on_a_vertical_start_leaves_no_matrix(tmp_path):
    line = {"group.positions": [[0, 0], [3, 0], [6, 0]], "load": {"T": 900}}
    found = exported(tmp_path, MATLOCK | line)
    assert not found.stiffness
    assert "pile 2 does not deflect" in found.warnings[-1]


def test_curves_with_an_initial_slope_give_it_under_v_alone(tmp_path):
    changes = {"layer.1.py": "api_clay", "load": {"V": 500}, "winkler.p_delta": False}
    found = exported(tmp_path, changes)
    assert found.stiffness["tangent"][0] == approx(found.result.stiffness_matrix, abs=1e-2)


def test_torsion_springs_follow_the_tz_curves(tmp_path):
    changes = {"layer.1.tz": "api_clay", "layer.1.qz": "api_clay", "load.T": 300, "load.V": 500}
    found = exported(tmp_path, changes)
    assert (found.factors == 1).all()
    assert found.model.solve()[5] == approx(found.result.head.twist, rel=1e-4)


@pytest.mark.slow
def test_a_lateral_set_under_v_has_no_secant(tmp_path):
    soil = {"analysis.soil": "plastic", "mesh.refinement": -4, "layer.1.phi": None}
    soil |= {"layer.1.relative_density": None, "layer.1.su": 40}
    found = exported(tmp_path, IN_3D | soil | unloaded(V=200))
    assert found.model.locked.any()
    assert list(found.stiffness) == ["tangent"]
