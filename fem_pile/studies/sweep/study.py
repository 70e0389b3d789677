"""A case solved over a grid of values."""

import numbers
from os import PathLike
from pathlib import Path
from typing import Any

from fem_pile.case import Case
from fem_pile.case.derive import derived_case
from fem_pile.case.edit import folded_key
from fem_pile.case.model import require_case
from fem_pile.errors import CaseError
from fem_pile.progress import PASSING, Task, log
from fem_pile.records.files import check_folder
from fem_pile.results import Result
from fem_pile.studies.sweep.dispatch import dispatch
from fem_pile.studies.sweep.job import Outcome, store, stored
from fem_pile.studies.sweep.plan import Job, Vary, plan
from fem_pile.studies.sweep.table import RUNS, Sweep, outcome_cells, squared, write_sweep


def _check_workers(workers: Any, scheduler: Any) -> None:
    if workers is None:
        return
    if not isinstance(workers, numbers.Integral) or workers < 0:
        raise CaseError(f"workers = {workers!r}: give a count, or 0 to solve in this process")
    if scheduler is not None:
        raise CaseError(f"workers = {workers}: a scheduler has its own workers; give only one")


def _idle_keys(keys: list[str], unused: list[tuple[str, ...]]) -> list[str]:
    """Warnings for the varied keys that no run read: their trend is flat, and means nothing."""
    listed = [set(map(folded_key, each)) for each in unused]
    never = set.intersection(*listed) if listed else set()
    return [f"{key}: varied, but no run used it" for key in keys if folded_key(key) in never]


def sweep(
    case: Case,
    vary: Vary,
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    fields: bool = False,
    stiffness_matrix: bool = False,
) -> Sweep:
    """Solve a case for every combination of values. A run that fails is a row that says so.

    Parameters
    ----------
    vary
        Values for each dotted key, such as ``{"pile.length": [4, 6]}``; or, for runs that form no
        grid, a list with the changes of each.
    out
        A folder for the table and the runs. Runs already stored there are not solved again.
    workers
        The most local processes to use; 0 solves in this one. By default 3D runs take one to a
        core, as memory allows, and other runs start workers only if they prove slow.
    scheduler
        A Dask scheduler's address, a cluster or a client, to use in place of local processes.
    fields, stiffness_matrix
        Whether the runs compute these. They replace the keys of `case.analysis`.
    """
    require_case(case)
    _check_workers(workers, scheduler)
    folder = None if out is None else Path(out)
    if folder is not None:
        check_folder(folder / RUNS, "out =")
    case = derived_case(
        case, {"analysis.fields": fields, "analysis.stiffness_matrix": stiffness_matrix}
    )
    points = plan(case, vary)
    jobs = {point.job.key: point.job for point in points if point.job}
    cells: dict[str, dict[str, Any]] = {}
    results: dict[str, Result] = {}
    unused: list[tuple[str, ...]] = []

    def note(key: str, outcome: Outcome) -> None:
        cells[key] = outcome_cells(outcome)
        if outcome.result is not None and outcome.result.unused not in unused:
            unused.append(outcome.result.unused)

    for key, job in jobs.items():
        if folder is not None and job.reusable and (found := stored(folder / RUNS / key)):
            note(key, found)
    todo = [job for key, job in jobs.items() if key not in cells]
    log.info("%d runs to solve, %d already stored", len(todo), len(cells))
    task, kept = Task("Sweep", len(todo), workers=workers != 0), len(cells)

    def finish(job: Job, outcome: Outcome) -> None:
        if folder is not None and outcome.final:
            store(folder / RUNS / job.key, outcome)
        elif outcome.result is not None:
            results[job.key] = outcome.result
        note(job.key, outcome)
        log.info("%d of %d %s", len(cells), len(jobs), cells[job.key]["status"], extra=PASSING)
        task.update(len(cells) - kept, f"{len(cells)} of {len(jobs)} runs")

    with task:
        task.update(0, f"{kept} of {len(jobs)} runs")
        dispatch(todo, finish, scheduler, workers)
    keys, rows = list(points[0].values), []
    idle = _idle_keys(keys, unused)
    for number, point in enumerate(points, 1):
        own = outcome_cells(Outcome(None, point.problem))
        if point.job is not None:
            own = cells[point.job.key] | {"key": point.job.key}
        if idle and "warnings" in own:
            own["warnings"] = " | ".join(filter(None, [own["warnings"], *idle]))
        rows.append({"run": number, **point.values, **own})
    table = Sweep(case.title, tuple(keys), squared(keys, rows), folder, len(todo), results)
    if folder is not None:
        write_sweep(table, folder)
    return table
