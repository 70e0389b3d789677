"""The elastic continuum methods, the hand methods and the ultimate capacities."""

from fem_pile.classical.fitted.budhu_davies import solve_budhu_davies
from fem_pile.classical.fitted.interaction import randolph_interaction
from fem_pile.classical.fitted.randolph import solve_randolph
from fem_pile.classical.hand import arta_axial_ratio, broms_deflection, equivalent_cantilever
from fem_pile.classical.poulos.analysis import solve_poulos
from fem_pile.classical.poulos.influence import poulos_influence, poulos_interaction
from fem_pile.classical.ultimate import Capacity, CapacityRow, capacity

__all__ = [
    "Capacity",
    "CapacityRow",
    "arta_axial_ratio",
    "broms_deflection",
    "capacity",
    "equivalent_cantilever",
    "poulos_influence",
    "poulos_interaction",
    "randolph_interaction",
    "solve_budhu_davies",
    "solve_poulos",
    "solve_randolph",
]
