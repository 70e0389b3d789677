"""Six piles in nonlinear soil against an independent program, and what accuracy costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import fem_pile as fp
from verification import plots
from verification.checks import Check, full_table, of_kind
from verification.document import Block, Figure, Heading, Part
from verification.jobs import Runner
from verification.published import DATA, Row, table
from verification.solving import Solved, solve_all

if TYPE_CHECKING:
    import matplotlib.figure

NAMES = tuple(dict.fromkeys(row["case"] for row in table("nonlinear/answers")))
DOUBT = 0.007  # the accuracy stated for the answers
SQUARE_IN_CLAY = "square_clay_gap"  # its corners converge slowly, so it has wider tolerances
# Of the last load and of the largest moment
_TOLERANCES = dict.fromkeys(NAMES, (0.015, 0.02)) | {SQUARE_IN_CLAY: (0.03, 0.035)}
_QUICK = "clay_bonded"  # the one pile of a quick run
_COARSE = -1  # its refinement; below that, the error does not go with the cell size squared
_CELLS = {"bricks": "#0072b2", "tetrahedra": "#d55e00"}
_REFINEMENTS = (-4, -2, 0)


def reference_case(name: str) -> fp.Case:
    return fp.read_case(DATA / "nonlinear" / f"{name}.toml", {"title": name})


def answers(name: str) -> list[Row]:
    """The load at each of several displacements. The last has the largest moment too."""
    return [row for row in table("nonlinear/answers") if row["case"] == name]


def _checks(name: str, solved: Solved, refinement: int = 0) -> list[Check]:
    """The last load and the largest moment. Both fail if the push stopped short."""
    load = math.nan
    moment = math.nan
    answer = answers(name)[-1]
    if not solved["stop"]:
        last = solved["steps"][-1]
        load = last["H"]
        moment = last["piles"][0]["max_moment"]
    wider = 2 ** (-2 * refinement / 3)  # the square of the cell size
    topic = f"`{name}`"
    if refinement:
        topic += f", refinement {refinement}"
    for_load, for_moment = (wider * tolerance for tolerance in _TOLERANCES[name])
    return [
        Check(topic, "last load, kN", load, answer["H_kN"], for_load),
        Check(topic, "largest moment, kNm", moment, answer["max_moment_kNm"], for_moment),
    ]


def _at_default(runner: Runner, names: Sequence[str], refinement: int) -> dict[str, Solved]:
    cases = [reference_case(name).updated({"mesh.refinement": refinement}) for name in names]
    return dict(zip(names, solve_all(runner, cases), strict=True))


def _costs(runner: Runner, default: dict[str, Solved]) -> list[Row]:
    """The error and the time of each mesh that reaches the load. The default is not run again."""
    known = {(name, solved.get("cells"), 0): solved for name, solved in default.items()}
    meshes = list(product(default, _CELLS, _REFINEMENTS))
    cases = {
        (name, cells, level): reference_case(name).updated(
            {"title": f"{name}, {cells}, {level}", "mesh.cells": cells, "mesh.refinement": level}
        )
        for name, cells, level in meshes
        if (name, cells, level) not in known
    }
    known |= zip(cases, solve_all(runner, list(cases.values())), strict=True)
    rows = []
    for name, cells, level in meshes:
        solved = known[name, cells, level]
        if solved["stop"]:
            continue
        rows.append(
            {
                "case": name,
                "cells": cells,
                "refinement": level,
                "error": _checks(name, solved)[0].error,
                "unknowns": solved["unknowns"],
                "seconds": solved["seconds"],
            }
        )
    return rows


def _draw(rows: Sequence[Row], figure: matplotlib.figure.Figure) -> None:
    from matplotlib.ticker import LogLocator

    grid = figure.subplots(2, 3, sharex=True)
    for axes, name in zip(grid.flat, NAMES, strict=False):
        allowed = 100 * _TOLERANCES[name][0]
        axes.axhspan(-allowed, allowed, color="0.88", label="Tolerance at the default mesh")
        for cells, colour in _CELLS.items():
            line = [row for row in rows if (row["case"], row["cells"]) == (name, cells)]
            times = [row["seconds"] for row in line]
            errors = [100 * row["error"] for row in line]
            axes.plot(times, errors, "o-", color=colour, label=cells.capitalize())
        axes.set(title=name, xscale="log")
        if not rows:  # an empty logarithmic axis cannot choose its limits
            axes.set_xlim(1, 100)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelbottom=False)
    for axes in grid[-1]:
        axes.set_xlabel("Time on one thread (s)")
    for axes in grid[:, 0]:
        axes.set_ylabel("Error in the last load (%)")
    plots.legend(figure, 3)


def part(runner: Runner, quick: bool) -> Part:
    names = (_QUICK,) if quick else NAMES
    refinement = _COARSE if quick else 0
    solved = _at_default(runner, names, refinement)
    checks = [check for name in names for check in _checks(name, solved[name], refinement)]
    mesh = "a coarse mesh, whose tolerance grows with the square of its cell size"
    blocks: list[Block] = [
        Heading("Piles in nonlinear soil"),
        "The answers are those of a [separate program](../verification/data/nonlinear/README.md), "
        f"good to {100 * DOUBT:g} %. Ours are at {mesh if quick else 'the default mesh'}. A square "
        "pile in clay has wider tolerances, because its corners converge slowly. Not blind: the "
        "grading of the default mesh was chosen with these piles and Arta's group in view.",
        full_table(checks, labels=("Pile and soil", "Quantity")),
    ]
    data = {}
    if not quick:
        data["cell_costs"] = rows = _costs(runner, solved)
        caption = "Error in the last load against time, for bricks and tetrahedra"
        blocks += [
            "Each line below joins refinements −4, −2 and 0, leaving out a push that stopped "
            "short. The time is that of meshing and solving, beside the suite's other work.",
            Figure("cell_costs", caption, (8.0, 4.8), partial(_draw, rows)),
        ]
    return Part(blocks, data, of_kind("Nonlinear 3D against exact or independent answers", checks))
