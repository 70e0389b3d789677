"""Whole runs against closed forms and independent solutions."""

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.continuum.model.body import fraction_above
from fem_pile.continuum.prepare import make_mesh, make_model
from fem_pile.continuum.solving.linear import solve_bonded
from fem_pile.progress import Timings
from tests.continuum.axisymmetric import sway_per_force
from tests.continuum.piles import BOX, PAIR, ROOT, layers, make, rows, solve

pytestmark = pytest.mark.slow


def mindlin_sway(points, c, G, nu):
    """Mindlin (1936): movement along a unit horizontal force at depth c in a half-space."""
    x, y, z = (points * [1, 1, -1]).T
    R1, R2 = (np.sqrt(x**2 + y**2 + (z + at) ** 2) for at in (-c, c))
    terms = (3 - 4 * nu) / R1 + 1 / R2 + x**2 / R1**3 + (3 - 4 * nu) * x**2 / R2**3
    terms += 2 * c * z / R2**3 * (1 - 3 * x**2 / R2**2)
    terms += 4 * (1 - nu) * (1 - 2 * nu) / (R2 + z + c) * (1 - x**2 / (R2 * (R2 + z + c)))
    return terms / (16 * np.pi * G * (1 - nu))


@pytest.mark.parametrize(("cells", "refinement"), [("tetrahedra", 0), ("bricks", 1)])
def test_mindlins_point_load(cells, refinement):
    """A solid pile of the soil's own modulus leaves a plain half-space; load one node of it.

    Bricks are graded for a load along the shaft, and are longer than tetrahedra about this one.
    """
    case = make(pile__model="solid", pile__E=2e4, mesh={"cells": cells, "refinement": refinement})
    foundation, mesh = make_mesh(case)
    model = make_model(case, foundation, mesh)
    on_plane = mesh.surface_nodes("symmetry")
    node = on_plane[np.linalg.norm(mesh.points[on_plane] - [0, 0, -3], axis=1).argmin()]
    loads = np.zeros((model.size, 1))
    loads[3 * node] = 1.0
    stiffness = model.cell_stiffness(model.body.elastic_tangent())
    u = solve_bonded(model, "auto", 1, loads, stiffness, Timings()).columns[
        : mesh.points.size : 3, 0
    ]
    offset = mesh.points - mesh.points[node] * [1, 0, 0]
    distance = np.linalg.norm(mesh.points - mesh.points[node], axis=1)
    ring = (distance > 1) & (distance < 5)
    error = u[ring] / mindlin_sway(offset[ring], -mesh.points[node, 2], 2e4 / 2.6, 0.3) - 1
    assert np.sqrt(np.mean(error**2)) < 0.01 and np.abs(error).max() < 0.03


@pytest.mark.parametrize(("model", "tolerance"), [("beam", 0.001), ("solid", 0.003)])
def test_artas_cantilever_follows_beam_theory(model, tolerance):
    """The overhang of a pile in rigid ground. The table's beam has no shear strain."""
    pile = {"shape": "box", "width": 0.154, "wall": 0.0055, "EI": 2919.0, "EA": 771540.0}
    result = solve(
        pile=pile | {"length": 0.4, "overhang": 2.0, "model": model},
        layer=layers((1, 1e13)),
        domain={"length": 1, "width": 1, "depth": 1},
        load__H=20,
    )
    table, found = rows("arta1992_cantilever"), result.piles[0]
    x = np.array([float(row["distance_from_free_end_m"]) for row in table])
    bending = np.array([float(row["recalc_deflection_mm"]) for row in table]) / 1e3
    expected = bending + 20 * (2 - x) / result.case.pile.section().GA
    deflection = np.interp(x - 2, found.depth, found.deflection)
    assert deflection == pytest.approx(expected, abs=tolerance * expected[-1])
    assert np.interp(x - 2, found.depth, found.moment) == pytest.approx(20 * x, abs=1e-4)


def test_undrained_reference_pile_at_the_default_mesh():
    row = next(row for row in rows("elastic_single_pile") if row["case"] == "undrained")
    result = solve(
        pile={"width": 1, "length": 25, "E": 1e7, "nu": 0.2, "model": "solid"},
        layer=[{"bottom": 25, "E": 1e4, "nu": 0.49}],
        analysis__stiffness_matrix=True,
        mesh__refinement=0,
    )
    found = np.linalg.inv(result.stiffness_matrix)[[0, 0, 4, 2], [0, 4, 4, 2]]
    assert found == pytest.approx([float(value) for value in list(row.values())[-4:]], rel=0.01)


def test_artas_group_at_the_default_mesh():
    row, changes = rows("elastic_arta_geometry")[1], {"analysis.stiffness_matrix": False}
    result = fp.solve(fp.read_case(ROOT / "meshes" / "arta_group.toml", changes))
    pile, H = result.piles[1], result.head.H
    assert result.head.stiffness / 1e3 == pytest.approx(float(row["stiffness_MN_m"]), rel=0.01)
    assert pile.head_moment / H == pytest.approx(float(row["head_moment_per_load_m"]), rel=0.01)
    assert pile.head_axial / H == pytest.approx(float(row["head_axial_per_load"]), rel=0.01)
    assert pile.max_moment / H == pytest.approx(float(row["max_shaft_moment_per_load_m"]), rel=0.03)


@pytest.mark.parametrize(
    "ground",
    [
        {"layer": layers((0.3, 1e6), (9, 5e3))},
        {"layer": layers((8, 1e5), (9, 2e3))},
        {"layer": layers((2, 5e3), (9, 2e6))},
        {"zone": [{"radius": 0.45, "depth": 2, "factor": 0.1}]},
    ],
    ids=["stiff crust", "deep soft ground", "rock socket", "soft zone"],
)
def test_contrasting_ground_against_fourier_elements(ground):
    case = make(pile__model="solid", pile__length=5, mesh__refinement=0, **ground)
    assert fp.solve(case).head.displacement == pytest.approx(100 * sway_per_force(case), rel=0.01)


def test_paved_bricks_agree_with_tetrahedra():
    zones = [{"radius": 1.2, "depth": 1.5, "factor": 0.3}]
    bricks, tetrahedra = (
        solve(group=PAIR, zone=zones, domain=BOX, mesh={"cells": cells, "refinement": -1}).head
        for cells in ("bricks", "tetrahedra")
    )
    assert bricks.displacement == pytest.approx(tetrahedra.displacement, rel=0.01)


@pytest.fixture(scope="module")
def whole():
    return solve(mesh__refinement=-1)


@pytest.mark.parametrize(
    "bottoms", [[0.001], [0.02], [3.0], [3.001], (np.arange(1, 7) / 2).tolist()], ids=str
)
def test_splitting_a_layer_changes_nothing(bottoms, whole):
    split = solve(mesh__refinement=-1, layer=layers(*[(depth, 2e4) for depth in (*bottoms, 30)]))
    assert split.head.displacement == pytest.approx(whole.head.displacement, rel=0.005)


def test_a_layer_too_thin_to_mesh_still_counts_and_is_reported():
    plain, skinned = (solve(domain=BOX, layer=layers((0.005, E), (9, 2e4))) for E in (2e4, 2e5))
    assert 0.9 < skinned.head.displacement / plain.head.displacement < 0.995
    assert any(warning.startswith("layer[1]: thinner") for warning in skinned.warnings)


def test_share_of_a_cell_above_a_depth():
    corners = np.array([[0.0, 1, 1, 1], [0, 0, 0, 1], [0, 0, 1, 1], [1, 2, 2, 3], [-2, -1, 0, 0]])
    assert fraction_above(corners, 0.5) == pytest.approx([1 / 8, 7 / 8, 1 / 2, 0, 1])


def test_a_zone_or_trench_that_fills_the_box_replaces_its_soil():
    soft = solve(domain=BOX, layer=layers((9, 1e4)), mesh__active_length=3).head.displacement
    for ground in (
        {"zone": [{"radius": 50, "depth": 50, "factor": 0.5}]},
        {"trench": {"length": 20, "width": 20, "layer": layers((9, 1e4))}},
    ):
        found = solve(domain=BOX, mesh__active_length=3, **ground).head.displacement
        assert found == pytest.approx(soft, rel=0.005)


def test_each_restraint_released_softens_the_box():
    boxes = [{}, {"sides": "roller"}, {"sides": "free"}, {"sides": "free", "ends": "free"}]
    assert (np.diff([solve(domain=BOX | box).head.displacement for box in boxes]) > 0).all()
