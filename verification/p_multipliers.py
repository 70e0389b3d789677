"""The row p-multipliers of a 3 x 3 group in 3D, beside those measured at the same spacing."""

from __future__ import annotations

from statistics import mean
from typing import Any

import fem_pile as fp
from verification.document import Block, Heading, Part, Table, listed, number
from verification.jobs import Runner
from verification.published import table
from verification.solving import Solved, solve_all

WIDTH = 0.273  # of a pile, in m
SPACING = 3  # in widths
PUSH = 0.03  # the cap's displacement, in m
REFINEMENT = -2  # for run time
ROWS = {"row_1_leading": "leading", "row_2": "middle", "row_3_and_later": "trailing"}
# Typical values, chosen without a result in view. They are not those of any one test.
SOILS: dict[str, dict[str, Any]] = {
    "clay": {"E": 3e4, "nu": 0.49, "su": 75.0},
    "sand": {"E": [1e4, 8e4], "nu": 0.3, "phi": 38.0, "dilation": 8.0},
}
LAWS = {"clay": "reduced_modulus", "sand": "plastic"}


def group(soil: str) -> fp.Case:
    return fp.Case(
        title=f"3 x 3 group in {soil}, and its lone pile",
        analysis={"soil": LAWS[soil], "interface": "gap", "p_multipliers": True},
        pile={
            "shape": "pipe",
            "width": WIDTH,
            "wall": 0.009,
            "length": 5,
            "overhang": 0.3,
            "E": 2e8,
        },
        group={"columns": 3, "rows": 3, "spacing": SPACING * WIDTH},
        cap={"connection": "pinned"},
        layer=[{"bottom": 5, "unit_weight": 19, **SOILS[soil]}],
        load={"displacement": PUSH},
        mesh={"refinement": REFINEMENT},
    )


def measured(soil: str) -> list[list[float]]:
    """For each row of piles, the multipliers of the tests in this soil at this spacing."""
    tests = table("group_p_multipliers")
    matching = [t for t in tests if soil in t["soil"] and t["spacing_over_width"] == SPACING]
    return [[test[row] for test in matching] for row in ROWS]


def by_row(solved: Solved, key: str) -> list[float | None]:
    """The mean over each row, the leading one first. Piles come ordered by x."""
    values = solved.get("details", {}).get(key)
    if solved["stop"] or not values or None in values:
        return [None] * len(ROWS)
    return [mean(values[first : first + 3]) for first in (6, 3, 0)]


def part(runner: Runner, quick: bool) -> Part:
    if quick:
        return Part([])
    rows = []
    data = {}
    outside = []
    for soil, solved in zip(SOILS, solve_all(runner, list(map(group, SOILS))), strict=True):
        found = by_row(solved, "p_multipliers")
        shears = by_row(solved, "shear_ratios")
        ranges = [(min(values), max(values)) for values in measured(soil)]
        data[soil] = {"rows": found, "shears": shears, "measured": ranges, "stop": solved["stop"]}
        for row, value, shear, (low, high) in zip(
            ROWS.values(), found, shears, ranges, strict=True
        ):
            cells = number(value, ".2f"), f"{low:.2f} to {high:.2f}", number(shear, ".2f")
            rows.append([soil, row, *cells])
            if value is not None and not low <= round(value, 2) <= high:
                distance = (
                    f"{value - high:.2f} above" if value > high else f"{low - value:.2f} below"
                )
                outside.append(f"the {row} row in {soil} ({distance})")
    blocks: list[Block] = [
        Heading("p-multipliers of a 3 x 3 group"),
        f"Steel pipes {1e3 * WIDTH:g} mm wide stand {SPACING} widths apart under a pinned cap, "
        f"which is pushed {1e3 * PUSH:g} mm. The clay has a reduced modulus and the sand is "
        f"Mohr-Coulomb, both behind a gap, at mesh.refinement = {REFINEMENT}. The soils are "
        "typical, not those of any test, and nothing is fitted. The measured ranges are "
        "second-hand, from table 5.4 of FHWA-HIF-07-03; they include cyclic and model tests.",
        Table(["Soil", "Row", "3D", "Measured", "3D head shear over a lone pile's"], rows),
    ]
    if outside:
        blocks.append(f"Outside the measured range: {listed(outside)}.")
    for soil, record in data.items():
        if record["stop"]:
            blocks.append(f"The {soil} has no answer: {record['stop']}.")
    return Part(blocks, {"p_multipliers": data})
