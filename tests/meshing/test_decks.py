"""Abaqus and CalculiX decks as other programs lay them out, against the same mesh in one piece."""

import re
from dataclasses import replace

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.elements import CELL_TYPES
from fem_pile.meshing import write_mesh
from fem_pile.meshing.files import bundle, deck_text
from fem_pile.studies.sweep.plan import plan
from tests.cells import square_pile
from tests.meshing.test_formats import assert_same, case_of, read

MESH = square_pile(CELL_TYPES[27])
PILE = MESH.in_region("pile_1")


def deck_of(mesh, folder):
    write_mesh(mesh, folder / "written.inp")
    return (folder / "written.inp").read_text()


def saved(folder, text, name="deck.inp"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def piece(chosen, move=lambda points: points):
    """Some cells of the mesh, with nodes and cells numbered from the start again."""
    used, cells = np.unique(MESH.cells[chosen], return_inverse=True)
    number = np.cumsum(chosen) - 1
    surfaces = {}
    for name, faces in MESH.surfaces.items():
        if len(kept := faces[chosen[MESH.cell_of(faces)]]):
            surfaces[name] = 6 * number[MESH.cell_of(kept)] + kept % 6
    points = move(MESH.points[used])
    cells = cells.reshape(-1, 27)
    return replace(MESH, points=points, cells=cells, region=MESH.region[chosen], surfaces=surfaces)


def in_parts(folder, pile, placement="", assembly=""):
    return (
        f"*Part, name=Soil\n{deck_of(piece(~PILE), folder)}*End Part\n"
        f"*Part, name=Pile\n{deck_of(pile, folder)}*End Part\n"
        "*Part, name=Unused\n*Element, type=C3D6\n1, 1, 1, 1, 1, 1, 1\n*End Part\n"
        "*Assembly, name=Assembly\n*Instance, name=Soil-1, part=Soil\n*End Instance\n"
        f"*Instance, name=Pile-1, part=Pile\n{placement}*End Instance\n{assembly}*End Assembly\n"
    )


def with_includes(folder):
    """A deck whose nodes, elements and sets lie in files below it."""
    nodes, elements, sets = re.fullmatch(
        r"(?s).*?NSET=nall\n(.*?)(\*ELEMENT.*?)(\*NSET.*)", deck_of(MESH, folder)
    ).groups()
    saved(folder, nodes.rstrip(), "Mesh Files/Nodes.txt")
    saved(folder, elements, "Mesh Files/cells.msh")
    saved(folder, sets, "Mesh Files/sets.nam")
    inner = (
        "*include,input=cells.msh\n** *include,input=gone\n*INCLUDE,\n INPUT=Mesh Files\\sets.nam"
    )
    saved(folder, inner, "Mesh Files/all.inp")
    main = '*Node, Input="Mesh Files/Nodes.txt", nset=nall\n*Include, input=Mesh Files/all.inp\n'
    return saved(folder, main + "*Amplitude, name=a, input=elsewhere.txt\n")


def test_nested_includes_and_data_files(tmp_path):
    assert_same(read(with_includes(tmp_path)), MESH)


def test_a_sweep_carries_included_files_and_sees_them_change(tmp_path):
    path = with_includes(tmp_path / "from")

    def job():
        return plan(case_of(path), {"load.H": [1.0]})[0].job

    before = job()
    assert_same(read(bundle.unbundle(before.mesh_file, path.name, tmp_path)), MESH)
    assert job().key == before.key
    nodes = path.parent / "Mesh Files/Nodes.txt"
    nodes.write_text(nodes.read_text() + "\n99999, 0, 0, 0\n")
    assert job().key != before.key


@pytest.mark.parametrize("card", ["*Include", "*Node"])
@pytest.mark.parametrize("name", ["../written.inp", "{folder}/written.inp", "link.inp", "up/a.inp"])
def test_an_include_stays_within_the_folder_of_the_deck(tmp_path, card, name):
    saved(tmp_path, deck_of(MESH, tmp_path), "a.inp")
    path = saved(tmp_path, f"{card}, input={name.format(folder=tmp_path)}\n", "job/deck.inp")
    (path.parent / "link.inp").symlink_to(tmp_path / "written.inp")
    (path.parent / "up").symlink_to(tmp_path)
    for reader in (read, bundle.bundle):
        with pytest.raises(fp.CaseError, match="outside the deck's folder"):
            reader(path)


def test_a_circle_of_includes_is_refused(tmp_path):
    saved(tmp_path, "*Include, input=./deck.inp\n", "a.inp")
    with pytest.raises(fp.CaseError, match=r"'deck\.inp' includes 'a\.inp' includes 'deck\.inp'"):
        read(saved(tmp_path, "*Include, input=a.inp\n"))


def test_the_limits_count_all_files_together(tmp_path, monkeypatch):
    saved(tmp_path, "** a comment\n" * 50, "a.inp")
    path = saved(tmp_path, "*Include, input=a.inp\n" * 4)
    monkeypatch.setattr(deck_text, "MAX_INCLUDES", 3)
    with pytest.raises(fp.CaseError, match="more includes than the limit"):
        read(path)
    monkeypatch.setattr(bundle, "MAX_BYTES", 1000)
    with pytest.raises(fp.CaseError, match="larger than the limit"):
        read(path)


@pytest.mark.parametrize(
    ("move", "placement"),
    [
        (lambda p: p, ""),
        (lambda p: p + np.array([1, 2, 3]), "-1., -2., -3.\n"),
        # Drawn with y up. A quarter turn about x takes y to z.
        (lambda p: p[:, [0, 2, 1]] * [1, 1, -1], "0, 0, 0\n0, 0, 0, 1, 0, 0, 90.\n"),
        # Shifted by 5 in x, then turned about z through (2, 0): (x, y) to (2 - y, x - 2).
        (lambda p: p[:, [1, 0, 2]] * [1, -1, 1] + [-3, 2, 0], "5, 0, 0\n2, 0, 0, 2, 0, 7, 90.\n"),
    ],
    ids=["in place", "shifted", "turned", "shifted and turned"],
)
def test_parts_are_placed_and_joined(tmp_path, move, placement):
    found = read(saved(tmp_path, in_parts(tmp_path, piece(PILE, move), placement)))
    assert_same(found, MESH)
    assert len(found.points) == len(MESH.points)


def test_parts_of_twenty_node_bricks_in_single_precision_are_joined(tmp_path):
    pile = piece(PILE, lambda points: (points + 0.1).astype(np.float32).astype(float))
    text = re.sub(r"\*\* inner.*\n", "", in_parts(tmp_path, pile, "-0.1, -0.1, -0.1\n"))
    assert len(read(saved(tmp_path, text)).points) == len(MESH.points)


def test_the_assembly_names_the_cells_of_its_instances(tmp_path):
    count = PILE.sum()
    sets = (
        "*Node\n1, 0., 0., 0.\n*Nset, nset=RP\n1,\n"  # a reference point
        f"*Elset, elset=PILE_1, instance=Pile-1, generate\n1, {count - 2}\n"
        f"*Elset, elset=PILE_1\nPile-1.{count - 1}, Assembly.Pile-1.{count}\n"
        "*Elset, elset=layer_2\nSoil-1.clay\n*Tie, name=Bond\nPile-1.skin, wall_1\n"
    )
    text = in_parts(tmp_path, piece(PILE), assembly=sets)
    text = text.replace(", ELSET=pile_1", "").replace("ELSET=layer_2", "ELSET=Clay")
    assert_same(read(saved(tmp_path, text)), MESH)


def test_an_instance_may_hold_its_own_mesh(tmp_path):
    text = "*Part, name=P\n*End Part\n*Assembly\n*Instance, name=I, part=P\n0, 0, -8\n"
    text += deck_of(replace(MESH, points=MESH.points + np.array([0, 0, 8])), tmp_path)
    assert_same(read(saved(tmp_path, text + "*End Instance\n*End Assembly\n")), MESH)


def test_bodies_in_a_deck_that_was_written_without_parts(tmp_path):
    cells = MESH.cells + np.where(PILE, len(MESH.points), 0)[:, None]
    apart = replace(MESH, points=np.vstack([MESH.points, MESH.points]), cells=cells)
    text = deck_of(apart, tmp_path).replace("=pile_1", "=Pile-1_PILE_1")
    found = read(saved(tmp_path, f"** PART INSTANCE: Pile-1\n{text}*System\n"))
    assert_same(found, MESH)
    assert len(found.points) == len(MESH.points)


def test_parts_that_do_not_match_are_refused(tmp_path):
    def remeshed(points):
        low, high = points[:, 2].min(), points[:, 2].max()
        return points + np.outer(0.02 * (points[:, 2] - low) * (high - points[:, 2]), [0, 0, 1])

    with pytest.raises(fp.CaseError, match=r"2 parts do not meet node on node.* as at \("):
        read(saved(tmp_path, in_parts(tmp_path, piece(PILE, remeshed))))


def test_a_pile_in_uncut_soil_is_refused(tmp_path):
    pile = piece(PILE)
    faces = np.flatnonzero(pile.neighbours() < 0)
    wall = np.setdiff1d(faces, np.concatenate([*pile.surfaces.values()])) + 6 * len(MESH.cells)
    surfaces = MESH.surfaces | {"wall_1": wall, "ground": MESH.surfaces["head_1"]}
    surfaces["head_1"] = pile.surfaces["head_1"] + 6 * len(MESH.cells)
    if "symmetry" in surfaces:
        cut = pile.surfaces["symmetry"] + 6 * len(MESH.cells)
        surfaces["symmetry"] = np.concatenate([surfaces["symmetry"], cut])
    embedded = replace(
        MESH,
        points=np.vstack([MESH.points, pile.points]),
        cells=np.vstack([MESH.cells, pile.cells + len(MESH.points)]),
        region=np.concatenate([np.where(PILE, 0, MESH.region), pile.region]),
        surfaces=surfaces,
    )
    write_mesh(embedded, tmp_path / "embedded.vtu")
    with pytest.raises(fp.CaseError, match="cut the pile out of the soil"):
        read(tmp_path / "embedded.vtu")


def test_surplus_nodes_and_the_names_of_lost_instances_are_passed_over(tmp_path):
    mesh = square_pile(CELL_TYPES[8])
    text = re.sub(
        r"(?m)^(\d+(, \d+){8})$(?=(?s:.*)NSET=symmetry)", r"\1, 1, 2,", deck_of(mesh, tmp_path)
    )
    assert ", 1, 2,\n" in text
    assert_same(read(saved(tmp_path, text + "*Nset, nset=a, instance=Part-1-1\n1\n")), mesh)


def cylindrical(points):
    x, y, z = points.T
    return np.column_stack([np.hypot(x, y), np.degrees(np.arctan2(y, x)), z])


@pytest.mark.parametrize(
    ("local", "cards"),
    [
        (lambda p: p, "*System\n1, 2, 3\n*System\n*Node"),
        (lambda p: p, "*Orientation, name=O, system=CYLINDRICAL\n0, 0, 0, 0, 0, 1\n*Node"),
        (lambda p: p - [1, 2, 3], "*System\n1, 2, 3\n*Node"),
        # Local x along global y, so local y along global -x.
        (lambda p: (p - [1, 0, 0])[:, [1, 0, 2]] * [1, -1, 1], "*System\n1, 0, 0, 1, 5, 2\n*Node"),
        # Local x along global y, and local y along global z.
        (lambda p: p[:, [1, 2, 0]], "*System\n0, 0, 0, 0, 2, 0\n0, 1, 3\n*Node"),
        (cylindrical, "*Node, system=C"),
    ],
)
def test_local_coordinates_are_applied(tmp_path, local, cards):
    text = deck_of(replace(MESH, points=local(MESH.points)), tmp_path)
    assert_same(read(saved(tmp_path, text.replace("*NODE", cards))), MESH)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("*System\n0, 0, 0, 0, 0, 1\n*Node", r"\*SYSTEM card .* no direction"),
        ("*Node, system=S", "SYSTEM=S is not read"),
        ("*Ngen\n1, 5\n*Node", r"\*NGEN card is not read"),
        ("*Instance, name=I, part=Q\n*Node", "no part 'q'"),
        ("*Nset, nset=a, generate\n1, 99999999999\n*Node", "limit"),
        ("*Include\n*Node", "names no file"),
    ],
)
def test_cards_that_cannot_be_followed_are_refused(tmp_path, cards, message):
    with pytest.raises(fp.CaseError, match=message):
        read(saved(tmp_path, deck_of(MESH, tmp_path).replace("*NODE", cards)))


@pytest.mark.parametrize("suffix", [".inp", ".msh"])
@pytest.mark.parametrize(
    ("order", "signs", "found"),
    [([0, 2, 1], [1, 1, -1], "y up"), ([2, 0, 1], 1, "x up"), ([0, 1, 2], [-1, 1, -1], "z down")],
)
def test_a_mesh_is_told_that_z_must_be_up(tmp_path, suffix, order, signs, found):
    path = tmp_path / f"turned{suffix}"
    write_mesh(replace(MESH, points=MESH.points[:, order] * signs), path)
    with pytest.raises(fp.CaseError, match=f"it has {found}, .* z must be up"):
        read(path)


def test_misnamed_volumes_are_named_and_not_the_sets_of_a_surface(tmp_path):
    text = re.sub(r"ELSET=layer_\d", "ELSET=Soil", deck_of(MESH, tmp_path))
    text = text.replace("=pile_1", "=Pile") + "*Elset, elset=_picked, internal\n1\n"
    text += "*Surface, name=top\ntop_s2, S2\n*Elset, elset=top_s2\n2\n"
    with pytest.raises(fp.CaseError, match="no volume 'soil' or 'pile'; its volumes are layer_1"):
        read(saved(tmp_path, text))
