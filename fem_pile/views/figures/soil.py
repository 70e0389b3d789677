"""The soil against depth, and its element tests."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from fem_pile.arrays import Array
from fem_pile.materials.element_tests import ElementTest
from fem_pile.views.figures.canvas import Target, canvas

_STYLES: dict[str, dict[str, Any]] = {
    "read": {"color": "0.45", "linewidth": 0.6},
    "given or read": {"color": "C0"},
    "derived": {"color": "C1"},
    "trench": {"color": "C2", "linestyle": "--"},
    "left out": {"color": "C3", "marker": "x", "markersize": 4, "linestyle": "", "clip_on": False},
}
_SHADE = "#fbefc8"
_COLOURS = {"simple_shear": "C0", "compression": "C1", "extension": "C2", "cycle": "C3"}
_FEW = 60  # readings, which are then drawn as points


class DepthLine(NamedTuple):
    """A quantity against depth. `kind` is a key of `_STYLES`."""

    kind: str
    depth: Array
    values: Array


def _limits(traces: Sequence[DepthLine]) -> tuple[float, float]:
    """The range of a panel. A reading that was left out may widen it only so far."""
    used = np.concatenate([[0.0], *(each.values for each in traces if each.kind != "left out")])
    every = np.concatenate([used, *(each.values for each in traces)])
    low = np.nanmin(used)
    high = min(np.nanmax(every), 2 * np.nanmax(used) or np.inf)
    return 1.05 * low, 1.05 * high or 1.0


def _style(kind: str, count: int) -> dict[str, Any]:
    """A dense line is thin, and a few readings are points."""
    if count > _FEW:
        return _STYLES[kind] | {"linewidth": 0.7}
    if kind == "read":
        return _STYLES[kind] | {"marker": "o", "markersize": 3, "linestyle": "", "zorder": 3}
    return _STYLES[kind]


def plot_profile(
    path: Target,
    title: str,
    panels: Mapping[str, Sequence[DepthLine]],
    levels: Mapping[str, Array],
    unmeasured: Mapping[str, Sequence[tuple[float, float]]],
) -> None:
    """One panel for each label, with the `levels` "layers", "water" and "toe" across them.

    `unmeasured` has the stretches to shade in each panel.
    """
    lines = {"layers": ("0.3", "-"), "water": ("C9", "-."), "toe": ("k", ":")}
    deepest = max(trace.depth.max() for traces in panels.values() for trace in traces)
    deepest = min(deepest, 2 * max(*levels["layers"], *levels["toe"]))
    with canvas(title, path, len(panels), (2.4, 4.6), min_entries=1) as figure:
        for axes, (label, traces) in zip(figure.axes, panels.items(), strict=True):
            limits = _limits(traces)
            for top, bottom in set(unmeasured.get(label, ())):
                axes.axhspan(top, bottom, color=_SHADE, linewidth=0, zorder=0)
                axes.plot([], [], color=_SHADE, linewidth=8, gid="no readings")
            for kind, depth, values in traces:
                if kind == "left out":  # one without a value, or off the scale, goes on the edge
                    values = np.clip(np.nan_to_num(values, nan=limits[0]), *limits)
                    values[depth > deepest] = np.nan
                axes.plot(values, depth, gid=kind, **_style(kind, len(depth)))
            for name, (colour, dashes) in lines.items():
                for depth in levels[name]:
                    axes.axhline(depth, color=colour, linestyle=dashes, linewidth=0.7, gid=name)
            axes.set(xlabel=label, xlim=limits, ylim=(1.02 * deepest, 0))
            if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel("depth (m)")


def _points(axes: Axes, x: Array, y: Array | None) -> None:
    if y is not None:
        axes.plot(x, y, "o", color="k", markersize=4, fillstyle="none", gid="laboratory")


def plot_element_tests(
    path: Target,
    title: str,
    records: Mapping[str, ElementTest],
    laboratory: Mapping[str, Mapping[str, Array]],
) -> None:
    """`laboratory` holds columns named as a record's, under "shear", "triaxial" and "cycle"."""
    gamma = "shear strain (%)"
    axial = "axial strain (%)"
    tau = "shear stress (kPa)"
    volume = "volumetric strain (%), dilation up"
    both = ("compression", "extension")
    panels = [
        (("simple_shear",), "shear", "stress", gamma, tau),
        (both, "triaxial", "stress", axial, "deviator stress q (kPa)"),
        (("cycle",), "cycle", "stress", gamma, tau),
        (("simple_shear",), "shear", "volumetric_strain", gamma, volume),
        (both, "triaxial", "volumetric_strain", axial, volume),
        (("simple_shear", *both), "shear", "modulus_ratio", gamma, "secant G/G0"),
    ]
    with canvas(title, path, len(panels), (4.2, 3.3)) as figure:
        for axes, (tests, kind, key, x_label, y_label) in zip(figure.axes, panels, strict=True):
            scale = 100.0 if key == "volumetric_strain" else 1.0
            for test in tests:
                record = records[test]
                x = np.abs(record.shear_strain) if key == "modulus_ratio" else record.strain
                name = test.replace("_", " ")
                axes.plot(100 * x, scale * getattr(record, key), color=_COLOURS[test], gid=name)
            measured = laboratory.get(kind, {})
            if key in measured:
                _points(axes, 100 * measured["strain"], scale * measured[key])
            axes.set(xlabel=x_label, ylabel=y_label)
            if key == "volumetric_strain":
                low, high = axes.get_ylim()
                axes.set_ylim(max(high, 0.1), min(low, -0.1))
            elif key == "modulus_ratio":
                axes.set(xscale="log", ylim=(0, max(axes.get_ylim()[1], 1.05)))
