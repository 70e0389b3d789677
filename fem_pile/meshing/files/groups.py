"""Checks that the physical groups of a user's mesh hold the faces that their names stand for.

A face in the wrong group gives a model that is wrongly held, and may still be solved.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from fem_pile.arrays import Array, Indices, Mask
from fem_pile.elements.faces import Faces
from fem_pile.elements.mesh import CellMesh
from fem_pile.meshing.checks import OUTSIDE, MeshFault, face_place
from fem_pile.meshing.layout import Layout

_ALONG = 0.999  # the cosine beyond which a face's normal lies along an axis


def _on_plane(mesh: CellMesh, faces: Indices, axis: int, level: float, layout: Layout) -> Mask:
    off = np.abs(mesh.points[mesh.face_nodes(faces), axis] - level)
    return np.asarray((off < 1e-4 * layout.pile.width).all(axis=1))


def check_upright(base: Array, wall: Array, points: Array, layout: Layout) -> None:
    """Refuse a mesh whose z is not up, as the points of its base and of a pile's wall show."""
    if not len(base):
        return
    margin = 0.01 * layout.pile.width
    level = np.ptp(base, axis=0) < margin
    if level.sum() != 1:
        return
    axis = int(level.argmax())
    upwards = base[0, axis] < points[:, axis].mean()
    if axis == 2 and (upwards or base[0, 2] < margin):
        return
    if axis != 2 and len(wall):
        off = np.abs(np.ptp(wall, axis=0) - (layout.pile.length - layout.pile.cover))
        if off[2] < min(off[axis], 0.1 * layout.pile.length):
            return  # the pile is upright, so it is the name 'base' that is misplaced
    raise MeshFault(
        f"it has {'xyz'[axis]} {'up' if upwards else 'down'}, as its 'base' shows, and z must be "
        "up; turn it, and put the ground at z = 0"
    )


def check_bond(mesh: CellMesh, layout: Layout) -> None:
    """Refuse a solid pile that only overlaps the soil, as an embedded one does."""
    for i in layout.meshed if layout.pile.filled else ():
        faces = mesh.surfaces[f"wall_{i + 1}"]
        if len(bare := faces[~mesh.is_soil[mesh.cell_of(faces)]]):
            raise MeshFault(
                f"the mesh is not conforming: {len(bare)} faces of wall_{i + 1} are no faces of "
                f"the soil, as at {face_place(mesh, bare)}; cut the pile out of the soil, so that "
                "the two share their nodes"
            )


def check_side(points: Array, layout: Layout) -> None:
    """Refuse ground that ends at the load point, unless it is the half of greater y."""
    low, high, (x, y, _) = points.min(axis=0), points.max(axis=0), layout.load_point
    margin = 0.01 * layout.pile.width
    if high[2] > layout.pile.overhang - low[2] / 2:
        return  # not under z = 0, which the check of the piles reports
    if abs(high[1] - y) < margin:
        raise MeshFault(
            f"it is half a model on the wrong side, y < {y:g}; mirror it, so that 'symmetry' is "
            f"the plane y = {y:g} with the cells above that y"
        )
    if min(abs(low[0] - x), abs(high[0] - x)) < margin:
        raise MeshFault(
            f"its ground ends at x = {x:g}, where the case has its load point; H acts along x, so "
            f"mesh both sides of that plane, and cut a half model only at y = {y:g}"
        )


def check_overlaps(mesh: CellMesh, held: Mapping[str, str]) -> None:
    """Refuse two surfaces that share faces and ask different things of them."""
    for first, second in combinations(mesh.surfaces, 2):
        kinds = {held.get(first), held.get(second)}
        if kinds in ({"fixed"}, {"free"}):
            continue
        if "ground" in (first, second) and kinds <= {None, "free"}:
            continue  # the ground may run on under a cap, or down a wall
        shared = np.intersect1d(mesh.surfaces[first], mesh.surfaces[second])
        if len(shared):
            raise MeshFault(
                f"the physical surfaces {first!r} and {second!r} share {len(shared)} faces, as at "
                f"{face_place(mesh, shared)}; keep each face in one of them"
            )


def _misplaced(
    mesh: CellMesh, layout: Layout, held: Mapping[str, str], name: str, other: Indices
) -> dict[str, Mask]:
    """For each way in which faces may not belong to a side of the ground, those that do not."""
    faces = mesh.surfaces[name]
    normals = Faces(mesh, faces).normals(mesh.kind.face.centre)[:, 0]
    faults: dict[str, Any] = {
        "inside the mesh": other[faces] >= 0,
        "of a volume that is named as a pile or the cap": ~mesh.is_soil[mesh.cell_of(faces)],
    }
    if held[name] != "free":
        faults["of the ground's surface"] = _on_plane(mesh, faces, 2, 0.0, layout)
        touching = [mesh.surface_nodes(s) for s in mesh.surfaces if s.startswith(("wall", "cap"))]
        nodes = mesh.face_nodes(faces)
        faults["that touch the foundation"] = np.isin(nodes, np.concatenate(touching)).any(axis=1)
    for side, (axis, end) in OUTSIDE.items():
        if held[side] != held[name]:
            level = (np.min, np.max)[end](mesh.points[:, axis])
            label = f"of the side {side}, which is {held[side]} and not {held[name]}"
            faults[label] = _on_plane(mesh, faces, axis, float(level), layout)
    if held[name] == "roller":
        axis = OUTSIDE[name][0]
        label = f"that are not square to {'xyz'[axis]}, as its rollers need"
        faults[label] = np.abs(normals[:, axis]) < _ALONG
    return faults


def check_places(mesh: CellMesh, layout: Layout, held: Mapping[str, str]) -> None:
    """Refuse supports that are not on the outside of the ground, and a cut that is partly held."""
    other = mesh.neighbours()
    if layout.half:
        outer = np.flatnonzero(other < 0)
        cut = outer[_on_plane(mesh, outer, 1, layout.mirror_y, layout)]
        if len(left := np.setdiff1d(cut, mesh.surfaces.get("symmetry", []))):
            volume = mesh.region_names[mesh.region[mesh.cell_of(left)[0]]]
            raise MeshFault(
                f"the physical surface 'symmetry' lacks {len(left)} faces of the cut, as on "
                f"{volume} at {face_place(mesh, left)}; put the whole cut in it, and in no other"
            )
    for name in (name for name in OUTSIDE if name in mesh.surfaces):
        for fault, found in _misplaced(mesh, layout, held, name, other).items():
            if found.any():
                raise MeshFault(
                    f"the physical surface {name!r} has {found.sum()} faces {fault}, as at "
                    f"{face_place(mesh, mesh.surfaces[name][found])}; it must hold only its own "
                    "side of the ground"
                )
