"""``fem-pile capacity``: the ultimate lateral load by every method that applies."""

import argparse
from collections.abc import Iterable
from dataclasses import asdict, astuple, replace
from pathlib import Path

from fem_pile._version import __version__
from fem_pile.case import Case, plausibility, storable
from fem_pile.case.derive import derived_case
from fem_pile.case.migrate import with_released_defaults
from fem_pile.classical import Capacity, CapacityRow, broms_deflection, capacity
from fem_pile.cli.arguments import add_case, case_from, out_from
from fem_pile.errors import CaseError
from fem_pile.records.files import csv_text, json_text, write_folder
from fem_pile.views.overview import aligned

FORMAT = 1
COLUMNS = ("method", "H_kN", "mode", "max_moment_kNm", "note")


def configure(parser: argparse.ArgumentParser) -> None:
    add_case(parser, method=False)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write capacity.json and capacity.csv here"
    )
    parser.add_argument(
        "--continuum",
        "--3d",
        action="store_true",
        help="add a 3D push in plastic soil, which takes a minute or more",
    )


def table(found: Capacity) -> str:
    """The rows side by side, then their notes, the methods left out and the warnings."""
    cells = [("method", "H (kN)", "moment (kNm)", "failure mode")]
    for row in found.rows:
        moment = "-" if row.max_moment is None else f"{row.max_moment:.5g}"
        cells.append((row.method, f"{row.H:.5g}", moment, row.mode))
    lines = [aligned(cells, "<>><", indent="")]
    sections = {
        "Notes": [f"{row.method}: {row.note}" for row in found.rows if row.note],
        "Not applicable": [f"{name}: {reason}" for name, reason in found.skipped.items()],
        "Warnings": found.warnings,
    }
    for heading, entries in sections.items():
        if entries:
            lines += ["", heading, *(f"  {entry}" for entry in entries)]
    return "\n".join(lines)


def _with_warnings(found: Capacity, more: Iterable[str]) -> Capacity:
    return replace(found, warnings=tuple(dict.fromkeys([*found.warnings, *more])))


def _with_deflection(case: Case, found: Capacity) -> tuple[float | None, Capacity]:
    """Broms's deflection, if the case gives its modulus, and the warnings that come with it."""
    if case.classical.subgrade_modulus is None:
        return None, found
    # The rows use the yield moment, so there must be no warning that the deflection ignores it.
    elastic = derived_case(case, {"pile.yield_moment": None})
    try:
        broms = broms_deflection(elastic)
    except CaseError as error:
        return None, replace(found, skipped={**found.skipped, "broms_deflection": str(error)})
    return broms.deflection, _with_warnings(found, broms.warnings)


def _with_continuum(case: Case) -> Capacity:
    """The hand methods, if any can model the case, and the 3D row."""
    from fem_pile.continuum.collapse import collapse_load

    try:
        found = capacity(case)
    except CaseError as error:
        found = Capacity((), {"hand methods": str(error)}, tuple(plausibility(case)))
    push = collapse_load(case)
    note = f"{push.criterion}; {push.result.case.analysis.interface} interface"
    if push.rotation_depth is not None:
        note += f"; the pile turns about a depth of {push.rotation_depth:.3g} m"
    row = CapacityRow("continuum", push.H, push.mode, push.max_moment, note)
    return _with_warnings(replace(found, rows=(*found.rows, row)), push.result.warnings)


def run(args: argparse.Namespace) -> int:
    case = case_from(args)
    folder = out_from(args) if args.out else None
    found = _with_continuum(case) if args.continuum else capacity(case)
    deflection, found = _with_deflection(case, found)
    print(table(found))
    if deflection is not None:
        print(
            f"\nBroms's deflection at the ground under the case's load: {1e3 * deflection:.4g} mm"
        )
    if folder is not None:
        data = {
            "format": FORMAT,
            "version": __version__,
            **asdict(found),
            "broms_deflection": deflection,
            "case": with_released_defaults(storable(case.to_dict())),
        }
        rows = csv_text(COLUMNS, map(astuple, found.rows))
        write_folder(folder, {"capacity.json": json_text(data), "capacity.csv": rows})
        print(f"\nResults are in {folder}")
    return 0
