"""From a layer of the case to its law: stresses at rest, strengths, and bad input."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fem_pile as fp
from fem_pile.case import Profile
from fem_pile.errors import CaseError
from fem_pile.materials.elastic import Elastic
from fem_pile.materials.soil import SoilPoints
from fem_pile.materials.soil_models import soil_law

G, K, WIDTH = 1e4, 3e4, 0.5
TABLE = {"strain": [1e-4, 1e-3, 1e-2], "ratio": [1, 0.5, 0.1]}


def make(soil="reduced_modulus", water=None, **layer):
    """The layer under test is the second, from 2 to 10 m."""
    common = {"E": 2.7e4, "nu": 0.35, "unit_weight": 20}
    layers = [common | {"bottom": 2, "unit_weight": 16}, common | {"bottom": 10} | layer]
    pile = {"width": WIDTH, "length": 8, "E": 3e7}
    return fp.Case.from_dict(
        {"analysis": {"soil": soil}, "pile": pile, "layer": layers, "load": {"H": 1}}
        | ({} if water is None else {"water": {"depth": water, "unit_weight": 10}})
    )


def points(case, depth=6.0, index=1):
    depth = np.atleast_1d(np.asarray(depth, dtype=float))
    moduli = np.full(len(depth), G), np.full(len(depth), K)
    return SoilPoints(Profile(case.layer, case.water), index, depth, *moduli)


def stress(case, strain, depth=6.0, index=1):
    at = points(case, depth, index)
    law = soil_law(case, at)
    return law.update(
        np.tile(np.asarray(strain, float), (len(at.G), 1)), law.initial_state()
    ).stress


def shear(case, gamma, depth=6.0, index=1):
    return stress(case, [0, 0, 0, gamma, 0, 0], depth, index)[:, 3]


@pytest.mark.parametrize(
    "water, layer, pore, vertical, horizontal",
    [
        (None, {}, 0, 112, 112),
        (None, {"phi": 30}, 0, 112, 56),
        (3, {"phi": 30, "K0": 1.5}, 30, 82, 123),
        (-20, {"K0": 0.5}, 260, 52, 26),
    ],
)
def test_stresses_at_rest(water, layer, pore, vertical, horizontal):
    at = points(make(water=water, **layer))
    effective = -np.array([horizontal, horizontal, vertical, 0, 0, 0])
    assert at.effective_stress[0] == pytest.approx(effective)
    assert at.total_stress[0] == pytest.approx(effective - pore * np.array([1, 1, 1, 0, 0, 0]))


@pytest.mark.parametrize(
    "layer, gamma, ratio",
    [
        ({"su": 50}, 0.005, 0.5),
        ({"su": 50, "phi": 30}, 0.015, 0.25),
        ({"cohesion": 50}, 0.005, 0.5),
        ({"su": 50, "reduction": {"reference_strain": 0.001}}, 0.003, 0.25),
        ({"reduction": {"reference_strain": 0.001, "exponent": 0.5}}, 0.016, 0.2),
        ({"reduction": {"model": "power", "reference_strain": 0.001}}, 0.032, 0.25),
        ({"su": 50, "reduction": "power"}, 0.005, 0.5),
        ({"reduction": TABLE}, 0.001, 0.5),
        ({"reduction": lambda gamma: 1 / (1 + 500 * gamma)}, 0.006, 0.25),
        ({"reduction": lambda gamma: 0.3}, 0.006, 0.3),
        ({"reduction": "none"}, 0.1, 1),
    ],
)
def test_a_layer_follows_the_curve_that_it_asks_for(layer, gamma, ratio):
    assert shear(make(**layer), gamma) == pytest.approx(ratio * G * gamma)


@pytest.mark.parametrize(
    "soil, layer",
    [
        ("reduced_modulus", {}),
        ("reduced_modulus", {"reduction": "power"}),
        ("plastic", {}),
        ("plastic", {"criterion": "von_mises"}),
    ],
)
def test_clay_fails_at_su_even_where_that_is_zero(soil, layer):
    found = shear(make(soil, su=[0, 80], **layer), 1e3, depth=[2, 4, 10, 50])
    assert found == pytest.approx([0, 20, 80, 80], abs=1e-3)


@pytest.mark.parametrize("soil", ["reduced_modulus", "plastic"])
def test_sand_fails_at_the_strength_of_its_effective_stress(soil):
    case = make(soil, water=3, phi=30, cohesion=8, K0=1)
    assert shear(case, 1e3) == pytest.approx(82 / 2 + 4 * math.sqrt(3), rel=1e-4)


def test_sand_at_the_surface_keeps_a_trace_of_strength():
    floor = 0.1 * WIDTH * 16 / 2  # the overburden a tenth of a width down, times sin(phi)
    plastic, hyperbolic = (
        shear(make(soil).updated({"layer[1].phi": 30}), 1e3, depth=0, index=0)[0]
        for soil in ("plastic", "reduced_modulus")
    )
    assert plastic == pytest.approx(floor)
    assert floor < hyperbolic < 1.5 * floor


def test_a_cut_off_in_clay_acts_on_the_total_stress():
    pulled = stress(make("plastic", water=0, su=50, tension=5), [1, 1, 1, 0, 0, 0])
    assert pulled[0] == pytest.approx([117, 117, 117, 0, 0, 0])


@given(st.floats(0.35, 2.9), st.floats(-30, 12), st.sampled_from([None, 1.0, 80.0]))
def test_plastic_soil_starts_in_equilibrium(K0, water, su):
    case = make("plastic", water, phi=30, K0=K0, su=su)
    assert stress(case, np.zeros(6), depth=[2, 6, 500]) == pytest.approx(0, abs=1e-8)


def test_cohesion_holds_a_high_K0_near_the_surface():
    case = make("plastic", phi=20, cohesion=60, K0=2.5)
    assert stress(case, np.zeros(6), depth=[2, 10]) == pytest.approx(0, abs=1e-8)


def test_a_table_is_read_from_a_file_beside_the_case(tmp_path):
    (tmp_path / "curve.csv").write_text("strain,ratio\n0.0001,1\n0.001,0.5\n0.01,0.1\n")
    (tmp_path / "case.toml").write_text(
        'analysis.soil = "reduced_modulus"\npile = {width = 0.5, length = 8, E = 3e7}\n'
        'load.H = 1\n[[layer]]\nbottom = 10\nreduction.file = "curve.csv"\n'
    )
    case = fp.read_case(tmp_path / "case.toml")
    assert case.layer[0].reduction == make(reduction=TABLE).layer[1].reduction
    assert shear(case, 0.01, index=0) == pytest.approx(10)


@pytest.mark.parametrize("soil, factor", [("elastic", 1), ("reduced_modulus", 6), ("plastic", 6)])
def test_a_users_law_is_built_from_the_layers_points(soil, factor):
    case = make(soil, law=lambda at: Elastic(at.G * at.depth, at.K))
    assert shear(case, 0.01) == pytest.approx(factor * 100)


def test_a_users_function_may_change_its_argument():
    def in_percent(gamma):
        gamma *= 100
        return 1 / (1 + gamma)

    case = make(reduction=in_percent)
    law = soil_law(case, points(case))
    tangent = law.update(np.array([[0, 0, 0, 0.01, 0, 0]]), law.initial_state()).tangent
    assert tangent[0, 3, 3] == pytest.approx(G / 4)


@pytest.mark.parametrize(
    "soil, layer, message",
    [
        ("reduced_modulus", {}, r"su is missing; .*reference_strain"),
        ("plastic", {"phi": 0}, r'su is missing; .*"none"'),
        ("plastic", {"su": 0}, "su = 0.0: give the soil some strength"),
        ("reduced_modulus", {"su": [0, 0]}, "su = .*: give the soil some strength"),
        ("reduced_modulus", {"phi": 30, "unit_weight": None}, "unit_weight is missing"),
        ("plastic", {"phi": 30, "K0": 4}, "K0 = 4: .* 4 m down; keep K0 between 0.333 and 3"),
        ("plastic", {"cohesion": 20, "K0": 0.5}, "K0 = 0.5: .* 6 m down; remove K0"),
        ("plastic", {"phi": 30, "criterion": "von_mises"}, "criterion = .*give su"),
        ("plastic", {"law": "<python mine>"}, "law = .*set it again"),
        ("plastic", {"law": lambda at: None}, "law returned a NoneType, which has no update"),
        ("reduced_modulus", {"reduction": {"function": "<python f>"}}, "reduction.*set it again"),
        ("reduced_modulus", {"reduction": lambda g: 1 - 200 * g}, "reduction.* -1 at strain 0.01"),
        ("reduced_modulus", {"reduction": lambda g: g * np.nan}, "reduction.function gave nan"),
        ("reduced_modulus", {"reduction": lambda g: math.exp(-g)}, "reduction.*vectorize"),
        ("reduced_modulus", {"reduction": lambda g: np.ones(3)}, "reduction.*for each"),
    ],
)
def test_a_layer_that_cannot_make_a_law_says_why(soil, layer, message):
    case = make(soil, **layer)
    with pytest.raises(CaseError, match=r"layer\[2\]\." + message):
        shear(case, 0.01, depth=[4, 6])


def test_weightless_sand_needs_a_least_confinement():
    case = make(phi=30).updated(
        {"water": {"depth": 0, "unit_weight": 16}, "layer[2].unit_weight": 16}
    )
    with pytest.raises(CaseError, match=r"layer\[2\].phi = 30: weightless"):
        shear(case, 0.01)
    assert 5 < shear(case.updated({"layer[2].reduction.min_confinement": 10}), 1e3)[0] < 7.5


@pytest.mark.parametrize(
    "reduction, message",
    [
        ("cubic", "model.*hyperbolic"),
        ({"reference_strain": 0}, "reference_strain"),
        ({"exponent": 1.5}, "exponent"),
        ({"model": "table"}, "strain.*is missing"),
        ({"model": "function"}, "function.*is missing"),
        ({"function": "1 / (1 + x)"}, "function.*expected a Python function"),
        ({"strain": [0.001, 0.01]}, "ratio.*is missing"),
        (TABLE | {"exponent": 0.5}, "exponent.*not a key of the table model"),
        (TABLE | {"ratio": [1, 0.5]}, "ratio.*each of the 3 strains"),
        (TABLE | {"ratio": [100, 50, 10]}, "ratio"),
        (TABLE | {"strain": [1e-4, 1e-2, 1e-3]}, "strain.*increasing order"),
        (TABLE | {"strain": [0.01, 0.1, 1]}, "strain.*fractions"),
        ({"file": "nowhere.csv"}, "file.*nowhere.csv"),
    ],
)
def test_a_bad_reduction_is_named(reduction, message):
    with pytest.raises(CaseError, match=r"layer\[2\]\.reduction\." + message):
        make(reduction=reduction)
