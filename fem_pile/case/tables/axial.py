"""The axial springs of the Winkler method: t-z on the shaft and q-z at the toe."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fem_pile.case.tables.base import (
    Angle,
    Depth,
    Invalid,
    Modulus,
    Number,
    Size,
    Stress,
    Table,
    Word,
    measured,
)


class LoadTransfer(Table):
    """A stress against settlement. A model's name may stand for the whole table."""

    stress_key: ClassVar[str]  # the key of a table's stresses
    keys_by_model: ClassVar[dict[str, tuple[str, ...]]]

    model: Annotated[Literal["api_clay", "api_sand", "linear", "table", "none"], Word]
    """The family of curves."""
    k: Annotated[float, Field(gt=0), measured("kN/m3")] | None = None
    """For `linear`: the stress for each metre of settlement."""
    z: tuple[Depth, ...] | None = None
    """For `table`: the settlements, in increasing order. The curve starts at the origin, which need
    not be listed."""
    delta: Annotated[Angle, Field(gt=0, le=45)] | None = None
    """For `api_sand`: the friction angle between soil and pile. Default: `phi` − 5°, with a
    warning."""
    limit: Modulus | None = None
    """An upper limit on the stress. In `api_sand`, the default follows from `delta`."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"model": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = self.keys_by_model.get(self.model, ())
        for key in type(self).model_fields:
            value = getattr(self, key)
            if value is not None and key not in ("model", *keys):
                takes = f"its keys are {', '.join(keys)}" if keys else "it has no keys"
                raise Invalid(key, value, f"does not belong to the model {self.model}; {takes}")
        if self.model == "linear" and self.k is None:
            raise Invalid("k", None, "is missing; give the stress per settlement, in kPa/m")
        if self.model == "table":
            self._check_points()
        return self

    def _check_points(self) -> None:
        z = self.z
        key = self.stress_key
        stress = getattr(self, key)
        if not z or not z[-1]:
            raise Invalid("z", z, "is missing; give settlements beyond 0")
        if any(after <= before for before, after in pairwise(z)):
            raise Invalid("z", z, "list the settlements in increasing order")
        if len(stress or ()) != len(z):
            raise Invalid(key, stress, f"give one stress for each of the {len(z)} in z")
        if stress[0] and not z[0]:
            raise Invalid(key, stress, "must be 0 where z is 0")


class AxialCurve(LoadTransfer):
    """Shaft friction t against settlement z. See docs/springs.md."""

    stress_key: ClassVar[str] = "t"
    keys_by_model: ClassVar[dict[str, tuple[str, ...]]] = {
        "api_clay": ("alpha", "residual", "limit", "z_peak"),
        "api_sand": ("delta", "K", "limit", "z_peak"),
        "linear": ("k", "limit"),
        "table": ("z", "t"),
    }

    t: tuple[Stress, ...] | None = None
    """For `table`: the shaft friction at each `z`. It stays constant beyond the last point."""
    alpha: Annotated[Number, Field(gt=0, le=1.5)] | None = None
    """For `api_clay`: the ratio of the peak friction to `su`. The default follows from `su` and the
    vertical effective stress."""
    residual: Annotated[Number, Field(gt=0, le=1)] | None = None
    """For `api_clay`: the ratio of the residual friction to the peak friction. Default: 0.9."""
    K: Annotated[Number, Field(gt=0, le=10)] | None = None
    """For `api_sand`: the coefficient of lateral earth pressure. Default: 1, or 0.8 for an open
    toe."""
    z_peak: Size | None = None
    """The settlement at the peak friction. Default: 0.01 diameters in clay, and 2.54 mm in sand."""


class ToeCurve(LoadTransfer):
    """End bearing q against settlement z. See docs/springs.md."""

    stress_key: ClassVar[str] = "q"
    keys_by_model: ClassVar[dict[str, tuple[str, ...]]] = {
        "api_clay": ("limit",),
        "api_sand": ("delta", "Nq", "limit"),
        "linear": ("k", "limit"),
        "table": ("z", "q"),
    }

    q: tuple[Stress, ...] | None = None
    """For `table`: the bearing stress at each `z`. It stays constant beyond the last point."""
    Nq: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """For `api_sand`: the bearing capacity factor. The default follows from `delta`."""
