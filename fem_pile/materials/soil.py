"""The law of a soil layer, from the case and the layer's material points."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case import Case, Reduction
from fem_pile.case.profile import InLayer
from fem_pile.case.tables.laws import require_function
from fem_pile.errors import CaseError
from fem_pile.materials import reduced
from fem_pile.materials.elastic import TRACE, Elastic
from fem_pile.materials.law import Law
from fem_pile.materials.mohr_coulomb import MohrCoulomb
from fem_pile.materials.von_mises import VonMises

FLOOR_DEPTH = 0.1  # in pile widths: soil with friction is at least as confined as at this depth
POWER_EXPONENT = 0.6
MOST_SHEAR_AT_REST = 1.6  # the difference of horizontal and vertical stress at rest, over su


@dataclass(frozen=True)
class SoilPoints(InLayer):
    """Points of one layer: what a law is built from. Arrays are (n,), in m and kPa."""

    depth: Array
    G: Array
    K: Array
    per_cell: int = 1  # consecutive points that share one mean stress
    in_cell: int = 1  # consecutive points that belong to one cell
    span: Array | None = None  # (2, n): the depths that each stands for, if they are no cell's

    @cached_property
    def pore_pressure(self) -> Array:
        return self.profile.pore_pressure(self.depth)

    def _at_rest(self, vertical: Array) -> Array:
        stress = -np.outer(vertical, TRACE)
        stress[:, :2] *= self.K0[:, None]
        return stress

    @cached_property
    def effective_stress(self) -> Array:
        """(n, 6) at rest, positive in tension."""
        return self._at_rest(self.profile.effective_stress(self.depth))

    @property
    def suction_stress(self) -> Array:
        """(n, 6): what suction adds to that, in drained soil above the water table."""
        if self.layer.su is not None or self.layer.suction is None:
            return np.zeros((len(self.depth), 6))
        return self._at_rest(self.varying("suction") * (self.pore_pressure == 0))

    @property
    def K0(self) -> Array:
        if self.profile.has(self.index, "K0"):
            return self.varying("K0")
        return self.profile.K0_at(self.index, self.depth)

    def varying(self, key: str) -> Array:
        """A property of the layer at the points, with close readings averaged."""
        if self.span is not None:
            return self.profile.in_spans(self.index, key, self.depth, self.span)
        return self.profile.in_cells(self.index, key, self.depth, self.in_cell)

    @property
    def total_stress(self) -> Array:
        return self.effective_stress - np.outer(self.pore_pressure, TRACE)

    @property
    def su(self) -> Array:
        """The undrained strength; a trace of it where the profile gives none."""
        return np.maximum(self.varying("su"), 1e-9 * self.G)


def least_confinement(case: Case, points: SoilPoints) -> float:
    given = points.layer.reduction.min_confinement
    least = given or float(points.profile.effective_stress(FLOOR_DEPTH * case.pile.width))
    if not least and not points.layer.cohesion:
        raise CaseError(
            f"{points.path}.phi = {points.layer.phi:g}: weightless soil with no cohesion has no "
            "strength; give a unit_weight, a cohesion or reduction.min_confinement"
        )
    return least or 1e-3 * points.layer.cohesion


def require_strength(points: SoilPoints, otherwise: str) -> None:
    layer = points.layer
    if layer.su in (0.0, (0.0, 0.0)):
        raise CaseError(f"{points.path}.su = {layer.su}: give the soil some strength")
    if layer.su is None and not layer.phi and not layer.cohesion:
        raise CaseError(f"{points.path}.su is missing; give su (undrained) or phi, or {otherwise}")


def _user_curve(points: SoilPoints) -> reduced.Curve:
    path = f"{points.path}.reduction.function"
    function = require_function(points.layer.reduction.function, path)

    def ratio(gamma: Array) -> Array:
        try:
            values = np.broadcast_to(np.asarray(function(gamma.copy()), dtype=float), gamma.shape)
        except (TypeError, ValueError) as error:
            raise CaseError(
                f"{path} failed ({error}); it must take an array of strains and return G/G0 "
                "for each; wrap a function of one number in numpy.vectorize"
            ) from error
        if not (good := (values > 0) & np.isfinite(values)).all():
            at = np.argmin(good)
            raise CaseError(
                f"{path} gave {values[at]:g} at strain {gamma[at]:g}; G/G0 must be positive"
            )
        return values

    return reduced.differenced(ratio)


def user_law(points: SoilPoints) -> Law:
    path = f"{points.path}.law"
    law: Law = require_function(points.layer.law, path)(points)
    for name in ("update", "initial_state", "symmetric"):
        if not hasattr(law, name):
            raise CaseError(
                f"{path} returned a {type(law).__name__}, which has no {name}; "
                "return an object like fem_pile.materials.law.Law"
            )
    return law


def _formula(rule: Reduction) -> reduced.Curve:
    if rule.model == "hyperbolic":
        return reduced.hyperbolic(rule.exponent or 1.0)
    form = reduced.bounded_power if rule.reference_strain is None else reduced.power
    return form(rule.exponent or POWER_EXPONENT)


def elastic(case: Case, points: SoilPoints) -> Law:
    return Elastic(points.G, points.K)


def reduced_modulus(case: Case, points: SoilPoints) -> Law:
    layer, rule, G, K = points.layer, points.layer.reduction, points.G, points.K
    if rule.model == "function":
        return reduced.ReducedModulus(G, K, _user_curve(points), G)
    if rule.strain is not None and rule.ratio is not None:
        return reduced.ReducedModulus(G, K, reduced.tabulated(rule.strain, rule.ratio), G)
    curve = _formula(rule)
    if rule.reference_strain is not None:
        return reduced.ReducedModulus(G, K, curve, G * rule.reference_strain)
    require_strength(points, "reduction.reference_strain")
    if layer.su is not None:
        return reduced.ReducedModulus(G, K, curve, points.su)
    phi = math.radians(layer.phi or 0.0)
    cohesion = np.full(len(G), layer.cohesion * math.cos(phi))
    if not phi:
        return reduced.ReducedModulus(G, K, curve, cohesion)
    mean = -points.effective_stress @ TRACE / 3
    confinement = reduced.Confinement(
        math.sin(phi), mean, least_confinement(case, points), points.per_cell
    )
    return reduced.ReducedModulus(G, K, curve, cohesion, confinement)


def _require_stable_at_rest(points: SoilPoints) -> None:
    """Cohesion lets a drained layer hold any K0 down to some depth."""
    K0, phi = points.K0, math.radians(points.layer.phi or 0.0)
    sin, vertical = math.sin(phi), -points.effective_stress[:, 2]
    excess = (np.abs(1 - K0) - (1 + K0) * sin) * vertical - 2 * points.layer.cohesion * math.cos(
        phi
    )
    if (failed := excess > 1e-9 * vertical).any():
        active = (1 - sin) / (1 + sin)
        advice = f"keep K0 between {active:.3g} and {1 / active:.3g}" if phi else "remove K0"
        raise CaseError(
            f"{points.path}.K0 = {K0[failed][0]:g}: the soil would fail at rest, "
            f"{points.depth[failed].min():.3g} m down; {advice}"
        )


def plastic(case: Case, points: SoilPoints) -> Law:
    layer, G, K = points.layer, points.G, points.K
    require_strength(points, 'reduction = "none" for an elastic layer')
    if layer.su is None:
        if layer.criterion == "von_mises":
            raise CaseError(
                f'{points.path}.criterion = "von_mises": that is for a layer with su; '
                "give su, or remove the criterion for Mohr-Coulomb soil"
            )
        _require_stable_at_rest(points)
        phi = layer.phi or 0.0
        least = least_confinement(case, points) * math.tan(math.radians(phi))
        cohesion = np.full(len(G), max(layer.cohesion, least))
        rest = points.effective_stress
        return MohrCoulomb(G, K, rest, cohesion, phi, layer.dilation, layer.tension)
    rest = np.zeros((len(G), 6))  # a mean stress matters only to a tension cut-off
    if layer.tension is not None or (points.K0 != 1).any():
        # The last layer goes on down with one su, where no K0 but 1 can hold for ever.
        rest, most = points.total_stress, MOST_SHEAR_AT_REST * points.su
        rest[:, :2] = np.clip(rest[:, 0], rest[:, 2] - most, rest[:, 2] + most)[:, None]
    if layer.criterion == "von_mises":
        return VonMises(G, K, rest, points.su, layer.tension)
    return MohrCoulomb(G, K, rest, points.su, 0.0, 0.0, layer.tension)


def wall_angle(points: SoilPoints) -> float:
    """A rough wall is as strong as the soil beside it."""
    return points.layer.phi or 0.0
