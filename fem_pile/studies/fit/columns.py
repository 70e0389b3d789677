"""The columns of a load test, from a file, a dict or a data frame."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.tables.base import number
from fem_pile.errors import CaseError
from fem_pile.inputs.headers import heading_factor, is_bookkeeping, match, names_the_test, not_read
from fem_pile.inputs.tables import Columns, read_columns

KINDS = {"deflection": "m", "rotation": "rad", "max_moment": "kN.m", "moment": "kN.m"}
# The kind of reading in each column, from the one that shows an unloading best.
GAUGES = {
    "deflection": "deflection",
    "groundline_deflection": "deflection",
    "rotation": "rotation",
    "groundline_rotation": "rotation",
    "max_moment": "max_moment",
    "moment": "moment",
}
_OPTIONAL = {"depth": "m", "pile": ""} | {
    f"{name}{suffix}": KINDS[kind] for name, kind in GAUGES.items() for suffix in ("", "_sd")
}
_WANTED = {"H": "kN", **_OPTIONAL}
# A result's steps.csv is known by these columns.
_READ_IN_STEPS = {"moment", "max_moment", "deflection", "rotation"}
_UNREAD_IN_STEPS = {"V_kN", "settlement_m", "stiffness_kN_m"}
_HELD_ROTATION = 1e-7  # rad for each metre of deflection: the rounding of a fixed head


def _numbers(values: Any, heading: Any, unit: str | None, target: str) -> Array:
    try:
        factor = heading_factor(unit, target) if unit else 1.0
        if hasattr(values, "magnitude"):
            factor, values = number(1.0 * values.units, target), values.magnitude
        return factor * np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise CaseError(f"data, column {heading!r}: {error}") from None


def _from_arrays(data: Any) -> Columns:
    """Columns by name, under the same headings as in a file."""
    if not hasattr(data, "keys"):
        raise CaseError("data: give a file, or columns such as {'H': [...], 'deflection': [...]}")
    columns, read = {}, []
    for name, target in _WANTED.items():
        fits = {heading: fit for heading in data if (fit := match(str(heading), name, _WANTED))}
        for heading, (rank, unit) in fits.items():
            if rank == min(rank for rank, _ in fits.values()):
                if name in columns:
                    raise CaseError(f"data: two columns give {name}; remove one")
                columns[name] = _numbers(data[heading], heading, unit, target)
                read.append(heading)
    others = {str(key): np.ravel(data[key]).tolist() for key in data if key not in read}
    unread = [heading for heading in others if not is_bookkeeping(heading)]
    if unread and isinstance(data, dict):  # a data frame, like a file, may hold other columns
        names = ", ".join(["H", *KINDS, "depth", "pile", "test", "deflection_sd"])
        raise CaseError(f"data: unknown column {unread[0]!r}; use {names} and the like, each once")
    warnings = [not_read(unread, list(map(str, read)))] if unread else []
    loads = columns.get("H")
    if loads is None or not np.isfinite(loads).all():
        problem = "data: give a column H with the load of every row, in kN"
        raise CaseError("; ".join([problem, *warnings]))
    for name, values in columns.items():
        if values.ndim > 1 or np.isinf(values).any() or (values.ndim and values.size != loads.size):
            raise CaseError(f"data, column {name!r}: give one finite number, or one for each load")
    for heading in filter(names_the_test, others):
        if len(others[heading]) not in (1, loads.size):
            raise CaseError(f"data, column {heading!r}: give one name, or one for each load")
    columns = {name: np.broadcast_to(values, loads.size) for name, values in columns.items()}
    return Columns(columns, others, [], warnings)


def _of_steps(table: Columns) -> Columns:
    """The readings in the steps of a result, which also has the loads and the restraints."""
    values = dict(table.values)
    del values["moment"]  # the moment at the load point
    H = values["H"]
    # The column holds the largest positive moment, which is the shaft's peak only under +H.
    values["max_moment"] = np.where(
        (H > 0) & (values["max_moment"] > 0), values["max_moment"], np.nan
    )
    if not (abs(values["rotation"]) > _HELD_ROTATION * abs(values["deflection"])).any():
        del values["rotation"]
    return Columns(values, {}, table.lines, [])


def _without_applied_moment(table: Columns) -> Columns:
    """A moment without depths is no reading if it is all zeros, or stands beside a peak moment."""
    values = table.values
    if "moment" not in values or not np.isnan(values.get("depth", np.nan)).all():
        return table
    if "max_moment" not in values and np.nan_to_num(values["moment"]).any():
        return table
    readings = {name: column for name, column in values.items() if name != "moment"}
    warning = (
        "the column of moments has no depths, so it is taken for the applied moment and left "
        "out; load.M gives that"
    )
    return Columns(readings, table.others, table.lines, [*table.warnings, warning])


def load_test_columns(data: Any) -> Columns:
    """The columns in kN, m and radians. Only a file has `lines`."""
    if isinstance(data, str | PathLike):
        table = read_columns(Path(data), {"H": "kN"}, _OPTIONAL)
    else:
        table = _from_arrays(data)
    if table.others.keys() >= _UNREAD_IN_STEPS and table.values.keys() >= _READ_IN_STEPS:
        return _of_steps(table)
    return _without_applied_moment(table)
