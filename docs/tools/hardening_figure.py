"""Draws docs/images/hardening.png, from the worked example of docs/theory/hardening.md.

Run it as ``python -m docs.tools.hardening_figure``.
"""

import re
import tomllib
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fem_pile as fp
from fem_pile.case import Profile
from fem_pile.materials.element_tests import SIMPLE_SHEAR, TRIAXIAL, Specimen, strain_path
from fem_pile.materials.hardening import deviators
from fem_pile.materials.hardening.backbone import Backbone
from fem_pile.materials.hardening.layers import listing

DOCS = Path(__file__).parents[1]
CLAY_DEPTH = 4.0
SAND_DEPTH = 15.0


def worked_case() -> fp.Case:
    page = (DOCS / "theory/hardening.md").read_text("utf-8")
    (text,) = re.findall(r"^```toml\n(.*?)^```", page, re.M | re.S)
    return fp.Case.from_dict(tomllib.loads(text))


def draw_backbone(axes: Axes, case: fp.Case, clay: Specimen) -> None:
    # A layer's parameters are listed at its middle, so make that the specimen's depth.
    rows = listing(case.updated({"layer.1.bottom": 2 * CLAY_DEPTH}))
    listed = {row["parameter"]: row["middle"] for row in rows if row["layer"] == "layer[1]"}
    su = listed["su"]
    unit = su / clay.G0
    strains = np.array([listed["strain_70"], listed["strain_50"], listed["strain_peak"]])
    backbone = Backbone.through(*strains[:, None] / unit)

    strain, stress = backbone.at(np.geomspace(5e-3, 1, 300))
    axes.semilogx(strain * unit, stress * su, color="0.6", linewidth=3, label="backbone")
    corners = backbone.overlay()
    polygon = np.minimum(strain[:, None], corners.strain[:, 0]) @ corners.share[:, 0]
    axes.plot(strain * unit, polygon * su, color="C0", linewidth=1, label="ten elements")
    axes.plot(corners.strain * unit, corners.stress * su, "o", color="C0", markersize=4)

    stresses = [0.7 * clay.G0 * strains[0], su / 2, su]
    axes.plot(strains, stresses, "x", color="C3", markersize=8, label="the three strains")
    for name, x, y in zip(("70", "50", "f"), strains, stresses, strict=True):
        axes.annotate(rf"$\gamma_{{{name}}}$", (x, y), (4, -14), textcoords="offset points")
    axes.set(title="The clay's backbone", xlabel="shear strain γ", ylabel="τ (kPa)")
    axes.set_xlim(1e-5, 0.2)
    axes.legend()


def draw_cycle(axes: Axes, clay: Specimen) -> None:
    record = clay.test(SIMPLE_SHEAR, strain_path(0.01, -0.01, 0.01))
    axes.plot(100 * record.strain, record.stress)
    axes.set(title="A cycle on the clay", xlabel="shear strain γ (%)", ylabel="τ (kPa)")
    axes.set_xticks([-1, -0.5, 0, 0.5, 1])


def draw_shapes(axes: Axes) -> None:
    angle = np.linspace(0, 2 * np.pi, 721)  # from triaxial compression along z, which is drawn up
    shapes = {
        "von Mises": deviators.circle,
        "Tresca, rounded": deviators.tresca,
        "sand, φ = 40°": deviators.van_eekelen(np.radians([40.0])),
    }
    for (name, shape), colour in zip(shapes.items(), ("0.6", "C0", "C1"), strict=True):
        radius, _ = shape(-np.cos(3 * angle), slice(None))
        axes.plot(radius * np.sin(angle), radius * np.cos(angle), color=colour, label=name)
    axes.text(0, 1.2, "compression", ha="center")
    axes.text(0, -1.3, "extension", ha="center")
    axes.set(title="The shape R in the deviatoric plane", xlim=(-1.2, 3.3), ylim=(-1.45, 1.45))
    axes.set_aspect("equal")
    axes.legend(loc="center right")


def draw_triaxial(axes: Axes, clay: Specimen, sand: Specimen) -> None:
    for name, specimen, colour in (("clay", clay, "C0"), ("sand", sand, "C1")):
        compression = specimen.test(TRIAXIAL, strain_path(0.05))
        extension = specimen.test(TRIAXIAL, strain_path(-0.05))
        axes.plot(100 * compression.strain, compression.stress, color=colour, label=name)
        axes.plot(100 * extension.strain, extension.stress, color=colour)
        axes.plot(0, compression.stress[0], "o", color=colour, markersize=4)
    axes.set(title="Triaxial tests from rest (dots)", xlabel="axial strain (%)", ylabel="q (kPa)")
    axes.legend()


def main() -> None:
    case = worked_case()
    profile = Profile(case.layer, case.water)
    clay = Specimen(case, profile, 0, CLAY_DEPTH)
    sand = Specimen(case, profile, 1, SAND_DEPTH)
    figure = Figure(figsize=(9, 6.6), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    draw_backbone(panels[0], case, clay)
    draw_cycle(panels[1], clay)
    draw_shapes(panels[2])
    draw_triaxial(panels[3], clay, sand)
    for axes in panels:
        axes.grid(color="0.9")
    figure.savefig(DOCS / "images/hardening.png", dpi=110)


if __name__ == "__main__":
    main()
