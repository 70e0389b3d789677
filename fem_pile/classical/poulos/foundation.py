"""All the piles of a case as Poulos's boundary elements, with their cap and their limits."""

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case
from fem_pile.classical.axial import section_changes, torsional_flexibility
from fem_pile.classical.frame import CappedPiles, profiles_across
from fem_pile.classical.ground import ModulusLine, SoilColumn
from fem_pile.classical.limit import Resistance
from fem_pile.classical.poulos.slip import SlipPath
from fem_pile.classical.poulos.strip import Strip, StripGroup
from fem_pile.results import PileResult
from fem_pile.structure.cap import head_points


def _strips(
    case: Case, column: SoilColumn, soil: ModulusLine, nodes: Array, axis: int
) -> StripGroup:
    """The piles as strips that face x (`axis` 0) or y."""

    def EI(z: Array) -> Array:
        sections = [case.pile.section(depth) for depth in z + column.scour]
        return np.array([section.EI if axis == 0 else section.EI_across for section in sections])

    breaks = [depth - column.scour for depth in section_changes(case)]
    strip = Strip(nodes, column.free_length, EI, breaks)
    positions = head_points(case)[:, [axis, 1 - axis]]
    return StripGroup(strip, positions, case.pile.outline[1 - axis], soil.E, soil.nu)


class _BendingAcross:
    """The piles' elastic bending across the load. It does not keep the group's large matrices."""

    def __init__(self, group: StripGroup) -> None:
        strip = group.strip
        self.flexibility = group.head_displacements(group.under_head_loads)
        self._under_head_loads = group.under_head_loads
        self._profiles = np.array([strip.deflection, strip.moment, strip.shear])

    def profiles(self, head_forces: Array) -> list[Array]:
        """Each pile's deflection, moment and shear at the stations."""
        return [self._profiles @ state for state in self._under_head_loads @ head_forces]


class PoulosFoundation:
    """Every result as a matrix on the inputs: the load factor, and then each pile's slips.

    With yield, a pile's slips are that of the soil at each node, and then the rotation of each
    hinge if the pile has a yield moment. Without yield it has none.

    Attributes
    ----------
    path
        Follows the inputs as the load changes.
    """

    def __init__(
        self,
        case: Case,
        column: SoilColumn,
        soil: ModulusLine,
        nodes: Array,
        axial_flexibility: Array,
        yields: bool,
    ) -> None:
        self._case = case
        self._column = column
        self._across = _BendingAcross(_strips(case, column, soil, nodes, axis=1))
        group = _strips(case, column, soil, nodes, axis=0)
        self._strip = group.strip
        self._soil_slips = len(nodes) if yields else 0
        self._hinges = len(group.strip.at_hinges) if yields and case.pile.yield_moment else 0

        flexibility = group.head_displacements(group.under_head_loads)
        torsional = torsional_flexibility(case, column, soil)
        across = self._across.flexibility
        self.cap = CappedPiles(case, flexibility, across, axial_flexibility, torsional)
        with_free_heads = self._states_with_free_heads(group)
        offsets = self._head_offsets(group, with_free_heads)
        self.response = self.cap.respond(offsets)
        self._states = with_free_heads + group.under_head_loads @ self.response.lateral

        self._max_reaction = np.zeros(0)  # in kN/m, on each element that may slip
        if yields:
            force = Resistance(column, "poulos").force_above(self._strip.edges)
            self._max_reaction = np.diff(force) / np.diff(self._strip.edges)
        clamping_forces = np.linalg.solve(flexibility, offsets)
        self.path = self._slip_path(with_free_heads - group.under_head_loads @ clamping_forces)

    def _states_with_free_heads(self, group: StripGroup) -> Array:
        """The (piles, state, inputs) states of piles that have no cap and no load."""
        strip = self._strip
        free_field = np.zeros((len(strip.nodes), 1))
        if self._case.ground.movement:
            depths, displacements = np.transpose(self._case.ground.movement)
            node_depths = strip.nodes + self._column.scour
            free_field[:, 0] = np.interp(node_depths, depths, displacements, left=0, right=0)
        from_free_field = group.under_slips(free_field).sum(axis=2, keepdims=True)
        if not self._soil_slips:
            return np.asarray(from_free_field)
        hinge_deflection = strip.hinge_deflection[strip.at_nodes, : self._hinges]
        from_slips = group.under_slips(np.hstack([np.eye(self._soil_slips), -hinge_deflection]))
        return np.concatenate([from_free_field, from_slips], axis=2)

    def _head_offsets(self, group: StripGroup, states: Array) -> Array:
        """The (2 piles, inputs) displacements of the heads in those states, with their hinges."""
        from_hinges = np.zeros((2, self._soil_slips + self._hinges))
        from_hinges[0, self._soil_slips :] = self._strip.hinge_deflection[0, : self._hinges]
        from_hinges[1, self._soil_slips :] = 1.0
        offsets = group.head_displacements(states)
        offsets[:, 1:] += np.kron(np.eye(group.piles), from_hinges)
        return offsets

    def _slip_path(self, with_clamped_heads: Array) -> SlipPath:
        """The limited forces: the soil's force on each element, then the moment at each hinge."""
        strip = self._strip
        piles, state_size, inputs = self._states.shape
        lengths = np.diff(strip.edges)[: self._soil_slips]
        soil_forces = np.eye(self._soil_slips, state_size) * lengths[:, None]
        hinge_moments = strip.moment[strip.at_hinges[: self._hinges]]
        limited = np.vstack([soil_forces, hinge_moments])
        yield_moments = np.full(self._hinges, self._case.pile.yield_moment or 0.0)
        limits = np.r_[self._max_reaction * lengths, yield_moments]

        shape = (piles * len(limited), inputs)
        clamped = (limited @ with_clamped_heads).reshape(shape)
        return SlipPath(
            matrix=(limited @ self._states).reshape(shape),
            limits=np.tile(limits, piles),
            stiffness=abs(clamped[:, 1:].diagonal()),
        )

    def _at_stations(self, at_nodes: Array) -> Array:
        return np.interp(self._strip.z, self._strip.nodes, at_nodes, left=0.0)

    def _extra_profiles(self, inputs: Array) -> list[dict[str, Array]]:
        """Each pile's `PileResult.extra`."""
        shared = {}
        if self._soil_slips:
            shared["available_resistance_kN_m"] = self._at_stations(self._max_reaction)
        forces = self.response.across(inputs)
        if forces is None:
            return [dict(shared) for _ in self._case.placements]
        piles = zip(self._across.profiles(forces), self.response.torque(inputs), strict=True)
        z = self._strip.z
        return [shared | profiles_across(z, bending, torque) for bending, torque in piles]

    def piles(self, inputs: Array) -> tuple[PileResult, ...]:
        """Every pile's profiles."""
        strip = self._strip
        states = self._states @ inputs
        slips = inputs[1:].reshape(len(states), self._soil_slips + self._hinges)
        hinge_deflection = strip.hinge_deflection[:, : self._hinges]
        hinge_rotation = strip.hinge_rotation[:, : self._hinges]
        axial = self.response.axial(inputs)
        extras = self._extra_profiles(inputs)
        piles = []
        for i, placement in enumerate(self._case.placements):
            state = states[i]
            hinges = slips[i, self._soil_slips :]
            pile = PileResult(
                x=placement.x,
                y=placement.y,
                depth=strip.z + self._column.scour,
                deflection=strip.deflection @ state + hinge_deflection @ hinges,
                rotation=strip.rotation @ state + hinge_rotation @ hinges,
                moment=strip.moment @ state,
                shear=strip.shear @ state,
                axial=np.where(strip.z <= 0, axial[i], np.nan),
                soil_reaction=self._at_stations(state[:-2]),
                extra=extras[i],
            )
            piles.append(pile)
        return tuple(piles)
