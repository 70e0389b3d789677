import json
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fem_pile as fp
from fem_pile.cli import main
from fem_pile.studies.fit import model as fit_model
from fem_pile.studies.fit import search as fit_search
from fem_pile.winkler import hetenyi

EI, ES = 5e4, 8e3
SPRINGS = fp.Case(
    analysis=fp.Analysis(method="winkler"),
    pile=fp.Pile(width=0.5, length=8, E=25e6, EI=EI),
    layer=[fp.Layer(bottom=10, E=[1e4, 3e4], nu=0.3, py=fp.PyCurve(model="linear", k=3e3))],
    mesh=fp.Mesh(elements=60),
)
CLAY = SPRINGS.updated(
    {
        "pile.length": 4,
        "pile.overhang": 0.5,
        "layer.1.su": 40,
        "layer.1.unit_weight": 18,
        "layer.1.py": {"model": "matlock_soft_clay", "eps50": 0.01},
    }
)
LOADS = np.array([20.0, 80, 40, 100, 60, 40])
UNIT = hetenyi([0, 0.7, 1.9, 3.3], EI=EI, Es=ES, H=1, length=8)
HETENYI = {"H": LOADS, "deflection": UNIT.deflection[0] * LOADS}


def simulated(case, loads=LOADS):
    """A load test made of separate runs, where the fit makes one."""
    results = [fp.solve(case.updated({"load.H": H})) for H in loads]
    return {
        "H": loads,
        "deflection": np.array([result.head.displacement for result in results]),
        "max_moment": np.array([max(p.max_moment for p in result.piles) for result in results]),
    }


def value(found):
    (estimate,) = found.parameters.values()
    return estimate.value


@pytest.fixture
def runs(monkeypatch):
    cases = []

    def solve(case, cache):
        cases.append(case)
        return fp.solve(case, cache=cache)

    monkeypatch.setattr(fit_model, "solve", solve)
    return cases


@settings(max_examples=8, deadline=None, derandomize=True)
@given(start=st.floats(1, 7), order=st.permutations(range(6)), sign=st.sampled_from([1, -1]))
@pytest.mark.slow
def test_hetenyis_modulus_is_found_from_any_start_order_and_direction(start, order, sign):
    data = {name: sign * values[order] for name, values in HETENYI.items()}
    assert value(fp.fit(SPRINGS, data, {"layer.1.py.k": 10**start})) == pytest.approx(ES, rel=1e-4)


@pytest.mark.parametrize("kind", ["deflection", "rotation", "moment"])
def test_profiles_give_soil_and_pile(kind):
    data = {"H": [50] * 4, "depth": [0, 0.7, 1.9, 3.3], kind: 50 * getattr(UNIT, kind)}
    data.setdefault("deflection", [50 * UNIT.deflection[0], None, None, None])
    found = fp.fit(SPRINGS, data, ["layer.1.py.k", "pile.EI=2e4"])
    assert [p.value for p in found.parameters.values()] == pytest.approx([ES, EI], rel=2e-3)


def test_deflection_at_a_height_follows_the_cantilever():
    e, a = 1.0, 0.3
    ground = hetenyi([0], EI=EI, Es=ES, H=1, M=e, length=8)
    read = ground.deflection[0] + a * ground.rotation[0] + (e * a**2 / 2 - a**3 / 6) / EI
    case = SPRINGS.updated({"pile.overhang": e})
    found = fp.fit(case, {"load (MN)": [0.01], "y (mm)": [1e4 * read]}, height="300 mm")
    assert value(found) == pytest.approx(ES, rel=1e-4)
    assert found.parameters["layer.1.py.k"].interval is None
    assert "no intervals" in found.warnings[0]


@pytest.mark.slow
def test_noisy_nonlinear_test_in_one_run_a_trial_from_a_start_that_collapses(runs):
    data, random = simulated(CLAY), np.random.default_rng(1)
    for kind in ("deflection", "max_moment"):
        data[kind] *= 1 + 0.01 * random.standard_normal(6)
    with pytest.raises(fp.AnalysisError):
        fp.solve(CLAY.updated({"layer.1.su": 12, "load.H": 100}))
    found = fp.fit(CLAY, data, ["layer.1.su=12 kPa", "layer.1.py.eps50=0.002:0.005:0.05"])
    for estimate, truth in zip(found.parameters.values(), (40, 0.01), strict=True):
        assert estimate.interval[0] < truth < estimate.interval[1]
    assert len(runs) == found.trials
    assert runs[-1].load.factors() == pytest.approx([0.2, 0.4, 0.6, 0.8, 1])


def test_trials_that_collapse_do_not_end_the_fit():
    data = simulated(CLAY.updated({"layer.1.su": 30}), LOADS[2:4])
    assert value(fp.fit(CLAY, data, "layer.1.su=300")) == pytest.approx(30, rel=1e-4)


def test_default_for_nonlinear_curves_is_their_multiplier():
    found = fp.fit(CLAY, simulated(CLAY.updated({"layer.1.py.p_multiplier": 1.5})))
    assert found.case.layer[0].py.p_multiplier == pytest.approx(1.5, rel=1e-4)


@pytest.mark.parametrize("method", ["poulos", "randolph", "budhu_davies"])
@pytest.mark.slow
def test_default_scales_both_ends_of_every_modulus(method, runs):
    layers = [{"bottom": 2, "E": [1e4, 2e4], "nu": 0.3}, {"bottom": 9, "E": 3e4, "nu": 0.3}]
    case = SPRINGS.updated(
        {"layer": layers, "analysis.method": method, "group.columns": 2, "group.spacing": 2}
    )
    data = simulated(case.updated({"layer.1.E": [2e4, 4e4], "layer.2.E": 6e4}), LOADS[:2])
    found = fp.fit(case, data)
    assert [*found.case.layer[0].E, found.case.layer[1].E] == pytest.approx([2e4, 4e4, 6e4], 1e-4)
    assert all(run.load.factors() == [1] for run in runs)


def test_axial_load_stays_while_moment_grows_with_the_load():
    case = SPRINGS.updated({"load": {"H": 10, "M": 20, "V": 3000}})
    true = case.updated({"layer.1.py.k": ES})
    moved = [fp.solve(true.updated({"load.H": H, "load.M": 2 * H})).head for H in (20, 70)]
    found = fp.fit(case, {"H": [20, 70], "deflection": [head.displacement for head in moved]})
    assert value(found) == pytest.approx(ES, rel=1e-4)
    assert found.case.load == case.load


@pytest.mark.slow
def test_3d_fit_keeps_one_mesh_and_needs_few_solves(runs):
    box = {"length": 8, "width": 6, "depth": 5}
    changes = {"analysis.method": "continuum", "pile.length": 3, "domain": box}
    case = SPRINGS.updated({**changes, "mesh": {"refinement": -4}, "load.H": 50})
    found = fp.fit(case, {"H": [25, 50], "deflection": [1e-3, 2e-3]})
    assert len(runs) <= 8 and len({run.mesh.active_length for run in runs}) == 1
    assert not any(run.analysis.fields or run.analysis.stiffness_matrix for run in runs)
    assert found.case.analysis == case.analysis
    assert fp.solve(found.case).head.displacement == pytest.approx(2e-3, rel=1e-3)


def test_inseparable_and_idle_parameters_get_no_interval():
    data = HETENYI | {"deflection": HETENYI["deflection"] * np.r_[1.01, 0.99, 1, 1.02, 0.98, 1]}
    found = fp.fit(SPRINGS, data, ["layer.1.py.k", "layer.1.py.k0=1e3", "layer.1.E"])
    assert all(estimate.interval is None for estimate in found.parameters.values())
    assert "cannot separate layer.1.py.k from layer.1.py.k0 (" in found.warnings[0]
    assert "layer.1.E has no effect" in found.warnings[1]
    assert found.correlation[0, 1] == pytest.approx(-1, abs=1e-3)
    assert pytest.approx((1e4, 3e4)) == found.case.layer[0].E
    assert found.summary()["correlation"][2][2] is None


@pytest.mark.slow
def test_bounds_and_the_limits_of_the_case_hold():
    found = fp.fit(SPRINGS, HETENYI, {"layer.1.py.k": (1e3, 5e3)})
    assert value(found) == pytest.approx(5e3, rel=1e-3) and "upper bound" in found.warnings[0]
    found = fp.fit(SPRINGS, {"H": [50], "deflection": [1e-4]}, "layer.1.nu", method="randolph")
    assert value(found) < 1e-3 and "no lower bound" in found.warnings[0]
    found = fp.fit(SPRINGS, {"H": [50], "deflection": [1e-2]}, "layer.1.nu", method="randolph")
    assert value(found) == pytest.approx(0.5, rel=1e-3) and "upper bound" in found.warnings[0]


def test_a_value_of_either_sign_is_fitted_on_a_linear_scale():
    case = SPRINGS.updated({"layer.1.py.k": ES, "load.H": 10})
    moved = hetenyi([0], EI=EI, Es=ES, H=10, M=-7, length=8).deflection
    found = fp.fit(case, {"H": [10], "deflection": moved}, "load.M=-50:5:50")
    assert value(found) == pytest.approx(-7, rel=1e-4)


def test_standard_deviations_weight_the_readings():
    spoilt = HETENYI["deflection"] * np.r_[1, 1, 1, 3, 1, 1]
    data = {"H": LOADS, "deflection": spoilt, "deflection_sd": np.r_[1, 1, 1, 1e4, 1, 1] * 1e-5}
    assert value(fp.fit(SPRINGS, pandas.DataFrame(data))) == pytest.approx(ES, rel=1e-3)


@pytest.mark.slow
def test_an_unconverged_fit_is_no_result(monkeypatch):
    with pytest.raises(fp.AnalysisError, match="no values that carry"):
        fp.fit(CLAY, {"H": [500], "deflection": [0.1]}, "layer.1.py.eps50")
    with pytest.raises(fp.AnalysisError, match="did not converge"):  # collapse comes first
        fp.fit(CLAY, {"H": [100], "deflection": [1]}, "layer.1.su", method="budhu_davies")
    monkeypatch.setattr(fit_search, "_MAX_TRIALS", 2)
    with pytest.raises(fp.AnalysisError, match="did not converge"):
        fp.fit(SPRINGS, HETENYI, "layer.1.py.k=10")


@pytest.mark.parametrize(
    ("data", "parameters", "message"),
    [
        ({"H": [1, 2]}, None, "no reading"),
        ({"H": [1, 2], "deflection": [1e-3]}, None, "one for each load"),
        ({"H": [1], "deflexion": [1e-3]}, None, "unknown column"),
        ({"H": [1], "deflection": [12]}, None, "state the unit"),
        ({"H": [1], "deflection": [-0.1]}, None, "against its load"),
        ({"H": [1], "moment": [1], "depth": [9]}, None, "outside the pile"),
        ({"H": [1], "moment": [1], "depth": [1], "pile": 2}, None, "count from 1 to 1"),
        ({"H": [1, 1], "deflection": 0.1, "depth": [1, 2]}, None, "whole row"),
        ({**HETENYI, "deflection_sd": 0}, None, "standard deviation"),
        ({"H": [1], "deflection": [0.1]}, ["pile.EI", "layer.1.py.k"], "cannot determine"),
        (HETENYI, "layer.1.su", "not set"),
        (HETENYI, "layer.2.E", "count from 1"),
        (HETENYI, "layer.1.E", "no effect"),
        (HETENYI, "pile.shape", "continuous number"),
        (HETENYI, "load.H", "comes from the data"),
        (HETENYI, "pile.overhang", "no scale"),
        (HETENYI, "layer.1.py.k=5:1", "rising order"),
        (HETENYI, "layer.1.py.k=soft", "layer"),
        (HETENYI, ["layer.1.E", "LAYER[1].e.2"], "name it once"),
    ],
)
def test_bad_input_is_named(data, parameters, message):
    with pytest.raises(fp.CaseError, match=message):
        fp.fit(SPRINGS, data, parameters)


def test_command_on_the_bundled_test(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["example", "arta_single"]) == 0
    command = ["fit", "arta_single.toml", "arta_single_test.csv", "--method", "randolph"]
    assert main([*command, "--height", "0.9"]) == 2 and not Path("out").exists()
    assert main([*command, "--height", "70 mm", "--fit", "layer.1.E.2", "--out", "fit"]) == 0
    assert "95 % interval" in capsys.readouterr().out and Path("fit/fit.png").stat().st_size
    summary = json.loads(Path("fit/fit.json").read_text())
    assert (0, summary["parameters"][0]["value"]) == fp.read_case("fit/fitted.toml").layer[0].E
    assert len(summary["readings"]) == 22


def test_file_with_deviations_and_moments_at_depth(tmp_path):
    rows = [f"50,{z},{50 * M},0.5,," for z, M in zip((0.7, 1.9, 3.3), UNIT.moment[1:], strict=True)]
    head = "Load (kN),Depth (m),Moment (kNm),moment_sd (kNm),Deflection (mm),Deflection SD (mm)"
    file = tmp_path / "test.csv"
    file.write_text("\n".join([head, "0,,,,0,", *rows, f"50,,,,{5e4 * UNIT.deflection[0]},0.1"]))
    found = fp.fit(SPRINGS.updated({"title": r"$\bad$"}), file)
    assert value(found) == pytest.approx(ES, rel=1e-3)
    assert found.to_dataframe()["scale"].tolist() == pytest.approx([1e-4, 0.5, 0.5, 0.5])
    assert len(found.plot(tmp_path / "fit.png").axes) == 3
