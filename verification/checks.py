"""Comparisons that pass or fail, and their tables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from verification.document import FAILED, Table, number, percent


@dataclass(frozen=True)
class Check:
    """`tolerance` is a fraction of `expected`, unless `unit` is given: then it is in that unit.

    Checks are counted by `kind`, which says what is compared with what.
    """

    topic: str
    name: str
    computed: float
    expected: float
    tolerance: float
    unit: str | None = None
    kind: str = "Other"

    @property
    def error(self) -> float:
        difference = self.computed - self.expected
        return difference / self.expected if self.unit is None else difference

    @property
    def passed(self) -> bool:
        return bool(abs(self.error) <= self.tolerance)

    def record(self) -> dict[str, Any]:
        return asdict(self) | {"error": self.error, "passed": self.passed}

    def cells(self) -> list[str]:
        """The error, the tolerance and the verdict."""
        if self.unit is None and self.tolerance >= 1e-4:
            sizes = [percent(self.error, "+.2f"), percent(self.tolerance, ".2g")]
        else:
            values = number(self.error, "+.2g"), number(self.tolerance, ".2g")
            sizes = [f"{value} {self.unit or ''}".strip() for value in values]
        return [*sizes, "pass" if self.passed else FAILED]

    def __str__(self) -> str:
        error, tolerance, _ = self.cells()
        values = f"{self.computed:.5g} against {self.expected:.5g}"
        return f"{self.topic}, {self.name}: {values}; error {error}, tolerance {tolerance}"


def worst(checks: Iterable[Check]) -> Check:
    """The check that uses most of its tolerance."""
    return max(
        checks, key=lambda c: math.inf if math.isnan(c.error) else abs(c.error) / c.tolerance
    )


def of_kind(kind: str, checks: Iterable[Check]) -> list[Check]:
    return [replace(check, kind=kind) for check in checks]


def counts(checks: Sequence[Check]) -> dict[str, dict[str, int]]:
    found: dict[str, dict[str, int]] = {}
    for check in checks:
        count = found.setdefault(check.kind, {"checks": 0, "failed": 0})
        count["checks"] += 1
        if not check.passed:
            count["failed"] += 1
    return found


def summary_table(checks: Sequence[Check]) -> Table:
    rows = []
    for topic in dict.fromkeys(check.topic for check in checks):
        among = [check for check in checks if check.topic == topic]
        rows.append([topic, worst(among).name, str(len(among)), *worst(among).cells()])
    return Table(["Comparison", "Worst check", "Checks", "Error", "Tolerance", "Result"], rows, 2)


def full_table(
    checks: Sequence[Check], detail: str = "", labels: Sequence[str] = ("Comparison", "Check")
) -> Table:
    header = [*labels, "Computed", "Expected", "Error", "Tolerance", "Result"]
    rows = [
        [c.topic, c.name, number(c.computed, ".5g"), number(c.expected, ".5g"), *c.cells()]
        for c in checks
    ]
    return Table(header, rows, 2, detail)
