"""The Winkler method's curves and options."""

import numpy as np

from tests.relations.drawing.dice import Dice, csv_file, rounded

_OF_CLAY = (
    "api_clay",
    "api_clay",
    "matlock_soft_clay",
    "stiff_clay_above_water",
    "stiff_clay_below_water",
    "pisa_clay",
    "weak_rock",
)
_OF_SAND = ("api_sand", "api_sand", "api_sand", "reese_sand", "reese_sand", "c_phi", "pisa_sand")
_OF_ANY = ("linear", "table", "function")


def tanh_curve(depth, y):
    return (60 + 40 * depth) * np.tanh(y / 0.01)


def _linear(dice: Dice) -> dict:
    return dice.pick(
        {"k": dice.varying(5e3, 3e4)},
        {"k": 8e3, "n": dice.pick(1, 0.5)},
        {"k0": 5e3, "k1": 4e3},
        {"profile": [[0, 4e3], [2, 1e4], [6, 3e4]]},
    )


def _table(dice: Dice, width: float) -> dict:
    y = [rounded(width * ratio) for ratio in (0.004, 0.02, 0.1)]
    curves = [
        {"depth": depth, "y": y, "p": [rounded(peak * width * share) for share in (0.3, 0.7, 1)]}
        for depth, peak in ((0, 120), (3, 450), (8, 700))
    ]
    options = dice.some(50, extrapolate=dice.pick("constant", "secant"))
    if dice.chance(70):
        return {"curves": curves} | options
    columns = {"depth": [curve["depth"] for curve in curves for _ in y]}
    columns |= {key: [value for curve in curves for value in curve[key]] for key in ("y", "p")}
    return {"file": csv_file(columns)} | options


def _options(dice: Dice, model: str, width: float) -> dict:
    loading = dice.some(30, loading=dice.pick("cyclic", "static"))
    eps50 = dice.some(70, eps50=dice.pick(0.01, 0.005))
    J = dice.some(30, J=0.25)
    charts = dice.some(15, A=[[0, 2.5], [4, 0.9]], B=0.55)
    k = dice.some(70, k=dice.varying(1e4, 4e4))
    match model:
        case "api_clay" | "matlock_soft_clay":
            return loading | eps50 | J
        case "stiff_clay_above_water":
            return loading | eps50 | J | dice.some(30, cycles=100)
        case "stiff_clay_below_water":
            coefficient = dice.some(40, yp_coefficient=dice.pick("A", "B"))
            return loading | eps50 | dice.some(70, k=1.4e5) | coefficient
        case "api_sand":
            return loading | k | dice.some(15, A=0.9) | dice.some(30, k_chart="reese")
        case "reese_sand":
            return loading | k | charts
        case "c_phi":
            return loading | k | J | dice.some(40, softening=False)
        case "weak_rock":
            return dice.some(60, qu=dice.varying(500, 2000), rqd=50, krm=1e-4)
        case "linear":
            return _linear(dice)
        case "table":
            return _table(dice, width)
        case "function":
            return {"function": tanh_curve}
    return {}


def give_lateral_curve(dice: Dice, layer: dict, kind: str, width: float) -> None:
    """Give the layer its `py`, and any property that only this curve asks for."""
    model = dice.pick(*(_OF_CLAY if kind == "clay" else _OF_SAND), *_OF_ANY)
    layer["py"] = {"model": model} | _options(dice, model, width)
    layer["py"] |= dice.some(12, p_multiplier=0.7, y_multiplier=1.5)
    needs_modulus = model in ("pisa_clay", "pisa_sand", "weak_rock")
    if needs_modulus and layer.keys().isdisjoint({"E", "nu", "modulus_factor"}):
        layer.setdefault("G0", 4e4)
    if model == "pisa_sand" and "cpt" not in layer:
        layer.setdefault("relative_density", 0.7)
    if model == "c_phi":
        layer["cohesion"] = dice.number(5, 20)


def _shaft_curve(dice: Dice, kind: str) -> dict:
    if dice.chance(30):
        return dice.pick(
            {"model": "linear", "k": 1e4} | dice.some(50, limit=40),
            {"model": "table", "z": [0.002, 0.008], "t": [20, 35]},
        )
    options = dice.some(25, limit=60, z_peak=0.004)
    if kind == "clay":
        return {"model": "api_clay"} | options | dice.some(30, alpha=0.7, residual=0.8)
    return {"model": "api_sand"} | options | dice.some(30, delta=25, K=1.2)


def _toe_curve(dice: Dice, kind: str) -> dict:
    if dice.chance(35):
        return dice.pick(
            {"model": "linear", "k": 1e5} | dice.some(50, limit=900),
            {"model": "table", "z": [0.005, 0.05], "q": [400, 900]},
            {"model": "none"},
        )
    if kind == "clay":
        return {"model": "api_clay"} | dice.some(25, limit=600)
    return {"model": "api_sand"} | dice.some(30, delta=25, Nq=30, limit=4000)


def give_axial_curves(dice: Dice, layer: dict, kind: str) -> None:
    layer["tz"] = _shaft_curve(dice, kind)
    layer["qz"] = _toe_curve(dice, kind)


def draw_options(dice: Dice, data: dict, count: int) -> dict:
    """The [winkler] table for `count` piles."""
    options = dice.some(20, p_delta=False, shear_deformation=dice.pick(True, True, False))
    options |= dice.some(10, toe_shear_stiffness=2e4, toe_rotational_stiffness=1e4)
    if "yield_moment" in data["pile"]:
        options |= dice.some(70, yielding=True)
    if all(layer["py"]["model"] not in _OF_ANY for layer in data["layer"]):
        options |= dice.some(30, georgiadis=True)
    if "tz" not in data["layer"][0]:
        options |= dice.some(20, axial_stiffness=2e5)
    else:
        options |= dice.some(25, torsion=dice.pick("elastic", "tz"))
    if count > 1 and dice.chance(50):
        each = [dice.number(0.4, 1) for _ in range(count)]
        options["p_multipliers"] = dice.pick("rows", "rows", "spacing", 0.8, each)
    return options
