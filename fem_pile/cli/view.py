"""``fem-pile view``: show a 3D result in a window, or as a picture."""

import argparse
import math
import multiprocessing
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from fem_pile.case.traits import method_of
from fem_pile.errors import CaseError, SetupError
from fem_pile.records.files import atomic
from fem_pile.results import read_result


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the output folder of a run")
    add("--field", default="stress_xx", help="such as von_mises, displacement_x (%(default)s)")
    add("--step", type=int, metavar="N", help="the load step, from 1 (the last)")
    add("--cut", choices=["x", "y", "z", "none"], default="y", help="the plane's normal (y)")
    add("--at", type=float, metavar="M", help="the plane's coordinate (through the piles)")
    add("--scale", type=float, help="exaggerates the displacements (chosen to show them)")
    add("--colours", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the colour bar's range")
    add("--edges", action="store_true", help="draw the edges of the cells")
    add("--png", type=Path, metavar="FILE", help="write a picture (DIR/view.png with no screen)")


def _has_screen() -> bool:
    if os.environ.get("PYVISTA_OFF_SCREEN", "").lower() == "true":
        return False
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def _render(folder: Path, options: dict[str, Any], png: Path | None) -> None:
    from fem_pile.views.scenes.viewer import View, show

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C closes the window
    show(read_result(folder), View(**options), png)


def run(args: argparse.Namespace) -> int:
    case = read_result(args.folder, fields=False).case
    folder = args.folder if args.folder.is_dir() else args.folder.parent
    if not method_of(case).in_3d:
        method = case.analysis.method
        raise CaseError(f"a {method} result has no 3D fields; open {folder / 'report.html'}")
    if args.png and args.png.suffix.lower() != ".png":
        raise CaseError(f"--png {args.png}: give a name that ends in .png")
    if not math.isfinite(args.scale or 0.0):
        raise CaseError(f"--scale {args.scale}: give a finite number")
    if args.colours and not -math.inf < args.colours[0] < args.colours[1] < math.inf:
        raise CaseError(f"--colours {args.colours}: give a lower number, then a higher one")
    png = args.png
    if png is None and not _has_screen():
        png = folder / "view.png"
    options = {
        key: getattr(args, key)
        for key in ("field", "step", "cut", "at", "scale", "edges", "colours")
    }
    # In a process of its own, because VTK aborts when it finds no OpenGL.
    with (
        atomic(png) if png else nullcontext() as picture,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        try:
            pool.submit(_render, folder, options, picture).result()
        except BrokenProcessPool:
            raise SetupError(
                "this machine cannot render 3D; on Debian or Ubuntu run `sudo apt-get install "
                f"libosmesa6`. {folder / 'report.html'} has a stress section that needs no OpenGL"
            ) from None
    if png:
        print(f"Wrote {png}")
    return 0
