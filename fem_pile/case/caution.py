"""A warning as a record, and the sentences that a user reads.

Code that finds something to warn of returns a `Caution`. `worded` turns them into text, with one
sentence for a cause however many layers share it.
"""

import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from string import Formatter
from typing import NamedTuple

from fem_pile.case.wording import runs

_MAX_LISTED_VALUES = 8  # more are given as a range
_KEY_IN_LIST = re.compile(r"([a-z_.]+)\[(\d+)\](.*)")


@dataclass(frozen=True, init=False)
class Caution:
    """One warning.

    Attributes
    ----------
    key
        The case key that it is about, such as ``layer[2].nu``.
    cause
        The sentence, as a template for `str.format`. It has ``{key}`` where the key goes, and a
        named field for each value. Text from a user or a file is always a value.
    values
        The fields' names and values.

    Examples
    --------
    >>> str(Caution("layer[2].nu", "{key} = {nu:g} is solved as 0.499", nu=0.5))
    'layer[2].nu = 0.5 is solved as 0.499'
    """

    key: str
    cause: str
    values: tuple[tuple[str, object], ...]

    def __init__(self, key: str, cause: str, **values: object) -> None:
        object.__setattr__(self, "key", key)
        object.__setattr__(self, "cause", cause)
        object.__setattr__(self, "values", tuple(values.items()))

    def __str__(self) -> str:
        return self.cause.format(key=self.key, **dict(self.values))


class Phrase(str):
    """Text that remembers which parts of it are numbers. `phrase` makes one.

    As a value of a `Caution`, it lets warnings be joined that differ only in those numbers.
    Adding text to it gives a `Phrase` again, but an f-string gives plain text.
    """

    pieces: tuple[str, ...]  # words and numbers in turn, with words first and last

    def __add__(self, other: str) -> "Phrase":
        return phrase("{}{}", self, other)


def _pieces(value: object, spec: str = "") -> tuple[str, ...]:
    """A value as text, in the form of `Phrase.pieces`."""
    if isinstance(value, Phrase):
        return value.pieces
    text = format(value, spec)
    return ("", text, "") if isinstance(value, numbers.Real) else (text,)


def phrase(template: str, *values: object) -> Phrase:
    """Like ``template.format(*values)``, for a template whose fields have no names."""
    pieces = [""]
    remaining = iter(values)
    for words, field, spec, _ in Formatter().parse(template):
        pieces[-1] += words
        if field is not None:
            first, *others = _pieces(next(remaining), spec or "")
            pieces[-1] += first
            pieces += others
    text = Phrase("".join(pieces))
    text.pieces = tuple(pieces)
    return text


class _Entry(NamedTuple):
    """The key ``trench.layer[2].nu`` is the `name` ".nu" in entry 2 of "trench.layer"."""

    table: str
    number: int
    name: str
    caution: Caution


def _entry(caution: Caution) -> _Entry | None:
    match = _KEY_IN_LIST.fullmatch(caution.key)
    if match is None:
        return None
    return _Entry(match[1], int(match[2]), match[3], caution)


def _joined_keys(entries: Sequence[_Entry]) -> str:
    """Such as ``layer[1 to 3].nu and trench.layer[1].nu``."""
    keys = []
    for table, of_table in groupby(entries, lambda entry: entry.table):
        numbers_in_table = runs(entry.number for entry in of_table)
        keys.append(f"{table}[{numbers_in_table}]{entries[0].name}")
    return " and ".join(keys)


def _joined_values(values: Sequence[str]) -> str:
    if len(set(values)) == 1:
        return values[0]
    if len(values) <= _MAX_LISTED_VALUES:
        return f"({', '.join(values)})"
    return f"{min(values, key=float)} to {max(values, key=float)}"


def _joined(entries: Sequence[_Entry]) -> str:
    """One sentence for entries that share a cause. Their numbers are listed in their order."""
    tables = list(dict.fromkeys(entry.table for entry in entries))
    entries = sorted(entries, key=lambda entry: (tables.index(entry.table), entry.number))
    formatter = Formatter()
    sentence = ""
    for words, field, spec, conversion in formatter.parse(entries[0].caution.cause):
        sentence += words
        if field == "key":
            sentence += _joined_keys(entries)
        elif field:
            values = [dict(entry.caution.values)[field] for entry in entries]
            values = [formatter.convert_field(value, conversion) for value in values]
            pieces = [_pieces(value, spec or "") for value in values]
            sentence += "".join(map(_joined_values, zip(*pieces, strict=True)))
    return sentence


def _shared_part(caution: Caution) -> object:
    """What must be equal for warnings to be joined: all but their entries and their numbers."""
    entry = _entry(caution)
    if entry is None:
        return str(caution)
    words = [_pieces(value)[::2] for _, value in caution.values]
    return entry.name, caution.cause, *words


def worded(cautions: Iterable[Caution]) -> list[str]:
    """The warnings as text, with those joined that differ only in their layer and their numbers.

    Three layers that share a cause give one sentence, about ``layer[1 to 3].nu``.
    """
    distinct = {str(caution): caution for caution in cautions}
    by_cause: dict[object, list[Caution]] = {}
    for caution in distinct.values():
        by_cause.setdefault(_shared_part(caution), []).append(caution)
    sentences = []
    for alike in by_cause.values():
        if len(alike) == 1:
            sentences.append(str(alike[0]))
        else:
            sentences.append(_joined([entry for entry in map(_entry, alike) if entry]))
    return sentences
