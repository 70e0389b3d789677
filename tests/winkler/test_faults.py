"""Faults that users meet in pile programs."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fem_pile as fp
from fem_pile.cli import main
from fem_pile.winkler import py_curves

MODELS = [
    "matlock_soft_clay",
    "stiff_clay_above_water",
    "stiff_clay_below_water",
    "reese_sand",
    "api_sand",
    "api_clay",
]
CLAY = {"su": 25, "unit_weight": 17, "py": "api_clay"}
SAND = {"phi": 36, "unit_weight": 20, "py": "api_sand"}
OFFSETS = [0, 1e-13, -1e-9, 1e-7, -3e-6, 1e-4, 0.2]


def answer(case):
    result = fp.solve(case)
    return result.head.displacement, result.piles[0].max_moment


def layered(make, boundary, water, elements):
    layers = [CLAY | {"bottom": boundary}, SAND | {"bottom": 30}]
    return make("api_sand", {"layer": layers, "water.depth": water, "mesh.elements": elements})


@pytest.mark.parametrize("offset", OFFSETS)
def test_boundary_or_water_on_just_off_or_between_nodes(make, offset):
    for boundary, water in ((2 + offset, 0.8), (2, 0.8 + offset), (2, 2 + offset), (2, offset)):
        coarse, fine = (answer(layered(make, boundary, water, n)) for n in (40, 777))
        assert coarse == approx(fine, rel=1e-3)


@pytest.mark.parametrize("bottom", [16, 16 - 1e-12, 16 + 1e-9, 5])
def test_toe_on_a_boundary_or_below_the_last_layer(make, bottom):
    layers = [SAND | {"bottom": bottom}] + [{"bottom": 40}] * (bottom > 15)  # no data below
    expected = answer(make("api_sand", {"layer": [SAND | {"bottom": 30}]}))
    # Each solve stops at a residual of 1e-8 of the forces at work, which are a few times H.
    assert answer(make("api_sand", {"layer": layers})) == approx(expected, rel=1e-7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("georgiadis", [False, True])
def test_dividing_a_layer_changes_nothing(make, model, georgiadis):
    case = make(model, {"layer.1.su": [30, 90], "winkler.georgiadis": georgiadis})
    layer = case.to_dict()["layer"][0]
    halves = [layer | {"bottom": 1.5, "su": [30, 33]}, layer | {"su": [33, 90]}]
    given = {"layer.1.py.eps50": 0.007, "layer.1.py.k": 1e5}
    divided = case.updated(
        {"layer": halves, **given, "layer.2.py.eps50": 0.007, "layer.2.py.k": 1e5}
    )
    assert answer(divided) == approx(answer(case.updated(given)), rel=1e-4)


def test_fractional_loads(make):
    result = fp.solve(make("api_sand", {"load": {"H": 0.75, "M": 0.25, "steps": 3}}))
    assert [step.H for step in result.steps] == approx([0.25, 0.5, 0.75])
    assert (result.piles[0].head_shear, result.piles[0].head_moment) == approx((0.75, 0.25))


@pytest.mark.parametrize("model", MODELS)
def test_nothing_depends_on_element_length(make, model):
    coarse, fine = (make(model, {"mesh.elements": n}) for n in (37, 1500))
    assert answer(coarse) == approx(answer(fine), rel=5e-3)
    depths = [fp.solve(case).piles[0].max_moment_depth for case in (coarse, fine)]
    assert depths[0] == approx(depths[1], abs=0.01)
    for a, b in zip(py_curves(coarse), py_curves(fine), strict=True):
        assert np.array_equal(a.p, b.p)


@pytest.mark.parametrize("model", MODELS[:2])
def test_infinite_initial_slope(make, model):
    result = fp.solve(make(model, {"load.history": [0, 1e-25, 1e-9, 1e-4, 1e-2, 1, 0]}))
    moved = [step.displacement for step in result.steps]
    assert moved[0] == moved[-1] == 0 and np.all(np.diff(moved[:-1]) > 0)
    assert result.steps[0].stiffness is result.steps[0].tangent_stiffness is None
    assert fp.solve(make(model, {"load.H": 0})).head.displacement == 0


def test_matlock_power_law_at_small_load(make):
    # With p = c y^(1/3) at all depths, similarity gives displacement ~ H^2.
    case = make(lambda depth, y: 500 * np.cbrt(y), {"load.history": [0.1, 0.2]})
    small, large = fp.solve(case).steps
    assert large.displacement / small.displacement == approx(4, rel=1e-3)


@pytest.mark.parametrize("loading", ["static", "cyclic"])
def test_softening_peak_by_force_and_by_displacement(make, loading):
    case = make({"model": "stiff_clay_below_water", "loading": loading})
    pushed = fp.solve(case.updated({"load.displacement": 0.15, "load.steps": 100}))
    forces = [step.H for step in pushed.steps]
    assert min(step.tangent_stiffness for step in pushed.steps) < 0
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(case.updated({"load.H": 5000}))
    assert caught.value.result.stop.reason == "collapse"
    assert approx(max(forces), rel=2e-3) == caught.value.result.head.H


@pytest.mark.parametrize("head, share", [("free", np.sqrt(2) - 1), ("fixed", 1)])
def test_capacity_is_the_plastic_limit(make, head, share):
    py = {"model": "table", "curves": [{"depth": 0, "y": [0.001], "p": [100]}]}
    with pytest.raises(fp.AnalysisError, match="largest load carried") as caught:
        fp.solve(make(py, {"pile.length": 4, "load": {"H": 1000, "steps": 10, "head": head}}))
    result = caught.value.result
    assert result.stop.reason == "collapse" and approx(100) == result.steps[0].H
    assert approx(400 * share, rel=1e-3) == result.head.H


@pytest.mark.parametrize("model", MODELS)
def test_overload_exits_with_status_3(make, model, tmp_path, capsys):
    from fem_pile.case import case_to_toml

    path = tmp_path / "case.toml"
    path.write_text(case_to_toml(make(model, {"pile.length": 4, "load.H": 1e6, "load.V": 50})))
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 3
    assert "exceeds the foundation's capacity; the largest load" in capsys.readouterr().err
    head = json.loads((tmp_path / "out" / "summary.json").read_text())["head"]
    assert 0 < head["H"] < 1e3 and 0 < head["displacement"] < 5


@given(
    st.sampled_from(MODELS),
    st.sampled_from(["static", "cyclic"]),
    st.floats(1e-3, 150),
    st.floats(-100, 100),
    st.floats(0, 2),
)
def test_equilibrium_and_mirror_symmetry(make, model, loading, H, M, overhang):
    changes = {"load": {"H": H, "M": M, "history": [-1, 1]}, "pile.overhang": overhang / 2}
    result = fp.solve(make({"model": model, "loading": loading}, changes))
    back, forth = result.steps
    assert back.displacement == approx(-forth.displacement, rel=1e-6)
    pile = result.piles[0]
    assert np.all(np.diff(pile.depth) > 0)
    scale = np.trapezoid(abs(pile.soil_reaction), pile.depth)
    assert np.trapezoid(pile.soil_reaction, pile.depth) == approx(H, abs=0.05 * scale)
    assert (pile.head_shear, pile.head_moment) == approx((H, M), abs=1e-5 * scale)


def test_small_lateral_load_beside_a_large_vertical_one(make):
    case = make("matlock_soft_clay", {"load": {"H": 0.1, "V": 2e4}})
    assert fp.solve(case).piles[0].head_shear == approx(0.1, rel=1e-6)


@pytest.mark.parametrize("py", [{"model": "linear", "k": 0}, lambda depth, y: 0 * y])
def test_soil_without_resistance_carries_nothing(make, py):
    with pytest.raises(fp.AnalysisError, match="no part of the load"):
        fp.solve(make(py, {"mesh.elements": 20}))


@pytest.mark.parametrize(("step", "corrected"), [(0, False), (40, True)])
def test_georgiadis_tells_a_step_in_readings_from_their_scatter(make, step, corrected):
    depth = np.linspace(0, 20, 401)
    su = 40 + 2 * depth + 4 * (-1) ** np.arange(401) + step * (depth > 1.52)
    clay = {"unit_weight": 19, "py": {"model": "api_clay", "eps50": 0.01}}
    changes = {
        "layer": [clay | {"bottom": 1.52}, clay | {"bottom": 20}],
        "winkler.georgiadis": True,
    }
    changes["profile"] = {"depth": depth.tolist(), "su": su.tolist()}
    depths = fp.solve(make("api_clay", changes)).details["equivalent_depths"]
    assert (depths["layer[2]"] != approx(1.52)) == corrected
