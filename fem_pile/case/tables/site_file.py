"""The keys of a profile that stand for a site file."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.tables.quantities import (
    CONE,
    INSTRUMENT,
    MAX_READINGS,
    NO_USABLE_VALUE,
    QUANTITIES,
    first_fault,
)
from fem_pile.case.wording import runs
from fem_pile.errors import CaseError
from fem_pile.inputs.readings import Omission, Reading, Sounding, spans
from fem_pile.inputs.soundings import read_sounding

_UNITS = {key: quantity.unit for key, quantity in QUANTITIES.items()} | {"energy_ratio": "%"}
_MAX_DENSITY = 1.2  # a relative density up to this is taken as 1
_MAX_LABEL = 200  # characters


def _merged(readings: Sequence[Reading]) -> dict[str, Array]:
    """Separate tests as columns against one list of depths; tests at one depth give their mean."""
    depth = np.unique(np.concatenate([reading.depth for reading in readings]))
    columns = {"depth": depth}
    for key in dict.fromkeys(reading.key for reading in readings):
        of_key = [reading for reading in readings if reading.key == key]
        depths = np.concatenate([reading.depth for reading in of_key])
        values = np.concatenate([reading.values for reading in of_key])
        rows = np.searchsorted(depth, depths[~np.isnan(values)])
        count = np.bincount(rows, minlength=len(depth))
        total = np.bincount(rows, values[~np.isnan(values)], len(depth))
        columns[key] = np.divide(total, count, out=np.full(len(depth), np.nan), where=count > 0)
    return columns


def _of_instrument(sounding: Sounding, reading: Reading) -> Reading:
    """An area ratio or an energy ratio, which files give as a fraction or in per cent."""
    values = reading.values
    if reading.key == "energy_ratio":
        values = np.where(values <= 1, 100 * values, values)
    else:
        values = np.where(values > 10, values / 100, values)
    possible = INSTRUMENT[f"{reading.key}s"]
    impossible = (values < possible.low) | (values > possible.high)
    reading = sounding.leave_out(reading, impossible, "no instrument has this ratio")
    return reading._replace(key=f"{reading.key}s", values=np.where(impossible, np.nan, values))


def _possible(sounding: Sounding, reading: Reading) -> Reading:
    """A reading without its impossible values, if it comes from a contractor's file.

    A user's own table keeps them, so that it is refused and corrected.
    """
    if reading.key in ("qc", "qt", "fs"):
        reading = sounding.leave_out(reading, reading.values < 0, "the cone's zero has drifted")
    if reading.key == "relative_density":  # a correlation may give a little over 1
        over = (reading.values > 1) & (reading.values <= _MAX_DENSITY)
        if over.any():
            where = spans(reading.depth[over].tolist())
            sounding.notes.append(f"at {where}, a relative density a little over 1 is taken as 1")
            reading = reading._replace(values=np.where(over, 1.0, reading.values))
    if not sounding.scattered:
        return reading
    quantity = QUANTITIES[reading.key]
    impossible = (reading.values < quantity.low) | (reading.values > quantity.high)
    if reading.key in CONE and 2 * impossible.sum() > (~np.isnan(reading.values)).sum():
        return reading  # its unit is wrong
    reading = sounding.leave_out(reading, impossible, "the value is impossible")
    reading = sounding.leave_out(reading, reading.depth < 0, "it lies above the ground")
    return reading.at(~(reading.depth < 0))


def _not_omitted(readings: Sequence[Reading], omissions: Sequence[Omission]) -> list[Reading]:
    """The soil's readings, without the rows that are empty only because they were left out."""
    omitted = {(omission.key, omission.line) for omission in omissions}
    kept = []
    for reading in readings:
        if reading.key in QUANTITIES:
            rows = [(reading.key, line) not in omitted for line in reading.lines]
            kept.append(reading.at(np.array(rows, bool)))
    return kept


def _empty_cells(readings: Sequence[Reading]) -> list[str]:
    """A note for each quantity that has values and also empty cells."""
    empty: dict[str, list[int]] = defaultdict(list)
    for reading in readings:
        empty[reading.key] += reading.at(np.isnan(reading.values)).lines
    notes = []
    for key, lines in empty.items():
        if lines:
            where = runs(lines)
            if len(where) >= 80:
                where = where[:76].rpartition(", ")[0] + " and more"
            word = "line" if len(set(lines)) == 1 else "lines"
            notes.append(f"{key} {NO_USABLE_VALUE} on {word} {where}")
    return notes


def _rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.10g}") for value in values]


def _left_out(omissions: Sequence[Omission]) -> list[tuple[Any, ...]]:
    """The omissions by key and reason, in the form of `LeftOut`."""
    alike = defaultdict(list)
    for omission in omissions[: 5 * MAX_READINGS]:
        alike[omission.key, omission.reason].append(omission)
    entries = []
    for (key, reason), all_found in alike.items():
        found = all_found[:MAX_READINGS]
        depths = [each.depth if math.isfinite(each.depth) else math.nan for each in found]
        values = [each.value if abs(each.value) < 1e29 else math.nan for each in found]
        lines = [each.line for each in found]
        entries.append((key, reason, _rounded(depths), _rounded(values), lines))
    return entries


def _nothing_usable(path: Path, sounding: Sounding) -> CaseError:
    if sounding.left_out:
        first = sounding.left_out[0]
        problem = f"{first.key} on line {first.line} is left out: {first.reason}"
        return CaseError(f"{path} has no reading that can be used; {problem}")
    return CaseError(f"{path} has no values of {', '.join(QUANTITIES)}; add a column of one")


def _area_ratios(sounding: Sounding) -> list[Reading]:
    """The one area ratio of a file, as a column that has it wherever there is a u2."""
    if not sounding.area_ratio:
        return []
    columns = []
    for reading in sounding.readings:
        if reading.key == "u2":
            ratios = np.where(np.isfinite(reading.values), sounding.area_ratio, np.nan)
            columns.append(reading._replace(key="area_ratio", values=ratios))
    return columns


def _checked(path: Path, sounding: Sounding) -> list[Reading]:
    """The columns that hold something, without the values that cannot be right."""
    readings = []
    for reading in [*sounding.readings, *_area_ratios(sounding)]:
        if reading.key in QUANTITIES:
            reading = _possible(sounding, reading)
        else:
            reading = _of_instrument(sounding, reading)
        if np.isnan(reading.values).all():
            continue
        ordered = not sounding.scattered
        fault = first_fault(reading.key, reading.depth, reading.values, ordered)
        if fault:
            row, problem = fault
            raise CaseError(f"{path}, line {reading.lines[row]}: {problem}")
        readings.append(reading)
    if not any(reading.key in QUANTITIES for reading in readings):
        raise _nothing_usable(path, sounding)
    return readings


def keys_of(path: Path, sounding: Sounding) -> dict[str, Any]:
    """The keys that a profile takes from what a reader found."""
    readings = _checked(path, sounding)
    if sounding.scattered:
        columns = _merged(readings)
    else:
        columns = {"depth": readings[0].depth} | {each.key: each.values for each in readings}
    if len(columns["depth"]) > MAX_READINGS:
        raise CaseError(f"{path} has more than the limit of {MAX_READINGS} depths; thin it out")
    for ratio, measured in (("area_ratios", "u2"), ("energy_ratios", "N")):
        if measured not in columns:
            columns.pop(ratio, None)
    keys: dict[str, Any] = {key: _rounded(values) for key, values in columns.items()}
    notes = [*_empty_cells(_not_omitted(readings, sounding.left_out)), *sounding.notes]
    label = "".join(letter if letter.isprintable() else " " for letter in sounding.name)
    others = {
        "name": label[:_MAX_LABEL],
        "notes": list(dict.fromkeys(notes)),
        "left_out": _left_out(sounding.left_out),
        "pushes": _rounded(sounding.pushes),
        "strata": sorted(sounding.strata) if columns.keys() & {"N", "N60"} else [],
    }
    return keys | {key: value for key, value in others.items() if value}


def read_keys(path: Path, location: str | None) -> dict[str, Any]:
    """The keys that a profile takes from a file. Raises `CaseError`."""
    return keys_of(path, read_sounding(path, _UNITS, location))
