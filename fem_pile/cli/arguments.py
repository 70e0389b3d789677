"""The arguments that the subcommands share."""

import argparse
from pathlib import Path

from fem_pile.case import Case, parse_value, read_case
from fem_pile.case.choices import METHODS
from fem_pile.errors import CaseError
from fem_pile.records.files import check_folder


def add_case(parser: argparse.ArgumentParser, method: bool = True) -> None:
    """Add CASE, ``--set`` and, unless the command has no use for it, ``--method``."""
    parser.add_argument("case", type=Path, metavar="CASE", help="the case file (TOML)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change the case, by one or more: pile.length=4, layer.1.E='30 MPa', domain=none",
    )
    if method:
        names = ", ".join(METHODS)
        parser.add_argument("--method", metavar="NAME", help=f"replaces analysis.method: {names}")


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the output folder (default: under out/)"
    )


def case_from(args: argparse.Namespace) -> Case:
    """The case that the arguments of `add_case` describe."""
    changes = {}
    for setting in args.set:
        key, equals, text = setting.partition("=")
        if not equals:
            raise CaseError(f"--set {setting}: write KEY=VALUE, such as pile.length=4")
        changes[key] = parse_value(text)
    given = {key.strip().lower() for key, value in changes.items() if value is not None}
    if {"load.h", "load.displacement"} <= given:  # either replaces the other
        raise CaseError("--set: give either load.H or load.displacement, not both")
    if getattr(args, "method", None) is not None:
        changes["analysis.method"] = args.method
    return read_case(args.case, changes)


def out_from(args: argparse.Namespace) -> Path:
    """``--out``; else out/CASE for a run and out/CASE-COMMAND for the other commands."""
    suffix = "" if args.command == "run" else f"-{args.command}"
    return check_folder(args.out or Path("out") / f"{args.case.stem}{suffix}")
