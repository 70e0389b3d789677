"""What a result says of the properties that its layers did not give."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from fem_pile.case.model import Case
from fem_pile.case.tables.readings import PROPERTIES, Readings
from fem_pile.case.tables.soil import Layer
from fem_pile.case.traits import linear_in_3d, method_of, profiles, soil_of

_UNREAD = 0.1  # the part of a layer that may lie beyond its readings without a warning
_PHI_SPREAD = 2.0  # degrees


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
                yield "water is not given, so the cone's correlations take the ground as dry"
    origin = layer.origin("phi")
    if origin and origin.series and in_3d and not hardening and not linear_in_3d(case):
        low, high = min(origin.series.values), max(origin.series.values)
        if high - low > _PHI_SPREAD:
            yield (
                f"{path}.phi runs from {low:.3g} to {high:.3g}, and this soil model takes its "
                f"mean, {layer.phi:.3g}; split the layer to follow it"
            )


def _coverage(layer: Layer, path: str) -> Iterator[str]:
    doubts = defaultdict(list)
    for key in PROPERTIES:
        if (origin := layer.origin(key)) and origin.series and origin.read:
            (top, *inner, bottom), (first, last) = origin.series.depths, origin.read
            span = f"{first:g} to {last:g} m"
            if first < top and last > bottom and not inner:
                doubts[f"are none in it, so they are interpolated from {span}"].append(key)
            elif max(first - top, 0) + max(bottom - last, 0) > _UNREAD * (bottom - top):
                doubts[f"run only from {span}, so their end values hold beyond"].append(key)
    for doubt, keys in doubts.items():
        yield f"{path}: the readings of {', '.join(keys)} {doubt}"


def _of_table(table: Readings) -> Iterator[str]:
    name = table.name or "profile"
    for note in table.notes or ():
        yield f"{name}: {note}; a layer goes by the readings that it has"
    if {"E", "G0"} <= set(table.given):
        yield f"{name} has both E and G0; a layer takes G0 if it can, and E = 2 G0 (1 + nu)"


def site_warnings(case: Case, unread: Collection[str] = ()) -> list[str]:
    """Warnings of missing readings, and of the properties that were estimated."""
    warnings = list(_of_table(case.profile)) if case.profile else []
    for profile in profiles(case).values():
        for number, layer in enumerate(profile.layers, 1):
            path = f"{profile.path}[{number}]"
            warnings += _of_table(layer.profile) if layer.profile else ()
            warnings += [*_estimates(case, layer, path, unread), *_coverage(layer, path)]
    return warnings
