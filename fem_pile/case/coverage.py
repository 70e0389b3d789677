"""Which readings of a site investigation were left out, and which ground was not measured."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from fem_pile.case.model import Case
from fem_pile.case.site.draft import Source
from fem_pile.case.tables.layer import Layer
from fem_pile.case.tables.quantities import MISSING, PROPERTIES
from fem_pile.case.tables.readings import LeftOut
from fem_pile.case.traits import profiles

TOP_WIDTHS = 6.0  # pile widths of ground, which decide a pile's lateral response
_BELOW_TOE = 3.0  # widths of ground, which bear on the toe


class Site(NamedTuple):
    """A table of readings, and by their keys the layers that may read it."""

    source: Source
    layers: dict[str, Layer]

    def uses(self, *columns: str) -> bool:
        """Whether any layer has a property from one of these columns."""
        return any(self.keys_from(layer, *columns) for layer in self.layers.values())

    def keys_from(self, layer: Layer, *columns: str) -> list[str]:
        """The layer's properties that come from any of these columns."""
        names = {f"{self.source.key}.{column}" for column in columns}
        keys = []
        for key in PROPERTIES:
            origin = layer.origin(key)
            if origin and names.intersection(origin.keys):
                keys.append(key)
        return keys


class Stretch(NamedTuple):
    """Ground without readings of `what`, and how it was filled."""

    where: str
    top: float
    bottom: float
    what: str
    how: str


def layers_of(case: Case) -> Iterator[tuple[str, Layer]]:
    """Every layer with its key, such as ``trench.layer[2]``."""
    for profile in profiles(case).values():
        for number, layer in enumerate(profile.layers, 1):
            yield f"{profile.path}[{number}]", layer


def tops_of(case: Case) -> dict[str, float]:
    """The depth of each layer's top, by the layer's key."""
    tops = {}
    for profile in profiles(case).values():
        for number, top in enumerate(profile.tops.tolist(), 1):
            tops[f"{profile.path}[{number}]"] = top
    return tops


def sites(case: Case) -> Iterator[Site]:
    """Every table of readings: the case's, and then those of single layers."""
    layers = dict(layers_of(case))
    if case.profile:
        native = {path: layer for path, layer in layers.items() if path.startswith("layer")}
        yield Site(Source(".profile", case.profile, case.water), native)
    for path, layer in layers.items():
        if layer.profile:
            yield Site(Source("profile", layer.profile, case.water), {path: layer})


def reach(case: Case) -> float:
    """The depth below which the ground has little bearing on the pile."""
    return case.pile.length + _BELOW_TOE * case.pile.width


def widths_near_top(case: Case, top: float, bottom: float) -> float:
    """How many widths of a stretch lie in the ground that matters most to the pile."""
    width = case.pile.width
    surface = case.ground.scour
    end = min(surface + TOP_WIDTHS * width, case.pile.length)
    return max(min(bottom, end) - max(top, surface), 0.0) / width


def depths_of(entry: LeftOut) -> list[float]:
    """The depths of readings that were left out, with NaN for one that has no depth."""
    return [math.nan if depth == MISSING else float(depth) for depth in entry.depth]


def rejected(site: Site) -> list[LeftOut]:
    """The readings that the file's reader or the cone's checks left out."""
    entries = list(site.source.table.left_out or ())
    if site.source.cone:
        entries += site.source.cone.left_out
    return entries


def _skipped_depths(site: Site, layer: Layer, columns: tuple[str, ...]) -> tuple[float, ...]:
    """The depths of the readings in these columns that a layer left out as another soil."""
    for key in site.keys_from(layer, *columns):
        origin = layer.origin(key)
        if origin and origin.skipped:
            return origin.skipped
    return ()


def left_out(site: Site) -> list[LeftOut]:
    """The readings that were `rejected`, and those that a layer left out as another soil."""
    entries = rejected(site)
    readings = site.source.columns
    for path, layer in site.layers.items():
        for columns in (("qc", "qt"), ("N", "N60")):
            skipped = _skipped_depths(site, layer, columns)
            if skipped:
                key = next(key for key in columns if key in readings)
                by_depth = dict(zip(readings["depth"], readings[key], strict=True))
                values = tuple(float(by_depth[depth]) for depth in skipped)
                entries.append(LeftOut(key, f"the soil is not that of {path}", skipped, values))
    return entries


def unmeasured(path: str, layer: Layer) -> list[Stretch]:
    """The ends of a layer that lie beyond the readings of its properties."""
    keys = defaultdict(list)
    for key in PROPERTIES:
        origin = layer.origin(key)
        if not origin or not origin.series or not origin.read:
            continue
        top = origin.series.depths[0]
        bottom = origin.series.depths[-1]
        first, last = origin.read
        if first > top:
            keys[top, min(first, bottom), "continued from below"].append(key)
        if last < bottom:
            keys[max(last, top), bottom, "continued from above"].append(key)
    return [
        Stretch(path, top, bottom, ", ".join(names), how)
        for (top, bottom, how), names in keys.items()
    ]


def bridged(case: Case) -> list[Stretch]:
    """Every stretch that the layers fill without a reading, top down."""
    stretches = []
    for path, layer in layers_of(case):
        stretches += unmeasured(path, layer)
    deepest = max(case.layer[-1].bottom, case.pile.length)
    for site in sites(case):
        if not site.source.cone or not site.uses("qc"):
            continue
        name = site.source.name
        for gap in site.source.cone.gaps:
            if gap.top < deepest:
                stretches.append(Stretch(name, gap.top, gap.bottom, "the cone", "bridged"))
    return sorted(stretches, key=lambda stretch: stretch.top)
