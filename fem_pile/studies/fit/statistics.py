"""How well the data determine fitted parameters, from the linearised problem at the minimum.

See docs/theory/fitting.md, "Intervals".
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from fem_pile.arrays import Array

_MIN_FREEDOM = 1e-4  # a reading whose leverage is this close to 1 is fitted exactly


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The uncertainty of the parameters' coordinates.

    Attributes
    ----------
    half_width
        Of each confidence interval. It is infinite for a parameter that the data leave open.
    inflation
        The variance of each parameter, over what it would be if the others were known.
    dofs
        The degrees of freedom: the readings, less the combinations of parameters that they fix.
    """

    half_width: Array
    correlation: Array
    inflation: Array
    dofs: int


def _robust_half_width(sensitivity: Array, basis: Array, residual: Array, level: float) -> float:
    """The half-width of one parameter's interval, where the readings may differ in scatter.

    It is the wider of the usual one and that of the sandwich estimate HC2, with Bell and
    McCaffrey's degrees of freedom.

    Parameters
    ----------
    sensitivity
        (readings,): the derivative of the fitted parameter by each reading.
    basis
        (readings, rank): orthonormal columns that span those of the Jacobian.
    level
        The probability at the upper end of the interval, such as 0.975.
    """
    count, rank = basis.shape
    dofs = count - rank
    pooled_variance = residual @ residual / dofs
    usual = stdtrit(dofs, level) * np.sqrt(pooled_variance * sensitivity @ sensitivity)

    freedom = 1 - np.sum(basis**2, axis=1)  # one less each reading's leverage
    # A reading that is fitted exactly says nothing of its scatter, so it takes the pooled variance.
    is_exact = freedom < _MIN_FREEDOM
    weights = np.where(is_exact, 0.0, sensitivity**2 / np.maximum(freedom, _MIN_FREEDOM))
    weights += np.sum(sensitivity[is_exact] ** 2) / dofs
    projected = basis.T @ (weights[:, None] * basis)
    spread = weights**2 @ (2 * freedom - 1) + np.sum(projected**2)
    robust_dofs = np.clip((weights @ freedom) ** 2 / spread, 1, dofs)
    robust = stdtrit(robust_dofs, level) * np.sqrt(weights @ residual**2)
    return float(max(robust, usual))


def _half_widths(
    sensitivities: Array, basis: Array, residual: Array, level: float, known_scatter: bool
) -> Array:
    """The half-width for each row of `sensitivities`. The rest is as in `_robust_half_width`."""
    dofs = len(residual) - basis.shape[1]
    if known_scatter:
        factor = ndtri(level)
        if dofs:  # widen the intervals if the residuals exceed the stated deviations
            factor = max(factor, stdtrit(dofs, level) * np.sqrt(residual @ residual / dofs))
        return np.asarray(np.linalg.norm(sensitivities, axis=1) * factor)
    if not dofs:
        return np.full(len(sensitivities), np.inf)
    return np.array([_robust_half_width(row, basis, residual, level) for row in sensitivities])


def uncertainty(
    jacobian: Array, residual: Array, confidence: float, known_scatter: bool, resolution: float
) -> Uncertainty:
    """The intervals and correlations of the fitted parameters.

    Parameters
    ----------
    jacobian
        (readings, parameters): the derivatives of the scaled `residual`.
    known_scatter
        Whether the residuals are in standard deviations.
    resolution
        The relative error of the Jacobian. A combination of parameters with a smaller effect
        counts as having none.
    """
    norms = np.linalg.norm(jacobian, axis=0)
    has_effect = norms > 0
    normalised = jacobian[:, has_effect] / norms[has_effect]
    U, singular, Vt = np.linalg.svd(normalised, full_matrices=False)
    resolved = singular > resolution  # each row of Vt is a combination of the parameters

    basis = U[:, resolved]
    sensitivities = (Vt[resolved].T / singular[resolved]) @ basis.T / norms[has_effect, None]
    widths = _half_widths(sensitivities, basis, residual, (1 + confidence) / 2, known_scatter)
    left_open = np.linalg.norm(Vt[~resolved], axis=0) > 10 * resolution
    widths[left_open] = np.inf

    covariance = (Vt.T / np.maximum(singular, resolution) ** 2) @ Vt
    deviations = np.sqrt(covariance.diagonal())
    correlations = np.clip(covariance / np.outer(deviations, deviations), -1, 1)

    # Put back the parameters that have no effect.
    count = len(norms)
    half_width = np.full(count, np.inf)
    half_width[has_effect] = widths
    inflation = np.ones(count)
    inflation[has_effect] = covariance.diagonal()
    correlation = np.full((count, count), np.nan)
    correlation[np.ix_(has_effect, has_effect)] = correlations
    return Uncertainty(half_width, correlation, inflation, len(residual) - basis.shape[1])
