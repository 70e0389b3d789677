"""The readings of a load test beside the fitted model, as a figure."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fem_pile.arrays import Array, Mask
from fem_pile.views.charts import COLOURS
from fem_pile.views.figures.canvas import Target, canvas

Readings = Mapping[str, Any]  # arrays: kind, H, depth, pile, measured, fitted and scale
Profile = Callable[[str, int, float], tuple[Array, Array]]  # kind, pile and H -> values and depths

_KINDS = {
    "deflection": ("Deflection", "mm", 1e3, "o"),
    "rotation": ("Rotation", "mrad", 1e3, "s"),
    "max_moment": ("Peak moment", "kNm", 1.0, "^"),
    "moment": ("Moment", "kNm", 1.0, "D"),
}
_MAX_LEGEND = 12


def _series(readings: Readings) -> Iterator[tuple[bool, Readings]]:
    """Readings at one place against the load, and those at several depths as profiles (true)."""
    H = readings["H"]
    depth = readings["depth"]

    def only(chosen: Mask) -> Readings:
        return {name: values[chosen] for name, values in readings.items()}

    for kind, pile in dict.fromkeys(zip(readings["kind"], readings["pile"], strict=True)):
        alike = (readings["kind"] == kind) & (readings["pile"] == pile)
        with_depth = alike & ~np.isnan(depth)
        without_depth = alike & np.isnan(depth)
        depth_count = len(set(depth[with_depth]))
        if depth_count == 1:
            yield False, only(with_depth)
        if without_depth.any():
            yield False, only(without_depth)
        if depth_count > 1:
            for load in np.unique(H[with_depth]):
                yield True, only(with_depth & (load == H))


def _label(series: Readings, is_profile: bool) -> str:
    pile = series["pile"][0]
    depth = series["depth"][0]
    words = [f"pile {pile}"] if pile else []
    if is_profile:
        words.append(f"{series['H'][0]:.4g} kN")
    elif not np.isnan(depth):
        words.append(f"{abs(depth):g} m {'down' if depth > 0 else 'above ground'}")
    return ", ".join(words)


def _load_curve(series: Readings) -> tuple[Array, Array]:
    """The fitted values and their loads, with the origin, in order of load."""
    H = np.r_[0.0, series["H"]]
    order = np.argsort(H)
    return np.r_[0.0, series["fitted"]][order], H[order]


def _draw_readings(axes: Axes, panel: list[Readings], profile: Profile | None, sd: bool) -> None:
    kind = panel[0]["kind"][0]
    name, unit, scale, marker = _KINDS[kind]
    shades = colormaps["viridis"](np.linspace(0.85, 0, len(panel)))
    for index, series in enumerate(panel):
        if profile:
            colour = shades[index]
            x, y = profile(kind, series["pile"][0], series["H"][0])
            levels = series["depth"]
        else:
            colour = COLOURS[index % len(COLOURS)]
            x, y = _load_curve(series)
            levels = series["H"]
        axes.plot(scale * x, y, color=colour, label=_label(series, profile is not None))
        measured = scale * series["measured"]
        bars = scale * series["scale"] if sd else None
        axes.errorbar(measured, levels, xerr=bars, fmt=marker, color=colour, mfc="w", ms=5)
    axes.set(xlabel=f"{name} ({unit})", ylabel="Depth (m)" if profile else "H (kN)")
    axes.yaxis.set_inverted(bool(profile))
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MAX_LEGEND:
        axes.legend(fontsize="small")


def _draw_residuals(axes: Axes, readings: Readings, sd: bool) -> None:
    residual = (readings["fitted"] - readings["measured"]) / readings["scale"]
    if not sd:
        residual = 100 * residual
    for (kind, (name, _, _, marker)), colour in zip(_KINDS.items(), COLOURS, strict=False):
        chosen = readings["kind"] == kind
        if chosen.any():
            H = readings["H"][chosen]
            axes.plot(residual[chosen], H, marker, color=colour, ms=4, label=name)
    axes.axvline(0, color="0.4", linewidth=0.8)
    axes.set(xlabel=f"Fitted − measured ({'sd' if sd else '% of rms'})", ylabel="H (kN)")
    axes.legend(fontsize="small")


def plot_fit(readings: Readings, profile: Profile, sd: bool, title: str, path: Target) -> Figure:
    """One panel for each kind of reading, and one for the residuals.

    With `sd`, the scale of each reading is its standard deviation.
    """
    panels: dict[tuple[str, bool], list[Readings]] = {}
    for is_profile, series in _series(readings):
        panels.setdefault((series["kind"][0], is_profile), []).append(series)
    with canvas(title, path, len(panels) + 1, (3.6, 3.8)) as figure:
        for axes, ((_, is_profile), panel) in zip(figure.axes, panels.items(), strict=False):
            _draw_readings(axes, panel, profile if is_profile else None, sd)
        _draw_residuals(figure.axes[-1], readings, sd)
        figure.supxlabel("Points are measured and lines are fitted", fontsize="small")
    return figure
