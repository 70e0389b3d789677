"""Piles in hardening soil, through whole analyses."""

import math

import pytest

import fem_pile as fp
from tests.continuum.small import SMALL
from tests.tolerance import solver_error

pytestmark = pytest.mark.slow

CLAY = {"bottom": 6.0, "G0": 3e4, "su": 40.0, "unit_weight": 18.0}
SAND = {"bottom": 6.0, "G0": [1e4, 6e4], "relative_density": 0.6, "unit_weight": 18.0}
BONDED = SMALL.updated({"analysis.soil": "hardening", "analysis.interface": "bonded"})


@pytest.mark.parametrize("layer", [CLAY, SAND | {"K0": 1}])
def test_a_small_load_meets_the_elastic_stiffness_of_G0(layer):
    case = BONDED.updated({"layer": [layer], "load": {"H": 1e-3}, "mesh.cells": "tetrahedra"})
    elastic = fp.solve(case.updated({"analysis.soil": "elastic"})).head.stiffness
    assert fp.solve(case).head.stiffness == pytest.approx(elastic, rel=0.005)


def test_a_pile_in_clay_unloads_by_masings_rule():
    """Soil that obeys it gives a structure that does, but for the turning of its stresses."""
    load = {"displacement": 0.004, "history": [0.5, 1, 0, -1]}
    result = fp.solve(BONDED.updated({"layer": [CLAY], "load": load}))
    half, full, back, reversed_ = (step.H for step in result.steps)
    assert (back, reversed_) == pytest.approx((full - 2 * half, -full), abs=0.01 * full)
    assert back < -0.15 * full
    assert not any("unloads" in warning for warning in result.warnings)


def test_sand_slides_on_a_rough_wall_at_its_critical_angle_and_lists_its_parameters():
    changes = {"analysis.interface": "gap", "layer": [SAND | {"phi_cv": 30}]}
    case = BONDED.updated(changes | {"load": {"displacement": 0.002}})
    result = fp.solve(case)
    given = fp.solve(case.updated({"gap.friction": math.tan(math.radians(30))}))
    assert pytest.approx(given.head.H, rel=solver_error(given, result)) == result.head.H
    assert result.unused == ()
    sources = {row["parameter"]: row["source"] for row in result.details["soil"]}
    assert sources["phi_cv"] == "given" and "Bolton" in sources["phi"]
    assert result.fields.frames[-1].point_data["dilation"].max() > 0


def test_sand_that_slumps_behind_a_bonded_pile_is_followed_to_rest():
    """The residual holds while it slides. Giving up on that halves the substep four times."""
    soft = SAND | {"hardening": {"strain_50": 0.034}}
    case = BONDED.updated({"layer": [soft], "load": {"displacement": 0.03, "steps": 2}})
    assert fp.solve(case).details["iteration"]["cut_substeps"] <= 1
