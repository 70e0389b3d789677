"""What holds for all three elastic continuum methods."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fem_pile as fp

pytestmark = pytest.mark.parametrize("method", ["poulos", "randolph", "budhu_davies"])
BEAM = {"cap.model": "beam", "cap.EI": 2919}
ELASTIC, YIELD = {"classical.soil_yield": False}, {"classical.soil_yield": True}


@pytest.mark.parametrize("changes", [{}, BEAM, {**BEAM, **YIELD}])
def test_a_tilting_cap_satisfies_statics_in_layered_ground(arta, method, changes):
    result = fp.solve(arta.updated(changes), method)
    rear, front = result.piles
    assert result.head.rotation > 0
    assert front.head_axial == approx(-rear.head_axial)
    assert front.head_axial * 0.462 == approx(-2 * front.head_moment)
    assert result.equilibrium_error < 1e-9
    assert any("replaces the ground by E = 0 + 8" in text for text in result.warnings)


def test_artas_groups_against_the_exact_continuum(arta, published, method):
    # Poulos's strip is the softer for having no thickness.
    low, high = (0.68, 0.78) if method == "poulos" else (0.85, 1.1)
    for row in published("elastic_arta_geometry")[1:5]:
        shape = {"group.spacing": 0.154 * row["spacing_widths"], "pile.overhang": row["overhang_m"]}
        cap = {} if row["cap_EI_kNm2"] == "rigid" else BEAM
        head = fp.solve(arta.updated({**shape, **cap, **ELASTIC}), method).head
        assert low < head.stiffness / (1e3 * row["stiffness_MN_m"]) < high


@settings(max_examples=10)
@given(
    x=st.floats(0.7, 3),
    y=st.floats(-3, 3),
    H=st.floats(50, 400),
    M=st.floats(-200, 200),
    beam=st.booleans(),
)
def test_any_group_balances_and_mirrors(make, method, x, y, H, M, beam):
    def solve(sign):
        positions = [[0, 0], [sign * x, y], [-sign, 1]]
        loads = {"load.H": sign * H, "load.M": sign * M, "load.V": 300, "pile.overhang": 0.4}
        cap = {"cap.model": "beam", "cap.EI": 1e5} if beam else {}
        return fp.solve(
            make("clay", {"group.positions": positions, **loads, **cap, **YIELD}), method
        )

    result, mirror = solve(1), solve(-1)
    piles, centre = result.piles, result.case.load_point[0]
    assert sum(pile.head_shear for pile in piles) == approx(H)
    assert sum(pile.head_axial for pile in piles) == approx(300)
    moment = sum(pile.head_moment + pile.head_axial * (pile.x - centre) for pile in piles)
    assert moment == approx(M, abs=1e-5)
    assert mirror.head.displacement == approx(-result.head.displacement)


def test_results_scale_with_length(make, method):
    small = make("clay", {"pile.overhang": 1, "load.H": 200, **YIELD})
    large = {"pile.width": 1, "pile.length": 24, "pile.overhang": 2, "load.H": 800}
    a, b = fp.solve(small, method), fp.solve(small.updated(large), method)
    assert b.head.displacement == approx(2 * a.head.displacement)
    assert b.piles[0].max_moment == approx(8 * a.piles[0].max_moment, rel=1e-4)


def test_displacement_control_and_the_tangent(arta, method):
    case = arta.updated({**YIELD, "load.displacement": 0.02})
    head = fp.solve(case, method).head
    same, more = (fp.solve(case.updated({"load.H": head.H + dH}), method).head for dH in (0, 1e-3))
    assert same.displacement == approx(0.02)
    assert head.tangent_stiffness == approx(1e-3 / (more.displacement - 0.02), rel=1e-3)


def test_head_conditions(make, method):
    def head(**load):
        return fp.solve(make(changes={f"load.{k}": v for k, v in load.items()}), method).head

    free, fixed, spring, turned = head(), head(head="fixed"), head(head=5e4), head(rotation=0.1)
    assert fixed.displacement < spring.displacement < free.displacement
    assert (fixed.rotation, spring.M) == approx((0, -5e4 * spring.rotation))
    assert turned.rotation == approx(np.radians(0.1))
    assert head(M=spring.M).displacement == approx(spring.displacement)


def test_a_very_stiff_beam_cap_is_rigid(arta, method):
    stiff = fp.solve(arta.updated({**BEAM, "cap.EI": 1e14}), method)
    assert stiff.head.displacement == approx(fp.solve(arta, method).head.displacement, rel=1e-6)


def test_a_round_pile_is_as_stiff_across_the_load(make, method):
    result = fp.solve(make(), method)
    F = np.linalg.inv(result.stiffness_matrix)
    assert (F[0, 0], F[1, 1], F[1, 3]) == approx((1 / result.head.stiffness, F[0, 0], -F[0, 4]))


def test_scour_is_a_longer_overhang(make, method):
    scoured = fp.solve(make("clay", {"ground.scour": 1, **YIELD}), method)
    raised = fp.solve(make("clay", {"pile.overhang": 1, "pile.length": 11, **YIELD}), method)
    assert scoured.head.displacement == approx(raised.head.displacement)
    assert scoured.piles[0].depth == approx(raised.piles[0].depth + 1)


def test_splitting_a_layer_changes_nothing(make, method):
    case = make("sand", YIELD)
    layer = case.to_dict()["layer"][0]
    halves = [{**layer, "bottom": 1.25, "E": [0, 1e4]}, {**layer, "E": [1e4, 8e5]}]
    whole, split = fp.solve(case, method), fp.solve(case.updated({"layer": halves}), method)
    assert split.head.displacement == approx(whole.head.displacement, rel=1e-5)
    assert split.warnings == whole.warnings


def test_when_the_soil_yields(make, method):
    assert fp.solve(make("clay"), method).details["soil_yield"] == (method == "budhu_davies")
    assert not fp.solve(make("elastic"), method).details["soil_yield"]
    overloaded = fp.solve(make("clay", {"load.H": 1e4, **ELASTIC}), method)
    assert any("collapse is at" in text for text in overloaded.warnings)


def test_no_load_is_no_movement(make, method):
    assert fp.solve(make("sand", {"load.H": 0, **YIELD}), method).head.displacement == 0


def test_what_cannot_be_modelled_is_refused(make, method):
    with pytest.raises(fp.CaseError, match="raked"):
        fp.solve(make(changes={"pile.rake": 10}), method)
    with pytest.raises(fp.CaseError, match=r"layer\[1\]\.E is missing"):
        fp.solve(make(changes={"layer.1.E": None}), method)


def test_a_group_without_a_mirror_plane_is_in_equilibrium_across_the_load(make, method):
    changes = {"group.positions": [[0, 0], [2, 0], [0, 2]], "pile.overhang": 1, "load.V": 300}
    case = make("elastic", changes | {"ground.scour": 0.3})
    piles = fp.solve(case, method).piles
    x, y = (np.array([(pile.x, pile.y) for pile in piles]) - case.load_point[:2]).T
    keys = "shear_across_kN", "moment_across_kNm", "torque_kNm"
    across, moment, torque = np.array([[pile.extra[key][0] for pile in piles] for key in keys])
    along, axial = np.array([(pile.head_shear, pile.head_axial) for pile in piles]).T
    assert np.abs(moment).max() > 1
    totals = across.sum(), moment.sum() + axial @ y, torque.sum() + across @ x - along @ y
    assert totals == approx((0, 0, 0), abs=1e-6)
