"""Blow counts of the standard penetration test, as drillers write them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

TEST_DRIVE = 300.0  # mm
MAX_BLOWS = 100.0  # to which a partial drive is scaled up
REFUSAL = 50.0  # blows, at which a test is stopped
_WHOLE_DRIVE = 295.0  # mm; a foot, or 300 mm as a driller reads it
_MAX_INCREMENT = 153.0  # mm; six inches
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, '"': 25.4, "ft": 304.8, "'": 304.8}

SCALED = f"a partial drive is scaled to 300 mm, up to {MAX_BLOWS:g} blows"
BOUND = "a lower bound is taken as the count"
REFUSED = f"a refusal without a count is taken as {REFUSAL:g} blows"
UNCLEAR = "the length of a partial drive has no unit, so its blows are taken as the count"

_NUMBER = r"(\d+(?:\.\d+)?)"
_PARTIAL = re.compile(
    rf"""{_NUMBER}(?: ?blows)? ?(?:/|for|in|@) ?{_NUMBER} ?(mm|cm|m|in|"|ft|')?(?:ch|ches|\.)?"""
)
# A report such as "N=50 (5,7/11,20,19 for 45mm)", whose last increment of 75 mm was cut short.
_STOPPED = re.compile(r"\([^/]*/ ?(\d+(?:,\d+){0,3}) for (\d+) ?mm\)?$")
_BOUNDED = re.compile(rf"(?:>=?|≥) ?{_NUMBER}|{_NUMBER} ?[+*]")
_SUNK = re.compile(r"(wo[hr]|w[hr]|sw|self[- ]?weight|weight of (hammer|rods?))\b.*")
_REFUSAL = re.compile(r"r|ref\.?|refus(al|ed)?")


class Blows(NamedTuple):
    """A count for 300 mm, or NaN. `remark` says how it was judged, if it was not simply read."""

    value: float
    remark: str = ""


def of_drive(blows: float, penetration: float) -> Blows:
    """The count for a test drive that went `penetration` mm."""
    if penetration >= _WHOLE_DRIVE:
        return Blows(blows)
    scaled = blows * TEST_DRIVE / penetration if penetration > 0 else math.inf
    return Blows(max(blows, min(scaled, MAX_BLOWS)), SCALED)


def _partial(blows: float, length: float, unit: str | None) -> Blows:
    """The count for a partial drive, whose `length` may lack its unit."""
    if unit:
        return of_drive(blows, length * _MILLIMETRES[unit])
    if 0 < length <= 0.3:  # metres
        return of_drive(blows, 1000 * length)
    if length > 45 or length == 0:  # too long for inches or centimetres
        return of_drive(blows, length)
    if length in (12, 30) and blows < REFUSAL:  # a whole drive, in inches or centimetres
        return Blows(blows)
    return Blows(blows, UNCLEAR)


def _increments(parts: Sequence[str]) -> Blows:
    """Three drives of 150 mm, or six of 75 mm. The first 150 mm only seat the sampler."""
    counts = [_single(part) for part in parts]
    last = _PARTIAL.fullmatch(parts[-1])
    if last and last[3] and len(parts) == 3:
        length = float(last[2]) * _MILLIMETRES[last[3]]
        if length <= _MAX_INCREMENT:  # the third drive was cut short, and the second was whole
            return of_drive(counts[1].value + float(last[1]), TEST_DRIVE / 2 + length)
    if counts[-1].remark:
        return counts[-1]
    if len(counts) not in (3, 6):
        raise ValueError("expected the blows of three drives of 150 mm, or of six of 75 mm")
    return Blows(sum(count.value for count in counts[len(counts) // 3 :]))


def _single(text: str) -> Blows:
    """The count that a text gives, if it is not a list of increments."""
    if re.fullmatch(_NUMBER, text):
        return Blows(float(text))
    if _SUNK.fullmatch(text):
        return Blows(0.0)
    if _REFUSAL.fullmatch(text):
        return Blows(REFUSAL, REFUSED)
    if match := _BOUNDED.fullmatch(text):
        return Blows(float(match[1] or match[2]), BOUND)
    if match := _PARTIAL.fullmatch(text):
        return _partial(float(match[1]), float(match[2]), match[3])
    raise ValueError('expected a blow count, such as 15, "4,7,8" or "50/75mm"')


def blow_count(text: str) -> Blows:
    """The count that a cell or a driller's report gives. Raises `ValueError` if it is none."""
    text = " ".join(text[:200].lower().split())
    if text in ("", "-", "n/a"):
        return Blows(math.nan)
    if stopped := _STOPPED.search(text):
        counts = [float(count) for count in stopped[1].split(",")]
        return of_drive(sum(counts), 75.0 * (len(counts) - 1) + float(stopped[2]))
    if stated := re.search(r"\bn ?(?:= ?|(?=>))([^(]+)", text):  # as in "N=15 (2,3/3,4,4,4)"
        return _single(stated[1].strip())
    if in_front := re.fullmatch(r"([^(]+)\(.*\)", text):  # as in "50/75mm (10,15/50)"
        return _single(in_front[1].strip())
    parts = re.split(r" ?[,;] ?|(?<=\S) ?- ?(?=\d|wo)", text)
    if len(parts) == 1 and re.fullmatch(r"\d+([/ ]\d+){2,}", text):
        parts = re.split("[/ ]", text)
    if re.fullmatch(r"\d+,\d+ ?/ ?\d+(,\d+){3}", text):
        parts = re.split(r" ?[,/] ?", text)
    return _increments(parts) if len(parts) > 1 else _single(text)
