"""Back-analysis: fit numbers of a case to a load test. See docs/back-analysis.md."""

import math
import numbers
from typing import Any

import numpy as np
from scipy.special import chdtrc

from fem_pile.case import Case, Load, storable
from fem_pile.case.derive import derived_case
from fem_pile.case.model import require_case
from fem_pile.case.traits import method_of
from fem_pile.errors import CaseError
from fem_pile.progress import log
from fem_pile.studies.fit.data import Readings, read_readings
from fem_pile.studies.fit.model import steady_loads
from fem_pile.studies.fit.parameters import (
    MAX_TRAVEL,
    Parameter,
    Wanted,
    case_at,
    choose_parameters,
)
from fem_pile.studies.fit.result import Estimate, Fit
from fem_pile.studies.fit.search import Search
from fem_pile.studies.fit.statistics import Uncertainty, uncertainty

_AT_BOUND = 1e-3  # in a parameter's coordinate
_FAR = 2.0  # from the start, likewise
_CORRELATED = 0.95
_WIDE = math.log(2)
_POOR_FIT = 0.1
_OTHER_MESH = 1.5  # ratio of active lengths beyond which the frozen mesh no longer suits


def _search(case: Case, parameters: list[Parameter], readings: Readings) -> Search:
    """Run the search. A 3D mesh follows the moduli, so it is frozen to keep the misfit smooth."""
    if not method_of(case).in_3d or case.mesh.active_length or case.mesh.file:
        search = Search(case, parameters, readings)
        search.run()
        return search
    from fem_pile.meshing import active_length

    length = active_length(case)
    search = Search(derived_case(case, {"mesh.active_length": length}), parameters, readings)
    search.run()
    suited = active_length(case_at(case, parameters, search.x))
    if not 1 / _OTHER_MESH < suited / length < _OTHER_MESH:
        log.info("Fitting again on a mesh that suits the fitted moduli")
        search.case = derived_case(case, {"mesh.active_length": suited})
        search.run()
    return search


def _estimate(parameter: Parameter, x: float, half_width: float) -> Estimate:
    interval = None
    if math.isfinite(half_width):
        low = parameter.low if parameter.low > -MAX_TRAVEL else -math.inf
        high = parameter.high if parameter.high < MAX_TRAVEL else math.inf
        ends = max(x - half_width, low), min(x + half_width, high)
        interval = parameter.value(ends[0]), parameter.value(ends[1])
    value = parameter.value(x)
    return Estimate(parameter.name, value, interval, parameter.start, parameter.changes(x))


def _parameter_warnings(search: Search, found: Uncertainty) -> list[str]:
    names, warnings = [parameter.name for parameter in search.parameters], []
    tangled = found.inflation > 1 / (1 - _CORRELATED**2)
    pairs = set()
    for j in np.flatnonzero(tangled).tolist():
        others = np.where(np.arange(len(names)) == j, 0, np.nan_to_num(abs(found.correlation[j])))
        partners = np.flatnonzero(others >= min(_CORRELATED, others.max())).tolist()
        pairs |= {(min(j, k), max(j, k)) for k in partners}
    for j, k in sorted(pairs):
        how = "" if np.isinf(found.half_width[[j, k]]).any() else " well"
        warnings.append(
            f"the data cannot separate {names[j]} from {names[k]}{how} (correlation "
            f"{found.correlation[j, k]:+.3f}); fix one, tie them with +, or add other readings"
        )
    for j, (parameter, x) in enumerate(zip(search.parameters, search.x, strict=True)):
        name = parameter.name
        idle = not search.J[:, j].any()
        if abs(x) > _FAR and (idle or abs(x) < found.half_width[j] < math.inf):
            warnings.append(
                f"{name} ran {'down' if x < 0 else 'up'} until it ceased to matter, so the data "
                f"set it no {'lower' if x < 0 else 'upper'} bound; do not use its value"
            )
        elif idle:
            warnings.append(f"{name} has no effect on these readings, so its value is not fitted")
        elif min(x - parameter.low, parameter.high - x) < _AT_BOUND:
            warnings.append(
                f"{name} sits on its {'lower' if x - parameter.low < _AT_BOUND else 'upper'} "
                f"bound, {parameter.value(x):.4g}; the data ask for a value beyond it, so the "
                "intervals do not hold"
            )
        elif _WIDE < found.half_width[j] < math.inf:
            warnings.append(f"{name} is poorly determined, and its wide interval is only a guide")
    return warnings + [
        f"{name} changes the 3D mesh, whose error blurs the fit; check it on a finer mesh"
        for name in search.remeshed
    ]


def _model_warnings(search: Search, found: Uncertainty, misfits: dict[str, float]) -> list[str]:
    warnings, squares = [], float(search.misfit @ search.misfit)
    if search.readings.sd is not None:
        if found.dofs and chdtrc(found.dofs, squares) < 1e-3:
            warnings.append(
                f"the misfit is {math.sqrt(squares / found.dofs):.3g} times the standard "
                "deviations; the intervals are widened to match, but the model may not suit"
            )
    elif not found.dofs:
        warnings.append("no readings are left to judge the scatter by, so there are no intervals")
    warnings += [
        f"the fit misses the {kind} readings by {100 * misfit:.0f} %; the intervals hold only if "
        "that is random scatter, so look for a trend in the plot"
        for kind, misfit in misfits.items()
        if misfit > _POOR_FIT
    ]
    case = search.case
    warnings += [f"{key} keeps its value at every measured load" for key in steady_loads(case)]
    if case.load.M and case.load.H:
        warnings.append(
            f"load.M grows with the measured load, at M/H = {case.load.M / case.load.H:g}"
        )
    if storable(case.to_dict()) != case.to_dict():
        warnings.append("a case file cannot hold Python functions; put them back after reading it")
    return warnings


def fit(
    case: Case,
    data: Any,
    parameters: Wanted = None,
    *,
    method: str | None = None,
    height: float | str | None = None,
    confidence: float = 0.95,
) -> Fit:
    """Fit numbers of a case to a load test by least squares.

    Parameters
    ----------
    data
        A table's path, or columns by name in kN, m and radians: `H`, and any of `deflection`,
        `rotation`, `max_moment` and `moment`, with `depth`, `pile`, `deflection_sd` and the like.
    parameters
        Dotted keys such as ``["layer.1.E", "layer.2.su+layer.3.su"]``, where + shares one factor.
        A mapping gives each a start, ``(low, high)`` or ``(low, start, high)``. None fits one
        factor on the soil of every layer.
    height
        How far above the ground deflection and rotation were read; None is the load point.

    Raises
    ------
    CaseError
        If the case, the data or a parameter is at fault.
    AnalysisError
        If the fit does not converge, or no trial carries the measured loads.
    """
    require_case(case)
    if not (isinstance(confidence, numbers.Real) and 0 < confidence < 1):
        raise CaseError(f"confidence = {confidence!r}: give a fraction, such as 0.95")
    if case.stage:
        raise CaseError(
            "stage: a fit applies the measured loads itself; remove the stages, and give any "
            "V or T that was held in [load]"
        )
    if method is not None:
        case = derived_case(case, {"analysis.method": method})
    readings, warnings = read_readings(data, case, height)
    case, chosen = choose_parameters(case, parameters)
    if len(readings.value) < len(chosen):
        raise CaseError(
            f"data: {len(readings.value)} readings cannot determine {len(chosen)} parameters; "
            "fit fewer, or tie them with +"
        )
    log.info("Fitting %s to %d readings", ", ".join(p.name for p in chosen), len(readings.value))
    search = _search(case, chosen, readings)
    if not search.J.any() and abs(search.x).max() <= _FAR:
        raise CaseError(
            f"{', '.join(p.name for p in chosen)}: no effect on these readings with the "
            f"{case.analysis.method} method; fit something that it uses, or choose another method"
        )
    known = readings.sd is not None
    found = uncertainty(search.J, search.misfit, confidence, known, search.resolution)
    error = search.prediction.values - readings.value
    misfits = {
        kind: float(np.linalg.norm(error[among]) / np.linalg.norm(readings.value[among]))
        for kind in dict.fromkeys(readings.kind.tolist())
        for among in [readings.kind == kind]
    }
    warnings += _parameter_warnings(search, found) + _model_warnings(search, found, misfits)
    fitted = case_at(search.case, chosen, search.x)
    if fitted.load == Load(head=fitted.load.head, direction=fitted.load.direction):
        fitted = derived_case(fitted, {"load.H": float(max(readings.H, key=abs))})
    estimates = map(_estimate, chosen, search.x.tolist(), found.half_width.tolist())
    return Fit(
        case=fitted,
        parameters={estimate.name: estimate for estimate in estimates},
        confidence=confidence,
        correlation=found.correlation,
        misfit=misfits,
        trials=search.solves,
        warnings=(*warnings, *search.prediction.warnings),
        _readings=readings,
        _prediction=search.prediction,
    )
