"""The rows of an AGS file at one location, and the numbers in their cells."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fem_pile.errors import CaseError, LocatedError
from fem_pile.inputs.ags.groups import AgsGroup, Row
from fem_pile.inputs.readings import Omission, Reading, Sounding, spans, stated_factor

_EMPTY = re.compile(r"(?i)[-,.]*|n/?a|null|nan|n/?p|non[- ]?plastic")
_BOUND = re.compile(r"[<>≤≥].*|.*\d ?\+.*")
_NUMERIC_TYPE = re.compile(r"\d(DP|SF|SCI)")
# AGS3 may state no units, and then has those of its dictionary.
_AGS3_UNITS = {"kPa": "kN/m2", "kN/m3": "Mg/m3"}
_OF_CONES = ("qc", "qt", "fs", "u2")
_AGS3_MPA = ("STCN_RES", "STCN_QT", "STCN_CQT")


def plain_number(text: str) -> float:
    """A cell's number, or NaN."""
    try:
        value = float(text)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


class Hole:
    """One location. The readers of its tests add what they find to `sounding`."""

    def __init__(
        self,
        path: Path,
        groups: Mapping[str, list[AgsGroup]],
        location: str,
        units: Mapping[str, str],
        ags3: bool,
    ) -> None:
        self.path = path
        self.groups = groups
        self.location = location
        self.units = units
        self.ags3 = ags3
        self.sounding = Sounding(f"{path.name}, {location}", scattered=True)
        self._group_at: dict[int, AgsGroup] = {}  # by line
        self._factors: dict[tuple[str, str], float] = {}
        self._remarks: dict[str, list[float]] = defaultdict(list)
        self._codes = {
            (row.text("ABBR_HDNG").lstrip("*?"), row.text("ABBR_CODE").lower()): row
            for group in groups["ABBR"]
            for row in group.rows
        }

    def _here(self, name: str) -> list[Row]:
        rows = []
        for group in self.groups[name]:
            for row in group.rows:
                if row.location == self.location:
                    self._group_at[row.line] = group
                    rows.append(row)
        return rows

    def rows(self, name: str) -> list[Row]:
        """A group's rows here, without those that do not fit its headings."""
        return [row for row in self._here(name) if row.whole]

    def broken_lines(self, name: str) -> list[int]:
        """The lines of a group's rows here that do not fit its headings."""
        return [row.line for row in self._here(name) if not row.whole]

    def meaning(self, row: Row, heading: str) -> str:
        """A code in lower case, as the file's ABBR group explains it, or else as it stands."""
        code = row.text(heading).lower()
        entry = self._codes.get((heading, code))
        words = entry.text("ABBR_DESC").lower() if entry else ""
        return code if words in ("", "undefined") else words

    def unit(self, row: Row, heading: str) -> str:
        """The unit that the file states for a cell; "" if it states none."""
        units = self._group_at[row.line].units
        return units.text(heading) if units else ""

    def factor(self, row: Row, heading: str, target: str) -> float:
        """The number of `target` units in the unit of a cell."""
        units = self._group_at[row.line].units
        unit = self.unit(row, heading)
        if self.ags3 and unit in ("", "<UNITS>"):
            unit = "MN/m2" if heading in _AGS3_MPA else _AGS3_UNITS.get(target, target)
        elif units is None:
            raise LocatedError(str(self.path), f"the group of {heading} has no UNIT row; add it")
        if (unit, target) not in self._factors:
            place = f"{self.path}, line {(units or row).line}"
            try:
                self._factors[unit, target] = stated_factor(unit, target, heading)
            except CaseError as error:
                raise LocatedError(place, str(error)) from None
        return self._factors[unit, target]

    def depth(self, row: Row, heading: str) -> float:
        """The depth in a cell, in m; NaN if it has none."""
        value = plain_number(row.text(heading))
        if math.isnan(value) or abs(value) >= 999:  # a void's marker
            return math.nan
        return value * self.factor(row, heading, "m")

    def lenient_depth(self, row: Row, heading: str) -> float:
        """A depth in a group that holds no tests. Without a known unit it is in metres."""
        try:
            return self.depth(row, heading)
        except CaseError:
            return plain_number(row.text(heading))

    def _written(self, row: Row, heading: str, key: str, depth: float) -> float:
        """A cell's number. Other text is left out, unless the file says that it is a number."""
        text = row.text(heading)
        value = plain_number(text)
        if not math.isnan(value) or _EMPTY.fullmatch(text):
            return value
        types = self._group_at[row.line].types
        if _BOUND.fullmatch(text[:60]):
            reason = f"{text[:20]!r} is only a bound"
        elif types and _NUMERIC_TYPE.fullmatch(types.text(heading)):
            place = f"{self.path}, line {row.line}"
            raise CaseError(f"{place}: {heading} = {text[:60]!r}: expected a number")
        else:
            reason = f"{text[:20]!r} is not a number"
        self.sounding.left_out.append(Omission(key, depth, row.line, reason))
        return math.nan

    def column(
        self, rows: Sequence[Row], depths: Sequence[float], heading: str, key: str
    ) -> Reading:
        """The values under a heading, as the quantity `key`."""
        pairs = zip(rows, depths, strict=True)
        written = np.array([self._written(row, heading, key, depth) for row, depth in pairs])
        reading = Reading(key, np.array(depths), written, [row.line for row in rows])
        reading = self.sounding.without_voids(reading)
        values = reading.values.copy()
        for index in np.flatnonzero(~np.isnan(values)).tolist():
            row = rows[index]
            try:
                values[index] *= self.factor(row, heading, self.units[key])
            except LocatedError as error:
                if key in _OF_CONES:  # without one column, the others would mislead
                    raise
                reason = error.problem[:200]
                self.sounding.left_out.append(Omission(key, depths[index], row.line, reason))
                values[index] = np.nan
        return reading._replace(values=values)

    def keep(self, reading: Reading) -> None:
        """Add separate tests to the sounding. A row without a value is no test."""
        reading = self.sounding.leave_out(reading, np.isnan(reading.depth), "the row has no depth")
        self.sounding.readings.append(reading.at(~np.isnan(reading.values)))

    def remark(self, words: str, depth: float) -> None:
        """Note how a test was judged."""
        self._remarks[words].append(depth)

    def finish(self) -> Sounding:
        """The sounding, with the remarks as its notes."""
        for words, depths in self._remarks.items():
            self.sounding.notes.append(f"at {spans(depths)}, {words}")
        return self.sounding
