"""``fem-pile check``: validate a case, and print it as it was understood."""

import argparse
import math

from fem_pile.case import Case, case_to_toml, features
from fem_pile.case.rows import group_rows
from fem_pile.case.traits import has_load
from fem_pile.case.wording import runs
from fem_pile.cli.arguments import add_case, case_from
from fem_pile.methods import check
from fem_pile.progress import log


def configure(parser: argparse.ArgumentParser) -> None:
    add_case(parser)


def _pile_lines(case: Case) -> list[str]:
    lines = []
    for number, place in enumerate(case.placements, 1):
        line = f"Pile {number}: x = {place.x:g}, y = {place.y:g}"
        if place.rake or place.rake_y:
            line += f", rake = {place.rake:g}, rake_y = {place.rake_y:g}"
        lines.append(line)
    return lines


def _row_lines(case: Case) -> list[str]:
    """The piles that stand side by side across the load, from the leading row back."""
    if len(case.placements) == 1:
        return []
    pushes = (load.H or load.displacement or load.M or load.rotation for load in case.loads)
    first_push = next(filter(None, pushes), 1.0)
    sense = math.copysign(1.0, first_push * (case.load.history[0] or 1.0))
    forwards = [sense * part for part in case.load.heading]
    lines = []
    for number, row in enumerate(group_rows(case.placements, case.pile.outline, forwards), 1):
        name = "Row 1 across the load (leading)" if number == 1 else f"Row {number}"
        noun = "pile" if len(row) == 1 else "piles"
        lines.append(f"{name}: {noun} {runs(index + 1 for index in row)}")
    return lines


def _implied(case: Case) -> list[str]:
    """What follows from the case without being written in it."""
    section = case.pile.section()
    lines = [
        "The case in kN, m, kPa and degrees, with its defaults filled in.",
        f"Section: EI = {section.EI:.6g} kNm2, EA = {section.EA:.6g} kN, GA = {section.GA:.6g} kN",
        f"Embedded length: {case.pile.length / case.pile.width:.3g} widths",
        "Load point: x = {:g}, y = {:g}, z = {:g}".format(*case.load_point),
        *_pile_lines(case),
        *_row_lines(case),
    ]
    if parts := features(case):
        lines.append(f"It has: {'; '.join(parts.values())}")
    return lines


def run(args: argparse.Namespace) -> int:
    case = case_from(args)
    comments = "".join(f"# {line}\n" for line in _implied(case))
    print(f"{comments}\n{case_to_toml(case)}", end="", flush=True)
    for warning in check(case):
        log.warning("Warning: %s", warning)
    if has_load(case):
        log.info("%s has all that the %s method needs", args.case, case.analysis.method)
    else:
        log.warning(
            "Warning: load is missing; a run needs a [load] table with H, displacement, M or V"
        )
    return 0
