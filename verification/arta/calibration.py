"""Each model's parameters, from single-pile tests 1 to 3. Nothing here reads a group's result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import curve_fit

import fem_pile as fp
from fem_pile.arrays import Array
from verification.arta.site import STAGES, Model, single_pile_tests
from verification.jobs import Runner
from verification.solving import COARSEST, GAUGE_HEIGHT, Solved, fitted, last_step, solve_all

TARGET_DEFLECTIONS = {"tangent": STAGES[0], "secant": STAGES[-1]}
_ROUGH_MESH = -3
# Of Broyden's method. The first moves are in the logarithms of the two parameters.
_FIRST_MOVES = (-0.5, -0.2)
_DAMPING = 0.07
_MOST_TRIALS = 6
_ON_AVERAGE = 0.01
_EACH = 0.05  # the errors allowed in the two target loads
_HEAD_STAGES = (0.0044, 0.009, 0.017, 0.029)  # these carry the gauge past 20 mm


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """Of the least-squares line through the origin."""
    return float(np.dot(x, y) / np.dot(x, x))


def load_at(deflection: ArrayLike, y: ArrayLike, H: ArrayLike) -> Array:
    """From a curve (y, H) and the origin: a monotone cubic, and straight beyond the last point."""
    ys = np.append(0, y)
    Hs = np.append(0, H)
    at = np.asarray(deflection)
    beyond = np.maximum(at - ys[-1], 0) * (Hs[-1] - Hs[-2]) / (ys[-1] - ys[-2])
    return np.asarray(PchipInterpolator(ys, Hs)(np.minimum(at, ys[-1])) + beyond)


@dataclass(frozen=True)
class SinglePile:
    """The tests in three numbers: H = y/(a + b y) in kN and m, and the peak moment over H."""

    a: float
    b: float
    moment_per_load: float

    def load(self, deflection: float) -> float:
        return deflection / (self.a + self.b * deflection)


def measured_single_pile() -> SinglePile:
    columns = ("deflection_mm", "load_kN", "max_moment_kNm")
    y, H, M = np.array([[row[key] for key in columns] for row in single_pile_tests()]).T
    (a, b), _ = curve_fit(lambda y, a, b: y / (a + b * y), y, H, p0=(0.5, 0.05))
    return SinglePile(float(a) / 1e3, float(b), slope(H, M))


def _rounded(value: Any) -> Any:
    """To four digits, so that rounding noise does not change the keys of the stored solves."""
    return [_rounded(item) for item in value] if isinstance(value, list) else float(f"{value:.4g}")


def _targets(model: Model) -> dict[str, list[float]]:
    site = measured_single_pile()
    y = [TARGET_DEFLECTIONS[name] for name in model.targets if name in TARGET_DEFLECTIONS]
    data = {"H": _rounded([site.load(at) for at in y]), "deflection": y}
    if "moment" in model.targets:
        data["max_moment"] = _rounded([site.moment_per_load * H for H in data["H"]])
    # Deviations in proportion to the targets weight them alike.
    return data | {f"{kind}_sd": [0.05 * v for v in data[kind]] for kind in data if kind != "H"}


def single_pile_curve(runner: Runner, model: Model, changes: dict[str, Any]) -> Solved:
    """The single pile with these changes, pushed past 20 mm at the gauge."""
    last = _HEAD_STAGES[-1]
    load = {"displacement": last, "history": [y / last for y in _HEAD_STAGES]}
    return solve_all(runner, [model.single().updated(changes | {"load": load})])[0]


def target_loads(single: Solved) -> Array:
    """The loads of a pushed single pile at the two target deflections."""
    last_step(single)
    y, H = np.array([(step["piles"][0]["at_gauge"], step["H"]) for step in single["steps"]]).T
    return load_at(list(TARGET_DEFLECTIONS.values()), y, H)


def moment_per_load(single: Solved) -> float:
    """The slope of a pushed single pile's peak moment against its load."""
    H, M = zip(*((s["H"], s["piles"][0]["max_moment"]) for s in single["steps"]), strict=True)
    return slope(H, M)


def _by_broyden(runner: Runner, model: Model) -> dict[str, Any]:
    """Two parameters of a nonlinear 3D model, in a third of the solves that least squares takes.

    The unknowns are the logarithms of factors on the model's start. The first slopes come from a
    rough mesh. More of one parameter with less of the other gives nearly the same curve, so the
    steps are damped to keep them from running that way.
    """
    wanted = list(map(measured_single_pile().load, TARGET_DEFLECTIONS.values()))
    low, high = np.log([np.divide(model.fitted[k], np.max(v)) for k, v in model.start.items()]).T

    def changes(x: Array) -> dict[str, Any]:
        scaled = zip(model.start.items(), np.exp(x), strict=True)
        return {k: _rounded(np.multiply(v, factor).tolist()) for (k, v), factor in scaled}

    def misfit(x: Array, mesh: dict[str, Any]) -> Array:
        return np.log(target_loads(single_pile_curve(runner, model, changes(x) | mesh)) / wanted)

    def met(error: Array) -> bool:
        return bool(abs(error.mean()) < _ON_AVERAGE and abs(error).max() < _EACH)

    x = np.zeros(2)
    if met(error := misfit(x, {})):
        return changes(x)
    moves = (x, *np.diag(_FIRST_MOVES))
    rough = np.array([misfit(move, COARSEST) for move in moves])
    J = (rough[1:] - rough[0]).T / _FIRST_MOVES
    for _ in range(_MOST_TRIALS):
        step = np.linalg.solve(J.T @ J + _DAMPING**2 * np.eye(2), -J.T @ error)
        step = np.clip(x + step / max(1.0, abs(step).max()), low, high) - x
        try:
            found = misfit(x + step, {})
        except fp.AnalysisError:  # a push that stops short says nothing; try a shorter step
            step /= 2
            found = misfit(x + step, {})
        x = x + step
        before = error
        error = found
        if met(error):
            return changes(x)
        J += np.outer(error - before - J @ step, step) / (step @ step or 1.0)
    raise fp.AnalysisError(f"its single pile misses the targets by {abs(error).max():.1%}")


def calibrate(runner: Runner, model: Model) -> dict[str, Any]:
    """The fitted values, as changes to the model's cases."""

    def fit(case: fp.Case) -> dict[str, Any]:
        found = fitted(runner, case, _targets(model), model.fitted, GAUGE_HEIGHT)
        return {key: _rounded(value) for key, value in found.items()}

    case = model.single()
    if model.costly:
        return _by_broyden(runner, model)
    if case.analysis.method == "continuum":
        case = case.updated(fit(case.updated({"mesh.refinement": _ROUGH_MESH})))
    return fit(case)
