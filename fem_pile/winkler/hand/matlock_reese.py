"""Matlock and Reese's non-dimensional coefficients, and their hand iteration on T.

See "Hand methods" in docs/theory/winkler.md.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fem_pile.arrays import Array
from fem_pile.case import Case, screen
from fem_pile.case.caution import Caution, worded
from fem_pile.errors import AnalysisError, CaseError
from fem_pile.winkler.beam.elements import BeamColumn
from fem_pile.winkler.curves.layering import sites
from fem_pile.winkler.curves.site import Column, SpringSite
from fem_pile.winkler.curves.springs import PySprings
from fem_pile.winkler.curves.toe import toe_springs
from fem_pile.winkler.group import p_multipliers
from fem_pile.winkler.members.condensing import mixed

_ENDLESS = 40.0  # in z: more pile than this below a point has no effect on it
_RIGID_EI = 1e30  # so stiff that its bending is lost in round-off
_ACTIVE_DEPTH = 10.0  # in T: the deflection has died away there
_MAX_TRIALS = 200  # of T; near the capacity it converges slowly


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Coefficients at the depths `z`, each under the keys y, s, m, v and p.

    These are deflection, slope, moment, shear and soil reaction, in Matlock and Reese's signs:
    s = dy/dz and p = -phi y. `A` is for a unit shear at a free head, `B` for a unit moment, and
    `F` for a unit shear at a head that is fixed against rotation.
    """

    z: Array
    A: dict[str, Array]
    B: dict[str, Array]
    F: dict[str, Array]

    def C(self, ratio: float) -> dict[str, Array]:
        """The coefficients for a unit shear with the head moment M = `ratio` H T."""
        return {key: self.A[key] + ratio * self.B[key] for key in self.A}


def _unit_beam(z: Array, zmax: float, rigid: bool) -> BeamColumn:
    """A beam with a node at every z. Its nodes crowd towards the head, where z^n is not smooth."""
    toe = min(zmax, z.max(initial=0.0) + _ENDLESS)
    s = np.union1d(toe * np.linspace(0, 1, 801) ** 2, z)
    s = s[np.append(True, np.diff(s) > 1e-12 * toe)]
    return BeamColumn(s, np.full(len(s) - 1, _RIGID_EI if rigid else 1.0))


def coefficients(
    z: ArrayLike,
    zmax: float = math.inf,
    *,
    n: float = 1.0,
    offset: float = 0.0,
    phi: Callable[[Array], ArrayLike] | None = None,
    rigid: bool = False,
) -> Coefficients:
    """Solve y'''' + phi(z) y = 0 for a pile with a free toe at z = `zmax`.

    The soil is phi = offset + z^n, unless a function `phi` of an array z is given. For a `rigid`
    pile, z is the depth over the length and `zmax` is 1.
    """
    z = np.atleast_1d(np.asarray(z, dtype=float))
    if rigid and zmax not in (1.0, math.inf):
        raise CaseError(f"zmax = {zmax}: a rigid pile runs from z = 0 to 1; remove zmax")
    if rigid:
        zmax = 1.0
    if not (zmax > 0 and n >= 0 and offset >= 0):
        raise CaseError(f"zmax = {zmax}, n = {n}, offset = {offset}: give zmax > 0, the rest >= 0")
    if not (np.isfinite(z) & (z >= 0) & (z <= zmax)).all():
        raise CaseError(f"z: must lie on the pile, between 0 and zmax = {zmax:g}")

    def modulus(at: Array) -> Array:
        values = np.broadcast_to(offset + at**n if phi is None else phi(at), at.shape)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise CaseError("phi: must be finite and not negative all along the pile")
        return np.asarray(values, dtype=float)

    beam = _unit_beam(z, zmax, rigid)
    nodes = np.searchsorted(beam.s, z, "right") - 1
    springs = modulus(beam.points)
    if not springs.any():
        raise CaseError("phi: is 0 all along the pile, so nothing holds it")
    head = mixed([beam], beam.spring_stiffness(springs)[None, None], None, None)

    def solution(head_shear: float, head_moment: float) -> dict[str, Array]:
        at_head = np.linalg.solve(head.stiffness, (head_shear, -head_moment)).astype(float)
        state = head.expand(at_head)[0]
        end_forces = beam.end_forces(springs * beam.spring_displacements(state), None, state)
        y = state[nodes, 0]
        return {
            "y": y,
            "s": state[nodes, 1],
            "m": np.append(-end_forces[:, 1], 0.0)[nodes],
            "v": np.append(end_forces[:, 0], 0.0)[nodes],
            "p": 0.0 - modulus(z) * y,
        }

    fixing_moment = -head.stiffness[1, 0] / head.stiffness[0, 0]
    return Coefficients(z, A=solution(1, 0), B=solution(0, 1), F=solution(1, fixing_moment))


@dataclass(frozen=True, eq=False)
class HandSolution:
    """The pile on Es = k x that fits the p-y curves, with the signs of a `PileResult`.

    `trials` holds each T that was tried and the T that it gave. Depths start at the ground.
    """

    T: float
    k: float
    trials: tuple[tuple[float, float], ...]
    depth: Array
    deflection: Array
    rotation: Array
    moment: Array
    shear: Array
    soil_reaction: Array
    warnings: tuple[str, ...]


def _ground_moment(case: Case, T: float, EI: float, unit: Coefficients) -> float:
    """The moment at the ground under the head's restraint, through any free length."""
    load = case.load
    H = load.H or 0.0
    free_length = case.pile.overhang + case.ground.scour
    As = unit.A["s"][0]
    Bs = unit.B["s"][0]
    rotation_per_M = (free_length - Bs * T) / EI
    rotation_from_H = H * (free_length * free_length / 2 - As * T * T - Bs * T * free_length) / EI
    if load.held:
        M = (math.radians(load.rotation or 0.0) - rotation_from_H) / rotation_per_M
    else:
        M = (load.M - load.spring * rotation_from_H) / (1 + load.spring * rotation_per_M)
    return float(M + H * free_length)


def _ignored(case: Case, pile_sites: list[SpringSite]) -> list[Caution]:
    """Warnings for the Winkler method's options that the hand method leaves out."""
    warnings = []
    if case.winkler.shear_deformation:
        cause = "{key}: the Matlock-Reese hand method ignores it"
        warnings.append(Caution("winkler.shear_deformation", cause))
    in_each_stratum = pile_sites[0].column.bottoms
    if toe_springs(pile_sites, case.winkler) or PySprings(pile_sites, in_each_stratum).has_moments:
        cause = "the Matlock-Reese hand method ignores toe springs and distributed moments"
        warnings.append(Caution("py", cause))
    return warnings


def hand_solution(case: Case, T: float | None = None) -> HandSolution:
    """Iterate on the relative stiffness T = (EI/k)^(1/5), from a first trial `T` in m.

    Each trial reads secant moduli from the p-y curves at the deflections that T gives, and fits
    Es = k x to them. Matlock and Reese fit by eye, with more weight near the surface; here the
    weight is y^2, so that the fitted springs do the same work as the curves.
    """
    warnings = screen(case, "Matlock-Reese hand", ("ground.scour",), ("pile.yield_moment", "zone"))
    load = case.load
    if load.displacement is not None or not (load.H or load.M or load.rotation):
        raise CaseError("load.H is missing; the hand method needs a force H or a moment M")
    if T is not None and not 0 < T < math.inf:
        raise CaseError(f"T = {T}: must be a length greater than 0")
    pile = case.pile
    pile_sites = sites(Column(case, pile.length), pile.outline[1], case.winkler.georgiadis)
    warnings += worded(_ignored(case, pile_sites))

    EI = pile.section().EI
    H = load.H or 0.0
    length = pile.length - case.ground.scour
    multiplier = p_multipliers(case, 1.0)[0]
    if T is None:
        T = length / 5
    trials = []
    for _ in range(_MAX_TRIALS):
        z = np.linspace(0, min(length / T, _ACTIVE_DEPTH), 201)
        unit = coefficients(z, length / T)
        M = _ground_moment(case, T, EI, unit)
        scaled = {key: H * T * unit.A[key] + M * unit.B[key] for key in unit.A}
        x = z * T
        y = scaled["y"] * T**2 / EI
        secants, _ = PySprings(pile_sites, case.ground.scour + x).moduli(y)
        Es = multiplier * secants
        k = float(np.trapezoid(Es * y * y, x) / np.trapezoid(x * y * y, x))
        if not k > 0 or length / T < 1e-3:  # the soil has lost all its stiffness
            break
        next_T = (EI / k) ** 0.2
        trials.append((T, next_T))
        if math.isclose(T, next_T, rel_tol=1e-5):
            return HandSolution(
                T=T,
                k=k,
                trials=tuple(trials),
                depth=case.ground.scour + x,
                deflection=y,
                rotation=-scaled["s"] * T / EI,
                moment=scaled["m"],
                shear=scaled["v"] / T,
                soil_reaction=k * x * y,
                warnings=tuple(warnings),
            )
        T = next_T
    raise AnalysisError("the hand iteration on T does not settle; the load may exceed the capacity")
