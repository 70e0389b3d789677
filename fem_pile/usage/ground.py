"""The keys behind the layers' depths and the stresses at rest, which the methods share."""

from fem_pile.case import Profile
from fem_pile.case.profile import InLayer
from fem_pile.usage.keys import keys_in


def layer_path(place: InLayer) -> str:
    """The dotted key of a layer, such as ``trench.layer.2``."""
    return f"{place.profile.path}.{place.index + 1}"


def layer_keys(place: InLayer, names: str) -> set[str]:
    """The dotted keys of some names in one layer."""
    return keys_in(layer_path(place), names)


def layers_in(profile: Profile) -> list[InLayer]:
    return [InLayer(profile, index) for index in range(len(profile.layers))]


def boundary_keys(profile: Profile) -> set[str]:
    """Every layer's `bottom`. Those below the toe are read to learn that the pile ends above."""
    return {f"{layer_path(place)}.bottom" for place in layers_in(profile)}


def overburden_keys(place: InLayer) -> set[str]:
    """The keys behind the vertical stress in a layer: the water, and the weights down to it."""
    keys = keys_in("water", "depth unit_weight")
    for above in layers_in(place.profile)[: place.index + 1]:
        keys |= layer_keys(above, "unit_weight")
    return keys


def K0_keys(place: InLayer) -> set[str]:
    """A layer's `K0`, or else the `phi` from which it follows."""
    return layer_keys(place, "phi" if place.layer.K0 is None else "K0")
