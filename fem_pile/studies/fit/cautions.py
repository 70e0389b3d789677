"""The warnings about a converged fit. See docs/back-analysis.md, "Intervals and warnings"."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from fem_pile.case import Case, storable
from fem_pile.case.caution import Caution
from fem_pile.studies.fit.model import steady_loads
from fem_pile.studies.fit.parameters import Parameter
from fem_pile.studies.fit.search import Minimum
from fem_pile.studies.fit.statistics import Uncertainty

FAR_FROM_START = 2.0  # in a parameter's coordinate: a factor of 7.4

_AT_BOUND = 1e-3  # a coordinate this close to its bound is on it
_MAX_CORRELATION = 0.95  # above this, the data cannot separate two parameters
_MAX_HALF_WIDTH = math.log(2)  # a wider interval reaches beyond half and twice the value
_MAX_RESIDUAL = 0.1  # of the root mean square of the readings: more is a poor fit
_SIGNIFICANCE = 1e-3  # of the chi-squared test of the residuals


def _correlated_pairs(spread: Uncertainty) -> list[tuple[int, int]]:
    """The indices of the parameters that the data cannot separate.

    A parameter may be tied to several others together, and strongly to none. It is then paired
    with the one that it is most correlated with.
    """
    max_inflation = 1 / (1 - _MAX_CORRELATION**2)
    pairs = set()
    for j in np.flatnonzero(spread.inflation > max_inflation).tolist():
        with_others = np.nan_to_num(abs(spread.correlation[j]))
        with_others[j] = 0
        threshold = min(_MAX_CORRELATION, with_others.max())
        for k in np.flatnonzero(with_others >= threshold).tolist():
            pairs.add((min(j, k), max(j, k)))
    return sorted(pairs)


def _correlation_cautions(parameters: Sequence[Parameter], spread: Uncertainty) -> list[Caution]:
    cautions = []
    for j, k in _correlated_pairs(spread):
        have_intervals = not np.isinf(spread.half_width[[j, k]]).any()
        cautions.append(
            Caution(
                "parameters",
                "the data cannot separate {first} from {second}{how} (correlation "
                "{correlation:+.3f}); fix one, tie them with +, or add other readings",
                first=parameters[j].name,
                second=parameters[k].name,
                how=" well" if have_intervals else "",
                correlation=spread.correlation[j, k],
            )
        )
    return cautions


def _value_caution(
    parameter: Parameter, x: float, half_width: float, has_effect: bool
) -> Caution | None:
    """The warning, if any, about one parameter that ended at the coordinate `x`."""
    name = parameter.name
    interval_reaches_start = abs(x) < half_width < math.inf
    if abs(x) > FAR_FROM_START and (interval_reaches_start or not has_effect):
        return Caution(
            "parameters",
            "{name} ran {way} until it ceased to matter, so the data set it no {side} bound; do "
            "not use its value",
            name=name,
            way="down" if x < 0 else "up",
            side="lower" if x < 0 else "upper",
        )
    if not has_effect:
        cause = "{name} has no effect on these readings, so its value is not fitted"
        return Caution("parameters", cause, name=name)
    at_lower_bound = x - parameter.low < _AT_BOUND
    at_upper_bound = parameter.high - x < _AT_BOUND
    if at_lower_bound or at_upper_bound:
        return Caution(
            "parameters",
            "{name} sits on its {side} bound, {value:.4g}; the data ask for a value beyond it, so "
            "the intervals do not hold",
            name=name,
            side="lower" if at_lower_bound else "upper",
            value=parameter.value(x),
        )
    if _MAX_HALF_WIDTH < half_width < math.inf:
        cause = "{name} is poorly determined, and its wide interval is only a guide"
        return Caution("parameters", cause, name=name)
    return None


def parameter_cautions(
    parameters: Sequence[Parameter], minimum: Minimum, spread: Uncertainty
) -> list[Caution]:
    """Warnings about parameters that the data do not determine."""
    cautions = _correlation_cautions(parameters, spread)
    for index, parameter in enumerate(parameters):
        has_effect = bool(minimum.best.jacobian[:, index].any())
        x = minimum.best.x[index]
        caution = _value_caution(parameter, x, spread.half_width[index], has_effect)
        if caution is not None:
            cautions.append(caution)
    for name in minimum.accuracy.remeshed:
        cause = "{name} changes the 3D mesh, whose error blurs the fit; check it on a finer mesh"
        cautions.append(Caution("parameters", cause, name=name))
    return cautions


def residual_cautions(
    minimum: Minimum, dofs: int, known_scatter: bool, relative_residuals: dict[str, float]
) -> list[Caution]:
    """Warnings about how closely the model matches the readings."""
    cautions = []
    squares = float(minimum.best.residual @ minimum.best.residual)
    if known_scatter and dofs and chdtrc(dofs, squares) < _SIGNIFICANCE:
        cause = (
            "the misfit is {ratio:.3g} times the standard deviations; the intervals are widened "
            "to match, but the model may not suit"
        )
        cautions.append(Caution("data", cause, ratio=math.sqrt(squares / dofs)))
    if not known_scatter and not dofs:
        cause = "no readings are left to judge the scatter by, so there are no intervals"
        cautions.append(Caution("data", cause))
    for kind, fraction in relative_residuals.items():
        if fraction > _MAX_RESIDUAL:
            cause = (
                "the fit misses the {kind} readings by {percent:.0f} %; the intervals hold only "
                "if that is random scatter, so look for a trend in the plot"
            )
            cautions.append(Caution("data", cause, kind=kind, percent=100 * fraction))
    return cautions


def case_cautions(case: Case) -> list[Caution]:
    """Warnings about how the fit treats the case's other loads, and what it cannot store."""
    cautions = [
        Caution(key, "{key} keeps its value at every measured load") for key in steady_loads(case)
    ]
    if case.load.M and case.load.H:
        cause = "{key} grows with the measured load, at M/H = {ratio:g}"
        cautions.append(Caution("load.M", cause, ratio=case.load.M / case.load.H))
    if storable(case.to_dict()) != case.to_dict():
        cause = "a case file cannot hold Python functions; put them back after reading it"
        cautions.append(Caution("case", cause))
    return cautions
