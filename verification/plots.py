"""The figures that compare idealisations, and the style that all figures share."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fem_pile.records.files import atomic
from verification import document
from verification.published import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABELS = {
    "continuum": "3D",
    "winkler": "Winkler",
    "poulos": "Poulos",
    "randolph": "Randolph",
    "budhu_davies": "Budhu-Davies",
}
COLOURS = {
    "continuum": "#0072b2",
    "linear_3d": "#0072b2",
    "reduced_modulus_3d": "#d55e00",
    "plastic_3d": "#882255",
    "hardening_3d": "#332288",
    "winkler": "#009e73",
    "poulos": "#e69f00",
    "randolph": "#cc79a7",
    "budhu_davies": "#56b4e9",
}
_STYLE: Any = {"font.size": 9, "axes.titlesize": 9.5, "axes.grid": True, "grid.alpha": 0.25}
_STYLE |= {"lines.markersize": 4, "lines.linewidth": 1.3, "legend.frameon": False}
_STYLE |= {"axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True}


def save(figure: document.Figure, folder: Path) -> Path:
    """Draw a figure into a PNG with a palette, which is a third of the size."""
    import matplotlib.figure
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    with matplotlib.rc_context(_STYLE):
        drawing = matplotlib.figure.Figure(figure.size, dpi=125, layout="constrained")
        figure.draw(drawing)
        pixels, size = FigureCanvasAgg(drawing).print_to_buffer()
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    path = folder / f"{figure.name}.png"
    with atomic(path) as temporary:
        image.quantize(256, Image.Quantize.MAXCOVERAGE).save(temporary, optimize=True)
    return path


def legend(figure: Figure, columns: int) -> None:
    """One entry for each label in the figure, under it."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def _ratio_lines(axes: Axes, rows: Sequence[Row], x: str, y: str) -> None:
    for method, head in dict.fromkeys((row["method"], row["head"]) for row in rows):
        line = sorted(
            (r for r in rows if (r["method"], r["head"]) == (method, head)), key=lambda r: r[x]
        )
        colour = COLOURS[method]
        label = LABELS[method] if head == "free" else None
        dashes = "-" if head == "free" else "--"
        axes.plot([r[x] for r in line], [r[y] for r in line], dashes, color=colour, label=label)
        for row in line:
            axes.plot(row[x], row[y], "o", color=colour, mfc=colour if row["in_range"] else "white")
    axes.axhline(1, color="black", linewidth=0.8)


def single_piles(rows: Sequence[Row], ratio: float, slenderness: float, figure: Figure) -> None:
    grid = figure.subplots(2, 4, sharex="col", sharey="row")
    sweeps = (("ratio", "Ep/E", "slenderness", slenderness), ("slenderness", "L/d", "ratio", ratio))
    for column, ((x, name, held, at), soil) in zip(
        grid.T, product(sweeps, ("uniform", "Gibson")), strict=True
    ):
        among = [row for row in rows if row["soil"] == soil and row[held] == at]
        for axes, y in zip(column, ("deflection", "moment"), strict=True):
            _ratio_lines(axes, among, x, y)
        column[0].set(title=f"{soil.capitalize()} soil", xscale="log")
        column[1].set_xlabel(name)
        if x == "slenderness":
            ticks = sorted({row[x] for row in among})
            column[1].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        column[1].minorticks_off()
    grid[0, 0].set_ylabel("Deflection over 3D")
    grid[1, 0].set_ylabel("Largest moment over 3D")
    grid[1, 0].plot([], [], "k-", label="Free head")
    grid[1, 0].plot([], [], "k--", label="Fixed head")
    legend(figure, 6)


def interaction(rows: Sequence[Row], spacing: float, figure: Figure) -> None:
    panels = (
        ("In line with the load", "spacing", "angle", 0),
        ("Side by side", "spacing", "angle", 90),
        (f"{spacing:g} widths apart", "angle", "spacing", spacing),
    )
    names = {"spacing": "Spacing (widths)", "angle": "Angle to the load (degrees)"}
    for axes, (title, x, held, at) in zip(figure.subplots(1, 3, sharey=True), panels, strict=True):
        for method in dict.fromkeys(row["method"] for row in rows):
            points = [(r[x], r["factor"]) for r in rows if (r["method"], r[held]) == (method, at)]
            xs, ys = zip(*sorted(points), strict=True)
            axes.plot(xs, ys, "o-", color=COLOURS[method], label=LABELS[method])
        axes.set(title=title, xlabel=names[x], xticks=xs)
    figure.axes[0].set_ylabel("Interaction factor")
    legend(figure, 4)
