"""A case that the program derives keeps what its parent had estimated or assumed."""

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.case.derive import derived_case
from fem_pile.case.traits import gap_is_flooded, profiles
from fem_pile.continuum.collapse import collapse_load
from tests.continuum.small import SMALL

CLAY = {"bottom": 6.0, "su": 30.0, "unit_weight": 18.0}
SAND = {"bottom": 6.0, "relative_density": 0.6, "unit_weight": 18.0}
HARDENING = SMALL.updated({"analysis": {"soil": "hardening", "interface": "gap"}, "layer": [CLAY]})
PLASTIC = {"analysis.soil": "plastic"}


def test_estimates_survive_a_chain_of_changes_in_every_column():
    case = HARDENING.updated({"trench": {"length": 2, "width": 2, "layer": [SAND | {"bottom": 1}]}})
    copy = derived_case(derived_case(case, PLASTIC), {"load.direction": 30})
    assert case.updated(PLASTIC).layer[0].G0 is None  # a user's own change is read afresh
    for name, profile in profiles(copy).items():
        for key in ("G0", "E", "nu"):
            assert profile.series(0, key) == profiles(case)[name].series(0, key)
            assert not profile.layers[0].gives(key)


def test_a_layers_mean_stays_that_beside_the_parents_pile():
    case = HARDENING.updated({"layer": [SAND | {"relative_density": [0.3, 0.9]}]})
    assert derived_case(case, {"pile.length": 3}).layer[0].phi == case.layer[0].phi
    assert case.updated({"pile.length": 3}).layer[0].phi > case.layer[0].phi


def test_estimates_and_defaults_follow_a_change_of_the_ground():
    case = HARDENING.updated({"water.depth": -5})
    stronger = derived_case(case, {"layers[1].cu": 60})
    assert pytest.approx(2 * case.layer[0].G0) == stronger.layer[0].G0
    assert not gap_is_flooded(derived_case(case, {"water.depth": 1}))


def test_a_gap_stays_flooded_unless_the_change_says_otherwise():
    case = HARDENING.updated({"water.depth": -5})
    assert gap_is_flooded(derived_case(case, PLASTIC))
    assert not gap_is_flooded(derived_case(case, PLASTIC | {"gap.flooded": False}))
    assert derived_case(case, {"load.steps": 3}).gap == fp.Gap()


@pytest.mark.parametrize("layer", [CLAY, SAND])
def test_the_matrix_at_rest_has_the_estimated_modulus(layer):
    case = HARDENING.updated({"layer": [layer], "mesh.cells": "bricks", "load": {"H": 0.01}})
    G0 = profiles(case)["layer"].series(0, "G0")
    typed = {"layer.1.profile": {"depth": G0.depths, "G0": G0.values}}
    elastic = case.updated(typed | {"analysis": {}})
    expected = fp.solve(elastic).stiffness_matrix
    found = fp.solve(case).stiffness_matrix
    np.testing.assert_allclose(found, expected, atol=1e-6 * expected.max())


def test_the_sea_does_not_raise_the_capacity_of_hardening_clay():
    """With a flooded gap only the effective stress counts, whatever the depth of water."""
    case = HARDENING.updated({"pile.length": 1, "load.direction": 0})
    shallow, deep = (collapse_load(case.updated({"water.depth": depth})) for depth in (0, -30))
    assert deep.result.case.gap.flooded
    assert pytest.approx(shallow.H, rel=2 * case.analysis.tolerance) == deep.H
