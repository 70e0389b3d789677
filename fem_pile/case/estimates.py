"""What a result says of the properties that its layers did not give."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from fem_pile.case import coverage
from fem_pile.case.caution import Caution, phrase
from fem_pile.case.coverage import TOP_WIDTHS, Site
from fem_pile.case.edit import folded_key
from fem_pile.case.model import Case
from fem_pile.case.site.blow_counts import logged_share
from fem_pile.case.site.draft import within
from fem_pile.case.site.pushes import sea_pressure
from fem_pile.case.tables.layer import Layer, Origin
from fem_pile.case.tables.quantities import NO_USABLE_VALUE, PROPERTIES
from fem_pile.case.traits import linear_in_3d, method_of, soil_of
from fem_pile.inputs.readings import spans

_MAX_UNMEASURED_SHARE = 0.1  # of a layer, that may lie beyond its readings without a warning
_MAX_UNMEASURED_WIDTHS = 0.5  # likewise, of the ground that matters most to the pile
_MAX_PHI_SPREAD = 2.0  # degrees, within a layer that is given its mean
_MAX_COHESION_SPREAD = 0.25  # likewise, as a share of the largest value
_MAX_LISTED = 6  # gaps, or reasons to leave readings out
_NEAR_SEABED = 1.0  # m
_TOP = f"the top {TOP_WIDTHS:g} widths of ground, which matter most to the pile"


def _is_hardening(case: Case) -> bool:
    return method_of(case).in_3d and soil_of(case).correlated


def _has_no_bearing(case: Case, key: str, origin: Origin) -> bool:
    """Whether the soil model does not use an estimate, so that it needs no warning."""
    if _is_hardening(case):  # its sand takes its friction from the relative density
        return key == "phi" and "relative_density" in origin.keys
    return key == "OCR"  # which only hardening clay reads


def _estimates(case: Case, layer: Layer, path: str, unread: Collection[str]) -> Iterator[Caution]:
    """Name each property of a layer that was estimated, with its source."""
    origin = layer.origin("kind")
    if origin:
        cause = "{key} is not given; taken from {source}"
        yield Caution(f"{path}.kind", cause, source=origin.source)
    phi_is_unread = folded_key(f"{path}.phi") in unread
    for key in PROPERTIES:
        origin = layer.origin(key)
        if not origin or not origin.estimated or _has_no_bearing(case, key, origin):
            continue
        if key == "phi" and phi_is_unread:
            continue
        cause = "{key} is not given; estimated from {source}"
        if key == "G0" and not _is_hardening(case):
            cause += "; it holds only at small strain"
        yield Caution(f"{path}.{key}", cause, source=origin.source)
        if origin.read and ".water.depth" in origin.keys and case.water is None:
            tests = "the blow counts'" if "spt.factor" in origin.keys else "the cone's"
            cause = "{key} is not given, so {tests} correlations take the ground as dry"
            yield Caution("water", cause, tests=tests)


def _averaged(case: Case, layer: Layer, path: str) -> Iterator[Caution]:
    """Warn of a strength that varies much in a layer, if nonlinear 3D soil takes its mean."""
    if not method_of(case).in_3d or linear_in_3d(case):
        return
    cause = (
        "{key} runs from {low:.3g} to {high:.3g}, and this soil model takes its "
        "mean, {mean:.3g}; split the layer to follow it"
    )
    keys = ["cohesion"] if _is_hardening(case) else ["cohesion", "phi"]
    for key in keys:
        origin = layer.origin(key)
        if not origin or not origin.series:
            continue
        low = min(origin.series.values)
        high = max(origin.series.values)
        max_spread = _MAX_PHI_SPREAD if key == "phi" else _MAX_COHESION_SPREAD * high
        if high - low > max_spread:
            yield Caution(f"{path}.{key}", cause, low=low, high=high, mean=getattr(layer, key))


def _shortfall(case: Case, origin: Origin | None) -> str | None:
    """In words, how the readings behind a property fall short of its layer; None if they do not."""
    if not origin or not origin.series or not origin.read:
        return None
    top = origin.series.depths[0]
    bottom = origin.series.depths[-1]
    first, last = origin.read
    span = phrase("{:g} to {:g} m", first, last)
    if first < top and last > bottom and origin.enclosed:
        return phrase("are none in it, so they are interpolated from {}", span)

    widths_above = coverage.widths_near_top(case, top, min(first, bottom))
    widths_below = coverage.widths_near_top(case, max(last, top), bottom)
    widths = widths_above + widths_below
    if widths > _MAX_UNMEASURED_WIDTHS:
        words = phrase("run only from {}, and their end values are continued beyond", span)
        return words + phrase("; nothing is measured in {:.2g} of {}", widths, _TOP)

    unmeasured = max(first - top, 0) + max(bottom - last, 0)
    if unmeasured > _MAX_UNMEASURED_SHARE * (bottom - top):
        return phrase("run only from {}, so their end values hold beyond", span)
    return None


def _unmeasured(case: Case, layer: Layer, path: str) -> Iterator[Caution]:
    """Warn where a layer's readings cover too little of it."""
    keys_by_shortfall = defaultdict(list)
    for key in PROPERTIES:
        shortfall = _shortfall(case, layer.origin(key))
        if shortfall:
            keys_by_shortfall[shortfall].append(key)
    for shortfall, keys in keys_by_shortfall.items():
        cause = "{key}: the readings of {properties} {shortfall}"
        yield Caution(path, cause, properties=", ".join(keys), shortfall=shortfall)


def _notes(site: Site) -> Iterator[str]:
    """The notes that are stored with a table, and any typed ratio that overrides its file's."""
    table = site.source.table
    for note in table.notes or ():
        if note.startswith(f"qt {NO_USABLE_VALUE}") and "qc" in table.given:
            yield f"{note}; there it follows from qc"
        elif NO_USABLE_VALUE in note:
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
    reach = coverage.reach(case)
    keys = defaultdict(list)
    depths: dict[str, list[float]] = defaultdict(list)
    for entry in coverage.rejected(site):  # an estimate names those that a layer left out
        near = [depth for depth in coverage.depths_of(entry) if np.isnan(depth) or depth <= reach]
        if near:
            keys[entry.reason].append(entry.key)
            depths[entry.reason] += [depth for depth in near if not np.isnan(depth)]
    for reason in list(keys)[:_MAX_LISTED]:
        where = f" at {spans(depths[reason])}" if depths[reason] else ""
        yield f"left out {', '.join(dict.fromkeys(keys[reason]))}{where}: {reason}"
    if len(keys) > _MAX_LISTED:
        yield "more readings are left out; fem-pile soil lists them all"


def _gaps(case: Case, site: Site) -> Iterator[str]:
    """The gaps in a cone's readings, in the ground that bears on the pile."""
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
    if widths > _MAX_UNMEASURED_WIDTHS:
        warning += f". Nothing is measured in {widths:.2g} of {_TOP}"
    yield warning


def _datum(case: Case, site: Site) -> Iterator[str]:
    """Under free water, where the cone is assumed to have read zero."""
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


def _remarks(case: Case, site: Site) -> Iterator[str]:
    """Remarks on a table of readings as a whole."""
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


def _cohesion_left_out(site: Site, layer: Layer, path: str, top: float) -> Iterator[Caution]:
    """Warn if a drained layer does not take the cohesion that was measured in it."""
    columns = site.source.columns
    if "cohesion" not in columns or layer.su is not None:
        return
    if layer.cohesion or layer.origin("cohesion"):
        return
    measured = within(columns["depth"], columns["cohesion"], top, layer.bottom)
    if measured and max(measured.values) > 0:
        cause = (
            "{key}: the cohesion in {name}, up to {cohesion:.3g} kPa, is "
            "left out, as the layer has its own phi or cohesion"
        )
        yield Caution(path, cause, name=site.source.name, cohesion=max(measured.values))


def _against_the_log(case: Case, site: Site, path: str, top: float) -> Iterator[Caution]:
    """Warn if a layer is taken as clay where the borehole's log has mostly sand, or the reverse."""
    layer = site.layers[path]
    toe = case.pile.length
    if top >= toe or not site.keys_from(layer, "N", "su", "phi"):
        return
    taken = "sand" if layer.su is None else "clay"
    other = "clay" if layer.su is None else "sand"
    share = logged_share(site.source.table, top, min(layer.bottom, toe), other)
    if share > 0.5:
        cause = "{key} is taken as {taken}, but {name} logs {per_cent:.0f}% of it as {other}"
        name = site.source.name
        yield Caution(path, cause, taken=taken, name=name, per_cent=100 * share, other=other)


def site_cautions(case: Case, unread: Collection[str] = ()) -> list[Caution]:
    """Warnings of missing readings, and of the properties that were estimated."""
    cautions = []
    tops = coverage.tops_of(case)
    for site in coverage.sites(case):
        name = site.source.table.name or "profile"
        for remark in _remarks(case, site):
            cautions.append(Caution("profile", "{name}: {remark}", name=name, remark=remark))
        if {"E", "G0"} <= set(site.source.table.given):
            cause = "{name} has both E and G0; a layer takes G0 if it can, and E = 2 G0 (1 + nu)"
            cautions.append(Caution("profile", cause, name=name))
        for path, layer in site.layers.items():
            cautions += _cohesion_left_out(site, layer, path, tops[path])
            cautions += _against_the_log(case, site, path, tops[path])
    for path, layer in coverage.layers_of(case):
        cautions += _estimates(case, layer, path, unread)
        cautions += _averaged(case, layer, path)
        cautions += _unmeasured(case, layer, path)
    return cautions
