"""The choices that a case is made of."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class File:
    """The value of a `file` key. It is written beside the case file."""

    suffix: str
    text: str


def csv_file(columns: dict[str, list]) -> File:
    rows = [columns.keys(), *zip(*columns.values(), strict=True)]
    lines = [",".join("" if cell == "-" else str(cell) for cell in row) for row in rows]
    return File(".csv", "\n".join(lines) + "\n")


def rounded(value: float) -> float:
    """As a user would type it."""
    return float(f"{value:.3g}")


class Dice:
    """`below(n)` gives a whole number from 0 to n - 1. 0 always leads to the simpler case."""

    def __init__(self, below: Callable[[int], int]) -> None:
        self.below = below

    def chance(self, per_cent: int) -> bool:
        return self.below(100) >= 100 - per_cent

    def pick(self, *options):
        """An option that is listed twice is twice as likely."""
        return options[self.below(len(options))]

    def number(self, low: float, high: float) -> float:
        return rounded(low + (high - low) * self.below(21) / 20)

    def sign(self) -> int:
        return self.pick(1, 1, -1)

    def varying(self, low: float, high: float) -> float | list[float]:
        """One value, or a pair that rises through a layer."""
        if self.chance(40):
            middle = (low + high) / 2
            return [self.number(low, middle), self.number(middle, high)]
        return self.number(low, high)

    def some(self, per_cent: int, **keys) -> dict:
        """Each of the keys, with that chance."""
        return {key: value for key, value in keys.items() if self.chance(per_cent)}

    def shuffled(self, items) -> list:
        left = list(items)
        return [left.pop(self.below(len(left))) for _ in range(len(left))]
