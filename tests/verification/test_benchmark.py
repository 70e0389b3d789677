"""What the benchmark counts and keeps. Nothing here is timed."""

import json
import sys

import pytest

if sys.platform == "win32":
    pytest.skip("the benchmark needs Linux or macOS", allow_module_level=True)

from verification.benchmark import __main__ as command
from verification.benchmark import calculix, ordinary, release, robustness

RUN = {"status": 0, "stopped": False, "seconds": 10.0, "bytes": 1e9, "message": ""}


def test_the_ordinary_cases_are_as_documented():
    cases = ordinary.cases()
    assert cases == ordinary.cases() != ordinary.cases(seed=1)
    assert len(cases) == 40
    assert sum(case.group is not None for case in cases) == 6
    pushes = [case.load.displacement / case.pile.width for case in cases if not case.load.H]
    assert pushes == pytest.approx([0.1] * 30)
    assert {case.pile.shape for case in cases} == {"circle", "pipe", "square", "box", "h"}


@pytest.mark.parametrize(
    ("changes", "by_force", "outcome"),
    [
        ({"moved": 0.1}, False, "reached"),
        ({"moved": 0.09}, True, "force too small"),
        ({"status": 3, "stop": "collapse"}, True, "true collapse"),
        ({"status": 3, "stop": "collapse"}, False, "not converged"),
        ({"status": 3, "stop": "no_convergence", "moved": 0.2}, True, "not converged"),
        ({"status": -9, "stopped": True}, False, "out of time"),
        ({"status": 2}, False, "failed, status 2"),
    ],
)
def test_only_a_full_push_or_a_collapse_under_force_is_a_success(changes, by_force, outcome):
    assert robustness.outcome(RUN | changes, by_force) == outcome


@pytest.mark.parametrize(
    ("other", "ending"),
    [
        ({"seconds": 20.0}, "| 2.00 | 3, missed |"),
        ({"seconds": 37.5, "stopped": True, "status": -9}, "| over 3.75 | 3, met |"),
        ({"seconds": 40.0, "status": 3}, "| failed, status 3 |  |  | 3 |"),
    ],
)
def test_a_ratio_to_the_release_says_what_is_known(other, ending):
    layers = RUN | {"name": "layers", "other": RUN}
    race = RUN | {"name": "race", "target": 3, "other": RUN | other}
    assert release.text([layers, race]).splitlines()[2].endswith(ending)


@pytest.mark.parametrize(
    ("last", "said"),
    [
        ({"loads": [445, 650]}, "takes 4.0 times as long"),
        ({"status": -9, "stopped": True}, "takes over 4.0 times as long"),
        ({"status": 1}, "CalculiX did not come within 2 %"),
    ],
)
def test_each_program_refines_until_both_loads_are_close(monkeypatch, last, said):
    def program(name, *runs):
        base = RUN | {"name": name, "cells": ""}
        runs = iter(runs)
        return lambda options, case, limit: base | next(runs)

    ours = program("ours", {"loads": [450, 644], "seconds": 1.0}, {"loads": [440, 644]})
    theirs = program("theirs", {"loads": [440, 660]}, last | {"seconds": 40.0})
    monkeypatch.setattr(calculix, "_ours", ours)
    monkeypatch.setattr(calculix, "_theirs", theirs)
    monkeypatch.setattr(calculix.shutil, "which", lambda name: name)
    records = list(calculix.calculix(None))
    assert [record["refinement"] for record in records] == [-2, -1, -2, -1]
    assert said in calculix.text(records)


def test_a_failure_loses_neither_earlier_runs_nor_later_sections(tmp_path, monkeypatch):
    def breaks(options):
        yield RUN
        raise RuntimeError("broken")

    def text(records):
        return f"{len(records)} stored"

    page = tmp_path / "page.md"
    page.write_text("<!-- benchmark a -->\n<!-- end -->\n<!-- benchmark b -->\n<!-- end -->")
    monkeypatch.setattr(command, "PAGE", page)
    monkeypatch.setattr(
        command, "SECTIONS", {"a": (breaks, text), "b": (lambda _: [RUN] * 2, text)}
    )
    monkeypatch.setattr(sys, "argv", ["benchmark", "--docs", "--out", str(tmp_path)])
    assert command.main() == 1
    assert json.loads((tmp_path / "a.json").read_text())["records"] == [RUN]
    assert "a -->\n1 stored" in page.read_text()
    assert "b -->\n2 stored" in page.read_text()
