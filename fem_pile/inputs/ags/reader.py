"""The tests at one location of an AGS3 or AGS4 file."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

from fem_pile.errors import CaseError
from fem_pile.inputs.ags import cone, laboratory
from fem_pile.inputs.ags.groups import AgsGroup, Row, is_ags3, read_groups
from fem_pile.inputs.ags.hole import Hole
from fem_pile.inputs.ags.spt import read_blow_counts
from fem_pile.inputs.ags.strata import read_strata
from fem_pile.inputs.readings import Omission, Sounding

TESTS = (*cone.GROUPS, "ISPT", *laboratory.GROUPS)
GROUPS = (*TESTS, "SCPG", "CPTG", "SAMP", "GEOL", "ABBR")
_MAX_LISTED = 30
# The headings of results. A hole with only, say, moisture contents is no location to choose.
_RESULT = re.compile(
    r".{4}_(RES|QC|C?QT|NVAL|N60|MAIN|SEAT|REP|INC\d|CU|DEVF|PHI|BDEN|IVAN|VNPK|HVP|PI|LL)"
)


def _rows_with_results(groups: Mapping[str, list[AgsGroup]]) -> list[Row]:
    rows = []
    for name in TESTS:
        for group in groups[name]:
            results = list(filter(_RESULT.fullmatch, group.headings))
            rows += [row for row in group.rows if any(map(row.text, results)) or not row.whole]
    return rows


def _choose(path: Path, groups: Mapping[str, list[AgsGroup]], location: str | None) -> str:
    """The location to read, as the file spells it."""
    rows = _rows_with_results(groups)
    found = list(dict.fromkeys(row.location for row in rows))
    if not found:
        raise CaseError(f"{path} has no data in the groups that are read: {', '.join(TESTS)}")
    if location is None and len(found) == 1:
        return found[0]
    if location in found:
        return location
    alike = [name for name in found if name.lower() == (location or "").strip().lower()]
    if location is not None and len(alike) == 1:
        return alike[0]
    problem = "several locations" if location is None else f"no readings at {location!r}"
    choices = ", ".join(repr(name[:60]) for name in found[:_MAX_LISTED])
    if len(found) > _MAX_LISTED:
        choices += f" and {len(found) - _MAX_LISTED} more"
    broken = [row for row in rows if not row.whole]
    if broken:  # such a row may pass for a location
        choices += f". Line {broken[0].line} does not have one cell for each heading"
    raise CaseError(f"{path} has {problem}; set location to one of {choices}")


def read_hole(hole: Hole) -> Sounding:
    """Read every kind of test at one location."""
    problem = "does not have one cell for each heading"
    for name in (*TESTS, "SCPG", "CPTG"):
        for line in hole.broken_lines(name):
            if name in cone.GROUPS:
                raise CaseError(f"{hole.path}: Line {line} {problem} of {name}; correct it")
            hole.sounding.left_out.append(Omission(name, math.nan, line, f"its row {problem}"))
    cone.read_cones(hole)
    read_blow_counts(hole)
    laboratory.read_laboratory_tests(hole)
    read_strata(hole)
    return hole.finish()


def read_ags(path: Path, text: str, units: Mapping[str, str], location: str | None) -> Sounding:
    """Read the tests at `location`, which may be None if only one location has any."""
    groups = read_groups(path, text, GROUPS)
    return read_hole(Hole(path, groups, _choose(path, groups, location), units, is_ags3(text)))
