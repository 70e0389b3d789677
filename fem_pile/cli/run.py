"""``fem-pile run``: solve a case and write its results."""

import argparse
from pathlib import Path

from fem_pile.cli.arguments import add_case, add_out, case_from, out_from
from fem_pile.errors import AnalysisError
from fem_pile.methods import solve
from fem_pile.results import Result


def configure(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add_out(parser)


def _deliver(result: Result, folder: Path) -> None:
    try:
        result.write(folder)
    finally:
        print(result)  # the numbers are worth having even if the disk is full
    print(f"\nResults are in {folder}; start with report.html")


def run(args: argparse.Namespace) -> int:
    case = case_from(args)
    folder = out_from(args)
    try:
        result = solve(case)
    except AnalysisError as error:
        if error.result is not None:
            _deliver(error.result, folder)
        raise
    _deliver(result, folder)
    return 0
