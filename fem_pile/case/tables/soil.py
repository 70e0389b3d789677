"""The ground: layers, water, a trench, disturbed zones and the box that bounds it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from fem_pile.case.series import Series
from fem_pile.case.tables.axial import AxialCurve, ToeCurve
from fem_pile.case.tables.base import (
    Angle,
    Depth,
    Invalid,
    Length,
    Number,
    Size,
    Stress,
    StressProfile,
    Table,
    UnitWeight,
    Word,
    top_down,
    varying,
)
from fem_pile.case.tables.laws import Function, Hardening, Reduction
from fem_pile.case.tables.readings import BlowCounts, Cone, Readings
from fem_pile.case.tables.springs import PyCurve

MAX_LAYERS = 500
STRONGEST_SOIL = {"E": 3e6, "G0": 1.5e6, "su": 3e3}  # kPa
DRAINED_NU = 0.2  # at small strain

Varying = float | tuple[float, float]


class WithUnit(float):
    """A value beyond any soil's that was typed with its unit, so is no slip from Pa to kPa."""


def _poisson(nu: float) -> float:
    if not 0 <= nu <= 0.5:
        raise ValueError("Poisson's ratio must lie between 0 and 0.5; use 0.5 for undrained clay")
    return nu


def _fraction(value: float) -> None:
    if value > 1:
        raise ValueError('is a fraction, at most 1; for 75 per cent write 0.75 or "75 %"')


def _plasticity(value: float) -> None:
    if 0 < value < 1 or value > 1000:
        raise ValueError('is in per cent, 0 or from 1 to 1000; write it like 18 or "18 %"')


def _overconsolidation(value: float) -> None:
    if value < 1:
        raise ValueError("must be at least 1")


class Origin(NamedTuple):
    """Where a property comes from that its layer does not give.

    `keys` are those behind it, as in `Table.derived`. `source` is in words, with any citation.
    It is `estimated` if a correlation gave it. With a `series`, the layer holds only its mean.
    `read` holds the depths of the first and the last reading behind it, and `skipped` those of the
    readings that were passed over because they lie in another soil. It is `enclosed` if it is
    interpolated between readings above and below the layer.
    """

    keys: tuple[str, ...]
    source: str
    estimated: bool = False
    series: Series | None = None
    read: tuple[float, float] | None = None
    skipped: tuple[float, ...] = ()
    enclosed: bool = False


class Layer(Table):
    """A soil layer. What it leaves out is filled in where it can be: see docs/soil.md."""

    # A property may vary with depth, so take its values from a `Profile`.
    synonyms: ClassVar[dict[str, str]] = {
        "cu": "su",
        "gmax": "G0",
        "dr": "relative_density",
        "pi": "plasticity_index",
        "ip": "plasticity_index",
    }
    hints: ClassVar[dict[str, str]] = {
        "psi": "the angle of dilation is 'dilation'",
        "c": "give 'cohesion' for the effective cohesion, or 'su' for the undrained strength",
        "c_ref": "the effective cohesion is 'cohesion'",
        "gamma": "give 'unit_weight', which is total, not submerged",
        "gamma_sat": "give 'unit_weight'; split the layer at the water table if it changes there",
        "gamma_unsat": "give 'unit_weight'; split the layer at the water table if it changes there",
        "thickness": "give 'bottom', the depth of the layer's base below the ground",
        "top": "a layer starts at the 'bottom' of the one above, so give only that",
        "e50": (
            "no soil model here takes the secant modulus E50: give 'E' for elastic or plastic "
            "soil, or 'G0' for hardening soil. The strain of a p-y curve in clay is 'py.eps50'"
        ),
        "eps50": "it belongs to the p-y curve, as py = { model = ..., eps50 = 0.01 }",
    }
    _origins: dict[str, Origin] = PrivateAttr(default_factory=dict)

    name: str | None = None
    """A label."""
    bottom: Size
    """The depth of the layer's base."""
    E: StressProfile | None = None
    """Young's modulus. Either end of a pair may be 0."""
    G0: StressProfile | None = None
    """The small-strain shear modulus, in place of `E` = 2 G0 (1 + ν)."""
    nu: Annotated[Number, AfterValidator(_poisson)] | None = None
    """Poisson's ratio, 0 to 0.5. With `G0` it defaults to 0.5 if the layer has `su`, and else to
    0.2. The 3D method solves anything above 0.499 as 0.499, with the same E."""
    unit_weight: UnitWeight | None = None
    """Total, not submerged."""
    su: StressProfile | None = None
    """The undrained strength. A layer that has it is undrained, even if it has `phi`."""
    phi: Annotated[Angle, Field(ge=0, le=60)] | None = None
    """The effective friction angle, at the peak."""
    phi_cv: Annotated[Angle, Field(ge=15, le=45)] | None = None
    """The critical-state friction angle. Default: 33°."""
    relative_density: Annotated[Varying, varying("", _fraction)] | None = None
    """A fraction: 0.75 or "75 %"."""
    plasticity_index: Annotated[Varying, varying("%", _plasticity)] | None = None
    """18 or "18 %". The correlations for clay take 30 without it."""
    OCR: Annotated[Varying, varying("", _overconsolidation)] | None = None
    """The overconsolidation ratio. The correlations for clay take 1 without it."""
    suction: StressProfile | None = None
    """Hardening sand adds it to the vertical effective stress above the water table."""
    kind: Annotated[Literal["clay", "sand"], Word] | None = None
    """Which the layer is, where its readings allow both."""
    profile: Readings | None = None
    """Readings for this layer alone. They go before the case's."""
    cpt: Cone | None = None
    """The correlations to apply to the cone's readings."""
    spt: BlowCounts | None = None
    """The correlations to apply to blow counts."""
    modulus_factor: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """Scales a modulus that comes from a profile or a correlation, for a sweep or a fit."""
    cohesion: Stress = 0.0
    """The effective cohesion. Default: that measured with a profile's `phi`, or 0."""
    dilation: Annotated[Angle, Field(ge=0, le=60)] = 0.0
    """The angle of dilation ψ, at most `phi`. If it is not given, plastic soil takes 0 and
    hardening sand takes Bolton's."""
    tension: Stress | None = None
    """Plastic soil: the tensile cut-off. Default: none in clay, and the apex in sand."""
    K0: Annotated[Number, Field(gt=0, le=10)] | None = None
    """Horizontal over vertical effective stress at rest. Default: 1 − sin φ, or 1 without `phi`."""
    criterion: Annotated[Literal["tresca", "von_mises"], Word] = "tresca"
    """The yield surface of plastic or hardening clay."""
    reduction: Reduction = Field(default_factory=Reduction)
    """Reduced-modulus soil: how the shear modulus falls with strain."""
    hardening: Hardening = Field(default_factory=Hardening)
    """Hardening soil: strains in simple shear; for sand, at a mean stress of 100 kPa."""
    law: Function | None = None
    """3D: a soil law of your own, from Python."""
    py: PyCurve | None = None
    """Winkler: the lateral springs."""
    tz: AxialCurve | None = None
    """Winkler: the shaft friction."""
    qz: ToeCurve | None = None
    """Winkler: the end bearing, if the toe is in this layer."""

    @field_validator("E", "G0", "su", mode="wrap")
    @classmethod
    def _note_unit(cls, typed: Any, read: Callable[[Any], Any], info: ValidationInfo) -> Any:
        def noted(end: Any, value: float) -> float:
            text = isinstance(end, str) and end.strip()[-1].isalpha()
            stated = text or isinstance(end, WithUnit) or hasattr(end, "units")
            beyond = stated and value > STRONGEST_SOIL[str(info.field_name)]
            return WithUnit(value) if beyond else value

        value = read(typed)
        if isinstance(value, tuple):
            return tuple(map(noted, typed, value))
        return value and noted(typed, value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.phi is not None and self.dilation > self.phi:
            raise Invalid("dilation", self.dilation, "must not exceed the friction angle phi")
        if self.gives("E") and self.gives("G0"):
            raise Invalid("G0", self.G0, "give either E or G0, not both; E is 2 G0 (1 + nu)")
        for key in ("E", "G0"):
            if (value := getattr(self, key)) in (0.0, (0.0, 0.0)):
                raise Invalid(
                    key, value, "a layer needs some stiffness; for a rise use [0, bottom]"
                )
        self.fill_moduli()
        return self

    def origin(self, key: str) -> Origin | None:
        """Where a property comes from; None if the layer gives it, or lacks it."""
        return self._origins.get(key)

    def gives(self, key: str) -> bool:
        """Whether the property was typed in the layer itself. To ask is not to use it."""
        return vars(self)[key] is not None and key not in self.derived()

    def derived(self) -> Mapping[str, tuple[str, ...]]:
        derived = {key: origin.keys for key, origin in self._origins.items()}
        # Two defaults are not stored, as each would read back as a choice: see `case.migrate`.
        values = vars(self)
        given = self.model_fields_set
        if "dilation" not in given:
            derived["dilation"] = ()
        if values["criterion"] == "tresca":
            idle = values["su"] is None and "criterion" not in given
            if idle or ("dilation" in given and values["dilation"] == 0):
                derived["criterion"] = ()
        return derived

    def fill(self, key: str, value: Varying | str, origin: Origin) -> None:
        """Set a property that was left out. Only for a layer that is still being made."""
        vars(self)[key] = value
        self._origins = self._origins | {key: origin}

    def as_given(self) -> Self:
        """A copy without what was filled in."""
        copy = self.model_copy()
        vars(copy).update(dict.fromkeys(self._origins))
        if "cohesion" in self._origins:
            vars(copy)["cohesion"] = 0.0
        copy._origins = {}
        return copy

    def fill_moduli(self) -> None:
        """Fill in E from G0, with a default nu, or else G0 from E and nu."""
        own = vars(self)
        if own["G0"] is not None and own["nu"] is None:
            if own["su"] is None:
                self.fill("nu", DRAINED_NU, Origin((), "drained soil at small strain"))
            else:
                self.fill("nu", 0.5, Origin((), "undrained soil"))
        if own["nu"] is None or (own["E"] is None) == (own["G0"] is None):
            return
        key, other, power = ("E", "G0", 1) if own["E"] is None else ("G0", "E", -1)
        factor, value = (2 * (1 + own["nu"])) ** power, own[other]
        series = origin.series if (origin := self.origin(other)) else None
        self.fill(
            key,
            (factor * value[0], factor * value[1]) if isinstance(value, tuple) else factor * value,
            Origin((other, "nu"), "E = 2 G0 (1 + nu)", series=series and series.scaled(factor)),
        )


Layers = Annotated[tuple[Layer, ...], Field(min_length=1, max_length=MAX_LAYERS)]


def check_order(layers: Sequence[Layer]) -> None:
    """Refuse layers that are not listed top down."""
    for index in range(1, len(layers)):
        above, bottom = layers[index - 1].bottom, layers[index].bottom
        if bottom <= above:
            problem = f"must be deeper than the layer above ({above:g}); list layers top down"
            raise Invalid(f"layer[{index + 1}].bottom", bottom, problem)


class Water(Table):
    """The water table. A negative depth is free water above the ground."""

    depth: Length
    """Below the ground."""
    unit_weight: UnitWeight = 9.81
    """Of the water."""


class Trench(Table):
    """A box of other soil, centred on the load point, as deep as its last layer."""

    synonyms: ClassVar[dict[str, str]] = {"layers": "layer"}

    length: Size
    """Along x."""
    width: Size
    """Along y."""
    layer: Layers
    """The soil in the trench, top down."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_order(self.layer)
        return self

    @property
    def depth(self) -> float:
        return self.layer[-1].bottom


class Zone(Table):
    """Multiplies the modulus within `radius` of any pile's axis, from `top` to `depth`."""

    radius: Size
    """From each pile's axis."""
    depth: Size
    """Of the zone's base."""
    top: Depth = 0.0
    """The depth of the zone's top."""
    factor: Annotated[Number, Field(gt=0, le=1000)]
    """On the modulus. The strength is unchanged."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.depth <= self.top:
            raise Invalid("depth", self.depth, f"must be deeper than top = {self.top:g}")
        return self


Movements = Annotated[tuple[tuple[Depth, Length], ...], Field(min_length=2)]


class Ground(Table):
    """Scour, and free-field soil movement along x as [[depth, movement], ...]."""

    scour: Depth = 0.0
    """Winkler and classical methods: lowers the whole surface, and removes its overburden."""
    movement: Annotated[Movements, AfterValidator(top_down)] | None = None
    """Winkler and Poulos: it grows with the load, and is zero outside the listed depths."""


Restraint = Annotated[Literal["fixed", "roller", "free"], Word]


class Domain(Table):
    """A finite box of ground, centred on the load point."""

    length: Size
    """The full size along x."""
    width: Size
    """The full size along y."""
    depth: Size
    """Of the base."""
    ends: Restraint = "fixed"
    """The two faces at ±x."""
    sides: Restraint = "fixed"
    """The two faces at ±y."""
    base: Restraint = "fixed"
    """The bottom face."""
    x_min: Restraint | None = None
    """One face, in place of `ends`."""
    x_max: Restraint | None = None
    """One face, in place of `ends`."""
    y_min: Restraint | None = None
    """One face, in place of `sides`."""
    y_max: Restraint | None = None
    """One face, in place of `sides`."""

    @property
    def restraints(self) -> dict[str, str]:
        """The restraint of each of the five faces."""
        return {
            "x_min": self.x_min or self.ends,
            "x_max": self.x_max or self.ends,
            "y_min": self.y_min or self.sides,
            "y_max": self.y_max or self.sides,
            "base": self.base,
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        held = self.restraints
        pairs = (("x_min", "x_max"), ("y_min", "y_max"), ("base",))
        if "fixed" not in held.values() and any(
            all(held[face] == "free" for face in pair) for pair in pairs
        ):
            raise Invalid("base", self.base, "the box is free to slide; fix at least one face")
        return self
