"""Meshes in each file format, against the mesh itself and against other programs' readers."""

import re
from dataclasses import replace

import meshio
import numpy as np
import pytest
import tomli_w

import fem_pile as fp
from fem_pile.cli import main
from fem_pile.continuum.prepare import make_mesh
from fem_pile.elements import CELL_TYPES
from fem_pile.meshing import write_mesh
from fem_pile.meshing.files import bundle
from fem_pile.meshing.files.formats import FORMATS
from fem_pile.meshing.session import gmsh_session
from tests.cells import SQUARE_PILE, every_kind, square_pile

every_format = pytest.mark.parametrize("suffix", FORMATS)
QUADRATIC = square_pile(CELL_TYPES[10])


def case_of(path):
    return SQUARE_PILE.updated({"mesh.file": str(path), "analysis.fields": False})


def read(path):
    return make_mesh(case_of(path))[1]


def assert_same(found, mesh, nodes=slice(None)):
    """The same cells and faces in each group, in any order."""

    def groups(mesh):
        tables = {name: mesh.cells[mesh.in_region(name)][:, nodes] for name in mesh.region_names}
        corners = mesh.kind.face.corners
        tables |= {name: mesh.face_nodes(own)[:, :corners] for name, own in mesh.surfaces.items()}
        points = mesh.points.round(7) + 0.0
        return {name: sorted(points[own].tolist()) for name, own in tables.items()}

    assert groups(found) == groups(mesh)


@every_kind
def test_every_format_gives_back_the_mesh_and_its_stiffness(kind, tmp_path):
    mesh, found = square_pile(kind), []
    for suffix in FORMATS:
        write_mesh(mesh, path := tmp_path / f"own{suffix}")
        assert_same(read(path), mesh)
        found.append(fp.solve(case_of(path)).stiffness_matrix)
        assert np.abs(found[-1] - found[0]).max() < 1e-9 * found[0].max()


@every_kind
def test_node_orders_agree_with_gmsh(kind, tmp_path):
    """Gmsh reads our MED file, and writes the same mesh as MED and as an Abaqus deck."""
    mesh = square_pile(kind)
    write_mesh(mesh, tmp_path / "ours.med")
    with gmsh_session() as gmsh:
        gmsh.merge(str(tmp_path / "ours.med"))
        for suffix in (".msh", ".med", ".inp"):
            gmsh.write(str(tmp_path / f"theirs{suffix}"))
    for suffix in (".msh", ".med", ".inp"):
        assert_same(read(tmp_path / f"theirs{suffix}"), mesh)


@every_kind
def test_node_orders_agree_with_vtk(kind, tmp_path):
    import pyvista

    mesh = square_pile(kind)
    write_mesh(mesh, tmp_path / "own.vtu")
    grid = pyvista.read(tmp_path / "own.vtu")
    cell = grid.GetCell(0)
    reference = np.reshape(cell.GetParametricCoords(), (-1, 3))
    assert cell.GetCellType() == kind.vtk
    assert grid.get_cell(0).points == pytest.approx(
        kind.shapes(reference) @ mesh.points[mesh.cells[0]]
    )
    assert grid["pile_1"].sum() == mesh.in_region("pile_1").sum()


@every_kind
def test_a_deck_keeps_to_the_limits_of_abaqus_and_calculix(kind, tmp_path):
    mesh, path = square_pile(kind), tmp_path / "own.inp"
    write_mesh(mesh, path)
    lines = [line for line in path.read_text().splitlines() if not line.startswith("**")]
    data = [line.rstrip(",").split(", ") for line in lines[2:] if not line.startswith("*")]
    assert max(map(len, data)) <= 16 and max(len(word) for row in data for word in row) <= 20
    theirs = meshio.abaqus.read(path)
    assert {"layer_2", "pile_1"} < set(theirs.cell_sets) and "wall_1" in theirs.point_sets
    # Saved again by another program it has no comments, and perhaps no surfaces either.
    path.write_text("\n".join(lines))
    assert_same(found := read(path), mesh, slice(theirs.cells[0].data.shape[1]))
    assert len(found.points) == len(mesh.points)
    assert np.abs(np.sort(found.centres, axis=0) - np.sort(mesh.centres, axis=0)).max() < 0.02
    path.write_text(re.sub(r"\*SURFACE[^*]*", "", path.read_text()))
    assert_same(read(path), found)


def test_a_deck_with_a_part_and_sets_of_its_own(tmp_path):
    write_mesh(QUADRATIC, path := tmp_path / "own.inp")
    part = re.sub(r"\*NSET[^*]*", "", path.read_text())
    head = re.search(r"\*SURFACE, NAME=head_1.*\n([^*]*)", part)
    assembly = "*Assembly, name=A\n*Instance, name=P-1, part=P\n*End Instance\n"
    sides = re.findall(r"(\d+), (S\d)", head[1])
    for cell, side in sides:
        assembly += f"*Elset, elset=_Top_{side}, internal, instance=P-1\n {cell},\n"
    assembly += '*Surface, type=ELEMENT, name="Head_1"\n'
    assembly += "".join(f"_Top_{side}, {side}\n" for _, side in sides)
    part = part.replace(head[0], "").replace("ELSET=layer_2", "ELSET=Clay")
    part += f"*Elset, elset=All, generate\n1, {len(QUADRATIC.cells)}, 1\n"
    part += "*Elset, elset=LAYER_2\nclay\n*Element, type=B31\n9001, 1, 2\n*End Part\n"
    text = f"*Part, name=P\n{part}{assembly}*End Assembly\n*Step\n*Node Output\nU,\n*End Step\n"
    path.write_text(text, newline="\r\n")
    assert_same(read(path), QUADRATIC)
    for old, new, message in (
        ("part=P\n", "part=P\n1., 0., 0.\n", "not the surface of pile 1"),
        ("*Step", "*Include, input=more.inp", "'more.inp', which is missing"),
        ("C3D10", "C3D15", "'C3D15' elements"),
        ("elset=LAYER_2", "elset=other", "no volume 'clay'"),
        ("\nclay\n", "\nclay, layer_1\n", "in two physical groups"),
        ("\nclay\n", "\nsand\n", "the set 'sand'"),
        ("nall\n1,", "nall\n2,", "node 2 twice"),
        ("nall\n1,", "nall\n9999,", "uses node 1 and"),
        ("nall\n1,", "nall\none,", r"\*NODE card cannot be read"),
    ):
        path.write_text(text.replace(old, new))
        with pytest.raises(fp.CaseError, match=message):
            read(path)


@every_format
def test_faults_have_the_same_messages_in_every_format(suffix, tmp_path):
    surfaces, path = dict(QUADRATIC.surfaces), tmp_path / f"own{suffix}"
    del surfaces["x_max"]
    for fault, message in (
        ({"surfaces": surfaces}, "the physical surface 'x_max' is missing"),
        ({"points": 1000 * QUADRATIC.points}, "seems to be in millimetres"),
        ({"region_names": ("layer_1", "clay", "pile_1")}, "the case has no volume 'clay'"),
    ):
        write_mesh(replace(QUADRATIC, **fault), path)
        with pytest.raises(fp.CaseError, match=f"mesh.file = .*{message}"):
            read(path)


@every_format
def test_damaged_and_oversized_files_are_refused(suffix, tmp_path, monkeypatch):
    write_mesh(QUADRATIC, path := tmp_path / f"own{suffix}")
    for file in list(tmp_path.iterdir()):
        content = file.read_bytes()
        for damaged in (b"", b"\xff some text", content[: len(content) // 2]):
            file.write_bytes(damaged)
            with pytest.raises(fp.CaseError, match=r"mesh\.file"):
                read(path)
        file.unlink()
        with pytest.raises(fp.CaseError, match=r"No such file|side file 'own.h5' is missing"):
            read(path)
        file.write_bytes(content)
    monkeypatch.setattr(bundle, "MAX_BYTES", 2000)
    with pytest.raises(fp.CaseError, match="larger than the limit"):
        read(path)


@every_format
def test_a_bundle_holds_all_of_a_mesh(suffix, tmp_path):
    write_mesh(QUADRATIC, path := tmp_path / "from" / f"own{suffix.upper()}")
    copy = bundle.unbundle(bundle.bundle(path), path.name, tmp_path)
    assert bundle.bundle(copy) == bundle.bundle(path)
    assert_same(read(copy), QUADRATIC)


def test_the_command_writes_wholly_or_not_at_all(tmp_path, capsys):
    write_mesh(QUADRATIC, tmp_path / "own.vtu")
    case, out = tmp_path / "case.toml", tmp_path / "out"
    case.write_text(tomli_w.dumps(fp.case.storable(case_of(tmp_path / "own.vtu").to_dict())))
    (out / "a.h5").mkdir(parents=True)
    (out / "a.xdmf").write_text("earlier")
    (out / "b.med").mkdir()
    status = [
        main(["mesh", str(case), "--out", str(out / n)]) for n in ("a.xdmf", "b.med", "c.xdmf")
    ]
    assert status == [2, 0, 0] and "a.h5 is a folder" in capsys.readouterr().err
    assert (out / "a.xdmf").read_text() == "earlier"
    files = sorted(path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file())
    assert files == ["a.xdmf", "b.med/case.msh", "c.h5", "c.xdmf"]
