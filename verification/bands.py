"""The error bands of `fem_pile.converge` against the elastic and nonlinear references.

``python -m verification.bands [CASE ...]`` prints the tables of docs/theory/error-band.md.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor, log10

import fem_pile as fp
from verification.document import Table, markdown, number, percent
from verification.exact import piles
from verification.exact.elastic import arta_case, reference_pile
from verification.published import table

_FOURIER = 1e-4  # the accuracy of the Fourier elements
_BRICKS_HIGH = 0.002  # how far the bricks' stiffness is stated to lie above its limit
# The column, and its accuracy. A mesh that is too stiff moves the head moment about as much.
_FORCES = {
    "max_moment": ("max_shaft_moment_per_load_m", 0.02),
    "head_moment": ("head_moment_per_load_m", _BRICKS_HIGH),
    "head_axial": ("head_axial_per_load", 0.0),
}
_TOLS = {"circle": 0.01, "square": 0.02}  # of the studies in nonlinear soil
_HEADER = ("Case", "Quantity", "Unknowns", "Time (s)", "Limit", "Band", "From the reference")


@dataclass(frozen=True)
class Reference:
    """A case, for each quantity its size and the fraction it may be off, and the study's `tol`."""

    case: fp.Case
    values: Mapping[str, tuple[float, float]]
    tol: float = 0.005


def _rounding(value: float) -> float:
    """Half of the last digit, as a fraction. The bricks' values have three digits or more."""
    decimals = max(2 - floor(log10(abs(value))), len(repr(value).partition(".")[2]))
    return 0.5 * 10.0**-decimals / abs(value)


def references() -> dict[str, Reference]:
    found = {}
    for row in table("elastic_single_pile"):
        case = reference_pile(row, "solid", 0).updated({"load.H": 1})
        stiffness = 1 / row["displacement_per_H_m_kN"]
        found[row["case"]] = Reference(case, {"stiffness": (stiffness, _FOURIER)})
    for row in table("elastic_arta_geometry"):
        case = arta_case(row)
        stiffness = row["stiffness_MN_m"]
        values = {"stiffness": (1e3 * stiffness / (1 + _BRICKS_HIGH), _rounding(stiffness))}
        for key, (column, accuracy) in _FORCES.items():
            if case.group or key == "max_moment":
                values[key] = abs(row[column]), accuracy + _rounding(row[column])
        found[case.title] = Reference(case, values)
    for name in piles.NAMES:
        case = piles.reference_case(name)
        last = piles.answers(name)[-1]
        values = {
            "stiffness": (last["H_kN"] / last["displacement_m"], piles.DOUBT),
            "max_moment": (last["max_moment_kNm"], piles.DOUBT),
        }
        found[name] = Reference(case, values, _TOLS[case.pile.shape])
    return found


def rows(name: str, reference: Reference) -> list[list[str]]:
    start = time.perf_counter()
    study = fp.converge(reference.case, reference.tol)
    found = []
    seconds = f"{time.perf_counter() - start:.0f}"
    if not study.converged:
        seconds += ", unfinished"
    cost = f"{study.levels[-1].unknowns / 1e3:.0f}k", seconds
    for key, (expected, doubt) in reference.values.items():
        limit = abs(study[key].value)
        band = study[key].error
        distance = limit / expected - 1
        within = band is not None and abs(distance) <= band + doubt
        sizes = percent(band, ".2f"), percent(distance, "+z.2f"), percent(doubt, ".2f")
        found.append(
            [name, f"`{key}`", *cost, number(limit, ".5g"), *sizes, "yes" if within else "no"]
        )
    return found


def main(argv: Sequence[str] | None = None) -> None:
    known = references()
    parser = argparse.ArgumentParser(prog="python -m verification.bands", description=__doc__)
    names = ", ".join(map(repr, known))
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"default: all of {names}")
    parser.add_argument("--nonlinear", action="store_true", help="add the six nonlinear cases")
    args = parser.parse_args(argv)
    chosen = list(args.cases)
    if args.nonlinear:
        chosen += piles.NAMES
    if not chosen:
        chosen = list(known)
    unknown = [name for name in chosen if name not in known]
    if unknown:
        parser.error(f"no case {unknown[0]!r}: choose from {names}")
    print(markdown([Table([*_HEADER, "Its doubt", "Held"], [], 2)], ""), end="")
    for name in chosen:  # a study may take minutes, so each is printed as it ends
        try:
            for row in rows(name, known[name]):
                print(f"| {' | '.join(row)} |", flush=True)
        except fp.AnalysisError as error:
            print(f"{name}: {error}", file=sys.stderr)


if __name__ == "__main__":
    main()
