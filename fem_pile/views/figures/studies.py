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


def _set_log_ticks(axes: Axes, unknowns: Sequence[int]) -> None:
    low = min(unknowns) / 1.2
    high = max(unknowns) * 1.2
    axes.set_xlim(low, high)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    bottom, top = axes.get_ylim()
    if top < 100 * bottom:
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(ticker.NullFormatter())


def _verdict(estimate: Row) -> str:
    """The limit with its band, or else why there is none."""
    if not estimate["error"]:
        return str(estimate["status"]).replace("_", " ")
    words = f"{estimate['value']:.5g} {estimate['unit']} ± {100 * estimate['error']:.2g} %"
    if estimate["order"] is not None:
        words += f", order {estimate['order']:.1f}"
    return words


def _draw_errors(axes: Axes, name: str, studies: Mapping[str, Row]) -> None:
    """Every study is measured from the limit of the one whose band is narrowest."""
    estimates = [study[name] for study in studies.values() if name in study]
    best = min(estimates, key=lambda each: math.inf if each["error"] is None else each["error"])
    limit = best["value"] * (1 + (best["boundary_error"] or 0.0))
    tolerance = 100 * next(iter(studies.values()))["tolerance"]
    axes.set(xscale="log", yscale="log")
    for (label, study), colour in zip(studies.items(), COLOURS, strict=False):
        if name in study:
            distance = 100 * np.abs(np.subtract(study[name]["values"], limit)) / (abs(limit) or 1)
            unknowns = [level["unknowns"] for level in study["levels"]]
            axes.plot(unknowns, np.where(distance, distance, np.nan), "o-", color=colour, gid=label)
    axes.axhline(tolerance, color="0.3", linestyle="--", linewidth=1, gid="tolerance")
    if best["error"]:
        axes.axhline(100 * best["error"], color="0.3", linestyle=":", gid="error band of the limit")
    axes.set_title(f"{name.replace('_', ' ')}\n{_verdict(best)}", fontsize="medium")
    source = "limit" if best["error"] else "finest mesh"
    axes.set(xlabel="Unknowns", ylabel=f"Distance from {source} (%)")
    _set_log_ticks(
        axes, [level["unknowns"] for each in studies.values() for level in each["levels"]]
    )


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
    for name in ("H_kN", "displacement_m"):
        spread = np.ptp([row[name] or 0.0 for row in rows])
        if name in names and len(rows) > 1 and spread < 1e-6 * sizes[name]:
            names.remove(name)
    return names


def _lines(
    rows: Sequence[Row], along: str, others: Sequence[str], ticks: Sequence[str]
) -> list[list[tuple[float, Row]]]:
    """The runs in order of x, grouped by the values of the `others` keys.

    x is the value of the key `along`, or its place among the `ticks` if there are any.
    """
    lines: dict[str, list[tuple[float, Row]]] = {}
    for row in rows:
        if ticks:
            x = ticks.index(_words(row[along]))
        elif _is_number(row[along]):
            x = row[along]
        else:
            continue
        values = [float(row[key]) if _is_number(row[key]) else row[key] for key in others]
        lines.setdefault(repr(values), []).append((x, row))
    return [sorted(points, key=lambda point: point[0]) for points in lines.values()]


def plot_sweep(title: str, keys: Sequence[str], rows: Sequence[Row], path: Target) -> Figure:
    """Runs that failed or are incomplete leave gaps."""
    done = [row for row in rows if row["status"] == "done"]
    changing = [key for key in keys if any(row[key] != rows[0][key] for row in rows)] or [*keys]
    numeric = [key for key in changing if all(_is_number(row[key]) for row in done or rows)]
    along = numeric[0] if numeric else changing[0]
    others = [key for key in changing if key != along]
    ticks = [] if numeric else list(dict.fromkeys(_words(row[along]) for row in rows))
    lines = _lines(rows, along, others, ticks)

    colours = COLOURS
    if len(lines) > len(COLOURS):
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(lines))).tolist()
    names = _telling(done) if done else []
    names = names or ["stiffness_kN_m"]
    if missing := len(rows) - len(done):
        title = f"{title[:70]} ({missing} of {len(rows)} runs failed or incomplete)".strip()
    style = "o-" if numeric else "o"
    with canvas(title[:110], path, len(names), _PANEL, printable(", ".join(others))) as figure:
        for axes, name in zip(figure.axes, names, strict=True):
            label, scale = _SWEPT[name]
            for points, colour in zip(lines, colours, strict=False):
                x, runs = zip(*points, strict=True)
                y = np.array(
                    [run[name] if run["status"] == "done" else None for run in runs], float
                )
                words = ", ".join(_words(runs[0][key]) for key in others)
                axes.plot(x, scale * y, style, color=colour, ms=4, gid=words)
            if ticks:
                axes.set_xticks(range(len(ticks)), ticks, rotation=30, ha="right", **PLAIN)
            axes.set_xlabel(printable(along), **PLAIN)
            axes.set_ylabel(label)
    return figure
