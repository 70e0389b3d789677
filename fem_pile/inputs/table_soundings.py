"""Readings against depth from a plain table or a workbook."""

from collections.abc import Mapping
from pathlib import Path

from fem_pile.errors import CaseError
from fem_pile.inputs.readings import Reading, Sounding
from fem_pile.inputs.tables import read_columns
from fem_pile.progress import log


def read_table_sounding(path: Path, units: Mapping[str, str], location: str | None) -> Sounding:
    """The columns that `units` names, in those units."""
    if location is not None:
        raise CaseError(f"{path} is no AGS4 file, so it has no location {location!r}; remove that")
    table = read_columns(path, {"depth": "m"}, units)
    for warning in table.warnings:
        log.warning("Warning: %s: %s", path, warning)
    depth = table.values.pop("depth")
    return Sounding(path.name, [Reading(k, depth, v, table.lines) for k, v in table.values.items()])
