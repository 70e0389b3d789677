"""A calibrated model's prediction of the twelve groups, and its errors."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import mean
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array
from verification.arta import measured
from verification.arta.calibration import calibrate, load_at, single_pile_curve, slope
from verification.arta.measured import Values
from verification.arta.site import LAYOUTS, STAGES, UNDERSIDE, Layout, Model
from verification.jobs import Runner
from verification.solving import Solved, head_moment, last_step, solve_all


def stage_steps(solved: Solved) -> list[dict[str, Any]]:
    """The steps at the six stages."""
    at = np.array([step["displacement"] for step in solved["steps"]])
    return [solved["steps"][np.argmin(abs(at - y))] for y in STAGES]


def quantities(layout: Layout, solved: Solved) -> dict[str, float]:
    """The compared quantities of one group, as the protocol defines them."""
    steps = stage_steps(solved)
    read = slice(layout.reached)
    H = np.array([step["H"] for step in steps])
    # A row for each stage, with the rear pile and then the front pile
    shaft = np.array([[pile["max_moment"] for pile in step["piles"]] for step in steps])
    axial = np.array([[pile["head_axial"] for pile in step["piles"]] for step in steps])
    return {
        "tangent_stiffness": H[0] / STAGES[0] / 1e3,
        "secant_stiffness": H[-1] / STAGES[-1] / 1e3,
        "shaft_moment": slope(H[read], shaft[read].mean(axis=1)),
        "head_moment": head_moment(steps[read][-1], UNDERSIDE),
        "axial_force": np.mean(axial[read, 1] / H[read]),
        "front_to_rear": shaft[-1, 1] / shaft[-1, 0],
    }


def errors(values: Values) -> dict[str, list[float]]:
    """Predicted over measured, less 1, for each measured quantity that `values` predicts."""
    found = {}
    for key, groups in measured.site_values().items():
        predicted = values.get(measured.ALTERNATIVES.get(key, key))
        if predicted:
            found[key] = [predicted[at] / groups[at] - 1 for at in groups if at in predicted]
    return found


def scores(signed: dict[str, list[float]]) -> dict[str, float]:
    """The mean absolute error of each quantity."""
    return {key: float(mean(map(abs, found))) for key, found in signed.items() if found}


@dataclass(frozen=True)
class Prediction:
    """`groups` holds those that reached 20 mm, and `stopped` says why any other did not."""

    model: Model
    parameters: dict[str, Any]
    single: Solved
    groups: dict[Layout, Solved]
    stopped: dict[Layout, str]

    @property
    def values(self) -> Values:
        found: Values = {}
        for layout, solved in self.groups.items():
            for key, value in quantities(layout, solved).items():
                found.setdefault(key, {})[layout] = float(value)
        return found

    def loads(self, layout: Layout, deflection: ArrayLike) -> Array:
        return load_at(deflection, STAGES, [step["H"] for step in stage_steps(self.groups[layout])])

    def errors(self) -> dict[str, list[float]]:
        loads = [
            float(self.loads(layout, row["deflection_mm"] / 1e3)) / row["load_kN"] - 1
            for layout in self.groups
            for row in measured.stages(layout)
        ]
        return errors(self.values) | {"stage_loads": loads}


def predict(runner: Runner, model: Model) -> Prediction:
    """Calibrate a model on the single pile, and solve the twelve groups with it."""
    parameters = calibrate(runner, model)
    single = single_pile_curve(runner, model, parameters)
    last_step(single)  # without its calibrated single pile, a model has no prediction
    cases = [model.group(layout).updated(parameters) for layout in LAYOUTS]
    solved = dict(zip(LAYOUTS, solve_all(runner, cases), strict=True))
    return Prediction(
        model,
        parameters,
        single,
        groups={layout: one for layout, one in solved.items() if not one["stop"]},
        stopped={layout: one["stop"] for layout, one in solved.items() if one["stop"]},
    )
