"""The pile and its cross-section."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fem_pile.case.caution import Caution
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
from fem_pile.case.tables.section import Section, box, circular, h_shaped, square
from fem_pile.errors import CaseError

Rake = Annotated[Angle, Field(ge=-45, le=45)]

_MIN_SLENDERNESS = 0.1  # the length over the width
_MAX_SLENDERNESS = 2000
_SAME_EI = 0.01  # the relative difference within which an EI agrees with a relation's first slope


class Segment(Table):
    """A stretch of the pile, between two depths, with rigidities of its own."""

    top: Length
    """The depth at which the segment starts. It is negative above the ground."""
    bottom: Length
    """The depth at which the segment ends."""
    EI: BendingStiffness | None = None
    """The segment's bending rigidity."""
    EA: AxialStiffness | None = None
    """The segment's axial rigidity. Default: the pile's, scaled in proportion to `EI`."""
    GA: AxialStiffness | None = None
    """The segment's shear rigidity. Default: the pile's, scaled in proportion to `EI`."""
    moment_curvature: MomentCurvature | None = None
    """The segment's moment-curvature relation. A segment with neither this nor `concrete` is
    linear."""
    concrete: Concrete | None = None
    """The segment's reinforced concrete section."""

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
    """The shape of the cross-section. The shear area is Cowper's for a circle, a pipe or a square,
    and that of the webs for a box or an H."""
    width: Size
    """The diameter, or the outside width. For an H, it is the width of the flanges."""
    wall: Size | None = None
    """The wall thickness of a pipe or a box. For an H, it is the thickness of the web."""
    flange: Size | None = None
    """The flange thickness of an H. Default: `wall`."""
    section_depth: Size | None = None
    """The overall depth of an H. Default: `width`."""
    axis: Annotated[Literal["strong", "weak"], Word] = "strong"
    """The axis about which a load along x bends an H."""
    length: Size
    """The embedded length, measured along the pile from the ground to the toe."""
    overhang: Length = 0.0
    """The height of the pile's head above the ground (the free length or stick-up). A negative
    value puts the head below the ground."""
    toe: Annotated[Literal["closed", "open"], Word] = "closed"
    """Whether the toe of a pipe or a box is closed. With `open`, soil stays inside the pile."""
    rake: Rake = 0.0
    """The inclination of the pile from the vertical. It is positive if the toe lies towards +x."""
    E: Modulus | None = None
    """Young's modulus. It may be left out if `EI`, `moment_curvature` or `concrete` is given."""
    nu: Annotated[Number, Field(ge=0, lt=0.5)] = 0.3
    """Poisson's ratio."""
    EI: BendingStiffness | None = None
    """The bending rigidity. It overrides the one from `E` and the section."""
    EA: AxialStiffness | None = None
    """The axial rigidity. It overrides the one from `E` and the section."""
    GA: AxialStiffness | None = None
    """The shear rigidity. It overrides the one from `E` and the section."""
    yield_moment: Annotated[Moment, Field(gt=0)] | None = None
    """The moment at which a plastic hinge forms, which the lateral capacity also uses. A
    moment-curvature relation is cut off at this moment."""
    moment_curvature: MomentCurvature | None = None
    """The relation between bending moment and curvature, for nonlinear bending. Its first slope
    overrides `EI`."""
    concrete: Concrete | None = None
    """A reinforced concrete section, from which the moment-curvature relation is computed."""
    model: Annotated[Literal["beam", "solid"], Word] = "beam"
    """3D: whether the pile is a beam that is tied to the wall of a hole in the soil, or a body of
    solid elements."""
    segment: Annotated[tuple[Segment, ...], Field(max_length=200)] = ()
    """The parts of a beam pile that have other rigidities, from the top down."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_section()
        self._check_ends()
        self._check_segments()
        self._check_concrete()
        return self

    def _check_section(self) -> None:
        if self.shape in ("circle", "square") and self.wall is not None:
            raise Invalid("wall", self.wall, f"a {self.shape} is solid; use a pipe or a box")
        if self.shape not in ("circle", "square") and self.wall is None:
            raise Invalid("wall", None, f"is missing; a {self.shape} section needs its thickness")
        if self.wall is not None and self.wall >= self.width / 2:
            raise Invalid("wall", self.wall, f"must be less than half the width {self.width:g}")
        for key in ("wall", "flange"):
            thickness = getattr(self, key)
            if thickness is not None and thickness < 1e-9 * self.width:
                raise Invalid(key, thickness, "is too thin to compute; check the units")
        for key, default in (("flange", None), ("section_depth", None), ("axis", "strong")):
            if self.shape != "h" and getattr(self, key) != default:
                raise Invalid(key, getattr(self, key), 'belongs to shape = "h"; remove it')
        if (self.flange or self.wall or 0) >= (self.section_depth or self.width) / 2:
            key = "flange" if self.flange else "wall"
            raise Invalid(key, getattr(self, key), "must be less than half the section's depth")

    def _check_ends(self) -> None:
        if not _MIN_SLENDERNESS <= self.length / self.width <= _MAX_SLENDERNESS:
            problem = (
                f"must be {_MIN_SLENDERNESS:g} to {_MAX_SLENDERNESS:g} widths "
                f"(width = {self.width:g} m); check the units"
            )
            raise Invalid("length", self.length, problem)
        if self.toe == "open" and self.shape not in ("pipe", "box"):
            raise Invalid("toe", self.toe, f"a {self.shape} has no inside; use a pipe or a box")
        buried = -self.overhang / math.cos(math.radians(self.rake))  # along the pile
        if buried > max(self.length - _MIN_SLENDERNESS * self.width, 0):
            problem = f"puts the head at or below the toe; length = {self.length:g} m is measured"
            raise Invalid("overhang", self.overhang, f"{problem} from the ground")

    def _check_segments(self) -> None:
        reached = -math.inf
        for index, segment in enumerate(self.segment, 1):
            if segment.top < reached or segment.top >= self.length:
                problem = "segments go top down, without overlap, and start above the toe"
                raise Invalid(f"segment[{index}].top", segment.top, problem)
            if segment.bottom <= -self.overhang:
                raise Invalid(f"segment[{index}].bottom", segment.bottom, "lies above the head")
            reached = segment.bottom

    def _check_concrete(self) -> None:
        for path, part in self._parts().items():
            section = self._reinforced(part)
            if section is None:
                continue
            key = f"{path}.concrete".removeprefix("pile.")
            if part.moment_curvature or self.shape == "h":
                other = "moment_curvature" if part.moment_curvature else 'shape = "h"'
                raise Invalid(key, None, f"does not go with {other}; remove one")
            fault = section.fault()
            if fault:
                name, problem = fault
                raise Invalid(f"{key}.{name}", getattr(part.concrete, name), problem)

    @property
    def round(self) -> bool:
        """Whether the section is a circle or a pipe."""
        return self.shape in ("circle", "pipe")

    @property
    def outline(self) -> tuple[float, float]:
        """Outside size along x and along y (the face that H pushes into the soil), in m."""
        deep = self.section_depth or self.width
        return (deep, self.width) if self.axis == "strong" else (self.width, deep)

    def _segment_at(self, depth: float | None) -> Segment | None:
        if depth is None:
            return None
        for segment in self.segment:
            if segment.top <= depth < segment.bottom:
                return segment
        return None

    def _parts(self) -> "dict[str, Pile | Segment]":
        """The pile and its segments, by their keys."""
        parts: dict[str, Pile | Segment] = {"pile": self}
        for number, segment in enumerate(self.segment, 1):
            parts[f"pile.segment[{number}]"] = segment
        return parts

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
        return None if curve is None else curve.up_to(self.yield_moment)

    def axial_limits(self, depth: float | None) -> tuple[float, float] | None:
        """The range of axial compression that a reinforced section takes; None for any other."""
        section = self._reinforced(self._segment_at(depth) or self)
        return section.axial_limits if section else None

    @property
    def bends_linearly(self) -> bool:
        """Whether no part of the pile has a moment-curvature relation or a reinforced section."""
        return not any(part.moment_curvature or part.concrete for part in self._parts().values())

    @property
    def bends_with_axial_force(self) -> bool:
        """Whether the axial force changes the bending stiffness of any part of the pile."""
        return any(part.concrete for part in self._parts().values())

    @property
    def bending_key(self) -> str:
        """The key to name in a message about nonlinear bending."""
        if self.bends_with_axial_force:
            return "pile.concrete"
        return "pile.yield_moment" if self.bends_linearly else "pile.moment_curvature"

    def bending_warnings(self) -> list[str]:
        """Warnings about an `EI` that a moment-curvature relation overrides."""
        return [str(caution) for caution in overridden_rigidities(self)]

    def _geometry(self) -> Section:
        """The section's properties for E = G = 1."""
        wall = self.wall or 0.0
        if self.round:
            return circular(self.width, wall, self.nu)
        if self.shape == "square":
            return square(self.width, self.nu)
        if self.shape == "box":
            return box(self.width, wall)
        depth = self.section_depth or self.width
        return h_shaped(self.width, depth, wall, self.flange or wall, self.axis)

    def _stated_EI(self, part: "Pile | Segment") -> float:
        """The first slope of a part's relation, or else its `EI`; 0 if it has neither."""
        curve = self._curve(part)
        if curve is not None:
            return curve.EI
        return part.EI or 0.0

    def section(self, depth: float | None = None) -> Section:
        """The rigidities at a depth, or those outside any segment.

        Without `E`, the modulus is the one that gives the section its stated `EI`. The first slope
        of a moment-curvature relation takes the place of `EI`. A segment that gives only `EI`
        scales the other rigidities with it.
        """
        if not (self.moment_curvature or self.concrete or self.EI or self.E):
            raise CaseError("pile.E is missing; give the pile's modulus E, or its EI")
        geometry = self._geometry()
        stated_EI = self._stated_EI(self)
        E = self.E or stated_EI / geometry.EI
        E_over_G = 2 * (1 + self.nu)
        EI = float(stated_EI or E * geometry.EI)
        EA = float(self.EA or E * geometry.EA)
        GA = float(self.GA or E / E_over_G * geometry.GA)

        segment = self._segment_at(depth)
        if segment is not None:
            segment_EI = float(self._stated_EI(segment))
            EA = segment.EA or EA * (segment_EI / EI)
            GA = segment.GA or GA * (segment_EI / EI)
            EI = segment_EI
        return Section(
            EA=EA,
            EI=EI,
            GA=GA,
            EI_across=EI * geometry.EI_across / geometry.EI,
            GA_across=GA * geometry.GA_across / geometry.GA,
            GJ=EI * geometry.GJ / geometry.EI / E_over_G,
        )


def overridden_rigidities(pile: Pile) -> list[Caution]:
    """Warn of each `EI` that differs from the first slope of its moment-curvature relation."""
    cause = "{key} = {EI:g} is not used: the moment-curvature relation starts at {slope:.4g} kN.m2"
    cautions = []
    for path, part in pile._parts().items():
        if not part.EI:
            continue
        slope = pile._stated_EI(part)
        if abs(part.EI / slope - 1) > _SAME_EI:
            cautions.append(Caution(f"{path}.EI", cause, EI=part.EI, slope=slope))
    return cautions
