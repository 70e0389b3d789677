"""Piles far apart do not interact, so each is as stiff as the lone pile, whatever else acts."""

import pytest

import fem_pile as fp

FAR_APART = fp.Case(
    analysis={"p_multipliers": True, "stiffness_matrix": False, "fields": False},
    pile={"width": 0.4, "length": 1.0, "overhang": 4.0, "E": 3e7},
    group={"rows": 2, "spacing": 6},
    layer=[{"bottom": 3.0, "E": 1e6, "nu": 0.3}],
    domain={"length": 4, "width": 10, "depth": 2},
    mesh={"refinement": -4},
    load={"H": 10},
)
SECOND_ORDER = {"analysis.second_order": True}
BARS = {"strength": 38e3, "bars": 8, "bar_diameter": 0.02, "cover": 0.05, "steel_strength": 5e5}


@pytest.mark.parametrize(
    "changes",
    [
        SECOND_ORDER | {"load.V": 3000},
        SECOND_ORDER | {"load": None, "stage": [{"V": 2000}, {"H": 10, "V": 3000, "steps": 2}]},
        {"pile.concrete": BARS, "load": {"H": 30, "V": 2000}},
        {"pile.rake": 20, "group": {"positions": [[0, -3], [0, 3]], "rake": [0, 0]}},
    ],
    ids=["second order", "V first", "reinforced", "a rake that the group overrules"],
)
def test_the_efficiency_of_piles_far_apart_is_one(changes):
    """The two meshes differ, but the ground gives only a small part of the sway."""
    result = fp.solve(FAR_APART.updated(changes))
    assert result.details["shear_ratios"] == pytest.approx([1, 1], abs=0.02)


def test_a_run_that_stops_before_the_lateral_load_has_no_multipliers():
    stages = {"load": None, "stage": [{"V": 1e5, "steps": 20}, {"H": 10}]}
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(FAR_APART.updated(SECOND_ORDER | stages))
    result = caught.value.result
    assert "p_multipliers" not in result.details
    assert any("no step under a lateral load" in text for text in result.warnings)


def test_a_run_that_stops_early_has_those_of_its_last_step():
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(FAR_APART.updated(SECOND_ORDER | {"load.V": 2e4, "load.steps": 5}))
    result = caught.value.result
    assert result.details["multiplier_step"] == len(result.steps) < 5


def test_a_reversal_ends_the_first_loading():
    result = fp.solve(FAR_APART.updated({"load.history": [1, -1.5]}))
    assert result.details["multiplier_step"] == 1
