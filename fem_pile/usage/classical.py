"""The keys that the classical methods read: Poulos's, Randolph's, and Budhu and Davies's."""

from fem_pile.case import Case
from fem_pile.case.profile import InLayer
from fem_pile.classical.ground import SoilColumn
from fem_pile.usage.foundation import common_keys, rigidity_keys
from fem_pile.usage.ground import boundary_keys, layer_keys, overburden_keys
from fem_pile.usage.keys import keys_in

_TOE_MARGIN = 1e-4  # of its depth: a toe so little above a layer may be taken to stand on it


def _beside_pile(column: SoilColumn) -> list[InLayer]:
    return [InLayer(column.profile, int(index)) for index in column.indices]


def _elastic_keys(case: Case, column: SoilColumn) -> set[str]:
    """What all three methods read."""
    keys = common_keys(case) | rigidity_keys(case.pile, "EA")
    keys |= {"ground.scour"} | boundary_keys(column.profile)
    below_toe = case.pile.length * (1 + _TOE_MARGIN)
    under_toe = InLayer(column.profile, int(column.profile.index(below_toe)))
    for place in [*_beside_pile(column), under_toe]:
        keys |= layer_keys(place, "E nu")
    return keys


def _strength_keys(place: InLayer) -> set[str]:
    """The keys behind the limit pressure in one layer."""
    if place.layer.su is not None:
        return layer_keys(place, "su")
    keys = layer_keys(place, "phi cohesion")
    if place.layer.phi:
        keys |= overburden_keys(place)
    return keys


def _yield_keys(column: SoilColumn) -> set[str]:
    keys = {"pile.yield_moment"}
    for place in _beside_pile(column):
        keys |= _strength_keys(place)
    return keys


def poulos_keys(case: Case) -> set[str]:
    """The keys that Poulos's method reads."""
    column = SoilColumn(case)
    keys = _elastic_keys(case, column) | {"classical.soil_yield", "ground.movement"}
    keys |= keys_in("mesh", "elements refinement")
    if case.classical.soil_yield:
        keys |= _yield_keys(column)
    return keys


def randolph_keys(case: Case) -> set[str]:
    """The keys that Randolph's method reads. Its soil is always elastic."""
    return _elastic_keys(case, SoilColumn(case))


def budhu_davies_keys(case: Case) -> set[str]:
    """The keys that Budhu and Davies's method reads. By default, soil with a strength yields."""
    column = SoilColumn(case)
    keys = _elastic_keys(case, column) | {"classical.soil_yield"}
    yields = case.classical.soil_yield
    if yields is None:
        yields = column.has_strength
        for place in _beside_pile(column):
            keys |= _strength_keys(place)
    if yields:
        keys |= _yield_keys(column)
    return keys
