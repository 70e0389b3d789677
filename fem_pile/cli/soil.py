"""``fem-pile soil``: plot the soil against depth, and run element tests on each layer's law."""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fem_pile.case import Case, Profile, plausibility
from fem_pile.case.caution import Caution, worded
from fem_pile.case.tables.base import number
from fem_pile.case.traits import profiles
from fem_pile.cli.arguments import add_case, add_out, case_from, out_from
from fem_pile.cli.soil_profile import (
    heading,
    left_out_rows,
    left_out_text,
    profile_csv,
    stretches_text,
    write_figure,
)
from fem_pile.errors import CaseError
from fem_pile.inputs.laboratory import read_laboratory
from fem_pile.materials.element_tests import ElementTest, Specimen
from fem_pile.records.files import csv_text, staged
from fem_pile.views.overview import aligned, figure, printable

_LABORATORY = {
    "shear": "simple shear or G/G0",
    "triaxial": "triaxial tests",
    "cycle": "a cycle of simple shear",
}


class _Tested(NamedTuple):
    path: str
    name: str
    number: int | None  # of a layer that is not in the trench
    depth: float
    records: dict[str, ElementTest]


def configure(parser: argparse.ArgumentParser) -> None:
    add_case(parser, method=False)
    add_out(parser)
    parser.add_argument(
        "--depth",
        action="extend",
        nargs="+",
        help="test the soil here (default: the middle of each layer, or of its part by the pile)",
    )
    parser.add_argument("--strain", default="0.15", help="where the tests end (default: 0.15)")
    parser.add_argument("--amplitude", default="0.01", help="of the cycle (default: 0.01)")
    for kind, words in _LABORATORY.items():
        help = f"a table of laboratory points from {words}"
        parser.add_argument(f"--{kind}", type=Path, metavar="FILE", help=help)


def _number(option: str, text: str, unit: str, low: float, high: float) -> float:
    try:
        value = number(text, unit)
        if not low <= value <= high:
            raise ValueError(f"give a value from {low:g} to {high:g} {unit}".strip())
    except ValueError as error:
        raise CaseError(f"--{option} {text}: {error}") from None
    return value


def _places(case: Case, typed: list[str] | None) -> Iterator[tuple[Profile, int, float]]:
    """Where to test the soil: each column of soil, the index of its layer, and the depth."""
    depths = sorted({_number("depth", text, "m", 0, 1e4) for text in typed or ()})
    toe = case.pile.length
    for name, profile in profiles(case).items():
        if depths:
            for depth in depths:
                if name == "layer" or depth <= profile.bottoms[-1]:
                    yield profile, int(profile.index(depth)), depth
            continue
        for index, (top, bottom) in enumerate(zip(profile.tops, profile.bottoms, strict=True)):
            end = min(bottom, toe) if toe > top else bottom
            yield profile, index, float(top + end) / 2


def _run_tests(case: Case, args: argparse.Namespace) -> tuple[list[_Tested], list[Caution]]:
    """The element tests, and a warning for each layer that cannot be tested."""
    strain = _number("strain", args.strain, "", 1e-5, 1)
    amplitude = _number("amplitude", args.amplitude, "", 1e-5, 1)
    samples = []
    cautions = []
    for profile, index, depth in _places(case, args.depth):
        path = f"{profile.path}[{index + 1}]"
        if not profile.has(index, "E") or not profile.has(index, "nu"):
            cautions.append(Caution(path, "{key} is not tested: its law needs G0, or E and nu"))
            continue
        records = Specimen(case, profile, index, depth).standard_tests(strain, amplitude)
        layer_number = index + 1 if profile.path == "layer" else None
        name = profile.layers[index].name or ""
        samples.append(_Tested(path, name, layer_number, depth, records))
    return samples, cautions


def _laboratory(args: argparse.Namespace, tested: list[_Tested]) -> dict[int, dict[str, Any]]:
    """For each layer's number, the laboratory's columns by kind of test."""
    points: dict[int, dict[str, Any]] = defaultdict(dict)
    layers = sorted({sample.number for sample in tested if sample.number})
    for kind in _LABORATORY:
        if path := getattr(args, kind):
            for layer, columns in read_laboratory(path, kind == "triaxial", layers).items():
                points[layer][kind] = columns
    return points


def _tests_csv(tested: list[_Tested]) -> str:
    keys = [field.name for field in fields(ElementTest)]
    rows = []
    for sample in tested:
        for test, record in sample.records.items():
            for point in np.transpose([getattr(record, key) for key in keys]).tolist():
                rows.append([sample.path, sample.depth, test, *point])
    headings = [heading(key, "kPa" if "stress" in key else "") for key in keys]
    return csv_text(["layer", "depth_m", "test", *headings], rows)


def _strain_to_half_peak(shear: ElementTest) -> float:
    peak = shear.stress.max()
    if peak <= 0:
        return math.nan
    rising = np.maximum.accumulate(shear.stress)
    return float(np.interp(peak / 2, rising, shear.strain))


def _summary(tested: list[_Tested]) -> str:
    rows = [
        ["layer", "depth (m)", "max tau (kPa)", "max q (kPa)", "min q (kPa)", "strain to tau/2"]
    ]
    for sample in tested:
        shear = sample.records["simple_shear"]
        values = [
            sample.depth,
            shear.stress.max(),
            sample.records["compression"].stress.max(),
            sample.records["extension"].stress.min(),
            _strain_to_half_peak(shear),
        ]
        rows.append([sample.path, *(figure(float(value)) for value in values)])
    return aligned(rows, "<")


def _plot_tests(folder: Path, case: Case, sample: _Tested, laboratory: dict[str, Any]) -> None:
    from fem_pile.views.figures.soil import plot_element_tests

    stem = sample.path.replace(".", "_").replace("[", "_").rstrip("]")
    place = f"{sample.path} {sample.name}".strip()
    title = f"{place} at {sample.depth:g} m, as {case.analysis.soil.replace('_', ' ')} soil"
    target = folder / f"{stem}_at_{sample.depth:g}m.png"
    plot_element_tests(target, title, sample.records, laboratory)


def run(args: argparse.Namespace) -> int:
    case = case_from(args)
    folder = out_from(args)
    tested, untested = _run_tests(case, args)
    points = _laboratory(args, tested)
    earlier = [path.name for path in folder.glob("*layer_*_at_*m.png")]
    left_out = list(left_out_rows(case))
    with staged(folder, [*earlier, "element_tests.csv", "left_out.csv"]) as new:
        if left_out:
            header = ["source", "quantity", "depth_m", "value", "unit", "line", "reason"]
            (new / "left_out.csv").write_bytes(csv_text(header, left_out).encode())
        write_figure(case, new / "profile.png")
        (new / "profile.csv").write_bytes(profile_csv(case).encode())
        if tested:
            (new / "element_tests.csv").write_bytes(_tests_csv(tested).encode())
        for sample in tested:
            _plot_tests(new, case, sample, points.get(sample.number or 0, {}))
    if tested:
        print(f"{_summary(tested)}\n")
    for block in (left_out_text(case), stretches_text(case)):
        if block:
            print(f"{block}\n")
    for warning in [*plausibility(case), *worded(untested)]:
        print(f"Warning: {printable(warning)}")
    written = "profile.png, profile.csv"
    if left_out:
        written += ", left_out.csv"
    if tested:
        written += ", element_tests.csv and a figure for each layer"
    print(f"\nThe soil is in {folder}: {written}")
    return 0
