"""Where the piles stand, and the cap that joins them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fem_pile.case.tables.base import (
    AxialStiffness,
    BendingStiffness,
    Count,
    Depth,
    Invalid,
    Length,
    Modulus,
    Number,
    Size,
    Table,
    Word,
)
from fem_pile.case.tables.load import Load, restraint
from fem_pile.case.tables.pile import Pile, Rake

MAX_PILES = 400


@dataclass(frozen=True)
class Placement:
    """A pile's head position, and the lean of its toe towards +x and +y in degrees."""

    x: float
    y: float
    rake: float = 0.0
    rake_y: float = 0.0

    @property
    def slope(self) -> tuple[float, float]:
        """Change of x and y for each metre of depth."""
        return math.tan(math.radians(self.rake)), math.tan(math.radians(self.rake_y))

    @property
    def cosine(self) -> float:
        """Depth gained for each metre along the pile."""
        return 1 / math.hypot(1, *self.slope)


class Group(Table):
    """A grid of piles centred on the origin, or piles at any positions."""

    synonyms: ClassVar[dict[str, str]] = {
        "nx": "columns",
        "ny": "rows",
        "spacing_x": "spacing",
        "spacing_y": "row_spacing",
    }

    columns: Annotated[Count, Field(ge=1, le=MAX_PILES)] = 1
    """The number of piles along x: one behind another, under a load along x."""
    rows: Annotated[Count, Field(ge=1, le=MAX_PILES)] = 1
    """The number of piles along y: side by side, under a load along x. It is not the number of
    leading and trailing rows, so `ny` is the clearer name."""
    spacing: Size | None = None
    """Centre to centre, along x."""
    row_spacing: Size | None = None
    """Centre to centre, along y. Default: `spacing`."""
    positions: (
        Annotated[tuple[tuple[Length, Length], ...], Field(min_length=1, max_length=MAX_PILES)]
        | None
    ) = None
    """`[[x, y], ...]` of the heads, in place of a grid."""
    rake: tuple[Rake, ...] | None = None
    """The lean of each toe towards +x: in the order of `positions`, or by x then y. Default:
    `pile.rake`."""
    rake_y: tuple[Rake, ...] | None = None
    """Likewise, towards +y. Default: 0."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = self.columns * self.rows
        if self.positions is not None:
            if count > 1 or self.spacing or self.row_spacing:
                problem = "give either positions or columns, rows and spacing"
                raise Invalid("positions", self.positions, problem)
            count = len(self.positions)
        elif count > MAX_PILES:
            raise Invalid("rows", self.rows, f"makes {count} piles; the limit is {MAX_PILES}")
        elif not self.spacing and (self.columns > 1 or (self.rows > 1 and not self.row_spacing)):
            raise Invalid("spacing", None, "is missing; give the distance between pile centres")
        elif count == 1 and self.spacing and not {"columns", "rows"} & self.model_fields_set:
            raise Invalid("columns", None, "is missing; say how many piles the spacing is for")
        for key in ("rake", "rake_y"):
            angles = getattr(self, key)
            if angles is not None and len(angles) != count:
                raise Invalid(key, angles, f"give one angle for each of the {count} piles")
        return self

    def placements(self, rake: float = 0.0) -> tuple[Placement, ...]:
        """The piles, ordered by x then y. `rake` applies unless the group lists its own."""
        dx = (self.spacing or 0.0) if self.columns > 1 else 0.0
        dy = (self.row_spacing or self.spacing or 0.0) if self.rows > 1 else 0.0
        points = self.positions or [
            ((i - (self.columns - 1) / 2) * dx, (j - (self.rows - 1) / 2) * dy)
            for i in range(self.columns)
            for j in range(self.rows)
        ]
        rakes = self.rake or [rake] * len(points), self.rake_y or [0.0] * len(points)
        piles = [Placement(x, y, a, b) for (x, y), a, b in zip(points, *rakes, strict=True)]
        return tuple(sorted(piles, key=lambda pile: (pile.x, pile.y)))


class Cap(Table):
    """The cap. Its underside is at the pile heads."""

    model: Annotated[Literal["rigid", "beam", "solid"], Word] = "rigid"
    """A rigid body, which may tilt; Euler-Bernoulli beams between neighbouring piles; or, in 3D, a
    block of cells."""
    EI: BendingStiffness | None = None
    """Of a beam cap, about both axes."""
    EA: AxialStiffness | None = None
    """Of a beam cap. By default it does not stretch."""
    GJ: BendingStiffness | None = None
    """Of a beam cap. Default: EI/(1 + ν)."""
    E: Modulus | None = None
    """Young's modulus of a solid cap."""
    nu: Annotated[Number, Field(ge=0, lt=0.5)] = 0.2
    """Poisson's ratio."""
    thickness: Size | None = None
    """Of a solid cap."""
    edge: Depth | None = None
    """How far a solid cap, or a rigid one on the ground, reaches beyond the outer piles. Default:
    half a pile width."""
    contact: bool | None = None
    """Rests a rigid or solid cap on the ground, and needs `pile.overhang = 0`. Default: true for a
    solid cap with no overhang."""
    connection: Annotated[Literal["fixed", "pinned"] | float, restraint("fixed", "pinned")] = (
        "fixed"
    )
    """The joint of each head to the cap. A number is a stiffness in kNm/rad about both bending
    axes. A pin still passes torque. Solid piles in a solid cap must be fixed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in {"rigid": (), "beam": ("EI",), "solid": ("E", "thickness")}[self.model]:
            if getattr(self, key) is None:
                raise Invalid(key, None, f"is missing; a {self.model} cap needs it")
        if self.contact and self.model == "beam":
            raise Invalid("contact", True, "a beam cap has no underside; use rigid or solid")
        return self

    @property
    def pinned(self) -> bool:
        return self.connection in ("pinned", 0.0)


def _clearance(pile: Pile, a: Placement, b: Placement) -> float:
    """Least horizontal clear distance between two piles, from head to toe."""
    dx, dy = b.x - a.x, b.y - a.y
    vx, vy = b.slope[0] - a.slope[0], b.slope[1] - a.slope[1]
    drop = pile.overhang + pile.length * min(a.cosine, b.cosine)
    t = min(max(-(dx * vx + dy * vy) / (vx**2 + vy**2), 0), drop) if vx or vy else 0.0
    dx, dy = abs(dx + t * vx), abs(dy + t * vy)
    stretch = (1 / a.cosine + 1 / b.cosine) / 2
    if pile.round:
        return math.hypot(dx, dy) - pile.width * stretch
    return max(dx - pile.outline[0] * stretch, dy - pile.outline[1] * stretch)


def check_overlap(pile: Pile, group: Group) -> None:
    """Refuse piles that touch or cross."""
    for a, b in combinations(group.placements(pile.rake), 2):
        if _clearance(pile, a, b) <= 1e-6 * pile.width:
            if _clearance(pile, Placement(a.x, a.y), Placement(b.x, b.y)) > 1e-6 * pile.width:
                key = "rake" if group.rake else "rake_y"
            elif group.positions:
                key = "positions"
            else:
                key = "row_spacing" if a.x == b.x and group.row_spacing else "spacing"
            key = key if getattr(group, key) else "spacing" if group.spacing else "positions"
            raise Invalid(
                f"group.{key}",
                getattr(group, key),
                f"the piles at ({a.x:g}, {a.y:g}) and ({b.x:g}, {b.y:g}) overlap; "
                f"keep their centres more than the width {pile.width:g} m apart",
            )


def check_pins(piles: Sequence[Placement], load: Load, width: float) -> None:
    """Refuse a moment that would topple a cap on one pin, or about one line of pins."""
    if load.held or load.spring or not (load.M or load.T):
        return
    first, last = piles[0], max(piles, key=lambda p: math.hypot(p.x - piles[0].x, p.y - piles[0].y))
    dx, dy = last.x - first.x, last.y - first.y
    slack = 1e-6 * width * math.hypot(dx, dy)
    if any(abs((pile.x - first.x) * dy - (pile.y - first.y) * dx) > slack for pile in piles):
        return
    x, y = load.heading
    topples = load.M and (len(piles) == 1 or abs(x * dy - y * dx) > slack)
    if topples or (load.T and len(piles) == 1 and first.cosine < 1):
        moment = f"M = {load.M:g}" if topples else f"T = {load.T:g}"
        problem = f"the cap would turn freely on its pins under {moment} kNm; give a stiffness"
        raise Invalid("cap.connection", "pinned", problem)
