"""Nonlinear piles against an independent program."""

import pytest

from verification.nonlinear_problems import references
from verification.nonlinear_problems.pull_out import COARSE

pytestmark = pytest.mark.slow

# A coarse mesh in clay is too stiff, so theory bounds its error from below, up to the reference's
# own. Sand has no such bound: its strength follows a pressure that a large cell smears. All the
# other bounds are regression values for this mesh, and no claim of accuracy.
ERRORS = {
    "clay_bonded": (-0.02, 0.10),
    "clay_gap": (-0.02, 0.05),
    "mises_bonded": (-0.02, 0.09),
    "sand_gap": (-0.04, 0.025),
    "square_clay_gap": (-0.02, 0.34),
    "square_sand_gap": (-0.02, 0.09),
}


@pytest.mark.parametrize("name", references.NAMES)
def test_a_coarse_mesh_is_near_the_converged_loads_and_moment(name):
    errors, (least, most) = references.errors(name, COARSE), ERRORS[name]
    assert least < min(errors) and max(errors) < most
