"""The nonlinear solver against exact answers in plane strain."""

import math
import pickle
from functools import cache

import numpy as np
import pytest

from fem_pile.elements.kernels import Cells
from fem_pile.solvers.linear import sparse
from verification.nonlinear_problems import PROBLEMS, disc, footing, slab

pytestmark = pytest.mark.slow

BY_NAME = {problem.name: problem for problem in PROBLEMS}
# The pull-outs are in tests/continuum/test_wall.py, and the gaps are checked all round below.
QUICK = [p.name for p in PROBLEMS if p.quick and "Pull-out" not in p.name and "gap" not in p.name]
SLOWER = [
    "Smooth disc in clay: H / su D, medium mesh",
    "Strip footing, phi = dilation = 30 degrees: Nc, coarse mesh",
]


@cache
def error(name):
    return BY_NAME[name].compute() / BY_NAME[name].exact - 1


@pytest.mark.parametrize("name", QUICK + SLOWER)
def test_a_problem_gives_its_exact_answer(name):
    assert abs(error(name)) <= BY_NAME[name].tolerance


@pytest.mark.parametrize("name", ["Strip footing on clay: Nc", "Smooth disc in clay: H / su D"])
def test_collapse_loads_converge_from_above(name):
    assert 0 < error(f"{name}, medium mesh") < 0.7 * error(f"{name}, coarse mesh")


def test_a_disc_that_nothing_holds_along_its_axis_is_solved_without_mkl(monkeypatch):
    """Its matrix is so nearly singular that rounding to single precision makes it indefinite."""
    monkeypatch.setattr(sparse, "_pypardiso", lambda: None)
    problem = BY_NAME["Smooth disc in clay: H / su D, coarse mesh"]
    assert problem.compute() == pytest.approx(problem.exact, rel=problem.tolerance)


def test_the_closed_forms_give_the_published_factors():
    factors = [*map(footing.bearing_factor, (0, 30)), *map(disc.exact_factor, (0, 1))]
    assert factors == pytest.approx([5.14, 30.14, 9.14, 11.94], abs=0.005)


def test_problems_can_be_sent_to_workers():
    assert len(BY_NAME) == len(PROBLEMS)
    assert [p.exact for p in pickle.loads(pickle.dumps(PROBLEMS))] == [p.exact for p in PROBLEMS]


def test_slabs_fill_their_regions_without_cracks():
    fan = slab.fan(5.0, 3.0, 8, np.array([0, 0.2, 1]))
    ring = slab.ring(np.array([1, 1.5, 2]), math.pi, 12)
    for mesh, area in ((fan, 15), (ring, 1.5 * math.pi)):
        assert Cells(mesh).weights.sum() == pytest.approx(area * slab.THICKNESS, rel=1e-4)
    outside = fan.points[fan.face_nodes(np.flatnonzero(fan.neighbours() < 0))].mean(axis=1)
    planes = np.array([[0, -3, 0], [5, 0, slab.THICKNESS]])
    assert np.isclose(outside[:, None], planes).any(axis=(1, 2)).all()


def test_the_series_gives_a_cosine_of_pressure_until_the_gap_opens():
    wall = disc.exact_wall(rest=4.0)
    assert wall.pressure == pytest.approx(4 + disc.FORCE / math.pi * np.cos(wall.angle))


@pytest.mark.parametrize("rest", [0.0, 1.0])
def test_the_gap_opens_with_no_tension_and_no_penetration(rest):
    found = disc.wall(rest)
    exact = disc.exact_wall(rest)
    width = exact.opening.max()
    assert found.pressure.min() >= 0
    assert found.opening.max() == pytest.approx(width, rel=0.01)
    assert np.abs(found.opening[found.pressure > 0]).max() < 0.005 * width
    assert found.opening.min() > -0.005 * width
    expected = np.interp(found.angle, exact.angle, exact.opening)
    assert found.opening == pytest.approx(expected, abs=0.015 * width)
    edge, exact_edge = (wall.angle[wall.pressure > 0].max() for wall in (found, exact))
    assert edge == pytest.approx(exact_edge, abs=math.pi / 48)  # the spacing of the nodes
