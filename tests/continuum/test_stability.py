"""A force must not carry a 3D run over a peak of its load curve."""

import numpy as np
import pytest

import fem_pile as fp

pytestmark = pytest.mark.slow

# The shear stress peaks at a strain of 0.002, loses a third, and later rises far beyond its peak.
STRAIN = np.array([0.002, 0.004, 0.02, 0.04, 0.1])
STRESS = np.array([0.002, 0.002, 0.0012, 0.0012, 0.006])


def stub(**load):
    """A rigid stub pulled out of a tight box, so that all its soil passes the peak together."""
    table = {"strain": STRAIN.tolist(), "ratio": (STRESS / STRAIN).tolist()}
    return fp.Case(
        analysis={"soil": "reduced_modulus", "stiffness_matrix": False, "fields": False},
        pile={"shape": "square", "width": 1, "length": 1, "E": 1e9},
        layer=[{"bottom": 2, "E": 1e4, "nu": 0.3, "reduction": table}],
        domain={"length": 1.6, "width": 1.6, "depth": 1.3, "base": "free"},
        mesh={"refinement": -4},
        load=load,
    )


def test_a_force_beyond_the_first_peak_stops_there():
    plateau = 1e4 / 2.6 * 0.002 * 4 * 1.3  # the peak stress on the area of the stub's column
    with pytest.raises(fp.AnalysisError, match=r"peak|plateau") as caught:
        fp.solve(stub(V=1.8 * plateau))
    result = caught.value.result
    assert result.stop.reason == "collapse"
    assert result.head.settlement < 0.02 * 0.3  # short of the trough, in soil 0.3 m thick
    assert 0.7 * plateau < result.head.V < 1.3 * plateau


def test_a_force_below_the_peak_is_reached():
    assert fp.solve(stub(V=20)).head.V == 20
