"""Defaults, and p-y input that is easily misread."""

import numpy as np
import pytest
from pytest import approx

import fem_pile as fp
from fem_pile.winkler import py_curves

PCI = 271.4471
POINTS = [(0, 2.5, 20), (0, 10, 45), (4.5, 2.5, 160), (4.5, 10, 450)]


@pytest.fixture
def from_file(make, tmp_path):
    def from_file(header, rows):
        path = tmp_path / "py.csv"
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
        return make({"model": "table", "file": str(path)})

    return from_file


def inline(y, p, **keys):
    return {"model": "table", "curves": [{"depth": 0, "y": y, "p": p}], **keys}


def p_at(case, y):
    return py_curves(case, [8], y)[0].p


@pytest.mark.parametrize(
    "model, key, values",
    [
        ("reese_sand", "phi", np.arange(25, 42, 0.1)),
        ("matlock_soft_clay", "su", 10 * 1.02 ** np.arange(190)),
        ("stiff_clay_below_water", "su", 10 * 1.02 ** np.arange(190)),
    ],
)
def test_no_default_jumps(make, model, key, values):
    case = make(model)
    p = [p_at(case.updated({f"layer.1.{key}": value}), [1e-7, 1e-3]) for value in values]
    growth = np.diff(np.log(p), axis=0)
    assert growth.min() > -1e-12 and growth.max() < 0.035


@pytest.mark.parametrize(
    ("phi", "water", "k"),
    # Submerged: the API's table as commonly quoted, from memory. Dry: openpile's fit to its chart.
    [
        (20, 0, 5400),
        (25, 0, 5400),
        (35, 0, 22000),
        (40, 0, 45000),
        (35, 20, 39280),
        (40, 20, 78860),
    ],
)
def test_api_sand_takes_its_k_from_the_apis_chart(make, phi, water, k):
    case = make("api_sand", {"layer.1.phi": phi, "water.depth": water})
    assert p_at(case, 1e-7) == approx(k * 8e-7, rel=0.05 if water == 0 else 1e-3)


def test_reeses_values_stand_at_the_middle_of_their_classes(make):
    reese = {"model": "api_sand", "k_chart": "reese"}
    for phi, dry, wet in ((27, 25, 20), (33, 90, 60), (39, 225, 125)):
        for water, k in ((20, dry), (0, wet)):
            case = make(reese, {"layer.1.phi": phi, "water.depth": water})
            assert p_at(case, 1e-7) == approx(k * PCI * 8e-7)
    for su, eps50, k in ((72, 0.007, 500), (144, 0.005, 1000), (288, 0.004, 2000)):
        case, y = make("stiff_clay_below_water", {"layer.1.su": su}), [1e-7, 0.002, 0.01]
        stated = case.updated({"layer.1.py.eps50": eps50, "layer.1.py.k": k * PCI})
        assert p_at(case, y) == approx(p_at(stated, y))


@pytest.mark.parametrize("given, used, chart", [(None, "A", 0.6), ("A", "A", 0.6), ("b", "B", 0.3)])
def test_either_coefficient_in_yp(make, given, used, chart):
    py = {"model": "stiff_clay_below_water", "loading": "cyclic", "eps50": 0.005, "k": 1e5}
    case, yp = make(py | {"yp_coefficient": given}, {"load.H": 50}), 4.1 * chart
    ratios = p_at(case, 0.004 * yp * np.array([0.45, 9])) / (11 * 60 * 0.8)
    assert ratios == approx([0.3, 0.936 * 0.3 - 0.102 * yp], abs=3e-4)  # equations 22 and 24
    result = fp.solve(case)
    assert result.details["yp_coefficient"] == {"layer[1]": used}
    assert any("yp_coefficient" in warning for warning in result.warnings) == (given is None)


@pytest.mark.parametrize(
    "py, words",
    [
        ({"k": "50 pci"}, "needs n = 1, or the key k1"),
        ({"k": ["5 MN/m3", "9 MN/m3"]}, "needs n = 1"),
        ({"k": "5 MPa", "n": 1}, "remove n = 1"),
        ({"k0": "50 pci"}, "give it as k1"),
        ({"k1": "5 MPa"}, "give it as k0"),
        ({"model": "api_sand", "k": "5 MPa"}, "force per volume"),
    ],
)
def test_k_of_the_other_kind_is_named(make, py, words):
    with pytest.raises(fp.CaseError, match=words):
        make({"model": "linear"} | py)


@pytest.mark.parametrize("py", [{"k": "50 pci", "n": 1}, {"k1": "50 pci"}])
def test_k_in_pci(make, py):
    T = (5e5 / (50 * PCI)) ** 0.2
    head = fp.solve(make({"model": "linear"} | py)).head
    assert head.displacement == approx(2.435 * 200 * T**3 / 5e5, rel=3e-3)  # Matlock and Reese


def test_two_curves_at_one_depth(make, from_file):
    curve = {"depth": 2, "y": [0.01], "p": [50]}
    with pytest.raises(fp.CaseError, match=r"curves\[2\].depth = 2.0: two curves have this depth"):
        make({"model": "table", "curves": [curve, curve]})
    for more in ([(4.5, 2.5, 90), (4.5, 10, 200)], [(4.5, 0, 0), (4.5, 20, 200)]):
        with pytest.raises(fp.CaseError, match=r"two curves at depth 4\.5"):
            from_file("depth,y (mm),p", POINTS + more)
    with pytest.raises(fp.CaseError, match="outward from 0"):
        from_file("depth,y (mm),p", POINTS[::-1])


def test_unstated_millimetres(make, from_file):
    def warned(case, words='"y (mm)"'):
        return any(words in warning for warning in fp.solve(case).warnings)

    assert warned(from_file("depth,y,p", POINTS))
    assert not warned(from_file("depth,y (mm),p", POINTS))
    deep = [(1000 * depth, y, p) for depth, y, p in POINTS]
    assert warned(from_file("depth,y (mm),p", deep), '"depth (mm)"')
    y, p = [0.1, 0.5, 2, 10], [20, 60, 150, 300]  # the first point alone could be in metres
    assert warned(make(inline(y, p)))
    assert not warned(make(inline(y, p, y_multiplier=1e-3)))
    assert not warned(make(inline([0.01, 100], [200, 200])))  # a far point only extends a plateau


def test_the_opposite_sign(make, from_file):
    cases = [
        from_file("depth,y (mm),p", [(depth, y, -p) for depth, y, p in POINTS]),
        make(inline([0.01, 0.02], [-100, -150])),
        make(inline([-0.01, -0.02], [100, 150])),
    ]
    for case in cases:
        with pytest.raises(fp.CaseError, match="p is positive where the soil resists"):
            fp.solve(case)
    one_reversed = [(0, 10, -20), (0.9, 10, -40), (1, 10, 100), (4.5, 10, 450)]
    assert "check its sign" in " ".join(
        fp.solve(from_file("depth,y (mm),p", one_reversed)).warnings
    )


def test_layers_that_share_a_cause_share_a_warning(make):
    py = {"model": "api_clay", "k": 5}
    layers = [{"bottom": 2 * i, "su": 30 * i, "unit_weight": 18, "py": py} for i in range(1, 9)]
    warnings = fp.solve(make("api_clay", {"layer": layers})).warnings
    assert [sum(key in warning for warning in warnings) for key in ("py.eps50", "py.k")] == [1, 1]
