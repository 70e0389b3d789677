"""A pile in its soil, in one plane: the elements, and the springs and soil movement along them."""

import copy
import math
from functools import cached_property

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.errors import CaseError
from fem_pile.structure.head import gauge_depth
from fem_pile.winkler.beam.elements import Beam, gauss_points
from fem_pile.winkler.beam.hinges import Hinges, bends_nonlinearly, elastic_rigidity
from fem_pile.winkler.curves.models import sites, timoshenko
from fem_pile.winkler.curves.site import Column
from fem_pile.winkler.curves.springs import Springs
from fem_pile.winkler.curves.toe import toe_springs

MERGE = 1e-7  # boundaries closer than this fraction of the pile's length share a node
MAX_ELEMENTS = 1_000_000  # over all piles


def element_count(case: Case) -> int:
    """Elements from head to toe: 200, or five to a width if that is more, before refinement."""
    pile, mesh = case.pile, case.mesh
    count = mesh.elements or min(max(200, 5 * (pile.length + pile.overhang) / pile.width), 4000)
    if not mesh.elements and timoshenko(case):
        count *= 4  # its error falls as h^2, not h^4
    count = max(round(count * 2 ** min(mesh.refinement, 30)), 2)
    if count * len(case.placements) > MAX_ELEMENTS:
        key = "refinement" if mesh.refinement > 0 else "elements"
        raise CaseError(
            f"mesh.{key} = {getattr(mesh, key) or count:g}: makes over {MAX_ELEMENTS} elements "
            "in all; lower it"
        )
    return count


def nodes(
    top: float, bottom: float, breaks: list[float], count: int, merge: float = MERGE
) -> Array:
    """About `count` near-equal elements, with a node on each break."""
    slack, edges = merge * (bottom - top), [top]
    for depth in sorted(breaks):
        if edges[-1] + slack < depth < bottom - slack:
            edges.append(depth)
    edges.append(bottom)
    marks = np.round((np.array(edges) - top) / (bottom - top) * count)
    marks = np.append(0, np.cumsum(np.maximum(np.diff(marks), 1)))
    return np.interp(np.arange(marks[-1] + 1), marks, edges)


class Shaft:
    """The pile at a lean whose `cosine` is given, bending along x or `across` it."""

    def __init__(self, case: Case, cosine: float, in_trench: bool, across: bool = False) -> None:
        pile, self.cosine = case.pile, cosine
        self.in_trench = in_trench
        toe = pile.length * cosine
        if case.ground.scour >= toe * (1 - 1e3 * MERGE):
            raise CaseError(
                f"ground.scour = {case.ground.scour:g}: must end above the toe, at depth {toe:g}"
            )
        if -pile.overhang >= toe * (1 - 1e3 * MERGE):
            raise CaseError(
                f"pile.overhang = {pile.overhang:g}: must leave the head above the toe, "
                f"at depth {toe:g}"
            )
        self.column = Column(case, toe, in_trench)
        georgiadis = len(self.column.strata) > 1 and case.winkler.georgiadis
        self.sites = sites(self.column, pile.outline[not across], georgiadis)
        self._movement = np.transpose(case.ground.movement or [(0.0, 0.0)])
        self.moves = bool(case.ground.movement)
        steps = [depth for segment in pile.segment for depth in (segment.top, segment.bottom)]
        # Depths at which the soil reaction may jump.
        self.jumps = [self.column.surface, *self.column.bottoms[:-1]]
        if self.moves:
            self.jumps += [self._movement[0, 0], self._movement[0, -1]]
        breaks = [0.0, *self.jumps, *steps, *([case.water.depth] if case.water else [])]
        if (gauged := gauge_depth(case)) is not None:
            breaks.append(gauged)
        count, hinged = element_count(case), not across and bends_nonlinearly(case)
        # The forces in a sliver of an element would drown in the round-off of its hinge.
        merge = max(MERGE, 0.05 / count) if bends_nonlinearly(case) else MERGE
        self.depth = nodes(0.0 - pile.overhang, toe, breaks, count, merge)
        middle = (self.depth[1:] + self.depth[:-1]) / 2
        EI, GA = np.empty(len(middle)), np.full(len(middle), np.inf)
        sections, shears = np.searchsorted(steps, middle, "right"), timoshenko(case)
        for number, top in enumerate([-math.inf, *steps]):
            if (here := sections == number).any():
                section = pile.section(top)
                own = section.EI_across if across else section.EI
                EI[here] = elastic_rigidity(case, top) if hinged else own
                if shears:
                    GA[here] = section.GA_across if across else section.GA
        self._pile, self._tops = pile, np.array([-math.inf, *steps])[sections]
        s = (self.depth - self.depth[0]) / cosine
        self.points = gauss_points(self.depth)
        self.springs = Springs(self.sites, self.points)
        self.toe = toe_springs(self.sites, case.winkler)
        self.beam = Beam(s, EI, GA, self.springs.turns, self.toe is not None)
        self._kept: tuple[Array, Springs] | None = None
        self.hinges = Hinges(case, self.beam, middle, sections) if hinged else None

    def moduli(self, size: Array) -> tuple[Array, Array, Array | float]:
        """The secants and tangents of the beam's springs, and d|m|/d|p| at its Gauss points."""
        beam = self.beam
        if not (beam.turns or beam.has_toe):
            return *self.springs.moduli(size), 0.0
        parts: list[tuple[Array, ...]] = [self.springs.moduli(size[beam.lateral])]
        if beam.turns:
            p = parts[0][0] * size[beam.lateral]
            parts.append(self.springs.moment_moduli(size[beam.rotational], p))
        if self.toe is not None:
            parts.append(self.toe.moduli(size[beam.toe]))
        secant, tangent = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
        return secant, tangent, parts[1][2] if beam.turns else 0.0

    @cached_property
    def movement(self) -> Array:
        """The soil's own deflection or slope at each of the beam's springs, at the full load."""
        parts = [self.free_field(self.points)]
        if self.beam.turns:
            parts.append(self.free_slope(self.points))
        if self.toe is not None:
            parts += [self.free_field(self.depth[-1:]), self.free_slope(self.depth[-1:])]
        return np.concatenate(parts)

    @cached_property
    def EA(self) -> Array:
        """Of each element."""
        used, index = np.unique(self._tops, return_inverse=True)
        return np.array([self._pile.section(top).EA for top in used])[index]

    @cached_property
    def GJ(self) -> Array:
        """Of each element."""
        used, index = np.unique(self._tops, return_inverse=True)
        return np.array([self._pile.section(top).GJ for top in used])[index]

    @cached_property
    def beside(self) -> Column:
        """The column without the strata above a buried head, which only lend their weight."""
        column = copy.copy(self.column)
        column.strata = [s for s in column.strata if s.bottom > self.depth[0]]
        return column

    def free_slope(self, depth: Array) -> Array:
        """The rate of `free_field` along the pile, just above each depth."""
        listed, moved = self._movement
        rise, run = np.diff(moved), np.diff(listed)
        slopes = np.divide(rise, run, out=0 * rise, where=run > 0)
        return np.asarray(self.cosine * np.pad(slopes, 1)[np.searchsorted(listed, depth)])

    def free_field(self, depth: Array) -> Array:
        """The soil's own movement along x at the full load; none outside the listed depths."""
        return np.interp(depth, self._movement[0], self._movement[1], left=0.0, right=0.0)

    @cached_property
    def ceiling(self) -> Array:
        """The largest moduli that count against buckling; infinite unless a curve is steep."""
        return self.springs.disturbed(steep_only=True)

    @cached_property
    def least_modulus(self) -> Array:
        """A trace of stiffness, for an iteration in which every spring is slack or has yielded."""
        probes = np.outer([1e-2, 1.0], np.full(self.springs.count, self.springs.width))
        return np.asarray(1e-6 * np.abs(self.springs.moduli(probes)[0]).max(axis=0))

    @cached_property
    def stations(self) -> Array:
        """The depths that every profile has: the nodes, and both sides of each jump."""
        step = 2 * MERGE * (self.depth[-1] - self.depth[0])
        sides = np.add.outer(self.jumps, [-step, 0.0, step]).ravel()
        sides = sides[(sides > self.depth[0]) & (sides < self.depth[-1])]
        if self.depth[0] >= self.column.surface:
            sides = sides[sides > self.column.surface + 2 * step]
        nearest = self.depth[np.searchsorted(self.depth, sides - step / 4)]
        return np.union1d(self.depth, sides[np.abs(nearest - sides) > step / 4])

    def _springs_at(self, depth: Array) -> Springs:
        """A head on a boundary in the ground belongs to the layer below."""
        head, toe = self.depth[[0, -1]]
        buried = head > self.column.surface
        return Springs(self.sites, np.maximum(depth, head + MERGE * toe) if buried else depth)

    def _known(self, depth: Array) -> tuple[Array, Springs]:
        """Depths and their springs, which are made once: the stations, and the first `depth`."""
        if self._kept is None:
            depth = np.union1d(self.stations, depth)
            self._kept = depth, self._springs_at(depth)
        return self._kept

    def secants(self, depth: Array, y: Array, rotation: Array) -> Array:
        """(2, depths): p/y and m/rotation, at increasing depths."""

        def of(springs: Springs, y: Array, rotation: Array) -> Array:
            secant = springs.moduli(y)[0]
            turning = springs.moment_moduli(rotation, secant * y)[0] if springs.turns else 0 * y
            return np.array([secant, turning])

        known, springs = self._known(depth)
        nearest = np.minimum(np.searchsorted(depth, known), len(depth) - 1)
        found, among = np.full((2, len(depth)), np.nan), depth[nearest] == known
        found[:, nearest[among]] = of(springs, y[nearest], rotation[nearest])[:, among]
        if (new := np.isnan(found[0])).any():
            found[:, new] = of(self._springs_at(depth[new]), y[new], rotation[new])
        return found

    @cached_property
    def peak(self) -> tuple[Array, Array]:
        """Depths that include the stations, and the largest resistance there; NaN if unlimited."""
        depth, springs = self._known(self.stations)
        peak = springs.peak()
        return depth, np.where(np.isfinite(peak), peak, np.nan)
