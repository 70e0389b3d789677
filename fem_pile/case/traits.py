"""Facts about a case that several methods and studies must judge alike."""

import math

from fem_pile.case.choices import METHODS, SOILS, Method, SoilKind, SoilModel
from fem_pile.case.model import Case
from fem_pile.case.profile import Profile
from fem_pile.case.tables.pile import Pile

# Changes that spare a 3D run what a study does not read.
LEAN = {"analysis.fields": False, "analysis.stiffness_matrix": False}


def method_of(case: Case) -> Method:
    return METHODS[case.analysis.method]


def soil_of(case: Case) -> SoilModel:
    return SOILS[case.analysis.soil]


def soil_kind(case: Case) -> SoilKind:
    """How the 3D soil model is meshed and solved."""
    return soil_of(case).kind


def reduces_modulus(case: Case) -> bool:
    """Whether the 3D soil follows its layers' `reduction` curves, and so keeps no set."""
    return soil_kind(case) == "reduced_modulus" and not soil_of(case).yields


def under_free_water(case: Case) -> bool:
    """Whether water stands at or above the ground, so that it can run into a gap."""
    return case.water is not None and case.water.depth <= 0


def gap_is_flooded(case: Case) -> bool:
    """Whether water fills a gap in undrained soil: `gap.flooded`, or else its default."""
    if case.water is None:
        return False
    if case.gap.flooded is not None:
        return case.gap.flooded
    return soil_of(case).floods and under_free_water(case)


def has_load(case: Case) -> bool:
    """Whether any action is given. An H of 0 counts; a head restraint alone does not."""
    load = case.load
    given = (load.H, load.displacement, load.rotation, load.M or None, load.V or None)
    others = (load.T or None, case.stage or None, case.ground.movement)
    return any(part is not None for part in (*given, *others))


def step_count(case: Case) -> int:
    """The number of steps in the whole load path."""
    return sum(load.steps * len(load.history) for load in case.loads)


def load_in_plane(case: Case) -> bool:
    """Whether the load is its own mirror image in y: along x, and without torque."""
    return not case.load.heading[1] and not any(load.T for load in case.loads)


def axisymmetric(case: Case) -> bool:
    """Whether foundation and ground are the same in every direction: one upright, round pile."""
    (pile, *others), cap = case.placements, case.cap.model == "solid" or case.cap_on_ground
    directed = (others, cap, case.trench, case.domain, case.mesh.file, case.ground.movement)
    return case.pile.round and pile.cosine == 1 and not any(directed)


def linear_in_3d(case: Case) -> bool:
    """Whether the continuum method keeps soil and piles elastic, bonded and of first order."""
    bonded = soil_kind(case) == "elastic" and case.analysis.interface == "bonded"
    second_order = has_axial_force(case) and case.analysis.second_order
    return bonded and case.pile.bends_linearly and not second_order


def has_axial_force(case: Case) -> bool:
    """Whether any pile can be loaded along its axis."""
    piles = case.placements
    return any(load.V for load in case.loads) or len(piles) > 1 or piles[0].cosine < 1


def listed_order(case: Case) -> list[int]:
    """For each pile, by x then y, its place in the case's own lists."""
    typed, places = case.group.positions if case.group else None, range(len(case.placements))
    return sorted(places, key=typed.__getitem__) if typed else list(places)


def profiles(case: Case) -> dict[str, Profile]:
    """The columns of soil: ``layer``, and ``trench`` if there is one."""
    columns = {"layer": Profile(case.layer, case.water)}
    if case.trench is not None:
        columns["trench"] = Profile(case.trench.layer, case.water, "trench.layer")
    return columns


def equivalent_radius(pile: Pile) -> float:
    """The radius of the circle with the area of the pile's outline."""
    return pile.width / 2 if pile.round else math.sqrt(math.prod(pile.outline) / math.pi)
