"""Piles that bend across the load, as columns on ground that is all but rigid."""

import math

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.continuum.collapse import collapse_load

HEIGHT, YIELD = 3.0, 60.0
COLUMN = fp.Case(
    analysis={"stiffness_matrix": False, "fields": False},
    pile={"width": 0.4, "length": 1.0, "overhang": HEIGHT, "E": 3e7},
    layer=[{"bottom": 3.0, "E": 1e8, "nu": 0.3, "reduction": "none"}],
    domain={"length": 5, "width": 5, "depth": 2},
    mesh={"refinement": -4},
)
HINGED = {"analysis.soil": "plastic", "pile.yield_moment": YIELD}
DIAGONAL = {"group": {"positions": [[0, 0], [1.5, 1.5]]}}
H_PILE = {"pile.shape": "h", "pile.wall": 0.012, "pile.E": 2e8}


def test_a_diagonal_pair_falls_sideways_on_two_hinges():
    """Across the line of the piles, H cos 45° times the height is twice the yield moment."""
    found = collapse_load(COLUMN.updated(HINGED | DIAGONAL | {"load": {"H": 1}}), "bonded")
    assert pytest.approx(2 * YIELD / HEIGHT * math.sqrt(2), rel=5e-3) == found.H
    assert found.max_moment == pytest.approx(YIELD, rel=5e-3)
    assert found.mode.startswith("long")


def test_piles_that_mirror_each_other_yield_on_the_resultant():
    """An A-frame is its own mirror image, but V bends each of its legs across the load."""
    frame = {"group": {"positions": [[0, -0.6], [0, 0.6]], "rake_y": [-10, 10]}}
    load = {"load": {"displacement": 0.1, "V": 2e4}}
    result = fp.solve(COLUMN.updated(HINGED | frame | load))
    assert result.details["mesh"]["half_model"]
    for pile in result.piles:
        assert np.abs(pile.extra["moment_across_kNm"]).max() > 0.3 * YIELD
        assert pile.max_resultant_moment == pytest.approx(YIELD, rel=5e-3)


@pytest.mark.parametrize(
    "strength", [HINGED, {"pile.moment_curvature": {"curvature": [0.002], "moment": [YIELD]}}]
)
@pytest.mark.parametrize(("rake", "warned"), [("rake_y", True), ("rake", False)])
def test_an_h_pile_says_when_it_bends_about_its_other_axis(strength, rake, warned):
    raked = {"group": {"positions": [[0, 0]], rake: [10]}, "load": {"V": 50}}
    result = fp.solve(COLUMN.updated(H_PILE | strength | raked))
    assert any("stays elastic under" in text for text in result.warnings) == warned


def test_second_order_without_v_leaves_the_moments_of_an_oblique_load():
    case = COLUMN.updated({"group": {"columns": 2, "spacing": 1.5}, "load": {"H": 1}})
    case = case.updated({"load.direction": 30})
    first = fp.solve(case)
    second = fp.solve(case.updated({"analysis.second_order": True}))
    error = case.analysis.tolerance * HEIGHT  # in kNm; the axial forces add a millionth
    for found, expected in zip(second.piles, first.piles, strict=True):
        assert found.moment == pytest.approx(expected.moment, abs=error)
        across = expected.extra["moment_across_kNm"]
        assert found.extra["moment_across_kNm"] == pytest.approx(across, abs=error)


def test_a_joints_spring_acts_about_the_axes_of_a_raked_pile():
    """The moment is the spring times the turn between the pile's head and the cap.

    The cap is held from tilting. It twists about the vertical, of which sin(rake) bends the joint.
    """
    spring, rake = 1e4, 30
    load = {"H": 10, "direction": 90, "head": "fixed"}
    result = fp.solve(COLUMN.updated({"pile.rake": rake, "cap.connection": spring, "load": load}))
    (pile,) = result.piles
    slope = result.case.placements[0].slope[0]
    of_cap = -result.head.twist * math.copysign(math.sin(math.radians(rake)), slope)
    assert pile.head_moment == pytest.approx(-spring * (pile.rotation[0] - of_cap), rel=1e-6)


def test_a_negative_load_has_the_capacity_of_the_opposite_direction(monkeypatch):
    pushed = []

    def solve(case):
        pushed.append(case.load.heading)
        raise fp.AnalysisError("not solved")

    monkeypatch.setattr("fem_pile.continuum.collapse.solve", solve)
    for load in ({"H": -5}, {"displacement": -0.1, "direction": -90}, {"H": 5, "direction": 90}):
        with pytest.raises(fp.AnalysisError):
            collapse_load(COLUMN.updated({"load": load}))
    assert pushed == [(-1, 0), (0, 1), (0, 1)]


def test_a_hinge_at_the_ground_shows_in_the_moments():
    result = fp.solve(COLUMN.updated(HINGED | {"load": {"displacement": 0.1}}))
    (pile,) = result.piles
    assert pile.max_moment == pytest.approx(YIELD, rel=2 * result.case.analysis.tolerance)
    assert pile.max_moment_depth == 0


def test_the_moment_that_passes_a_yielded_head_is_reported():
    """In stiff ground, the soil round a head at ground level holds the cap by itself."""
    changes = {
        "pile.overhang": 0,
        "layer.1.E": 1e6,
        "load": {"displacement": 2e-3, "head": "fixed"},
    }
    result = fp.solve(COLUMN.updated(HINGED | changes))
    (excess,) = result.details["moment_past_heads"]
    assert result.piles[0].head_moment == pytest.approx(-YIELD, rel=5e-3)
    assert pytest.approx(-YIELD - excess, rel=5e-3) == result.head.M
    assert any("straight to the cap" in text for text in result.warnings)
