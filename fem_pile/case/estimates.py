"""What a result says of the properties that its layers did not give."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from fem_pile.case import coverage
from fem_pile.case.coverage import TOP_WIDTHS, Site
from fem_pile.case.model import Case
from fem_pile.case.site.blow_counts import logged_share
from fem_pile.case.site.draft import within
from fem_pile.case.site.pushes import sea_pressure
from fem_pile.case.tables.quantities import PROPERTIES
from fem_pile.case.tables.soil import Layer, Origin
from fem_pile.case.traits import linear_in_3d, method_of, soil_of
from fem_pile.inputs.readings import spans

_UNREAD = 0.1  # the part of a layer that may lie beyond its readings without a warning
_UNREAD_WIDTHS = 0.5  # likewise, of the ground that matters most to the pile
_PHI_SPREAD = 2.0  # degrees
_COHESION_SPREAD = 0.25
_MAX_LISTED = 6  # gaps, or reasons to leave readings out
_NEAR_SEABED = 1.0  # m
_TOP = f"the top {TOP_WIDTHS:g} widths of ground, which matter most to the pile"


def _tests(origin: Origin) -> str:
    return "the blow counts'" if "spt.factor" in origin.keys else "the cone's"


def _estimates(case: Case, layer: Layer, path: str, unread: Collection[str]) -> Iterator[str]:
    in_3d = method_of(case).in_3d
    no_phi = path.replace("[", ".").replace("]", ".phi") in unread
    hardening = in_3d and soil_of(case).correlated
    if origin := layer.origin("kind"):
        yield f"{path}.kind is not given; taken from {origin.source}"
    for key in PROPERTIES:
        origin = layer.origin(key)
        if not origin or not origin.estimated or (key == "phi" and no_phi):
            continue
        # Hardening sand has its own friction, and only hardening clay reads OCR.
        if not (key == "phi" and "relative_density" in origin.keys if hardening else key == "OCR"):
            strain = "; it holds only at small strain" * (key == "G0" and not hardening)
            yield f"{path}.{key} is not given; estimated from {origin.source}{strain}"
            if origin.read and ".water.depth" in origin.keys and case.water is None:
                yield f"water is not given, so {_tests(origin)} correlations take the ground as dry"
    origin = layer.origin("cohesion")
    if origin and origin.series and in_3d and not linear_in_3d(case):
        low, high = min(origin.series.values), max(origin.series.values)
        if high - low > _COHESION_SPREAD * high:
            yield (
                f"{path}.cohesion runs from {low:.3g} to {high:.3g}, and this soil model takes its "
                f"mean, {layer.cohesion:.3g}; split the layer to follow it"
            )
    origin = layer.origin("phi")
    if origin and origin.series and in_3d and not hardening and not linear_in_3d(case):
        low, high = min(origin.series.values), max(origin.series.values)
        if high - low > _PHI_SPREAD:
            yield (
                f"{path}.phi runs from {low:.3g} to {high:.3g}, and this soil model takes its "
                f"mean, {layer.phi:.3g}; split the layer to follow it"
            )


def _coverage(case: Case, layer: Layer, path: str) -> Iterator[str]:
    doubts = defaultdict(list)
    for key in PROPERTIES:
        origin = layer.origin(key)
        if not origin or not origin.series or not origin.read:
            continue
        top = origin.series.depths[0]
        bottom = origin.series.depths[-1]
        first, last = origin.read
        span = f"{first:g} to {last:g} m"
        above = coverage.widths_near_top(case, top, min(first, bottom))
        below = coverage.widths_near_top(case, max(last, top), bottom)
        beyond = max(first - top, 0) + max(bottom - last, 0)
        if first < top and last > bottom and origin.enclosed:
            doubts[f"are none in it, so they are interpolated from {span}"].append(key)
        elif above + below > _UNREAD_WIDTHS:
            doubt = f"run only from {span}, and their end values are continued beyond"
            doubts[f"{doubt}; nothing is measured in {above + below:.2g} of {_TOP}"].append(key)
        elif beyond > _UNREAD * (bottom - top):
            doubts[f"run only from {span}, so their end values hold beyond"].append(key)
    for doubt, keys in doubts.items():
        yield f"{path}: the readings of {', '.join(keys)} {doubt}"


def _notes(site: Site) -> Iterator[str]:
    table = site.source.table
    for note in table.notes or ():
        if note.startswith("qt has no usable value") and "qc" in table.given:
            yield f"{note}; there it follows from qc"
        elif "has no usable value" in note:
            yield f"{note}; a layer goes by the readings that it has"
        else:
            yield note
    for key in ("area_ratio", "energy_ratio"):
        stated = table.column(f"{key}s")
        typed = getattr(table, key)
        if key in table.model_fields_set and typed and (np.abs(stated - typed) > 1e-3).any():
            yield f"the given {key} = {typed:g} is used, not the file's {np.nanmedian(stated):g}"


def _left_out(case: Case, site: Site) -> Iterator[str]:
    """The readings that were left out of the ground that bears on the pile."""
    keys = defaultdict(list)
    depths: dict[str, list[float]] = defaultdict(list)
    for entry in coverage.left_out(site):
        near = [z for z in coverage.depths_of(entry) if not z > coverage.reach(case)]
        if near and not entry.reason.startswith("the soil is not"):  # an estimate says that
            keys[entry.reason].append(entry.key)
            depths[entry.reason] += [depth for depth in near if not np.isnan(depth)]
    for reason in list(keys)[:_MAX_LISTED]:
        where = f" at {spans(depths[reason])}" if depths[reason] else ""
        yield f"left out {', '.join(dict.fromkeys(keys[reason]))}{where}: {reason}"
    if len(keys) > _MAX_LISTED:
        yield "more readings are left out; fem-pile soil lists them all"


def _gaps(case: Case, site: Site) -> Iterator[str]:
    assert site.source.cone
    gaps = [gap for gap in site.source.cone.gaps if gap.top < coverage.reach(case)]
    if not gaps:
        return
    stretches = []
    for gap in gaps[:_MAX_LISTED]:
        words = f"from {gap.top:g} to {gap.bottom:g} m"
        if gap.resumes < gap.bottom and gap.resumes - gap.top > site.source.cone.min_gap:
            words = f"from {gap.top:g} to {gap.resumes:g} m (none used to {gap.bottom:g} m)"
        stretches.append(words)
    if len(gaps) > _MAX_LISTED:
        stretches.append(f"in {len(gaps) - _MAX_LISTED} more gaps")
    warning = f"the cone has no readings {', '.join(stretches)}"
    warning += "; a gap is bridged from the ground on either side"
    widths = sum(coverage.widths_near_top(case, gap.top, gap.bottom) for gap in gaps)
    if widths > _UNREAD_WIDTHS:
        warning += f". Nothing is measured in {widths:.2g} of {_TOP}"
    yield warning


def _datum(case: Case, site: Site) -> Iterator[str]:
    sea = sea_pressure(case.water)
    table = site.source.table
    if not sea or table.zero is not None:
        return
    warning = "the cone is taken to read zero at the seabed, so the free water's weight is left out"
    u2 = table.column("u2")[table.column("depth") < _NEAR_SEABED]
    u2 = u2[~np.isnan(u2)]
    if len(u2) and abs(u2[0] - sea) < 0.2 * sea:
        warning += f", but its first u2, {u2[0]:g} kPa, is near that weight, {sea:.3g} kPa"
    yield f'{warning}; if it read zero above the water, give its profile zero = "water_surface"'


def _of_site(case: Case, site: Site) -> Iterator[str]:
    """Warnings of a table as a whole."""
    yield from _notes(site)
    yield from _left_out(case, site)
    if site.source.cone and site.uses("qc"):
        yield from _gaps(case, site)
        yield from _datum(case, site)
    if site.uses("N"):
        yield (
            "blow counts are a rough measure of soil: a strength or a stiffness from them may be "
            "out by a factor of two, so try a range, or use a cone or laboratory tests"
        )


def _not_taken(case: Case, site: Site) -> Iterator[str]:
    """Where a layer goes against what the table says of its ground."""
    table = site.source.table
    columns = site.source.columns
    name = site.source.name
    bottoms = {path: layer.bottom for path, layer in coverage.layers_of(case)}
    for path, layer in site.layers.items():
        column, _, number = path.rstrip("]").partition("[")
        top = bottoms.get(f"{column}[{int(number) - 1}]", 0.0)
        if "cohesion" in columns and layer.su is None and not layer.origin("cohesion"):
            measured = within(columns["depth"], columns["cohesion"], top, layer.bottom)
            if measured and max(measured.values) > 0 and not layer.cohesion:
                yield (
                    f"{path}: the cohesion in {name}, up to {max(measured.values):.3g} kPa, is "
                    "left out, as the layer has its own phi or cohesion"
                )
        if not site.keys_from(layer, "N", "su", "phi") or top >= case.pile.length:
            continue
        taken = "sand" if layer.su is None else "clay"
        other = "clay" if layer.su is None else "sand"
        share = logged_share(table, top, min(layer.bottom, case.pile.length), other)
        if share > 0.5:
            yield f"{path} is taken as {taken}, but {name} logs {share:.0%} of it as {other}"


def site_warnings(case: Case, unread: Collection[str] = ()) -> list[str]:
    """Warnings of missing readings, and of the properties that were estimated."""
    warnings = []
    for site in coverage.sites(case):
        name = site.source.table.name or "profile"
        warnings += [f"{name}: {warning}" for warning in _of_site(case, site)]
        if {"E", "G0"} <= set(site.source.table.given):
            warnings.append(
                f"{name} has both E and G0; a layer takes G0 if it can, and E = 2 G0 (1 + nu)"
            )
        warnings += _not_taken(case, site)
    for path, layer in coverage.layers_of(case):
        warnings += [*_estimates(case, layer, path, unread), *_coverage(case, layer, path)]
    return warnings
