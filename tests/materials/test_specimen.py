"""The element tests' paths and records, on soil whose answer is known."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.materials.element_tests import SIMPLE_SHEAR, TRIAXIAL, Specimen, strain_path
from fem_pile.materials.law import Response
from tests.site.sites import case

G0 = 2e4
ELASTIC = {"G0": G0, "nu": 0.3}
PATH = np.array([0, 1e-6, 0.002, -0.001])


def specimen(*layers, depth=5.0, **tables):
    """Of the last layer."""
    found = case(*layers, **tables)
    return Specimen(found, fp.case.Profile(found.layer, found.water), len(layers) - 1, depth)


@pytest.mark.parametrize("turns", [(0.15,), (-0.004,), (0.01, -0.01, 0.005)])
def test_a_path_starts_small_after_each_turn_and_ends_in_a_hundred_even_steps(turns):
    path = strain_path(*turns)
    ends = [0, *np.flatnonzero(np.diff(np.sign(np.diff(path)))) + 1, len(path) - 1]
    assert path[ends] == approx([0, *turns])
    for first, last in pairwise(ends):
        moved = np.abs(path[first + 1 : last + 1] - path[first])
        steps = np.diff(moved)
        assert moved[0] == approx(1e-6)
        assert np.log10(moved[1] / moved[0]) == approx(1 / 12, rel=0.03)  # twelve to a decade
        assert steps.min() > 0
        assert steps.max() <= moved[-1] / 100 * (1 + 1e-9)
        assert steps[-1] == approx(moved[-1] / 100, rel=0.011)


def test_the_record_of_a_triaxial_test_is_hookes_law():
    record = specimen(ELASTIC).test(TRIAXIAL, PATH)
    assert record.strain == approx(PATH)
    assert record.stress == approx(2.6 * G0 * PATH)  # weightless, so from no stress
    assert record.shear_strain == approx(1.3 * PATH)
    assert record.volumetric_strain == approx(0.4 * PATH)
    assert record.mean_stress_change == approx(2.6 * G0 * PATH / 3)
    assert record.modulus_ratio == approx([np.nan, 1, 1, 1], nan_ok=True)


def test_and_that_of_simple_shear():
    record = specimen(ELASTIC | {"unit_weight": 20, "K0": 0.5}).test(SIMPLE_SHEAR, PATH)
    assert record.stress == approx(G0 * PATH)
    assert record.shear_strain == approx(PATH)
    assert record.volumetric_strain == approx(0)
    assert record.modulus_ratio[1:] == approx(1)


def test_the_standard_tests_end_at_15_per_cent_and_cycle_at_1():
    tests = specimen(ELASTIC).standard_tests()
    spans = {name: (min(r.strain), max(r.strain), r.stress[-1] / G0) for name, r in tests.items()}
    assert spans["simple_shear"] == approx((0, 0.15, 0.15))
    assert spans["compression"] == approx((0, 0.15, 2.6 * 0.15))
    assert spans["extension"] == approx((-0.15, 0, -2.6 * 0.15))
    assert spans["cycle"] == approx((-0.01, 0.01, 0.01))


def test_the_stress_at_rest_needs_the_weight_of_every_layer_above():
    heavy = ELASTIC | {"unit_weight": 20, "K0": 0.5}
    light = ELASTIC | {"K0": 0.5}
    for above, own, q in ((heavy, heavy, 50), (light, heavy, 0), (heavy, light, 0)):
        assert specimen(above | {"bottom": 2}, own).test(TRIAXIAL, PATH).stress[0] == approx(q)


@pytest.mark.parametrize(("soil", "q"), [("hardening", 65), ("plastic", 50)])
def test_only_hardening_soil_starts_with_its_suction(soil, q):
    sand = ELASTIC | {"unit_weight": 20, "phi": 30, "suction": 30}
    assert specimen(sand, analysis={"soil": soil}).test(TRIAXIAL, PATH[:2]).stress[0] == approx(q)


@pytest.mark.parametrize(("depth", "window"), [(5.0, 0.2), (0.2, 0.1)])
def test_a_specimen_stands_for_the_readings_in_a_fiftieth_of_the_piles_length(depth, window):
    """Near the surface, for those in half of its depth. The mean of |z| over a window is w/4."""
    z = np.linspace(0, 10, 1001)
    readings = {"depth": z, "G0": G0 * (1 + np.abs(z - depth))}
    found = specimen({}, depth=depth, profile=readings)
    assert found.test(SIMPLE_SHEAR, PATH).stress == approx(G0 * (1 + window / 4) * PATH)


def test_soil_of_no_stiffness_is_refused():
    with pytest.raises(fp.CaseError, match="no stiffness at 0 m"):
        specimen({"G0": [0, G0]}, depth=0.0)
    with pytest.raises(fp.CaseError, match="nu is missing; an element test"):
        specimen({"E": 1e4})


def test_a_stress_that_cannot_be_held_is_an_error():
    class Swelling:
        """It presses outwards at any strain."""

        symmetric = True

        def initial_state(self):
            return {}

        def update(self, strain, state):
            return Response(0 * strain - 1, np.zeros((len(strain), 6, 6)), state)

    soil = specimen(ELASTIC | {"law": lambda points: Swelling()}, analysis={"soil": "plastic"})
    with pytest.raises(fp.AnalysisError, match="cannot hold its stress"):
        soil.test(TRIAXIAL, PATH)


@pytest.mark.parametrize(("soil", "q_at_rest"), [("plastic", 1.6 * 20), ("hardening", 18 * 3**0.5)])
@pytest.mark.parametrize(("K0", "sense"), [(0.5, 1), (1.5, -1)])
def test_clay_too_weak_for_its_K0_starts_where_its_law_does(soil, q_at_rest, K0, sense):
    """K0 asks for q = 50 kPa, and the law cuts that back. The clay still fails at q = 2 su."""
    clay = {"G0": 1e4, "unit_weight": 20, "su": 20, "K0": K0}
    test = specimen(clay, analysis={"soil": soil}).test
    for end in (1, -1):
        q = test(TRIAXIAL, np.array([0, 0.5 * end])).stress
        assert q[0] == approx(sense * q_at_rest)
        assert q[1] == approx(40 * end, rel=0.01)  # hardening clay has rounded corners


def test_hardening_sand_near_failure_at_rest_still_fails_at_its_friction_angle():
    """Its shear at rest is cut back to 0.9 of the strength, at the same mean stress."""
    sand = {"G0": 1e5, "unit_weight": 20, "phi": 30, "K0": 0.34}
    soil = specimen(sand | {"reduction": {"min_confinement": 0.01}}, analysis={"soil": "hardening"})
    record = soil.test(TRIAXIAL, np.array([0, 0.2]))
    mean = (1 + 2 * 0.34) / 3 * 100 + record.mean_stress_change
    assert record.stress / mean == approx([0.9 * 1.2, 1.2], rel=1e-4)  # 6 sin(phi) / (3 - sin(phi))
