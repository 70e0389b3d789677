"""p-multipliers by row, and in any direction."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fem_pile as fp
from fem_pile.winkler import py_curves
from fem_pile.winkler.group import row_warnings


def multipliers(case):
    """As the curves that users list show them."""
    return [py_curves(case, [1], 1, i + 1)[0].p[0] for i in range(len(case.placements))]


@pytest.fixture(scope="module")
def grid(make):
    def grid(nx, ny, widths, rule, changes=None):
        positions = [[0.8 * widths * i, 0.8 * widths * j] for i in range(nx) for j in range(ny)]
        group = {"group.positions": positions, "winkler.p_multipliers": rule}
        return make({"model": "linear", "k": 1}, group | (changes or {}))

    return grid


@pytest.mark.parametrize(
    ("widths", "by_row"),  # FHWA GEC 9, Table 7-1; then between its rows, and far beyond them
    [
        (3, [0.3, 0.3, 0.4, 0.8]),
        (5, [0.7, 0.7, 0.85, 1]),
        (4, [0.5, 0.5, 0.625, 0.9]),
        (9, [1] * 4),
    ],
)
def test_rows(grid, widths, by_row):
    assert multipliers(grid(4, 2, widths, "rows")) == approx(np.repeat(by_row, 2))
    reversed_load = grid(4, 2, widths, "Rows", {"load.H": -1})
    assert multipliers(reversed_load) == approx(np.repeat(by_row[::-1], 2))
    along_y = grid(2, 4, widths, "rows", {"load.direction": 90})
    assert multipliers(along_y) == approx(by_row * 2) and not row_warnings(along_y)


def test_a_single_row_across_the_load_is_a_leading_one(grid):
    assert multipliers(grid(1, 3, 3, "rows")) == approx([0.8] * 3)


def test_rows_that_the_table_does_not_cover(grid):
    assert "spacing is 2 widths" in str(row_warnings(grid(2, 2, 2, "rows"))[0])
    with pytest.raises(fp.CaseError, match="do not stand in rows"):
        multipliers(
            grid(
                2,
                1,
                3,
                "rows",
                {"group.positions": [[0, 0], [0.5, 3], [3, 0.5], [3.1, 3.9], [1.6, 1.5], [5, 2]]},
            )
        )
    with pytest.raises(fp.CaseError, match="p_multipliers = 'row': choose"):
        grid(2, 2, 3, "row")


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(-180, 180))
def test_the_default_turns_with_the_group_and_its_load(grid, angle):
    points = np.array([[0, 0], [2.4, 0.3], [1, 2.5], [4.5, 2]])
    c, s = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    turned = {"group.positions": points @ [[c, s], [-s, c]], "load.direction": angle}
    turned["group.positions"] = turned["group.positions"].tolist()
    before = multipliers(grid(1, 1, 3, "spacing", {"group.positions": points.tolist()}))
    assert sorted(multipliers(grid(1, 1, 3, None, turned))) == approx(sorted(before))
