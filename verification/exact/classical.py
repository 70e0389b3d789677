"""Poulos's method and the capacity formulae against their published values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import fem_pile as fp
from fem_pile.classical import capacity, poulos_influence, poulos_interaction
from verification.checks import Check, of_kind
from verification.document import Block, Table, number, percent, span
from verification.published import Row, table

_MISPRINTED_RAO = (1, 3, 8, 10)  # the cases with a wrong capacity by Rao and Rao
_ARTA_K = 5.5e-4  # the stiffness ratio at which Arta read Poulos's interaction charts


class Comparison(NamedTuple):
    """One published value, and fem_pile's."""

    name: str
    ours: float
    printed: float


def _chart_readings() -> list[Row]:
    """Gudmundsdottir's readings of Poulos's charts, for her three soils."""
    return [row for row in table("gudmundsdottir1981_results") if row["method"] == "Poulos"][:3]


def poulos_checks() -> Iterator[Check]:
    for row in table("poulos_gibson_factors"):
        found = poulos_influence(row["KN"], 25, "gibson")
        for key, value in (("I_UH", found.uH), ("I_thetaM", found.thetaM)):
            yield Check(
                "Poulos's Gibson factors", f"K = {row['KN']:g}: {key}", value, row[key], 0.1
            )
    for row in _chart_readings():
        uH = poulos_influence(row["KR"], 20).uH
        read = row["deflection_chart_factor"]
        yield Check("Poulos's chart of deflection", f"K = {row['KR']:g}", uH, read, 0.1)


def rigid_pile(row: Row) -> fp.Case:
    """A row of dewaikar_rigid_piles.csv. Its adhesion factors show which pile is concrete."""
    length = row["embedded_length_m"]
    return fp.Case(
        pile=fp.Pile(width=row["diameter_m"], length=length, overhang=row["eccentricity_m"]),
        layer=[fp.Layer(bottom=length, su=row["cu_kPa"])],
        classical=fp.Classical(pile_material="concrete" if row["case"] == 3 else "steel"),
    )


def capacity_checks() -> Iterator[Check]:
    for row in table("dewaikar_rigid_piles"):
        found = capacity(rigid_pile(row))
        columns = {"dewaikar": "proposed_kN", "budhu_davies": "budhu_davies_kN"}
        if row["case"] not in _MISPRINTED_RAO:
            columns["rao_rao"] = "rao_rao_kN"
        for method, column in columns.items():
            name = f"case {row['case']:g}: `{method}`"
            yield Check("Dewaikar's table", name, found[method].H, row[column], 0.002)
    for row in table("broms_lambda_s"):
        L = row["L_over_d"]
        e = row["e_over_d"]
        case = fp.Case(
            pile=fp.Pile(width=1, length=L, overhang=e), layer=[fp.Layer(bottom=L, su=1)]
        )
        H = capacity(case)["broms"].H
        name = f"L/d = {L:g}, e/d = {e:g}"
        yield Check("Broms's closed form", name, H, row["recalc_lambda_s"], 0.006, "su d²")


def checks() -> list[Check]:
    return [
        *of_kind("Poulos's method against published factors", poulos_checks()),
        *of_kind("Single values of capacity formulae", capacity_checks()),
    ]


def _chart_moments() -> Iterator[Comparison]:
    for row in _chart_readings():
        ours = poulos_influence(row["KR"], 20).max_moment
        yield Comparison(f"K = {row['KR']:g}", ours, row["moment_chart_factor"])


def _cross_terms() -> Iterator[Comparison]:
    for row in table("poulos_gibson_factors"):
        factors = poulos_influence(row["KN"], 25, "gibson")
        yield Comparison(f"K = {row['KN']:g}: uM", factors.uM, row["I_UM"])
        yield Comparison(f"K = {row['KN']:g}: thetaH", factors.thetaH, row["I_UM"])


def _interaction_factors() -> Iterator[Comparison]:
    for row in table("arta1992_interaction"):
        spacing = row["spacing_widths"]
        ours = poulos_interaction(_ARTA_K, 25, spacing).uF
        yield Comparison(f"{spacing:g} widths", ours, row["poulos_alpha"])


def _broms_table() -> Iterator[Comparison]:
    for row in table("broms_lambda_s"):
        name = f"L/d = {row['L_over_d']:g}, e/d = {row['e_over_d']:g}"
        yield Comparison(name, row["recalc_lambda_s"], row["lambda_s"])


def disagreements() -> list[Block]:
    """Tables of the published values that fem_pile does not match. They are not checks."""
    kinds = {
        "Gudmundsdottir's readings of Poulos's chart of moment": (
            list(_chart_moments()),
            "Unexplained.",
        ),
        "Poulos's cross terms in Gibson soil": (
            list(_cross_terms()),
            "His approximation is not reciprocal, and he prints one value for both terms.",
        ),
        "Arta's readings of Poulos's interaction charts": (
            list(_interaction_factors()),
            "Read by eye from charts.",
        ),
        "The code's table after Broms": (
            list(_broms_table()),
            "The table departs from Broms's closed form.",
        ),
    }
    summary = [
        [kind, cause, span(ours / printed - 1 for _, ours, printed in rows)]
        for kind, (rows, cause) in kinds.items()
    ]
    each = [
        [kind, name, number(ours, ".4g"), f"{printed:g}", percent(ours / printed - 1, "+.0f")]
        for kind, (rows, _) in kinds.items()
        for name, ours, printed in rows
    ]
    return [
        Table(["Published values", "Cause", "Ours differ by"], summary, 2),
        Table(
            ["Published values", "Entry", "Ours", "Printed", "Difference"], each, 2, "Each value"
        ),
    ]
