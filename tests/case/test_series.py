"""A property against depth: close readings are averaged, and a sparse table is not."""

import numpy as np
import pytest
from pytest import approx

from fem_pile.case.series import Series
from fem_pile.winkler import py_curves
from tests.site.sites import case

STEP = {"depth": [0, 5, 5, 10], "su": [20, 20, 100, 100]}


@pytest.mark.parametrize(("depth", "value"), [(4.6, 20), (4.9, 20), (5.1, 100)])
def test_a_sparse_table_keeps_its_step_in_any_window(depth, value):
    assert Series.of(*STEP.values()).averaged(np.array([depth]), 1.0) == approx(value)


def test_and_its_corner():
    assert Series.of([0, 5, 10], [0, 50, 0]).averaged(np.array([4.8, 5]), 2.0) == approx([48, 50])


def test_a_spring_just_above_a_step_has_the_strength_above_it():
    """Its window is 0.1 m, a hundredth of the pile."""
    found = case({"unit_weight": 20, "py": "api_clay"}, profile=STEP)
    assert py_curves(found, [4.98], 0.1)[0].available == approx(9 * 20)


def test_close_readings_give_their_mean_and_a_straight_line_stays_to_its_ends():
    depth = np.linspace(0, 10, 101)
    ripple = Series.of(depth, 50 + 25 * (-1) ** np.arange(101))
    at = np.array([0.2, 3.33, 5.0, 9.8])
    assert ripple.averaged(at, 1.0) == approx(50)
    at = np.array([0, 0.2, 9.9, 10])
    assert Series.of(depth, 3 * depth).averaged(at, 1.0) == approx(3 * at)
