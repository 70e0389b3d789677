"""Caps and lever arms, against beam theory and statics."""

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.structure.cap import grillage_stiffness, head_points, member_section
from tests.continuum.piles import BOX, PAIR, SOLID_CAP, make, solve
from tests.continuum.small import PLASTIC, SMALL


def test_a_cap_beam_twists_as_a_round_bar_by_default():
    """Its polar moment is twice I."""
    case = make(group=PAIR, cap={"model": "beam", "EI": 1e5, "nu": 0.25})
    matrix = grillage_stiffness(head_points(case), member_section(case.cap, case.pile))
    assert matrix[3, 3] == pytest.approx(2 * 1e5 / (2 * 1.25) / 1.8)


def test_a_solid_cap_has_its_own_modulus():
    changes = {"cap": SOLID_CAP | {"E": 2e7}, "analysis__fields": True, "pile__overhang": 0.4}
    fields = solve(**changes, domain=BOX, mesh__refinement=-4).fields
    nodes = np.unique(fields.cells[fields.region == fields.region_names.index("cap")])
    assert fields.frames[-1].point_data["modulus"][nodes] == pytest.approx(2e7, rel=1e-5)


@pytest.mark.slow
def test_the_3d_capacity_takes_a_moment_as_a_height():
    """With the hinge at the ground, H times its height is the yield moment."""
    changes = {"pile.yield_moment": 5.0, "load": {"H": 10, "M": 38}}
    assert pytest.approx(5 / 4, rel=0.03) == fp.collapse_load(SMALL.updated(PLASTIC | changes)).H
