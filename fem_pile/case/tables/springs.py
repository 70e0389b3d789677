"""Settings of the Winkler method: each layer's p-y curve, and the [winkler] table."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fem_pile.case.tables.base import (
    Count,
    Depth,
    Invalid,
    Length,
    Number,
    Stress,
    Table,
    Word,
    columns_of,
    listed,
    measured,
    number,
    top_down,
    varying,
)
from fem_pile.case.tables.laws import Function


def _chart(value: Any) -> Any:
    value = listed(value)
    return value if isinstance(value, list | tuple) else [[0.0, value]]


def _multipliers(value: Any) -> Any:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if value.strip().lower() not in ("spacing", "rows"):
            raise ValueError("choose 'spacing' or 'rows', or give numbers")
        return value.strip().lower()
    value = listed(value)
    values = [number(item, "") for item in (value if isinstance(value, list | tuple) else [value])]
    if not values or min(values) <= 0:
        raise ValueError("must be greater than 0" if values else "give at least one value")
    return values


def _per_cent(value: Any) -> float:
    return number(value.strip().removesuffix("%") if isinstance(value, str) else value, "")


def _capital(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _per_radian(value: Any) -> float:
    """A rotational stiffness in kNm/rad. A unit without an angle is per radian."""
    per_angle = isinstance(value, str) and ("rad" in value.lower() or "deg" in value.lower())
    return number(value, "kN.m/rad" if per_angle or hasattr(value, "units") else "kN.m")


PerRadian = Annotated[float, Field(ge=0), BeforeValidator(_per_radian, float | str)]
Positive = Annotated[Number, Field(gt=0)]
Chart = Annotated[
    tuple[tuple[Number, Positive], ...],
    Field(min_length=1),
    BeforeValidator(_chart, json_schema_input_type=float | list[tuple[float, float]]),
    AfterValidator(top_down),
]
ModulusProfile = Annotated[
    tuple[tuple[Depth, Stress], ...], Field(min_length=1), AfterValidator(top_down)
]
Multipliers = Annotated[
    tuple[float, ...] | Literal["spacing", "rows"],
    BeforeValidator(
        _multipliers, json_schema_input_type=float | list[float] | Literal["spacing", "rows"]
    ),
]
Model = Literal[
    "linear",
    "matlock_soft_clay",
    "stiff_clay_above_water",
    "stiff_clay_below_water",
    "reese_sand",
    "api_sand",
    "api_clay",
    "pisa_clay",
    "pisa_sand",
    "weak_rock",
    "c_phi",
    "table",
    "function",
]


class TableCurve(Table):
    """One tabulated curve. The origin is implied, and p(-y) = -p(y)."""

    depth: Depth
    """Below the original ground."""
    y: tuple[Length, ...]
    """The deflections, outward from 0."""
    p: tuple[Annotated[float, measured("kN/m")], ...]
    """The resistance at each `y`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.p) != len(self.y):
            raise Invalid("p", self.p, f"give one value for each of the {len(self.y)} in y")
        if any(p and not y for y, p in zip(self.y, self.p, strict=True)):
            raise Invalid("p", self.p, f"must be 0 where y is 0 (depth {self.depth:g})")
        moved = [y for y in self.y if y]
        if not moved:
            raise Invalid("y", self.y, f"give a point beyond y = 0 (depth {self.depth:g})")
        if any(after / before <= 1 for before, after in pairwise(moved)):
            problem = f"list one side of the curve, outward from 0 (depth {self.depth:g})"
            raise Invalid("y", self.y, problem)
        return self


_ONE_CURVE = (
    "a depth takes one curve; at a boundary give each layer its own table, "
    "or set the two depths a little apart"
)


def _restarts(y: list[float]) -> bool:
    """Whether the deflections run outward on one side more than once, as those of two curves do."""
    size = np.abs(y)
    runs = np.split(size, np.flatnonzero(np.diff(size) < 0) + 1)
    return len(runs) > 1 and min(y) * max(y) >= 0 and all(run[-1] > run[0] for run in runs)


def _read_curves(file: Any) -> list[dict[str, Any]]:
    rows = columns_of(file, {"depth": "m", "y": "m", "p": "kN/m"})
    curves = [
        {"depth": depth} | {key: rows[key][rows["depth"] == depth].tolist() for key in "yp"}
        for depth in sorted(set(rows["depth"].tolist()))
    ]
    for curve in curves:
        if _restarts(curve["y"]):
            problem = f"{file} has two curves at depth {curve['depth']:g}, as y starts again there"
            raise Invalid("file", None, f"{problem}; {_ONE_CURVE}")
    return curves


def _converts(value: Any, unit: str) -> bool:
    try:
        number(value, unit)
    except ValueError:
        return False
    return True


def _k(value: Any, model: str, n: float) -> float:
    """One value of k, whose unit depends on the model. A mix-up of k and Es is named as such."""
    try:
        return number(value, f"kN/m^{2 + n:g}" if model == "linear" else "kN/m3")
    except ValueError as error:
        if model == "linear" and _converts(value, "kN/m3"):
            problem = (
                "a k in force per volume needs n = 1, or the key k1, for Es = k x; "
                "for a constant Es, multiply it by the pile's width"
            )
        elif model == "linear" and _converts(value, "kPa"):
            problem = f"a k in force per area is the modulus Es itself; remove n = {n:g}"
        elif _converts(value, "kPa"):
            problem = f"{error}; the initial slope is k times the depth, so k is a force per volume"
        else:
            raise
        raise ValueError(problem) from None


class PyCurve(Table):
    """The p-y model of a layer. See docs/springs.md.

    A model's name or a Python function p(depth, y) may stand for the whole table. `file` is read
    into `curves` and then dropped.
    """

    synonyms: ClassVar[dict[str, str]] = {"e50": "eps50", "epsilon50": "eps50", "ucs": "qu"}

    model: Annotated[Model, Word]
    """The family of curves."""
    loading: Annotated[Literal["static", "cyclic"], Word] | None = None
    """Default: `static`, or `cyclic` if `cycles` is given."""
    cycles: Annotated[Count, Field(ge=1, le=10**12)] | None = None
    """For `stiff_clay_above_water`. Default: 1000, with a warning."""
    k: Annotated[float | tuple[float, float], varying("")] | None = None
    """In kN/m³: the initial slope is k times the depth. Default: from `phi` or `su`, with a
    warning. For `linear`, it is in kN/m²⁺ⁿ, and without `n` it is Es itself."""
    n: Annotated[Number, Field(ge=0, le=10)] | None = None
    """`linear`: the power in Es = k xⁿ + k0 + k1 x + profile, at depth x. Default: 0."""
    k0: Stress | None = None
    """`linear`: the constant part of Es."""
    k1: Annotated[float, Field(ge=0), measured("kN/m3")] | None = None
    """`linear`: the rise of Es with depth."""
    profile: ModulusProfile | None = None
    """`linear`: `[[depth, Es], ...]`, constant beyond its ends."""
    eps50: Annotated[Number, Field(gt=0, le=0.2)] | None = None
    """The strain at half the peak stress. Default: from `su`, with a warning."""
    J: Annotated[Number, Field(ge=0, le=10)] | None = None
    """Matlock's depth factor. Default: 0.5."""
    k_chart: Annotated[Literal["api", "reese"], Word] | None = None
    """`api_sand`: where a missing `k` comes from, the API's chart or Reese's table. Default:
    `api`."""
    softening: bool | None = None
    """`c_phi`: whether the cohesion's resistance is lost after the peak. If false it is kept at any
    deflection, and adds nothing to a missing `k`. Default: true."""
    A: Chart | None = None
    """One value, or `[[depth/width, value], ...]`. Default: Reese's chart."""
    B: Chart | None = None
    """Likewise."""
    yp_coefficient: Annotated[Literal["A", "B"], BeforeValidator(_capital)] | None = None
    """The chart in yp, for cyclic `stiff_clay_below_water`. Default: `A`, with a warning."""
    qu: Annotated[float | tuple[float, float], varying("kPa")] | None = None
    """`weak_rock`: the uniaxial compressive strength. Default: 2 `su`."""
    rqd: Annotated[float, Field(ge=0, le=100), BeforeValidator(_per_cent, float | str)] | None = (
        None
    )
    """`weak_rock`: the rock quality designation, in per cent. Default: 100, with a warning."""
    krm: Annotated[Number, Field(ge=1e-6, le=0.01)] | None = None
    """`weak_rock`: Reese's constant, from 0.00005 to 0.0005. Default: 0.0005, with a warning."""
    curves: Annotated[tuple[TableCurve, ...], Field(min_length=1)] | None = None
    """`table`: the curves, top down."""
    file: str | None = None
    """`table`: a file with the columns `depth`, `y` and `p`."""
    extrapolate: Annotated[Literal["constant", "secant"], Word] | None = None
    """`table`: whether p or p/y keeps its last value beyond a curve's end. Default: `constant`,
    with a warning if over 1 % of the reaction comes from beyond curves that still rise."""
    function: Function | None = None
    """A Python function p(depth, y) in kN/m, for y > 0. It may take arrays, which is quicker."""
    p_multiplier: Annotated[Number, Field(ge=0)] | None = None
    """Stretches the curve along p. Default: 1."""
    y_multiplier: Positive | None = None
    """Stretches the curve along y. Default: 1."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        if callable(data) or isinstance(data, str):
            data = {"model": data}
        if not isinstance(data, Mapping):
            return data
        data = dict(cls._match_keys(data))  # type: ignore[operator]
        if callable(data.get("model")):
            data["function"] = data.pop("model")
        if data.get("function") is not None:
            data.setdefault("model", "function")
        if (file := data.pop("file", None)) is not None:
            data["curves"] = _read_curves(file)
        if (k := listed(data.get("k"))) is not None:
            model = str(data.get("model")).strip().lower()
            try:
                n = number(data.get("n") or 0, "")
            except ValueError as error:
                raise Invalid("n", data["n"], str(error)) from None
            try:
                pair = isinstance(k, list | tuple)
                data["k"] = [_k(end, model, n) for end in k] if pair else _k(k, model, n)
            except ValueError as error:
                raise Invalid("k", k, str(error)) from None
        if _converts(k0 := data.get("k0"), "kN/m3") and not _converts(k0, "kPa"):
            raise Invalid("k0", k0, "is a force per volume; give it as k1, in Es = k0 + k1 x")
        if _converts(k1 := data.get("k1"), "kPa") and not _converts(k1, "kN/m3"):
            raise Invalid("k1", k1, "is a force per area; give it as k0, in Es = k0 + k1 x")
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model == "linear":
            if all(term is None for term in (self.k, self.k0, self.k1, self.profile)):
                raise Invalid("k", None, "is missing; give k (and n), k0 and k1, or a profile")
            if self.n is not None and self.k is None:
                raise Invalid("k", None, "is missing; n is the power in k x^n")
        elif self.k in (0.0, (0.0, 0.0)):
            raise Invalid("k", self.k, "must be greater than 0")
        if self.qu in (0.0, (0.0, 0.0)):
            raise Invalid("qu", self.qu, "must be greater than 0")
        if self.model == "table" and self.curves is None:
            raise Invalid("curves", None, "is missing; give the curves, or a file that holds them")
        if self.model == "function" and self.function is None:
            raise Invalid("function", None, "is missing; give a Python function p(depth, y)")
        for index, (above, below) in enumerate(pairwise(self.curves or ()), 2):
            if below.depth == above.depth:
                problem = f"two curves have this depth; {_ONE_CURVE}"
                raise Invalid(f"curves[{index}].depth", below.depth, problem)
            if below.depth < above.depth:
                raise Invalid(f"curves[{index}].depth", below.depth, "list the curves top down")
        return self

    @property
    def cyclic(self) -> bool:
        """Whether the cyclic curve applies. A number of cycles implies it, unless told "static"."""
        return self.loading == "cyclic" or (self.loading is None and self.cycles is not None)


class Winkler(Table):
    """Options that only the Winkler method reads. See docs/winkler.md."""

    synonyms: ClassVar[dict[str, str]] = {"p_multiplier": "p_multipliers"}

    georgiadis: bool = False
    """Use equivalent depths in layered soil."""
    p_delta: bool = True
    """Let axial force, whether from `load.V` or from the cap, act on bending."""
    shear_deformation: bool | None = None
    """Make the pile a Timoshenko beam. Default: true with PISA's curves, and else false."""
    yielding: bool = False
    """Let `pile.yield_moment` form plastic hinges."""
    p_multipliers: Multipliers | None = None
    """A rule, one value, or one for each pile: in the order of `group.positions`, or by x then y.
    Default: `spacing`."""
    axial_stiffness: Annotated[float, Field(gt=0), measured("kN/m")] | None = None
    """Of each pile's head, along its axis. Default: from the layers' `tz` and `qz`, or their
    `E`."""
    torsion: Annotated[Literal["tz", "elastic"], Word] | None = None
    """Where the layers have `tz` curves: whether these resist and limit a pile's twist, or linear
    springs from the layers' `E`. Default: `tz`."""
    toe_shear_stiffness: Annotated[float, Field(ge=0), measured("kN/m")] | None = None
    """A linear spring across the toe."""
    toe_rotational_stiffness: PerRadian | None = None
    """A linear spring against the toe's rotation, in kNm/rad."""
