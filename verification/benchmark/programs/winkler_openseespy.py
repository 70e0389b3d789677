"""A pipe pile in submerged API sand by OpenSeesPy: elastic beams on tabulated springs."""

from __future__ import annotations

from importlib.metadata import version
from typing import Any

import numpy as np
import openseespy.opensees as ops

from verification.benchmark.programs import report

_SAMPLES = np.sinh(np.linspace(-2.2, 2.2, 41))  # of the argument of tanh


def _ultimate(depth: Any, width: float, weight: float, phi: float) -> Any:
    """A pu for static loading, with Reese's wedge and flow-round coefficients."""
    a = phi / 2
    b = np.pi / 4 + phi / 2
    K0 = 0.4
    Ka = np.tan(np.pi / 4 - phi / 2) ** 2
    tan = np.tan
    sin = np.sin
    cos = np.cos
    C1 = tan(b) ** 2 * tan(a) / tan(b - phi) + K0 * (
        tan(phi) * sin(b) / (cos(a) * tan(b - phi)) + tan(b) * (tan(phi) * sin(b) - tan(a))
    )
    C2 = tan(b) / tan(b - phi) - Ka
    C3 = Ka * (tan(b) ** 8 - 1) + K0 * tan(phi) * tan(b) ** 4
    pu = np.minimum(C1 * depth + C2 * width, C3 * width) * weight * depth
    return np.maximum(3 - 0.8 * depth / width, 0.9) * pu


def solve(case: dict[str, Any], elements: int) -> float:
    pile = case["pile"]
    sand = case["layer"][0]
    D = pile["width"]
    bore = pile["width"] - 2 * pile["wall"]
    step = pile["length"] / elements
    depths = step * np.arange(elements + 1)
    weight = sand["unit_weight"] - case["water"]["unit_weight"]
    strengths = _ultimate(depths, D, weight, np.radians(sand["phi"]))
    section = np.pi * (D**2 - bore**2) / 4, pile["E"], np.pi * (D**4 - bore**4) / 64
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.node(1, 0.0, 0.0)
    for node, depth, pu in zip(range(2, elements + 2), depths[1:], strengths[1:], strict=True):
        anchor = node + elements
        share = step / 2 if node > elements else step
        ops.node(node, 0.0, -depth)
        ops.node(anchor, 0.0, -depth)
        ops.fix(anchor, 1, 1, 1)
        y = _SAMPLES * pu / (sand["py"]["k"] * depth)
        p = share * pu * np.tanh(_SAMPLES)
        ops.uniaxialMaterial("ElasticMultiLinear", node, "-strain", *y, "-stress", *p)
        ops.element("elasticBeamColumn", node, node - 1, node, *section, 1)
        ops.element("zeroLength", anchor, anchor, node, "-mat", node, "-dir", 1)
    ops.fix(elements + 1, 0, 1, 0)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(1, case["load"]["H"], 0.0, 0.0)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandSPD")
    ops.test("NormDispIncr", 1e-8, 50)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1):
        raise RuntimeError("OpenSees did not converge")
    return float(ops.nodeDisp(1, 1))


if __name__ == "__main__":
    report.winkler(version("openseespy"), solve, repeats=9)
