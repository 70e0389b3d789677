"""Text whose columns are known by their place in the line, so that a cell may be blank."""

import re
from bisect import bisect
from itertools import groupby, pairwise
from typing import NamedTuple

MAX_HEADER_LINES = 3
MAX_LINE_LENGTH = 4000

_WORD = re.compile(r"\S+")
_NUMBER = re.compile(r"[-+−<>]?[.,]?\d")

Span = tuple[int, int]


class Aligned(NamedTuple):
    """The cells of every line, and whether some row of numbers has fewer than another."""

    rows: list[list[str]]
    has_blanks: bool


def _is_data(line: str) -> bool:
    """Whether a line starts with a number, or at least half of its words are numbers."""
    words = line.split()
    numbers = sum(1 for word in words if _NUMBER.match(word))
    if len(line) > MAX_LINE_LENGTH or not numbers:
        return False
    return bool(_NUMBER.match(words[0])) or (numbers > 1 and 2 * numbers >= len(words))


def _longest_run(lines: list[str]) -> list[int]:
    """The indices of the most lines of data that follow one another, empty lines aside."""
    filled = [index for index, line in enumerate(lines) if line.strip()]
    runs = groupby(filled, key=lambda index: _is_data(lines[index]))
    return max((list(run) for is_data, run in runs if is_data), key=len, default=[])


def _words(line: str) -> list[Span]:
    return [word.span() for word in _WORD.finditer(line)]


def _merged(spans: list[Span]) -> list[Span]:
    """The stretches that the spans cover, from left to right."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def _count_within(span: Span, data: list[Span]) -> int:
    return sum(1 for start, end in data if span[0] <= start and end <= span[1])


def _with_loose_words(columns: list[Span], data: list[Span]) -> list[Span]:
    """The columns, where a heading's word with no data below it joins the word one space away."""
    joined = columns[:1]
    for column in columns[1:]:
        both = (joined[-1][0], column[1])
        if column[0] - joined[-1][1] == 1 and _count_within(both, data) <= 1:
            joined[-1] = both
        else:
            joined.append(column)
    return joined


def _cells(line: str, borders: list[float]) -> list[str]:
    """The cells of a line. Each word goes to the column in which its middle lies."""
    cells: list[list[str]] = [[] for _ in range(len(borders) + 1)]
    for word in _WORD.finditer(line):
        cells[bisect(borders, sum(word.span()) / 2)].append(word[0])
    return [" ".join(words) for words in cells]


def fixed_columns(lines: list[str]) -> Aligned | None:
    """The lines cut into columns, or None if their numbers do not line up below a header."""
    lines = [line.expandtabs() for line in lines]
    run = _longest_run(lines)
    if not run:
        return None
    data = _merged(list({span for index in run for span in _words(lines[index])}))
    columns = data
    first = run[0]
    above = [index for index in range(first) if lines[index].strip()]
    for index in reversed(above[-MAX_HEADER_LINES:]):
        widened = _merged(columns + _words(lines[index][:MAX_LINE_LENGTH]))
        is_title = first < run[0] and not lines[index + 1].strip()
        if is_title or any(_count_within(span, data) > 1 for span in widened):
            break
        columns = widened
        first = index
    if len(data) < 2 or first == run[0]:
        return None
    columns = _with_loose_words(columns, data)
    borders = [(left[1] + right[0]) / 2 for left, right in pairwise(columns)]
    last = max(index for index in range(run[-1], len(lines)) if _is_data(lines[index]))
    rows = [
        _cells(line, borders) if first <= index <= last else [line.strip()]
        for index, line in enumerate(lines)
    ]
    cells = (cell.split() for index in run for cell in rows[index])
    if any(len(words) > 1 and all(map(_NUMBER.match, words)) for words in cells):
        return None
    return Aligned(rows, has_blanks=any("" in rows[index] for index in run))
