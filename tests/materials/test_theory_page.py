"""The worked example of docs/theory/hardening.md, and the law as programmed from that page."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.case import Profile
from fem_pile.cli import main
from fem_pile.materials.element_tests import Specimen
from tests.materials.theory_page import Clay, Sand, element_test

PAGE = (Path(__file__).parents[2] / "docs/theory/hardening.md").read_text("utf-8")
(CASE,) = re.findall(r"^```toml\n(.*?)^```", PAGE, re.M | re.S)
FOUR_DIGITS = 6e-4
FROM_THE_PAGE = {
    "layer[1]": Clay(vertical=4 * 19 - 2 * 9.81, su=60, G0=4e4, K0=0.7, plasticity=25, OCR=2),
    "layer[2]": Sand(vertical=10 * 19 + 5 * 20 - 13 * 9.81, density=0.75, G0=12e4, p_m=0.1 * 19),
}
MONOTONIC = ["simple_shear", "compression", "extension"]


def table(first_heading):
    """The rows of one of the page's tables, as text."""
    text = PAGE[PAGE.index(f"| {first_heading} |") :].split("\n\n")[0]
    text = text.replace("−", "-").replace(",", "")
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()[2:]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worked")
    (folder / "element.toml").write_text(CASE, "utf-8")
    return folder


@pytest.fixture(scope="module")
def written(folder):
    """The rows that `fem-pile soil` writes, by layer and test."""
    assert main(["soil", str(folder / "element.toml"), "--out", str(folder / "element")]) == 0
    rows = pd.read_csv(folder / "element/element_tests.csv")
    return dict(list(rows.groupby(["layer", "test"])))


@pytest.mark.slow
@pytest.mark.parametrize("layer", FROM_THE_PAGE)
@pytest.mark.parametrize("test", [*MONOTONIC, "cycle"])
def test_the_law_programmed_from_the_page_matches_the_command(written, layer, test):
    """The page has exact roots where the code bisects, and says how much that changes."""
    rows = written[layer, test]
    triaxial = test in ("compression", "extension")
    stress, volume = element_test(FROM_THE_PAGE[layer], triaxial, rows.strain.to_numpy())
    assert rows.stress_kPa.to_numpy() == approx(stress, abs=2e-3 * np.abs(stress).max())
    assert rows.volumetric_strain.to_numpy() == approx(
        volume, abs=2e-3 * np.abs(volume).max() + 1e-8
    )


@pytest.mark.slow
def test_the_stresses_on_the_page_are_those_that_the_command_writes(written):
    strains, *columns = np.array(table("Strain | Clay: simple shear"), dtype=float).T
    tests = [written[layer, test] for layer in FROM_THE_PAGE for test in MONOTONIC]
    for rows, printed in zip(tests, columns, strict=True):
        assert np.interp(strains, rows.strain.abs(), rows.stress_kPa) == approx(printed, abs=0.006)

    cycle, compression = np.array([row[1:] for row in table("Value | Clay")], dtype=float)
    for layer, stress, volume in zip(FROM_THE_PAGE, cycle, compression, strict=True):
        assert written[layer, "cycle"].stress_kPa.iloc[-1] == approx(stress, rel=FOUR_DIGITS)
        last_volume = written[layer, "compression"].volumetric_strain.iloc[-1]
        assert last_volume == approx(volume, rel=FOUR_DIGITS, abs=6e-9)


def test_the_parameters_on_the_page_follow_from_its_equations():
    names = "vertical K0 p G0 K tau_f tau_0 gamma_70 gamma_50 gamma_f a y_0 b n"
    names += " p_m beta max_dilation"
    for name, row in zip(names.split(), table("Parameter"), strict=True):
        for soil, printed in zip(FROM_THE_PAGE.values(), row[1:], strict=True):
            if printed:
                assert getattr(soil, name) == approx(float(printed), rel=FOUR_DIGITS), name


def test_the_elements_on_the_page_are_those_of_the_code(folder):
    case = fp.read_case(folder / "element.toml")
    profile = Profile(case.layer, case.water)
    clay = Specimen(case, profile, 0, 4.0).law
    sand = Specimen(case, profile, 1, 15.0).law
    computed = [clay.moduli, clay.radii, sand.moduli, sand.radii, sand.dilation_shares]
    _, *columns = np.array(table("$i$"), dtype=float).T
    for values, printed in zip(computed, columns, strict=True):
        assert values[:, 0] == approx(printed, rel=FOUR_DIGITS)
