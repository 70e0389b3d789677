"""The case: one description of a problem, for every method."""

from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from fem_pile.case.edit import assign, plain, storable
from fem_pile.case.migrate import migrated
from fem_pile.case.site.completion import complete_layers
from fem_pile.case.tables.base import Invalid, Table, first_finding
from fem_pile.case.tables.group import Cap, Group, Placement, check_overlap, check_pins
from fem_pile.case.tables.laws import Gap
from fem_pile.case.tables.load import Load, Stage, check_stages, totals
from fem_pile.case.tables.pile import Pile
from fem_pile.case.tables.readings import Readings
from fem_pile.case.tables.settings import Analysis, Classical, Mesh
from fem_pile.case.tables.soil import (
    Domain,
    Ground,
    Layer,
    Layers,
    Trench,
    Water,
    Zone,
    check_order,
)
from fem_pile.case.tables.springs import Winkler
from fem_pile.errors import CaseError
from fem_pile.inputs.toml import read_toml


class Case(Table):
    """A pile or group, its ground and its load. See docs/reference/case-keys.md."""

    synonyms: ClassVar[dict[str, str]] = {"layers": "layer", "zones": "zone", "stages": "stage"}

    title: Annotated[str, Field(max_length=1000)] = ""
    """A label for the report. It goes first, above every table."""
    analysis: Analysis = Field(default_factory=Analysis)
    """The method, and what it models."""
    pile: Pile
    """The pile."""
    group: Group | None = None
    """Where the piles stand. Absent, there is one pile."""
    cap: Cap = Field(default_factory=Cap)
    """What joins the heads of a group."""
    water: Water | None = None
    """The water table. Absent, the ground is dry."""
    profile: Readings | None = None
    """Readings against depth, for every layer."""
    layer: Layers
    """The layers, top down. The last continues below its `bottom`, with its bottom values."""
    trench: Trench | None = None
    """A box of other soil round the piles."""
    zone: Annotated[tuple[Zone, ...], Field(max_length=50)] = ()
    """Soil of another modulus round each pile. Of overlapping zones the last holds."""
    ground: Ground = Field(default_factory=Ground)
    """Scour and free-field movement."""
    gap: Gap = Field(default_factory=Gap)
    """The strength of the interface, with `analysis.interface = "gap"`."""
    load: Load = Field(default_factory=Load)
    """The load, and the restraint of the head."""
    stage: Annotated[tuple[Stage, ...], Field(max_length=200)] = ()
    """Loads to apply in turn."""
    domain: Domain | None = None
    """3D: a finite box of ground. Absent, the ground is a half-space."""
    mesh: Mesh = Field(default_factory=Mesh)
    """The discretisation."""
    winkler: Winkler = Field(default_factory=Winkler)
    """Options of the Winkler method."""
    classical: Classical = Field(default_factory=Classical)
    """Options of the classical and hand methods."""

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, data: Any) -> Any:
        return migrated(data)

    @field_validator("group", "water", "trench", "domain", "profile", mode="before")
    @classmethod
    def _absent_if_empty(cls, table: Any) -> Any:
        """A heading whose keys are all left out, or commented out, is no table."""
        return None if isinstance(table, Mapping) and not table else table

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_order(self.layer)
        if self.group is not None:
            check_overlap(self.pile, self.group)
        if self.cap.contact and self.pile.overhang > 0:
            problem = f"the cap is {self.pile.overhang:g} m up; set pile.overhang = 0"
            raise Invalid("cap.contact", True, problem)
        if self.ground.scour >= self.pile.length:
            raise Invalid("ground.scour", self.ground.scour, "must end above the pile's toe")
        self._check_load()
        complete_layers(self)
        return self

    def _check_load(self) -> None:
        if self.stage:
            check_stages(self.load, self.stage)
            if self.ground.movement is not None:
                problem = "it grows with the load, so it has no place among stages; use [load]"
                raise Invalid("ground.movement", self.ground.movement, problem)
        if (depth := self.load.displacement_depth) is not None:
            head = 0.0 - self.pile.overhang
            toe = self.pile.length * min(pile.cosine for pile in self.placements)
            if not head <= depth <= toe:
                problem = f"must lie on the pile, from {head:g} m at its head to {toe:g} m"
                raise Invalid("load.displacement_depth", depth, problem)
        if self.cap.pinned and not self.cap_on_ground:
            for load in self.loads:
                check_pins(self.placements, load, self.pile.width)

    @property
    def loads(self) -> tuple[Load, ...]:
        """The load path: the totals at the end of each stage, or else `load` alone."""
        return totals(self.load, self.stage)

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.layer

    @property
    def placements(self) -> tuple[Placement, ...]:
        """The piles, ordered by x then y."""
        if self.group is None:
            return (Placement(0.0, 0.0, self.pile.rake),)
        return self.group.placements(0.0 if self.group.rake else self.pile.rake)

    @property
    def load_point(self) -> tuple[float, float, float]:
        """The centroid of the pile heads."""
        piles = self.placements
        x, y = sum(pile.x for pile in piles), sum(pile.y for pile in piles)
        return round(x / len(piles), 12), round(y / len(piles), 12), self.pile.overhang

    @property
    def cap_on_ground(self) -> bool:
        """Whether the cap bears on the soil. A solid cap with no overhang does by default."""
        if self.cap.contact is not None:
            return self.cap.contact
        return self.cap.model == "solid" and self.pile.overhang == 0

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """A case from nested tables, as in a case file. Raises `CaseError`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise CaseError(first_finding(error)) from None

    def to_dict(self) -> dict[str, Any]:
        """The case as nested dicts and lists in kN and m, with defaults filled in.

        Python callables stay as they are; `fem_pile.case.storable` replaces them by their names.
        """
        return plain(self)

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with dotted keys changed, such as ``{"layer.2.E": "30 MPa"}``.

        Entries of lists count from 1, and None removes a key.
        """
        with suppress(CaseError):
            return self._with(plain(self, defaults=False), changes)  # so defaults stay not given
        return self._with(self.to_dict(), changes)  # a change may lean on a default

    def _with(self, data: dict[str, Any], changes: Mapping[str, Any]) -> Self:
        for key, value in changes.items():
            assign(data, key, value)
        return self.from_dict(data)


def require_case(case: object) -> None:
    """Refuse a file name or a dict where a public function takes a `Case`."""
    if not isinstance(case, Case):
        maker = "Case.from_dict(data)" if isinstance(case, Mapping) else "read_case(path)"
        raise CaseError(f"case: expected a Case, not a {type(case).__name__}; use {maker}")


def read_case(path: str | PathLike[str], changes: Mapping[str, Any] | None = None) -> Case:
    """Read a case file, with `changes` applied as by `Case.updated`. Raises `CaseError`."""
    data = migrated(read_toml(Path(path)))
    for key, value in (changes or {}).items():
        assign(data, key, value)
    return Case.from_dict(data)


def case_to_toml(case: Case) -> str:
    """The text of a case file that reads back as `case`, Python callables aside."""
    import tomli_w

    return tomli_w.dumps(storable(case.to_dict()))
