"""What a result says of each layer's p-y parameters: assumed, ignored or in a doubtful unit."""

from collections.abc import Iterable, Iterator, Sequence

from fem_pile.case import Case, PyCurve
from fem_pile.case.caution import Caution
from fem_pile.winkler.curves import axial, defaults, given, pisa, rock, toe
from fem_pile.winkler.curves.models import MODELS
from fem_pile.winkler.curves.site import Column, PileStratum

_COMMON_KEYS = ("model", "p_multiplier", "y_multiplier")  # every model reads them
_CYCLIC_KEYS = ("cycles", "yp_coefficient")  # only cyclic loading reads them


def _of_keys(stratum: PileStratum) -> Iterator[Caution]:
    """Warnings for the keys of `py` that are left out, and for those that have no effect."""
    py = stratum.py
    model = MODELS[py.model]
    read_keys = model.keys.split()
    for name in PyCurve.model_fields:
        key = f"{stratum.path}.py.{name}"
        value = getattr(py, name)
        if name not in read_keys:
            if name not in _COMMON_KEYS and value not in (None, "static"):
                yield Caution(key, "{key}: the model {model} ignores it", model=py.model)
        elif value is None:
            assumed = model.assumed(stratum)
            if name in assumed:
                yield assumed[name]
        elif name in _CYCLIC_KEYS and not py.cyclic:
            yield Caution(key, "{key}: static loading ignores it")


def _of_table(stratum: PileStratum, width: float) -> Iterator[Caution]:
    """Warnings for deflections and depths that look like millimetres."""
    key = f"{stratum.path}.py.curves"
    curves = stratum.py.curves or ()
    y_scale = stratum.py.y_multiplier or 1.0
    doubtful = [curve for curve in curves if given.looks_like_millimetres(curve, width / y_scale)]
    if doubtful:
        largest_y = y_scale * max(max(map(abs, curve.y)) for curve in doubtful)
        cause = (
            "{key}: y runs to {y:g} m, for a pile {width:g} m wide. A bare y is in metres; "
            'for millimetres, head the column "y (mm)" or write each value with its unit'
        )
        yield Caution(key, cause, y=largest_y, width=width)
    second_depth = curves[min(1, len(curves) - 1)].depth
    last_depth = curves[-1].depth
    if second_depth > stratum.layer.bottom and last_depth > 50 * stratum.layer.bottom:
        cause = (
            "{key}: the depths run to {depth:g} m, far below the layer. A bare depth is in "
            'metres; for millimetres, head the column "depth (mm)" or write each with its unit'
        )
        yield Caution(key, cause, depth=last_depth)


def parameter_warnings(strata: Iterable[PileStratum], width: float) -> list[Caution]:
    """Warnings for ignored keys, for typical values that stand in, and for a table's units."""
    warnings: list[Caution] = []
    for stratum in strata:
        warnings += _of_keys(stratum)
        if stratum.py.model == "table":
            warnings += _of_table(stratum, width)
    return warnings


def range_warnings(case: Case, column: Column, strata: Sequence[PileStratum]) -> list[Caution]:
    """Warnings for models that are used outside their range, and for the axial curves' defaults.

    `strata` are those of the column that lie beside the pile.
    """
    warnings = [*pisa.calibration_warnings(case, column, strata), *rock.rock_warnings(strata)]
    for stratum in strata:
        if stratum.py.model == "c_phi" and not defaults.loses_cohesion(stratum):
            cause = (
                "{key}: c_phi keeps the cohesion's resistance at any deflection; a cemented soil "
                "may lose it after a peak, leaving that of reese_sand"
            )
            warnings.append(Caution(f"{stratum.path}.py", cause))
    warnings += toe.toe_warnings(column)
    warnings += axial.axial_warnings(column, case.pile)
    return warnings


def unused_strengths(strata: Iterable[PileStratum]) -> list[Caution]:
    """Warnings for a cohesion or an su in a layer whose p-y model is for sand."""
    cause = "{key} is not used: a p-y curve for sand takes its strength from phi alone"
    warnings = []
    for stratum in strata:
        if not MODELS[stratum.py.model].sand:
            continue
        if stratum.layer.cohesion:
            warnings.append(Caution(f"{stratum.path}.cohesion", cause))
        if stratum.layer.su:
            warnings.append(Caution(f"{stratum.path}.su", cause))
    return warnings


def yp_coefficients(strata: Iterable[PileStratum]) -> dict[str, str]:
    """The chart that gave yp, for each layer of cyclic stiff clay below water."""
    return {
        stratum.path: defaults.yp_coefficient(stratum)
        for stratum in strata
        if stratum.py.cyclic and "yp_coefficient" in MODELS[stratum.py.model].keys
    }
