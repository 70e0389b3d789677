"""Figures of mesh studies and sweeps, from the data of their JSON files."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fem_pile.records.tabular import resultant_is_larger
from fem_pile.views.charts import COLOURS
from fem_pile.views.figures.canvas import PLAIN, Target, canvas
from fem_pile.views.overview import printable

Row = Mapping[str, Any]

_PANEL = (3.8, 3.2)
_SWEPT = {
    "stiffness_kN_m": ("Stiffness (MN/m)", 1e-3),
    "displacement_m": ("Displacement (mm)", 1e3),
    "H_kN": ("H (kN)", 1.0),
    "max_moment_kNm": ("Largest positive moment (kNm)", 1.0),
    "min_moment_kNm": ("Largest negative moment (kNm)", 1.0),
    "max_resultant_moment_kNm": ("Largest resultant moment (kNm)", 1.0),
    "max_head_axial_kN": ("Largest head axial force (kN)", 1.0),
}


def _draw_errors(axes: Axes, name: str, studies: Mapping[str, Row]) -> None:
    """Every study is measured from the limit of the one whose band is narrowest."""
    records = [study[name] for study in studies.values() if name in study]
    best = min(records, key=lambda own: math.inf if own["error"] is None else own["error"])
    limit = best["value"] * (1 + (best["boundary_error"] or 0.0))
    tolerance = 100 * next(iter(studies.values()))["tolerance"]
    axes.set(xscale="log", yscale="log")
    for (label, study), colour in zip(studies.items(), COLOURS, strict=False):
        if name in study:
            distance = 100 * np.abs(np.subtract(study[name]["values"], limit)) / (abs(limit) or 1)
            unknowns = [level["unknowns"] for level in study["levels"]]
            axes.plot(unknowns, np.where(distance, distance, np.nan), "o-", color=colour, gid=label)
    axes.axhline(tolerance, color="0.3", linestyle="--", linewidth=1, gid="tolerance")
    title, source = best["status"].replace("_", " "), "finest mesh"
    if best["error"]:
        axes.axhline(100 * best["error"], color="0.3", linestyle=":", gid="error band of the limit")
        title, source = f"{best['value']:.5g} {best['unit']} ± {100 * best['error']:.2g} %", "limit"
        title += "" if best["order"] is None else f", order {best['order']:.1f}"
    axes.set_title(f"{name.replace('_', ' ')}\n{title}", fontsize="medium")
    counts = [level["unknowns"] for study in studies.values() for level in study["levels"]]
    low, high = min(counts) / 1.2, max(counts) * 1.2
    axes.set(xlim=(low, high), xlabel="Unknowns", ylabel=f"Distance from {source} (%)")
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    if axes.get_ylim()[1] < 100 * axes.get_ylim()[0]:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(ticker.NullFormatter())


def plot_convergence(title: str, studies: Mapping[str, Row], path: Target) -> Figure:
    """`studies` holds the content of convergence.json under each kind of cell."""
    first = next(iter(studies.values()))
    names = [name for name in first["quantities"] if first[name]["status"] != "zero"]
    with canvas(title[:110], path, len(names) or 1, _PANEL) as figure:
        for axes, name in zip(figure.axes, names, strict=False):
            _draw_errors(axes, name, studies)
    return figure


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _words(value: Any) -> str:
    return f"{value:.6g}" if _is_number(value) else printable(str(value))[:30]


def _telling(rows: Sequence[Row]) -> list[str]:
    """The columns worth a panel: not absent, not rounding noise, and not the load as given."""
    sizes = {name: max(abs(row.get(name) or 0.0) for row in rows) for name in _SWEPT}
    forces = [name for name in _SWEPT if name.endswith(("kN", "kNm"))]
    rounding = 1e-6 * max(sizes[name] for name in forces)
    names = [name for name in _SWEPT if sizes[name] > (rounding if name in forces else 0.0)]
    if not any(map(resultant_is_larger, rows)):
        names = [name for name in names if name != "max_resultant_moment_kNm"]
    given = [name for name in ("H_kN", "displacement_m") if name in names]
    fixed = [n for n in given if np.ptp([row[n] or 0.0 for row in rows]) < 1e-6 * sizes[n]]
    return [name for name in names if len(rows) == 1 or name not in fixed]


def plot_sweep(title: str, keys: Sequence[str], rows: Sequence[Row], path: Target) -> Figure:
    """Runs that failed or are incomplete leave gaps."""
    done = [row for row in rows if row["status"] == "done"]
    changing = [key for key in keys if any(row[key] != rows[0][key] for row in rows)] or [*keys]
    numeric = [key for key in changing if all(_is_number(row[key]) for row in done or rows)]
    along = (numeric or changing)[0]
    others = [key for key in changing if key != along]
    places = list(dict.fromkeys(_words(row[along]) for row in rows))
    lines: dict[str, list[tuple[float, Row]]] = {}
    for row in rows:
        if _is_number(row[along]) or not numeric:
            x = row[along] if numeric else places.index(_words(row[along]))
            line = [float(row[key]) if _is_number(row[key]) else row[key] for key in others]
            lines.setdefault(repr(line), []).append((x, row))
    colours = COLOURS
    if len(lines) > len(COLOURS):
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(lines))).tolist()
    names = (_telling(done) if done else []) or ["stiffness_kN_m"]
    if missing := len(rows) - len(done):
        title = f"{title[:70]} ({missing} of {len(rows)} runs failed or incomplete)".strip()
    with canvas(title[:110], path, len(names), _PANEL, printable(", ".join(others))) as figure:
        for axes, name in zip(figure.axes, names, strict=True):
            label, scale = _SWEPT[name]
            for points, colour in zip(lines.values(), colours, strict=False):
                points.sort(key=lambda point: point[0])
                y = np.array([r[name] if r["status"] == "done" else None for _, r in points], float)
                words = ", ".join(_words(points[0][1][key]) for key in others)
                style = "o-" if numeric else "o"
                axes.plot([x for x, _ in points], scale * y, style, color=colour, ms=4, gid=words)
            if not numeric:
                axes.set_xticks(range(len(places)), places, rotation=30, ha="right", **PLAIN)
            axes.set_xlabel(printable(along), **PLAIN)
            axes.set_ylabel(label)
    return figure
