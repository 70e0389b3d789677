import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import dblquad

import fem_pile as fp
from fem_pile.classical import capacity, poulos_influence, poulos_interaction
from fem_pile.classical.poulos import mindlin

YIELD = {"classical.soil_yield": True}


def point_load(x, y, z, c, nu):
    """Mindlin's displacement along a unit horizontal force at depth c, for E = 1."""
    R1, R2 = np.hypot(np.hypot(x, y), z - c), np.hypot(np.hypot(x, y), z + c)
    terms = (3 - 4 * nu) * (1 / R1 + x**2 / R2**3) + 1 / R2 + x**2 / R1**3
    terms += 2 * c * z / R2**3 * (1 - 3 * x**2 / R2**2)
    terms += 4 * (1 - nu) * (1 - 2 * nu) / (R2 + z + c) * (1 - x**2 / (R2 * (R2 + z + c)))
    return terms * 2 * (1 + nu) / (16 * np.pi * (1 - nu))


@pytest.mark.parametrize("z", [0.0, 0.4, 3.0])
@pytest.mark.parametrize(("x", "y"), [(0, 0), (1.5, 0), (1.0, 2.0)])
def test_strip_integrals_match_quadrature(z, x, y):
    depth, edges = np.array([z]), np.array([0.7, 1.6])
    exact = dblquad(lambda s, c: point_load(x, y + s, z, c, 0.3), *edges, -0.5, 0.5)[0]
    if x:
        assert mindlin.beside_strip(depth, edges, 1.0, 0.3, x, y).item() == approx(exact, rel=1e-5)
    else:
        assert mindlin.on_strip(depth, edges, 1.0, 0.3).item() == approx(exact, rel=1e-7)


def test_a_surface_element_moves_as_cerruti_says():
    u = mindlin.beside_strip(np.zeros(1), np.array([0, 1e-4]), 1e-4, 0.3, 3.0, 4.0).item() / 1e-4
    assert u == approx(1.3 / (np.pi * 5) * (0.7 + 0.3 * 0.36), rel=1e-4)


def test_gibson_factors_of_poulos(published):
    for row in published("poulos_gibson_factors"):
        found = poulos_influence(row["KN"], 25, "gibson")
        expected = row["I_UH"], row["I_UM"], row["I_thetaM"]
        assert (found.uH, found.uM, found.thetaM) == approx(expected, rel=0.1)


def test_deflections_that_gudmundsdottir_read_from_the_charts(published):
    rows = [row for row in published("gudmundsdottir1981_results") if row["table"] == 3.10]
    assert len(rows) == 3
    for row in rows:
        assert poulos_influence(row["KR"], 20).uH == approx(row["deflection_chart_factor"], rel=0.1)


def test_uniform_soil_is_reciprocal():
    found = poulos_influence(1e-3, 25, elements=161)
    assert found.uM == approx(found.thetaH, rel=0.01)


def test_interaction_falls_with_spacing_and_angle():
    near, far = (poulos_interaction(1e-3, 25, spacing) for spacing in (1e3, 2e3))
    assert near.uH == approx(2 * far.uH, rel=1e-3)
    # Far away a force at the surface moves the soil 1/(1 - nu) times more ahead than beside.
    assert poulos_interaction(1e-3, 25, 1e3, 90).uH == approx(near.uH / 2, rel=0.02)


def test_a_case_gives_the_dimensionless_factors(make):
    case = make(changes={"mesh.elements": 21, "load.head": "fixed"})
    K = case.pile.section().EI / (2e4 * 12**4)
    one, alpha = poulos_influence(K, 24, nu=0.3), poulos_interaction(K, 24, 3, nu=0.3)
    assert fp.solve(case, "poulos").head.displacement == approx(one.uF * 100 / (2e4 * 12))
    pair = fp.solve(case.updated({"group.columns": 2, "group.spacing": 1.5}), "poulos")
    assert pair.head.displacement == approx(one.uF * (1 + alpha.uF) * 50 / (2e4 * 12))


@pytest.mark.parametrize("soil", ["elastic", "sand"])
@pytest.mark.parametrize("length", [2, 12, 80])
def test_the_default_mesh_is_converged(make, soil, length):
    case = make(soil, {"pile.length": length})
    coarse, fine = (fp.solve(case.updated({"mesh.refinement": r}), "poulos") for r in (0, 3))
    assert coarse.head.displacement == approx(fine.head.displacement, rel=0.012)
    assert coarse.piles[0].max_moment == approx(fine.piles[0].max_moment, rel=0.012)


def test_a_stiffer_overhang_removes_its_own_bending(make):
    case = make(changes={"pile.overhang": 2})
    EI = case.pile.section().EI
    stiff = case.updated({"pile.segment": [{"top": -2, "bottom": 0, "EI": 2 * EI}]})
    gain = fp.solve(case, "poulos").head.displacement - fp.solve(stiff, "poulos").head.displacement
    assert gain == approx(100 * 2**3 / (6 * EI))


def test_soil_that_moves_as_one_carries_the_pile_without_bending(make):
    case = make(changes={"load.H": 0, "ground.movement": [[0, 0.01], [20, 0.01]]})
    pile = fp.solve(case, "poulos").piles[0]
    assert pile.deflection == approx(0.01)
    assert pile.moment == approx(0, abs=1e-5)


@given(
    soil=st.sampled_from(["clay", "soft", "sand"]),
    length=st.floats(2, 25),
    overhang=st.sampled_from([0, 0.3, 2]),
    head=st.sampled_from(["free", "fixed"]),
    hinge=st.sampled_from([None, 150, 900]),
)
def test_collapse_is_at_the_load_of_limit_analysis(make, soil, length, overhang, head, hinge):
    changes = {"pile.length": length, "pile.overhang": overhang, "pile.yield_moment": hinge}
    case = make(soil, {**changes, **YIELD, "load.head": head, "load.H": 1e6})
    with pytest.raises(fp.AnalysisError, match="largest carried") as error:
        fp.solve(case, "poulos")
    result = error.value.result
    assert result.stop.reason == "collapse"
    assert approx(1, abs=0.02) == result.head.H / capacity(case)["poulos"].H
    assert result.equilibrium_error < 1e-6


def test_an_imposed_displacement_levels_off_at_the_capacity(make):
    case = make("clay", {**YIELD, "pile.yield_moment": 300, "load.displacement": 1.0})
    head = fp.solve(case, "poulos").head
    assert approx(1, abs=0.01) == head.H / capacity(case)["poulos"].H
    assert head.tangent_stiffness == approx(0, abs=1e-3)


def test_cycles_follow_masings_rule(make):
    case = make("clay", {**YIELD, "load.H": 300, "load.history": [0.5, 1, 0, -1, 1]})
    half, peak, rest, back, again = (step.displacement for step in fp.solve(case, "poulos").steps)
    assert rest > 0.1 * peak
    assert (peak - rest, back, again) == approx((2 * half, -peak, peak), rel=1e-3)


def test_yield_does_not_depend_on_the_steps(make):
    case = make("sand", {**YIELD, "load.H": 300})
    one, many = (fp.solve(case.updated({"load.steps": n}), "poulos") for n in (1, 17))
    assert one.head.displacement == approx(many.head.displacement, rel=1e-9)


def test_bad_input_names_the_field(make):
    with pytest.raises(fp.CaseError, match=r"layer\[1\] has no strength"):
        fp.solve(make(changes=YIELD), "poulos")
    with pytest.raises(fp.CaseError, match=r"mesh\.elements"):
        fp.solve(make(changes={"mesh.elements": 5000}), "poulos")
    with pytest.raises(fp.CaseError, match="K = -1"):
        poulos_influence(-1, 25)
    coarse = fp.solve(make(changes={"mesh.elements": 5}), "poulos")
    assert "too long" in coarse.warnings[0]
