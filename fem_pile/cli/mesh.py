"""``fem-pile mesh``: write the 3D mesh of a case."""

import argparse
from pathlib import Path

from fem_pile.cli.arguments import add_case, case_from
from fem_pile.progress import log
from fem_pile.records.files import check_folder


def configure(parser: argparse.ArgumentParser) -> None:
    add_case(parser, method=False)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="PATH",
        help="a .msh, .inp, .vtu, .xdmf or .med file, or a folder (default: out/CASE.msh)",
    )


def _target(args: argparse.Namespace) -> Path:
    """The mesh file: ``--out`` if it names one, and else a .msh file in that folder."""
    from fem_pile.meshing.files.formats import FORMATS

    path: Path = args.out or Path("out")
    suffix = path.suffix.lower()
    if suffix == ".msh" or (suffix in FORMATS and not path.is_dir()):
        return path
    if suffix and not path.exists():
        known = ", ".join(FORMATS)
        log.warning("Warning: --out %s ends in none of %s, so it names a folder", path, known)
    return path / f"{args.case.stem}.msh"


def run(args: argparse.Namespace) -> int:
    from fem_pile.continuum.prepare import check_case, make_mesh, mesh_warnings
    from fem_pile.meshing import describe, write_mesh

    case = case_from(args)
    path = _target(args)
    check_folder(path.parent)
    warnings = check_case(case)
    log.info("Meshing")
    foundation, mesh = make_mesh(case)
    layout = foundation.layout
    figures = describe(mesh, layout)
    write_mesh(mesh, path)
    for name, value in figures.items():
        shown = f"{value:.3g}" if isinstance(value, float) else value
        print(f"{name.replace('_', ' '):26}{shown}")
    for warning in warnings + mesh_warnings(case, layout, mesh, figures):
        log.warning("Warning: %s", warning)
    print(f"Wrote {path}")
    return 0
