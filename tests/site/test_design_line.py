"""A cone given as a few points, which may lie far outside a layer."""

import pytest

from tests.site.sites import case, value


@pytest.mark.parametrize("depth", [1, 3.9, 4.1, 9])
def test_su_follows_the_net_resistance_at_each_depth(depth):
    clay = {"kind": "clay", "unit_weight": 18}
    line = {"depth": [0, 20], "qt": [300, 1500]}
    found = case(clay | {"bottom": 4}, clay, profile=line)
    assert value(found, "su", depth) == pytest.approx((300 + 60 * depth - 18 * depth) / 14)
