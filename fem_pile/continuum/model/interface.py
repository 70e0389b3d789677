"""The gapping interface of a model, as springs."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Array, Indices
from fem_pile.case import Case, Layer
from fem_pile.case.traits import gap_is_flooded, profiles
from fem_pile.continuum.model.body import soil_regions
from fem_pile.continuum.model.model import Model
from fem_pile.elements.faces import Faces
from fem_pile.materials.contact import Contact
from fem_pile.materials.law import State
from fem_pile.materials.soil import SoilPoints
from fem_pile.materials.soil_models import soil_code
from fem_pile.solvers.constraints import dofs_of, from_rows
from fem_pile.solvers.nonlinear.system import IDLE, Springs

# The springs, normal and along the face, over the stiffness of the cell behind it. They set the
# speed of convergence, not the answer.
PENALTY = np.array([10.0, 3.0, 3.0])
_LEAST_LENGTH = 2.0  # in pile widths: a spring that acts on one node alone must be soft
ROUGH = 1.0  # the friction of a rough wall against soil whose strength is not given


def _smoothed(normals: Array, nodes: Indices) -> Array:
    """One normal for the faces that meet smoothly at a node; those at an edge keep their own."""
    at_node = sp.csr_array((np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1)))
    pairs = (at_node @ at_node.T).tocoo()
    pairs.data = 1.0 * ((normals[pairs.row] * normals[pairs.col]).sum(axis=1) > 0.85)
    summed = pairs @ normals
    return np.asarray(summed / np.linalg.norm(summed, axis=1, keepdims=True))


def _normals(model: Model, faces: Faces) -> Array:
    """From the structure into the soil, at the nodes of each contact face."""
    normals = -faces.normals(model.mesh.kind.face.reference)
    for pile in model.layout.meshed:
        # Curved faces only approximate a round shaft; any taper would wedge a sliding pile.
        axis = model.layout.shafts[pile].axes[2]
        own = np.isin(model.contact_faces, model.mesh.surfaces[f"wall_{pile + 1}"])
        taper = normals[own] @ axis
        normals[own] -= (taper * (np.abs(taper) < 0.5))[..., None] * axis
    return _smoothed(normals.reshape(-1, 3), faces.nodes.ravel())


def gap_is_dry(case: Case, layer: Layer) -> bool:
    """Whether no water enters a gap in this layer. In drained soil it always does."""
    drained = layer.su is None and bool(layer.phi)
    return not drained and not gap_is_flooded(case)


def _spans(depth: Array, corners: Array) -> Array:
    """(2, n): the depths that points stand for, from those of their cells' corners, (n, corners).

    Like a quadrature point, each takes half of its cell's height, and nothing outside the cell.
    """
    top = corners.min(axis=1)
    window = np.ptp(corners, axis=1) / 2
    start = np.clip(depth - window / 2, top, top + window)
    return np.array([start, start + window])


def wall_properties(points: SoilPoints, normal: Array, case: Case) -> list[Array | float]:
    """Pressure at rest, pore pressure, friction and adhesion of one layer's contact points."""
    layer, gap = points.layer, case.gap
    effective = -(points.effective_stress[:, :3] * normal**2).sum(axis=1)
    # Water that flows into a gap goes on pressing there, so it drops out.
    pore = points.pore_pressure if gap_is_dry(case, layer) else 0.0
    strength: list[Array | float] = [ROUGH, 0.0]
    if gap.friction is not None or gap.adhesion is not None:
        strength = [gap.friction or 0.0, gap.adhesion or 0.0]
    elif layer.su is not None:
        strength = [0.0, points.su]
    elif layer.phi or layer.cohesion:
        angle = soil_code(case).wall_angle(points)
        strength = [np.tan(np.radians(angle)), layer.cohesion]
    return [effective + pore, pore, *strength]


class Interface:
    """Contact points at the nodes of each face, with that face's normal."""

    def __init__(self, model: Model, case: Case) -> None:
        mesh, body, faces = model.mesh, model.body, Faces(model.mesh, model.contact_faces)
        nodes = faces.nodes
        self.nodes, self.each, self.count = nodes.ravel(), nodes.shape[1], len(mesh.points)
        self.cell = np.repeat(mesh.cell_of(faces.numbers), self.each)
        area, face = faces.areas(), mesh.kind.face
        self.areas = np.outer(area, face.lumped).ravel()
        self.patch = np.ones(1) if face.consistent else face.lumped

        normal = _normals(model, faces)
        side = np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)])
        side /= np.linalg.norm(side, axis=1, keepdims=True)
        axes = np.stack([normal, side, np.cross(normal, side)], axis=1)
        of_soil = from_rows(dofs_of(self.nodes)[:, None], axes, model.size)
        self.reaction = of_soil.T.tocsr()[: model.cells.size]

        heights, inward = mesh.points[nodes, 2], 0.0 if face.consistent else 0.25
        depth = -(heights + inward * (heights.mean(axis=1, keepdims=True) - heights)).ravel()
        depth = np.maximum(depth, 0.0).round(12)  # a node on a boundary is not below it
        span = _spans(depth, -mesh.points[mesh.corners[self.cell], 2])
        G, K = body.G[self.cell].mean(axis=1), body.K[self.cell].mean(axis=1)
        values = np.zeros((4, len(self.nodes)))
        for profile, index, cells in soil_regions(profiles(case), mesh):
            if (at := np.isin(self.cell, cells)).any():
                points = SoilPoints(profile, index, depth[at], G[at], K[at], span=span[:, at])
                values[:, at] = np.broadcast_arrays(*wall_properties(points, normal[at], case))
        rest, pore, friction, adhesion = values
        least = _LEAST_LENGTH * model.layout.pile.width * face.consistent
        backing = 2.6 * G / np.maximum(np.repeat(np.sqrt(2 * area), self.each), least)  # E / length
        corners = faces.points[:, : face.corners]
        shortest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min(axis=1)
        fade = np.maximum(adhesion * np.repeat(shortest, self.each) / (2.6 * G), 1e-30)
        self.law = Contact(
            rest, pore, friction, adhesion, fade, np.outer(backing, PENALTY), self.patch
        )
        jump = of_soil - of_soil @ model.contact.links
        self.springs = Springs(jump, model.halves * self.areas, self.law, IDLE * backing)

    def soften(self, ratio: Array) -> None:
        """Keep the springs in proportion to cells whose modulus has fallen to `ratio`."""
        self.springs.law = replace(self.law, stiffness=self.law.stiffness * ratio[self.cell, None])

    def on_soil(self, stress: Array) -> Array:
        """The nodal forces of the structure on the meshed soil."""
        return np.asarray(-self.reaction @ (stress * self.areas[:, None]).ravel())

    def fields(self, state: State) -> dict[str, Array]:
        """Gap width and contact pressure at the mesh's nodes; 0 off the interface.

        Pressure is a mean over each patch, and 0 at a node that has opened.
        """
        area, pressure = self.areas.reshape(-1, len(self.patch)), state["traction"][:, 0]
        mean = (pressure.reshape(area.shape) * area).sum(axis=1) / area.sum(axis=1)
        total = np.maximum(np.bincount(self.nodes, self.areas, self.count), 1e-300)
        gap = np.zeros(self.count)
        np.maximum.at(gap, self.nodes, state["jump"][:, 0] * (pressure == 0))
        spread = np.bincount(self.nodes, self.areas * np.repeat(mean, len(self.patch)), self.count)
        return {"gap_width": gap, "contact_pressure": spread / total * (gap == 0)}
