"""The pile and its cross-section."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fem_pile.case.tables.base import (
    Angle,
    AxialStiffness,
    BendingStiffness,
    Invalid,
    Length,
    Modulus,
    Moment,
    Number,
    Size,
    Table,
    Word,
)
from fem_pile.case.tables.bending import MomentCurvature
from fem_pile.case.tables.concrete import Concrete, ReinforcedSection
from fem_pile.errors import CaseError

Rake = Annotated[Angle, Field(ge=-45, le=45)]


@dataclass(frozen=True)
class Section:
    """Rigidities in kN and m. `EI` and `GA` resist H; the `_across` pair resists load along y."""

    EA: float
    EI: float
    GA: float
    EI_across: float
    GA_across: float
    GJ: float


class Segment(Table):
    """A stretch of the pile, between two depths, with rigidities of its own."""

    top: Length
    """The depth at which it starts; negative above the ground."""
    bottom: Length
    """The depth at which it ends."""
    EI: BendingStiffness | None = None
    """Its bending rigidity."""
    EA: AxialStiffness | None = None
    """Default: the pile's, in proportion to `EI`."""
    GA: AxialStiffness | None = None
    """Default: the pile's, in proportion to `EI`."""
    moment_curvature: MomentCurvature | None = None
    """Its own relation. With neither this nor `concrete`, it is linear."""
    concrete: Concrete | None = None
    """Its own reinforced section."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bottom <= self.top:
            raise Invalid("bottom", self.bottom, f"must be deeper than top = {self.top:g}")
        if self.EI is None and self.moment_curvature is None and self.concrete is None:
            raise Invalid("EI", None, "is missing; add it, a moment_curvature or concrete")
        return self


class Pile(Table):
    """One pile; all piles of a group are alike. See docs/piles.md."""

    synonyms: ClassVar[dict[str, str]] = {"segments": "segment", "diameter": "width"}

    shape: Annotated[Literal["circle", "pipe", "square", "box", "h"], Word] = "circle"
    """The section. Shear areas are Cowper's for a circle, pipe or square, and the webs' for a box
    or H."""
    width: Size
    """The diameter or outside width; the flange width of an H."""
    wall: Size | None = None
    """The thickness of a pipe or box; the web of an H."""
    flange: Size | None = None
    """The flange thickness of an H. Default: `wall`."""
    section_depth: Size | None = None
    """The overall depth of an H. Default: `width`."""
    axis: Annotated[Literal["strong", "weak"], Word] = "strong"
    """The axis about which a load along x bends an H."""
    length: Size
    """From the ground to the toe, along the pile."""
    overhang: Length = 0.0
    """From the ground up to the head. A negative value buries the head."""
    toe: Annotated[Literal["closed", "open"], Word] = "closed"
    """`open` leaves the soil inside a pipe or box."""
    rake: Rake = 0.0
    """The lean of the toe towards +x."""
    E: Modulus | None = None
    """Young's modulus. It may be left out if `EI`, `moment_curvature` or `concrete` is given."""
    nu: Annotated[Number, Field(ge=0, lt=0.5)] = 0.3
    """Poisson's ratio."""
    EI: BendingStiffness | None = None
    """Replaces the section's bending rigidity."""
    EA: AxialStiffness | None = None
    """Replaces the section's axial rigidity."""
    GA: AxialStiffness | None = None
    """Replaces the section's shear rigidity."""
    yield_moment: Annotated[Moment, Field(gt=0)] | None = None
    """For plastic hinges and capacity. It also levels a moment-curvature relation."""
    moment_curvature: MomentCurvature | None = None
    """Nonlinear bending. Its first slope takes the place of `EI`."""
    concrete: Concrete | None = None
    """A reinforced section, from which the moment-curvature relation is computed."""
    model: Annotated[Literal["beam", "solid"], Word] = "beam"
    """3D: a beam tied to the wall of a hole, or a body of cells."""
    segment: Annotated[tuple[Segment, ...], Field(max_length=200)] = ()
    """Stretches of a beam pile with other rigidities, top down."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shape in ("circle", "square") and self.wall is not None:
            raise Invalid("wall", self.wall, f"a {self.shape} is solid; use a pipe or a box")
        if self.shape not in ("circle", "square") and self.wall is None:
            raise Invalid("wall", None, f"is missing; a {self.shape} section needs its thickness")
        if self.wall is not None and self.wall >= self.width / 2:
            raise Invalid("wall", self.wall, f"must be less than half the width {self.width:g}")
        for key in ("wall", "flange"):
            if (getattr(self, key) or math.inf) < 1e-9 * self.width:
                raise Invalid(key, getattr(self, key), "is too thin to compute; check the units")
        for key, default in (("flange", None), ("section_depth", None), ("axis", "strong")):
            if self.shape != "h" and getattr(self, key) != default:
                raise Invalid(key, getattr(self, key), 'belongs to shape = "h"; remove it')
        if (self.flange or self.wall or 0) >= (self.section_depth or self.width) / 2:
            key = "flange" if self.flange else "wall"
            raise Invalid(key, getattr(self, key), "must be less than half the section's depth")
        if not 0.1 <= self.length / self.width <= 2000:
            problem = f"must be 0.1 to 2000 widths (width = {self.width:g} m); check the units"
            raise Invalid("length", self.length, problem)
        if self.toe == "open" and self.shape not in ("pipe", "box"):
            raise Invalid("toe", self.toe, f"a {self.shape} has no inside; use a pipe or a box")
        if self.overhang < 0 and self.overhang / math.cos(math.radians(self.rake)) < min(
            0.1 * self.width - self.length, 0
        ):
            problem = f"puts the head at or below the toe; length = {self.length:g} m is measured"
            raise Invalid("overhang", self.overhang, f"{problem} from the ground")
        reached = -math.inf
        for index, segment in enumerate(self.segment, 1):
            if segment.top < reached or segment.top >= self.length:
                problem = "segments go top down, without overlap, and start above the toe"
                raise Invalid(f"segment[{index}].top", segment.top, problem)
            if segment.bottom <= -self.overhang:
                raise Invalid(f"segment[{index}].bottom", segment.bottom, "lies above the head")
            reached = segment.bottom
        self._check_concrete()
        return self

    def _check_concrete(self) -> None:
        for path, part in self._parts().items():
            if (section := self._reinforced(part)) is None:
                continue
            key = f"{path}.concrete".removeprefix("pile.")
            if part.moment_curvature or self.shape == "h":
                other = "moment_curvature" if part.moment_curvature else 'shape = "h"'
                raise Invalid(key, None, f"does not go with {other}; remove one")
            if fault := section.fault():
                raise Invalid(f"{key}.{fault[0]}", getattr(part.concrete, fault[0]), fault[1])

    @property
    def round(self) -> bool:
        return self.shape in ("circle", "pipe")

    @property
    def outline(self) -> tuple[float, float]:
        """Outside size along x and along y (the face that H pushes into the soil), in m."""
        deep = self.section_depth or self.width
        return (deep, self.width) if self.axis == "strong" else (self.width, deep)

    def _segment_at(self, depth: float | None) -> Segment | None:
        inside = (s for s in self.segment if depth is not None and s.top <= depth < s.bottom)
        return next(inside, None)

    def _parts(self) -> "dict[str, Pile | Segment]":
        """The pile and its segments, by their keys."""
        return {"pile": self, **{f"pile.segment[{n}]": s for n, s in enumerate(self.segment, 1)}}

    def _reinforced(self, part: "Pile | Segment") -> ReinforcedSection | None:
        if part.concrete is None:
            return None
        return ReinforcedSection(part.concrete, self.round, self.width, self.wall, self.E)

    def _curve(self, part: "Pile | Segment", axial: float = 0.0) -> MomentCurvature | None:
        section = self._reinforced(part)
        return section.relation(float(axial)) if section else part.moment_curvature

    def bending_curve(self, depth: float | None, axial: float = 0.0) -> MomentCurvature | None:
        """The relation at a depth, under an axial compression in kN; None where it is linear.

        A segment has its own or none. It rises no higher than any `yield_moment`. Raises
        `CaseError` for a force beyond the `axial_limits`.
        """
        curve = self._curve(self._segment_at(depth) or self, axial)
        return curve and curve.up_to(self.yield_moment)

    def axial_limits(self, depth: float | None) -> tuple[float, float] | None:
        """The least and most compression that a reinforced section takes; None for any other."""
        section = self._reinforced(self._segment_at(depth) or self)
        return section.axial_limits if section else None

    @property
    def bends_linearly(self) -> bool:
        return not any(part.moment_curvature or part.concrete for part in self._parts().values())

    @property
    def bends_with_axial_force(self) -> bool:
        return any(part.concrete for part in self._parts().values())

    @property
    def bending_key(self) -> str:
        """The key to name in a message about nonlinear bending."""
        if self.bends_with_axial_force:
            return "pile.concrete"
        return "pile.yield_moment" if self.bends_linearly else "pile.moment_curvature"

    def bending_warnings(self) -> list[str]:
        """About an `EI` that a moment-curvature relation overrules."""
        return [
            f"{path}.EI = {part.EI:g} is not used: the moment-curvature relation starts at "
            f"{curve.EI:.4g} kN.m2"
            for path, part in self._parts().items()
            if part.EI and (curve := self._curve(part)) and abs(part.EI / curve.EI - 1) > 0.01
        ]

    def _geometry(self) -> Section:
        """The section's properties for unit E and G: areas, second moments, torsion constant."""
        b, t, nu = self.width, self.wall or 0.0, self.nu
        if self.round:
            m = 1 - 2 * t / b if t else 0.0
            A, I = math.pi * b**2 * (1 - m**2) / 4, math.pi * b**4 * (1 - m**4) / 64
            s = (1 + m**2) ** 2  # Cowper's (1966) shear coefficient of a hollow circle
            shear = A * 6 * (1 + nu) * s / ((7 + 6 * nu) * s + (20 + 12 * nu) * m**2)
            return Section(A, I, shear, I, shear, 2 * I)
        if self.shape == "square":
            shear = b**2 * 10 * (1 + nu) / (12 + 11 * nu)
            return Section(b**2, b**4 / 12, shear, b**4 / 12, shear, 0.1406 * b**4)
        if self.shape == "box":
            A, I = b**2 - (b - 2 * t) ** 2, (b**4 - (b - 2 * t) ** 4) / 12
            shear = min(2 * b * t, 5 / 6 * A)
            return Section(A, I, shear, I, shear, t * (b - t) ** 3)
        d, f = self.section_depth or b, self.flange or t
        web = d - 2 * f
        strong = ((b * d**3 - (b - t) * web**3) / 12, d * t)
        weak = ((2 * f * b**3 + web * t**3) / 12, 5 / 3 * b * f)
        along, across = (strong, weak) if self.axis == "strong" else (weak, strong)
        return Section(2 * b * f + web * t, *along, *across, (2 * b * f**3 + web * t**3) / 3)

    def section(self, depth: float | None = None) -> Section:
        """The rigidities at a depth, or those outside any segment.

        Without `E`, the modulus is the one that gives the section its stated `EI`. The first slope
        of a moment-curvature relation takes the place of `EI`. A segment that gives only `EI`
        scales the other rigidities with it.
        """
        unit, segment = self._geometry(), self._segment_at(depth)
        if not (self.moment_curvature or self.concrete or self.EI or self.E):
            raise CaseError("pile.E is missing; give the pile's modulus E, or its EI")

        def stated(part: Pile | Segment) -> float:
            return curve.EI if (curve := self._curve(part)) else part.EI or 0.0

        def own(key: str) -> float:
            given = stated(self) if key == "EI" else getattr(self, key)
            shear = 2 * (1 + self.nu) if key == "GA" else 1.0
            return float(given or (self.E or stated(self) / unit.EI) / shear * getattr(unit, key))

        def here(key: str) -> float:
            if segment is None:
                return own(key)
            given = stated(segment) if key == "EI" else getattr(segment, key)
            return float(given or own(key) * (stated(segment) / own("EI")))

        return Section(
            EA=here("EA"),
            EI=here("EI"),
            GA=here("GA"),
            EI_across=here("EI") * unit.EI_across / unit.EI,
            GA_across=here("GA") * unit.GA_across / unit.GA,
            GJ=here("EI") * unit.GJ / unit.EI / (2 * (1 + self.nu)),
        )
