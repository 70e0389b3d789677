"""Whole nonlinear analyses, on a short pile in a small box so that each takes seconds."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_pile as fp
from fem_pile.case import case_to_toml
from fem_pile.cli import main
from fem_pile.solvers.linear.sparse import SingularMatrix
from fem_pile.solvers.nonlinear.newton import Newton
from tests.continuum.small import ELASTIC, PLASTIC, SAND, SMALL
from tests.tolerance import solver_error

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "changes", [{}, {"layer": [SAND]}, {"pile.model": "solid"}], ids=["clay", "sand", "solid"]
)
def test_a_vanishing_load_gives_the_elastic_answer(changes):
    """On tetrahedra, which are graded alike for both; bricks are leaner in a linear run."""
    case = SMALL.updated(changes | {"load": {"H": 1e-4}, "mesh.cells": "tetrahedra"})
    nonlinear, elastic = fp.solve(case), fp.solve(case.updated(ELASTIC))
    assert nonlinear.head.stiffness == pytest.approx(elastic.head.stiffness, rel=1e-3)
    assert nonlinear.head.tangent_stiffness == pytest.approx(elastic.head.stiffness, rel=2e-3)
    assert nonlinear.piles[0].max_moment == pytest.approx(elastic.piles[0].max_moment, rel=1e-3)


@pytest.fixture(scope="module")
def pushed():
    return fp.solve(SMALL)


def test_halving_the_steps_changes_little(pushed):
    finer = fp.solve(SMALL.updated({"load.steps": 4}))
    assert pytest.approx(pushed.head.H, rel=5e-3) == finer.head.H


def test_the_tangent_is_the_slope_of_the_curve():
    changes = {
        "analysis.interface": "bonded",
        "load.steps": 1,
        "load.history": [0.3, 0.4, 0.5, 0.6],
    }
    steps = fp.solve(SMALL.updated(changes)).steps
    assert steps[2].tangent_stiffness == pytest.approx((steps[3].H - steps[1].H) / 0.002, rel=0.03)


def test_load_control_retraces_displacement_control(pushed):
    loaded = fp.solve(SMALL.updated({"load.H": pushed.head.H}))
    assert loaded.head.H == pushed.head.H
    missed = (loaded.head.displacement - 0.01) * pushed.head.tangent_stiffness
    assert abs(missed) < 0.01 * pushed.head.H  # friction makes the path matter a little


def test_a_reversed_load_gives_the_mirror_image(pushed):
    back = fp.solve(SMALL.updated({"load.displacement": -0.01}))
    assert pytest.approx(pushed.head.H, rel=0.02) == -back.head.H  # the mesh is not symmetric


def test_the_gap_opens_behind_the_pile_with_no_tension(pushed):
    x, data = pushed.fields.points[:, 0], pushed.fields.frames[-1].point_data
    depth = -pushed.fields.points[:, 2]
    assert x[data["gap_width"].argmax()] < -0.2
    assert data["gap_width"][(x > 0.2) & (depth < 1)].max() < 0.02 * data["gap_width"].max()
    assert data["contact_pressure"].min() == 0
    assert not (data["gap_width"] * data["contact_pressure"]).any()
    assert 0 < data["modulus_ratio"].min() < 0.5 < data["modulus_ratio"].max() <= 1
    assert data["shear_strain"].min() >= 0


def test_the_soil_does_not_enter_the_pile(pushed):
    fields, pile = pushed.fields, pushed.piles[0]
    front = np.hypot(fields.points[:, 0] - 0.25, fields.points[:, 1]) < 1e-6
    soil = fields.frames[-1].point_data["displacement"][front, 0]
    wall = np.interp(-fields.points[front, 2], pile.depth, pile.deflection)
    assert (soil - wall).min() > -0.01 * pushed.head.displacement


def test_the_front_pile_takes_more_and_the_cap_is_in_equilibrium():
    group = {"group": {"columns": 2, "spacing": 1.5}, "layer": [SAND], "load.steps": 1}
    result = fp.solve(SMALL.updated(group))
    rear, front = result.piles
    assert front.head_shear > 1.05 * rear.head_shear
    assert front.head_shear + rear.head_shear == pytest.approx(result.head.H, rel=2e-4)
    assert front.head_axial * 1.5 == pytest.approx(-front.head_moment - rear.head_moment, rel=2e-3)
    assert result.equilibrium_error <= 1e-4


def test_an_overload_exits_with_status_3_and_keeps_its_steps(tmp_path, capsys):
    path = tmp_path / "case.toml"
    path.write_text(case_to_toml(SMALL.updated(PLASTIC | {"load": {"H": 400.0, "steps": 8}})))
    assert main(["run", str(path), "--out", str(tmp_path / "out"), "-q"]) == 3
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert not summary["complete"] and summary["stop"]["reason"] == "collapse"
    assert [step["H"] for step in summary["steps"][:2]] == [50, 100]
    # A rigid pile in soil that resists with at most 12 su D carries (sqrt 2 - 1) 12 su D L.
    assert 100 < summary["head"]["H"] < 1.3 * 0.414 * 12 * 30 * 0.5 * 2
    assert f"H = {summary['head']['H']:.4g} kN" in "".join(capsys.readouterr())


def test_the_depth_of_free_water_does_not_matter_to_sand():
    sand = SMALL.updated({"layer": [SAND], "analysis.soil": "elastic", "load.steps": 1})
    sand = sand.updated({"analysis.tolerance": 1e-7})  # or round-off decides where iteration stops
    shallow, deep = (fp.solve(sand.updated({"water.depth": d})).head.H for d in (0, -30))
    assert deep == pytest.approx(shallow, rel=1e-6)


def test_loss_of_convergence_is_not_called_collapse(monkeypatch):
    solve = Newton.solve

    def failing(self, guess, *rest):
        return solve(self, guess, *rest) if guess[-1] < 0.6 else None

    monkeypatch.setattr(Newton, "solve", failing)
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(SMALL.updated(PLASTIC))
    result = caught.value.result
    assert result.stop.reason == "no_convergence"
    assert result.steps[0].displacement == 0.005 <= result.head.displacement < 0.006
    with pytest.raises(fp.AnalysisError, match="did not converge"):
        fp.collapse_load(SMALL.updated(PLASTIC | {"pile.overhang": 0}))


def test_a_singular_tangent_on_unloading_keeps_the_loading(monkeypatch):
    rate = Newton.rate

    def failing(self, x, states):
        if x[-1]:
            raise SingularMatrix("the tangent stiffness is singular")
        return rate(self, x, states)

    monkeypatch.setattr(Newton, "rate", failing)
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(SMALL.updated(PLASTIC | {"load": {"H": 20.0, "history": [1, 0]}}))
    result = caught.value.result
    assert (result.head.H, result.stop.reason) == (20, "no_convergence")


def test_a_cycle_leaves_a_permanent_set_and_a_gap():
    cycle = {"analysis.soil": "plastic", "load": {"H": 40.0, "history": [1, 0]}}
    result = fp.solve(SMALL.updated(cycle))
    loaded, unloaded = result.steps
    assert unloaded.H == 0 and 0.05 < unloaded.displacement / loaded.displacement < 0.9
    data = result.fields.frames[-1].point_data
    assert (
        data["plastic_strain"].max() > 0 and data["gap_width"].max() > 0.3 * unloaded.displacement
    )


def test_sand_without_dilation_reaches_a_tenth_of_a_width_in_whole_substeps():
    push = {"layer": [SAND], "analysis.soil": "plastic", "load": {"displacement": 0.05}}
    result = fp.solve(SMALL.updated(push))
    assert result.details["iteration"]["cut_substeps"] == 0
    assert result.equilibrium_error <= 1e-4


def test_committing_flow_leaves_the_answer_of_stable_soil(monkeypatch):
    case = SMALL.updated({"analysis.soil": "plastic"})
    exact = fp.solve(case.updated({"analysis.tolerance": 1e-5}))
    monkeypatch.setattr("fem_pile.solvers.nonlinear.working_states._SLOW_ITERATIONS", 1)
    rested = fp.solve(case)
    assert pytest.approx(exact.head.H, rel=2e-3) == rested.head.H
    assert rested.piles[0].max_moment == pytest.approx(exact.piles[0].max_moment, rel=2e-3)


def test_a_gap_converges_to_a_tight_tolerance(pushed):
    tight = fp.solve(SMALL.updated({"analysis.tolerance": 1e-7}))
    assert tight.equilibrium_error <= 2e-8
    assert pytest.approx(tight.head.H, rel=solver_error(tight, pushed)) == pushed.head.H


def test_a_tolerance_out_of_reach_is_named(monkeypatch):
    monkeypatch.setattr("fem_pile.solvers.nonlinear.newton._MAX_ITERATIONS", 15)
    monkeypatch.setattr("fem_pile.solvers.nonlinear.stepper._MAX_CUTS", 0)
    with pytest.raises(fp.AnalysisError, match=r"short of analysis\.tolerance = 1e-10"):
        fp.solve(SMALL.updated({"analysis.tolerance": 1e-10}))


def test_hinges_cap_the_moment_and_obey_statics():
    """With hinges at both ends of a long overhang, H e = 2 My less what the soil takes."""
    changes = {"pile.yield_moment": 10.0, "pile.overhang": 2.0, "load": {"H": 50, "head": "fixed"}}
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(SMALL.updated(PLASTIC | changes))
    result = caught.value.result
    assert result.stop.reason == "collapse"
    assert_allclose([result.piles[0].max_moment, result.piles[0].head_moment], [10, -10], rtol=0.01)
    assert 20 / 2.15 < result.head.H < 20 / 2 * 1.001


def test_capacity_states_its_criterion(tmp_path, capsys):
    path = tmp_path / "case.toml"
    path.write_text(case_to_toml(SMALL.updated(PLASTIC | {"domain": None, "pile.overhang": 0})))
    assert main(["capacity", str(path), "--continuum", "--out", str(tmp_path / "out"), "-q"]) == 0
    row = json.loads((tmp_path / "out" / "capacity.json").read_text())["rows"][-1]
    assert row["method"] == "continuum" and "0.2 widths" in row["note"]
    depth = float(row["note"].split("depth of ")[1].split()[0])
    assert 0.7 < depth / 2.0 < 0.85  # L / sqrt 2 for a uniform resistance; deeper with a toe


def test_extracted_curves_give_the_winkler_solver_the_same_deflection():
    slender = {"pile.length": 7.0, "domain.depth": 9, "load": {"H": 100.0, "steps": 4}}
    case = SMALL.updated(slender | {"analysis.interface": "bonded", "mesh.refinement": -2})
    result = fp.solve(case)
    springs = fp.solve(case.updated({"layer.1.py": result.py_curves()}), "winkler")
    assert springs.head.displacement == pytest.approx(result.head.displacement, rel=0.05)
    (curve,) = result.py_curves([1.234]).curves
    assert curve.depth == 1.234 and len(curve.y) == 4
    with pytest.raises(fp.CaseError, match="depth = 9"):
        result.py_curves([9])


def test_no_load_gives_no_movement():
    result = fp.solve(SMALL.updated({"load": {"H": 0.0, "steps": 2}}))
    assert [step.displacement for step in result.steps] == [0, 0]
