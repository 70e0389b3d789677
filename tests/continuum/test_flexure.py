"""Piles that crack, yield and buckle, mostly as cantilevers from ground that is all but rigid."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import fem_pile as fp
from fem_pile.materials.bending import NonlinearBending, Relation
from tests.tolerance import TIGHT

pytestmark = pytest.mark.slow

EI, HEIGHT, KINK, SOFTER = 1e5, 6.0, 150.0, 0.2
BILINEAR = {"curvature": [KINK / EI, 0.1], "moment": [KINK, KINK + SOFTER * (0.1 * EI - KINK)]}
CONCRETE = {
    "strength": 38e3,
    "bars": 12,
    "bar_diameter": 0.025,
    "cover": 0.06,
    "steel_strength": 5e5,
}
CANTILEVER = fp.Case(
    analysis={"stiffness_matrix": False, "fields": False},
    pile={"width": 0.6, "length": 1.2, "overhang": HEIGHT, "EI": EI, "GA": 1e10},
    layer=[{"bottom": 3.0, "E": 1e12, "nu": 0.3}],
    domain={"length": 4, "width": 4, "depth": 2.5},
    mesh={"refinement": -4},
)
EULER = math.pi**2 * EI / (2 * HEIGHT) ** 2
SECOND_ORDER = {"analysis.second_order": True}


def solve(changes):
    return fp.solve(CANTILEVER.updated(changes))


def stopped(changes):
    with pytest.raises(fp.AnalysisError) as caught:
        solve(changes)
    return caught.value


def bilinear_tip(H):
    """The integral of curvature times the distance from the tip."""
    a, more = KINK / H, (1 / SOFTER - 1) / EI
    return H * HEIGHT**3 / (3 * EI) + more * (
        H * (HEIGHT**3 - a**3) / 3 - KINK * (HEIGHT**2 - a**2) / 2
    )


@pytest.mark.parametrize("keys", [{}, {"pile.shape": "square", "load.direction": 30}])
def test_a_bilinear_cantilever_matches_the_hand_integral(keys):
    result = solve({"pile.moment_curvature": BILINEAR, "load.H": 50, "load.steps": 4} | keys)
    found = [step.displacement for step in result.steps]
    elastic = [H * HEIGHT**3 / (3 * EI) for H in (12.5, 25)]
    assert found == pytest.approx([*elastic, bilinear_tip(37.5), bilinear_tip(50)], rel=3e-3)


def test_only_the_segment_with_a_relation_bends_nonlinearly():
    segment = {"top": -2.0, "bottom": 1.2, "moment_curvature": BILINEAR}
    result = solve({"pile.segment": [segment], "load.H": 50})
    more = (1 / SOFTER - 1) / EI * (50 * (6**3 - 4**3) / 3 - KINK * (6**2 - 4**2) / 2)
    assert result.head.displacement == pytest.approx(50 * 6**3 / (3 * EI) + more, rel=3e-3)


def test_a_linear_stretch_beside_a_relation_yields_at_the_yield_moment():
    segment = {"top": -6.0, "bottom": -4.0, "moment_curvature": BILINEAR}
    keys = {"pile.segment": [segment], "pile.yield_moment": KINK, "load.displacement": 0.03}
    assert pytest.approx(KINK / HEIGHT, rel=3e-3) == solve(keys).head.H


def test_a_fixed_head_collapses_with_two_hinges():
    plastic = {"pile.moment_curvature": {"curvature": [KINK / EI], "moment": [KINK]}}
    error = stopped(plastic | {"load.H": 51, "load.head": "fixed"})
    assert error.result.stop.reason == "collapse"
    assert pytest.approx(2 * KINK / HEIGHT, rel=3e-3) == error.result.head.H
    assert any("passes the end" in text for text in error.result.warnings)


def test_unloading_a_cracked_pile_draws_a_warning():
    result = solve({"pile.moment_curvature": BILINEAR, "load.H": 50, "load.history": [1, 0.2]})
    assert result.head.displacement == pytest.approx(10 * HEIGHT**3 / (3 * EI), rel=0.01)
    assert any("keeps no set" in text for text in result.warnings)


@pytest.mark.parametrize("V", [-800, 2000])
def test_a_reinforced_section_bends_under_its_axial_force(V):
    case = CANTILEVER.updated(
        {"pile.EI": None, "pile.concrete": CONCRETE, "load": {"H": 70, "V": V}}
    )
    curve, arm = case.pile.bending_curve(None, V), np.linspace(0, HEIGHT, 4001)
    curvature = np.interp(70 * arm, [0, *curve.moment], [0, *curve.curvature])
    result = fp.solve(case)
    assert result.head.displacement == pytest.approx(np.trapezoid(curvature * arm, arm), rel=0.015)
    assert not result.unused


def test_an_axial_force_beyond_the_section_is_no_answer():
    error = stopped({"pile.concrete": CONCRETE, "load": {"H": 1, "V": 14000, "steps": 2}})
    assert "fails the reinforced section" in str(error)
    assert [step.V for step in error.result.steps] == [7000]


@pytest.mark.parametrize("share", [-0.8, 0.8])
def test_a_beam_column_matches_its_closed_form(share):
    """Tip deflection H (tan kL - kL) / (k V), with k^2 = V / EI; the hyperbolic one in tension."""
    V = share * EULER
    k = np.emath.sqrt(V / EI)
    tip = (10 * (np.tan(k * HEIGHT) - k * HEIGHT) / (k * V)).real
    result = solve(SECOND_ORDER | TIGHT | {"load": {"H": 10, "V": V}})
    pile = result.piles[0]
    assert result.head.displacement == pytest.approx(tip, rel=1e-3)
    free = pile.depth < 0
    statics = 10 * (HEIGHT + pile.depth) + V * (pile.deflection[0] - pile.deflection)
    assert pile.moment[free] == pytest.approx(statics[free], abs=0.2)
    assert result.equilibrium_error < 1e-3


@pytest.mark.parametrize(
    ("load", "multiple"),
    [({"H": 1e-3}, 1), ({"H": 5}, 1), ({"H": 0, "head": "fixed"}, 4)],
)
def test_nothing_beyond_eulers_load_is_returned(load, multiple):
    critical = multiple * EULER
    error = stopped(SECOND_ORDER | {"load": load | {"V": critical, "history": [0.97, 1.02]}})
    assert error.result.stop.reason == "buckling"
    assert 0.97 * critical <= error.result.head.V * (1 + 1e-9) < 1.004 * critical


def test_second_order_agrees_with_the_winkler_method():
    """On springs that give the same first-order sway, at two thirds of the buckling load."""
    soft = {"pile.length": 8, "domain": None, "layer.1.E": 3e4, "load.H": 10, "pile.GA": None}
    case, V = CANTILEVER.updated(soft | {"mesh.refinement": -2}), {"load.V": 0.42 * EULER}
    sway = fp.solve(case).head.displacement

    def on_springs(k, changes):
        springs = {"analysis.method": "winkler", "layer.1.py": {"model": "linear", "k": k}}
        return fp.solve(case.updated(springs | changes))

    k = brentq(lambda k: on_springs(k, {}).head.displacement - sway, 1e3, 1e6, rtol=1e-4)
    found, expected = fp.solve(case.updated(V | SECOND_ORDER)), on_springs(k, V)
    assert found.head.displacement > 2.5 * sway
    assert found.head.displacement == pytest.approx(expected.head.displacement, rel=0.02)


def test_a_small_lateral_load_is_amplified_too():
    """Beside V, the whole of its second-order moment is within the residual's tolerance."""
    k, V = math.sqrt(0.8 * EULER / EI), 0.8 * EULER
    result = solve(SECOND_ORDER | {"load": {"H": 0.01, "V": V}})
    tip = 0.01 * (math.tan(k * HEIGHT) - k * HEIGHT) / (k * V)
    assert result.head.displacement == pytest.approx(tip, rel=5e-3)


def test_a_slight_rake_is_amplified_under_V_alone():
    """The sway is rake x (tan kL / k - L). No lateral load is there to set a tighter tolerance."""
    V = 0.9 * EULER
    k = math.sqrt(V / EI)
    result = solve(SECOND_ORDER | {"pile.rake": 0.002, "load": {"V": V}})
    sway = math.radians(0.002) * (math.tan(k * HEIGHT) / k - HEIGHT)
    assert abs(result.head.displacement) == pytest.approx(sway, rel=5e-3)


def test_a_half_model_finds_buckling_across_the_load():
    """The imposed displacement props the head along x, and not along y."""
    error = stopped(SECOND_ORDER | {"load": {"displacement": 0.001, "V": 1.1 * EULER}})
    load = float(str(error).split("buckle across the load at about ")[1].split()[0])
    assert load == pytest.approx(EULER, rel=3e-3)


def test_an_oblique_hinge_yields_by_the_resultant_moment():
    clay = {"bottom": 3.0, "E": 1e7, "nu": 0.3, "su": 1e5, "unit_weight": 18}
    keys = {"pile.shape": "square", "pile.yield_moment": KINK, "analysis.soil": "plastic"}
    result = solve(keys | {"layer": [clay], "load": {"displacement": 0.04, "direction": 45}})
    assert pytest.approx(KINK / HEIGHT, rel=2e-3) == result.head.H


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pile.model": "solid", "pile.moment_curvature": BILINEAR}, "moment_curvature: a solid"),
        ({"pile.model": "solid"} | SECOND_ORDER, "second_order: a solid"),
        (
            {"pile.shape": "h", "pile.wall": 0.02, "pile.moment_curvature": BILINEAR, "load.T": 1},
            "about one axis only",
        ),
    ],
)
def test_what_cannot_be_modelled_is_refused(keys, message):
    with pytest.raises(fp.CaseError, match=message):
        solve(keys | {"load.H": 1})


@given(st.floats(0, 2 * math.pi), st.sampled_from([1e-3, 0.02, 0.2]))
def test_the_tangent_is_the_derivative_of_the_moment_in_any_direction(angle, size):
    curve = CANTILEVER.updated({"pile.moment_curvature": BILINEAR}).pile.bending_curve(None)
    relation = Relation(np.arange(1), np.zeros(1), lambda _: curve)
    law = NonlinearBending(np.ones(1), np.full(1, EI), [relation])
    at = size * np.array([[0, math.cos(angle), math.sin(angle)]])
    slopes = [
        law.update(at + d, {}).stress - law.update(at - d, {}).stress for d in 1e-8 * np.eye(3)
    ]
    settled = law.update(at, {}, predicted=law.update(at, {}).stress)
    assert np.vstack(slopes) / 2e-8 == pytest.approx(settled.tangent[0], abs=1.0)
