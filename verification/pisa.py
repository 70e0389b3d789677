"""The PISA piles, predicted in hardening soil from their site investigations."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import PchipInterpolator

import fem_pile as fp
from verification.document import Block, Figure, Heading, Part, Table, listed, percent, span
from verification.jobs import Runner
from verification.plots import COLOURS
from verification.published import DATA, Row, example, table
from verification.solving import Solved, solve_all

if TYPE_CHECKING:
    import matplotlib.figure

# By the file of each site's soil: its name, its soil, and the error aimed at
SITES = {
    "cowden_soil.csv": ("Cowden", "clay till", 0.15),
    "dunkirk_soil.csv": ("Dunkirk", "dense sand", 0.20),
    "design_clay_soil.csv": ("Design study", "clay till", 0.15),
}
FIRST = 1e-3
LAST = 0.1  # the range of ground displacement that is scored, in diameters
_HISTORY = (0.01, 0.03, 0.075, 0.15, 0.3, 0.5, 0.75, 1.0)


def case_of(pile: Row) -> fp.Case:
    """The example of the pile's site, with the pile's own sizes."""
    changes = {
        "title": f"PISA pile {pile['pile']}",
        "pile.width": pile["diameter_m"],
        "pile.wall": pile["wall_m"],
        "pile.length": pile["embedded_length_m"],
        "pile.overhang": pile["load_height_m"],
        "pile.E": 1e6 * pile["steel_E_GPa"],
        "load.displacement": LAST * pile["diameter_m"],
        "load.steps": 1,
        "load.history": _HISTORY,
    }
    if pile["kind"] == "field":
        return example(SITES[pile["soil_file"]][0].lower(), changes)
    offshore = {"profile.file": str(DATA / "pisa" / pile["soil_file"]), "layer.1.bottom": 49.5}
    return example("cowden", changes | offshore | {"water.depth": 0.0})


def _record(pile: Row, solved: Solved) -> Row:
    site, soil, target = SITES[pile["soil_file"]]
    low, high = (1e3 * end * pile["diameter_m"] for end in (FIRST, LAST))
    points = sorted(
        (row["ground_displacement_mm"], row["H_kN"])
        for row in table("pisa/load_tests")
        if row["pile"] == pile["pile"] and row["series"] != "1D model"
    )
    points = [(y, H) for y, H in points if low <= y <= high]
    curve = [(round(1e3 * step["ground_displacement"], 6), step["H"]) for step in solved["steps"]]
    errors: list[float | None] = [None] * len(points)
    if len(curve) > 1:
        at = PchipInterpolator(*np.log(curve).T, extrapolate=False)
        ratios = (np.exp(at(np.log(y))) / H for y, H in points)
        errors = [None if np.isnan(ratio) else float(ratio) - 1 for ratio in ratios]
    names = {"name": pile["pile"], "site": site, "soil": soil, "measured": pile["kind"] == "field"}
    found = {"points": points, "curve": curve, "errors": errors, "stop": solved["stop"]}
    return names | found | {"target": target}


def _draw(records: list[Row], figure: matplotlib.figure.Figure) -> None:
    sites = list(dict.fromkeys(record["site"] for record in records))
    for site, (whole, ratio) in zip(sites, figure.subplots(2, len(sites)).T, strict=True):
        own = [record for record in records if record["site"] == site]
        for record, colour in zip(own[::-1], (COLOURS["hardening_3d"], "#cc6677"), strict=False):
            (y, H) = np.transpose(record["points"])
            name = record["name"]
            kind = "measured" if record["measured"] else "published 3D"
            whole.plot(y, H, "o", color=colour, mfc="none", label=f"{name}, {kind}")
            whole.plot(*np.transpose([(0, 0), *record["curve"]]), color=colour, label="predicted")
            ratio.semilogx(y, 100 * np.array(record["errors"], dtype=float), "o", color=colour)
        ratio.axhspan(-100 * own[0]["target"], 100 * own[0]["target"], color="0.9", zorder=0)
        ratio.set(xlabel="Ground displacement (mm)", ylabel="Error in H (%)", ylim=(-30, 30))
        ratio.tick_params(axis="x", which="minor", labelbottom=False)
        whole.set(title=f"{site}, {own[0]['soil']}", ylabel="H (kN)")
        whole.set_xlabel("Ground displacement (mm)")
        whole.legend(loc="lower right")


def _meets(record: Row) -> bool:
    return all(error is not None and abs(error) <= record["target"] for error in record["errors"])


def _row(record: Row) -> list[str]:
    errors = record["errors"]
    found = span(error for error in errors if error is not None), percent(errors[-1], "+z.0f")
    return [record["name"], record["site"], str(len(errors)), *found, percent(record["target"])]


def part(runner: Runner) -> Part:
    piles = table("pisa/piles")
    records = list(map(_record, piles, solve_all(runner, list(map(case_of, piles)))))
    missed = listed(record["name"] for record in records if not _meets(record))
    blocks: list[Block] = [
        Heading("The PISA piles"),
        "Open tubes in [hardening soil](hardening.md) behind a rough gap, on the default mesh, "
        "from the authors' profiles and one set of defaults. The error is in the load at each "
        "published ground displacement from D/1000 to D/10. D1 is a published 3D analysis, "
        "and each pair of field piles was one test, in which the piles crept during held loads.",
        Table(["Pile", "Site", "Points", "Error", "At D/10", "Aim"], list(map(_row, records)), 2),
        f"Outside the aim: {missed}.",
        "No number is fitted, but the tests were in view, and the model was changed twice after a "
        "first run. So these piles are no independent test of either choice:",
        [
            "Sand first had Fahey and Carter's strain to half strength, and DL2 came out 13 to "
            "34 % low up to 60 mm, on a coarse mesh. In an element test that sand lay up to 28 % "
            "below Darendeli's curve, which it now follows.",
            "The gap beside D1, which stands under the sea, was first dry, and the load 12 to 24 % "
            "high. Free water now fills a gap. What the published analysis did is not known to us.",
        ],
        *(f"{r['name']} stopped short: {r['stop']}." for r in records if r["stop"]),
        Figure("pisa", "The PISA piles, measured and predicted", (9, 5), partial(_draw, records)),
    ]
    return Part(blocks, {"pisa": {"piles": records}})
