"""Warnings about values that are valid, but probably not what was meant."""

import re
from collections.abc import Collection

from fem_pile.case.caution import Caution, worded
from fem_pile.case.coverage import layers_of
from fem_pile.case.estimates import site_cautions
from fem_pile.case.model import Case
from fem_pile.case.tables.layer import STRONGEST_SOIL, Layer, WithUnit
from fem_pile.case.tables.pile import overridden_rigidities

_STRONGEST_ROCK = {"E": 1.5e8, "G0": 6e7, "su": 2e5}  # kPa
_WEAKEST_SOIL = {"E": 300.0, "G0": 500.0, "su": 0.5}  # kPa
_MIN_ROCK_SU = 250.0  # kPa
_ROCK_NAMES = re.compile(r"(rock|stone|granite|basalt|gneiss|schist|shale|chalk)\b", re.IGNORECASE)
_MIN_UNIT_WEIGHT = 5.0  # kN/m3
_MAX_UNIT_WEIGHT = 35.0  # kN/m3
_MAX_SUBMERGED_WEIGHT = 13.0  # kN/m3; only peat and mud weigh less with their water
_STRUCTURAL_MODULI = (1e6, 1e9)  # kPa, from plastic to beyond steel
_PILE_WIDTHS = (0.004, 30.0)  # m, from a centrifuge model to a caisson


def _largest(layer: Layer, key: str) -> float:
    """The larger end of a property; 0 if the layer lacks it."""
    value = getattr(layer, key)
    if isinstance(value, tuple):
        value = max(value)
    return value or 0.0


def _modulus_key(layer: Layer) -> str:
    """Whichever of E and G0 the other follows from."""
    origin = layer.origin("E")
    return "G0" if origin and "G0" in origin.keys else "E"


def _is_rock(layer: Layer) -> bool:
    """Whether values beyond any soil's are those of rock, and not a soil's typed in Pa."""
    modulus = _largest(layer, _modulus_key(layer))
    su = _largest(layer, "su")
    if 0 < su < _MIN_ROCK_SU:
        return False
    has_typed_unit = isinstance(modulus, WithUnit) or isinstance(su, WithUnit)
    return has_typed_unit or bool(_ROCK_NAMES.search(layer.name or ""))


def _outside(key: str, value: float | None, low: float, high: float, unit: str) -> list[Caution]:
    """A warning if a value is given, and lies outside its usual range."""
    if not value or low <= value <= high:
        return []
    cause = (
        "{key} = {value:g} {unit} is outside the usual {low:g} to {high:g} {unit}; "
        "check the units (a bare number is in {unit})"
    )
    return [Caution(key, cause, value=value, low=low, high=high, unit=unit)]


def _submerged_weight(case: Case, layer: Layer, path: str) -> list[Caution]:
    """A warning if a layer below the water is so light that its weight must be the submerged."""
    water = case.water
    weight = layer.unit_weight or 0.0
    is_last = path == f"layer[{len(case.layer)}]"
    bottom = max(layer.bottom, case.pile.length) if is_last else layer.bottom
    if water is None or not water.unit_weight or water.depth >= bottom:
        return []
    if not _MIN_UNIT_WEIGHT <= weight < _MAX_SUBMERGED_WEIGHT:
        return []
    cause = (
        "{key} = {weight:g} kN/m3 below the water looks like a submerged weight; "
        "give the total, {total:g}, unless the soil is peat or mud"
    )
    return [Caution(f"{path}.unit_weight", cause, weight=weight, total=weight + water.unit_weight)]


def _of_layer(case: Case, layer: Layer, path: str) -> list[Caution]:
    strongest = _STRONGEST_ROCK if _is_rock(layer) else STRONGEST_SOIL
    cautions = []
    for key in (_modulus_key(layer), "su"):
        value = _largest(layer, key)
        cautions += _outside(f"{path}.{key}", value, _WEAKEST_SOIL[key], strongest[key], "kPa")
    weight = layer.unit_weight
    cautions += _outside(f"{path}.unit_weight", weight, _MIN_UNIT_WEIGHT, _MAX_UNIT_WEIGHT, "kN/m3")
    return cautions + _submerged_weight(case, layer, path)


def plausibility_cautions(case: Case, unread: Collection[str] = ()) -> list[Caution]:
    """The warnings of `plausibility`, as records."""
    cautions = [
        *_outside("pile.E", case.pile.E, *_STRUCTURAL_MODULI, "kPa"),
        *_outside("cap.E", case.cap.E, *_STRUCTURAL_MODULI, "kPa"),
        *_outside("pile.width", case.pile.width, *_PILE_WIDTHS, "m"),
        *overridden_rigidities(case.pile),
    ]
    for path, layer in layers_of(case):
        cautions += _of_layer(case, layer, path)
    return cautions + site_cautions(case, unread)


def plausibility(case: Case, unread: Collection[str] = ()) -> list[str]:
    """Warnings about values so far from their usual range that their unit or sense is in doubt.

    An estimated `phi` gets none if its dotted key is among those that a run left `unread`.
    """
    return worded(plausibility_cautions(case, unread))
