"""The figure of a pile's springs other than p-y."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps

from fem_pile.arrays import Array
from fem_pile.views.figures.canvas import Target, canvas

Panels = Mapping[tuple[str, str], Sequence[tuple[float, Array, Array]]]


def plot_reactions(path: Target, title: str, panels: Panels) -> None:
    """One panel for each pair of axis labels, with curves of (depth, displacement, reaction)."""
    depths = sorted({curve[0] for curves in panels.values() for curve in curves})
    colours = dict(zip(depths, colormaps["viridis"](np.linspace(0.9, 0, len(depths))), strict=True))
    with canvas(title, path, len(panels), (3.6, 3.6), "Depth", min_entries=1) as figure:
        for axes, ((xlabel, ylabel), curves) in zip(figure.axes, panels.items(), strict=True):
            for depth, displacement, reaction in curves:
                axes.plot(displacement, reaction, color=colours[depth], gid=f"{depth:.4g} m")
            axes.set(xlabel=xlabel, ylabel=ylabel)
