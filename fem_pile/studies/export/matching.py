"""Scaling the springs until they give the displacement of the analysis.

See docs/theory/export.md, "Matching the head's displacement".
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from fem_pile.arrays import Array
from fem_pile.errors import AnalysisError
from fem_pile.results import PileResult, Result
from fem_pile.structure.cap import head_points
from fem_pile.studies.export.beams import planes
from fem_pile.studies.export.model import SpringModel, SprungPile

FACTORS = ("lateral_at_the_top", "lateral_at_depth", "axial", "torsional")

_SETTLEMENT = 2  # the dof along z
_TWIST = 5  # the dof about z
_MATCHED_DOFS = [0, 1, _SETTLEMENT, _TWIST]  # all but the two tilts
_MAX_RESIDUAL = 5e-3  # springs that miss by less than this are left as they are
_MAX_LOG_FACTOR = math.log(3)  # a factor lies between 1/3 and 3
# Weights of the six dofs in the fit. The tilts count little: to force them, the springs would
# distort the moments.
_WEIGHTS = np.array([10, 10, 10, 0.3, 0.3, 10])
_REGULARISATION = 0.01  # keeps a factor that has no effect at 1
_DIFFERENCE_STEP = 1e-3  # large enough to stand clear of a stiff beam's round-off
_MIN_LEVER_ARM = 1e-3  # m: a moment below the load times this is too small to be judged by itself


@dataclass(frozen=True, eq=False)
class MatchedSprings:
    """A spring model that gives the displacement of one step, and what was needed for that.

    Attributes
    ----------
    residual_before
        The largest error of the springs, before any factors or locked-in force.
    factors
        The `FACTORS` by which the springs were scaled.
    moments_in_analysis, moments_on_springs
        The largest moment in each pile, in kNm.
    """

    model: SpringModel
    residual_before: float
    factors: Array
    moments_in_analysis: Array
    moments_on_springs: Array

    @property
    def is_scaled(self) -> bool:
        return bool((self.factors != 1).any())

    @property
    def has_locked_force(self) -> bool:
        return bool(self.model.locked.any())

    @property
    def moment_errors(self) -> Array:
        """The error in each pile's largest moment, as a fraction of the largest of all."""
        min_scale = _MIN_LEVER_ARM * np.abs(self.model.force).max()
        if min_scale == 0:  # there is no load
            min_scale = 1.0
        scale = max(self.moments_in_analysis.max(), min_scale)
        return np.asarray(np.abs(self.moments_on_springs - self.moments_in_analysis) / scale)


def _displacement_scales(model: SpringModel) -> Array:
    """What the error in each of the six dofs is measured against. Infinity leaves a dof out.

    It is the lateral displacement, with rotations taken at the foundation's radius. Settlement and
    twist are measured against themselves if they are loaded. Heave without a V is left out.
    """
    heads = head_points(model.case)
    furthest_head = np.linalg.norm(heads - heads.mean(axis=0), axis=1).max()
    radius = max(model.case.pile.width, furthest_head)
    settlement = abs(model.displacement[_SETTLEMENT])
    twist = abs(model.displacement[_TWIST])
    deflection = max(np.abs(pile.deflection).max() for pile in model.piles)
    # The head may hardly move sideways. Small parts of the other displacements then give a scale.
    sway = math.hypot(*model.displacement[:2])
    lateral = max(sway, 0.1 * deflection, 1e-3 * settlement, 1e-3 * radius * twist)

    scales = np.repeat([1.0, 1 / radius], 3) * (lateral if lateral else math.inf)
    scales[_SETTLEMENT] = max(settlement, 0.01 * lateral) if model.force[_SETTLEMENT] else math.inf
    if model.force[_TWIST]:
        scales[_TWIST] = max(twist, 0.01 * scales[_TWIST])
    return np.asarray(scales)


def residual(model: SpringModel) -> Array:
    """The errors of the springs in the six displacements of the load point, as fractions."""
    return np.asarray((model.solve() - model.displacement) / _displacement_scales(model))


def _largest_residual(model: SpringModel) -> float:
    return float(np.abs(residual(model)[_MATCHED_DOFS]).max())


def _scaled_pile(pile: SprungPile, log_factors: Array) -> SprungPile:
    """The pile with its springs scaled, by the logarithms of the four `FACTORS`.

    The lateral factor changes from the first loaded spring down to twice the depth at which the
    springs' work is centred, and is constant below.
    """
    work = np.abs(pile.springs[:, :2] * pile.deflection**2).sum(axis=1)
    first_loaded = np.argmax(work > 0)
    depth = np.maximum(pile.beam.depth - pile.beam.depth[first_loaded], 0.0)
    moment_of_work = depth @ work
    transition = 2 * moment_of_work / work.sum() if moment_of_work else math.inf
    lateral = np.exp(np.interp(depth / transition, [0, 1], log_factors[:2]))
    factors = np.tile(lateral[:, None], 6)
    factors[:, [_SETTLEMENT, _TWIST]] = np.exp(log_factors[2:])
    tangent = None if pile.tangent is None else lateral * pile.tangent
    return replace(pile, springs=pile.springs * factors, tangent=tangent)


def _scaled(model: SpringModel, log_factors: Array) -> SpringModel:
    return replace(model, piles=[_scaled_pile(pile, log_factors) for pile in model.piles])


def _best_log_factors(model: SpringModel) -> Array:
    """The logarithms of the factors that give the least weighted residual."""

    def weighted(log_factors: Array) -> Array:
        errors = _WEIGHTS * residual(_scaled(model, log_factors))
        return np.concatenate([errors, _REGULARISATION * log_factors])

    def jacobian(log_factors: Array) -> Array:
        steps = _DIFFERENCE_STEP * np.eye(len(FACTORS))
        stepped = np.array([weighted(log_factors + step) for step in steps])
        return np.transpose(stepped - weighted(log_factors)) / _DIFFERENCE_STEP

    start = np.zeros(len(FACTORS))
    bounds = (-_MAX_LOG_FACTOR, _MAX_LOG_FACTOR)
    found = least_squares(weighted, start, jacobian, bounds, xtol=1e-3, ftol=1e-3, max_nfev=20)
    return np.asarray(found.x)


def _matched(model: SpringModel) -> tuple[SpringModel, Array]:
    """The model that gives the displacement of the analysis, and the `FACTORS` on its springs.

    If no moderate factors do, as after unloading, the springs stay and a force is locked in.
    """
    unscaled = np.ones(len(FACTORS))
    if _largest_residual(model) < _MAX_RESIDUAL:
        return model, unscaled
    log_factors = _best_log_factors(model)
    scaled = _scaled(model, log_factors)
    if _largest_residual(scaled) < _MAX_RESIDUAL:
        return scaled, np.exp(log_factors)
    locked = model.stiffness @ model.displacement - model.force - model.pull
    return replace(model, locked=locked), unscaled


def _largest_moment(profile: PileResult) -> float:
    return float(np.linalg.norm(planes(profile, "moment", profile.depth), axis=1).max())


def match_springs(result: Result, index: int, piles: list[SprungPile]) -> MatchedSprings:
    """Match the springs of `piles` to the step of the result that has this index."""
    unmatched = SpringModel.at(result.case, result.steps[index], piles)
    try:
        model, factors = _matched(unmatched)
    except np.linalg.LinAlgError:
        raise AnalysisError("the springs do not hold the piles at this step") from None
    return MatchedSprings(
        model=model,
        residual_before=_largest_residual(unmatched),
        factors=factors,
        moments_in_analysis=np.array([_largest_moment(pile) for pile in result.step_piles[index]]),
        moments_on_springs=model.largest_moments(),
    )
