"""From a case to its mesh: the checks before, and the warnings after."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from fem_pile.case import Case, Gap, screen
from fem_pile.case.choices import SOILS
from fem_pile.case.traits import linear_in_3d, profiles, soil_of
from fem_pile.case.usage import unrecorded
from fem_pile.continuum.memory import check_fits
from fem_pile.continuum.model.body import Body, Materials
from fem_pile.continuum.model.foundation import PILES, Foundation
from fem_pile.continuum.model.model import Model
from fem_pile.continuum.reuse import Cache, cached, mesh_key
from fem_pile.elements import CELL_TYPES, CellType
from fem_pile.errors import CaseError
from fem_pile.materials.elastic import MAX_NU
from fem_pile.meshing import CellMesh, Layout, Sizing, generate, predicted_unknowns, read_mesh
from fem_pile.meshing.bricks.generate import obstacle
from fem_pile.meshing.generators import GENERATORS
from fem_pile.meshing.layout import THINNEST_LAYER
from fem_pile.meshing.naming import soil_regions

_FAR_ENOUGH = 20  # foundation sizes to a fixed boundary, which then adds about 1 % of stiffness
_LEAST_OVERHANG = 1e-4  # in pile widths; a shorter element is too stiff for the arithmetic


def _check_layers(case: Case) -> list[str]:
    """Refuse layers without E or nu; returns the warnings about nu."""
    warnings = []
    for name, profile in profiles(case).items():
        for index, layer in enumerate(profile.layers):
            if case.domain and profile.tops[index] >= case.domain.depth:
                continue
            for key in ("E", "nu"):
                profile.require(index, key, "the continuum method")
            path = f"{profile.path}[{index + 1}]"
            if layer.gives("nu") and (layer.nu or 0) > MAX_NU:
                warnings.append(f"{path}.nu = {layer.nu:g} is solved as {MAX_NU}, with E unchanged")
            last = name == "layer" and layer is case.layer[-1]
            if last and profile.in_layer(index, "E", layer.bottom) == 0:
                raise CaseError(
                    f"{path}.E = {layer.E}: the last layer continues downward, "
                    "so its bottom value must be positive"
                )
    return warnings


def _law_warnings(case: Case) -> list[str]:
    """About a layer's own law or curve."""
    warnings = []
    for profile in profiles(case).values():
        for number, layer in enumerate(profile.layers, 1):
            path = f"{profile.path}[{number}]"
            if layer.law is not None and soil_of(case).linear:
                warnings.append(
                    f'{path}.law is not used, because analysis.soil is "elastic", as it is by '
                    'default; set analysis.soil = "plastic"'
                )
            stress = np.multiply(layer.reduction.strain or (), layer.reduction.ratio or ())
            if soil_of(case).follows_reduction and (stress[1:] < 0.99 * stress[:-1]).any():
                warnings.append(
                    f"{path}.reduction: strain times ratio falls in the table, "
                    "so the soil softens; an answer that gets there depends on the mesh"
                )
    return warnings


@unrecorded()
def check_case(case: Case) -> list[str]:
    """Refuse what the continuum method cannot model; returns the warnings."""
    warnings = screen(case, "continuum") + _check_layers(case)
    pile = case.pile
    pile.section()
    warnings += PILES[pile.model].check(case)
    if pile.yield_moment and pile.bends_linearly and not SOILS[case.analysis.soil].yields:
        warnings.append(
            'pile.yield_moment: the pile stays elastic unless analysis.soil = "plastic" or '
            '"hardening"'
        )
    warnings += _law_warnings(case)
    if pile.shape == "h":
        warnings.append("pile.shape: the soil between the flanges is taken to move with the pile")
    if 0 < pile.overhang < _LEAST_OVERHANG * pile.width:
        least = _LEAST_OVERHANG * pile.width
        raise CaseError(f"pile.overhang = {pile.overhang:g}: give 0, or at least {least:.3g} m")
    if case.gap != Gap() and case.analysis.interface != "gap":
        warnings.append('gap: not used, because analysis.interface is "bonded"')
    if case.analysis.solver == "multigrid" and not linear_in_3d(case):
        warnings.append('analysis.solver = "multigrid": nonlinear steps use a factorisation')
    if case.mesh.elements:
        warnings.append("mesh.elements is for the one-dimensional methods; use mesh.refinement")
    if case.mesh.file and case.mesh.refinement:
        warnings.append("mesh.refinement does not change the cells of mesh.file")
    return warnings


@unrecorded()
def _check_size(case: Case, layout: Layout, sizing: Sizing) -> None:
    check_fits(case, predicted_unknowns(layout, sizing), sizing.cells)


def make_mesh(case: Case, cache: Cache | None = None) -> tuple[Foundation, CellMesh]:
    """The foundation and its mesh: read from `mesh.file`, or generated."""
    foundation = Foundation.of(case)
    if case.mesh.file:
        layout, mesh = read_mesh(
            Path(case.mesh.file), foundation.layout, dict(foundation.restraints)
        )
        with unrecorded():
            check_fits(case, mesh.points.size, mesh.kind.name)
        return replace(foundation, layout=layout), mesh

    def if_it_fits(layout: Layout, sizing: Sizing) -> CellMesh:
        _check_size(case, layout, sizing)
        return generate(layout, sizing)

    return foundation, cached(cache, "mesh", if_it_fits, *mesh_key(case, foundation))


def make_model(
    case: Case, foundation: Foundation, mesh: CellMesh, cache: Cache | None = None
) -> Model:
    layout, materials = foundation.embedded.layout, Materials.of(case, foundation)
    return Model(foundation, cached(cache, "body", Body, layout, mesh, materials))


def _layout_warnings(case: Case, layout: Layout) -> list[str]:
    """About the parts of the ground that get no cells of their own."""
    warnings = []
    for profile in profiles(case).values():
        meshed = layout.boundaries(profile.bottoms.tolist())
        thin = [i + 1 for i, depth in enumerate(profile.bottoms[:-1]) if depth not in meshed]
        warnings += [
            f"{profile.path}[{number}]: thinner than {THINNEST_LAYER} pile widths, so "
            "its moduli are averaged into the cells around it, and any strength is ignored"
            for number in thin
        ]
    for zone in layout.cylinders:
        if not layout.holds_soil(zone):
            warnings.append(
                f"zone[{zone.number}] holds no soil and changes nothing; its radius is measured "
                "from the pile's axis"
            )
    return warnings


def _extent_warnings(layout: Layout, mesh: CellMesh) -> list[str]:
    """A user's mesh sets the size of the ground, whatever the case says."""
    soil = mesh.points[mesh.corners[mesh.is_soil]].reshape(-1, 3)
    size = np.ptp(soil, axis=0) * [1, 1 + layout.half, 1]
    found = "mesh.file: the ground is {:.4g} by {:.4g} by {:.4g} m".format(*size)
    if layout.domain is not None:
        agrees = np.allclose(size, np.ptp(layout.ground, axis=0), rtol=0.01)
        return [] if agrees else [f"{found}; that holds, not the sizes in [domain]"]
    if (size / [2, 2, 1]).min() < _FAR_ENOUGH * layout.size:
        return [f"{found} and fixed all round, so it is stiffer than a half-space"]
    return []


def _cell_warnings(case: Case, kind: CellType) -> list[str]:
    """About cells that do not suit the analysis."""
    level = case.mesh.refinement
    warnings = []
    if case.analysis.solver == "multigrid" and not kind.multigrid and linear_in_3d(case):
        warnings.append(f'analysis.solver = "multigrid": {kind.name} are factorised instead')
    if kind.order == 1:
        field, fix = "mesh.order = 1", "use them only for mesh studies"
        if case.mesh.file:
            field, fix = "mesh.file", "save it with quadratic ones (in Gmsh, Mesh.ElementOrder = 2)"
        warnings.append(
            f"{field}: linear cells are far too stiff, most of all in undrained soil; {fix}"
        )
    if soil_of(case).linear or kind.order == 1:
        return warnings
    accurate_from = GENERATORS[kind.name].accurate_from
    if accurate_from == math.inf:
        field = "mesh.file" if case.mesh.file else f"mesh.cells = {case.mesh.cells!r}"
        why = None if case.mesh.file else obstacle(*mesh_key(case))
        if not why and not case.mesh.file and case.mesh.cells == "auto":
            why = "none that are valid could be made"
        warnings.append(
            f"{field}: in nonlinear soil {kind.name} are too stiff, by up to 8 % for a round pile "
            "and 16 % for a square one at the default refinement, and refine slowly; "
            + (f"bricks cannot serve, as {why}" if why else "use bricks")
        )
    elif level < accurate_from and not case.mesh.file:
        warnings.append(
            f"mesh.refinement = {level:g}: in nonlinear soil such {kind.name} may be over 2 % too "
            "stiff"
        )
    return warnings


@unrecorded()
def mesh_warnings(
    case: Case, layout: Layout, mesh: CellMesh, figures: dict[str, float]
) -> list[str]:
    warnings = _layout_warnings(case, layout)
    if (quality := figures["least_quality_near_piles"]) < 0.01:
        warnings.append(
            f"mesh: cells near the piles are flat (quality {quality:.1g}); "
            "surfaces there nearly touch. Check the answer with fem-pile converge"
        )
    if case.mesh.file:
        astray = mesh.is_soil & (mesh.region != soil_regions(layout, mesh.centres))
        if astray.any():
            name = mesh.region_names[mesh.region[np.argmax(astray)]]
            warnings.append(f"mesh.file: {name} has cells outside the case's layer; its name holds")
        warnings += _extent_warnings(layout, mesh)
    return warnings + _cell_warnings(case, mesh.kind)


@unrecorded()
def check_planned_mesh(case: Case, foundation: Foundation) -> list[str]:
    """The refusals of `make_mesh`, and those `mesh_warnings` that need no generated cells."""
    layout, sizing = mesh_key(case, foundation)
    _check_size(case, layout, sizing)
    kinds = {(kind.name, kind.order): kind for kind in CELL_TYPES.values()}
    kind = kinds[sizing.cells, sizing.order]
    return _layout_warnings(case, foundation.layout) + _cell_warnings(case, kind)
