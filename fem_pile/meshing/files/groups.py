"""Checks that the physical groups of a user's mesh contain the faces that their names stand for.

A face in the wrong group gives a model with the wrong supports, which may still be solved.
`restraints` has "fixed", "roller" or "free" for each outer surface of the ground.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from fem_pile.arrays import Array, Indices, Mask
from fem_pile.elements.faces import Faces
from fem_pile.elements.mesh import CellMesh
from fem_pile.meshing.checks import (
    OUTSIDE,
    PLACE_TOLERANCE,
    MeshFault,
    face_place,
    not_conforming,
)
from fem_pile.meshing.layout import Layout

_MIN_COSINE = 0.999  # between an axis and the normal of a face that is square to it


def _on_plane(mesh: CellMesh, faces: Indices, axis: int, position: float, layout: Layout) -> Mask:
    off_plane = np.abs(mesh.points[mesh.face_nodes(faces), axis] - position)
    return np.asarray((off_plane < 1e-4 * layout.pile.width).all(axis=1))


def _runs_along_z(wall: Array, other_axis: int, layout: Layout) -> bool:
    """Whether a wall's points span the pile's length in z, and do so better than along the axis."""
    if not len(wall):
        return False
    error = np.abs(np.ptp(wall, axis=0) - (layout.pile.length - layout.pile.cover))
    return bool(error[2] < min(error[other_axis], 0.1 * layout.pile.length))


def check_upright(base: Array, wall: Array, points: Array, layout: Layout) -> None:
    """Refuse a mesh whose z is not up, as the points of its base and of a pile's wall show."""
    if not len(base):
        return
    tolerance = PLACE_TOLERANCE * layout.pile.width
    flat_axes = np.flatnonzero(np.ptp(base, axis=0) < tolerance)
    if len(flat_axes) != 1:
        return  # the base is no plane, so it shows nothing
    axis = int(flat_axes[0])
    points_up = base[0, axis] < points[:, axis].mean()
    if axis == 2 and (points_up or base[0, 2] < tolerance):
        return
    if axis != 2 and _runs_along_z(wall, axis, layout):
        return  # the pile is upright, so it is the name 'base' that is misplaced
    direction = "up" if points_up else "down"
    raise MeshFault(
        f"it has {'xyz'[axis]} {direction}, as its 'base' shows, and z must be up",
        "turn it, and put the ground at z = 0",
    )


def check_bond(mesh: CellMesh, layout: Layout) -> None:
    """Refuse a solid pile that only overlaps the soil, as an embedded one does."""
    if not layout.pile.filled:
        return
    for index in layout.meshed:
        name = f"wall_{index + 1}"
        faces = mesh.surfaces[name]
        without_soil = faces[~mesh.is_soil[mesh.cell_of(faces)]]
        if len(without_soil):
            raise not_conforming(
                f"{len(without_soil)} faces of {name} are no faces of the soil, "
                f"as at {face_place(mesh, without_soil)}",
                "cut the pile out of the soil, so that the two share their nodes",
            )


def check_side(points: Array, layout: Layout) -> None:
    """Refuse ground that ends at the load point, unless it is the half of greater y."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    x, y = layout.centre
    tolerance = PLACE_TOLERANCE * layout.pile.width
    if high[2] > layout.pile.overhang - low[2] / 2:
        return  # the ground is not under z = 0, which the check of the piles reports
    if abs(high[1] - y) < tolerance:
        raise MeshFault(
            f"it is half a model on the wrong side, y < {y:g}",
            f"mirror it, so that 'symmetry' is the plane y = {y:g} with the cells above that y",
        )
    if min(abs(low[0] - x), abs(high[0] - x)) < tolerance:
        raise MeshFault(
            f"its ground ends at x = {x:g}, where the case has its load point",
            "H acts along x, so mesh both sides of that plane, "
            f"and cut a half model only at y = {y:g}",
        )


def _may_overlap(first: str, second: str, restraints: Mapping[str, str]) -> bool:
    both = {restraints.get(first), restraints.get(second)}
    if both in ({"fixed"}, {"free"}):
        return True
    # The ground's surface may run on under a cap, or down a wall.
    return "ground" in (first, second) and both <= {None, "free"}


def check_overlaps(mesh: CellMesh, restraints: Mapping[str, str]) -> None:
    """Refuse two surfaces that share faces and give them different conditions."""
    for first, second in combinations(mesh.surfaces, 2):
        if _may_overlap(first, second, restraints):
            continue
        shared = np.intersect1d(mesh.surfaces[first], mesh.surfaces[second])
        if len(shared):
            raise MeshFault(
                f"the physical surfaces {first!r} and {second!r} share {len(shared)} faces, as at "
                f"{face_place(mesh, shared)}",
                "keep each face in one of them",
            )


def _touch_foundation(mesh: CellMesh, faces: Indices) -> Mask:
    names = [name for name in mesh.surfaces if name.startswith(("wall", "cap"))]
    foundation_nodes = np.concatenate([mesh.surface_nodes(name) for name in names])
    return np.asarray(np.isin(mesh.face_nodes(faces), foundation_nodes).any(axis=1))


def _misplaced(
    mesh: CellMesh, layout: Layout, restraints: Mapping[str, str], name: str, neighbours: Indices
) -> Iterator[tuple[str, Mask]]:
    """Each way in which faces may not belong to the outer surface `name`, and which faces do so."""
    faces = mesh.surfaces[name]
    restraint = restraints[name]
    yield "inside the mesh", neighbours[faces] >= 0
    yield "of a volume that is named as a pile or the cap", ~mesh.is_soil[mesh.cell_of(faces)]
    if restraint != "free":
        yield "of the ground's surface", _on_plane(mesh, faces, 2, 0.0, layout)
        yield "that touch the foundation", _touch_foundation(mesh, faces)
    bounds = [mesh.points.min(axis=0), mesh.points.max(axis=0)]
    for side, (axis, end) in OUTSIDE.items():
        if restraints[side] != restraint:
            on_side = _on_plane(mesh, faces, axis, float(bounds[end][axis]), layout)
            yield f"of the side {side}, which is {restraints[side]} and not {restraint}", on_side
    if restraint == "roller":
        axis, _ = OUTSIDE[name]
        normals = Faces(mesh, faces).normals(mesh.kind.face.centre)[:, 0]
        askew = np.abs(normals[:, axis]) < _MIN_COSINE
        yield f"that are not square to {'xyz'[axis]}, as its rollers need", askew


def _check_whole_cut(mesh: CellMesh, layout: Layout, neighbours: Indices) -> None:
    outer = np.flatnonzero(neighbours < 0)
    cut = outer[_on_plane(mesh, outer, 1, layout.mirror_y, layout)]
    left_out = np.setdiff1d(cut, mesh.surfaces.get("symmetry", []))
    if len(left_out):
        volume = mesh.region_names[mesh.region[mesh.cell_of(left_out)[0]]]
        raise MeshFault(
            f"the physical surface 'symmetry' lacks {len(left_out)} faces of the cut, as on "
            f"{volume} at {face_place(mesh, left_out)}",
            "put the whole cut in it, and in no other",
        )


def check_places(mesh: CellMesh, layout: Layout, restraints: Mapping[str, str]) -> None:
    """Refuse a 'symmetry' that lacks part of the cut, and supports that are in the wrong place."""
    neighbours = mesh.neighbours()
    if layout.half:
        _check_whole_cut(mesh, layout, neighbours)
    for name in OUTSIDE:
        if name not in mesh.surfaces:
            continue
        for description, found in _misplaced(mesh, layout, restraints, name, neighbours):
            if found.any():
                raise MeshFault(
                    f"the physical surface {name!r} has {found.sum()} faces {description}, as at "
                    f"{face_place(mesh, mesh.surfaces[name][found])}",
                    "it must hold only its own side of the ground",
                )
