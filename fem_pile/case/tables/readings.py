"""Soil as a site investigation delivers it: readings against depth, and the cone's correlations."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fem_pile.arrays import Array
from fem_pile.case.tables.base import Invalid, Number, Table, Word, listed, number
from fem_pile.case.wording import runs
from fem_pile.errors import CaseError

if TYPE_CHECKING:
    from fem_pile.inputs.readings import Reading, Sounding

MAX_READINGS = 20_000
MISSING = "-"


class Quantity(NamedTuple):
    unit: str
    low: float = 0.0
    high: float = 1e12
    hint: str = ""


PROPERTIES = {
    "G0": Quantity("kPa"),
    "E": Quantity("kPa"),
    "su": Quantity("kPa"),
    "relative_density": Quantity("", 0, 1, "; for per cent, state the unit %"),
    "phi": Quantity("deg", 0, 60),
    "phi_cv": Quantity("deg", 15, 45),
    "unit_weight": Quantity("kN/m3", 0, 1e4),
    "K0": Quantity("", 0.01, 10),
    "plasticity_index": Quantity("%", 0, 1000),
    "OCR": Quantity("", 1, 1000),
    "suction": Quantity("kPa"),
}
CONE = {
    "qc": Quantity("kPa", 0, 2e5),
    "qt": Quantity("kPa", 0, 2e5),
    "fs": Quantity("kPa", 0, 1e4),
    "u2": Quantity("kPa", -2e3, 1e5),
}
BLOWS = {"N": Quantity("", 0, 1000), "N60": Quantity("", 0, 1000)}
QUANTITIES = PROPERTIES | CONE | BLOWS
_LEAST_QC = 100.0  # kPa; a cone that never reads more was read in MPa
_LEAST_FRICTION_RATIO = 1e-4


def _column(values: Any, *, unit: str) -> Any:
    if not isinstance(values := listed(values), list | tuple):
        raise ValueError(f'expected a list, with a value or "{MISSING}" for each depth')
    if len(values) > MAX_READINGS:
        raise ValueError(f"has {len(values)} readings; the limit is {MAX_READINGS}")
    return tuple(
        MISSING if value in (None, MISSING) or value != value else number(value, unit)
        for value in values
    )


def _in(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(_column, unit=unit), json_schema_input_type=list[float | str])


Column = tuple[float | Literal["-"], ...]
Stresses = Annotated[Column, _in("kPa")]
Angles = Annotated[Column, _in("deg")]
Ratios = Annotated[Column, _in("")]


def _faults(key: str, depth: Array, values: Array, ordered: bool) -> Iterator[tuple[int, str]]:
    """The rows of a column that cannot be right, each with the reason."""
    for row in np.flatnonzero(~(depth >= 0))[:1]:
        found = "is missing" if np.isnan(depth[row]) else f"= {depth[row]:g} m"
        yield row, f"depth {found}; give it as positive below the ground"
    for row in np.flatnonzero(np.diff(depth) < 0)[:ordered] + 1:
        yield row, f"depth = {depth[row]:g} m is above the row before; list the rows top down"
    unit, low, high, hint = QUANTITIES[key]
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        span = f"from {low:g} to {high:g}" if high < 1e12 else f"{low:g} or more"
        fix = hint if values[row] > high and hint else "; correct it or its unit, or leave it empty"
        yield row, f"{key} = {values[row]:g} {unit}".strip() + f": must be {span}{fix}"


def _merged(readings: Sequence["Reading"]) -> dict[str, Array]:
    """Separate tests as columns against one list of depths; tests at one depth give their mean."""
    depth = np.unique(np.concatenate([reading.depth for reading in readings]))
    columns = {"depth": depth}
    for key in dict.fromkeys(reading.key for reading in readings):
        z, values = np.hstack([[r.depth, r.values] for r in readings if r.key == key])
        rows = np.searchsorted(depth, z[~np.isnan(values)])
        count = np.bincount(rows, minlength=len(depth))
        total = np.bincount(rows, values[~np.isnan(values)], len(depth))
        columns[key] = np.divide(total, count, out=np.full(len(depth), np.nan), where=count > 0)
    return columns


def _keys_of(path: Path, sounding: "Sounding") -> dict[str, Any]:
    """The keys that stand for a file."""
    readings: list[Reading] = []
    notes = list(sounding.notes)
    for reading in sounding.readings:
        key, depth, values, lines = reading
        if key in ("qc", "qt", "fs"):  # a cone's zero drifts
            values = np.where(values < 0, np.nan, values)
        if (empty := np.isnan(values)).all():
            continue
        for row, problem in _faults(key, depth, values, not sounding.scattered):
            raise CaseError(f"{path}, line {lines[row]}: {problem}")
        if empty.any():
            where = runs(np.compress(empty, lines).tolist())
            where = where if len(where) < 80 else where[:76].rpartition(", ")[0] + " and more"
            notes.append(f"{key} has no usable value on line{'s' * int(empty.sum() > 1)} {where}")
        readings.append(reading._replace(values=values))
    if not readings:
        raise CaseError(f"{path} has no values of {', '.join(QUANTITIES)}; add a column of one")
    columns = {"depth": readings[0].depth} | {r.key: r.values for r in readings}
    columns = _merged(readings) if sounding.scattered else columns
    if len(columns["depth"]) > MAX_READINGS:
        raise CaseError(f"{path} has more than the limit of {MAX_READINGS} depths; thin it out")
    keys: dict[str, Any] = {
        key: [float(f"{value:.10g}") for value in values] for key, values in columns.items()
    }
    if sounding.area_ratio and "u2" in keys:
        keys["area_ratio"] = sounding.area_ratio
    return keys | {"name": sounding.name} | ({"notes": notes} if notes else {})


class Readings(Table):
    """Properties and cone readings against depth. See docs/soil.md.

    `file`, at `location` if it is in AGS4, is read into the other keys, and then dropped.
    """

    file: str | None = None
    """A table, a workbook, an AGS4 file or a cone test in GEF."""
    location: str | None = None
    """Which borehole or sounding, in an AGS4 file with several."""
    name: Annotated[str, Field(max_length=1000)] | None = None
    """A label; by default the file's."""
    notes: tuple[str, ...] | None = None
    """Remarks, such as the file's empty rows."""
    area_ratio: Annotated[Number, Field(gt=0, le=1)] | None = None
    """The cone's net area ratio. Default: the file's, or 0.8."""
    depth: Annotated[Column, _in("m"), Field(min_length=1)] | None = None
    """Of each reading, top down. A repeated depth is a step. In the other lists, "-" is no
    reading."""
    G0: Stresses | None = None
    """The small-strain shear modulus."""
    E: Stresses | None = None
    """Young's modulus."""
    su: Stresses | None = None
    """The undrained strength."""
    relative_density: Ratios | None = None
    """A fraction."""
    phi: Angles | None = None
    """The effective friction angle."""
    phi_cv: Angles | None = None
    """The critical-state friction angle."""
    unit_weight: Annotated[Column, _in("kN/m3")] | None = None
    """Total, not submerged."""
    K0: Ratios | None = None
    """The coefficient of earth pressure at rest."""
    plasticity_index: Annotated[Column, _in("%")] | None = None
    """The plasticity index."""
    OCR: Ratios | None = None
    """The overconsolidation ratio."""
    suction: Stresses | None = None
    """Above the water table."""
    qc: Stresses | None = None
    """The cone resistance."""
    qt: Stresses | None = None
    """The corrected cone resistance. Default: qc + (1 − `area_ratio`) u2."""
    fs: Stresses | None = None
    """The sleeve friction."""
    u2: Stresses | None = None
    """The pore pressure behind the cone."""
    N: Ratios | None = None
    """The blow count of a standard penetration test, for 300 mm."""
    N60: Ratios | None = None
    """The blow count, already corrected to 60 % of the hammer's energy."""

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any) -> Any:
        if isinstance(data, str | Path):
            raise ValueError('name the file in a table, as { file = "soil.csv" }')
        if not isinstance(data, Mapping):
            return data
        data = dict(cls._match_keys(data))  # type: ignore[operator]
        file, location = data.get("file"), data.get("location")
        if file is None:
            if location is not None:
                raise Invalid("location", location, "is a place in an AGS4 file; give file too")
            return data
        if not isinstance(file, str | Path):
            raise Invalid("file", file, "expected the name of a table, an AGS4 file or a GEF file")
        from fem_pile.inputs.soundings import read_sounding

        units = {key: quantity.unit for key, quantity in QUANTITIES.items()}
        try:
            sounding = read_sounding(Path(file), units, None if location is None else str(location))
            keys = _keys_of(Path(file), sounding)
        except CaseError as error:
            raise Invalid("file", None, str(error)) from None
        if "depth" in data:  # the file replaces the readings of an earlier one
            return keys
        for key in data.keys() & QUANTITIES.keys():
            raise Invalid(key, data[key], "the readings come from the file; give it in a layer")
        return keys | {key: data[key] for key in data.keys() - {"file", "location"}}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.depth is None:
            raise Invalid("file", None, "is missing; name one, or list depth and the readings")
        depth = self.column("depth")
        if not self.given:
            raise Invalid("depth", None, f"has no readings; list one of {', '.join(QUANTITIES)}")
        for key in self.given:
            if len(values := self.column(key)) != len(depth):
                raise Invalid(key, None, f"give one value for each of the {len(depth)} depths")
            for row, problem in _faults(key, depth, values, True):
                raise Invalid(key, None, f"row {row + 1}: {problem}")
        self._check_cone()
        return self

    def _check_cone(self) -> None:
        most = {key: np.nanmax(np.append(self.column(key), 0.0)) for key in ("qc", "qt", "fs")}
        least = dict.fromkeys(most, _LEAST_QC)
        least["fs"] = _LEAST_FRICTION_RATIO * max(most["qc"], most["qt"])
        for key, value in most.items():
            if 0 < value < least[key]:
                problem = f"is never above {value:g} kPa; if it is in MPa, state that unit"
                raise Invalid(key, None, problem)

    @property
    def given(self) -> list[str]:
        """The quantities that it lists."""
        return [key for key in QUANTITIES if vars(self)[key] is not None]

    def column(self, key: str) -> Array:
        """The value at each depth; NaN where there is none."""
        values = vars(self)[key] or (MISSING,) * len(self.depth or ())
        return np.array([math.nan if value == MISSING else value for value in values])


class Cone(Table):
    """The correlations by which a layer's properties follow from a cone penetration test."""

    Nkt: Annotated[Number, Field(ge=5, le=40)] | None = None
    """The cone factor, for `su`. Default: 14."""
    G0: Annotated[Literal["rix_stokoe", "mayne_rix", "robertson"], Word] | None = None
    """Default: `rix_stokoe` in sand, and `mayne_rix` in clay."""
    relative_density: Annotated[Literal["jamiolkowski", "baldi"], Word] | None = None
    """Default: `jamiolkowski`."""
    phi: Annotated[Literal["bolton", "kulhawy_mayne"], Word] | None = None
    """Default: `bolton`, from the relative density."""
