"""The keys of a profile that stand for a site file."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.tables.quantities import CONE, INSTRUMENT, MAX_READINGS, QUANTITIES, faults
from fem_pile.case.wording import runs
from fem_pile.errors import CaseError
from fem_pile.inputs.readings import Omission, Reading, Sounding, spans
from fem_pile.inputs.soundings import read_sounding

_UNITS = {key: quantity.unit for key, quantity in QUANTITIES.items()} | {"energy_ratio": "%"}
_MAX_DENSITY = 1.2
_MAX_LABEL = 200  # characters


def _merged(readings: Sequence[Reading]) -> dict[str, Array]:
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
    """Without the odd impossible value of a contractor's file. A user's table must be corrected."""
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
            notes.append(f"{key} has no usable value on {word} {where}")
    return notes


def _rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.10g}") for value in values]


def _left_out(omissions: Sequence[Omission]) -> list[tuple[Any, ...]]:
    """The omissions by key and reason, as `LeftOut` holds them."""
    alike = defaultdict(list)
    for omission in omissions[: 5 * MAX_READINGS]:
        alike[omission.key, omission.reason].append(omission)
    return [
        (
            key,
            reason,
            _rounded(each.depth if math.isfinite(each.depth) else math.nan for each in found),
            _rounded(each.value if abs(each.value) < 1e29 else math.nan for each in found),
            [each.line for each in found],
        )
        for (key, reason), many in alike.items()
        for found in [many[:MAX_READINGS]]
    ]


def _nothing_usable(path: Path, sounding: Sounding) -> CaseError:
    if sounding.left_out:
        first = sounding.left_out[0]
        problem = f"{first.key} on line {first.line} is left out: {first.reason}"
        return CaseError(f"{path} has no reading that can be used; {problem}")
    return CaseError(f"{path} has no values of {', '.join(QUANTITIES)}; add a column of one")


def _checked(path: Path, sounding: Sounding) -> list[Reading]:
    """The columns that hold something, without the values that cannot be right."""
    readings = []
    for reading in sounding.readings:
        if reading.key in QUANTITIES:
            reading = _possible(sounding, reading)
        else:
            reading = _of_instrument(sounding, reading)
        if np.isnan(reading.values).all():
            continue
        ordered = not sounding.scattered
        for row, problem in faults(reading.key, reading.depth, reading.values, ordered):
            raise CaseError(f"{path}, line {reading.lines[row]}: {problem}")
        readings.append(reading)
    if not any(reading.key in QUANTITIES for reading in readings):
        raise _nothing_usable(path, sounding)
    return readings


def keys_of(path: Path, sounding: Sounding) -> dict[str, Any]:
    """The keys that a profile takes from what a reader found."""
    if sounding.area_ratio:
        sounding.readings += [
            pore._replace(key="area_ratio", values=0 * pore.values + sounding.area_ratio)
            for pore in sounding.readings
            if pore.key == "u2"
        ]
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
    omitted = {(omission.key, omission.line) for omission in sounding.left_out}
    not_omitted = [
        each.at(np.array([(each.key, line) not in omitted for line in each.lines], bool))
        for each in readings
        if each.key in QUANTITIES
    ]
    label = "".join(letter if letter.isprintable() else " " for letter in sounding.name)
    others = {
        "name": label[:_MAX_LABEL],
        "notes": list(dict.fromkeys([*_empty_cells(not_omitted), *sounding.notes])),
        "left_out": _left_out(sounding.left_out),
        "pushes": _rounded(sounding.pushes),
        "strata": sorted(sounding.strata) if columns.keys() & {"N", "N60"} else [],
    }
    return keys | {key: value for key, value in others.items() if value}


def read_keys(path: Path, location: str | None) -> dict[str, Any]:
    """Raises `CaseError`."""
    return keys_of(path, read_sounding(path, _UNITS, location))
