"""``fem-pile export``: write one step's springs and head stiffness for a structural model."""

import argparse

from fem_pile.case import Case
from fem_pile.cli.arguments import add_case, add_out, case_from, out_from
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.results import Result
from fem_pile.results.reading import read_result
from fem_pile.studies.export.files import overview, write
from fem_pile.studies.export.study import export


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "CASE may also be the folder of a stored result."
    add_case(parser)
    add_out(parser)
    parser.add_argument(
        "--step", type=int, metavar="N", help="the load step, from 1 (default: the last)"
    )


def _source(args: argparse.Namespace) -> Case | Result:
    if not args.case.is_dir():
        return case_from(args)
    if args.set or args.method:
        raise CaseError(f"{args.case} is a stored result; --set and --method need a case file")
    return read_result(args.case, fields=False)


def run(args: argparse.Namespace) -> int:
    source = _source(args)
    folder = out_from(args)
    found = export(source, args.step)
    try:
        names = write(found, folder)
    finally:
        print(overview(found))
    print(f"\nThe export is in {folder}: {', '.join(names)}")
    if found.result.stop:
        raise AnalysisError(found.result.stop.message, found.result)
    return 0
