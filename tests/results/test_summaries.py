"""A summary shows what the piles carry, whichever way the load was described."""

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.views.charts import profile_charts

PILE = {"width": 0.6, "length": 15, "E": 3e7}
LINEAR = {"bottom": 30, "py": {"model": "linear", "k": 2e4}}
CLAY = {"bottom": 30, "unit_weight": 19, "su": 40, "py": {"model": "api_clay", "eps50": 0.01}}


def on_springs(layer=LINEAR, pile=PILE, **tables):
    return fp.Case(analysis={"method": "winkler"}, pile=pile, layer=[layer], **tables)


def twisted_pair(direction=0):
    layer = LINEAR | {"E": 3e4, "nu": 0.3}
    return on_springs(layer, group={"nx": 2, "spacing": 3}, load={"T": 900, "direction": direction})


def test_piles_that_bend_only_across_the_load_report_their_resultants():
    across = fp.solve(twisted_pair())
    along = fp.solve(twisted_pair(90))
    for pile, same in zip(across.piles, along.piles, strict=True):
        assert pile.head_resultant_shear == approx(abs(same.head_shear))
        assert pile.max_resultant_moment == approx(abs(same.moment).max(), rel=1e-3)
    record = across.summary()["piles"][0]
    assert record["max_resultant_moment"] > 100
    assert f"{record['max_resultant_moment']:.4g}" in str(across)
    assert "resultant" not in str(along)
    assert "Moment across (kNm)" in [chart.x_label for chart in profile_charts(across.piles)]


def test_studies_follow_the_resultant_moment():
    largest = fp.solve(twisted_pair()).piles[0].max_resultant_moment
    study = fp.converge(twisted_pair())
    assert study.converged
    assert study["max_resultant_moment"].value == approx(largest, rel=5e-3)
    sweep = fp.sweep(twisted_pair(), {"load.T": [900]}, workers=1)
    for table in (sweep, fp.compare(twisted_pair(), "winkler")):
        assert table.to_dataframe()["max_resultant_moment_kNm"][0] == approx(largest)
        assert "max resultant M" in str(table)


def test_the_largest_moment_of_a_fixed_head_is_at_the_head():
    result = fp.solve(on_springs(load={"H": 100, "head": "fixed"}))
    beta = (2e4 / (4 * result.case.pile.section().EI)) ** 0.25
    assert result.piles[0].max_resultant_moment == approx(100 / (2 * beta), rel=1e-3)  # Hetenyi
    assert result.piles[0].max_resultant_moment_depth == 0
    assert "max positive M" in str(result)


@pytest.mark.parametrize("scour", [0.0, 1.0])
def test_no_soil_reaction_is_drawn_above_the_soil(scour):
    case = on_springs(pile=PILE | {"overhang": 2}, ground={"scour": scour}, load={"H": 100})
    charts = profile_charts(fp.solve(case).piles, scour)
    (line,) = next(chart.lines for chart in charts if "reaction" in chart.x_label)
    assert np.interp(scour - 1e-3, line.y, line.x) == 0
    assert np.interp(scour + 1e-3, line.y, line.x) > 10


def test_a_reversal_ends_first_loading_in_a_history_as_in_stages():
    history = on_springs(CLAY, load={"displacement": 0.01, "history": [0.5, 1, -1.5]})
    stages = on_springs(CLAY, stage=[{"displacement": y} for y in (0.005, 0.01, -0.015)])
    first, second = (fp.solve(case).py_curves([0.0]).curves[0] for case in (history, stages))
    assert first.y == approx((0.005, 0.01))
    assert first.p == approx(second.p)


@pytest.mark.parametrize("depth, warned", [(0.5, False), (2.8, True)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_displacement_imposed_below_the_pivot_is_warned_of(depth, warned, sign):
    """A rigid pile on uniform springs turns about two thirds of its length."""
    load = {"displacement": 0.001, "displacement_depth": depth, "history": [sign]}
    result = fp.solve(on_springs(pile=PILE | {"length": 3, "E": 3e8}, load=load))
    assert (sign * result.head.H < 0) == warned
    assert any("below the point about which" in text for text in result.warnings) == warned


@pytest.mark.parametrize(
    "path, quantity",
    [
        ({"stage": [{"H": 200}, {"H": 0}]}, "displacement"),
        ({"load": {"H": 200, "history": [1, 0]}}, "displacement"),
        ({"stage": [{"displacement": 0.01}, {"displacement": 0}]}, "H"),
    ],
)
def test_a_mesh_study_ends_on_a_path_that_unloads(path, quantity):
    study = fp.converge(on_springs(CLAY, **path))
    assert study.converged and not study.stop
    assert study[quantity].value == approx(0, abs=1e-6)  # springs keep no set
    assert any("after unloading" in text for text in study.warnings)


@pytest.mark.parametrize(
    "changes",
    [{}, {"load.head": "fixed"}, {"load.M": 150}, {"load.H": -200}, {"pile.overhang": 1},
     {"group": {"nx": 2, "spacing": 2}}],
)  # fmt: skip
def test_the_steps_of_a_result_serve_as_a_load_test(changes, tmp_path):
    case = on_springs(CLAY | {"E": 3e4, "nu": 0.45}, load={"H": 200, "steps": 4}).updated(changes)
    steps = fp.solve(case).write(tmp_path) / "steps.csv"
    fit = fp.fit(case.updated({"layer.1.su": 60}), steps, ["layer.1.su"])
    assert fit.case.layer[0].su == approx(40, rel=1e-3)
    assert not [text for text in fit.warnings if text.startswith("data:")]


def test_a_pile_prints_in_two_lines():
    (pile,) = fp.solve(on_springs(load={"H": 100})).piles
    assert "head_shear = 100 kN" in repr(pile)
    assert len(repr(pile)) < 160
