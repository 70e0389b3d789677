"""One warning for a cause, and none without one."""

import pickle

import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.case import plausibility
from fem_pile.classical import capacity
from fem_pile.continuum.prepare import check_case

PILE = {"shape": "pipe", "width": 0.61, "wall": 0.0127, "length": 18, "E": "210 GPa"}
SAND = {"bottom": 25, "E": 3e4, "nu": 0.3, "phi": 34, "py": {"model": "api_sand", "k": 16000}}


def make(*layers, **tables):
    return fp.Case(pile=PILE, layer=layers, load={"H": 50}, **tables)


def test_undrained_layers_share_one_warning_in_3d():
    case = make(*({"bottom": i, "E": 1e4 * i, "nu": 0.5} for i in range(1, 14)))
    (warning,) = check_case(case)
    assert warning.startswith("layer[1 to 13].nu = 0.5 ")


def test_a_run_gives_one_warning_for_each_cause():
    clay = {"unit_weight": 18, "py": "matlock_soft_clay"}
    case = make(*({"bottom": 5 * i, "su": 20 * i, "E": 20 * i, **clay} for i in (1, 2, 3, 4)))
    units, strain = fp.solve(case, "winkler").warnings
    assert units.startswith("layer[1 to 4].E = (20, 40, 60, 80) kPa")
    assert strain.startswith("layer[1 to 4].py.eps50")


@pytest.mark.parametrize(
    "rock",
    [
        {"E": "10 GPa"},
        {"E": ["5000 MPa", "70 GPa"], "phi": 40},
        {"E": 1e7, "name": "Limestone"},
        {"E": "20 GPa", "su": "25 MPa"},
    ],
)
def test_ordinary_rock_draws_no_warning(rock):
    case = make({"bottom": 20, **rock})
    assert plausibility(case) == []
    assert plausibility(pickle.loads(pickle.dumps(case)).updated({"load.H": 1})) == []


@pytest.mark.parametrize(
    "layer", [{"E": 1e7}, {"E": "1e7"}, {"E": "30 GPa", "su": 50}, {"E": "900 GPa"}, {"su": 5e4}]
)
def test_a_slip_of_units_still_does(layer):
    (warning,) = plausibility(make({"bottom": 20, **layer}))
    assert "check the units" in warning


@pytest.mark.parametrize("method", ["winkler", "poulos", "randolph", "budhu_davies", "capacity"])
def test_a_submerged_weight_is_warned_of(method):
    def warned(weight, depth):
        case = make(SAND | {"unit_weight": weight}, water={"depth": depth})
        case = case.updated({"load.H": 5})
        found = capacity(case) if method == "capacity" else fp.solve(case, method)
        return any("submerged" in warning for warning in found.warnings)

    assert warned(10, depth=0)
    assert not warned(19.81, depth=0)
    assert not warned(10, depth=30)


def test_the_total_weight_gives_the_collocation_solution():
    case = make(SAND | {"unit_weight": 19.81}, water={"depth": 0})
    assert fp.solve(case, "winkler").head.displacement == approx(2.705e-3, rel=1e-3)
