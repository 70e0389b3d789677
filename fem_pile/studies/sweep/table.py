"""The table of a sweep, and its files. They are described in docs/sweeps.md."""

from __future__ import annotations

import json
import numbers
from collections.abc import Sequence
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
from fem_pile.studies.sweep.job import RunOutcome
from fem_pile.views.overview import aligned, figure, printable

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

FORMAT = 1
RUNS = "runs"

_WARNING_SEPARATOR = " | "  # between the warnings in one cell
# New columns go at the end, so that the released ones keep their places.
_LAST_COLUMNS = ("message", "warnings", "key", "max_resultant_moment_kNm")
_PRINTED_HEADINGS = {
    "stiffness_kN_m": "stiffness (kN/m)",
    "displacement_m": "displacement (m)",
    "max_moment_kNm": "max positive M (kNm)",
    "min_moment_kNm": "min M (kNm)",
    "max_resultant_moment_kNm": "max resultant M (kNm)",
}
# These limits keep the printed table to about a screen. The files have everything.
_MAX_PRINTED_LINES = 60
_MAX_LISTED_RUNS = 8
_MAX_VALUE_WIDTH = 30


def outcome_cells(outcome: RunOutcome) -> dict[str, Any]:
    """The cells of a run's row as JSON data, but for its varied values, warnings and key."""
    result = outcome.result
    if result is None:
        return {"status": "failed", "message": outcome.message}
    cells: dict[str, Any] = {"status": "done" if result.complete else "incomplete"}
    cells["unknowns"] = result.unknowns
    for attribute, column in tabular.HEAD_COLUMNS.items():
        cells[column] = getattr(result.head, attribute)
    piles = tabular.pile_columns(result.piles)
    cells["max_moment_kNm"] = np.max(piles["max_moment_kNm"])
    cells["min_moment_kNm"] = np.min(piles["min_moment_kNm"])
    cells["max_head_axial_kN"] = np.max(piles["head_axial_kN"])
    for index, number in enumerate(piles["pile"]):
        for column in tabular.PILE_COLUMNS.values():
            cells[f"pile{number}_{column}"] = piles[column][index]
    for attribute, column in tabular.MORE_HEAD_COLUMNS.items():
        cells[column] = getattr(result.head, attribute)
    cells["max_resultant_moment_kNm"] = tabular.max_resultant_moment(result.piles)
    cells["message"] = outcome.message
    return dict(json_data(cells))


def warnings_cell(warnings: Sequence[str]) -> str:
    """The warnings of a run as one text."""
    return _WARNING_SEPARATOR.join(warnings)


def _flat(value: Any) -> Any:
    """A value that fits in one cell: a list or a table becomes JSON text."""
    return json.dumps(value) if isinstance(value, list | dict) else value


def _listed_runs(runs: list[int]) -> str:
    """Such as "Run 3" or "Runs 1, 2, 5"."""
    listed = [str(run) for run in runs[:_MAX_LISTED_RUNS]]
    if len(runs) > _MAX_LISTED_RUNS:
        listed.append("...")
    noun = "Runs" if len(runs) > 1 else "Run"
    return f"{noun} {', '.join(listed)}"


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
    _warnings: tuple[tuple[str, ...], ...] | None = None  # of each run, if it was just solved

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
        """The content of sweep.csv: one row for each run."""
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

    def _table(self) -> str:
        headings = dict(_PRINTED_HEADINGS)
        if not any(tabular.resultant_is_larger(row) for row in self.rows):
            del headings["max_resultant_moment_kNm"]
        moments = [name for name in headings if name.endswith("kNm")]
        lines = [["run", *map(printable, self.keys), *headings.values(), "status"]]
        for row in self.rows[:_MAX_PRINTED_LINES]:
            line = [str(row["run"])]
            for key in self.keys:
                line.append(printable(str(_flat(row[key])))[:_MAX_VALUE_WIDTH])
            largest_moment = max(abs(row[name] or 0) for name in moments)
            for name in headings:
                line.append(figure(row[name], largest_moment if name in moments else 0.0))
            lines.append([*line, row["status"]])
        return aligned(lines)

    def _warnings_of(self, index: int) -> Sequence[str]:
        """The warnings of one row. A table that was read from a file has only their cell."""
        if self._warnings is not None:
            return self._warnings[index]
        cell = self.rows[index]["warnings"]
        return cell.split(_WARNING_SEPARATOR) if cell else ()

    def _notes(self) -> str:
        """Each message and warning once, with the runs that have it."""
        runs_by_note: dict[str, list[int]] = {}
        for index, row in enumerate(self.rows):
            for text in [row["message"], *self._warnings_of(index)]:
                if text:
                    label = row["status"] if text == row["message"] else "warning"
                    runs_by_note.setdefault(f"{label}: {printable(text)}", []).append(row["run"])
        lines = []
        if len(self.rows) > _MAX_PRINTED_LINES:
            lines.append(f"... and {len(self.rows) - _MAX_PRINTED_LINES} more")
        for note, runs in list(runs_by_note.items())[:_MAX_PRINTED_LINES]:
            lines.append(f"{_listed_runs(runs)}, {note}")
        return "\n".join(lines)

    def __str__(self) -> str:
        blocks = [printable(self.title), self._table(), self._notes()]
        return "\n\n".join(block for block in blocks if block)


def with_all_columns(keys: list[str], rows: list[dict[str, Any]]) -> tuple[dict[str, Any], ...]:
    """The rows, each with every column of the table in its order. A missing cell is None."""
    first = ["run", *keys, "status", "unknowns", *tabular.HEAD_COLUMNS.values()]
    first += ["max_moment_kNm", "min_moment_kNm", "max_head_axial_kN"]
    longest_row = max(rows, key=len)  # that of the run with the most piles
    middle = [name for name in longest_row if name not in (*first, *_LAST_COLUMNS)]
    columns = [*first, *middle, *_LAST_COLUMNS]
    return tuple({name: row.get(name) for name in columns} for row in rows)


def write_sweep(sweep: Sweep, folder: Path) -> None:
    """Write sweep.json, sweep.csv and sweep.png, wholly or not at all."""
    data = {
        "format": FORMAT,
        "version": __version__,
        "title": sweep.title,
        "keys": sweep.keys,
        "rows": sweep.rows,
    }
    header = list(sweep.rows[0])
    table = csv_text(header, (map(_flat, row.values()) for row in sweep.rows))
    write_folder(
        folder, {"sweep.json": json_text(data), "sweep.csv": table, "sweep.png": sweep.plot}
    )


def read_sweep(folder: str | PathLike[str]) -> Sweep:
    """Read what `sweep` or ``fem-pile sweep`` wrote. Raises `CaseError`."""

    def build(data: Any, folder: Path) -> Sweep:
        return Sweep(data["title"], tuple(data["keys"]), tuple(data["rows"]), folder)

    return read_stored(folder, "sweep.json", FORMAT, build)
