"""`check` asks what a run asks, without solving."""

import pytest

import fem_pile as fp
from fem_pile import winkler

PAIR = {"group": {"columns": 2, "spacing": 2.4}}


@pytest.mark.parametrize(
    ("py", "changes"),
    [
        ("api_sand", {"layer.1.py": None}),
        ("api_sand", {"layer.1.phi": None}),
        ("api_clay", {"layer.1.unit_weight": None}),
        ("pisa_clay", {}),
        ("weak_rock", {}),
        ("api_clay", {"layer.1.qz": "api_clay"}),
        ("api_clay", {"layer.1.tz": "api_clay", "winkler.axial_stiffness": 1e5}),
        ("api_clay", PAIR | {"winkler.p_multipliers": [1, 1, 1]}),
        ("api_clay", {"mesh.refinement": 20}),
        ({"model": "reese_sand", "B": [[0, 2.86], [0.001, 0.5]]}, {}),  # only at the surface
        ({"model": "table", "curves": [{"depth": 0, "y": [0.01], "p": [-5]}]}, {}),
    ],
)
def test_it_refuses_in_the_words_of_the_run(make, py, changes):
    case = make(py, changes)
    with pytest.raises(fp.CaseError) as run:
        winkler.solve(case)
    with pytest.raises(fp.CaseError) as checked:
        winkler.check(case)
    assert str(checked.value) == str(run.value)


def test_it_gives_the_warnings_of_the_run(make):
    case = make("api_sand", PAIR | {"winkler.yielding": True})
    warnings = winkler.check(case)
    assert any("py.k is not given" in words for words in warnings)
    assert warnings == list(winkler.solve(case).warnings)


@pytest.mark.parametrize("load", [{"H": 1e9}, None])
def test_it_does_not_try_the_load(make, load):
    case = make({"model": "api_clay", "eps50": 0.01}, {"load": load})
    assert winkler.check(case) == []
