"""A wrong product must fail the quick suite. Only the checks that catch it are run."""

import json

import pytest

from fem_pile.case import Profile
from fem_pile.results import PileResult
from verification.__main__ import main
from verification.document import Part
from verification.exact import classical, elastic, lpile, nonlinear, piles, pisa_design, springs

pytestmark = pytest.mark.slow


@pytest.fixture
def quick(tmp_path, monkeypatch):
    """The quick command, cut down to one 3D group and Hetenyi's beams."""
    whole = elastic.table
    monkeypatch.setattr(elastic, "table", lambda name: whole(name)[1:2] if "arta" in name else [])
    monkeypatch.setattr(springs, "checks", lambda: list(springs.hetenyi_checks()))
    monkeypatch.setattr(classical, "checks", list)
    monkeypatch.setattr(classical, "disagreements", list)
    monkeypatch.setattr(lpile, "RUNS", ())
    monkeypatch.setattr(nonlinear, "PROBLEMS", [])
    monkeypatch.setattr(piles, "NAMES", ())
    monkeypatch.setattr(pisa_design, "part", lambda: Part([]))

    def run():
        status = main(["--quick", "--only", "exact", "--workers", "1", "--out", str(tmp_path)])
        results = json.loads((tmp_path / "results.json").read_text())
        assert results["passed"] == (status == 0)
        assert ("FAIL" in (tmp_path / "report.html").read_text("utf-8")) == (status != 0)
        return status, {check["topic"] for check in results["checks"] if not check["passed"]}

    return run


def test_the_product_as_it_is_passes(quick):
    assert quick() == (0, set())


def test_soil_five_percent_too_stiff_fails(quick, monkeypatch):
    true = Profile.series

    def stiffer(self, index, key):
        return true(self, index, key).scaled(1.05 if key == "E" else 1)

    monkeypatch.setattr(Profile, "series", stiffer)
    status, failed = quick()
    assert status == 1
    assert "Arta's geometry: stiffness" in failed


def test_a_flipped_moment_sign_fails(quick, monkeypatch):
    true = PileResult.__init__

    def flipped(self, *args, **kwargs):
        true(self, *args, **kwargs)
        object.__setattr__(self, "moment", -self.moment)

    monkeypatch.setattr(PileResult, "__init__", flipped)
    status, failed = quick()
    assert status == 1
    assert {"Hetenyi", "Arta's geometry: head moment", "Arta's geometry: cap statics"} <= failed
