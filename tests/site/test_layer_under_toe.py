"""The one value of a layer that the toe just reaches."""

import pytest

from tests.site.sites import case


def test_it_does_not_jump_as_the_toe_enters():
    sand = {"bottom": 20, "profile": {"depth": [10, 20], "phi": [30, 40]}}
    on_top = case({"su": 50}, sand)
    inside = on_top.updated({"pile.length": 10.001})
    assert on_top.layer[1].phi == pytest.approx(35)
    assert inside.layer[1].phi == pytest.approx(35, abs=0.05)
