"""The Winkler method on PISA's springs, against the design model's published loads."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import fem_pile as fp
from verification.checks import Check
from verification.document import Block, Heading, Part, Table, number, percent
from verification.published import table

KIND = "Winkler solver against the published PISA design model"
TOLERANCE = 0.02
_E = 2e8  # of the steel, in kPa
_NU = 0.3  # of the steel
_SHEAR_FACTOR = 0.5  # of the Timoshenko beam, as in the design model
_SUBMERGED = 10.09  # the design sand's effective unit weight, in kN/m³
_K0 = 0.4  # of that sand
_VOID_RATIO = 0.629  # of that sand
_ATMOSPHERE = 101.3  # in kPa


class Monopile(NamedTuple):
    """Sizes in m, and the published H in kN at ground displacements of D/10000 and D/10."""

    name: str
    soil: str
    diameter: float
    wall: float
    length: float
    height: float
    loads: tuple[float, float]


# Byrne et al. (2020), table 5, and Burd et al. (2020), table 7: see data/README.md.
PILES = (
    Monopile("D1", "clay", 7.5, 0.068, 22.5, 37.5, (438.1, 14546.0)),
    Monopile("C1", "clay", 10.0, 0.091, 20.0, 50.0, (739.5, 12963.6)),
    Monopile("C1", "sand", 10.0, 0.091, 20.0, 50.0, (538.4, 25551.0)),
    Monopile("C4", "sand", 10.0, 0.091, 60.0, 50.0, (755.6, 174340.6)),
)
_AT = (1e-4, 0.1)


def _clay() -> list[dict[str, Any]]:
    return [
        {"bottom": b["depth_m"], "su": [a["su_kPa"], b["su_kPa"]], "py": "pisa_clay"}
        | {"G0": [1e3 * a["G0_MPa"], 1e3 * b["G0_MPa"]]}
        for a, b in pairwise(table("pisa/design_clay_soil"))
    ]


def _sand() -> list[dict[str, Any]]:
    """At a relative density of 0.75. G0 goes as the root of depth, so the layers start thin."""
    depth = 60 * np.linspace(0, 1, 31) ** 2
    mean_stress = (1 + 2 * _K0) / 3 * _SUBMERGED * depth
    G0 = 875 * np.sqrt(_ATMOSPHERE * mean_stress) / (0.3 + 0.7 * _VOID_RATIO**2)
    soil = {"unit_weight": 10 + _SUBMERGED, "relative_density": 0.75, "py": "pisa_sand"}
    pairs = zip(depth[1:].tolist(), pairwise(G0.tolist()), strict=True)
    return [soil | {"bottom": bottom, "G0": ends} for bottom, ends in pairs]


def case_of(pile: Monopile) -> fp.Case:
    area = math.pi * pile.wall * (pile.diameter - pile.wall)
    sizes = {"width": pile.diameter, "wall": pile.wall, "length": pile.length}
    steel = {"E": _E, "GA": _SHEAR_FACTOR * _E / (2 * (1 + _NU)) * area}
    data = {
        "analysis": {"method": "winkler", "stiffness_matrix": False},
        "pile": {"shape": "pipe", "overhang": pile.height} | sizes | steel,
        "water": {"depth": 0.0, "unit_weight": 10.0},
        "layer": _clay() if pile.soil == "clay" else _sand(),
        "load": {"displacement": pile.diameter, "displacement_depth": 0.0, "history": _AT},
    }
    return fp.Case.from_dict(data)


def checks(pile: Monopile) -> list[Check]:
    topic = f"{pile.name} in {pile.soil}"
    steps = fp.solve(case_of(pile)).steps
    return [
        Check(topic, f"H at D/{1 / at:.0f}", step.H, H, TOLERANCE, kind=KIND)
        for at, step, H in zip(_AT, steps, pile.loads, strict=True)
    ]


def part() -> Part:
    found = [checks(pile) for pile in PILES]
    rows = [
        [pair[0].topic]
        + [text for c in pair for text in (number(c.expected, ".5g"), percent(c.error, "+.1f"))]
        for pair in found
    ]
    blocks: list[Block] = [
        Heading("The PISA design model"),
        "Monopiles on the model's four soil reactions, with its shear factor of 0.5, against its "
        "authors' own loads at two ground displacements. Those loads and the model's coefficients "
        f"are second-hand. The tolerance is {percent(TOLERANCE)}.",
        Table(["Pile", "H at D/10000 (kN)", "Error", "H at D/10 (kN)", "Error"], rows),
    ]
    errors = {pair[0].topic: [check.error for check in pair] for pair in found}
    return Part(blocks, {"pisa_design": errors}, [check for pair in found for check in pair])
