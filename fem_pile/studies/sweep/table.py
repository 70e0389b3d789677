"""The table of a sweep, and its files. They are described in docs/sweeps.md."""

from __future__ import annotations

import json
import numbers
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_pile._version import __version__
from fem_pile.errors import CaseError
from fem_pile.records import tabular
from fem_pile.records.files import csv_text, json_data, json_text, read_stored, write_folder
from fem_pile.results import Result, read_result
from fem_pile.studies.sweep.job import Outcome
from fem_pile.views.overview import aligned, figure, printable

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

FORMAT = 1
RUNS = "runs"

_NOTES = ("message", "warnings", "key")
_SHOWN = {
    "stiffness_kN_m": "stiffness (kN/m)",
    "displacement_m": "displacement (m)",
    "max_moment_kNm": "max positive M (kNm)",
    "min_moment_kNm": "max negative M (kNm)",
    "max_resultant_moment_kNm": "max resultant M (kNm)",
}
_MOST_SHOWN = 60


def outcome_cells(outcome: Outcome) -> dict[str, Any]:
    """The cells of a run's row that follow its varied values, as JSON data."""
    result = outcome.result
    if result is None:
        return {"status": "failed", "message": outcome.message}
    cells: dict[str, Any] = {"status": "done" if result.complete else "incomplete"}
    cells["unknowns"] = result.unknowns
    cells |= {name: getattr(result.head, key) for key, name in tabular.HEAD_COLUMNS.items()}
    piles = tabular.pile_columns(result.piles)
    cells["max_moment_kNm"] = np.max(piles["max_moment_kNm"])
    cells["min_moment_kNm"] = np.min(piles["min_moment_kNm"])
    cells["max_head_axial_kN"] = np.max(piles["head_axial_kN"])
    for index, number in enumerate(piles["pile"]):
        for name in tabular.PILE_COLUMNS.values():
            cells[f"pile{number}_{name}"] = piles[name][index]
    cells |= {name: getattr(result.head, key) for key, name in tabular.MORE_HEAD_COLUMNS.items()}
    cells["max_resultant_moment_kNm"] = tabular.max_resultant_moment(result.piles)
    cells |= {"message": outcome.message, "warnings": " | ".join(result.warnings)}
    return dict(json_data(cells))


def _flat(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The runs of a sweep.

    Attributes
    ----------
    keys
        The varied keys.
    rows
        One dict for each run, by the column names of sweep.csv. An empty cell is None.
    folder
        Where the runs are stored, if they are.
    solved
        How many runs this call solved, as opposed to found stored.
    """

    title: str
    keys: tuple[str, ...]
    rows: tuple[dict[str, Any], ...]
    folder: Path | None = None
    solved: int = 0
    _results: dict[str, Result] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        """Whether every run reached its load."""
        return all(row["status"] == "done" for row in self.rows)

    def result(self, run: int) -> Result:
        """The whole result of a run, counted from 1."""
        if not (isinstance(run, numbers.Integral) and 1 <= run <= len(self.rows)):
            raise CaseError(f"run = {run!r}: this sweep has the runs 1 to {len(self.rows)}")
        row = self.rows[run - 1]
        if row["status"] == "failed":
            raise CaseError(f"run {run} has no result: {row['message']}")
        if self.folder is None:
            return self._results[row["key"]]
        return read_result(self.folder / RUNS / row["key"])

    def to_dataframe(self) -> pandas.DataFrame:
        import pandas

        return pandas.DataFrame(list(self.rows))

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """The main results against the first varied number, with a line for each other value.

        The figure is saved if there is a `path`, and is otherwise pyplot's current figure.
        """
        from fem_pile.views.figures.studies import plot_sweep

        return plot_sweep(self.title, self.keys, self.rows, path)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.rows)} runs over {', '.join(self.keys)}>"

    def __str__(self) -> str:
        shown = dict(_SHOWN)
        if not any(map(tabular.resultant_is_larger, self.rows)):
            del shown["max_resultant_moment_kNm"]
        table = [["run", *map(printable, self.keys), *shown.values(), "status"]]
        for row in self.rows[:_MOST_SHOWN]:
            values = [printable(str(_flat(row[key])))[:30] for key in self.keys]
            moments = [name for name in shown if name.endswith("kNm")]
            scale = max(abs(row[name] or 0) for name in moments)
            figures = [figure(row[name], scale if name in moments else 0.0) for name in shown]
            table.append([str(row["run"]), *values, *figures, row["status"]])
        notes = [f"... and {len(self.rows) - _MOST_SHOWN} more"] * (len(self.rows) > _MOST_SHOWN)
        runs: dict[str, list[str]] = {}
        for row in self.rows:
            for text in filter(None, [row["message"], *(row["warnings"] or "").split(" | ")]):
                label = row["status"] if text == row["message"] else "warning"
                runs.setdefault(f"{label}: {printable(text)}", []).append(str(row["run"]))
        for text, some in list(runs.items())[:_MOST_SHOWN]:
            listed = ", ".join(some[:8]) + ", ..." * (len(some) > 8)
            notes.append(f"Run{'s' * (len(some) > 1)} {listed}, {text}")
        blocks = [printable(self.title), aligned(table), "\n".join(notes)]
        return "\n\n".join(filter(None, blocks))


def squared(keys: list[str], rows: list[dict[str, Any]]) -> tuple[dict[str, Any], ...]:
    """The rows with the same columns each, in the table's order."""
    first = ["run", *keys, "status", "unknowns", *tabular.HEAD_COLUMNS.values()]
    first += ["max_moment_kNm", "min_moment_kNm", "max_head_axial_kN"]
    piles = [name for name in max(rows, key=len) if name not in (*first, *_NOTES)]
    return tuple({name: row.get(name) for name in (*first, *piles, *_NOTES)} for row in rows)


def write_sweep(sweep: Sweep, folder: Path) -> None:
    data = {"format": FORMAT, "version": __version__, "title": sweep.title, "keys": sweep.keys}
    table = csv_text(list(sweep.rows[0]), (map(_flat, row.values()) for row in sweep.rows))
    text = json_text(data | {"rows": sweep.rows})
    write_folder(folder, {"sweep.json": text, "sweep.csv": table, "sweep.png": sweep.plot})


def read_sweep(folder: str | PathLike[str]) -> Sweep:
    """Read what `sweep` or ``fem-pile sweep`` wrote. Raises `CaseError`."""

    def build(data: Any, folder: Path) -> Sweep:
        return Sweep(data["title"], tuple(data["keys"]), tuple(data["rows"]), folder)

    return read_stored(folder, "sweep.json", FORMAT, build)
