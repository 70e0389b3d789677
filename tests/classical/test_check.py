"""The checks ask what a run asks, without solving."""

import pytest

import fem_pile as fp
from fem_pile import classical
from fem_pile.classical.fitted.budhu_davies import check_budhu_davies
from fem_pile.classical.fitted.randolph import check_randolph
from fem_pile.classical.poulos.analysis import check_poulos

METHODS = {
    "poulos": (check_poulos, classical.solve_poulos),
    "randolph": (check_randolph, classical.solve_randolph),
    "budhu_davies": (check_budhu_davies, classical.solve_budhu_davies),
}
NOTHING_UNDER_THE_TOE = {"layer": [{"bottom": 12, "E": 2e4, "nu": 0.3}, {"bottom": 20}]}
FAULTS = [
    *((method, {"layer.1.E": None}) for method in METHODS),
    *((method, {"pile.rake": 10}) for method in METHODS),
    *((method, NOTHING_UNDER_THE_TOE) for method in METHODS),
    ("poulos", {"mesh.elements": 5000}),
    ("poulos", {"classical.soil_yield": True}),
    ("budhu_davies", {"layer.1.su": 50, "load.history": [1, -1]}),
    ("randolph", {"group": {"rows": 6, "columns": 6, "spacing": 0.55}, "layer.1.E": 100}),
]


@pytest.mark.parametrize(("method", "changes"), FAULTS)
def test_it_refuses_in_the_words_of_the_run(make, method, changes):
    check, solve = METHODS[method]
    case = make("elastic", changes)
    with pytest.raises(fp.CaseError) as run:
        solve(case)
    with pytest.raises(fp.CaseError) as checked:
        check(case)
    assert str(checked.value) == str(run.value)


@pytest.mark.parametrize("method", METHODS)
def test_it_gives_the_warnings_of_the_run(make, method):
    check, solve = METHODS[method]
    case = make("elastic", {"load.V": 100, "layer.1.E": [3e4, 1e4]})
    warnings = check(case)
    assert any("replaces the ground" in words for words in warnings)
    assert warnings == list(solve(case).warnings)
