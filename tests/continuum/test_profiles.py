"""Profiles along the piles, and the fields."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from fem_pile.materials.elastic import TRACE
from tests.continuum.piles import BOX, layers, solve

pytestmark = pytest.mark.slow

STEEL = {"width": 0.6, "wall": 0.02, "length": 5, "overhang": 0.5, "E": 2e8}


def test_reaction_integrates_to_shear_and_slope_follows_rotation():
    pile = solve(pile__length=9, mesh__refinement=0, layer=layers((20, [0, 8e4]))).piles[0]
    taken = cumulative_trapezoid(pile.soil_reaction, pile.depth, initial=0)
    assert 100 - taken == pytest.approx(pile.shear, abs=2.0)
    slope = -np.gradient(pile.deflection, pile.depth)
    assert slope == pytest.approx(pile.rotation, abs=0.03 * pile.rotation[0])


@pytest.mark.parametrize("shape", ["pipe", "box", "h"])
def test_solid_and_beam_piles_agree(shape):
    beam, solid = (
        solve(
            pile=STEEL | {"shape": shape, "model": model}, load__V=200, mesh__refinement=-2
        ).piles[0]
        for model in ("beam", "solid")
    )
    for name in ("deflection", "rotation", "moment", "shear", "axial"):
        expected = getattr(beam, name)
        assert getattr(solid, name) == pytest.approx(expected, abs=0.015 * np.abs(expected).max())


def test_a_segment_bends_by_its_own_rigidity():
    common = {"pile__overhang": 2, "pile__GA": 1e10, "domain": BOX, "load": {"M": 50}}
    pile = solve(**common, pile__segment=[{"top": -1.5, "bottom": -0.4, "EI": 1e4}]).piles[0]
    top, bottom = np.interp([-1.5, -0.4], pile.depth, pile.rotation)
    assert top - bottom == pytest.approx(50 * 1.1 / 1e4, rel=1e-6)


@pytest.fixture(scope="module")
def fields():
    ground = {"layer": layers((1, 1e4), (9, 3e4)), "domain": BOX, "mesh__refinement": 0}
    solid = {"pile__model": "solid", "pile__overhang": 3}
    return solve(**ground, **solid, analysis__fields=True, load__V=500).fields


def test_stress_in_the_overhang_is_that_of_a_beam_in_paraviews_order(fields):
    x, y, z = fields.points.T
    chosen = (z > 1) & (z < 2)
    stress, A, I = fields.frames[0].point_data["stress"][chosen], np.pi * 0.09, np.pi * 0.3**4 / 4
    zz = (-500 / A - 100 * (3 - z) * x / I)[chosen]
    assert stress[:, 2] == pytest.approx(zz, abs=0.03 * np.abs(zz).max())
    core = np.hypot(x, y)[chosen] < 0.2
    assert stress[core].mean(axis=0)[3:] == pytest.approx([0, 0, 1.2 * 100 / A], abs=0.15 * 100 / A)


def test_fields_obey_each_materials_own_law(fields):
    data = fields.frames[0].point_data
    for name, E in (("layer_1", 1e4), ("layer_2", 3e4), ("pile_1", 3e7)):
        nodes = np.unique(fields.cells[fields.region == fields.region_names.index(name)])
        strain, stress = data["strain"][nodes], data["stress"][nodes]
        hooke = E / 1.3 * (strain + 0.75 * np.outer(strain @ TRACE, TRACE))
        assert data["modulus"][nodes] == pytest.approx(E, rel=1e-5)
        assert np.abs(stress - hooke).max() < 1e-5 * np.abs(stress).max()
