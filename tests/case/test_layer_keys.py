"""Keys that are easily mistaken: a dilation of 0, the keys of other programs, rows of piles."""

import tomllib

import numpy as np
import pytest
import tomli_w
from pytest import approx

import fem_pile as fp
from fem_pile.materials.element_tests import TRIAXIAL, Specimen

SAND = {"bottom": 10, "unit_weight": 20, "relative_density": 0.75, "G0": 8e4}
# What releases up to 0.2.0 wrote into every stored layer.
STORED_DEFAULTS = {
    "cohesion": 0.0,
    "dilation": 0.0,
    "criterion": "tresca",
    "reduction": {"model": "hyperbolic"},
}


def sand(**keys):
    pile = {"width": 1, "length": 4, "E": 3e7}
    return fp.Case(analysis={"soil": "hardening"}, pile=pile, layer=[SAND | keys])


def late_swelling(case):
    """The gain of volume from 3 to 6 % of axial strain in a drained triaxial test."""
    specimen = Specimen(case, fp.case.Profile(case.layer), 0, 5.0)
    compression = specimen.test(TRIAXIAL, np.linspace(0, 0.06, 13)).volumetric_strain
    return compression[6] - compression[12]


def test_sand_with_no_dilation_keeps_its_volume_at_failure():
    assert late_swelling(sand()) > 0.01
    assert late_swelling(sand(dilation=0)) == approx(0, abs=2e-4)


@pytest.mark.parametrize("psi", [10, 30])
def test_a_given_dilation_holds_beyond_boltons_limit_too(psi):
    """In triaxial compression at failure, the volume grows by 2 sin psi / (1 - sin psi)."""
    case = sand(phi=42, dilation=psi, hardening={"max_dilation": 0.5, "strain_peak": 0.01})
    specimen = Specimen(case, fp.case.Profile(case.layer), 0, 5.0)
    test = specimen.test(TRIAXIAL, np.linspace(0, 0.02, 41))
    rate = -np.diff(test.volumetric_strain) / np.diff(test.strain)
    sine = np.sin(np.radians(psi))
    assert rate.max() == approx(2 * sine / (1 - sine), rel=0.1)  # it fades as the sand loosens


@pytest.mark.parametrize("keys", [{}, {"dilation": 0.0}, {"dilation": 0.0, "criterion": "tresca"}])
def test_a_stored_case_gives_dilation_only_if_its_source_did(keys):
    stored = fp.Case.from_dict(tomllib.loads(fp.case.case_to_toml(sand(**keys))))
    for case in (stored, stored.updated({"pile.length": 5})):
        assert case.layer[0].gives("dilation") == ("dilation" in keys)
        assert case.layer[0].dilation == 0


def test_a_case_stored_by_an_earlier_release_keeps_its_answer(tmp_path):
    path = tmp_path / "stored.toml"
    path.write_text(tomli_w.dumps(sand().to_dict() | {"layer": [SAND | STORED_DEFAULTS]}))
    stored = fp.read_case(path)
    assert late_swelling(stored) == approx(late_swelling(sand()))
    change = {"layer.1.dilation": 0.0}
    for changed in (stored.updated(change), fp.read_case(path, change), sand(**STORED_DEFAULTS)):
        assert changed.layer[0].gives("dilation")


@pytest.mark.parametrize(
    "typed, meant",
    [("psi", "dilation"), ("c", "cohesion"), ("gamma", "unit_weight"), ("thickness", "bottom"),
     ("E50", "G0")],
)  # fmt: skip
def test_a_key_of_another_program_is_answered_with_ours(typed, meant):
    with pytest.raises(fp.CaseError, match=rf"layer\[1\].{typed} = 3: unknown key; .*'{meant}'"):
        sand(**{typed: 3})


def test_a_grid_may_be_given_along_its_axes():
    case = sand().updated({"group": {"nx": 3, "ny": 2, "spacing_x": 4, "spacing_y": 3}})
    places = [(pile.x, pile.y) for pile in case.placements]
    assert places == [(x, y) for x in (-4, 0, 4) for y in (-1.5, 1.5)]
    assert len(case.updated({"group.ny": 1}).placements) == 3
