"""The load on the foundation and the restraint of its head."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fem_pile.case.tables.base import (
    Angle,
    Count,
    Force,
    Invalid,
    Length,
    Moment,
    Number,
    Table,
    rotational_stiffness,
)

MAX_STEPS = 2000
ACTIONS = ("H", "displacement", "M", "rotation", "V", "T")
# Giving one of a pair in a stage releases the other.
_RELEASED: dict[str, dict[str, float | None]] = {
    "H": {"displacement": None},
    "displacement": {"H": None},
    "M": {"rotation": None},
    "rotation": {"M": 0.0},
}


def restraint(*words: str) -> BeforeValidator:
    """Annotation of a key that takes one of `words`, or a rotational stiffness in kNm/rad."""

    def read(value: Any) -> Any:
        if isinstance(value, str) and value.strip()[:1].isalpha():
            if value.strip().lower() not in words:
                choices = ", ".join(map(repr, words))
                raise ValueError(f"choose {choices} or a rotational stiffness in kNm/rad")
            return value.strip().lower()
        stiffness = rotational_stiffness(value)
        if stiffness < 0:
            raise ValueError("a rotational stiffness must not be negative")
        return stiffness

    return BeforeValidator(read, json_schema_input_type=float | str)


def _zero_if_tiny(value: float) -> float:
    return value if abs(value) > 1e-12 else 0.0


class Load(Table):
    """The loads. They act at the load point, which is the centroid of the pile heads."""

    H: Force | None = None
    """The horizontal force on the whole foundation."""
    displacement: Length | None = None
    """A horizontal displacement to impose. Give either this or `H`."""
    M: Moment = 0.0
    """The moment. A positive one tilts the top of the foundation towards `direction`."""
    rotation: Angle | None = None
    """A rotation to impose. Give either this or `M`."""
    V: Force = 0.0
    """The vertical force, positive downwards."""
    T: Moment = 0.0
    """The torque about the vertical axis, positive anticlockwise when seen from above."""
    direction: Annotated[Angle, Field(ge=-360, le=360)] = 0.0
    """The direction in plan of `H`, `M`, `displacement` and `rotation`, as an angle from x towards
    y."""
    displacement_depth: Length | None = None
    """The depth at which `displacement` is imposed, as the mean of all piles. The ground is at 0.
    The horizontal force still acts at the head. Default: the load point."""
    head: Annotated[Literal["free", "fixed"] | float, restraint("free", "fixed")] = "free"
    """How the head of a single pile, or the cap of a group, is restrained against rotation. A
    number is a rotational stiffness in kNm/rad."""
    steps: Annotated[Count, Field(ge=1, le=MAX_STEPS)] = 1
    """The number of equal load steps to each entry of `history`, or in each stage."""
    history: Annotated[tuple[Number, ...], Field(min_length=1)] = (1.0,)
    """The multiples of the load that are applied one after another. For example, `[1, 0, 1]` loads,
    unloads and reloads."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.H is not None and self.displacement is not None:
            problem = f"give either H (now {self.H:g}) or a displacement, not both"
            raise Invalid("displacement", self.displacement, problem)
        if self.rotation is not None and self.head not in ("free", "fixed"):
            raise Invalid("rotation", self.rotation, "give either a rotation or a head spring")
        if self.M and self.held:
            problem = "a head whose rotation is set takes whatever moment that needs; remove M"
            raise Invalid("M", self.M, problem)
        if self.steps * len(self.history) > MAX_STEPS:
            raise Invalid("steps", self.steps, f"the history has over {MAX_STEPS} steps in all")
        return self

    @property
    def held(self) -> bool:
        """Whether the head's rotation is prescribed: fixed, or an imposed `rotation`."""
        return self.head == "fixed" or self.rotation is not None

    @property
    def spring(self) -> float:
        """Stiffness of the head's rotational spring in kNm/rad; 0 if there is none."""
        return 0.0 if isinstance(self.head, str) else self.head

    @property
    def heading(self) -> tuple[float, float]:
        """The unit vector of `direction` in plan, exact along the axes."""
        angle = math.radians(self.direction)
        return _zero_if_tiny(math.cos(angle)), _zero_if_tiny(math.sin(angle))

    def factors(self) -> list[float]:
        """The multiple of the load at each step: `steps` equal ones to each entry of `history`."""
        factors = []
        for start, end in pairwise((0.0, *self.history)):
            factors += [start + (end - start) * step / self.steps for step in range(1, self.steps)]
            factors.append(end)
        return factors


class Stage(Table):
    """The total loads at the end of one stage.

    A load that it does not give keeps its value from the stage before.
    """

    H: Force | None = None
    """The horizontal force. It replaces a displacement that an earlier stage imposed."""
    displacement: Length | None = None
    """A horizontal displacement to impose. Give either this or `H`."""
    M: Moment | None = None
    """The moment. It replaces a rotation that an earlier stage imposed."""
    rotation: Angle | None = None
    """A rotation to impose. Give either this or `M`."""
    V: Force | None = None
    """The vertical force, positive downwards."""
    T: Moment | None = None
    """The torque about the vertical axis, positive anticlockwise when seen from above."""
    steps: Annotated[Count, Field(ge=1, le=MAX_STEPS)] | None = None
    """The number of equal load steps in this stage. Default: `load.steps`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for force_key, imposed_key in (("H", "displacement"), ("M", "rotation")):
            force = getattr(self, force_key)
            imposed = getattr(self, imposed_key)
            if force is not None and imposed is not None:
                problem = f"give either {force_key} (now {force:g}) or a {imposed_key}, not both"
                raise Invalid(imposed_key, imposed, problem)
        if all(getattr(self, key) is None for key in ACTIONS):
            raise Invalid("H", None, f"is missing; a stage needs one of {', '.join(ACTIONS)}")
        return self


def totals(load: Load, stages: Sequence[Stage]) -> tuple[Load, ...]:
    """The total load at the end of each stage. Without stages, `load` is the only one."""
    if not stages:
        return (load,)
    loads = []
    total = load
    for stage in stages:
        changes: dict[str, Any] = {"steps": stage.steps or load.steps}
        for key in ACTIONS:
            value = getattr(stage, key)
            if value is not None:
                changes |= {key: value} | _RELEASED.get(key, {})
        total = total.model_copy(update=changes)
        loads.append(total)
    return tuple(loads)


def check_stages(load: Load, stages: Sequence[Stage]) -> None:
    """Refuse a [load] that could be read as coming before, with or after the stages."""
    for key in (*ACTIONS, "history"):
        value = getattr(load, key)
        if value != Load.model_fields[key].default:
            problem = (
                "with stages, [load] gives only head, direction, displacement_depth and steps; "
                "put this in a [[stage]]"
            )
            raise Invalid(f"load.{key}", value, problem)
    for index, stage in enumerate(stages, 1):
        if stage.M and load.head == "fixed":
            problem = "a fixed head takes whatever moment it needs; remove M, or free load.head"
            raise Invalid(f"stage[{index}].M", stage.M, problem)
        if stage.rotation is not None and not isinstance(load.head, str):
            problem = "give either a rotation or a head spring"
            raise Invalid(f"stage[{index}].rotation", stage.rotation, problem)
    counts = [stage.steps or load.steps for stage in stages]
    if sum(counts) > MAX_STEPS:
        key = f"stage[{counts.index(max(counts)) + 1}].steps"
        raise Invalid(key, max(counts), f"the stages have over {MAX_STEPS} steps in all")
