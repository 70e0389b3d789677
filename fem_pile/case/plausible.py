"""Warnings about values that are valid, but probably not what was meant."""

import re
from collections.abc import Collection, Iterator

from fem_pile.case.estimates import site_warnings
from fem_pile.case.model import Case
from fem_pile.case.profile import Profile
from fem_pile.case.tables.soil import STRONGEST_SOIL, Layer, WithUnit
from fem_pile.case.traits import profiles
from fem_pile.case.wording import merged

_STRONGEST_ROCK = {"E": 1.5e8, "G0": 6e7, "su": 2e5}  # kPa
_SOFTEST = {"E": 300.0, "G0": 500.0}  # kPa
_WEAKEST_ROCK = 250.0  # su in kPa
_ROCK_NAMES = re.compile(r"(rock|stone|granite|basalt|gneiss|schist|shale|chalk)\b", re.IGNORECASE)
_HEAVIEST_SUBMERGED = 13.0  # kN/m3; only peat and mud weigh less with their water


def _largest(layer: Layer, key: str) -> float:
    value = getattr(layer, key)
    return max(value) if isinstance(value, tuple) else value or 0.0


def _modulus(layer: Layer) -> str:
    """Whichever of E and G0 the other follows from."""
    origin = layer.origin("E")
    return "G0" if origin and "G0" in origin.keys else "E"


def _is_rock(layer: Layer) -> bool:
    """Whether values beyond any soil's are those of rock, and not a soil's typed in Pa."""
    E, su = _largest(layer, _modulus(layer)), _largest(layer, "su")
    if 0 < su < _WEAKEST_ROCK:
        return False
    stated = isinstance(E, WithUnit) or isinstance(su, WithUnit)
    return stated or bool(_ROCK_NAMES.search(layer.name or ""))


def _outside(key: str, value: float | None, low: float, high: float, unit: str) -> Iterator[str]:
    if value and not low <= value <= high:
        yield (
            f"{key} = {value:g} {unit} is outside the usual {low:g} to {high:g} {unit}; "
            f"check the units (a bare number is in {unit})"
        )


def _of_layer(case: Case, profile: Profile, index: int) -> Iterator[str]:
    layer, path = profile.layers[index], f"{profile.path}[{index + 1}]"
    most = _STRONGEST_ROCK if _is_rock(layer) else STRONGEST_SOIL
    key = _modulus(layer)
    yield from _outside(f"{path}.{key}", _largest(layer, key), _SOFTEST[key], most[key], "kPa")
    yield from _outside(f"{path}.su", _largest(layer, "su"), 0.5, most["su"], "kPa")
    weight, water = layer.unit_weight or 0.0, case.water
    yield from _outside(f"{path}.unit_weight", layer.unit_weight, 5.0, 35.0, "kN/m3")
    bottom = max(layer.bottom, case.pile.length) if layer is case.layer[-1] else layer.bottom
    if water and water.unit_weight and water.depth < bottom and 5 <= weight < _HEAVIEST_SUBMERGED:
        yield (
            f"{path}.unit_weight = {weight:g} kN/m3 below the water looks like a submerged weight; "
            f"give the total, {weight + water.unit_weight:g}, unless the soil is peat or mud"
        )


def plausibility(case: Case, unread: Collection[str] = ()) -> list[str]:
    """Warnings about values so far from their usual range that their unit or sense is in doubt.

    An estimated `phi` gets none if its dotted key is among those that a run left `unread`.
    """
    warnings = [
        *_outside("pile.E", case.pile.E, 1e6, 1e9, "kPa"),
        *_outside("cap.E", case.cap.E, 1e6, 1e9, "kPa"),
        *_outside("pile.width", case.pile.width, 0.004, 30.0, "m"),
        *case.pile.bending_warnings(),
    ]
    for profile in profiles(case).values():
        for index in range(len(profile.layers)):
            warnings += _of_layer(case, profile, index)
    return merged(warnings + site_warnings(case, unread))
