"""The long run: ``python -m tests.relations --seed 1 --winkler 1000 --continuum 150``."""

import argparse
import multiprocessing
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from fem_pile.solvers.threads import thread_count
from tests.relations.drawing.cases import FAMILIES
from tests.relations.trial import Report, examine_numbered

MIN_SOLVED = 0.7  # of the cases of a family; with fewer, the run says too little
SLOW = 6  # core-seconds, beyond which a case is named
_DEFAULT_COUNTS = {"winkler": 1000, "continuum": 150, "classical": 100}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tests.relations", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    for family, count in _DEFAULT_COUNTS.items():
        parser.add_argument(f"--{family}", type=int, default=count, metavar="CASES")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="such as winkler-17")
    parser.add_argument("--jobs", type=int, default=thread_count(), help="worker processes")
    parser.add_argument("--out", type=Path, default=Path("out/relations"), help="for failing cases")
    return parser.parse_args()


def _examine(seed: int, out: Path, name: str) -> tuple[Report, float]:
    family, number = name.split("-")
    start = time.process_time()
    report = examine_numbered(seed, family, int(number), out / name)
    return report, time.process_time() - start


def _reports(args: argparse.Namespace, names: list[str]) -> Iterator[tuple[Report, float]]:
    examine = partial(_examine, args.seed, args.out / f"seed-{args.seed}")
    if args.jobs == 1:
        yield from map(examine, names)
        return
    with ProcessPoolExecutor(args.jobs, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(examine, names)


def _listed(counts: Counter) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common()) or "none"


def _summarise(family: str, reports: list[Report], seconds: float) -> None:
    print(f"\n{family}: {len(reports)} cases in {seconds:.0f} core-seconds")
    print("  outcomes:", _listed(Counter(report.status for report in reports)))
    solved = [report for report in reports if report.status == "solved"]
    others = [report for report in reports if report.status != "solved"]
    lines = {
        "held, on solved cases": [name for report in solved for name in report.held],
        "held, on the others": [name for report in others for name in report.held],
        "tried again on finer meshes": [name for report in reports for name in report.refined],
        "faults": [name for report in reports for name in report.faults],
    }
    for heading, names in lines.items():
        print(f"  {heading}:", _listed(Counter(names)))


def main() -> int:
    args = _arguments()
    names = args.only or [
        f"{family}-{number}" for family in FAMILIES for number in range(getattr(args, family))
    ]
    by_family: dict[str, list[Report]] = {}
    seconds: Counter = Counter()
    for name, (report, spent) in zip(names, _reports(args, names), strict=True):
        family = name.split("-")[0]
        by_family.setdefault(family, []).append(report)
        seconds[family] += spent
        if args.only or spent > SLOW:
            print(f"{name}: {report.status} in {spent:.0f} s; held {', '.join(report.held)}")
        for relation, message in report.faults.items():
            print(f"{name}, {relation}: {message}", flush=True)

    failing = 0
    vacuous = False
    for family, reports in by_family.items():
        _summarise(family, reports, seconds[family])
        failing += sum(bool(report.faults) for report in reports)
        solved = sum(report.status == "solved" for report in reports)
        if solved < MIN_SOLVED * len(reports) and not args.only:
            print(f"  only {solved} were solved, which is too few to judge by")
            vacuous = True
    if failing:
        print(f"\n{failing} cases have faults; their files are in {args.out}/seed-{args.seed}")
    elif not vacuous:
        print("\nNo faults")
    return 1 if failing or vacuous else 0
