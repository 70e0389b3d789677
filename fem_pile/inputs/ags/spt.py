"""Standard penetration tests in an AGS file."""

import math
import re

import numpy as np

from fem_pile.inputs.ags.groups import Row
from fem_pile.inputs.ags.hole import Hole, plain_number
from fem_pile.inputs.blows import REFUSAL, TEST_DRIVE, Blows, blow_count, of_drive
from fem_pile.inputs.readings import Omission, Reading

_INCREMENTS = (1, 2, 3, 4, 5, 6)  # of 75 mm each, as a rule
_SEATING_DRIVE = 150.0  # mm
_SEATING_REFUSAL = 25.0  # blows
_LENGTHS = ("ISPT_NPEN", *(f"ISPT_PEN{number}" for number in _INCREMENTS))
_OTHER_UNITS = {"cm": 10.0, "in": 25.4, "inch": 25.4, "inches": 25.4, "ft": 304.8}  # in mm


def _number(row: Row, suffix: str) -> float:
    """The number under a heading of ISPT; NaN if it is empty or marks a void."""
    value = plain_number(row.text(f"ISPT_{suffix}"))
    return value if 0 <= value < 999 else math.nan


def _in_millimetres(hole: Hole, row: Row) -> Row:
    """The row with its penetrations in mm, if the file states a unit other than mm or m."""
    cells = dict(row.cells)
    for heading in _LENGTHS:
        factor = _OTHER_UNITS.get(hole.unit(row, heading).lower())
        if factor:
            cells[heading] = str(factor * plain_number(row.text(heading)))
    return row._replace(cells=cells)


def _length(row: Row, suffix: str) -> float:
    """A penetration in mm. Some files write metres, whatever unit they state."""
    value = _number(row, suffix)
    return 1000 * value if value < 0.6 else value


def _seating(row: Row) -> tuple[int, ...]:
    """The increments that seat the sampler: two of 75 mm, or one of 150 mm."""
    return _INCREMENTS[:1] if _length(row, "PEN1") >= _SEATING_DRIVE else _INCREMENTS[:2]


def _counted(row: Row) -> tuple[int, ...]:
    """The increments of the test drive. Of four of 150 mm, the last does not count."""
    is_of_long_drives = len(_seating(row)) == 1
    if is_of_long_drives and _length(row, "PEN2") + _length(row, "PEN3") >= TEST_DRIVE:
        return _INCREMENTS[1:3]
    return _INCREMENTS[len(_seating(row)) :]


def _sum(values: list[float]) -> float:
    """The sum of the values that are given; NaN if none is."""
    given = [value for value in values if not math.isnan(value)]
    return sum(given) if given else math.nan


def _blows(row: Row, total: str, increments: tuple[int, ...]) -> float:
    """The blows of a drive: as stated under the heading `total`, or else summed."""
    stated = _number(row, total)
    summed = _sum([_number(row, f"INC{number}") for number in increments])
    return stated if stated > 0 or math.isnan(summed) else summed


def _by_increments(row: Row, increments: tuple[int, ...]) -> float:
    """The length of a drive. NaN unless each increment that took blows has one."""
    lengths = [_length(row, f"PEN{number}") for number in increments]
    for number, length in zip(increments, lengths, strict=True):
        if _number(row, f"INC{number}") > 0 and math.isnan(length):
            return math.nan
    return _sum(lengths)


def _test_drive(row: Row, stopped: bool) -> float:
    """How far the test drive went, or NaN. Files write 0 for no entry, unless it was `stopped`."""
    length = _by_increments(row, _counted(row))
    if length > 0:
        return length
    total = _length(row, "NPEN")
    if not stopped or math.isnan(total):
        return length if stopped else math.nan
    if total == TEST_DRIVE and math.isnan(length):  # some count the test drive alone
        return total
    seating = _by_increments(row, _seating(row))
    return max(total - (seating if seating > 0 else _SEATING_DRIVE), 0.0)


def _reported(row: Row) -> Blows:
    """The count in the text of the N value or of the driller's report, whose lengths are in mm."""
    for heading in ("ISPT_NVAL", "ISPT_REP"):
        text = re.sub(r"^(\d+ ?/ ?\d+)$", r"\1mm", row.text(heading))
        try:
            blows = blow_count(text)
        except ValueError:
            continue
        if blows.value < 999:
            return blows
    return Blows(math.nan)


def _count(row: Row) -> Blows:
    """A test's count for 300 mm, from whichever of its cells are filled in."""
    stated = _number(row, "NVAL")
    driven = _blows(row, "MAIN", _counted(row))
    blows = driven if driven > 0 or math.isnan(stated) else stated
    length = _test_drive(row, stopped=not stated > 0 or stated >= REFUSAL)
    if blows > 0 and not math.isnan(length):
        scaled = of_drive(blows, length)
        if scaled.remark:  # the file may have scaled it already
            return scaled._replace(value=float(np.fmax(scaled.value, stated)))
    if stated >= REFUSAL and math.isnan(_by_increments(row, _counted(row))):
        try:
            report = blow_count(row.text("ISPT_REP"))
        except ValueError:
            report = Blows(math.nan)
        if report.remark and report.value >= stated:
            return report
    if stated > 0:
        return Blows(stated)
    if blows > 0:
        report = _reported(row)
        return report if report.remark and math.isnan(length) else Blows(blows)
    seating = _blows(row, "SEAT", _seating(row))
    if seating >= _SEATING_REFUSAL and not length > 0:
        return of_drive(seating, 0.0)
    if blows == 0 and (length > 0 or stated == 0):
        return Blows(0.0)
    return _reported(row)


def read_blow_counts(hole: Hole) -> None:
    """N for 300 mm, with the hammer's energy ratio; or N60 where a test has nothing else."""
    rows = hole.rows("ISPT")
    depth = np.array([hole.depth(row, "ISPT_TOP") for row in rows])
    lines = [row.line for row in rows]
    counts = [_count(_in_millimetres(hole, row)) for row in rows]
    N = np.array([count.value for count in counts])
    N60 = np.where(np.isnan(N), [_number(row, "N60") for row in rows], np.nan)
    for index, count in enumerate(counts):
        if count.remark and not np.isnan(depth[index]):
            hole.remark(count.remark, float(depth[index]))
        if np.isnan(N[index]) and np.isnan(N60[index]):
            text = rows[index].text("ISPT_NVAL")[:20]
            reason = f"{text!r} is no blow count" if text else "the test has no blow count"
            hole.sounding.left_out.append(Omission("N", float(depth[index]), lines[index], reason))
    energy = np.array([_number(row, "ERAT") for row in rows])
    energy = np.where((energy > 0) & ~np.isnan(N + depth), energy, np.nan)
    for key, values in (("N", N), ("N60", N60), ("energy_ratio", energy)):
        hole.keep(Reading(key, depth, values, lines))
