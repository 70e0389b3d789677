"""Figures of Arta's tests against the predictions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from verification.arta import calibration, measured, own_model
from verification.arta.calibration import load_at
from verification.arta.findings import AIM
from verification.arta.prediction import Prediction
from verification.arta.site import LAYOUTS, STAGES, Layout, single_pile_tests
from verification.plots import COLOURS, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AXES = {
    "tangent_stiffness": "Tangent stiffness (MN/m)",
    "secant_stiffness": "Secant stiffness at 20 mm (MN/m)",
    "shaft_moment": "Shaft moment over load (m)",
    "head_moment": "Head moment over load (m)",
    "axial_force": "Axial force over load",
    "front_to_rear": "Front over rear shaft moment",
    "stiffness": "Stiffness (MN/m)",
}
_PUBLISHED = {"finite_elements": ("Arta's finite elements", "--"), "poulos": ("Arta's Poulos", ":")}
_SITE: dict[str, Any] = {"color": "black", "linestyle": "none", "zorder": 5}
# Where each group stands on the x axis, with a gap between the spacings
_X = {layout: index + index // 3 * 0.8 for index, layout in enumerate(LAYOUTS)}


def _series(axes: Axes, values: Mapping[Layout, float], **style: Any) -> None:
    """One line for each spacing, through its three overhangs."""
    points = []
    for layout in LAYOUTS:
        points.append((_X[layout], values.get(layout, np.nan)))
        if layout.overhang == LAYOUTS[-1].overhang:
            points.append((np.nan, np.nan))
    axes.plot(*zip(*points, strict=True), **style)


def _group_axis(axes: Axes, key: str) -> None:
    axes.set_title(_AXES[key])
    axes.set_xticks(list(_X.values()), [str(layout.overhang) for layout in LAYOUTS], fontsize=7)
    axes.grid(False, axis="x")
    if key != "front_to_rear":
        axes.set_ylim(bottom=0, top=1.04 * axes.get_ylim()[1])
    spacings = axes.secondary_xaxis("bottom")
    spacings.set_xticks(
        [_X[at] for at in LAYOUTS[1::3]], [f"{at.spacing} widths" for at in LAYOUTS[1::3]]
    )
    spacings.tick_params(length=0, pad=15)


def _quantity(
    axes: Axes, key: str, predictions: Sequence[Prediction], published: Sequence[str]
) -> None:
    site = measured.site_values()
    _series(axes, site[key], marker="o", markersize=5, label="Measured", **_SITE)
    for layout, tests in measured.repeated_tests().get(key, {}).items():
        if layout in site[key]:
            x = [_X[layout]] * len(tests)
            label = "Repeated tests"
            axes.plot(x, sorted(tests), "_-", color="black", linewidth=0.8, ms=7, label=label)
    for prediction in predictions:
        model = prediction.model
        values = prediction.values.get(key, {})
        _series(axes, values, marker=".", color=COLOURS[model.name], label=model.label)
    for name in published:
        values = measured.published_predictions()[name].get(key, {})
        if values:
            label, dashes = _PUBLISHED[name]
            _series(axes, values, color="#666666", linestyle=dashes, label=label)
    if key == "axial_force":
        for other, marker, label in (
            ("halved", "o", "halved"),
            ("from_moments", "^", "by statics"),
        ):
            values = site[f"{key}_{other}"]
            _series(axes, values, marker=marker, mfc="white", label=f"Measured, {label}", **_SITE)
    _group_axis(axes, key)


def headline(predictions: Sequence[Prediction], figure: Figure) -> None:
    """The 3D predictions of the four quantities that Arta's own predictions are scored on."""
    solid = [p for p in predictions if p.model.trench]
    for axes, key in zip(figure.subplots(2, 2).flat, AIM, strict=True):
        _quantity(axes, key, solid, ["poulos" if key == "secant_stiffness" else "finite_elements"])
    title = "Arta's twelve two-pile groups, predicted from his single-pile tests"
    figure.suptitle(f"{title}\nby cap height (mm) and spacing", fontsize=10.5)
    legend(figure, 4)


def every_quantity(predictions: Sequence[Prediction], figure: Figure) -> None:
    keys = (*measured.HEADLINE, "front_to_rear")
    for axes, key in zip(figure.subplots(3, 2).flat, keys, strict=True):
        _quantity(axes, key, predictions, list(_PUBLISHED))
    legend(figure, 4)


def load_curves(predictions: Sequence[Prediction], figure: Figure) -> None:
    grid = figure.subplots(3, 4, sharex=True, sharey=True)
    y = np.linspace(0, STAGES[-1], 41)
    for axes, layout in zip(grid.T.flat, LAYOUTS, strict=True):
        rows = measured.stages(layout)
        for test in sorted({row["test"] for row in rows}):
            points = [(r["deflection_mm"], r["load_kN"]) for r in rows if r["test"] == test]
            style = _SITE | {"linestyle": "-", "linewidth": 0.5, "markersize": 3}
            axes.plot(*zip(*points, strict=True), marker="o", label="Measured", **style)
        for prediction in predictions:
            if layout in prediction.groups:
                model = prediction.model
                loads = prediction.loads(layout, y)
                axes.plot(1e3 * y, loads, color=COLOURS[model.name], label=model.label)
        label, dashes = _PUBLISHED["poulos"]
        axes.plot(*measured.poulos_curve(layout.spacing), dashes, color="#666666", label=label)
        axes.set(
            title=f"{layout.spacing} widths, {layout.overhang} mm", xlim=(0, 26), ylim=(0, 100)
        )
    for axes in grid[-1]:
        axes.set_xlabel("Deflection (mm)")
    for axes in grid[:, 0]:
        axes.set_ylabel("Load (kN)")
    legend(figure, 4)


def single_pile(predictions: Sequence[Prediction], figure: Figure) -> None:
    curve, moments = figure.subplots(1, 2)
    y, H, M = (
        [row[key] for row in single_pile_tests()]
        for key in ("deflection_mm", "load_kN", "max_moment_kNm")
    )
    curve.plot(y, H, marker="o", label="Tests 1 to 3", **_SITE)
    moments.plot(H, M, marker="o", **_SITE)
    targets = np.array(list(calibration.TARGET_DEFLECTIONS.values()))
    loads = list(map(calibration.measured_single_pile().load, targets))
    curve.plot(1e3 * targets, loads, marker="+", markersize=13, label="Targets", **_SITE)
    for prediction in predictions:
        steps = prediction.single["steps"]
        colour = COLOURS[prediction.model.name]
        y, M = ([step["piles"][0][key] for step in steps] for key in ("at_gauge", "max_moment"))
        H = [step["H"] for step in steps]
        along = np.linspace(0, y[-1])
        curve.plot(1e3 * along, load_at(along, y, H), color=colour, label=prediction.model.label)
        moments.plot([0, *H], [0, *M], color=colour)
    curve.set(xlabel="Deflection at 70 mm (mm)", ylabel="Load (kN)", xlim=(0, 24), ylim=(0, 24))
    moments.set(xlabel="Load (kN)", ylabel="Peak moment (kNm)", xlim=(0, 20), ylim=(0, 28))
    legend(figure, 4)


def finite_element_model(
    found: Mapping[str, Mapping[Layout, own_model.Quantities]], figure: Figure
) -> None:
    printed = own_model.printed_groups()
    colours = ("#0072b2", "#56b4e9", "#009e73", "#cc79a7", "#e69f00", "#d55e00")
    for axes, key in zip(figure.subplots(2, 2).flat, own_model.COLUMNS, strict=True):
        published = {layout: values[key] for layout, values in printed.items()}
        _series(axes, published, marker="o", markersize=5, label="Arta's finite elements", **_SITE)
        for colour, (label, groups) in zip(colours, found.items(), strict=True):
            ours = {layout: values[key] for layout, values in groups.items()}
            _series(axes, ours, marker=".", color=colour, label=label)
        _group_axis(axes, key)
    legend(figure, 4)
