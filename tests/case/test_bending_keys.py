"""What the checks of a case make of a pile that cracks or yields."""

import pytest

import fem_pile as fp
from fem_pile.methods import linear
from tests.site.sites import case

SOIL = {"E": 2e4, "nu": 0.3}


def test_a_refusal_names_the_key_that_was_given():
    bars = {"bars": 12, "bar_diameter": 0.025, "cover": 0.05, "steel_strength": 5e5}
    reinforced = case(SOIL).updated({"pile.concrete": bars | {"strength": 3e4}})
    with pytest.raises(fp.CaseError, match=r"^pile\.concrete: the randolph method"):
        fp.solve(reinforced, "randolph")


def test_a_pile_that_yields_on_linear_springs_is_not_linear():
    springs = case(SOIL | {"py": {"model": "linear", "k": 1e4}}, analysis={"method": "winkler"})
    strong = springs.updated({"pile.yield_moment": 500})
    assert linear(strong) and not linear(strong.updated({"winkler.yielding": True}))


def test_a_new_file_replaces_the_points_of_a_relation(tmp_path):
    (path := tmp_path / "section.csv").write_text("curvature,moment\n0.002,300\n0.02,500\n")
    points = {"curvature": [0.001], "moment": [100]}
    pile = {"width": 0.5, "length": 5, "moment_curvature": points}
    before = fp.Case(pile=pile, layer=[{"bottom": 8}])
    after = before.updated({"pile.moment_curvature.file": str(path)})
    assert after.pile.moment_curvature.moment == (300, 500)
