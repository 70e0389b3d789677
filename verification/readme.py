"""The README's figures, from the content of a full run's results.json."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from verification.arta.findings import NAMES
from verification.arta.measured import HEADLINE
from verification.arta.site import LAYOUTS, METHODS
from verification.document import Block, Table, extent, listed, markdown, percent, span
from verification.exact.elastic import DEFAULT_MESH
from verification.exact.piles import NAMES as PILES

Results = Mapping[str, Any]
Section = tuple[list[list[str]], list[str]]  # rows of the table, and the sentences under it

_HEADER = ["Against", "Quantity", "Error", "Aim or rival"]
_SHOWN = ("hardening_3d", "reduced_modulus_3d")
_MODELS = [model for model in METHODS if model.trench]
_PLACE = re.compile(r"(<!-- verification -->\n).*?(<!-- end -->)", re.DOTALL)


def _worst(checks: Sequence[Results], quantity: str, digits: str) -> list[str]:
    errors = [abs(check["error"]) for check in checks if check["error"] is not None]
    known = bool(errors) and len(errors) == len(checks)
    aims = extent((100 * check["tolerance"] for check in checks), "g") + " %" * bool(checks)
    met = known and all(check["passed"] for check in checks)
    return [
        "Independent programs",
        quantity,
        f"up to {percent(max(errors), digits)}" if known else "–",
        f"{aims}: {'met' if met else 'missed'}",
    ]


def _checks(checks: Sequence[Results]) -> Section:
    elastic = [c for c in checks if c["topic"] in DEFAULT_MESH]
    loads = [c for c in checks if c["topic"].strip("`") in PILES and "load" in c["name"]]
    failed = list(dict.fromkeys(c["topic"] for c in checks if not c["passed"]))
    rows = [
        _worst(elastic, "Flexibilities of elastic single piles", ".2f"),
        _worst(loads, f"Loads of {len(loads)} piles in nonlinear soil", ".1f"),
    ]
    return rows, [f"These comparisons fail: {listed(failed)}."] * bool(failed)


def _pisa_row(pile: Results) -> list[str]:
    errors = [error for error in pile["errors"] if error is not None]
    short = not errors or len(errors) < len(pile["errors"])
    met = not short and max(map(abs, errors)) <= pile["target"]
    return [
        f"PISA, {pile['site']} {pile['soil']}",
        f"Load on {pile['name']}" + " (a published analysis)" * (not pile["measured"]),
        span(errors) + ", stopped short" * short,
        f"±{percent(pile['target'])}: {'met' if met else 'missed'}",
    ]


def _pisa(pisa: Results) -> Section:
    return list(map(_pisa_row, pisa["piles"])), [
        "The PISA piles are predicted in hardening soil from their site investigations, at ground "
        "displacements of D/1000 to D/10. Nothing is fitted, but two of the defaults were changed "
        "after a first run."
    ]


def _caveats(arta: Results) -> Iterator[str]:
    yield (
        "For Arta's twelve two-pile groups, the mean errors are of hardening soil, with reduced "
        "modulus in brackets. Both are fitted to his single pile, by an author who knew the "
        "outcome. His head moments are extrapolated, and his axial forces break statics."
    )
    for model in _MODELS:
        if (record := arta["methods"].get(model.name)) is None:
            yield f"{model.label} could not be calibrated."
        elif stopped := len(record["stopped"]):
            yield f"{model.label} stopped short, unscored, in {stopped} of {len(LAYOUTS)} groups."


def _rival(ours: float | None, his: float) -> str:
    return f"his {percent(his)}: {'beaten' if ours is not None and ours < his else 'missed'}"


def _arta(arta: Results) -> Section:
    his = arta["his_errors"]["poulos"] | arta["his_errors"]["finite_elements"]
    rows = []
    for key in HEADLINE:
        ours, other = (arta["methods"].get(name, {}).get("errors", {}).get(key) for name in _SHOWN)
        rival = _rival(ours, his[key])
        rows.append(["Arta, sand", NAMES[key], f"{percent(ours)} ({percent(other)})", rival])
    return rows, [" ".join(_caveats(arta))]


def _rigid_piles(rigid: Results) -> Section:
    count = len(rigid["tests"])
    errors = rigid["errors"]
    reached = sum(test["capacity"]["continuum"] is not None for test in rigid["tests"])
    short = f" (on the {reached} that it solved)" * (reached < count)
    row = [
        "Dewaikar, clay",
        f"Capacity of {count} rigid piles",
        percent(errors["continuum"]) + short,
        _rival(errors["continuum"], errors["dewaikar"]),
    ]
    return [row], []


def blocks(results: Results) -> list[Block]:
    """A part that ended in an error has no data, and is named among the failed comparisons."""
    parts = {"pisa": _pisa, "arta": _arta, "rigid_piles": _rigid_piles}
    sections = [_checks(results["checks"])]
    sections += [write(results[key]) for key, write in parts.items() if key in results]
    return [
        "These are 3D runs on the default mesh.",
        Table(_HEADER, [row for rows, _ in sections for row in rows], 2),
        *(sentence for _, sentences in sections for sentence in sentences),
    ]


def placed(page: str, results: Results) -> str:
    """The page with the figures between ``<!-- verification -->`` and ``<!-- end -->``."""
    text = markdown(blocks(results), "docs/images")
    return _PLACE.sub(lambda found: f"{found[1]}{text}{found[2]}", page)
