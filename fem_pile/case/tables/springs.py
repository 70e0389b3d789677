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
    rotational_stiffness,
    top_down,
    varying,
)
from fem_pile.case.tables.laws import Function


def _chart(value: Any) -> Any:
    """A chart as a list of points. One number is a chart that is the same at every depth."""
    value = listed(value)
    return value if isinstance(value, list | tuple) else [[0.0, value]]


def _multipliers(value: Any) -> Any:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if value.strip().lower() not in ("spacing", "rows"):
            raise ValueError("choose 'spacing' or 'rows', or give numbers")
        return value.strip().lower()
    value = listed(value)
    values = [number(item, "") for item in (value if isinstance(value, list | tuple) else [value])]
    if not values:
        raise ValueError("give at least one value")
    if min(values) <= 0:
        raise ValueError("must be greater than 0")
    return values


def _per_cent(value: Any) -> float:
    return number(value.strip().removesuffix("%") if isinstance(value, str) else value, "")


def _capital(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


PerRadian = Annotated[float, Field(ge=0), BeforeValidator(rotational_stiffness, float | str)]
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
    """The depth of the curve below the original ground, before any scour."""
    y: tuple[Length, ...]
    """The deflections, listed outward from 0."""
    p: tuple[Annotated[float, measured("kN/m")], ...]
    """The soil's resistance at each `y`, for each metre of pile."""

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
    """The curves in a table of depth, y and p, top down."""
    columns = columns_of(file, {"depth": "m", "y": "m", "p": "kN/m"})
    curves = []
    for depth in sorted(set(columns["depth"].tolist())):
        rows = columns["depth"] == depth
        y = columns["y"][rows].tolist()
        if _restarts(y):
            problem = f"{file} has two curves at depth {depth:g}, as y starts again there"
            raise Invalid("file", None, f"{problem}; {_ONE_CURVE}")
        curves.append({"depth": depth, "y": y, "p": columns["p"][rows].tolist()})
    return curves


def _converts(value: Any, unit: str) -> bool:
    """Whether a typed value can be read in `unit`."""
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


def _read_k(data: Mapping[str, Any]) -> float | list[float]:
    """The typed k of a curve, one value or a pair, in the unit of the curve's model."""
    model = str(data.get("model")).strip().lower()
    try:
        n = number(data.get("n") or 0, "")
    except ValueError as error:
        raise Invalid("n", data["n"], str(error)) from None
    k = listed(data["k"])
    try:
        if isinstance(k, list | tuple):
            return [_k(end, model, n) for end in k]
        return _k(k, model, n)
    except ValueError as error:
        raise Invalid("k", k, str(error)) from None


def _check_not_swapped(k0: Any, k1: Any) -> None:
    """Refuse a k0 with the unit of k1, and the reverse."""
    if _converts(k0, "kN/m3") and not _converts(k0, "kPa"):
        raise Invalid("k0", k0, "is a force per volume; give it as k1, in Es = k0 + k1 x")
    if _converts(k1, "kPa") and not _converts(k1, "kN/m3"):
        raise Invalid("k1", k1, "is a force per area; give it as k0, in Es = k0 + k1 x")


class PyCurve(Table):
    """The p-y model of a layer. See docs/springs.md.

    A model's name or a Python function p(depth, y) may stand for the whole table. `file` is read
    into `curves` and then dropped.
    """

    synonyms: ClassVar[dict[str, str]] = {"e50": "eps50", "epsilon50": "eps50", "ucs": "qu"}

    model: Annotated[Model, Word]
    """The family of p-y curves."""
    loading: Annotated[Literal["static", "cyclic"], Word] | None = None
    """Whether to use the static or the cyclic form of the curves. Default: `static`, or `cyclic` if
    `cycles` is given."""
    cycles: Annotated[Count, Field(ge=1, le=10**12)] | None = None
    """For `stiff_clay_above_water`: the number of load cycles. Default: 1000, with a warning."""
    k: Annotated[float | tuple[float, float], varying("")] | None = None
    """The modulus of subgrade reaction, in kN/m³. The initial slope of a curve is k times the
    depth. The default follows from `phi` or `su`, with a warning. For `linear`, k is in kN/m²⁺ⁿ,
    and without `n` it is the modulus Es itself."""
    n: Annotated[Number, Field(ge=0, le=10)] | None = None
    """For `linear`: the power n in Es = k xⁿ + k0 + k1 x + profile, where x is the depth. Default:
    0."""
    k0: Stress | None = None
    """For `linear`: the constant part of Es."""
    k1: Annotated[float, Field(ge=0), measured("kN/m3")] | None = None
    """For `linear`: the increase of Es for each metre of depth."""
    profile: ModulusProfile | None = None
    """For `linear`: Es against depth, as `[[depth, Es], ...]`. It is constant beyond its ends."""
    eps50: Annotated[Number, Field(gt=0, le=0.2)] | None = None
    """The strain at half the peak stress, ε₅₀. The default follows from `su`, with a warning."""
    J: Annotated[Number, Field(ge=0, le=10)] | None = None
    """Matlock's factor J, for the increase of the ultimate resistance with depth. Default: 0.5."""
    k_chart: Annotated[Literal["api", "reese"], Word] | None = None
    """For `api_sand`: whether a missing `k` comes from the API's chart or from Reese's table.
    Default: `api`."""
    softening: bool | None = None
    """For `c_phi`: whether the resistance from cohesion is lost after the peak. If false, that
    resistance is kept at any deflection, and the cohesion adds nothing to a missing `k`. Default:
    true."""
    A: Chart | None = None
    """Reese's coefficient A, as one value or as `[[depth/width, value], ...]`. Default: his
    chart."""
    B: Chart | None = None
    """Reese's coefficient B, in the same form as `A`. Default: his chart."""
    yp_coefficient: Annotated[Literal["A", "B"], BeforeValidator(_capital)] | None = None
    """For cyclic `stiff_clay_below_water`: which coefficient is used in the deflection yp. Default:
    `A`, with a warning."""
    qu: Annotated[float | tuple[float, float], varying("kPa")] | None = None
    """For `weak_rock`: the uniaxial compressive strength. Default: 2 `su`."""
    rqd: Annotated[float, Field(ge=0, le=100), BeforeValidator(_per_cent, float | str)] | None = (
        None
    )
    """For `weak_rock`: the rock quality designation, in per cent. Default: 100, with a warning."""
    krm: Annotated[Number, Field(ge=1e-6, le=0.01)] | None = None
    """For `weak_rock`: Reese's constant, from 0.00005 to 0.0005. Default: 0.0005, with a
    warning."""
    curves: Annotated[tuple[TableCurve, ...], Field(min_length=1)] | None = None
    """For `table`: the curves, from the top down."""
    file: str | None = None
    """For `table`: a file with the columns `depth`, `y` and `p`."""
    extrapolate: Annotated[Literal["constant", "secant"], Word] | None = None
    """For `table`: what happens beyond the last point of a curve. `constant` keeps the last p, and
    `secant` keeps the last p/y. Default: `constant`, with a warning if over 1 % of the soil
    reaction comes from beyond the ends of curves that are still rising."""
    function: Function | None = None
    """A Python function p(depth, y) that returns kN/m, for y > 0. A function that takes arrays is
    quicker."""
    p_multiplier: Annotated[Number, Field(ge=0)] | None = None
    """A factor on every p of the curves. Default: 1."""
    y_multiplier: Positive | None = None
    """A factor on every y of the curves. Default: 1."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        if callable(data) or isinstance(data, str):
            data = {"model": data}
        if not isinstance(data, Mapping):
            return data
        data = cls._by_key(data)
        if callable(data.get("model")):
            data["function"] = data.pop("model")
        if data.get("function") is not None:
            data.setdefault("model", "function")
        file = data.pop("file", None)
        if file is not None:
            data["curves"] = _read_curves(file)
        if data.get("k") is not None:
            data["k"] = _read_k(data)
        _check_not_swapped(data.get("k0"), data.get("k1"))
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
    """Whether to use Georgiadis's equivalent depths in layered soil."""
    p_delta: bool = True
    """Whether axial force acts on the deflected shape (the P-Δ effect). The force may come from
    `load.V` or from the cap."""
    shear_deformation: bool | None = None
    """Whether the pile deforms in shear, as a Timoshenko beam. Default: true with PISA's curves,
    and otherwise false."""
    yielding: bool = False
    """Whether plastic hinges form at `pile.yield_moment`."""
    p_multipliers: Multipliers | None = None
    """The p-multipliers of a group: the name of a rule, one value for all piles, or a value for
    each. List the piles in the order of `group.positions`, or by x and then by y. Default:
    `spacing`."""
    axial_stiffness: Annotated[float, Field(gt=0), measured("kN/m")] | None = None
    """The stiffness of each pile's head along the pile's axis. The default follows from the layers'
    `tz` and `qz`, or else from their `E`."""
    torsion: Annotated[Literal["tz", "elastic"], Word] | None = None
    """What resists the twist of a pile in layers that have `tz` curves. With `tz`, those curves
    resist it and limit the torque. With `elastic`, linear springs from the layers' `E` resist it.
    Default: `tz`."""
    toe_shear_stiffness: Annotated[float, Field(ge=0), measured("kN/m")] | None = None
    """The stiffness of a linear spring against the sideways displacement of the toe."""
    toe_rotational_stiffness: PerRadian | None = None
    """The stiffness of a linear spring against the rotation of the toe, in kNm/rad."""
