"""`Result.unused` against what changing each key does."""

import json

import pytest

import fem_pile as fp
from fem_pile.case import lookup
from tests.case.tracking import solve_tracked
from tests.tolerance import ROUNDING, TIGHT, solver_error

SOIL = {"nu": 0.3, "unit_weight": 19, "phi": 32, "cohesion": 4, "dilation": 2, "tension": 1}
SOIL |= {"K0": 0.8, "criterion": "tresca"}
SOIL |= {"reduction": {"model": "hyperbolic", "exponent": 0.9, "min_confinement": 5}}
SAND = {"model": "api_sand", "k": 2e4, "loading": "static", "p_multiplier": 0.9, "eps50": 0.01}
CLAY = {"model": "api_clay", "eps50": 0.01, "J": 0.3, "y_multiplier": 1.1, "k": 1e4}
# Three piles in sand over clay, above a layer that they do not reach.
CASE = {
    "analysis": {"soil": "elastic", "interface": "bonded", "solver": "auto", "tolerance": 1e-4}
    | {"stiffness_matrix": True, "fields": False},
    "pile": {"shape": "box", "width": 0.5, "wall": 0.02, "length": 6, "overhang": 0.3}
    | {"E": 2e8, "nu": 0.3, "EI": 1.5e5, "GA": 1e6, "model": "beam"},
    "group": {"columns": 3, "rows": 1, "spacing": 2, "row_spacing": 3},
    "cap": {"model": "beam", "EI": 1e5, "EA": 1e7, "GJ": 1e5, "nu": 0.2, "E": 3e7}
    | {"thickness": 0.5, "edge": 0.3},
    "water": {"depth": 0.3, "unit_weight": 10},
    "layer": [
        {"bottom": 1, "E": 2e4, **SOIL, "py": SAND},
        {"bottom": 9, "E": 3e4, "su": 35, **SOIL, "py": CLAY},
        {"bottom": 20, "E": 5e4, "su": 90, **SOIL, "py": CLAY},
    ],
    "gap": {"friction": 0.4, "adhesion": 5},
    "load": {"H": 500, "M": 10, "V": 100, "head": "free", "steps": 1, "history": [1]},
    "mesh": {"refinement": 0, "order": 2, "symmetry": True, "extent": 30, "active_length": 3}
    | {"elements": 12},
    "winkler": {"georgiadis": False, "p_delta": True, "p_multipliers": [0.8]}
    | {"axial_stiffness": 2e5},
    "classical": {"soil_yield": False, "subgrade_modulus": 1e4, "fixity_depth": 2}
    | {"pile_material": "steel", "adhesion_factor": 0.5},
}
OTHER = {
    **{"soil": "plastic", "interface": "gap", "solver": "multigrid", "tolerance": 1e-10},
    **{"shape": "pipe", "pile.model": "solid", "cap.model": "rigid", "criterion": "von_mises"},
    **{"reduction.model": "power", "loading": "cyclic", "head": 1e4, "history": [0.5]},
    **{"layer.1.py.model": "reese_sand", "py.model": "matlock_soft_clay", "refinement": 1},
    **{
        "order": 1,
        "columns": 2,
        "rows": 2,
        "steps": 2,
        "elements": 30,
        "pile_material": "concrete",
    },
    **{"p_multipliers": [0.6], "axis": "weak", "movement": [[0, 0.02], [3, 0]], "base": "roller"},
    **{"group.rake": [0, 4], "rake_y": [0, 0], "py.A": 0.5, "py.B": 0.4, "py.cycles": 9},
    **{"extrapolate": "constant", "yp_coefficient": "B", "py.n": 2, "positions": [[0, 0], [3, 0]]},
}
# A method reads these to learn that the pile ends above them, so they count as used.
BELOW_THE_TOE = {"layer.2.bottom", "layer.3.bottom"}


def keys(data, prefix=""):
    for name, value in data.items() if isinstance(data, dict) else enumerate(data, 1):
        if isinstance(value, dict) or (isinstance(value, list) and isinstance(value[0], dict)):
            yield from keys(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}"


def other(case, key):
    """Another valid value."""
    value = lookup(case.to_dict(), key)
    for end, choice in OTHER.items():
        if f".{key}".endswith(f".{end}"):
            return choice if choice != value else "static"
    return not value if isinstance(value, bool) else 0.9 * value


def numbers(result):
    profiles = [(pile.deflection, pile.moment, pile.axial, pile.extra) for pile in result.piles]
    found = [list(map(vars, result.steps)), profiles, result.stiffness_matrix, result.details]
    return json.dumps(found, default=lambda array: array.tolist())


def after_changing(case, changed, cache=None):
    return numbers(fp.solve(case.updated({key: other(case, key) for key in changed}), cache=cache))


@pytest.mark.parametrize(
    ("method", "yields"),
    [
        ("winkler", False),
        ("poulos", False),
        ("poulos", True),
        ("randolph", False),
        ("budhu_davies", False),
        ("budhu_davies", True),
    ],
)
def test_a_key_is_listed_if_and_only_if_it_changes_nothing(method, yields):
    changes = {"analysis.method": method, "classical.soil_yield": yields}
    case = fp.Case.from_dict(CASE).updated(changes)
    result = solve_tracked(case)
    assert after_changing(case, result.unused) == numbers(result)
    rest = set(keys(CASE)) - set(result.unused) - BELOW_THE_TOE
    if method == "winkler":  # Newton's last step lands far inside any tolerance
        rest.remove("analysis.tolerance")
    assert [key for key in rest if after_changing(case, [key]) == numbers(result)] == []


H_PILE = {"shape": "h", "width": 0.4, "wall": 0.02, "flange": 0.03, "section_depth": 0.45}
H_PILE |= {"axis": "strong", "length": 6, "E": 2e8, "EA": 5e6, "yield_moment": 5e3}
SEGMENT = [{"top": 0.5, "bottom": 2, "EI": 1e5, "EA": 4e6, "GA": 5e5}]
PUSHED = {"pile": H_PILE, "ground": {"scour": 0.2}, "load": {"displacement": 0.02, "rotation": 0.1}}
MOVING = {"pile": H_PILE | {"segment": SEGMENT}, "ground": {"movement": [[0, 0.01], [3, 0]]}}
CYCLIC = {"loading": "cyclic", "cycles": 50, "eps50": 0.01, "J": 0.3, "k": 1e4, "A": 0.6, "B": 0.3}
CYCLIC |= {"n": 1, "k0": 1e3, "k1": 1e3, "extrapolate": "secant", "yp_coefficient": "A"}
CURVES = "linear api_clay matlock_soft_clay api_sand reese_sand"
CURVES += " stiff_clay_above_water stiff_clay_below_water"
IN_TRENCH = {"length": 9, "width": 2, "layer": [{"bottom": 0.5, "E": 1e4, **SOIL, "py": SAND}]}
ONLY_3D = {"zone": [{"radius": 1, "depth": 2, "top": 0.1, "factor": 0.5}], "mesh": {"elements": 12}}
ONLY_3D |= {"domain": {"length": 50, "width": 50, "depth": 30, "base": "fixed"}}
RAKED = {"group": {"positions": [[-1, 0], [1, 0]], "rake": [-5, 5], "rake_y": [1, 2]}}
RAKED |= {"pile": H_PILE | {"rake": 3}, "winkler": {"shear_deformation": False}}


@pytest.mark.parametrize(
    ("method", "tables"),
    [
        *((name, PUSHED) for name in ("winkler", "poulos", "randolph", "budhu_davies")),
        ("poulos", MOVING),
        ("winkler", MOVING),
        ("winkler", MOVING | {"winkler": {"shear_deformation": True}}),
        ("winkler", ONLY_3D),
        ("winkler", RAKED),
        ("winkler", {"trench": IN_TRENCH}),
        *(
            ("winkler", {"layer": [{"bottom": 9, "su": 90, **SOIL, "py": CYCLIC | {"model": m}}]})
            for m in CURVES.split()
        ),
    ],
)
def test_so_too_for_the_keys_of_other_cases(method, tables):
    case = fp.Case.from_dict(CASE | tables).updated({"analysis.method": method})
    result = solve_tracked(case)
    listed = set(keys(tables)) & set(result.unused)
    assert after_changing(case, listed) == numbers(result)
    rest = set(keys(tables)) - listed - {"pile.shape", "layer.1.py.model", "layer.1.bottom"}
    rest -= {"trench.length", "trench.width"}  # read to learn that the piles stand inside
    assert [key for key in rest if after_changing(case, [key]) == numbers(result)] == []


SMALL = {"group": None, "cap": None, "pile.length": 2.5, "load.H": 20, "load.V": 5}
SMALL |= {"mesh.refinement": -4, "mesh.order": 1, "analysis.stiffness_matrix": False}


def in_3d(changes=None):
    return fp.Case.from_dict(CASE).updated(SMALL | (changes or {}))


@pytest.mark.parametrize(
    ("analysis", "used", "unused"),
    [
        ({}, "", "unit_weight su phi cohesion K0 dilation tension criterion reduction.exponent"),
        ({"soil": "reduced_modulus"}, "su reduction.exponent", "phi cohesion dilation tension"),
        ({"soil": "plastic"}, "su K0 tension criterion", "phi cohesion reduction.exponent"),
        ({"soil": "hardening"}, "su K0 unit_weight", "phi cohesion tension reduction.exponent"),
        ({"interface": "gap"}, "unit_weight K0", "cohesion dilation tension criterion"),
    ],
)
def test_in_3d_the_listed_keys_change_nothing_even_all_together(analysis, used, unused):
    case = in_3d({f"analysis.{key}": value for key, value in analysis.items()})
    case = case.updated(TIGHT | {"load.steps": 2})  # two steps give a tangent stiffness
    result = solve_tracked(case)
    assert not {f"layer.2.{key}" for key in used.split()} & set(result.unused)
    assert {f"layer.2.{key}" for key in unused.split()} <= set(result.unused)
    assert {"mesh.elements", "layer.1.py.k", "winkler.p_delta"} <= set(result.unused)
    assert ("gap.friction" in result.unused) == ("interface" not in analysis)
    changed = fp.solve(case.updated({key: other(case, key) for key in result.unused}))
    bound = solver_error(result, changed, displacement=True) if analysis else ROUNDING
    assert vars(changed.head) == pytest.approx(vars(result.head), rel=bound)
    for name in ("deflection", "moment", "axial"):
        expected = getattr(result.piles[0], name)
        found = getattr(changed.piles[0], name)
        assert found == pytest.approx(expected, abs=bound * abs(expected).max())


def test_in_3d_each_key_that_is_not_listed_changes_something():
    case, cache = in_3d({"analysis.stiffness_matrix": True}), {}
    result = fp.solve(case, cache=cache)
    # Choices of another model or mesh are left out for their cost.
    rest = [key for key in keys(CASE) if key.startswith(("layer", "water", "gap", "load", "pile"))]
    rest = set(rest) - {*result.unused, "pile.shape", "pile.model", "pile.width", "pile.length"}
    rest = [key for key in rest if not key.endswith("bottom")]
    assert [key for key in rest if after_changing(case, [key], cache) == numbers(result)] == []


def test_a_cache_leaves_the_list_as_it_is():
    zone = [{"radius": 0.6, "depth": 1, "factor": 0.5}]
    case, cache = in_3d({"zone": zone}), {}
    alone = fp.solve(case).unused
    assert not [key for key in alone if key.startswith(("zone", "pile")) or key.endswith(".nu")]
    for changes in ({}, {"load.H": 30}, {"pile.overhang": 1}, {"layer.1.E": 2.1e4}):
        assert fp.solve(case.updated(changes), cache=cache).unused == alone


def on_sand(**layer):
    sand = {"bottom": 25, "unit_weight": 19, "phi": 28, "py": {"model": "api_sand", "k": 1e4}}
    pile = {"width": 0.6, "length": 18, "E": 3e7}
    return fp.Case(title="A", pile=pile, layer=[sand | layer], load={"H": 100})


def test_defaults_and_labels_are_not_listed():
    case = on_sand(name="sand").updated({"load.H": 50})
    result = fp.solve(case, "winkler")
    assert (result.unused, result.warnings) == ((), ())
    assert fp.solve(case.updated({"mesh.order": 2}), "winkler").unused == ("mesh.order",)


def test_a_change_may_lean_on_a_default():
    assert on_sand().updated({"load.history.1": 2}).load.history == (2,)
    pair = on_sand().updated({"group": {"columns": 2, "spacing": 2}})
    assert len(pair.updated({"group.columns": None}).placements) == 1


def test_a_curve_shared_by_layers_is_told_apart():
    top = on_sand().layer[0]
    case = fp.Case(**dict(on_sand()) | {"layer": [top, top.model_copy(update={"bottom": 30})]})
    assert [key for key in fp.solve(case, "winkler").unused if ".py." in key] == [
        "layer.2.py.model",
        "layer.2.py.k",
    ]


@pytest.mark.parametrize("key", ["cohesion", "su"])
def test_a_strength_that_a_sand_curve_drops_is_warned_of(key):
    result = fp.solve(on_sand(K0=0.5, **{key: 30}), "winkler")
    assert set(result.unused) == {f"layer.1.{key}", "layer.1.K0"}
    (warning,) = result.warnings
    assert warning.startswith(f"layer[1].{key} is not used")
    elastic = fp.solve(on_sand(E=2e4, nu=0.3, **{key: 30}), "randolph")
    assert elastic.warnings == ()


@pytest.mark.parametrize("method", ["winkler", "poulos", "randolph", "budhu_davies"])
def test_a_shear_rigidity_that_does_not_count_is_warned_of(method):
    result = fp.solve(on_sand(E=2e4, nu=0.3).updated({"pile.GA": 5e4}), method)
    assert "pile.GA" in result.unused
    assert any(text.startswith("pile.GA is not used") for text in result.warnings)


def test_the_list_is_stored_and_reported(tmp_path):
    folder = fp.solve(on_sand(K0=0.5), "winkler").write(tmp_path)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary.pop("unused") == ["layer.1.K0"]
    assert "<li>layer.1.K0</li>" in (folder / "report.html").read_text("utf-8")
    assert fp.read_result(folder).unused == ("layer.1.K0",)
    (folder / "summary.json").write_text(json.dumps(summary))  # as the first release wrote it
    assert fp.read_result(folder).unused == ()


def test_only_an_estimate_of_phi_that_is_read_is_warned_of():
    case = on_sand(phi=None, relative_density=0.6, E=2e4, nu=0.3)
    on_springs = fp.solve(case, "winkler")
    assert any(text.startswith("layer[1].phi is not given") for text in on_springs.warnings)
    assert "layer.1.relative_density" not in on_springs.unused
    elastic = fp.solve(case, "randolph")
    assert elastic.warnings == ()
    assert "layer.1.relative_density" in elastic.unused
