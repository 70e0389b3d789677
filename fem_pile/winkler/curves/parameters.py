"""What a result says of each layer's p-y parameters: assumed, ignored or in a doubtful unit."""

from collections.abc import Iterable, Iterator

from fem_pile.case import Case, PyCurve
from fem_pile.winkler.curves import axial, defaults, given, pisa, rock, toe
from fem_pile.winkler.curves.models import MODELS
from fem_pile.winkler.curves.site import Column, Stratum

_COMMON = ("model", "p_multiplier", "y_multiplier")
_CYCLIC_ONLY = ("cycles", "yp_coefficient")


def _of_keys(stratum: Stratum) -> Iterator[str]:
    py, model = stratum.py, MODELS[stratum.py.model]
    keys = model.keys.split()
    for key in PyCurve.model_fields:
        path, value = f"{stratum.path}.py.{key}", getattr(py, key)
        if key in keys and value is None:
            if words := model.assumed(stratum).get(key):
                yield f"{path} is not given; assumed {words}"
        elif key in _CYCLIC_ONLY and key in keys and not py.cyclic:
            yield f"{path}: static loading ignores it"
        elif key not in (*keys, *_COMMON) and value not in (None, "static"):
            yield f"{path}: the model {py.model} ignores it"


def _of_table(stratum: Stratum, width: float) -> Iterator[str]:
    py, path = stratum.py, f"{stratum.path}.py.curves"
    curves, scale = py.curves or (), py.y_multiplier or 1.0
    doubtful = [curve for curve in curves if given.looks_like_millimetres(curve, width / scale)]
    if doubtful:
        most = scale * max(abs(y) for curve in doubtful for y in curve.y)
        yield (
            f"{path}: y runs to {most:g} m, for a pile {width:g} m wide. A bare y is in metres; "
            'for millimetres, head the column "y (mm)" or write each value with its unit'
        )
    second, last = (curves[i].depth for i in (min(1, len(curves) - 1), -1))
    if second > stratum.layer.bottom and last > 50 * stratum.layer.bottom:
        yield (
            f"{path}: the depths run to {last:g} m, far below the layer. A bare depth is in "
            'metres; for millimetres, head the column "depth (mm)" or write each with its unit'
        )


def parameter_warnings(strata: Iterable[Stratum], width: float) -> list[str]:
    """Warnings for ignored keys, for typical values that stand in, and for a table's units."""
    warnings: list[str] = []
    for stratum in strata:
        warnings += _of_keys(stratum)
        if stratum.py.model == "table":
            warnings += _of_table(stratum, width)
    return list(dict.fromkeys(warnings))


def range_warnings(case: Case, column: Column) -> list[str]:
    """Warnings for models used outside their range, and for the axial curves' defaults."""
    return [
        *pisa.calibration_warnings(case, column),
        *rock.rock_warnings(column),
        *(
            f"{stratum.path}.py: c_phi keeps the cohesion's resistance at any deflection; a "
            "cemented soil may lose it after a peak, leaving that of reese_sand"
            for stratum in column.strata
            if stratum.py.model == "c_phi" and not defaults.softens(stratum)
        ),
        *toe.toe_warnings(column),
        *axial.axial_warnings(column, case.pile),
    ]


def unused_strengths(strata: Iterable[Stratum]) -> list[str]:
    return [
        f"{stratum.path}.{key} is not used: a p-y curve for sand takes its strength from phi alone"
        for stratum in strata
        for key in ("cohesion", "su")
        if MODELS[stratum.py.model].sand and getattr(stratum.layer, key)
    ]


def yp_coefficients(strata: Iterable[Stratum]) -> dict[str, str]:
    """The chart that gave yp, for each layer of cyclic stiff clay below water."""
    return {
        stratum.path: defaults.yp_coefficient(stratum)
        for stratum in strata
        if "yp_coefficient" in MODELS[stratum.py.model].keys and stratum.py.cyclic
    }
