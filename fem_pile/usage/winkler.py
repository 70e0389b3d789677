"""The keys that the Winkler method reads. Those of each curve are in `usage.springs`."""

from itertools import pairwise

from fem_pile.case import Case
from fem_pile.case.traits import has_axial_force, profiles
from fem_pile.usage import springs
from fem_pile.usage.foundation import common_keys, rigidity_keys
from fem_pile.usage.ground import boundary_keys, layer_keys
from fem_pile.usage.keys import keys_in
from fem_pile.winkler.curves.axial import has_axial_curves
from fem_pile.winkler.curves.models import MODELS, timoshenko
from fem_pile.winkler.curves.site import Column, PileStratum, in_trench


def winkler_keys(case: Case) -> set[str]:
    """The keys that the Winkler method reads."""
    keys = common_keys(case) | _pile_keys(case)
    keys |= {"load.direction", "water.depth"}
    keys |= keys_in("analysis", "stiffness_matrix tolerance")
    keys |= keys_in("mesh", "elements refinement")
    keys |= keys_in("ground", "scour movement")
    keys |= keys_in("trench", "length width")
    keys |= keys_in("winkler", "p_multipliers shear_deformation axial_stiffness")
    keys |= keys_in("winkler", "toe_shear_stiffness toe_rotational_stiffness")
    if has_axial_force(case):
        keys.add("winkler.p_delta")

    columns = profiles(case)
    keys |= boundary_keys(columns["layer"])
    for cosine, inside in {(pile.cosine, in_trench(case, pile)) for pile in case.placements}:
        if inside:
            keys |= boundary_keys(columns["trench"])
        column = Column(case, case.pile.length * cosine, inside)
        keys |= _lateral_keys(case, column) | _toe_keys(case, column) | _axial_keys(case, column)
    return keys


def _pile_keys(case: Case) -> set[str]:
    """The keys of the pile's shear, shortening and yield."""
    pile = case.pile
    keys = set()
    if timoshenko(case):
        keys |= rigidity_keys(pile, "GA")

    # The shortening of a raked pile above the ground moves it sideways.
    raked = any(placement.cosine < 1 for placement in case.placements)
    if case.winkler.axial_stiffness is None or raked:
        keys |= rigidity_keys(pile, "EA")
    if pile.bends_with_axial_force:  # its curves are spaced by a fraction of EA
        keys |= rigidity_keys(pile, "EA", in_segments=False)

    if pile.yield_moment is not None:
        if case.winkler.yielding or not pile.bends_linearly:
            keys.add("pile.yield_moment")
        if pile.bends_linearly or pile.segment:  # a relation yields without being asked
            keys.add("winkler.yielding")
    return keys


def _beside_pile(case: Case, column: Column) -> list[PileStratum]:
    """The strata below the head. Those above a buried head only lend their weight."""
    return [stratum for stratum in column.strata if stratum.bottom > -case.pile.overhang]


def _lateral_keys(case: Case, column: Column) -> set[str]:
    keys = set()
    for stratum in _beside_pile(case, column):
        keys |= springs.py_keys(column, stratum)
    if len(column.strata) > 1:
        keys.add("winkler.georgiadis")
        if case.winkler.georgiadis:
            keys |= _georgiadis_keys(column)
    return keys


def _georgiadis_keys(column: Column) -> set[str]:
    """The equivalent depths sum the resistance of all strata above, wherever the soil changes."""
    keys = set()
    for above, below in pairwise(column.strata):
        keys |= springs.py_keys(column, above)
        if MODELS[below.py.model].ultimate and above.py.model == below.py.model:
            keys |= layer_keys(above, "su phi") | layer_keys(below, "su phi")
    return keys


def _toe_keys(case: Case, column: Column) -> set[str]:
    """The keys behind the shear and moment springs of the p-y model under the toe."""
    stratum = column.under_toe
    if stratum.layer.py is None:
        return set()
    keys = layer_keys(stratum, "py.model")
    replacements = (case.winkler.toe_shear_stiffness, case.winkler.toe_rotational_stiffness)
    if MODELS[stratum.py.model].base and None in replacements:
        keys |= springs.soil_keys(column, stratum)
    return keys


def _axial_keys(case: Case, column: Column) -> set[str]:
    """The keys behind the springs along the pile's axis and about it."""
    keys = set()
    strata = [*column.strata, column.under_toe]
    if all(stratum.layer.E is not None for stratum in strata):
        for stratum in strata:
            keys |= layer_keys(stratum, "E nu")
    if has_axial_curves(column):
        keys |= {"winkler.torsion"} | springs.qz_keys(column)
        for stratum in _beside_pile(case, column):
            keys |= springs.tz_keys(column, stratum)
    return keys
