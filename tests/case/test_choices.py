"""Each name that a case may choose has its code, and its features are real ones."""

import pytest

import fem_pile as fp
from fem_pile.case.choices import METHODS, SOILS
from fem_pile.case.screen import _features
from fem_pile.case.tables.springs import Model
from fem_pile.materials.soil_models import SOIL_CODE
from fem_pile.methods import METHOD_CODE
from fem_pile.winkler.curves.models import MODELS

CASE = fp.Case(pile={"width": 0.5, "length": 8, "E": 3e7}, layer=[{"bottom": 9}])


@pytest.mark.parametrize("name", METHODS)
def test_a_method_has_its_code_and_names_real_features(name):
    assert METHOD_CODE[name]().linear_soil(CASE) is True
    method = METHODS[name]
    assert {*method.models, *method.ignores} <= set(_features(CASE))


def test_each_soil_model_has_its_code():
    assert set(SOIL_CODE) == set(SOILS)


def test_each_spring_family_is_known_to_the_case_with_its_keys():
    assert set(Model.__args__) == set(MODELS)
    keys = {key for model in MODELS.values() for key in model.keys.split()}
    assert keys <= set(fp.PyCurve.model_fields)
