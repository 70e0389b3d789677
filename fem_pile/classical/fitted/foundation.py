"""A foundation whose single pile comes from a fitted formula.

A formula gives the flexibility of one long pile at the ground. This adds the free length, the
neighbours, the cap and approximate profiles. See "Randolph" in docs/theory/classical.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case, Placement
from fem_pile.classical.axial import axial_flexibility, torsional_flexibility
from fem_pile.classical.fitted.interaction import group_flexibility
from fem_pile.classical.fitted.yield_factors import YieldFactors
from fem_pile.classical.frame import CappedPiles, profiles_across
from fem_pile.classical.ground import ModulusLine, SoilColumn, solid_modulus
from fem_pile.classical.shapes import matched_shapes
from fem_pile.results import PileResult
from fem_pile.structure.cap import head_points

_MAX_ITERATIONS = 100  # of Newton's method on the yield factors
_MAX_HALVINGS = 20  # of one of its steps
_TOLERANCE = 1e-11  # of the displacements: an iteration is cheap
_FREE_POINTS = 5  # on the free length, where the profiles are at most cubic


@dataclass(frozen=True)
class SinglePileFit:
    """What a formula gives for one long pile."""

    soil: ModulusLine
    flexibility: Array  # (2, 2): the deflection and rotation at the ground, for a unit H and M
    moment_arm: float  # the largest moment for a unit H, in m


def _in_ground(shapes: Array, forces: Array, displacements: Array) -> Array:
    """The five profiles. Displacements and forces each follow the shapes from the ground."""
    equivalent_forces = np.linalg.solve(shapes[:2, 0], displacements)
    return np.vstack([shapes[:2] @ equivalent_forces, shapes[2:] @ forces])


def _above_ground(height: Array, forces: Array, displacements: Array, EI: float) -> Array:
    """The five profiles on the free length, from their values at the ground."""
    H, M = forces
    u, theta = displacements
    deflection = u + theta * height + (M * height**2 / 2 - H * height**3 / 6) / EI
    rotation = theta + (M * height - H * height**2 / 2) / EI
    shear = np.full(len(height), H)
    return np.array([deflection, rotation, M - H * height, shear, np.zeros(len(height))])


def _ground_flexibility(case: Case, fit: SinglePileFit, EI: float, axis: int) -> Array:
    """The (2 piles, 2 piles) flexibility at the ground, along x (`axis` 0) or y."""
    width = case.pile.outline[1 - axis]
    stiffness_ratio = solid_modulus(EI, width) / fit.soil.characteristic_modulus
    points = head_points(case)[:, [axis, 1 - axis]] / width
    return group_flexibility(fit.flexibility, stiffness_ratio, fit.soil.homogeneity, points)


class FittedFoundation:
    """A case's piles and cap. `fit_for(EI, width)` gives its single pile.

    Results are linear in the inputs: the load factor, and then the deflection and the rotation
    that yield adds to each pile at the ground.
    """

    def __init__(
        self,
        case: Case,
        column: SoilColumn,
        fit_for: Callable[[float, float], SinglePileFit],
        yielding: YieldFactors | None,
    ) -> None:
        self.case = case
        self.column = column
        self.yielding = yielding
        self._section = case.pile.section()
        EI = self._section.EI
        EI_across = self._section.EI_across
        self.fit = fit_for(EI, case.pile.outline[1])
        self._ground_along = _ground_flexibility(case, self.fit, EI, axis=0)
        self._fit_across = fit_for(EI_across, case.pile.outline[0])
        self._ground_across = _ground_flexibility(case, self._fit_across, EI_across, axis=1)

        e = column.free_length
        each_pile = np.eye(len(case.placements))
        to_ground = np.kron(each_pile, np.array([[1, 0], [e, 1]]))  # carries H and M to the ground
        cantilever = np.kron(each_pile, [[e**3 / 3, e**2 / 2], [e**2 / 2, e]])
        self._to_ground = to_ground
        self.cap = CappedPiles(
            case,
            along=to_ground.T @ self._ground_along @ to_ground + cantilever / EI,
            across=to_ground.T @ self._ground_across @ to_ground + cantilever / EI_across,
            axial=axial_flexibility(case, column),
            torsional=torsional_flexibility(case, column, self.fit.soil),
        )
        offsets = np.pad(to_ground.T, ((0, 0), (1, 0)))  # the load factor has none
        self.response = self.cap.respond(offsets)
        self._ground_forces = to_ground @ self.response.lateral
        self._z, self._shapes = matched_shapes(self.fit.soil, self.fit.moment_arm, column.length)
        self._to_deflection = np.tile([1, self.fit.moment_arm], len(case.placements))

    def _added_by_yield(self, forces: Array) -> Array:
        assert self.yielding is not None
        return self.yielding.added_displacements(self.fit.flexibility, forces)

    def _residual(self, inputs: Array) -> Array:
        """The inputs less what yield adds under the forces that they cause, all as deflections."""
        added = self._added_by_yield(self._ground_forces @ inputs)
        return np.asarray((inputs[1:] - added) * self._to_deflection)

    def _yield_slopes(self, forces: Array) -> Array:
        """The derivatives of the added displacements by the forces, from central differences."""
        size = len(forces)
        H_step = 1e-7 * abs(forces / self._to_deflection).max() or 1e-9
        slopes = np.zeros((size, size))
        every = np.arange(size)
        for component in (0, 1):  # H, then M. Each pile yields alone, so all are varied at once.
            step = H_step * self._to_deflection[component]
            change = np.zeros(size)
            change[component::2] = step
            rise = self._added_by_yield(forces + change) - self._added_by_yield(forces - change)
            slopes[every, every // 2 * 2 + component] = rise / (2 * step)
        return slopes

    def inputs_at(self, factor: float) -> tuple[Array, Array]:
        """The inputs at a load factor, and their rates of change with it.

        Yield is found by Newton's method. Raises `LinAlgError` if that does not converge.
        """
        elastic_forces = self._ground_forces[:, 0]
        from_yield = self._ground_forces[:, 1:]
        size = len(elastic_forces)
        inputs = np.r_[factor, np.zeros(size)]
        if self.yielding is None:
            return inputs, np.r_[1.0, np.zeros(size)]
        weights = self._to_deflection
        elastic_deflection = abs(self._ground_along @ elastic_forces * weights).max() * abs(factor)
        for _ in range(_MAX_ITERATIONS):
            residual = self._residual(inputs)
            slopes = self._yield_slopes(self._ground_forces @ inputs)
            jacobian = np.eye(size) - slopes @ from_yield
            added_deflection = abs(inputs[1:] * weights).max()
            if abs(residual).max() <= _TOLERANCE * (elastic_deflection + added_deflection):
                return inputs, np.r_[1, np.linalg.solve(jacobian, slopes @ elastic_forces)]
            step = np.r_[0, np.linalg.solve(jacobian, -residual / weights)]
            for _ in range(_MAX_HALVINGS):
                if np.linalg.norm(self._residual(inputs + step)) < np.linalg.norm(residual):
                    break
                step /= 2
            inputs = inputs + step
        raise np.linalg.LinAlgError("Newton's method did not converge")

    def piles(self, inputs: Array) -> tuple[PileResult, ...]:
        """Every pile's profiles."""
        forces = self._ground_forces @ inputs
        displacements = (self._ground_along @ forces + inputs[1:]).reshape(-1, 2)
        forces = forces.reshape(-1, 2)
        axial = self.response.axial(inputs)
        piles = tuple(
            self._pile(placement, forces[i], displacements[i], axial[i])
            for i, placement in enumerate(self.case.placements)
        )
        return self._with_profiles_across(piles, inputs)

    def _after_yield(
        self, yielding: YieldFactors, forces: Array, displacements: Array
    ) -> tuple[Array, Array]:
        """Depths and the five profiles, of which only the ground values and the peak are known.

        A depth of NaNs between the two keeps a plot from joining them.
        """
        toe = self._z[-1]
        depth, moment = yielding.peak_moment(self.fit.flexibility, forces, self._z, self._shapes[2])
        depth = min(depth, toe * (1 - 1e-9))
        H, M = forces
        profiles = np.full((5, 4), np.nan)
        profiles[:4, 0] = (*displacements, M, H)
        profiles[2:4, 2] = (moment, 0.0)
        return np.array([0.0, depth / 2, depth, toe]), profiles

    def _pile(
        self, placement: Placement, forces: Array, displacements: Array, axial: float
    ) -> PileResult:
        """One pile's profiles along the load, from its forces and displacements at the ground."""
        if self.yielding is not None and self.yielding.factors(forces[:1]).max() > 1:
            z, in_ground = self._after_yield(self.yielding, forces, displacements)
        else:
            z = self._z
            in_ground = _in_ground(self._shapes, forces, displacements)
        free_length = self.column.free_length
        height = np.linspace(free_length, 0, _FREE_POINTS if free_length else 0, endpoint=False)
        above_ground = _above_ground(height, forces, displacements, self._section.EI)
        z = np.r_[-height, z]
        deflection, rotation, moment, shear, soil_reaction = np.hstack([above_ground, in_ground])
        return PileResult(
            x=placement.x,
            y=placement.y,
            depth=z + self.column.scour,
            deflection=deflection,
            rotation=rotation,
            moment=moment,
            shear=shear,
            axial=np.where(z <= 0, axial, np.nan),
            soil_reaction=soil_reaction,
        )

    def _with_profiles_across(
        self, piles: tuple[PileResult, ...], inputs: Array
    ) -> tuple[PileResult, ...]:
        """The piles with their profiles across the load, where the soil stays elastic."""
        at_heads = self.response.across(inputs)
        if at_heads is None:
            return piles
        forces = self._to_ground @ at_heads
        displacements = (self._ground_across @ forces).reshape(-1, 2)
        forces = forces.reshape(-1, 2)
        torques = self.response.torque(inputs)
        fit = self._fit_across
        shape_depths, shapes = matched_shapes(fit.soil, fit.moment_arm, self.column.length)
        completed = []
        for i, pile in enumerate(piles):
            z = pile.depth - self.column.scour
            at_shape_depths = _in_ground(shapes, forces[i], displacements[i])
            in_ground = [np.interp(z, shape_depths, profile) for profile in at_shape_depths]
            above_ground = _above_ground(-z, forces[i], displacements[i], self._section.EI_across)
            bending = np.where(z < 0, above_ground, in_ground)[[0, 2, 3]]
            completed.append(replace(pile, extra=profiles_across(z, bending, torques[i])))
        return tuple(completed)
