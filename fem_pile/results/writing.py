"""The result folder. Its files are described in docs/results.md."""

import json
import re
import shutil
import zlib
from itertools import count
from pathlib import Path

import numpy as np

from fem_pile.progress import log
from fem_pile.records import tabular
from fem_pile.records.files import csv_text, json_text, staged
from fem_pile.records.solution import Solution
from fem_pile.views.report.page import report_html

SUMMARY = "summary.json"
STEP_PROFILES = "step_profiles.npz"
# The only names that a run removes, whatever an earlier summary.json lists.
_OURS = re.compile(
    r"summary\.json|(profiles|steps|py_curves(_\d+)?)\.csv|step_profiles\.npz|report\.html"
    r"|paraview_view\.py|(steps/)?(fields|piles)(_\d+)?\.(vtu|vtp|pvd)"
)


def series_names(last: str, steps: int) -> list[str]:
    """The file of each step, where the last step's is `last`."""
    stem, suffix = last.split(".")
    return [f"steps/{stem}_{step:04d}.{suffix}" for step in range(1, steps)] + [last]


def _write_csv(columns: tabular.Columns, path: Path) -> None:
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    path.write_bytes(csv_text(list(columns), rows).encode())


def _write_tables(result: Solution, folder: Path) -> None:
    _write_csv(tabular.profile_columns(result.piles), folder / "profiles.csv")
    _write_csv(tabular.step_columns(result), folder / "steps.csv")
    for pile, columns in tabular.py_columns(result).items():
        _write_csv(columns, folder / ("py_curves.csv" if pile == 1 else f"py_curves_{pile}.csv"))
    every = tuple(pile for piles in result.step_piles for pile in piles)
    columns = tabular.profile_columns(every)
    step, pile = np.divmod(columns["pile"] - 1, len(result.piles))
    np.savez(folder / STEP_PROFILES, **{**columns, "step": step + 1, "pile": pile + 1})


def _write_fields(result: Solution, folder: Path) -> list[tuple[str, str]]:
    """Write the files for ParaView, and return the section's figures. Only this loads VTK."""
    from fem_pile.records import vtk_files
    from fem_pile.views.cutting import soil_section, stress_limit
    from fem_pile.views.report.section import section_figures
    from fem_pile.views.scenes.paraview import paraview_script

    assert result.fields is not None
    grids = series_names("fields.vtu", len(result.steps))
    lines = series_names("piles.vtp", len(result.steps))
    if len(grids) > 1:
        (folder / "steps").mkdir()
    for index, piles in enumerate(result.step_piles):
        grid = vtk_files.field_grid(result.fields, result.fields.frames[index])
        vtk_files.write_data_set(grid, folder / grids[index])
        vtk_files.write_data_set(vtk_files.pile_lines(result.case, piles), folder / lines[index])
    vtk_files.write_series(grids, folder / "fields.pvd")
    vtk_files.write_series(lines, folder / "piles.pvd")
    if not {"stress", "displacement"} <= result.fields.frames[-1].point_data.keys():
        return []
    section = soil_section(result)
    checksum = zlib.crc32((folder / "piles.vtp").read_bytes())
    script = paraview_script(result, checksum, stress_limit(section.images["stress"]))
    (folder / "paraview_view.py").write_text(script)
    return section_figures(result.case, section)


def _earlier_files(folder: Path) -> list[str]:
    """The files of the run that is in `folder`, if there is one."""
    try:
        names = json.loads((folder / SUMMARY).read_bytes())["files"]
        return [name for name in names if _OURS.fullmatch(name)]
    except (OSError, ValueError, LookupError, TypeError):
        return []


def _keep_copy(folder: Path, name: str, staging: Path) -> None:
    """Save a file that no run wrote, before a result file takes its name."""
    spares = (f"{name}.bak{number or ''}" for number in count())
    spare = next(spare for spare in spares if not (folder / spare).exists())
    shutil.copy2(folder / name, staging / spare)
    log.warning("%s is not from an earlier run; it is kept as %s", folder / name, spare)


def write_result(result: Solution, folder: Path) -> None:
    """Replace any earlier run in `folder` by `result`, wholly or not at all."""
    earlier = _earlier_files(folder)
    with staged(folder, stale=earlier, last=SUMMARY) as staging:
        _write_tables(result, staging)
        section = _write_fields(result, staging) if result.fields else []
        report = report_html(result, section)
        (staging / "report.html").write_bytes(report.encode(errors="replace"))
        written = (path.relative_to(staging) for path in staging.rglob("*") if path.is_file())
        names = sorted([SUMMARY, *(path.as_posix() for path in written)])
        summary = {**tabular.summary(result), "files": names}
        (staging / SUMMARY).write_bytes(json_text(summary).encode())
        for name in names:
            if name not in earlier and (folder / name).is_file():
                _keep_copy(folder, name, staging)
