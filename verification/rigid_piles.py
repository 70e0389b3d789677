"""Ten load tests of rigid piles in clay: the 3D capacity beside four hand methods."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import mean

import fem_pile as fp
from fem_pile.classical import capacity
from fem_pile.continuum.collapse import CRITERION
from verification.document import Block, Heading, Part, Table, extent, listed, number, percent
from verification.exact.classical import rigid_pile
from verification.jobs import Runner
from verification.published import Row, table
from verification.solving import collapse_all

METHODS = {
    "dewaikar": "Dewaikar",
    "broms": "Broms",
    "budhu_davies": "Budhu-Davies",
    "rao_rao": "Rao and Rao",
    "continuum": "3D",
}
MODULUS_RATIO = 200  # the clay's E over su, assumed
UNIT_WEIGHT = 18.0  # in kN/m³, assumed
TOLERANCE = 5e-3  # ten times the default, for half the iterations
_FULL_SIZE = 3  # the number of the only case that is not a model test


def continuum_case(row: Row) -> fp.Case:
    """The paper gives L/R, with R = (EI/E)^(1/4), but neither modulus."""
    E = MODULUS_RATIO * row["cu_kPa"]
    clay = {"E": E, "nu": 0.5, "unit_weight": UNIT_WEIGHT, "criterion": "von_mises", "tension": 0}
    changes = {
        "title": f"Rigid pile {row['case']:g} to collapse",
        "pile.EI": E * (row["embedded_length_m"] / row["L_over_R"]) ** 4,
        "gap": {"adhesion": row["alpha"] * row["cu_kPa"], "friction": 0},
        "analysis.tolerance": TOLERANCE,
    }
    return rigid_pile(row).updated(changes | {f"layer.1.{key}": clay[key] for key in clay})


def _findings(records: Sequence[Row], errors: Sequence[float | None]) -> list[str]:
    known = {r["case"]: e for r, e in zip(records, errors, strict=True) if e is not None}
    if not known:
        return []
    above = [f"case {case}" for case, error in known.items() if error > 0]
    return [
        f"The 3D capacity is below the observed one in {sum(e < 0 for e in known.values())} of "
        f"{len(known)} cases, and above it in {listed(above)}. Case {_FULL_SIZE} is the only "
        f"full-size pile. The steepness is {extent((r['steepness'] for r in records), '.2f')}. "
        "Where it is above 0, the load depends on the assumed modulus and is below the model's "
        "collapse load, which can explain a shortfall but not an excess."
    ]


def _record(test: Row, push: Row) -> Row:
    """A test's entry in results.json, with its capacity by each method."""
    by_hand = capacity(rigid_pile(test))
    loads = {}
    for method in METHODS:
        loads[method] = push.get("H") if method == "continuum" else by_hand[method].H
    depth = push.get("rotation_depth")
    return {
        "case": int(test["case"]),
        "observed": test["observed_kN"],
        "capacity": loads,
        "rotation_depth_over_length": None if depth is None else depth / test["embedded_length_m"],
        "steepness": push.get("steepness"),
        "stop": push["stop"],
    }


def _error(record: Row, method: str) -> float | None:
    load = record["capacity"][method]
    return load / record["observed"] - 1 if load else None


def _mean_absolute(errors: Sequence[float | None]) -> float | None:
    known = [abs(error) for error in errors if error is not None]
    return mean(known) if known else None


def _row(record: Row) -> list[str]:
    return [
        str(record["case"]),
        f"{record['observed']:g}",
        *(percent(_error(record, method), "+z.0f") for method in METHODS),
        number(record["rotation_depth_over_length"], ".2f"),
        number(record["steepness"], ".2f"),
    ]


def part(runner: Runner) -> Part:
    tests = table("dewaikar_rigid_piles")
    pushes = collapse_all(runner, [continuum_case(test) for test in tests])
    records = [_record(test, push) for test, push in zip(tests, pushes, strict=True)]
    errors = {method: [_error(record, method) for record in records] for method in METHODS}
    scores = {method: _mean_absolute(errors[method]) for method in METHODS}
    rows = [_row(record) for record in records]
    rows.append(["Mean absolute", "", *map(percent, scores.values()), "", ""])
    blocks: list[Block] = [
        Heading("Rigid piles in clay"),
        "These are the ten load tests of Dewaikar et al., with each method's error in capacity. "
        "The 3D clay, at the default mesh, is von Mises without tension, behind a gap with the "
        f"paper's adhesion. The paper gives no moduli or weights, so E = {MODULUS_RATIO} su and "
        f"{UNIT_WEIGHT:g} kN/m³ are assumed, and the pile has the printed L/R. Nothing is fitted.",
        f"The 3D capacity is the load at a ground-line deflection of {CRITERION:g} widths. The "
        "steepness is d(ln H)/d(ln deflection) there, which is 0 on a plateau. For speed, "
        f"`analysis.tolerance` is {TOLERANCE:g}.",
        Table(
            ["Case", "Observed (kN)", *METHODS.values(), "3D depth of rotation/L", "3D steepness"],
            rows,
        ),
        *_findings(records, errors["continuum"]),
        *(f"Case {r['case']} has no 3D capacity: {r['stop']}." for r in records if r["stop"]),
    ]
    data = {"tests": records, "errors": scores, "finer_mesh": None}  # format 1 has the last key
    return Part(blocks, {"rigid_piles": data})
