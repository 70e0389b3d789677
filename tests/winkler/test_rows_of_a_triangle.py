"""A triangle has rows along each of its sides."""

import pytest

import fem_pile as fp


def multipliers(direction):
    case = fp.Case(
        analysis={"method": "winkler"},
        pile={"width": 0.4, "length": 6, "E": 3e7},
        group={"positions": [[2, 0], [0, -1.2], [0, 1.2]]},
        layer=[{"bottom": 9, "py": {"model": "linear", "k": 1e4}}],
        load={"H": -100, "direction": direction},
        winkler={"p_multipliers": "rows"},
    )
    return fp.solve(case).details["p_multipliers"]


def test_the_multipliers_do_not_jump_midway_between_two_sides():
    assert multipliers(44.999) == pytest.approx(multipliers(45.001), abs=1e-3)
