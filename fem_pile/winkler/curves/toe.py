"""The shear spring and the rotational spring at the toe."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fem_pile.arrays import Array
from fem_pile.case.tables.springs import Winkler
from fem_pile.winkler.curves.models import MODELS
from fem_pile.winkler.curves.site import Column, Curve, Site

_LEAST = 1e-100  # a movement at which the secant is the initial slope


def _linear(stiffness: float, extent: float) -> Curve:
    peak = np.array([math.inf if stiffness else 0.0])
    return Curve(lambda x: (stiffness * x, stiffness + 0 * x), lambda: peak, extent)


@dataclass(frozen=True)
class ToeSprings:
    """Shear in kN against deflection, then moment in kNm against rotation. Both are odd."""

    curves: tuple[Curve, Curve]
    linear: bool

    def moduli(self, movement: Array) -> tuple[Array, Array]:
        """The secants and the tangents. The last axis of `movement` is (deflection, rotation)."""
        size = np.maximum(np.abs(movement), _LEAST)
        pairs = [curve.evaluate(size[..., i, None]) for i, curve in enumerate(self.curves)]
        force, tangent = (np.concatenate(part, axis=-1) for part in zip(*pairs, strict=True))
        return force / size, tangent


def toe_springs(sites: Sequence[Site], options: Winkler) -> ToeSprings | None:
    """Those of the p-y model under the toe, if any; a stiffness in `options` takes their place."""
    column = sites[-1].column
    site = replace(sites[-1], stratum=column.under_toe, depth=column.bottoms[-1:])
    base = MODELS[site.py.model].base if site.stratum.layer.py else None
    given = options.toe_shear_stiffness, options.toe_rotational_stiffness
    shear, moment = _linear(given[0] or 0.0, site.b / 20), _linear(given[1] or 0.0, 0.01)
    if base is None or None not in given:
        return ToeSprings((shear, moment), True) if any(given) else None
    own = base(site)
    curves = own[0] if given[0] is None else shear, own[1] if given[1] is None else moment
    return ToeSprings(curves, False)


def toe_warnings(column: Column) -> Iterator[str]:
    """A warning if the toe has lost its springs by standing on a layer without a p-y model."""
    beside = column.strata[-1]
    if column.under_toe.layer.py is None and MODELS[beside.py.model].base:
        yield (
            f"{column.under_toe.path}.py is not given, and the toe stands on that layer; so it "
            f"has none of the toe springs of {beside.py.model}"
        )
