"""A displacement that is imposed down the pile, in a nonlinear 3D run."""

import numpy as np
import pytest

import fem_pile as fp
from tests.continuum.small import PLASTIC, SMALL

BASE = SMALL.updated(PLASTIC | {"analysis.fields": False, "load": None})


def moved_at(result: fp.Result, depth: float) -> list[float]:
    return [np.interp(depth, pile.depth, pile.deflection) for (pile,) in result.step_piles]


def test_a_stage_sets_out_from_the_displacement_at_that_depth():
    stages = [{"H": 20}, {"displacement": 0.002, "steps": 2}]
    result = fp.solve(BASE.updated({"load.displacement_depth": 0.0, "stage": stages}))
    start, middle, end = moved_at(result, 0.0)
    assert end == pytest.approx(0.002)
    assert middle == pytest.approx((start + end) / 2)


def test_below_the_pivot_it_takes_the_opposite_force():
    toe = BASE.pile.length
    imposed = fp.solve(BASE.updated({"load": {"displacement": 5e-4, "displacement_depth": toe}}))
    assert moved_at(imposed, toe) == pytest.approx([5e-4])
    assert imposed.head.H < 0
    pushed = fp.solve(BASE.updated({"load": {"displacement": imposed.head.displacement}}))
    assert pytest.approx(imposed.head.H, rel=4 * BASE.analysis.tolerance) == pushed.head.H
