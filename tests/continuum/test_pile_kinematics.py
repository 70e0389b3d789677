"""How piles, caps and their ties follow a movement that is known exactly."""

import math

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.continuum.model.foundation import Foundation
from fem_pile.continuum.model.load_point import LoadPoint
from fem_pile.continuum.model.solid_piles import SolidPiles
from fem_pile.continuum.prepare import check_case
from fem_pile.elements.rigid import rigid_link
from tests.continuum.models import (
    CASE,
    LENGTH,
    OVERHANG,
    TETRAHEDRA,
    WHOLE,
    WIDTH,
    all_dofs,
    bent,
    model_of,
    moved_rigidly,
)

SOLID = {"pile.model": "solid"}
BOX = {"pile.shape": "box", "pile.wall": 0.03, "pile.E": 2e8}
SOLID_CAP = {"cap": {"model": "solid", "E": 3e7, "thickness": 0.5, "edge": 0.3}}
PAIR = {"group": {"columns": 2, "spacing": 1.8}}
SHIFT = np.array([0.3, -0.5, 0.7])
TURN = np.array([0.11, 0.13, -0.17])


@pytest.mark.parametrize(
    "changes",
    [{}, SOLID, SOLID | BOX | TETRAHEDRA, SOLID | SOLID_CAP, {"pile.overhang": -0.6}],
    ids=["beam", "bricks", "tetrahedra", "cast into a cap", "buried"],
)
def test_a_pile_in_pure_bending_reports_its_axis(changes):
    case, model = model_of(changes)
    u = bent(model, 0.01)
    z = case.pile.overhang - model.frame.stations[0]
    found = model.piles.displacements(model.frame, model.cells, 0, np.eye(3))(u)
    assert found == approx(0.01 * np.array([(z + 1) ** 2 / 2, z + 1, 0 * z]), abs=1e-9)
    for depth in (-case.pile.overhang, 0.7, LENGTH):
        moved = model.piles.translation(model.frame, model.cells, 0, depth) @ u
        assert moved[0] == approx(0.01 * (1 - depth) ** 2 / 2)
    tied = model.contact.bound
    assert tied.sum() == 3 * len(model.mesh.surface_nodes("wall_1"))
    assert (model.contact.links @ u)[tied] == approx(u[tied], abs=1e-12)


@pytest.mark.parametrize(("kind", "turn"), [("beam", TURN), ("solid", TURN * [0, 1, 0])])
def test_a_raked_pile_that_moves_rigidly_reports_that_movement(kind, turn):
    """A solid pile's sections are a fit, with no term for twist or for a slanting end."""
    changes = {"pile.model": kind, "pile.rake": 15, "load.direction": 30}
    case, model = model_of(changes)
    u = moved_rigidly(model, SHIFT, turn)
    shaft = model.layout.shafts[0]
    moved = SHIFT + np.cross(turn, shaft.point(model.frame.stations[0]) - shaft.head)
    found = model.piles.displacements(model.frame, model.cells, 0, shaft.axes)(u)
    assert found[[0, 2]] == approx(shaft.axes[:2] @ moved.T, abs=1e-4)
    assert found[1] == approx(shaft.axes[1] @ turn, abs=1e-4)
    at_ground = SHIFT + np.cross(turn, [OVERHANG * math.tan(math.radians(15)), 0, -OVERHANG])
    assert LoadPoint(case, model).ground @ u == approx(
        at_ground @ [math.sqrt(3) / 2, 0.5, 0], abs=1e-4
    )
    assert np.abs(model.structure_stiffness @ u).max() < 1e-3


@pytest.mark.parametrize(
    "changes",
    [
        PAIR | {"cap.connection": 5e4, "pile.rake": 10},
        PAIR | {"cap": {"model": "beam", "EI": 1e6, "connection": "pinned"}},
        SOLID_CAP | {"cap.connection": 5e4},
        SOLID_CAP | SOLID,
        {"pile.overhang": 0, "cap": {"contact": True, "edge": 0.3, "connection": 5e4}},
    ],
    ids=["rigid", "beam", "solid", "solid on solid piles", "on the ground"],
)
def test_a_cap_moves_rigidly_with_its_piles_and_takes_the_load_at_its_point(changes):
    _, model = model_of(changes | WHOLE)
    u = moved_rigidly(model, SHIFT, TURN)
    ties = model.constraints(parity=0)
    tied = np.abs(ties.links).sum(axis=1) > 0
    assert (ties.links @ u)[tied] == approx(u[tied])
    assert np.abs(model.structure_stiffness @ u).max() < 1e-3
    assert u @ model.loads(np.arange(6)) == approx(np.r_[SHIFT, TURN])


def test_a_joint_bends_about_the_piles_own_axes_and_does_not_twist():
    group = {"positions": [[0, 0]], "rake": [20], "rake_y": [-10]}
    _, model = model_of({"group": group, "cap.connection": 5e4})
    axes = model.layout.shafts[0].axes
    heads = model.frame.heads[0, 3:]
    joint = model.cap.stiffness(model.frame)[heads][:, heads].toarray()
    assert axes @ joint @ axes.T == approx(np.diag([5e4, 5e4, 0]), abs=1e-6)
    u = np.zeros(model.size)
    u[heads] = TURN @ axes.T[:, :2] @ axes[:2]
    assert (model.constraints(parity=0).links @ u)[heads[2]] == approx(u[heads[2]])


def test_the_displacement_at_a_depth_is_the_mean_of_all_the_piles():
    """The half model has the middle pile of the three, and one of the other two."""
    group = {"group": {"rows": 3, "row_spacing": 1.2}, "domain.width": 6}
    case, model = model_of(group | {"load": {"displacement": 0.01, "displacement_depth": 0.5}})
    u = all_dofs(
        model,
        lambda points: np.outer(points[:, 1] ** 2 + 2, [1, 0, 0]),
        lambda points: 0 * points,
    )
    assert model.layout.half
    assert LoadPoint(case, model).control_point @ u == approx(2 + 2 * 1.2**2 / 3)


@pytest.mark.parametrize(("overhang", "has_ground"), [(0, True), (-0.6, False)])
def test_a_buried_head_has_no_displacement_at_the_ground(overhang, has_ground):
    point = LoadPoint(*model_of({"pile.overhang": overhang}))
    assert (point.ground is not None) == has_ground


def test_the_imbalance_is_what_the_wall_and_the_supports_leave_of_the_load():
    _, model = model_of(WHOLE)
    wall = model.mesh.surface_nodes("wall_1")[0]
    support = model.mesh.surface_nodes("base")[0]
    arms = model.mesh.points[[wall, support]] - model.layout.load_point
    force = 0.5 * arms[0] - 0.5 * arms[1]  # along the line between them, so both have one moment
    nodal = np.zeros((len(model.mesh.points), 3))
    nodal[wall] = force
    nodal[support] = -force
    applied = np.r_[force, 0, 0, 0] @ rigid_link(arms[0])
    size = model.layout.size
    assert model.imbalance(applied, nodal.ravel(), 4.0) == approx(0, abs=1e-12)
    for component, lever in ((1, 1), (4, size)):
        off = applied + 0.3 * np.eye(6)[component]
        assert model.imbalance(off, nodal.ravel(), 4.0) == approx(0.3 / min(lever, 5) / 4)
    unsupported = model.imbalance(applied, 0 * nodal.ravel(), 0.0, on_soil=nodal.ravel())
    assert unsupported == approx(np.abs(applied / [1, 1, 1, 5, 5, 5]).max())
    assert model.load_size(np.array([3.0, 0, 0, 4 * size, 0, 0])) == approx(5)


def test_each_face_of_the_box_is_held_as_the_case_says():
    faces = {"x_min": "roller", "x_max": "free", "y_min": "free", "y_max": "roller"}
    _, model = model_of({f"domain.{name}": held for name, held in faces.items()})
    x, y, z = model.mesh.points.T
    base = np.isclose(z, -3)
    expected = np.column_stack([base | np.isclose(x, -2.5), base | np.isclose(y, 2), base])
    assert model.supports.tolist() == np.flatnonzero(expected).tolist()


@pytest.mark.parametrize(
    ("changes", "separate"),
    [
        ({}, True),
        ({"pile.rake": 5}, False),
        ({"group": {"positions": [[0, 0]], "rake_y": [5]}}, False),
        ({"pile.segment": [{"top": 0, "bottom": 1, "EI": 1e4}]}, False),
        (SOLID, False),
        (SOLID_CAP, False),
    ],
)
def test_only_upright_uniform_beams_are_the_same_in_the_ground_for_any_overhang(changes, separate):
    embedded = Foundation.of(CASE.updated(changes)).embedded
    assert embedded.layout.pile.overhang == (0 if separate else OVERHANG)


def outline_integrals(pile):
    """A and I of the outline, and the same for a line round it, by summing small pieces."""
    along, across = pile.outline
    t = (np.arange(4000) + 0.5) / 4000
    if pile.round:
        x = along / 2 * np.cos(math.pi * t)
        chords = along * np.sin(math.pi * t)
        strips = chords**2 * math.pi / 2 / len(t)
        return strips.sum(), strips @ x**2, math.pi * along, math.pi * along * np.mean(x**2)
    second = np.mean((along * (t - 0.5)) ** 2)
    area = along * across
    return area, area * second, 2 * (along + across), 2 * along * second + across * along**2 / 2


@pytest.mark.parametrize(
    ("changes", "has_skin", "has_its_EA"),
    [
        ({}, False, True),
        ({"pile.shape": "square"}, False, True),
        (BOX, True, True),
        (BOX | {"pile.shape": "pipe"}, True, True),
        (BOX | {"pile.shape": "h", "pile.section_depth": 0.8}, True, False),
        (BOX | {"pile.shape": "h", "pile.axis": "weak"}, False, False),
        ({"pile.EA": 1e4}, True, False),
    ],
)
def test_the_core_and_skin_of_a_solid_pile_have_its_rigidities(changes, has_skin, has_its_EA):
    case = CASE.updated(SOLID | changes)
    section = case.pile.section()
    solid = SolidPiles.of(case.pile)
    A, I, perimeter, I_skin = outline_integrals(case.pile)
    EA = solid.core * A + solid.skin * perimeter
    assert solid.core * I + solid.skin * I_skin == approx(section.EI)
    assert (solid.skin > 0) == has_skin
    assert approx(solid.EA) == EA
    assert (approx(section.EA) == EA) == has_its_EA
    if has_skin and not has_its_EA:
        assert solid.core * A == approx(0.01 * EA)
    told = [warning for warning in check_case(case) if "the solid fills" in warning]
    assert len(told) == (has_skin or not has_its_EA)
    assert all(f"{EA / section.EA:.3g} times its EA" in warning for warning in told)


@pytest.mark.parametrize("changes", [{}, WHOLE, TETRAHEDRA, PAIR])
def test_the_skin_stores_the_energy_of_a_tube_in_tension(changes):
    case, model = model_of(SOLID | BOX | changes)
    u = all_dofs(model, lambda points: points * [-0.3, -0.3, 1], lambda points: 0 * points)
    area = len(case.placements) * 4 * WIDTH * (LENGTH + OVERHANG)
    assert u @ model.structure_stiffness @ u == approx(model.piles.skin * area)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (SOLID | {"pile.segment": [{"top": 0, "bottom": 1, "EI": 1e4}]}, "one section"),
        (SOLID | BOX | {"pile.toe": "open"}, "fills its outline"),
        (SOLID | {"pile.yield_moment": 9, "analysis.soil": "plastic"}, "yield_moment = 9"),
        (SOLID | SOLID_CAP | {"cap.connection": "pinned"}, "cast into a solid cap"),
        (SOLID_CAP | {"pile.overhang": 0, "cap.contact": False}, "touches the ground"),
    ],
)
def test_what_a_solid_cannot_be_is_refused(changes, words):
    with pytest.raises(fp.CaseError, match=words):
        case = CASE.updated(changes)
        check_case(case)
        Foundation.of(case)


@pytest.mark.parametrize(
    ("toe", "wall", "thick"),
    [("open", 0.031, True), ("open", 0.029, False), ("closed", 0.1, False)],
)
def test_an_open_tube_with_a_thick_wall_draws_a_warning(toe, wall, thick):
    case = CASE.updated(BOX | {"pile.toe": toe, "pile.wall": wall})
    assert any("no thickness" in warning for warning in check_case(case)) == thick


@pytest.mark.parametrize(
    ("changes", "degree"),
    [({}, 2), ({"mesh.order": 1, "mesh.cells": "bricks"}, 1), (TETRAHEDRA, 2)],
)
def test_a_solid_piles_deflection_is_a_least_squares_fit_about_each_section(changes, degree):
    """Over the bricks that the section cuts, or the tetrahedra within a window of 0.6 widths."""
    _, model = model_of(SOLID | BOX | changes)
    mesh = model.mesh
    cells = mesh.in_region("pile_1")
    u = all_dofs(model, lambda points: np.sin(3 * points[:, [2, 2, 2]]), lambda points: 0 * points)
    values = (u[: model.cells.size : 3][mesh.cells[cells]] @ model.cells.shapes.T).ravel()
    x, _, z = model.cells.points[cells].reshape(-1, 3).T
    heights = np.repeat(mesh.points[mesh.corners[cells], 2], len(model.cells.shapes), axis=0)
    found = model.piles.displacements(model.frame, model.cells, 0, np.eye(3))(u)[0]
    for level, deflection in zip(OVERHANG - model.frame.stations[0][1:], found[1:], strict=True):
        t = (z - level) / WIDTH
        if changes == TETRAHEDRA:
            reach = max(0.6, 1.2 * np.sort(np.abs(t))[40])  # wider where points are few
            window = np.maximum(1 - (t / reach) ** 2, 0) ** 2
        else:
            above = max(level - 1e-9, -LENGTH + 1e-9)  # on a boundary, the brick below it
            window = (heights.min(axis=1) < above) & (heights.max(axis=1) > above)
        root = np.sqrt(window * model.cells.weights[cells].ravel())
        terms = np.column_stack([t**n * across for n in range(degree + 1) for across in (1, x)])
        fit = np.linalg.lstsq(terms * root[:, None], values * root)[0]
        assert deflection == approx(fit[0], abs=1e-8)


def test_a_beam_stores_the_energy_of_pure_bending_in_each_segment():
    segment = {"top": -0.3, "bottom": 0.5, "EI": 3e4}
    _, model = model_of({"pile.EI": 1e5, "pile.segment": [segment]})
    u = bent(model, 1.0)
    above_ground = model.piles.stiffness(model.frame, None)
    assert u @ above_ground @ u == approx(0.6 * 1e5 + 0.3 * 3e4)
    assert u @ model.structure_stiffness @ u == approx(2.1 * 1e5 + 0.8 * 3e4)


def test_a_beam_cap_stretches_between_two_piles_and_is_rigid_on_one():
    cap = {"cap": {"model": "beam", "EI": 1e6, "EA": 9e5}}
    _, model = model_of(PAIR | cap)
    u = all_dofs(model, lambda points: points * [1, 0, 0], lambda points: 0 * points)
    assert u @ model.structure_stiffness @ u == approx(9e5 * 1.8)
    assert Foundation.of(CASE.updated(cap)).cap == Foundation.of(CASE).cap


@pytest.mark.parametrize(("parity", "carried"), [(1, [0, 2, 4]), (-1, [1, 3, 5])])
@pytest.mark.parametrize("cap", [{}, {"model": "beam", "EI": 1e6, "connection": 5e4}])
def test_a_half_model_allows_the_movements_of_its_parity_and_no_others(parity, carried, cap):
    _, model = model_of({"group": {"rows": 3, "row_spacing": 1.2}, "domain.width": 6, "cap": cap})
    ties = model.constraints(parity)
    held = ties.bound.copy()
    held[model.supports] = False
    held[model.frame.load_point] &= not cap  # a beam cap has no use for that node
    on_plane = np.isclose(model.mesh.points[:, 1], 0)
    parts = [np.repeat(on_plane, 3).nonzero()[0], *model.frame.dofs[:2]]
    for component, movement in enumerate(np.eye(6)):
        u = moved_rigidly(model, movement[:3], movement[3:])
        broken = held & (np.abs(ties.links @ u - u) > 1e-9)
        assert broken.any() == (component not in carried)
        if component in carried:
            assert u @ model.loads(np.array(carried)) == approx(movement[carried])
        else:
            assert all(broken[dofs].any() for dofs in parts[: 1 if not cap else 3])


@pytest.mark.parametrize(
    "load",
    [
        {"H": 100},
        {"displacement": 0.002},
        {"displacement": 0.002, "displacement_depth": 0},
        {"displacement": 0.002, "displacement_depth": -0.45},
    ],
)
def test_the_head_record_agrees_with_the_piles_profile(load):
    lean = {"analysis": {"stiffness_matrix": False, "fields": False}, "pile.shape": "square"}
    result = fp.solve(CASE.updated(lean | {"load": load}))
    (pile,) = result.piles
    assert result.head.displacement == approx(pile.deflection[0])
    assert result.head.ground_displacement == approx(np.interp(0, pile.depth, pile.deflection))
    assert approx(pile.shear[0]) == result.head.H
    if "displacement" in load:
        depth = load.get("displacement_depth", -OVERHANG)
        assert np.interp(depth, pile.depth, pile.deflection) == approx(0.002)
