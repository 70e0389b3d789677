"""A case is built whole: making one changes no table that already exists."""

import copy
import pickle

import pytest

import fem_pile as fp
from fem_pile.case import Placement, plausibility
from fem_pile.case.caution import Caution, phrase, worded
from fem_pile.case.derive import derived_case
from fem_pile.case.tables.layer import Origin
from fem_pile.errors import LocatedError

PILE = {"width": 0.6, "length": 12, "E": 3e7}
SAND = {"bottom": 20, "relative_density": 0.7, "unit_weight": 19}


def test_a_case_leaves_its_arguments_as_they_were(monkeypatch):
    monkeypatch.delattr(fp.Layer, "fill")
    layer = fp.Layer(**SAND)
    trench = fp.Trench(length=4, width=4, layer=[layer])
    before = copy.deepcopy(trench)
    case = fp.Case(pile=PILE, layer=[layer], trench=trench, analysis={"soil": "hardening"})
    plastic = derived_case(case, {"analysis.soil": "plastic"})
    assert trench == before
    assert layer.G0 is None
    assert plastic.layer[0].G0 == case.layer[0].G0 > 0
    assert plastic.trench.layer[0].G0 == case.trench.layer[0].G0 > 0
    assert plastic.layer[0].model_fields_set == SAND.keys()


def test_a_case_derives_the_moduli_of_a_copied_layer_afresh():
    layer = fp.Layer(bottom=20, E=1e4, nu=0.25).model_copy(update={"E": 2e4})
    assert pytest.approx(8e3) == fp.Case(pile=PILE, layer=[layer]).layer[0].G0


def test_the_released_ways_to_fill_a_layer_still_work():
    layer = fp.Layer(bottom=5, nu=0.25)
    layer.fill("G0", 1e4, Origin((), "a guess"))
    layer.fill_moduli()
    assert layer.E == 2.5e4
    assert layer.origin("G0").source == "a guess"
    assert layer.as_given() == fp.Layer(bottom=5, nu=0.25)


@pytest.mark.filterwarnings("ignore:A custom validator")
def test_a_subclass_with_its_own_constructor_has_its_layers_completed():
    class InSand(fp.Case):
        def __init__(self, **values):
            super().__init__(layer=[SAND], **values)

    assert InSand(pile=PILE).layer[0].phi == pytest.approx(33 + 3 * (5 * 0.7 - 1))


def test_an_error_in_completing_a_layer_names_its_key_from_the_top():
    light = SAND | {"unit_weight": 9}
    trench = {"length": 4, "width": 4, "layer": [light]}
    tables = {"pile": PILE, "water": {"depth": 0}, "analysis": {"soil": "hardening"}}
    with pytest.raises(fp.CaseError, match=r"^trench.layer\[1\].unit_weight = 9: lighter than"):
        fp.Case(layer=[SAND], trench=trench, **tables)


def test_an_error_with_fields_passes_between_processes():
    error = pickle.loads(pickle.dumps(LocatedError("a: b", "c: d")))
    assert (error.place, error.problem, str(error)) == ("a: b", "c: d", "a: b: c: d")


def test_no_position_is_a_negative_zero():
    grid = fp.Group(ny=2, spacing=2).placements()
    listed = fp.Group(positions=[[-0.0, -0.0]], rake=[-0.0]).placements()
    assert "-0.0" not in repr([*grid, *listed, Placement(-0.0, 1.0)])
    group = {"positions": [[-1.1, 0], [-2.2, 0], [3.3, 0]]}
    assert "-0.0" not in repr(fp.Case(pile=PILE, layer=[SAND], group=group).load_point)


def test_warnings_are_joined_over_the_numbers_in_a_phrase():
    def caution(number, name, share):
        source = phrase("{}, where {:.0f}%", name, share) + " are {clay}"
        return Caution(f"layer[{number}].kind", "{key} is from {source}", source=source)

    cautions = [caution(1, "CPT 1", 80), caution(2, "CPT 1", 95), caution(3, "CPT 2", 80)]
    assert worded(pickle.loads(pickle.dumps(cautions))) == [
        "layer[1, 2].kind is from CPT 1, where (80, 95)% are {clay}",
        "layer[3].kind is from CPT 2, where 80% are {clay}",
    ]


def test_layers_with_different_cone_factors_share_one_warning():
    cone = {"depth": [0, 20], "qt": [400, 1600]}
    layers = [{"bottom": 10 * n, "unit_weight": 18, "cpt": {"Nkt": 12 + n}} for n in (1, 2)]
    warnings = plausibility(fp.Case(pile=PILE, layer=layers, profile=cone))
    (of_su,) = [warning for warning in warnings if ".su " in warning]
    assert of_su.startswith("layer[1, 2].su")
    assert of_su.endswith("with Nkt = (13, 14)")
