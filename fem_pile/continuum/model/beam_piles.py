"""Piles as Timoshenko beams, each in a hole whose wall moves with its rigid cross-sections.

See docs/theory/piles.md, "The beam" and "The tie".
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.sparse as sp

from fem_pile.arrays import Array, Indices
from fem_pile.case import Case, Pile, Section
from fem_pile.case.caution import Caution
from fem_pile.case.traits import load_in_plane, soil_of
from fem_pile.continuum.model.frame import FrameNodes
from fem_pile.elements.kernels import Cells
from fem_pile.elements.mesh import CellMesh
from fem_pile.elements.rigid import rigid_link
from fem_pile.errors import CaseError
from fem_pile.solvers.constraints import Constraints, dofs_of, from_blocks
from fem_pile.structure import beam

_THIN_WALL = 0.05  # of the width; the end of such a tube is a fifth of its outline


class PileBeam:
    """The elements of one pile, from the head down.

    Attributes
    ----------
    stations
        The distances of the nodes from the head, m.
    dofs
        (elements, 12), with the lower node first.
    to_local
        (12, 12): turns an element's dofs from the global axes to the pile's.
    embedded, depths, sections
        For each element: whether it is in the ground, the depth of its middle, and its section.
    """

    def __init__(self, piles: BeamPiles, frame: FrameNodes, pile: int) -> None:
        self.shaft = frame.layout.shafts[pile]
        self.stations = frame.stations[pile]
        self.dofs = np.hstack([frame.dofs[pile][1:], frame.dofs[pile][:-1]])
        self.to_local = np.kron(np.eye(4), self.shaft.axes)
        self.embedded = self.stations[1:] > self.shaft.free_length * (1 + 1e-9)
        middles = (self.stations[1:] + self.stations[:-1]) / 2
        self.depths = -self.shaft.point(middles)[:, 2]
        self.sections = [piles.section_at(depth) for depth in self.depths]
        self._lengths = np.diff(self.stations)

    def local_stiffness(self) -> Array:
        """(elements, 12, 12), in the pile's axes."""
        return np.array(list(map(beam.stiffness, self.sections, self._lengths)))

    def section_motion(self, points: Array, first: float = 0.0) -> tuple[Indices, Array]:
        """How n points move with the rigid sections.

        Returns the (n, 12) dofs that each depends on, and the (n, 3, 12) factors on those. Points
        above the section at the distance `first` from the head move with that section.
        """
        stations = self.stations
        along = np.maximum(self.shaft.along(points), first)
        element_of_point = np.searchsorted(stations, along * (1 + 1e-12), "right") - 1
        element_of_point = np.clip(element_of_point, 0, len(stations) - 2)
        shapes = np.empty((len(points), 6, 12))
        for element in np.unique(element_of_point):
            inside = element_of_point == element
            length = self._lengths[element]
            from_lower_node = (stations[element + 1] - along[inside]) / length
            shapes[inside] = beam.interpolation(self.sections[element], length, from_lower_node)
        link = rigid_link(points - self.shaft.point(along))[:, :3]
        to_global = self.to_local[:6, :6].T
        return self.dofs[element_of_point], link @ to_global @ shapes @ self.to_local


@dataclass(frozen=True)
class BeamPiles:
    """`segments` give the top, bottom and section of each stretch that differs from `section`."""

    section: Section
    segments: tuple[tuple[float, float, Section], ...]

    filled: ClassVar[bool] = False
    material: ClassVar[None] = None  # there are no cells to give one

    @classmethod
    def of(cls, pile: Pile) -> BeamPiles:
        segments = tuple((part.top, part.bottom, pile.section(part.top)) for part in pile.segment)
        return cls(pile.section(), segments)

    @staticmethod
    def check(case: Case) -> list[Caution]:
        """Refuse what this kind of pile cannot model; returns the warnings."""
        pile = case.pile
        yields = not pile.bends_linearly or (pile.yield_moment and soil_of(case).yields)
        if yields and pile.shape == "h" and not load_in_plane(case):
            raise CaseError(
                f"{pile.bending_key}: an H pile has it about one axis only; load it along x "
                "without torque"
            )
        if pile.toe == "open" and (pile.wall or 0) > _THIN_WALL * pile.width:
            cause = (
                "{key} = {wall:g}: an open tube is meshed with a wall of no thickness, so soil "
                "stands where its end bears"
            )
            return [Caution("pile.wall", cause, wall=pile.wall)]
        return []

    @property
    def separable(self) -> bool:
        """Whether the part in the ground is the same for any overhang."""
        return not self.segments

    def section_at(self, depth: float) -> Section:
        for top, bottom, section in self.segments:
            if top <= depth < bottom:
                return section
        return self.section

    def beams(self, frame: FrameNodes) -> list[PileBeam]:
        return [PileBeam(self, frame, pile) for pile in range(len(frame.dofs))]

    def stiffness(self, frame: FrameNodes, mesh: CellMesh | None) -> sp.csr_array:
        """The stiffness of all the piles. Without a `mesh`, that of their parts above ground."""
        matrix = sp.csr_array((frame.size, frame.size))
        for member in self.beams(frame):
            elements = ~member.embedded if mesh is None else slice(None)
            blocks = member.to_local.T @ member.local_stiffness()[elements] @ member.to_local
            dofs = member.dofs[elements]
            matrix = matrix + from_blocks(dofs, dofs, blocks, frame.size)
        return matrix

    def tie_walls(self, frame: FrameNodes, mesh: CellMesh, ties: Constraints) -> None:
        """Add to `ties` the motion of each hole's wall with its beam."""
        for pile in frame.layout.meshed:
            nodes = mesh.surface_nodes(f"wall_{pile + 1}")
            member = PileBeam(self, frame, pile)
            dofs, motion = member.section_motion(mesh.points[nodes], member.shaft.entry)
            ties.tie_blocks(dofs_of(nodes), dofs, motion)

    def displacements(
        self, frame: FrameNodes, cells: Cells, pile: int, axes: Array
    ) -> Callable[[Array], Array]:
        """From all the dofs to deflection, rotation and deflection across, (3, stations)."""
        translation_dofs, rotation_dofs = np.split(frame.dofs[pile], 2, axis=1)
        along, across, _ = axes

        def profiles(u: Array) -> Array:
            translation = u[translation_dofs]
            return np.array([translation @ along, u[rotation_dofs] @ across, translation @ across])

        return profiles

    def translation(self, frame: FrameNodes, cells: Cells, pile: int, depth: float) -> Array:
        """(3, dofs): the displacement of the pile's axis at a depth, in the global axes."""
        member = PileBeam(self, frame, pile)
        point = member.shaft.point(member.shaft.at_depth(depth))
        dofs, motion = member.section_motion(point[None])
        rows = np.zeros((3, frame.size))
        rows[:, dofs[0]] = motion[0]
        return rows
