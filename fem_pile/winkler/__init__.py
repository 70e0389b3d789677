"""The Winkler method: piles as beam-columns on p-y springs. See docs/winkler.md."""

from fem_pile.winkler.analysis import check, solve
from fem_pile.winkler.hand.hetenyi import Hetenyi, hetenyi
from fem_pile.winkler.hand.matlock_reese import (
    Coefficients,
    HandSolution,
    coefficients,
    hand_solution,
)
from fem_pile.winkler.listing import SoilCurve, py_curves

__all__ = [
    "Coefficients",
    "HandSolution",
    "Hetenyi",
    "SoilCurve",
    "check",
    "coefficients",
    "hand_solution",
    "hetenyi",
    "py_curves",
    "solve",
]
