"""A steel pipe pile in submerged API sand by openpile."""

from __future__ import annotations

from importlib.metadata import version
from typing import Any

from openpile.construct import Layer, Model, Pile, SoilProfile
from openpile.soilmodels import API_sand
from openpile.winkler import winkler

from verification.benchmark.programs import report


def solve(case: dict[str, Any], elements: int) -> float:
    pipe = case["pile"]
    sand = case["layer"][0]
    pile = Pile.create_tubular("pile", 0, -pipe["length"], pipe["width"], pipe["wall"])
    curves = API_sand(phi=sand["phi"], kind="static", initial_subgrade_modulus=sand["py"]["k"])
    layer = Layer(
        name="sand", top=0, bottom=-sand["bottom"], weight=sand["unit_weight"], lateral_model=curves
    )
    model = Model(
        name="model",
        pile=pile,
        soil=SoilProfile(name="soil", top_elevation=0, water_line=0, layers=[layer]),
        element_type="EulerBernoulli",
        coarseness=pipe["length"] / elements * 1.0001,
    )
    model.set_support(elevation=-pipe["length"], Tz=True)
    model.set_pointload(elevation=0, Py=case["load"]["H"])
    return float(winkler(model).deflection["Deflection [m]"].iloc[0])


if __name__ == "__main__":
    report.winkler(version("openpile"), solve, repeats=1)
