"""A plan for the layouts that no grid fits: round frames, and Gmsh's quadrilaterals between them.

This module chooses the frames and the rectangle to be paved, and predicts the number of cells.
`paving_gmsh` makes those cells.
"""

import math

import numpy as np

from fem_pile.arrays import Array
from fem_pile.meshing.bricks.collar import Collar, min_circle_radius
from fem_pile.meshing.bricks.contours import circle
from fem_pile.meshing.bricks.grading import BrickSizes
from fem_pile.meshing.bricks.paving_gmsh import PavedArea, pave
from fem_pile.meshing.bricks.plan import NoBricks, Plan, far_rings, has_room_for_far_rings
from fem_pile.meshing.layout import Layout
from fem_pile.meshing.session import GmshStopped, gmsh_session, is_gmsh_error, time_limit

_COLLAR_SHARE = 0.6  # the fraction of the room beside a pile that its collar takes
_MIN_GAP = 0.01  # from a wall to its frame, in pile widths
_MAX_CELLS_PER_SIDE = 10  # the most that a narrow gap may ask for, on a quarter of a frame
_MARGIN = 1.7  # the paved rectangle reaches this many times the radius of a frame or a zone
_GROWTH = 2.0  # the size of an unsplit cell, over its distance from the nearest pile
_MAX_ELONGATION = 40.0  # of a trench, because the cells in it cannot be much longer than wide
_MAX_RETRIES = 2  # a paving that fails is tried again, with more cells round the frames


def _distance_from_edges(layout: Layout) -> float:
    """The least distance from a pile's axis to an edge of the cap, the trench or the ground."""
    distance = math.inf
    for box in (layout.cap, layout.trench, layout.ground):
        if box is None:
            continue
        beyond_sides = np.maximum(box.low - layout.heads, layout.heads - box.high)[:, :2]
        from_outside = np.linalg.norm(np.maximum(beyond_sides, 0), axis=1)
        from_inside = -beyond_sides.max(axis=1)
        distance = min(distance, np.where(from_outside > 0, from_outside, from_inside).min())
    return distance


def _frame_radius(layout: Layout, sizes: BrickSizes, room: float, zone_radii: list[float]) -> float:
    """The radius of every frame, in m. A frame lies on the edge of a zone, or well clear of it.

    `room` is the radius at which a frame would touch another frame or an edge.
    """
    wall = min_circle_radius(layout)
    radius = wall + min(_COLLAR_SHARE * (room - wall), sizes.grading.frame * layout.pile.width)
    for zone_radius in reversed(zone_radii):
        if not 0.8 * radius < zone_radius < 1.3 * radius:
            continue
        if zone_radius < wall + 0.8 * (room - wall):
            radius = zone_radius
        else:
            radius = wall + _COLLAR_SHARE * (min(zone_radius, room) - wall)
    if radius - wall < _MIN_GAP * layout.pile.width:
        raise NoBricks("a pile stands too close to another, or to the edge of the trench")
    return radius


def _cells_per_side(sizes: BrickSizes, frame_radius: float, gap: float, retries: int) -> int:
    """The even number of cells on a quarter of a frame.

    The arcs of unsplit cells must not bulge across the `gap` outside the frame.
    """
    for_gap = min(math.pi / math.sqrt(8 * gap / frame_radius), _MAX_CELLS_PER_SIDE)
    unsplit = math.ceil(max(sizes.cells_per_side, for_gap) / 2) + retries
    return 2 * unsplit


def _surrounding_rectangle(layout: Layout, radius: float) -> Array:
    """The corners (2, 2) of a rectangle well outside the cap, the trench and the piles' circles."""
    centres = layout.heads[:, :2]
    reach = _MARGIN * radius
    parts = [centres - reach, centres + reach]
    for box in (layout.cap, layout.trench):
        if box is not None:
            margin = box.sides[:2].max() / 5
            parts += [box.low[:2] - margin, box.high[:2] + margin]
    points = np.vstack(parts)
    return np.array([points.min(axis=0), points.max(axis=0)])


def _rectangle_nodes(
    layout: Layout, sizes: BrickSizes, corners: Array, growth: float
) -> tuple[Array, Array]:
    """The x and the y of the nodes on the rectangle's sides. An unsplit cell spans four steps."""
    from_piles = np.abs(corners[:, None] - layout.heads[:, :2]).min(axis=(0, 1))
    from_piles = from_piles[::-1]  # a side that runs along x is at a distance in y
    size = np.minimum(1.3 * growth * from_piles, 2 * sizes.largest)
    counts = 2 * np.ceil(np.ptp(corners, axis=0) / size / 2).astype(int)
    x = np.linspace(corners[0, 0], corners[1, 0], 4 * counts[0] + 1)
    y = np.linspace(corners[0, 1], corners[1, 1], 4 * counts[1] + 1)
    return x, y


def _trench_elongation(layout: Layout) -> float:
    """The trench's length over its width, less 1, within the ground; 0 without a trench."""
    if layout.trench is None:
        return 0.0
    sides = np.ptp(np.clip(layout.trench.in_plan, *layout.ground.in_plan), axis=0)
    return float(sides.max() / sides.min() - 1)


class Paving:
    """A plan that is yet to be paved. Only `plan` calls Gmsh. Raises `NoBricks`.

    `retries` is the number of pavings that have failed before this one.
    """

    def __init__(self, layout: Layout, sizes: BrickSizes, retries: int = 0) -> None:
        if sizes.cap_edge:
            raise NoBricks("the edges of a cap on the ground need a grid, and none fits")
        self.layout = layout
        self.sizes = sizes
        self.retries = retries
        self._half_spacing = (layout.clearance + min(layout.pile.outline)) / 2
        self.area = self._area()
        if _trench_elongation(layout) > _MAX_ELONGATION:
            raise NoBricks("a long, narrow trench needs a grid, and none fits")

    def _area(self) -> PavedArea:
        layout = self.layout
        wall = min_circle_radius(layout)
        room = min(self._half_spacing, _distance_from_edges(layout))
        zone_radii = sorted({zone.radius for zone in layout.zones if zone.radius > wall})
        frame_radius = _frame_radius(layout, self.sizes, room, zone_radii)
        paved_radii = [radius for radius in zone_radii if radius > frame_radius]
        gap = min([room, *paved_radii]) - frame_radius
        growth = _GROWTH * 2 / self.sizes.cells_per_side / (1 + self.retries / 2)

        corners = _surrounding_rectangle(layout, max([frame_radius, *paved_radii]))
        if has_room_for_far_rings(layout, corners):
            side_nodes = _rectangle_nodes(layout, self.sizes, corners, growth)
        else:
            corners = layout.ground.in_plan
            side_nodes = None
        return PavedArea(
            corners=corners,
            side_nodes=side_nodes,
            frame_radius=frame_radius,
            cells_per_side=_cells_per_side(self.sizes, frame_radius, gap, self.retries),
            zone_radii=paved_radii,
            growth=growth,
            max_size=2 * self.sizes.largest,
        )

    def unpaved(self) -> Plan:
        """The part of the plan that needs no Gmsh: the collars and the far rings."""
        rays = np.linspace(-1, 1, self.area.cells_per_side + 1)
        collars = {}
        for pile in self.layout.meshed:
            centre = self.layout.heads[pile, :2]
            frame = circle(centre, self.area.frame_radius)
            collars[pile] = Collar(self.layout, self.sizes, centre, frame, rays, rays)
        if self.area.side_nodes is None:
            return Plan(collars, np.zeros((0, 9, 2)))
        return Plan(collars, far_rings(self.layout, self.sizes, *self.area.side_nodes))

    def predicted_cells(self) -> float:
        """About how many cells Gmsh will make, by an empirical formula.

        Each doubling of the distance from a pile adds the same number of cells. The piles count
        separately out to half their spacing, and as one beyond that.
        """
        area = self.area
        piles = len(self.layout.shafts)
        reach = np.ptp(area.corners, axis=0).mean() / 2
        separate_reach = min(self._half_spacing, reach)
        separate = piles * math.log(separate_reach / area.frame_radius)
        shared = max(math.log(reach / separate_reach / math.sqrt(piles)), 0)
        in_open_ground = 90 * (separate + shared + len(area.zone_radii) / 2) / area.growth**2
        at_frames = 12 * area.cells_per_side * piles
        in_trench = 30 * _trench_elongation(self.layout) ** 0.7
        cells = float(in_open_ground + at_frames + in_trench)
        return cells / 2 if self.layout.half else cells

    def plan(self) -> Plan:
        """The whole plan. Raises `NoBricks`."""
        try:
            with gmsh_session(time_limit(self.predicted_cells())) as gmsh:
                paved = pave(gmsh, self.layout, self.area)
        except Exception as error:
            if is_gmsh_error(error) or isinstance(error, GmshStopped):
                raise NoBricks(f"Gmsh could not pave the ground: {error}") from None
            raise
        if paved is None:
            if self.retries < _MAX_RETRIES:
                return Paving(self.layout, self.sizes, self.retries + 1).plan()
            raise NoBricks("the ground between the piles has slivers that no quadrilaterals fill")
        unpaved = self.unpaved()
        paved = _snapped(paved, unpaved, tolerance=1e-5 * self.layout.pile.width)
        return Plan(unpaved.collars, np.concatenate([paved, unpaved.ground]))


def _snapped(paved: Array, unpaved: Plan, tolerance: float) -> Array:
    """Gmsh's cells, with their nodes moved exactly onto those of the collars and the far rings.

    Gmsh places the nodes on a curve less exactly than the joining of the bricks needs.
    """
    from scipy.spatial import KDTree

    outer_rings = [collar.outer.cells() for collar in unpaved.collars.values()]
    exact = np.concatenate([unpaved.ground, *outer_rings]).reshape(-1, 2)
    distance, nearest = KDTree(exact).query(paved)
    return np.where(distance[..., None] < tolerance, exact[nearest], paved)
