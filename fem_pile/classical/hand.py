"""Hand methods: Broms's deflection, the equivalent cantilever and Arta's axial force.

See "Hand methods" in docs/theory/classical.md.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fem_pile.case import Case, screen
from fem_pile.case.caution import Caution, worded
from fem_pile.case.traits import axisymmetric
from fem_pile.classical.ground import SoilColumn
from fem_pile.classical.limit import Resistance, restrained
from fem_pile.classical.poulos.influence import require_range
from fem_pile.classical.shapes import beam_on_springs
from fem_pile.errors import CaseError


@dataclass(frozen=True)
class BromsDeflection:
    """The deflection at the ground in m. `relative_length` is beta L in clay and eta L in sand."""

    deflection: float
    relative_length: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Cantilever:
    """Head `displacement` in m, and `max_moment` in each pile, as a magnitude in kNm."""

    fixity_depth: float
    displacement: float
    max_moment: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class AxialRatio:
    """Peak axial force in each pile over the horizontal load on the group."""

    ratio: float
    warnings: tuple[str, ...]


class _Subgrade(NamedTuple):
    """The ground as linear springs: k d in clay, and k z in sand."""

    is_clay: bool
    characteristic_length: float  # R in clay, and T in sand
    warnings: list[Caution]


def _screened(case: Case, method: str, takes_groups: bool) -> list[str]:
    """Warnings for the parts of the case that a hand method ignores. Refuses the rest."""
    modelled = {"ground.scour"}
    if takes_groups:
        modelled.add("group")
    if axisymmetric(case):
        modelled.add("load.direction")
    ignored = {"pile.yield_moment", "load.V", "cap.beam", "cap.solid"}
    warnings = screen(case, method, modelled, ignored)
    if case.load.displacement is not None:
        raise CaseError(f"load.displacement: the {method} method needs a force; give load.H")
    if case.load.spring or case.load.rotation:
        raise CaseError(f"load.head: the {method} method needs a free or a fixed head")
    return warnings


def _load_on_one_pile(case: Case) -> tuple[float, float]:
    """H and M, shared equally."""
    piles = len(case.placements)
    return (case.load.H or 0.0) / piles, case.load.M / piles


def _subgrade(case: Case, column: SoilColumn, method: str) -> _Subgrade:
    k = case.classical.subgrade_modulus
    if k is None:
        raise CaseError(f"classical.subgrade_modulus is missing; the {method} method needs it")
    if not column.has_strength:
        raise CaseError(f"layer[1]: the {method} method needs su or phi, to tell clay from sand")
    z, _ = column.gauss_points(column.length)
    clay = column.is_clay(z)
    warnings = []
    if clay.any() and not clay.all():
        cause = "{key}: the {method} method takes all the ground to be like the top layer"
        warnings.append(Caution("layer", cause, method=method))
    EI = case.pile.section().EI
    if clay[0]:
        return _Subgrade(True, (EI / (k * column.width)) ** (1 / 4), warnings)
    return _Subgrade(False, (EI / k) ** (1 / 5), warnings)


def _overloaded(case: Case, column: SoilColumn, H: float, M: float) -> list[Caution]:
    """A warning for a load beyond the working range, in which linear springs can stand for soil."""
    if not column.knows_limit_pressure() or not (H or M):
        return []
    collapse = Resistance(column, "broms").collapse(H, M, restrained(case), case.pile.yield_moment)
    if collapse.factor >= 2:
        return []
    cause = (
        "{key}: Broms's capacity is only {factor:.2g} times it, and a deflection from linear "
        "springs is too small above half the capacity"
    )
    return [Caution("load", cause, factor=collapse.factor)]


def broms_deflection(case: Case) -> BromsDeflection:
    """Broms's deflection of one pile under the case's load, from `classical.subgrade_modulus`.

    The springs are k d in clay and k z in sand. His charts plot this beam's solution.
    """
    warnings = _screened(case, "Broms deflection", takes_groups=False)
    H, M = _load_on_one_pile(case)
    column = SoilColumn(case)
    subgrade = _subgrade(case, column, "Broms deflection")
    T = subgrade.characteristic_length
    z = np.array([0, column.length])
    if subgrade.is_clay:
        profiles = beam_on_springs(z, surface=T**-4, gradient=0.0)
        relative_length = column.length / T / math.sqrt(2)
    else:
        profiles = beam_on_springs(z, surface=0.0, gradient=T**-5)
        relative_length = column.length / T
    flexibility = profiles[:2, 0]  # at the ground, times EI

    e = column.free_length
    if case.load.held:
        ground_moment = H * (e**2 / 2 - flexibility[1, 0]) / (flexibility[1, 1] + e)
    else:
        ground_moment = M + H * e
    deflection = float(flexibility[0] @ [H, ground_moment]) / case.pile.section().EI
    warnings += worded(subgrade.warnings + _overloaded(case, column, H, M))
    return BromsDeflection(deflection, relative_length, tuple(warnings))


def _fixity_depth(
    case: Case, column: SoilColumn, H: float, M: float
) -> tuple[float, list[Caution]]:
    """The given depth of fixity or else Davisson and Robinson's, with any warnings about it."""
    given = case.classical.fixity_depth
    if given is not None:
        if given > column.length:
            raise CaseError(f"classical.fixity_depth = {given:g}: must lie above the pile's toe")
        return given, []
    if case.classical.subgrade_modulus is None:
        raise CaseError("classical.fixity_depth is missing; give it, or a subgrade_modulus")
    subgrade = _subgrade(case, column, "cantilever")
    T = subgrade.characteristic_length
    warnings = subgrade.warnings + _overloaded(case, column, H, M)
    if column.length < 4 * T:
        cause = "{key}: the depth of fixity needs a pile over {length:.3g} m"
        warnings.append(Caution("pile.length", cause, length=4 * T))
    return (1.4 if subgrade.is_clay else 1.8) * T, warnings


def equivalent_cantilever(case: Case) -> Cantilever:
    """Each pile as a beam built in at `classical.fixity_depth` below the ground, with no soil.

    Without that depth it is Davisson and Robinson's 1.4 R in clay or 1.8 T in sand, from
    `classical.subgrade_modulus`.
    """
    ignored = _screened(case, "cantilever", takes_groups=True)
    H, M = _load_on_one_pile(case)
    column = SoilColumn(case)
    depth, warnings = _fixity_depth(case, column, H, M)
    if len(case.placements) > 1:
        cause = "{key}: the cantilever method ignores interaction and the tilt of the cap"
        warnings.append(Caution("group", cause))
    span = column.free_length + depth
    head_moment = -H * span / 2 if restrained(case) else M
    displacement = (H * span**3 / 3 + head_moment * span**2 / 2) / case.pile.section().EI
    max_moment = max(abs(head_moment), abs(head_moment + H * span))
    return Cantilever(depth, displacement, max_moment, (*ignored, *worded(warnings)))


def arta_axial_ratio(spacing: float, overhang: float) -> AxialRatio:
    """Arta's (1992) equation 4.11, for two piles `spacing` widths apart and an `overhang` in m.

    He tested spacings of 3 to 12 widths, and overhangs of 0.15 to 0.4 m.
    """
    require_range("spacing", spacing, 1, 1e3)
    require_range("overhang", overhang, 0, 1e3)
    cause = (
        "Arta's axial forces are 1.1 to 3.5 times what statics allows for his head moments "
        "(N s = 2 M); the equation describes his readings and is not a design value"
    )
    warnings = [Caution("ratio", cause)]
    if not (3 <= spacing <= 12 and 0.15 <= overhang <= 0.4):
        cause = "outside his tests: spacings of 3 to 12 widths, overhangs of 0.15 to 0.4 m"
        warnings.append(Caution("spacing", cause))
    ratio = 0.462 + 5.46 * overhang - 0.202 * spacing * overhang
    return AxialRatio(ratio, tuple(worded(warnings)))
