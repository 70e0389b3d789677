"""The elastic spring under the toe, in ground that is known from close readings."""

import numpy as np
from pytest import approx

import fem_pile as fp


def test_one_reading_does_not_decide_the_spring_under_the_toe():
    """E = 30 ± 15 MPa, alternating every 2 cm, is ground of 30 MPa to a pile 1 m wide."""

    def settlement(scatter):
        depth = np.arange(301) * 0.02
        case = fp.Case(
            analysis={"method": "winkler"},
            pile={"width": 1, "length": 1.2, "E": 3e7},
            profile={"depth": depth, "E": 3e4 + scatter * (-1) ** np.arange(301)},
            layer=[{"bottom": 6, "nu": 0.3, "py": {"model": "linear", "k": 3e4}}],
            load={"V": 100},
        )
        return fp.solve(case).head.settlement

    for scatter in (1.5e4, -1.5e4):
        assert settlement(scatter) == approx(settlement(0), rel=0.01)
