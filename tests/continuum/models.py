"""Discrete models on the coarsest meshes, for tests that impose a movement and solve nothing."""

import numpy as np

import fem_pile as fp
from fem_pile.continuum.prepare import make_mesh, make_model

WIDTH, LENGTH, OVERHANG = 0.6, 2.0, 0.9
CASE = fp.Case(
    pile={"width": WIDTH, "length": LENGTH, "overhang": OVERHANG, "E": 3e7},
    layer=[{"bottom": 4.0, "E": 2.6e4, "nu": 0.3, "unit_weight": 20}],
    domain={"length": 5, "width": 4, "depth": 3},
    load={"H": 100},
    mesh={"refinement": -4},
)
TETRAHEDRA = {"mesh.cells": "tetrahedra"}
WHOLE = {"mesh.symmetry": False}


def model_of(changes):
    """The case with these changes, and its model."""
    case = CASE.updated(changes)
    return case, make_model(case, *make_mesh(case))


def all_dofs(model, translation, rotation):
    """From two functions of (n, 3) points, at the nodes of the mesh and of the frame."""
    frame = model.frame
    u = np.zeros(model.size)
    u[: frame.offset] = translation(model.mesh.points).ravel()
    for pile, shaft in enumerate(model.layout.shafts):
        points = shaft.point(frame.stations[pile][: len(frame.dofs[pile])])
        u[frame.dofs[pile]] = np.hstack([translation(points), rotation(points)])
        u[frame.cap_nodes[pile]] = u[frame.heads[pile]]
    centre = model.layout.load_point[None]
    u[frame.load_point] = np.hstack([translation(centre), rotation(centre)])
    return u


def moved_rigidly(model, shift, turn):
    """By a shift of the load point, and a turn about it."""
    centre = model.layout.load_point
    return all_dofs(
        model,
        lambda points: shift + np.cross(turn, points - centre),
        lambda points: np.broadcast_to(turn, points.shape),
    )


def bent(model, curvature):
    """An upright pile on the z axis in pure bending: its axis moves by curvature (z + 1)^2 / 2."""

    def translation(points):
        x, _, z = points.T
        return curvature * np.column_stack([(z + 1) ** 2 / 2, 0 * z, -x * (z + 1)])

    return all_dofs(
        model, translation, lambda points: curvature * np.outer(points[:, 2] + 1, [0, 1, 0])
    )
