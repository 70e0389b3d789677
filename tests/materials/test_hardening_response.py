"""The strength, volume change and state of hardening soil, against the theory page's equations."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import fem_pile as fp
from fem_pile.case import Profile
from fem_pile.materials.element_tests import TRIAXIAL
from fem_pile.materials.soil import SoilPoints
from fem_pile.materials.soil_models import soil_law
from tests.materials.test_hardening import case_of, specimen

G, K, STRESS = 1e5, 1.5e5, 100.0  # the last is the overburden at 5 m
CLAY = {"su": 80.0, "G0": G}
LOOSE = {"phi": 30.0, "G0": G, "K0": 1.0}  # below its critical angle, so it does not dilate
DENSE = {"phi": 42.0, "G0": G, "K0": 1.0}  # Bolton's index is 3
VOLUME = np.array([1.0, 1, 1, 0, 0, 0]) / 3
SHEAR = np.array([0.0, 0, 0, 0, 0, 1])
COMPRESSION = np.array([0.5, 0.5, -1, 0, 0, 0]) / math.sqrt(3)  # for a unit of shear strain


def respond(layer, strains, depth=5.0):
    """One step from rest to each strain."""
    strains = np.atleast_2d(strains)
    ones = np.ones(len(strains))
    case = case_of(layer)
    law = soil_law(case, SoilPoints(Profile(case.layer), 0, depth * ones, G * ones, K * ones))
    return law.update(strains, law.initial_state())


def root_J2(stress):
    deviator = stress[:, :3] - stress[:, :3].mean(axis=1, keepdims=True)
    return np.sqrt((deviator**2).sum(axis=1) / 2 + (stress[:, 3:] ** 2).sum(axis=1))


def at_lode_angles(theta):
    """Large strains, from one corner of Tresca's hexagon at -30 degrees to the next at +30."""
    principal = np.sin(theta[:, None] + 2 * np.pi / 3 * np.array([1, 0, -1]))
    return np.pad(principal, [(0, 0), (0, 3)])


def lode_sine(strain):
    """sin 3 theta from the determinant: -1 in triaxial compression."""
    return 3 * math.sqrt(3) / 2 * strain[:, :3].prod(axis=1) / root_J2(strain) ** 3


AROUND = at_lode_angles(np.radians([-30, -20, -5, 0, 12, 27, 30]))


def test_clay_fails_on_trescas_rounded_hexagon():
    radius = 1 / np.cos(np.arcsin(math.sqrt(0.998) * lode_sine(AROUND)) / 3)
    assert root_J2(respond(CLAY, AROUND).stress) == approx(80 * radius)
    assert root_J2(respond(CLAY | {"criterion": "von_mises"}, AROUND).stress) == approx(80)


@pytest.mark.parametrize(("phi", "beta"), [(20, None), (42, None), (55, 0.79)])
def test_sand_fails_on_van_eekelens_surface(phi, beta):
    sine = math.sin(math.radians(phi))
    beta = beta or brentq(lambda b: ((1 - b) / (1 + b)) ** 0.229 - (3 - sine) / (3 + sine), 0, 1)
    radius = ((1 - beta) / (1 + beta * lode_sine(AROUND))) ** 0.229
    found = respond(LOOSE | {"phi": phi, "dilation": 0}, AROUND)
    assert root_J2(found.stress) == approx(2 * math.sqrt(3) * sine / (3 - sine) * STRESS * radius)
    assert found.stress[:, :3].mean(axis=1) == approx(0, abs=1e-9)


@pytest.mark.parametrize(("phi", "cohesion"), [(30, 20), (22, 8)])
def test_cohesion_adds_mohr_coulombs_strength(phi, cohesion):
    passive = math.tan(math.radians(45 + phi / 2)) ** 2
    soil = specimen(LOOSE | {"phi": phi, "cohesion": cohesion})
    q = soil.test(TRIAXIAL, np.linspace(0, 0.3, 7)).stress[-1]
    assert q == approx(STRESS * (passive - 1) + 2 * cohesion * math.sqrt(passive), rel=1e-5)


@pytest.mark.parametrize("depth", [0.0, 0.2, 5.0])
def test_the_attraction_fades_as_the_stress_grows(depth):
    found = respond(LOOSE | {"reduction": {"min_confinement": 4}}, COMPRESSION, depth)
    confined = brentq(lambda p: 20 * depth + 3 * 4**2 / (p + 3 * 4) - p, 0, 200)
    assert root_J2(found.stress) == approx(math.sqrt(3) / 2.5 * confined)


@pytest.mark.parametrize("attraction", [0.01, 60.0])
def test_sand_starts_with_its_elastic_moduli(attraction):
    layer = LOOSE | {"K0": 0.6, "reduction": {"min_confinement": attraction}}
    found = respond(layer, [0 * SHEAR, 1e-9 * VOLUME, 1e-9 * SHEAR])
    assert found.stress[0] == approx(0, abs=1e-9)
    assert found.stress[1] @ VOLUME == approx(1e-9 * K, rel=1e-4)
    assert found.stress[2, 5] == approx(1e-9 * G)


@pytest.mark.parametrize("volume", [-0.01, -5e-4, 5e-4, 0.0013, 0.004, 1.0])
def test_the_root_of_the_mean_stress_is_linear_in_volume_and_bends_onto_a_floor(volume):
    """With r the excess of u = sqrt(p/p0) over its floor of 0.1, r - 0.2^2/r is linear."""
    at_rest = 0.9 - 0.04 / 0.9
    slope = (1 + 0.04 / 0.9**2) * K / (2 * STRESS)  # which gives the bulk modulus K at rest
    u = 0.1 + brentq(lambda r: r - 0.04 / r - at_rest + slope * volume, 1e-9, 99)
    found = respond(LOOSE | {"reduction": {"min_confinement": 1e-4}}, volume * VOLUME)
    assert STRESS - found.stress @ VOLUME == approx(STRESS * u**2)
    assert found.tangent[0, 5, 5] == approx(G * u)
    assert found.state["modulus_ratio"] == approx(u)


@pytest.mark.parametrize("K0", [0.4, 0.8, 1.5, 2.5])
def test_clay_starts_from_at_most_nine_tenths_of_its_strength(K0):
    """So it fails after the rest of it in one sense, and after more in the other."""
    layer = {"su": 30, "G0": G, "criterion": "von_mises", "K0": K0}
    at_rest = np.clip((1 - K0) * STRESS / math.sqrt(3), -27, 27)
    found = respond(layer, [COMPRESSION, -COMPRESSION, 0 * SHEAR])
    assert root_J2(found.stress) == approx([30 - at_rest, 30 + at_rest, 0], abs=1e-9)
    assert found.state["mobilised"] == approx([1, 1, abs(at_rest) / 30])


@pytest.mark.parametrize(("K0", "sense", "corner"), [(0.34, 1, 3 - 0.5), (2.9, -1, 3 + 0.5)])
def test_so_does_sand(K0, sense, corner):
    strength = math.sqrt(3) / corner * (1 + 2 * K0) / 3 * STRESS
    found = respond(LOOSE | {"K0": K0}, sense * COMPRESSION)
    assert root_J2(found.stress) == approx(0.1 * strength)


def test_the_fields_of_the_state():
    strain = np.array([0, 1e-3, 0.01, 0.5])
    found = respond(CLAY, np.outer(strain, SHEAR))
    assert found.state["mobilised"] == approx(found.stress[:, 5] / 80)
    assert found.state["modulus_ratio"] == approx([1, *(found.stress[1:, 5] / (G * strain[1:]))])
    assert respond(CLAY, 0.01 * VOLUME).stress[0] == approx(3 * 0.01 * K * VOLUME)
    squeezed = respond(LOOSE, COMPRESSION - 0.002 * VOLUME)
    assert squeezed.state["mobilised"] == approx(1)


@pytest.mark.parametrize("layer", [CLAY, DENSE])
def test_the_state_at_rest_is_that_of_no_strain(layer):
    law = specimen(layer).law
    at_rest = law.initial_state()
    for key, values in law.update(np.zeros((3, 6)), at_rest).state.items():
        assert values == approx(at_rest[key])


@pytest.mark.parametrize("layer", [CLAY, CLAY | {"criterion": "von_mises"}, DENSE])
def test_a_law_is_called_symmetric_only_if_its_tangent_is(layer):
    tangent = respond(layer, 0.01 * AROUND[1]).tangent[0]
    assert specimen(layer).law.symmetric == np.allclose(tangent, tangent.T)


def test_many_points_respond_each_as_it_does_alone():
    strains = np.outer(np.linspace(1e-4, 0.02, 2100), AROUND[1])
    depth = np.linspace(1, 9, 2100)
    together = respond(DENSE, strains, depth).stress
    for point in (0, 1023, 1024, 2099):
        assert together[point] == approx(respond(DENSE, strains[point], depth[point]).stress[0])


def triaxial_dilation(layer, axial):
    """The shear strain, the stress ratio q/p and the plastic volumetric strain along a test."""
    soil = specimen(layer)
    record = soil.test(TRIAXIAL, axial)
    mean = STRESS + record.mean_stress_change
    rise = np.sqrt(mean / STRESS) - 0.1
    bulk = 4 / 3 * G  # for Poisson's ratio of 0.2
    elastic = (rise - 0.04 / rise - 0.9 + 0.04 / 0.9) * 2 * STRESS / (bulk * (1 + 0.04 / 0.81))
    gamma = 2 / math.sqrt(3) * record.shear_strain
    return gamma, record.stress / mean, elastic - record.volumetric_strain


def stress_ratio(degrees):
    sine = math.sin(math.radians(degrees))
    return 6 * sine / (3 - sine)


@pytest.mark.parametrize(
    ("keys", "rate"), [({}, 0.9), ({"dilation": math.degrees(math.asin(1 / 6))}, 0.4)]
)
def test_dilation_fades_exponentially_towards_its_most(keys, rate):
    """`rate` is that of volume against axial strain: 0.3 x 3, or 2 sin psi / (1 - sin psi)."""
    layer = DENSE | keys | {"hardening": {"max_dilation": 0.1, "strain_peak": 0.03}}
    gamma, _, dilation = triaxial_dilation(layer, np.linspace(0, 0.12, 7))
    by_shear = rate / (2 / math.sqrt(3) * (1.5 + rate / 2))
    left = 0.1 - dilation[-2:]
    assert math.log(left[0] / left[1]) == approx(by_shear / 0.1 * np.diff(gamma)[-1], rel=1e-4)


def test_dilation_starts_at_the_critical_stress_ratio_and_rises_in_a_line():
    """Rowe's rule made linear. The nested surfaces follow it in steps."""
    layer = DENSE | {"hardening": {"max_dilation": 0.5}}
    gamma, ratio, dilation = triaxial_dilation(layer, np.r_[0, np.geomspace(1e-3, 0.05, 30)])
    peak_rate = 0.9 / (2 / math.sqrt(3) * 1.95)
    share = (ratio - stress_ratio(33)) / (stress_ratio(42) - stress_ratio(33))
    rowe = np.cumsum(np.diff(gamma) * peak_rate * np.clip((share[1:] + share[:-1]) / 2, 0, 1))
    rowe = 0.5 * (1 - np.exp(-rowe / 0.5))  # as it fades
    assert dilation[ratio < 0.95 * stress_ratio(33)] == approx(0, abs=1e-8)
    assert dilation[1:] == approx(rowe, abs=0.04 * rowe[-1])


@pytest.mark.parametrize("layer", [DENSE, {"relative_density": 0.6, "G0": G, "K0": 1.0}])
def test_the_tangent_of_dilating_sand_is_its_derivative(layer):
    strain = 0.01 * AROUND[1] + [0, 0, 0, 0.004, -0.003, 0.002] + 0.001 * VOLUME
    found = respond(layer, [strain, *(strain + 1e-8 * np.eye(6)), *(strain - 1e-8 * np.eye(6))])
    slopes = (found.stress[1:7] - found.stress[7:]) / 2e-8
    assert found.state["dilation"][0] > 1e-4
    assert found.tangent[0] == approx(slopes.T, abs=1e-6 * G)


def test_soil_below_the_last_layer_is_not_refused_for_its_K0():
    cemented = LOOSE | {"K0": 0.25, "cohesion": 40}
    assert respond(cemented, 0 * SHEAR, depth=500).stress == approx(0, abs=1e-6)
    with pytest.raises(fp.CaseError, match="would fail at rest"):
        respond(cemented | {"cohesion": 1}, 0 * SHEAR, depth=19)
