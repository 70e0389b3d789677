"""Generated tetrahedra: node order, volumes and awkward geometry; and refusals."""

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.cli import main
from fem_pile.continuum.prepare import make_mesh
from fem_pile.continuum.reuse import mesh_key
from fem_pile.elements.kernels import Cells
from fem_pile.elements.tetrahedra import EDGES
from fem_pile.meshing import describe, generate
from fem_pile.meshing.tetrahedra.counting import predicted_cells
from tests.continuum.piles import BOX, PAIR, ROOT, SOLID_CAP, TETRAHEDRA, layers, make, solve


def volumes(mesh):
    sums = np.bincount(mesh.region, Cells(mesh).weights.sum(axis=1), len(mesh.region_names))
    return dict(zip(mesh.region_names, sums, strict=True))


def zone(radius, depth=1.0):
    return {"radius": radius, "depth": depth, "factor": 0.5}


def test_edge_nodes_of_straight_cells_are_midpoints_and_volumes_exact():
    trench = {"length": 4, "width": 2, "layer": layers((1, 1e4))}
    pile = {"pile__shape": "square", "pile__model": "solid", "pile__overhang": 0.5}
    mesh = make_mesh(make(**pile, **TETRAHEDRA, cap=SOLID_CAP, domain=BOX, trench=trench))[1]
    nodes = mesh.points[mesh.cells]
    assert np.abs(nodes[:, 4:] - nodes[:, EDGES].mean(axis=2)).max() < 1e-9
    assert (np.linalg.det(nodes[:, 1:4] - nodes[:, :1]) > 0).all()
    whole = {"layer_1": 320 - 8 - 0.72, "trench_1": 8 - 0.36, "pile_1": 1.26, "cap": 1.44 * 0.8}
    assert volumes(mesh) == pytest.approx({name: value / 2 for name, value in whole.items()})


def test_a_raked_round_pile_keeps_its_volume_and_lies_on_its_axis():
    case = make(group={"rake": [30], "rake_y": [-20]}, pile__model="solid", domain=BOX)
    layout, sizing = mesh_key(case.updated({"mesh.refinement": -1}))
    mesh = generate(layout, sizing)
    assert volumes(mesh)["pile_1"] == pytest.approx(np.pi * 0.09 * 3, rel=0.005)
    assert layout.shafts[0].distance(mesh.points[mesh.cells[~mesh.is_soil]]).max() < 0.3 + 1e-6


@pytest.mark.parametrize(
    "changes",
    [
        {"group": PAIR | {"spacing": 0.63}, "pile__length": 1.5},
        {"group": PAIR, "zone": [zone(0.9)]},
        {"group": PAIR | {"rake": [-15, 15]}, "zone": [zone(1.2), zone(0.6, 4)]},
        {"zone": [zone(0.31, 0.5)]},
        {"zone": [zone(0.4243, 0.5)], "pile__shape": "square"},
        {"zone": [zone(0.35, 4)], "pile__shape": "square"},
        {"group": PAIR, "trench": {"length": 1.8, "width": 1e4, "layer": layers((2, 1e4))}},
        {"pile__length": 0.2, "pile__rake": 45},
        {"pile__length": 120, "layer": layers((0.3, 1e4), (0.6, 2e4), (150, 3e4))},
    ],
    ids=str,
)
def test_awkward_geometry_meshes_to_about_the_predicted_size(changes):
    layout, sizing = mesh_key(make(**changes, **TETRAHEDRA))
    figures = describe(generate(layout, sizing), layout)
    assert figures["least_jacobian_ratio"] > 0.04 and figures["median_quality"] > 0.5
    assert 0.4 < figures["cells"] / predicted_cells(layout, sizing, 1e7) < 2.5


@pytest.mark.parametrize(("shape", "rake"), [("circle", 0.03), ("square", 0.001)])
def test_a_slightly_raked_toe_on_a_boundary_is_meshed(shape, rake):
    pile = {"shape": shape, "width": 0.5, "length": 2, "rake": rake, "E": 3e7}
    case = make(pile=pile, layer=layers((2, 1e4), (4, 1e5)), domain=BOX, mesh__refinement=-4)
    mesh = make_mesh(case)[1]
    under_toe = np.linalg.norm(mesh.centres - (0, 0, -2.05), axis=1).argmin()
    assert mesh.region_names[mesh.region[under_toe]] == "layer_2"


def test_a_zone_inside_the_pile_is_reported():
    assert "zone[1] holds no soil" in solve(zone=[zone(0.3)], domain=BOX).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"zone": [zone(0.3001)]}, r"zone\[1\].radius = 0.3001.*at least 0.306"),
        ({"pile__overhang": 1e-9}, "pile.overhang = 1e-09: give 0"),
        ({"domain": BOX | {"depth": 3}}, "domain.depth = 3"),
        ({"cap": SOLID_CAP | {"edge": 0}}, "cap.edge = 0"),
        ({"layer": layers((9, [1e4, 0]))}, r"layer\[1\].E"),
        ({"group": PAIR | {"rake": [20, -20]}}, "group.rake.*overlap"),
        ({"group": PAIR | {"rake_y": [20, -20], "columns": 1, "rows": 2}}, "group.rake_y.*overlap"),
    ],
)
def test_impossible_geometry_is_refused(changes, message):
    with pytest.raises(fp.CaseError, match=message):
        solve(**changes)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("spacing = 0.462", "spacing = 0.1", ["group.spacing = 0.1", "keep their centres"]),
        ("bottom = 4.0", "bottom = 1.0", ["layer[2].bottom = 1.0", "top down"]),
        ("length = 3.35", "lenght = 3.35", ["pile.lenght", "did you mean 'length'"]),
        ("22e3\nnu = 0.3", "22e3\nnu = 0.6", ["layer[2].nu = 0.6", "use 0.5"]),
        ("H = 40.0", "H = nan", ["load.H = nan", "finite"]),
        ("length = 3.35", "length = -3.35", ["pile.length = -3.35", "greater than 0"]),
        ("[load]", "[mesh]\nrefinement = 14\n[load]", ["mesh.refinement = 14", "lower it"]),
    ],
)
def test_bad_input_ends_with_one_message_and_spares_earlier_results(
    old, new, words, tmp_path, capsys
):
    path, earlier = tmp_path / "case.toml", tmp_path / "out" / "summary.json"
    path.write_text((ROOT / "meshes" / "arta_group.toml").read_text().replace(old, new))
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    assert main(["run", str(path), "--out", str(earlier.parent), "-q"]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert all(word in message for word in words), message
    assert list(earlier.parent.iterdir()) == [earlier] and earlier.read_text() == "earlier"
