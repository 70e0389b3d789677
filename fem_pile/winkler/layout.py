"""The piles and their cap in the load's axes: what is joined to what.

The dofs `q` are the six of the load point if the cap is rigid, and six for each head if it bends.
Where the heads can turn in the cap, each adds its two rotations relative to the cap.
"""

from dataclasses import dataclass

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case, Placement
from fem_pile.structure.beam import local_axes
from fem_pile.structure.cap import (
    grillage_stiffness,
    head_points,
    joint_stiffness,
    load_sharing,
    member_section,
    rigid_motion,
)
from fem_pile.structure.head import load_axes
from fem_pile.winkler.curves import axial
from fem_pile.winkler.curves.site import Stratum, in_trench
from fem_pile.winkler.elastic_rods import head_springs
from fem_pile.winkler.group import p_multipliers
from fem_pile.winkler.members.bending import Bending
from fem_pile.winkler.members.rod import Rod
from fem_pile.winkler.shaft import Shaft

OUT_OF_PLANE = np.array([False, True, False, True, False, True])
# A pile's own y points against its second plane, so that the plane lies across the load.
_PLANES, _SIGNS = [0, 4, 1, 3], np.array([[1.0], [1.0], [-1.0], [1.0]])


@dataclass(frozen=True, eq=False)
class Joint:
    """Where one pile meets the cap. Rows are in the pile's own axes, and multiply q[dofs]."""

    shafts: tuple[Shaft, Shaft]
    dofs: slice | np.ndarray
    axes: Array  # (3, 3): its planes of bending and its downward axis, in the load's axes
    turn: Array  # (2, 2): from its planes of bending to along and across the load
    bending: Array  # (4, dofs): each plane's deflection and slope
    settlement: Array
    twist: Array
    axial_stiffness: float  # 0 where t-z curves take its place
    torsional_stiffness: float  # likewise


class Layout:
    """`frame` is the stiffness on q of all that is linear: the cap, joints and head springs."""

    def __init__(self, case: Case) -> None:
        self.case, self.width, piles = case, case.pile.width, case.placements
        self.axes = load_axes(case.load)
        self._heads = head_points(case) @ self.axes[:3, :3].T
        self._bends = case.cap.model == "beam" and len(piles) > 1
        joint = joint_stiffness(case.cap, case.pile)
        cap = 6 * len(piles) if self._bends else 6
        count = cap if joint is None else cap + 2 * len(piles)
        self.frame, self.sharing = np.zeros((count, count)), np.eye(count, 6)
        if self._bends:
            section = member_section(case.cap, case.pile)
            self.frame[:cap, :cap] = grillage_stiffness(self._heads, section)
            self.sharing[:cap] = load_sharing(self._heads, self.width)
        index = np.arange(count)
        self.frame[index[cap:], index[cap:]] = joint or 0.0
        self.is_rotation = (index % 6 > 2) | (index >= cap)
        self.out_of_plane = index % 2 == 1
        self.shafts: dict[tuple[float, bool, bool], Shaft] = {}
        self._springs: dict[Shaft, tuple[float, float]] = {}
        self._rods: dict[Shaft, axial.AxialSprings] = {}
        motions = rigid_motion(self._heads).reshape(-1, 6, 6) if piles[1:] else np.eye(6)[None]
        self.joints = [
            self._join(pile, i, motions[i], None if joint is None else cap + 2 * i)
            for i, pile in enumerate(piles)
        ]
        self.length = max(float(shaft.beam.s[-1]) for shaft in self.shafts.values())

    def _shaft(self, pile: Placement, across: bool) -> Shaft:
        key = (pile.cosine, in_trench(self.case, pile), across and self.case.pile.shape == "h")
        if key not in self.shafts:
            self.shafts[key] = Shaft(self.case, *key)
        return self.shafts[key]

    def _head_springs(self, shaft: Shaft) -> tuple[float, float]:
        if shaft not in self._springs:
            case, depth = self.case, shaft.depth
            axial.check(case, shaft.column)
            along, around = head_springs(case, shaft)
            if axial.has_axial_curves(shaft.column):
                quarters = (depth[:-1, None] + np.diff(depth)[:, None] * [0.25, 0.75]).ravel()
                springs = axial.AxialSprings(shaft.column, case.pile, quarters)
                self._rods[shaft] = springs
                along = 0.0
                if case.winkler.torsion != "elastic" and springs.secant(0 * quarters).any():
                    around = 0.0
            self._springs[shaft] = along, around
        return self._springs[shaft]

    def _join(self, pile: Placement, index: int, motion: Array, rotations: int | None) -> Joint:
        """Join a pile to the cap. `rotations` is the first of the two dofs of its joint."""
        plan, flip = self.axes[:3, :3], np.array([[1.0], [-1.0], [1.0]])
        down = plan @ (*pile.slope, -1.0)
        axes = facing = local_axes(down)
        if self.case.pile.shape == "h" and plan[0, 1]:  # its section does not turn with the load
            axes = local_axes(down, plan[:, 0])
        local = np.zeros((6, 6))
        local[:3, :3] = local[3:, 3:] = axes
        start = 6 * index if self._bends else 0
        dofs: slice | np.ndarray = slice(start, start + 6)
        local = local if self._bends else local @ motion
        if rotations is not None:
            dofs = np.r_[dofs, rotations, rotations + 1]
            local = np.hstack([local, np.eye(6)[:, [4, 3]]])
        shafts = self._shaft(pile, False), self._shaft(pile, True)
        springs = self._head_springs(shafts[0])
        self.frame[block(dofs)] += local[[2, 5]].T * springs @ local[[2, 5]]
        turn = np.eye(2) if axes is facing else (flip * facing)[:2] @ (flip * axes)[:2].T
        bending = _SIGNS * local[_PLANES]
        return Joint(shafts, dofs, flip * axes, turn, bending, local[2], local[5], *springs)

    def bending(self, planes: int) -> list[Bending]:
        """The piles as members that bend in one plane or in both."""
        x = self.axes[:3, 0]  # the way that the soil moves
        return [
            Bending(i, j.shafts[:planes], j.dofs, j.bending[: 2 * planes], j.axes[:planes] @ x)
            for i, j in enumerate(self.joints)
        ]

    def rods(self, planes: int) -> list[Rod]:
        """The piles on t-z curves, as members that settle. With both planes they may twist too."""
        rods = []
        for i, joint in enumerate(self.joints):
            shaft = joint.shafts[0]
            if shaft not in self._rods:
                continue
            link = [joint.settlement]
            rigidity = [shaft.EA]
            if planes == 2 and not joint.torsional_stiffness:
                arm = axial.torsion_arm(self.case.pile)
                link.append(arm * joint.twist)
                rigidity.append(shaft.GJ / arm**2)
            stiffness = np.array(rigidity) / shaft.beam.h
            shafts = (shaft,) * len(link)
            rods.append(Rod(i, shafts, joint.dofs, np.array(link), self._rods[shaft], stiffness))
        return rods

    @property
    def planar(self) -> bool:
        """Whether the foundation and its load are symmetric about the plane of the load."""
        case, joints = self.case, self.joints
        oblique = case.load.heading[1] and (case.pile.shape == "h" or case.ground.movement)
        leaning = any(abs(joint.axes[2, 1]) > 1e-14 for joint in joints)
        if oblique or leaning or any(load.T for load in case.loads):
            return False
        if len(joints) == 1:
            return True
        x, y, _ = (self._heads - self._heads.mean(axis=0)).round(9).T
        if not y.any() or self._bends:
            return not y.any()
        kinds = [(round(joint.axes[2, 0], 12), joint.shafts[0]) for joint in joints]
        shares = [p_multipliers(case, way).round(9) for way in (1.0, -1.0)]
        sides = [set(zip(x, side * y, kinds, *shares, strict=True)) for side in (1, -1)]
        return sides[0] == sides[1]

    @property
    def strata(self) -> list[Stratum]:
        """The strata that any pile meets."""
        return [stratum for shaft in self.shafts.values() for stratum in shaft.beside.strata]


def block(dofs: slice | np.ndarray) -> tuple[slice | np.ndarray, ...]:
    """The index of a square block."""
    return (dofs, dofs) if isinstance(dofs, slice) else np.ix_(dofs, dofs)
