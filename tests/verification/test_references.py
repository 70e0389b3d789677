"""The LPILE runs, the piles in nonlinear soil, and the references of the mesh study's bands."""

from dataclasses import replace

import pytest
from pytest import approx

import fem_pile as fp
from verification import bands
from verification.exact import lpile, piles
from verification.jobs import Runner


def test_every_lpile_load_is_checked_and_passes(monkeypatch):
    monkeypatch.setattr(lpile, "RUNS", [replace(runs, other=runs.depth) for runs in lpile.RUNS])
    checks = lpile.part().checks
    assert len(checks) == 2 * (16 + 17)
    assert [str(check) for check in checks if not check.passed] == []


@pytest.mark.parametrize("runs", lpile.RUNS[:2], ids=lambda runs: runs.name)
@pytest.mark.slow
def test_soil_a_tenth_too_weak_fails_against_lpile(runs, monkeypatch):
    solve = fp.solve
    key = "winkler.p_multipliers"
    monkeypatch.setattr(
        fp, "solve", lambda case: solve(case.updated({key: 0.9 * case.winkler.p_multipliers[0]}))
    )
    monkeypatch.setattr(lpile, "RUNS", [replace(runs, other=runs.depth)])
    assert not any(check.passed for check in lpile.part().checks)


@pytest.mark.slow
def test_a_coarse_pile_in_nonlinear_clay_meets_the_independent_answer(tmp_path):
    checks = piles.part(Runner(tmp_path), quick=True).checks
    assert len(checks) == 2
    assert [str(check) for check in checks if not check.passed] == []


def test_every_nonlinear_case_is_pushed_as_far_as_its_last_answer():
    assert len(piles.NAMES) == 6
    for name in piles.NAMES:
        pushed = piles.reference_case(name).load.displacement
        assert pushed == piles.answers(name)[-1]["displacement_m"]


@pytest.mark.slow
def test_a_band_holds_its_reference_or_says_no():
    case = bands.references()["uniform"].case.updated({"analysis.method": "poulos"})
    limit = fp.converge(case)["stiffness"].value
    for factor, held in ((1.0, "yes"), (1.05, "no")):
        (row,) = bands.rows("uniform", bands.Reference(case, {"stiffness": (factor * limit, 0)}))
        assert row[-1] == held


@pytest.mark.parametrize(("name", "printed", "half"), [("3/150", 5500, 5), ("one pile", 1296, 0.5)])
def test_a_reference_is_in_doubt_by_half_its_last_digit(name, printed, half):
    assert bands.references()[name].values["stiffness"] == approx((printed / 1.002, half / printed))
