r"""Rings of cells between contours, and the corner rays that end in them.

Within one ring and one side, a point has two coordinates. `along` is its position on the side, as
in `contours`. `across` is 0 on the ring's contour nearer the wall, and 1 on the further one.

A corner ray ends within a ring. It runs halfway across, and there turns to meet the diagonal, which
is the ray from the corner itself. Two cells then become one, by way of three::

    across = 1    +-----------+
                  |         / |
                  |   C   /   |
    across = 0.5  +-----+     |
                  |  A  |  B  |
    across = 0    +-----+-----+
           diagonal  corner   next
                       ray    ray

The corner ray on the other side of the diagonal does the same. Together they make a *loop* round
the corner.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from fem_pile.arrays import Array
from fem_pile.meshing.bricks.contours import on_contour
from fem_pile.meshing.bricks.prisms import UNIT_SQUARE, prisms

Quad = list[tuple[float, float]]  # a cell's four corners, each as (along, across)

# (9 nodes, 4 corners): bilinear interpolation from a quadrilateral's corners to its nodes.
_BILINEAR = np.prod(1 - np.abs(UNIT_SQUARE[:, None] - UNIT_SQUARE[:4]), axis=2)


def _between(first_ray: float, second_ray: float, across: float = 1.0) -> Quad:
    """The cell between two rays, which goes this far across its ring."""
    return [(first_ray, 0), (second_ray, 0), (second_ray, across), (first_ray, across)]


def _ending(diagonal: float, corner_ray: float, next_ray: float) -> list[Quad]:
    """The cells A, B and C of the sketch above."""
    return [
        _between(diagonal, corner_ray, 0.5),
        [(corner_ray, 0), (next_ray, 0), (next_ray, 1), (corner_ray, 0.5)],
        [(diagonal, 0.5), (corner_ray, 0.5), (next_ray, 1), (diagonal, 1)],
    ]


@dataclass(frozen=True)
class Rings:
    """The cells between a series of contours. Rings are counted from the wall.

    Attributes
    ----------
    contours
        (2 x rings + 1, 5): the edges and the middles of the rings, in turn.
    rays
        For each side, the positions of the rays that cross all the rings, from -1 to 1.
    corner_rays
        Their rising distances from the corner, as fractions of the distance to the first of `rays`.
    last_rings
        The ring in which each corner ray ends. A ray nearer the corner ends in an earlier ring.
    """

    contours: Array
    rays: Sequence[Array]
    corner_rays: Sequence[float] = ()
    last_rings: Sequence[int] = ()

    def cells(self) -> Array:
        """The quadrilaterals of all the rings."""
        return np.concatenate([self._in_plan(*part) for part in self._sides_of_rings()])

    def rings_from_wall(self) -> Array:
        """(cells, 9): how many rings from the wall each node of `cells` lies."""
        counts = []
        for ring, _, quads in self._sides_of_rings():
            across = np.array(quads)[..., 1]
            counts.append(ring + across @ _BILINEAR.T)
        return np.concatenate(counts)

    def without_corner_rays(self) -> Self:
        return replace(self, corner_rays=(), last_rings=())

    def ending_corner_rays(self) -> Array:
        """The prisms of a level that has the corner rays at its top, and none at its bottom.

        The loops round a corner become nested cups. The innermost loop has the highest floor, and
        under each floor lie prisms that widen to the next loop.
        """
        steps = len(self.corner_rays) + 1
        parts = []
        for ring, side, quads in self._sides_of_rings():
            parts += self._under_loops(ring, side)
            bottom = 1 - self._enclosing_loops(ring, side, quads) @ _BILINEAR.T / steps
            parts.append(prisms(self._in_plan(ring, side, quads), bottom=bottom))
        return np.concatenate(parts)

    def _sides_of_rings(self) -> Iterator[tuple[int, int, list[Quad]]]:
        """Each ring and side, with its cells."""
        for ring in range(len(self.contours) // 2):
            for side in range(4):
                inner_rays = self.rays[side][1:-1]
                quads = [_between(first, second) for first, second in pairwise(inner_rays)]
                for diagonal, rays in self._corners(side):
                    quads += self._beside_corner(ring, diagonal, rays)
                yield ring, side, quads

    def _corners(self, side: int) -> Iterator[tuple[float, list[float]]]:
        """For each end of a side: its position, and those of its corner rays and the next ray."""
        rays = self.rays[side]
        fractions = [*self.corner_rays, 1.0]
        for diagonal, next_ray in ((rays[0], rays[1]), (rays[-1], rays[-2])):
            yield diagonal, [diagonal + (next_ray - diagonal) * part for part in fractions]

    def _beside_corner(self, ring: int, diagonal: float, rays: list[float]) -> list[Quad]:
        """The cells of one ring between a diagonal and the last of `rays`."""
        ended = [last_ring for last_ring in self.last_rings if last_ring < ring]
        remaining = rays[len(ended) :]
        if ring not in self.last_rings:
            return [_between(*pair) for pair in pairwise([diagonal, *remaining])]
        ending = _ending(diagonal, remaining[0], remaining[1])
        return ending + [_between(*pair) for pair in pairwise(remaining[1:])]

    def _in_plan(self, ring: int, side: int, quads: Sequence[Quad]) -> Array:
        """The quadrilaterals of these cells. The contour varies quadratically across the ring."""
        near, middle, far = self.contours[2 * ring : 2 * ring + 3]
        nodes = _BILINEAR @ np.array(quads)
        along = nodes[..., 0]
        across = nodes[..., 1:]
        bulge = 2 * across * (1 - across) * (2 * middle - near - far)
        return on_contour(near + across * (far - near) + bulge, side, along)

    def _enclosing_loops(self, ring: int, side: int, quads: Sequence[Quad]) -> Array:
        """(cells, 4): how many loops each corner of these cells lies on or within."""
        along, across = np.moveaxis(np.array(quads), 2, 0)
        loops = np.zeros(along.shape)
        for diagonal, rays in self._corners(side):
            for ray, last_ring in zip(rays[:-1], self.last_rings, strict=True):
                nearer_corner = abs(along - diagonal) <= abs(ray - diagonal)
                before_turn = ring + across <= last_ring + 0.5
                loops[nearer_corner & before_turn] += 1
        return loops

    def _under_loops(self, ring: int, side: int) -> list[Array]:
        """The prisms from the floor of each loop down to the floor of the next, in one ring."""
        steps = len(self.corner_rays) + 1
        parts = []
        for diagonal, rays in self._corners(side):
            for loop, last_ring in enumerate(self.last_rings):
                if ring > last_ring:
                    continue
                floor = _between(diagonal, rays[loop], 0.5 if ring == last_ring else 1.0)
                next_floor = _between(diagonal, rays[loop + 1])
                upper, lower = self._in_plan(ring, side, [floor, next_floor])
                top = (loop + 1) / steps
                bottom = (loop + 2) / steps
                parts.append(prisms(upper[None], lower[None], top, bottom))
        return parts
