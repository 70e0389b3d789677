"""The declarations of `fem_pile.usage`, on generated cases and against the list of all keys."""

import re
from contextlib import suppress

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.case import lookup
from fem_pile.case.choices import SOILS
from fem_pile.methods import METHOD_CODE
from fem_pile.usage.keys import with_sources
from fem_pile.usage.soil_models import LAW_KEYS
from fem_pile.usage.springs import SOIL_KEYS
from fem_pile.winkler.curves.models import MODELS
from tests.case.tracking import solve_tracked
from tests.relations.drawing.cases import draw_case, numbered_dice
from tests.relations.running import dotted, leaves, outcome_of, read
from tests.relations.test_keys import tables_in
from tests.tolerance import ROUNDING

# The generator gives little that a method does not need, so these are added to its cases.
SPARE = {
    "layer": {"cohesion": 3, "phi": 30, "su": 60, "K0": 0.8, "nu": 0.3, "E": 2e4, "OCR": 1.5},
    "py": {"eps50": 0.01, "J": 0.3, "k": 1e4, "cycles": 20, "rqd": 50, "softening": True},
    "pile": {"E": 3e7, "EA": 5e6, "GA": 2e6, "yield_moment": 1e5},
    "cap": {"nu": 0.2, "GJ": 1e5, "EA": 1e7},
    "winkler": {"georgiadis": False, "p_delta": True, "yielding": False},
}
SOLVED = {"winkler": 20, "classical": 12}


def with_spare_keys(family: str, number: int) -> dict:
    dice = numbered_dice(0, family, number)
    data = draw_case(dice, family)
    tables = [(name, data.setdefault(name, {})) for name in ("pile", "cap", "winkler")]
    for layer in data["layer"]:
        tables.append(("layer", layer))
        if isinstance(layer.get("py"), dict):
            tables.append(("py", layer["py"]))
    for name, table in tables:
        for key, value in dice.some(35, **SPARE[name]).items():
            if not (key == "E" and table.keys() & {"G0", "modulus_factor"}):
                table.setdefault(key, value)
    data["mesh"] = {"elements": 20}
    return data


def another(value):
    """A value of the same kind, a little smaller or negated. Words stay."""
    if isinstance(value, bool):
        return not value
    if isinstance(value, list):
        return [another(item) for item in value]
    if isinstance(value, int):
        return value + 1
    return 0.9 * value if isinstance(value, float) else value


def with_other_values(case: fp.Case, keys) -> fp.Case:
    """The case with each of the keys changed, if it stays valid."""
    data = case.to_dict()
    changes = {}
    for key in keys:
        with suppress(fp.CaseError):  # a default that is given need not be stored
            changes[key] = another(lookup(data, key))
    with suppress(fp.CaseError):
        return case.updated(changes)
    for key, value in changes.items():
        with suppress(fp.CaseError):
            case = case.updated({key: value})
    return case


def numbers(result: fp.Result) -> list:
    """The arrays of a result, with 0 for a value that the method does not give."""
    arrays = [
        [[head.H, head.M, head.V] for head in result.steps],
        [[head.displacement, head.rotation, head.settlement, head.twist] for head in result.steps],
    ]
    if result.stiffness_matrix is not None:
        arrays.append(result.stiffness_matrix)
    for pile in result.piles:
        arrays += [pile.deflection, pile.moment, pile.soil_reaction]
    return [np.nan_to_num(array) for array in arrays]


@pytest.mark.parametrize("family", SOLVED)
def test_declared_keys_are_read_and_listed_keys_change_no_number(family, tmp_path):
    compared = 0
    for number in range(SOLVED[family]):
        data = with_spare_keys(family, number)
        first = outcome_of(lambda data=data: solve_tracked(read(data, tmp_path / "case.toml")))
        if first.status != "solved":
            continue
        result = first.result
        changed = with_other_values(result.case, result.unused)
        for found, expected in zip(numbers(fp.solve(changed)), numbers(result), strict=True):
            # Unused readings still divide the classical methods' integrals, which are exact.
            bound = ROUNDING * np.abs(expected).max()
            assert np.abs(found - expected).max() <= bound, (number, result.unused)
        compared += changed != result.case
    assert compared > SOLVED[family] / 2


# Keys that no method's declaration mentions, and why.
NEVER_READ = {
    "title layer.name profile.name profile.notes": "labels",
    "layer.py.file layer.reduction.file profile.file": "read into other keys, and then dropped",
    "classical.subgrade_modulus classical.fixity_depth": "only the hand methods read them",
    "classical.pile_material classical.adhesion_factor": "only the capacity reads them",
}
DRAWN = {"winkler": 600, "continuum": 600, "classical": 30}


def kind_of(key: str) -> str:
    """One name for a key in any layer, segment or profile."""
    key = re.sub(r"\.\d+", "", key)
    key = key.replace("trench.layer.", "layer.").replace("layer.profile.", "profile.")
    return re.sub(r"segment\.(?=concrete|moment_curvature)", "", key)


def all_keys(table: type, prefix: str = "") -> set[str]:
    """The kinds of all the keys that a table and the tables inside it can have."""
    keys = set()
    for name, field in table.model_fields.items():
        inner = next(tables_in(field.annotation), None)
        keys |= all_keys(inner, f"{prefix}{name}.") if inner else {kind_of(prefix + name)}
    return keys


def test_every_case_key_is_declared_by_a_method_or_exempt(tmp_path):
    exempt = set(" ".join(NEVER_READ).split())
    wanted = all_keys(fp.Case) - exempt
    declared = set()
    for family, count in DRAWN.items():
        for number in range(count):
            data = draw_case(numbered_dice(0, family, number), family)
            given = {kind_of(dotted(path)) for path, _ in leaves(data)}
            if number >= 30 and given & wanted <= declared:
                continue
            with suppress(fp.CaseError):
                case = read(data, tmp_path / "case.toml")
                keys = METHOD_CODE[case.analysis.method]().keys_read(case)
                if "layer.law" in given:  # a user's law counts as reading any key of its layer
                    keys = {key for key in keys if key.endswith(".law")}
                declared |= set(map(kind_of, with_sources(case, keys)))
    assert not wanted - declared, "declare these in fem_pile/usage, or exempt them with a reason"
    assert not declared & exempt
    assert exempt <= all_keys(fp.Case)


def test_every_model_has_a_declaration():
    assert SOIL_KEYS.keys() == MODELS.keys()
    assert {"elastic", *LAW_KEYS} == SOILS.keys()
