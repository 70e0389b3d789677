"""The limit of a quantity under refinement, with an error band, from meshes that are not nested.

The values are fitted by least squares to ``q(h) = limit + C h^p``. Remeshing scatters them about
that curve, so that they seldom fix the order p. The band therefore contains the confidence
interval of the limit for every order that theory allows and the values do not rule out.
See docs/theory/error-band.md, "The band".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from fem_pile.arrays import Array, Indices

_PARAMETERS = 3  # of the curve: the limit, C and p
MIN_LEVELS = _PARAMETERS + 1  # one more value shows the scatter

_ORDERS = np.array([p for p in np.arange(-60, 121) / 20 if p])  # from -3 to 6, without 0
_MIN_ORDER = 0.25  # slower convergence than this cannot be followed on a computer
_MIN_VARIANCE = 1e-20  # keeps the intervals defined where a curve fits exactly
_CONFIDENCE = 0.95
_SAFETY = 0.25  # of the extrapolation, because the order drifts as singular edges take over
_RANGES = 3.0  # the band of a sequence that fits no converging curve, in ranges of its values


@dataclass(frozen=True)
class Limit:
    """`band` is the half-width about `value`. `order` is None where scatter hides the trend."""

    value: float
    band: float
    order: float | None
    trend: Literal["converging", "stalled", "diverging"]


class _FitsByOrder(NamedTuple):
    """The weighted least-squares fit for each of `_ORDERS`."""

    limits: Array
    variances: Array  # of the limit, for a scatter of 1
    squares: Array  # the weighted sum of the squared residuals


def _fit_each_order(h: Array, q: Array) -> _FitsByOrder:
    """For a given order p, q is a straight line in x = h^p, whose intercept is the limit."""
    weight = h**-2  # the scatter is taken to shrink with h
    x = h ** _ORDERS[:, None]
    x_mean = x @ weight / weight.sum()
    q_mean = q @ weight / weight.sum()
    dx = x - x_mean[:, None]
    dq = q - q_mean
    spread = dx**2 @ weight
    slope = (dx * dq) @ weight / spread
    return _FitsByOrder(
        limits=q_mean - slope * x_mean,
        variances=1 / weight.sum() + x_mean**2 / spread,
        squares=(dq - slope[:, None] * dx) ** 2 @ weight,
    )


def _profile_interval(
    fits: _FitsByOrder, allowed: Indices, max_squares: float
) -> tuple[float, float]:
    """The lowest and the highest limit of any curve whose sum of squares is within `max_squares`.

    `allowed` has the indices of the orders that the curves may have.
    """
    close = allowed[fits.squares[allowed] <= max_squares]
    half_widths = np.sqrt((max_squares - fits.squares[close]) * fits.variances[close])
    lowest = (fits.limits[close] - half_widths).min()
    highest = (fits.limits[close] + half_widths).max()
    return lowest, highest


def _is_monotonic(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def extrapolate(
    sizes: Sequence[float],
    values: Sequence[float],
    orders: tuple[float, float],
    noise: float = 0.0,
    centred: bool = False,
) -> Limit:
    """The limit of a quantity as the cell size falls to zero.

    Parameters
    ----------
    sizes, values
        The cell size and the quantity on each of `MIN_LEVELS` or more meshes, the finest last.
    orders
        The range of orders that theory expects. It is widened if the values converge more slowly.
    noise
        The error that the solver may leave in any value.
    centred
        Whether the limit is the middle of the confidence interval. Otherwise it is that of the best
        fit, which may lie near one end of the interval.
    """
    last = float(values[-1])
    span = float(np.ptp(values))
    if span <= noise:
        return Limit(last, noise, None, "converging")

    # The fit is made in scaled numbers: the finest mesh has h = 1 and q = 0.
    h = np.array(sizes) / sizes[-1]
    q = (np.array(values) - last) / span
    fits = _fit_each_order(h, q)
    squares = fits.squares
    dofs = len(q) - _PARAMETERS
    student_t = float(stdtrit(dofs, (1 + _CONFIDENCE) / 2))
    variance = max(squares.min() / dofs, (noise / span) ** 2, _MIN_VARIANCE)

    # Find the orders that the values do not rule out.
    possible = squares <= squares.min() + student_t**2 * variance
    best_order = float(_ORDERS[squares.argmin()])
    observed_order = None if possible[-1] else best_order
    min_order, max_order = orders
    if _ORDERS[possible].max() < min_order:
        min_order = _ORDERS[possible].min()
    if min_order < _MIN_ORDER:
        diverges = _is_monotonic(q) and best_order < _MIN_ORDER
        return Limit(last, _RANGES * span, observed_order, "diverging" if diverges else "stalled")

    # Find the best of the allowed orders, and the confidence interval about it.
    allowed = np.flatnonzero((min_order <= _ORDERS) & (max_order >= _ORDERS))
    best = allowed[squares[allowed].argmin()]
    variance = max(variance, squares[best] / dofs)
    lowest, highest = _profile_interval(fits, allowed, squares[best] + student_t**2 * variance)
    limit = (lowest + highest) / 2 if centred else fits.limits[best]
    extrapolation = max(abs(limit), abs(fits.limits[best]))
    band = max(highest - limit, limit - lowest) + _SAFETY * extrapolation
    return Limit(
        value=last + span * float(limit),
        band=span * float(band) + noise,
        order=observed_order,
        trend="converging",
    )
