"""One warning for a cause, however many layers share it."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

_ENTRY = re.compile(r"([a-z_.]+)\[(\d+)\]((?:\.\w+)*)(.*)", re.DOTALL)  # list, number, key, words
_NUMBER = re.compile(r"(?<![\w.^])(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)")
_MAX_VALUES = 8  # more are given as a range


def runs(numbers: Iterable[int]) -> str:
    """Whole numbers in words, with each long run as a range: ``1, 2, 5 to 9``."""
    found: list[list[int]] = []
    for number in sorted(set(numbers)):
        if found and number == found[-1][-1] + 1:
            found[-1].append(number)
        else:
            found.append([number])
    parts = []
    for run in found:
        if len(run) > 2:
            parts.append(f"{run[0]} to {run[-1]}")
        else:
            parts += [str(number) for number in run]
    return ", ".join(parts)


def _values(values: Sequence[str]) -> str:
    if len(set(values)) == 1:
        return values[0]
    if len(values) <= _MAX_VALUES:
        return f"({', '.join(values)})"
    return f"{min(values, key=float)} to {max(values, key=float)}"


def _joined(found: list[re.Match[str]]) -> str:
    lists = list(dict.fromkeys(match[1] for match in found))
    found = sorted(found, key=lambda match: (lists.index(match[1]), int(match[2])))
    names = (
        f"{name}[{runs(int(match[2]) for match in matches)}]{found[0][3]}"
        for name, matches in groupby(found, lambda match: match[1])
    )
    pieces = zip(*(_NUMBER.split(match[4]) for match in found), strict=True)
    return " and ".join(names) + "".join(map(_values, pieces))


def merged(warnings: Iterable[str]) -> list[str]:
    """The warnings, with those joined that differ only in their layer and in their numbers.

    It knows them by a start such as ``layer[2].nu`` or ``zone[1]``, and gives
    ``layer[1 to 3].nu``. Numbers that differ are listed in the order of the layers.
    """
    causes: dict[object, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        match = _ENTRY.fullmatch(warning)
        cause = (match[3], *_NUMBER.split(match[4])[::2]) if match else warning
        causes.setdefault(cause, []).append(warning)
    return [
        _joined(list(filter(None, map(_ENTRY.fullmatch, alike)))) if alike[1:] else alike[0]
        for alike in causes.values()
    ]
