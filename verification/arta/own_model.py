"""Arta's own finite-element model (his chapter 6), solved again."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

import fem_pile as fp
from verification.arta import site
from verification.arta.site import LAYOUTS, Layout
from verification.jobs import Runner
from verification.published import table
from verification.solving import Solved, head_moment, last_step, solve_all

COLUMNS = {
    "stiffness": "fe_stiffness_MN_m",
    "shaft_moment": "fe_max_moment_per_load_m",
    "head_moment": "fe_reverse_moment_per_load_m",
    "axial_force": "fe_peak_axial_per_load",
}
# His sections 6.11.1 and 6.11.2, in MN/m and m. The free head moved 26 mm under 36.9 kN.
PRINTED_SINGLE = {
    "free": {"stiffness": 36.9 / 26, "stiffness_at_ground": 1.75, "shaft_moment": 0.72},
    "fixed": {"stiffness": 3.98, "shaft_moment": 0.27, "head_moment": 0.56},
}
_PLATES = 2 * 0.006  # the thickness of his cap's two plates together, in m
_SAND_LAYERS = 5  # each has a constant modulus
_DEPTH = 0.24  # of plates with the EI of the site's cap, which is what he says he aimed for

Quantities = dict[str, float]


def box(spacing: float, sides: str) -> dict[str, Any]:
    """His box round piles `spacing` m apart: 1.5 m beyond their outer faces."""
    length = round(spacing + site.WIDTH + 2 * 1.5, 6)
    return {"length": length, "width": 2 * 0.67, "depth": 4.0, "sides": sides}


@dataclass(frozen=True)
class Reading:
    """One way to fill the gaps of his description. `sides` None is a half-space."""

    label: str
    sides: str | None
    plate: float | None  # the depth of the cap's plates in m; None is a rigid cap

    def case(self, title: str, spacing: float, changes: dict[str, Any]) -> fp.Case:
        edges = np.linspace(0, site.SAND_DEPTH, _SAND_LAYERS + 1).round(6).tolist()
        gradient = site.SAND_E / site.SAND_DEPTH
        layers = [fp.Layer(bottom=b, E=gradient * (a + b) / 2, nu=0.3) for a, b in pairwise(edges)]
        case = fp.Case(
            title=f"Arta's own model, {self.label.lower()}: {title}",
            pile=site.PILE,
            layer=[*layers, fp.Layer(bottom=4.0, E=site.CLAY_E, nu=0.3)],
            domain=box(spacing, self.sides) if self.sides else None,
            load=fp.Load(H=1),
        )
        if spacing and self.plate:
            assert case.pile.E is not None
            EA = case.pile.E * _PLATES * self.plate
            changes = changes | {"cap": {"model": "beam", "EI": EA * self.plate**2 / 12, "EA": EA}}
        return case.updated(changes)


# He lists no restraint for the side, so the first reading leaves it free.
READINGS = (
    Reading("Free sides", "free", _DEPTH),
    Reading("Sides on rollers", "roller", _DEPTH),
    Reading("Fixed sides", "fixed", _DEPTH),
    Reading("Half-space", None, _DEPTH),
    Reading("Free sides, 154 mm plates", "free", 0.154),
    Reading("Free sides, rigid cap", "free", None),
)


def _quantities(solved: Solved, below: float = 0.0) -> Quantities:
    """Under a unit load, in MN/m and m. The head moment is read `below` metres under the load."""
    step = last_step(solved)
    front = step["piles"][-1]
    return {
        "stiffness": 1e-3 / step["displacement"],
        "stiffness_at_ground": 1e-3 / front["at_ground"],
        "shaft_moment": front["max_moment"],
        "head_moment": head_moment(step, below),
        "axial_force": front["head_axial"],
    }


def printed_groups() -> dict[Layout, Quantities]:
    rows = table("arta1992_group_summary")
    return {Layout.of(row): {key: row[name] for key, name in COLUMNS.items()} for row in rows}


def groups(runner: Runner) -> dict[str, dict[Layout, Quantities]]:
    """The twelve groups, under the label of each reading."""
    points = list(product(READINGS, LAYOUTS))
    cases = [r.case(str(at), at.spacing * site.WIDTH, at.changes()) for r, at in points]
    found: dict[str, dict[Layout, Quantities]] = {reading.label: {} for reading in READINGS}
    for (reading, layout), solved in zip(points, solve_all(runner, cases), strict=True):
        underside = (reading.plate or _DEPTH) / 2  # where he read the head moment (6.11.3.2)
        found[reading.label][layout] = _quantities(solved, underside)
    return found


def single_piles(runner: Runner) -> dict[str, dict[str, Quantities]]:
    """The free and the fixed head, under the label of each boundary."""
    boundaries = [reading for reading in READINGS if reading.plate == READINGS[0].plate]
    points = list(product(boundaries, PRINTED_SINGLE))
    raised = {"pile.overhang": site.LOAD_HEIGHT}
    cases = [r.case(f"{head} head", 0, raised | {"load.head": head}) for r, head in points]
    found: dict[str, dict[str, Quantities]] = {reading.label: {} for reading in boundaries}
    for (reading, head), solved in zip(points, solve_all(runner, cases), strict=True):
        found[reading.label][head] = _quantities(solved)
    return found
