"""Numbers as they stand in a message."""

from collections.abc import Iterable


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
