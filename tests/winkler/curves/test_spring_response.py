"""What the solver asks of every family of springs: slopes, multipliers, dips and limits."""

import math

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.methods import linear_soil
from fem_pile.winkler import py_curves
from fem_pile.winkler.curves.axial import AxialSprings, torsion_arm
from fem_pile.winkler.curves.layering import sites
from fem_pile.winkler.curves.site import Column
from fem_pile.winkler.curves.springs import PySprings
from fem_pile.winkler.curves.toe import toe_springs
from fem_pile.winkler.listing import other_curves

WIDTH = 0.8  # that of the fixture `make`
Y50 = 0.02
SOIL = {"layer.1.G0": 5e4, "layer.1.relative_density": 0.7, "layer.1.cohesion": 10}
CYCLIC = {"loading": "cyclic"}
CURVES = [
    {"depth": 1, "y": [0.01, 0.03, 0.05], "p": [100, 140, 120]},
    {"depth": 3, "y": [0.02, 0.08], "p": [300, 400]},
    {"depth": 5, "y": [0.04], "p": [500]},
]
BOUNDED = {
    "matlock": {"model": "matlock_soft_clay", "eps50": 0.01},
    "cyclic matlock": {"model": "matlock_soft_clay", "eps50": 0.01} | CYCLIC,
    "api clay": {"model": "api_clay", "eps50": 0.01},
    "cyclic api clay": {"model": "api_clay", "eps50": 0.01} | CYCLIC,
    "dry clay": {"model": "stiff_clay_above_water", "eps50": 0.01},
    "wet clay": {"model": "stiff_clay_below_water"},
    "cyclic wet clay": {"model": "stiff_clay_below_water"} | CYCLIC,
    "reese": {"model": "reese_sand", "k": 1e5},
    "api sand": {"model": "api_sand", "k": 2e4},
    "c-phi": {"model": "c_phi", "k": 1e5},
    "rock": {"model": "weak_rock", "qu": 3000},
    "pisa clay": {"model": "pisa_clay"},
    "pisa sand": {"model": "pisa_sand"},
    "table": {"model": "table", "curves": CURVES},
}
FAMILIES = BOUNDED | {
    "linear": {"model": "linear", "k": 3e3},
    "secant table": {"model": "table", "curves": CURVES, "extrapolate": "secant"},
    "function": {"model": "function", "function": lambda depth, y: 90 * depth * np.arctan(y / 0.1)},
}
STRETCHED = {"p_multiplier": 0.6, "y_multiplier": 2.5}


def springs_at(case, *depths):
    found = sites(Column(case, case.pile.length), case.pile.width, False)
    return PySprings(found, np.array(depths, dtype=float))


def resistance(springs, y):
    return springs.moduli(y)[0] * y


@pytest.mark.parametrize("name", FAMILIES)
def test_the_tangent_is_the_slope_of_the_curve(make, name):
    springs = springs_at(make(FAMILIES[name] | STRETCHED, SOIL), 0.05, 1.3, 4, 12)
    y = np.outer(np.geomspace(1.03e-6, 3, 900), np.ones(4))
    secant, tangent = springs.moduli(y)
    slope = (resistance(springs, y * (1 + 1e-6)) - resistance(springs, y)) / (1e-6 * y)
    assert (np.abs(slope - tangent) <= 1e-4 * secant).all()


@pytest.mark.parametrize("name", FAMILIES)
def test_multipliers_stretch_the_curve(make, name):
    y = np.array([-0.03, 1e-4, 0.004, 0.5])
    (plain,) = py_curves(make(FAMILIES[name], SOIL), [2], y)
    (stretched,) = py_curves(make(FAMILIES[name] | STRETCHED, SOIL), [2], 2.5 * y)
    assert stretched.p == approx(0.6 * plain.p)
    assert stretched.available == (approx(0.6 * plain.available) if name in BOUNDED else None)


@pytest.mark.parametrize("name", BOUNDED)
@pytest.mark.parametrize("depth", [0.05, 2.5, 12])
def test_what_is_available_is_the_top_of_the_curve(make, name, depth):
    y = np.union1d(np.geomspace(1e-5, 30, 5000), [0.03, 0.05, 0.08])
    (found,) = py_curves(make(BOUNDED[name], SOIL), [depth], y)
    assert found.p.max() == approx(found.available, rel=1e-3)


def test_a_line_too_flat_to_reach_the_hump_meets_the_residual(make):
    case = make({"model": "stiff_clay_below_water", "k": 1})
    (found,) = py_curves(case, [8], 100)
    assert found.available == approx(found.p[0])


@pytest.mark.parametrize(
    ("name", "end"),
    [
        ("matlock", 8 * Y50),
        ("cyclic matlock", 15 * Y50),
        ("api clay", 8 * Y50),
        ("cyclic api clay", 15 * Y50),
        ("dry clay", 16 * Y50),
        ("reese", 3 * WIDTH / 80),
        ("rock", 16 * 0.0005 * WIDTH),
        ("table", 0.08),
    ],
)
def test_a_listed_curve_runs_a_fifth_beyond_its_last_bend(make, name, end):
    assert py_curves(make(BOUNDED[name], SOIL), [2])[0].y[-1] == approx(1.2 * end)


@pytest.mark.parametrize("name", ["wet clay", "cyclic wet clay", "api sand", "c-phi"])
def test_a_listed_curve_shows_its_rise_and_its_plateau(make, name):
    case = make(BOUNDED[name], SOIL)
    (found,) = py_curves(case, [2])
    assert found.p[-1] == approx(py_curves(case, [2], 10)[0].p[0], rel=2e-3)
    assert np.interp(found.y[-1] / 4, found.y, found.p) != approx(found.p[-1], rel=0.05)


def test_a_layer_with_no_multiplier_left_gives_nothing(make):
    (found,) = py_curves(make(FAMILIES["linear"] | {"p_multiplier": 0}), [2], 0.1)
    assert found.p == 0
    assert found.available == 0


def test_springs_of_no_modulus_have_nothing_available(make):
    surface, below = py_curves(make({"model": "linear", "k1": 1}), [0, 0.5], 0.1)
    assert surface.available == 0
    assert below.available is None


def test_a_table_is_straight_between_its_points_and_between_its_depths(make):
    y = [0.005, 0.02, 0.04, 0.06, 0.5]
    at_1m = np.array([50, 120, 130, 120, 120])
    at_3m = np.array([75, 300, 1000 / 3, 1100 / 3, 400])
    at_5m = np.array([62.5, 250, 500, 500, 500])
    expected = [at_1m, 0.75 * at_1m + 0.25 * at_3m, at_3m, 0.25 * at_3m + 0.75 * at_5m, at_5m]
    found = py_curves(make(FAMILIES["table"]), [0, 1.5, 3, 4.5, 9], y)
    assert np.array([curve.p for curve in found]) == approx(np.array(expected))
    assert py_curves(make(FAMILIES["secant table"]), [1], 0.5)[0].p == approx(1200)


def test_a_table_for_negative_deflections_is_its_mirror_image(make):
    mirrored = [{"depth": 0, "y": [0, -0.01, -0.03], "p": [0, -100, -140]}]
    case = make({"model": "table", "curves": mirrored})
    assert py_curves(case, [1], [0.005, 0.02])[0].p == approx([50, 120])


def test_matlocks_curve_is_straight_below_a_hundred_millionth_of_the_width(make):
    secant, tangent = springs_at(make(FAMILIES["matlock"]), 9).moduli(np.zeros(1))
    y = 1e-8 * WIDTH
    assert secant == approx(432 * 0.5 * np.cbrt(y / Y50) / y)
    assert tangent == approx(secant)


@pytest.mark.parametrize(
    ("py", "steep"),
    [
        *((py, name in ("matlock", "cyclic matlock", "dry clay")) for name, py in FAMILIES.items()),
        (lambda depth, y: y**0.9, True),
    ],
)
def test_which_curves_have_no_initial_slope(make, py, steep):
    assert springs_at(make(py, SOIL), 2).steep == steep


@pytest.mark.parametrize("name", FAMILIES)
def test_only_linear_springs_are_linear(make, name):
    case = make(FAMILIES[name], SOIL)
    assert springs_at(case, 2).linear == (name == "linear")
    assert linear_soil(case) == (name == "linear")


@pytest.mark.parametrize(
    ("name", "ratio"), [("matlock", 0.1 ** (1 / 3) / 2), ("dry clay", 0.1 ** (1 / 4) / 2)]
)
def test_a_steep_curve_steadies_a_pile_by_its_secant_at_a_tenth_of_y50(make, name, ratio):
    springs = springs_at(make(FAMILIES[name] | STRETCHED), 9)
    assert springs.disturbed(steep_only=True) == approx(0.6 * 432 * ratio / (2.5 * 0.1 * Y50))


def test_another_curve_does_so_by_its_secant_after_a_nudge(make):
    springs = springs_at(make(FAMILIES["api sand"]), 2)
    nudge = np.array([0.002 * WIDTH])
    assert springs.disturbed(steep_only=False) == approx(resistance(springs, nudge) / nudge)
    assert springs.disturbed(steep_only=True) == math.inf
    assert springs_at(make(FAMILIES["linear"]), 2).disturbed(steep_only=False) >= 3e3


@pytest.mark.parametrize("name", BOUNDED)
def test_no_fall_of_a_curve_is_stepped_over(make, name):
    springs = springs_at(make(BOUNDED[name] | STRETCHED, SOIL), 1)
    y = np.geomspace(1e-5, 2, 3000)
    steepest_fall = springs.moduli(y[:, None])[1].min()
    least = springs.least_slope(np.zeros(1), np.array([2.0]))
    if steepest_fall < 0:
        assert springs.softens
        assert 0.5 < least / steepest_fall < 1 + 1e-6  # it is found by chords
    else:
        assert not springs.softens


def one_curve(make, y, p, **keys):
    return make({"model": "table", "curves": [{"depth": 0, "y": y, "p": p}]} | keys)


@pytest.mark.parametrize(
    ("start", "end", "least"),
    [
        (0.0, 0.009, math.inf),  # short of the dip
        (0.0, 0.05, -2000),
        (0.012, 0.016, -2000),
        (-0.05, -0.012, -2000),
        (0.03, 0.05, 1000),  # past it
        (-0.05, -0.03, 1000),
        (-0.03, 0.05, -2000),  # through it on the way
        (0.05, 0.05, math.inf),
    ],
)
def test_the_least_slope_between_two_deflections(make, start, end, least):
    springs = springs_at(one_curve(make, [0.01, 0.02, 0.1], [100, 80, 160], **STRETCHED), 2)
    found = springs.least_slope(np.array([2.5 * start]), np.array([2.5 * end]))
    assert found == approx(0.6 / 2.5 * least)


def test_a_level_stretch_is_a_dip_and_a_gap_is_none(make):
    ends = np.zeros(1), np.array([0.09])
    level = springs_at(one_curve(make, [0.01, 0.02, 0.1], [100, 100, 180]), 2)
    assert level.least_slope(*ends) == approx(0, abs=1e-6)
    gap = springs_at(one_curve(make, [0.01, 0.1], [0, 180]), 2)
    assert gap.least_slope(*ends) > 0


@pytest.mark.parametrize(
    ("last", "keys", "y", "overrun"),
    [
        (170, {}, 0.0212, 1),  # the last slope is over half of the secant
        (170, {}, -0.0212, 1),
        (170, {}, 0.0208, 0),  # within 5 % of the end
        (134, {}, 0.5, 1),
        (133, {}, 0.5, 0),
        (170, {"y_multiplier": 2}, 0.03, 0),
        (170, {"y_multiplier": 2}, 0.05, 1),
        (170, {"extrapolate": "constant"}, 0.5, 0),
    ],
)
def test_reliance_on_a_table_beyond_a_rising_end(make, last, keys, y, overrun):
    case = one_curve(make, [0.002, 0.005, 0.01, 0.02], [40, 70, 100, last], **keys)
    assert springs_at(case, 2).overrun(np.array([y])) == overrun


def test_that_reliance_is_shared_between_two_curves(make):
    springs = springs_at(make(FAMILIES["table"]), 4.5)
    assert springs.overrun(np.array([0.5])) == approx(0.75)


@pytest.mark.parametrize("model", ["pisa_clay", "pisa_sand"])
def test_multipliers_stretch_the_distributed_moment_too(make, model):
    plain = springs_at(make({"model": model}, SOIL), 2)
    stretched = springs_at(make({"model": model} | STRETCHED, SOIL), 2)
    rotation = np.array([[1e-7], [0.1]])
    p = np.full((2, 1), 200.0)
    moment = plain.moment_moduli(rotation, p)[0] * rotation
    secant, tangent, by_p = stretched.moment_moduli(2.5 * rotation, 0.6 * p)
    assert secant * 2.5 * rotation == approx(0.6 * moment)
    assert tangent == approx(secant * [[1], [0]])
    assert by_p == approx(moment / p if model == "pisa_sand" else 0 * p)


@pytest.mark.parametrize("model", ["api_clay", "pisa_clay"])
@pytest.mark.parametrize(("shear", "moment"), [(3e4, 7e4), (3e4, 0), (0, 7e4)])
def test_given_toe_springs_are_linear(make, model, shear, moment):
    keys = {"winkler.toe_shear_stiffness": shear, "winkler.toe_rotational_stiffness": moment}
    case = make(model, SOIL | keys)
    toe = toe_springs(sites(Column(case, 16), WIDTH, False), case.winkler)
    assert toe.linear
    for movement in ([0.0, 0.0], [-0.3, 0.02]):
        assert np.array(toe.moduli(np.array(movement))) == approx(np.array([[shear, moment]] * 2))
    kinds = [curve.kind for curve in other_curves(case, [])]
    assert ("toe_shear" in kinds) == (shear > 0)
    assert ("toe_moment" in kinds) == (moment > 0)


@pytest.mark.parametrize(
    ("key", "given", "other"),
    [("toe_shear_stiffness", 0, 1), ("toe_rotational_stiffness", 1, 0)],
)
def test_one_given_toe_spring_leaves_the_other_as_it_was(make, key, given, other):
    def toe(model, changes):
        case = make(model, SOIL | changes)
        return toe_springs(sites(Column(case, 16), WIDTH, False), case.winkler)

    movement = np.array([0.01, 0.002])
    changes = {f"winkler.{key}": 5e4}
    mixed = toe("pisa_clay", changes)
    assert not mixed.linear
    assert mixed.moduli(movement)[0][given] == approx(5e4)
    assert mixed.moduli(movement)[0][other] == toe("pisa_clay", {}).moduli(movement)[0][other]
    assert toe("api_clay", changes).moduli(movement)[0][other] == 0
    assert toe("api_clay", {}) is None


def test_a_function_of_single_numbers_and_one_that_refuses(make):
    def of_numbers(depth, y):
        return 50 * depth if y > 0.01 else 5000 * depth * y

    def refusing(depth, y):
        raise fp.CaseError("not here")

    assert py_curves(make(of_numbers), [2], [0.005, 0.5])[0].p == approx([50, 100])
    with pytest.raises(fp.CaseError, match=r"^not here"):
        py_curves(make(refusing), [2], 0.5)


@pytest.mark.parametrize(
    ("key", "curve", "linear"),
    [
        ("tz", "none", True),
        ("tz", {"model": "linear", "k": 1e4}, True),
        ("tz", {"model": "linear", "k": 1e4, "limit": 9}, False),
        ("tz", "api_clay", False),
        ("qz", "none", True),
        ("qz", {"model": "linear", "k": 1e4}, False),  # it takes no tension
    ],
)
def test_which_axial_springs_are_linear(make, key, curve, linear):
    case = make(FAMILIES["linear"], {"layer.1.tz": "none", f"layer.1.{key}": curve})
    assert linear_soil(case) == linear
    springs = AxialSprings(Column(case, 16), case.pile, np.array([5.0]))
    assert springs.linear == linear
    assert springs.softens == (curve == "api_clay")


def test_the_slopes_and_peaks_of_axial_springs(make):
    table = {"model": "table", "z": [0.002, 0.006], "t": [20, 40]}
    case = make("api_clay", {"layer.1.tz": table, "layer.1.qz": {"model": "linear", "k": 1e4}})
    springs = AxialSprings(Column(case, 16), case.pile, np.array([1.0, 5, 9]))
    around = math.pi * WIDTH
    assert springs.secant(np.array([0, 0.004, 0.1])) / around == approx([1e4, 7500, 400])
    assert springs.shaft_peak / around == approx(40)
    assert springs.toe_peak == math.inf
    assert springs.toe(0.0) == approx((0, 1e4 * around * WIDTH / 4))
    assert torsion_arm(case.pile) == approx(WIDTH / 2)


def test_a_curve_with_no_last_bend_is_listed_to_a_share_of_the_width(make):
    """The program's own choice, so regression values."""
    for name, share in (("linear", 1 / 20), ("function", 1 / 10), ("pisa clay", 1 / 5)):
        assert py_curves(make(FAMILIES[name], SOIL), [2])[0].y[-1] == approx(1.2 * share * WIDTH)
    (sand,) = py_curves(make(FAMILIES["api sand"]), [2])
    assert sand.p[-1] == approx(sand.available * math.tanh(1.2 * 3))
