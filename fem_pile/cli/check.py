"""``fem-pile check``: validate a case, and print it as it was understood."""

import argparse

from fem_pile.case import Case, case_to_toml, features
from fem_pile.case.traits import has_load
from fem_pile.cli.arguments import add_case, case_from
from fem_pile.methods import check
from fem_pile.progress import log


def configure(parser: argparse.ArgumentParser) -> None:
    add_case(parser)


def _derived(case: Case) -> list[str]:
    """What follows from the case without being written in it."""
    pile, section = case.pile, case.pile.section()
    lines = [
        "The case in kN, m, kPa and degrees, with its defaults filled in.",
        f"Section: EI = {section.EI:.6g} kNm2, EA = {section.EA:.6g} kN, GA = {section.GA:.6g} kN",
        f"Embedded length: {pile.length / pile.width:.3g} widths",
        "Load point: x = {:g}, y = {:g}, z = {:g}".format(*case.load_point),
    ]
    for number, place in enumerate(case.placements, 1):
        raked = place.rake or place.rake_y
        rake = f", rake = {place.rake:g}, rake_y = {place.rake_y:g}" if raked else ""
        lines.append(f"Pile {number}: x = {place.x:g}, y = {place.y:g}{rake}")
    if parts := features(case):
        lines.append(f"It has: {'; '.join(parts.values())}")
    return lines


def run(args: argparse.Namespace) -> int:
    case = case_from(args)
    comments = "".join(f"# {line}\n" for line in _derived(case))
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
