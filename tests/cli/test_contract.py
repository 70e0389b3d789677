"""The names and signs that every method shares, on a two-pile case that suits them all."""

import csv
import json

import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.case.choices import METHODS
from fem_pile.cli import main

CASE = """
title = "Two piles at three widths"
[pile]
shape = "box"
width = 0.154
wall = 0.0055
length = 3.35
overhang = 0.15
E = 210e6
EI = 2919.0
[group]
columns = 2
spacing = 0.462
[cap]
model = "beam"
EI = 2919.0
[water]
depth = 2.1
[[layer]]
bottom = 2.1
E = [0, 17e3]
nu = 0.3
unit_weight = 18.0
phi = 36.5
py = { model = "api_sand", k = 11000.0 }
[[layer]]
bottom = 4.0
E = 22e3
nu = 0.3
unit_weight = 19.0
su = 75.0
py = { model = "api_clay", eps50 = 0.007 }
[load]
H = 40.0
[domain]  # empty: a half-space
[mesh]
refinement = -4
"""
HEAD = {"H", "M", "V", "displacement", "rotation", "settlement", "stiffness"}
PILE = {"x", "y", "head_shear", "head_moment", "head_axial", "max_moment", "max_moment_depth"}
SUMMARY = {"format", "version", "case", "unknowns", "timings", "equilibrium_error", "warnings"}
LEAN = {"analysis.fields": False, "analysis.stiffness_matrix": False}

every_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


def test_an_empty_table_is_an_absent_one(path):
    case = fp.read_case(path, {"group": {}, "water": {}, "trench": {}})
    assert case.domain is case.group is case.water is case.trench is None


@every_method
def test_names_in_the_result_files(path, method):
    out = path.parent / "out"
    assert main(["run", str(path), "--method", method, "--out", str(out)]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert set(summary) >= SUMMARY and set(summary["head"]) >= HEAD
    assert summary["steps"] == [summary["head"]]
    assert [pile["x"] for pile in summary["piles"] if set(pile) >= PILE] == [-0.231, 0.231]
    top = next(csv.DictReader((out / "profiles.csv").read_text().splitlines()))
    assert float(top["depth_m"]) == approx(-0.15)
    assert float(top["moment_kNm"]) == summary["piles"][0]["head_moment"]


@every_method
def test_signs(path, method):
    cache = {}

    def solved(changes):
        return fp.solve(fp.read_case(path, LEAN | changes), method, cache=cache)

    free = solved({})
    rear, front = free.piles
    assert free.head.displacement > 0 and free.head.rotation > 0
    assert front.head_moment < 0 < front.max_moment and rear.head_axial < 0 < front.head_axial
    assert front.head_axial * 0.462 == approx(-front.head_moment - rear.head_moment, rel=1e-4)

    back = solved({"load.H": -40})
    assert back.head.rotation == approx(-free.head.rotation, rel=1e-4)
    assert back.piles[0].min_moment == approx(-front.max_moment, rel=0.01)
    assert "min M" in str(back)  # the shaft's peak is always shown
    assert "min M" not in str(free)

    fixed = solved({"load.head": "fixed"}).head
    assert fixed.M < 0 and fixed.rotation == approx(0, abs=1e-12)
    tilted = solved({"load.H": None, "load.M": 10}).head
    assert tilted.displacement > 0 and tilted.rotation > 0
    pushed = solved({"load.displacement": free.head.displacement}).head
    assert approx(40, rel=1e-4) == pushed.H
    pressed = solved({"load.V": 50})
    assert pressed.head.settlement > 0
    assert sum(pile.head_axial for pile in pressed.piles) == approx(50)


def test_an_absurd_push_of_yielding_piles_is_no_crash(path):
    with pytest.raises(fp.AnalysisError):
        fp.solve(fp.read_case(path, {"load.displacement": 1e29}), "budhu_davies")
