"""The PISA, weak rock and c-phi curves. Values from openpile 1.0.3 are marked as such."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fem_pile as fp
from fem_pile.cli import main
from fem_pile.winkler import py_curves
from fem_pile.winkler.curves.layering import sites
from fem_pile.winkler.curves.models import timoshenko
from fem_pile.winkler.curves.site import Column
from fem_pile.winkler.curves.springs import PySprings
from fem_pile.winkler.curves.toe import toe_springs
from fem_pile.winkler.listing import curve_warnings


def monopile(model, changes=None):
    layer = {"bottom": 300, "su": 100, "G0": 1e5, "nu": 0.3, "unit_weight": 10, "py": model}
    pile = {"shape": "pipe", "width": 6, "wall": 0.06, "length": 24, "overhang": 42, "E": 2e8}
    data = {"pile": pile, "layer": [layer | {"relative_density": 0.7}], "load": {"H": 100}}
    return fp.Case.from_dict(data | {"analysis": {"method": "winkler"}}).updated(changes or {})


def sites_of(case):
    return sites(Column(case, case.pile.length), case.pile.width, False)


OPENPILE = {
    "pisa_clay": {
        "p": [(0.014484, 1658.76), (0.405552, 3580.27), (0.984912, 3723.71)],
        "m": [(4.79216e-05, 220.021), (0.01, 785.79)],
        "shear": [(0.014142, 1469.33), (0.395976, 2123.31), (0.961656, 2144.67)],
        "moment": [(0.001731, 3822.43), (0.048468, 9847.42), (0.117708, 10237.4)],
    },
    "pisa_sand": {
        "p": [(0.00440764, 916.163), (0.123414, 5659.15), (0.29972, 8190.91)],
        "m": [(3.54151e-06, 401.371), (0.01, 1433.47)],  # at p = 1000 kN/m
        "shear": [(0.000179433, 316.188), (0.00502411, 2730.73), (0.0122014, 3144.83)],
        "moment": [(0.00107736, 3812.09), (0.0301661, 9291.65), (0.0732605, 9625.21)],
    },
}


@pytest.mark.parametrize("model", OPENPILE)
def test_the_four_reactions_against_openpile(model):
    case, points = monopile(model), {k: np.transpose(v) for k, v in OPENPILE[model].items()}
    y, p = points["p"]
    assert py_curves(case, [9, 100], y)[0].p == approx(p, rel=2e-5)
    turn, m = points["m"]
    springs = PySprings(sites_of(case), np.full(2, 9.0))
    assert springs.moment_moduli(-turn, np.full(2, -1e3))[0] * turn == approx(m, rel=2e-5)
    movement, force = np.stack([points["shear"], points["moment"]], axis=-1)
    secant = toe_springs(sites_of(case), case.winkler).moduli(-movement)[0]
    assert secant * movement == approx(force, rel=2e-5)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from(list(OPENPILE)), st.floats(0.2, 45), st.floats(0.01, 1))
def test_pisa_rises_with_its_slope_for_any_pile_and_density(model, slenderness, density):
    case = monopile(model, {"pile.length": 6 * slenderness, "layer.1.relative_density": density})
    found, x = sites_of(case), np.geomspace(1e-7, 50, 60)[:, None]
    springs = PySprings(found, np.linspace(0, case.pile.length, 7))
    laws = [
        (springs.moduli, 7),
        (lambda turn: springs.moment_moduli(turn, 1 + 0 * turn)[:2], 7),
        (toe_springs(found, case.winkler).moduli, 2),
    ]
    for moduli, count in laws:
        at = x * np.ones(count)
        secant, tangent = moduli(at)
        rise = (moduli(at * (1 + 1e-6))[0] * (1 + 1e-6) - secant) / 1e-6
        assert (secant[:, 1:] > 0).all() and (tangent >= 0).all()
        assert (np.abs(rise - tangent) <= 1e-3 * secant).all()


def test_pisa_warns_only_outside_its_calibration():
    assert curve_warnings(monopile("pisa_sand"), [3], 1) == []
    changes = {"pile.width": 2, "layer.1.relative_density": "100 %"}
    (warning,) = curve_warnings(monopile("pisa_sand", changes), [3], 1)
    for words in ("D = 2 m", "L/D = 12", "load height / D = 21", "relative_density = 1"):
        assert words in warning


def test_pisa_brings_shear_deformation_unless_told_not_to():
    assert timoshenko(monopile("pisa_clay")) and not timoshenko(monopile("api_clay"))
    assert not timoshenko(monopile("pisa_clay", {"winkler.shear_deformation": False}))


def test_a_given_toe_spring_takes_the_place_of_the_models():
    case = monopile("pisa_clay", {"winkler.toe_rotational_stiffness": "2 MN.m/deg"})
    secant = toe_springs(sites_of(case), case.winkler).moduli(np.array([0.014142, 0.1]))[0]
    assert secant == approx([1469.33 / 0.014142, 2e3 * 180 / np.pi], rel=2e-5)


@pytest.mark.parametrize("strength", [{"py": {"qu": "3 MPa"}}, {"su": 1500, "py": {}}])
def test_weak_rock_under_soil_against_openpile(make, strength):
    rock = strength | {"E": 2e5, "py": strength["py"] | {"model": "weak_rock", "rqd": "40 %"}}
    cover = {"bottom": 2, "py": {"model": "linear", "k": 1e3}}
    case = make("api_sand", {"layer": [cover, rock | {"bottom": 2.5}, rock | {"bottom": 30}]})
    y = [0.000126296, 0.000543148, 0.00297143, 0.00768]
    assert py_curves(case, [3.2], y)[0].p == approx([2044.92, 2944.82, 4503.71, 5456], rel=1e-5)
    # Half way along the first line, whose end openpile finds with 1.333 for 4/3.
    assert py_curves(case, [3.2], 2.20835e-05 / 2)[0].p == approx(1325.01 / 2, rel=1e-5)
    assert py_curves(case, [7], [1.11368e-05, 0.1])[0].p == approx([1113.68, 9152], rel=1e-5)


def test_c_phi_without_softening_adds_matlocks_resistance_to_the_sands(make):
    sand, y = make({"model": "reese_sand", "k": 1e5}), [1e-3, 0.8 / 60, 0.03, 0.2]
    loose = sand.updated({"layer.1.py.model": "c_phi", "layer.1.py.softening": False})
    cemented = loose.updated({"layer.1.cohesion": 20})
    for depth, added in ((1, (3 * 20 + 19) * 0.8 + 0.5 * 20), (9, 9 * 20 * 0.8)):
        p = py_curves(sand, [depth], y)[0].p
        assert py_curves(loose, [depth], y)[0].p == approx(p)
        assert (py_curves(cemented, [depth], y)[0].p - p)[1:] == approx(added)


@pytest.mark.parametrize(
    ("depth", "added"), [(1, (3 * 20 + 19) * 0.8 + 0.5 * 20), (9, 9 * 20 * 0.8)]
)
def test_c_phi_has_its_cohesion_at_the_peak_and_friction_alone_beyond(make, depth, added):
    """LPILE's form: B p_phi + p_c at b/60, and A p_phi from 3b/80."""
    y = [0.8 / 60, (0.8 / 60 + 0.03) / 2, 0.03, 0.2]
    sand = py_curves(make({"model": "reese_sand", "k": 1e5}), [depth], y)[0].p
    cemented = make({"model": "c_phi", "k": 1e5}, {"layer.1.cohesion": 20})
    assert py_curves(cemented, [depth], y)[0].p == approx(sand + np.array([1, 0.5, 0, 0]) * added)


@pytest.mark.parametrize("k", [2e3, 8e3, 1e5])
def test_c_phi_has_the_peak_of_its_curve_available(make, k):
    case = make({"model": "c_phi", "k": k}, {"layer.1.cohesion": 50})
    (curve,) = py_curves(case, [1], np.linspace(0, 0.1, 20001))
    assert curve.available == approx(curve.p.max(), rel=1e-3)


def test_c_phi_softens_only_after_its_peak_and_without_cohesion_is_sand(make):
    y = np.array([0.25, 1]) * 0.8 / 60
    loose = make({"model": "c_phi", "k": 1e6})
    cemented = loose.updated({"layer.1.cohesion": 200})
    lasting = cemented.updated({"layer.1.py.softening": False})
    assert py_curves(cemented, [4], y)[0].p == approx(py_curves(lasting, [4], y)[0].p)
    sand = loose.updated({"layer.1.py.model": "reese_sand"})
    for depth in (0.2, 4):
        assert py_curves(loose, [depth], y)[0].p == approx(py_curves(sand, [depth], y)[0].p)


def test_cohesion_adds_to_a_missing_k(make):
    """100 lb/in3, and 300 more for each ton/ft2."""
    cases = (make("c_phi", {"layer.1.cohesion": c}) for c in (0, 95.76))
    loose, cemented = (py_curves(case, [2], 1e-7)[0].p[0] / 2e-7 for case in cases)
    assert cemented - loose == approx(400 * 271.4471)


def test_a_force_stops_at_the_peak_of_cemented_soil(make):
    """A rigid pile that cannot turn has every spring at its peak at once."""
    changes = {"layer.1.cohesion": 80, "pile.length": 1.5, "pile.EI": 1e11, "mesh.elements": 30}
    case = make({"model": "c_phi", "k": 1e8}, changes | {"load": {"H": 2000, "head": "fixed"}})
    with pytest.raises(fp.AnalysisError, match="capacity") as caught:
        fp.solve(case)
    depths = (np.arange(60) + 0.5) * 1.5 / 60
    peaks = [curve.p[0] for curve in py_curves(case, depths, 0.8 / 60)]
    assert approx(1.5 * np.mean(peaks), rel=2e-3) == caught.value.result.head.H


def test_the_command_lists_every_spring(tmp_path):
    (tmp_path / "case.toml").write_text(
        "pile = { width = 6, length = 24, E = 3e7 }\n[[layer]]\nbottom = 30\nsu = 100\nG0 = 1e5\n"
        'nu = 0.5\nunit_weight = 10\npy = "pisa_clay"\ntz = "api_clay"\nqz = "api_clay"\n'
    )
    command = ["curves", str(tmp_path / "case.toml"), "--out", str(tmp_path), "--depth", "9"]
    assert main(command) == 0
    with (tmp_path / "other_curves.csv").open() as file:
        last = {row["curve"]: float(row["reaction"]) for row in csv.DictReader(file)}
    assert last == approx(
        {
            "moment": 785.79,
            "toe_shear": (0.4038 + 4 * 0.04812) * 3600,
            "toe_moment": (0.8192 - 4 * 0.08588) * 21600,
            "tz": 0.9 * 50 * 0.9**0.25 * 6 * np.pi,
            "qz": 900 * 9 * np.pi,
        }
    )
    assert (tmp_path / "other_curves.png").is_file()
