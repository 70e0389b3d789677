"""``fem-pile compare``: solve a case by every method that applies."""

import argparse

from fem_pile.cli.arguments import add_case, add_out, case_from, out_from
from fem_pile.errors import AnalysisError, SetupError
from fem_pile.studies.compare import compare


def configure(parser: argparse.ArgumentParser) -> None:
    add_case(parser, method=False)
    parser.add_argument(
        "--methods", action="extend", nargs="+", metavar="NAME", help="only these (default: all)"
    )
    add_out(parser)


def run(args: argparse.Namespace) -> int:
    case = case_from(args)
    folder = out_from(args)
    methods = None
    if args.methods:  # separated by spaces or by commas
        methods = " ".join(args.methods).replace(",", " ").split()
    comparison = compare(case, methods)
    print(comparison)  # first, since the numbers are worth having even if the disk is full
    comparison.write(folder)
    print(f"\nResults are in {folder}")
    if comparison.results:
        return 0
    if any(outcome.status == "incomplete" for outcome in comparison.outcomes.values()):
        raise AnalysisError("no method reached the load")
    raise SetupError("every method that applies failed")
