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
_ROUGH_MESH = -3  # the refinement of the fit that gives linear 3D its start
_HEAD_STAGES = (0.0044, 0.009, 0.017, 0.029)  # these carry the gauge past 20 mm

# Of Broyden's method, whose unknowns are the logarithms of factors on the two parameters
_FIRST_MOVES = (-0.5, -0.2)  # the finite differences that give the first slopes
_DAMPING = 0.07  # keeps a step out of the direction in which the curve hardly changes
_MAX_TRIALS = 6  # each is a push on the default mesh
_MAX_MEAN_ERROR = 0.01  # of the two target loads
_MAX_ERROR = 0.05  # of either target load


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """The slope of the least-squares line through the origin."""
    return float(np.dot(x, y) / np.dot(x, x))


def load_at(deflection: ArrayLike, y: ArrayLike, H: ArrayLike) -> Array:
    """The load at a deflection, on the curve through the origin and the points (y, H).

    The curve is a monotone cubic, and is straight beyond the last point.
    """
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
    factors = [np.divide(model.fitted[key], np.max(start)) for key, start in model.start.items()]
    low, high = np.log(factors).T

    def changes(x: Array) -> dict[str, Any]:
        scaled = {}
        for (key, start), factor in zip(model.start.items(), np.exp(x), strict=True):
            scaled[key] = _rounded(np.multiply(start, factor).tolist())
        return scaled

    def residual(x: Array, mesh: dict[str, Any]) -> Array:
        pushed = single_pile_curve(runner, model, changes(x) | mesh)
        return np.log(target_loads(pushed) / wanted)

    def met(error: Array) -> bool:
        return bool(abs(error.mean()) < _MAX_MEAN_ERROR and abs(error).max() < _MAX_ERROR)

    x = np.zeros(2)
    error = residual(x, {})
    if met(error):
        return changes(x)
    moves = (x, *np.diag(_FIRST_MOVES))
    rough = np.array([residual(move, COARSEST) for move in moves])
    jacobian = (rough[1:] - rough[0]).T / _FIRST_MOVES
    for _ in range(_MAX_TRIALS):
        damped = jacobian.T @ jacobian + _DAMPING**2 * np.eye(2)
        step = np.linalg.solve(damped, -jacobian.T @ error)
        step = np.clip(x + step / max(1.0, abs(step).max()), low, high) - x
        try:
            found = residual(x + step, {})
        except fp.AnalysisError:  # a push that stops short says nothing; try a shorter step
            step /= 2
            found = residual(x + step, {})
        x = x + step
        before = error
        error = found
        if met(error):
            return changes(x)
        if step @ step > 0:  # a step that the bounds cut to nothing says nothing of the slopes
            jacobian += np.outer(error - before - jacobian @ step, step) / (step @ step)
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
