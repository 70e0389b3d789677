"""One case by every method that applies. See docs/comparing.md."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fem_pile.case import Case
from fem_pile.case.choices import METHODS
from fem_pile.case.derive import derived_case
from fem_pile.case.model import require_case
from fem_pile.case.tables.load import MAX_STEPS
from fem_pile.case.traits import LEAN, has_load, method_of, step_count
from fem_pile.errors import AnalysisError, CaseError, SetupError
from fem_pile.methods import linear, linear_soil, solve
from fem_pile.progress import log
from fem_pile.records.files import csv_text, write_folder
from fem_pile.records.tabular import max_resultant_moment, resultant_is_larger
from fem_pile.results import Result
from fem_pile.views.overview import aligned, figure, printable

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Status = Literal["complete", "incomplete", "not_applicable", "failed"]
_CURVE_STEPS = 10
# Each number's column in compare.csv, its printed heading and unit, and the factor to that unit.
_NUMBERS = {
    "H_kN": ("H", "kN", 1.0),
    "displacement_m": ("displacement", "mm", 1e3),
    "rotation_rad": ("rotation", "mrad", 1e3),
    "stiffness_kN_m": ("stiffness", "kN/m", 1.0),
    "max_moment_kNm": ("max positive M", "kNm", 1.0),
    "max_moment_depth_m": ("at depth", "m", 1.0),
    "min_moment_kNm": ("max negative M", "kNm", 1.0),
}
_RESULTANT = "max_resultant_moment_kNm"
COLUMNS = ("method", "status", "soil", *_NUMBERS, "reason", "warnings", _RESULTANT)
_HEADINGS = {
    "incomplete": "Did not reach the load",
    "not_applicable": "Not applicable",
    "failed": "Failed",
}


@dataclass(frozen=True)
class Outcome:
    """How one method fared. An incomplete `result` holds the converged steps, if there are any."""

    status: Status
    result: Result | None = None
    reason: str = ""


def _numbers(result: Result) -> dict[str, Any]:
    head = result.head
    worst = max(result.piles, key=lambda pile: pile.max_moment)
    return {
        "soil": "linear" if linear_soil(result.case) else "nonlinear",
        "H_kN": head.H,
        "displacement_m": head.displacement,
        "rotation_rad": head.rotation,
        "stiffness_kN_m": head.stiffness,
        "max_moment_kNm": worst.max_moment,
        "max_moment_depth_m": worst.max_moment_depth,
        "min_moment_kNm": min(pile.min_moment for pile in result.piles),
        _RESULTANT: max_resultant_moment(result.piles),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The `Outcome` of each method, by name."""

    case: Case
    outcomes: dict[str, Outcome]

    @property
    def results(self) -> dict[str, Result]:
        """The results of the methods that reached the load."""
        return {name: result for name, result in self._solved().items() if result.complete}

    def _solved(self) -> dict[str, Result]:
        return {name: each.result for name, each in self.outcomes.items() if each.result}

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for method, outcome in self.outcomes.items():
            row: dict[str, Any] = dict.fromkeys(COLUMNS)
            row |= {"method": method, "status": outcome.status, "reason": outcome.reason}
            if outcome.result:
                row |= _numbers(outcome.result) | {"warnings": " | ".join(outcome.result.warnings)}
            rows.append(row)
        return rows

    def to_dataframe(self) -> pandas.DataFrame:
        """The content of compare.csv: one row for each method."""
        import pandas

        return pandas.DataFrame(self._rows())

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """A figure of the profiles and the load curves.

        It is saved if there is a `path`, and is otherwise pyplot's current figure.
        """
        from fem_pile.views.figures.results import plot_comparison

        styles = {method: style for style, method in enumerate(METHODS)}
        return plot_comparison(self._solved(), styles, self.case.title, path)

    def write(self, folder: str | PathLike[str]) -> Path:
        """Write compare.csv and compare.png, wholly or not at all, and return the folder."""
        table = csv_text(COLUMNS, (row.values() for row in self._rows()))
        plot = self.plot if self._solved() else None
        return write_folder(folder, {"compare.csv": table, "compare.png": plot})

    def _table(self) -> str:
        rows = [row for row in self._rows() if row["soil"]]
        if not rows:
            return ""
        shown = dict(_NUMBERS)
        if any(map(resultant_is_larger, rows)):
            shown[_RESULTANT] = ("max resultant M", "kNm", 1.0)
        headings, units, factors = zip(*shown.values(), strict=True)
        lines = [["method", "soil", *headings, ""], ["", "", *units, ""]]
        for row in rows:
            moment = np.nan_to_num(row[_RESULTANT])
            if row["min_moment_kNm"] > -1e-4 * moment:  # the tail of a free pile, or rounding
                row["min_moment_kNm"] = 0.0
            values = np.array([row[name] for name in shown], dtype=float) * factors
            flag = "" if row["status"] == "complete" else "INCOMPLETE"
            lines.append([row["method"], row["soil"], *(figure(v, moment) for v in values), flag])
        return aligned(lines, "<<")

    def __repr__(self) -> str:
        states = ", ".join(f"{name} {each.status}" for name, each in self.outcomes.items())
        return f"<Comparison: {states}>"

    def __str__(self) -> str:
        notes: dict[str, list[str]] = {heading: [] for heading in _HEADINGS.values()}
        warned: dict[str, list[str]] = {}
        for method, outcome in self.outcomes.items():
            if outcome.status != "complete":
                notes[_HEADINGS[outcome.status]].append(f"{method}: {outcome.reason}")
            for warning in outcome.result.warnings if outcome.result else ():
                warned.setdefault(warning, []).append(method)
        notes["Warnings"] = [f"{', '.join(names)}: {text}" for text, names in warned.items()]
        blocks = [printable(self.case.title), self._table()] + [
            "\n  ".join([heading, *map(printable, entries)])
            for heading, entries in notes.items()
            if entries
        ]
        return "\n\n".join(filter(None, blocks))


def _outcome(case: Case) -> Outcome:
    """Solve a case, with enough steps for a curve wherever they cost little."""
    try:
        if has_load(case) and not method_of(case).in_3d and not linear(case):
            steps = min(_CURVE_STEPS, case.load.steps * MAX_STEPS // step_count(case))
            case = derived_case(case, {"load.steps": max(case.load.steps, steps)})
        return Outcome("complete", solve(case))
    except CaseError as error:
        return Outcome("not_applicable", reason=str(error))
    except AnalysisError as error:
        return Outcome("incomplete", error.result, str(error))
    except SetupError as error:
        return Outcome("failed", reason=str(error))
    except Exception as error:  # the other methods' answers are still worth having
        log.debug("The %s method failed", case.analysis.method, exc_info=True)
        return Outcome("failed", reason=f"{type(error).__name__}: {error}")


def compare(case: Case, methods: str | Iterable[str] | None = None) -> Comparison:
    """Solve a case by every method, or by those named. The results hold no 3D fields or matrix.

    A method that does not apply, fails or stops short of the load says so in its `Outcome`.

    Raises
    ------
    CaseError
        If no method applies.
    """
    require_case(case)
    names = [methods] if isinstance(methods, str) else list(methods or METHODS)
    cases = [derived_case(case, {**LEAN, "analysis.method": name}) for name in names]
    outcomes = {}
    for method, each in {each.analysis.method: each for each in cases}.items():
        log.info("Solving by the %s method", method)
        outcomes[str(method)] = _outcome(each)
    if all(outcome.status == "not_applicable" for outcome in outcomes.values()):
        reasons = [f"{method}: {outcome.reason}" for method, outcome in outcomes.items()]
        shared = {outcome.reason for outcome in outcomes.values()}
        message = "\n  ".join(["no method applies to this case", *reasons])
        raise CaseError(shared.pop() if len(shared) == 1 else message)
    return Comparison(case, outcomes)
