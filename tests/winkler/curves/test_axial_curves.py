"""t-z and q-z curves. The stresses of the API's are those of openpile 1.0.3."""

import math

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.winkler.curves.axial import AxialSprings
from fem_pile.winkler.curves.site import Column
from fem_pile.winkler.listing import curve_warnings

AROUND, AREA = 0.8 * math.pi, 0.16 * math.pi


@pytest.fixture
def axial(make):
    def axial(tz, qz=None, changes=None):
        case = make("api_clay", {"layer.1.tz": tz, "layer.1.qz": qz} | (changes or {}))
        return AxialSprings(Column(case, case.pile.length), case.pile, np.array([1.0, 5, 15]))

    return axial


def test_api_clay(axial):
    springs = axial("api_clay", "api_clay")
    w = np.outer([0.00128, -0.008, 0.016], np.ones(3))
    expected = [[6.75139, 11.3248, 18], [-22.5046, -37.7492, -60], [20.2542, 33.9743, 54]]
    assert springs.shaft(w)[0] / AROUND == approx(np.array(expected), rel=1e-5)
    bearing = [springs.toe(w)[0] / AREA for w in (-0.01, 0.0016, 0.0104, 0.0336, 0.0584, 1)]
    assert bearing == approx([0, 135, 270, 405, 486, 540])
    assert springs.softens and springs.toe(-0.01)[1] == 0


@pytest.mark.parametrize(("length", "bearing"), [(16, 7680), (4, 2432)])
def test_api_sand(axial, length, bearing):
    assert axial("none", "api_sand", {"pile.length": length}).toe_peak == approx(bearing * AREA)
    t = axial("api_sand").shaft(np.full(3, 0.00127))[0]  # half way to the peak at 0.1 in
    assert 2 * t / AROUND == approx([10.1025, 50.5124, 89.94], rel=1e-5)


@pytest.mark.parametrize(("friction", "plugged"), [(1, False), (50, True)])
def test_an_open_toe_cores_or_plugs(axial, friction, plugged):
    pipe = {"pile.shape": "pipe", "pile.wall": 0.02, "pile.toe": "open"}
    springs = axial({"model": "linear", "k": 1e4, "limit": friction}, "api_clay", pipe)
    coring = 540 * math.pi * (0.4**2 - 0.38**2) + friction * 0.76 * math.pi * 16
    assert springs.toe_peak == approx(540 * AREA if plugged else coring)


def test_given_curves_and_their_slopes(axial):
    table = {"model": "table", "z": ["2 mm", "6 mm"], "t": [20, 40]}
    springs = axial(table, {"model": "linear", "k": "50 MPa/m"})
    t, slope = springs.shaft(np.array([0.001, -0.004, 0.1]))
    assert t / AROUND == approx([10, -30, 40]) and slope / AROUND == approx([1e4, 5e3, 0])
    assert springs.toe(0.01) == approx((500 * AREA, 5e4 * AREA))


@pytest.mark.parametrize(
    ("tz", "words"),
    [
        ({"model": "api_clay", "K": 1}, r"tz.K = 1.0: does not belong"),
        ({"model": "linear"}, r"tz.k is missing"),
        ({"model": "table", "z": [0.01, 0.005], "t": [1, 2]}, "increasing"),
        ({"model": "table", "z": [0.01]}, "one stress for each"),
        ("clay", "choose"),
        (None, r"layer\[1\].tz is missing"),
    ],
)
def test_bad_curves_are_refused(axial, tz, words):
    with pytest.raises(fp.CaseError, match=words):
        axial(tz, "api_clay")


def test_defaults_are_told(make):
    warnings = " ".join(curve_warnings(make("api_sand", {"layer.1.tz": "api_sand"}), [1], 1))
    assert "tz.delta is not given; assumed 28" in warnings and "toe bears nothing" in warnings


OPEN = {"pile.shape": "pipe", "pile.wall": 0.02, "pile.toe": "open"}
WALL = math.pi * (0.4**2 - 0.38**2)
WEAK = {"model": "linear", "k": 1e4, "limit": 1}
PLUG = 0.76 * math.pi * 16  # on that friction


@pytest.mark.parametrize(
    "qz", [{"model": "table", "z": [0.02], "q": [540]}, {"model": "linear", "k": 1e5, "limit": 540}]
)
@pytest.mark.parametrize("rake", [0, 30])
def test_an_open_toe_cores_on_a_given_curve_too(make, qz, rake):
    case = make("api_clay", OPEN | {"layer.1.tz": WEAK, "layer.1.qz": qz, "pile.rake": rake})
    column = Column(case, 16 * math.cos(math.radians(rake)))
    assert AxialSprings(column, case.pile, np.ones(1)).toe_peak == approx(540 * WALL + PLUG)


@pytest.mark.parametrize(("tz", "plug"), [(WEAK, PLUG), ("none", 0)])
def test_an_open_toe_on_a_line_without_a_limit(axial, tz, plug):
    springs = axial(tz, {"model": "linear", "k": 1e5}, OPEN)
    for w in (1e-4, 0.1):
        assert springs.toe(w)[0] == approx(min(1e5 * w * AREA, 1e5 * w * WALL + plug))


def test_friction_without_a_limit_does_not_plug_a_toe_however_weak_it_is(axial):
    """At a slip of 0.1 widths this line gives the stress of `WEAK`, and so the same plug."""
    stress = WEAK["limit"]
    tz = {"model": "linear", "k": stress / (0.1 * 0.8)}
    springs = axial(tz, {"model": "linear", "k": 1e5, "limit": 540}, OPEN)
    assert springs.toe_peak == approx(540 * WALL + PLUG)


@pytest.mark.parametrize(("changes", "K"), [({}, 1.0), (OPEN, 0.8)])
@pytest.mark.parametrize(("water", "weight"), [(20, 19), (0, 9), (-30, 9)])
def test_pull_out_in_sand_follows_the_effective_stress(make, changes, K, water, weight):
    """The integral of K gamma' z tan(delta) over the shaft, which stays under its limit."""
    soil = {"layer.1.tz": {"model": "api_sand", "delta": 25}, "layer.1.qz": "none"}
    soil |= {"water": {"depth": water, "unit_weight": 10}}
    pulled = {"pile.length": 8, "load": {"V": -2e3}, "mesh.elements": 8}
    with pytest.raises(fp.AnalysisError) as caught:
        fp.solve(make("api_sand", soil | pulled | changes))
    capacity = K * weight * 8**2 / 2 * math.tan(math.radians(25)) * AROUND
    assert approx(-capacity, rel=2e-4) == caught.value.result.head.V
