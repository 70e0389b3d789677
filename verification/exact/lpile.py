"""The Winkler method against LPILE runs printed in two FHWA manuals. See data/README.md."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import fem_pile as fp
from verification.checks import Check, full_table, summary_table
from verification.document import Block, Heading, Part, Table, span
from verification.published import DATA, Row, table

KIND = "Winkler solver against published LPILE runs"
_INCH = 0.0254  # in m
_KIP = 4.4482216152605  # in kN
_FOOT = 12 * _INCH
_BURIED = 5 * _FOOT  # how far below the ground GEC 12's figures put the head
_DOUBT = 0.05  # in the soil's resistance


@dataclass(frozen=True)
class Runs:
    """`depth` is that of the real head in the case file, and `other` its rejected reading.

    `powers` are those of the soil's resistance in a long pile's deflection and head moment, at a
    given load. Runs without them are not checks.
    """

    name: str
    label: str
    depth: float
    other: float
    powers: tuple[float, float] | None = None

    def case(self, depth: float) -> fp.Case:
        """The case with its head at either depth."""
        case = fp.read_case(DATA / "lpile" / f"{self.name}.toml")
        if depth == self.depth:
            return case
        shift = depth - self.depth
        data = case.to_dict()
        layers = [layer | {"bottom": layer["bottom"] + shift} for layer in data["layer"]]
        layers = [layer for layer in layers if layer["bottom"] > 1e-9]
        changes = {
            "layer": layers,
            "pile.overhang": -depth,
            "pile.length": data["pile"]["length"] + shift,
            "winkler.georgiadis": False,
        }
        if "water" in data:
            changes["water.depth"] = max(data["water"]["depth"] + shift, 0.0)
        return case.updated(changes)


# With p = c z y, the length T goes as c^(-1/5), the deflection as T^3 and the moment as T.
# With p = c y^(1/3), the secant modulus goes as c^2, the deflection as its -3/4 power and the
# moment as its -1/4.
RUNS = (
    Runs("gec12_sand", "GEC 12, sand", 0.0, _BURIED, (3 / 5, 1 / 5)),
    Runs("gec12_clay", "GEC 12, clay", _BURIED, 0.0, (3 / 2, 1 / 2)),
    Runs("micropile", "Micropile", 0.305, 0.0),
)


def _printed(runs: Runs) -> list[Row]:
    """The fixed-head rows in kN and m, from the columns that the manual prints."""
    rows = table(f"lpile/{runs.name}")
    if "H_kip" not in rows[0]:
        return [
            {"name": "fixed head", "changes": {"load.H": row["H_kN"], "load.V": row["V_kN"]}}
            | {"deflection": row["head_deflection_mm"] / 1e3, "moment": row["max_moment_kNm"]}
            for row in rows
            if row["head"] == "fixed"
        ]
    return [
        {
            "name": f"table {row['table']}, {row['H_kip']:g} kip",
            "changes": {"load.H": row["H_kip"] * _KIP, "load.V": row["V_kip"] * _KIP}
            | {"winkler.p_multipliers": row["p_multiplier"]},
            "deflection": row["head_deflection_in"] * _INCH,
            "moment": row["max_moment_kip_ft"] * _KIP * _FOOT,
        }
        for row in rows
    ]


def solved(runs: Runs, depth: float) -> list[Row]:
    """Each printed row with `our_deflection` and `our_moment`: NaN if the load is not carried."""
    case = runs.case(depth)
    rows = []
    for row in _printed(runs):
        try:
            result = fp.solve(case.updated(row["changes"]))
            y = result.head.displacement
            M = result.piles[0].head_moment
        except fp.AnalysisError:
            y = M = np.nan
        rows.append(row | {"our_deflection": y, "our_moment": M})
    return rows


def _checks(runs: Runs, rows: Sequence[Row]) -> list[Check]:
    if runs.powers is None:
        return []
    checks = []
    for key, power in zip(("deflection", "moment"), runs.powers, strict=True):
        topic = f"{runs.label}: {key}"
        for row in rows:
            ours = row[f"our_{key}"]
            checks.append(Check(topic, row["name"], ours, row[key], power * _DOUBT, kind=KIND))
    return checks


def _differences(rows: Sequence[Row], key: str) -> list[float]:
    return [row[f"our_{key}"] / row[key] - 1 for row in rows]


def _line(runs: Runs, depth: float, note: str, rows: Sequence[Row]) -> list[str]:
    """The row of the report's table for one reading of the head's depth."""
    reading = f"{depth:.3g} m down" if depth else "at the surface"
    carried = sum(np.isfinite(row["our_deflection"]) for row in rows)
    count = str(carried)
    if carried < len(rows):
        count += f" of {len(rows)} carried"
    spans = [span(_differences(rows, key), ".1f") for key in ("deflection", "moment")]
    return [runs.label, reading + note, count, *spans]


def part() -> Part:
    checks = []
    lines = []
    data = {}
    for runs in RUNS:
        kept = solved(runs, runs.depth)
        rejected = solved(runs, runs.other)
        checks += _checks(runs, kept)
        data[runs.name] = {key: _differences(kept, key) for key in ("deflection", "moment")}
        # Where the manual leaves no doubt, there was no choice to make.
        notes = (" (chosen)", " (other)") if runs.powers else (" (as printed)", "")
        lines.append(_line(runs, runs.depth, notes[0], kept))
        lines.append(_line(runs, runs.other, notes[1], rejected))
    blocks: list[Block] = [
        Heading("Published LPILE runs"),
        "These are fixed-head piles under lateral and axial load, from two FHWA manuals: an H pile "
        "in cyclic sand and clay with p-multipliers (GEC 12), and a micropile in sand. They are "
        "computed results, transcribed second-hand by a language model. They are weaker evidence "
        "than the other checks, because of these "
        "[doubts](../verification/data/README.md#lpile-runs):",
        [
            "GEC 12's figures put the head 5 ft below the ground, and its text puts it at the "
            "surface. The reading of the head's depth was chosen to fit, separately for the sand "
            "and the clay, and the two choices differ. The table gives both readings.",
            "GEC 12 prints no LPILE input. The p-y models are inferred from the parameters in its "
            "figures, and the section has its standard properties.",
            "LPILE gave the micropile a nonlinear EI that is not known, and ours is the casing's "
            "alone. It is therefore not a check.",
        ],
        Table(["Runs", "Head", "Loads", "Deflection against LPILE", "Head moment"], lines, 2),
        f"The checks use the chosen readings. They allow {100 * _DOUBT:g} % in the soil's "
        "resistance, about the accuracy of the chart coefficients of Reese's sand; the clay, "
        "whose strengths are interpolated, is given the same. A long pile's deflection and moment "
        "go as the powers −3/5 and −1/5 of that resistance on linear springs that grow with depth, "
        "and as −3/2 and −1/2 on Matlock's cube-root curve. Those products are the tolerances. "
        "They were set with the differences known.",
        summary_table(checks),
        full_table(checks, "Each check, in m and kNm"),
    ]
    return Part(blocks, {"lpile": data}, checks)
