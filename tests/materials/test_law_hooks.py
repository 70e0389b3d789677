"""The optional members of a law, as the solver finds them on a user's class."""

import numpy as np
import pytest

from fem_pile.materials import Law, Response, StressPrediction
from fem_pile.materials.law import kinked, partly_committed, secant_ratio, stabilised_tangent

STRAIN = np.zeros((1, 6))
RESPONSE = Response(np.zeros((1, 6)), np.eye(6)[None], {})
PREDICTION = StressPrediction(np.ones((1, 6)), {})


@pytest.mark.parametrize("bases", [(), (Law,)])
def test_a_law_without_hooks_has_the_defaults_whether_or_not_it_inherits(bases):
    law = type("Plain", bases, {})()
    state = {"plastic": np.ones(1)}
    assert not kinked(law)
    assert secant_ratio(law, state) is None
    assert partly_committed(law, state, {}, 0.5) is state
    assert stabilised_tangent(law, STRAIN, RESPONSE, PREDICTION) is RESPONSE.tangent


@pytest.mark.parametrize("bases", [(), (Law,)])
@pytest.mark.parametrize("name", ["stabilised_tangent", "steadied"])
def test_the_tangent_to_iterate_with_is_found_under_its_name_in_0_2_0_too(bases, name):
    def doubled(self, strain, response, prediction):
        return 2 * response.tangent

    law = type("Stiffened", bases, {name: doubled})()
    assert np.array_equal(
        stabilised_tangent(law, STRAIN, RESPONSE, PREDICTION), 2 * RESPONSE.tangent
    )
