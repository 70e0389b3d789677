"""The p-y curves of sand and weak rock against their published equations."""

import numpy as np
import pytest
from numpy import cos, sin, tan
from pytest import approx

from fem_pile.winkler import py_curves
from fem_pile.winkler.listing import curve_warnings

WIDTH, WEIGHT = 0.8, 19.0  # those of the fixture `make`


def curve(case, depth, y=None):
    return py_curves(case, [depth], y)[0]


def theoretical(depth, degrees, b=WIDTH):
    """The lesser of the wedge and of flow, in the form of Reese, Cox and Koop (1974)."""
    phi = np.radians(degrees)
    alpha = phi / 2
    beta = np.pi / 4 + phi / 2
    K0 = 0.4
    Ka = (1 - sin(phi)) / (1 + sin(phi))
    wedge = (
        K0 * depth * tan(phi) * sin(beta) / (tan(beta - phi) * cos(alpha))
        + tan(beta) / tan(beta - phi) * (b + depth * tan(beta) * tan(alpha))
        + K0 * depth * tan(beta) * (tan(phi) * sin(beta) - tan(alpha))
        - Ka * b
    )
    flow = Ka * b * (tan(beta) ** 8 - 1) + K0 * b * tan(phi) * tan(beta) ** 4
    return WEIGHT * depth * min(wedge, flow)


@pytest.mark.parametrize("phi", [26, 39])
@pytest.mark.parametrize("depth", [0.02, 1, 2, 2.5, 15])
@pytest.mark.parametrize("loading", ["static", "cyclic"])
def test_the_apis_hyperbolic_tangent(make, phi, depth, loading):
    case = make({"model": "api_sand", "k": 2e4, "loading": loading}, {"layer.1.phi": phi})
    A = max(3 - 0.8 * depth / WIDTH, 0.9) if loading == "static" else 0.9
    ultimate = A * theoretical(depth, phi)
    y = np.array([1e-5, 0.003, 0.02, 1])
    found = curve(case, depth, y)
    assert found.p == approx(ultimate * np.tanh(2e4 * depth * y / ultimate))
    assert found.available == approx(ultimate)


@pytest.mark.parametrize("depth", [0.01, 1.5, 15])
def test_reeses_line_parabola_line_and_plateau(make, depth):
    case = make({"model": "reese_sand", "k": 2e5, "A": 1.4, "B": 0.9})
    pu = 1.4 * theoretical(depth, 33)
    pm = 0.9 * theoretical(depth, 33)
    ym = WIDTH / 60
    yu = 3 * WIDTH / 80
    m = (pu - pm) / (yu - ym)
    n = pm / (m * ym)
    C = pm / ym ** (1 / n)
    y = np.array([1e-7, 0.9 * ym, 1.1 * ym, 0.9 * yu, 1.1 * yu])
    expected = [2e5 * depth * y[0], C * y[1] ** (1 / n), *(pm + m * (y[2:4] - ym)), pu]
    found = curve(case, depth, y)
    assert found.p == approx(expected)
    assert found.available == approx(pu)


def test_equal_charts_give_a_level_curve(make):
    case = make({"model": "reese_sand", "k": 2e5, "A": 1, "B": 1})
    assert curve(case, 2, [0.01, 0.1]).p == approx(theoretical(2, 33))


@pytest.mark.parametrize("model", ["api_sand", "reese_sand"])
def test_sand_carries_nothing_at_the_surface(make, model):
    found = curve(make(model), 0, [0.001, 0.1])
    assert found.p.tolist() == [0, 0]
    assert found.available == 0


def test_k_may_rise_through_its_layer(make):
    cover = {"bottom": 2, "phi": 30, "unit_weight": WEIGHT, "py": "api_sand"}
    sand = cover | {"bottom": 22, "py": {"model": "api_sand", "k": [1e4, 3e4]}}
    case = make("api_sand", {"layer": [cover, sand]})
    assert curve(case, 7, 1e-7).p / 1e-7 == approx(1.5e4 * 7)


def test_the_typical_k_changes_at_the_water_table(make):
    above, below = py_curves(make("reese_sand", {"water.depth": 3}), [2.9, 3.1], 1e-7)
    assert above.p / 2.9 / (below.p / 3.1) == approx(90 / 60)


def rock(make, **keys):
    """From 2 m down, under a layer of springs."""
    cover = {"bottom": 2, "py": {"model": "linear", "k": 1e3}}
    layer = {"bottom": 22, "E": 2e5, "py": {"model": "weak_rock", "qu": 3000} | keys}
    return make("api_sand", {"layer": [cover, layer]})


@pytest.mark.parametrize("into", [0.01, 1.0, 2.3, 2.5, 9.0])
@pytest.mark.parametrize(
    ("keys", "strength_factor", "krm"),
    [({}, 1 / 3, 0.0005), ({"rqd": 0, "krm": 1e-4}, 1, 1e-4), ({"rqd": 75}, 0.5, 0.0005)],
)
def test_reeses_weak_rock(make, into, keys, strength_factor, krm):
    if into <= 3 * WIDTH:
        ultimate = strength_factor * 3000 * WIDTH * (1 + 1.4 * into / WIDTH)
        kir = 100 + 400 * into / (3 * WIDTH)
    else:
        ultimate = 5.2 * strength_factor * 3000 * WIDTH
        kir = 500
    yrm = krm * WIDTH
    y = np.array([1e-7, 2 * yrm, 15.5 * yrm, 16.5 * yrm])
    expected = [kir * 2e5 * y[0], *(ultimate / 2 * (y[1:3] / yrm) ** 0.25), ultimate]
    found = curve(rock(make, **keys), 2 + into, y)
    assert found.p == approx(expected)
    assert found.available == approx(ultimate)


def test_the_strength_of_rock_may_rise_through_its_layer(make):
    case = rock(make, qu=[1000, 5000], rqd=0)
    assert curve(case, 12).available == approx(5.2 * 3000 * WIDTH)


def test_the_depth_in_rock_counts_from_the_top_of_its_unbroken_run(make):
    stone = {"E": 2e5, "py": {"model": "weak_rock", "qu": 3000, "rqd": 0}}
    seam = {"py": {"model": "linear", "k": 1e3}}
    soils = [(0.4, stone), (0.8, stone), (1.2, stone), (1.6, seam), (30, stone)]
    case = make("api_sand", {"layer": [soil | {"bottom": bottom} for bottom, soil in soils]})
    assert curve(case, 1.0).available == approx(3000 * (WIDTH + 1.4 * 1.0))
    assert curve(case, 2.0).available == approx(3000 * (WIDTH + 1.4 * 0.4))


@pytest.mark.parametrize(("phi", "held"), [(20, 26), (27, 27), (31, 31), (44.5, 44.5), (50, 45)])
def test_the_apis_k_is_openpiles_fit_to_its_chart(make, phi, held):
    dry = max(215.3 * held**2 - 8232 * held + 63657, 5400)
    submerged = max(197.8 * held**2 - 10232 * held + 136820, 5400)
    case = make("api_sand", {"layer.1.phi": phi, "water.depth": 3})
    above, below = py_curves(case, [2, 4], 1e-7)
    assert (above.p / 2e-7, below.p / 4e-7) == (approx(dry), approx(submerged))
    (told,) = curve_warnings(case, [2], 1)
    assert f"{dry:.0f} kN/m3 above the water and {submerged:.0f} below, from the API's" in told


@pytest.mark.parametrize(
    ("phi", "dry", "submerged"),
    [  # Reese (1979), in lb/in3; geometric means half way between his classes
        (20, 25, 20),
        (30, (25 * 90) ** 0.5, (20 * 60) ** 0.5),
        (36, (90 * 225) ** 0.5, (60 * 125) ** 0.5),
        (45, 225, 125),
    ],
)
@pytest.mark.parametrize(
    ("py", "cohesion", "added"),
    [
        ("reese_sand", 48, 0),
        ({"model": "c_phi", "softening": False}, 48, 0),
        ("c_phi", 95.76 / 2, 100 + 150),
        ("c_phi", 4, 40 + 300 * 4 / 95.76),  # its constant part fades out below 10 kPa
    ],
)
def test_reeses_k_and_the_cohesions_share(make, phi, dry, submerged, py, cohesion, added):
    case = make(py, {"layer.1.phi": phi, "layer.1.cohesion": cohesion, "water.depth": 3})
    above, below = py_curves(case, [2, 4], 1e-8)
    found = np.r_[above.p / 2e-8, below.p / 4e-8] / 271.4471
    assert found == approx([dry + added, submerged + added])
    told = " ".join(curve_warnings(case, [2], 1))
    assert ("typical of its phi and cohesion" in told) == (added > 0)
    assert ("keeps the cohesion's resistance" in told) == isinstance(py, dict)


@pytest.mark.parametrize(("cohesion", "J"), [(1, 0.5), (40, 0.25)])
@pytest.mark.parametrize("softening", [True, False])
def test_c_phi_soil_adds_matlocks_resistance_at_its_peak(make, cohesion, J, softening):
    py = {"model": "c_phi", "k": 1e7, "A": 1.4, "B": 1.2, "J": J, "softening": softening}
    added = min((3 * cohesion + WEIGHT) * WIDTH + J * cohesion, 9 * cohesion * WIDTH)
    pm = 1.2 * theoretical(1, 33) + added
    pu = 1.4 * theoretical(1, 33) + (0 if softening else added)
    ym = WIDTH / 60
    yu = 3 * WIDTH / 80
    power = 0.2 * theoretical(1, 33) / pm * ym / (yu - ym)  # it ends on the slope of the sand
    case = make(py, {"layer.1.cohesion": cohesion})
    found = curve(case, 1, [ym / 2, ym, (ym + yu) / 2, 1])
    assert found.p == approx([pm * 0.5**power, pm, (pm + pu) / 2, pu])
    assert found.available == approx(max(pm, pu))


@pytest.mark.parametrize("softening", [True, False])
def test_cemented_soil_carries_nothing_at_the_surface(make, softening):
    case = make({"model": "c_phi", "softening": softening}, {"layer.1.cohesion": 20})
    found = curve(case, 0, [0.001, 0.1])
    assert found.p.tolist() == [0, 0]
    assert found.available == 0
