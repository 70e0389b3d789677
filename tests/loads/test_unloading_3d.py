"""Laws without memory say so when the piles come back, though every action only grows."""

import pytest

import fem_pile as fp
from tests.continuum.small import ELASTIC, SMALL

BASE = SMALL.updated({"analysis.interface": "bonded", "analysis.fields": False, "load": None})
CRACKING = {"pile.moment_curvature": {"curvature": [2e-5, 2e-3], "moment": [2, 100]}}


@pytest.mark.parametrize("changes", [{}, ELASTIC | CRACKING], ids=["soil", "pile"])
@pytest.mark.parametrize(
    ("stages", "warned"),
    [
        ([{"H": 30}, {"M": -15}], True),
        ([{"H": 30}, {"M": 15}], False),
        ([{"V": 20}, {"H": 10}, {"H": 60}], False),
    ],
)
def test_a_moment_that_undoes_a_force_is_unloading(changes, stages, warned):
    result = fp.solve(BASE.updated(changes | {"stage": stages}))
    assert any("along its loading curve" in text for text in result.warnings) == warned
