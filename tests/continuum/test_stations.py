"""Where a pile has its nodes and its results."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import cumulative_trapezoid

from fem_pile.continuum.model.foundation import Foundation
from tests.continuum.models import CASE, WIDTH

LONG = {"pile.length": 12, "pile.overhang": 3.1, "domain": None, "mesh.active_length": 5}
YIELDING = {"pile.moment_curvature": {"curvature": [0.001], "moment": [200]}}


def depths(changes):
    foundation = Foundation.of(CASE.updated(LONG | changes))
    (shaft,) = foundation.layout.shafts
    return -shaft.point(foundation.spacing.stations(foundation.layout.pile, shaft))[:, 2]


def assert_spaced(found, top, bottom, spacing):
    """Between two depths, the elements share the integral of 1/spacing evenly, at most 1 each."""
    z = np.linspace(top, bottom, 20_001)
    count = cumulative_trapezoid(1 / spacing(z), z, initial=0)
    within = found[(found > top - 1e-9) & (found < bottom + 1e-9)]
    assert within[[0, -1]] == approx([top, bottom])
    assert 0.995 * count[-1] < len(within) - 1 < count[-1] + 1  # it sums in 200 steps
    assert np.diff(np.interp(within, z, count)) == approx(count[-1] / (len(within) - 1), rel=0.03)


def in_the_ground(z):
    """The program's own rule, so a regression value: an eighth of a width, rising to 3/4."""
    return WIDTH * np.minimum(1 / 8 + 0.3 * (z / 5) ** 2, 3 / 4)


@pytest.mark.parametrize(("refinement", "scale"), [(-4, 1), (0, 1), (3, 0.5)])
def test_elements_are_shortest_near_the_ground_and_halve_in_three_levels(refinement, scale):
    found = depths({"mesh.refinement": refinement})
    assert_spaced(found, 0, 12, lambda z: scale * in_the_ground(z))
    assert_spaced(found, -3.1, 0, lambda z: WIDTH / 2 + 0 * z)


def test_a_long_overhang_has_about_twenty_elements():
    assert (depths({"pile.overhang": 30}) < -1e-9).sum() in (20, 21)


def test_under_a_buried_head_they_are_shortest_there():
    found = depths({"pile.overhang": -2})
    assert found[0] == approx(2)
    assert_spaced(found, 2, 12, lambda z: in_the_ground(z - 2))


@pytest.mark.parametrize("rake", [0, 20])
def test_each_change_of_section_within_the_pile_is_a_node(rake):
    ends = [(-9, -1.234), (1e-5, 2.345), (2.36, 50)]
    segments = [{"top": top, "bottom": bottom, "EI": 1e5} for top, bottom in ends]
    found = depths({"pile.segment": segments, "pile.rake": rake})
    assert found[[0, -1]] == approx([-3.1, 12 * np.cos(np.radians(rake))])
    assert np.diff(found).min() > 0.01  # and one that all but meets the ground is none
    for depth in (-1.234, 0, 2.345, 2.36):
        assert np.abs(found - depth).min() < 1e-9


def test_a_pile_that_yields_is_graded_towards_its_head_and_the_ground():
    found = depths(YIELDING)

    def graded(distance):
        return 0.02 * WIDTH + distance / 2

    assert_spaced(found, -3.1, 0, lambda z: np.minimum(WIDTH / 4, graded(np.minimum(z + 3.1, -z))))
    below = np.diff(found[found > -1e-9])
    assert below[0] == approx(graded(below[0] / 2), rel=0.15)
    assert below[-1] == approx(in_the_ground(12), rel=0.03)
