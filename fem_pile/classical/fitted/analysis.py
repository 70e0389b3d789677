"""The solver of the methods fitted to numerical results: Randolph's, and Budhu and Davies's.

Each gives the flexibility of one long pile at the bed. This adds the free length, the neighbours,
the cap and approximate profiles.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from fem_pile.arrays import Array
from fem_pile.case import Case, Placement
from fem_pile.classical.axial import axial_flexibility, torsional_flexibility
from fem_pile.classical.cautions import collapse_factor, collapsed, overloads
from fem_pile.classical.fitted.interaction import group_flexibility
from fem_pile.classical.fitted.yield_factors import Yielding
from fem_pile.classical.frame import Foundation, profiles_across
from fem_pile.classical.ground import Column, Elastic, solid_modulus
from fem_pile.classical.limit import Resistance
from fem_pile.classical.shapes import matched_shapes
from fem_pile.errors import AnalysisError
from fem_pile.results import Head, PileResult, Result, Stop
from fem_pile.structure.cap import head_points


@dataclass(frozen=True)
class Fit:
    """One long pile: its (2, 2) flexibility at the bed, and its largest moment for a unit H."""

    soil: Elastic
    flexibility: Array
    lever: float


def _embedded(shapes: Array, forces: Array, movement: Array) -> Array:
    """Movements and forces each follow the shapes from their own values at the bed."""
    return np.vstack([shapes[:2] @ np.linalg.solve(shapes[:2, 0], movement), shapes[2:] @ forces])


def _free_length(a: Array, forces: Array, movement: Array, EI: float) -> Array:
    """The five profiles at heights `a` above the bed, from the values there."""
    H, M = forces
    u, theta = movement
    deflection = u + theta * a + (M * a**2 / 2 - H * a**3 / 6) / EI
    rotation = theta + (M * a - H * a**2 / 2) / EI
    return np.array([deflection, rotation, M - H * a, H + 0 * a, 0 * a])


class Model:
    """A case's foundation, with `fit(EI, width)` as its single pile.

    Results are linear in the inputs: the load factor, then the movement that yield adds to each
    pile at the bed.
    """

    def __init__(
        self,
        case: Case,
        column: Column,
        fit: Callable[[float, float], Fit],
        yielding: Yielding | None,
    ) -> None:
        self.case, self.column, self.yielding = case, column, yielding
        section, e, each = case.pile.section(), column.stickup, np.eye(len(case.placements))
        down = np.kron(each, [[1, 0], [e, 1]])  # carries H and M from the heads to the bed
        cantilever = np.kron(each, [[e**3 / 3, e**2 / 2], [e**2 / 2, e]])

        def at_bed(axis: int, EI: float) -> tuple[Fit, Array]:
            width = case.pile.outline[1 - axis]
            one = fit(EI, width)
            ratio = solid_modulus(EI, width) / one.soil.characteristic_modulus
            points = head_points(case)[:, [axis, 1 - axis]] / width
            return one, group_flexibility(one.flexibility, ratio, one.soil.homogeneity, points)

        self.EI = section.EI
        self.fit, self.bed = at_bed(0, section.EI)
        along = down.T @ self.bed @ down + cantilever / section.EI
        self.fit_across, self.bed_across = at_bed(1, section.EI_across)
        self._down = down
        across = down.T @ self.bed_across @ down + cantilever / section.EI_across
        axial = axial_flexibility(case, column)
        torsional = torsional_flexibility(case, column, self.fit.soil)
        self.foundation = Foundation(case, along, across, axial, torsional)
        self.response = self.foundation.respond(np.pad(down.T, ((0, 0), (1, 0))))
        self.forces = down @ self.response.lateral
        self.z, self.shapes = matched_shapes(self.fit.soil, self.fit.lever, column.length)

    def state(self, factor: float) -> tuple[Array, Array]:
        """The inputs at a load factor, and their rates. Yield is found by Newton's method."""
        elastic, coupling = self.forces[:, 0], self.forces[:, 1:]
        size = len(elastic)
        inputs = np.r_[factor, np.zeros(size)]
        if self.yielding is None:
            return inputs, np.eye(1, size + 1)[0]
        yielding, weights = self.yielding, np.tile([1, self.fit.lever], size // 2)

        def added(forces: Array) -> Array:
            return yielding.added_movement(self.fit.flexibility, forces)

        def misfit(inputs: Array) -> Array:
            return (inputs[1:] - added(self.forces @ inputs)) * weights

        tolerance = 1e-11 * abs(self.bed @ elastic * weights).max() * abs(factor)
        for _ in range(100):
            forces, residual = self.forces @ inputs, misfit(inputs)
            slope = np.zeros((size, size))
            steps = (1e-7 * abs(forces / weights).max() or 1e-9) * weights
            for k in (0, 1):  # piles yield apart, so all can be differenced at once
                probe = steps * (np.arange(size) % 2 == k)
                change = (added(forces + probe) - added(forces - probe)) / (2 * steps[k])
                slope[np.arange(size), np.arange(size) // 2 * 2 + k] = change
            jacobian = np.eye(size) - slope @ coupling
            if abs(residual).max() <= tolerance + 1e-11 * abs(inputs[1:] * weights).max():
                return inputs, np.r_[1, np.linalg.solve(jacobian, slope @ elastic)]
            step = np.r_[0, np.linalg.solve(jacobian, -residual / weights)]
            for _ in range(20):
                if np.linalg.norm(misfit(inputs + step)) < np.linalg.norm(residual):
                    break
                step /= 2
            inputs = inputs + step
        raise np.linalg.LinAlgError("Newton's method did not converge")

    def piles(self, inputs: Array) -> tuple[PileResult, ...]:
        forces = self.forces @ inputs
        movements = (self.bed @ forces + inputs[1:]).reshape(-1, 2)
        rows = self.case.placements, forces.reshape(-1, 2), movements, self.response.axial(inputs)
        piles = tuple(self._pile(*row) for row in zip(*rows, strict=True))
        return self._with_across(piles, inputs)

    def _with_across(self, piles: tuple[PileResult, ...], inputs: Array) -> tuple[PileResult, ...]:
        """The piles with their profiles across the load, where the soil stays elastic."""
        at_heads = self.response.across(inputs)
        if at_heads is None:
            return piles
        forces = self._down @ at_heads
        movements = self.bed_across @ forces
        fit = self.fit_across
        depths, shapes = matched_shapes(fit.soil, fit.lever, self.column.length)
        EI = self.case.pile.section().EI_across
        rows = piles, forces.reshape(-1, 2), movements.reshape(-1, 2), self.response.torque(inputs)
        found = []
        for pile, force, movement, torque in zip(*rows, strict=True):
            z = pile.depth - self.column.scour
            embedded = [np.interp(z, depths, row) for row in _embedded(shapes, force, movement)]
            profiles = np.where(z < 0, _free_length(-z, force, movement, EI), embedded)
            found.append(replace(pile, extra=profiles_across(z, profiles[[0, 2, 3]], torque)))
        return tuple(found)

    def _pile(self, pile: Placement, forces: Array, movement: Array, axial: float) -> PileResult:
        z, shapes, (H, M), (u, theta) = self.z, self.shapes, forces, movement
        embedded = _embedded(shapes, forces, movement)
        if self.yielding is not None and self.yielding.factors(forces[:1]).max() > 1:
            depth, peak = self.yielding.peak(self.fit.flexibility, forces, z, shapes[2])
            # Only the bed and the peak are known. The NaN between keeps a plot from joining them.
            depth = min(depth, z[-1] * (1 - 1e-9))
            z, embedded = np.array([0.0, depth / 2, depth, z[-1]]), np.full((5, 4), np.nan)
            embedded[:4, 0], embedded[2:4, 2] = (u, theta, M, H), (peak, 0.0)
        a = np.linspace(self.column.stickup, 0, 5 if self.column.stickup else 0, endpoint=False)
        free = _free_length(a, forces, movement, self.EI)
        z = np.r_[-a, z]
        deflection, rotation, moment, shear, reaction = np.hstack([free, embedded])
        force, z = np.where(z <= 0, axial, np.nan), z + self.column.scour
        return PileResult(pile.x, pile.y, z, deflection, rotation, moment, shear, force, reaction)


def _within_capacity(model: Model, resistance: Resistance, factor: float) -> float:
    """The load factor, or the smaller one at which the piles collapse."""

    def excess(factor: float) -> float:
        force = model.response.force @ model.state(factor)[0]
        return 1 / collapse_factor(model.case, resistance, force[0], force[4]) - 1

    if excess(factor) <= 1e-9:
        return factor
    return float(brentq(excess, 0, factor, xtol=1e-300, rtol=1e-10))


def solve_fitted(model: Model, warnings: list[str], details: dict[str, Any]) -> Result:
    """Take a model through its case's load steps."""
    case = model.case
    column = model.column
    yielding = model.yielding
    steps: list[Head] = []
    piles, error, stop, last = [], 0.0, None, 0.0
    for factor in case.load.factors():
        try:
            reached = _within_capacity(model, yielding.resistance, factor) if yielding else factor
            inputs, rates = model.state(reached)
        except np.linalg.LinAlgError:
            stop = Stop("no_convergence", "the yield factors have no solution; lower the load")
            break
        if reached == factor or abs(reached - last) > 1e-8 * abs(factor):
            piles.append(model.piles(inputs))
            steps.append(model.response.record(inputs, rates, piles[-1]))
            error = max(error, model.foundation.imbalance(model.response, inputs, piles[-1]))
            last = reached
        if reached != factor:
            stop = collapsed(steps[-1])
            break
    if stop is not None and not steps:
        raise AnalysisError(stop.message)
    if any(pile.head_shear * steps[-1].H < 0 for pile in piles[-1]):
        warnings.append(
            "group: some piles pull against the load, which Randolph's interaction factors can "
            "give wrongly in a close group; check with the poulos or the continuum method"
        )
    if yielding and collapse_factor(case, yielding.resistance, steps[-1].H, steps[-1].M) < 2:
        warnings.append(
            "load: over half the capacity; the yield factors do not level off towards collapse, "
            "so movements may be too small and moments wrong; use the poulos method"
        )
    return Result(
        case=case,
        steps=tuple(steps),
        step_piles=tuple(piles),
        unknowns=6 * len(case.placements),
        equilibrium_error=error,
        warnings=(*warnings, *overloads(case, column, steps, piles, yielding is not None)),
        stiffness_matrix=model.foundation.stiffness_matrix,
        details={"soil_yield": yielding is not None, **model.fit.soil.details(), **details},
        stop=stop,
    )


def outside_range(method: str, length: float, needed: float, name: str, ratio: float) -> list[str]:
    """Warnings for a pile that is too short, or too soft or stiff, for the fitted formulae."""
    warnings = []
    if length < needed:
        warnings.append(
            f"pile.length: the {method} method is for piles longer than {needed:.3g} m in this "
            f"ground, and is too stiff for one of {length:.3g} m; use poulos or continuum"
        )
    if not 1e2 <= ratio <= 1e6:
        warnings.append(
            f"pile: the stiffness ratio {name} = {ratio:.3g} is outside the 1e2 to 1e6 that the "
            f"{method} formulae are trusted for"
        )
    return warnings
