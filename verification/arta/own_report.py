"""The report on Arta's own calculations: his finite elements and his table T5.2."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from statistics import mean

from verification import back_analysis
from verification.arta import own_model, plots
from verification.arta.own_model import READINGS, Quantities
from verification.arta.site import LAYOUTS, Layout
from verification.document import Block, Figure, Heading, Part, Table, extent, number, percent, span
from verification.jobs import Runner

_NAMES = {
    "stiffness": "stiffness (MN/m)",
    "stiffness_at_ground": "stiffness at the ground (MN/m)",
    "shaft_moment": "shaft moment/H (m)",
    "head_moment": "head moment/H (m)",
}


def _back_analysis() -> tuple[list[Block], list[dict[str, object]]]:
    found = back_analysis.table_t5_2()
    rows = [
        [
            row.method,
            row.quantity,
            row.note,
            f"{row.printed:g}",
            f"{row.expected:g}",
            number(row.ours),
        ]
        for row in found
    ]
    differences = [row.ours / row.expected - 1 for row in found if row.ours is not None]
    header = ["Method", "Quantity", "Note", "Printed", "Corrected", "Ours"]
    return [
        Heading("Arta's back-analysis"),
        f"`fem_pile.fit` recomputes {len(differences)} entries of his table T5.2, with differences "
        f"of {span(differences)} once its errata are corrected. "
        "[Back-analysis](back-analysis.md) lists them.",
        Table(header, rows, 3, "Each entry"),
    ], [vars(row) for row in found]


def _findings(
    singles: Mapping[str, Mapping[str, Quantities]],
    groups: Mapping[str, Mapping[Layout, Quantities]],
) -> list[str]:
    printed = own_model.printed_groups()
    free, rollers, fixed, half_space, shallow, rigid = (reading.label for reading in READINGS)
    close = [at for at in LAYOUTS if at.spacing == 3]
    wide = [at for at in LAYOUTS if at.spacing == 12]

    def change(label: str, base: str | None, layouts: Iterable[Layout] = LAYOUTS) -> list[float]:
        """The change in stiffness from the reading `base`, or with None from Arta's values."""
        other = groups[base] if base else printed
        return [groups[label][at]["stiffness"] / other[at]["stiffness"] - 1 for at in layouts]

    differences = {label: mean(map(abs, change(label, None))) for label in (free, rollers, fixed)}
    best = min(differences, key=differences.__getitem__)
    alone = singles[fixed]["free"]["stiffness"] / singles[free]["free"]["stiffness"] - 1
    pairs = zip(change(free, None, wide), change(shallow, None, wide), strict=True)
    between = sum(with_deep * with_shallow < 0 for with_deep, with_shallow in pairs)
    his_cap = [groups[label] for label in (free, rollers, fixed, half_space)]
    axial = [printed[at]["axial_force"] / g[at]["axial_force"] for g in his_cap for at in LAYOUTS]
    moments = [
        printed[at][key] < groups[free][at][key]
        for at in LAYOUTS
        for key in ("shaft_moment", "head_moment")
    ]
    return [
        f"Of the three restraints, {best.lower()} fit his stiffnesses best, with a mean absolute "
        f"difference of {percent(differences[best])}. Against free sides, the half-space changes a "
        f"group's stiffness by {span(change(half_space, free))}. Fixed sides change it by "
        f"{span(change(fixed, free))}, and the free-headed single pile's by {span([alone])}.",
        f"A rigid cap changes the stiffness by {span(change(rigid, free, close))} at 3 widths, "
        f"where he tested it, and by {span(change(rigid, free, wide))} at 12. There his stiffness "
        f"lies between those of the two plate depths in {between} of {len(wide)} groups.",
        f"His axial forces are {extent(axial, '.1f')} times ours in the readings with his cap's "
        "EI. The whole force over the load on his half model would give a factor of 2, but the "
        "thesis does not say.",
        "His fixed head is clamped at two heights that he does not state, so its head moment is "
        "not comparable. A group's head moment is read beneath the plates, as he read it. "
        f"Of his {len(moments)} moments in groups, {sum(moments)} are below ours with free sides.",
    ]


def _single_rows(singles: Mapping[str, Mapping[str, Quantities]]) -> list[list[str]]:
    """Each quantity of the single pile: Arta's value, and ours in each reading."""
    rows = []
    for head, printed in own_model.PRINTED_SINGLE.items():
        for key, value in printed.items():
            ours = [number(found[head][key], "#.3g") for found in singles.values()]
            rows.append([f"{head.capitalize()} head: {_NAMES[key]}", number(value, "#.3g"), *ours])
    return rows


def _group_cells(found: Mapping[Layout, Quantities]) -> list[str]:
    """For each quantity, the mean and the range of one reading's differences from Arta's values."""
    printed = own_model.printed_groups()
    cells = []
    for key in own_model.COLUMNS:
        differences = [found[at][key] / printed[at][key] - 1 for at in printed]
        cells.append(f"{percent(mean(differences), '+.0f')} ({span(differences)})")
    return cells


def part(runner: Runner) -> Part:
    singles = own_model.single_piles(runner)
    groups = own_model.groups(runner)
    single_rows = _single_rows(singles)
    group_rows = [[label, *_group_cells(found)] for label, found in groups.items()]
    fits, entries = _back_analysis()
    blocks: list[Block] = [
        Heading("Arta's finite-element model"),
        "His model is solved again with his box, five sand layers of constant modulus over clay, "
        "and a cap of two 6 mm plates. The thesis leaves three things open. The sand layers are "
        "taken to be equally thick. The side of the box is held in each of three ways. The plates "
        "are 240 mm deep unless stated, which gives the EI of the site's cap.",
        Table(["Single pile, loaded 0.5 m up", "Arta", *singles], single_rows),
        "The next table gives our twelve groups against his, as the mean difference and its range.",
        Table(["Reading", "Stiffness", "Shaft moment", "Head moment", "Axial force"], group_rows),
        Figure(
            "arta_own_model",
            "Arta's finite-element results, and each reading of his model",
            (9, 6),
            partial(plots.finite_element_model, groups),
            detail=True,
        ),
        _findings(singles, groups),
        *fits,
    ]
    by_name = {label: {str(at): q for at, q in found.items()} for label, found in groups.items()}
    data = {"arta_own_model": {"single": singles, "groups": by_name}, "arta_t5_2": entries}
    return Part(blocks, data)
