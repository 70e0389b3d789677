"""The curve of first loading of hardening soil, and the polygon that stands for it.

Stress is over the strength, and strain over strength / G0.
"""

import numpy as np
import pytest
from pytest import approx

from fem_pile.materials.hardening.backbone import Backbone

# The strains at G/G0 = 0.7, at half the strength and at all of it
REACHABLE = [(0.1, 2.7, 50), (0.2, 3, 36), (0.45, 3, 36), (0.3, 1.2, 50), (0.05, 8, 105)]
EXTREME = [(0.001, 3, 36), (5, 3, 36), (0.3, 0.6, 1.5), (0.6, 3, 13.5), (0.02, 40, 200)]
Y = np.r_[0, np.geomspace(1e-5, 1, 6000)][:, None]


def through(strains):
    return Backbone.through(*np.array(strains, dtype=float)[:, None])


def curve(strains):
    return (values[:, 0] for values in through(strains).at(Y))


def test_the_equation_of_the_backbone():
    y = np.array([0.05, 0.4, 1.0])
    t = 2 * y / (1 + y * y)
    strain, stress = Backbone(*np.array([[3.0], [0.1], [20.0], [2.5]])).at(y)
    assert stress == approx(t)
    assert strain == approx(t + 3 * t * t + 20 * np.array([0, 1 / 3, 1]) ** 2.5)


@pytest.mark.parametrize("strains", REACHABLE)
def test_the_curve_passes_through_its_three_strains(strains):
    strain, stress = curve(strains)
    assert np.interp(strains, strain, stress) == approx([0.7 * strains[0], 0.5, 1], rel=2e-3)
    assert through(strains).strain_at(0.7) == approx(strains[0], rel=5e-3)


@pytest.mark.parametrize("strains", EXTREME)
def test_the_first_strain_gives_way_to_the_others(strains):
    strain, stress = curve(strains)
    assert np.interp(strains[1:], strain, stress) == approx([0.5, 1], rel=1e-4)


def test_how_far_it_gives_way():
    assert through((0.001, 3, 36)).small / 4 == approx(0.8 * 2.5)  # of the plastic strain at half
    assert through((5, 3, 36)).power == approx(1.2)
    assert through((5, 0.9, 50)).strain_at(0.7) == approx(0.45 / 0.7, rel=0.02)


@pytest.mark.parametrize("strains", REACHABLE + EXTREME)
def test_the_elements_in_parallel_follow_the_curve(strains):
    """Within the theory page's 3 %, and 5 % at the first corner, each to the nearest per cent."""
    share, slips_at, corners = (values[:, 0] for values in through(strains).overlay())
    strain, stress = curve(strains)
    polygon = np.minimum(strain[:, None], slips_at) @ share
    assert (share > 0).all()
    assert share.sum() == approx(1)
    assert np.minimum(slips_at[:, None], slips_at) @ share == approx(corners)
    assert (slips_at[-1], corners[-1]) == approx((strains[2], 1))
    if strains in REACHABLE:
        error = polygon[1:] / stress[1:] - 1
        assert np.abs(error).max() < 0.055
        assert np.abs(error[strain[1:] > slips_at[1]]).max() < 0.035
        inner = (strain[1:] > slips_at[1]) & (strain[1:] < slips_at[-2])
        assert abs(error[inner].mean()) < 0.005  # the sides straddle the curve


def test_the_corners_of_the_polygon():
    """Regression values: theory does not say where they lie, yet every result depends on it."""
    corners = through((0.2, 3, 36)).overlay().strain[:, 0]
    expected = [0.09511, 0.228, 0.4677, 0.9482, 1.89, 3.669, 6.994, 12.87, 22.68, 36.0]
    assert corners == approx(expected, rel=3e-3)
