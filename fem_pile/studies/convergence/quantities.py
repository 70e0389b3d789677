"""The quantities that a mesh study follows from level to level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem_pile.arrays import Array
from fem_pile.records.solution import bend_across
from fem_pile.results import Result

MINOR = 0.2  # a moment or force below this fraction of the largest is judged against the largest

_RETURNED = 1e-3  # of its largest value: a load or a displacement below this is back at zero
_OF_PILES = {"max_moment": "kNm", "min_moment": "kNm", "head_moment": "kNm", "head_axial": "kN"}
_RESULTANTS = {"max_resultant_moment": "kNm", "head_resultant_shear": "kN"}


@dataclass(frozen=True, eq=False)
class Series:
    """A quantity in each result. `pile` counts from 1.

    `scale` is the largest of its kind along the load path. What is left after unloading may be
    nothing but the solver's rounding, and cannot be judged against itself.
    """

    values: Array
    unit: str
    scale: float
    pile: int | None = None


def _largest(result: Result, name: str) -> float:
    return max(abs(getattr(head, name) or 0.0) for head in result.steps)


def returns_to_zero(result: Result, name: str) -> bool:
    """Whether the head's H or displacement has come back to zero at the last step."""
    return bool(abs(getattr(result.head, name)) < _RETURNED * _largest(result, name))


def _head_units(result: Result) -> dict[str, str]:
    """The stiffness; and, for a load that it does not describe, the displacement or the force."""
    case = result.case
    load = case.loads[-1]
    pushed = any(stage.H or stage.displacement for stage in case.loads)
    turned = any(stage.M or stage.rotation for stage in case.loads)
    units = {}
    if load.displacement is not None and pushed and returns_to_zero(result, "displacement"):
        units["H"] = "kN"
    elif (load.H or load.displacement) and not returns_to_zero(result, "H"):
        units["stiffness"] = "kN/m"
    elif pushed or turned or case.ground.movement:
        units |= {"displacement": "m", "rotation": "rad"}
    if any(stage.V for stage in case.loads):
        units["settlement"] = "m"
    if any(stage.T for stage in case.loads):
        units["twist"] = "rad"
    return units


def _of_head(results: Sequence[Result]) -> dict[str, Series]:
    series = {}
    for name, unit in _head_units(results[-1]).items():
        values = np.array([getattr(result.head, name) for result in results], dtype=float)
        scale = abs(float(values[-1])) if name == "stiffness" else _largest(results[-1], name)
        series[name] = Series(values, unit, scale)
    return series


def _scales(result: Result) -> dict[str, float]:
    """The largest force and the largest moment of any pile at any step, by their units."""
    piles = [pile for step in result.step_piles for pile in step]
    forces = [_largest(result, name) / len(result.piles) for name in ("H", "V")]
    forces += [np.fmax.reduce(np.abs(pile.shear)) for pile in piles]
    forces += [pile.head_resultant_shear for pile in piles]
    force = float(np.nanmax(forces))
    axial = np.nanmax([force, *(abs(pile.head_axial) for pile in piles)])
    moments = [force * result.case.pile.width, *(pile.max_resultant_moment for pile in piles)]
    return {"kN": float(axial), "kNm": float(np.nanmax(moments))}


def _of_piles(results: Sequence[Result]) -> dict[str, Series]:
    """Each force of the pile in which it is largest in the last result."""
    scales = _scales(results[-1])
    units = _OF_PILES | _RESULTANTS if bend_across(results[-1].piles) else _OF_PILES
    series = {}
    for name, unit in units.items():
        table = np.array([[getattr(pile, name) for pile in result.piles] for result in results])
        last = np.nan_to_num(table[-1])
        sizes = np.abs(last) + 1e-3 * last  # of two that are equal and opposite, the positive one
        pile = int(np.argmax(sizes >= sizes.max() - 1e-6 * scales[unit]))
        series[name] = Series(table[:, pile], unit, scales[unit], pile + 1)
    return series


def quantities(results: Sequence[Result]) -> dict[str, Series]:
    """The quantities of like results, but for those that the method does not give."""
    every = _of_head(results) | _of_piles(results)
    return {name: series for name, series in every.items() if np.isfinite(series.values).all()}
