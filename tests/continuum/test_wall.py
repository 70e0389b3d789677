"""The pressure and strength of the wall, through whole analyses, against statics."""

import math

import numpy as np
import pytest

import fem_pile as fp
from tests.continuum.small import SMALL
from tests.tolerance import TIGHT, solver_error
from verification.nonlinear_problems import pull_out

pytestmark = pytest.mark.slow

SOIL = {"bottom": 6.0, "E": 2e4, "nu": 0.3, "unit_weight": 18.0, "K0": 0.6}
GAP = SMALL.updated({"analysis.soil": "elastic", "layer": [SOIL]})


@pytest.mark.parametrize("name", pull_out.SHAFTS)
def test_the_pull_out_load_is_the_integral_of_the_walls_strength(name):
    shaft = pull_out.SHAFTS[name]
    assert pull_out.load(name) == pytest.approx(shaft.exact, rel=shaft.tolerance)


@pytest.mark.parametrize(
    ("strength", "wall"),
    [
        ({"phi": 25, "cohesion": 4}, {"friction": math.tan(math.radians(25)), "adhesion": 4}),
        ({}, {"friction": 1}),
    ],
)
def test_a_rough_wall_is_as_strong_as_the_soil(strength, wall):
    case = GAP.updated(TIGHT | {"layer": [SOIL | strength], "load": {"displacement": 0.003}})
    rough = fp.solve(case)
    given = fp.solve(case.updated({"gap": wall}))
    assert pytest.approx(given.head.H, rel=solver_error(given, rough)) == rough.head.H


@pytest.mark.parametrize(
    ("strength", "more", "gradient"),
    [
        ({"phi": 30}, {}, 0.6 * 8),
        ({"su": 30}, {}, 0.6 * 8 + 10),
        ({"su": 30}, {"gap.flooded": True}, 0.6 * 8),
        ({"su": 30}, {"analysis.soil": "hardening"}, 0.6 * 8),
        ({"su": 30}, {"analysis.soil": "hardening", "gap.flooded": False}, 0.6 * 8 + 10),
    ],
)
def test_the_wall_starts_at_the_horizontal_stress(strength, more, gradient):
    """That is the effective stress if water can fill a gap, and otherwise the total."""
    changes = {"layer": [SOIL | strength], "water": {"depth": 0, "unit_weight": 10}} | more
    fields = fp.solve(GAP.updated(changes | {"load": {"H": 1e-4}})).fields
    x, y, z = fields.points.T
    on = np.isclose(np.hypot(x, y), 0.25, atol=0.005) & (z < -0.4) & (z > -1.6)
    pressure = fields.frames[-1].point_data["contact_pressure"][on]
    assert np.mean(pressure / -z[on]) == pytest.approx(gradient, rel=0.03)


def test_a_cap_lifts_off_clay_once_the_water_above_it_is_carried():
    """No water enters the gap. The cap is 1 m square, and the smooth pile weighs as soil does."""
    changes = {"pile.overhang": 0, "cap": {"contact": True, "edge": 0.25}, "gap.friction": 0}
    changes |= {"water": {"depth": -5, "unit_weight": 10}, "load": {"V": -200, "head": "fixed"}}
    lifted = pull_out.pull(GAP.updated(changes))
    assert pytest.approx(50 + 18 * 2 * math.pi * 0.25**2, rel=0.01) == -lifted.head.V
