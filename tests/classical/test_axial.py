"""The axial and torsion springs under a cap, against their closed forms for a rigid pile."""

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp

G, R, L = 2e4 / 2.6, 0.25, 12
RIGID = {"analysis.method": "poulos", "pile.E": 1e13}


def test_a_rigid_pile_twists_on_the_springs_of_its_shaft(make):
    stiffness = fp.solve(make("elastic", RIGID)).stiffness_matrix
    assert stiffness[5, 5] == approx(4 * np.pi * R**2 * G * L, rel=1e-4)


def test_a_rigid_neighbour_follows_part_of_the_settlement_trough(make):
    """The trough draws the neighbour down by its shaft's springs, and its base's do not follow."""
    reach = 2.5 * 0.7 * L
    shaft, base = 2 * np.pi * G * L / np.log(reach / R), 4 * G * R / 0.7
    alpha = shaft / (shaft + base) * np.log(reach / 2) / np.log(reach / R)
    pair = fp.solve(make("elastic", RIGID | {"group": {"columns": 2, "spacing": 2}}))
    assert pair.stiffness_matrix[2, 2] == approx(2 * (shaft + base) / (1 + alpha), rel=1e-4)


@pytest.mark.parametrize("length", [12, 12 - 1e-12, "39.369 ft"])
@pytest.mark.parametrize("method", ["poulos", "randolph", "budhu_davies"])
def test_a_toe_on_a_boundary_bears_on_the_layer_below(make, method, length):
    layers = [{"bottom": 12, "E": 5e3, "nu": 0.3}, {"bottom": 30, "E": 2e6, "nu": 0.3}]
    case = make("elastic", {"layer": layers, "load.V": 1000, "pile.length": length})
    # Randolph and Wroth's compressible pile, with the least radius of influence: L/4.
    G, EA = 5e3 / 2.6, 25e6 * np.pi / 16
    mu = np.sqrt(2 * np.pi * G / np.log(3 / 0.25) / EA)
    base, t = 4 * 2e6 / 2.6 * 0.25 / 0.7, np.tanh(12 * mu)
    stiffness = (base + EA * mu * t) / (1 + base / (EA * mu) * t)
    assert fp.solve(case, method).head.settlement == pytest.approx(1000 / stiffness, rel=2e-3)
