"""Close readings give the wall the properties of their mean, wherever its nodes fall."""

import numpy as np
import pytest

from fem_pile.continuum.model.interface import Interface
from fem_pile.continuum.prepare import make_mesh, make_model
from tests.continuum.small import SMALL

DEPTH = np.arange(601) / 100
BARE = {"bottom": 6.0, "E": 2e4, "nu": 0.3, "unit_weight": 18.0}


def wall(layer: dict, cells: str) -> tuple[Interface, np.ndarray]:
    """The interface, and the height of the cell behind each of its points."""
    changes = {"analysis.soil": "hardening", "layer": [BARE | layer], "mesh.cells": cells}
    case = SMALL.updated(changes)
    model = make_model(case, *make_mesh(case))
    interface = Interface(model, case)
    return interface, np.ptp(model.mesh.points[model.mesh.corners[interface.cell], 2], axis=1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("key", "mean", "others", "effect", "cells"),
    [
        ("su", 50, {}, "adhesion", "bricks"),
        ("su", 50, {}, "adhesion", "tetrahedra"),
        ("phi", 25, {}, "friction", "bricks"),
        ("phi_cv", 30, {"phi": 40}, "friction", "bricks"),
        ("K0", 1, {"su": 50}, "rest", "bricks"),
    ],
)
def test_alternating_readings_act_as_their_mean(key, mean, others, effect, cells, sign):
    """A window of n readings leaves at most 1 / n of the swing. It is half a cell high."""
    readings = mean * (1 + 0.3 * sign * (-1) ** np.arange(len(DEPTH)))
    table, height = wall(others | {"profile": {"depth": DEPTH, key: readings}}, cells)
    even, _ = wall(others | {key: mean}, cells)
    found, expected = getattr(table.law, effect), getattr(even.law, effect)
    assert (np.abs(found - expected) <= 0.3 * expected * DEPTH[1] / (height / 2) + 1e-9).all()


def test_a_straight_profile_keeps_its_value_at_each_node():
    case = SMALL.updated({"layer.1.su": [10, 70]})
    model = make_model(case, *make_mesh(case))
    interface = Interface(model, case)
    depth = -model.mesh.points[interface.nodes, 2]
    assert interface.law.adhesion == pytest.approx(10 + 10 * depth)
