"""Soil as a site investigation delivers it: readings against depth, and their correlations."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fem_pile.arrays import Array
from fem_pile.case.tables.base import (
    Depth,
    Invalid,
    Number,
    Table,
    Word,
    listed,
    measured,
    number,
)
from fem_pile.case.tables.quantities import (
    INSTRUMENT,
    MAX_READINGS,
    MISSING,
    QUANTITIES,
    first_fault,
)
from fem_pile.errors import CaseError

_MIN_QC = 100.0  # kPa; a cone that never reads more was read in MPa
_MIN_FRICTION_RATIO = 1e-4
# The keys that a file fills and the next file replaces, besides its name and notes.
_OF_A_FILE = {*QUANTITIES, *INSTRUMENT, "depth", "pushes", "strata", "left_out"}
# Release 0.2.0 did not record which texts were its file's.
_FILE_TEXT = re.compile(r"(?i).*\.(csv|tsv|txt|dat|xlsx|ags|gef)(, .*)?|\w+ has no usable value .*")


def _column(values: Any, *, unit: str) -> Any:
    """A list of readings in `unit`, with `MISSING` for None and for NaN."""
    values = listed(values)
    if not isinstance(values, list | tuple):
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


class LeftOut(NamedTuple):
    """The readings of one quantity that were left out for one reason."""

    key: str
    reason: str
    depth: Annotated[Column, _in("m")]
    values: Ratios
    lines: tuple[int, ...] = ()


def _file_keys(file: Any, location: Any, carried: bool) -> dict[str, Any]:
    """The keys that a file gives. If `carried`, the location was typed for an earlier file."""
    from fem_pile.case.tables.site_file import read_keys

    if not isinstance(file, str | Path):
        raise Invalid("file", file, "expected the name of a table, or of an AGS, GEF or XML file")
    path = Path(file)
    try:
        keys = read_keys(path, None if location is None else str(location))
    except CaseError as error:
        if carried:
            with suppress(CaseError):
                keys = read_keys(path, None)
                if keys["name"] == path.name:  # it has no locations to choose from
                    note = f"it has no locations, so location = {location!r} is not used"
                    keys["notes"] = [*keys.get("notes", ()), note]
                    return keys | {"read_from": (str(path.absolute()), str(location))}
        raise Invalid("file", None, str(error)) from None
    if location is not None:
        keys["read_from"] = (str(path.absolute()), str(location))
    return keys


def _texts(value: Any) -> list[str]:
    """The strings in a value that may be one string, a list or anything else."""
    values = value if isinstance(value, list | tuple) else [value]
    return [text for text in values if isinstance(text, str)]


def _typed(data: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a profile without what an earlier file gave it."""

    def is_typed(text: Any) -> bool:
        if "from_file" in data:
            return text not in _texts(data["from_file"])
        return not _FILE_TEXT.fullmatch(str(text))

    dropped = {*_OF_A_FILE, "from_file", "read_from", "notes"}
    if not is_typed(data.get("name")):
        dropped.add("name")
    typed = {key: value for key, value in data.items() if key not in dropped}
    notes = [note for note in _texts(data.get("notes")) if is_typed(note)]
    if notes:
        typed["notes"] = notes
    return typed


def _with_file(data: dict[str, Any], file: Any, carried: bool) -> dict[str, Any]:
    """The typed keys, together with those that the file gives."""
    if "depth" in data:  # the file replaces the readings of an earlier one
        data = _typed(data)
    typed_readings = data.keys() & QUANTITIES.keys()
    if typed_readings:
        key = min(typed_readings)
        raise Invalid(key, data[key], "the readings come from the file; give it in a layer")

    keys = _file_keys(file, data.get("location"), carried)
    file_notes = keys.get("notes", [])
    if data.get("name") is None:
        keys["from_file"] = [keys["name"], *file_notes]
    else:
        keys["from_file"] = list(file_notes)
    keys |= {key: value for key, value in data.items() if key != "file" and value is not None}
    notes = [*_texts(data.get("notes")), *file_notes]
    if notes:
        keys["notes"] = notes
    return keys


class Readings(Table):
    """Properties, cone readings and blow counts against depth. See docs/soil.md.

    The readings in a `file` are copied into the other keys, so the case no longer needs the file.
    Setting another `file` or `location` replaces all that the first gave. Keys that you typed stay.
    """

    file: str | None = None
    """The file to read: a table, a workbook, an AGS3 or AGS4 file, or a cone test in GEF or BRO
    XML."""
    location: str | None = None
    """The borehole or sounding to read, if the file has several."""
    name: Annotated[str, Field(max_length=1000)] | None = None
    """A label for the readings. Default: the name of the file."""
    notes: tuple[str, ...] | None = None
    """Remarks on the readings, such as which rows of the file were empty."""
    area_ratio: Annotated[Number, Field(gt=0, le=1)] | None = None
    """The cone's net area ratio. Default: `area_ratios`, or 0.8."""
    zero: Annotated[Literal["seabed", "water_surface"], Word] | None = None
    """Under free water: the level at which the cone was set to zero. Default: `seabed`."""
    trim: bool | None = None
    """Whether to leave out the first readings of each push, before the cone has taken up its load.
    Default: true."""
    energy_ratio: Annotated[float, Field(ge=20, le=100), measured("%")] | None = None
    """The energy ratio of the hammer that gave `N`. Default: `energy_ratios`, or 60."""
    depth: Annotated[Column, _in("m"), Field(min_length=1)] | None = None
    """The depth of each reading, from the top down. Repeat a depth for a sudden change. In the
    other lists, write "-" where there is no reading."""
    G0: Stresses | None = None
    """The shear modulus at small strain."""
    E: Stresses | None = None
    """Young's modulus."""
    su: Stresses | None = None
    """The undrained shear strength."""
    relative_density: Ratios | None = None
    """The relative density, as a fraction."""
    phi: Angles | None = None
    """The effective friction angle."""
    phi_cv: Angles | None = None
    """The critical-state friction angle."""
    unit_weight: Annotated[Column, _in("kN/m3")] | None = None
    """The total unit weight, not the submerged one."""
    K0: Ratios | None = None
    """The coefficient of earth pressure at rest."""
    plasticity_index: Annotated[Column, _in("%")] | None = None
    """The plasticity index."""
    OCR: Ratios | None = None
    """The overconsolidation ratio."""
    suction: Stresses | None = None
    """The suction above the water table."""
    cohesion: Stresses | None = None
    """The effective cohesion. If this profile has `phi`, the cohesion is used only together with
    that angle."""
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
    area_ratios: Ratios | None = None
    """The cone's net area ratio at each reading, as a file states it."""
    energy_ratios: Annotated[Column, _in("%")] | None = None
    """The hammer's energy ratio in each test, as a file states it."""
    pushes: Annotated[tuple[Depth, ...], Field(max_length=MAX_READINGS)] | None = None
    """The depths at which the cone starts a new push. A new push is also assumed after every gap in
    the readings."""
    strata: tuple[tuple[Depth, Depth, Literal["clay", "sand", "other"]], ...] | None = None
    """The borehole's log, as `[[top, bottom, kind], ...]`, where the kind is "clay", "sand" or
    "other". It is used to interpret blow counts."""
    left_out: tuple[LeftOut, ...] | None = None
    """Written by the program: the file's readings that were left out, with the reasons."""
    from_file: tuple[str, ...] | None = None
    """Written by the program: the texts in `name` and `notes` that came from the file."""
    read_from: tuple[str, str] | None = None
    """Written by the program: the file and the location that were read, so that `location` can be
    changed later."""

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any) -> Any:
        if isinstance(data, str | Path):
            raise ValueError('name the file in a table, as { file = "soil.csv" }')
        if not isinstance(data, Mapping):
            return data
        data = cls._by_key(data)
        location = data.get("location")
        earlier = _texts(data.get("read_from"))
        carried = location is not None and earlier[1:] == [str(location)]
        if data.get("file") is not None:
            return _with_file(data, data["file"], carried)
        if location is not None and not carried:
            if not earlier:
                raise Invalid("location", location, "is a place in a file; give file too")
            return _with_file(data, earlier[0], carried)
        if "from_file" in data:  # a text that was typed over is no longer the file's
            kept = [data.get("name"), *_texts(data.get("notes"))]
            data["from_file"] = [text for text in _texts(data["from_file"]) if text in kept]
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.depth is None:
            raise Invalid("file", None, "is missing; name one, or list depth and the readings")
        depth = self.column("depth")
        if not self.given:
            raise Invalid("depth", None, f"has no readings; list one of {', '.join(QUANTITIES)}")
        for key in (*self.given, *INSTRUMENT):
            values = self.column(key)
            if len(values) != len(depth):
                raise Invalid(key, None, f"give one value for each of the {len(depth)} depths")
            fault = first_fault(key, depth, values, ordered=True)
            if fault:
                row, problem = fault
                raise Invalid(key, None, f"row {row + 1}: {problem}")
        for entry in self.left_out or ():
            if len(entry.depth) != len(entry.values) or len(entry.lines) > len(entry.depth):
                raise Invalid("left_out", None, "its lists differ in length; remove it")
        self._check_cone()
        stated = set(self.area_ratios or ()) - {MISSING}
        if self.area_ratio is None and len(stated) == 1:
            return self._replaced({"area_ratio": stated.pop()})
        return self

    def derived(self) -> Mapping[str, tuple[str, ...]]:
        """A file's area ratio is never stored as a typed one, which would outlast the file."""
        return {} if "area_ratio" in self.model_fields_set else {"area_ratio": ("area_ratios",)}

    def _check_cone(self) -> None:
        """Refuse a cone whose readings are so small that they must be in MPa."""
        largest = {key: np.nanmax(np.append(self.column(key), 0.0)) for key in ("qc", "qt", "fs")}
        min_friction = _MIN_FRICTION_RATIO * max(largest["qc"], largest["qt"])
        for key, value in largest.items():
            minimum = min_friction if key == "fs" else _MIN_QC
            if 0 < value < minimum:
                problem = f"is never above {value:g} kPa; if it is in MPa, state that unit"
                raise Invalid(key, None, problem)

    @property
    def given(self) -> list[str]:
        """The quantities that it lists."""
        return [key for key in QUANTITIES if getattr(self, key) is not None]

    def column(self, key: str) -> Array:
        """The value at each depth; NaN where there is none."""
        values = getattr(self, key) or (MISSING,) * len(self.depth or ())
        return np.array([math.nan if value == MISSING else value for value in values])


class Cone(Table):
    """The correlations by which a layer's properties follow from a cone penetration test."""

    Nkt: Annotated[Number, Field(ge=5, le=40)] | None = None
    """The cone factor in `su` = (qt − total vertical stress)/Nkt. Default: 14."""
    G0: Annotated[Literal["rix_stokoe", "mayne_rix", "robertson"], Word] | None = None
    """The correlation for `G0`. Default: `rix_stokoe` in sand, and `mayne_rix` in clay."""
    relative_density: (
        Annotated[Literal["jamiolkowski", "jamiolkowski_saturated", "baldi"], Word] | None
    ) = None
    """The correlation for the relative density. Default: `jamiolkowski`, which is for dry sand.
    `jamiolkowski_saturated` gives about a tenth more below the water table."""
    phi: Annotated[Literal["bolton", "kulhawy_mayne"], Word] | None = None
    """The correlation for `phi`. Default: `bolton`, which uses the relative density."""
    Ic: Annotated[Literal["uncapped", "capped"], Word] | None = None
    """Whether the stress factor in the soil behaviour index is limited to 1.7. Default:
    `uncapped`."""


class BlowCounts(Table):
    """The correlations by which a layer's properties follow from standard penetration tests."""

    f1: Annotated[Number, Field(ge=1, le=25)] | None = None
    """The factor in `su` = f1 N60, in kPa. The default follows from the plasticity index, and is
    4.5 without one."""
    phi: Annotated[Literal["bolton", "wolff", "hatanaka_uchida"], Word] | None = None
    """The correlation for `phi`. Default: `bolton`, which uses the relative density."""
    rod_correction: bool | None = None
    """Whether `N` is reduced for short rods, by up to a quarter. Default: true."""
    factor: Annotated[Number, Field(ge=0.3, le=3)] | None = None
    """A further factor on `N`, for a wide borehole or a lined sampler. Default: 1."""
