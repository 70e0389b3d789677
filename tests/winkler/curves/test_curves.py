"""The p-y models, their case keys and the ``curves`` command."""

import math

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.case import storable
from fem_pile.cli import main
from fem_pile.winkler import py_curves
from fem_pile.winkler.curves.models import MODELS
from fem_pile.winkler.shaft import SprungShaft

EMPIRICAL = [name for name, model in MODELS.items() if model.ultimate]
TABLE = [{"depth": 1, "y": [0, 0.01, 0.03], "p": [0, 10, 14]}, {"depth": 3, "y": [0.02], "p": [60]}]


def p_at(case, depth, y):
    return py_curves(case, [depth], y)[0].p


@pytest.mark.parametrize("loading", ["static", "cyclic"])
@pytest.mark.parametrize("model", EMPIRICAL)
def test_slope_is_consistent_and_peak_is_the_largest_p(make, model, loading):
    springs = SprungShaft(
        make({"model": model, "loading": loading}, {"mesh.elements": 30}), 1, False
    ).springs
    y = np.outer(np.geomspace(1.1e-6, 3, 3000), np.ones(springs.count))
    secant, tangent = springs.moduli(y)
    p, beyond = secant * y, springs.moduli(y * (1 + 1e-8))[0] * y * (1 + 1e-8)
    assert np.abs((beyond - p) / (1e-8 * y) - tangent).max() < 1e-3 * secant.max()
    assert p.min() >= 0 and np.abs(np.diff(p, axis=0)).max() < 0.01 * p.max()  # no jumps
    assert springs.peak() == approx(p.max(axis=0), rel=5e-3)


@pytest.mark.parametrize("model", ["matlock_soft_clay", "api_clay"])
def test_cyclic_soft_clay(make, model):
    case = make({"model": model, "loading": "cyclic", "eps50": 0.01})
    xr = 6 * 60 * 0.8 / (19 * 0.8 + 0.5 * 60)  # half way down to it, pu is 6 c b
    y = 0.02 * np.array([1, 3, 9, 15, 50])
    assert p_at(case, xr / 2, y) / 288 == approx([0.5, 0.72, 0.54, 0.36, 0.36])
    assert p_at(case, 2 * xr, y) / 432 == approx([0.5, 0.72, 0.72, 0.72, 0.72])


def test_stiff_clay_below_water_landmarks(make):
    case = make({"model": "stiff_clay_below_water", "eps50": 0.005, "k": 1e5})
    pc, yc = 11 * 60 * 0.8, 0.004  # at depth, where A = 0.6 and B = 0.3
    knee = 0.5 * math.sqrt(3.6) - 0.411
    static = p_at(case, 8, yc * np.array([1e-4, 0.6, 3.6, 30]))
    assert static / pc == approx([8e5 * 4e-7 / pc, 0.5 * 0.6**0.5, knee, knee - 0.45], abs=3e-4)
    yp = 4.1 * 0.6
    cyclic = p_at(
        case.updated({"layer.1.py.loading": "cyclic"}), 8, yc * yp * np.array([0.45, 0.6, 9])
    )
    assert cyclic / pc == approx([0.3, 0.936 * 0.3, 0.936 * 0.3 - 0.102 * yp], abs=3e-4)


def test_default_charts_are_the_reference_readings(make, rows):
    for row in rows("reese_chart_coefficients")[1:]:
        for loading in ("static", "cyclic"):
            for model, keys in (
                ("reese_sand", (f"sand_A_{loading}", f"sand_B_{loading}")),
                ("stiff_clay_below_water", ("stiff_clay_A_static", "stiff_clay_A_cyclic")),
            ):
                py, depth = (
                    {"model": model, "loading": loading},
                    0.8 * float(row["depth_over_width"]),
                )
                own = py | {"A": float(row[keys[0]]), "B": float(row[keys[1]])}
                y = [0.01, 0.015, 0.2]
                assert p_at(make(py), depth, y) == approx(p_at(make(own), depth, y))


def test_linear_profiles(make):
    for py, Es in (
        ({"k": "3 MPa"}, 3000),
        ({"k": "3 MN/m4", "n": 2}, 12000),
        ({"k0": 5, "k1": 7}, 19),
        ({"k": [0, 300]}, 20),
        ({"profile": [[0, 10], [4, 30]]}, 20),
    ):
        assert p_at(make({"model": "linear"} | py), 2, 1.0) == approx(Es)


def test_table_interpolation_and_extrapolation(make):
    case = make({"model": "table", "curves": TABLE})
    assert p_at(case, 0, [-0.005, 0.02, 1]) == approx([-5, 12, 14])
    assert p_at(case, 2, [0.01, 1]) == approx([20, 37])
    assert py_curves(case, [2])[0].available == approx(37)
    assert p_at(case.updated({"layer.1.py.extrapolate": "secant"}), 9, 0.1) == approx(300)
    assert any("beyond the last point" in w for w in fp.solve(case).warnings)


def test_extracted_curves_reproduce_their_source(make):
    """Curves read off a solution have tiny ranges at depth, and negative y below the pivot."""
    source = fp.solve(make("api_sand", {"load.steps": 8}))
    curves = []
    for depth in np.linspace(0, 16, 81):
        y, p = (
            np.array([np.interp(depth, s.depth, getattr(s, key)) for (s,) in source.step_piles])
            for key in ("deflection", "soil_reaction")
        )
        keep = slice(None) if np.all(y[1:] / y[:-1] > 1) else slice(-1, None)
        curves.append({"depth": depth, "y": y[keep], "p": p[keep]})
    curves[60]["p"] = -curves[60]["p"]
    result = fp.solve(make({"model": "table", "curves": curves, "extrapolate": "secant"}))
    assert result.head.displacement == approx(source.head.displacement, rel=0.01)


def test_table_with_a_gap(make):
    py = {"model": "table", "curves": [{"depth": 0, "y": [0.01, 1.01], "p": [0, 2e4]}]}
    result = fp.solve(make(py, {"pile.EI": 1e14, "load.head": "fixed"}))
    assert result.head.displacement == approx(0.01 + 200 / 16 / 2e4, rel=1e-5)


def test_functions_of_arrays_and_of_numbers(make):
    expected = fp.solve(make({"model": "linear", "k1": 9000})).head.displacement
    for function in (
        lambda depth, y: 9000 * depth * y,
        lambda depth, y: 9000 * math.fabs(depth) * y,
    ):
        case = make(function)
        assert fp.Case.from_dict(case.to_dict()) == case
        assert fp.solve(case).head.displacement == approx(expected)
    with pytest.raises(fp.CaseError, match=r"layer\[1\].py.function.*only the name"):
        fp.solve(fp.Case.from_dict(storable(case.to_dict())))
    for bad, words in ((lambda depth, y: np.nan, "finite"), (lambda y: y, "TypeError")):
        with pytest.raises(fp.CaseError, match=words):
            fp.solve(make(bad))


def test_scour_lowers_the_ground(make):
    scoured = make("api_sand", {"ground.scour": 2, "water.depth": 3})
    raised = make("api_sand", {"pile.overhang": 2, "pile.length": 14, "water.depth": 1})
    assert fp.solve(scoured).head.displacement == approx(fp.solve(raised).head.displacement)


def test_georgiadis_equivalent_depth(make):
    clay = {"unit_weight": 18, "py": "api_clay"}
    layers = [clay | {"bottom": 2, "su": 20}, clay | {"bottom": 30, "su": 80}]
    case = make("api_clay", {"layer": layers, "winkler.georgiadis": True})
    force = 48 * 2 + (14.4 + 10) * 2**2 / 2  # the integral of 3 c b + (gamma b + J c) x
    depth = np.roots([(14.4 + 40) / 2, 192, -force]).max()
    assert fp.solve(case).details["equivalent_depths"]["layer[2]"] == approx(depth, rel=1e-4)
    assert py_curves(case, [3])[0].available == approx(192 + 54.4 * (depth + 1), rel=1e-4)


def test_trench_layers_are_the_soil_at_the_pile(make):
    fill = {"bottom": 2, "phi": 30, "unit_weight": 16, "py": "api_sand"}
    case = make("api_clay", {"trench": {"length": 3, "width": 2, "layer": [fill]}})
    layered = case.updated({"trench": None, "layer": [fill, case.layer[0]]})
    result = fp.solve(case)
    assert result.head.displacement == approx(fp.solve(layered).head.displacement)
    assert any(warning.startswith("trench:") for warning in result.warnings)


def test_assumed_and_ignored_keys_are_reported(make):
    text = " ".join(fp.solve(make({"model": "api_clay", "k": 5, "cycles": 9})).warnings)
    assert all(f"layer[1].py.{key}" in text for key in ("eps50 is not given", "k:", "cycles:"))


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"layer.1.py": None}, r"layer\[1\].py is missing"),
        ({"layer.1.phi": None}, r"layer\[1\].phi is missing"),
        ({"layer.1.unit_weight": None}, r"layer\[1\].unit_weight is missing"),
        ({"layer.1.py.model": "sand"}, r"layer\[1\].py.model = 'sand': choose"),
        ({"layer.1.py.k": "3 MPa"}, r"layer\[1\].py.k = '3 MPa'"),
        ({"layer.1.py.k": -1}, r"layer\[1\].py.k"),
        ({"layer.1.py.kk": 1}, r"layer\[1\].py.kk"),
        ({"layer.1.py": "linear"}, r"py.k is missing"),
        ({"layer.1.py": {"model": "table", "file": "absent.csv"}}, r"py.file.*absent.csv"),
        ({"layer.1.py": {"model": "table", "curves": TABLE[::-1]}}, r"curves\[2\].depth"),
        ({"layer.1.py.curves": [{"depth": 0, "y": [2, 1], "p": [1, 1]}]}, r"curves\[1\].y"),
        ({"layer.1.py": {"model": "reese_sand", "B": 3}}, r"py.B"),
        ({"winkler.p_multipliers": [1, 1]}, "winkler.p_multipliers"),
        ({"mesh.refinement": 1e9}, "mesh.refinement"),
    ],
)
def test_bad_input_names_its_field(make, changes, words):
    with pytest.raises(fp.CaseError, match=words):
        fp.solve(make("api_sand", changes))


def test_curves_command_writes_a_table_that_reads_back(example, tmp_path, capsys):
    from fem_pile.case import case_to_toml

    case, path = example("gudmundsdottir_sand", {"title": "$x^$"}), tmp_path / "case.toml"
    path.write_text(case_to_toml(case))
    depths = [f"{100 * depth} cm" for depth in np.linspace(0, 16, 65)]
    assert main(["curves", str(path), "--out", str(tmp_path), "--depth", *depths]) == 0
    assert "reese_sand" in capsys.readouterr().out and (tmp_path / "curves.png").stat().st_size
    tabled = case.updated({"layer.1.py": {"model": "table", "file": str(tmp_path / "curves.csv")}})
    assert tabled.layer[0].py.file is None and fp.Case.from_dict(tabled.to_dict()) == tabled
    assert fp.solve(tabled).head.displacement == approx(fp.solve(case).head.displacement, rel=5e-3)
    assert main(["curves", str(path), "--out", str(tmp_path), "--set", "load.H=1e6"]) == 3
    assert main(["curves", str(path), "--out", str(tmp_path), "--depth", "-1"]) == 2
