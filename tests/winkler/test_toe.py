"""A toe bears on what lies under it."""

import math

import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.methods import linear
from fem_pile.winkler.listing import other_curves

LINEAR = {"model": "linear", "k": 5e3}
SOFT = {"bottom": 16, "E": 1e-3, "nu": 0.3, "unit_weight": 18, "su": 20, "py": LINEAR}
ROCK = {"bottom": 30, "E": 2.6e5, "nu": 0.3, "unit_weight": 20, "su": 500, "py": LINEAR}
TRENCH = {"length": 9, "width": 9}
ON_A_BOUNDARY = {
    "exactly": {},
    "rounded": {"pile.length": "52.492 ft"},
    "raked": {"pile.rake": 20, "pile.length": round(16 / math.cos(math.radians(20)) - 5e-4, 3)},
    "on_the_floor_of_a_trench": {"layer": [ROCK], "trench": TRENCH | {"layer": [SOFT]}},
    "within_a_trench": {
        "layer": [SOFT | {"bottom": 40}],
        "trench": TRENCH | {"layer": [SOFT, ROCK]},
    },
}


@pytest.mark.parametrize("name", ON_A_BOUNDARY)
def test_a_rigid_pile_in_no_soil_is_a_punch_on_the_layer_below(make, name):
    changes = {"layer": [SOFT, ROCK], "pile.EA": 1e14, "mesh.elements": 20, "load": {"H": 1}}
    result = fp.solve(make(LINEAR, changes | ON_A_BOUNDARY[name]))
    assert result.details["axial_stiffness"] == approx([4 * 1e5 * 0.4 / 0.7], rel=1e-5)


def test_the_curve_of_the_toe_is_that_of_the_layer_below(make):
    curves = {"tz": "none", "qz": "api_clay"}
    changes = {"layer": [SOFT | curves, ROCK | curves], "mesh.elements": 10}
    case = make(LINEAR, changes | {"load": {"V": 3e3}, "winkler.p_delta": False})
    capacity = 9 * 500 * math.pi * 0.4**2
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(case)
    assert approx(capacity, rel=2e-4) == caught.value.result.head.V
    (listed,) = other_curves(case, [])
    assert listed.reaction[-1] == approx(capacity)
    assert not linear(case)


def test_pisas_toe_springs_are_those_of_the_layer_below(make):
    pisa = {"py": "pisa_clay", "G0": 5e4, "E": None}
    changes = {"layer": [SOFT | pisa, ROCK | pisa], "pile.width": 4}
    shear, _ = other_curves(make(LINEAR, changes), [])
    assert shear.reaction[-1] == approx((0.4038 + 4 * 0.04812) * 500 * 4**2)


@pytest.mark.parametrize(
    ("layers", "length", "words"),
    [
        ([SOFT, ROCK], 15.99, "ends 10 mm above layer[2]"),
        ([SOFT | {"tz": "api_clay", "qz": "api_clay"}, ROCK], 16, "layer[2].qz is not given"),
        ([SOFT, {"bottom": 30}], 16, "a layer has no E"),
        ([SOFT | {"py": "pisa_clay"}, {"bottom": 30}], 16, "layer[2].py is not given"),
    ],
)
def test_a_toe_that_misses_what_was_meant_for_it_is_told(make, layers, length, words):
    case = make(LINEAR, {"layer": layers, "pile.length": length, "load": {"V": 10}})
    assert words in " ".join(fp.winkler.check(case))
