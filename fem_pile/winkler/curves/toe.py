"""The shear spring and the rotational spring at the toe."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.caution import Caution
from fem_pile.case.tables.springs import Winkler
from fem_pile.winkler.curves.models import MODELS
from fem_pile.winkler.curves.site import Column, Curve, SpringSite

_MIN_DISPLACEMENT = 1e-100  # so small that the secant there is the initial slope


def _straight_line(stiffness: float, extent: float) -> Curve:
    def evaluate(displacement: Array) -> tuple[Array, Array]:
        return stiffness * displacement, stiffness + 0 * displacement

    peak = np.array([math.inf if stiffness else 0.0])
    return Curve(evaluate, lambda: peak, extent)


@dataclass(frozen=True)
class ToeSprings:
    """The two springs at the toe. Each is the same in both directions."""

    shear: Curve  # kN against the deflection
    moment: Curve  # kNm against the rotation
    linear: bool

    def moduli(self, displacement: Array) -> tuple[Array, Array]:
        """The secants and tangents. The last axis of `displacement` is (deflection, rotation)."""
        size = np.maximum(np.abs(displacement), _MIN_DISPLACEMENT)
        shear, shear_slope = self.shear.evaluate(size[..., :1])
        moment, moment_slope = self.moment.evaluate(size[..., 1:])
        secant = np.concatenate([shear, moment], axis=-1) / size
        return secant, np.concatenate([shear_slope, moment_slope], axis=-1)


def toe_springs(sites: Sequence[SpringSite], options: Winkler) -> ToeSprings | None:
    """The toe springs of the p-y model under the toe. A stiffness in `options` replaces one."""
    column = sites[-1].column
    site = replace(sites[-1], stratum=column.under_toe, depth=column.bottoms[-1:])
    curves_at = MODELS[site.py.model].base if site.stratum.layer.py else None
    given_shear = options.toe_shear_stiffness
    given_moment = options.toe_rotational_stiffness
    shear = _straight_line(given_shear or 0.0, extent=site.b / 20)
    moment = _straight_line(given_moment or 0.0, extent=0.01)
    both_given = given_shear is not None and given_moment is not None
    if curves_at is None or both_given:
        return ToeSprings(shear, moment, linear=True) if given_shear or given_moment else None
    models_shear, models_moment = curves_at(site)
    return ToeSprings(
        shear=models_shear if given_shear is None else shear,
        moment=models_moment if given_moment is None else moment,
        linear=False,
    )


def toe_warnings(column: Column) -> Iterator[Caution]:
    """A warning if the toe has lost its springs by standing on a layer without a p-y model."""
    if column.under_toe.layer.py is not None:
        return
    model = column.strata[-1].py.model
    if MODELS[model].base:
        cause = (
            "{key} is not given, and the toe stands on that layer; so it has none of the toe "
            "springs of {model}"
        )
        yield Caution(f"{column.under_toe.path}.py", cause, model=model)
